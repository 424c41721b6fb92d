"""Lists in square brackets: Maple's and SymPy's ``Matrix([[...]])``."""

from __future__ import annotations

import re
from collections.abc import Sequence

from canonica_cas.readers.content import Content, is_own, refuse_failures, stated_meanings
from canonica_cas.readers.dialects.maple_sets import SparseMatrix, with_sparse_matrices
from canonica_cas.readers.statements.languages import MAPLE, PYTHON, Language
from canonica_cas.readers.statements.script import Script
from canonica_cas.readers.statements.splitting import statements
from canonica_cas.readers.syntax.source import Piece, Source, Span

_MAPLE_COMMENT = re.compile(rf"(?P<kept>{MAPLE.string})|#.*|\(\*")
_PYTHON_COMMENT = re.compile(
    rf"""(?s:"{{3}}.*?"{{3}}|'{{3}}.*?'{{3}})|(?P<kept>{PYTHON.string})|#.*|\b(?:sympy|sp)\.(?=\w+\(|I\b)"""
)
_SIGN_OF_MAPLE = re.compile(r":=|\*\)|[\])]\s*:\s*\Z")
_MATRIX = re.compile(
    r"\b(?:[a-z]{1,9}\.)?(?:(?:Imm|M)utable(?:Dense)?)?[Mm]atrix\("
    r"(?:\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*,)?\s*(?=[\[{])"
)
# Those that do not change what the entries mean.
_OPTIONS = r"(?:\s*,\s*(?:(?:datatype|storage|order)\s*=\s*\w+|shape\s*=\s*\[\]))*\s*\)"
_AFTER_ROWS = re.compile(rf"\][\s,]*(\])({_OPTIONS})")
_AFTER_SET = re.compile(rf"(\}})({_OPTIONS})")
_QUOTES = str.maketrans("\"'", "  ")


def read(source: Source, masters: Sequence[str] = (), picks: Sequence[str] = ()) -> Content:
    source, language = _in_its_language(source)
    stated, sparse = _unwrap_matrices(source)
    found = statements(source, language)
    for statement in found if sparse else ():
        statement.lists = [with_sparse_matrices(value, sparse) for value in statement.lists]
        for value in statement.lists:
            matrices = value.items if value.depth > 2 else [value]
            if value.depth > 1 and not all(isinstance(m, SparseMatrix) for m in matrices):
                raise value.origin.error("write all the matrices in the same way")
    script = Script(source, found, language)
    script.require_picked(picks)
    # In our own exports the masters belong to the input, not to the canonical matrices.
    if not any(statement.name == "canonical" for statement in found):
        masters = masters or script.masters()
    # SymPy reads an entry that is a string, and Maple one whose evaluation is put off.
    nested = [v.span for statement in found for v in statement.lists if v.depth > 1]
    source.overwrite(Piece(source.clean[s.start : s.end].translate(_QUOTES), s) for s in nested)
    tables = script.tables("Matrix([[eps/x, 0], [1/x, 0]])")
    # Maple pads a list that is smaller than the stated size.
    for table in tables:
        if stated.get(table.origin.start, {table.size}) != {table.size}:
            raise table.origin.error("this list does not have the size that is stated before it")
    if not is_own(source):
        refuse_failures([span for table in tables for span in table.spans()])
    meanings = stated_meanings(source)
    return Content(tables, masters, script.regulator(), meanings, assigned=script.assigned)


def _in_its_language(source: Source) -> tuple[Source, Language]:
    """A bare ``Matrix([[...]])`` means the same in both."""
    python = source.in_dialect(_PYTHON_COMMENT)
    if _SIGN_OF_MAPLE.search(re.sub(PYTHON.string, "", python.clean)):
        return source.in_dialect(_MAPLE_COMMENT), MAPLE
    return python, PYTHON


def _unwrap_matrices(source: Source) -> tuple[dict[int, set[int]], dict[int, int]]:
    """Leave of each ``Matrix(...)`` a list in square brackets.

    Gives, by the offset of that list, the sizes stated for rows and for sets of entries.
    """
    clean, pieces, stated, sparse = source.clean, [], {}, {}
    openings = list(_MATRIX.finditer(clean))
    bounds = [*(opening.start() for opening in openings[1:]), len(clean)]
    for opening, bound in zip(openings, bounds, strict=False):
        start, sizes = opening.end(), {int(n) for n in opening.groups() if n}
        is_set = clean[start] == "{"
        closing = (_AFTER_SET if is_set else _AFTER_ROWS).search(clean, start, bound)
        if is_set and (len(sizes) != 1 or 0 in sizes):
            raise source.error(opening.start(), "this matrix must be square and not empty")
        if is_set and not closing:
            raise source.error(opening.start(), "only a matrix without a special shape is read")
        if not closing:
            continue
        if is_set:
            sparse[opening.start()] = min(sizes)
        elif sizes:
            stated[opening.start()] = sizes
        pieces.append(Piece("[" + " " * len(opening[0]), Span(source, opening.start(), start + 1)))
        rest = Span(source, closing.start(1), closing.end())
        pieces.append(Piece("]" + " " * len(closing[2]), rest))
    source.overwrite(pieces)
    return stated, sparse
