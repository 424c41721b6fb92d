"""The base point, and the path from it along one variable after another.

With the variables in the order ``x, y, ...``, ``f' = W_x(x; y, ...) W_y(y; ...) ... c``. Each ``W``
solves the equation on its leg, where the earlier variables rest at the base, and behaves there
like ``u^(eps A)`` in the local coordinate ``u``. That is the shuffle regularization, ``log u = 0``.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction, varying_factors, zero_of
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Homomorphism, Substitution, replacing
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.errors import InputError
from canonica_cas.results.report import Report
from canonica_cas.solution.points import PointLike, Side, assignments, field_with, parse, read_side


@dataclass(frozen=True)
class Leg:
    """The part of the path on which ``variable`` leaves ``origin`` in ``direction``, 1 or -1.

    ``form`` has the letters that depend on it, with the earlier variables at the base.
    """

    variable: int
    origin: RationalFunction
    direction: int
    form: DlogForm

    @property
    def name(self) -> str:
        return self.form.ring.variables[self.variable]

    def __str__(self) -> str:
        return f"{self.name}={text(self.origin)}{'-' * (self.direction < 0)}"

    def local(self, value: RationalFunction) -> RationalFunction:
        """The local coordinate of a value of the variable."""
        return (value - self.origin) * self.direction

    @property
    def argument(self) -> RationalFunction:
        return self.local(RationalFunction.symbol(self.form.ring, self.variable))

    @property
    def unfactored(self) -> list[Factor]:
        return [letter for letter in self.form.letters if letter.degrees[self.variable] > 1]

    def poles(self) -> dict[Factor, RationalFunction]:
        """The zeros of the linear letters, in the local coordinate."""
        v = self.variable
        return {f: self.local(zero_of(f, v)) for f in self.form.letters if f.degrees[v] == 1}


@dataclass(frozen=True)
class Frame:
    """A canonical system with its path of integration, over a field that splits quadratic letters.

    ``substitutions`` gives the symbols of the input that ``transform`` has replaced.
    """

    transformation: Matrix
    form: DlogForm
    legs: tuple[Leg, ...]
    side: Side
    substitutions: dict[str, RationalFunction]

    @staticmethod
    def of(report: Report, base: PointLike | None, side: str | None, field: NumberField) -> Frame:
        """``base`` orders the variables; the others follow, at 0. ``x=1-`` leaves 1 downwards."""
        source, gauge = report.ring, report.gauge
        given = assignments(source, base) if base else {}
        if parameters := [name for name in given if name in source.parameters]:
            raise InputError(f"the base gives a value to {parameters[0]}, which is not a variable")
        given |= {name: "0" for name in source.variables if name not in given}
        field = field_with(source.field.adjoin(field.radicands), given.values())
        while True:
            embed = Substitution(source, source.over(field))
            form = pull_back(gauge.form, embed)
            legs = tuple(_legs(form, given))
            field = field.adjoin(_discriminants(legs))
            if field == embed.target.field:
                t, signs = embed.matrix(gauge.transformation), read_side(source, side)
                replaced = {name: embed(value) for name, value in report.substitutions.items()}
                return Frame(t, form, legs, signs, replaced)

    @property
    def ring(self) -> Ring:
        return self.form.ring

    @property
    def size(self) -> int:
        return self.transformation.height

    @property
    def base_text(self) -> str:
        return ",".join(map(str, self.legs))


def pull_back(form: DlogForm, by: Homomorphism) -> DlogForm:
    """The form in other coordinates, or on a subvariety, less the letters that vanish there."""
    terms = (
        (factor, by.matrix(residue) * k)
        for letter, residue in form.by_letter.items()
        for factor, k in varying_factors(by.polynomial(letter.poly)).items()
    )
    return DlogForm.of(by.target, form.shape, terms)


def _legs(form: DlogForm, base: Mapping[str, str]) -> Iterable[Leg]:
    ring = form.ring
    for name, given in base.items():
        v, origin = ring.variables.index(name), parse(ring, given.rstrip("+-"))
        if any(origin.depends_on(i) for i in range(ring.eps + 1)):
            raise InputError(f"the base {name}={given} must be free of variables and regulator")
        own = DlogForm.of(ring, form.shape, (x for x in form.by_letter.items() if x[0].degrees[v]))
        yield Leg(v, origin, -1 if given.endswith("-") else 1, own)
        form = pull_back(form, replacing(ring, {v: origin}))


def _discriminants(legs: Iterable[Leg]) -> Iterable[int]:
    """The rational numbers whose square roots split quadratic letters."""
    for leg in legs:
        for letter in leg.unfactored:
            if letter.degrees[leg.variable] == 2:
                c, b, a = RationalFunction(letter.ring, letter.poly).coefficients(leg.variable)
                unit, factors = (b * b - a * c * 4).num.factor()
                if all(k % 2 == 0 for _, k in factors):
                    yield int(unit.p * unit.q)
