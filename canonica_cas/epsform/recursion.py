"""The recursion over sectors, which every method shares.

A method brings each diagonal block to dlog form, and then each sector's row of off-diagonal blocks,
from the lowest sectors up. After each row eps is factored out. A sector that fails takes only those
above it with it. See R. Lee (arXiv:1411.0911) and C. Meyer (arXiv:1611.01087).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.epsform.factorize.intertwiners import factor_regulator
from canonica_cas.epsform.factorize.triangular import TriangularForm
from canonica_cas.epsform.method import Coupling
from canonica_cas.epsform.simplify.scaling import normalized
from canonica_cas.epsform.tasks import Solver
from canonica_cas.equations.odd_forms import OddBasis
from canonica_cas.equations.sectors import Sector
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import ImpossibleError, Reason, UndecidedError, VerdictError


@dataclass(frozen=True, eq=False, repr=False)
class CanonicalPart:
    """The canonical form of ``masters``: all of them, unless there are ``failures``.

    ``geometries`` say which masters each period belongs to, as data for result.json.
    """

    masters: tuple[int, ...]
    gauge: Gauge
    failures: tuple[VerdictError, ...]
    geometries: tuple[dict[str, Any], ...] = ()


def transform_sectors(system: System, sectors: Sequence[Sector], solver: Solver) -> CanonicalPart:
    """Transform every sector that does not depend on a failing one."""
    return _Recursion(system, solver).run(sectors)


class _Recursion:
    def __init__(self, system: System, solver: Solver) -> None:
        self.system = system
        self.solver = solver
        self.progress = solver.progress
        self.triangular = TriangularForm(system.ring, system.size)
        self.placed: list[Sector] = []
        self.odd_basis = OddBasis()
        self.mixed: frozenset[int] = frozenset()
        self.failures: list[VerdictError] = []

    def run(self, sectors: Sequence[Sector]) -> CanonicalPart:
        blocks = [self.system.restricted(sector.masters) for sector in sectors]
        with self.progress.counting("diagonal blocks", len(sectors)):
            outcomes = self.solver.diagonals(sectors, blocks)
        tops = {s: top for s, top in zip(sectors, outcomes, strict=True) if isinstance(top, Gauge)}
        self.failures += (top for top in outcomes if isinstance(top, VerdictError))

        with self.progress.counting("rows of sectors", len(tops)):
            for _, level in groupby(tops, key=lambda sector: sector.level):
                if self.solver.method.needs_canonical_parts:
                    self._factor_whole(final=False)
                done = set(self._masters(self.placed))
                if self.solver.method.needs_canonical_parts:
                    done = self.triangular.canonical
                self._add_level({s: tops[s] for s in level if s.subsectors <= done})
        self._factor_whole(final=True)

        with self.progress.stage("simplifying"):
            masters = tuple(sorted(self.triangular.canonical))
            gauge = normalized(self.triangular.gauge(masters), self.solver.workers)
        return CanonicalPart(masters, gauge, tuple(self.failures))

    def _add_level(self, tops: dict[Sector, Gauge]) -> None:
        """Sectors of one level do not depend on each other, so their rows are found together.

        eps is factored out of each row while the workers find the next ones.
        """
        lower = {sector: self._subsectors(sector) for sector in tops}
        lower_masters = {sector: self._masters(lower[sector]) for sector in tops}
        couplings = {s: self._coupling(s, top, lower[s]) for s, top in tops.items() if s.subsectors}
        rows, basis = self.solver.rows(couplings), self.triangular.basis_number
        for sector, top in tops.items():
            if isinstance(row := next(rows) if sector in couplings else None, VerdictError):
                self.failures.append(row)
                continue
            self._place(sector, sector.masters, top)
            if row is not None:
                self._place(sector, lower_masters[sector], row)
            self.triangular.follow_changes(sector.masters, basis)
            self.placed.append(sector)
            with self.progress.stage("factoring eps", sector.numbers):
                self._factor_eps(sector)

    def _place(self, sector: Sector, columns: Sequence[int], blocks: Gauge) -> None:
        form = self.odd_basis.rewritten(blocks.form)
        self.triangular.place(sector.masters, columns, blocks.transformation, form)

    def _factor_eps(self, sector: Sector) -> None:
        lower_masters = self._masters(self._subsectors(sector))
        if self.triangular.factor_eps(sector.masters, lower_masters):
            return
        # An earlier row that still has eps could come to depend on a later sector.
        is_first = self.triangular.canonical.issuperset(self._masters(self._placed_before(sector)))
        if is_first and self.triangular.allow_sector_mixing(lower_masters):
            self.mixed |= frozenset(lower_masters)
            self.triangular.factor_eps(sector.masters, lower_masters)

    def _placed_before(self, sector: Sector) -> Iterable[Sector]:
        return takewhile(lambda other: other is not sector, self.placed)

    def _subsectors(self, sector: Sector) -> list[Sector]:
        lower_masters = (
            sector.subsectors | self.mixed if sector.subsectors & self.mixed else sector.subsectors
        )
        return [other for other in self._placed_before(sector) if other.masters[0] in lower_masters]

    def _coupling(self, sector: Sector, top: Gauge, lower: Sequence[Sector]) -> Coupling:
        columns = self._masters(lower)
        at = {master: k for k, master in enumerate(columns)}
        return Coupling(
            tuple(a.submatrix(sector.masters, columns) for a in self.system.matrices),
            top,
            self.triangular.gauge(columns),
            tuple(tuple(at[i] for i in other.masters) for other in lower),
        )

    def _factor_whole(self, final: bool) -> None:
        """Factor eps out of all that is placed at once, with no triangular shape imposed."""
        masters = self._masters(self.placed)
        if self.triangular.canonical.issuperset(masters):
            return
        with self.progress.stage("factoring eps"):
            if (whole := self._factored(self.placed)) is not None:
                self._replace(self.placed, whole)
            elif final:
                self._keep_what_factors(complete=len(masters) == self.system.size)

    def _factored(self, sectors: Sequence[Sector]) -> Gauge | None:
        """The canonical form of some sectors that depend on no others, if they have one."""
        gauge = self.triangular.gauge(self._masters(sectors))
        factored = factor_regulator(gauge.form)
        return factored and Gauge(gauge.transformation @ factored[0], factored[1])

    def _keep_what_factors(self, complete: bool) -> None:
        """The whole has no canonical form: grow a part that has, and report the sectors on it."""
        good, gauge = set(self.triangular.canonical), None
        for sector in self.placed:
            more = good.union(sector.subsectors, sector.masters)
            trial = [s for s in self.placed if s.masters[0] in more]
            if more != good and len(trial) < len(self.placed) and (found := self._factored(trial)):
                good, gauge = more, found
        self._report_unfactored(good, complete)
        if gauge is not None:
            self._replace([s for s in self.placed if s.masters[0] in good], gauge)

    def _replace(self, sectors: Sequence[Sector], gauge: Gauge) -> None:
        masters, size = self._masters(sectors), self.system.size
        shape = size, size

        def spread(matrix: Matrix) -> Matrix:
            return matrix.placed(shape, masters, masters)

        self.triangular = TriangularForm.of(
            Gauge(spread(gauge.transformation), gauge.form.map(spread, shape))
        )
        for sector in sectors:
            self.triangular.factor_eps(sector.masters, self._masters(self._subsectors(sector)))
        self.mixed = frozenset(masters)

    def _report_unfactored(self, good: set[int], complete: bool) -> None:
        """A part without a canonical form proves nothing: a sector above it may still cure it."""
        proved = complete or any(isinstance(failure, ImpossibleError) for failure in self.failures)
        eps = self.system.regulator
        message = (
            f"a dlog form exists, but no transformation factors {eps} out: the derivative of the "
            f"residues over {eps} is no commutator with them; check the choice of masters"
            if proved
            else f"{eps} does not factor out of the sectors reached so far; try --method direct"
        )
        for sector in self.placed:
            if sector.subsectors <= good and sector.masters[0] not in good:
                masters = [*sorted(sector.subsectors), *sector.masters]
                letters = sorted(self.triangular.gauge(masters).form.poles)
                reason = Reason(
                    "regulator-does-not-factor",
                    message,
                    self.solver.numbers(sector),
                    place="the residues at " + ", ".join(map(letter_text, letters)),
                    witness={"unsolvable": f"d A_l / d {eps} = [A_l, Y]"},
                )
                self.failures.append((ImpossibleError if proved else UndecidedError)(reason))

    @staticmethod
    def _masters(sectors: Iterable[Sector]) -> list[int]:
        return [i for sector in sectors for i in sector.masters]
