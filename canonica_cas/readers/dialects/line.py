"""LINE's folders: vars.txt, MIs.txt, and a file of tab-separated rows per variable."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Content, Table, refuse_failures
from canonica_cas.readers.statements.vocabulary import refuse_calls, symbol_in
from canonica_cas.readers.syntax.integrals import read_masters
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Source
from canonica_cas.runtime.limits import Limits

_BETWEEN_TABS = lazy_pattern(r"[^\t]+")
_BETWEEN_BLANKS = lazy_pattern(r"\S+")


def read(source: Source, masters: Sequence[str] = ()) -> Content:
    """One matrix."""
    cell = _BETWEEN_TABS if "\t" in source.text else _BETWEEN_BLANKS
    lines = list(source.lines())
    source.require_few_masters(len(lines), 0)
    rows = [
        [source.span(m) for m in cell.finditer(source.clean, line.start, line.end) if m[0].strip()]
        for line in lines
    ]
    table = Table.of_rows(source.whole(), rows)
    refuse_failures(list(table.spans()))
    refuse_calls(list(table.spans()))
    return Content([table], masters)


def read_folder(
    folder: Path, masters: Sequence[str], limits: Limits
) -> tuple[Content, list[Source]]:
    """The content, and the files that it comes from."""
    sources = [Source.read(folder / "vars.txt", limits)]
    tables = []
    for k, line in enumerate(sources[0].lines()):
        variable = symbol_in(line)
        sources.append(Source.read(folder / f"{k}.txt", limits))
        tables.append(replace(read(sources[-1]).tables[0], variable=variable))
    if not tables:
        raise sources[0].error(0, "expected the variables, one to a line")
    if (extra := folder / f"{len(tables)}.txt").exists():
        raise InputError(f"{extra}: vars.txt has no variable for this matrix")
    if not masters and (folder / "MIs.txt").exists():
        sources.append(Source.read(folder / "MIs.txt", limits))
        masters = read_masters(sources[-1])
    return Content(tables, masters), sources
