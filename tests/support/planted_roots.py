"""Systems whose canonical form has square roots, hidden behind a seeded rational transformation."""

import random
from math import prod

from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.radicals import embedded, embedded_matrix, with_square_root
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.equations.system import System
from support.planted import form_of, hidden, random_transformation


def canonical_with_roots(seed, count, variables=("x",), blocks=(1, 2, 1)):
    """``(a canonical system, each master's root)``, with up to ``count`` independent roots.

    All letters are functions of one function ``z`` of the variables, so the form is integrable.
    """
    chance, base = random.Random(seed), Ring.of(variables)
    z, *others = (RationalFunction.symbol(base, v) for v in base.axes)
    for y in others:
        z = chance.choice([z / y, z + y, z * y])
    squares = chance.sample([z, z * (z - 4), 3 * z + 1, z * z + 4, 5 - 2 * z], count)
    ring = base
    for square in squares:
        ring = with_square_root(ring, square).ring
    z, one = embedded(z, ring), RationalFunction.number(ring, 1)
    roots = [with_square_root(ring, square) for square in squares]
    sector = [k for k, size in enumerate(blocks) for _ in range(size)]
    own = [frozenset(k for k in range(count) if chance.random() < 0.5) for _ in sector]

    def root(subset):
        return prod((roots[k] for k in subset), start=one)

    terms = []
    for parity in sorted({a ^ b for a in own for b in own}, key=sorted):
        p = chance.choice([z, z + 1, one * 2])
        letters = [(p + root(parity)) / (p - root(parity))] if parity else [z, z - 1]
        for letter in letters:
            table = [
                [chance.randint(-2, 2) * (k >= m and a ^ b == parity) for m, b in zip(sector, own)]  # noqa: B905
                for k, a in zip(sector, own, strict=True)
            ]
            terms.append((letter, Matrix.from_lists(ring, table)))
    eps = RationalFunction.symbol(ring, ring.eps)
    matrices = (matrix_sum([m * (eps * f.derivative(v) / f) for f, m in terms]) for v in ring.axes)
    return System(ring, tuple(matrices)), [root(subset) for subset in own]


def planted_with_roots(seed, count, variables=("x",), blocks=(1, 2, 1)):
    """``(a rational system, its canonical system)``."""
    canonical, roots = canonical_with_roots(seed, count, variables, blocks)
    base = canonical.ring.base
    divided = hidden(canonical.matrices, Matrix.diagonal(canonical.ring, [r**-1 for r in roots]))
    x = RationalFunction.symbol(base, 0)
    poles = form_of(base, len(roots), [(f, Matrix.identity(base, len(roots))) for f in (x, x - 1)])
    t = random_transformation(seed, poles, blocks)
    return hidden([embedded_matrix(a, base) for a in divided.matrices], t), canonical
