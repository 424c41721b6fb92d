"""How Mathematica, FORM and GiNaC spell the terms of a solution."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby, takewhile
from math import factorial
from typing import Any, ClassVar

from flint import fmpz

from canonica_cas.algebra.printing import neutral_text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.equations.one_forms import Letter, OneForm
from canonica_cas.readers.syntax.integrals import parts_of
from canonica_cas.readers.syntax.spelling import heads_of, identifier, spellings, unused
from canonica_cas.results.report import Report
from canonica_cas.results.writers.form_include import FormWriter, form_names
from canonica_cas.solution.frame import Leg
from canonica_cas.solution.iterated.expansion import Functions
from canonica_cas.solution.iterated.laurent import Atom, Monomial, Series
from canonica_cas.solution.numeric.constants import NAMED

_HAS_SUM = re.compile(r".[-+]")


class Mathematica:
    """``G[a, b, x]``, ``HPL[{0, 1}, x]`` and ``II[letter, letter]``. The base of the others.

    ``report`` is the result that is solved; ``ring`` is its ring, over a field that may be larger.
    """

    renamed: ClassVar[dict[str, str]] = {"H": "HPL"}

    def __init__(self, report: Report, ring: Ring, functions: Functions) -> None:
        self.ring, self.functions = ring, functions
        names, self.taken = self._names(report)
        self.names = [names[name] for name in ring.names]
        self.regulator = self.names[ring.eps]
        self.word = cache(self._word)
        self.monomial = cache(self._monomial)

    def head(self, name: str) -> str:
        """A name of ours, numbered if the user has a symbol or a master that is spelled alike."""
        return unused(self.renamed.get(name, name), self.taken)

    def displaced(self, names: Iterable[str]) -> dict[str, str]:
        """Those of our names that gave way to a symbol, with their new spellings."""
        usual = {self.renamed.get(name, name): self.head(name) for name in names}
        return {old: new for old, new in usual.items() if new != old}

    def call(self, name: str, *arguments: object) -> str:
        return f"{self.head(name)}[{', '.join(map(str, arguments))}]"

    def label(self, name: str, *numbers: int) -> str:
        """A master, one of its coefficients, or a free constant."""
        return self.call(name, *numbers)

    def rational(self, value: RationalFunction) -> str:
        return self.ring.spell(neutral_text(value), [*self.names, *self.ring.field.names])

    def argument(self, value: RationalFunction) -> str:
        return self.rational(value)

    def letter(self, w: Letter) -> str:
        return w.text(self.rational)

    def kernel(self, label: RationalFunction | OneForm) -> str:
        """The index of a polylogarithm, a letter, or the name of another one-form."""
        if isinstance(label, RationalFunction):
            return self.rational(label)
        if isinstance(label, Letter):
            return self.letter(label)
        return self.call("omega", self.functions.differentials.index(label) + 1)

    def polylogarithm(self, indices: Sequence[str], argument: str) -> str:
        return self.call("G", *indices, argument)

    def harmonic(self, indices: Sequence[str], argument: str) -> str:
        return self.call("H", "{" + ", ".join(indices) + "}", argument)

    def function(self, leg: Leg | None, indices: Sequence[str]) -> str:
        """The iterated integral on a leg, or along the whole path."""
        if leg is None:
            return self.call("II", *indices)
        spell = self.harmonic if self.functions.kind == "harmonic" else self.polylogarithm
        return spell(indices, self.argument(leg.argument))

    def term(self, coefficient: RationalFunction, factors: Iterable[str]) -> str:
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

    def _names(self, report: Report) -> tuple[dict[str, str], set[str]]:
        """The spellings of the symbols, and the names that ours must avoid."""
        names = report.plain
        taken = heads_of(names[name] for name in (*report.symbols, *_other_words(report)))
        # A built-in name cannot give way, and a symbol has one only if it means the same.
        return names, taken - {*NAMED, "Zeta", "Log", "PolyLog"}

    def _word(self, word: tuple[int, ...]) -> str:
        legs = groupby((self.functions.kernels[n] for n in word), lambda kernel: kernel.leg)
        return "*".join(self.function(x, [self.kernel(k.label) for k in some]) for x, some in legs)

    def _monomial(self, monomial: Monomial) -> str:
        return "*".join(self.power(self._atom(atom), k) for atom, k in monomial)

    def _atom(self, atom: Atom) -> str:
        if atom.name == "c":
            return self.label("c", *atom.arguments)
        arguments = [self._atom_argument(argument) for argument in atom.arguments]
        if atom.name == "Sum":
            return f"({arguments[0]})"
        if atom.name == "G":
            return self.polylogarithm(arguments[:-1], arguments[-1])
        return self.call(atom.name, *arguments) if arguments else self.head(atom.name)

    def _atom_argument(self, value: Any) -> str:
        if isinstance(value, Series):
            return self.constant(value)
        return self.rational(value) if isinstance(value, RationalFunction) else str(value)


class Form(Mathematica):
    """``G(a, b, x)`` as in HyperFORM and ``H(R(0, 1), x)`` as in harmpol."""

    renamed: ClassVar[dict[str, str]] = {}

    def __init__(self, report: Report, ring: Ring, functions: Functions) -> None:
        super().__init__(report, ring, functions)
        self.writer = FormWriter(ring, self.names, self.taken)
        self.prefix = report.stored_prefix

    def head(self, name: str) -> str:
        return super().head(self.prefix + name if name in ("f", "g", "c") else name)

    def letter(self, w: Letter) -> str:
        """An odd one is ``frac(p + q*r, p - q*r)``, since FORM matches no ``rat`` in a pattern."""
        parts = list(map(self.argument, w.fraction))
        return self.call("frac", *parts) if parts[1:] else parts[0]

    def call(self, name: str, *arguments: object) -> str:
        return f"{self.head(name)}({','.join(map(str, arguments))})"

    def rational(self, value: RationalFunction) -> str:
        return self.writer.rational(value)

    def argument(self, value: RationalFunction) -> str:
        return self.rational(value) if value.den else self.writer.polynomial(value.num)

    def harmonic(self, indices: Sequence[str], argument: str) -> str:
        return self.call("H", self.call("R", *indices), argument)

    def _names(self, report: Report) -> tuple[dict[str, str], set[str]]:
        """Those of canonical.inc, so that one program can have both files."""
        names, words = form_names(report, report.stored_prefix)
        return names, {*names.values(), *(words[word] for word in _other_words(report))}


class Ginac(Mathematica):
    """``G({a/x, b/x}, 1)`` and ``H({0, 1}, x)``; ``g[2, -1]`` is the symbol ``g_2_m1``."""

    renamed: ClassVar[dict[str, str]] = {
        "Zeta": "zeta",
        "Log": "log",
        "PolyLog": "Li",
        "EulerGamma": "Euler",
        "E": "exp(1)",
    }
    _RESERVED = re.compile(
        r"Pi|Euler|Catalan|Digits|FAIL|I|G|H|Li|zeta|log|exp|sqrt|[fgc]_\d.*"
        r"|quit|exit|warranty|i?print|print_latex|print_csrc|time|xyzzy|inventory|look|score"
        r"|complex_symbols|real_symbols"
    )

    def call(self, name: str, *arguments: object) -> str:
        return f"{self.head(name)}({', '.join(map(str, arguments))})"

    def label(self, name: str, *numbers: int) -> str:
        return "_".join([name, *map(str, numbers)]).replace("-", "m")

    def rational(self, value: RationalFunction) -> str:
        roots = [f"sqrt({fmpz(r)})" if r != -1 else "I" for r in self.ring.field.radicands]
        return self.ring.spell(neutral_text(value), [*self.names, *roots])

    def polylogarithm(self, indices: Sequence[str], argument: str) -> str:
        """GiNaC evaluates only at a positive argument, so the argument goes into the indices.

        ``G(w, 0^n; x) = sum_k log(x)^k / k! G(w/x, 0^(n - k); 1)`` if ``w`` does not end in 0.
        """
        if argument == "1":
            return self.call("G", "{" + ", ".join(indices) + "}", argument)
        scaled = [a if a == "0" else f"{_factor(a)}/{_factor(argument)}" for a in indices]
        zeros = len(list(takewhile(lambda a: a == "0", reversed(indices))))
        terms = []
        for k in range(zeros + 1) if zeros < len(indices) else [zeros]:
            rest = scaled[: len(scaled) - k]
            logarithm = self.power(self.call("Log", argument), k) + f"/{factorial(k)}" * (k > 1)
            function = self.polylogarithm(rest, "1") if rest else ""
            terms.append("*".join(filter(None, [logarithm, function])))
        return terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"

    def _names(self, report: Report) -> tuple[dict[str, str], set[str]]:
        def spell(name: str) -> str:
            return "s" * bool(self._RESERVED.fullmatch(identifier(name))) + identifier(name)

        return spellings(self.ring.names, spell), set()


def _factor(text: str) -> str:
    return text if re.fullmatch(r"\w+", text) else f"({text})"


def _other_words(report: Report) -> list[str]:
    """The words of the masters that a name of ours could be mistaken for.

    That leaves out ``f`` if each ``f[i]`` is master ``i``, and the ``G`` of FIRE's masters.
    """
    words = []
    for i, master in enumerate(report.masters, 1):
        head, arguments = parts_of(master)
        if master != f"f[{i}]" and not re.match(r"G\[\d+,\{", master):
            words += [word for word in (head, *arguments) if word[0].isalpha()]
    return words
