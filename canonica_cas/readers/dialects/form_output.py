"""Expressions as FORM prints them, at any width and under ``Format Mathematica`` too."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from canonica_cas.readers.statements.equations import Equation
from canonica_cas.readers.syntax.source import GAP, Piece, Source, Span

QUOTED_NAME = re.compile(r"\[(?<![\w\\]\[)((?:[^\[\]\n]|\[[^\[\]\n]*\])+)\]")
NAMED = r"[\w\0]+(?:[(\[,][^=;\n]{0,200})?"

# A narrow Format breaks the lines of the statistics too.
_STATISTICS = (
    r"^(?:W?Time|Thread) [^;]{0,400}?Bytes used\s*=.*|^(?:W?Time|Thread) .*"
    r"|^.{0,40} (?:Terms in \w+|Terms \w+|Bytes used) *=.*"
)
_SIGN = re.compile(r"^(?:(?:T|Par)?FORM [0-9]|W?Time =|.{0,40} sec out of )", re.MULTILINE)
_NOISE = re.compile(rf"{_STATISTICS}|^\*.*|^~~~.*", re.MULTILINE)
_FAILURE = re.compile(r"^Program terminating.*", re.MULTILINE)
# A log repeats the program with four blanks in front, and prints an expression with three.
_PRINTED = re.compile(rf"^ {{0,3}}({NAMED})\s*=([^;]*)(;?)", re.MULTILINE)
_INDENTED = re.compile(r"(?<=[\w\]]\0)\0+ +")
_SQUARE = re.compile(r"(?<=[\w\0])(\[)|\[|\]")
_SNIFFED = 1 << 16


def is_log(source: Source) -> bool:
    return _SIGN.search(f"{source.text[:_SNIFFED]}\n{source.text[-_SNIFFED:]}") is not None


def printed_in(log: Source) -> list[Equation]:
    """The last value that a log prints for each expression."""
    if failure := _FAILURE.search(log.text):
        raise log.error(failure.start(), "FORM stopped with an error, so this log is incomplete")
    log = with_whole_words(log.in_dialect(_NOISE))
    matches = list(_PRINTED.finditer(QUOTED_NAME.sub(lambda m: "_" * len(m[0]), log.clean)))
    if not matches:
        raise log.whole().error("this log of FORM's prints no expression; add Print")
    if not matches[-1][3]:
        raise cut_off(log.span(matches[-1], 1))
    return latest([Equation(log.span(match, 1), log.span(match, 2)) for match in matches])


def with_whole_words(source: Source) -> Source:
    """Without the indentation after a backslash that breaks a name."""
    source.overwrite(Piece(GAP, source.span(match)) for match in _INDENTED.finditer(source.clean))
    return source


def latest(printed: Sequence[Equation]) -> list[Equation]:
    """The last of each name, with round brackets where ``Format Mathematica`` has square ones."""
    text = ",".join(right.text for _, right in printed)
    # Beside round brackets, and in the entries of a matrix, s[1,2] is an indexed symbol.
    are_entries = all(re.search(r"[0-9],[0-9]+\)", left.compact) for left, _ in printed)
    if not re.search(r"\w\(", text) and (not are_entries or re.search(r"(?:rat|den)\[", text)):
        pieces = (piece for _, right in printed for piece in _round(right))
        printed[0].right.source.overwrite(pieces)
    return list({equation.left.compact: equation for equation in printed}.values())


def _round(span: Span) -> Iterator[Piece]:
    """A square bracket after a name holds arguments; any other quotes a name."""
    are_arguments: list[bool] = []
    for mark in _SQUARE.finditer(span.source.clean, span.start, span.end):
        if mark[0] == "[":
            are_arguments.append(bool(mark[1]) and all(are_arguments))
        if are_arguments and (are_arguments[-1] if mark[0] == "[" else are_arguments.pop()):
            yield Piece("(" if mark[0] == "[" else ")", span.source.span(mark))


def cut_off(statement: Span) -> Exception:
    return statement.error("this statement has no semicolon; is the file cut off?")
