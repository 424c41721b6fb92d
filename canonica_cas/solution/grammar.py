"""The syntax of a boundary value, apart from what its operations mean."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Generic, TypeVar

from flint import fmpz

from canonica_cas.errors import InputError

T = TypeVar("T")

FUNCTIONS = {"Zeta": 1, "Log": 1, "Exp": 1, "Gamma": 1, "Sqrt": 1, "O": 1, "PolyLog": 2}
"""With the number of their arguments."""
_IN_SYMPY = {name.lower(): name for name in FUNCTIONS if name != "O"}


class Grammar(Generic[T]):
    """Recursive descent through Mathematica's or SymPy's syntax. A subclass does the arithmetic."""

    def __init__(self, names: Mapping[str, T]) -> None:
        self.names = names
        self._tokens = [""]

    def integer(self, n: fmpz | int) -> T:
        raise NotImplementedError

    def add(self, a: T, b: T) -> T:
        raise NotImplementedError

    def multiply(self, a: T, b: T) -> T:
        raise NotImplementedError

    def inverse(self, x: T) -> T:
        raise NotImplementedError

    def power(self, base: T, exponent: T) -> T:
        raise NotImplementedError

    def function(self, name: str, x: T, y: T | None = None) -> T:
        raise NotImplementedError

    def read(self, text: str) -> T:
        odd = (re.escape(name) + "|" for name in self.names if not name.isidentifier())
        self._tokens = ["", *re.findall(rf"{''.join(odd)}[0-9]+|\w+|\*\*|\S", text)[::-1]]
        try:
            return self._sum_until("")
        except ZeroDivisionError:
            raise InputError("division by zero") from None
        except RecursionError:
            raise InputError("the brackets are nested too deeply") from None

    def _sum_until(self, end: str) -> T:
        value = self._product()
        while self._tokens[-1] in ("+", "-"):
            value = self.add(value, self._product())
        if self._take([end]) is None:
            found = self._tokens[-1]
            raise InputError(f"unexpected {found!r}" if found else f"{end!r} is missing")
        return value

    def _take(self, choices: Collection[str]) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in choices else None

    def _product(self) -> T:
        value = self._factor()
        while self._tokens[-1] not in ("+", "-", ")", "]", ",", ""):
            divide = self._take(["*", "/"]) == "/"
            value = self.multiply(value, self.inverse(self._factor()) if divide else self._factor())
        return value

    def _factor(self) -> T:
        if sign := self._take(["+", "-"]):
            return self.multiply(self._factor(), self.integer(-1 if sign == "-" else 1))
        base = self._atom()
        return self.power(base, self._factor()) if self._take(["^", "**"]) else base

    def _atom(self) -> T:
        if not self._tokens[-1]:
            raise InputError("an expression is missing")
        token = self._tokens.pop()
        if token == "(":
            return self._sum_until(")")
        if token.isascii() and token.isdigit():
            return self.integer(fmpz(token))
        name = token if token in self.names else _IN_SYMPY.get(token, token)
        brackets = ["["] if token in self.names else ["[", "("]
        if name in FUNCTIONS and (bracket := self._take(brackets)):
            ends = "," * (FUNCTIONS[name] - 1) + {"[": "]", "(": ")"}[bracket]
            return self.function(name, *map(self._sum_until, ends))
        if token not in self.names:
            known = ", ".join([*self.names, *FUNCTIONS])
            raise InputError(f"unexpected {token!r}; a value may hold {known}")
        return self.names[token]
