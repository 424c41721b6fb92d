"""The point at which the periods of a solution are fixed, and what its files say of that."""

from __future__ import annotations

from collections.abc import Sequence

from canonica_cas.algebra.functions import function_texts
from canonica_cas.algebra.printing import text
from canonica_cas.epsform.periods.expansions import Cusp
from canonica_cas.epsform.periods.geometry import cusps
from canonica_cas.errors import InputError
from canonica_cas.results.report import Report
from canonica_cas.results.result import Result
from canonica_cas.runtime.limits import Limits
from canonica_cas.solution.boundary.conditions import Condition
from canonica_cas.solution.periods.evolution import PeriodEvolution
from canonica_cas.solution.points import PointLike, assignments


class Periods:
    """``cusp`` is the base if that has maximal unipotent monodromy, or else the first such point.

    There is none unless the result has exactly one curve.
    """

    def __init__(
        self,
        result: Result,
        report: Report,
        base: PointLike | None,
        conditions: Sequence[Condition],
    ) -> None:
        if conditions:
            raise InputError("with periods, solve takes no conditions; evolve takes them")
        self.report, ring = report, report.ring
        names = {geometry["period"] for geometry in result._details.get("geometry", [])}
        found = list(cusps(ring, *names)) if len(names) == 1 else []
        given = assignments(ring, base) if base else {}
        given = {x: value.rstrip("+-") for x, value in given.items()}
        there = (
            cusp for cusp in found if (place := _place(cusp)) and place.items() <= given.items()
        )
        self.cusp = next(there, found[0] if found else None)

    @property
    def base(self) -> PointLike | None:
        """The cusp, if that is a number."""
        return _place(self.cusp) if self.cusp else None

    @property
    def comments(self) -> list[str]:
        ring, lines = self.report.ring, []
        for name, slopes in function_texts(ring).items():
            pairs = zip(ring.variables, slopes, strict=True)
            lines += [f"D[{name}, {x}] = {slope}." for x, slope in pairs]
        if (cusp := self.cusp) and len(ring.axes) == 1:
            series = f"{ring.names[cusp.equation.psi]} = t^({cusp.exponent}) (1 + O(t))"
            lines.append(f"With t = {text(cusp.local)}, {series}; no integral has a constant term.")
        return lines

    def evolution(self, side: str | None, limits: Limits) -> PeriodEvolution:
        if self.cusp is None:
            raise InputError(
                "numbers for periods need one curve, with a rational point of maximal unipotent "
                "monodromy; evolve gives numbers for the original masters"
            )
        return PeriodEvolution(self.report, self.cusp, side, limits)


def _place(cusp: Cusp) -> dict[str, str] | None:
    if cusp.origin is None or cusp.origin.as_number() is None:
        return None
    return {cusp.ring.variables[cusp.equation.variable]: text(cusp.origin)}
