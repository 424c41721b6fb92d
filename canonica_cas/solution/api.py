"""``solve`` and its ``Solution``; docs/how-to/solve.md describes them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from flint import acb, acb_mat, fmpq

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.backends.engines import Engines
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.spelling import changed, respelled
from canonica_cas.results.folder import read_folder
from canonica_cas.results.report import Report
from canonica_cas.results.result import Result, covered_masters
from canonica_cas.runtime.files import replace_files
from canonica_cas.runtime.limits import LimitError, Limits, time_limited, timed
from canonica_cas.runtime.options import Options, PathLike
from canonica_cas.solution.boundary.conditions import (
    Condition,
    ConditionsLike,
    MasterNames,
    read_conditions,
)
from canonica_cas.solution.boundary.elimination import boundary_constants
from canonica_cas.solution.boundary.translation import translated, translated_base
from canonica_cas.solution.boundary.with_roots import leading_radicands
from canonica_cas.solution.exact_numbers import field_with
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.expansion import Functions, Master, expand, last_orders
from canonica_cas.solution.iterated.laurent import Series, matrix_laurent
from canonica_cas.solution.iterated.shared_words import is_long
from canonica_cas.solution.numeric.evaluation import Evaluator, Values
from canonica_cas.solution.numeric.precision import checked_digits
from canonica_cas.solution.points import PointLike, with_own_names
from canonica_cas.solution.routes import Evolution, Path, Routes, Sample
from canonica_cas.solution.weight import WeightReport, weight_report
from canonica_cas.solution.writers import files as writing
from canonica_cas.solution.writers import plotting
from canonica_cas.solution.writers.dialects import Mathematica

if TYPE_CHECKING:
    from canonica_cas.solution.periods.base import Periods

T = TypeVar("T")

_PLOT_DIGITS = 6


@time_limited
def solve(
    result: Result | PathLike,
    order: int,
    *,
    original: bool = False,
    conditions: ConditionsLike = (),
    base: PointLike | None = None,
    functions: str = "auto",
    side: str | None = None,
    form: PathLike | None = None,
    limits: Limits | None = None,
) -> Solution:
    """Solve a canonical system through ``eps^order`` of ``g``, or of the ``original`` f."""
    if not isinstance(order, int) or (order < 0 and not original):
        raise InputError(f"the order must be an integer, and not negative for g, not {order!r}")
    if abs(order) > (limits := limits or Limits()).order:
        raise LimitError(limits, "order")
    result = result if isinstance(result, Result) else Result(*read_folder(result, partial=True))
    report, numbers = result._report.readable(), covered_masters(result)
    is_partial = max(numbers, default=0) > result.size
    if is_partial and not report.masters:
        report = replace(report, masters=[f"f[{i}]" for i in numbers])
    names = MasterNames(report.masters, report.gauge.transformation.height, "fg", is_partial)
    given = read_conditions(conditions, names, lambda text: with_own_names(report, text))
    base, periods = with_own_names(report, base), None
    if report.ring.functions:
        from canonica_cas.solution.periods.base import Periods

        periods = Periods(result, report, base, given)
        base = base or periods.base
    frame, read = _placed(result, report, base, side, given, order)
    last, chosen = last_orders(frame, order, original), Functions.chosen(frame, functions)
    spell = Mathematica(report, frame.ring, chosen).constant
    constants = boundary_constants(frame, read, last["g"], spell, limits)
    comments = [f"With {' '.join(condition.text.split())}" for condition in given]
    options = Options(form=form, limits=limits)
    comments += periods.comments if periods else ()
    return Solution(
        result, report, names, frame, chosen, constants, order, last, comments, options, periods
    )


def _placed(
    result: Result,
    report: Report,
    base: PointLike | None,
    side: str | None,
    conditions: list[Condition],
    order: int,
) -> tuple[Frame, list[Condition]]:
    """The frame and the conditions, in the result's variables and over a field that has them."""
    side, field = with_own_names(report, side), NumberField((-1,) if conditions else ())
    if report.substitutions:
        routes = _routes(result, report, Frame.of(report, None, side, field))
        if base and (covering := routes.covering_for(base)):
            base = translated_base(base, routes, covering)
        routes = _routes(result, report, Frame.of(report, base, side, field))
        conditions = [new for old in conditions for new in translated(old, routes, order)]
    field = field_with(field, (text for c in conditions for text in (c.value, c.place)))
    frame = Frame.of(report, base, side, field)
    if conditions and frame.has_roots:
        frame = Frame.of(report, base, side, field.adjoin(leading_radicands(frame)))
    return frame, conditions


def _routes(result: Result, report: Report, frame: Frame) -> Routes:
    own, inverses = changed(report.originals), result._details.get("inverse_substitutions", {})
    return Routes(report, frame, {own.get(u, u): respelled(x, own) for u, x in inverses.items()})


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """The masters of a canonical system. FORM expands them when they are first asked for."""

    _result: Result
    _report: Report
    _names: MasterNames
    _frame: Frame
    _functions: Functions
    _constants: list[Series]
    _order: int
    _last: dict[str, list[int]]
    _comments: list[str]
    _options: Options
    _periods: Periods | None

    @property
    def functions(self) -> str:
        """``iterated``, ``goncharov`` or ``harmonic``."""
        return self._functions.kind

    @property
    def notes(self) -> list[str]:
        """Why the functions are not those asked for."""
        return [self._functions.note] if self._functions.note else []

    @property
    def free_constants(self) -> list[tuple[int, int]]:
        """The ``(master, order)`` of each ``c`` that the conditions leave open."""
        atoms = {atom for c in self._constants for _, m in c.terms for atom, _ in m}
        return sorted(atom.key for atom in atoms if atom.name == "c")

    @property
    def has_uniform_weight(self) -> bool | None:
        """Whether ``g`` is of uniform weight in these orders; None if that cannot be told."""
        return self._weight.is_uniform

    @cached_property
    def _weight(self) -> WeightReport:
        return weight_report(self._frame.form, self._constants, self._last["g"])

    @property
    def masters(self) -> list[dict[int, Any]]:
        """For each original master, its Laurent coefficients in SymPy by order."""
        return self._sympy["f"]

    @property
    def canonical(self) -> list[dict[int, Any]]:
        """For each canonical master, its Laurent coefficients in SymPy by order."""
        return self._sympy["g"]

    def write(self, folder: PathLike, *, terms: bool = False) -> None:
        """Write the solution for FORM, Mathematica and GiNaC.

        A long one is written as a recursion, and not for GiNaC, unless its ``terms`` are asked for.
        """
        self._write(folder, self._files(terms))

    def evolution(self, *path: PointLike, digits: int = 30) -> list[acb_mat]:
        """``U_k`` with ``g(last) = sum_k eps^k U_k g(first)``, straight from point to point."""
        return self._evolution(path, digits).orders

    def coordinates(self, *path: PointLike, digits: int = 30) -> list[dict[str, acb]]:
        """The variables, roots and periods by name, at both ends of the path of ``evolution``."""
        return list(self._evolution(path, digits)[1:])

    def evaluate(
        self,
        point: PointLike,
        *,
        digits: int = 30,
        canonical: bool = False,
        masters: Sequence[int | str] = (),
        via: Sequence[PointLike] = (),
    ) -> list[dict[int, acb]]:
        """For each master, or each of ``masters``, its Laurent coefficients as balls by order.

        The path goes from the base by the corners ``via``. At a singular point it takes the limit.
        """
        name, shown = "g" if canonical else "f", self._shown(masters, canonical)
        values = self._sample([*via, point], digits, name, shown).values[name]
        return [values[i] or {} for i in shown.values()]

    def plot(
        self,
        start: PointLike,
        end: PointLike,
        file: PathLike | None = None,
        *,
        masters: Sequence[int | str] = (),
        samples: int = 101,
        canonical: bool = False,
    ) -> Any:
        """A matplotlib figure of masters, by name or number, along a line; saved to ``file``."""
        name, shown = "g" if canonical else "f", self._shown(masters, canonical)
        if not isinstance(samples, int) or samples < 2:
            raise InputError("a plot needs at least 2 samples")
        figure, line = plotting.new_figure(), self._path([start, end])
        if file is not None:
            plotting.require_image_name(figure, file)
        first, last = line.points
        steps = (fmpq(n, samples - 1) for n in range(samples))
        points = [{x: a + (last[x] - a) * step for x, a in first.items()} for step in steps]
        found = self._samples(line._replace(points=points), _PLOT_DIGITS, name, shown)
        curves = {title: [s.values[name][i] for s in found] for title, i in shown.items()}
        plotting.draw(figure, first, last, curves)
        if file is not None:
            plotting.save(figure, file)
        return figure

    def summary(self) -> str:
        def span(orders: list[int]) -> str:
            return " to ".join(f"eps^{k}" for k in dict.fromkeys([min(orders), max(orders)]))

        free = sorted({j for j, _ in self.free_constants})
        unfixed = f"free for the masters {', '.join(map(str, free))}"
        lines = {
            "orders": f"g through {span(self._last['g'])}, f through {span(self._last['f'])}",
            "functions": "; ".join([self.functions, *self.notes]),
            "base": self._frame.base_text,
            "constants": unfixed if free else "all fixed",
            **({"weight": self._weight.text} if self._comments else {}),
        }
        return "\n".join(["Solved.", *(f"  {label:<9} {value}" for label, value in lines.items())])

    def __repr__(self) -> str:
        return f"<Solution for {self._frame.size} masters through eps^{self._order}>"

    def _shown(self, masters: Sequence[int | str], canonical: bool = False) -> dict[str, int]:
        """The positions of the masters that are asked for, by their names."""
        names = self._names
        if not all(isinstance(master, int | str) for master in masters):
            raise InputError(f"masters are names, or numbers from 1, not {masters!r}")
        given = (f"g[{m}]" if canonical and isinstance(m, int) else m for m in masters)
        positions = [names.find(m).position for m in given] or range(self._frame.size)
        return {f"g[{i + 1}]" if canonical else names.originals[i]: i for i in positions}

    def _evolution(self, points: Sequence[PointLike], digits: int) -> Evolution:
        if len(points) < 2:
            raise InputError("an evolution needs at least two points")
        digits, order = (
            checked_digits(digits, self._options.limits),
            max(0, self._order, *self._last["g"]),
        )
        if self._periods:
            moves = self._periods.evolution(self._frame.given_side, self._options.limits)
            own = [with_own_names(self._report, point) for point in points]
            return self._timed(lambda: moves.along(own, order, digits))
        path = self._path(points)
        return self._timed(lambda: self._routes.evolution(path, order, digits))

    def _sample(
        self, points: Sequence[PointLike], digits: int, name: str, shown: dict[str, int]
    ) -> Sample:
        """At the end of a path, where the masters that are shown must have limits."""
        digits, path = checked_digits(digits, self._options.limits), self._path(points, True)
        self._routes.require_regular_corners(path)
        *_, found = self._samples(path, digits, name, shown)
        if lacking := [title for title, i in shown.items() if found.values[name][i] is None]:
            advice = "; choose the others with --master" * (len(lacking) < len(shown))
            place = self._routes.singularity(path)
            raise InputError(f"{place}, where {', '.join(lacking)} has no finite limit{advice}")
        return found

    def _samples(self, path: Path, digits: int, name: str, shown: dict[str, int]) -> list[Sample]:
        def lacking(values: Values) -> list[int]:
            return [i for i in shown.values() if values[name][i] is None]

        evaluator = self._evaluator
        return self._timed(lambda: self._routes.samples(evaluator, path, digits, lacking))

    def _timed(self, work: Callable[[], T]) -> T:
        return timed(self._options.limits, work)

    def _path(self, given: Sequence[PointLike], infinite: bool = False) -> Path:
        if self._periods:
            raise InputError(
                "with periods, solve gives the evolution between two points; evolve gives values"
            )
        return self._routes.path([with_own_names(self._report, p) for p in given], infinite)

    def _write(self, folder: PathLike, files: dict[str, str]) -> None:
        stale = [writing.GINAC] if writing.FORM in files else []
        replace_files(folder, files, lambda _: stale)

    @cached_property
    def _routes(self) -> Routes:
        return _routes(self._result, self._report, self._frame)

    @cached_property
    def _evaluator(self) -> Evaluator:
        if free := self.free_constants:
            raise InputError(f"numbers need boundary conditions; none fixes c{list(free[0])}")
        return Evaluator(self._routes.moves, self._constants, self._last)

    @cached_property
    def _expansion(self) -> writing.Expansion:
        return self._timed(self._expand)

    def _expand(self) -> writing.Expansion:
        with Engines(self._options) as engines:
            form = engines.form("the expansion in eps")
            return self._with(expand(form, self._functions, self._constants, self._last["g"]))

    @property
    def _is_long(self) -> bool:
        return is_long(self._functions, self._constants, self._last["g"])

    def _files(self, terms: bool) -> dict[str, str]:
        constants, orders = self._constants, self._last["g"]
        if terms or not self._is_long:
            return self._expansion.files()
        low = min(c.valuation for c in constants)
        empty: list[Master] = [{k: [] for k in range(low, last + 1)} for last in orders]
        return self._timed(lambda: replace(self._with(empty), shared=constants).files())

    def _with(self, g: list[Master]) -> writing.Expansion:
        frame, last = self._frame, self._last
        low = min((k for orders in g for k in orders), default=0)
        t = matrix_laurent(frame.transformation, frame.ring.eps, max(last["f"]) - low + 1)
        comments = self._comments + self.notes
        return writing.Expansion(self._report, frame, self._functions, g, t, last, comments)

    @cached_property
    def _sympy(self) -> dict[str, list[dict[int, Any]]]:
        from canonica_cas.solution.writers.to_sympy import masters_in_sympy

        return masters_in_sympy(self._expansion, self._result._symbols)
