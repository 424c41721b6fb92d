"""Generic base points, and the lines and slices through them."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Restriction, restriction


class BasePoint(NamedTuple):
    """Integer values of the variables."""

    ring: Ring
    values: tuple[int, ...]

    def fixing(self, variables: Iterable[int]) -> Restriction:
        return restriction(self.ring, {v: self.values[v] for v in variables})

    def line(self, variable: int) -> Restriction:
        """Fix every variable but one."""
        return self.fixing(v for v in self.ring.axes if v != variable)

    def slice(self, variable: int) -> Restriction:
        """Fix the variables before one."""
        return self.fixing(range(variable))

    def crossings(self, factor: Factor, variable: int) -> list[Factor]:
        """The places at which the line of ``variable`` meets the zeros of ``factor``."""
        return sorted(f for f in self.line(variable).over(factor).den if f.variables)

    def is_generic(self, factors: Iterable[Factor]) -> bool:
        """Whether no factor vanishes here, and each line meets each in simple points of its own."""
        taken: set[Factor] = set()
        for factor in factors:
            if not self.fixing(self.ring.axes).polynomial(factor.poly):
                return False
            for v in factor.variables:
                places = self.crossings(factor, v)
                if sum(f.degrees[v] for f in places) != factor.degrees[v] or taken & {*places}:
                    return False
                if any(f.has_regulator != factor.has_regulator for f in places):
                    return False
                taken.update(places)
        return True


def generic_points(ring: Ring, factors: Iterable[Factor], seed: int) -> Iterator[BasePoint]:
    """An endless sequence of generic points, with coordinates that grow slowly."""
    varying = sorted({f for f in factors if f.variables})
    chance = random.Random(seed)
    for attempt in count():
        reach = 8 + 2 * attempt
        point = BasePoint(ring, tuple(chance.randint(2, reach) * (-1) ** v for v in ring.axes))
        if point.is_generic(varying):
            yield point


def regulator_values(ring: Ring) -> Iterator[Restriction]:
    """Restrictions to ``eps = eps0``. Physical systems degenerate at small positive fractions."""
    for n in count(2):
        yield restriction(ring, {ring.eps: n if n % 2 else -n})
