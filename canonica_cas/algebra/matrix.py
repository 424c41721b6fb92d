"""Sparse matrices of rational functions: the one representation that every layer shares."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from flint import fmpq_mat

from canonica_cas.algebra.rational import (
    Powers,
    RationalFunction,
    Scalar,
    dot,
    least_multiple,
    total,
)
from canonica_cas.algebra.ring import Ring

Row: TypeAlias = dict[int, RationalFunction]


class Matrix:
    """A list of rows, each a map from columns to the entries that are not zero. Immutable."""

    __slots__ = ("ring", "rows", "width")

    def __init__(self, ring: Ring, rows: Sequence[Row], width: int) -> None:
        self.ring = ring
        self.rows = rows
        self.width = width

    @staticmethod
    def from_entries(
        ring: Ring, shape: tuple[int, int], entries: Iterable[tuple[int, int, RationalFunction]]
    ) -> Matrix:
        rows: list[Row] = [{} for _ in range(shape[0])]
        for i, j, value in entries:
            if value.num:
                rows[i][j] = value
        return Matrix(ring, rows, shape[1])

    @staticmethod
    def from_lists(ring: Ring, table: Sequence[Sequence[Scalar]]) -> Matrix:
        rows = [
            {
                j: value
                if isinstance(value, RationalFunction)
                else RationalFunction.number(ring, value)
                for j, value in enumerate(row)
                if value
            }
            for row in table
        ]
        return Matrix(ring, rows, len(table[0]) if table else 0)

    @staticmethod
    def zero(ring: Ring, height: int, width: int) -> Matrix:
        return Matrix(ring, [{} for _ in range(height)], width)

    @staticmethod
    def diagonal(ring: Ring, values: Sequence[RationalFunction]) -> Matrix:
        return Matrix(ring, [{i: v} if v else {} for i, v in enumerate(values)], len(values))

    @staticmethod
    def identity(ring: Ring, size: int) -> Matrix:
        return Matrix.diagonal(ring, [RationalFunction.number(ring, 1)] * size)

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.width

    def __getitem__(self, position: tuple[int, int]) -> RationalFunction:
        return self.rows[position[0]].get(position[1]) or RationalFunction.number(self.ring, 0)

    def entries(self) -> Iterator[tuple[int, int, RationalFunction]]:
        """The entries that are not zero, row by row."""
        return ((i, j, row[j]) for i, row in enumerate(self.rows) for j in sorted(row))

    def values(self) -> Iterator[RationalFunction]:
        return (value for row in self.rows for value in row.values())

    def term_count(self) -> int:
        """The number of terms in all numerators."""
        return sum(len(value.num) for value in self.values())

    def to_lists(self) -> list[list[RationalFunction]]:
        zero = RationalFunction.number(self.ring, 0)
        return [[row.get(j, zero) for j in range(self.width)] for row in self.rows]

    def as_numbers(self) -> fmpq_mat | None:
        """FLINT's matrix, if every entry is a rational number."""
        numbers = fmpq_mat(*self.shape)
        for i, row in enumerate(self.rows):
            for j, value in row.items():
                if (number := value.as_number()) is None:
                    return None
                numbers[i, j] = number
        return numbers

    def __bool__(self) -> bool:
        return any(self.rows)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Matrix)
            and self.ring is other.ring
            and self.width == other.width
            and list(self.rows) == list(other.rows)
        )

    def __hash__(self) -> int:
        return hash((self.shape, *self.entries()))

    def map(
        self, function: Callable[[RationalFunction], RationalFunction], ring: Ring | None = None
    ) -> Matrix:
        """Apply a function that keeps zero to every entry; ``ring`` is that of its values."""
        rows = [
            {j: new for j, v in row.items() if (new := function(v)).num} if row else {}
            for row in self.rows
        ]
        return Matrix(ring or self.ring, rows, self.width)

    def where(self, keep: Callable[[int, int, RationalFunction], bool]) -> Matrix:
        """Zero in place of the entries for whose row, column and value ``keep`` is false."""
        rows = [{j: v for j, v in row.items() if keep(i, j, v)} for i, row in enumerate(self.rows)]
        return Matrix(self.ring, rows, self.width)

    def weighted(self, weight: Callable[[int, int], Scalar]) -> Matrix:
        """Each entry times a weight that depends on its row and column."""
        entries = ((i, j, value * weight(i, j)) for i, j, value in self.entries())
        return Matrix.from_entries(self.ring, self.shape, entries)

    def __neg__(self) -> Matrix:
        rows = [{j: -value for j, value in row.items()} for row in self.rows]
        return Matrix(self.ring, rows, self.width)

    def __add__(self, other: Matrix) -> Matrix:
        return matrix_sum([self, other])

    def __sub__(self, other: Matrix) -> Matrix:
        return matrix_sum([self, -other])

    def __mul__(self, scalar: Scalar) -> Matrix:
        return self.map(lambda value: value * scalar)

    def __matmul__(self, other: Matrix) -> Matrix:
        return sum_of_products([(self, other)])

    def derivative(self, symbol: int) -> Matrix:
        return self.map(lambda value: value.derivative(symbol))

    def transpose(self) -> Matrix:
        columns: list[Row] = [{} for _ in range(self.width)]
        for i, row in enumerate(self.rows):
            for j, value in row.items():
                columns[j][i] = value
        return Matrix(self.ring, columns, self.height)

    def trace(self) -> RationalFunction:
        return total(self.ring, (row[i] for i, row in enumerate(self.rows) if i in row))

    def submatrix(self, rows: Iterable[int], columns: Sequence[int]) -> Matrix:
        at = {j: k for k, j in enumerate(columns)}
        picked = [{at[j]: v for j, v in self.rows[i].items() if j in at} for i in rows]
        return Matrix(self.ring, picked, len(columns))

    def placed(self, shape: tuple[int, int], rows: Sequence[int], columns: Sequence[int]) -> Matrix:
        """The matrix of ``shape`` whose submatrix is this one, and which is zero elsewhere."""
        moved = ((rows[i], columns[j], value) for i, j, value in self.entries())
        return Matrix.from_entries(self.ring, shape, moved)

    def denominator(self) -> Powers:
        """The least common denominator of the entries."""
        return least_multiple(value.den for value in self.values())

    def depends_on(self, symbol: int) -> bool:
        return any(value.depends_on(symbol) for value in self.values())

    def coefficients(self, symbol: int) -> list[Matrix]:
        """``[M_0, M_1, ...]`` with ``self = sum_k M_k x^k``, for denominators free of ``x``."""
        found: list[list[Row]] = []
        for i, j, value in self.entries():
            for k, coefficient in enumerate(value.coefficients(symbol)):
                if k == len(found):
                    found.append([{} for _ in self.rows])
                if coefficient:
                    found[k][i][j] = coefficient
        return [Matrix(self.ring, rows, self.width) for rows in found]

    def data(self) -> list[Any]:
        """Plain data that depends on the value alone; ``from_data`` reads it."""
        return [*self.shape, [[i, j, *value.data()] for i, j, value in self.entries()]]

    @staticmethod
    def from_data(ring: Ring, data: Sequence[Any]) -> Matrix:
        height, width, entries = data
        values = ((i, j, RationalFunction.from_data(ring, num, den)) for i, j, num, den in entries)
        return Matrix.from_entries(ring, (height, width), values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Matrix.from_data, (self.ring, self.data())

    def __repr__(self) -> str:
        return f"Matrix({self.to_lists()})"


def matrix_sum(matrices: Sequence[Matrix]) -> Matrix:
    first = matrices[0]
    rows = []
    for parts in zip(*[matrix.rows for matrix in matrices], strict=True):
        terms: dict[int, list[RationalFunction]] = {}
        for part in parts:
            for j, value in part.items():
                terms.setdefault(j, []).append(value)
        row = {}
        for j, some in terms.items():
            if len(some) == 1:
                row[j] = some[0]
            elif (value := some[0] + some[1] if len(some) == 2 else total(first.ring, some)).num:
                row[j] = value
        rows.append(row)
    return Matrix(first.ring, rows, first.width)


def sum_of_products(pairs: Sequence[tuple[Matrix, Matrix]]) -> Matrix:
    """``sum A B`` over the pairs, with each entry cancelled once."""
    ring, height, width = pairs[0][0].ring, len(pairs[0][0].rows), pairs[0][1].width
    for a, b in pairs:
        if a.width != len(b.rows) or len(a.rows) != height or b.width != width:
            raise ValueError("the shapes of the matrices do not fit")
    rows = []
    for i in range(height):
        terms: dict[int, list[tuple[RationalFunction, RationalFunction]]] = {}
        for a, b in pairs:
            for k, left in a.rows[i].items():
                for j, right in b.rows[k].items():
                    terms.setdefault(j, []).append((left, right))
        row = {}
        for j, some in terms.items():
            if (value := dot(ring, some)).num:
                row[j] = value
        rows.append(row)
    return Matrix(ring, rows, width)
