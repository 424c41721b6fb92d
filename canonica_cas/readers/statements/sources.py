"""Source terms that stand beside a matrix, where they would otherwise be skipped."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence

from canonica_cas.readers.content import Table
from canonica_cas.readers.statements.lists import List
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Span
from canonica_cas.readers.syntax.words import REGULATORS, names_in

_SOURCE = lazy_pattern(r"(?i).*(?:(?<!re)source|inhom|non.?homog|forcing).*|(?:src|rhs).?")
_VECTOR = lazy_pattern(r"(?i)[bghsv](?:ec)?.?")
_VOID = lazy_pattern(r"""0|None|False|["'].*""")
_CURE = "write equations, as in {f'[x] == eps f[x]/x + 1/x}, or pick the matrix alone with --matrix"


def _holds(value: List, table: Table) -> bool:
    """A system may itself have a name like ``rhs``."""
    return value.origin.start <= table.origin.start < value.end


def check_sources(beside: Iterable[tuple[str, List | Span]], tables: Sequence[Table]) -> None:
    """Refuse a value whose name says that it is a source; warn of a vector that may be one."""
    for name, value in beside:
        if not _SOURCE.fullmatch(name) and not _VECTOR.fullmatch(name):
            continue
        if isinstance(value, List) and any(_holds(value, table) for table in tables):
            continue
        leaves = list(value.leaves()) if isinstance(value, List) else [value]
        terms = [leaf.text for leaf in leaves if not _VOID.fullmatch(leaf.compact)]
        if terms and _SOURCE.fullmatch(name):
            raise value.error(f"the source term {name} is not read beside a matrix; {_CURE}")
        if isinstance(value, List) and value.depth == 1 and len(leaves) == tables[0].size:
            symbols = names_in(",".join(span.text for table in tables for span in table.spans()))
            if symbols.difference(REGULATORS) & names_in(",".join(terms)):
                words = f"{name} is skipped; if it is a source term, {_CURE}"
                warnings.warn(f"{value.origin.place()}: {words}", stacklevel=2)
