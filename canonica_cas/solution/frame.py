"""The base point, and the path from it along one variable after another.

With the variables in the order ``x, y, ...``, ``f' = W_x(x; y, ...) W_y(y; ...) ... c``. Each ``W``
solves the equation on its leg, where the earlier variables rest at the base, and behaves there
like ``u^(eps A)`` in the local coordinate ``u``. That is the shuffle regularization, ``log u = 0``.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.radicals import radicand_values
from canonica_cas.algebra.rational import RationalFunction, varying_factors, zero_of
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Homomorphism, Substitution, replacing
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import Differential, Dlog, OddLetter
from canonica_cas.errors import InputError
from canonica_cas.results.report import Report
from canonica_cas.solution.exact_numbers import field_with, parse
from canonica_cas.solution.points import PointLike, Side, assignments, read_side, sign_of_infinity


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

    ``symbols`` gives the value of each name, with those that ``transform`` has replaced. ``side``
    is what ``given_side`` says of the result's variables.
    """

    transformation: Matrix
    form: DlogForm
    legs: tuple[Leg, ...]
    side: Side
    given_side: str | None
    symbols: dict[str, RationalFunction]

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
            form = _over_field(gauge.form, embed)
            legs = tuple(_legs(form, given))
            splitting = (discriminant_root(f, x.variable) for x in legs for f in x.unfactored)
            field = field.adjoin(filter(None, splitting))
            if field == embed.target.field:
                break
        ring, replaced = embed.target, report.substitutions
        symbols = {name: embed(value) for name, value in replaced.items()}
        symbols |= {name: RationalFunction.symbol(ring, i) for i, name in enumerate(ring.names)}
        old = [name for name, value in replaced.items() if varying_factors(value)]
        t, signs = embed.matrix(gauge.transformation), read_side(ring, side, old)
        return Frame(t, form, legs, signs, side, symbols)

    def with_infinity_at_one(self, variable: int, sign: int) -> tuple[Frame, RationalFunction]:
        """The frame in which ``sign`` times infinity is one unit from the base, and that point.

        The Moebius map keeps the base with its tangent, and so keeps the constants ``c``.
        """
        if self.has_roots:
            raise InputError("with roots, a condition can only stand at the base, which is finite")
        origin = next(leg.origin for leg in self.legs if leg.variable == variable)
        distance = RationalFunction.symbol(self.ring, variable) - origin
        move = replacing(self.ring, {variable: origin + distance / (1 - distance * sign)})
        form = pull_back(self.form, move)
        moved = replace(
            self,
            transformation=move.matrix(self.transformation),
            form=form,
            legs=tuple(_legs(form, dict(str(leg).split("=") for leg in self.legs))),
            symbols={name: move(value) for name, value in self.symbols.items()},
        )
        return moved, origin + sign

    @property
    def ring(self) -> Ring:
        return self.form.ring

    @property
    def size(self) -> int:
        return self.transformation.height

    @property
    def has_roots(self) -> bool:
        """Whether there are square roots or general one-forms. The legs then have no letters."""
        return not _is_plain(self.form)

    @property
    def base_text(self) -> str:
        return ",".join(map(str, self.legs))


def singular_factors(form: DlogForm) -> list[Factor]:
    """The poles of the one-forms and the factors under the roots, in the ring without roots."""
    under = (f for square in radicand_values(form.ring).values() for f in varying_factors(square))
    return sorted({form.ring.base.load_factor(f.key[2]) for f in (*form.poles, *under)})


def discriminant_root(factor: Factor, variable: int) -> int | None:
    """An integer whose square root splits a factor that is quadratic in the variable."""
    if factor.degrees[variable] != 2:
        return None
    c, b, a = RationalFunction(factor.ring, factor.poly).coefficients(variable)
    unit, factors = (b * b - a * c * 4).num.factor()
    return None if any(k % 2 for _, k in factors) else int(unit.p * unit.q)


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
    form = form if _is_plain(form) else form.only()
    for name, given in base.items():
        if sign_of_infinity(given.rstrip("+-")):
            raise InputError(f"the base {name}={given} must be finite; a condition may stand there")
        v, origin = ring.variables.index(name), parse(ring, given.rstrip("+-"))
        if any(origin.depends_on(i) for i in range(ring.eps + 1)):
            raise InputError(f"the base {name}={given} must be free of variables and regulator")
        own = DlogForm.of(ring, form.shape, (x for x in form.by_letter.items() if x[0].degrees[v]))
        yield Leg(v, origin, -1 if given.endswith("-") else 1, own)
        form = pull_back(form, replacing(ring, {v: origin}))


def _is_plain(form: DlogForm) -> bool:
    return not form.ring.radicals and all(isinstance(w, Dlog) for w in form.residues)


def _over_field(form: DlogForm, embed: Substitution) -> DlogForm:
    """The form over a larger field, in which its even letters may split."""
    residues = dict(pull_back(form.only(Dlog), embed).residues)
    for w, residue in form.residues.items():
        if isinstance(w, OddLetter):
            residues[OddLetter(embed(w.even), embed(w.odd))] = embed.matrix(residue)
        elif not isinstance(w, Dlog):
            residues[Differential(tuple(map(embed, w.components)))] = embed.matrix(residue)
    return DlogForm(embed.target, form.shape, residues)
