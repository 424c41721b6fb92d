"""Mathematica: lists of matrices, the rules of LiteRed and Libra, records and equations."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from canonica_cas.readers.content import Content, Entry, Part, Table, has_logarithm
from canonica_cas.readers.dialects.records import has_system, is_record, read_record
from canonica_cas.readers.statements.alphabets import (
    alphabet_of,
    is_alphabet,
    put_logarithms_into,
    refuse_other_rules,
)
from canonica_cas.readers.statements.combinations import LIST
from canonica_cas.readers.statements.derivatives import DERIVATIVE, solved, system_of
from canonica_cas.readers.statements.effects import begins_with_words
from canonica_cas.readers.statements.equations import Equation, rows_of
from canonica_cas.readers.statements.languages import MATHEMATICA
from canonica_cas.readers.statements.lists import List, Rule, list_at
from canonica_cas.readers.statements.script import Script
from canonica_cas.readers.statements.splitting import Statement, statements
from canonica_cas.readers.statements.vocabulary import symbol_in
from canonica_cas.readers.syntax.input_form import input_form
from canonica_cas.readers.syntax.integrals import key_of, pattern_for
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Piece, Source, Span, joined
from canonica_cas.readers.syntax.words import NAME, PLAIN, names_in, spelled

_NOTEBOOK = re.compile(r"\s*((?:Notebook|Cell)\[)")
_RULE = rf"(?:({NAME})\s*->\s*)?{LIST}"
_RULES = rf"{_RULE}(?:\s*,\s*{_RULE})*"
_NO_ALPHABET = lazy_pattern(r"[{>][\s\0]*\{|==|Array|1:eJ")
_LIBRA = r"NewDSystem\[\s*[\w$]+\s*,"


def script_of(source: Source) -> Script:
    if notebook := _NOTEBOOK.match(source.clean):
        cure = 'export the matrix from it with Put[matrix, "system.m"]'
        raise source.error(notebook.start(1), f"this is a notebook; {cure}")
    source = input_form(source)
    found = [statement.with_combined_lists() for statement in statements(source, MATHEMATICA)]
    return Script(source, found, MATHEMATICA)


def read(source: Source, masters: Sequence[str] = (), picks: Sequence[str] = ()) -> Content:
    """``picks`` are the names, or the keys, of the matrices that the user wants."""
    script = _with_letters(script_of(source))
    masters, keys = masters or script.masters(), script.pick(picks)
    if not picks:
        _refuse_vector_equations(script)
    letters = _named_lists(script.companions)
    records = [s for s in script.with_lists() if is_record(s.lists[0])]
    if len(script.with_lists()) > 1:
        records = [s for s in records if has_system(s.lists[0])]
    if records:
        others = [s for s in script.with_lists() if s.lists[0].depth > 1 and s not in records]
        [record] = script.take([script.only([*records, *others])])
        put_logarithms_into([record], letters)
        content = read_record(record, masters, keys)
        if not picks:
            script.check_sources(content.tables)
    else:
        script.require_picked(picks)
        if equations := _equations(script):
            return replace(system_of(equations, masters), assigned=script.assigned)
        matrices = [v for s in script.with_lists() for v in s.lists if has_system(v) or v.depth > 1]
        put_logarithms_into(matrices, letters)
        if ruled := [value.table(variable) for variable, value in _ruled(script, depth=2)]:
            script.check_sources(ruled)
        content = Content(ruled or script.tables("{{eps/x, 0}, {1/x, 0}}"), masters)
    letters = letters if content.tables[0].is_potential else []
    if content.tables[0].is_potential:
        spans = [*content.tables[0].spans(), *(leaf for _, v in letters for leaf in v.leaves())]
        others = [s for s in script.statements if s not in [*script.companions, *records]]
        refuse_other_rules(others, names_in(",".join(span.text for span in spans)))
    return replace(
        content,
        regulator=content.regulator or _dimension(script) or script.regulator(),
        assigned=script.assigned,
        alphabet=content.alphabet.joined(alphabet_of(letters)),
    )


def read_alphabet(source: Source) -> Content | None:
    """The letters in a file that has nothing but flat lists of letters, or of rules for them."""
    if _NO_ALPHABET.search(source.clean) or DERIVATIVE.search(source.clean):
        return None
    script = script_of(source)
    if not (found := script.with_lists()) or any(v.depth > 1 for s in found for v in s.lists):
        return None
    script.take(found)
    return Content([], alphabet=alphabet_of(_named_lists(found)), assigned=script.assigned)


def _named_lists(found: Sequence[Statement]) -> list[tuple[str, List]]:
    return [(statement.name or "", statement.lists[0]) for statement in found]


def _refuse_vector_equations(script: Script) -> None:
    for statement in script.with_lists():
        is_product = "==" in statement.shape and re.search(rf"{LIST}[\s)]*\.", statement.shape)
        if is_product and DERIVATIVE.search(statement.span.text):
            raise statement.span.error(
                "an equation between vectors is not read; give its matrix alone, or an equation "
                "for each function, as in {f'[x] == eps f[x]/x, g'[x] == f[x]}"
            )


def _with_letters(script: Script) -> Script:
    """With the alphabet as companions, if there are logarithms. ``/. letters`` is then implied."""
    source = script.source
    if not has_logarithm(source.clean):
        return script
    names = [s.name for s in script.with_lists() if s.name and is_alphabet(s)]
    applied = [m for m in re.finditer(rf"/+\.\s*({PLAIN})", source.clean) if m[1] in names]
    if applied:
        script = script_of(
            source.whole().replaced(Piece(" ", source.span(m)) for m in applied).source
        )
    script.companions = list(filter(is_alphabet, script.with_lists()))
    return script


def read_derivatives(source: Source, masters: Sequence[str]) -> Content:
    """Equations, or lists in the order of the masters: one, several, or one per rule."""
    script = script_of(source)
    if equations := _equations(script):
        return replace(rows_of(solved(equations), masters), assigned=script.assigned)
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
    values = script.take(found, rf"(?:{_LIBRA})\s*{_RULES}\s*\]|{_RULES},?")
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
    """Those in lists, or else those that are statements by themselves."""
    clean = script.source.clean
    if "[" not in clean or not DERIVATIVE.search(clean):  # the first test is far quicker
        return []
    others = [v for s in script.with_lists() for v in s.lists if not _has_derivative(v)]
    if any(value.depth > 1 or has_system(value) for value in others):
        # Beside a matrix, only a list that begins with D[...] is the system.
        found = [s for s in script.with_lists() if any(map(_begins_with_derivative, s.lists))]
    else:
        if not any(_has_derivative(v) for s in script.with_lists() for v in s.lists):
            script.statements = list(map(_as_list, script.statements))
        found = [s for s in script.with_lists() if any(map(_has_derivative, s.lists))]
    lists = [
        v
        for value in script.take(found)
        for v in (value.lists("equations") if value.depth > 1 else [value])
    ]
    return [equation for value in lists for equation in equations_in(value)]


def _begins_with_derivative(value: List) -> bool:
    return bool((rule := _first_rule(value)) and rule.left.compact.startswith("D["))


def _has_derivative(value: List) -> bool:
    """Whether it is a list of equations, or of lists of these, with a derivative."""
    if value.depth == 2 and isinstance(inner := value.items[0], List):
        return _has_derivative(inner)
    rules = [
        rule for rule in value.items if isinstance(rule, Rule) and '"' not in rule.left.text[:9]
    ]
    sides = (side for rule in rules for side in (rule.left, rule.right) if isinstance(side, Span))
    return any(DERIVATIVE.search(side.text) for side in sides)


def _as_list(statement: Statement) -> Statement:
    value = statement.value
    if "==" not in statement.shape or not DERIVATIVE.search(value.text):
        return statement
    if begins_with_words(value):
        raise value.error("is this prose or an equation? Put the equations in braces")
    conjunctions = re.compile("&&").finditer(value.source.clean, value.start, value.end)
    value = value.replaced(Piece(",", value.source.span(match)) for match in conjunctions)
    return statement.with_items(list_at(joined(["{", value, "}"], value).source, 0).items)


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
