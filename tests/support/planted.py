"""Systems with a known canonical form, hidden behind a seeded rational transformation."""

import random
from itertools import combinations

from canonica_cas.algebra.linear import gauge_transform, inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform.factorize.intertwiners import isomorphism
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import System
from canonica_cas.results.writers.mathematica import matrices_text


def form_of(ring, size, terms):
    """``sum A dlog(f)`` over pairs ``(f, A)`` with any rational functions ``f``."""
    residues = {}
    for function, matrix in terms:
        powers = {**function.inverse().den, **{f: -k for f, k in function.den.items()}}
        for letter, power in powers.items():
            if letter.variables:
                residues[letter] = residues.get(letter, matrix * 0) + matrix * power
    return DlogForm.of(ring, (size, size), residues.items())


def triangular_form(chance, ring, blocks, letters):
    """Random block-triangular residues. It is flat if the letters are functions of one function."""
    sector = [k for k, size in enumerate(blocks) for _ in range(size)]

    def residue():
        table = [[chance.randint(-2, 2) * (i >= j) for j in sector] for i in sector]
        return Matrix.from_lists(ring, table)

    return form_of(ring, len(sector), [(letter, residue()) for letter in letters])


def lauricella_form(chance, ring, size):
    """The Knizhnik-Zamolodchikov form of ``size`` points: the variables, then 0, 1, ..."""
    points = [RationalFunction.symbol(ring, v) for v in ring.axes]
    points += [RationalFunction.number(ring, k) for k in range(size - len(points))]
    weights = [chance.choice([-2, -1, 1, 2, 3]) for _ in points]
    terms = []
    for i, j in combinations(range(size), 2):
        table = [[0] * size for _ in range(size)]
        table[i][i], table[i][j] = weights[j], -weights[j]
        table[j][j], table[j][i] = weights[i], -weights[i]
        terms.append((points[i] - points[j], Matrix.from_lists(ring, table)))
    return form_of(ring, size, terms)


def random_form(seed, variables=("x",), blocks=(1, 2, 1)):
    """Letters of degree one and two, pulled back along a function of all the variables."""
    chance, ring = random.Random(seed), Ring.of(variables)
    x, *others = (RationalFunction.symbol(ring, v) for v in ring.axes)
    z = x
    for y in others:
        z = chance.choice([z / y, z + y, z * y])
    letters = [z, z - 1, chance.choice([z + 2, z * z + 1, z * z + z + 1])]
    return triangular_form(chance, ring, blocks, letters)


def random_transformation(seed, form, blocks=None, shears=None, mixed=True):
    """Scalings and shears, block triangular; ``mixed`` allows factors with eps and variables."""
    chance, ring, size = random.Random(seed), form.ring, form.shape[0]
    sector = [k for k, n in enumerate(blocks or [size]) for _ in range(n)]
    eps = RationalFunction.symbol(ring, ring.eps)
    variables = [RationalFunction.symbol(ring, v) for v in ring.axes]
    factors = [RationalFunction(ring, letter.poly) for letter in form.letters]
    factors += [eps, 1 - 2 * eps, 3 * eps + 1, variables[0] + 5]
    factors += [chance.choice(variables) * (eps + 2) + 3 * eps - 1] * mixed

    def function():
        first, second = chance.sample(factors, 2)
        return (
            first ** chance.randint(-1, 1)
            * second ** chance.randint(-1, 1)
            * chance.choice([1, -2, 3])
        )

    t = Matrix.diagonal(ring, [function() for _ in sector])
    for _ in range(size + 1 if shears is None else shears):
        i, j = chance.randrange(size), chance.randrange(size)
        if i != j and sector[i] >= sector[j]:
            shear = Matrix.from_entries(ring, t.shape, [(i, j, function())])
            t = (Matrix.identity(ring, size) + shear) @ t
    return t


def hidden(matrices, t, order=None):
    """The system for ``f = t f'``, where ``f'`` obeys ``matrices``; ``order`` permutes it."""
    back = inverse(t)
    changed = tuple(gauge_transform(a, back, v, t) for v, a in enumerate(matrices))
    return System(t.ring, changed).restricted(order or range(t.height))


def planted(seed, variables=("x",), blocks=(1, 2, 1), shuffle=True, mixed=True):
    """``(system, its canonical form)``."""
    form = random_form(seed, variables, blocks)
    size = form.shape[0]
    order = random.Random(seed).sample(range(size), size) if shuffle else None
    return hidden(
        form.matrices, random_transformation(seed, form, blocks, mixed=mixed), order
    ), form


def write_system(path, system):
    path.write_text(matrices_text(system.matrices))
    return path


def same_up_to_constant(found, expected):
    return found.is_canonical and isomorphism(found, expected) is not None
