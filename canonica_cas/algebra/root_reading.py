"""Square roots of polynomials in an input, which show only while its entries are read.

A root that the ring lacks ends the attempt, and reading starts again in a ring that has it.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection
from typing import TypeVar

from canonica_cas.algebra.printing import text
from canonica_cas.algebra.radicals import embedded, parts_of, root_texts, with_square_root
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError

T = TypeVar("T")

_MOST_RADICALS = 12


class MissingRootError(InputError):
    """``ring`` has the root. Where no roots are taken, this is an error like any other."""

    def __init__(self, message: str, ring: Ring | None = None) -> None:
        super().__init__(message)
        self.ring = ring


class SquareRoots:
    """The square roots of one input in one ring. New radicals avoid the names ``taken``."""

    def __init__(self, ring: Ring, taken: Collection[str] = ()) -> None:
        self._ring, self._taken = ring, taken
        self._found: dict[RationalFunction, RationalFunction] = {}

    def __call__(self, value: RationalFunction) -> RationalFunction:
        """The root of a value that is no rational number. Raises MissingRootError."""
        if value not in self._found:
            self._found[value] = self._root(value)
        return self._found[value]

    def _root(self, value: RationalFunction) -> RationalFunction:
        ring = self._ring
        if any(parts_of(value)):
            raise MissingRootError("a square root within a square root is not supported")
        if value.depends_on(ring.eps):
            raise MissingRootError("the regulator cannot stand under a square root")
        root = with_square_root(ring, embedded(value, ring.base), self._taken)
        if root is None or not any(parts_of(root)):
            raise MissingRootError(
                "a square root must be of a plain number, or branch in a variable; write a "
                "parameter under a root as a square, and a perfect square without its root"
            )
        if len(root.ring.radicals) > _MOST_RADICALS:
            raise MissingRootError(f"there are more than {_MOST_RADICALS} independent square roots")
        if root.ring is not ring:
            raise MissingRootError("only square roots of plain numbers are allowed here", root.ring)
        return root

    def warn_of_signs(self) -> None:
        """Roots that depend on others have a sign that the input leaves open."""
        if len(self._found) > len(self._ring.radicals):
            roots = ", ".join(map(" = ".join, root_texts(self._ring).items()))
            rules = ", ".join(f"Sqrt[{text(v)}] = {text(root)}" for v, root in self._found.items())
            warnings.warn(f"the roots depend on each other: with {roots}, {rules}", stacklevel=2)


def with_its_roots(ring: Ring, read: Callable[[Ring], T]) -> T:
    """``read`` in the smallest extension of ``ring`` in which it finds its square roots."""
    while True:
        try:
            return read(ring)
        except MissingRootError as missing:
            if missing.ring is None:
                raise
            ring = missing.ring
