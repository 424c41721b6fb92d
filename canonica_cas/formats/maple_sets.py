"""Matrices as Maple's ``lprint`` and ``save`` write them: ``Matrix(2,2,{(1, 1) = a}, ...)``."""

from __future__ import annotations

import re

from canonica_cas.formats.content import Entry, Part, Table
from canonica_cas.formats.lists import List, list_at
from canonica_cas.formats.source import Source, Span
from canonica_cas.formats.statements import require_alone, require_final

OPTIONS = r"(?:\s*,\s*(?:(?:datatype|storage|order)\s*=\s*\w+|shape\s*=\s*\[\]))*"
"""Those that do not change what the entries mean."""

_MATRIX = r"Matrix\(\s*(?P<height>[0-9]{1,9})\s*,\s*(?P<width>[0-9]{1,9})\s*,\s*(?=\{)"
_CLOSING = re.compile(rf"{OPTIONS}\s*\)")
_POSITION = re.compile(r"\s*\(\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*\)\s*=")
_START = re.compile(rf"(?P<list>\[\s*)?{_MATRIX}|(?P<rows>\[\s*\[)")
_NEXT = re.compile(rf"\s*,\s*{_MATRIX}")
_END = re.compile(r"\s*\]")


def tables_in(source: Source) -> list[Table]:
    """Each is a statement of its own, or an item of a list that is. There may be none."""
    if not re.search(_MATRIX, clean := source.clean):
        return []
    tables, values, at = [], [], 0
    while start := _START.search(clean, at):
        if start["rows"]:
            raise source.error(start.start(), "write all the matrices in the same way")
        opening: re.Match[str] | None = start
        while opening:
            table, at = _table(source, opening)
            tables.append(table)
            opening = _NEXT.match(clean, at) if start["list"] else None
        if start["list"]:
            if (end := _END.match(clean, at)) is None:
                raise source.error(at, "expected another matrix, or the end of the list")
            at = end.end()
        values.append(List(source.span(start), end=at))
        require_alone(values[-1])
    require_final(source, values)
    return tables


def _table(source: Source, opening: re.Match[str]) -> tuple[Table, int]:
    """A matrix, and the offset after it."""
    origin, size = source.span(opening, "height"), int(opening["height"])
    if not size or size != int(opening["width"]):
        raise origin.error("this matrix must be square and not empty")
    value = list_at(source, opening.end())
    if (closing := _CLOSING.match(source.clean, value.end)) is None:
        raise source.error(value.end, "only a matrix without a special shape is read")
    return Table(origin, size, [Part(_entries(value.spans("an entry"), size))]), closing.end()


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
