"""The files of a solution; docs/how-to/solve.md describes them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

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
from canonica_cas.solution.iterated.expansion import Functions, Master
from canonica_cas.solution.numeric.constants import NAMED
from canonica_cas.solution.writers.dialects import Form, Ginac, Mathematica

FORMAT = 1
FORM = "solution.inc"
MATHEMATICA = "solution.m"
GINAC = "solution.ginsh"

_HEADS = ("f", "g", "c", "G", "H", "R", "II", "Zeta", "Log", "PolyLog")

Rule = tuple[str, list[str]]
"""A name, and the terms of its value."""


@dataclass(frozen=True)
class Expansion:
    """``g`` by orders, and ``T = sum_k eps^k transformation[k]``; ``last`` ends each master."""

    report: Report
    frame: Frame
    functions: Functions
    canonical: Sequence[Master]
    transformation: Mapping[int, Matrix]
    last: Mapping[str, Sequence[int]]
    comments: Sequence[str]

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
        """GiNaC has no function for the iterated integrals of any alphabet, and then no file."""
        files = {FORM: self._form(), MATHEMATICA: self._mathematica()}
        return files if self.functions.kind == "iterated" else {GINAC: self._ginac(), **files}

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

    def _definitions(self, dialect: Mathematica, remainder: bool = False) -> Iterator[Rule]:
        """Each name comes before those that its value holds."""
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
            definitions=self._definitions(dialect),
        )

    def _mathematica(self) -> str:
        dialect = Mathematica(self.report, self.frame.ring, self.functions)
        masters = (re.sub(WORD, lambda x: self.report.plain[x[0]], m) for m in self.report.masters)
        aliases = ((name, dialect.label("f", i)) for i, name in enumerate(masters, 1))
        rules = [f"{name} -> {label}" for name, label in aliases if name != label]
        rules += (f"{left} ->" + _lines(terms) for left, terms in self._definitions(dialect, True))
        header = "\n   ".join([*self._header(dialect), "Apply these rules with //. to a master."])
        return f"(* {header} *)\n\n{{" + ",\n ".join(rules) + "}\n"

    def _ginac(self) -> str:
        dialect = Ginac(self.report, self.frame.ring, self.functions)
        header = [f"// {line}\n" for line in self._header(dialect)]
        rules = [f"{left} ={_lines(terms)}:\n" for left, terms in self._definitions(dialect)]
        return "".join([*header, *reversed(rules)])


def _lines(terms: Sequence[str]) -> str:
    return "".join(f"\n   {term}" for term in terms)
