"""Residues modulo a prime as a module with generators and relations."""

from __future__ import annotations

from collections.abc import Sequence

from flint import nmod_mat

from canonica_cas.epsform.diagonal.modular import polynomial_matrices as series
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError


class Presentation:
    """A basis of words in the matrices ``R_l``, applied to ``starts`` and to unit vectors.

    A homomorphism is fixed by the images of those, so it has about ``n`` unknowns and not ``n^2``.
    """

    def __init__(
        self, matrices: Sequence[nmod_mat], size: int, prime: int, starts: Sequence[nmod_mat] = ()
    ) -> None:
        self.size, self.prime = size, prime
        # A basis vector is (parent, letter), or (None, the number of a generator).
        self._steps: list[tuple[int | None, int]] = []
        self._generators = 0
        columns: list[nmod_mat] = []
        for unit in *starts, *series.unstack(series.selection(size, size, prime), size, 1):
            queue: list[tuple[nmod_mat, int | None, int]] = [(unit, None, self._generators)]
            for vector, parent, label in queue:
                if _rows([*columns, vector]).rank() > len(columns):
                    queue += ((m * vector, len(columns), k) for k, m in enumerate(matrices))
                    columns.append(vector)
                    self._steps.append((parent, label))
                    self._generators += parent is None
        basis = _rows(columns).transpose()
        self._coordinates = basis.inv()
        self.matrices = [self._coordinates * m * basis for m in matrices]
        self._relations = [m.transpose() for m in self.matrices]

    def isomorphism(self, left: Sequence[nmod_mat]) -> nmod_mat:
        """An invertible ``G`` with ``L_l G = G R_l``, chosen alike for every sample."""
        size, prime = self.size, self.prime
        unknowns = size * self._generators
        starts = series.unstack(series.selection(unknowns, unknowns, prime), size, unknowns)
        images: list[nmod_mat] = []
        for parent, label in self._steps:
            images.append(starts[label] if parent is None else left[label] * images[parent])
        flat = _rows(images)
        defects = [
            _rows([m * image for image in images]) - relation * flat
            for m, relation in zip(left, self._relations, strict=True)
        ]
        entries = [entry for defect in defects or [flat * 0] for entry in defect.entries()]
        basis = series.null_columns(nmod_mat(len(entries) // unknowns, unknowns, entries, prime))
        for power in 0, 1, 2, 5, 11:
            weights = [[pow(k + 1, k * power + power, 1009)] for k in range(basis.ncols())]
            solution = basis * nmod_mat(weights, prime)
            g = _rows([image * solution for image in images]).transpose() * self._coordinates
            if g.rank() == size:
                return g
        raise DegenerateSampleError


def _rows(matrices: Sequence[nmod_mat]) -> nmod_mat:
    """The entries of each matrix as a row."""
    return nmod_mat([m.entries() for m in matrices], matrices[0].modulus())
