"""Mathematica: lists of matrices, and the rules and associations of LiteRed and Libra."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import text
from canonica_cas.formats.content import Content, Entry, Part, Table
from canonica_cas.formats.equations import Equation, rows_of
from canonica_cas.formats.integrals import masters_in
from canonica_cas.formats.lists import List, Rule
from canonica_cas.formats.source import Source, Span
from canonica_cas.formats.spelling import (
    changed,
    is_from_mathematica,
    mathematica_name,
    renaming_note,
    respelled,
    spellings,
)
from canonica_cas.formats.statements import (
    Statement,
    named,
    plain_tables,
    require_alone,
    require_final,
    stated_regulator,
    statements,
    symbol_in,
)
from canonica_cas.system import System

_OPENING = re.compile(r'"[^"\n]*"|(\{|<\|)')
_AFTER_RULE = re.compile(r"[ \t]*(?:[;,\]]|\s*\Z|\n\s*[^-+*/^.)}\s])")
_DERIVATIVE = re.compile(r"\s*D\s*\[")


def outer_lists(source: Source) -> list[Statement]:
    return list(statements(source, _OPENING))


def read(source: Source, masters: Sequence[str] = ()) -> Content:
    found = outer_lists(source)
    if not masters and (listed := named(found, "masters")):
        masters = masters_in(Span(source, listed.origin.start, listed.end))
    if equations := _equations(found):
        return rows_of(equations, masters)
    ruled = [value.table(variable) for variable, value in _ruled(found, depth=2)]
    others = [s for s in found if s.name != "masters"]
    tables = ruled or plain_tables(source, others, "{{eps/x, 0}, {1/x, 0}}")
    return Content(tables, masters, _dimension(found) or stated_regulator(source))


def read_derivatives(source: Source, masters: Sequence[str]) -> Content:
    """Equations, or lists in the order of the masters: one, several, or one per rule."""
    found = [s for s in outer_lists(source) if s.name not in ("masters", "variables")]
    if equations := _equations(found):
        return rows_of(equations, masters)
    lists: Sequence[tuple[str | None, List]] = _ruled(found, depth=1)
    if not lists:
        if not found:
            raise source.whole().error("expected derivatives, such as {D[f[1], x] -> f[2]/x}")
        require_alone(last := found[-1].value)
        lists = [(None, v) for v in (last.lists("derivatives") if last.depth > 1 else [last])]
    tables = []
    for variable, value in lists:
        rows = [Entry(i, None, span) for i, span in enumerate(value.spans("a derivative"))]
        if len(rows) != len(masters):
            raise value.origin.error(f"{len(rows)} derivatives, but {len(masters)} masters")
        tables.append(Table(value.origin, len(rows), [Part(rows)], variable))
    return Content(tables, masters)


def _first_rule(value: List) -> Rule | None:
    return value.items[0] if value.items and isinstance(value.items[0], Rule) else None


def _ruled(found: Sequence[Statement], depth: int) -> list[tuple[str, List]]:
    """The rules ``x -> list``: those of the last list of them, or those that stand alone."""
    pairs: list[tuple[str, List]] = []
    alone = True
    for value, _, key in found:
        first = _first_rule(value)
        if key and value.depth >= depth:
            if not _AFTER_RULE.match(value.origin.source.clean, value.end):
                raise value.origin.source.error(value.end, "unexpected text after the list")
            pairs, alone = pairs if alone else [], True
            pairs.append((key, value))
        elif first and isinstance(first.right, List) and first.right.depth >= depth:
            pairs, alone = [], False
            for rule in value.rules():
                if isinstance(rule.right, Span):
                    raise rule.right.error("expected a list")
                pairs.append((symbol_in(rule.left), rule.right))
            if not _AFTER_RULE.match(value.origin.source.clean, value.end):
                require_alone(value)
            last = value
    if pairs and not alone:
        require_final(last.origin.source, [last])
    return pairs


def _equations(found: Sequence[Statement]) -> list[Equation]:
    lists = [
        s.value for s in found if (r := _first_rule(s.value)) and _DERIVATIVE.match(r.left.text)
    ]
    return [equation for value in lists for equation in equations_in(value)]


def equations_in(value: List) -> list[Equation]:
    require_alone(value)
    rights = replace(value, items=[rule.right for rule in value.rules()]).spans("an expression")
    return [Equation(rule.left, right) for rule, right in zip(value.rules(), rights, strict=True)]


def _dimension(found: Sequence[Statement]) -> str | None:
    value = named(found, "dimension")
    if value and (rule := _first_rule(value)) and isinstance(rule.right, Span):
        return f"{rule.left.text}={rule.right.text}"
    return None


def matrix_text(matrix: Matrix, indent: str = "") -> str:
    """A list of rows, one to a line."""
    rows = (
        "{" + ", ".join(text(row[j]) if j in row else "0" for j in range(matrix.width)) + "}"
        for row in matrix.rows
    )
    return "{" + f",\n {indent}".join(rows) + "}"


def matrices_text(matrices: Iterable[Matrix]) -> str:
    return "{" + ",\n\n ".join(matrix_text(matrix, " ") for matrix in matrices) + "}"


def basis_text(head: str, inverse: Matrix, masters: Sequence[str]) -> str:
    """Rules that give each canonical integral in terms of the masters."""
    rules = (
        f"{head}[{i}] -> " + "\n   + ".join(f"({text(row[j])})*{masters[j]}" for j in sorted(row))
        for i, row in enumerate(inverse.rows, 1)
    )
    return "{" + ",\n ".join(rules) + "}\n"


def system_text(system: System) -> str:
    """A file that names its masters, its regulator and its variables, in plain names."""
    ring, native = system.ring, is_from_mathematica(system.inputs)
    # The dimension's equation is read as an option is, so its two symbols keep their names.
    kept = [ring.regulator, *system.substitutions] if system.substitutions else []

    def spell(name: str) -> str:
        return name if name in kept else mathematica_name(name, native)

    names = spellings([*ring.names, *kept], spell)
    lines = renaming_note(changed(names)).splitlines()
    lines += ["masters = {" + ", ".join(system.masters) + "};"] if system.masters else []
    lines += [f"dimension = {{{d} -> {text(value)}}};" for d, value in system.substitutions.items()]
    lines += [] if kept else [f"regulator = {names[ring.regulator]};"]
    pairs = zip(system.variables, system.matrices, strict=True)
    rules = ",\n\n ".join(f"{name} ->\n {matrix_text(matrix, ' ')}" for name, matrix in pairs)
    return "\n".join([*lines, "", "{" + respelled(rules, names) + "}\n"])
