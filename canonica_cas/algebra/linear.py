"""Linear algebra on matrices of rational functions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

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
    """The inverse; ZeroDivisionError if there is none.

    Let ``Z`` be the inverse of the Schur complement ``B - c r / p`` of a pivot in
    ``((p, r), (c, B))``. With ``u = -r / p`` and ``l = -c / p``, the inverse is
    ``((1/p + u Z l, u Z), (Z l, Z))``. Each of those sums has one denominator, so nothing swells
    beyond the minors (Erisman and Tinney, Commun. ACM 18, 177).
    """
    ring = matrix.ring
    if matrix.height != matrix.width:
        raise ValueError("only a square matrix has an inverse")
    is_dense = sum(map(len, matrix.rows)) > matrix.height
    if is_dense and (numbers := matrix.as_numbers()) is not None:
        return Matrix.from_lists(ring, numbers.inv().tolist())
    reduced = field.reduce if field else lambda value: value
    z: dict[int, Row] = {}

    def times_left(row: Row, left: Row) -> RationalFunction:
        return dot(ring, [(row[m], value) for m, value in left.items() if m in row])

    for i, j, over_pivot, up, left in reversed(list(_elimination(matrix, field))):
        products: dict[int, list[tuple[RationalFunction, RationalFunction]]] = {}
        for k, weight in up.items():
            for m, value in z[k].items():
                products.setdefault(m, []).append((weight, value))
        new = {m: value for m, pairs in products.items() if (value := reduced(dot(ring, pairs)))}
        for row in z.values():
            if not left.keys().isdisjoint(row) and (value := reduced(times_left(row, left))):
                row[i] = value
        if value := reduced(times_left(new, left) + over_pivot) if new else over_pivot:
            new[i] = value
        z[j] = new
    return Matrix(ring, [dict(sorted(z[j].items())) for j in range(matrix.width)], matrix.width)


def _elimination(
    matrix: Matrix, field: Field | None
) -> Iterator[tuple[int, int, RationalFunction, Row, Row]]:
    """For each pivot its row, its column, and ``1/p``, ``u`` and ``l``. Short entries go first."""

    def size(row: Row) -> tuple[int, int]:
        return len(row), sum(len(value.num) for value in row.values())

    reduced = field.reduce if field else lambda value: value
    rows = {i: dict(row) for i, row in enumerate(matrix.rows)}
    sizes = {i: size(row) for i, row in rows.items()}
    while rows:
        row = rows.pop(i := min(rows, key=sizes.__getitem__))
        if not row:
            raise ZeroDivisionError("the matrix is singular")
        costs = (
            (len(value.num) * sum(len(other[k].num) for other in rows.values() if k in other), k)
            for k, value in row.items()
        )
        pivot = row.pop(j := min(costs)[1] if len(row) > 1 else min(row))
        over_pivot = field.invert(pivot) if field else pivot.inverse()
        scale, left = -over_pivot, {}
        up = {k: reduced(scale * value) for k, value in row.items()}
        for m, other in rows.items():
            if j in other:
                left[m] = reduced(scale * (weight := other.pop(j)))
                for k, value in up.items():
                    change = reduced(weight * value)
                    if change := other.pop(k) + change if k in other else change:
                        other[k] = change
                sizes[m] = size(other)
        yield i, j, over_pivot, up, left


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
