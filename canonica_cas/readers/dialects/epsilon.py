"""The partial fractions of epsilon: ``sum A[p,k]/(x - p)^(k+1) + sum B[k] x^k``."""

from __future__ import annotations

import re
from collections.abc import Sequence

from canonica_cas.readers.content import Content, Part, Table, require_size
from canonica_cas.readers.statements.lists import list_at
from canonica_cas.readers.statements.vocabulary import assigned_in_prose
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import names_in

LABEL = re.compile(r"(?<!\w)(?:A *\[([^,\[\]\n]*),|B *\[) *([0-9]{1,9}) *\] *:\s*(?=\{)")
_CONSTANT = re.compile(r"(sqrt|isqrt|r|q)([0-9]{1,100})")
_VALUES = {"sqrt": "Sqrt[{}]", "isqrt": "Sqrt[-{}]", "r": "(1+Sqrt[-{}])/2", "q": "(1+Sqrt[{}])/2"}


def read(source: Source, masters: Sequence[str] = ()) -> Content:
    tables: list[Table] = []
    parts, at = [], 0
    labels: dict[tuple[str | None, int], int] = {}
    while label := LABEL.search(source.clean, at):
        skipped = Span(source, at, label.start())
        # A title may come first, but not on the line of a matrix, where it could be a comment.
        is_title = not tables and "{" not in skipped.text
        if (skipped.text.rpartition("\n")[2] if is_title else skipped.text).strip():
            raise skipped.error("expected A[p,k]: or B[k]: and a matrix")
        value = list_at(source, label.end())
        pole, power = label[1], int(label[2])
        key = pole and "".join(pole.split()), power
        if labels.setdefault(key, label.start()) < label.start():
            raise source.error(label.start(), "this matrix is given twice")
        weight = f"x^{power}" if pole is None else f"1/(x-({pole}))^{power + 1}"
        name = f"{source.name}: {label[0].rstrip().rstrip(':')}"
        tables.append(value.table())
        parts.append(Part(tables[-1].parts[0].entries, Source(name, weight).whole()))
        at = value.end
    if (rest := Span(source, at, len(source.clean))).text.strip() or not tables:
        raise rest.error("expected A[p,k]: or B[k]: and a matrix")
    require_size(tables, tables[0].size)
    whole = Table(tables[0].origin, tables[0].size, parts, "x")
    names = names_in(",".join(span.text for span in whole.spans()))
    meanings = {m[0]: _VALUES[m[1]].format(m[2]) for m in map(_CONSTANT.fullmatch, names) if m}
    assigned = assigned_in_prose(Span(source, 0, min(labels.values())))
    return Content([whole], masters, meanings={**meanings, "i": "I"}, assigned=assigned)
