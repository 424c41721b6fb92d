"""Values that a file gives to its symbols, and how they enter the system."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from canonica_cas.readers.content import Assignment, Content, Part
from canonica_cas.readers.evaluation import Texts
from canonica_cas.readers.statements.lists import List
from canonica_cas.readers.syntax.integrals import key_of
from canonica_cas.readers.syntax.source import Piece, Source, Span, joined
from canonica_cas.readers.syntax.words import (
    ARITIES,
    DIMENSIONS,
    NAME,
    NUMBER,
    REGULATORS,
    names_in,
    spelled,
    words_in,
)
from canonica_cas.runtime.options import Options

_DEEPEST = 100
_LONGEST_VALUE = 10**7
_USUAL_REGULATOR = ("(4-d)/2", "2-d/2", "-(d-4)/2", "-d/2+2")


class Definitions:
    """The values so far. ``assigned`` also has the names whose value is not known."""

    def __init__(self, evaluates_again: bool) -> None:
        self.values: dict[str, Span] = {}
        self.assigned: dict[str, Assignment] = {}
        self._evaluates_again = evaluates_again
        self._lost: set[str] = set()
        self._doubt: Span | None = None

    def define(self, name: str, origin: Span, value: Span, is_delayed: bool) -> None:
        if self._doubt:
            self.lose(name, self._doubt)
        elif name not in self._lost:
            self.values[name] = value if is_delayed else self.evaluated([value])[value]
            self.assigned[name] = Assignment(origin, self.values[name])

    def lose(self, name: str, origin: Span) -> None:
        """Take the value of ``name`` as unknown for good: ``origin`` may be run at any time."""
        for other in [n for n in self.values if name in (n, n.partition("[")[0])]:
            del self.values[other]
        self._lost.add(name)
        self.assigned[name] = Assignment(origin)

    def doubt(self, origin: Span, for_good: bool) -> None:
        """The statement at ``origin`` may clear any name: now, or ``for_good`` at any time."""
        for name in list(self.values):
            self.lose(name, origin)
        self._doubt = origin if for_good else self._doubt

    def clear(self, names: Iterable[str]) -> None:
        heads = set(names)
        for name in [n for n in self.values if n in heads or n.partition("[")[0] in heads]:
            del self.values[name], self.assigned[name]

    def put_into(self, lists: Sequence[List]) -> None:
        for value in lists if self.values else ():
            value.rewrite(self.evaluated(list(value.leaves())).__getitem__)

    def evaluated(self, spans: Sequence[Span]) -> dict[Span, Span]:
        """Each text with the values put in."""
        finished: dict[str, Span] = {}

        def values_for(text: str, waiting: tuple[str, ...]) -> dict[str, Span]:
            names = [name for name in sorted({*words_in(text), *ARITIES}) if name in self.values]
            names = [name for name in names if name not in ARITIES or name in text]
            for name in names:
                value = self.values[name]
                if name in waiting or len(waiting) > _DEEPEST:
                    raise self.assigned[name].origin.error(f"{name} is defined by itself")
                if name not in finished and self._evaluates_again:
                    [value] = substituted([value], values_for(value.text, (*waiting, name)))
                if len(finished.setdefault(name, value).text) > _LONGEST_VALUE:
                    raise self.assigned[name].origin.error(f"{name} is too long when written out")
            return {name: finished[name] for name in names}

        values = values_for(",".join(span.text for span in spans), ())
        return dict(zip(spans, substituted(spans, values), strict=True))


def substituted(spans: Sequence[Span], values: Mapping[str, Span]) -> list[Span]:
    """With each value in brackets in place of its name. Errors still point into the file."""
    if not values:
        return list(spans)
    words = re.compile(rf"{NUMBER}|({NAME})")
    bracketed = {name: Piece.of(joined(["(", v, ")"], v)) for name, v in values.items()}
    size = 0

    def pieces(span: Span) -> Iterator[Piece]:
        nonlocal size
        for word in words.finditer(span.source.clean, span.start, span.end):
            if word[1] and (name := spelled(word[1])) in values:
                span.source.require_short(size := size + len(bracketed[name].text), word.start())
                yield bracketed[name]._replace(origin=span.source.span(word))

    return [span.replaced(pieces(span)) for span in map(Span.without_gaps, spans)]


def without_meanings(content: Content) -> Content:
    """With the meanings written out, so that they cannot reach the words of another file."""
    meanings, meaning = content.meanings, content.meaning
    values = {w: Source(f"the meaning of {w}", text).whole() for w, text in meanings.items()}

    def written_out(part: Part) -> Part:
        spans = substituted([entry.span for entry in part.entries], values)
        entries = [e._replace(span=span) for e, span in zip(part.entries, spans, strict=True)]
        weight, letter = (span and substituted([span], values)[0] for span in part[1:3])
        return Part(
            entries, weight, letter, part.logarithms and substituted(part.logarithms, values)
        )

    tables = [
        replace(t, parts=[*map(written_out, t.parts)], variable=t.variable and meaning(t.variable))
        for t in content.tables
    ]
    regulator = content.regulator and meaning(content.regulator)
    return replace(content, tables=tables, regulator=regulator, meanings={})


def with_defined_dimension(
    options: Options, content: Content, names: Collection[str]
) -> tuple[Options, Content]:
    """A file's ``d = 2 - 2*eps`` acts as that option would: in every file, and in the result."""
    given = None if options.regulator is None else spelled(str(options.regulator))
    for name, (origin, value) in content.assigned.items():
        text = spelled(value.text) if value else ""
        if name in REGULATORS and "d" in names_in(text) and "d" in names:
            if given is None and text not in _USUAL_REGULATOR:
                raise origin.error("this is not d = 4 - 2*eps; say what d is, as in -e 'd=3-2*eps'")
        elif value and name in DIMENSIONS:
            linear = re.fullmatch(rf"[0-9]+[-+](?:[0-9]+\*?)?({NAME})", text)
            if not linear or (linear[1] not in REGULATORS and given not in (name, linear[1])):
                continue
            if name not in names and linear[1] not in names:
                continue
            equation = f"{name}={text}"
            if given in (None, name, linear[1]):
                options = replace(options, regulator=f"{name}={value.text.strip()}")
            elif not given or not given.startswith(f"{name}="):
                continue
            elif given.replace("*", "") != equation.replace("*", ""):
                raise origin.error(f"this contradicts {given}")
            others = {n: a for n, a in content.assigned.items() if n != name}
            return options, replace(content, assigned=others)
    return options, content


def require_applied(content: Content, texts: Texts, variables: Sequence[str] = ()) -> None:
    """Refuse a name that is left in the system although a file gives it a value."""
    names = [*sorted(texts.names), *map(spelled, variables)]
    names += ["I"] if -1 in texts.field.radicands else []
    names += map(key_of, content.masters) if texts.integrals else []
    for name in names if content.assigned else ():
        found = content.assigned.get(name) or content.assigned.get(name.partition("[")[0])
        if found and name not in texts.meanings.values():
            raise found.origin.error(
                f"{name} gets a value here, or loses one, but stays in the system; only a plain "
                f"definition before the matrix, in the same file, is applied"
            )
