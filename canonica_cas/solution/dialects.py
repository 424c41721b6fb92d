"""How Mathematica, FORM and GiNaC spell the terms of a solution."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import Any, ClassVar

from canonica_cas.algebra.printing import neutral_text, text
from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.ring import Ring
from canonica_cas.formats.form_include import OWN_NAMES, FormWriter, form_name, root_name
from canonica_cas.formats.report import identifier, spellings, unused
from canonica_cas.solution.expansion import Functions
from canonica_cas.solution.series import Atom, Monomial, Series

_HAS_SUM = re.compile(r".[-+]")


class Mathematica:
    """``G[a, b, x]``, ``HPL[{0, 1}, x]`` and ``II[letter, letter]``. The base of the others."""

    renamed: ClassVar[dict[str, str]] = {"H": "HPL"}

    def __init__(self, ring: Ring, functions: Functions) -> None:
        self.ring, self.functions = ring, functions
        self.names = self._names()
        self.regulator = self.names[ring.eps]
        self.word = cache(self._word)
        self.monomial = cache(self._monomial)

    def head(self, name: str) -> str:
        """A name of ours, numbered if the user has a symbol that is spelled alike."""
        return unused(self.renamed.get(name, name), self.names)

    def displaced(self, names: Iterable[str]) -> dict[str, str]:
        """Those of our names that gave way to a symbol, with their new spellings."""
        usual = {self.renamed.get(name, name): self.head(name) for name in names}
        return {old: new for old, new in usual.items() if new != old}

    def call(self, name: str, *arguments: object) -> str:
        return f"{self.head(name)}[{', '.join(map(str, arguments))}]"

    def label(self, name: str, *numbers: int) -> str:
        """A master, one of its coefficients, or a free constant."""
        return self.call(name, *numbers)

    def rational(self, value: Rational) -> str:
        return text(value)

    def argument(self, value: Rational) -> str:
        return self.rational(value)

    def polylogarithm(self, indices: Sequence[str], argument: str) -> str:
        return self.call("G", *indices, argument)

    def harmonic(self, indices: Sequence[str], argument: str) -> str:
        return self.call("H", "{" + ", ".join(indices) + "}", argument)

    def term(self, coefficient: Rational, factors: Iterable[str]) -> str:
        """A product that starts with its sign."""
        number = coefficient.as_number()
        spelled = self.rational(coefficient) if number is None else str(number)
        if _HAS_SUM.search(spelled):
            spelled = f"({spelled})"
        parts = [factor for factor in factors if factor]
        if spelled.lstrip("-") != "1" or not parts:
            parts.insert(0, spelled.lstrip("-"))
        return ("- " if spelled[0] == "-" else "+ ") + "*".join(parts)

    def power(self, base: str, exponent: int | Fraction) -> str:
        if exponent in (0, 1):
            return base if exponent else ""
        return f"{base}^{exponent}" if str(exponent).isdigit() else f"{base}^({exponent})"

    def constant(self, series: Series) -> str:
        terms = sorted(series.terms.items(), key=lambda term: term[0])
        spelled = " ".join(self.term(c, [self.monomial(m)]) for (_, m), c in terms)
        return spelled.replace(" ", "", 1).removeprefix("+")

    def _names(self) -> list[str]:
        return list(self.ring.names)

    def _word(self, word: tuple[int, ...]) -> str:
        found = []
        for leg, kernels in groupby((self.functions.kernels[n] for n in word), lambda k: k.leg):
            if leg is None:
                found.append(self.call("II", *(self.argument(k.label) for k in kernels)))
                continue
            spell = self.harmonic if self.functions.kind == "harmonic" else self.polylogarithm
            found.append(
                spell([self.rational(k.label) for k in kernels], self.argument(leg.argument))
            )
        return "*".join(found)

    def _monomial(self, monomial: Monomial) -> str:
        return "*".join(self.power(self._atom(atom), k) for atom, k in monomial)

    def _atom(self, atom: Atom) -> str:
        if atom.name == "c":
            return self.label("c", *atom.arguments)
        arguments = [self._anything(argument) for argument in atom.arguments]
        if atom.name == "Sum":
            return f"({arguments[0]})"
        if atom.name == "G":
            return self.polylogarithm(arguments[:-1], arguments[-1])
        return self.call(atom.name, *arguments) if arguments else self.head(atom.name)

    def _anything(self, value: Any) -> str:
        if isinstance(value, Series):
            return self.constant(value)
        return self.rational(value) if isinstance(value, Rational) else str(value)


class Form(Mathematica):
    """``G(a, b, x)`` as in HyperFORM and ``H(R(0, 1), x)`` as in harmpol."""

    renamed: ClassVar[dict[str, str]] = {}

    def __init__(self, ring: Ring, functions: Functions) -> None:
        self.roots = {abs(r): root_name(abs(r)) for r in ring.field.radicands if r != -1}
        super().__init__(ring, functions)
        self._writer = FormWriter(ring, self.names)

    def call(self, name: str, *arguments: object) -> str:
        return f"{self.head(name)}({','.join(map(str, arguments))})"

    def rational(self, value: Rational) -> str:
        return self._writer.rational(value)

    def argument(self, value: Rational) -> str:
        return self.rational(value) if value.den else self._writer.polynomial(value.num)

    def harmonic(self, indices: Sequence[str], argument: str) -> str:
        return self.call("H", self.call("R", *indices), argument)

    def _names(self) -> list[str]:
        taken = ["rat", *self.roots.values(), *OWN_NAMES]
        return list(spellings(self.ring.names, lambda name: form_name(name, taken)).values())


class Ginac(Mathematica):
    """``G({a, b}, x)`` and ``H({0, 1}, x)``; ``g[2, -1]`` is the symbol ``g_2_m1``."""

    renamed: ClassVar[dict[str, str]] = {
        "Zeta": "zeta",
        "Log": "log",
        "PolyLog": "Li",
        "EulerGamma": "Euler",
        "E": "exp(1)",
    }
    _RESERVED = re.compile(r"Pi|Euler|Catalan|Digits|FAIL|I|G|H|Li|zeta|log|exp|sqrt|[fgc]_\d.*")

    def call(self, name: str, *arguments: object) -> str:
        return f"{self.head(name)}({', '.join(map(str, arguments))})"

    def label(self, name: str, *numbers: int) -> str:
        return "_".join([name, *map(str, numbers)]).replace("-", "m")

    def rational(self, value: Rational) -> str:
        roots = [f"sqrt({r})" if r != -1 else "I" for r in self.ring.field.radicands]
        return self.ring.spell(neutral_text(value), [*self.names, *roots])

    def polylogarithm(self, indices: Sequence[str], argument: str) -> str:
        return self.call("G", "{" + ", ".join(indices) + "}", argument)

    def _names(self) -> list[str]:
        def spell(name: str) -> str:
            return "s" * bool(self._RESERVED.fullmatch(identifier(name))) + identifier(name)

        return list(spellings(self.ring.names, spell).values())
