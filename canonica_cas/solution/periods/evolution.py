"""The evolution of the canonical masters, from that of the original ones and the periods.

The one-forms are not rational, but the original equation ``a = (dT + eps T dA) T^-1`` is. With its
evolution ``V`` from ``evolve``, the canonical masters have ``U = T(end)^-1 V T(start)``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from itertools import count
from math import ceil, log10

from flint import acb, acb_mat, ctx

from canonica_cas.algebra.functions import without_functions
from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import is_invertible
from canonica_cas.algebra.radicals import embedded_matrix
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import restriction
from canonica_cas.epsform.periods.expansions import Cusp
from canonica_cas.equations.system import System
from canonica_cas.errors import CanonicaError, InputError
from canonica_cas.results.report import Report
from canonica_cas.runtime.limits import Limits
from canonica_cas.solution.general.api import evolve
from canonica_cas.solution.iterated.laurent import matrix_laurent, row_valuations
from canonica_cas.solution.numeric.lines import evaluation
from canonica_cas.solution.numeric.precision import to_digits
from canonica_cas.solution.periods.values import FunctionValues
from canonica_cas.solution.points import PointLike, ball, ball_at, point_text, read_points
from canonica_cas.solution.routes import Evolution

Laurent = dict[int, acb_mat]


class PeriodEvolution:
    """The periods are those that the series at the ``cusp`` fix."""

    def __init__(self, report: Report, cusp: Cusp, side: str | None, limits: Limits) -> None:
        self.report, self.functions = report, FunctionValues(cusp)
        self.side, self.limits = side, limits

    def along(self, given: Sequence[PointLike], order: int, digits: int) -> Evolution:
        """``g(last) = sum_k eps^k U_k g(first)``, with the functions and the roots at both ends."""
        t, back = self.report.gauge.transformation, self.report.inverse
        base = without_functions(self.report.ring).base
        path, lost = read_points(base, given), min(row_valuations(t)) + min(row_valuations(back))
        for point in path[0], path[-1]:
            poles = (base.load_factor(f.key[2]) for f in self._poles(t, back))
            if not all(
                evaluation(base, point).polynomial(f.poly.subs({base.eps: 0})) for f in poles
            ):
                raise InputError(f"T is singular at {point_text(point)}")

        def compute() -> Evolution:
            working = min(ceil(ctx.prec * log10(2)), self.limits.digits)
            run = partial(evolve, side=self.side, digits=working, limits=self.limits)
            start, *corners, end = map(point_text, path)
            moved = run(self._original, start, end, via=corners, order=order - lost)
            ends = zip((path[0], path[-1]), self.functions.at_ends(path, run), strict=True)
            first, last = (
                {x: ball(c) for x, c in point.items()} | values for point, values in ends
            )
            reach = order - lost - moved.lowest + 1
            factors = _expanded(back, last, reach), dict(enumerate(moved.orders, moved.lowest))
            found = _product(_product(*factors), _expanded(t, first, reach))
            return Evolution(_from_one(found, order), first, last)

        def balls(found: Evolution) -> list[acb]:
            entries = (x for u in found.orders for x in u.entries())
            return [*entries, *found.start.values(), *found.end.values()]

        return to_digits(digits, compute, balls)

    def _poles(self, *matrices: Matrix) -> list[Factor]:
        """The denominators that hold a variable, and no function."""
        ring, factors = self.report.ring, {f for m in matrices for f in m.denominator()}
        return [f for f in factors if f.variables and not any(f.degrees[k] for k in ring.functions)]

    @cached_property
    def _original(self) -> System:
        """It is free of the functions, so they may have any numbers once T is differentiated."""
        ring, (t, form) = (
            self.report.ring,
            (self.report.gauge.transformation, self.report.gauge.form),
        )
        values = (restriction(ring, {k: k + n for k in ring.functions}) for n in count(1))
        at = next(at for at in values if is_invertible(at.matrix(t)))
        here, plain = at.matrix(t), without_functions(ring)
        back = inverse(here)
        pairs = enumerate(map(at.matrix, form.matrices))
        matrices = [(at.matrix(t.derivative(v)) + here @ a) @ back for v, a in pairs]
        if not any(a.depends_on(k) for a in matrices for k in ring.radicands):
            plain = plain.base
        return System(plain, tuple(embedded_matrix(a, plain) for a in matrices))


def _expanded(matrix: Matrix, at: Mapping[str, acb], length: int) -> Laurent:
    """So many orders in eps, from the first."""
    orders = matrix_laurent(matrix, matrix.ring.eps, min(row_valuations(matrix)) + length)
    return {
        k: acb_mat([[ball_at(x, at) for x in row] for row in m.to_lists()])
        for k, m in orders.items()
    }


def _product(left: Laurent, right: Laurent) -> Laurent:
    found: Laurent = {}
    for k, a in left.items():
        for m, b in right.items():
            found[k + m] = found[k + m] + a * b if k + m in found else a * b
    return found


def _from_one(series: Laurent, order: int) -> list[acb_mat]:
    """The orders from 0 on of a series that must begin with the unit matrix."""
    size = next(iter(series.values())).nrows()
    one, zero = acb_mat(size, size, 1), acb_mat(size, size)
    if not all(series.get(k, zero).contains(zero if k else one) for k in range(min(series), 1)):
        raise CanonicaError("the numbers of the periods do not fit the evolution of the masters")
    return [one, *(series.get(k, zero) for k in range(1, order + 1))]
