"""The files of a solution; docs/how-to/solve.md describes them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.radicals import radicand_values, root_texts
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.backends.rendering import render
from canonica_cas.equations.one_forms import Differential
from canonica_cas.readers.syntax.integrals import WORD, parts_of
from canonica_cas.readers.syntax.spelling import unused
from canonica_cas.results.report import Report, spelled_master
from canonica_cas.results.writers.form_include import form_names
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.expansion import Functions, Kernel, Master
from canonica_cas.solution.iterated.laurent import Series
from canonica_cas.solution.iterated.shared_words import by_leg
from canonica_cas.solution.numeric.constants import NAMED
from canonica_cas.solution.writers.dialects import Form, Ginac, Mathematica

FORMAT = 1
FORM = "solution.inc"
MATHEMATICA = "solution.m"
GINAC = "solution.ginsh"

_HEADS = ("f", "g", "c", "G", "H", "R", "II", "Zeta", "Log", "PolyLog")

_LOCAL_NAMES = ("part", "steps", "constant", "word", "function", "terms", "indices")

Rule = tuple[str, list[str]]
"""A name, and the terms of its value."""


@dataclass(frozen=True)
class Expansion:
    """``g`` by orders, and ``T = sum_k eps^k transformation[k]``; ``last`` ends each master.

    With ``shared`` constants, ``canonical`` has its orders but no terms, and the files have the
    recursion that gives those.
    """

    report: Report
    frame: Frame
    functions: Functions
    canonical: Sequence[Master]
    transformation: Mapping[int, Matrix]
    last: Mapping[str, Sequence[int]]
    comments: Sequence[str]
    shared: Sequence[Series] = ()

    def original(self, i: int) -> dict[int, list[tuple[RationalFunction, int, int]]]:
        """By order, the ``(t, j, m)`` of ``f[i, order] = sum t g[j, m]``."""
        found: dict[int, list[tuple[RationalFunction, int, int]]] = {}
        for k, matrix in self.transformation.items():
            for j, value in sorted(matrix.rows[i].items()):
                for m in self.canonical[j]:
                    if k + m <= self.last["f"][i]:
                        found.setdefault(k + m, []).append((value, j, m))
        return dict(sorted(found.items()))

    def files(self) -> dict[str, str]:
        """GiNaC gets none if it would need general iterated integrals, or a recursion."""
        files = {FORM: self._form(), MATHEMATICA: self._mathematica()}
        if self.shared or self.functions.kind == "iterated":
            return files
        return {GINAC: self._ginac(), **files}

    @property
    def _heads(self) -> list[str]:
        return [*_HEADS, *("frac", "omega") * self.frame.has_roots]

    def _header(self, dialect: Mathematica) -> list[str]:
        names = zip(dialect.names, self.frame.ring.names, strict=True)
        displaced = dialect.displaced([*self._heads, *NAMED]).items()
        return [
            f"Master integrals, written by canonica-cas in format {FORMAT}.",
            "The original masters f = T g, the canonical g, and their Laurent coefficients.",
            f"The base is {self.frame.base_text}.",
            *self.comments,
            *(f"{name} = {root}." for name, root in root_texts(self.frame.ring).items()),
            *(
                f"omega[{k}] = {Differential(w.components).text(text)}."
                for k, w in enumerate(self.frame.form.only(Differential).residues, 1)
            ),
            *(f"{new} stands for {old}." for new, old in names if new != old),
            *(f"{new} is the usual {old}." for old, new in displaced),
        ]

    def _definitions(
        self, dialect: Mathematica, remainder: bool = False, unexpanded: str = ""
    ) -> Iterator[Rule]:
        """Each name comes before those that its value holds.

        With shared words, ``unexpanded`` is the format of the call for a master and an order.
        """
        label, term, word, monomial = dialect.label, dialect.term, dialect.word, dialect.monomial
        one = RationalFunction.number(self.frame.ring, 1)
        original = [
            {k: [term(t, [label("g", j + 1, m)]) for t, j, m in some] for k, some in f.items()}
            for f in map(self.original, range(self.frame.size))
        ]
        canonical = [
            {k: [term(c, [monomial(m), word(w)]) for w, m, c in some] for k, some in g.items()}
            for g in self.canonical
        ]
        for i, orders in enumerate(canonical if self.shared else (), 1):
            orders.update({k: [unexpanded.format(i, k)] for k in orders})
        for name, masters in ("f", original), ("g", canonical):
            low = min((k for orders in masters for k in orders), default=0)
            for i, orders in enumerate(masters):
                last, eps = self.last[name][i], dialect.regulator
                series = [term(one, [dialect.power(eps, k), label(name, i + 1, k)]) for k in orders]
                if remainder:
                    series.append(f"+ O[{eps}]^({last + 1})")
                yield label(name, i + 1), series or ["0"]
                for k in range(min(low, 0), last + 1):
                    yield label(name, i + 1, k), orders.get(k, ["0"])

    def _form(self) -> str:
        report, dialect = self.report, Form(self.report, self.frame.ring, self.functions)
        names, words = form_names(report, dialect.prefix)
        writer, eps = dialect.writer, report.ring.eps
        meanings = [f"{name} stands for Sqrt[{number}]." for name, number in writer.roots.items()]
        squares = {
            names[x]: writer.rational(r) for x, r in radicand_values(self.frame.ring).items()
        }
        masters = [spelled_master(master, words) for master in report.masters]
        heads = {words[parts_of(master)[0]] for master in report.masters}
        families = [word for word in words.values() if word not in heads]
        dimensions = {
            names[old]: writer.polynomial(self.frame.symbols[old].num)
            for old, new in report.substitutions.items()
            if new.depends_on(eps) and not new.den and old not in report.ring.names
        }
        plain = [(unused(name, dialect.taken), dialect.head(name)) for name in "fgc"]
        ours = [*map(dialect.head, self._heads), *(name for name, _ in plain)]
        is_numbered = masters == [dialect.label("f", i + 1) for i in range(len(masters))]
        return render(
            "form/solution.inc.j2",
            header=[*self._header(dialect), *meanings],
            version=FORMAT,
            P=dialect.prefix,
            eps=dialect.regulator,
            roots=squares | writer.roots,
            f=dialect.head("f"),
            g=dialect.head("g"),
            masters=[] if is_numbered else masters,
            unprefixed=plain,
            dimensions=dimensions,
            dimension=not dimensions and "d" not in (*names.values(), *words.values()),
            symbols=[
                *dialect.names,
                *dimensions,
                *families,
                *writer.roots,
                *map(dialect.head, NAMED),
            ],
            heads=list(dict.fromkeys([*ours, *sorted(heads)])),
            ends=[(dialect.label(x, i), k) for x in "fg" for i, k in enumerate(self.last[x], 1)],
            definitions=self._definitions(dialect, unexpanded="[solution_part]({},{})"),
            **self._recursion(dialect, "?w"),
        )

    def _mathematica(self) -> str:
        dialect = Mathematica(self.report, self.frame.ring, self.functions)
        masters = (re.sub(WORD, lambda x: self.report.plain[x[0]], m) for m in self.report.masters)
        aliases = ((name, dialect.label("f", i)) for i, name in enumerate(masters, 1))
        rules = [f"{name} -> {label}" for name, label in aliases if name != label]
        names = [unused(name, dialect.taken) for name in _LOCAL_NAMES]
        for left, terms in self._definitions(dialect, True, names[-2] + "[{}, {}]"):
            is_delayed = self.shared and terms[0].startswith(names[-2] + "[")
            rules.append(f"{left} {':>' if is_delayed else '->'}{_lines(terms)}")
        header = "\n   ".join([*self._header(dialect), "Apply these rules with //. to a master."])
        body = "{" + ",\n ".join(rules) + "}"
        if recursion := self._recursion(dialect, names[-1]):
            body = render("exports/shared_words.j2", names=names, rules=body, **recursion).rstrip()
        return f"(* {header} *)\n\n{body}\n"

    def _recursion(self, dialect: Mathematica, indices: str) -> dict[str, Any]:
        """What the templates need for shared words; ``indices`` stands for those of a function."""
        if not self.shared:
            return {}

        def steps(kernels: list[Kernel], i: int) -> Iterator[tuple[str, list[tuple[int, str]]]]:
            for _, label, residue in kernels:
                if row := sorted(residue.rows[i].items()):
                    yield dialect.kernel(label), [(j + 1, dialect.rational(x)) for j, x in row]

        legs = [
            {
                "steps": [list(steps(kernels, i)) for i in range(self.frame.size)],
                "function": dialect.function(kernels[0].leg, [indices]),
            }
            for kernels in by_leg(self.functions)
        ]
        constants = [
            (i, k, dialect.constant(c.coefficient(k)))
            for i, c in enumerate(self.shared, 1)
            for k in sorted({k for k, _ in c.terms})
        ]
        low = min(c.valuation for c in self.shared)
        return {
            "legs": legs,
            "constants": constants,
            "low": low,
            "depth": max(self.last["g"]) - low,
        }

    def _ginac(self) -> str:
        dialect = Ginac(self.report, self.frame.ring, self.functions)
        header = [f"// {line}\n" for line in self._header(dialect)]
        rules = [f"{left} ={_lines(terms)}:\n" for left, terms in self._definitions(dialect)]
        return "".join([*header, *reversed(rules)])


def _lines(terms: Sequence[str]) -> str:
    return "".join(f"\n   {term}" for term in terms)
