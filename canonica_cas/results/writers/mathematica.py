"""Matrices, bases and systems as Mathematica lists."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.system import System
from canonica_cas.readers.syntax.spelling import (
    changed,
    is_from_mathematica,
    mathematica_name,
    renaming_note,
    respelled,
    spellings,
)


def rows_of(matrix: Matrix, show: Callable[[RationalFunction], str] = text) -> list[list[str]]:
    """Every entry as a text, zeros included."""
    return [[show(row[j]) if j in row else "0" for j in range(matrix.width)] for row in matrix.rows]


def matrix_text(matrix: Matrix, indent: str = "") -> str:
    """A list of rows, one to a line."""
    rows = ("{" + ", ".join(row) + "}" for row in rows_of(matrix))
    return "{" + f",\n {indent}".join(rows) + "}"


def matrices_text(matrices: Iterable[Matrix]) -> str:
    return "{" + ",\n\n ".join(matrix_text(matrix, " ") for matrix in matrices) + "}"


def basis_text(head: str, inverse: Matrix, masters: Sequence[str]) -> str:
    """Rules that give each canonical integral in terms of the masters."""
    rules = (
        f"{head}[{i}] -> " + "\n   + ".join(f"({text(row[j])})*{masters[j]}" for j in sorted(row))
        for i, row in enumerate(inverse.rows, 1)
    )
    return "{" + ",\n ".join(rules) + "}\n"


def system_text(system: System) -> str:
    """A file that names its masters, its regulator and its variables, in plain names."""
    ring, native = system.ring, is_from_mathematica(system.inputs)
    # The dimension's equation is read as an option is, so its two symbols keep their names.
    kept = [ring.regulator, *system.substitutions] if system.substitutions else []

    def spell(name: str) -> str:
        return name if name in kept else mathematica_name(name, native)

    names = spellings([*ring.names, *kept], spell)
    lines = renaming_note(changed(names)).splitlines()
    lines += ["masters = {" + ", ".join(system.masters) + "};"] if system.masters else []
    lines += [f"dimension = {{{d} -> {text(value)}}};" for d, value in system.substitutions.items()]
    lines += [] if kept else [f"regulator = {names[ring.regulator]};"]
    pairs = zip(system.variables, system.matrices, strict=True)
    rules = ",\n\n ".join(f"{name} ->\n {matrix_text(matrix, ' ')}" for name, matrix in pairs)
    return "\n".join([*lines, "", "{" + respelled(rules, names) + "}\n"])
