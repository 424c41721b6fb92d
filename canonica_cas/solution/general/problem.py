"""From the start of a path to some points on it: the masters, or the matrix of their evolution."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import NamedTuple, TypeAlias

from flint import acb, arb, ctx, fmpq

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.solution.boundary.conditions import Condition
from canonica_cas.solution.general.ball_series import (
    UNNEEDED,
    ZERO,
    BallSeries,
    Precisions,
    Table,
)
from canonica_cas.solution.general.behaviours import Behaviours, Leading
from canonica_cas.solution.general.frobenius import integer_gap
from canonica_cas.solution.general.line import SystemOnLine
from canonica_cas.solution.general.singular_end import SingularEnd
from canonica_cas.solution.general.singular_start import Demand, SingularStart, given_values
from canonica_cas.solution.numeric.precision import to_digits
from canonica_cas.solution.numeric.transport import first_step
from canonica_cas.solution.points import Point, Side, point_text

Masters: TypeAlias = list[dict[int, BallSeries] | None]
"""A row for each master, or None for one that has no limit."""

_SPARE_ORDERS = 4
_PLANNING_BITS = 256
# The bound on a single solution loses a few bits in each step, and that on a matrix fewer.
_GUARD_BITS, _MATRIX_GUARD_BITS = 96, 72


class Quotient(NamedTuple):
    """A master of the input, divided by the product of some roots."""

    master: int
    roots: tuple[int, ...]


@dataclass(frozen=True)
class Problem:
    """``system`` is rational, and holds for the ``quotients``. Without conditions, ``U`` is wanted.

    ``symbols`` are what a value may hold, and ``names`` those of the input's masters.
    """

    system: System
    quotients: Sequence[Quotient]
    radicands: Sequence[RationalFunction]
    names: Sequence[str]
    symbols: dict[str, RationalFunction]
    conditions: Sequence[Condition]
    side: Side
    order: int
    digits: int

    def solved(self, corners: Sequence[Point], ends: Sequence[Point]) -> list[Masters]:
        """At each of the ``ends``, which follow each other on a ray from the last corner."""
        with ctx.workprec(_PLANNING_BITS):
            stops = list(self._stops(corners, ends))
        wanted = stops[len(corners) - 1 :]

        def compute() -> list[Masters]:
            for stop in stops:
                stop.wanted = [UNNEEDED] * self.system.size
            for stop in wanted:
                for k in self.outputs:
                    stop.wanted[k] = self.order + 1
            for stop in reversed(stops):
                stop.plan()
            for stop in stops:
                stop.reach()
            return [stop.masters() for stop in wanted]

        def balls(found: list[Masters]) -> Iterator[acb]:
            rows = (row for masters in found for row in masters if row)
            return (c for row in rows for x in row.values() for c in x.terms.values())

        guard = _GUARD_BITS if self.conditions else _MATRIX_GUARD_BITS
        return to_digits(self.digits, compute, balls, guard)

    def _stops(self, corners: Sequence[Point], ends: Sequence[Point]) -> Iterator[_Stop]:
        """The way goes on from the last stop that is not singular."""
        before = None
        for n, point in enumerate([*corners[1:], *ends], 1):
            start = before.point if before else corners[0]
            line = SystemOnLine(self.system, self.radicands, start, point, self.side)
            if before and line.is_singular(0):
                raise InputError(f"the corner {point_text(start)} of the path is singular")
            if n < len(corners) and line.is_singular(1):
                raise InputError(f"the corner {point_text(point)} of the path is singular")
            yield (stop := _Stop(self, line, before or _Start(self, line, start), point))
            before = before if stop.end else stop

    @cached_property
    def outputs(self) -> list[int]:
        """For each master, the position of one of its quotients."""
        masters = [quotient.master for quotient in self.quotients]
        return [masters.index(i) for i in range(len(self.names))]

    def powers(self, root_powers: Sequence[fmpq]) -> list[fmpq]:
        """How each quotient behaves if its master has a finite limit."""
        return [-sum((root_powers[r] for r in q.roots), fmpq(0)) for q in self.quotients]

    def divisors(self, roots: Sequence[acb]) -> list[acb]:
        return [prod((roots[r] for r in q.roots), start=acb(1)) for q in self.quotients]


class _Stop:
    """A point of the path, with the line that leads to it from ``before``.

    ``plan`` passes the orders that are wanted back along the path, and ``reach`` finds the values.
    """

    def __init__(
        self, problem: Problem, line: SystemOnLine, before: _Stop | _Start, point: Point
    ) -> None:
        self.problem, self.line, self.before, self.point = problem, line, before, point
        self.end: SingularEnd | None = None
        if line.is_singular(1):
            powers = problem.powers(line.root_powers(1))
            with _concerning("the end", point):
                self.end = SingularEnd(line.backwards, {k: powers[k] for k in problem.outputs})
        self.wanted: list[int] = []

    def plan(self) -> None:
        line, poles = self.line, self.line.poles()
        self.first = first_step(poles, 0) if line.is_singular(0) else arb(0)
        self.gap = first_step(poles, 1) if self.end else arb(0)
        self.at_last = self.end.needed(self.gap, self.wanted) if self.end else self.wanted
        self.at_first = line.needed(self.first, 1 - self.gap, self.at_last)
        if isinstance(self.before, _Stop):
            self.before.wanted = list(map(max, self.before.wanted, self.at_first))

    def reach(self) -> None:
        if isinstance(self.before, _Stop):
            values, roots = self.before.values, self.before.roots
        else:
            values, roots = self.before.at(self.first, self.at_first), self.line.principal_roots()
        self.values: Table = self.line.carried(values, self.first, 1 - self.gap, self.at_last)
        self.roots: list[acb] = self.line.continued_roots(roots)

    def masters(self) -> Masters:
        problem, rows = self.problem, Masters(self.values)
        if self.end:
            rows = self.end.limits(self.gap, self.values, self.wanted, problem.digits)
        divisors, end = problem.divisors(self.roots), problem.order + 1
        return [
            row and {j: BallSeries.total([x * divisors[k]], end) for j, x in row.items()}
            for k, row in ((k, rows[k]) for k in problem.outputs)
        ]


class _Start:
    """The quotients at the start of the path, or at a first step from a singular one."""

    def __init__(self, problem: Problem, line: SystemOnLine, point: Point) -> None:
        self.problem, self.line, self.point = problem, line, point
        self.singular: SingularStart | None = None
        if not line.is_singular(0):
            return
        with _concerning("the start", point):
            if not problem.conditions:
                raise InputError("it needs conditions on the behaviour of the masters")
            names = [problem.names[quotient.master] for quotient in problem.quotients]
            self.singular = SingularStart(line.a, self._demands(_SPARE_ORDERS), names)

    def at(self, t: arb, wanted: Precisions) -> Table:
        problem = self.problem
        if self.singular:
            with _concerning("the start", self.point):
                return self.singular.at(t, self._leading_terms, wanted, problem.digits)
        if problem.conditions:
            return self._expanded(self._values, wanted)
        pairs = zip(problem.quotients, problem.divisors(self.line.principal_roots()), strict=True)
        return [{quotient.master: BallSeries({0: 1 / x})} for quotient, x in pairs]

    def _leading_terms(self, wanted: Precisions) -> Table:
        return self._expanded(lambda demands: [x for d in demands for x in given_values(d)], wanted)

    def _expanded(
        self, select: Callable[[list[Demand]], list[BallSeries]], wanted: Precisions
    ) -> Table:
        """The values, with functions expanded until they reach as far as wanted, or as given."""
        length, known = max(0, self.problem.order) + _SPARE_ORDERS, None
        while True:
            values = select(self._demands(length))
            before, known = known, list(map(min, (x.precision for x in values), wanted))
            if known in (before, list(wanted)):
                return [{0: x} for x in values]
            length += max(end - k for end, k in zip(wanted, known, strict=True))

    def _values(self, demands: Sequence[Demand]) -> list[BallSeries]:
        """At a regular start."""
        found: dict[int, BallSeries] = {}
        for master, behaviour, _, text in demands:
            if behaviour is None:
                continue
            [(exponent, [value, *logarithms]), *others] = behaviour
            power = integer_gap(exponent, exponent * 0)
            if logarithms or others or power is None or power < 0:
                raise InputError(f"{text!r} is singular at the start, which is regular")
            if master in found:
                raise InputError(f"the condition {text!r} gives a master its second value")
            found[master] = ZERO if power else value
        quotients = enumerate(self.problem.quotients)
        if absent := [self.problem.names[q.master] for k, q in quotients if k not in found]:
            raise InputError(f"no condition gives the value of {', '.join(dict.fromkeys(absent))}")
        return [found[k] for k in range(len(found))]

    def _demands(self, length: int) -> list[Demand]:
        problem, line, found = self.problem, self.line, []
        reader = Behaviours(problem.symbols, line.along, problem.side, length)
        powers = problem.powers(line.root_powers(0))
        divisors = problem.divisors(line.principal_roots())
        for condition in problem.conditions:
            with condition.named_in_errors():
                value = None if condition.kind == "regular" else reader.read(condition.value)
                masters = {master.position for master in condition.masters}
                for k in (k for k, q in enumerate(problem.quotients) if q.master in masters):
                    over = [Leading(reader.zero + powers[k], [BallSeries({0: 1 / divisors[k]})])]
                    terms = None if value is None else reader.product(value, over)
                    found.append(Demand(k, terms, powers[k], condition.text))
        return found


@contextmanager
def _concerning(role: str, point: Point) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{role} {point_text(point)} is singular, and {error}") from None
