"""From the text of tables to their matrices."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction, total
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.root_reading import MissingRootError
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.readers.content import Entry, Part, Table, refuse_failures
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.integrals import key_of, parts_of
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import FAILURES, field_of, names_in
from canonica_cas.runtime.limits import LimitError, Limits


class Texts:
    """Expressions that are read together, with the ``names`` and the ``field`` that they need."""

    def __init__(
        self,
        spans: Iterable[Span],
        limits: Limits,
        meanings: Mapping[str, str] | None = None,
        integrals: re.Pattern[str] | None = None,
    ) -> None:
        self.spans = list(dict.fromkeys(spans))
        self.limits = limits
        self.integrals = integrals
        text = ",".join(span.text for span in self.spans)
        text = integrals.sub("1", text) if integrals else text
        words = names_in(text)
        # Mathematica has two spellings of this one constant.
        meanings = {**({r"\[Pi]": "Pi"} if "Pi" in words else {}), **(meanings or {})}
        self.meanings = {word: value for word, value in meanings.items() if word in words}
        meant = ",".join(self.meanings.values())
        self.names = words.difference(self.meanings) | names_in(meant)
        if len(self.names) > limits.symbols:
            raise self.spans[0].error(str(LimitError(limits, "symbols")))
        refuse_failures(self.spans, words & FAILURES)
        self.field = field_of(f"{text},{meant}" if meant else text)

    def check_syntax(self) -> None:
        ring = Ring.of(sorted({*self.names, *self.meanings}), "", (), self.field)
        parser = Parser(ring, self.limits, integrals=self.integrals)
        for span in self.spans:
            with suppress(MissingRootError):
                parser.parse(span)


class Values:
    """The values of ``texts`` in a ring. All denominators are factorized in one batch."""

    def __init__(
        self,
        texts: Texts,
        ring: Ring,
        bound: Mapping[str, RationalFunction],
        factorizer: Factorizer,
    ) -> None:
        self.ring, limits = ring, texts.limits
        known = {name: value.num for name, value in bound.items() if not value.den}
        meant = {}
        for word, text in texts.meanings.items():
            span = Source(f"the meaning of {word}", text).whole()
            if (value := Parser(ring, limits, known).rational(span)).den:
                raise span.error("expected a symbol or a number")
            meant[word] = value.num
        self._parser = parser = Parser(ring, limits, known | meant, texts.integrals)
        self._trees = {span: parser.parse(span) for span in texts.spans}
        parser.square_roots.warn_of_signs()
        if first := parser.first_decimal:
            warnings.warn(f"{first} and any other decimal is taken exactly", stacklevel=2)
        batch = [p for p in parser.denominators() if not any(p.degrees()[len(ring.base.names) :])]
        for poly, irreducibles in zip(batch, factorizer.factorize(ring, batch), strict=True):
            ring.learn(poly, irreducibles)

    def rational(self, span: Span) -> RationalFunction:
        return self._parser.evaluate(self._trees[span], span)

    def combination(self, span: Span) -> dict[str, RationalFunction]:
        return self._parser.combination(self._trees[span], span)

    def matrix(self, table: Table, axis: int = 0, masters: Sequence[str] = ()) -> Matrix:
        """The matrix of a table that belongs to the variable ``axis``."""
        columns = {key_of(master): j for j, master in enumerate(masters)}
        terms: dict[tuple[int, int], list[RationalFunction]] = {}
        for part in table.parts:
            weight = self._weight(part, axis)
            for entry in part.entries:
                for i, j, value in self._cells(entry, columns):
                    terms.setdefault((i, j), []).append(value if weight is None else value * weight)
        sums = {at: v[0] if len(v) == 1 else total(self.ring, v) for at, v in terms.items()}
        entries = ((i, j, sums[i, j]) for i, j in sorted(sums))
        return Matrix.from_entries(self.ring, (table.size, table.size), entries)

    def _weight(self, part: Part, axis: int) -> RationalFunction | None:
        if part.letter is None:
            return part.weight and self.rational(part.weight)
        if not (letter := self.rational(part.letter)):
            raise part.letter.error("a letter cannot be zero")
        return RationalFunction.symbol(self.ring, self.ring.eps) * letter.derivative(axis) / letter

    def _cells(
        self, entry: Entry, columns: Mapping[str, int]
    ) -> Iterable[tuple[int, int, RationalFunction]]:
        row, column, span = entry
        if row is not None and column is not None:
            yield row, column, self.rational(span)
            return
        for key, value in self.combination(span).items():
            if row is None:
                i, j = map(int, parts_of(key)[1])
                yield i - 1, j - 1, value
            elif key in columns:
                yield row, columns[key], value
            else:
                raise span.error(f"{key} is not one of the masters; 'assemble' applies a reduction")
