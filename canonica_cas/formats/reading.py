"""From files or SymPy matrices to a system."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.errors import InputError
from canonica_cas.formats import mathematica
from canonica_cas.formats.expression import Parser, field_of, names_in
from canonica_cas.formats.roles import Inventory, assign_roles
from canonica_cas.formats.source import Source, Table
from canonica_cas.options import Options
from canonica_cas.system import System


def as_system(given: Any, options: Options, factorizer: Factorizer) -> System:
    """A system from itself, a path, a SymPy matrix, or a list of paths or of matrices."""
    if isinstance(given, System):
        return given
    items = list(given) if isinstance(given, list | tuple) else [given]
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return read_sources([Source.read(path) for path in items], options, factorizer)
    return _from_sympy(items, options)


def read_sources(sources: Sequence[Source], options: Options, factorizer: Factorizer) -> System:
    tables = [table for source in sources for table in mathematica.read_tables(source)]
    require_square(tables, len(tables[0].rows))
    text = entries_text(tables)
    origin = ", ".join(source.name for source in sources)

    def build(ring: Ring, bound: dict[str, Rational]) -> list[Matrix]:
        parser = Parser(ring, options.limits, {name: value.num for name, value in bound.items()})
        return evaluate_tables(tables, parser, factorizer)

    inventory = Inventory(origin, names_in(text), field_of(text), len(tables))
    return assign_roles(inventory, options, build)


def entries_text(tables: Sequence[Table]) -> str:
    return ",".join(span.text for table in tables for row in table.rows for span in row)


def require_square(tables: Sequence[Table], size: int) -> None:
    for table in tables:
        if len(table.rows) != size:
            raise table.origin.error(f"this matrix has {len(table.rows)} rows, not {size}")
        for i, row in enumerate(table.rows):
            if len(row) != size:
                raise row[0].error(
                    f"row {i + 1} has {len(row)} entries, but the matrix has {size} rows; "
                    "it must be square"
                )


def evaluate_tables(
    tables: Sequence[Table], parser: Parser, factorizer: Factorizer
) -> list[Matrix]:
    """The matrices of square tables, with all their denominators factorized in one batch."""
    ring = parser.ring
    parsed = [
        [
            (i, j, span, parser.parse(span))
            for i, row in enumerate(table.rows)
            for j, span in enumerate(row)
            if span.text.strip() != "0"
        ]
        for table in tables
    ]
    batch = [p for p in parser.denominators() if not any(p.degrees()[len(ring.names) :])]
    for poly, irreducibles in zip(batch, factorizer.factorize(ring, batch), strict=True):
        ring.learn(poly, irreducibles)
    return [
        Matrix.from_entries(
            ring,
            (len(table.rows), len(table.rows)),
            ((i, j, parser.evaluate(tree, span)) for i, j, span, tree in entries),
        )
        for table, entries in zip(tables, parsed, strict=True)
    ]


def _from_sympy(matrices: list[Any], options: Options) -> System:
    if not matrices or not all(getattr(m, "is_Matrix", False) for m in matrices):
        raise InputError(
            "a system is a path, a SymPy matrix, or a list of either, one per variable"
        )
    from canonica_cas.algebra import sympy_bridge

    size = matrices[0].rows
    if not size or any(m.shape != (size, size) for m in matrices):
        shapes = ", ".join(f"{m.rows} x {m.cols}" for m in matrices)
        raise InputError(f"the matrices must be square, not empty and of one size, not {shapes}")
    names = sympy_bridge.symbols_in(matrices)
    system = assign_roles(
        Inventory("the matrices", names, sympy_bridge.field_of(matrices), len(matrices)),
        options,
        lambda ring, bound: [sympy_bridge.matrix_from_sympy(ring, m, bound) for m in matrices],
    )
    return replace(system, symbols=names)
