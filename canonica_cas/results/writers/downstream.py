"""The canonical form for other programs: DiffExp's folder, and a matrix of logarithms."""

from __future__ import annotations

from functools import reduce
from operator import truediv

from canonica_cas.algebra.printing import letter_value, text
from canonica_cas.algebra.radicals import radicand_values, root_texts
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.equations.one_forms import Differential
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.spelling import (
    changed,
    heads_of,
    identifier,
    mathematica_name,
    renaming_note,
    respelled,
    spellings,
    unused,
)
from canonica_cas.results.report import Report
from canonica_cas.results.writers.mathematica import matrix_text


class InexpressibleError(InputError):
    """The format of an export cannot hold this result."""


def diffexp_texts(report: Report) -> dict[str, str]:
    """``dx_1.m`` for each variable ``x``: its matrix without the factor ``eps``."""
    if (ring := report.ring).functions:
        raise InexpressibleError("DiffExp takes no periods; give it the original system")
    for k, name in enumerate(ring.parameters, ring.eps + 1):
        if any(matrix.depends_on(k) for matrix in report.gauge.form.matrices):
            raise InexpressibleError(
                f"DiffExp needs a matrix for every symbol, and {name} has none; give it a value"
            )

    def spell(name: str) -> str:
        """DiffExp takes a variable from the name of its file, and keeps eps for itself."""
        word = mathematica_name(identifier(name).replace("_", ""), from_mathematica=False)
        return word + "1" * (word == "eps" and name != ring.regulator)

    names = spellings(report.symbols, spell)
    form = report.with_names(names).gauge.form
    note = renaming_note(changed({name: names[name] for name in ring.variables}))
    over_eps = RationalFunction.symbol(form.ring, ring.eps).inverse()
    roots = {name: _split_root(r) for name, r in radicand_values(form.ring).items()}
    note += "".join(
        f"(* In transformation.m, {name} is {root}. *)\n" for name, root in roots.items()
    )
    return {
        f"d{name}_1.m": f"{note}{respelled(matrix_text(a * over_eps), roots)}\n"
        for name, a in zip(form.ring.variables, form.matrices, strict=True)
    }


def _split_root(radicand: RationalFunction) -> str:
    """A product of roots of irreducible polynomials, since DiffExp takes no others."""
    *factors, _ = map(letter_value, sorted(varying_factors(radicand)))
    factors.append(reduce(truediv, factors, radicand))
    return "(" + "*".join(f"Sqrt[{text(factor)}]" for factor in factors) + ")"


def logarithms_text(report: Report) -> str:
    """``Atilde = sum_l A_l Log[W[l]]`` and the rules for the letters ``W[l]``."""
    form, taken = report.with_names(report.plain).gauge.form, heads_of(report.plain.values())
    if form.only(Differential).residues:
        raise InexpressibleError("the form has one-forms that are no dlog of a letter")
    w, matrix, letters, roots = (unused(n, taken) for n in ("W", "Atilde", "letters", "roots"))
    squares = ", ".join(map(" -> ".join, root_texts(form.ring).items()))
    size, g, eps = form.shape[0], report.canonical_head, form.ring.regulator
    terms: list[list[list[str]]] = [[[] for _ in range(size)] for _ in range(size)]
    for number, residue in enumerate(form.residues.values(), 1):
        for i, j, value in residue.entries():
            terms[i][j].append(_term(value, f"Log[{w}[{number}]]"))
    rows = (", ".join(" + ".join(t).replace(" + -", " - ") or "0" for t in row) for row in terms)
    rules = (f"{w}[{k}] -> {letter.text(text)}" for k, letter in enumerate(form.alphabet, 1))
    return "\n".join(
        [
            f"(* d{g} = {eps} d{matrix} {g}, with f = T {g} and T in transformation.m *)",
            *renaming_note(changed(report.plain)).splitlines(),
            f"variables = {{{', '.join(form.ring.variables)}}};",
            f"regulator = {eps};",
            *[f"{roots} = {{{squares}}};"] * bool(squares),
            f"{letters} = {{" + ",\n  ".join(rules) + "};",
            f"{matrix} = {{{{" + "},\n  {".join(rows) + "}};\n",
        ]
    )


def _term(coefficient: RationalFunction, logarithm: str) -> str:
    factor = text(coefficient)
    if factor in ("1", "-1"):
        return factor[:-1] + logarithm
    return f"({factor})*{logarithm}" if " " in factor else f"{factor}*{logarithm}"
