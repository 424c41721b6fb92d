"""The boundary constants ``c(eps)`` from the conditions.

Each condition is a set of linear equations for ``c``, whose coefficients are truncated Laurent
series in eps. Gaussian elimination solves them. A division loses orders, so the equations are
expanded further until the constants reach the orders that are asked for.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import LimitError, Limits
from canonica_cas.solution.boundary.conditions import Condition, Constraint
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.laurent import Series, row_valuations, valuation
from canonica_cas.solution.numeric.constants import ZeroTest

Spelling = Callable[[Series], str]
"""Writes a constant for a message."""

# A condition may first show at a weight beyond the order asked for.
_LEAST_PRECISION = 4
_ATTEMPTS = 6


def boundary_constants(
    frame: Frame,
    conditions: Sequence[Condition],
    orders: Sequence[int],
    spell: Spelling,
    limits: Limits,
) -> list[Series]:
    """``c_j`` through ``eps^orders[j]``. What the conditions leave open is ``c[j, k]``."""
    precision = max(max(orders) + 1, _LEAST_PRECISION)
    if any(c.value and c.masters[0][0] == "f" for c in conditions):
        precision = max(precision, _orders_lost(frame) + 1)
    before = None
    for _ in range(_ATTEMPTS):
        equations = []
        for condition in conditions:
            with condition.named_in_errors():
                equations += condition.equations(frame, precision)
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


def _orders_lost(frame: Frame) -> int:
    """The orders in eps that inverting ``T`` loses; with fewer, its rows would seem dependent."""
    t, eps = frame.transformation, frame.ring.eps
    first = row_valuations(t)
    return -min(valuation(value, eps) + first[i] for _, i, value in inverse(t).entries())


def _solve(frame: Frame, equations: list[Constraint], top: int, spell: Spelling) -> list[Series]:
    """The constants through ``eps^top``, or as far as the equations determine them."""
    ring, size = frame.ring, frame.size
    trimmed = ZeroTest(ring)
    pivots: dict[int, list[Series]] = {}
    left_over = []
    # Regularity alone is never contradictory, so it goes first and a value takes the blame.
    for equation in sorted(equations, key=lambda e: e.condition.value is not None):
        row = [*equation.row, equation.value]
        for p, pivot in pivots.items():
            row = _eliminated(row, p, pivot)
        row = [trimmed(entry) for entry in row]
        known = min(row[j].precision for j in range(size))
        candidates = [j for j in range(size) if row[j].valuation < known]
        if not candidates:
            left_over.append((equation.condition, row[-1], known))
            continue
        p = min(candidates, key=lambda j: (row[j].valuation, _cost_of_division(row[j]), -j))
        over = row[p].inverse(known - row[p].valuation)
        row = [entry * over for entry in row]
        row[p] = Series.number(ring, 1)
        pivots = {q: _eliminated(other, p, row) for q, other in pivots.items()} | {p: row}

    values = {p: trimmed(row[-1]) for p, row in pivots.items()}
    low = min([0, *(value.valuation for value in values.values() if value.terms)])
    for condition, rest, known in left_over:
        if rest.terms and rest.valuation < known + low:
            [(name, i)] = condition.masters
            raise InputError(
                f"the conditions contradict each other at eps^{rest.valuation} of {name}[{i + 1}]: "
                f"{condition.text!r} exceeds what the others give by "
                f"{spell(rest.coefficient(rest.valuation))}"
            )
    free = {j: _free_constant(ring, j, low, top) for j in range(size) if j not in pivots}
    for p, row in pivots.items():
        values[p] -= Series.total(ring, (row[j] * c for j, c in free.items()))
    return [free[j] if j in free else values[j] for j in range(size)]


def _free_constant(ring: Ring, master: int, low: int, top: int) -> Series:
    terms = (Series.atom(ring, "c", master + 1, k).shifted(k) for k in range(low, top + 1))
    return Series.total(ring, terms).truncated(top + 1)


def _eliminated(row: list[Series], p: int, pivot: list[Series]) -> list[Series]:
    weight = row[p] * -1
    changed = [entry + weight * other for entry, other in zip(row, pivot, strict=True)]
    changed[p] = Series(weight.ring, {})
    return changed


def _cost_of_division(series: Series) -> tuple[int, int]:
    """Dividing by a number is best, and by a sum of named constants worst."""
    lead = series.coefficient(series.valuation).terms
    return len(lead), sum(len(monomial) for _, monomial in lead)
