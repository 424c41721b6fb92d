"""Numbers along a path that the user names, in the result's variables or in the input's."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from flint import acb, acb_mat

from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import varying_factors
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.results.report import Report
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.scales import at_base
from canonica_cas.solution.numeric.continuation import Continuation, State
from canonica_cas.solution.numeric.evaluation import Evaluator, Values, all_balls, common
from canonica_cas.solution.numeric.lines import SingularPointError, is_singular, require_regular
from canonica_cas.solution.numeric.orders import identity
from canonica_cas.solution.numeric.precision import to_digits
from canonica_cas.solution.points import (
    MissingSideError,
    Point,
    PointLike,
    Side,
    ball,
    is_infinite,
    line_parameter,
    point_text,
    read_points,
    read_side,
    split_list,
)
from canonica_cas.solution.sheets.covering import Covering, replaced_variables
from canonica_cas.solution.sheets.lifting import Lift, Sheet

Coordinates = dict[str, acb]
"""The result's variables and its roots at a point, which say on which sheet it lies."""


class Path(NamedTuple):
    """Points in the variables of ``ring``; those of the input have a ``covering``."""

    points: list[Point]
    ring: Ring
    covering: Covering | None


class Evolution(NamedTuple):
    orders: list[acb_mat]
    start: Coordinates
    end: Coordinates


class Sample(NamedTuple):
    values: Values
    sheet: Coordinates


class Routes:
    """``inverses`` gives the result's variables in radicals of the input's, where that is known."""

    def __init__(self, report: Report, frame: Frame, inverses: dict[str, str]) -> None:
        self.report, self.frame, self.moves = report, frame, Continuation(frame)
        self._covering = cache(lambda names: Covering(report, inverses, names))

    def covering_for(self, *places: object) -> Covering | None:
        """The change of variables, if texts or the keys of mappings name the input's variables."""
        report = self.report
        texts = [",".join(map(str, p)) if isinstance(p, Mapping) else str(p) for p in places if p]
        patterns = {x: rf"(?<![^\W\d]){re.escape(x)}(?!\w)" for x in report.symbols}
        named = frozenset(x for x, p in patterns.items() if any(re.search(p, s) for s in texts))
        return self._covering(named) if named.intersection(replaced_variables(report)) else None

    def path(self, given: Sequence[PointLike], infinite: bool = False) -> Path:
        keys = [key for point in given for key in _keys(point)]
        covering = self.covering_for(*keys)
        ring = covering.source if covering else self.report.ring.base
        for old, new in self.report.substitutions.items():
            if old in keys and old not in ring.names and not varying_factors(new):
                raise InputError(f"transform has replaced {old} by {text(new)}: name its symbols")
        inputs, side = replaced_variables(self.report), self.frame.given_side or ""
        if inputs and not covering and any(item[:1] in "+-" for item in split_list(side) if item):
            names = ", ".join(ring.variables), ", ".join(inputs)
            warnings.warn("here the side refers to {}, not to {}".format(*names), stacklevel=2)
        return Path(read_points(ring, given, infinite), ring, covering)

    def require_regular_corners(self, path: Path) -> None:
        for corner in path.points[:-1]:
            require_regular(self._letters(path), corner)

    def singularity(self, path: Path) -> str:
        """Says why the end of a path is singular."""
        try:
            require_regular(self._letters(path), path.points[-1])
        except SingularPointError as error:
            return str(error)
        return f"T has a pole at {point_text(path.points[-1])}"

    def _letters(self, path: Path) -> list[Factor]:
        return path.covering.singularities if path.covering else self.moves.form.letters

    def side(self, ring: Ring) -> Side:
        return read_side(ring, self.frame.given_side, self.frame.symbols)

    def anchor(self, covering: Covering, given: Point) -> Point:
        """The base, or a point beside it if it is singular, with the parameters of a point."""
        ring, legs = self.moves.form.ring, self.frame.legs
        at = self.moves.at({**given, **dict.fromkeys(ring.variables, line_parameter(given))})
        base = {leg.name: at(x.value) for leg, x in zip(legs, at_base(legs, ring), strict=True)}
        embed = Substitution(covering.ring, ring)
        factors = {f for value in covering.preimages for f in varying_factors(embed(value))}
        return self.moves.near({**base, **{x: given[x] for x in ring.parameters}}, sorted(factors))

    def evolution(self, path: Path, order: int, digits: int) -> Evolution:
        """``g(last) = sum_k eps^k U_k g(first)``, from the principal roots at the first point."""
        size, side, moves = self.frame.size, self.side(path.ring), self.moves

        def compute() -> Evolution:
            stops = [Lift([p], None, None) for p in path.points]
            if path.covering:
                stops = list(self._lifted(path.covering, path.points, side))
            state = moves.principal(stops[0].nodes[0], identity(size, order))
            spread, start = self._finished(state, stops[0])
            nodes = [node for stop in stops for node in stop.nodes][1:]
            state = state._replace(values=spread.values)
            state = moves.moved(state, nodes, {} if path.covering else side)
            state, end = self._finished(state, stops[-1])
            tables = ([[row.get(j, 0) for j in range(size)] for row in u] for u in state.values)
            return Evolution(list(map(acb_mat, tables)), start, end)

        def balls(found: Evolution) -> list[acb]:
            entries = (x for u in found.orders for x in u.entries())
            return [*entries, *found.start.values(), *found.end.values()]

        return to_digits(digits, compute, balls)

    def samples(
        self, evaluator: Evaluator, path: Path, digits: int, lacking: Callable[[Values], list[int]]
    ) -> list[Sample]:
        """The masters at each point, continued from the base to the first and then along the path.

        A singular point is visited from the last regular one. Without a side, the values are those
        on which both sides agree, unless that leaves more of the masters ``lacking``.
        """

        def balls(found: list[Sample]) -> Iterator[acb]:
            return (x for values, sheet in found for x in (*all_balls(values), *sheet.values()))

        def on(side: Side) -> list[Sample]:
            return to_digits(digits, lambda: list(self._walk(evaluator, path, side)), balls)

        self._warn_of_other_side(path)
        try:
            return on(self.side(path.ring))
        except MissingSideError as error:
            if self.frame.given_side is not None:
                raise
            try:
                above, below = (on(dict.fromkeys(path.ring.axes, sign)) for sign in (1, -1))
            except InputError:
                raise error from None
            both = [
                Sample(common(a.values, b.values), {}) for a, b in zip(above, below, strict=True)
            ]
            if any(
                lacking(a.values) != lacking(b.values) for a, b in zip(above, both, strict=True)
            ):
                raise
            return both

    def _warn_of_other_side(self, path: Path) -> None:
        """The default base may lie across a cut in the input's variables, unseen by the user."""
        if not path.covering or any(leg.origin for leg in self.frame.legs):
            return
        first = path.points[0]
        for v, sign in self.side(path.ring).items():
            value = first[path.ring.variables[v]]
            if not is_infinite(value) and ball(value).imag * sign < 0:
                warnings.warn(
                    f"{point_text(first)} is not on the given side, so the straight line from the "
                    f"base {self.frame.base_text} may lead to another sheet than that of the "
                    "conditions; give their place as --base or as the first --via",
                    stacklevel=2,
                )

    def _walk(self, evaluator: Evaluator, path: Path, side: Side) -> Iterator[Sample]:
        moves, covering, start = self.moves, path.covering, path.points[0]
        singular, sheet, poles = [*moves.form.letters, *evaluator.poles], None, []
        if covering:
            start = self.anchor(covering, start)
            sheet = Sheet.through(covering, start)
            poles = [g for f in evaluator.poles for g in covering.own(f)]
        elif is_singular(singular, start):
            start = moves.near(start, singular)
        own_side = {} if covering else side
        state = moves.from_base(start, evaluator.constants(start), own_side)
        for n, point in enumerate(path.points):
            stop = sheet.to(point, side, poles) if sheet else Lift([point], None, None)
            if n and not sheet and is_singular(singular, point):
                stop.nodes.insert(0, moves.before(state.point, point, singular))
            if stop.box is None and is_singular(singular, end := stop.nodes[-1]):
                yield Sample(
                    evaluator.limit(moves.moved(state, stop.nodes[:-1], own_side), end), {}
                )
                continue
            reached = moves.moved(state, stop.nodes, own_side)
            yield Sample(evaluator.at(reached, stop.box), self._finished(reached, stop)[1])
            if not covering or stop.sheet:
                state, sheet = reached, stop.sheet

    def _lifted(self, covering: Covering, points: list[Point], side: Side) -> Iterator[Lift]:
        """From the principal sheet at the first point, or just after it if that is singular."""
        first = points[0]
        if is_singular(covering.singularities, first):
            first = self.moves.before(points[1], first, covering.singularities)
        sheet = self.sheet_at(covering, first, side)
        if first is points[0]:
            yield sheet.start
        else:
            back = sheet.to(points[0], side)
            yield Lift([*reversed(back.nodes), *sheet.start.nodes], None, None)
        for n, point in enumerate(points[1:], 2):
            yield (lift := sheet.to(point, side))
            if lift.sheet:
                sheet = lift.sheet
            elif n < len(points):
                raise SingularPointError(f"the corner {point_text(point)} is singular")

    def sheet_at(self, covering: Covering, point: Point, side: Side) -> Sheet:
        """The principal one over a regular point, or with no formula that from the base."""
        sheet = Sheet.principal(covering, point)
        sheet = sheet or Sheet.through(covering, self.anchor(covering, point)).to(point, side).sheet
        if sheet is None:
            raise SingularPointError(f"the point {point_text(point)} is singular")
        return sheet

    def _finished(self, state: State, stop: Lift) -> tuple[State, Coordinates]:
        """The state at the true end of a lift, and the coordinates of that."""
        ring = self.frame.ring
        state = self.moves.spread(state, stop.box) if stop.box else state
        at = stop.box or {x: ball(value) for x, value in state.point.items()}
        roots = {ring.names[k]: root for k, root in state.roots.items()}
        return state, {x: at[x] for x in ring.variables} | roots


def _keys(point: PointLike) -> list[str]:
    """The names to which a point gives values."""
    if isinstance(point, Mapping):
        return list(map(str, point))
    return [item.partition("=")[0].strip() for item in split_list(str(point))]
