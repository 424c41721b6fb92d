"""The singular points on a line, and the centres of the discs that lead round them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from flint import acb, arb, ctx, fmpq_poly

from canonica_cas.algebra.polynomial import coefficients
from canonica_cas.algebra.ring import Factor
from canonica_cas.solution.numeric.precision import PrecisionError, magnitude
from canonica_cas.solution.points import polynomial_ball

REACH = 0.40625
"""A step is this much of the distance to the nearest pole, which makes the fewest terms in all."""
_GRID_BITS = 5
_ROUNDING_BITS = 16
# A pole is worth a detour if it is this much nearer to the real axis than to anything else.
_NEAR = 16


class Pole(NamedTuple):
    """``side`` is 1 or -1 for a real pole on the way that the path passes above or below.

    ``factor`` is the polynomial of which it is a root, if that is known.
    """

    position: acb
    side: int = 0
    factor: Factor | None = None


class _Detour(NamedTuple):
    """A tent over ``[left, right]`` with slopes of 45 degrees, kept below the ``obstacles``."""

    left: arb
    right: arb
    side: int
    obstacles: list[acb]

    def height(self, x: arb) -> arb:
        under = (abs(z.imag) / 2 + abs(x - z.real) for z in self.obstacles)
        return min(y.mid() for y in (x - self.left, self.right - x, *under)) * self.side


def roots(factor: Factor) -> list[acb]:
    """The roots of a polynomial in ``t``. The real ones have an imaginary part of exactly zero."""
    ring = factor.ring
    norm = coefficients(ring.norm(factor.poly)[0], 0)
    rational = fmpq_poly([c.leading_coefficient() if c else 0 for c in norm])
    with ctx.workprec(2 * ctx.prec):
        candidates: list[Any] = rational.complex_roots()
    found = [t for t, _ in candidates if polynomial_ball(ring, factor.poly, t).contains(0)]
    if len(found) != factor.degrees[0]:
        raise PrecisionError
    return found


def waypoints(poles: Sequence[Pole], start: arb, end: arb, is_centred: bool) -> Iterator[acb]:
    """Short dyadic points after ``start`` and up to ``end``, with a disc for each step.

    The centre of the disc is the middle of the step if it ``is_centred``, and else its start.
    The points follow a curve with slopes up to 1, and no pole lies between it and the real axis
    but those with a side. Each piece of it stays as far from the poles as the disc does, within
    a factor of 1.5, so the sheet is the right one.
    """
    detours = _detours(poles, start, end)
    positions = [pole.position for pole in poles]

    def fits(there: acb, slack: float = 1) -> bool:
        centre = (here + there) / 2 if is_centred else here
        reach = min(((centre - z).abs_lower() for z in positions), default=arb(4)) * REACH
        return abs(there - centre) < reach * slack

    here = acb(start)
    while here.real < end:
        length = (distance(here, positions) * (3 * REACH if is_centred else REACH)).mid()
        grid, there = arb((1, magnitude(length) - _GRID_BITS - is_centred)), acb(end)
        while not fits(there, 1.125 if there.real == end else 1):
            x = min(rounded(here.real + length, grid), end)
            y = next((d.height(x) for d in detours if d.left < x < d.right), arb(0))
            there, length = acb(x, rounded(y, grid)), length * 0.9375
        yield (here := there)


def distance(point: acb, positions: Sequence[acb]) -> arb:
    """A lower bound, far above the rounding of the points of the path."""
    least = min(((point - z).abs_lower() for z in positions), default=arb(4))
    if not least > abs(point) * arb(2) ** (_ROUNDING_BITS - ctx.prec):
        raise PrecisionError
    return least


def _detours(poles: Sequence[Pole], start: arb, end: arb) -> list[_Detour]:
    """One tent for each run of poles that are passed on the same side."""
    ends = [acb(start), acb(end)]

    def clearance(pole: Pole) -> arb:
        return distance(pole.position, [*ends, *(p.position for p in poles if p is not pole)])

    passed = []
    for pole in (p for p in poles if not (p.position.real < start or p.position.real > end)):
        z, side, _ = pole
        if not side and not abs(z.imag) > 4 * z.rad():
            raise PrecisionError
        if side or abs(z.imag) * _NEAR < clearance(pole):
            passed.append((z.real.mid(), side or (-1 if z.imag > 0 else 1), clearance(pole)))
    runs = [list(run) for _, run in groupby(sorted(passed), key=lambda item: item[1])]
    detours = []
    for n, run in enumerate(runs):
        (first, side, before), (last, _, after) = run[0], run[-1]
        left = (runs[n - 1][-1][0] + first) / 2 if n else start
        right = (last + runs[n + 1][0][0]) / 2 if n + 1 < len(runs) else end
        left = max(left.mid(), (first - before.max(last - first)).mid())
        right = min(right.mid(), (last + after.max(last - first)).mid())
        obstacles = [p.position for p in poles if p.position.imag * side > 0]
        detours.append(_Detour(left, right, side, obstacles))
    return detours


def rounded(x: arb, grid: arb) -> arb:
    """A multiple of ``grid`` next to ``x``."""
    return ((x / grid + 0.5).mid().floor() * grid).mid()
