"""Reduction tables: Kira's kira2math and kira2form, and FIRE's.

A table is only indexed here. Its coefficients are read if a derivative needs them.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from canonica_cas.readers.content import Assignment
from canonica_cas.readers.dialects import form_program
from canonica_cas.readers.dialects.mathematica import equations_in, script_of
from canonica_cas.readers.dialects.recognition import format_of
from canonica_cas.readers.statements.equations import Equation
from canonica_cas.readers.statements.lists import List
from canonica_cas.readers.syntax.integrals import INTEGRAL, key_of, parts_of, written
from canonica_cas.readers.syntax.source import Source, Span

Rules = dict[str, Span]
"""By the key of an integral, what it equals."""


def read_table(source: Source, masters: Sequence[str]) -> tuple[Rules, Mapping[str, Assignment]]:
    """The rules, and the names to which the file gives a value."""
    if source.text.strip() == ";":  # Kira's kira2form, if there is nothing to reduce.
        return {}, {}
    if format_of(source) == "form":
        return _indexed(form_program.read_program(source).equations), {}
    script = script_of(source)
    if not (lists := script.take(script.with_lists())):
        raise source.whole().error("expected a reduction table of Kira's or FIRE's")
    rules: Rules = {}
    for value in lists:
        more = _fire(value, masters) if value.depth > 2 else _indexed(equations_in(value))
        rules = more | rules
    return rules, script.assigned


def _indexed(equations: Sequence[Equation]) -> Rules:
    rules: Rules = {}
    for left, right in equations:
        if not INTEGRAL.fullmatch(left.text.strip()):
            raise left.error("expected an integral, such as box[1,1,0]")
        # The first rule wins, as in Mathematica and in FORM.
        rules.setdefault(key_of(left.text), right)
    return rules


def _pair(value: List) -> tuple[str, List | Span]:
    match value.items:
        case [Span() as number, List() | Span() as second]:
            return number.text.strip(), second
    raise value.error("expected a pair that begins with a number, as in FIRE's tables")


def _listed(item: List | Span) -> List:
    if isinstance(item, Span):
        raise item.error("expected a list, as in FIRE's tables")
    return item


def _fire(table: List, masters: Sequence[str]) -> Rules:
    """``{{{id, {{id, "coefficient"}, ...}}, ...}, {{id, {problem, {indices}}}, ...}}``."""
    if len(halves := table.lists("the relations and the integrals")) != 2:
        raise table.error("a table of FIRE's is a list of two lists")
    integrals: dict[str, tuple[str, str]] = {}
    for entry in halves[1].lists("an integral"):
        number, described = _pair(entry)
        problem, indices = _pair(_listed(described))
        inside = ",".join(span.text for span in _listed(indices).spans("an index"))
        if not re.fullmatch(r"[0-9]+(?:,-?[0-9]{1,9})+", written(f"{problem},{inside}")):
            raise entry.error("expected a problem's number and integer indices")
        if integrals.setdefault(number, (problem, written(inside))) != (problem, written(inside)):
            raise entry.error(f"{number} is the number of two integrals")
    names = _fire_names(integrals, masters)

    def name_of(number: str, entry: List) -> str:
        if number not in names:
            raise entry.error(f"the table does not say which integral {number} is")
        return names[number]

    rules: Rules = {}
    for entry in halves[0].lists("a relation"):
        number, right = _pair(entry)
        name, terms = name_of(number, entry), []
        for term in _listed(right).lists("a term"):
            other, coefficient = _pair(term)
            if isinstance(coefficient, List):
                raise coefficient.error("expected a coefficient")
            text = coefficient.text.strip().strip('"')
            terms.append(f"{name_of(other, term)}*({text})")
        place = f"{table.origin.source.name}: the rule for {name}"
        rules.setdefault(key_of(name), Source(place, " + ".join(terms) or "0").whole())
    return rules


def _fire_names(integrals: dict[str, tuple[str, str]], masters: Sequence[str]) -> dict[str, str]:
    """``G[problem,{indices}]``, or the masters' own head if there is one problem and one family."""
    shapes = {(head, len(arguments)) for head, arguments in map(parts_of, map(key_of, masters))}
    problems = {(problem, indices.count(",") + 1) for problem, indices in integrals.values()}
    head, count = min(shapes)
    if len(shapes) == 1 == len(problems) and min(problems)[1] == count:
        return {number: f"{head}[{indices}]" for number, (_, indices) in integrals.items()}
    return {n: f"G[{problem},{{{indices}}}]" for n, (problem, indices) in integrals.items()}
