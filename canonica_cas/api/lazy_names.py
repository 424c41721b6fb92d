"""The package's public names, each imported when it is first used (PEP 562)."""

from __future__ import annotations

from importlib import import_module
from typing import Any

_MODULES = {
    "Limits": "runtime.limits",
    "apart": "api.partial_fractions",
    "assemble": "family.assembly",
    "differentiate": "family.derivatives",
    "Derivatives": "family.derivatives",
    "equivalent": "api.comparison",
    "trace_formula": "api.comparison",
    "evolve": "solution.general.api",
    "Evolution": "solution.general.evolution",
    "solve": "solution.api",
    "Solution": "solution.api",
    "Result": "results.result",
    "System": "equations.system",
    "read_system": "api.transformation",
    "transform": "api.transformation",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'canonica_cas' has no attribute {name!r}")
    return getattr(import_module(f"canonica_cas.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*import_module("canonica_cas").__all__, "__version__"]
