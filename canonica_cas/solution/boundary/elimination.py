"""The boundary constants ``c(eps)`` from the conditions.

Each condition is a set of linear equations for ``c``, whose coefficients are truncated Laurent
series in eps. Gaussian elimination solves them. A division loses orders, so the equations are
expanded further until the constants reach the orders that are asked for. Reality is linear in
``c`` and its complex conjugate together, which then is a second set of unknowns.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import LimitError, Limits
from canonica_cas.solution.boundary.conditions import Condition
from canonica_cas.solution.boundary.constraints import Constraint, constraints
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.conjugation import conjugate
from canonica_cas.solution.iterated.laurent import Series, row_valuations, valuation
from canonica_cas.solution.numeric.constants import ZeroTest

Spelling = Callable[[Series], str]
"""Writes a constant for a message."""

# A condition may first show at a weight beyond the order asked for.
_LEAST_PRECISION = 4
_ATTEMPTS = 8


class _ContradictionError(Exception):
    """An equation of ``condition`` leaves ``excess`` after the earlier ones."""

    def __init__(self, condition: Condition, excess: Series) -> None:
        self.condition, self.excess = condition, excess


def boundary_constants(
    frame: Frame,
    conditions: Sequence[Condition],
    orders: Sequence[int],
    spell: Spelling,
    limits: Limits,
) -> list[Series]:
    """``c_j`` through ``eps^orders[j]``. What the conditions leave open is ``c[j, k]``."""
    top = max(orders)
    # The weight of the constants along a path is dear, so the values are lengthened first.
    weight = length = max(top + 1, _LEAST_PRECISION)
    if any(c.value and c.masters[0].basis == "f" for c in conditions):
        length = max(length, _orders_lost(frame) + 1)

    @cache
    def expanded(condition: Condition, precision: int) -> list[Constraint]:
        with condition.named_in_errors():
            found = constraints(condition, frame, precision)
            if any(e.value and e.value.valuation < -limits.order for e in found):
                raise LimitError(limits, "order")
        return found

    before = None
    for attempt in range(_ATTEMPTS):
        equations = [e for c in conditions for e in expanded(c, length if c.value else weight)]
        try:
            constants = _solve(frame, equations, top)
        except _ContradictionError as error:
            raise InputError(_cause(frame, equations, error, spell)) from None
        lack, j = max((orders[j] + 1 - c.precision, j) for j, c in enumerate(constants))
        needed = top + 1 - min((c.valuation for c in constants if c.terms), default=0)
        if lack <= 0 and (weight >= needed or all(c.value for c in conditions)):
            return [c.truncated(k + 1) for c, k in zip(constants, orders, strict=True)]
        if lack > 0 and lack == before and attempt > 1:
            break
        weight = max(needed, weight + max(lack, 0) * bool(attempt))
        length, before = length + max(lack, 0), lack
    raise InputError(
        f"the boundary values end too early: g[{j + 1}] is needed through eps^{orders[j]}, "
        f"and they give it through eps^{orders[j] - lack}"
    )


def _orders_lost(frame: Frame) -> int:
    """The orders in eps that inverting ``T`` loses; with fewer, its rows would seem dependent."""
    t, eps = frame.transformation, frame.ring.eps
    first = row_valuations(t)
    return -min(valuation(value, eps) + first[i] for _, i, value in inverse(t).entries())


def _cause(
    frame: Frame, equations: list[Constraint], error: _ContradictionError, spell: Spelling
) -> str:
    condition, excess = error.condition, error.excess
    name = condition.masters[0].name
    try:
        _solve(frame, [e for e in equations if e.condition == condition], 0)
    except _ContradictionError as own:
        behaviour = {"~": "this leading behaviour", "=": "this dependence on the variables"}
        what = "this value there" if condition.kind == "=" and condition.place else None
        return (
            f"the condition {condition.text!r} cannot hold: no solution of the equation gives "
            f"{name} {what or behaviour[condition.kind]}, as eps^{own.excess.valuation} shows"
        )
    if condition.kind == "real":
        return f"the conditions contradict each other: the others do not allow {condition.text!r}"
    return (
        f"the conditions contradict each other at eps^{excess.valuation} of {name}: "
        f"{condition.text!r} exceeds what the others give by "
        f"{spell(excess.coefficient(excess.valuation))}"
    )


def _rows(ring: Ring, equations: list[Constraint]) -> list[tuple[list[Series], Condition]]:
    """The coefficients of ``c``, then those of its conjugate if need be, and the value."""
    # What is homogeneous is never contradictory, so it goes first and a value takes the blame.
    ordered = sorted(equations, key=lambda e: (e.value is None, bool(e.value and e.value.terms)))
    if all(e.value is not None for e in ordered):
        return [([*row, value], condition) for row, value, condition in ordered if value]
    found, zero = [], Series(ring, {})
    for row, value, condition in ordered:
        with condition.named_in_errors():
            absent, mirrored = [zero] * len(row), list(map(conjugate, row))
            if value is None:
                found.append(([*row, *(entry * -1 for entry in mirrored), zero], condition))
            else:
                found.append(([*row, *absent, value], condition))
                found.append(([*absent, *mirrored, conjugate(value)], condition))
    return found


def _solve(frame: Frame, equations: list[Constraint], top: int) -> list[Series]:
    """The constants through ``eps^top``, or as far as the equations determine them."""
    ring, size, width = frame.ring, frame.size, frame.size
    trimmed = ZeroTest(ring)
    pivots: dict[int, list[Series]] = {}
    left_over = []
    for row, condition in _rows(ring, equations):
        for p, pivot in pivots.items():
            row = _eliminated(row, p, pivot)
        row, width = [trimmed(entry) for entry in row], len(row) - 1
        known = min(row[j].precision for j in range(width))
        candidates = [j for j in range(width) if row[j].valuation < known]
        if not candidates:
            left_over.append((condition, row[-1], known))
            continue
        # A conjugate is eliminated first, so that it stays out of the equations for c.
        p = min(candidates, key=lambda j: (j < size, *_cost_of_division(row[j]), -j))
        over = row[p].inverse(known - row[p].valuation)
        row = [entry * over for entry in row]
        row[p] = Series.number(ring, 1)
        pivots = {q: _eliminated(other, p, row) for q, other in pivots.items()} | {p: row}

    values = {p: trimmed(row[-1]) for p, row in pivots.items()}
    low = min([0, *(value.valuation for value in values.values() if value.terms)])
    for condition, rest, known in left_over:
        if rest.terms and rest.valuation < known + low:
            raise _ContradictionError(condition, rest)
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


def _cost_of_division(series: Series) -> tuple[int, int, int]:
    """Dividing by a number of a low order is best, and by a sum of named constants worst."""
    lead = series.coefficient(series.valuation).terms
    return series.valuation, len(lead), sum(len(monomial) for _, monomial in lead)
