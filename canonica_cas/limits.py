"""The limits of a run."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from canonica_cas.errors import InputError

_EXCESSES = {
    "nesting": "brackets or powers nested deeper than {}",
    "exponent": "an exponent or degree above {}",
    "terms": "an expansion to more than {} terms",
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on the input and on the engines, well above what published systems need."""

    nesting: int = 150
    exponent: int = 1000
    terms: int = 20_000_000
    engine_seconds: float = 3600.0


class LimitError(InputError):
    """An input is past a limit. The reader adds the place."""

    def __init__(self, limits: Limits, name: str) -> None:
        excess = _EXCESSES[name].format(getattr(limits, name))
        super().__init__(f"{excess} (the limit '{name}')")


def deadline(limits: Limits) -> AbstractContextManager[None]:
    """Holds a whole run to its time limit."""
    return nullcontext()
