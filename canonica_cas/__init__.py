"""Certified canonical forms for the differential equations of Feynman integrals.

The names in ``__all__`` and in ``canonica_cas.steps`` are the public interface, which
docs/reference/python.md describes. They load on first use, so the command line starts quickly.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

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
    from canonica_cas.api.comparison import equivalent, trace_formula
    from canonica_cas.api.partial_fractions import apart
    from canonica_cas.api.transformation import read_system, transform
    from canonica_cas.equations.system import System
    from canonica_cas.family.assembly import assemble
    from canonica_cas.family.derivatives import Derivatives, differentiate
    from canonica_cas.results.result import Result
    from canonica_cas.runtime.limits import Limits
    from canonica_cas.solution.api import Solution, solve
    from canonica_cas.solution.general.api import evolve
    from canonica_cas.solution.general.evolution import Evolution
else:
    from canonica_cas.api.lazy_names import __dir__, __getattr__  # noqa: F401

__version__ = VERSION

__all__ = [
    "CanonicaError",
    "CertificateError",
    "Derivatives",
    "EngineError",
    "Evolution",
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
    "differentiate",
    "equivalent",
    "evolve",
    "read_system",
    "solve",
    "trace_formula",
    "transform",
]
