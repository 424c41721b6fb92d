"""The solutions at a regular singular point ``t = 0``, by Frobenius' method.

In a basis with a simple pole, ``t y' = (R + B_1 t + ...) y``. The exponents are the eigenvalues of
``R``, and those that differ by integers form a region, with the solutions

    y = t^exponent sum_(n, p) y[n][p] t^n log(t)^p / p!,
    (exponent + n - R) y[n][p] + y[n][p + 1] = sum_(l > 0) B_l y[n - l][p].

The first terms are found exactly in eps, since regions may merge at ``eps = 0``. The discs
continue the series from there on.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import count

from flint import acb, arb, fmpq

from canonica_cas.algebra.linear import characteristic_polynomial, inverse, nullspace, solve
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.place import poles
from canonica_cas.algebra.rational import RationalFunction, total, varying_factors, zero_of
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import restriction
from canonica_cas.equations.sectors import find_sectors
from canonica_cas.errors import InputError
from canonica_cas.local.lattices import Lattice
from canonica_cas.local.obstacles import ObstacleError
from canonica_cas.solution.general.ball_series import (
    BallSeries,
    Precisions,
    Table,
    applied,
    needed,
)
from canonica_cas.solution.general.rescaling import (
    Rescaling,
    balancing_powers,
    lower_pole,
    remove_cycles_of_poles,
    rescaled,
)
from canonica_cas.solution.iterated.laurent import EXACT, matrix_laurent, valuation
from canonica_cas.solution.numeric.equation import Equation
from canonica_cas.solution.numeric.orders import Orders
from canonica_cas.solution.numeric.transport import from_singularity

_MOST_TERMS = 500
# Just beyond the last resonance the recurrence is nearly singular, which makes the first disc tiny.
_SPARE_TERMS = 5


def poles_at_origin(a: Matrix) -> list[Factor]:
    """The denominators that vanish at ``t = 0``, if only at ``eps = 0``."""
    origin = restriction(a.ring, {0: 0, a.ring.eps: 0})
    return [f for f in sorted(a.denominator()) if f.variables and not origin.polynomial(f.poly)]


def fuchsian_at_origin(a: Matrix) -> Lattice:
    """``a`` in a basis with a simple pole at ``t = 0``, also order by order in eps."""
    t, whole = a.ring.linear_factor(0), Lattice(a, 0)
    for place in (p for p in poles(a, 0) if p.factor is not t and p.factor in poles_at_origin(a)):
        with suppress(ObstacleError):
            whole.normalize(place)
    try:
        lower_pole(whole, t)
    except ObstacleError:
        raise InputError("the singularity is irregular") from None
    remove_cycles_of_poles(whole)
    powers = balancing_powers(whole.a, t, 1)
    if powers is None or set(poles_at_origin(whole.a)) - {t}:
        raise InputError("singularities collide there as the regulator vanishes: give it a number")
    scales = [RationalFunction.product(a.ring, {t: k}) for k in powers]
    whole.change(diagonal := Matrix.diagonal(a.ring, scales), inverse(diagonal))
    return whole


class Frobenius:
    """The regions of an equation with a simple pole at ``t = 0``."""

    def __init__(self, a: Matrix) -> None:
        self.a, self.ring, self.size = a, a.ring, a.height
        self._series = TaylorCoefficients(a)
        self.residue = self._series[-1]

    def coefficient(self, power: int) -> Matrix:
        """``B_power``."""
        return self._series[power - 1]

    @cached_property
    def characteristic(self) -> Counter[Factor]:
        """The factors of the characteristic polynomial of the residue, in ``t``."""
        found, t = Counter[Factor](), RationalFunction.symbol(self.ring, 0)
        for masters in (sector.masters for sector in find_sectors([self.residue])):
            terms = enumerate(characteristic_polynomial(self.residue.submatrix(masters, masters)))
            found += varying_factors(total(self.ring, (c * t**k for k, c in terms)))
        return found

    @cached_property
    def regions(self) -> list[Region]:
        """Those with exponents that are rational in eps."""
        exponents = {zero_of(f, 0): k for f, k in self.characteristic.items() if f.degrees[0] == 1}
        lowest = (x for x in exponents if all((integer_gap(y, x) or 0) >= 0 for y in exponents))
        return [Region(self, x, exponents) for x in lowest]

    def exponents_at_zero(self) -> Iterator[RationalFunction]:
        """Those in the number field, at ``eps = 0``."""
        at_zero = restriction(self.ring, {self.ring.eps: 0})
        for factor in self.characteristic:
            parts = varying_factors(at_zero.polynomial(factor.poly))
            yield from (zero_of(f, 0) for f in parts if f.degrees[0] == 1)


class TaylorCoefficients:
    """The coefficient of any power of ``t`` in a matrix."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.lowest = min((valuation(x, 0) for x in matrix.values()), default=0)
        self._known: dict[int, Matrix] = {}
        self._end = self.lowest

    def __getitem__(self, power: int) -> Matrix:
        if power >= self._end:
            self._end = power + 1 + (power - self.lowest) // 2
            self._known = matrix_laurent(self.matrix, 0, self._end)
        return self._known.get(power) or self.matrix * 0


class Region:
    """The ``count`` solutions whose exponents are ``exponent`` plus an integer up to ``span``."""

    def __init__(
        self,
        local: Frobenius,
        exponent: RationalFunction,
        exponents: Mapping[RationalFunction, int],
    ) -> None:
        self.local, self.exponent = local, exponent
        gaps = ((integer_gap(other, exponent), k) for other, k in exponents.items())
        self._multiplicities = {gap: k for gap, k in gaps if gap is not None}
        self.count, self.span = sum(self._multiplicities.values()), max(self._multiplicities)
        self._terms: list[list[Matrix]] = []

    def term(self, n: int) -> list[Matrix]:
        """``y[n]``, as far as it has logarithms."""
        if max(n, self.span) > _MOST_TERMS:
            raise InputError(f"its exponents differ by more than {_MOST_TERMS}")
        while len(self._terms) <= n:
            self._terms.append(self._next_term(len(self._terms)))
        return self._terms[n]

    def in_basis(self, basis: TaylorCoefficients, n: int) -> list[Matrix]:
        """The term ``n`` of ``basis y``."""
        return _convolution([(basis[n - m], self.term(m)) for m in range(n - basis.lowest + 1)])

    def _next_term(self, n: int) -> list[Matrix]:
        local, ring, size = self.local, self.local.ring, self.local.size
        known = _convolution([(local.coefficient(n - m), self._terms[m]) for m in range(n)])
        own = Matrix.identity(ring, size) * (self.exponent + n) - local.residue
        new = self._multiplicities.get(n, 0)
        first = sum(k for gap, k in self._multiplicities.items() if gap < n)
        for logarithms in count(max(1, len(known))):
            system, height = _with_logarithms(own, logarithms), size * logarithms
            right = [row for matrix in known for row in matrix.rows]
            right += [{} for _ in range(height - len(right))]
            found = solve(system, Matrix(ring, right, self.count))
            free = nullspace(system) if new else Matrix.zero(ring, height, 0)
            if found is not None and free.width == new:
                break
        assert found is not None
        found += free.placed(found.shape, range(height), range(first, first + new))
        return [Matrix(ring, found.rows[k : k + size], self.count) for k in range(0, height, size)]


class LocalSolutions:
    """The combinations ``weights`` of a region's solutions, as numbers."""

    def __init__(self, region: Region, weights: Matrix) -> None:
        self.exponent, local, ring = region.exponent, region.local, region.local.ring
        own = restriction(ring, {ring.eps: 0})(self.exponent)
        last = max(integer_gap(other, own) or 0 for other in local.exponents_at_zero())
        self.count = last + _SPARE_TERMS
        terms = [[y @ weights for y in region.term(n)] for n in range(self.count)]
        nothing = Matrix.zero(ring, local.size, weights.width)
        logarithms = 1 + max((p for term in terms for p, y in enumerate(term) if y), default=0)
        self.heads = [y[p] if p < len(y) else nothing for p in range(logarithms) for y in terms]
        slope = self.exponent / RationalFunction.symbol(ring, 0)
        self.rescaling = Rescaling(local.a - Matrix.identity(ring, local.size) * slope)

    def lowest(self) -> list[int]:
        """A bound on the order in eps with which each master starts."""
        orders = [EXACT] * self.rescaling.a.height
        for i, _, x in (entry for head in self.heads for entry in head.entries()):
            orders[i] = min(orders[i], valuation(x, x.ring.eps))
        return self.rescaling.reached(orders)

    def needed(self, wanted: Precisions) -> list[int]:
        """How far the constants must be known."""
        first = self.rescaling.needed(wanted)
        return list(map(max, zip(*(needed(head, first) for head in self.heads), strict=True)))

    def at(self, t: arb, constants: Table, wanted: Precisions) -> Table:
        """Their product with ``constants``, at a first step from the singular point."""

        def transport(equation: Equation, powers: list[int]) -> Orders:
            # The discs carry the same number of orders for every master. Terms beyond those that
            # are needed must still solve the equation, or their residual would spoil the bound.
            exact = [{j: BallSeries(x.terms) for j, x in row.items()} for row in constants]
            ends = [power + equation.length for power in powers]
            heads = [rescaled(applied(y, exact, ends), powers, equation.length) for y in self.heads]
            given = [heads[k : k + self.count] for k in range(0, len(heads), self.count)]
            return from_singularity(equation, given, t)

        first = self.rescaling.needed(wanted)
        known = [applied(head, constants, first) for head in self.heads]
        series = self.rescaling.transported(known, wanted, transport)
        length = max([1, *(x.precision - x.valuation for row in series for x in row.values())])
        logarithm = BallSeries.of(self.exponent, length) * acb(t.log())
        power = logarithm.composed(lambda x: x.exp(), length)
        return [{j: x * power for j, x in row.items()} for row in series]


def at_point(matrix: Matrix, t: arb) -> Matrix:
    """At a dyadic point."""
    mantissa, exponent = t.man_exp()
    return restriction(matrix.ring, {0: mantissa * fmpq(2) ** int(exponent)}).matrix(matrix)


class SingularPoint:
    """``f = basis y``, where the equation of ``y`` has a simple pole."""

    def __init__(self, a: Matrix) -> None:
        lattice = fuchsian_at_origin(a)
        self.ring, self.size, self.basis = a.ring, a.height, lattice.basis
        self.local, self.series = Frobenius(lattice.a), TaylorCoefficients(lattice.basis)


def integer_gap(first: RationalFunction, second: RationalFunction) -> int | None:
    """``first - second``, if that is an integer."""
    gap = (first - second).as_number()
    return int(gap) if gap is not None and gap.q == 1 else None


def _convolution(pairs: list[tuple[Matrix, list[Matrix]]]) -> list[Matrix]:
    """``sum B y[p]`` over the pairs ``(B, y)``, for each ``p`` up to the last that is not zero."""
    logarithms = range(max((len(y) for _, y in pairs), default=0))
    found = [matrix_sum([b @ y[p] for b, y in pairs if p < len(y)]) for p in logarithms]
    while found and not found[-1]:
        found.pop()
    return found


def _with_logarithms(own: Matrix, logarithms: int) -> Matrix:
    """The matrix of ``own y[p] + y[p + 1]``."""
    size, one = own.height, RationalFunction.number(own.ring, 1)
    height = size * logarithms
    entries = [(k + i, k + j, x) for k in range(0, height, size) for i, j, x in own.entries()]
    entries += [(i, i + size, one) for i in range(height - size)]
    return Matrix.from_entries(own.ring, (height, height), entries)
