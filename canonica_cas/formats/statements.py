"""The system among the statements and the prose of a file of lists.

Whatever surrounds the system is skipped, unless it could be an operation on it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from canonica_cas.formats.content import Table
from canonica_cas.formats.lists import List, list_at
from canonica_cas.formats.source import GAP, Source, Span
from canonica_cas.formats.words import NAME, spelled

_CONTEXT = 200
_ASSIGNED = re.compile(r"(\w+)\s*:?=\s*\Z")
_RULED = re.compile(rf"(?:\A|[\s;,=\[])({NAME})\s*->\s*\Z")
# On the line of the list only a label may precede it; on the line above, anything but an operator.
_FREE_BEFORE = re.compile(
    r"(?:\A|[=:;]|(?:[^-+*/^(\[@\s]|---|\*\*\*|\*/|[^\w\s]\s\*)[ \t]*\n)\s*\Z"
)
_FREE_AFTER = re.compile(
    r"(?:\s*//\s*(?:Matrix|Table|Input)Form)?[ \t]*(?:[;:]|\s*\Z|\n\s*(?:---|[^-+*/^.,)\]}\s]))"
)
_CHANGED = re.compile(
    r"(?:^|(?<=[;:]))[ \t]*(\w+)\s*(?:\[[^=\n]{0,80})?[-+*/:]?=(?!=)", re.MULTILINE
)
_REGULATOR = re.compile(rf"^regulator :?= ({NAME})[:;]?$", re.MULTILINE)


class Statement(NamedTuple):
    """A list, with the name that it is assigned to and the symbol that a rule maps to it."""

    value: List
    name: str | None
    key: str | None


def statements(source: Source, opening: re.Pattern[str]) -> Iterator[Statement]:
    """The outermost lists. ``opening`` finds their brackets, as group 1, and passes strings."""
    at = 0
    while mark := opening.search(source.clean, at):
        at = mark.end()
        if mark[1]:
            value = list_at(source, mark.start(1))
            yield statement_of(value)
            at = value.end


def statement_of(value: List) -> Statement:
    before = _before(value)
    name, key = _ASSIGNED.search(before), _RULED.search(before)
    return Statement(value, name and name[1], key and spelled(key[1]))


def _before(value: List) -> str:
    clean, start = value.origin.source.clean, value.origin.start
    first = start
    while first and (clean[first - 1].isspace() or clean[first - 1] == GAP):
        first -= 1
    blank = "\n" if "\n" in clean[first:start] else " "
    return clean[max(first - _CONTEXT, 0) : first].replace(GAP, "") + blank


def require_alone(value: List) -> None:
    """Refuse ``eps*{...}`` or ``Transpose[{...}]`` rather than read the list without the rest."""
    source = value.origin.source
    if not _FREE_BEFORE.search(_before(value)):
        raise value.origin.error("unexpected text before this list; only 'name =' may precede it")
    if not _FREE_AFTER.match(source.clean, value.end):
        rest = source.clean[value.end :]
        raise source.error(len(source.clean) - len(rest.lstrip()), "unexpected text after the list")


def require_final(source: Source, lists: Sequence[List]) -> None:
    """Refuse ``m = {...}; m = m/x`` rather than read the first of the two."""
    names = {s.name: s.value.end for s in map(statement_of, lists) if s.name}
    for later in _CHANGED.finditer(source.clean, min(names.values())) if names else ():
        if later.start() >= names.get(later[1], len(source.clean)):
            raise source.error(later.start(1), f"{later[1]} is changed here; save its final value")


def named(found: Sequence[Statement], name: str) -> List | None:
    return next((s.value for s in found if s.name == name), None)


def plain_tables(source: Source, found: Sequence[Statement], example: str) -> list[Table]:
    """The one list of matrices, or the matrices that stand in a statement each."""
    if not found:
        raise source.whole().error(f"expected a matrix, such as {example}")
    nested = [s.value for s in found if s.value.depth > 1] or [found[0].value]
    # Tables of positive integers, such as the boundaries of sectors, are no part of a system.
    lists = [value for value in nested if not all(_is_count(s.text) for s in value.leaves())]
    lists = [chosen] if (chosen := named(found, "canonical")) else lists or nested
    for value in lists:
        require_alone(value)
    require_final(source, lists)
    if len(lists) > 1 and any(value.depth > 2 for value in lists):
        raise lists[1].origin.error(
            f"this list or the one at {lists[0].origin.place()} could be the system; remove one"
        )
    tables = [table for value in lists for table in value.tables()]
    if (variables := named(found, "variables")) is None:
        return tables
    names = [symbol_in(span) for span in variables.spans("a variable")]
    if len(names) != len(tables):
        raise variables.origin.error(f"{len(names)} variables, but {len(tables)} matrices")
    return [replace(table, variable=name) for table, name in zip(tables, names, strict=True)]


def _is_count(text: str) -> bool:
    return text.strip().lstrip("0").isdigit()


def symbol_in(span: Span) -> str:
    if not re.fullmatch(NAME, span.text.strip()):
        raise span.error("expected the name of a variable")
    return spelled(span.text)


def stated_regulator(source: Source) -> str | None:
    match = "regulator " in source.text and _REGULATOR.search(source.text)
    return match[1] if match else None
