"""The block-triangular structure of a system, for masters in any order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from canonica_cas.algebra.matrix import Matrix


class Sector(NamedTuple):
    """Masters that are coupled to each other, counted from 0.

    ``subsectors`` are the other masters on which their derivatives depend, directly or not.
    ``level`` exceeds the level of every subsector.
    """

    masters: tuple[int, ...]
    subsectors: frozenset[int]
    level: int

    @property
    def numbers(self) -> tuple[int, ...]:
        """The masters as users count them, from 1."""
        return tuple(i + 1 for i in self.masters)


def find_sectors(
    matrices: Sequence[Matrix], together: Iterable[Sequence[int]] = ()
) -> list[Sector]:
    """The strongly connected components of the matrices' pattern, the lowest level first.

    The masters of each group in ``together`` are kept in one sector.
    """
    rows = zip(*(matrix.rows for matrix in matrices), strict=True)
    return sectors_of_pattern([set().union(*parts) for parts in rows], together)


def shortest_paths(start: Sequence[int], links: Sequence[tuple[int, int, int]]) -> list[int] | None:
    """The largest ``p <= start`` with ``p_i <= p_j + length`` for each link ``(i, j, length)``.

    This is Bellman and Ford's algorithm. None if a cycle has a negative length.
    """
    found = list(start)
    for _ in range(len(found) + 1):
        before = list(found)
        for i, j, length in links:
            found[i] = min(found[i], found[j] + length)
        if found == before:
            return found
    return None


def sectors_of_pattern(
    rows: Sequence[Iterable[int]], together: Iterable[Sequence[int]] = ()
) -> list[Sector]:
    """The same from the columns in which each row has entries."""
    size = len(rows)
    reach = [sum(1 << j for j in {i, *row}) for i, row in enumerate(rows)]
    for group in together:
        for i in group:
            reach[i] |= sum(1 << j for j in group)
    for k in range(size):  # Warshall's closure, on bit sets
        reach = [row | reach[k] if row >> k & 1 else row for row in reach]

    components: dict[int, list[int]] = {}
    for i in range(size):
        components.setdefault(reach[i], []).append(i)
    levels: dict[int, int] = {}
    sectors = []
    for closure in sorted(components, key=int.bit_count):
        masters = tuple(components[closure])
        subsectors = frozenset(j for j in range(size) if closure >> j & 1).difference(masters)
        level = 1 + max((levels[j] for j in subsectors), default=-1)
        levels.update(dict.fromkeys(masters, level))
        sectors.append(Sector(masters, subsectors, level))
    return sorted(sectors, key=lambda sector: (sector.level, sector.masters))
