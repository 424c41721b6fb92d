"""Systems with periods, from Euler's integrals, and seeded disguises of any system."""

import random
from itertools import pairwise

from canonica_cas.algebra.linear import gauge_transform
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import replacing
from canonica_cas.equations.sectors import find_sectors
from canonica_cas.equations.system import System
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source
from canonica_cas.runtime.limits import Limits


def parsed(ring, text):
    return Parser(ring, Limits()).rational(Source("a family", str(text)).whole())


def system_of(rows, parameters=()):
    """A system in x, from the texts of its entries."""
    ring = Ring.of(["x"], parameters=parameters)
    return System(ring, (Matrix.from_lists(ring, [[parsed(ring, e) for e in r] for r in rows]),))


def hypergeometric(upper, lower):
    """The rows for ``F, theta F, ...`` of ``pFq(upper; lower; x)``, with ``theta = x d/dx``."""

    def coefficients(shifts):
        found = ["1"]
        for shift in shifts:
            found = [
                f"({a}) + ({shift})*({b})"
                for a, b in zip(["0", *found], [*found, "0"], strict=True)
            ]
        return found

    left, right = coefficients(["0", *(f"{b} - 1" for b in lower)]), coefficients(upper)
    size = len(upper)
    rows = [["1/x" if j == i + 1 else "0" for j in range(size)] for i in range(size - 1)]
    return [*rows, [f"(x*({right[k]}) - ({left[k]}))/(x*(1 - x))" for k in range(size)]]


def euler_integrals(variables, exponents, parameters=()):
    """The system of ``l_i Int prod_j (t - z_j)^l_j dt / (t - z_i)``, given ``{z_j: l_j}``.

    They add up to zero, so the last is left out.
    """
    ring = Ring.of(variables, parameters=parameters)
    points = [(parsed(ring, z), parsed(ring, power)) for z, power in exponents.items()]
    size, one = len(points) - 1, RationalFunction.number(ring, 1)
    rows = [*Matrix.identity(ring, size).rows, dict.fromkeys(range(size), -one)]
    matrices = []
    for v in ring.axes:
        terms = [Matrix.zero(ring, size, size + 1)]
        for i, (z, own) in enumerate(points[:-1]):
            for j, (w, other) in enumerate(points):
                if i != j:
                    slope = (z - w).derivative(v) / (z - w)
                    entries = [(i, i, other * slope), (i, j, -own * slope)]
                    terms.append(Matrix.from_entries(ring, (size, size + 1), entries))
        matrices.append(matrix_sum(terms) @ Matrix(ring, rows, size))
    return System(ring, tuple(matrices))


def in_another_basis(system, seed):
    """After a seeded rational change of basis, with eps, that keeps the sectors."""
    ring, chance, size = system.ring, random.Random(seed), system.size

    def linear():
        terms = (f"{chance.randint(1, 3)}*{name}" for name in (*ring.variables, ring.regulator))
        return parsed(ring, f"{chance.randint(-3, 3)} + {' + '.join(terms)}")

    t = Matrix.identity(ring, size)
    for sector in find_sectors(system.matrices):
        own, pole = sector.masters, parsed(ring, f"{ring.variables[0]} + {chance.randint(2, 5)}")
        steps = [(i, j, linear()) for i, j in pairwise(own)]
        steps += [(own[-1], own[0], linear() / pole)] * (len(own) > 1)
        steps += [(own[0], j, linear() / pole) for j in sorted(sector.subsectors)[:2]]
        steps.append((own[0], own[0], linear() - 1))
        for step in steps:
            t = t @ (Matrix.identity(ring, size) + Matrix.from_entries(ring, t.shape, [step]))
    return System(ring, tuple(gauge_transform(a, t, v) for v, a in enumerate(system.matrices)))


def in_another_variable(system, image):
    """After the first variable is replaced by a function of itself."""
    ring = system.ring
    move = replacing(ring, {0: (new := parsed(ring, image))})
    first, *others = map(move.matrix, system.matrices)
    return System(ring, (first * new.derivative(0), *others))
