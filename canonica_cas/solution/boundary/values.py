"""Boundary values in the syntax of Mathematica or SymPy, expanded in eps."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from math import factorial, prod

from flint import fmpq, fmpz

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import Limits
from canonica_cas.solution.boundary.closed_forms import has_logarithms, has_variables
from canonica_cas.solution.grammar import Grammar
from canonica_cas.solution.iterated.euler_sums import at_one, logarithm, zeta
from canonica_cas.solution.iterated.laurent import EXACT, Atom, Series, laurent
from canonica_cas.solution.numeric.constants import NAMED

Names = Mapping[str, RationalFunction]


def read_value(ring: Ring, text: str, length: int, symbols: Names) -> Series:
    """Every function is expanded to ``length`` orders; ``symbols`` gives the names their values."""
    return _SeriesReader(ring, length, symbols).read(text)


class _SeriesReader(Grammar[Series]):
    """The arithmetic of truncated series."""

    def __init__(self, ring: Ring, length: int, symbols: Names) -> None:
        self.ring, self.length = ring, length
        self.one = Series.number(ring, 1)
        self.constants = {name: Series.atom(ring, name) for name in NAMED}
        # A parameter may take the name of a constant, but not its place in our own formulas.
        names = dict(self.constants)
        names["pi"] = self.constants["Pi"]
        if unit := ring.square_root(-1):
            names["I"] = Series.of(RationalFunction(ring, unit))
        for name, value in symbols.items():
            if name in (radical.name for radical in ring.radicals):
                continue
            end = length if any(f.has_regulator for f in value.den) else EXACT
            powers = laurent(value, ring.eps, end)
            names[name] = Series(ring, {(k, ()): c for k, c in powers.items()}, end)
        super().__init__(names)

    def integer(self, n: fmpz | int) -> Series:
        return Series.number(self.ring, fmpq(n))

    def add(self, a: Series, b: Series) -> Series:
        return a + b

    def multiply(self, a: Series, b: Series) -> Series:
        return a * b

    def function(self, name: str, x: Series, y: Series | None = None) -> Series:
        ring, n = self.ring, _number(x)
        match name:
            case "O":
                return Series(ring, {}, x.valuation)
            case "Log":
                return self._log(x)
            case "Exp":
                return self._exp(x)
            case "Gamma":
                return self._gamma(x)
            case "Sqrt":
                return self.power(x, self.one * fmpq(1, 2))
        if n is None or n.q != 1 or not 2 <= n <= Limits().exponent:
            raise InputError(f"{name} needs an integer from 2 up")
        if y is None:
            return zeta(ring, int(n))
        if (z := y.as_rational()) is None or has_variables(y):
            raise InputError("PolyLog needs a number as its second argument")
        if z == 1 or z == -1:
            return at_one(ring, (0,) * (int(n) - 1) + (z,)) * -1
        if z == fmpq(1, 2):
            return at_one(ring, (-1,) + (1,) * (int(n) - 1)) * fmpq(-1) ** (int(n) + 1)
        return Series.atom(ring, "PolyLog", int(n), z) if z else y

    def power(self, base: Series, exponent: Series) -> Series:
        n = _number(exponent)
        if n is None:
            if not exponent.coefficient(0).terms:
                return self._exp(exponent * self._log(base))
            if _number(whole := exponent.coefficient(0)) is not None:
                return self.power(base, whole) * self.power(base, exponent - whole)
        if n is None or n.q > 2 or abs(n) > Limits().exponent:
            raise InputError("an exponent must be a small integer or half-integer at eps = 0")
        if n.q == 1 and not base.terms and not base.is_exact:
            return Series(self.ring, {}, base.precision * int(n))
        if n.q == 2:
            return self.power(self._root(base), exponent * 2)
        factor = base if n >= 0 else self.inverse(base)
        return prod([factor] * abs(int(n)), start=self.one)

    def inverse(self, x: Series) -> Series:
        lead = x.coefficient(x.valuation)
        if has_logarithms(lead) or (len(lead.terms) > 1 and has_variables(lead)):
            raise InputError("only rational functions of the variables and powers may divide")
        return x.inverse(self.length)

    def _root(self, x: Series) -> Series:
        if x == self.constants["Pi"]:
            return Series.atom(self.ring, "Pi", exponent=Fraction(1, 2))
        if (n := _number(x)) is None or (root := self.ring.square_root(int(n.p * n.q))) is None:
            raise InputError("only Pi and plain numbers may stand under a square root")
        return Series.of(RationalFunction(self.ring, root / n.q))

    def _exp(self, x: Series) -> Series:
        if x.valuation < 1:
            raise InputError("the argument of Exp must vanish at eps = 0")
        return self.one + x.composed(lambda n: fmpq(1, factorial(n)), self.length)

    def _log(self, x: Series) -> Series:
        lead = x.coefficient(0)
        atoms = {atom for _, monomial in lead.terms for atom, _ in monomial}
        if x.valuation or len(lead.terms) != 1 or atoms - {Atom.of("Pi"), Atom.of("E")}:
            raise InputError("Log needs a product of numbers, Pi and E at eps = 0")
        [((_, monomial), c)] = lead.terms.items()
        parts = [logarithm(c)]
        for atom, k in monomial:
            pi = self.constants["Pi"]
            log = Series.atom(self.ring, "Log", pi) if atom.name == "Pi" else self.one
            parts.append(log * fmpq(*Fraction(k).as_integer_ratio()))
        if (rest := (x - lead) * lead.inverse(1)).valuation < EXACT // 2:
            parts.append(rest.composed(lambda n: fmpq((-1) ** (n + 1), n), self.length))
        return Series.total(self.ring, parts)

    def _gamma(self, x: Series) -> Series:
        n = _number(x.coefficient(0))
        if x.valuation < 0 or n is None or n.q > 2 or abs(n) > Limits().exponent:
            raise InputError("Gamma needs an integer or a half-integer at eps = 0")
        small = x - self.one * n
        value, start = self._gamma_at_one(small), fmpq(1, n.q)
        if n.q == 2:
            # Legendre's duplication formula.
            value = self._gamma_at_one(small * 2) * value.inverse(self.length)
            value *= self.power(self.one * 4, small * -1) * self._root(self.constants["Pi"])
        for k in range(int(n - start)):
            value *= small + self.one * (start + k)
        for k in range(int(start - n)):
            value *= (small + self.one * (n + k)).inverse(self.length)
        return value

    def _gamma_at_one(self, x: Series) -> Series:
        """``Gamma(1 + x)`` from the Taylor series of its logarithm."""

        def taylor(n: int) -> Series:
            constant = zeta(self.ring, n) if n > 1 else self.constants["EulerGamma"]
            return constant * fmpq((-1) ** n, n)

        return self._exp(x.composed(taylor, self.length)) if x.valuation < EXACT // 2 else self.one


def _number(series: Series) -> fmpq | None:
    value = series.as_rational()
    return None if value is None else value.as_number()
