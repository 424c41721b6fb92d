"""The text of an input file, and places in it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from canonica_cas.errors import InputError
from canonica_cas.options import PathLike

# Stands for characters that are deleted, so that offsets into the file stay valid.
_GAP = "\0"
_GAPS = re.compile(r"\0+")
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_CONTINUATION = re.compile(r"\\\r?\n")


class Source:
    """A named text. ``clean`` has the same length, without comments and line continuations."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self.juxtaposition = True
        if _GAP in text:
            raise self.error(text.index(_GAP), "a zero byte; this is not a text file")
        self.clean = _CONTINUATION.sub(lambda m: _GAP * len(m[0]), self._without_comments())

    @staticmethod
    def read(path: PathLike) -> Source:
        try:
            return Source(str(path), Path(path).read_text(encoding="utf-8-sig"))
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        except UnicodeDecodeError as error:
            raise InputError(f"{path}: byte {error.start} is not UTF-8") from None

    def error(self, offset: int, cause: str) -> InputError:
        return InputError(f"{self.place(offset)}: {cause}")

    def place(self, offset: int) -> str:
        line = self.text.count("\n", 0, offset) + 1
        column = offset - self.text.rfind("\n", 0, offset)
        return f"{self.name}:{line}:{column}"

    def whole(self) -> Span:
        return Span(self, 0, len(self.clean))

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


class Span(NamedTuple):
    """A stretch of a source, usually one expression."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.clean[self.start : self.end].replace(_GAP, "")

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


@dataclass(frozen=True)
class Table:
    """A matrix whose entries are still text; ``origin`` is where errors about its shape point."""

    origin: Span
    rows: list[list[Span]]
