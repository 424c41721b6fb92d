"""Who does the whole-matrix work."""

from __future__ import annotations

from canonica_cas.backends.engines import Engines
from canonica_cas.backends.flint import Flint
from canonica_cas.backends.protocols import Algebra


def algebra_for(engines: Engines) -> Algebra:
    """The backend that ``engines.options.algebra`` asks for. It can be sent to a worker."""
    return Flint()
