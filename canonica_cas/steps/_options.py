"""Which of the ``Options`` each kind of step takes. The defaults are those of ``transform``."""

from __future__ import annotations

from typing import Any, TypedDict

from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import PathLike


class Common(TypedDict, total=False):
    """The options of every step."""

    regulator: Any
    algebra: str
    form: PathLike | None
    singular: PathLike | None
    seed: int
    jobs: int
    limits: Limits


class ForT(Common, total=False):
    """Those of a step that makes an ansatz for the ``T`` of a diagonal block."""

    t_delta_numerator_degree: int
    t_delta_denominator_degree: int
    ansatz_growth: int


class ForD(Common, total=False):
    """Those of a step that makes an ansatz for the ``D`` of an off-diagonal block."""

    d_delta_numerator_degree: int
    ansatz_growth: int


class ForSector(ForT, ForD):
    """Those of a step that does both."""
