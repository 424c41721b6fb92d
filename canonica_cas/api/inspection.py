"""A look at a system before a long run: its sectors, singular places, exponents and obstacles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from canonica_cas.algebra.slices import generic_points
from canonica_cas.epsform.direct import first_obstacle
from canonica_cas.equations.rational_parts import rational_parts
from canonica_cas.equations.sectors import Sector, find_sectors
from canonica_cas.equations.system import System
from canonica_cas.errors import Reason, VerdictError
from canonica_cas.local.survey import Singularity, singularities
from canonica_cas.variables.proposal import RootSearch

# The residue field of a moving pole of higher degree costs more than the transformation does.
_HIGHEST_MOVING_DEGREE = 2


@dataclass(frozen=True)
class PlaceReport:
    """A singularity of a diagonal block, in the words that ``inspect`` prints."""

    locus: str
    pole_order: int
    exponents: str


@dataclass(frozen=True)
class SectorReport:
    """The singularities of a sector, and the proof if it has no rational canonical form."""

    sector: Sector
    places: list[PlaceReport]
    obstacle: Reason | None
    geometry: tuple[str, ...] = ()


@dataclass(frozen=True)
class Inspection:
    """Only diagonal blocks are looked at, so an obstacle is proved but its absence is not."""

    system: System
    sectors: list[SectorReport]
    advice: list[str]
    notes: list[str]


def inspect(system: System, seed: int = 0, roots: bool = False) -> Inspection:
    """The local exponents and obstacles of each diagonal block, with advice on any roots.

    With ``roots``, only what square roots cannot overcome is an obstacle. If the system holds some
    already, each master is divided by its own.
    """
    notes = []
    if system.ring.radicals:
        parts = rational_parts(system)
        if parts.system.size > system.size:
            owners = ", ".join(str(i + 1) for i in parts.masters)
            notes.append(
                f"The masters are split by their roots; the rows above belong to {owners}."
            )
        system, roots = parts.system, True
    sectors = find_sectors(system.matrices)
    places, obstacles = [], []
    for sector in sectors:
        block = system.restricted(sector.masters)
        point = next(generic_points(system.ring, block.singular_factors(), seed))
        places.append([_place_report(pole) for pole in singularities(block, point)])
        if reason := first_obstacle(block, point, seed, roots):
            obstacles.append(reason.concerning(sector.numbers))
    proposal = RootSearch(seed).propose(system, obstacles)
    by_masters = {reason.masters: reason for reason in proposal.reasons}
    reports = [
        SectorReport(sector, some, by_masters.get(sector.numbers))
        for sector, some in zip(sectors, places, strict=True)
    ]
    return Inspection(system, reports, proposal.advice, notes)


def with_geometries(
    inspection: Inspection, geometry: Callable[[System, Sector], list[str]]
) -> Inspection:
    """With the ``geometry``, in place of the obstacle, of each block that periods transform."""
    reports = []
    for report in inspection.sectors:
        try:
            lines = geometry(inspection.system, report.sector) if report.obstacle else []
            reports.append(replace(report, obstacle=None, geometry=tuple(lines)))
        except VerdictError as verdict:
            reports.append(
                replace(report, obstacle=verdict.reason.concerning(report.sector.numbers))
            )
    advice = inspection.advice if any(report.obstacle for report in reports) else []
    return replace(inspection, sectors=reports, advice=advice)


def _place_report(pole: Singularity) -> PlaceReport:
    if pole.crossing.has_regulator and pole.degree > _HIGHEST_MOVING_DEGREE:
        return PlaceReport(pole.locus, pole.order, "moves with the regulator")
    if pole.exponents is None:
        return PlaceReport(pole.locus, pole.order, "irregular")
    return PlaceReport(pole.locus, pole.order, ", ".join(e for e, _ in pole.exponents.describe()))


def block_pattern(inspection: Inspection) -> tuple[list[int], list[list[str]]]:
    """The masters in triangular order, and for each entry one of ``zero``, ``coupling``,
    ``block`` and ``obstacle``.
    """
    sector_of = {i: report for report in inspection.sectors for i in report.sector.masters}

    def kind(i: int, j: int) -> str:
        if sector_of[i] is sector_of[j]:
            return "obstacle" if sector_of[i].obstacle else "block"
        return "coupling" if any(j in a.rows[i] for a in inspection.system.matrices) else "zero"

    return list(sector_of), [[kind(i, j) for j in sector_of] for i in sector_of]
