"""The canonical masters as sums of the input's masters, the way a paper prints them."""

from __future__ import annotations

from collections.abc import Iterator

from canonica_cas.algebra.coefficients import coefficient_text, multiple
from canonica_cas.results.report import Report


def basis_lines(report: Report) -> Iterator[str]:
    """An equation for each canonical master, in Mathematica's syntax, with its own master first."""
    masters = report.masters or [f"f[{i + 1}]" for i in range(report.inverse.width)]
    for i, row in enumerate(report.inverse.rows):
        terms = []
        for j in sorted(row, key=lambda j: (j != i, -j)):
            sign, factor = multiple(coefficient_text(row[j]))
            terms.append(f"{sign} {report.ring.spell(factor)}{'*' * bool(factor)}{masters[j]}")
        yield f"{report.canonical_head}[{i + 1}] = {' '.join(terms).removeprefix('+ ')}"
