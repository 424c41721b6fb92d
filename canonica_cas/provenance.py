"""What result.json records so that a run can be repeated."""

from __future__ import annotations

from typing import Any

from canonica_cas.options import Options
from canonica_cas.system import System


def run_record(system: System, options: Options) -> dict[str, Any]:
    """Further keys of result.json."""
    return {"seed": options.seed}
