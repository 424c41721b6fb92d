"""The public functions that read a system and transform it."""

from __future__ import annotations

from typing import Any

from canonica_cas.api.pipeline import Run
from canonica_cas.api.signatures import CALLS, with_all_options
from canonica_cas.equations.system import System
from canonica_cas.results.result import Result
from canonica_cas.runtime.options import Options


@with_all_options(CALLS.source)
def read_system(source: Any, **options: Any) -> System:
    """Read a path, a SymPy matrix, or a list of either, with the options of ``transform``."""
    with Run(Options(**options)) as run:
        return run.read(source)


@with_all_options(CALLS.system)
def transform(system: Any, **options: Any) -> Result:
    """Find and certify ``T`` with ``T^-1 a T - T^-1 dT = eps sum_l A_l dlog L_l``.

    ``system`` is a path, a SymPy matrix, a list of either with one per variable, or what
    ``read_system`` returns. Raises ImpossibleError with a proof that there is no such ``T``,
    UndecidedError at a limit, and InputError for bad input.
    """
    with Run(Options(**options)) as run:
        return run.transform(run.read(system))
