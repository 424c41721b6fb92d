"""The text of an input file, and places in it."""

from __future__ import annotations

import hashlib
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import accumulate, groupby
from typing import NamedTuple

from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.decoding import decoded, name_of, plain_text, read_bytes
from canonica_cas.readers.syntax.named_characters import ESCAPED, plain_character
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.runtime.limits import LimitError, Limits
from canonica_cas.runtime.options import PathLike

GAP = "\0"
"""Stands for characters that are deleted, so that offsets into the file stay valid."""

STRING = r'"[^"\\]*(?:\\[\s\S][^"\\]*)*"'
"""In double quotes, as Mathematica and Maple write it."""

_COMMENT = lazy_pattern(rf"(?P<kept>{STRING})|\(\*")
_BLANKS = " \t\n\0"
_GAPS = lazy_pattern(r"\0+")
_COMMENT_MARK = lazy_pattern(r"\(\*|\*\)")
# FORM indents the rest of a number that it has broken.
_CONTINUATION = lazy_pattern(r"\\(?:(?<=[0-9]\\)[ \t]*\n[ \t]*(?=[0-9])|[ \t]*\n)")
# Below this, a long list may well be no row of a matrix, and reading it takes no time.
_SHORT_ROW = 100
_BROKEN_OR_WHOLE = lazy_pattern(r"\\\0*(?:\[[A-Za-z\0]+\]|:(?:\0*[0-9A-Fa-f]){4})")
_LINE = lazy_pattern(r"[^\n]+")


class Source:
    """A named text. ``clean`` has the same length, without comments and line continuations.

    The syntax is Mathematica's, where a blank is a product, unless ``in_dialect`` made it.
    With ``limits``, the readers refuse an oversized system before they have read all of it.
    """

    def __init__(
        self, name: str, text: str, digest: str | None = None, limits: Limits | None = None
    ) -> None:
        self.limits = limits
        self._pieces: Sequence[Piece] = ()
        self.name = name
        self.text = plain_text(text)
        self.digest = digest
        self.juxtaposition = True
        if GAP in self.text:
            raise self.error(self.text.index(GAP), "a zero byte; this is not a text file")

    @staticmethod
    def read(path: PathLike, limits: Limits | None = None) -> Source:
        data = read_bytes(path, limits or Limits())
        return Source(name_of(path), decoded(data), hashlib.sha256(data).hexdigest(), limits)

    @cached_property
    def clean(self) -> str:
        return _continued(self._without(_COMMENT) if "(*" in self.text else self.text)

    def in_dialect(self, comments: re.Pattern[str], juxtaposition: bool = False) -> Source:
        """The same text in a syntax with other ``comments``.

        A match of ``(*`` reaches to its own ``*)``. One with the group ``kept`` is a string and
        stays. Of one with the group ``comment``, only that goes.
        """
        other = copy(self)
        other.juxtaposition = juxtaposition
        other.clean = _continued(self._without(comments))
        return other

    def spliced(self, pieces: Sequence[Piece]) -> Source:
        """A text in the same syntax, whose errors point to where each piece came from."""
        other = copy(self)
        other.text = other.clean = "".join(piece.text for piece in pieces)
        other._pieces = pieces
        return other

    def overwrite(self, pieces: Iterable[Piece]) -> None:
        """Put each piece, given in order, in place of its origin; it must be no longer."""
        self.clean = _overwritten(self.clean, pieces)

    @cached_property
    def most_masters(self) -> float:
        """A longer row can be refused before the rest of the file is read."""
        return max(self.limits.masters, _SHORT_ROW) if self.limits else float("inf")

    def require_few_masters(self, count: int, offset: int) -> None:
        if self.limits and count > self.most_masters:
            raise self.error(offset, str(LimitError(self.limits, "masters")))

    def require_short(self, characters: int, offset: int) -> None:
        """For text that grows as definitions are put in."""
        if characters > (limits := self.limits or Limits()).megabytes * 1e6:
            raise self.error(offset, str(LimitError(limits, "megabytes")))

    def error(self, offset: int, cause: str) -> InputError:
        return InputError(f"{self.place(offset)}: {cause}")

    def place(self, offset: int) -> str:
        if self._pieces:
            starts = [0, *accumulate(len(piece.text) for piece in self._pieces[:-1])]
            k = bisect_right(starts, offset) - 1
            origin = self._pieces[k].content or self._pieces[k].origin
            return origin.place(min(offset - starts[k], len(origin.text)))
        line = self.text.count("\n", 0, offset) + 1
        column = offset - self.text.rfind("\n", 0, offset)
        return f"{self.name}:{line}:{column}"

    def whole(self) -> Span:
        return Span(self, 0, len(self.clean))

    def span(self, match: re.Match[str], group: int | str = 0) -> Span:
        return Span(self, *match.span(group))

    def lines(self) -> Iterator[Span]:
        """Those that are not blank."""
        return (self.span(line) for line in _LINE.finditer(self.clean) if not line[0].isspace())

    def _without(self, comments: re.Pattern[str]) -> str:
        return _overwritten(self.text, self._blanks(comments))

    def _blanks(self, comments: re.Pattern[str]) -> Iterator[Piece]:
        at = 0
        while mark := comments.search(self.text, at):
            at = self._comment_end(mark.start()) if mark[0] == "(*" else mark.end()
            if mark.lastgroup != "kept":
                start = mark.start(mark.lastgroup or 0)
                yield Piece(" " * (at - start), Span(self, start, at))

    def _comment_end(self, start: int) -> int:
        depth = 0
        for mark in _COMMENT_MARK.finditer(self.text, start):
            depth += 1 if mark[0] == "(*" else -1
            if not depth:
                return mark.end()
        raise self.error(start, "this comment is never closed")


def _overwritten(text: str, pieces: Iterable[Piece]) -> str:
    parts, done = [], 0
    for new, (_, start, end), _ in pieces:
        parts += [text[done:start], new.ljust(end - start, GAP)]
        done = end
    return "".join([*parts, text[done:]])


def _continued(text: str) -> str:
    """Without line continuations, and with ASCII for the named characters that are no letters."""
    if "\\" not in text:
        return text
    text = _CONTINUATION.sub(lambda match: GAP * len(match[0]), text)
    return _BROKEN_OR_WHOLE.sub(_character, text)


def _character(found: re.Match[str]) -> str:
    whole = found[0].replace(GAP, "")
    match = ESCAPED.match(found.string, found.start()) or ESCAPED.fullmatch(whole)
    plain = plain_character(match) if match else found[0]
    return plain.ljust(len(found[0]), GAP)


class Piece(NamedTuple):
    """A text that stands in for ``origin``."""

    text: str
    origin: Span
    content: Span | None = None
    """Where the text itself is from, if that is known more exactly."""

    @staticmethod
    def of(content: Span, origin: Span | None = None) -> Piece:
        return Piece(content.text, origin or content, content)


class Span(NamedTuple):
    """A stretch of a source, usually one expression."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.clean[self.start : self.end].replace(GAP, "")

    @property
    def compact(self) -> str:
        """The text without blanks."""
        return "".join(self.text.split())

    def stripped(self) -> Span:
        source, start, end = self
        while start < end and source.clean[start] in _BLANKS:
            start += 1
        while start < end and source.clean[end - 1] in _BLANKS:
            end -= 1
        return Span(source, start, end)

    def unquoted(self) -> Span:
        """Stripped, and without its quotes if it is a string."""
        source, start, end = span = self.stripped()
        is_string = end - start > 1 and source.clean[start] + source.clean[end - 1] in ('""', "''")
        return Span(source, start + 1, end - 1) if is_string else span

    def without_gaps(self) -> Span:
        """The same text, in a source whose ``clean`` can be searched for whole words."""
        return joined([self], self) if self.source.clean.find(GAP, *self[1:]) >= 0 else self

    def replaced(self, pieces: Iterable[Piece]) -> Span:
        """With each piece, given in order, in place of its origin."""
        source, done, end = self
        parts = []
        for piece in pieces:
            parts += [Piece.of(Span(source, done, piece.origin.start)), piece]
            done = piece.origin.end
        return (
            source.spliced([*parts, Piece.of(Span(source, done, end))]).whole() if parts else self
        )

    def error(self, cause: str, offset: int | None = None) -> InputError:
        return InputError(f"{self.place(offset)}: {cause}")

    def place(self, offset: int | None = None) -> str:
        """File, line and column of an offset into ``text``; by default of its first word."""
        if offset is None:
            offset = len(self.text) - len(self.text.lstrip())
        at = self.start + offset
        for gap in _GAPS.finditer(self.source.clean, self.start, self.end):
            if gap.start() <= at:
                at += len(gap[0])
        return self.source.place(at)


def joined(parts: Iterable[Span | str], origin: Span) -> Span:
    """One text in the syntax of ``origin``, to which errors in the plain strings point."""
    pieces: list[Piece] = []
    here = Span(origin.source, origin.start, origin.start)
    for is_string, run in groupby(parts, key=lambda part: isinstance(part, str)):
        if is_string:
            pieces.append(Piece("".join(map(str, run)), here))
        else:
            pieces += (Piece.of(part) for part in run if isinstance(part, Span))
    return origin.source.spliced(pieces).whole()
