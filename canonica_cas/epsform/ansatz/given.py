"""An ansatz that the user supplies."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from typing import Any

from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.runtime.limits import Limits

_ITEM = re.compile(r"[^{},]+")


def ansatz_items(given: Any) -> list[Any]:
    """The functions in a file, in a text with commas, or in a list of texts and SymPy objects."""
    # Unlike Path.is_file, this takes a text that is too long for a file name.
    is_file = isinstance(given, str) and os.path.isfile(given)  # noqa: PTH113
    if is_file or isinstance(given, os.PathLike):
        return _spans(Source.read(given))
    if isinstance(given, str):
        return _spans(Source("the ansatz", given))
    if not isinstance(given, Iterable):
        raise InputError(f"an ansatz is a list of rational functions, not {given!r}")
    if isinstance(given, set | frozenset):  # its order differs from process to process
        given = sorted(given, key=str)
    return [Source("the ansatz", f).whole() if isinstance(f, str) else f for f in given]


def ansatz_functions(ring: Ring, items: Iterable[Any], limits: Limits) -> list[RationalFunction]:
    found = []
    for item in items:
        if isinstance(item, Span):
            found.append(Parser(ring, limits).rational(item))
        else:
            from canonica_cas.algebra.sympy_bridge import from_sympy

            found.append(from_sympy(ring, item))
        if found[-1].depends_on(ring.eps):
            raise InputError(
                f"the ansatz has {text(found[-1])}, but must be free of {ring.regulator}: "
                "it serves for the coefficient of each order"
            )
    if not any(found):
        raise InputError("the ansatz has no functions")
    return found


def _spans(source: Source) -> list[Any]:
    spans = (Span(source, *match.span()) for match in _ITEM.finditer(source.clean))
    return [span for span in spans if span.text.strip()]
