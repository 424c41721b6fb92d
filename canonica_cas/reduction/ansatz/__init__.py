"""The method of the thesis."""

from __future__ import annotations

from canonica_cas.backends.engines import Engines
from canonica_cas.errors import InputError
from canonica_cas.options import Options
from canonica_cas.reduction.method import Method


def ansatz_method(options: Options, engines: Engines) -> Method:
    raise InputError("the ansatz method is not available")
