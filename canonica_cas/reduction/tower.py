"""A dlog form that is made canonical and tidy sector by sector, from the bottom."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from canonica_cas.algebra.dlog import DlogForm
from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.rational import Rational, dot
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.reduction.extension import Extension, Move, Symmetry, times_right
from canonica_cas.reduction.intertwiners import intertwiners
from canonica_cas.reduction.sectors import find_sectors
from canonica_cas.system import Gauge


class Tower:
    """The rows of ``T`` and of the residues, for the masters placed so far.

    The ``settled`` masters are in canonical form, and later steps change them only by a symmetry
    of that form. The other rows are dlog, and follow every change of the columns.
    """

    def __init__(self, ring: Ring, size: int) -> None:
        self.ring = ring
        self.size = size
        self.settled: set[int] = set()
        self._t: list[Row] = [{} for _ in range(size)]
        self._residues: dict[Factor, list[Row]] = {}
        self._symmetries: list[tuple[dict[int, Row], bool]] = []

    @staticmethod
    def of(gauge: Gauge) -> Tower:
        """A tower with every row placed and none settled."""
        tower = Tower(gauge.form.ring, gauge.form.shape[0])
        everything = range(tower.size)
        tower.place(everything, everything, gauge.transformation, gauge.form)
        return tower

    def gauge(self, masters: Sequence[int]) -> Gauge:
        """The part that belongs to some masters, which depend on no others."""
        t = Matrix(self.ring, self._t, self.size).submatrix(masters, masters)
        return Gauge(t, self._form(masters, masters))

    def place(self, rows: Sequence[int], columns: Sequence[int], t: Matrix, form: DlogForm) -> None:
        """Write blocks of ``T`` and of the residues where there was nothing."""
        _write(self._t, rows, columns, t)
        self._place_form(rows, columns, form)

    def settle(self, masters: Sequence[int], below: Sequence[int]) -> bool:
        """Factor eps out of a placed sector and tidy its row. False is not a proof."""
        top = self._form(masters, masters)
        if not top.is_canonical or not self.settled.issuperset(below):
            return False
        touched = {
            k: Symmetry(self._lower_part(rows, below), counted)
            for k, (rows, counted) in enumerate(self._symmetries)
            if not rows.keys().isdisjoint(below)
        }
        b = self._form(masters, below)
        extension = Extension(top, self._form(below, below), b, touched)
        move = extension.factor_regulator(b)
        if move is None:
            return False
        b = self._make(extension, move, b, masters, below)
        b = self._shift(extension, b, masters, below)
        for move in _simplifying_moves(extension, b):
            b = self._shift(
                extension, self._make(extension, move, b, masters, below), masters, below
            )
        for rows in self._residues.values():
            for i in masters:
                rows[i] = {j: value for j, value in rows[i].items() if j in masters}
        self._place_form(masters, below, b)
        self._inherit_symmetries(extension, b, masters, below)
        self.settled.update(masters)
        return True

    def entangle(self, below: Sequence[int]) -> bool:
        """Allow the symmetries that mix sectors among ``below``, of which neither is lower.

        Equal bubbles are the usual case. From here on, a sector that rests on one of these masters
        must be given all of them. False if there is no such symmetry.
        """
        order = [*below, *sorted(self.settled.difference(below))]
        maps = intertwiners(self._form(order, order), self._form(below, below))
        found = [
            (_spread(g, order, below), False)
            for (i, j), g in maps.items()
            if i != j and not any(g.rows[len(below) :])
        ]
        self._symmetries += found
        return bool(found)

    def _form(self, rows: Sequence[int], columns: Sequence[int]) -> DlogForm:
        residues = (
            (letter, Matrix(self.ring, all_rows, self.size).submatrix(rows, columns))
            for letter, all_rows in self._residues.items()
        )
        return DlogForm.of(self.ring, (len(rows), len(columns)), residues)

    def _place_form(self, rows: Sequence[int], columns: Sequence[int], form: DlogForm) -> None:
        for letter, residue in form.residues.items():
            if letter not in self._residues:
                self._residues[letter] = [{} for _ in range(self.size)]
            _write(self._residues[letter], rows, columns, residue)

    def _lower_part(self, rows: dict[int, Row], below: Sequence[int]) -> Matrix:
        return Matrix(self.ring, [rows.get(i, {}) for i in below], self.size).submatrix(
            range(len(below)), below
        )

    def _combined(self, weights: Row) -> dict[int, Row]:
        """The rows of a combination of the symmetries."""
        terms: dict[int, dict[int, list[tuple[Rational, Rational]]]] = {}
        for k, weight in weights.items():
            for i, row in self._symmetries[k][0].items():
                for j, value in row.items():
                    terms.setdefault(i, {}).setdefault(j, []).append((weight, value))
        return {i: row for i, some in terms.items() if (row := _summed(self.ring, some))}

    def _make(
        self,
        extension: Extension,
        move: Move,
        b: DlogForm,
        masters: Sequence[int],
        below: Sequence[int],
    ) -> DlogForm:
        """Carry out a move, and return the new ``B``."""
        identity = extension.identity()
        if move == identity:
            return b
        zero, one = Rational.number(self.ring, 0), Rational.number(self.ring, 1)
        keys = {*move.gamma, *identity.gamma}
        excess = {
            k: w for k in keys if (w := move.gamma.get(k, zero) - identity.gamma.get(k, zero))
        }
        changes = self._combined(excess)
        for i, row in changes.items():
            if not (diagonal := row.pop(i, zero) + one):
                continue
            row[i] = diagonal
        if move.h != identity.h:
            changes |= _spread(move.h, masters, masters)
        self._change_columns(changes, masters)
        return extension.moved(b, move)

    def _shift(
        self, extension: Extension, b: DlogForm, masters: Sequence[int], below: Sequence[int]
    ) -> DlogForm:
        """Pass to the normal form of ``B``, unless ``B`` is free of eps and no more complicated."""
        normal, x = extension.normal_form(b)
        if not x or (b.is_canonical and _form_cost(b) <= _form_cost(normal)):
            return b
        one = Rational.number(self.ring, 1)
        changes = {i: {**row, i: one} for i, row in _spread(x, masters, below).items()}
        self._change_columns(changes, masters)
        return normal

    def _change_columns(self, changes: dict[int, Row], masters: Sequence[int]) -> None:
        """Multiply from the right by the identity with some rows replaced."""
        waiting = [i for i in range(self.size) if i not in self.settled and i not in masters]
        for rows, which in (
            (self._t, range(self.size)),
            *((r, waiting) for r in self._residues.values()),
        ):
            for i in which:
                if not changes.keys().isdisjoint(rows[i]):
                    rows[i] = _times(self.ring, rows[i], changes)

    def _inherit_symmetries(
        self, extension: Extension, b: DlogForm, masters: Sequence[int], below: Sequence[int]
    ) -> None:
        """Keep the symmetries that extend to the new sector, and add its own."""
        grown = []
        for move, counted in extension.moves(b, b):
            bg = times_right(b, extension.lower_matrix(move))
            defect = ((f, bg[f] - move.h @ b[f]) for f in b.letters)
            x = extension.normal_form(DlogForm.of(self.ring, b.shape, defect))[1]
            rows = self._combined(move.gamma) | _spread(x, masters, below)
            for i, row in _spread(move.h, masters, masters).items():
                rows[i] = rows.get(i, {}) | row
            grown.append((rows, counted))
        grown += [(_spread(x, masters, below), False) for x in extension.homomorphisms]
        untouched = (
            s for k, s in enumerate(self._symmetries) if k not in extension.lower_symmetries
        )
        self._symmetries = [*untouched, *grown]


def restacked(gauge: Gauge) -> Tower:
    """The tower of a canonical form, settled along the finest block structure of its residues."""
    tower = Tower.of(gauge)
    nothing = Matrix.zero(tower.ring, tower.size, tower.size)
    order: list[int] = []
    for sector in find_sectors([nothing, *gauge.form.residues.values()]):
        tower.settle(sector.masters, [i for i in order if i in sector.below])
        order += sector.masters
    return tower


def _simplifying_moves(extension: Extension, b: DlogForm) -> Iterable[Move]:
    """Unipotent symmetries ``1 + t N``, to be made in turn, that empty entries of ``B``."""
    identity = extension.identity()
    lower = {k: s.matrix for k, s in extension.lower_symmetries.items() if _is_shear(s)}
    tops = [s.matrix for s in extension.top_symmetries if _is_shear(s)]
    improved = bool(lower or tops)
    while improved:
        improved = False
        here = extension.class_of(b)
        for k, n in [*lower.items(), *((None, n) for n in tops)]:
            step = b.map(n.__matmul__) if k is None else times_right(b, n)
            if (t := _best_multiple(here, extension.class_of(step))) is None:
                continue
            if k is None:
                move = Move(identity.gamma, inverse(matrix_sum([identity.h, n * t])))
            else:
                move = Move({**identity.gamma, k: t}, identity.h)
            yield move
            b, improved = extension.moved(b, move), True
            here = extension.class_of(b)


def _is_shear(symmetry: Symmetry) -> bool:
    return not symmetry.in_identity and not symmetry.matrix @ symmetry.matrix


def _best_multiple(vector: Row, step: Row) -> Rational | None:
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


def _summed(ring: Ring, terms: dict[int, list[tuple[Rational, Rational]]]) -> Row:
    return {j: value for j, pairs in terms.items() if (value := dot(ring, pairs))}


def _times(ring: Ring, row: Row, changes: dict[int, Row]) -> Row:
    one = Rational.number(ring, 1)
    terms: dict[int, list[tuple[Rational, Rational]]] = {}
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
