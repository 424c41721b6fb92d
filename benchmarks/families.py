"""Seeded families of any size whose canonical form is known to exist."""

import random
import sys
from itertools import cycle, pairwise, product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.planted import form_of, hidden, random_transformation, write_system

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring

LEVELS = 6
SECTOR_SIZES = (1, 2, 1, 1, 3, 1, 2, 1)
VARIABLES = ("x", "y", "z", "w", "v")


def write_family(path, masters, variables=1, seed=0):
    """Sectors on six levels, like those of a two-loop family, each resting on two of the next.

    The sectors are connected, and ``T`` mixes each with its subsectors, so that an equation has
    entries in every sector below its own. Returns the number of entries that are not zero.
    """
    chance, ring = random.Random(seed), Ring.of(VARIABLES[:variables])
    sectors, sizes = [], cycle(SECTOR_SIZES)
    while (start := sum(map(len, sectors))) < masters:
        sectors.append(range(start, min(start + next(sizes), masters)))
    ends = [k * len(sectors) // LEVELS for k in range(LEVELS + 1)]
    levels = [sectors[ends[k] : ends[k + 1]] for k in range(LEVELS)]
    links = []
    for lower, upper in pairwise(levels):
        for k in range(max(len(lower), len(upper))):
            parts = {lower[k % len(lower)], chance.choice(lower)}
            links += ((upper[k % len(upper)], part) for part in sorted(parts, key=min))
    form = _form(chance, ring, sectors, links)
    t = random_transformation(seed, form, shears=0)
    for upper, lower in reversed([*zip(sectors, sectors, strict=True), *links]):
        if (i := chance.choice(upper)) != (j := chance.choice(lower)):
            t = t @ _shear(chance, ring, masters, i, j)
    return _written(path, hidden(form.matrices, t))


def write_block(path, size, variables=1, seed=0):
    """One sector with full residues, behind as many shears as it has masters."""
    chance, ring = random.Random(seed), Ring.of(VARIABLES[:variables])
    form = _form(chance, ring, [range(size)], [])
    t = random_transformation(seed, form, shears=0)
    for _ in range(size):
        t = t @ _shear(chance, ring, size, *chance.sample(range(size), 2))
    return _written(path, hidden(form.matrices, t))


def _form(chance, ring, sectors, links):
    """The letters are ``z``, ``z - 1`` and ``z + 1`` for one function ``z``, so it is flat."""
    z, *others = (RationalFunction.symbol(ring, v) for v in ring.axes)
    for k, other in enumerate(others):
        z = z + other if k % 2 else z / other
    size = sum(map(len, sectors))
    tables = [[[0] * size for _ in range(size)] for _ in range(3)]
    for sector in sectors:
        for table, block in zip(tables, _diagonal_residues(chance, len(sector)), strict=True):
            for i, row in zip(sector, block, strict=True):
                table[i][sector.start : sector.stop] = row
    for table, (upper, lower) in product(tables, links):
        for i, j in product(upper, lower):
            table[i][j] = chance.randint(-2, 2)
    residues = (Matrix.from_lists(ring, table) for table in tables)
    return form_of(ring, size, zip((z, z - 1, z + 1), residues, strict=True))


def _diagonal_residues(chance, size):
    """Three matrices whose eigenvalues are integers, and those of their sum, as in physics."""
    cells = range(size)
    whole = [[chance.randint(-2, 2) * (i >= j) for j in cells] for i in cells]
    for i in range(size - 1):
        for row in whole:
            row[i + 1] += row[i]
        whole[i] = [a - b for a, b in zip(whole[i], whole[i + 1], strict=True)]
    first = [[chance.randint(-2, 2) * (i == j or i == 0) for j in cells] for i in cells]
    rest = [[whole[i][j] - first[i][j] for j in cells] for i in cells]
    lower = [
        [rest[i][j] if i > j else chance.randint(-2, 2) * (i == j) for j in cells] for i in cells
    ]
    return first, lower, [[rest[i][j] - lower[i][j] for j in cells] for i in cells]


def _shear(chance, ring, size, i, j):
    x, eps = (
        RationalFunction.symbol(ring, chance.choice(ring.axes)),
        RationalFunction.symbol(ring, ring.eps),
    )
    value = chance.choice([x, x**-1, x + 1]) * chance.choice([eps, 1 - 2 * eps, (1 + eps) ** -1])
    return Matrix.identity(ring, size) + Matrix.from_entries(ring, (size, size), [(i, j, value)])


def _written(path, system):
    write_system(path, system)
    return len({(i, j) for a in system.matrices for i, j, _ in a.entries()})
