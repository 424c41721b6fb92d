"""Regularity as linear conditions on the value of ``f'`` at a letter.

Near a zero ``u = 0`` of a letter, ``f' = P(u) u^(eps A) w``. Masters ``R f'`` are regular there if
the part of ``A w`` that they depend on is zero, and the poles of ``R P`` cancel. The Taylor
series ``P`` is that of Frobenius's method.
"""

from __future__ import annotations

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum, sum_of_products
from canonica_cas.algebra.rational import RationalFunction, zero_of
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import replacing
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.solution.frame import pull_back
from canonica_cas.solution.iterated.laurent import matrix_laurent


def constant_span(rows: Matrix, form: DlogForm) -> Matrix:
    """Rows ``V`` free of the variables: ``rows f' = 0`` everywhere if ``V f' = 0`` anywhere.

    They span the least space that holds the coefficients of ``rows`` and that the residues keep.
    """
    ring = rows.ring
    pending: list[Row] = []
    for row in rows.rows:
        single = Matrix(ring, [row], rows.width)
        parts = [single * RationalFunction.product(ring, single.denominator())]
        for v in ring.axes:
            parts = [c for part in parts for c in part.coefficients(v) if c]
        pending += [part.rows[0] for part in parts]
    span = Echelon()
    while pending and len(span) < rows.width:
        if span.insert(row := pending.pop()):
            single = Matrix(ring, [row], rows.width)
            pending += [(single @ a).rows[0] for a in form.residues.values()]
    return Matrix(ring, list(span.basis().values()), rows.width)


def expand_at(rows: Matrix, form: DlogForm, factor: Factor, variable: int) -> tuple[Matrix, Matrix]:
    """``(C, V)``: ``rows f'`` are regular on ``factor`` if ``C w = 0``, and equal ``V w``.

    ``C`` is free of the variables. The factor must be linear in ``variable``.
    """
    ring, size = form.ring, rows.width
    zero, u = zero_of(factor, variable), RationalFunction.symbol(ring, variable)
    shift, onto = replacing(ring, {variable: zero + u}), replacing(ring, {variable: zero})
    residue, one = form[factor], Matrix.identity(ring, size)
    outer = matrix_laurent(shift.matrix(rows), variable, 1)
    depth = -min([0, *outer])
    inner = matrix_laurent(pull_back(form, shift).component(variable), variable, depth)
    nothing = Matrix.zero(ring, size, size)
    taylor = [one]
    for n in range(1, depth + 1):
        source = sum_of_products([(inner.get(m, nothing), taylor[n - 1 - m]) for m in range(n)])
        taylor.append(inverse(one * n - residue * RationalFunction.symbol(ring, ring.eps)) @ source)
    *poles, value = (
        matrix_sum([rows * 0, *(c @ taylor[n - k] for k, c in outer.items() if k <= n)])
        for n in range(-depth, 1)
    )
    logarithms = constant_span(rows, form) @ residue
    polar = Matrix(ring, [row for matrix in poles for row in matrix.rows if row], size)
    both = [*logarithms.rows, *constant_span(polar, pull_back(form, onto)).rows]
    return Matrix(ring, list(Echelon(both).basis().values()), size), value
