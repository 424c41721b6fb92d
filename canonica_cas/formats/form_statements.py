"""FORM's ``id`` and ``Fill`` statements, and its expressions as defined or as printed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from canonica_cas.formats.content import Content, Entry, Part, Table, stated_meanings
from canonica_cas.formats.equations import Equation, integrals_in, rows_of
from canonica_cas.formats.integrals import INTEGRAL, WORD, parts_of
from canonica_cas.formats.source import GAP, Source, Span
from canonica_cas.formats.words import names_in, split_names

KEYWORD = r"(?i:(fill)|(id(?:entify)?|al(?:so)?)|(l(?:ocal)?|g(?:lobal)?))[ \t,]+"

_PROCEDURE = r"^[ \t]*#procedure(?s:.*?)(?:#endprocedure|\Z)"
# Comments, the preprocessor, module ends, and the statistics in a log.
_IGNORED = re.compile(
    rf"{_PROCEDURE}|^\*.*|^[ \t]*(?:#|\.[a-z]).*"
    r"|(?<=;)[ \t]*\*.*"
    r"|^(?:W?Time|Thread) .*|^.{0,40} (?:Terms in \w+|Terms \w+|Bytes used) *=.*",
    re.MULTILINE,
)
_STATEMENT = re.compile(
    rf"(?:^|(?<=;))[ \t]*(?:{KEYWORD}(?P<left>[^=;]{{1,2000}})"
    rf"|(?P<printed>[\w\0]+(?:[(\[,][^=;\n]{{0,200}})?)\s*)=(?P<right>[^;]*)(?P<end>;?)",
    re.MULTILINE,
)
_QUOTED_NAME = re.compile(r"(?<![\w\\])\[((?:[^\[\]\n]|\[[^\[\]\n]*\])+)\]")
_SPELLABLE = re.compile(r"[\w\\\[\],]+|\w+\([-\w,()]*\)")
_HELPER = re.compile(r"\s*(?:num|den|rat)\(")
_DEFINITION = re.compile(r'^#define (\w*?)(MASTERS|VARIABLES|REGULATOR) "(.*)"', re.MULTILINE)
_DECLARATION = re.compile(rf"(?<!\w)({WORD})\((?:[0-9]+:[0-9]+,)?([01]):([0-9]{{1,9}}),\2:\3\)")
_BLANKS_INSIDE = re.compile(r"(?<=[(:,]) +|(?<! ) +(?=[():,])")
_CONDITION = re.compile(rf"{_PROCEDURE}|^[ \t]*#((?i:if|else|elseif|switch))\b", re.MULTILINE)
_NOT_IMAGINARY = "i___"

_Cells = dict[str, dict[tuple[int, int], Span]]


def equations_in(source: Source) -> list[Equation]:
    """The statements of the first kind that the file has: printed, Fill, id, or Local."""
    source = source.in_dialect(_IGNORED)
    source.clean = _QUOTED_NAME.sub(lambda match: _unquoted(source, match), source.clean)
    kinds: list[list[Equation]] = [[], [], [], []]
    for match in _STATEMENT.finditer(source.clean):
        left = source.span(match, "left" if match["left"] else "printed")
        if not match["end"]:
            raise left.error("this statement has no semicolon; is the file cut off?")
        if not _HELPER.match(left.text):
            kind = next((k for k in (1, 2, 3) if match[k]), 0)
            kinds[kind].append(Equation(left, source.span(match, "right")))
    # A log may print an expression in several modules.
    kinds[0] = list({equation.left.text.strip(): equation for equation in kinds[0]}.values())
    if not any(kinds):
        raise source.whole().error("expected FORM's id or Fill statements, or its expressions")
    if not kinds[0]:
        _require_plain(source, *kinds[1:3])
    return next(filter(None, kinds))


def _require_plain(source: Source, fills: Sequence[Equation], ids: Sequence[Equation]) -> None:
    """Refuse a program that FORM would understand otherwise than as a list of definitions."""
    if condition := next((m for m in _CONDITION.finditer(source.text) if m[1]), None):
        raise source.error(condition.start(), "#if is not followed; let FORM print the result")
    tables = {left.text.partition("(")[0].strip() for left, _ in fills}
    for left, _ in ids:
        if left.text.partition("(")[0].strip() in tables:
            raise left.error("this matrix is given by both Fill and id; use one of them")


def _unquoted(source: Source, match: re.Match[str]) -> str:
    if not _SPELLABLE.fullmatch(match[1]):
        raise source.error(match.start(), f"the name {match[0]} cannot be read; rename it")
    return _bare(match[0]).center(len(match[0]), GAP)


def _bare(name: str) -> str:
    """Without FORM's square brackets. A user's [i_] must stay apart from the imaginary unit."""
    if name == "[i_]":
        return _NOT_IMAGINARY
    return name[1:-1] if name.startswith("[") else name


def meanings_in(source: Source, spans: Sequence[Span]) -> dict[str, str]:
    for span in spans:
        if "I" in span.text and (match := re.search(r"\bI\b(?!\()", span.text)):
            raise span.error("I is a symbol in FORM but i_ elsewhere; rename it", match.start())
    stated = {_bare(name): meaning for name, meaning in stated_meanings(source).items()}
    return {**stated, "i_": "I", _NOT_IMAGINARY: "i_"}


def read(source: Source, masters: Sequence[str] = ()) -> Content:
    equations = equations_in(source)
    rights = [equation.right for equation in equations]
    defined = {key: (prefix, value) for prefix, key, value in _DEFINITION.findall(source.text)}
    if len(defined) == 3:
        content = _canonical_form(equations, defined, masters)
    elif not (integrals := integrals_in(rights)) and not _mentions(rights, masters):
        content = Content(_tables(source, _cells(equations), masters), masters)
    elif not masters and len(equations) < len(integrals) and _are_positions(integrals):
        content = _marked(equations, integrals)
    else:
        content = rows_of(equations, masters)
    return replace(content, meanings=meanings_in(source, rights))


def _mentions(spans: Sequence[Span], masters: Sequence[str]) -> bool:
    return bool(masters) and not names_in(",".join(s.text for s in spans)).isdisjoint(masters)


def _position(left: Span) -> tuple[str, list[str]]:
    text = "".join(left.text.split())
    head, arguments = parts_of(text) if INTEGRAL.fullmatch(text) else ("", [])
    if len(arguments) not in (2, 3) or not all(map(str.isdigit, arguments[-2:])):
        raise left.error("expected an entry of a matrix, such as A(1,2) or A(x,1,2)")
    return head, arguments


def _cells(equations: Sequence[Equation]) -> _Cells:
    """By matrix, which is called ``A`` or ``A,x``, the entries at the indices as written."""
    cells: _Cells = {}
    for left, right in equations:
        head, arguments = _position(left)
        matrix = cells.setdefault(",".join([head, *arguments[:-2]]), {})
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


def _tables(source: Source, cells: _Cells, masters: Sequence[str]) -> list[Table]:
    heads = {name.partition(",")[0] for name in cells}
    declared = _DECLARATION.findall(_BLANKS_INSIDE.sub("", source.text))
    indices = [index for matrix in cells.values() for position in matrix for index in position]
    indices += [int(n) for head, *bounds in declared if head in heads for n in bounds]
    first = min(1, *indices)
    size = len(masters) or max(indices) + 1 - first
    labels = {name: name.partition(",")[2] for name in cells}
    if all(map(str.isdigit, labels.values())):
        labels = dict(sorted(labels.items(), key=lambda item: int(item[1])))
    return [
        Table(
            next(iter(cells[name].values())),
            size,
            [Part(_entries(cells[name], first, size))],
            label if label[:1].isalpha() else None,
        )
        for name, label in labels.items()
    ]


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
    texts = {"".join(left.text.split()): right for left, right in equations}
    residues = _cells([e for e in equations if e.left.text.strip().startswith(f"{prefix}A(")])
    parts = []
    for name, cells in residues.items():
        if (letter := texts.get(f"{prefix}Letter({name.partition(',')[2]})")) is None:
            raise next(iter(cells.values())).error("this residue has no letter")
        parts.append(Part(_entries(cells, 1, int(count)), letter=letter))
    variables, [regulator, *_] = (
        list(map(_bare, split_names(defined[key][1]))) for key in ("VARIABLES", "REGULATOR")
    )
    tables = [Table(origin, int(count), parts, variable) for variable in variables]
    return Content(tables, masters, regulator)
