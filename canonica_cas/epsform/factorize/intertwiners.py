"""Constant matrices between dlog forms, and with them the factorization of eps.

Given residues ``A_l(eps)``, find ``G(eps)`` with ``G^-1 A_l G`` free of eps. If one exists, the
target may be taken to be ``A_l(eps0)`` at almost any number ``eps0``, and then
``A_l G = G A_l(eps0)`` is linear in ``G``. This is the third step of R. Lee, arXiv:1411.0911.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import accumulate
from operator import mul

from flint import nmod_mat

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import kernel
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.modular import RandomPoint, at_random_point, is_invertible
from canonica_cas.algebra.slices import regulator_values
from canonica_cas.epsform.factorize.spinning import homomorphisms
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import OneForm

_SMALLEST_SCREENED = 5


def commutator_map(
    left: DlogForm, right: DlogForm, one_forms: Sequence[OneForm]
) -> dict[tuple[int, int, int], Row]:
    """``(L_l X - X R_l)_ij`` by ``(l, i, j)``, as rows in the unknowns ``X_ij``, row by row."""
    height, width = left.shape[0], right.shape[0]
    equations: dict[tuple[int, int, int], Row] = {}
    for index, w in enumerate(one_forms):
        for i, k, value in left[w].entries():
            for j in range(width):
                equations.setdefault((index, i, j), {})[k * width + j] = value
        for k, j, value in right[w].entries():
            for i in range(height):
                row, unknown = equations.setdefault((index, i, j), {}), i * width + k
                if combined := (row.pop(unknown) - value if unknown in row else -value):
                    row[unknown] = combined
    return equations


def intertwiners(left: DlogForm, right: DlogForm) -> dict[tuple[int, int], Matrix]:
    """A basis of the ``G`` with ``L_l G = G R_l``.

    Each has a 1 at the position that is its key, and 0 at the other keys.
    """
    ring, shape = left.ring, (left.shape[0], right.shape[0])
    if shape[0] >= _SMALLEST_SCREENED and left == right and _commutes_only_with_scalars(left):
        return {(shape[0] - 1, shape[0] - 1): Matrix.identity(ring, shape[0])}
    equations = commutator_map(left, right, sorted({*left.residues, *right.residues}))
    solutions = kernel(ring, equations.values(), shape[0] * shape[1])
    return {
        divmod(free, shape[1]): Matrix.from_entries(
            ring, shape, ((*divmod(k, shape[1]), value) for k, value in solution.items())
        )
        for free, solution in solutions.items()
    }


def _commutes_only_with_scalars(form: DlogForm) -> bool:
    """True is a proof: at a point, a combination of the residues has a cyclic vector.

    What commutes with that is a polynomial in it, which leaves ``n`` unknowns and not ``n^2``.
    """
    size = form.shape[0]

    def holds(at: RandomPoint) -> bool:
        chance, residues = random.Random(0), [at.matrix(m) for m in form.residues.values()]
        one = at.matrix(Matrix.identity(form.ring, size))
        a, b, c = (sum((m * chance.getrandbits(32) for m in residues), one) for _ in range(3))
        powers = list(accumulate([a * b + c] * (size - 1), mul, initial=one))
        if nmod_mat([p.entries() for p in powers], at.prime).rank() < size:
            return False
        rows = [[e for m in (a, b) for e in (p * m - m * p).entries()] for p in powers]
        return nmod_mat(rows, at.prime).rank() == size - 1

    return at_random_point(form.ring, 0, holds)


def isomorphism(left: DlogForm, right: DlogForm, tries: int = 12) -> Matrix | None:
    """An invertible ``G`` with ``L_l G = G R_l``, as near to the identity as the basis allows.

    None is no proof, but the last tries fail with a probability below ``size / 2^40`` each.
    """
    if left.shape != right.shape:
        return None
    basis = intertwiners(left, right)
    return invertible_combination(list(basis.values()), [int(i == j) for i, j in basis], tries)


def invertible_combination(
    basis: Sequence[Matrix], weights: list[int], tries: int = 12
) -> Matrix | None:
    """An invertible combination: that with ``weights``, or else one with ever larger ones."""
    chance = random.Random(0)
    for attempt in range(tries if basis else 0):
        candidate = matrix_sum([g * w for g, w in zip(basis, weights, strict=True)])
        if is_invertible(candidate):
            return candidate
        weights = [chance.randrange(2 << attempt**2 // 2) for _ in basis]
    return None


def is_isotrivial(form: DlogForm) -> bool:
    """Whether ``dA_l/deps = [A_l, Y]`` has a solution ``Y``.

    It has if ``A_l = G B_l G^-1`` with ``B_l`` free of eps: differentiate. Conversely, a family
    that is tangent to its orbits stays in one. So this decides whether eps factors out.
    """
    size = form.shape[0]
    equations = commutator_map(form, form, list(form.residues))
    for index, residue in enumerate(form.residues.values()):
        for i, j, value in residue.derivative(form.ring.eps).entries():
            equations.setdefault((index, i, j), {})[size * size] = value
    return size * size not in Echelon(sorted(equations.values(), key=len)).basis()


def factor_regulator(form: DlogForm, dense: bool = False) -> tuple[Matrix, DlogForm] | None:
    """``(G, B)`` with ``G^-1 A_l G = B_l`` free of eps, or None if there is provably none.

    ``B_l`` is ``A_l`` at some ``eps0``, so it keeps the pattern of zeros. ``dense`` chooses the
    elimination that suits one block rather than many sectors.
    """
    if form.is_canonical:
        return Matrix.identity(form.ring, form.shape[0]), form
    isotrivial = False
    for at in regulator_values(form.ring):
        try:
            target = form.map(at.matrix)
        except ZeroDivisionError:
            continue
        if dense:
            basis = homomorphisms(*([f[w] for w in form.residues] for f in (form, target)))
            g = invertible_combination(basis, [1] * len(basis))
        else:
            g = isomorphism(form, target)
        if g is not None:
            return g, target
        if not (isotrivial := isotrivial or is_isotrivial(form)):
            break
    return None
