"""Boundary values in the syntax of Mathematica or SymPy, expanded in eps."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from math import factorial, prod

from flint import fmpq, fmpz

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import Limits
from canonica_cas.solution.boundary.closed_forms import has_logarithms, has_variables
from canonica_cas.solution.iterated.euler_sums import at_one, logarithm, zeta
from canonica_cas.solution.iterated.laurent import EXACT, Atom, Series, laurent
from canonica_cas.solution.numeric.constants import NAMED

Names = Mapping[str, RationalFunction]

_FUNCTIONS = {"Zeta": 1, "Log": 1, "Exp": 1, "Gamma": 1, "Sqrt": 1, "O": 1, "PolyLog": 2}
_IN_SYMPY = {name.lower(): name for name in _FUNCTIONS if name != "O"}


def read_value(ring: Ring, text: str, length: int, symbols: Names) -> Series:
    """Every function is expanded to ``length`` orders; ``symbols`` gives the names their values."""
    try:
        return _ValueParser(ring, text, length, symbols).sum_until("")
    except ZeroDivisionError:
        raise InputError("division by zero") from None
    except RecursionError:
        raise InputError("the brackets are nested too deeply") from None


class _ValueParser:
    """Recursive descent, with truncated series as the values."""

    def __init__(self, ring: Ring, text: str, length: int, symbols: Names) -> None:
        self.ring, self.length = ring, length
        self.one = Series.number(ring, 1)
        self.constants = {name: Series.atom(ring, name) for name in NAMED}
        # A parameter may take the name of a constant, but not its place in our own formulas.
        self.names = dict(self.constants)
        self.names["pi"] = self.constants["Pi"]
        if unit := ring.square_root(-1):
            self.names["I"] = Series.of(RationalFunction(ring, unit))
        for name, value in symbols.items():
            if name in (radical.name for radical in ring.radicals):
                continue
            end = length if any(f.has_regulator for f in value.den) else EXACT
            powers = laurent(value, ring.eps, end)
            self.names[name] = Series(ring, {(k, ()): c for k, c in powers.items()}, end)
        odd = (re.escape(name) + "|" for name in self.names if not name.isidentifier())
        self.tokens = ["", *re.findall(rf"{''.join(odd)}[0-9]+|\w+|\*\*|\S", text)[::-1]]

    def sum_until(self, end: str) -> Series:
        value = self._product()
        while self.tokens[-1] in ("+", "-"):
            value += self._product()
        if self._take(end) is None:
            found = self.tokens[-1]
            raise InputError(f"unexpected {found!r}" if found else f"{end!r} is missing")
        return value

    def _take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def _product(self) -> Series:
        value = self._factor()
        while self.tokens[-1] not in ("+", "-", ")", "]", ",", ""):
            divide = self._take("*", "/") == "/"
            value *= self._inverse(self._factor()) if divide else self._factor()
        return value

    def _factor(self) -> Series:
        if sign := self._take("+", "-"):
            return self._factor() * (-1 if sign == "-" else 1)
        base = self._atom()
        return self._power(base, self._factor()) if self._take("^", "**") else base

    def _atom(self) -> Series:
        if not self.tokens[-1]:
            raise InputError("an expression is missing")
        token = self.tokens.pop()
        if token == "(":
            return self.sum_until(")")
        if token.isascii() and token.isdigit():
            return Series.number(self.ring, fmpq(fmpz(token)))
        name = token if token in self.names else _IN_SYMPY.get(token, token)
        brackets = "[" if token in self.names else "[("
        if name in _FUNCTIONS and (bracket := self._take(*brackets)):
            ends = "," * (_FUNCTIONS[name] - 1) + {"[": "]", "(": ")"}[bracket]
            return self._function(name, *map(self.sum_until, ends))
        if token not in self.names:
            known = ", ".join([*self.names, *_FUNCTIONS])
            raise InputError(f"unexpected {token!r}; a value may hold {known}")
        return self.names[token]

    def _function(self, name: str, x: Series, y: Series | None = None) -> Series:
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
                return self._power(x, self.one * fmpq(1, 2))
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

    def _power(self, base: Series, exponent: Series) -> Series:
        n = _number(exponent)
        if n is None:
            if not exponent.coefficient(0).terms:
                return self._exp(exponent * self._log(base))
            if _number(whole := exponent.coefficient(0)) is not None:
                return self._power(base, whole) * self._power(base, exponent - whole)
        if n is None or n.q > 2 or abs(n) > Limits().exponent:
            raise InputError("an exponent must be a small integer or half-integer at eps = 0")
        if n.q == 1 and not base.terms and not base.is_exact:
            return Series(self.ring, {}, base.precision * int(n))
        if n.q == 2:
            return self._power(self._root(base), exponent * 2)
        factor = base if n >= 0 else self._inverse(base)
        return prod([factor] * abs(int(n)), start=self.one)

    def _inverse(self, x: Series) -> Series:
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
            value *= self._power(self.one * 4, small * -1) * self._root(self.constants["Pi"])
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
