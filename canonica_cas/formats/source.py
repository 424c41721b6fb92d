"""The text of an input file, and places in it."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import NamedTuple

from canonica_cas.errors import InputError
from canonica_cas.formats.decoding import decoded, name_of, plain_text, read_bytes
from canonica_cas.limits import Limits
from canonica_cas.options import PathLike

GAP = "\0"
"""Stands for characters that are deleted, so that offsets into the file stay valid."""

_GAPS = re.compile(r"\0+")
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
# FORM indents the rest of a number that it has broken.
_CONTINUATION = re.compile(r"\\(?:(?<=[0-9]\\)[ \t]*\n[ \t]*(?=[0-9])|[ \t]*\n)")
_LINE = re.compile(r"[^\n]+")


class Source:
    """A named text. ``clean`` has the same length, without comments and line continuations.

    The syntax is Mathematica's, where a blank is a product, unless ``in_dialect`` made it.
    """

    def __init__(self, name: str, text: str, digest: str | None = None) -> None:
        self.name = name
        self.text = plain_text(text)
        self.digest = digest
        self.juxtaposition = True
        if GAP in self.text:
            raise self.error(self.text.index(GAP), "a zero byte; this is not a text file")

    @staticmethod
    def read(path: PathLike, limits: Limits | None = None) -> Source:
        data = read_bytes(path, limits or Limits())
        return Source(name_of(path), decoded(data), hashlib.sha256(data).hexdigest())

    @cached_property
    def clean(self) -> str:
        return _joined(self._without_comments())

    def in_dialect(self, ignored: re.Pattern[str], juxtaposition: bool = False) -> Source:
        """The same text in a syntax whose comments, and whatever else is ``ignored``, differ."""
        other = copy(self)
        other.juxtaposition = juxtaposition
        other.clean = _joined(ignored.sub(lambda match: " " * len(match[0]), self.text))
        return other

    def error(self, offset: int, cause: str) -> InputError:
        return InputError(f"{self.place(offset)}: {cause}")

    def place(self, offset: int) -> str:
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

    def _without_comments(self) -> str:
        if "(*" not in self.text:
            return self.text
        pieces, depth, done = [], 0, 0
        for mark in _COMMENT_MARK.finditer(self.text):
            if mark[0] == "(*":
                if not depth:
                    pieces.append(self.text[done : mark.start()])
                    done = mark.start()
                depth += 1
            elif depth:
                depth -= 1
                if not depth:
                    pieces.append(" " * (mark.end() - done))
                    done = mark.end()
        if depth:
            raise self.error(done, "this comment is never closed")
        return "".join([*pieces, self.text[done:]])


def _joined(text: str) -> str:
    return _CONTINUATION.sub(lambda match: GAP * len(match[0]), text)


class Span(NamedTuple):
    """A stretch of a source, usually one expression."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.clean[self.start : self.end].replace(GAP, "")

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
