"""Limits in which several variables near their values, each far faster than the next."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.radicals import embedded
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import replacing
from canonica_cas.solution.frame import Leg
from canonica_cas.solution.iterated.laurent import laurent, valuation
from canonica_cas.solution.points import real_sign

Scale: TypeAlias = tuple[int, ...]
"""The powers of the small distances in a quantity. A larger scale is a smaller quantity."""


class Approach(NamedTuple):
    """``variable = value + sign u`` with a small ``u > 0``; the value may hold slower variables."""

    variable: int
    value: RationalFunction
    sign: int


Limit: TypeAlias = Sequence[Approach]
"""The fastest variable first."""


def at_base(legs: Sequence[Leg], ring: Ring | None = None) -> list[Approach]:
    """How the legs leave the base; ``ring`` may be their own without its roots."""
    return [
        Approach(x.variable, embedded(x.origin, ring or x.form.ring), x.direction) for x in legs
    ]


def arrival(leg: Leg, goal: RationalFunction, slower: Limit = ()) -> Approach:
    """How a leg nears its goal: from the side of the base, if there is such a side."""
    if not (length := leg.local(goal)):
        return Approach(leg.variable, goal, leg.direction)
    sign = real_sign(leading(length, slower)[1]) or 1
    return Approach(leg.variable, goal, -sign * leg.direction)


def leading_matrix(matrix: Matrix, limit: Limit) -> tuple[Scale, Matrix]:
    """The scale of the largest entries, and their coefficients."""
    leads = [(i, j, *leading(value, limit)) for i, j, value in matrix.entries()]
    scale = min((s for _, _, s, _ in leads), default=(0,) * len(limit))
    largest = ((i, j, c) for i, j, s, c in leads if s == scale)
    return scale, Matrix.from_entries(matrix.ring, matrix.shape, largest)


def leading(value: RationalFunction, limit: Limit) -> tuple[Scale, RationalFunction]:
    """The scale and the coefficient of the leading term, for a value that is not zero."""
    scale = []
    for v, goal, sign in limit:
        near = goal + RationalFunction.symbol(value.ring, v) * sign
        value = replacing(value.ring, {v: near})(value)
        scale.append(valuation(value, v))
        value = laurent(value, v, scale[-1] + 1)[scale[-1]]
    return tuple(scale), value
