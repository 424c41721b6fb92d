"""Meyer's recursion over sectors (arXiv:1611.01087), one step at a time.

The first sectors are canonical. The next is added, its diagonal block is made canonical, ``t_D``
brings its row to dlog form, and ``t_g`` factors eps out. Each step checks its precondition.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import or_
from typing import NamedTuple, TypeAlias

from canonica_cas.algebra.matrix import Matrix, matrix_sum, sum_of_products
from canonica_cas.algebra.modular import transforms
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.backends.protocols import Algebra
from canonica_cas.epsform.ansatz.method import AnsatzMethod
from canonica_cas.epsform.ansatz.offdiagonal import Subsector
from canonica_cas.epsform.factorize.intertwiners import factor_regulator
from canonica_cas.epsform.factorize.triangular import TriangularForm
from canonica_cas.equations.boundaries import Boundary, boundary_fault, masters_within
from canonica_cas.equations.dlog_form import DlogForm, dlog_form_of
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import ImpossibleError, InputError, Reason, UndecidedError

Boundaries: TypeAlias = Sequence[Boundary]
Ansatz: TypeAlias = Sequence[RationalFunction] | None


class PartialResult(NamedTuple):
    """The transformation of the first sectors, and the equation that it leads to."""

    t: Matrix
    matrices: tuple[Matrix, ...]

    @property
    def system(self) -> System:
        return System(self.t.ring, self.matrices)

    @property
    def size(self) -> int:
        return self.t.height

    def require_start_of(self, full: System, boundaries: Boundaries) -> int:
        """The number of sectors that are done, if this is a transformation of those of ``full``."""
        done = len(_leading(boundaries, self.size, "trafo_previous"))
        pairs = zip(full.restricted(range(self.size)).matrices, self.matrices, strict=True)
        for v, (a, b) in enumerate(pairs):
            if self.size and not transforms(self.t, {v: (a, b)}):
                raise InputError(
                    f"trafo_previous does not take the first {self.size} masters of a_full to "
                    f"a_previous: the matrices for {full.variables[v]} differ"
                )
        return done

    def extended(self, full: System, boundary: Boundary, algebra: Algebra) -> PartialResult:
        """With the next sector as it is in ``full``."""
        ring, lower, top = full.ring, range(self.size), masters_within(boundary)
        matrices = tuple(
            _joined(c, algebra.product(a.submatrix(top, lower), self.t), a.submatrix(top, top))
            for a, c in zip(full.matrices, self.matrices, strict=True)
        )
        beside = Matrix.zero(ring, len(top), self.size)
        return PartialResult(_joined(self.t, beside, Matrix.identity(ring, len(top))), matrices)

    def with_top(self, gauge: Gauge, algebra: Algebra) -> PartialResult:
        """After a transformation of the last diagonal block, where ``t`` is still the identity."""
        split = self.size - gauge.transformation.height
        lower, top = range(split), range(split, self.size)
        back = algebra.inverse(gauge.transformation)
        matrices = tuple(
            _joined(a.submatrix(lower, lower), algebra.product(back, a.submatrix(top, lower)), e)
            for a, e in zip(self.matrices, gauge.form.matrices, strict=True)
        )
        t, beside = self.t.submatrix(lower, lower), self.t.submatrix(top, lower)
        return PartialResult(_joined(t, beside, gauge.transformation), matrices)

    def with_dlog_row(
        self, boundaries: Boundaries, method: AnsatzMethod, known: Matrix | None = None
    ) -> PartialResult:
        """After ``t_D = ((1, 0), (D, 1))``, which brings the last row of sectors to dlog form."""
        row = OffDiagonalRow(self.system, boundaries, known)
        while row.waiting:
            row.solve_next(method)
        ring, d = self.t.ring, row.shift
        matrices = tuple(map(_joined, row.c.matrices, row.shifted(), row.e.matrices))
        t_d = _joined(Matrix.identity(ring, d.width), d, Matrix.identity(ring, d.height))
        return PartialResult(self.t @ t_d, matrices)

    def with_regulator_factored(self, boundaries: Boundaries, triangular: bool) -> PartialResult:
        """After ``t_g``, a transformation in eps alone that makes a dlog form canonical."""
        form = dlog_form_of(self.matrices)
        if form is None:
            raise InputError("a_previous is not in dlog form")
        if form.is_canonical:
            return self
        kept = boundaries if triangular else None
        gauge = _factored_by_sector(form, boundaries) or _factored_at_once(form, kept)
        return PartialResult(self.t @ gauge.transformation, gauge.form.matrices)


class OffDiagonalRow:
    """The off-diagonal blocks of the highest sector, and the columns of ``D`` known so far."""

    def __init__(self, system: System, boundaries: Boundaries, known: Matrix | None) -> None:
        *self.waiting, last = sectors_of(system, boundaries)
        lower, top = range(last[0] - 1), masters_within(last)
        self.c = canonical_form(system.restricted(lower), "the part below the highest sector")
        self.e = canonical_form(system.restricted(top), "the highest diagonal block")
        self.b = [a.submatrix(top, lower) for a in system.matrices]
        self.shift = Matrix.zero(system.ring, len(top), len(lower))
        if known is not None:
            self._resume(known)

    @property
    def solved(self) -> Matrix:
        """``(D_k, ..., D_p)``."""
        start = self.waiting[-1][1] if self.waiting else 0
        return self.shift.submatrix(range(self.shift.height), range(start, self.shift.width))

    def next_subsector(self) -> Subsector:
        if not self.waiting:
            raise InputError("no sector is left below the highest one: D is complete")
        return Subsector.of(self.b, self.e, self.c, self.shift, masters_within(self.waiting[-1]))

    def solve_next(self, method: AnsatzMethod, given: Ansatz = None) -> None:
        part = method.solve_subsector(self.next_subsector(), given)
        columns = masters_within(self.waiting.pop())
        self.shift += part.placed(self.shift.shape, range(part.height), columns)

    def shifted(self) -> list[Matrix]:
        """``b + e D - D c - dD``."""
        d = self.shift
        blocks = enumerate(zip(self.b, self.e.matrices, self.c.matrices, strict=True))
        return [b + sum_of_products([(e, d), (-d, c)]) - d.derivative(v) for v, (b, e, c) in blocks]

    def _resume(self, known: Matrix) -> None:
        height, width = self.shift.shape
        start = width - known.width
        if known.height != height or start + 1 not in (first for first, _ in self.waiting):
            raise InputError(
                f"the previous D is {known.height} x {known.width}, but it must have {height} rows "
                "and the columns of the sectors next below the highest one"
            )
        rows, columns = range(height), range(start, width)
        self.waiting = [sector for sector in self.waiting if sector[1] <= start]
        self.shift = known.placed((height, width), rows, columns)
        if dlog_form_of([b.submatrix(rows, columns) for b in self.shifted()]) is None:
            raise InputError("the previous D does not bring its columns to dlog form")


def canonical_form(system: System, name: str) -> DlogForm:
    form = dlog_form_of(system.matrices)
    if form is None or not form.is_canonical:
        raise InputError(f"{name} is not in canonical form")
    return form


def _leading(boundaries: Boundaries, size: int, name: str) -> list[Boundary]:
    """The sectors of the first ``size`` masters."""
    ends = [0, *(last for _, last in boundaries)]
    if size not in ends:
        raise InputError(f"{name} has {size} masters, but no sector of the boundaries ends there")
    return list(boundaries[: ends.index(size)])


def sectors_of(system: System, boundaries: Boundaries) -> list[Boundary]:
    """The boundaries may go on beyond the system, as those of a larger one do."""
    sectors = _leading(boundaries, system.size, "the equation")
    if fault := boundary_fault(system.matrices, sectors):
        raise InputError(fault)
    return sectors


def _joined(lower: Matrix, beside: Matrix, top: Matrix) -> Matrix:
    """``((lower, 0), (beside, top))``."""
    split = lower.height
    moved = ({split + j: value for j, value in row.items()} for row in top.rows)
    return Matrix(top.ring, [*lower.rows, *map(or_, beside.rows, moved)], split + top.width)


def _factored_by_sector(form: DlogForm, boundaries: Boundaries) -> Gauge | None:
    sectors, blocks = list(map(masters_within, boundaries)), []
    for masters in sectors:
        if (factored := factor_regulator(form.submatrix(masters, masters))) is None:
            return None
        blocks.append(factored[0].placed(form.shape, masters, masters))
    g = matrix_sum(blocks)
    triangular = TriangularForm.of(Gauge(g, form.conjugated(g)))
    if all(triangular.factor_eps(masters, range(masters[0])) for masters in sectors):
        return triangular.gauge(range(triangular.size))
    return None


def _factored_at_once(form: DlogForm, boundaries: Boundaries | None) -> Gauge:
    eps, masters = form.ring.regulator, tuple(range(1, form.shape[0] + 1))
    if (factored := factor_regulator(form)) is None:
        message = f"no transformation factors {eps} out of this dlog form"
        raise ImpossibleError(Reason("regulator-does-not-factor", message, masters))
    if boundaries is not None and boundary_fault([factored[0]], boundaries):
        message = (
            f"the transformation that factors {eps} out is not block triangular; "
            "allow it with enforce_block_triangular=False"
        )
        raise UndecidedError(Reason("regulator-does-not-factor", message, masters))
    return Gauge(*factored)
