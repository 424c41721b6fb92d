"""Where a line meets the letters, and on which side ``+i0`` or ``-i0`` takes it past each."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from flint import acb

from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import varying_factors, zero_of
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.solution.numeric.paths import Pole, roots
from canonica_cas.solution.numeric.precision import PrecisionError
from canonica_cas.solution.points import Side, missing_side, polynomial_ball


class Crossings:
    """``along`` gives the variables in terms of ``t``, and ``way`` names the line in messages."""

    def __init__(
        self, letters: Iterable[Factor], along: Substitution, side: Side, way: str
    ) -> None:
        self.along, self.side, self.way = along, side, way
        self.letters: dict[Factor, list[Factor]] = {}
        for letter in letters:
            for factor, power in varying_factors(along.polynomial(letter.poly)).items():
                if power > 0:
                    self.letters.setdefault(factor, []).append(letter)

    def poles(self, is_apparent: Callable[[Factor], bool] = lambda _: False) -> list[Pole]:
        """The zeros of the letters other than ``t = 0, 1``.

        A factor in ``t`` needs no side if it ``is_apparent``, for then either gives the same.
        """
        found = []
        for factor in sorted(self.letters):
            if factor.degrees[0] == 1 and zero_of(factor, 0) in (0, 1):
                continue
            for t in roots(factor):
                try:
                    found.append(Pole(t, self._side(factor, t), factor))
                except InputError:
                    if not is_apparent(factor):
                        raise
                    found.append(Pole(t, 1))
        return found

    def _side(self, factor: Factor, t: acb) -> int:
        """1 if the path passes above the root ``t``, -1 if below, 0 if it is not on the way."""
        if not t.imag.is_zero() or t.real < 0 or t.real > 1:
            return 0
        if not 0 < t.real < 1:
            raise PrecisionError
        sides = {self._side_of(x, factor, t): letter_text(x) for x in self.letters[factor]}
        if len(sides) > 1:
            pinch = f"the letters {sides[1]} and {sides[-1]} pinch {self.way}"
            raise InputError(f"{pinch}: go round by another point")
        return next(iter(sides))

    def _side_of(self, letter: Factor, factor: Factor, t: acb) -> int:
        """``x + i0`` moves the root by ``-i0 (dL/dx) / (dL/dt)``."""
        if not self.side:
            raise missing_side(letter_text(letter), self.way)
        ring, slope = factor.ring, self.along.polynomial(letter.poly).derivative(0)
        for variable, sign in self.side.items():
            gradient = self.along.polynomial(letter.poly.derivative(variable))
            if ring.divide(gradient.num, factor) is None:
                above = ring.reduce(gradient.num * ring.expand(slope.den))
                below = ring.reduce(slope.num * ring.expand(gradient.den))
                shift = polynomial_ball(ring, above, t) / polynomial_ball(ring, below, t)
                if not shift.real.contains(0):
                    return sign if shift.real > 0 else -sign
                break
        raise InputError(
            f"the side does not take {self.way} off the letter {letter_text(letter)}: "
            "name another, or go round by another point"
        )
