"""A file in Mathematica, Maple or Python as a sequence of statements, with their lists parsed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from canonica_cas.readers.statements.combinations import LIST
from canonica_cas.readers.statements.languages import PYTHON, Language
from canonica_cas.readers.statements.lists import Item, List, combined, list_at
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Source, Span

# Rules and boxes drawn with these signs are no operators, and neither is a full stop.
_OPEN_END = lazy_pattern(
    r"(?:[-+*/^@=]|\w~|->|/\.|[\s\])]\.|=\s*\w+\.)(?<!---)(?<!\*\*\*)(?<!===)(?<!\*/)(?<![^\w\s]\s\*)\Z"
)
_GOES_ON = lazy_pattern(r"\s*(?!---|\*\*\*|\.\.\.)[-+*/^.,)\]}@]")
_ASSIGNMENT_AHEAD = lazy_pattern(r"\s*[\w$]+[ \t]*:?=(?!=)")
_LABEL = lazy_pattern(rf"([^{LIST}]*?)(?:(?<![-+*/^=!<>.@:])(:?=)(?!=)|(?<!:):(?![=>:]))\s*")
_TITLE = lazy_pattern(r"[^\W\d_]+[,:]? [^=\[{\n]*\w[.:]?")
_NOT_BLANK = lazy_pattern(r"[^\s\0]")
_SIGN = lazy_pattern("[:=]")
_CONTEXT = 40


@dataclass
class Statement:
    """``lists`` are the outermost ones. A ``guarded`` statement may or may not be run."""

    span: Span
    lists: list[List]
    guarded: bool = False
    on_one_line: bool = True
    """False if a line that is complete by itself is followed by one like ``- t``."""

    @cached_property
    def shape(self) -> str:
        """The text, with ``LIST`` for each list."""
        starts = [self.span.start, *(value.end for value in self.lists)]
        ends = [*(value.origin.start for value in self.lists), self.span.end]
        pieces = (Span(self.span.source, *piece).text for piece in zip(starts, ends, strict=True))
        return LIST.join(pieces).strip()

    @cached_property
    def _labels(self) -> list[re.Match[str]]:
        labels: list[re.Match[str]] = []
        while label := _LABEL.match(self.shape, labels[-1].end() if labels else 0):
            if sum(map(label[1].count, "([")) != sum(map(label[1].count, ")]")):
                break
            labels.append(label)
        return labels

    @property
    def value_shape(self) -> str:
        """The shape after ``name =``, or after words that end in a colon."""
        return self.shape[self._labels[-1].end() :] if self._labels else self.shape

    @property
    def value(self) -> Span:
        """The text after ``name =``, or after words that end in a colon."""
        source, at, end = self.span
        count = sum(label[0].count(sign) for label in self._labels for sign in ":=")
        for sign in islice(_SIGN.finditer(source.clean, at, end), count):
            at = sign.end()
        return Span(source, at, end).stripped()

    def with_items(self, items: list[Item]) -> Statement:
        """As if its value were a list of these."""
        source, start, end = self.value
        return replace(self, lists=[List(Span(source, start, start), items, end)])

    def with_combined_lists(self) -> Statement:
        """With one list for a value such as ``eps {{1}}/x + {{2}}``, if it has such a value."""
        if not self.lists or self.value_shape == LIST or not self.on_one_line:
            return self
        source, start, end = self.value
        first = self.lists[0].origin.start
        if (arrow := source.clean.rfind("->", start, first)) >= 0:
            start = arrow + 2
        starts = [start, *(value.end for value in self.lists)]
        ends = [*(value.origin.start for value in self.lists), end]
        between = [Span(source, *piece) for piece in zip(starts, ends, strict=True)]
        value = any(span.compact for span in between) and combined(between, self.lists)
        return replace(self, lists=[value]) if value else self

    @property
    def targets(self) -> list[str]:
        """What the value is assigned to. Of a phrase such as ``the matrix a``, the last word."""
        texts = (re.sub(r"\s+(?=[^\w\s])|(?<=[^\w\s])\s+", "", m[1]) for m in self._labels if m[2])
        return [text.split()[-1].partition("::")[0] for text in texts if text.strip()]

    @property
    def name(self) -> str | None:
        return self.targets[-1] if self.targets else None


def statements(source: Source, language: Language) -> list[Statement]:
    """All of a file's, with those marked as guarded that stand in a block or after the end."""
    found = list(_split(source, language))
    depth, indentation, has_ended = 0, None, False
    for statement in found:
        code = language.without_strings(statement.shape)
        starts = len(re.findall(language.block_start, code, re.DOTALL))
        if language is not PYTHON:
            statement.guarded = has_ended or depth + starts > 0
            depth = max(depth + starts - len(re.findall(language.block_end, code)), 0)
        else:
            line = source.clean.rfind("\n", 0, statement.span.start) + 1
            column = statement.span.start - line
            if indentation is None or column <= indentation:
                indentation = column if starts else None
            statement.guarded = has_ended or indentation is not None
        has_ended |= not statement.guarded and bool(re.fullmatch(language.ending, code))
    return found


def _split(source: Source, language: Language) -> Iterator[Statement]:
    """A statement ends at a terminator or with a complete line, outside all brackets."""
    marks = re.compile(
        rf"{language.string}|(?P<list>{language.opening})|(?P<open>[(\[{{])|(?P<close>[)\]}}])"
        rf"|(?P<end>{language.terminator}|\Z)|(?P<line>\n)"
    )
    prompt = re.compile(rf"[\s\0]*(?:(?:{language.prompt})[\s\0]*)?")
    clean, at = source.clean, 0
    while (lead := prompt.match(clean, at)) and (start := lead.end()) < len(clean):
        at, depth, lists, on_one_line = start, 0, [], True
        while mark := marks.search(clean, at):
            kind, at = mark.lastgroup, mark.end()
            if kind == "list":
                lists.append(list_at(source, mark.start()))
                at = lists[-1].end
            elif kind in ("open", "close"):
                depth = depth + 1 if kind == "open" else max(depth - 1, 0)
            elif not mark[0] or (kind == "end" and not depth):
                break
            elif kind == "line" and (not depth or _TITLE.fullmatch(clean, start, mark.start())):
                depth = 0
                is_open = _is_open(source, start, mark.start())
                if not is_open and _GOES_ON.match(clean, at):
                    on_one_line = False
                elif not is_open or _ASSIGNMENT_AHEAD.match(clean, at):
                    break
                at = word.start() if (word := _NOT_BLANK.search(clean, at)) else len(clean)
        assert mark
        if depth and not lists and "=" in clean[start:].partition("\n")[2]:
            raise source.error(start, "a bracket of this statement is never closed")
        yield Statement(Span(source, start, mark.start()), lists, on_one_line=on_one_line)


def _is_open(source: Source, start: int, end: int) -> bool:
    """Whether a line ends in an operator."""
    while end > start and source.clean[end - 1] in " \t\0":
        end -= 1
    return _OPEN_END.search(Span(source, max(start, end - _CONTEXT), end).text) is not None
