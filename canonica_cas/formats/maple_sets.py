"""Matrices as Maple's ``lprint`` and ``save`` write them: ``Matrix(2,2,{(1, 1) = a}, ...)``."""

from __future__ import annotations

import re

from canonica_cas.formats.content import Entry, Part, Table
from canonica_cas.formats.lists import list_at
from canonica_cas.formats.source import Source, Span

OPENING = re.compile(r"\bMatrix\(\s*+([0-9]{1,9})\s*+,\s*+([0-9]{1,9})\s*+,\s*+(?=\{)")
OPTIONS = r"(?:\s*+,\s*+(?:(?:datatype|storage|order)\s*+=\s*+\w++|shape\s*+=\s*+\[\]))*+"
"""Those that do not change what the entries mean."""

_CLOSING = re.compile(rf"{OPTIONS}\s*+\)")
_POSITION = re.compile(r"\s*+\(\s*+([0-9]{1,9})\s*+,\s*+([0-9]{1,9})\s*+\)\s*+=")
_FIRST = re.compile(r"(?:\A|[:;]=?|\n)\s*+(\[\s*+)?\Z")
_NEXT = re.compile(r"\s*+,\s*+")
_LAST = re.compile(r"(\s*+\])?\s*+(?:[:;]|\Z|(?<=\n)\w)")
_CONTEXT = 200


def tables_in(source: Source) -> list[Table]:
    """Each is a statement of its own, or an item of a list that is."""
    clean, tables, at = source.clean, [], 0
    in_list = False
    while opening := OPENING.search(clean, at):
        if not in_list:
            before = _FIRST.search(clean[max(opening.start() - _CONTEXT, 0) : opening.start()])
            if before is None:
                raise source.error(opening.start(), "only 'name :=' may precede this matrix")
            in_list = bool(before[1])
        value = list_at(source, opening.end())
        if (size := int(opening[1])) != int(opening[2]) or not size:
            raise source.error(opening.start(), "this matrix must be square and not empty")
        entries = _entries(value.spans("an entry"), size)
        tables.append(Table(source.span(opening), size, [Part(entries)]))
        if (closing := _CLOSING.match(clean, value.end)) is None:
            raise source.error(value.end, "only a matrix without a special shape is read")
        at = closing.end()
        if in_list and (comma := _NEXT.match(clean, at)) and OPENING.match(clean, comma.end()):
            continue
        if (after := _LAST.match(clean, at)) is None or bool(after[1]) != in_list:
            raise source.error(at, "unexpected text after the matrix")
        in_list = False
    return tables


def _entries(items: list[Span], size: int) -> list[Entry]:
    entries: dict[tuple[int, int], Entry] = {}
    for item in items:
        if (position := _POSITION.match(item.source.clean, item.start, item.end)) is None:
            raise item.error("expected an entry, such as (1, 2) = 1/x")
        i, j = int(position[1]) - 1, int(position[2]) - 1
        if (i, j) in entries or not (0 <= i < size and 0 <= j < size):
            raise item.error("this entry is given twice, or lies outside the matrix")
        entries[i, j] = Entry(i, j, item._replace(start=position.end()))
    return list(entries.values())
