"""The files with which Kira reduces a list of integrals: its job, and its configuration."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from canonica_cas.backends.rendering import render
from canonica_cas.family.definition import KIRA_FILES, Definition
from canonica_cas.family.integrals import Integral, top_sectors
from canonica_cas.readers.syntax.integrals import WORD
from canonica_cas.readers.syntax.source import Span

HEADER = "# Written by canonica-cas differentiate.\n"


def job_text(integrals: Sequence[Integral]) -> str:
    """A job that reduces the file ``integrals`` to those in ``masters``, and exports the table."""
    names = dict.fromkeys(integral.family for integral in integrals)
    seeds = {name: _seeds([i for i in integrals if i.family == name]) for name in names}
    return HEADER + render("kira/jobs.j2", seeds=seeds)


def _seeds(integrals: Sequence[Integral]) -> dict[str, Any]:
    """Kira's bounds ``r`` and ``s`` on the sums of the positive and of the negative indices."""
    r = max(sum(a for a in integral.indices if a > 0) for integral in integrals)
    s = max(sum(-a for a in integral.indices if a < 0) for integral in integrals)
    # Without seeds that have a numerator, too many masters are left.
    return {"sectors": top_sectors(integrals), "r": r, "s": max(s, 1)}


def configuration(definition: Definition, masters: Sequence[Integral]) -> dict[str, str]:
    """Kira's two files: those that were read, or the same family in their terms."""
    if definition.kira_texts:
        texts = definition.kira_texts.items()
        return {name: HEADER + content.removeprefix(HEADER) for name, content in texts}
    [(name, family)] = definition.families.items()
    values = {
        "name": name,
        "family": family,
        "definition": definition,
        "sectors": top_sectors(masters),
        "quoted": _quoted,
        "rules": [(_two_factors(p.factors[0]), p.value) for p in definition.scalar_products],
    }
    return {f: HEADER + render(f"kira/{f.removesuffix('.yaml')}.j2", **values) for f in KIRA_FILES}


def _quoted(expression: Span) -> str:
    return f'"{expression.compact.replace("**", "^")}"'


def _two_factors(product: Span) -> str:
    """Kira multiplies the two entries on the left of a rule."""
    pair = re.fullmatch(rf"({WORD})\*({WORD})", product.compact)
    return f"[{pair[1]}, {pair[2]}]" if pair else f"[{_quoted(product)}, 1]"
