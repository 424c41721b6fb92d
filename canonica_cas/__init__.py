"""Certified canonical forms for the differential equations of Feynman integrals.

The names in ``__all__`` and in ``canonica_cas.steps`` are the public interface; docs/python.md
describes them. They load on first use, which keeps the command line quick to start.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from canonica_cas.errors import (
    CanonicaError,
    CertificateError,
    EngineError,
    ImpossibleError,
    InputError,
    NotIntegrableError,
    Reason,
    UndecidedError,
    VerdictError,
)
from canonica_cas.version import VERSION

if TYPE_CHECKING:
    from canonica_cas.assembly import assemble
    from canonica_cas.comparison import equivalent, trace_formula
    from canonica_cas.limits import Limits
    from canonica_cas.partial_fractions import apart
    from canonica_cas.pipeline import read_system, transform
    from canonica_cas.result import Result
    from canonica_cas.solution import Solution, solve
    from canonica_cas.system import System

__version__ = VERSION

__all__ = [
    "CanonicaError",
    "CertificateError",
    "EngineError",
    "ImpossibleError",
    "InputError",
    "Limits",
    "NotIntegrableError",
    "Reason",
    "Result",
    "Solution",
    "System",
    "UndecidedError",
    "VerdictError",
    "apart",
    "assemble",
    "equivalent",
    "read_system",
    "solve",
    "trace_formula",
    "transform",
]

_HOMES = {
    "Limits": "limits",
    "apart": "partial_fractions",
    "assemble": "assembly",
    "equivalent": "comparison",
    "trace_formula": "comparison",
    "solve": "solution",
    "Solution": "solution",
    "Result": "result",
    "System": "system",
    "read_system": "pipeline",
    "transform": "pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
