"""The options of a run, and its limits."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from canonica_cas.errors import InputError

METHODS = ("auto", "direct", "ansatz")
ALGEBRAS = ("auto", "form", "flint")
BLOCK_PATHS = ("auto", "symbolic", "modular")

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on the input and on the engines, well above what published systems need."""

    nesting: int = 150
    exponent: int = 1000
    terms: int = 5_000_000
    engine_seconds: float = 3600.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of ``transform``; docs/python.md describes each."""

    variables: Sequence[Any] = ()
    regulator: Any = None
    method: str = "auto"
    algebra: str = "auto"
    blocks: str = "auto"
    substitute: Sequence[str] | Mapping[Any, Any] = ()
    rationalize: bool = False
    seed: int = 0
    jobs: int = 1
    scheduler: str | None = None
    checkpoints: PathLike | None = None
    form: PathLike | None = None
    singular: PathLike | None = None
    progress: bool = False
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        for name, choices in ("method", METHODS), ("algebra", ALGEBRAS), ("blocks", BLOCK_PATHS):
            if getattr(self, name) not in choices:
                given = getattr(self, name)
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {given!r}")
        if self.jobs < 1:
            raise InputError(f"jobs must be at least 1, not {self.jobs}")

    @staticmethod
    def from_keywords(keywords: Mapping[str, Any]) -> Options:
        known = [option.name for option in fields(Options)]
        if unknown := [name for name in keywords if name not in known]:
            raise InputError(f"unknown option {unknown[0]!r}; the options are {', '.join(known)}")
        return Options(**keywords)
