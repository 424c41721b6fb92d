"""Numbers for the named constants in a series."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from random import Random

from flint import acb, arb, ctx, fmpq

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Homomorphism, Substitution, replacing
from canonica_cas.errors import InputError
from canonica_cas.solution.iterated.laurent import Atom, Series
from canonica_cas.solution.numeric.paths import Pole
from canonica_cas.solution.numeric.transport import transport
from canonica_cas.solution.points import ball, is_constant, real_sign

_ZERO_BITS = 256
NAMED = {
    "Pi": arb.pi,
    "E": arb.const_e,
    "EulerGamma": arb.const_euler,
    "Catalan": arb.const_catalan,
}


class Numbers:
    """Evaluates at the working precision; ``at`` gives the parameters their values."""

    def __init__(self, at: Homomorphism) -> None:
        self.at = at
        self._known: dict[tuple[Atom, int], acb] = {}

    def __call__(self, series: Series) -> dict[int, acb]:
        """The coefficients by order."""
        orders: dict[int, acb] = {}
        for (k, monomial), coefficient in series.terms.items():
            term = ball(self.at(coefficient))
            for atom, exponent in monomial:
                if (atom, ctx.prec) not in self._known:
                    self._known[atom, ctx.prec] = self._atom(atom)
                power = Fraction(exponent)
                term *= self._known[atom, ctx.prec].root(power.denominator) ** power.numerator
            orders[k] = orders.get(k, 0) + term
        return orders

    def _atom(self, atom: Atom) -> acb:
        if atom.name in NAMED:
            return acb(NAMED[atom.name]())
        first, last = atom.arguments[0], atom.arguments[-1]
        match atom.name:
            case "Zeta":
                return acb(first).zeta()
            case "Log":
                if isinstance(first, Series):
                    return self(first)[0].log()
                return ball(self._off_cut(first, None, 0)).log()
            case "PolyLog":
                return ball(self._off_cut(last, 1, None)).polylog(first)
            case "Sum":
                return self(first)[0]
        return goncharov([self._off_cut(index, 0, 1) for index in atom.arguments[:-1]])

    def _off_cut(
        self, argument: RationalFunction, left: int | None, right: int | None
    ) -> RationalFunction:
        """The value. A constant was found for generic parameters, so it has no side on its cut."""
        value = self.at(argument)
        if (
            not is_constant(argument)
            and (left is None or real_sign(value - left) in (0, 1))
            and (right is None or real_sign(right - value) in (0, 1))
        ):
            raise InputError(
                "at these parameters a boundary constant lies on its branch cut: "
                "give them an imaginary part, or state the conditions at the base"
            )
        return value


class ZeroTest:
    """Drops the orders of a series that vanish by relations which the names do not show.

    An order is kept if its ball excludes zero, so no contradiction is ever invented.
    """

    def __init__(self, ring: Ring) -> None:
        random, unit = Random(0), RationalFunction(ring, ring.square_root(-1) or ring.constant(1))
        generic: Mapping[int, RationalFunction] = {
            p: unit * fmpq(random.randrange(500, 1000), 1009) + fmpq(random.randrange(999), 1013)
            for p in range(ring.eps + 1, len(ring.base.names))
        }
        self._numbers = Numbers(replacing(ring, generic))

    def __call__(self, series: Series) -> Series:
        """The series from its first order that is not zero."""
        while series.terms:
            low = series.valuation
            lead = series.coefficient(low)
            with ctx.workprec(_ZERO_BITS):
                if not self._vanishes(lead):
                    break
            series -= lead.shifted(low)
        return series

    def _vanishes(self, constant: Series) -> bool:
        if len(constant.terms) == 1 and all(a.name != "G" for _, m in constant.terms for a, _ in m):
            return False
        return bool(self._numbers(constant)[0].contains(0))


def goncharov(word: list[RationalFunction]) -> acb:
    """``G(word; 1)``, a corner of the solution of the chain ``dG_i = G_(i+1) dt / (t - a_i)``."""
    ring, size = Ring.of(["t"], field=word[0].ring.field), len(word) + 1
    t, eps = (RationalFunction.symbol(ring, i) for i in (0, ring.eps))
    embed = Substitution(word[0].ring, ring, dict.fromkeys(word[0].ring.names, t))
    chain = ((i, i + 1, eps / (t - embed(index))) for i, index in enumerate(word))
    poles = [Pole(ball(index)) for index in dict.fromkeys(word) if index != 0 and index != 1]
    orders = transport(Matrix.from_entries(ring, (size, size), chain), poles, len(word))
    return orders[-1][0][len(word)]
