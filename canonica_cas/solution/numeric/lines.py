"""The evolution of a canonical system along a straight line."""

from __future__ import annotations

from collections.abc import Iterable

from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.errors import InputError
from canonica_cas.solution.frame import pull_back
from canonica_cas.solution.numeric.crossings import Crossings
from canonica_cas.solution.numeric.orders import Orders
from canonica_cas.solution.numeric.transport import transport
from canonica_cas.solution.points import (
    Point,
    Side,
    point_text,
)


class SingularPointError(InputError):
    """A point at which numbers were asked for is singular."""


def evaluation(ring: Ring, point: Point) -> Substitution:
    """The map that gives every symbol but the regulator its value."""
    numbers = next(iter(point.values())).ring
    eps = RationalFunction.symbol(numbers, numbers.eps)
    return Substitution(ring, numbers, {**point, ring.regulator: eps})


def require_regular(letters: Iterable[Factor], point: Point) -> None:
    for letter in letters:
        if not evaluation(letter.ring, point).polynomial(letter.poly):
            name = letter_text(letter)
            raise SingularPointError(f"the point {point_text(point)} lies on the letter {name}")


class Segment:
    """``start + t (end - start)``. The letter ``leaving`` may vanish at the start."""

    def __init__(
        self, form: DlogForm, start: Point, end: Point, side: Side, leaving: Factor | None = None
    ) -> None:
        self.way = f"the line from {point_text(start)} to {point_text(end)}"
        self.ring = next(iter(start.values())).ring
        t = RationalFunction.symbol(self.ring, 0)
        self.along = evaluation(form.ring, {x: a + (end[x] - a) * t for x, a in start.items()})
        require_regular([letter for letter in form.letters if letter is not leaving], start)
        require_regular(form.letters, end)
        self.crossings = Crossings(form.letters, self.along, side, self.way)
        try:
            self.pulled = pull_back(form, self.along)
        except ZeroDivisionError:
            raise InputError(f"a residue is infinite at {point_text(start)}") from None

    def evolution(self, order: int) -> Orders:
        """``U`` with ``f'(end) = U f'(start)``; from a letter, ``U ~ t^(eps A)``."""
        # Letters whose residues cancel on the line are still in its way.
        return transport(self.pulled.component(0), self.crossings.poles(), order)
