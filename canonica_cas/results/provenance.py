"""What result.json records so that a run can be repeated."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from canonica_cas.algebra.printing import text
from canonica_cas.equations.system import System
from canonica_cas.runtime.options import Options
from canonica_cas.version import VERSION

Record = dict[str, Any]
"""Keys of result.json, with their values."""

# These say where and how fast a run goes, not what it finds, or they have a key of their own.
_UNRECORDED = frozenset(
    {"jobs", "scheduler", "checkpoints", "form", "singular", "keep_scripts", "progress", "limits"}
    | {"masters", "seed", "roots", "periods"}
)
# A run without these leaves the record that it left before they existed.
_RECORDED_IF_SET = frozenset({"uniform", "keep"})


def system_record(system: System) -> Record:
    """The symbols of a system, for the result.json of a run that found no canonical form."""
    return {
        "variables": list(system.variables),
        "regulator": system.regulator,
        **({"parameters": list(system.parameters)} if system.parameters else {}),
        "substitutions": {old: text(new) for old, new in system.substitutions.items()},
    }


def run_record(system: System, options: Options) -> Record:
    """Further keys of result.json. Like the other files, they depend on nothing but the input."""
    chosen = [option.name for option in fields(options) if option.name not in _UNRECORDED]
    chosen = [name for name in chosen if name not in _RECORDED_IF_SET or getattr(options, name)]
    return {
        **({"masters": list(system.masters)} if system.masters else {}),
        "version": VERSION,
        "inputs": list(system.inputs),
        "options": {name: _as_json(getattr(options, name)) for name in chosen},
        "seed": options.seed,
    }


def _as_json(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, os.PathLike):
        return Path(value).name
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    return [_as_json(item) for item in value] if isinstance(value, list | tuple) else str(value)
