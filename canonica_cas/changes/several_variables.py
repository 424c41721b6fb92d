"""Square roots in several variables, removed in turn, each by a change of one variable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.changes import covers
from canonica_cas.changes.change import Change

Radicand = tuple[Factor, ...]
"""The factors under one square root. A constant factor does not matter."""

_BEAM = 6
_MOST_STEPS = 8


@dataclass(frozen=True)
class _State:
    """The variables keep their names during the search; ``steps`` are the changes so far."""

    steps: tuple[tuple[int, Rational], ...]
    radicands: list[Radicand]
    letters: list[Factor]

    def after(self, v: int, image: Rational) -> _State:
        into = covers.within(image.ring, v, image)
        radicands = _distinct(_odd_part(into(_expanded(r))) for r in self.radicands)
        return _State(
            (*self.steps, (v, image)), radicands, covers.pulled_letters(self.letters, v, image)
        )

    def rank(self) -> tuple[int, int, int]:
        hard = sum(min(d for d in _degrees(r) if d) > 2 for r in self.radicands)
        return hard, len(self.radicands), covers.alphabet_cost(self.letters)


def rationalize(
    ring: Ring, radicands: Iterable[Radicand], letters: list[Factor]
) -> tuple[Change, list[Rational]]:
    """A change of variables, and the radicands that are left after it.

    One choice can spoil a later root, so a few of the best are followed side by side.
    """
    beam = [best := _State((), _distinct(radicands), letters)]
    for _ in range(_MOST_STEPS):
        if not best.radicands:
            break
        following = (
            state.after(v, image)
            for state in beam
            for radicand in state.radicands
            for v, image in _covers(radicand, state.letters)
        )
        beam = sorted(following, key=_State.rank)[:_BEAM]
        if not beam:
            break
        best = min(best, *beam, key=lambda state: (len(state.radicands), state.rank()))
    change = Change.identity(ring)
    for v, image in best.steps:
        change = covers.named(change, v, _by_position(image, change.target))
    return change, [_by_position(_expanded(r), change.target) for r in best.radicands]


def _by_position(value: Rational, ring: Ring) -> Rational:
    names = {name: Rational.symbol(ring, v) for v, name in enumerate(value.ring.variables)}
    return Substitution(value.ring, ring, names)(value)


def _covers(radicand: Radicand, letters: list[Factor]) -> Iterator[tuple[int, Rational]]:
    ring, value = radicand[0].ring, _expanded(radicand)
    for v, degree in enumerate(_degrees(radicand)):
        u, found = Rational.symbol(ring, v), []
        if degree == 1:  # a x + b = (h u)^2, up to a sign
            b, a = value.coefficients(v)
            halves = [
                {f: k // 2 for f, k in covers.divisor(c).items() if k > 1} for c in (a, b) if c
            ]
            scales = [
                Rational.number(ring, 1),
                a,
                *(Rational.product(ring, h) for h in halves if h),
            ]
            squares = [h * h * sign for h, sign in product(scales, (1, -1))]
            values = (covers.within(ring, v, p)(value) for p in covers.zeros(letters, v))
            squares += [at for at in values if at and not _odd_part(at)]
            found = [(square * u * u - b) / a for square in squares]
        elif degree == 2:
            for point in covers.spare_points(ring, letters, v):
                at = (
                    value.coefficients(v)[2]
                    if point is None
                    else covers.within(ring, v, point)(value)
                )
                if at and not _odd_part(at):
                    found.append(covers.conic(value, v, point))
        if found:
            ranked = sorted(found, key=lambda image: covers.cover_cost(letters, v, image))
            yield from (
                (v, image) for image in (covers.best_coordinate(letters, v, ranked[0]), *ranked[:3])
            )


def _expanded(radicand: Radicand) -> Rational:
    return Rational.product(radicand[0].ring, dict.fromkeys(radicand, 1))


def _degrees(radicand: Radicand) -> list[int]:
    return [sum(f.degrees[v] for f in radicand) for v in radicand[0].ring.axes]


def _odd_part(value: Rational) -> Radicand:
    return tuple(sorted(f for f, k in covers.divisor(value).items() if k % 2))


def _distinct(radicands: Iterable[Radicand]) -> list[Radicand]:
    return sorted({radicand for radicand in radicands if radicand})
