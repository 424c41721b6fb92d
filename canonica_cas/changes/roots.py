"""The roots that a system lacks, and what can be done about them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import lcm

from canonica_cas.algebra.printing import letter_text, text
from canonica_cas.changes import one_variable, several_variables
from canonica_cas.changes.change import Change
from canonica_cas.errors import Reason
from canonica_cas.reduction.direct.survey import Branching, branching
from canonica_cas.system import System

MISSING_ROOT = "non-integer-exponent"


@dataclass(frozen=True)
class Proposal:
    """``change`` makes every root rational, or is None. ``advice`` is for the user."""

    change: Change | None
    reasons: list[Reason]
    advice: list[str]


def propose(system: System, reasons: Sequence[Reason], seed: int) -> Proposal:
    """The reasons with their roots listed, and a change of variables that supplies those."""
    found = {
        reason.masters: branching(system.restricted([i - 1 for i in reason.masters]), seed)
        for reason in reasons
        if reason.kind == MISSING_ROOT
    }
    needs = {masters: need for masters, need in found.items() if need is not None}
    if not needs:
        return Proposal(None, list(reasons), [])
    solve = _in_one_variable if len(system.variables) == 1 else _in_several_variables
    change, obstacle = solve(system, list(needs.values()))
    places = dict.fromkeys(root for need in needs.values() for root in need.roots())
    advice = ["Roots are needed at " + ", ".join(f"{at} (order {q})" for at, q in places) + "."]
    if obstacle:
        advice.append(obstacle)
    else:
        advice.append(f"Try --rationalize, which is --substitute '{change}'.")

    def with_roots(reason: Reason) -> Reason:
        if reason.masters not in needs:
            return reason
        roots = [{"place": at, "order": q} for at, q in needs[reason.masters].roots()]
        witness = {**reason.witness, "roots": roots}
        if obstacle:
            return replace(reason, witness=witness)
        witness["substitution"] = {old: text(new) for old, new in change.images.items()}
        return replace(reason, message=f"{reason.message}: try {change}", witness=witness)

    return Proposal(None if obstacle else change, list(map(with_roots, reasons)), advice)


def _in_one_variable(system: System, needs: Sequence[Branching]) -> tuple[Change, str]:
    orders: one_variable.Orders = {}
    for need in needs:
        for place, order in (*need.finite.items(), *((None, q) for q in need.infinite.values())):
            orders[place] = lcm(order, orders.get(place, 1))
    letters = [f for f in system.singular_factors() if f.is_letter]
    change, left = one_variable.rationalize(system.ring, orders, letters)
    if (excess := one_variable.excess(orders)) >= 0:
        return change, (
            "These roots all remain: no rational change of the variable removes them together, "
            "since the curve on which they are all defined has genus "
            + ("1." if excess == 0 else "above 1.")
        )
    where = (f"{letter_text(f)} = 0" if f else "infinity" for f in left)
    return change, _remaining(change, [f"the root at {place}" for place in where])


def _in_several_variables(system: System, needs: Sequence[Branching]) -> tuple[Change, str]:
    if any(order > 2 for need in needs for order in need.finite.values()):
        return Change.identity(system.ring), (
            "These roots all remain: in several variables only square roots are removed."
        )
    letters = [f for f in system.singular_factors() if f.is_letter]
    radicands = [tuple(sorted(need.finite)) for need in needs]
    change, left = several_variables.rationalize(system.ring, radicands, letters)
    if not left and not change.images:
        return change, "These roots all remain: no change of variables was found for them."
    return change, _remaining(change, [f"Sqrt[{text(radicand)}]" for radicand in left])


def _remaining(change: Change, roots: Sequence[str]) -> str:
    if not roots:
        return ""
    after = f"After {change}, these" if change.images else "These"
    return f"{after} remain, and no change of variables was found for them: {', '.join(roots)}."
