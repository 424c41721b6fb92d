"""A system from FORM's ``id`` and ``Fill`` statements, or from its expressions."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from canonica_cas.readers.content import Content, Entry, Part, Table, is_own, stated_meanings
from canonica_cas.readers.dialects.form_program import read_program
from canonica_cas.readers.statements.equations import Equation, integrals_in, rows_of
from canonica_cas.readers.syntax.integrals import INTEGRAL, parts_of
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import names_in, split_names

_DEFINITION = re.compile(r'^#define (\w*?)(MASTERS|VARIABLES|REGULATOR) "(.*)"', re.MULTILINE)
_MOST_VARIABLES = 200

_Cells = dict[str, dict[tuple[int, int], Span]]


def read(source: Source, masters: Sequence[str] = ()) -> Content:
    equations, bounds = read_program(source)
    rights = [equation.right for equation in equations]
    defined = _DEFINITION.findall(source.text) if is_own(source) else []
    if len(defined) == 3:
        content = _canonical_form(equations, {key: (p, text) for p, key, text in defined}, masters)
    elif not (integrals := integrals_in(rights)) and not _mentions(rights, masters):
        content = Content(_tables(_cells(equations), bounds, masters), masters)
    elif not masters and len(equations) < len(integrals) and _are_positions(integrals):
        content = _marked(equations, integrals)
    else:
        content = rows_of(equations, masters)
    meanings = {_bare(name): meaning for name, meaning in stated_meanings(source).items()}
    return replace(content, meanings=meanings)


def _bare(name: str) -> str:
    return name[1:-1] if name.startswith("[") else name


def _mentions(spans: Sequence[Span], masters: Sequence[str]) -> bool:
    return bool(masters) and not names_in(",".join(s.text for s in spans)).isdisjoint(masters)


def _position(left: Span) -> tuple[str, list[str]]:
    text = left.compact
    head, arguments = parts_of(text) if INTEGRAL.fullmatch(text) else ("", [])
    if len(arguments) not in (2, 3) or not all(map(str.isdigit, arguments[-2:])):
        raise left.error("expected an entry of a matrix, such as A(1,2) or A(x,1,2)")
    return head, arguments


def _cells(equations: Sequence[Equation]) -> _Cells:
    """By matrix, which is called ``A`` or ``A,x``, the entries at the indices as written."""
    cells: _Cells = {}
    for left, right in equations:
        head, arguments = _position(left)
        labels = [str(int(label)) if label.isdigit() else label for label in arguments[:-2]]
        matrix = cells.setdefault(",".join([head, *labels]), {})
        if (position := (int(arguments[-2]), int(arguments[-1]))) in matrix:
            raise left.error("this entry is given twice")
        matrix[position] = right
    return cells


def _entries(cells: dict[tuple[int, int], Span], first: int, size: int) -> list[Entry]:
    entries = [Entry(i - first, j - first, span) for (i, j), span in cells.items()]
    for i, j, span in entries:
        if not (0 <= (i or 0) < size and 0 <= (j or 0) < size):
            raise span.error(f"this entry lies outside a matrix of size {size}")
    return entries


def _tables(
    cells: _Cells, bounds: Mapping[str, Sequence[range]], masters: Sequence[str]
) -> list[Table]:
    """A declared table has the size that is declared; the others end at their largest index."""
    origins = {name: next(iter(entries.values())) for name, entries in cells.items()}
    declared = {name: bounds.get(name.partition(",")[0], ()) for name in cells}
    indices = [index for matrix in cells.values() for position in matrix for index in position]
    indices += [end for ranges in declared.values() for r in ranges[-2:] for end in (r[0], r[-1])]
    first = min(1, *indices)
    undeclared = range(first, first + len(masters) if masters else max(indices) + 1)
    tables: dict[str, Table] = {}
    for name, ranges in declared.items():
        head, _, label = name.partition(",")
        if ranges and (len(ranges) != 2 + bool(label) or ranges[-1] != ranges[-2]):
            raise origins[name].error(f"{head} is not declared as a table of square matrices")
        rows = ranges[-1] if ranges else undeclared
        if ranges and label:
            if not label.isdigit() or int(label) not in ranges[0]:
                raise origins[name].error(f"this entry lies outside the table {head}")
            if len(ranges[0]) > _MOST_VARIABLES:
                raise origins[name].error(f"{head} is declared for {len(ranges[0])} variables")
            for k in ranges[0]:
                tables.setdefault(f"{head},{k}", Table(origins[name], len(rows), []))
        entries = _entries(cells[name], rows.start, len(rows))
        variable = label if label[:1].isalpha() else None
        tables[name] = Table.of_entries(origins[name], len(rows), entries, variable)
    labels = {name: name.partition(",")[2] for name in tables}
    if all(map(str.isdigit, labels.values())):
        return [tables[name] for name in sorted(tables, key=lambda name: int(labels[name]))]
    return list(tables.values())


def _are_positions(integrals: Sequence[str]) -> bool:
    parts = [parts_of(integral) for integral in integrals]
    return len({head for head, _ in parts}) == 1 and all(
        len(arguments) == 2 and all(n.isdigit() and int(n) for n in arguments)
        for _, arguments in parts
    )


def _marked(equations: Sequence[Equation], markers: Sequence[str]) -> Content:
    """One expression per matrix, in which a function such as ``e(1,2)`` marks each entry."""
    size = max(int(n) for marker in markers for n in parts_of(marker)[1])
    tables = [Table(left, size, [Part([Entry(None, None, right)])]) for left, right in equations]
    return Content(tables, markers=markers)


def _canonical_form(
    equations: Sequence[Equation], defined: dict[str, tuple[str, str]], masters: Sequence[str]
) -> Content:
    """Our own canonical.inc."""
    prefix, count = defined["MASTERS"]
    origin = equations[0].left
    if not re.fullmatch("[1-9][0-9]{0,8}", count):
        raise origin.error(f"{prefix}MASTERS must be defined as a number")
    texts = {left.compact: right for left, right in equations}
    residues = _cells([e for e in equations if e.left.text.strip().startswith(f"{prefix}A(")])
    regulator = _bare(split_names(defined["REGULATOR"][1])[0])

    def parts(axis: int) -> Iterator[Part]:
        for name, cells in residues.items():
            number, entries = name.partition(",")[2], _entries(cells, 1, int(count))
            if letter := texts.get(f"{prefix}Letter({number})"):
                yield Part(entries, letter=letter)
            elif not any(key.startswith(f"{prefix}Dlog({number},") for key in texts):
                raise next(iter(cells.values())).error("this residue has no letter")
            elif component := texts.get(f"{prefix}Dlog({number},{axis})"):
                yield Part.of_one_form(entries, regulator, component)

    variables = enumerate(map(_bare, split_names(defined["VARIABLES"][1])), 1)
    tables = [Table(origin, int(count), list(parts(axis)), name) for axis, name in variables]
    return Content(tables, masters, regulator)
