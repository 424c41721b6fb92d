"""Mathematica lists: a matrix or a list of matrices, bare or as ``name = {...};``."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import text
from canonica_cas.formats.expression import NAME
from canonica_cas.formats.source import Source, Span, Table

_OPENING = re.compile(rf"[\s\0]*(?:{NAME}\s*=\s*)?")
_CLOSING = re.compile(r"[\s\0]*;?[\s\0]*")
_PUNCTUATION = re.compile(r"[{},]")


@dataclass
class _List:
    origin: Span
    items: list[_List | Span] = field(default_factory=list)


def read_tables(source: Source) -> list[Table]:
    top = _nested_lists(source)
    first = _lists(top, "a row")[0].items[0]
    matrices = _lists(top, "a matrix") if isinstance(first, _List) else [top]
    return [Table(m.origin, [_entries(row) for row in _lists(m, "a row")]) for m in matrices]


def _lists(outer: _List, expected: str) -> list[_List]:
    for item in outer.items:
        if isinstance(item, Span):
            raise item.error(f"expected {expected}, in braces")
    return [item for item in outer.items if isinstance(item, _List)]


def _entries(row: _List) -> list[Span]:
    for item in row.items:
        if isinstance(item, _List):
            raise item.origin.error("expected an entry of a matrix, not a list")
    return [item for item in row.items if isinstance(item, Span)]


def _nested_lists(source: Source) -> _List:
    clean = source.clean
    start = _end_of(_OPENING, clean, 0)
    if not clean.startswith("{", start):
        raise source.error(start, "expected a matrix, such as {{eps/x, 0}, {1/x, 0}}")
    open_lists: list[_List] = []
    after_list = False
    for mark in _PUNCTUATION.finditer(clean, start):
        between, start = Span(source, start, mark.start()), mark.end()
        if (after_list or mark[0] == "{") and between.text.strip():
            raise between.error("unexpected text beside a list")
        if mark[0] == "{":
            if after_list:
                raise source.error(mark.start(), "a comma is missing before this list")
            if len(open_lists) == 3:
                raise source.error(mark.start(), "lists are nested deeper than a list of matrices")
            open_lists.append(_List(Span(source, mark.start(), mark.end())))
            continue
        if not after_list:
            open_lists[-1].items.append(between)
        after_list = mark[0] == "}"
        if after_list:
            closed = open_lists.pop()
            if not open_lists:
                if (end := _end_of(_CLOSING, clean, start)) < len(clean):
                    raise source.error(end, "unexpected text after the list")
                return closed
            open_lists[-1].items.append(closed)
    raise open_lists[-1].origin.error("this list is never closed")


def _end_of(pattern: re.Pattern[str], clean: str, start: int) -> int:
    match = pattern.match(clean, start)
    return match.end() if match else start


def matrix_text(matrix: Matrix, indent: str = "") -> str:
    """A list of rows, one to a line."""
    rows = (
        "{" + ", ".join(text(row[j]) if j in row else "0" for j in range(matrix.width)) + "}"
        for row in matrix.rows
    )
    return "{" + f",\n {indent}".join(rows) + "}"


def matrices_text(matrices: Iterable[Matrix]) -> str:
    return "{" + ",\n\n ".join(matrix_text(matrix, " ") for matrix in matrices) + "}"
