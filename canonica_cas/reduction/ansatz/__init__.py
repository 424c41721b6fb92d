"""The method of C. Meyer's thesis: a rational ansatz, solved order by order in eps."""

from __future__ import annotations

from canonica_cas.backends.engines import Engines
from canonica_cas.options import Options
from canonica_cas.reduction.ansatz.method import AnsatzMethod


def ansatz_method(options: Options, engines: Engines) -> AnsatzMethod:
    return AnsatzMethod(options, engines)
