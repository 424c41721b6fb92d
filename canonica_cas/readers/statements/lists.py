"""Nested lists and rules, in braces or in square brackets, down to the text of their entries."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias, TypeVar

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Table
from canonica_cas.readers.statements.combinations import is_combination
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import STRING, Source, Span, joined

_Kind = TypeVar("_Kind")

_DEEPEST = 8
_ZEROS = ("0", " 0")
_ARROWS = ("->", ":>", "==")
_CLOSING = {"{": "}", "<|": "|>", "[": "]"}
# Each choice begins with one fixed character, which lets the search skip all the others quickly.
_BRACE_MARKS = re.compile(rf"\{{|\}}|,|->|:>|==|<\||\|>|{STRING}")
_SQUARE_MARKS = lazy_pattern(r"[\[\],]")
_CALL = lazy_pattern(r"\s*([A-Z]\w{3,})\[")
_BRACKETS = lazy_pattern(r"[()\[\]]")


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
                place = item.left if isinstance(item, Rule) else item
                text = item.right if isinstance(item, Rule) else item
                call = _CALL.match(text.text) if kind is List and isinstance(text, Span) else None
                cure = f"; {call[1]} is not evaluated, so save its result" if call else ""
                raise place.error(cause + cure)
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


class _Level(NamedTuple):
    """A list that is still open, and what its item of the enclosing list has before it."""

    value: List
    left: Span | None
    lists: list[List]
    texts: list[Span]


def combined(between: Sequence[Span], lists: Sequence[List]) -> List | None:
    """The value of a sum of matrices with factors; ``between`` has the texts around the lists."""
    leaves = [leaf for value in lists for leaf in value.leaves()]
    if any(value.depth < 2 for value in lists) or not is_combination(between, leaves):
        return None
    first = between[0].stripped()
    zero = joined("0", first)

    def threaded(items: Sequence[Item]) -> Item:
        if len(spans := [item for item in items if isinstance(item, Span)]) == len(items):
            terms = ((text, "(", span, ")") for text, span in zip(between, spans, strict=False))
            parts = [*(part for term in terms for part in term), between[-1]]
            return zero if all(span.compact == "0" for span in spans) else joined(parts, spans[0])
        rows = [item for item in items if isinstance(item, List)]
        if len(rows) < len(items) or len({len(row.items) for row in rows}) > 1:
            raise first.error("only matrices of one size can have factors and be added")
        return replace(rows[0], items=[*map(threaded, zip(*(r.items for r in rows), strict=True))])

    value = threaded(lists)
    assert isinstance(value, List)
    return replace(value, origin=first, end=between[-1].end)


def _one_list(between: Sequence[Span], lists: Sequence[List], square: bool) -> List:
    if not (texts := [span for span in between if span.text.strip()]):
        return lists[0]
    if square or (value := combined(between, lists)) is None:
        raise texts[0].error("unexpected text beside a list")
    return value


def list_at(source: Source, start: int) -> List:
    """The list that opens at ``start``. Punctuation inside a function's brackets is text."""
    clean = source.clean
    square = clean[start] == "["
    opened: list[_Level] = []
    left: Span | None = None
    # The lists of the item at hand, and the text before each.
    closed: list[List] = []
    before: list[Span] = []
    seen, unclosed, inner = start, 0, 0
    for mark in (_SQUARE_MARKS if square else _BRACE_MARKS).finditer(clean, start):
        sign, at = mark[0], mark.start()
        passed, seen = clean[seen:at], mark.end()
        # Most entries of a large matrix take this short way.
        is_zero = sign == "," and passed in _ZEROS and at - len(passed) == start
        if is_zero and not (left or closed or inner or unclosed):
            items = opened[-1].value.items
            if len(items) < source.most_masters:
                items.append(Span(source, start, at))
                start = seen
                continue
        if len(passed) > 2 or not passed.strip().isdigit():
            unclosed += passed.count("(") - passed.count(")")
            unclosed += passed.count("[") - passed.count("]")
        between = Span(source, start, at)
        if sign[0] == '"' or (sign in _ARROWS and left and not closed):
            continue
        if unclosed > 0 or inner or (square and sign == "[" and _is_index(clean, at, start)):
            inner += (sign in _CLOSING) - (sign in _CLOSING.values())
            if inner < 0:
                raise _never_closed(between)
            continue
        start, unclosed = mark.end(), 0
        if sign in _CLOSING:
            if closed and not between.text.strip():
                raise source.error(at, "a comma is missing before this list")
            if len(opened) == _DEEPEST:
                raise source.error(at, "lists are nested deeper than in any matrix")
            opened.append(_Level(List(source.span(mark)), left, closed, [*before, between]))
            left, closed, before = None, [], []
            continue
        value: List | Span = _one_list([*before, between], closed, square) if closed else between
        if sign in _ARROWS:
            if left:
                raise source.error(at, f"unexpected {sign}")
            left, closed, before = value.span if isinstance(value, List) else value, [], []
        else:
            current = opened[-1].value
            # Python allows a comma after the last item.
            may_be_blank = sign != "," and not left and (square or not current.items)
            if closed or not may_be_blank or between.text.strip():
                current.items.append(Rule(left, value) if left else value)
            if len(current.items) > source.most_masters and len(opened) > 1 and _is_row(current):
                source.require_few_masters(len(current.items), opened[0].value.origin.start)
            left, closed, before = None, [], []
            if sign != ",":
                if sign != _CLOSING[current.origin.text]:
                    raise source.error(at, f"unexpected {sign}")
                current.end = start
                _, left, closed, before = opened.pop()
                closed.append(current)
                if not opened:
                    return current
    if unclosed > 0:
        raise _never_closed(Span(source, start, len(clean)))
    raise opened[-1].value.error("this list is never closed; is the file cut off?")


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
