"""Nested lists and rules, in braces or in square brackets, down to the text of their entries."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Table
from canonica_cas.readers.syntax.source import Source, Span

_Kind = TypeVar("_Kind")

_DEEPEST = 8
_CLOSING = {"{": "}", "<|": "|>", "[": "]"}
_BRACE_MARKS = re.compile(r"[{},]|->|==|<\||\|>")
_SQUARE_MARKS = re.compile(r"[\[\],]")
_BRACKETS = re.compile(r"[()\[\]]")


@dataclass
class List:
    """``origin`` is the opening bracket, and ``end`` the offset after the closing one."""

    origin: Span
    items: list[Item] = field(default_factory=list)
    end: int = 0

    @property
    def depth(self) -> int:
        first = self.items[0] if self.items else None
        return 1 + (first.depth if isinstance(first, List) else 0)

    @property
    def span(self) -> Span:
        return self.origin._replace(end=self.end)

    def error(self, cause: str) -> InputError:
        return self.origin.error(cause)

    def lists(self, expected: str) -> list[List]:
        return self._all(List, f"expected {expected}, as a list")

    def spans(self, expected: str) -> list[Span]:
        return self._all(Span, f"expected {expected}, not a list or a rule")

    def rules(self) -> list[Rule]:
        return self._all(Rule, "expected a rule, with ->")

    def _all(self, kind: type[_Kind], cause: str) -> list[_Kind]:
        for item in self.items:
            if not isinstance(item, kind):
                raise (item.left if isinstance(item, Rule) else item).error(cause)
        return [item for item in self.items if isinstance(item, kind)]

    def table(self, variable: str | None = None) -> Table:
        rows = [row.spans("an entry of a matrix") for row in self.lists("a row")]
        return Table.of_rows(self.origin, rows, variable)

    def tables(self) -> list[Table]:
        """A matrix, or a list of matrices."""
        return [m.table() for m in self.lists("a matrix")] if self.depth > 2 else [self.table()]

    def leaves(self) -> Iterator[Span]:
        for item in self.items:
            value = item.right if isinstance(item, Rule) else item
            yield from value.leaves() if isinstance(value, List) else [value]

    def rewrite(self, rewritten: Callable[[Span], Span]) -> None:
        """Put new leaves in place of the old."""
        for k, item in enumerate(self.items):
            value = item.right if isinstance(item, Rule) else item
            if isinstance(value, List):
                value.rewrite(rewritten)
            elif isinstance(item, Rule):
                item.right = rewritten(value)
            else:
                self.items[k] = rewritten(value)


@dataclass
class Rule:
    """``left -> right``, or ``left == right``."""

    left: Span
    right: List | Span


Item: TypeAlias = List | Rule | Span


def list_at(source: Source, start: int) -> List:
    """The list that opens at ``start``. Punctuation inside a function's brackets is text."""
    clean = source.clean
    square = clean[start] == "["
    opened: list[tuple[List, Span | None]] = []
    left: Span | None = None
    closed: List | None = None
    seen, unclosed, inner = start, 0, 0
    for mark in (_SQUARE_MARKS if square else _BRACE_MARKS).finditer(clean, start):
        sign, at = mark[0], mark.start()
        passed, seen = clean[seen:at], mark.end()
        if len(passed) > 2 or not passed.strip().isdigit():
            unclosed += passed.count("(") - passed.count(")")
            unclosed += passed.count("[") - passed.count("]")
        between = Span(source, start, at)
        if unclosed > 0 or inner or (square and sign == "[" and _is_index(clean, at, start)):
            inner += (sign in _CLOSING) - (sign in _CLOSING.values())
            if inner < 0:
                raise _never_closed(between)
            continue
        start, unclosed = mark.end(), 0
        if (closed or sign in _CLOSING) and between.text.strip():
            raise between.error("unexpected text beside a list")
        if sign in _CLOSING:
            if closed:
                raise source.error(at, "a comma is missing before this list")
            if len(opened) == _DEEPEST:
                raise source.error(at, "lists are nested deeper than in any matrix")
            opened.append((List(source.span(mark)), left))
            left = None
        elif sign in ("->", "=="):
            if closed or left:
                raise source.error(at, f"unexpected {sign}")
            left = between
        else:
            current, value = opened[-1][0], closed or between
            # Python allows a comma after the last item.
            may_be_blank = sign != "," and not left and (square or not current.items)
            if closed or not may_be_blank or between.text.strip():
                current.items.append(Rule(left, value) if left else value)
            if len(current.items) > source.most_masters and len(opened) > 1 and _is_row(current):
                source.require_few_masters(len(current.items), opened[0][0].origin.start)
            closed = left = None
            if sign != ",":
                if sign != _CLOSING[current.origin.text]:
                    raise source.error(at, f"unexpected {sign}")
                current.end = start
                closed, left = opened.pop()
                if not opened:
                    return closed
    if unclosed > 0:
        raise _never_closed(Span(source, start, len(clean)))
    raise opened[-1][0].error("this list is never closed; is the file cut off?")


def _is_row(value: List) -> bool:
    """Rules, and Maple's ``(1, 2) = a``, come in any number."""
    return isinstance(last := value.items[-1], Span) and "=" not in last.text


def _is_index(clean: str, at: int, start: int) -> bool:
    return at > start and (clean[at - 1].isalnum() or clean[at - 1] in "_\\")


def _never_closed(span: Span) -> Exception:
    waiting = []
    for bracket in _BRACKETS.finditer(span.text):
        if bracket[0] in "([":
            waiting.append(bracket.start())
        elif waiting:
            waiting.pop()
    return span.error("this bracket is never closed", waiting[0] if waiting else None)
