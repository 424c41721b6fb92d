"""Linear algebra on matrices of rational functions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from canonica_cas.algebra.echelon import Echelon, Field
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.rational import RationalFunction, dot
from canonica_cas.algebra.ring import Ring


def rank(matrix: Matrix) -> int:
    if (numbers := matrix.as_numbers()) is not None:
        return numbers.rank()
    return len(Echelon(matrix.rows))


def kernel(
    ring: Ring, equations: Iterable[Row], unknowns: int, field: Field | None = None
) -> dict[int, Row]:
    """A basis of the solutions, by free unknown: each has a 1 there and 0 at the other free ones.

    The free unknowns are the last possible.
    """
    pivots = Echelon(sorted(equations, key=len), field).basis()
    one = RationalFunction.number(ring, 1)
    solutions = {j: {j: one} for j in range(unknowns) if j not in pivots}
    for pivot, row in pivots.items():
        for j, value in row.items():
            if j != pivot:
                solutions[j][pivot] = -value
    return solutions


def nullspace(matrix: Matrix) -> Matrix:
    """A matrix whose columns are a basis of the ``v`` with ``matrix v = 0``."""
    basis = kernel(matrix.ring, matrix.rows, matrix.width)
    return Matrix(matrix.ring, list(basis.values()), matrix.width).transpose()


def solve(matrix: Matrix, right: Matrix, *, field: Field | None = None) -> Matrix | None:
    """An ``X`` with ``matrix X = right`` and zero for the free unknowns, or None."""
    n = matrix.width
    joined = [
        {**row, **{n + j: value for j, value in extra.items()}}
        for row, extra in zip(matrix.rows, right.rows, strict=True)
    ]
    pivots = Echelon(sorted(joined, key=len), field).basis()
    if any(pivot >= n for pivot in pivots):
        return None
    entries = ((p, j - n, value) for p, row in pivots.items() for j, value in row.items() if j >= n)
    return Matrix.from_entries(matrix.ring, (n, right.width), entries)


def inverse(matrix: Matrix, field: Field | None = None) -> Matrix:
    """The inverse; ZeroDivisionError if there is none."""
    is_dense = sum(map(len, matrix.rows)) > matrix.height
    if is_dense and (numbers := matrix.as_numbers()) is not None:
        return Matrix.from_lists(matrix.ring, numbers.inv().tolist())
    found = solve(matrix, Matrix.identity(matrix.ring, matrix.height), field=field)
    if found is None:
        raise ZeroDivisionError("the matrix is singular")
    return found


def coordinates(ring: Ring, vectors: Sequence[Row]) -> list[Row]:
    """Each vector in terms of the first independent ones, by their numbers."""
    columns = Matrix(ring, vectors, 1 + max((max(v) for v in vectors if v), default=0)).transpose()
    pivots = Echelon(sorted(columns.rows, key=len)).basis()
    return [{p: row[k] for p, row in pivots.items() if k in row} for k in range(len(vectors))]


def characteristic_polynomial(matrix: Matrix, field: Field | None = None) -> list[RationalFunction]:
    """``[c_0, ..., c_n]`` with ``det(t - matrix) = sum_k c_k t^k``, by Berkowitz's recursion."""
    ring = matrix.ring
    if (numbers := matrix.as_numbers()) is not None:
        return [RationalFunction.number(ring, c) for c in numbers.charpoly().coeffs()]

    def inner(pairs: Sequence[tuple[RationalFunction, RationalFunction]]) -> RationalFunction:
        value = dot(ring, [(a, b) for a, b in pairs if a and b])
        return field.reduce(value) if field else value

    table = matrix.to_lists()
    falling = [RationalFunction.number(ring, 1)]
    for n, row in enumerate(table):
        column = [table[i][n] for i in range(n)]
        toeplitz = [falling[0], -row[n]]
        for step in range(n):
            if step:
                column = [inner(list(zip(table[i], column, strict=False))) for i in range(n)]
            toeplitz.append(-inner(list(zip(row, column, strict=False))))
        falling = [
            inner([(toeplitz[k - i], falling[i]) for i in range(min(k, n) + 1)])
            for k in range(n + 2)
        ]
    return falling[::-1]


def polynomial_at(
    polynomial: Sequence[RationalFunction], matrix: Matrix, field: Field | None = None
) -> Matrix:
    """``sum_k c_k matrix^k``."""
    one = Matrix.identity(matrix.ring, matrix.height)
    value = one * polynomial[-1]
    for coefficient in reversed(polynomial[:-1]):
        value = value @ matrix + one * coefficient
        if field:
            value = value.map(field.reduce)
    return value


def gauge_transform(a: Matrix, t: Matrix, variable: int, t_inverse: Matrix | None = None) -> Matrix:
    """``T^-1 (a T - dT)``: the equation for ``g``, where ``f = T g``."""
    return (inverse(t) if t_inverse is None else t_inverse) @ (a @ t - t.derivative(variable))
