"""The singular places of a block and its exponents there, without transforming it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from canonica_cas.algebra.place import Place, place_at
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.slices import BasePoint, generic_points
from canonica_cas.reduction.direct.exponents import Exponents
from canonica_cas.reduction.direct.lattices import Lattice, at_infinity
from canonica_cas.reduction.direct.obstacles import IrregularError
from canonica_cas.system import System


@dataclass(frozen=True)
class Singularity:
    """Where ``factor`` vanishes, or where ``variable`` is infinite if it is None."""

    factor: Factor | None
    variable: int
    lattice: Lattice
    place: Place
    order: int

    @property
    def locus(self) -> str:
        if self.factor is None:
            return f"{self.place.ring.variables[self.variable]} = Infinity"
        return f"{letter_text(self.factor)} = 0"

    @cached_property
    def exponents(self) -> Exponents | None:
        """None at an irregular singularity. At a higher pole they are fixed up to integers."""
        try:
            return self.lattice.exponents(self.place)
        except IrregularError:
            return None


def singularities(block: System, point: BasePoint) -> Iterator[Singularity]:
    """Each pole, on the line that meets it in the fewest points."""
    lines = [point.line(v).matrix(a) for v, a in enumerate(block.matrices)]
    for factor in block.singular_factors():
        v = min(factor.variables, key=factor.degrees.__getitem__)
        place = place_at(point.crossings(factor, v)[0], v)
        if order := place.order(lines[v]):
            yield Singularity(factor, v, Lattice(lines[v], v), place, order)
    for v, line in enumerate(lines):
        lattice, place = at_infinity(line, v)
        if order := place.order(lattice.a):
            yield Singularity(None, v, lattice, place, order)


@dataclass(frozen=True)
class Branching:
    """The order of the root that is needed at each letter, and at each variable's infinity."""

    finite: dict[Factor, int]
    infinite: dict[str, int]

    def roots(self) -> list[tuple[str, int]]:
        finite = [(f"{letter_text(f)} = 0", q) for f, q in self.finite.items()]
        return finite + [(f"{name} = Infinity", q) for name, q in self.infinite.items()]


def branching(block: System, seed: int) -> Branching | None:
    """None if no root of a letter would make the block's exponents integers."""
    need = Branching({}, {})
    for pole in singularities(
        block, next(generic_points(block.ring, block.singular_factors(), seed))
    ):
        if pole.factor is not None and pole.factor.has_regulator:
            continue
        order = pole.exponents.ramification() if pole.exponents else None
        if order is None:
            return None
        if order > 1 and pole.factor is not None:
            need.finite[pole.factor] = order
        elif order > 1:
            need.infinite[block.variables[pole.variable]] = order
    return need if need.roots() else None
