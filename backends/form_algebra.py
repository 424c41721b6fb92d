"""FORM as the engine for whole matrices.

Products and derivatives are polynomial work over denominators that are known in advance, which
FORM sorts on disk. Inverses, solutions and nullspaces are one elimination with PolyRatFun.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

from canonica_cas.algebra.linear import nullspace, solve
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.polynomial import Polynomial, coefficients
from canonica_cas.algebra.rational import Powers, RationalFunction, least_multiple, total
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.backends.answers import POLYNOMIAL, polynomial_from, quotient_from, terms_in
from canonica_cas.backends.form_process import FormProcess
from canonica_cas.errors import EngineError

_NUMERATOR = re.compile(rf"\+?entry\((\d+),(\d+)\)\*\(({POLYNOMIAL})\)")
_ELEMENT = re.compile(rf"\+?done\((\d+)\)\*col\((\d+)\)\*rat\(({POLYNOMIAL}),({POLYNOMIAL})\)")
# Room for the growth of an entry in an elimination, as a multiple of the largest in the input.
_SWELL = 16


class FormAlgebra:
    def __init__(self, process: FormProcess) -> None:
        self.process = process

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        sums = _Sums(left.ring, (left.height, right.width))
        sums.add_product(left, right)
        return self._expand(sums)

    def derivative(self, matrix: Matrix, symbol: int) -> Matrix:
        sums = _Sums(matrix.ring, matrix.shape)
        sums.add_derivative(matrix, symbol)
        return self._expand(sums)

    def inverse(self, matrix: Matrix) -> Matrix:
        found = self.solve(matrix, Matrix.identity(matrix.ring, matrix.height))
        if found is None:
            raise ZeroDivisionError("the matrix is singular")
        return found

    def solve(self, matrix: Matrix, right: Matrix) -> Matrix | None:
        width, extra = matrix.width, right.width
        pairs = zip(matrix.rows, right.rows, strict=True)
        rows = [row | {width + j: value for j, value in more.items()} for row, more in pairs]
        reduced = self._echelon(Matrix(matrix.ring, rows, width + extra))
        # No arithmetic is left: this only reads the solution off.
        every = range(reduced.height)
        columns = range(width), range(width, width + extra)
        return solve(*(reduced.submatrix(every, some) for some in columns))

    def nullspace(self, matrix: Matrix) -> Matrix:
        return nullspace(self._echelon(matrix))

    def transform_de(self, matrices: Sequence[Matrix], t: Matrix) -> list[Matrix]:
        back, found = self.inverse(t), []
        for variable, a in enumerate(matrices):
            sums = _Sums(t.ring, t.shape)
            sums.add_product(a, t)
            sums.add_derivative(-t, variable)
            found.append(self.product(back, self._expand(sums)))
        return found

    def _expand(self, sums: _Sums) -> Matrix:
        ring = sums.ring
        if not sums.terms:
            return Matrix.zero(ring, *sums.shape)
        denominators = {at: least_multiple(t.den for t in some) for at, some in sums.terms.items()}
        answer = self.process.run("form/products.j2", **sums.script(denominators))
        entries = []
        for row, column, text in terms_in(_NUMERATOR, answer):
            if (at := (int(row), int(column))) not in denominators:
                raise EngineError(f"FORM's answer has the stray entry {at}")
            numerator = ring.reduce(polynomial_from("FORM", ring, text))
            entries.append((*at, RationalFunction.cancelled(ring, numerator, denominators[at])))
        return Matrix.from_entries(ring, sums.shape, entries)

    def _echelon(self, matrix: Matrix) -> Matrix:
        """The reduced row echelon form. FORM has no roots, so it sees the rows over Q."""
        ring, basis = matrix.ring, _field_basis(matrix.ring)
        # FORM takes the first row that has a pivot to offer, and short rows fill in less.
        rows = [_over_rationals(ring, row, unit) for row in matrix.rows for unit in basis]
        entries = [
            (i, j, row[j].num, ring.expand(row[j].den))
            for i, row in enumerate(sorted(rows, key=len))
            for j in sorted(row)
        ]
        if not entries:
            return matrix
        largest = max(_words(num) + _words(den) for _, _, num, den in entries)
        values = {"ring": ring, "entries": entries, "width": matrix.width * len(basis)}
        answer = self.process.run("form/elimination.j2", _SWELL * largest, **values)
        reduced: dict[int, dict[int, list[RationalFunction]]] = {}
        for pivot, column, numerator, denominator in terms_in(_ELEMENT, answer):
            if int(pivot) % len(basis) == 0:
                j, k = divmod(int(column), len(basis))
                value = quotient_from(ring, numerator, denominator)
                reduced.setdefault(int(pivot), {}).setdefault(j, []).append(value * basis[k])
        rows = [{j: total(ring, parts) for j, parts in row.items()} for row in reduced.values()]
        return Matrix(ring, rows, matrix.width)


class _Product(NamedTuple):
    factors: list[str]
    den: Powers


class _Sums:
    """A matrix whose entries are sums of products of numbered polynomials over denominators."""

    def __init__(self, ring: Ring, shape: tuple[int, int]) -> None:
        self.ring, self.shape = ring, shape
        self.terms: dict[tuple[int, int], list[_Product]] = {}
        self._numbers: dict[str, int] = {}
        self._words = 0
        self._symbol: str | None = None

    def add_product(self, left: Matrix, right: Matrix) -> None:
        if left.width != right.height:
            raise ValueError("the shapes of the matrices do not fit")
        operands = [[(j, b, self._number(b.num)) for j, b in row.items()] for row in right.rows]
        for i, k, a in left.entries():
            first = f"times({self._number(a.num)})"
            for j, b, second in operands[k]:
                den = {f: a.den.get(f, 0) + b.den.get(f, 0) for f in (*a.den, *b.den)}
                self._add(i, j, [first, f"times({second})"], den)

    def add_derivative(self, matrix: Matrix, symbol: int) -> None:
        """``d(n / prod f^k) = (dn - n sum k df / f) / prod f^k``."""
        self._symbol = self.ring.symbols[symbol]
        for i, j, value in matrix.entries():
            numerator = self._number(value.num)
            self._add(i, j, [f"slope({numerator})"], value.den)
            for f, k in value.den.items():
                if f.degrees[symbol]:
                    factors = [f"({-k})", f"times({numerator})", f"slope({self._number(f.poly)})"]
                    self._add(i, j, factors, value.den | {f: k + 1})

    def script(self, denominators: dict[tuple[int, int], Powers]) -> dict[str, Any]:
        """The values of the template."""
        highest: dict[Factor, int] = {}
        terms = []
        for (i, j), some in self.terms.items():
            for factors, den in some:
                terms.append([f"entry({i},{j})", *factors])
                for f, most in denominators[i, j].items():
                    if power := most - den.get(f, 0):
                        highest[f] = max(highest.get(f, 0), power)
                        terms[-1].append(f"f{self._number(f.poly)}^{power}")
        cofactors = [(self._number(f.poly), power) for f, power in sorted(highest.items())]
        return {
            "term_words": self._words,
            "ring": self.ring,
            "polynomials": list(self._numbers),
            "terms": terms,
            "cofactors": cofactors,
            "symbol": self._symbol,
        }

    def _add(self, i: int, j: int, factors: list[str], den: Powers) -> None:
        self.terms.setdefault((i, j), []).append(_Product(factors, den))

    def _number(self, poly: Polynomial) -> int:
        text = str(poly)
        # Here a term of FORM's is one monomial, and only its coefficient can make it large.
        self._words = max(self._words, len(text) // len(poly))
        return self._numbers.setdefault(text, len(self._numbers) + 1)


def _field_basis(ring: Ring) -> list[RationalFunction]:
    """The products of the roots, with 1 first."""
    choices = product(*((ring.constant(1), ring.gens[root]) for root in ring.roots))
    return [RationalFunction(ring, prod(choice, start=ring.constant(1))) for choice in choices]


def _over_rationals(ring: Ring, row: Row, unit: RationalFunction) -> Row:
    """The coordinates of ``unit row`` in the basis of the field, column by column."""
    if not ring.roots:
        return row
    found: Row = {}
    for j, value in row.items():
        norm, conjugates = ring.norm(ring.expand(value.den))
        parts = {j: ring.reduce(value.num * unit.num * conjugates)}
        for root in ring.roots:
            parts = {
                2 * k + power: part
                for k, whole in parts.items()
                for power, part in enumerate(coefficients(whole, root))
            }
        over = RationalFunction(ring, norm).inverse()
        found |= {k: RationalFunction(ring, part) * over for k, part in parts.items() if part}
    return found


def _words(poly: Polynomial) -> int:
    """FORM needs two words per symbol of a term, a frame, and room for the coefficient."""
    return len(poly) * (2 * poly.context().nvars() + 6) + len(str(poly)) // 4
