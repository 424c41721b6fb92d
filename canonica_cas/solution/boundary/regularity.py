"""Regularity as linear conditions on the value of ``g`` at a letter.

Near a zero ``u = 0`` of a letter, ``g = P(u) u^(eps A) w``. Masters ``R g`` are regular there if
the part of ``A w`` that they depend on is zero, and the poles of ``R P`` cancel. The Taylor
series ``P`` is that of Frobenius's method.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum, sum_of_products
from canonica_cas.algebra.radicals import embedded_matrix, matrix_parts
from canonica_cas.algebra.rational import RationalFunction, zero_of
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import replacing
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.solution.frame import pull_back
from canonica_cas.solution.iterated.laurent import matrix_laurent


def constant_parts(matrix: Matrix) -> list[Matrix]:
    """Matrices free of the variables, whose combination with independent functions is this one."""
    poles = {f: k for f, k in matrix.denominator().items() if f.variables}
    parts = list(matrix_parts(matrix * RationalFunction.product(matrix.ring, poles)).values())
    for v in matrix.ring.axes:
        parts = [c for part in parts for c in part.coefficients(v) if c]
    return [embedded_matrix(part, matrix.ring) for part in parts]


def closure(rows: Iterable[Row], matrices: Collection[Matrix], ring: Ring, width: int) -> Matrix:
    """A basis of the least space that holds the rows, and that the matrices keep."""
    span, pending = Echelon(), list(rows)
    while pending and len(span) < width:
        if span.insert(row := pending.pop()):
            pending += [(Matrix(ring, [row], width) @ a).rows[0] for a in matrices]
    return Matrix(ring, list(span.basis().values()), width)


def constant_span(rows: Matrix, form: DlogForm) -> Matrix:
    """Rows ``V`` free of the variables: ``rows g = 0`` everywhere if ``V g = 0`` anywhere."""
    singles = (Matrix(rows.ring, [row], rows.width) for row in rows.rows)
    parts = [part.rows[0] for single in singles for part in constant_parts(single)]
    return closure(parts, form.residues.values(), rows.ring, rows.width)


def without_logarithms(rows: Matrix, equation: Matrix, variable: int) -> tuple[Matrix, Matrix]:
    """The poles and the value of ``rows g`` at 0, as rows in ``w``, if it has no logarithm."""
    ring, size = rows.ring, rows.width
    outer = matrix_laurent(rows, variable, 1)
    depth = -min([0, *outer])
    inner, nothing = matrix_laurent(equation, variable, depth), Matrix.zero(ring, size, size)
    taylor = [Matrix.identity(ring, size)]
    for n in range(1, depth + 1):
        source = sum_of_products([(inner.get(m, nothing), taylor[n - 1 - m]) for m in range(n)])
        taylor.append(inverse(taylor[0] * n - inner.get(-1, nothing)) @ source)
    *poles, value = (
        matrix_sum([rows * 0, *(c @ taylor[n - k] for k, c in outer.items() if k <= n)])
        for n in range(-depth, 1)
    )
    return Matrix(ring, [row for matrix in poles for row in matrix.rows if row], size), value


def expand_at(rows: Matrix, form: DlogForm, factor: Factor, variable: int) -> tuple[Matrix, Matrix]:
    """``(C, V)``: ``rows g`` are regular on ``factor`` if ``C w = 0``, and equal ``V w``.

    ``C`` is free of the variables. The factor must be linear in ``variable``.
    """
    ring = form.ring
    zero, u = zero_of(factor, variable), RationalFunction.symbol(ring, variable)
    shift, onto = replacing(ring, {variable: zero + u}), replacing(ring, {variable: zero})
    equation = pull_back(form, shift).component(variable)
    polar, value = without_logarithms(shift.matrix(rows), equation, variable)
    logarithms = constant_span(rows, form) @ form[factor]
    both = [*logarithms.rows, *constant_span(polar, pull_back(form, onto)).rows]
    return closure(both, [], ring, rows.width), value
