"""A constant change of basis in which the residues of one block are small and sparse."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from flint import fmpq_poly

from canonica_cas.algebra.dlog import DlogForm
from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import characteristic_polynomial, inverse, kernel
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.rational import Rational
from canonica_cas.reduction.integral_basis import integral_basis
from canonica_cas.reduction.scaling import constant_normalization
from canonica_cas.reduction.tower import restacked
from canonica_cas.system import Gauge

_MOST_WORDS = 24


def small_basis(form: DlogForm) -> Gauge:
    """``G`` and ``G^-1 A_l G``: block triangular with irreducible blocks, as far as found."""
    size = form.shape[0]
    gauge = Gauge(Matrix.identity(form.ring, size), form)
    if size == 1 or not form.residues:
        return gauge
    gauge = restacked(gauge.then(_flag(list(form.residues.values())))).gauge(range(size))
    return gauge.then(constant_normalization(gauge.form))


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
    one, inside = Rational.number(ring, 1), Echelon(vectors).basis()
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
    for singular in _singular_words(matrices):
        right = list(kernel(ring, singular.rows, size).values())
        if len(right) >= least:
            continue
        least = len(right)
        for vector in right[:2]:
            if len(whole := _spin(vector, transposes)) < size:
                return whole
        for vector in list(kernel(ring, singular.transpose().rows, size).values())[:2]:
            if len(dual := _spin(vector, matrices)) < size:
                return list(kernel(ring, dual, size).values())
        if least == 1:
            break
    return whole


def _singular_words(matrices: Sequence[Matrix]) -> Iterator[Matrix]:
    """``W - lambda`` for short words ``W`` and their rational eigenvalues, the rarest first."""
    one = Matrix.identity(matrices[0].ring, matrices[0].height)

    def words() -> Iterator[Matrix]:
        yield from matrices
        yield matrix_sum(matrices)
        for a, b in combinations(matrices, 2):
            yield from (a - b, a @ b, a @ b + a, a @ b - b * 2 + a @ a, a @ b @ b + b)

    for _, word in zip(range(_MOST_WORDS), words(), strict=False):
        coefficients = [c.as_number() for c in characteristic_polynomial(word)]
        if None not in coefficients:
            roots = fmpq_poly([c for c in coefficients if c is not None]).roots()
            yield from (word - one * root for root, _ in sorted(roots, key=lambda r: r[::-1]))


def _spin(vector: Row, matrices: Sequence[Matrix]) -> list[Row]:
    """A basis ``v, v M_1, v M_2, ...`` of the invariant subspace that a row vector generates."""
    ring, size = matrices[0].ring, matrices[0].height
    span, found = Echelon([vector]), [vector]
    for current in found:
        for matrix in matrices:
            if len(found) < size and span.insert(
                image := (Matrix(ring, [current], size) @ matrix).rows[0]
            ):
                found.append(image)
    return found
