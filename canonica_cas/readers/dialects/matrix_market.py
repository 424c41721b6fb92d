"""Fuchsia's MatrixMarket files: the size, then one entry to a line, column by column."""

from __future__ import annotations

import re
from collections.abc import Sequence

from canonica_cas.readers.content import Content, Table, refuse_failures
from canonica_cas.readers.statements.vocabulary import assigned_in_prose
from canonica_cas.readers.syntax.source import Source, Span

HEADER = re.compile(r"%%MatrixMarket(.*)", re.IGNORECASE)
_COMMENT = re.compile(r"%(?<!\S%).*")
_SIZE = re.compile(r"\s*([0-9]{1,9})\s+\1\s*")


def read(source: Source, masters: Sequence[str] = ()) -> Content:
    header = HEADER.search(source.text)
    words = header[1].lower().split() if header else []
    if header and (words[:2] != ["matrix", "array"] or words[3:] not in ([], ["general"])):
        raise source.error(header.start(), "only the layout 'matrix array ... general' is read")
    start = header.start() if header else 0
    source = source.in_dialect(_COMMENT)
    lines = (line for line in source.lines() if line.start >= start)
    origin = next(lines, source.whole())
    if not (match := _SIZE.fullmatch(origin.text)):
        raise origin.error("expected the size of a square matrix, such as '3 3'")
    source.require_few_masters(size := int(match[1]), origin.start)
    entries = list(lines)
    if len(entries) != size * size:
        raise origin.error(f"this size needs {size * size} entries, but {len(entries)} follow")
    refuse_failures(entries)
    table = Table.of_rows(origin, [entries[i::size] for i in range(size)])
    return Content([table], masters, assigned=assigned_in_prose(Span(source, 0, start)))
