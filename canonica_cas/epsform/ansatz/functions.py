"""The sets of rational functions from which ``T`` and ``D`` are built: R_T and R_D.

The trace bounds the poles of ``T``, and the poles of the off-diagonal block bound those of ``D``.
See C. Meyer, arXiv:1705.06252.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.rational import Powers, RationalFunction, least_multiple
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.epsform.ansatz.leinartas import (
    Denominator,
    Exponents,
    MonomialFraction,
    denominator_of,
    numerators,
)
from canonica_cas.epsform.ansatz.subspace import Monomial, Subspace
from canonica_cas.epsform.ansatz.trace import Traces
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import System

Position = tuple[int, int]

NUMERATOR_DEGREE = 3


@dataclass(frozen=True)
class Ansatz:
    """The span of ``functions``, which are independent.

    ``numerators`` are an echelon basis of it times ``denominator``, by leading monomial.
    """

    functions: list[RationalFunction]
    denominator: Powers
    numerators: dict[Monomial, RationalFunction]

    @staticmethod
    def of_fractions(ring: Ring, fractions: Sequence[MonomialFraction]) -> Ansatz:
        common = least_multiple(dict(fraction.denominator) for fraction in fractions)
        subspace = Subspace(ring)
        pairs = zip(fractions, numerators(ring, fractions, common), strict=True)
        kept = [fraction.value(ring) for fraction, num in pairs if subspace.insert(num) is None]
        return Ansatz(kept, common, subspace.basis())

    @staticmethod
    def of_functions(ring: Ring, functions: Sequence[RationalFunction]) -> Ansatz:
        common = dict(denominator_of(least_multiple(function.den for function in functions)))
        subspace, clear = Subspace(ring), RationalFunction.product(ring, common)
        kept = [function for function in functions if subspace.insert(function * clear) is None]
        return Ansatz(kept, common, subspace.basis())


def monomials_up_to(ring: Ring, degree: int) -> list[Exponents]:
    found: list[Exponents] = [()]
    for _ in ring.axes:
        found = [(*m, k) for m in found for k in range(degree - sum(m) + 1)]
    return found


def denominators_within(bounds: Powers, most_factors: int | None = None) -> list[Denominator]:
    found: list[Denominator] = [()]
    for factor, bound in denominator_of(bounds):
        open_ended = [d for d in found if most_factors is None or len(d) < most_factors]
        found += [(*d, (factor, k)) for d in open_ended for k in range(1, bound + 1)]
    return found


def fractions_of(
    monomials: Iterable[Exponents], denominators: Iterable[Denominator]
) -> Iterator[MonomialFraction]:
    return (MonomialFraction(m, d) for m, d in product(monomials, denominators))


def degree_of(powers: Powers) -> int:
    """The total degree of a product in the variables."""
    return sum(k * _degree(f.ring, f.poly) for f, k in powers.items())


def mixed_poles(block: System, traces: Traces, delta: int = 0) -> Powers:
    """The factors of ``h`` that have a variable: they make ``T h`` a polynomial in eps."""
    common = least_multiple(a.denominator() for a in block.matrices)
    return {
        f: max(k, -traces.determinant.get(f, 0)) + delta
        for f, k in sorted(common.items())
        if f.variables and f.has_regulator
    }


def diagonal_poles(block: System, traces: Traces, delta: int) -> Powers:
    """The highest powers in the set of denominators: those of ``1 / det T``, plus ``delta``."""
    letters = (f for f in block.singular_factors() if f.is_letter)
    return {f: max(-traces.determinant.get(f, 0), 0) + delta for f in letters}


def diagonal_monomials(block: System, traces: Traces, delta: int) -> list[Exponents]:
    """The monomials up to a degree, and those in the numerators of ``det T`` and of ``a h``."""
    ring = block.ring
    h = RationalFunction.product(ring, mixed_poles(block, traces))
    polynomials = [RationalFunction.product(ring, traces.determinant).num]
    polynomials += ((value * h).num for a in block.matrices for value in a.values())
    found = {*monomials_up_to(ring, NUMERATOR_DEGREE + delta), *_support(ring, polynomials)}
    return sorted(found)


def _support(ring: Ring, polynomials: Iterable[Polynomial]) -> set[Exponents]:
    """The monomials in the variables that occur."""
    return {tuple(map(int, m[: ring.eps])) for poly in polynomials for m in poly.monoms()}


def _degree(ring: Ring, polynomial: Polynomial) -> int:
    return max(map(sum, _support(ring, [polynomial])))


def bound_at_infinity(b: Sequence[Matrix]) -> int:
    """The highest total degree that ``D`` can have: one more than that of ``b``."""
    growth = (_degree(v.ring, v.num) - degree_of(v.den) for part in b for v in part.values())
    return max([-1, *growth]) + 1


def global_bounds(b: Sequence[Matrix]) -> Powers:
    """A pole of order ``k`` in ``D`` makes one of order ``k + 1`` in ``b``."""
    common = least_multiple(part.denominator() for part in b)
    return {f: k - 1 for f, k in sorted(common.items()) if f.variables and k > 1}


def component_bounds(b: Sequence[Matrix], e: DlogForm, c: DlogForm) -> dict[Position, Powers]:
    """The highest pole at each letter that each component of ``D`` can have."""
    positions = list(product(range(b[0].height), range(b[0].width)))
    bounds: dict[Position, Powers] = {position: {} for position in positions}
    for letter in global_bounds(b):
        if letter.is_letter:
            orders = {at: max(part[at].den.get(letter, 1) for part in b) - 1 for at in positions}
            for at, order in _spread(orders, letter, e, c).items():
                if order:
                    bounds[at][letter] = order
    return bounds


def _spread(
    orders: dict[Position, int], letter: Factor, e: DlogForm, c: DlogForm
) -> dict[Position, int]:
    """``e D - D c`` hands a pole on: whole through a residue at the letter, else one lower."""
    links: list[tuple[Position, Position, int]] = []
    for other in {*e.letters, *c.letters}:
        loss = int(other is not letter)
        for i, k, _ in e[other].entries():
            links += (((i, j), (k, j), loss) for j in range(c.shape[0]))
        for k, j, _ in c[other].entries():
            links += (((i, j), (i, k), loss) for i in range(e.shape[0]))
    while raised := [link for link in links if orders[link[0]] < orders[link[1]] - link[2]]:
        for target, source, loss in raised:
            orders[target] = max(orders[target], orders[source] - loss)
    return orders
