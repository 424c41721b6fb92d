"""What a reader finds in a file: matrices whose entries are still text."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import NamedTuple

from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import FOREIGN_FAILURES

_OWN = lazy_pattern(r"\s*[*#] .*written by canonica-cas")
_MEANING = lazy_pattern(r"^[*#] (\S+) stands for (\S+)\.$", re.MULTILINE)

LOGARITHM = lazy_pattern(r"(?<![\w$])(?:(?:[dD]?Log|dlog)\s*\[|(?:d?log|ln)\s*[\[(])")
UNKNOWN = lazy_pattern(r"`unknown\[([0-9]+)\]")
"""Matches what ``unknown`` gives, and no word of any input."""


def unknown(number: int) -> str:
    """What a reader puts into a text in place of a logarithm, a function or a derivative."""
    return f" `unknown[{number}] "


class Entry(NamedTuple):
    """Counted from 0. Without a column, the text is a whole row: a combination of masters.

    Without a row either, it is the whole matrix: a combination of markers such as ``e(1,2)``.
    """

    row: int | None
    column: int | None
    span: Span


class Part(NamedTuple):
    """A matrix times ``weight``, or times ``eps dlog(letter)``, or the differential of a matrix.

    In the last case, ``unknown(k)`` in an entry stands for the logarithm of ``logarithms[k]``.
    """

    entries: Sequence[Entry]
    weight: Span | None = None
    letter: Span | None = None
    logarithms: Sequence[Span] | None = None

    def spans(self) -> Iterator[Span]:
        yield from (entry.span for entry in self.entries)
        yield from filter(None, (self.weight, self.letter, *(self.logarithms or ())))

    @staticmethod
    def of_one_form(entries: Sequence[Entry], regulator: str, component: Span) -> Part:
        """A residue times the regulator and one component of a form."""
        source = Source(component.place(0), f"{regulator}*({component.text})")
        return Part(entries, weight=source.whole())


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A square matrix, the sum of its parts. Errors about its size point to ``origin``.

    The rows of an implicit table are expressions that vanish. In them ``unknown(j)`` is the master
    ``j``, and ``unknown(size + j)`` its derivative. In an operator, a term with neither multiplies
    the first master. A potential is a matrix of logarithms, whose differential is the system.
    """

    origin: Span
    size: int
    parts: Sequence[Part]
    variable: str | None = None
    is_implicit: bool = False
    is_operator: bool = False
    is_potential: bool = False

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
        return Table.of_entries(origin, len(rows), entries, variable)

    @staticmethod
    def of_entries(
        origin: Span, size: int, entries: Sequence[Entry], variable: str | None
    ) -> Table:
        """A matrix with logarithms is a potential, unless it belongs to one variable."""
        is_potential = not variable and has_logarithm(",".join(e.span.text for e in entries))
        return Table(origin, size, [Part(entries)], variable, is_potential=is_potential)

    def spans(self) -> Iterator[Span]:
        return (span for part in self.parts for span in part.spans())


class Assignment(NamedTuple):
    """Where a name gets a value; the value itself if the reader can tell it."""

    origin: Span
    value: Span | None = None


class Alphabet(NamedTuple):
    """What named letters and roots stand for: by name, or as a list of ``W[1]``, ``W[2]``, ..."""

    rules: Mapping[str, Span] = MappingProxyType({})
    listed: Sequence[Span] = ()
    origin: Span | None = None

    def joined(self, other: Alphabet) -> Alphabet:
        for name, value in other.rules.items():
            if self.rules.get(name, value).compact != value.compact:
                raise value.error(f"{name} has another value at {self.rules[name].place()}")
        if self.listed and other.listed:
            raise other.listed[0].error("a second list of letters; write rules, as in W[1] -> x")
        rules = {**self.rules, **other.rules}
        return Alphabet(rules, self.listed or other.listed, self.origin or other.origin)


@dataclass(frozen=True, eq=False, repr=False)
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
    alphabet: Alphabet = field(default_factory=Alphabet)

    def meaning(self, word: str) -> str:
        return self.meanings.get(word, word)


def has_logarithm(text: str) -> bool:
    return ("og" in text or "ln" in text) and LOGARITHM.search(text) is not None


def with_variables(tables: Sequence[Table], names: Sequence[str], origin: Span) -> list[Table]:
    """A table for each of the variables that a file names at ``origin``."""
    if len(tables) == 1 and (tables[0].is_potential or not any(tables[0].spans())):
        tables = [tables[0]] * len(names)
    if len(names) != len(tables):
        raise origin.error(f"{len(names)} variables, but {len(tables)} matrices")
    return [replace(table, variable=name) for table, name in zip(tables, names, strict=True)]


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
