"""``T`` in all the variables, from ``T`` on one line and the canonical form.

``T`` solves the linear equation ``dT = a T - eps T dA``. The lines through the base point show its
denominators and degrees, so it is found as a Taylor series that ends, one variable after another.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix, sum_of_products
from canonica_cas.algebra.rational import Powers, RationalFunction, dlog, least_multiple, total
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import Gauge, System


class RowShape(NamedTuple):
    """A row of ``T`` is ``prod f^k`` times polynomials, and grows like ``x_v^degrees[v]``."""

    powers: Powers
    degrees: Sequence[int]


def row_shapes(
    lines: Sequence[Matrix], factors: Sequence[Factor], point: BasePoint
) -> list[RowShape]:
    """The shapes of the rows of ``T``, read off its restrictions to the lines."""
    shapes = []
    for rows in zip(*(line.rows for line in lines), strict=True):
        orders = {
            f: min(
                entry.valuation(place)
                for v in f.variables
                for place in point.crossings(f, v)
                for entry in rows[v].values()
            )
            for f in factors
        }
        degrees = [max(entry.degree(v) for entry in row.values()) for v, row in enumerate(rows)]
        shapes.append(RowShape({f: k for f, k in orders.items() if k}, degrees))
    return shapes


def lift_from_line(
    block: System, start: Gauge, shapes: Sequence[RowShape], point: BasePoint
) -> Gauge:
    """The solution of ``dT = a T - eps T dA`` that is ``start`` on the first variable's line.

    With the factors of the shapes taken out it is a polynomial, so its Taylor series in one
    variable after another ends.
    """
    ring = block.ring
    scale = Matrix.diagonal(
        ring, [RationalFunction.product(ring, shape.powers) for shape in shapes]
    )
    unscale = Matrix.diagonal(
        ring, [RationalFunction.product(ring, {f: -k for f, k in s.powers.items()}) for s in shapes]
    )
    p = point.line(0).matrix(unscale) @ start.transformation
    for v in ring.axes[1:]:
        degrees = [
            s.degrees[v] - sum(k * f.degrees[v] for f, k in s.powers.items()) for s in shapes
        ]
        if max(degrees) > 0:
            on = point.fixing(ring.axes[v + 1 :])
            slopes = [total(ring, (dlog(f, v) * k for f, k in s.powers.items())) for s in shapes]
            a = on.matrix(unscale) @ on.matrix(block.matrices[v]) @ on.matrix(scale)
            a -= on.matrix(Matrix.diagonal(ring, slopes))
            p = _taylor_polynomial(a, start.form, p, degrees, v, point)
    return Gauge(scale @ p, start.form)


def _taylor_polynomial(
    a: Matrix, form: DlogForm, start: Matrix, degrees: Sequence[int], v: int, point: BasePoint
) -> Matrix:
    """The ``P`` with rows of the given degrees in ``x_v`` that solves ``dP = a P - eps P dA``."""
    ring = a.ring
    x, eps = RationalFunction.symbol(ring, v), RationalFunction.symbol(ring, ring.eps)
    on = point.fixing(ring.axes[v + 1 :])
    centre = Substitution(ring, ring, {ring.names[v]: x + point.values[v]})
    weights = {f: -eps * on(dlog(f, v)) for f in form.letters if f.degrees[v]}
    letters = least_multiple(weight.den for weight in weights.values())
    clearing = [
        RationalFunction.product(
            ring, least_multiple([letters, *(entry.den for entry in row.values())])
        )
        for row in a.rows
    ]
    q = Matrix.diagonal(ring, clearing)

    def series(matrix: Matrix) -> list[Matrix]:
        return centre.matrix(matrix).coefficients(v)

    # q dP = (q a) P + sum_l (q w_l) (P A_l), order by order in x - x0.
    q_series, a_series = series(q), series(q @ a)
    letter_series = {f: series(q * weight) for f, weight in weights.items()}
    over_q = q_series[0].map(RationalFunction.inverse)
    found = [start]
    rotated: dict[Factor, list[Matrix]] = {f: [] for f in weights}
    for k in range(max(degrees)):
        for f, products in rotated.items():
            products.append(found[k] @ form[f])
        pairs = list(zip(a_series, reversed(found), strict=False))
        pairs += [
            (q_j * (j - k - 1), found[k + 1 - j]) for j, q_j in enumerate(q_series[: k + 1]) if j
        ]
        for f, products in rotated.items():
            pairs += zip(letter_series[f], reversed(products), strict=False)
        alive = [degree > k for degree in degrees]
        pairs = [(_rows_where(left, alive), right) for left, right in pairs]
        found.append(over_q @ sum_of_products(pairs) * fmpq(1, k + 1))
    one, t = Matrix.identity(ring, a.height), x - point.values[v]
    return sum_of_products([(one * t**k, coefficient) for k, coefficient in enumerate(found)])


def _rows_where(matrix: Matrix, keep: Sequence[bool]) -> Matrix:
    rows = [row if kept else {} for row, kept in zip(matrix.rows, keep, strict=True)]
    return Matrix(matrix.ring, rows, matrix.width)
