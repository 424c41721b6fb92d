"""The boundary constants ``c(eps)``, by elimination over Laurent series."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import LimitError, Limits
from canonica_cas.solution.conditions import Condition, Equation
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.constants import ZeroTest
from canonica_cas.solution.iterated.laurent import Series, row_valuations, valuation
from canonica_cas.solution.points import Side

# A condition may first show at a weight beyond the order asked for.
_LEAST_PRECISION = 4
_ATTEMPTS = 6


def boundary_constants(
    frame: Frame,
    conditions: Sequence[Condition],
    side: Side,
    bound: Mapping[str, RationalFunction],
    orders: Sequence[int],
    spell: Callable[[Series], str],
    limits: Limits,
) -> list[Series]:
    """``c_j`` through ``eps^orders[j]``. What the conditions leave open is ``c[j, k]``."""
    precision = max(max(orders) + 1, _LEAST_PRECISION)
    if any(c.value and c.masters[0][0] == "f" for c in conditions):
        precision = max(precision, _likeness(frame) + 1)
    before = None
    for _ in range(_ATTEMPTS):
        equations = []
        for condition in conditions:
            with condition.named_in_errors():
                equations += condition.equations(frame, side, bound, precision)
                if any(equation.value.valuation < -limits.order for equation in equations):
                    raise LimitError(limits, "order")
        constants = _solve(frame, equations, max(orders), spell)
        lack, j = max((orders[j] + 1 - c.precision, j) for j, c in enumerate(constants))
        if lack <= 0:
            return [c.truncated(k + 1) for c, k in zip(constants, orders, strict=True)]
        if lack == before:
            break
        precision, before = precision + lack, lack
    raise InputError(
        f"the boundary values end too early: g[{j + 1}] is needed through eps^{orders[j]}, "
        f"and they give it through eps^{orders[j] - lack}"
    )


def _likeness(frame: Frame) -> int:
    """For how many orders in eps rows of ``T`` can seem dependent, and values contradictory."""
    t, eps = frame.transformation, frame.ring.eps
    first = row_valuations(t)
    return -min(valuation(value, eps) + first[i] for _, i, value in inverse(t).entries())


def _solve(
    frame: Frame,
    equations: list[Equation],
    top: int,
    spell: Callable[[Series], str],
) -> list[Series]:
    ring, size = frame.ring, frame.size
    proper = ZeroTest(ring)
    pivots: dict[int, list[Series]] = {}
    left_over = []
    # Regularity alone is never contradictory, so it goes first and a value takes the blame.
    for equation in sorted(equations, key=lambda e: e.condition.value is not None):
        row = [*equation.row, equation.value]
        for p, pivot in pivots.items():
            row = _eliminated(row, p, pivot)
        row = [proper(entry) for entry in row]
        known = min(row[j].precision for j in range(size))
        candidates = [j for j in range(size) if row[j].valuation < known]
        if not candidates:
            left_over.append((equation.condition, row[-1], known))
            continue
        p = min(candidates, key=lambda j: (row[j].valuation, _intricacy(row[j]), -j))
        over = row[p].inverse(known - row[p].valuation)
        row = [entry * over for entry in row]
        row[p] = Series.number(ring, 1)
        pivots = {q: _eliminated(other, p, row) for q, other in pivots.items()} | {p: row}

    values = {p: proper(row[-1]) for p, row in pivots.items()}
    low = min([0, *(value.valuation for value in values.values() if value.terms)])
    for condition, rest, known in left_over:
        if rest.terms and rest.valuation < known + low:
            [(name, i)] = condition.masters
            raise InputError(
                f"the conditions contradict each other at eps^{rest.valuation} of {name}[{i + 1}]: "
                f"{condition.text!r} exceeds what the others give by "
                f"{spell(rest.coefficient(rest.valuation))}"
            )
    free = {
        j: Series.total(
            ring, (Series.atom(ring, "c", j + 1, k).shifted(k) for k in range(low, top + 1))
        ).truncated(top + 1)
        for j in range(size)
        if j not in pivots
    }
    fixed = {
        p: Series.total(ring, [values[p], *(row[j] * c * -1 for j, c in free.items())])
        for p, row in pivots.items()
    }
    return [free[j] if j in free else fixed[j] for j in range(size)]


def _eliminated(row: list[Series], p: int, pivot: list[Series]) -> list[Series]:
    weight = row[p] * -1
    changed = [entry + weight * other for entry, other in zip(row, pivot, strict=True)]
    changed[p] = Series(weight.ring, {})
    return changed


def _intricacy(series: Series) -> tuple[int, int]:
    """Dividing by a number is best, and by a sum of named constants worst."""
    lead = series.coefficient(series.valuation).terms
    return len(lead), sum(len(monomial) for _, monomial in lead)
