"""Boundary conditions as the user writes them, and the linear equations that they stand for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import replacing
from canonica_cas.errors import InputError
from canonica_cas.solution.boundary.regularity import expand_at
from canonica_cas.solution.boundary.values import read_value
from canonica_cas.solution.frame import Frame, Leg
from canonica_cas.solution.iterated.exact_evolution import ExactEvolution
from canonica_cas.solution.iterated.laurent import Series
from canonica_cas.solution.points import assignments, exact_text, parse, split_list

_MASTER = r"([fg])\[\s*([0-9]{1,9})\s*\]"
_REGULAR = re.compile(rf"(?P<masters>(?:{_MASTER}[\s,]*)*)regular\s+at\s+(?P<place>.+)", re.S)
_VALUE = re.compile(rf"(?P<masters>{_MASTER})\s*=(?P<value>.+?)(?:\sat\s(?P<place>.+))?", re.S)


Coordinates = dict[int, RationalFunction]
"""The value of each variable, by its position."""


class Constraint(NamedTuple):
    """``sum_j row[j] c_j = value``."""

    row: list[Series]
    value: Series
    condition: Condition


@dataclass(frozen=True)
class Condition:
    """``f[1] = VALUE [at POINT]`` or ``[f[1], g[2]] regular at PLACE``."""

    text: str
    masters: tuple[tuple[str, int], ...]
    """``"f"`` or ``"g"``, and the position."""
    value: str | None
    place: str | None

    @staticmethod
    def read(text: str, size: int) -> Condition:
        exact = exact_text(text).strip()
        if (match := _REGULAR.fullmatch(exact) or _VALUE.fullmatch(exact)) is None:
            raise InputError(
                f"the condition {text!r} is neither 'f[1] = VALUE [at POINT]' nor "
                "'[f[1], ...] regular at PLACE'"
            )
        masters = tuple((name, int(i) - 1) for name, i in re.findall(_MASTER, match["masters"]))
        if not all(0 <= i < size for _, i in masters):
            raise InputError(f"the condition {text!r}: the masters are numbered from 1 to {size}")
        masters = masters or tuple(("f", i) for i in range(size))
        return Condition(text.strip(), masters, match.groupdict().get("value"), match["place"])

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"the condition {self.text!r}: {error}") from None

    def equations(self, frame: Frame, precision: int) -> list[Constraint]:
        """The linear equations for ``c``, each expanded to ``precision`` orders or more."""
        ring = frame.ring
        bases = {"f": frame.transformation, "g": Matrix.identity(ring, frame.size)}
        rows = Matrix(ring, [bases[name].rows[i] for name, i in self.masters], frame.size)
        found: list[Constraint] = []

        def require(matrix: Matrix, value: Series, at: Factor | Coordinates) -> None:
            evolution = ExactEvolution(frame, matrix, precision)
            if matrix and isinstance(at, Factor):
                evolution.from_letter(_leg_to(frame, at), at)
            elif matrix and not isinstance(at, Factor):
                evolution.from_point(at)
            found.extend(Constraint(row, value, self) for row in evolution.rows())

        def expanded(factor: Factor) -> tuple[Matrix, Matrix]:
            return expand_at(rows, frame.form, factor, _leg_to(frame, factor).variable)

        zero = Series(ring, {})
        if self.value is None and len(split_list(self.place or "")) == 1:
            for factor in self._letters(frame):
                require(expanded(factor)[0], zero, factor)
            return found
        point = self._point(frame)
        at = replacing(ring, point)
        poles = [f for f in sorted(rows.denominator()) if not at.polynomial(f.poly)]
        letters = [f for f in frame.form.letters if not at.polynomial(f.poly)]
        if self.value is None:
            for factor in dict.fromkeys([*letters, *poles]):
                require(expanded(factor)[0], zero, point)
            return found
        if poles and (others := [f for f in (*poles, *letters) if f != poles[0]]):
            raise InputError(
                f"T has a pole on {letter_text(poles[0])}, which meets {letter_text(others[0])} "
                "here: give the value elsewhere, or that of a canonical master g"
            )
        if poles:
            finite, rows = expanded(poles[0])
            require(finite, zero, point)
        try:
            rows = at.matrix(rows)
        except ZeroDivisionError:
            raise InputError("T has no limit at this point") from None
        require(rows, read_value(ring, self.value, precision, frame.substitutions), point)
        return found

    def _letters(self, frame: Frame) -> Sequence[Factor]:
        left, _, right = (self.place or "").partition("=")
        value = parse(frame.ring, left) - parse(frame.ring, right or "0")
        factors = [f for f, k in varying_factors(value).items() if k > 0]
        if not factors or not all(f.is_letter for f in factors):
            raise InputError("the place must depend on a variable, and not on the regulator")
        return factors

    def _point(self, frame: Frame) -> Coordinates:
        """Variables that are not named rest at the base."""
        ring = frame.ring
        point = {leg.variable: leg.origin for leg in frame.legs}
        for name, given in assignments(ring, self.place).items() if self.place else ():
            value = parse(ring, given)
            if name in ring.parameters or any(value.depends_on(i) for i in range(ring.eps + 1)):
                raise InputError(f"{name}={given} does not give a constant to a variable")
            point[ring.variables.index(name)] = value
        return point


def _leg_to(frame: Frame, factor: Factor) -> Leg:
    """The first leg that can reach a factor."""
    leg = next(leg for leg in frame.legs if factor.degrees[leg.variable])
    if factor.degrees[leg.variable] > 1:
        raise InputError(f"{letter_text(factor)} does not factor in {leg.name}: name a root of it")
    return leg
