"""A diagonal block: ``dT - a T + eps T dA = 0``, order by order in eps.

With ``T = P / (h Q)``, where ``Q`` is the denominator of the ansatz, ``P`` is a polynomial in eps.
The products ``P alpha_l`` of unknowns make the equations nonlinear. But every column of ``P``
obeys the same linear equations, and so do the columns of ``P alpha_l``. Eliminating the products
therefore leaves the linear equations

    (d - a) column  in  eps sum_l dlog L_l V,

where ``V`` is the space of columns that is still allowed. Solving them shrinks ``V``, which makes
more equations linear, until nothing changes. Once the series terminates, ``T(x0, eps0) = 1``
fixes the ``alpha_l``, and what remains is linear. See C. Meyer, arXiv:1611.01087.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import islice

from canonica_cas.algebra.linear import solve
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.polynomial import Polynomial, degree
from canonica_cas.algebra.rational import Powers, RationalFunction, dlog, dot, least_multiple, total
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.slices import generic_points, regulator_values
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.epsform.ansatz.functions import Ansatz
from canonica_cas.epsform.ansatz.subspace import Subspace, independent
from canonica_cas.epsform.factorize.intertwiners import intertwiners
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import Gauge, System

_SPARE_ORDERS = 3
_REGULATOR_TRIES = 3


def solve_diagonal(
    block: System, space: Ansatz, h: Powers, seed: int, more_orders: int = 0
) -> Gauge | None:
    """A canonical form whose ``T h`` has its coefficients in ``space``, or None."""
    law = _Law(block, {**space.denominator, **h})
    lowest = Subspace(law.ring)
    numerators = [law.embed(numerator) for numerator in space.numerators.values()]
    rows = range(block.size)
    free = lowest.relations(law.at_lowest_order(p, i) for p in numerators for i in rows)
    columns: list[RationalFunction] = []
    for order in range(law.degree + block.size + _SPARE_ORDERS + more_orders):
        columns = law.extended(columns, lowest, free, order)
        columns = law.closed(columns, order)
        # T can be taken to start at the order 0.
        if not any(law.order(column, 0) for column in columns):
            break
        # The termination test: all higher orders vanish.
        if gauge := _normalized(law, law.closed(columns), order, seed):
            return gauge
    return None


class _Law:
    """The transformation law for columns of ``P``, cleared of denominators.

    A column is one polynomial: an extra variable, the tag, has the row as its exponent. In an
    equation it also counts the differentials.
    """

    def __init__(self, block: System, denominator: Powers) -> None:
        base, size = block.ring, block.size
        self.block, self.denominator = block, denominator
        self.letters = [f for f in block.singular_factors() if f.is_letter]
        names = *base.variables, ""
        self.ring = ring = Ring.of(names, base.regulator, base.parameters, base.field)
        self.embed = Substitution(base, ring)
        self.tag = len(base.axes)
        self._tag, self._eps = RationalFunction.symbol(ring, self.tag), ring.gens[ring.eps]

        one = Matrix.identity(base, size)
        matrices = [
            matrix_sum([a, *(one * (dlog(f, v) * k) for f, k in denominator.items())])
            for v, a in enumerate(block.matrices)
        ]
        poles = [dict.fromkeys(self.letters, 1), *(a.denominator() for a in matrices)]
        clear = RationalFunction.product(base, least_multiple(poles))

        def tagged(parts: Sequence[RationalFunction], step: int = 1) -> RationalFunction:
            cleared = (self.embed(part * clear) for part in parts)
            return total(ring, (p * self._tag ** (step * k) for k, p in enumerate(cleared)))

        self._slopes = [self.embed(clear) * self._tag ** (size * v) for v in base.axes]
        self._columns = [
            tagged([-a[i, j] for a in matrices for i in range(size)]) for j in range(size)
        ]
        eps = RationalFunction.symbol(base, base.eps)
        self._dlogs = [tagged([eps * dlog(f, v) for v in base.axes], size) for f in self.letters]
        self.degree = max(degree(p.num, ring.eps) for p in (*self._slopes, *self._columns))
        self._lowest = [self.order(p, 0) for p in (*self._slopes, *self._columns)]

    def linear(self, column: RationalFunction) -> RationalFunction:
        """``(d - a) column``."""
        pairs = [(slope, column.derivative(v)) for v, slope in enumerate(self._slopes)]
        pairs += zip(self._columns, column.coefficients(self.tag), strict=False)
        return dot(self.ring, pairs)

    def products(self, columns: Sequence[RationalFunction]) -> list[RationalFunction]:
        """``eps dlog L_l column``, letter by letter."""
        return [weight * column for weight in self._dlogs for column in columns]

    def at_lowest_order(
        self, numerator: RationalFunction, row: int
    ) -> tuple[RationalFunction, RationalFunction]:
        """What a new coefficient adds to the equation of its own order, and its column."""
        column = numerator * self._tag**row
        pairs = [(self._lowest[v], column.derivative(v)) for v in range(self.tag)]
        return dot(self.ring, [*pairs, (self._lowest[self.tag + row], numerator)]), column

    def extended(
        self,
        columns: Sequence[RationalFunction],
        lowest: Subspace,
        free: Sequence[RationalFunction],
        order: int,
    ) -> list[RationalFunction]:
        """The columns with one more coefficient that the equations of ``order`` allow."""
        ring, zero = self.ring, RationalFunction.number(self.ring, 0)
        # The labels of ``lowest`` are free of eps, so the older coefficients move up by one.
        pairs = [(self.order(p, order), zero) for p in self.products(columns)]
        eps = RationalFunction.symbol(ring, ring.eps)
        pairs += ((self.order(self.linear(column), order), column * eps) for column in columns)
        found = []
        for label in independent(ring, [*free, *lowest.copy().relations(pairs)]):
            older = _part(label, lambda num: num // self._eps)
            found.append(older + self.order(label, 0) * eps**order)
        return found

    def closed(
        self, columns: list[RationalFunction], order: int | None = None
    ) -> list[RationalFunction]:
        """The largest subspace that obeys the linear equations, up to ``order`` or exactly."""

        def cut(equation: RationalFunction) -> RationalFunction:
            if order is None:
                return equation
            return _part(equation, lambda num: num % self._eps ** (order + 1))

        while True:
            subspace = Subspace(self.ring)
            for term in self.products(columns):
                subspace.insert(cut(term))
            kept = subspace.relations((cut(self.linear(column)), column) for column in columns)
            if len(kept) == len(columns):
                return columns
            columns = kept

    def action(self, columns: Sequence[RationalFunction]) -> DlogForm:
        """``B`` with ``(d - a) W + eps W dB = 0``, for the matrix ``W`` of a closed space."""
        subspace, count = Subspace(self.ring), len(columns)
        for k, term in enumerate(self.products(columns)):
            subspace.insert(term, self._tag**k)
        labels = [subspace.reduce(self.linear(column))[1] for column in columns]
        stacked = self.untagged(labels, count * len(self.letters))
        residues = (
            (letter, stacked.submatrix(range(k * count, (k + 1) * count), range(count)))
            for k, letter in enumerate(self.letters)
        )
        return DlogForm.of(self.block.ring, (count, count), residues)

    def untagged(self, columns: Sequence[RationalFunction], height: int) -> Matrix:
        base = self.block.ring
        back = Substitution(self.ring, base, {"": RationalFunction.number(base, 0)})
        entries = (
            (i, j, back(value))
            for j, column in enumerate(columns)
            for i, value in enumerate(column.coefficients(self.tag))
        )
        return Matrix.from_entries(base, (height, len(columns)), entries)

    def order(self, series: RationalFunction, order: int) -> RationalFunction:
        return _part(series, lambda num: num // self._eps**order % self._eps)


def _part(value: RationalFunction, select: Callable[[Polynomial], Polynomial]) -> RationalFunction:
    return RationalFunction.cancelled(value.ring, select(value.num), value.den)


def _normalized(
    law: _Law, columns: Sequence[RationalFunction], order: int, seed: int
) -> Gauge | None:
    """The solution among the columns with ``P(x0, eps0) = 1``."""
    block, ring, size = law.block, law.block.ring, law.block.size
    if len(columns) < size:
        return None
    w, one = law.untagged(columns, size), Matrix.identity(ring, size)
    point = next(generic_points(ring, [*block.singular_factors(), *law.denominator], seed))
    on_point = point.fixing(ring.axes).matrix(w)
    # An unlucky eps0 only costs an order, since the next order has other values.
    for at in islice(regulator_values(ring), order, order + _REGULATOR_TRIES):
        values = at.matrix(on_point)
        if (section := solve(values, one)) is None:
            continue
        action = law.action(columns)
        residues = ((f, values @ b @ section) for f, b in action.by_letter.items())
        form = DlogForm.of(ring, one.shape, residues)
        if (choice := _combination(list(intertwiners(action, form).values()), values)) is not None:
            over = RationalFunction.product(ring, {f: -k for f, k in law.denominator.items()})
            return Gauge(w @ choice * over, form)
    return None


def _combination(candidates: Sequence[Matrix], values: Matrix) -> Matrix | None:
    """A sum ``C`` of the candidates with ``values C = 1``. Parameters left free are set to 0."""
    ring, size = values.ring, values.height

    def flat(matrices: Sequence[Matrix]) -> Matrix:
        entries = ((i * size + j, k, v) for k, m in enumerate(matrices) for i, j, v in m.entries())
        return Matrix.from_entries(ring, (size * size, len(matrices)), entries)

    weights = solve(flat([values @ c for c in candidates]), flat([Matrix.identity(ring, size)]))
    if weights is None:
        return None
    return matrix_sum([candidates[k] * weight for k, _, weight in weights.entries()])
