"""``dU/dt = eps sum_p A_p / (t - p) U`` from 0 to 1, by series in ball arithmetic.

Every ball contains the true value: the tails of the series are bounded by a majorant.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from math import ceil, log, prod
from typing import Any, NamedTuple, TypeAlias, TypeVar

from flint import acb, acb_poly, arb, ctx

from canonica_cas.errors import Reason, UndecidedError

Sparse: TypeAlias = list[dict[int, Any]]
"""A matrix of balls or of series, by rows. What is absent is exactly zero."""
Orders: TypeAlias = list[Sparse]
"""``sum_k eps^k U_k``, truncated."""
Value = TypeVar("Value")

# The radius of a disc is this much of the distance to the nearest pole.
_STEP = 0.34375
# Cauchy's estimate of a tail is taken on a circle of this much of that distance.
_CIRCLE = 0.9375
_GUARD_BITS = 64
_ROUNDING_BITS = 16
_ATTEMPTS = 7


class PrecisionError(ArithmeticError):
    """The working precision cannot tell two points apart."""


class Pole(NamedTuple):
    """``side`` is 1 or -1 for a pole between 0 and 1 that the path passes above or below."""

    position: acb
    residue: Sparse
    side: int = 0


def to_digits(
    digits: int, compute: Callable[[], Value], balls: Callable[[Value], Iterable[acb]]
) -> Value:
    """Repeat a computation with more precision until its balls are good to ``digits``.

    A ball around zero passes with a radius under ``10^-(digits + 10)``.
    """
    bits = ceil(digits * log(10, 2)) + _GUARD_BITS
    for _ in range(_ATTEMPTS):
        with ctx.workprec(bits):
            try:
                value = compute()
            except PrecisionError:
                pass
            else:
                parts = (part for ball in balls(value) for part in (ball.real, ball.imag))
                tolerance = arb(10) ** -(digits + 3)
                if all(x.rad() < tolerance * (1e-7 if x.contains(0) else abs(x)) for x in parts):
                    return value
        bits += max(bits // 2, _GUARD_BITS)
    cause = f"{digits} digits were not reached: the path comes too close to a singularity"
    raise UndecidedError(Reason("precision", cause))


def transport(
    poles: Sequence[Pole],
    size: int,
    order: int,
    at_start: Sparse | None = None,
    at_end: Sparse | None = None,
    real: bool = False,
) -> Orders:
    """``U(1)``, where ``U(0) = 1``. ``real`` promises that the equation is real.

    With residues at the ends, ``U ~ t^(eps A_0)`` at 0 and ``U ~ (1 - t)^(eps A_1) U(1)`` at 1.
    Discs cover the way. A pole on it has a disc of its own, and its side only decides a phase.
    """
    first = [Pole(acb(0), at_start)] if at_start else []
    last = [Pole(acb(1), at_end)] if at_end else []
    everywhere = [*poles, *first, *last]
    crossed = sorted((p for p in poles if p.side), key=lambda p: p.position.real.mid())
    one = identity(size, order)
    here, total = acb(0), one

    def advance(goal: acb) -> Orders:
        moved = total
        for centre, radius in _discs(here, goal, everywhere):
            behind, ahead = _series(centre, radius, everywhere, one, None, real)
            moved = product(ahead, product(_inverse(behind), moved))
        return moved

    for pole in [*first, *crossed, *last]:
        others = [p for p in everywhere if p is not pole]
        radius = acb((_distance(pole.position, others).min(arb(1)) * _STEP).mid())
        behind, ahead = _series(pole.position, radius, others, one, pole.residue, real)
        if first and pole is first[0]:
            total = product(ahead, power(pole.residue, radius.log(), order))
        else:
            total = product(_inverse(behind), advance(pole.position - radius))
            if not pole.side:
                return product(power(pole.residue, -radius.log(), order), total)
            turn = acb(0, -pole.side * arb.pi())
            total = product(ahead, product(power(pole.residue, turn, order), total))
        here = pole.position + radius
    return advance(acb(1))


def identity(size: int, order: int) -> Orders:
    return [[{i: acb(1)} if k == 0 else {} for i in range(size)] for k in range(order + 1)]


def product(left: Orders, right: Orders) -> Orders:
    """The product of two series, as far as the second goes."""
    return [_products((left[m], right[k - m]) for m in range(k + 1)) for k in range(len(right))]


def power(residue: Sparse, logarithm: acb, order: int) -> Orders:
    """``exp(eps A logarithm)``."""
    orders = identity(len(residue), 0)
    for k in range(1, order + 1):
        orders.append(_products([(_scaled(residue, logarithm / k), orders[-1])]))
    return orders


def _series(
    centre: acb, radius: acb, poles: Sequence[Pole], one: Orders, own: Sparse | None, real: bool
) -> tuple[Orders, Orders]:
    """``P(centre -+ radius)`` for the solution ``P(t) (t - centre)^(eps A)``, ``P(centre) = 1``.

    In ``s = (t - centre) / radius``, ``P_k' = B P_(k-1) + [A, P_(k-1)] / s``. If ``B`` has no
    pole within ``R``, ``(2 |A| - log(1 - s/R) sum |A_p|)^k`` majorizes ``P_k``.
    """
    if not poles:
        return one, one
    circle = (_distance(centre, poles) / radius.abs_upper()).lower() * _CIRCLE
    if not circle > 2:
        raise PrecisionError
    growth = 2 * _norm(own or []) - arb(1 - _CIRCLE).log() * sum(_norm(p.residue) for p in poles)
    # Rounding costs some bits in any case, so the tails need not be smaller than that.
    needed = (ctx.prec - _ROUNDING_BITS) * log(2) + (len(one) - 1) * (1 + growth).log()
    terms = ceil(float(needed / circle.log())) + 1
    tail = circle**-terms / (1 - 1 / circle)
    ratios = [radius / (pole.position - centre) for pole in poles]
    numerators, reciprocals = _kernel(poles, ratios, terms, real)

    behind, ahead = one[:1], one[:1]
    series: Sparse = [{i: acb_poly([1])} for i in range(len(numerators))]
    for k in range(1, len(one)):
        slopes = [
            {j: p.truncate(terms) * reciprocal for j, p in row.items()}
            for row, reciprocal in zip(_products([(numerators, series)]), reciprocals, strict=True)
        ]
        if own and k > 1:
            over_s = [{j: p.right_shift(1) for j, p in row.items()} for row in series]
            slopes = _products([(own, over_s), (over_s, _scaled(own, acb(-1)))], slopes)
        series = [{j: p.truncate(terms - 1).integral() for j, p in row.items()} for row in slopes]
        bound = arb(0, (tail * growth**k).upper())
        error = acb(bound, 0 if real else bound)
        for found, s in (behind, -1), (ahead, 1):
            found.append([{j: p(s) + error for j, p in row.items()} for row in series])
    return behind, ahead


def _kernel(
    poles: Sequence[Pole], ratios: Sequence[acb], terms: int, real: bool
) -> tuple[Sparse, list[acb_poly]]:
    """``sum_p A_p / (s - 1/ratio_p)``, each row as short polynomials times one long series.

    That takes one product of long series for an entry of ``B P``, instead of one for each summand.
    """

    def kept(poly: acb_poly) -> acb_poly:
        return acb_poly([x.real for x in poly.coeffs()]) if real else poly

    @cache
    def fraction(present: tuple[int, ...]) -> tuple[list[acb_poly], acb_poly]:
        if not present:
            return [], acb_poly([1])
        (cofactors, reciprocal), ratio = fraction(present[:-1]), ratios[present[-1]]
        last = prod((acb_poly([1, -ratios[p]]) for p in present[:-1]), start=acb_poly([-ratio]))
        cofactors = [cofactor * acb_poly([1, -ratio]) for cofactor in cofactors]
        return [*cofactors, last], (reciprocal * geometric[present[-1]]).truncate(terms)

    geometric = [acb_poly([ratio**m for m in range(terms)]) for ratio in ratios]
    numerators, reciprocals = [], []
    for i in range(len(poles[0].residue)):
        present = tuple(p for p, pole in enumerate(poles) if pole.residue[i])
        cofactors, reciprocal = fraction(present)
        weights = [dict(enumerate(map(kept, cofactors)))]
        numerators += _products([(weights, [poles[p].residue[i] for p in present])])
        reciprocals.append(kept(reciprocal))
    return numerators, reciprocals


def _discs(start: acb, goal: acb, poles: Sequence[Pole]) -> Iterator[tuple[acb, acb]]:
    """Centres and signed radii of touching discs between two real points, clear of the poles."""
    while not (goal - start).is_zero():
        radius = (goal - start) / 2
        reach = _distance(start, poles) * _STEP / (1 - _STEP)
        whole = abs(radius).mid() <= reach
        if not whole:
            radius = acb(reach.mid() * (1 if radius.real > 0 else -1))
        while abs(radius).mid() > (_distance(start + radius, poles) * _STEP).mid():
            radius, whole = (radius * 0.875).mid(), False
        yield start + radius, radius
        if whole:
            return
        start += 2 * radius


def _distance(point: acb, poles: Sequence[Pole]) -> arb:
    """A lower bound, far above the rounding of the points of the path."""
    least = min(((point - pole.position).abs_lower() for pole in poles), default=arb(4))
    if not least > arb(2) ** (_ROUNDING_BITS - ctx.prec):
        raise PrecisionError
    return least


def _inverse(orders: Orders) -> Orders:
    found = orders[:1]
    for k in range(1, len(orders)):
        rest = _products((orders[m], found[k - m]) for m in range(1, k + 1))
        found.append(_scaled(rest, acb(-1)))
    return found


def _products(pairs: Iterable[tuple[Sparse, Sparse]], total: Sparse | None = None) -> Sparse:
    """The sum of the products, which is added to ``total`` in place."""
    total = total or []
    for left, right in pairs:
        total = total or [{} for _ in left]
        for row, entries in zip(total, left, strict=True):
            for k, a in entries.items():
                for j, b in right[k].items():
                    row[j] = row[j] + a * b if j in row else a * b
    return total


def _scaled(matrix: Sparse, factor: acb) -> Sparse:
    return [{j: value * factor for j, value in row.items()} for row in matrix]


def _norm(matrix: Sparse) -> arb:
    sums = (sum((abs(value) for value in row.values()), arb(0)).upper() for row in matrix)
    return max(sums, default=arb(0))
