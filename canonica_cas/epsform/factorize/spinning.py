"""Invariant subspaces and homomorphisms from eigenvectors, as in Parker's meat-axe."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

from flint import fmpq, fmpq_poly

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import characteristic_polynomial, inverse, kernel
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum

_MOST_WORDS = 24


def words(matrices: Sequence[Matrix]) -> Iterator[Matrix]:
    """A few short polynomials in the matrices, the linear ones first."""

    def every() -> Iterator[Matrix]:
        yield from matrices
        yield matrix_sum(matrices)
        for a, b in combinations(matrices, 2):
            yield from (a - b, a @ b, a @ b + a, a @ b - b * 2 + a @ a, a @ b @ b + b)

    return islice(every(), _MOST_WORDS)


def rational_eigenvalues(matrix: Matrix) -> list[fmpq]:
    """The rarest first; none if the characteristic polynomial is not over the rationals."""
    coefficients = [c.as_number() for c in characteristic_polynomial(matrix)]
    if None in coefficients:
        return []
    roots = fmpq_poly([c for c in coefficients if c is not None]).roots()
    return [root for root, _ in sorted(roots, key=lambda root: root[::-1])]


def eigenvectors(matrix: Matrix, value: fmpq) -> list[Row]:
    shifted = matrix - Matrix.identity(matrix.ring, matrix.height) * value
    return list(kernel(matrix.ring, shifted.rows, matrix.width).values())


def spin(vector: Row, matrices: Sequence[Matrix]) -> list[Row]:
    """A basis ``v, v M_1, v M_2, ...`` of the invariant subspace that a row vector generates."""
    ring, size = matrices[0].ring, matrices[0].height
    span, found = Echelon([vector]), [vector]
    for current in found:
        for matrix in matrices:
            image = (Matrix(ring, [current], size) @ matrix).rows[0]
            if len(found) < size and span.insert(image):
                found.append(image)
    return found


def homomorphisms(left: Sequence[Matrix], right: Sequence[Matrix]) -> list[Matrix]:
    """A basis of the ``G`` with ``L_l G = G R_l``, for dense ``L_l`` with large entries.

    ``G`` is fixed by the images of a few generators, and takes eigenvectors to eigenvectors. That
    leaves a handful of unknowns in place of ``n^2``.
    """
    ring, size = left[0].ring, left[0].height
    zero = Matrix.zero(ring, size, size)
    pairs = islice(zip(words(left), words(right), strict=True), len(left) + 1)
    spaces = [(eigenvectors(r, e), m, e) for m, r in pairs for e in rational_eigenvalues(r)]
    spaces.sort(key=lambda space: len(space[0]))
    spaces.append((eigenvectors(zero, fmpq(0)), zero, fmpq(0)))
    steps = [(m.transpose(), r.transpose()) for m, r in zip(left, right, strict=True)]

    # Each vector comes with its image, as a matrix with one row per unknown.
    span, unknowns, most = Echelon(), 0, size * size
    basis: list[tuple[Matrix, Matrix]] = []
    relations: list[tuple[Matrix, Matrix]] = []
    for vector, word, value in ((v, m, e) for vectors, m, e in spaces for v in vectors):
        if not span.remainder(vector):
            continue
        targets = eigenvectors(word, value)
        rows: list[Row] = [{}] * unknowns + targets + [{}] * (most - unknowns - len(targets))
        unknowns += len(targets)
        queue = [(Matrix(ring, [vector], size), Matrix(ring, rows, size))]
        for source, image in queue:
            if span.insert(source.rows[0]):
                basis.append((source, image))
                queue += ((source @ r, image @ m) for m, r in steps)
            else:
                relations.append((source, image))

    coordinates = inverse(Matrix(ring, [source.rows[0] for source, _ in basis], size))
    equations = [
        equation
        for source, image in relations
        for equation in matrix_sum(
            [image, *(basis[k][1] * -c for _, k, c in (source @ coordinates).entries())]
        )
        .transpose()
        .rows
    ]
    found = []
    for solution in kernel(ring, equations, unknowns).values():
        images = [(Matrix(ring, [solution], most) @ image).rows[0] for _, image in basis]
        found.append((coordinates @ Matrix(ring, images, size)).transpose())
    return found
