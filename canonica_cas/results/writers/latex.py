"""A result for LaTeX, and its basis for a notebook."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from canonica_cas.algebra.coefficients import coefficient_text, multiple
from canonica_cas.algebra.functions import function_values
from canonica_cas.algebra.printing import neutral_text, radicand_text
from canonica_cas.algebra.radicals import radicand_values
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.backends.rendering import render
from canonica_cas.equations.one_forms import Differential, Letter
from canonica_cas.readers.syntax.spelling import identifier
from canonica_cas.results.report import Report, spelled_master
from canonica_cas.results.writers.mathematica import rows_of

_GREEK = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho "
    "sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_WIDEST_MATRIX = 10
# In characters as ``_width`` counts them, for a line of the class article.
_LINE_WIDTH = 62


def _latex_name(name: str) -> str:
    def long_name(match: re.Match[str]) -> str:
        word = match[1].replace("Curly", "var")
        return word.removeprefix("Capital") if word.startswith("Capital") else word.lower()

    def word(text: str) -> str:
        text = "epsilon" if text in ("eps", "ep") else text
        if text in _GREEK.split():
            return "\\" + text
        return text if len(text) == 1 or text.isdigit() else rf"\mathrm{{{text}}}"

    name = identifier(re.sub(r"\\\[(\w+)\]", long_name, name))
    head, *indices = re.findall(r"[A-Za-z]+|[0-9]+", name)
    return word(head) + (f"_{{{','.join(map(word, indices))}}}" if indices else "")


def _latex_names(report: Report) -> dict[str, str]:
    """Distinct spellings of the symbols and words, with hats on those that would repeat one."""
    count = max(len(report.gauge.form.residues), report.gauge.transformation.height)
    heads = "A", "L", report.canonical_head, *([] if report.masters else ["f"])
    taken = {_latex_name(f"{head}_{k}") for head in heads for k in ("l", *range(1, count + 1))}
    names = {}
    for name in dict.fromkeys([*report.symbols, *report.words]):
        head, mark, indices = _latex_name(name).partition("_")
        while head + mark + indices in taken:
            head = rf"\hat{{{head}}}"
        names[name] = head + mark + indices
        taken.add(names[name])
    functions = function_values(report.ring)
    names |= {f"d{name}": f"{{{names[name]}'}}" for name in functions if f"d{name}" in functions}
    return names


class _Typesetter:
    """The values of one result in LaTeX. The texts that it takes are in FLINT's names.

    With ``abbreviate``, what is too wide for a line gets a name. ``wide`` has these names by their
    values, which are written so that TeX can break them.
    """

    def __init__(self, report: Report, abbreviate: bool) -> None:
        self.abbreviate = abbreviate
        self.wide: dict[str, str] = {}
        self.ring, self.names = report.ring, _latex_names(report)
        numbers = (re.sub(r"Sqrt\[(\d+)\]", r"\\sqrt{\1}", n) for n in self.ring.field.names)
        roots = (name.replace("I", r"\mathrm{i}").replace("*", " ") for name in numbers)
        self.spelling = [*(self.names[name] for name in self.ring.names), *roots]
        self.head = _latex_name(report.canonical_head)
        self.masters = [spelled_master(master, self.names) for master in report.masters] or [
            f"f_{{{i + 1}}}" for i in range(report.gauge.transformation.height)
        ]
        self.roots = [
            (self.names[name], self._fitting(radicand_text(square), self.product))
            for name, square in radicand_values(self.ring).items()
        ]

    def product(self, text: str) -> str:
        return re.sub(r"\^(\d+)", r"^{\1}", self.ring.spell(text, self.spelling)).replace("*", " ")

    def fraction(self, text: str) -> str:
        numerator, _, denominator = text.partition("/")
        if not denominator:
            return self.product(numerator)
        sign, numerator = ("-", numerator[1:]) if numerator[0] == "-" else ("", numerator)
        if re.fullmatch(r"\([^()]*\)", numerator):
            numerator = numerator[1:-1]
        if denominator[0] == "(" and denominator[-1] == ")":
            denominator = denominator[1:-1]
        return rf"{sign}\frac{{{self.product(numerator)}}}{{{self.product(denominator)}}}"

    def _fitting(self, text: str, typeset: Callable[[str], str], room: int = _LINE_WIDTH) -> str:
        if not self.abbreviate or _width(typeset(text)) <= room:
            return typeset(text)
        return self.wide.setdefault(self.product(text), rf"\mathcal{{C}}_{{{len(self.wide) + 1}}}")

    def value(self, value: RationalFunction, room: int = _LINE_WIDTH) -> str:
        return self._fitting(neutral_text(value), self.fraction, room)

    def letter(self, letter: Letter) -> str:
        room = _LINE_WIDTH // len(letter.fraction)
        return letter.text(partial(self.value, room=room), r"\frac{{{}}}{{{}}}")

    def term(self, text: str, integral: str) -> str:
        """A multiple of an integral, with a sign in front."""
        sign, factor = multiple(text)
        room = max(_LINE_WIDTH - _width(integral), _LINE_WIDTH // 2)
        return f"{sign}{self._fitting(factor, self.fraction, room)}\\,{integral}"

    def differential(self, components: Sequence[RationalFunction]) -> list[str]:
        pairs = zip(components, self.spelling, strict=False)
        return [self.term(neutral_text(value), rf"\mathrm{{d}}{x}") for value, x in pairs if value]


def _width(latex: str) -> int:
    """About the number of characters that a term takes in print."""
    parts = re.fullmatch(r"(.*)\\frac(.*)\}\{(.*?)(\\,.*|)", latex)
    if parts:
        return _width(parts[1] + parts[4]) + max(_width(parts[2]), _width(parts[3]))
    visible = re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\mathrm|\\,|[ {}^_]", " ", latex))
    return len(visible.replace(" ", "")) + len(re.findall("[-+]", latex))


def _aligned_basis(report: Report, tex: _Typesetter) -> list[str]:
    """The lines of an alignment. Each canonical master begins with its own master."""
    lines = []
    for i, row in enumerate(report.inverse.rows):
        columns = sorted(row, key=lambda j: (j != i, -j))
        first, *terms = (tex.term(coefficient_text(row[j]), tex.masters[j]) for j in columns)
        lines.append(f"{{{tex.head}}}_{{{i + 1}}} ={{}}& {first.removeprefix('+')}")
        used = _width(first)
        for term in terms:
            if (used := used + _width(term)) > _LINE_WIDTH:
                lines.append("& ")
                used = _width(term)
            lines[-1] += term
    return lines


def basis_latex(report: Report) -> str:
    """The basis and its roots as one formula, which MathJax can show."""
    tex = _Typesetter(report, abbreviate=False)
    lines = _aligned_basis(report, tex)
    lines += (rf"{name} ={{}}& \sqrt{{{square}}}" for name, square in tex.roots)
    return r"$\displaystyle \begin{aligned}" + " \\\\\n".join(lines) + r"\end{aligned}$"


def latex_text(report: Report) -> str:
    form, tex = report.gauge.form, _Typesetter(report, abbreviate=report.uniform)
    functions = function_values(report.ring)
    dense = form.shape[0] <= _WIDEST_MATRIX
    residues: list[Any] = [
        rows_of(residue, tex.value)
        if dense
        else [(i + 1, j + 1, tex.value(value)) for i, j, value in residue.entries()]
        for residue in form.residues.values()
    ]
    return render(
        "exports/latex.j2",
        hatted={old: new for old, new in tex.names.items() if new != _latex_name(old)},
        eps=tex.spelling[report.ring.eps],
        g=tex.head,
        substitutions=[(tex.names[old], tex.value(v)) for old, v in report.substitutions.items()],
        roots=tex.roots,
        letters=list(map(tex.letter, form.alphabet)),
        functions=[(tex.names[name], tex.differential(some)) for name, some in functions.items()],
        one_forms=[tex.differential(w.components) for w in form.only(Differential).residues],
        dense=dense,
        residues=residues,
        aligned=_aligned_basis(report, tex) if report.uniform else [],
        wide=tex.wide,
        basis=[
            [tex.term(neutral_text(row[j]), tex.masters[j]) for j in sorted(row)]
            for row in ([] if report.uniform else report.inverse.rows)
        ],
    )
