"""Linear equations for the combinations of some functions that vanish.

``sum_i c_i v_i = 0`` holds if it holds at enough sample points. In normal form a radical or a
period is as good as a further variable, so it takes any value at such a point. Every equation is
exact. Unlucky points can only lose one, which leaves ``T^-1`` less sparse.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from itertools import count

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.matrix import Row
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Restriction

_COORDINATE_BITS = 16
_CONFIRMATIONS = 2


def kinematic_symbols(ring: Ring) -> list[int]:
    """The positions of the variables, and of the symbols that stand for functions of them."""
    return [*ring.axes, *ring.functions, *ring.radicands]


class Samples:
    """A seeded sequence of points, at which ``symbols`` are integers and the others stay."""

    def __init__(self, ring: Ring, symbols: Sequence[int]) -> None:
        self.ring = ring
        self.symbols = symbols
        self._chance = random.Random(0)
        self._points: list[Restriction] = []

    def of(self, functions: Row) -> Iterator[Row]:
        """The values that are not zero, at each point that is no pole of the functions."""
        for k in count():
            if k == len(self._points):
                values = {s: self._chance.getrandbits(_COORDINATE_BITS) for s in self.symbols}
                self._points.append(Restriction(self.ring, values))
            try:
                yield {i: value for i, v in functions.items() if (value := self._points[k](v))}
            except ZeroDivisionError:
                continue

    def equations(self, functions: Row) -> list[Row]:
        """Independent equations for the ``c_i``, free of the symbols, with ``sum c_i v_i = 0``."""
        if len(functions) < 2:
            return [{i: RationalFunction.number(self.ring, 1)} for i in functions]
        found, samples, idle = Echelon(), self.of(functions), 0
        while len(found) < len(functions) and idle < _CONFIRMATIONS:
            idle += not found.insert(next(samples))
        return list(found.basis().values())
