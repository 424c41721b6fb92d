"""An integral of a family, by the powers of its propagators."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.integrals import parts_of


class Integral(NamedTuple):
    family: str
    indices: tuple[int, ...]

    @staticmethod
    def named(name: str, sizes: Mapping[str, int], origin: str) -> Integral:
        """From ``box[1,1,0]``. ``sizes`` has the number of propagators of each known family."""
        family, indices = parts_of(name)
        if family not in sizes:
            cause = f"belongs to another family; those defined are {', '.join(sizes)}"
        elif len(indices) != sizes[family] or not all(re.match("[-0-9]", a) for a in indices):
            cause = f"needs {sizes[family]} integer indices, one for each propagator"
        else:
            return Integral(family, tuple(map(int, indices)))
        raise InputError(f"{origin}: the master {name} {cause}")

    @property
    def sector(self) -> int:
        """Kira's number: a bit for each positive index, the first one lowest."""
        return sum(1 << i for i, a in enumerate(self.indices) if a > 0)

    def __str__(self) -> str:
        return f"{self.family}[{','.join(map(str, self.indices))}]"


def top_sectors(integrals: Iterable[Integral]) -> list[int]:
    """The sectors of the integrals that are subsectors of no other."""
    sectors = {integral.sector for integral in integrals}
    return sorted(s for s in sectors if not any(s & t == s != t for t in sectors))
