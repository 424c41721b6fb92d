"""The linear equations for the constants ``c`` that a boundary condition stands for.

A condition concerns ``R g`` at a place, where ``R`` are rows of ``T`` or of the unit matrix. The
exact evolution gives ``g = W c`` there. A place at infinity is first moved to a finite one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import factorial
from typing import NamedTuple

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import replacing
from canonica_cas.errors import InputError
from canonica_cas.solution.boundary import closed_forms
from canonica_cas.solution.boundary.conditions import Condition, constant_in, factors_of
from canonica_cas.solution.boundary.regularity import closure, expand_at
from canonica_cas.solution.boundary.values import read_value
from canonica_cas.solution.boundary.with_roots import AtBase
from canonica_cas.solution.frame import Frame, Leg
from canonica_cas.solution.iterated.exact_evolution import ExactEvolution
from canonica_cas.solution.iterated.frobenius import in_powers_of, local_solution
from canonica_cas.solution.iterated.laurent import Series, row_valuations
from canonica_cas.solution.iterated.scales import Limit, arrival, leading
from canonica_cas.solution.points import assignments, is_real, read_side, sign_of_infinity
from canonica_cas.solution.rational_form import RationalForm

Coordinates = dict[int, RationalFunction]
"""The value of each variable, by its position."""


class Constraint(NamedTuple):
    """``sum_j row[j] c_j = value``. With no value, the sum is real."""

    row: list[Series]
    value: Series | None
    condition: Condition


def constraints(condition: Condition, frame: Frame, precision: int) -> list[Constraint]:
    """The equations, each expanded to ``precision`` orders or more."""
    side = frame.side if condition.side is None else read_side(frame.ring, condition.side)
    sides = condition.sides(side, frame.ring)
    found = (_Translator(condition, replace(frame, side=s), precision).run() for s in sides)
    return [constraint for some in found for constraint in some]


class _Translator:
    """Collects the constraints of one condition, on the sheet of the frame's side."""

    def __init__(self, condition: Condition, frame: Frame, precision: int) -> None:
        ring, place = frame.ring, condition.place
        is_named = place and (
            not condition.is_on_letter or sign_of_infinity(place.partition("=")[2])
        )
        given = assignments(ring, place) if is_named else {}
        self.named: Coordinates = {}
        for name, text in given.items():
            sign = sign_of_infinity(text)
            value = constant_in(ring, name, str(sign) if sign else text)
            v = ring.variables.index(name)
            if sign:
                frame, value = frame.with_infinity_at_one(v, sign)
            self.named[v] = value
        self.condition, self.frame, self.ring, self.precision = condition, frame, ring, precision
        self.point = {leg.variable: self.named.get(leg.variable, leg.origin) for leg in frame.legs}
        bases = {"f": frame.transformation, "g": Matrix.identity(ring, frame.size)}
        self.rows = Matrix(ring, [bases[x].rows[i] for x, i, _ in condition.masters], frame.size)
        self.zero = Series(ring, {})

    def run(self) -> Iterator[Constraint]:
        condition = self.condition
        value = None
        if condition.value:
            value = read_value(self.ring, condition.value, self.precision, self.frame.symbols)
        if (
            value
            and condition.kind == "="
            and not condition.place
            and closed_forms.has_variables(value)
        ):
            arguments = self.frame, condition, self.rows, value, self.precision
            for row, number in closed_forms.identity_everywhere(*arguments):
                yield Constraint(row, number, condition)
        elif self.frame.has_roots:
            yield from self._with_roots(value)
        elif condition.is_on_letter:
            for factor in self._letters():
                yield from self._equations(self._expanded(factor)[0], self.zero, factor)
        elif condition.kind == "regular":
            letters = self._vanishing(self.frame.form.letters)
            for factor in dict.fromkeys([*letters, *self._vanishing(self._poles)]):
                yield from self._equations(self._expanded(factor)[0], self.zero)
        elif value is None:
            if poles := self._vanishing(self._poles):
                raise InputError(f"T has a pole on {letter_text(poles[0])}: name another point")
            rows = replacing(self.ring, self.point).matrix(self.rows)
            polynomials = (p for x in rows.values() for p in (x.num, *(f.poly for f in x.den)))
            if all(is_real(self.ring, p) for p in polynomials):
                # Real combinations are real too, and independent rows lose no orders in eps.
                rows = closure(rows.rows, [], self.ring, rows.width)
            yield from self._equations(rows, None)
        elif condition.kind == "~":
            yield from self._leading_behaviour(value)
        else:
            yield from self._value(value)

    def _with_roots(self, value: Series | None) -> Iterator[Constraint]:
        frame, condition = self.frame, self.condition
        if condition.kind == "~":
            raise InputError("with roots, give a value or a closed form, not a leading behaviour")
        base = {leg.variable: leg.origin for leg in frame.legs}
        starts = {
            v: varying_factors(RationalFunction.symbol(self.ring, v) - x) for v, x in base.items()
        }
        letters = (
            self._letters()
            if condition.is_on_letter
            else [f for some in starts.values() for f in some]
        )
        variables = [v for v, some in starts.items() if some.keys() & set(letters)]
        if self.point != base or len(variables) < len(letters):
            raise InputError("with roots, a condition can only stand at the base: move the base")
        form = RationalForm.of(frame.form, frame.transformation)
        for master in condition.masters:
            local = AtBase(frame, form, master, self.precision)
            if condition.kind == "regular":
                vanishing = [row for v in variables for row in local.regular(v)]
            else:
                vanishing, row = local.value()
                yield Constraint(row, value and self._number(value), condition)
            yield from (Constraint(row, self.zero, condition) for row in vanishing)

    def _number(self, value: Series) -> Series:
        """A value that may hold variables, at the point."""
        first, *logarithms = self._logarithms(value, self._limit())
        with suppress(ZeroDivisionError):
            if not logarithms:
                return first.mapped(replacing(self.ring, self.point))
        raise InputError("the value is singular at this point: write ~ for a leading behaviour")

    def _value(self, value: Series) -> Iterator[Constraint]:
        """The value at the point, regularized on a letter. At a pole of ``R`` it is the limit."""
        rows, at = self.rows, replacing(self.ring, self.point)
        poles, letters = self._vanishing(self._poles), self._vanishing(self.frame.form.letters)
        if poles and (others := [f for f in (*poles, *letters) if f != poles[0]]):
            raise InputError(
                f"T has a pole on {letter_text(poles[0])}, which meets {letter_text(others[0])} "
                "here: give the value elsewhere, or that of a canonical master g"
            )
        if poles:
            finite, rows = self._expanded(poles[0])
            yield from self._equations(finite, self.zero)
        try:
            rows = at.matrix(rows)
        except ZeroDivisionError:
            raise InputError("T has no limit at this point") from None
        is_translated = self.condition.side is not None
        if is_translated and not poles and any(rows @ self.frame.form[f] for f in letters):
            raise InputError("the master may have logarithms here: write ~ to give its limit")
        yield from self._equations(rows, self._number(value))

    def _leading_behaviour(self, value: Series) -> Iterator[Constraint]:
        """``R g - value`` is smaller than the value's leading power of the distance ``u``.

        With ``R g = sum_k M_k u^k u^(eps A) w``, that compares each ``u^k log(u)^m`` up to there.
        """
        ring, frame, limit = self.ring, self.frame, self._limit()
        singular = self._vanishing([*frame.form.letters, *self._poles])
        named = [x for x in limit if x.variable in self.named] or limit
        own = next((x for x in named if any(f.degrees[x.variable] for f in singular)), named[0])
        v, others = own.variable, [x for x in limit if x is not own]
        if own is not limit[0] and any(f.degrees[v] and len(f.variables) > 1 for f in singular):
            raise InputError(f"letters meet here: put {ring.variables[v]} first in the base")
        if not self.condition.is_aligned and closed_forms.has_variables(value):
            raise InputError("the path arrives here from another side than the base: move the base")
        limit = [own, *others]
        wanted = self._logarithms(value, limit, limit[:1])
        scales = [leading(c, limit)[0] for series in wanted for c in series.terms.values()]
        last = min((scale[0] for scale in scales), default=0)
        near = replacing(ring, {v: own.value + RationalFunction.symbol(ring, v) * own.sign})
        equation = in_powers_of(v, near.matrix(frame.form.component(v)) * own.sign)
        outer, nothing = in_powers_of(v, near.matrix(self.rows)), frame.transformation * 0
        local = local_solution(outer, equation, nothing, last, self.precision)
        for k, rows in {last: self.rows * 0, **local.rows}.items():
            for m in range(max(self.precision, len(wanted))):
                given = wanted[m] * factorial(m) if k == last and m < len(wanted) else self.zero
                lead, number = closed_forms.leading_pair(rows, given, limit, k)
                yield from self._equations(lead, number, known=local.precision + m)
                rows @= local.residue

    def _equations(
        self,
        rows: Matrix,
        value: Series | None,
        letter: Factor | None = None,
        known: int | None = None,
    ) -> Iterator[Constraint]:
        """``rows w = value`` at the point or on a letter; the rows may be ``known`` only so far."""
        if value is None or (value is self.zero and known is None):
            # With every row starting at eps^0, none is expanded to a higher weight than needed.
            eps = RationalFunction.symbol(self.ring, self.ring.eps)
            rows = Matrix(self.ring, [row for row in rows.rows if row], rows.width)
            rows = Matrix.diagonal(self.ring, [eps**-k for k in row_valuations(rows)]) @ rows
        evolution = ExactEvolution(self.frame, rows, self.precision, known)
        if rows and letter:
            evolution.from_letter(self._leg_to(letter), letter)
        elif rows:
            evolution.from_point(self.point)
        return (Constraint(row, value, self.condition) for row in evolution.rows())

    def _expanded(self, factor: Factor) -> tuple[Matrix, Matrix]:
        return expand_at(self.rows, self.frame.form, factor, self._leg_to(factor).variable)

    def _logarithms(self, value: Series, limit: Limit, kept: Limit | None = None) -> list[Series]:
        return closed_forms.by_logarithm(self.frame, self.condition, value, limit, kept or limit)

    def _limit(self) -> Limit:
        return [arrival(leg, self.point[leg.variable]) for leg in self.frame.legs]

    @property
    def _poles(self) -> list[Factor]:
        return sorted(self.rows.denominator())

    def _vanishing(self, factors: Sequence[Factor]) -> list[Factor]:
        at = replacing(self.ring, self.point)
        return [f for f in factors if not at.polynomial(f.poly)]

    def _letters(self) -> Sequence[Factor]:
        if self.named:
            [(v, infinity)] = self.named.items()
            return list(varying_factors(RationalFunction.symbol(self.ring, v) - infinity))
        return factors_of(self.ring, self.condition.place)

    def _leg_to(self, factor: Factor) -> Leg:
        """The first leg that can reach a factor."""
        leg = next(leg for leg in self.frame.legs if factor.degrees[leg.variable])
        if factor.degrees[leg.variable] > 1:
            name = letter_text(factor)
            raise InputError(f"{name} does not factor in {leg.name}: name a root of it")
        return leg
