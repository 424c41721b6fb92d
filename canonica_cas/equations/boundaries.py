"""Sectors that the user sets: by their boundaries, or by the indices of the masters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from operator import index
from typing import Any, TypeAlias

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.equations.sectors import Sector, find_sectors
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.runtime.options import Options

Boundary: TypeAlias = tuple[int, int]
"""The first and the last master of a sector, counted from 1."""

_RANGES = r"\d+(-\d+)?(,\d+(-\d+)?)*"
_PAIRS = r"[{\[(]([{\[(]\d+,\d+[}\])],?)+[}\])]"
# The last run of integers holds the indices, and whatever precedes it names the family.
_INTEGRAL = r"(.*?[{\[(,])(-?\d+(?:,-?\d+)*),?[}\])]+"


def chosen_sectors(system: System, options: Options) -> list[Sector]:
    """The finest sectors that keep together what the boundaries or the masters' indices join."""
    together: Iterable[Sequence[int]] = ()
    if options.boundaries is not None:
        boundaries = read_boundaries(options.boundaries)
        if fault := boundary_fault(system.matrices, boundaries):
            raise InputError(fault)
        together = map(masters_within, boundaries)
    elif options.masters is not None or options.method == "ansatz":
        together = _same_sector(system.masters)
    return find_sectors(system.matrices, together)


def masters_within(boundary: Boundary) -> range:
    """Counted from 0."""
    return range(boundary[0] - 1, boundary[1])


def read_boundaries(given: Any) -> list[Boundary]:
    """From a list of pairs, or a text such as ``1,2-3`` or ``{{1, 1}, {2, 3}}``."""
    if isinstance(given, str):
        text = "".join(given.split())
        if re.fullmatch(_RANGES, text):
            ends = (part.split("-") for part in text.split(","))
            return [(int(both[0]), int(both[-1])) for both in ends]
        if re.fullmatch(_PAIRS, text):
            return [(int(first), int(last)) for first, last in re.findall(r"(\d+),(\d+)", text)]
        raise InputError(f"boundaries look like 1,2-3 or {{{{1, 1}}, {{2, 3}}}}, not {given!r}")
    try:
        return [(index(first), index(last)) for first, last in given]
    except (TypeError, ValueError):
        raise InputError(f"boundaries are pairs (first, last) of integers, not {given!r}") from None


def boundary_fault(matrices: Sequence[Matrix], boundaries: Sequence[Boundary]) -> str | None:
    """Why the matrices are not lower block triangular with these boundaries, if they are not."""
    size, end = matrices[0].height, 0
    for first, last in boundaries:
        if first != end + 1:
            return f"the boundaries ({first}, {last}) should start at master {end + 1}"
        if last < first:
            return f"the boundaries ({first}, {last}) end before they start"
        end = last
    if end != size:
        return f"the boundaries end at master {end}, but the system has {size} masters"
    for first, last in boundaries:
        for i in masters_within((first, last)):
            if (j := max(max(a.rows[i], default=0) for a in matrices)) >= last:
                return (
                    f"the boundaries ({first}, {last}) cut a sector: "
                    f"the derivative of master {i + 1} involves master {j + 1}"
                )
    return None


def finest_boundaries(matrices: Sequence[Matrix]) -> list[Boundary]:
    found: list[Boundary] = []
    first = reach = 0
    for i in range(matrices[0].height):
        reach = max(reach, i, *(j for a in matrices for j in a.rows[i]))
        if reach == i:
            found.append((first + 1, i + 1))
            first = i + 1
    return found


def boundaries_of_masters(masters: Sequence[Any]) -> list[Boundary]:
    """Masters of one family with the same positive indices form a sector, and must be adjacent."""
    for master in masters:
        if _sector_of(master) is None:
            raise InputError(f"{master} has no indices; write a master as in box[1,0,2,1]")
    groups = _same_sector(masters)
    for group in groups:
        if group[-1] - group[0] >= len(group):
            raise InputError(
                f"masters {group[0] + 1} and {group[-1] + 1} belong to one sector, but others "
                "stand between them; order the masters by sector"
            )
    return [(group[0] + 1, group[-1] + 1) for group in groups]


def _same_sector(masters: Sequence[Any]) -> list[list[int]]:
    groups: dict[Any, list[int]] = {}
    for i, master in enumerate(masters):
        groups.setdefault(_sector_of(master) or i, []).append(i)
    return list(groups.values())


def _sector_of(master: Any) -> tuple[str, tuple[bool, ...]] | None:
    match = re.fullmatch(_INTEGRAL, "".join(str(master).partition("#")[0].split()))
    if match is None:
        return None
    return re.sub(r"\W", "", match[1]), tuple(int(n) > 0 for n in match[2].split(","))
