"""A constant basis in which the sampled residues are small, whatever symbols and roots they hold.

Their size decides that of ``T``, and so the number of primes.
"""

from __future__ import annotations

from itertools import product
from math import prod

from flint import fmpq_mat

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction, total
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.epsform.simplify.basis import small_basis
from canonica_cas.epsform.simplify.integral_basis import integral_basis
from canonica_cas.equations.dlog_form import DlogForm


def tidied(form: DlogForm, at: Restriction) -> DlogForm:
    """The form in a basis that is small where the parameters have the values ``at``."""
    try:
        numbers = form.map(at.matrix)
    except ZeroDivisionError:
        return form
    has_roots = any(m.as_numbers() is None for m in numbers.residues.values())
    g = _reduced_over_field(numbers) if has_roots else Matrix.identity(form.ring, form.shape[0])
    simple = small_basis(numbers.conjugated(g))
    return simple.form if numbers == form else form.conjugated(g @ simple.transformation)


def _reduced_over_field(form: DlogForm) -> Matrix:
    """The first independent vectors of an integral basis of ``K^n``, taken as a space over Q."""
    ring, size = form.ring, form.shape[0]
    one = RationalFunction.number(ring, 1)
    roots = [RationalFunction.symbol(ring, r) for r in ring.roots]
    powers = list(product((0, 1), repeat=len(roots)))
    units = [prod((r**k for r, k in zip(roots, ks, strict=True)), start=one) for ks in powers]

    def over_q(matrix: Matrix) -> fmpq_mat:
        image = fmpq_mat(size * len(units), size * len(units))
        for k, unit in enumerate(units):
            for i, j, value in (matrix * unit).entries():
                for monomial, c in zip(value.num.monoms(), value.num.coeffs(), strict=True):
                    image[i + size * powers.index(monomial[len(ring.names) :]), j + size * k] = c
        return image

    scalars = [Matrix.identity(ring, size) * root for root in roots]
    basis = integral_basis([over_q(m) for m in (*form.residues.values(), *scalars)])
    span, columns = Echelon(), []
    for column, radicand in product(basis.transpose().tolist(), dict.fromkeys(form.radicands)):
        entries = {
            i: total(ring, (unit * c for unit, c in zip(units, column[i::size], strict=True)))
            for i in range(size)
            if form.radicands[i] == radicand
        }
        if span.insert(vector := {i: value for i, value in entries.items() if value}):
            columns.append(vector)
    return Matrix(ring, columns, size).transpose()
