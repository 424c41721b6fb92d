"""The options of a run, and its limits."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import Limits

METHODS = ("auto", "direct", "ansatz")
ALGEBRAS = ("auto", "form", "flint")
BLOCK_PATHS = ("auto", "symbolic", "modular")
_ANSATZ_DEGREES = (
    "t_delta_numerator_degree",
    "t_delta_denominator_degree",
    "d_delta_numerator_degree",
)
_DEFAULT_LIMITS = Limits()

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Options:
    """The keywords of ``transform``; docs/reference/python.md describes each.

    A new field appears in the signatures of the public functions by itself.
    """

    variables: Sequence[Any] = ()
    regulator: Any = None
    format: str | None = None
    masters: Any = None
    matrix: Sequence[str | int] | str | int = ()
    method: str = "auto"
    algebra: str = "auto"
    blocks: str = "auto"
    substitute: Sequence[str] | Mapping[Any, Any] = ()
    rationalize: bool = False
    roots: bool = False
    periods: bool = False
    uniform: bool = False
    keep: Any = ()
    boundaries: Any = None
    ansatz: Any = None
    t_delta_numerator_degree: int = 0
    t_delta_denominator_degree: int = 0
    d_delta_numerator_degree: int = 0
    ansatz_growth: int = 4
    seed: int = 0
    jobs: int = 1
    scheduler: str | None = None
    checkpoints: PathLike | None = None
    form: PathLike | None = None
    singular: PathLike | None = None
    keep_scripts: PathLike | None = None
    progress: bool = False
    limits: Limits = _DEFAULT_LIMITS

    def __post_init__(self) -> None:
        for name, choices in ("method", METHODS), ("algebra", ALGEBRAS), ("blocks", BLOCK_PATHS):
            if getattr(self, name) not in choices:
                given = getattr(self, name)
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {given!r}")
        for name, least in ("jobs", 1), ("ansatz_growth", 0), *((n, 0) for n in _ANSATZ_DEGREES):
            if not isinstance(given := getattr(self, name), int) or given < least:
                raise InputError(f"{name} must be an integer of at least {least}, not {given!r}")
        if self.periods:
            object.__setattr__(self, "roots", True)
        if self.roots and self.method == "ansatz":
            flag = "--periods" if self.periods else "--roots"
            raise InputError(
                f"the ansatz method finds only rational T; {flag} needs the direct one"
            )
        several = isinstance(self.keep, Iterable) and not isinstance(self.keep, str)
        kept = [*self.keep] if several else [] if self.keep is None else [self.keep]
        object.__setattr__(self, "keep", tuple(map(str, kept)))
        object.__setattr__(self, "uniform", bool(self.uniform or kept))
        if not isinstance(self.seed, int):
            raise InputError(f"seed must be an integer, not {self.seed!r}")
        for name in ("ansatz", *_ANSATZ_DEGREES) if self.method != "ansatz" else ():
            if getattr(self, name) not in (None, 0):
                raise InputError(
                    f"{name} is an option of the ansatz method; choose --method ansatz"
                )
