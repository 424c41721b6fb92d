"""The arguments of a call, found by matching brackets."""

from __future__ import annotations

from typing import NamedTuple

from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import STRING, Span

_MARKS = lazy_pattern(rf"{STRING}|(?P<open>[(\[{{]|<\|)|(?P<close>[)\]}}]|\|>)|(?P<comma>,)")


class Bracket(NamedTuple):
    """What stands between the commas of a bracket, and the offset after its closing."""

    arguments: list[Span]
    end: int


def bracket_at(span: Span, opening: int) -> Bracket | None:
    """The bracket that opens at an offset into the source; None if ``span`` does not close it."""
    source, arguments, depth, start = span.source, [], 0, opening + 1
    for mark in _MARKS.finditer(source.clean, opening, span.end):
        depth += (mark.lastgroup == "open") - (mark.lastgroup == "close")
        if not depth or (depth == 1 and mark.lastgroup == "comma"):
            arguments.append(Span(source, start, mark.start()))
            start = mark.end()
        if not depth:
            is_empty = len(arguments) == 1 and not arguments[0].text.strip()
            return Bracket([] if is_empty else arguments, start)
    return None


def enclosed(span: Span, opening: str) -> list[Span] | None:
    """The items of a text that is one bracket as a whole, such as ``{a, b}``."""
    span = span.stripped()
    if not span.source.clean.startswith(opening, span.start, span.end):
        return None
    bracket = bracket_at(span, span.start)
    return bracket.arguments if bracket and bracket.end == span.end else None
