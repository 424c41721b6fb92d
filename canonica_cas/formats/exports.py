"""A result for Maple, for SymPy and for LaTeX."""

from __future__ import annotations

import keyword
import re
from collections.abc import Callable
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_value, neutral_text
from canonica_cas.algebra.rational import Rational
from canonica_cas.backends.rendering import render
from canonica_cas.formats.integrals import parts_of
from canonica_cas.formats.report import Report, identifier, spellings

_OWN = (
    "Matrix Rational Symbol I sqrt variables regulator masters substitutions letters residues "
    "transformation inverse canonical"
)
# Maple's keywords, and the protected names that a physicist might give to a symbol.
_MAPLE = (
    "and assuming break by catch description do done elif else end error export fi finally for "
    "from global if implies in intersect local minus mod module next not od option options or "
    "proc quit read return save stop subset then to try union until use uses while xor "
    "D O Pi Psi Zeta Beta Chi Ci Si Ei Li GAMMA Catalan Digits Order gamma infinity true false "
    "FAIL NULL abs add exp int ln log max min mul op set sum diff"
)
_GREEK = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho "
    "sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_WIDEST_MATRIX = 10

Printer = Callable[[Rational], str]


def _rows(matrix: Matrix, show: Printer) -> list[list[str]]:
    return [[show(row[j]) if j in row else "0" for j in range(matrix.width)] for row in matrix.rows]


def _script(template: str, report: Report, reserved: list[str], python: bool) -> str:
    ring, form = report.ring, report.gauge.form

    def spell(name: str) -> str:
        return identifier(name) + "_" * (identifier(name) in reserved)

    names = spellings(report.symbols, spell)
    roots = [re.sub(r"Sqrt\[(\d+)\]", r"sqrt(\1)", name) for name in ring.field.names]
    spelling = [*(names[name] for name in ring.names), *roots]

    def show(value: Rational) -> str:
        if python and (number := value.as_number()) is not None and number.q != 1:
            return f"Rational({number.p}, {number.q})"
        return ring.spell(neutral_text(value), spelling).replace("^", "**" if python else "^")

    return render(
        template,
        names=names,
        variables=[names[name] for name in ring.variables],
        regulator=names[ring.regulator],
        masters=report.masters,
        substitutions={names[old]: show(new) for old, new in report.substitutions.items()},
        letters=[show(letter_value(letter)) for letter in form.letters],
        residues=[_rows(residue, show) for residue in form.residues.values()],
        transformation=_rows(report.gauge.transformation, show),
        inverse=_rows(report.inverse, show),
        canonical=[_rows(matrix, show) for matrix in form.matrices],
    )


def maple_text(report: Report) -> str:
    return _script("exports/maple.j2", report, f"{_OWN} {_MAPLE}".split(), python=False)


def sympy_text(report: Report) -> str:
    return _script("exports/sympy.j2", report, [*_OWN.split(), *keyword.kwlist], python=True)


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


def latex_text(report: Report) -> str:
    ring, form = report.ring, report.gauge.form
    roots = [
        re.sub(r"Sqrt\[(\d+)\]", r"\\sqrt{\1}", name).replace("I", r"\mathrm{i}").replace("*", " ")
        for name in ring.field.names
    ]
    spelling = [*map(_latex_name, ring.names), *roots]

    def side(text: str) -> str:
        return re.sub(r"\^(\d+)", r"^{\1}", ring.spell(text, spelling)).replace("*", " ")

    def show(value: Rational) -> str:
        top, _, bottom = neutral_text(value).partition("/")
        if not bottom:
            return side(top)
        sign, top = ("-", top[1:]) if top[0] == "-" else ("", top)
        if re.fullmatch(r"\([^()]*\)", top):
            top = top[1:-1]
        if bottom[0] == "(" and bottom[-1] == ")":
            bottom = bottom[1:-1]
        return rf"{sign}\frac{{{side(top)}}}{{{side(bottom)}}}"

    def master(name: str) -> str:
        head, arguments = parts_of(name)
        inside = ",".join(_latex_name(a) if a[0].isalpha() else a for a in arguments)
        return _latex_name(head) + f"({inside})" * bool(arguments)

    def term(value: Rational, integral: str) -> str:
        text = show(value)
        is_sum = " " in neutral_text(value) and not re.search("[(/]", neutral_text(value))
        text = f"({text})" if is_sum else text.removesuffix("1") if text in ("1", "-1") else text
        return f"{'' if text[:1] == '-' else '+'}{text}\\,{integral}"

    size = report.inverse.height
    masters = [master(name) for name in report.masters] or [f"f_{{{i + 1}}}" for i in range(size)]
    residues: list[Any] = [
        _rows(residue, show)
        if size <= _WIDEST_MATRIX
        else [(i + 1, j + 1, show(value)) for i, j, value in residue.entries()]
        for residue in form.residues.values()
    ]
    return render(
        "exports/latex.j2",
        eps=spelling[ring.eps],
        g=_latex_name(report.canonical_head),
        substitutions=[(_latex_name(old), show(new)) for old, new in report.substitutions.items()],
        letters=[show(letter_value(letter)) for letter in form.letters],
        dense=size <= _WIDEST_MATRIX,
        residues=residues,
        basis=[[term(row[j], masters[j]) for j in sorted(row)] for row in report.inverse.rows],
    )
