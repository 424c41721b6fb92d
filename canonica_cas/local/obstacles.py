"""What stands in the way of a rational transformation on a line, as data and in words.

An obstacle on a generic line is one for the whole block, since ``T`` is regular wherever ``a`` is.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from canonica_cas.algebra.place import Place
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.equations.dlog_form import moving_singularity
from canonica_cas.errors import Reason
from canonica_cas.local.exponents import Exponents

_WITH_SQUARE_ROOTS = "half an integer", "higher root"


class Obstacle(Protocol):
    def reason(self, line: Line) -> Reason:
        """The proof in words, with its places named in all the variables."""


class ObstacleError(Exception):
    """Carries an obstacle to whoever can take over the block, or else words the verdict.

    The code that knows the ``line`` fills it in.
    """

    line: Line

    def __init__(self, obstacle: Obstacle) -> None:
        self.obstacle = obstacle

    @property
    def reason(self) -> Reason:
        return self.obstacle.reason(self.line)


class Line:
    """A line through a generic point, which knows the polynomial behind each of its places."""

    def __init__(self, point: BasePoint, variable: int, factors: Sequence[Factor]) -> None:
        self.point = point
        self.variable = variable
        self.name = point.ring.variables[variable]
        self.origins = {f: factor for factor in factors for f in point.crossings(factor, variable)}

    def locus(self, place: Place | None) -> str:
        """The equation of a place in all the variables; None stands for infinity."""
        if place is None:
            return f"{self.name} = Infinity"
        return f"{letter_text(self.origins[place.factor])} = 0"

    def fixed(self) -> dict[str, int]:
        values = zip(self.point.ring.variables, self.point.values, strict=True)
        return {name: value for name, value in values if name != self.name}


class IrregularPole(NamedTuple):
    place: Place | None
    order: int

    def reason(self, line: Line) -> Reason:
        locus = line.locus(self.place)
        return Reason(
            "irregular-singularity",
            f"the pole of order {self.order} at {locus} cannot be made simple, so solutions behave "
            "exponentially there; Feynman integrals do not, so check the input",
            place=locus,
            witness={"pole_order": self.order},
        )


class BadExponents(NamedTuple):
    place: Place | None
    exponents: Exponents
    denominator: int = 1
    """2 if square roots are allowed."""

    def reason(self, line: Line) -> Reason:
        if self.place is not None and self.place.factor.has_regulator:
            return moving_singularity(line.origins[self.place.factor]).reason
        locus, eps = line.locus(self.place), line.point.ring.regulator
        exponent = next(
            (e for e, good in self.exponents.describe(self.denominator) if not good), ""
        )
        allowed, root = ("an integer", "root") if self.denominator == 1 else _WITH_SQUARE_ROOTS
        advice = (
            f"a {root} is missing, which a change of variables may supply"
            if self.exponents.ramification()
            else "no root repairs that, so check the normalization of the masters"
        )
        return Reason(
            "non-integer-exponent",
            f"the exponent {exponent} at {locus} is not {allowed} plus a multiple of {eps}; "
            + advice,
            place=locus,
            witness={"exponent": exponent},
        )


class NontrivialBundle(NamedTuple):
    """The degrees ``k`` of the line bundles ``O(k)`` whose sum the normalized lattices are."""

    splitting_type: list[int]

    def reason(self, line: Line) -> Reason:
        return Reason(
            "nontrivial-bundle",
            "the exponents can be made multiples of the regulator at each singularity, but not at "
            f"all of them at once (the bundle in {line.name} has the splitting type "
            f"{tuple(self.splitting_type)}, not zero); this is typical of elliptic sectors, which "
            "need periods in the transformation",
            place=f"the line of {line.name}",
            witness={"splitting_type": self.splitting_type, "slice": line.fixed()},
        )


class TooFewSections(NamedTuple):
    """With square roots: the bundle's twists do not have one section for each master.

    ``dependent`` says that they have some that are not independent. ``mixed`` are the places with
    both integer and half-integer exponents.
    """

    dependent: bool
    mixed: list[Place]

    def reason(self, line: Line) -> Reason:
        flaw = "linearly dependent" if self.dependent else "too few"
        return Reason(
            "nontrivial-bundle",
            f"no choice of square roots normalizes the exponents at all places in {line.name} at "
            f"once: the candidates for the columns of T are {flaw}; this is typical "
            "of elliptic sectors, which need periods in the transformation",
            place=f"the line of {line.name}",
            witness={"sections": flaw, "slice": line.fixed()},
        )
