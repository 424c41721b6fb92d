"""What a reader finds in a file: matrices whose entries are still text."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import FOREIGN_FAILURES

_OWN = re.compile(r"\s*[*#] .*written by canonica-cas")
_MEANING = re.compile(r"^[*#] (\S+) stands for (\S+)\.$", re.MULTILINE)


class Entry(NamedTuple):
    """Counted from 0. Without a column, the text is a whole row: a combination of masters.

    Without a row either, it is the whole matrix: a combination of markers such as ``e(1,2)``.
    """

    row: int | None
    column: int | None
    span: Span


class Part(NamedTuple):
    """A matrix times ``weight``, or times ``eps dlog(letter)``."""

    entries: Sequence[Entry]
    weight: Span | None = None
    letter: Span | None = None

    @staticmethod
    def of_one_form(entries: Sequence[Entry], regulator: str, component: Span) -> Part:
        """A residue times the regulator and one component of a form."""
        source = Source(component.place(0), f"{regulator}*({component.text})")
        return Part(entries, weight=source.whole())


@dataclass(frozen=True)
class Table:
    """A square matrix, the sum of its parts. Errors about its size point to ``origin``."""

    origin: Span
    size: int
    parts: Sequence[Part]
    variable: str | None = None

    @staticmethod
    def of_rows(origin: Span, rows: Sequence[Sequence[Span]], variable: str | None = None) -> Table:
        if not rows:
            raise origin.error("this matrix is empty")
        for i, row in enumerate(rows):
            if len(row) != len(rows):
                raise (row[0] if row else origin).error(
                    f"row {i + 1} has {len(row)} entries, but the matrix has {len(rows)} rows; "
                    "it must be square"
                )
        entries = [
            Entry(i, j, span)
            for i, row in enumerate(rows)
            for j, span in enumerate(row)
            if span.text.strip() != "0"
        ]
        return Table(origin, len(rows), [Part(entries)], variable)

    def spans(self) -> Iterator[Span]:
        for part in self.parts:
            yield from (entry.span for entry in part.entries)
            yield from filter(None, (part.weight, part.letter))


class Assignment(NamedTuple):
    """Where a name gets a value; the value itself if the reader can tell it."""

    origin: Span
    value: Span | None = None


@dataclass(frozen=True)
class Content:
    """The tables of a file, and whatever else it says.

    ``regulator`` is written like the option. ``meanings`` are words of the file that stand for
    something else, in Mathematica's syntax: a root, or a symbol that the format cannot spell.
    ``assigned`` has the names to which the file gives a value: none may be left in the system.
    """

    tables: Sequence[Table]
    masters: Sequence[str] = ()
    regulator: str | None = None
    meanings: dict[str, str] = field(default_factory=dict)
    markers: Sequence[str] = ()
    assigned: Mapping[str, Assignment] = field(default_factory=dict)

    def meaning(self, word: str) -> str:
        return self.meanings.get(word, word)


def is_own(source: Source) -> bool:
    """Whether one of our writers made this file."""
    return _OWN.match(source.text) is not None


def stated_meanings(source: Source) -> dict[str, str]:
    """Those that our own writers note in comments. Anyone else's comments mean nothing."""
    return dict(_MEANING.findall(source.text)) if is_own(source) else {}


def refuse_failures(spans: Sequence[Span], words: Collection[str] = FOREIGN_FAILURES) -> None:
    """Refuse the ``words`` that a failed computation leaves."""
    text = ",".join(span.text for span in spans) if words else ""
    for word in sorted(word for word in words if word in text):
        pattern = re.compile(rf"(?<![\w$])(?<!\\\[){re.escape(word)}(?![\w$])")
        if span := next((span for span in spans if pattern.search(span.text)), None):
            raise span.error(f"this holds {word}, so it is no rational function")


def require_size(tables: Sequence[Table], size: int) -> None:
    for table in tables:
        if table.size != size:
            raise table.origin.error(f"this matrix has {table.size} rows, not {size}")
