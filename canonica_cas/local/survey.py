"""The singular places of a block and its exponents there, without transforming it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.slices import BasePoint, generic_points
from canonica_cas.equations.one_forms import Radicand
from canonica_cas.equations.system import System
from canonica_cas.local.exponents import Exponents
from canonica_cas.local.lattices import Lattice, at_infinity
from canonica_cas.local.obstacles import BadExponents, Line, ObstacleError


@dataclass(frozen=True, eq=False, repr=False)
class Singularity:
    """Where ``factor`` vanishes, or where ``variable`` is infinite if it is None.

    On the line of ``lattice``, it lies at the zeros of ``crossing``.
    """

    factor: Factor | None
    variable: int
    lattice: Lattice
    crossing: Factor
    order: int

    @property
    def degree(self) -> int:
        """The number of its points on the line."""
        return self.crossing.degrees[self.variable]

    @property
    def locus(self) -> str:
        if self.factor is None:
            return f"{self.crossing.ring.variables[self.variable]} = Infinity"
        return f"{letter_text(self.factor)} = 0"

    @cached_property
    def exponents(self) -> Exponents | None:
        """None at an irregular singularity. At a higher pole they are fixed up to integers."""
        try:
            return self.lattice.exponents(place_at(self.crossing, self.variable))
        except ObstacleError:
            return None


def singularities(
    block: System, point: BasePoint, letters_only: bool = False
) -> Iterator[Singularity]:
    """Each pole, on the line that meets it in the fewest points."""
    lines = [point.line(v).matrix(a) for v, a in enumerate(block.matrices)]
    for factor in (f for f in block.singular_factors() if f.is_letter or not letters_only):
        v = factor.simplest_variable
        crossing = point.crossings(factor, v)[0]
        if order := lines[v].denominator().get(crossing):
            yield Singularity(factor, v, Lattice(lines[v], v), crossing, order)
    for v, line in enumerate(lines):
        lattice, place = at_infinity(line, v)
        if order := place.order(lattice.a):
            yield Singularity(None, v, lattice, place.factor, order)


def require_integer_exponents(block: System, point: BasePoint) -> None:
    """Raise ObstacleError for the first letter or infinity at which the exponents need a root."""
    for pole in singularities(block, point, letters_only=True):
        if pole.exponents and pole.exponents.ramification() != 1:
            place = pole.exponents.place if pole.factor else None
            error = ObstacleError(BadExponents(place, pole.exponents))
            error.line = Line(point, pole.variable, block.singular_factors())
            raise error


def shared_radicand(block: System, point: BasePoint) -> Radicand:
    """The letters at which all exponents are half-integers; none if any letter has both kinds."""
    found = set()
    for pole in singularities(block, point, letters_only=True):
        parts = pole.exponents.in_steps(2) if pole.exponents else None
        if parts is None or len(denominators := {n.q for n, _ in parts}) > 1:
            return Radicand()
        if pole.factor and denominators == {2}:
            found.add(pole.factor)
    return Radicand(found)


class Branching(NamedTuple):
    """The order of the root that is needed at each letter, and at each variable's infinity."""

    finite: dict[Factor, int]
    infinite: dict[str, int]

    def roots(self) -> list[tuple[str, int]]:
        finite = [(f"{letter_text(f)} = 0", q) for f, q in self.finite.items()]
        return finite + [(f"{name} = Infinity", q) for name, q in self.infinite.items()]


def branching(block: System, seed: int, spend: Callable[[int], None]) -> Branching | None:
    """None if no root of a letter would make the block's exponents integers.

    ``spend`` is told the work that each place will take, and may raise an error instead.
    """
    need = Branching({}, {})
    point = next(generic_points(block.ring, block.singular_factors(), seed))
    for pole in singularities(block, point):
        if pole.factor is not None and pole.factor.has_regulator:
            continue
        spend(pole.order * (block.size * pole.degree) ** 3 // 16)
        order = pole.exponents.ramification() if pole.exponents else None
        if order is None:
            return None
        if order > 1 and pole.factor is not None:
            need.finite[pole.factor] = order
        elif order > 1:
            need.infinite[block.variables[pole.variable]] = order
    return need if need.roots() else None
