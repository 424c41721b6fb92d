"""Factoring eps out of a block-triangular dlog form, one sector after another from the bottom.

With the subsectors canonical, a sector's row ``B`` of residues is changed by the constant matrices
that keep the canonical part as it is; ``extension`` has that linear problem. A basis of the
commutant of the canonical part is kept up to date, so that no step solves for the whole system.
This is the factorization of R. Lee (arXiv:1411.0911), done block by block.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.rational import RationalFunction, dot
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform.factorize.extension import (
    BlockTransformation,
    CommutantElement,
    Extension,
    times_right,
)
from canonica_cas.epsform.factorize.intertwiners import intertwiners
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import OneForm
from canonica_cas.equations.sectors import find_sectors
from canonica_cas.equations.system import Gauge


class _SparseElement(NamedTuple):
    """A CommutantElement of the whole canonical part, by its rows that are not zero."""

    rows: dict[int, Row]
    in_identity: bool


class TriangularForm:
    """The rows of ``T`` and of the residues, for the masters placed so far.

    The rows of the ``canonical`` masters are free of eps, and later steps change them only by
    matrices that commute with them. The other rows are dlog, and follow every change of basis.
    """

    def __init__(self, ring: Ring, size: int) -> None:
        self.ring = ring
        self.size = size
        self.canonical: set[int] = set()
        self._t: list[Row] = [{} for _ in range(size)]
        self._residues: dict[OneForm, list[Row]] = {}
        self._commutant: list[_SparseElement] = []
        self._waiting: Callable[[], None] | None = None
        self._changes: list[dict[int, Row]] = []

    @staticmethod
    def of(gauge: Gauge) -> TriangularForm:
        """Every row placed, and none taken for canonical yet."""
        triangular = TriangularForm(gauge.form.ring, gauge.form.shape[0])
        everything = range(triangular.size)
        triangular.place(everything, everything, gauge.transformation, gauge.form)
        return triangular

    def gauge(self, masters: Sequence[int]) -> Gauge:
        """The part that belongs to some masters, which depend on no others."""
        t = Matrix(self.ring, self._t, self.size).submatrix(masters, masters)
        return Gauge(t, self._form(masters, masters))

    def place(self, rows: Sequence[int], columns: Sequence[int], t: Matrix, form: DlogForm) -> None:
        """Write blocks of ``T`` and of the residues where there was nothing."""
        _write(self._t, rows, columns, t)
        self._place_form(rows, columns, form)

    @property
    def basis_number(self) -> int:
        """How many changes of basis there have been."""
        return len(self._changes)

    def follow_changes(self, masters: Sequence[int], basis_number: int) -> None:
        """Bring rows that were found in an earlier basis, and just placed, into the present one."""
        for changes in self._changes[basis_number:]:
            self._multiply(changes, masters, masters)

    def factor_eps(self, masters: Sequence[int], subsectors: Sequence[int]) -> bool:
        """Factor eps out of a placed sector and simplify its row. False is not a proof."""
        top = self._form(masters, masters)
        if not top.is_canonical or not self.canonical.issuperset(subsectors):
            return False
        self._complete_commutant()
        touched = {
            k: CommutantElement(self._lower_part(rows, subsectors), in_identity)
            for k, (rows, in_identity) in enumerate(self._commutant)
            if not rows.keys().isdisjoint(subsectors)
        }
        b = self._form(masters, subsectors)
        extension = Extension(top, self._form(subsectors, subsectors), b, touched)
        change = extension.factor_regulator(b)
        if change is None:
            return False
        b = self._apply(extension, change, b, masters, subsectors)
        b = self._reduce(extension, b, masters, subsectors)
        for change in _simplifying_shears(extension, b):
            b = self._reduce(
                extension,
                self._apply(extension, change, b, masters, subsectors),
                masters,
                subsectors,
            )
        for rows in self._residues.values():
            for i in masters:
                rows[i] = {j: value for j, value in rows[i].items() if j in masters}
        self._place_form(masters, subsectors, b)
        # Only a later sector needs the commutant, and the last one is the largest.
        self._waiting = partial(self._extend_commutant, extension, b, masters, subsectors)
        self.canonical.update(masters)
        return True

    def allow_sector_mixing(self, subsectors: Sequence[int]) -> bool:
        """Add to the commutant the matrices that mix sectors of ``subsectors`` with other sectors.

        Equal bubbles are the usual case. From here on, a sector that rests on one of these masters
        must be given all of them. False if there is no such matrix.
        """
        self._complete_commutant()
        order = [*subsectors, *sorted(self.canonical.difference(subsectors))]
        maps = intertwiners(self._form(order, order), self._form(subsectors, subsectors))
        found = [
            _SparseElement(_spread(g, order, subsectors), False)
            for (i, j), g in maps.items()
            if i != j and not any(g.rows[len(subsectors) :])
        ]
        self._commutant += found
        return bool(found)

    def _form(self, rows: Sequence[int], columns: Sequence[int]) -> DlogForm:
        residues = (
            (w, Matrix(self.ring, all_rows, self.size).submatrix(rows, columns))
            for w, all_rows in self._residues.items()
        )
        return DlogForm.of(self.ring, (len(rows), len(columns)), residues)

    def _place_form(self, rows: Sequence[int], columns: Sequence[int], form: DlogForm) -> None:
        for w, residue in form.residues.items():
            if w not in self._residues:
                self._residues[w] = [{} for _ in range(self.size)]
            _write(self._residues[w], rows, columns, residue)

    def _lower_part(self, rows: dict[int, Row], subsectors: Sequence[int]) -> Matrix:
        return Matrix(self.ring, [rows.get(i, {}) for i in subsectors], self.size).submatrix(
            range(len(subsectors)), subsectors
        )

    def _combined(self, weights: Row) -> dict[int, Row]:
        """The rows of a combination of the commutant's basis."""
        terms: dict[int, dict[int, list[tuple[RationalFunction, RationalFunction]]]] = {}
        for k, weight in weights.items():
            for i, row in self._commutant[k].rows.items():
                for j, value in row.items():
                    terms.setdefault(i, {}).setdefault(j, []).append((weight, value))
        return {i: row for i, some in terms.items() if (row := _summed(self.ring, some))}

    def _apply(
        self,
        extension: Extension,
        change: BlockTransformation,
        b: DlogForm,
        masters: Sequence[int],
        subsectors: Sequence[int],
    ) -> DlogForm:
        """Apply a block transformation, and return the new ``B``."""
        identity = extension.identity()
        if change == identity:
            return b
        zero, one = RationalFunction.number(self.ring, 0), RationalFunction.number(self.ring, 1)
        keys = {*change.gamma, *identity.gamma}
        excess = {
            k: w for k in keys if (w := change.gamma.get(k, zero) - identity.gamma.get(k, zero))
        }
        changes = self._combined(excess)
        for i, row in changes.items():
            if not (diagonal := row.pop(i, zero) + one):
                continue
            row[i] = diagonal
        if change.h != identity.h:
            changes |= _spread(change.h, masters, masters)
        self._change_columns(changes, masters)
        return extension.transformed(b, change)

    def _reduce(
        self, extension: Extension, b: DlogForm, masters: Sequence[int], subsectors: Sequence[int]
    ) -> DlogForm:
        """Pass to the normal form of ``B``, unless ``B`` is free of eps and no more complicated."""
        normal, x = extension.normal_form(b)
        if not x or (b.is_canonical and _form_cost(b) <= _form_cost(normal)):
            return b
        one = RationalFunction.number(self.ring, 1)
        changes = {i: {**row, i: one} for i, row in _spread(x, masters, subsectors).items()}
        self._change_columns(changes, masters)
        return normal

    def _change_columns(self, changes: dict[int, Row], masters: Sequence[int]) -> None:
        """Multiply from the right by the identity with some rows replaced."""
        placed = [i for i, row in enumerate(self._t) if row]
        waiting = [i for i in placed if i not in self.canonical and i not in masters]
        self._multiply(changes, placed, waiting)
        self._changes.append(changes)

    def _multiply(
        self, changes: dict[int, Row], rows_of_t: Sequence[int], rows_of_residues: Sequence[int]
    ) -> None:
        residues = ((rows, rows_of_residues) for rows in self._residues.values())
        for rows, which in ((self._t, rows_of_t), *residues):
            for i in which:
                if not changes.keys().isdisjoint(rows[i]):
                    rows[i] = _times(self.ring, rows[i], changes)

    def _complete_commutant(self) -> None:
        if waiting := self._waiting:
            self._waiting = None
            waiting()

    def _extend_commutant(
        self, extension: Extension, b: DlogForm, masters: Sequence[int], subsectors: Sequence[int]
    ) -> None:
        """Keep the commutant's elements that extend to the new sector, and add its own."""
        grown = []
        for change, in_identity in extension.solutions(b, b):
            bg = times_right(b, extension.lower_matrix(change))
            pairs = ((f, bg[f], change.h @ b[f]) for f in b.residues)
            defect = ((f, right - left) for f, right, left in pairs if right != left)
            x = extension.normal_form(DlogForm.of(self.ring, b.shape, defect))[1]
            rows = self._combined(change.gamma) | _spread(x, masters, subsectors)
            for i, row in _spread(change.h, masters, masters).items():
                rows[i] = rows.get(i, {}) | row
            grown.append(_SparseElement(rows, in_identity))
        grown += [
            _SparseElement(_spread(x, masters, subsectors), False) for x in extension.homomorphisms
        ]
        untouched = (s for k, s in enumerate(self._commutant) if k not in extension.lower_commutant)
        self._commutant = [*untouched, *grown]


def by_sector(gauge: Gauge) -> TriangularForm:
    """A canonical form with its rows simplified, along the finest blocks of its residues."""
    triangular = TriangularForm.of(gauge)
    nothing = Matrix.zero(triangular.ring, triangular.size, triangular.size)
    order: list[int] = []
    for sector in find_sectors([nothing, *gauge.form.residues.values()]):
        triangular.factor_eps(sector.masters, [i for i in order if i in sector.subsectors])
        order += sector.masters
    return triangular


def _simplifying_shears(extension: Extension, b: DlogForm) -> Iterable[BlockTransformation]:
    """Shears ``1 + t N`` in the commutants, to be applied in turn, that empty entries of ``B``."""
    identity = extension.identity()
    lower = {k: s.matrix for k, s in extension.lower_commutant.items() if _is_shear(s)}
    tops = [s.matrix for s in extension.top_commutant if _is_shear(s)]
    improved = bool(lower or tops)
    while improved:
        improved = False
        here = extension.class_of(b)
        for k, n in [*lower.items(), *((None, n) for n in tops)]:
            step = b.map(n.__matmul__) if k is None else times_right(b, n)
            if (t := _best_multiple(here, extension.class_of(step))) is None:
                continue
            if k is None:
                change = BlockTransformation(
                    identity.gamma, inverse(matrix_sum([identity.h, n * t]))
                )
            else:
                change = BlockTransformation({**identity.gamma, k: t}, identity.h)
            yield change
            b, improved = extension.transformed(b, change), True
            here = extension.class_of(b)


def _is_shear(element: CommutantElement) -> bool:
    return not element.in_identity and not element.matrix @ element.matrix


def _best_multiple(vector: Row, step: Row) -> RationalFunction | None:
    """The ``t`` for which ``vector + t step`` has the fewest entries, if fewer than ``vector``."""
    ratios = Counter(-vector[k] / step[k] for k in sorted(step) if k in vector)
    for t, emptied in ratios.most_common(1):
        if emptied > sum(k not in vector for k in step):
            return t
    return None


def _form_cost(form: DlogForm) -> int:
    return sum(len(str(v.num)) + 2 for residue in form.residues.values() for v in residue.values())


def _write(target: list[Row], rows: Sequence[int], columns: Sequence[int], block: Matrix) -> None:
    for i, row in _spread(block, rows, columns).items():
        target[i] = target[i] | row


def _spread(block: Matrix, rows: Sequence[int], columns: Sequence[int]) -> dict[int, Row]:
    pairs = zip(rows, block.rows, strict=True)
    return {i: {columns[j]: value for j, value in row.items()} for i, row in pairs if row}


def _summed(ring: Ring, terms: dict[int, list[tuple[RationalFunction, RationalFunction]]]) -> Row:
    return {j: value for j, pairs in terms.items() if (value := dot(ring, pairs))}


def _times(ring: Ring, row: Row, changes: dict[int, Row]) -> Row:
    one = RationalFunction.number(ring, 1)
    terms: dict[int, list[tuple[RationalFunction, RationalFunction]]] = {}
    for k, value in row.items():
        for j, weight in changes.get(k, {}).items():
            terms.setdefault(j, []).append((value, weight))
    kept = {}
    for k, value in row.items():
        if k in changes:
            continue
        if k in terms:
            terms[k].append((value, one))
        else:
            kept[k] = value
    return kept | _summed(ring, terms)
