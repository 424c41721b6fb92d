"""An off-diagonal block: ``dD - (e D - D c) = b - b'`` with ``b'`` dlog, order by order in eps.

With ``D = P / (Q h k g)``, where ``Q`` is the denominator of the ansatz, ``h k`` is known from
``b`` and ``g(eps)`` is unknown, ``P`` is a polynomial in eps. The equations are linear in ``g``, so
the series is found once, for ``g = 1``. It terminates after multiplication by ``g`` exactly if
the remainders that the successive orders leave obey a linear relation with the weights of ``g``.

The equations are taken along one vector field, ``sum_v w_v x_v d/dx_v``. Only constants are
constant along it, so nothing is lost, and it keeps the leading monomial of every other function,
so the equations of each order are triangular.

The ansatz and the recursion over subsectors are those of C. Meyer, arXiv:1705.06252.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import count, product
from operator import add
from typing import NamedTuple

from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.rational import (
    RationalFunction,
    directional_derivative,
    dot,
    least_multiple,
    total,
)
from canonica_cas.algebra.ring import Factor
from canonica_cas.epsform.ansatz.functions import Ansatz, Position, global_bounds
from canonica_cas.epsform.ansatz.subspace import Labelled, Subspace
from canonica_cas.equations.dlog_form import DlogForm

# The weights are its powers: no monomial with smaller exponents has the weight zero.
_WEIGHT_BASE = 2003


class Subsector(NamedTuple):
    """The equation for the columns ``D_k`` of one lower sector; ``b`` has a matrix per variable."""

    b: list[Matrix]
    e: DlogForm
    c: DlogForm

    @staticmethod
    def of(
        b: Sequence[Matrix], e: DlogForm, c: DlogForm, higher: Matrix, columns: Sequence[int]
    ) -> Subsector:
        """``b_k - sum_i D_i c_ik``, where ``higher`` is ``D`` as far as it is known."""
        rows, between = range(higher.height), c.submatrix(range(higher.width), columns)
        pairs = zip(b, between.matrices, strict=True)
        bar = [part.submatrix(rows, columns) - higher @ link for part, link in pairs]
        return Subsector(bar, e, c.submatrix(columns, columns))


def solve_offdiagonal(subsector: Subsector, spaces: Mapping[Position, Ansatz]) -> Matrix | None:
    """``D``, with the coefficients of each component of ``D h`` in its space, or None."""
    equation = _Equation(*subsector, spaces)
    ring = equation.ring
    eps = RationalFunction.symbol(ring, ring.eps)
    last = max(map(len, equation.remainder.values())) - 1
    series: list[Matrix] = []
    remainders = Subspace(ring)
    for order in count():
        if (coefficient := equation.next_coefficient()) is None:
            return None
        series.append(coefficient)
        if order >= last and (relation := remainders.insert(equation.packed(), eps**order)):
            weights = relation.coefficients(ring.eps)[::-1]
            break
    g = [weight * eps**k for k, weight in enumerate(weights)]
    terms = [
        part * (total(ring, g[: len(series) - n]) * eps**n) for n, part in enumerate(series) if part
    ]
    scale = (total(ring, g) * equation.scalar).inverse()
    scale *= RationalFunction.product(ring, {f: -k for f, k in equation.denominator.items()})
    return matrix_sum([Matrix.zero(ring, *equation.shape), *terms]) * scale


class _Equation:
    """The equation times its denominator. Series in eps are lists of their coefficients."""

    def __init__(
        self, b: Sequence[Matrix], e: DlogForm, c: DlogForm, spaces: Mapping[Position, Ansatz]
    ) -> None:
        self.ring = ring = e.ring
        self.shape = b[0].shape
        self._field = [RationalFunction.symbol(ring, v) * _WEIGHT_BASE**v for v in ring.axes]
        poles = least_multiple(part.denominator() for part in b)
        scalars = {f: k for f, k in poles.items() if not f.variables}
        self.scalar = RationalFunction.product(ring, scalars)
        bounds = [global_bounds(b), *(space.denominator for space in spaces.values())]
        self.denominator = least_multiple(bounds)
        factors = sorted({*poles, *self.denominator, *e.letters, *c.letters})
        factors = [f for f in factors if f.variables]
        radical = RationalFunction.product(ring, dict.fromkeys(factors, 1))
        whole = RationalFunction.product(ring, self.denominator)
        dlogs = {
            f: self._along(RationalFunction(ring, f.poly)) * _without(f, factors) for f in factors
        }

        self._radical = self._series(radical)
        terms = (dlogs[f] * -k for f, k in self.denominator.items())
        self._denominator_slope = self._series(total(ring, terms))
        self._dlogs = [self._series(dlogs[f] * whole) for f in factors if f.is_letter]
        self._e, self._c = _contracted(e, dlogs), _contracted(c, dlogs)
        clear = poles | {f: self.denominator.get(f, 0) + 1 for f in factors}
        self.remainder = {
            at: self._series(self._cleared([part[at] for part in b], clear))
            for at in product(range(self.shape[0]), range(self.shape[1]))
        }
        distinct = {id(space): space for space in spaces.values()}
        solvers = {key: self._solver(space, whole) for key, space in distinct.items()}
        self._solvers = {at: solvers[id(space)] for at, space in spaces.items()}

    def next_coefficient(self) -> Matrix | None:
        """Solve the lowest order that is left, and take its effect off the higher ones."""
        ring, entries = self.ring, []
        for at, remainder in self.remainder.items():
            if not remainder:
                continue
            left, label = self._solvers[at].reduce(-remainder.pop(0))
            if left:
                return None
            if not label:
                continue
            numerator, *residues = label.coefficients(ring.eps)
            entries.append((*at, numerator))
            for k in range(1, max(map(len, (self._radical, *self._dlogs)))):
                self._subtract(at, k - 1, self._image(k, numerator, residues))
        coefficient = Matrix.from_entries(ring, self.shape, entries)
        for i, j, value in (coefficient @ self._c - self._e @ coefficient).entries():
            for k, part in enumerate(self._series(value)):
                self._subtract((i, j), k, part)
        return coefficient

    def packed(self) -> RationalFunction:
        """The remainder as one polynomial, whose powers of eps count components and orders."""
        eps, step = RationalFunction.symbol(self.ring, self.ring.eps), len(self.remainder)
        terms = (
            part * eps ** (k + step * order)
            for k, remainder in enumerate(self.remainder.values())
            for order, part in enumerate(remainder)
        )
        return total(self.ring, terms)

    def _solver(self, space: Ansatz, whole: RationalFunction) -> Subspace:
        """The images at the lowest order. A label is ``P + sum_l eps^l beta_l``."""
        ring, subspace = self.ring, Subspace(self.ring)
        own = space.denominator
        missing = {f: k - own.get(f, 0) for f, k in self.denominator.items() if f.is_letter}
        cofactor = RationalFunction.product(ring, missing)

        def image(numerator: RationalFunction) -> Labelled:
            return self._image(0, numerator * cofactor, ()), numerator * cofactor

        constant, shift = subspace.lead(self._series(whole)[0]), subspace.lead(self._radical[0])
        raised = subspace.lead(cofactor)
        exceptions = []
        for lead, numerator in space.numerators.items():
            if (lead := tuple(map(add, lead, raised))) == constant:
                exceptions.append(image(numerator))
            else:
                subspace.insert_lazily(tuple(map(add, lead, shift)), partial(image, numerator))
        eps = RationalFunction.symbol(ring, ring.eps)
        exceptions += ((series[0], eps**k) for k, series in enumerate(self._dlogs, 1))
        # A relation among these is the freedom to add a constant to D. It is not used.
        subspace.relations(exceptions)
        return subspace

    def _image(
        self, order: int, numerator: RationalFunction, residues: Sequence[RationalFunction]
    ) -> RationalFunction:
        """One order of ``dD + b'``, for a ``P`` and residues that are free of eps."""
        pairs = [(self._radical, self._along(numerator)), (self._denominator_slope, numerator)]
        pairs += zip(self._dlogs, residues, strict=False)
        return dot(self.ring, [(series[order], v) for series, v in pairs if order < len(series)])

    def _subtract(self, at: Position, order: int, value: RationalFunction) -> None:
        remainder = self.remainder[at]
        remainder += [RationalFunction.number(self.ring, 0)] * (order + 1 - len(remainder))
        remainder[order] -= value

    def _cleared(
        self, form: Sequence[RationalFunction], clear: Mapping[Factor, int]
    ) -> RationalFunction:
        """A 1-form along the vector field, times a multiple of its denominator."""
        ring, pairs = self.ring, []
        for weight, v in zip(self._field, form, strict=True):
            if v:
                missing = {f: k - v.den.get(f, 0) for f, k in clear.items()}
                cofactor = weight * RationalFunction.product(ring, missing)
                pairs.append((cofactor, RationalFunction(ring, v.num)))
        return dot(ring, pairs)

    def _along(self, function: RationalFunction) -> RationalFunction:
        return directional_derivative(function, dict(enumerate(self._field)))

    def _series(self, polynomial: RationalFunction) -> list[RationalFunction]:
        return polynomial.coefficients(self.ring.eps)


def _contracted(form: DlogForm, dlogs: Mapping[Factor, RationalFunction]) -> Matrix:
    """``sum_l A_l dlogs[L_l]``: the form along the vector field."""
    zero = Matrix.zero(form.ring, *form.shape)
    return matrix_sum([zero, *(form[f] * dlogs[f] for f in form.letters)])


def _without(factor: Factor, factors: Sequence[Factor]) -> RationalFunction:
    return RationalFunction.product(factor.ring, {f: 1 for f in factors if f is not factor})
