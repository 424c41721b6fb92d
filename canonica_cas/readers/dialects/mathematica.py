"""Mathematica: lists of matrices, and the rules and associations of LiteRed and Libra."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from canonica_cas.readers.content import Content, Entry, Part, Table
from canonica_cas.readers.statements.equations import Equation, rows_of
from canonica_cas.readers.statements.languages import MATHEMATICA
from canonica_cas.readers.statements.lists import List, Rule
from canonica_cas.readers.statements.script import Script
from canonica_cas.readers.statements.splitting import LIST, Statement, statements
from canonica_cas.readers.statements.vocabulary import symbol_in
from canonica_cas.readers.syntax.integrals import key_of, pattern_for
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import NAME, spelled

_NOTEBOOK = re.compile(r"\s*((?:Notebook|Cell)\[)")
_DERIVATIVE = re.compile(r"\s*D\s*\[")
_RULE = rf"(?:({NAME})\s*->\s*)?{LIST}"
_RULES = rf"{_RULE}(?:\s*,\s*{_RULE})*"
# Libra's call, and functions that leave the value as it is.
_WRAPPER = (
    r"NewDSystem\[\s*[\w$]+\s*,"
    r"|(?:Association|List|(?:Full)?Simplify|Together|Factor|Expand|Apart|Cancel)\["
)


def script_of(source: Source) -> Script:
    if notebook := _NOTEBOOK.match(source.clean):
        cure = 'export the matrix from it with Put[matrix, "system.m"]'
        raise source.error(notebook.start(1), f"this is a notebook; {cure}")
    return Script(source, statements(source, MATHEMATICA), MATHEMATICA)


def read(source: Source, masters: Sequence[str] = ()) -> Content:
    script = script_of(source)
    masters = masters or script.masters()
    if equations := _equations(script):
        return replace(rows_of(equations, masters), assigned=script.assigned)
    ruled = [value.table(variable) for variable, value in _ruled(script, depth=2)]
    tables = ruled or script.tables("{{eps/x, 0}, {1/x, 0}}")
    regulator = _dimension(script) or script.regulator()
    return Content(tables, masters, regulator, assigned=script.assigned)


def read_derivatives(source: Source, masters: Sequence[str]) -> Content:
    """Equations, or lists in the order of the masters: one, several, or one per rule."""
    script = script_of(source)
    if equations := _equations(script):
        return replace(rows_of(equations, masters), assigned=script.assigned)
    lists: Sequence[tuple[str | None, List]] = _ruled(script, depth=1)
    if not lists:
        [value] = script.take([_bare_derivatives(script, masters)])
        lists = [(None, v) for v in (value.lists("derivatives") if value.depth > 1 else [value])]
    tables = []
    for variable, value in lists:
        rows = [Entry(i, None, span) for i, span in enumerate(value.spans("a derivative"))]
        if len(rows) != len(masters):
            raise value.error(f"{len(rows)} derivatives, but {len(masters)} masters")
        tables.append(Table(value.origin, len(rows), [Part(rows)], variable))
    return Content(tables, masters, assigned=script.assigned)


def _bare_derivatives(script: Script, masters: Sequence[str]) -> Statement:
    """The one statement whose list has integrals with coefficients, or else the last list."""
    integrals = pattern_for(masters)

    def has_terms(statement: Statement) -> bool:
        texts = [leaf.text for value in statement.lists for leaf in value.leaves()]
        is_listing = {*map(key_of, texts)} == {*map(key_of, masters)}
        return not is_listing and any(map(integrals.search, texts))

    if not (found := script.with_lists()):
        raise script.source.whole().error("expected derivatives, such as {D[f[1], x] -> f[2]/x}")
    return script.only([s for s in found if has_terms(s)] or found[-1:])


def _first_rule(value: List) -> Rule | None:
    return value.items[0] if value.items and isinstance(value.items[0], Rule) else None


def _ruled(script: Script, depth: int) -> list[tuple[str, List]]:
    """The rules ``x -> list``: those of the one list of them, or those that stand alone."""

    def is_listed(value: List) -> bool:
        first = _first_rule(value)
        return first is not None and isinstance(first.right, List) and first.right.depth >= depth

    def is_single(statement: Statement) -> bool:
        deep = any(value.depth >= depth for value in statement.lists)
        return deep and re.search(rf"->\s*{LIST}", statement.shape) is not None

    found = [s for s in script.with_lists() if is_single(s) or any(map(is_listed, s.lists))]
    if not found:
        return []
    if not all(map(is_single, found)):
        found = [script.only(found)]
    values = script.take(found, rf"(?:{_WRAPPER})\s*{_RULES}\s*\]|{_RULES},?")
    keys = [key for s in found for key in re.findall(_RULE, s.value_shape)]
    pairs = []
    for key, value in zip(keys, values, strict=True):
        if key:
            pairs.append((spelled(key), value))
            continue
        for rule in value.rules():
            if isinstance(rule.right, Span):
                raise rule.right.error("expected a list")
            pairs.append((symbol_in(rule.left), rule.right))
    return pairs


def _equations(script: Script) -> list[Equation]:
    def has_derivative(value: List) -> bool:
        return bool((rule := _first_rule(value)) and _DERIVATIVE.match(rule.left.text))

    found = [s for s in script.with_lists() if any(map(has_derivative, s.lists))]
    return [equation for value in script.take(found) for equation in equations_in(value)]


def equations_in(value: List) -> list[Equation]:
    rights = replace(value, items=[rule.right for rule in value.rules()]).spans("an expression")
    return [Equation(rule.left, right) for rule, right in zip(value.rules(), rights, strict=True)]


def _dimension(script: Script) -> str | None:
    if (value := script.named("dimension")) is None or not _first_rule(value):
        return None
    [(left, right), *others] = equations_in(value)
    if others:
        raise others[0].left.error("the dimension is given by one rule")
    return f"{left.text}={right.text}"
