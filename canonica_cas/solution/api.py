"""``solve`` and its ``Solution``; docs/how-to/solve.md describes them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from flint import acb, acb_mat

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.engines import Engines
from canonica_cas.errors import InputError
from canonica_cas.results.report import Report
from canonica_cas.results.result import Result
from canonica_cas.runtime.files import replace_files
from canonica_cas.runtime.limits import LimitError, Limits, time_limited, timed
from canonica_cas.runtime.options import Options, PathLike
from canonica_cas.solution.boundary.conditions import Condition
from canonica_cas.solution.boundary.elimination import boundary_constants
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.expansion import Functions, expand, last_orders
from canonica_cas.solution.iterated.laurent import Series, matrix_laurent
from canonica_cas.solution.numeric import evaluation as numerics
from canonica_cas.solution.points import (
    Point,
    PointLike,
    exact_text,
    field_with,
    read_points,
    with_own_names,
)
from canonica_cas.solution.writers import files as writing
from canonica_cas.solution.writers import plotting
from canonica_cas.solution.writers.dialects import Mathematica

T = TypeVar("T")

_PLOT_DIGITS = 6


@time_limited
def solve(
    result: Result | PathLike,
    order: int,
    *,
    original: bool = False,
    conditions: str | Sequence[str] = (),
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
    result = result if isinstance(result, Result) else Result.load(result)
    report = result._report.readable()
    if report.ring.functions:
        raise InputError("solve takes no result with periods; evolve gives numbers for its system")
    given = [conditions] if isinstance(conditions, str) else conditions
    texts = [with_own_names(report, condition) for condition in given]
    base, side = with_own_names(report, base), with_own_names(report, side)
    read = [Condition.read(condition, result.size) for condition in texts]
    _refuse_replaced(report, base, side, *(condition.place for condition in read))
    field = field_with(NumberField((-1,) if read else ()), map(exact_text, texts))
    frame = Frame.of(report, base, side, field)
    last, chosen = last_orders(frame, order, original), Functions.chosen(frame, functions)
    spell = Mathematica(report, frame.ring, chosen).constant
    constants = boundary_constants(frame, read, last["g"], spell, limits)
    comments = [f"With {' '.join(condition.text.split())}" for condition in read]
    options = Options(form=form, limits=limits)
    return Solution(result, report, frame, chosen, constants, order, last, comments, options)


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """The masters of a canonical system. FORM expands them when they are first asked for."""

    _result: Result
    _report: Report
    _frame: Frame
    _functions: Functions
    _constants: list[Series]
    _order: int
    _last: dict[str, list[int]]
    _comments: list[str]
    _options: Options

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
    def masters(self) -> list[dict[int, Any]]:
        """For each original master, its Laurent coefficients in SymPy by order."""
        return self._sympy["f"]

    @property
    def canonical(self) -> list[dict[int, Any]]:
        """For each canonical master, its Laurent coefficients in SymPy by order."""
        return self._sympy["g"]

    def write(self, folder: PathLike) -> None:
        """Write the solution for FORM, Mathematica and GiNaC."""
        self._write(folder, self._expansion.files())

    def evolution(self, *path: PointLike, digits: int = 30) -> list[acb_mat]:
        """``U_k`` with ``g(last) = sum_k eps^k U_k g(first)``, straight from point to point."""
        if len(path) < 2:
            raise InputError("an evolution needs at least two points")
        form, digits = self._report.gauge.form, checked_digits(digits, self._options.limits)
        order = max(0, self._order, *self._last["g"])
        points, side = self._points(form.ring, path), self._frame.side
        return self._timed(lambda: numerics.evolution(form, points, side, order, digits))

    def evaluate(
        self, point: PointLike, *, digits: int = 30, canonical: bool = False
    ) -> list[dict[int, acb]]:
        """For each master, its Laurent coefficients at a point, as balls by order."""
        return self._values(point, digits)["g" if canonical else "f"]

    def plot(
        self,
        start: PointLike,
        end: PointLike,
        file: PathLike | None = None,
        *,
        masters: Sequence[int] = (),
        samples: int = 101,
        canonical: bool = False,
    ) -> Any:
        """A matplotlib figure of masters, counted from 1, along a line; saved to ``file``."""
        size, name = self._frame.size, "g" if canonical else "f"
        if samples < 2 or not all(1 <= i <= size for i in masters):
            raise InputError(f"a plot needs at least 2 samples, and masters from 1 to {size}")
        figure = plotting.new_figure()
        first, second = self._points(self._frame.ring, [start, end])
        values = self._timed(lambda: self._evaluator.along(first, second, samples, _PLOT_DIGITS))
        curves = {
            f"{name}[{i}]": [v[name][i - 1] if v else None for v in values]
            for i in masters or range(1, size + 1)
        }
        plotting.draw(figure, first, second, curves)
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
        }
        return "\n".join(["Solved.", *(f"  {label:<9} {value}" for label, value in lines.items())])

    def __repr__(self) -> str:
        return f"<Solution for {self._frame.size} masters through eps^{self._order}>"

    def _values(self, point: PointLike, digits: int) -> dict[str, numerics.Values]:
        digits = checked_digits(digits, self._options.limits)
        [place] = self._points(self._frame.ring, [point])
        return self._timed(lambda: self._evaluator.at(place, digits))

    def _timed(self, work: Callable[[], T]) -> T:
        return timed(self._options.limits, work)

    def _points(self, ring: Ring, given: Sequence[PointLike]) -> list[Point]:
        given = [with_own_names(self._report, point) for point in given]
        _refuse_replaced(self._report, *given)
        return read_points(ring, given)

    def _write(self, folder: PathLike, files: dict[str, str]) -> None:
        stale = [writing.GINAC] if writing.FORM in files else []
        replace_files(folder, files, lambda _: stale)

    @cached_property
    def _evaluator(self) -> numerics.Evaluator:
        if free := self.free_constants:
            raise InputError(f"numbers need boundary conditions; none fixes c{list(free[0])}")
        return numerics.Evaluator(self._frame, self._constants, self._last)

    @cached_property
    def _expansion(self) -> writing.Expansion:
        return self._timed(self._expand)

    def _expand(self) -> writing.Expansion:
        frame, last = self._frame, self._last
        with Engines(self._options) as engines:
            form = engines.form("the expansion in eps")
            g = expand(form, self._functions, self._constants, last["g"])
        low = min((k for orders in g for k in orders), default=0)
        t = matrix_laurent(frame.transformation, frame.ring.eps, max(last["f"]) - low + 1)
        comments = self._comments + self.notes
        return writing.Expansion(self._report, frame, self._functions, g, t, last, comments)

    @cached_property
    def _sympy(self) -> dict[str, list[dict[int, Any]]]:
        from canonica_cas.solution.writers.to_sympy import masters_in_sympy

        return masters_in_sympy(self._expansion, self._result._symbols)


def _refuse_replaced(report: Report, *places: object) -> None:
    """A value of a replaced variable has several preimages, and only the user knows the sheet."""
    ring = report.ring
    # Of a mapping only the keys are names.
    texts = [",".join(map(str, p)) if isinstance(p, Mapping) else str(p) for p in places if p]
    for old, new in report.substitutions.items():
        name = re.compile(rf"(?<![^\W\d]){re.escape(old)}(?!\w)")
        if old not in ring.names and any(map(name.search, texts)):
            advice = f"name places in {', '.join(ring.variables)}"
            raise InputError(f"transform has replaced {old} by {text(new)}: {advice}")


def checked_digits(digits: int, limits: Limits) -> int:
    if not isinstance(digits, int) or digits < 1:
        raise InputError(f"digits must be a positive integer, not {digits!r}")
    if digits > limits.digits:
        raise LimitError(limits, "digits")
    return digits
