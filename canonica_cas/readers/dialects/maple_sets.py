"""Matrices as Maple's ``lprint`` and ``save`` write them: ``Matrix(2,2,{(1, 1) = a}, ...)``."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from canonica_cas.readers.content import Entry, Table
from canonica_cas.readers.statements.lists import List

_POSITION = re.compile(r"\s*\(\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*\)\s*=")


@dataclass
class SparseMatrix(List):
    """Its items are entries such as ``(1, 2) = 1/x``."""

    size: int = 0

    @property
    def depth(self) -> int:
        return 2

    def table(self, variable: str | None = None) -> Table:
        entries: dict[tuple[int, int], Entry] = {}
        for item in self.spans("an entry"):
            if (position := _POSITION.match(item.source.clean, item.start, item.end)) is None:
                raise item.error("expected an entry, such as (1, 2) = 1/x")
            i, j = int(position[1]) - 1, int(position[2]) - 1
            if (i, j) in entries or not (0 <= i < self.size and 0 <= j < self.size):
                raise item.error("this entry is given twice, or lies outside the matrix")
            entries[i, j] = Entry(i, j, item._replace(start=position.end()))
        return Table.of_entries(self.origin, self.size, list(entries.values()), variable)


def with_sparse_matrices(value: List, sizes: Mapping[int, int]) -> List:
    """``sizes`` has the size of each matrix whose set of entries opens at an offset."""
    if value.origin.start in sizes:
        return SparseMatrix(value.origin, value.items, value.end, sizes[value.origin.start])
    items = [with_sparse_matrices(i, sizes) if isinstance(i, List) else i for i in value.items]
    return List(value.origin, items, value.end)
