"""The file ``dgls`` that Kira's job ``derive_dgl`` writes.

For each request ``x  integral*c`` it has a block of lines ``integral*(coefficient)``. The last line
repeats the request, and those before it add up to ``c d(integral)/dx``. No line names ``x``, so
the k-th block of each master belongs to the k-th variable.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence

from canonica_cas.readers.content import Content, Entry, Part, Table
from canonica_cas.readers.syntax.integrals import WORD, key_of
from canonica_cas.readers.syntax.source import Piece, Source, Span

_LINE = re.compile(rf"[ \t]*({WORD}\[[-0-9,]+\])\*(\(.*\))[ \t]*$", re.MULTILINE)
_BLOCK = re.compile(r"(?:^.*\S.*\n?)+", re.MULTILINE)


def is_dgls(source: Source) -> bool:
    return _LINE.match(source.text.lstrip()) is not None


def read_dgls(source: Source, masters: Sequence[str]) -> Content:
    rows: dict[str, list[Span]] = {key_of(master): [] for master in masters}
    for block in _BLOCK.finditer(source.clean):
        *terms, request = _lines(source.span(block))
        if request[1] not in rows:
            cause = f"a block ends with the integral that it differentiates, but {request[1]}"
            raise source.span(request).error(f"{cause} is not one of the masters")
        pieces = [Piece("(0", source.span(request))]
        for term in terms:
            pieces += Piece("+", source.span(term)), Piece(term[0], source.span(term))
        pieces += Piece(")/", source.span(request)), Piece(request[2], source.span(request, 2))
        rows[request[1]].append(source.spliced(pieces).whole())
    count = max(map(len, rows.values()))
    if lacking := [key for key, blocks in rows.items() if len(blocks) < count]:
        cause = f"{lacking[0]} has {len(rows[lacking[0]])} derivatives, but another master {count}"
        raise source.whole().error(cause)
    warnings.warn(
        f"{source.name}: Kira's derive_dgl may apply the chain rule wrongly where an invariant "
        "enters several scalar products; 'differentiate' does not depend on it",
        stacklevel=2,
    )
    tables = [
        Table(spans[0], len(spans), [Part([Entry(i, None, span) for i, span in enumerate(spans)])])
        for spans in zip(*rows.values(), strict=True)
    ]
    return Content(tables, masters)


def _lines(block: Span) -> list[re.Match[str]]:
    source, found = block.source, []
    for line in re.compile(r".+").finditer(source.clean, block.start, block.end):
        if (match := _LINE.match(source.clean, *line.span())) is None:
            raise source.span(line).error("expected a line like box[1,1,0]*(coefficient)")
        found.append(match)
    return found
