"""A constant change of basis in which the residues of one block are small and sparse.

The block is split along the invariant subspaces of its residues, found by the meat-axe (R. Parker,
1984). Each irreducible part gets an integral basis, and the couplings between them a normal form.
"""

from __future__ import annotations

from collections.abc import Sequence

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import inverse, kernel
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.epsform.factorize.spinning import eigenvectors, rational_eigenvalues, spin, words
from canonica_cas.epsform.factorize.triangular import by_sector
from canonica_cas.epsform.simplify.integral_basis import integral_basis
from canonica_cas.epsform.simplify.scaling import constant_normalization
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import Radicand
from canonica_cas.equations.system import Gauge


def small_basis(form: DlogForm) -> Gauge:
    """``G`` and ``G^-1 A_l G``: block triangular with irreducible blocks, as far as found."""
    size = form.shape[0]
    gauge = Gauge(Matrix.identity(form.ring, size), form)
    if size == 1 or not form.residues:
        return gauge
    flag = _homogeneous(_flag(list(form.residues.values())), form.radicands)
    gauge = by_sector(gauge.then(flag)).gauge(range(size))
    return gauge.then(constant_normalization(gauge.form))


def _homogeneous(basis: Matrix, radicands: Sequence[Radicand]) -> Matrix:
    """The parts of the columns that belong to one radicand, which span the same last columns."""
    if len(set(radicands)) == 1:
        return basis
    span, columns = Echelon(), []
    for column in reversed(basis.transpose().rows):
        for radicand in dict.fromkeys(radicands[i] for i in sorted(column)):
            part = {i: value for i, value in column.items() if radicands[i] == radicand}
            if span.insert(part):
                columns.append(part)
    return Matrix(basis.ring, columns[::-1], basis.height).transpose()


def _flag(matrices: Sequence[Matrix]) -> Matrix:
    """A basis along a composition series, with the invariant subspaces last."""
    ring, size = matrices[0].ring, matrices[0].height
    if size == 1:
        return Matrix.identity(ring, 1)
    vectors = _smallest_submodule(matrices)
    if len(vectors) == size:
        spun = Matrix(ring, vectors, size).transpose()
        numbers = [(inverse(spun) @ m @ spun).as_numbers() for m in matrices]
        if any(m is None for m in numbers):
            return spun
        reduced = integral_basis([m for m in numbers if m is not None])
        return spun @ Matrix.from_lists(ring, reduced.tolist())
    one, inside = RationalFunction.number(ring, 1), Echelon(vectors).basis()
    outside = [{j: one} for j in range(size) if j not in inside]
    basis = Matrix(ring, [*outside, *inside.values()], size).transpose()
    back = inverse(basis)
    conjugates = [back @ m @ basis for m in matrices]
    halves = range(len(outside)), range(len(outside), size)
    flags = (_flag([m.submatrix(half, half) for m in conjugates]) for half in halves)
    return basis @ matrix_sum(
        [f.placed((size, size), h, h) for f, h in zip(flags, halves, strict=True)]
    )


def _smallest_submodule(matrices: Sequence[Matrix]) -> list[Row]:
    """A basis of a proper invariant subspace if one is found, else one of the whole space.

    This is Parker's meat-axe: spin eigenvectors of words in the matrices, and of their transposes.
    If a simple eigenvector spins to everything on both sides, there is no invariant subspace.
    """
    ring, size = matrices[0].ring, matrices[0].height
    transposes = [m.transpose() for m in matrices]
    whole = list(Matrix.identity(ring, size).rows)
    least = size + 1
    for word, value in ((w, e) for w in words(matrices) for e in rational_eigenvalues(w)):
        right = eigenvectors(word, value)
        if len(right) >= least:
            continue
        least = len(right)
        for vector in right[:2]:
            if len(whole := spin(vector, transposes)) < size:
                return whole
        for vector in eigenvectors(word.transpose(), value)[:2]:
            if len(dual := spin(vector, matrices)) < size:
                return list(kernel(ring, dual, size).values())
        if least == 1:
            break
    return whole
