"""The roots that a system lacks, and a change of variables that supplies them.

The fractional parts of the local exponents tell which roots are needed where. The search for the
change is in ``one_variable`` and ``several_variables``; here its outcome becomes advice.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import lcm
from typing import TYPE_CHECKING, NamedTuple

from canonica_cas.algebra.printing import letter_text, text
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.equations.system import System
from canonica_cas.errors import Reason
from canonica_cas.variables import budget
from canonica_cas.variables.budget import Budget, ExhaustedError

if TYPE_CHECKING:
    from canonica_cas.local.survey import Branching
    from canonica_cas.variables.alphabets import Alphabets
    from canonica_cas.variables.change import Change

MISSING_ROOT = "non-integer-exponent"
# A root of higher order is of no use, and many readers of JSON would round the number.
_HIGHEST_ORDER = 2**53
# A longer change or polynomial is printed only once.
_SHORT = 60
_WITH_RADICALS = "The input holds square roots, so a change of variables must be made in the file."


class Proposal(NamedTuple):
    """``change`` makes roots rational, all of them if it ``suffices``. ``advice`` is for users."""

    change: Change | None
    reasons: list[Reason]
    advice: list[str]
    suffices: bool = False


class _Outcome(NamedTuple):
    """``obstacle`` says why roots are left after ``change``; it is empty if none are."""

    change: Change | None
    obstacle: str = ""


class RootSearch:
    """The searches of one run. Those for advice are short; ``rationalizing`` buys more."""

    def __init__(self, seed: int, rationalizing: bool = False) -> None:
        self.seed, self.rationalizing = seed, rationalizing
        self._budget = Budget(budget.RATIONALIZING if rationalizing else 0)

    @cached_property
    def _alphabets(self) -> Alphabets:
        from canonica_cas.variables.alphabets import Alphabets

        return Alphabets(self._budget)

    def propose(self, system: System, reasons: Sequence[Reason]) -> Proposal:
        """The reasons with their roots listed, and a change of variables that supplies those."""
        self._budget.left = max(self._budget.left, budget.ADVICE)
        mention = _Mentions()
        reasons = list(map(mention.in_reason, reasons))
        if system.ring.radicals:
            lacking = any(reason.kind == MISSING_ROOT for reason in reasons)
            return Proposal(None, reasons, [_WITH_RADICALS] * lacking)
        try:
            needs = self._needs(system, reasons)
        except ExhaustedError:
            return Proposal(None, reasons, [self._cut_short()])
        places = dict.fromkeys(root for need in needs.values() for root in need.roots())
        if not needs or any(q > _HIGHEST_ORDER for _, q in places):
            return Proposal(None, reasons, [])
        listed = ", ".join(f"{mention.place(at)} ({_root_name(q)})" for at, q in places)
        solve = self._in_one_variable if len(system.variables) == 1 else self._in_several_variables
        letters = [f for f in system.singular_factors() if f.is_letter]
        outcome = solve(system.ring, letters, list(needs.values()), mention)
        change = outcome.change

        def with_roots(reason: Reason) -> Reason:
            if reason.masters not in needs:
                return reason
            roots = [{"place": at, "order": q} for at, q in needs[reason.masters].roots()]
            witness = {**reason.witness, "roots": roots}
            if change is None or outcome.obstacle:
                return replace(reason, witness=witness)
            witness["substitution"] = {old: text(new) for old, new in change.images.items()}
            remedy = change if len(str(change)) <= _SHORT else "--rationalize"
            return replace(reason, message=f"{reason.message}: try {remedy}", witness=witness)

        advice = [
            f"Roots are needed at {listed}.",
            outcome.obstacle or f"Try --rationalize, which is --substitute '{change}'.",
        ]
        if all(q == 2 for _, q in places):
            advice.insert(1, "Only square roots are needed: --roots lets T hold them as they are.")
        return Proposal(change, list(map(with_roots, reasons)), advice, not outcome.obstacle)

    def _needs(self, system: System, reasons: Sequence[Reason]) -> dict[tuple[int, ...], Branching]:
        """The roots by sector. An ansatz sees only the trace, so one that fails may lack a root."""
        for kind in MISSING_ROOT, "ansatz-too-small":
            needs = {}
            for masters in (reason.masters for reason in reasons if reason.kind == kind):
                from canonica_cas.local.survey import branching

                block = system.restricted([i - 1 for i in masters])
                if need := branching(block, self.seed, self._budget.spend):
                    needs[masters] = need
            if needs:
                break
        return needs

    def _in_one_variable(
        self, ring: Ring, letters: list[Factor], needs: Sequence[Branching], mention: _Mentions
    ) -> _Outcome:
        from canonica_cas.variables import one_variable

        orders: one_variable.Orders = {}
        for need in needs:
            for place, order in *need.finite.items(), *((None, q) for q in need.infinite.values()):
                orders[place] = lcm(order, orders.get(place, 1))
        if (excess := one_variable.ramification_excess(orders)) >= 0:
            return _all_remain(
                "no rational change of the variable removes them together, since the curve on "
                f"which they are all defined has genus {'above 1' if excess else '1'}"
            )
        try:
            change, left = one_variable.rationalize(ring, orders, letters, self._alphabets)
        except ExhaustedError:
            return _Outcome(None, self._cut_short())
        where = (f"{mention(letter_text(f))} = 0" if f else "infinity" for f in left)
        return _leaving(change, [f"the root at {place}" for place in where])

    def _in_several_variables(
        self, ring: Ring, letters: list[Factor], needs: Sequence[Branching], mention: _Mentions
    ) -> _Outcome:
        if any(order > 2 for need in needs for order in need.finite.values()):
            return _all_remain("in several variables only square roots are removed")
        radicands = [tuple(sorted(need.finite)) for need in needs]
        from canonica_cas.variables import several_variables

        found = several_variables.rationalize(ring, radicands, letters, self._alphabets)
        if found.cut:
            return _Outcome(found.change if found.change.images else None, self._cut_short())
        if not found.left and not found.change.images:
            return _all_remain("no change of variables was found for them")
        roots = [mention.product(list(map(letter_text, radicand))) for radicand in found.left]
        return _leaving(found.change, [f"Sqrt[{root}]" for root in roots])

    def _cut_short(self) -> str:
        return "The search for a change of variables was cut short; " + (
            "give one of your own with --substitute."
            if self.rationalizing
            else "--rationalize searches further."
        )


def _all_remain(cause: str) -> _Outcome:
    return _Outcome(None, f"These roots all remain: {cause}.")


def _leaving(change: Change, roots: Sequence[str]) -> _Outcome:
    if not roots:
        return _Outcome(change)
    after = f"After {change}, these" if change.images else "These"
    return _Outcome(
        change if change.images else None,
        f"{after} remain, and no change of variables was found for them: {', '.join(roots)}.",
    )


class _Mentions:
    """A long polynomial in full at its first mention, and by its first and last terms after."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, polynomial: str) -> str:
        words = polynomial.split(" ")
        if polynomial in self._seen and len(polynomial) > _SHORT and len(words) > 7:
            return " ".join([*words[:4], "...", *words[-2:]])
        self._seen.add(polynomial)
        return polynomial

    def product(self, factors: Sequence[str]) -> str:
        if len(factors) == 1:
            return self(factors[0])
        return "*".join(f"({self(f)})" if " " in f else f for f in factors)

    def place(self, equation: str) -> str:
        polynomial, equals, value = equation.partition(" = ")
        return self(polynomial) + equals + value

    def in_reason(self, reason: Reason) -> Reason:
        if not reason.place or reason.place not in reason.message:
            return reason
        message = reason.message.replace(reason.place, self.place(reason.place))
        return replace(reason, message=message)


def _root_name(order: int) -> str:
    return {2: "square root", 3: "cube root"}.get(order, f"root of order {order}")
