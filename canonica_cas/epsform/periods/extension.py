"""The sectors that square roots leave undone, added to the canonical part with periods.

Sector by sector, the masters are replaced by first integrals and middle masters. One matrix in eps
then makes the equation polynomial in ``1/eps``, and periods rotate it into canonical form. A sector
that fails takes only those above it with it, and no failure here is a proof.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.epsform.periods.basis import Basis, base_point, beyond_the_method, permuted
from canonica_cas.epsform.periods.covectors import DualBundle
from canonica_cas.epsform.periods.forms import simplified_gauge
from canonica_cas.epsform.periods.geometry import ORDERS
from canonica_cas.epsform.periods.regulator import polynomial_in_regulator
from canonica_cas.epsform.periods.rotation import rotated
from canonica_cas.epsform.periods.sectors import block_basis, block_operator, with_sector
from canonica_cas.epsform.recursion import CanonicalPart
from canonica_cas.epsform.roots.naming import ring_with_roots
from canonica_cas.epsform.tasks import Solver
from canonica_cas.equations.sectors import Sector, find_sectors
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import ImpossibleError, Reason, UndecidedError, VerdictError
from canonica_cas.local.obstacles import ObstacleError

_KINDS = {order: kind for kind, order in ORDERS.items()}
_LOCAL = (
    "it has an irregular singularity, or an exponent that is no fraction plus a multiple of eps"
)


@dataclass(frozen=True)
class Naming:
    """The input's ring with its own roots, the names that are taken, and who finds letters."""

    ring: Ring
    taken: Collection[str]
    factorizer: Factorizer


def with_periods(
    system: System, sectors: Sequence[Sector], part: CanonicalPart, solver: Solver, naming: Naming
) -> CanonicalPart:
    """``part``, whose masters are divided by their roots, with as many more sectors as possible.

    If there are more, the result has ``geometries``, and its roots and functions are named.
    """
    return _Extension(system, sectors, part, solver, naming).run()


class _Extension:
    """``turned`` is the system with a variable first on which the curve depends."""

    def __init__(
        self,
        system: System,
        sectors: Sequence[Sector],
        part: CanonicalPart,
        solver: Solver,
        naming: Naming,
    ) -> None:
        self.system, self.part, self.solver, self.naming = system, part, solver, naming
        self.verdicts = {failure.reason.masters: failure for failure in part.failures}
        self.failures: list[VerdictError] = []
        self.operators: dict[Sector, list[str]] = {}
        self.waiting = [sector for sector in sectors if sector.masters[0] not in part.masters]
        ring, first = system.ring, self._first_variable()
        names = ring.variables[first], *ring.variables[:first], *ring.variables[first + 1 :]
        ring = Ring.of(names, ring.regulator, ring.parameters, ring.field)
        self.turned = System(ring, permuted(system.matrices, ring))

    def run(self) -> CanonicalPart:
        basis, added = self._rational_basis()
        try:
            found = self._canonical(basis) if added else self.part
        except UndecidedError:
            found = self._largest_part(basis, added)
        limits = (f for f in self.part.failures if isinstance(f, UndecidedError))
        failures = [*self.failures, *limits]
        return replace(found, failures=tuple(sorted(failures, key=lambda f: f.reason.masters)))

    def _rational_basis(self) -> tuple[Basis, list[Sector]]:
        """The basis, and the sectors that it has beyond the canonical part."""
        gauge = self.part.gauge
        radicands = tuple(gauge.form.radicands)
        basis = Basis(self.part.masters, gauge.transformation, gauge.form.matrices, radicands)
        basis, added = basis.in_order_of(self.turned.ring), []
        for sector in self.waiting:
            verdict = self.verdicts.get(self.solver.numbers(sector))
            if isinstance(verdict, UndecidedError) or not sector.subsectors <= {*basis.masters}:
                continue
            with self.solver.progress.stage("first integrals", sector.numbers):
                try:
                    basis = self._with_sector(basis, sector)
                    added.append(sector)
                except UndecidedError as error:
                    self._fail(sector, error.reason)
                except ObstacleError:
                    self._fail(sector, beyond_the_method(_LOCAL).reason)
        return basis, added

    def _first_variable(self) -> int:
        ring = self.system.ring
        for sector in self.waiting if len(ring.axes) > 1 else ():
            block = self.system.restricted(sector.masters).matrices
            point = base_point(block, self.solver.seed)
            for v, a in enumerate(block):
                try:
                    if DualBundle(point.line(v).matrix(a), v).highest():
                        return v
                except (ObstacleError, UndecidedError):
                    break
        return 0

    def _with_sector(self, basis: Basis, sector: Sector) -> Basis:
        below = _closure(basis, sector.subsectors)
        block = block_basis(self.turned, sector.masters, self.solver.seed)
        self.operators[sector] = block_operator(block)
        grown = with_sector(basis.restricted(below), block, self.turned, self.solver.seed)
        return basis.merged(grown, below)

    def _canonical(self, basis: Basis) -> CanonicalPart:
        stage, naming = self.solver.progress.stage, self.naming
        if not basis.chains:
            raise beyond_the_method("it has no period")
        with stage("factoring eps"):
            basis = polynomial_in_regulator(basis, self.solver.seed).in_order_of(self.system.ring)
        with stage("periods"):
            ring = ring_with_roots(self.part.gauge.form, naming.ring, naming.taken)
            basis, periods = rotated(basis, ring, naming.taken)
        with stage("letters"):
            over_eps = RationalFunction.symbol(basis.ring, ring.eps).inverse()
            new = [i for i in basis.middle if i >= len(self.part.masters)]
            matrices = [a * over_eps for a in basis.matrices]
            gauge = simplified_gauge(basis.transformation, matrices, new, naming.factorizer)
        order = sorted(range(basis.size), key=basis.masters.__getitem__)
        t, form = gauge.transformation.submatrix(order, order), gauge.form.submatrix(order, order)
        sectors = {
            i: sector for sector in find_sectors(self.system.matrices) for i in sector.masters
        }
        geometries = tuple(
            {
                "masters": list(self.solver.numbers(sectors[basis.masters[chain.positions[0]]])),
                "kind": _KINDS[len(chain.positions)],
                "period": basis.ring.names[psi],
            }
            for chain, psi, _ in periods
        )
        return CanonicalPart(tuple(sorted(basis.masters)), Gauge(t, form), (), geometries)

    def _largest_part(self, basis: Basis, added: Sequence[Sector]) -> CanonicalPart:
        """The whole has no form: grow a part that has, and report the sectors that break it."""
        found = self.part
        for sector in (s for s in added if s.subsectors <= {*found.masters}):
            try:
                part = basis.restricted(_closure(basis, {*found.masters, *sector.masters}))
                found = self._canonical(part)
            except UndecidedError as error:
                self._fail(sector, error.reason)
        return found

    def _fail(self, sector: Sector, reason: Reason) -> None:
        """Without a first integral, what stood in the way of square roots says more."""
        numbers = self.solver.numbers(sector)
        if operator := self.operators.get(sector):
            reason = replace(reason, witness={"picard_fuchs": operator})
        if operator := reason.witness.get("picard_fuchs", []):
            x, order = self.turned.variables[0], len(operator) - 1
            message = f"{reason.message}; its Picard-Fuchs operator in {x} has the order {order}"
            reason = replace(reason, message=message, witness={**reason.witness, "variable": x})
        if isinstance(proof := self.verdicts.get(numbers), ImpossibleError):
            if proof.reason.kind != "nontrivial-bundle" and not operator:
                message = f"{proof.reason.message}; the method of periods does not get past that"
                self.failures.append(UndecidedError(replace(proof.reason, message=message)))
                return
            reason = replace(reason, witness=proof.reason.witness | reason.witness)
        message = f"this sector is beyond the method of periods: {reason.message}"
        self.failures.append(UndecidedError(replace(reason, message=message, masters=numbers)))


def _closure(basis: Basis, masters: Collection[int]) -> list[int]:
    """The positions of some masters, and of all on which they or their equations depend."""
    positions: set[int] = set()
    for sector in find_sectors([basis.transformation, *basis.matrices]):
        if any(basis.masters[i] in masters for i in sector.masters):
            positions |= {*sector.masters, *sector.subsectors}
    return sorted(positions)
