"""``Result.basis``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy

from canonica_cas.algebra.sympy_bridge import to_sympy
from canonica_cas.readers.syntax.integrals import parts_of
from canonica_cas.results.report import Report
from canonica_cas.results.writers.basis import basis_lines
from canonica_cas.results.writers.latex import basis_latex


class Basis(list[Any]):
    """The canonical masters, as SymPy sums of ``masters``. It prints as their equations.

    A master with indices is an ``Indexed``, such as ``f[1]``, and one without is a ``Symbol``.
    """

    def __init__(self, report: Report, symbols: Mapping[str, Any]) -> None:
        names = report.masters or [f"f[{i + 1}]" for i in range(report.inverse.width)]
        self.masters = list(map(_master, names))
        self._report = report
        super().__init__(
            sympy.Add(*(to_sympy(value, symbols) * self.masters[j] for j, value in row.items()))
            for row in report.inverse.rows
        )

    def __repr__(self) -> str:
        return "\n".join(basis_lines(self._report))

    def _repr_latex_(self) -> str:
        return basis_latex(self._report.readable())


def _master(name: str) -> Any:
    head, arguments = parts_of(name)
    indices = (sympy.Symbol(word) if word[0].isalpha() else int(word) for word in arguments)
    return sympy.IndexedBase(head)[tuple(indices)] if arguments else sympy.Symbol(head)
