"""The sectors of a run."""

from __future__ import annotations

from canonica_cas.options import Options
from canonica_cas.reduction.sectors import Sector, find_sectors
from canonica_cas.system import System


def chosen_sectors(system: System, options: Options) -> list[Sector]:
    return find_sectors(system.matrices)
