"""From the text of tables to their matrices."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from canonica_cas.algebra import linear
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction, total
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.root_reading import MissingRootError
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.readers.content import Entry, Part, Table, refuse_failures
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.integrals import INTEGRAL, key_of, parts_of
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import FAILURES, field_of, names_in
from canonica_cas.runtime.limits import LimitError, Limits
from canonica_cas.runtime.progress import counted

_Cell = tuple[int, int, RationalFunction]
_POTENTIAL = "a matrix of logarithms must be a sum of constants times logarithms"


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
        self._trees = {s: parser.parse(s) for s in counted(texts.spans, len(texts.spans))}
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

    def matrices(self, tables: Sequence[Table], masters: Sequence[str]) -> list[Matrix]:
        """One per variable. Terms without a master go into a further column, with a zero row."""
        wide = [self._wide(table, axis, masters) for axis, table in enumerate(tables)]
        size = tables[0].size
        more = any(size in row for matrix in wide for row in matrix.rows)
        return [Matrix(self.ring, [*m.rows, *[{}] * more], size + more) for m in wide]

    def matrix(self, table: Table, masters: Sequence[str] = ()) -> Matrix:
        if (matrix := self.matrices([table], masters)[0]).height > table.size:
            raise table.origin.error("this has a term without a master")
        return matrix

    def _wide(self, table: Table, axis: int, masters: Sequence[str]) -> Matrix:
        """The matrix of the variable ``axis``, and a last column for the terms without a master."""
        if table.is_implicit:
            return self._solved(table)
        columns = {key_of(master): j for j, master in enumerate(masters)}
        terms: dict[tuple[int, int], list[RationalFunction]] = {}
        for part in table.parts:
            weight = self._weight(part, axis)
            if part.logarithms is None:
                cells = [cell for entry in part.entries for cell in self._cells(entry, columns)]
            else:
                cells = self._differential(part, axis)
            for i, j, value in cells:
                terms.setdefault((i, j), []).append(value if weight is None else value * weight)
        sums = {at: v[0] if len(v) == 1 else total(self.ring, v) for at, v in terms.items()}
        entries = ((i, j, sums[i, j]) for i, j in sorted(sums))
        return Matrix.from_entries(self.ring, (table.size, table.size + 1), entries)

    def _solved(self, table: Table) -> Matrix:
        """``-B^-1 (C, s)`` from the rows ``B df + C f + s = 0``."""
        size, left, right = table.size, [], []
        for entry in table.parts[0].entries:
            terms = self._unknowns(entry.span, "functions and their derivatives")
            if rest := terms.pop(None, None):
                self._require_source(rest, entry.span)
            row = {j: -value for j, value in terms.items() if j is not None and j < size}
            if rest:
                column = 0 if table.is_operator else size
                row[column] = row[column] - rest if column in row else -rest
            right.append({j: value for j, value in row.items() if value})
            left.append({j - size: v for j, v in terms.items() if j is not None and j >= size})
        leading = Matrix(self.ring, left, size)
        solution = linear.solve(leading, Matrix(self.ring, right, size + 1))
        if solution is None or linear.kernel(self.ring, leading.rows, size):
            raise table.origin.error("these equations do not determine all the derivatives")
        return solution

    def _unknowns(self, span: Span, noun: str) -> dict[int | None, RationalFunction]:
        """The coefficient of each ``unknown``, by its number."""
        found = self._parser.coefficients(self._trees[span], span, noun)
        return {int(parts_of(key)[1][0]) if key else None: value for key, value in found.items()}

    def _require_source(self, rest: RationalFunction, span: Span) -> None:
        """An indexed name in a term without a master may be an integral that has no equation."""
        names = (name for k, name in enumerate(self.ring.names) if rest.depends_on(k))
        if indexed := [n for n in names if INTEGRAL.fullmatch(n) and n not in self.ring.variables]:
            cause = f"{indexed[0]} is no master, and no table reduces it"
            raise span.error(
                f"this has a term without an integral of the masters' families; {cause}"
            )

    def _differential(self, part: Part, axis: int) -> list[_Cell]:
        """The derivative of a matrix of logarithms, times eps unless the matrix has eps."""
        ring = self.ring
        dlogs = [self._dlog(letter, axis) for letter in part.logarithms or ()]
        cells, has_eps = [], False
        for row, column, span in part.entries:
            for k, coefficient in self._unknowns(span, "logarithms").items():
                if k is None:
                    raise span.error(f"this has a term without a logarithm; {_POTENTIAL}")
                if name := next(
                    (ring.names[v] for v in ring.axes if coefficient.depends_on(v)), ""
                ):
                    raise span.error(f"the variable {name} multiplies a logarithm; {_POTENTIAL}")
                has_eps |= coefficient.depends_on(ring.eps)
                cells.append((row or 0, column or 0, coefficient * dlogs[k]))
        eps = RationalFunction.symbol(ring, ring.eps)
        return cells if has_eps else [(i, j, eps * value) for i, j, value in cells]

    def _dlog(self, span: Span, axis: int) -> RationalFunction:
        if not (letter := self.rational(span)):
            raise span.error("a letter cannot be zero")
        if letter.depends_on(self.ring.eps):
            raise span.error("a letter cannot depend on the regulator")
        return letter.derivative(axis) / letter

    def _weight(self, part: Part, axis: int) -> RationalFunction | None:
        if part.letter is None:
            return part.weight and self.rational(part.weight)
        return RationalFunction.symbol(self.ring, self.ring.eps) * self._dlog(part.letter, axis)

    def _cells(self, entry: Entry, columns: Mapping[str, int]) -> Iterable[_Cell]:
        row, column, span = entry
        if row is not None and column is not None:
            yield row, column, self.rational(span)
            return
        if row is None:
            for marker, value in self.combination(span).items():
                i, j = map(int, parts_of(marker)[1])
                yield i - 1, j - 1, value
            return
        for key, value in self._parser.coefficients(self._trees[span], span).items():
            if key is None:
                self._require_source(value, span)
                yield row, len(columns), value
            elif key in columns:
                yield row, columns[key], value
            else:
                raise span.error(f"{key} is not one of the masters; 'assemble' applies a reduction")
