"""Square roots in several variables, removed in turn, each by a change of one variable.

A radicand of degree one or two in some variable defines a line or a conic, which has a rational
parametrization. That changes the other radicands, so a beam search looks for a good sequence.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.variables import covers
from canonica_cas.variables.alphabets import Alphabets, alphabet_cost, cheapest
from canonica_cas.variables.budget import ExhaustedError
from canonica_cas.variables.change import Change

Radicand = tuple[Factor, ...]
"""The factors under one square root. A constant factor does not matter."""

_BEAM_WIDTH = 6
_MOST_STEPS = 8


@dataclass(frozen=True)
class Rationalization:
    """``left`` are the radicands after the change. A search that ran out of budget is ``cut``."""

    change: Change
    left: list[Radicand]
    cut: bool


def rationalize(
    ring: Ring, radicands: Iterable[Radicand], letters: list[Factor], alphabets: Alphabets
) -> Rationalization:
    """The change of variables that leaves the fewest radicands."""
    best, cut = _State(alphabets, (), _distinct(radicands), letters), False
    try:
        for better in _improvements(best):
            best = better
    except ExhaustedError:
        cut = True
    change = Change.identity(ring)
    for v, image in best.steps:
        change = covers.named(change, v, image)
    left = [tuple(covers.renamed_factor(f, change.target) for f in r) for r in best.radicands]
    return Rationalization(change, left, cut)


@dataclass(frozen=True)
class _State:
    """The variables keep their names during the search; ``steps`` are the changes so far."""

    alphabets: Alphabets
    steps: tuple[tuple[int, RationalFunction], ...]
    radicands: list[Radicand]
    letters_before_last_step: list[Factor]

    @cached_property
    def letters(self) -> list[Factor]:
        before = self.letters_before_last_step
        return self.alphabets.pulled_letters(before, *self.steps[-1]) if self.steps else before

    def after(self, v: int, image: RationalFunction) -> _State:
        pulled = (self.alphabets.pulled(_expanded(r), v, image) for r in self.radicands)
        radicands = _distinct(map(self._odd_part, pulled))
        return _State(self.alphabets, (*self.steps, (v, image)), radicands, self.letters)

    def difficulty(self) -> tuple[int, ...]:
        hard = sum(min(d for d in _degrees(r) if d) > 2 for r in self.radicands)
        return hard, len(self.radicands)

    def rank(self) -> tuple[int, ...]:
        return *self.difficulty(), alphabet_cost(self.letters)

    def following(self) -> Iterator[_State]:
        """The states after the best few changes that remove one of the radicands."""
        alphabets, letters = self.alphabets, self.letters
        for radicand in self.radicands:
            for v, degree in enumerate(_degrees(radicand)):
                make = {1: self._linear_covers, 2: self._conics}.get(degree)
                if found := make and make(_expanded(radicand), v):
                    ranked = sorted(found, key=lambda x: alphabets.cover_cost(letters, v, x))
                    for image in alphabets.best_coordinate(letters, v, ranked[0]), *ranked[:3]:
                        yield self.after(v, image)

    def _linear_covers(self, value: RationalFunction, v: int) -> list[RationalFunction]:
        """``a x + b = (h u)^2``, up to a sign."""
        ring, (b, a) = value.ring, value.coefficients(v)
        divisors = (self.alphabets.divisor(c) for c in (a, b) if c)
        halves = [{f: k // 2 for f, k in divisor.items() if k > 1} for divisor in divisors]
        scales = [RationalFunction.number(ring, 1), a]
        scales += (RationalFunction.product(ring, h) for h in halves if h)
        squares = [h * h * sign for h, sign in product(scales, (1, -1))]
        values = (self.alphabets.pulled(value, v, p) for p in covers.zeros(self.letters, v))
        squares += filter(self._is_square, values)
        return [(square * RationalFunction.symbol(ring, v) ** 2 - b) / a for square in squares]

    def _conics(self, value: RationalFunction, v: int) -> list[RationalFunction]:
        def at(point: covers.Point) -> RationalFunction:
            if point is None:
                return value.coefficients(v)[2]
            return self.alphabets.pulled(value, v, point)

        points = covers.spare_points(value.ring, self.letters, v)
        return [covers.conic(value, v, point) for point in points if self._is_square(at(point))]

    def _is_square(self, value: RationalFunction) -> bool:
        return bool(value) and not self._odd_part(value)

    def _odd_part(self, value: RationalFunction) -> Radicand:
        return tuple(sorted(f for f, k in self.alphabets.divisor(value).items() if k % 2))


def _improvements(start: _State) -> Iterator[_State]:
    """The best state after each step. Roots that resist as a whole are then taken apart."""
    best = start
    for best in _search(start):
        yield best
    for parts in _unconnected_parts, _single_factors:
        radicands = _distinct(part for radicand in best.radicands for part in parts(radicand))
        if radicands == best.radicands:
            continue
        start = best
        for apart in _search(_State(start.alphabets, (), radicands, start.letters)):
            whole = start
            for step in apart.steps:
                whole = whole.after(*step)
            if len(whole.radicands) < len(best.radicands):
                yield (best := whole)


def _search(best: _State) -> Iterator[_State]:
    """One choice can spoil a later root, so a few of the best are followed side by side."""
    beam = [best]
    for _ in range(_MOST_STEPS):
        following = [later for state in beam for later in state.following()]
        if not (beam := cheapest(following, _BEAM_WIDTH, _State.rank, _State.difficulty)):
            return
        yield (best := min(best, *beam, key=lambda state: (len(state.radicands), state.rank())))
        if not best.radicands:
            return


def _unconnected_parts(radicand: Radicand) -> list[Radicand]:
    """The smallest groups of factors that have no variable in common."""
    parts: list[Radicand] = []
    for factor in radicand:
        met = [p for p in parts if any({*f.variables} & {*factor.variables} for f in p)]
        joined = tuple(sorted([factor, *(f for part in met for f in part)]))
        parts = [*(part for part in parts if part not in met), joined]
    return parts


def _single_factors(radicand: Radicand) -> list[Radicand]:
    return [(factor,) for factor in radicand]


def _expanded(radicand: Radicand) -> RationalFunction:
    return RationalFunction.product(radicand[0].ring, dict.fromkeys(radicand, 1))


def _degrees(radicand: Radicand) -> list[int]:
    return [sum(f.degrees[v] for f in radicand) for v in radicand[0].ring.axes]


def _distinct(radicands: Iterable[Radicand]) -> list[Radicand]:
    return sorted({radicand for radicand in radicands if radicand})
