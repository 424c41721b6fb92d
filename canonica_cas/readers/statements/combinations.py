"""Sums of matrices with factors, such as ``eps {{1}}/x + {{2}}``, done entry by entry."""

from __future__ import annotations

import re
from collections.abc import Sequence

from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Span
from canonica_cas.readers.syntax.words import DIMENSIONS, REGULATORS, names_in

LIST = "\x01"
"""Stands for a list in the shape of a statement."""

_ARITHMETIC = lazy_pattern(rf"(?:[\w\s$+\-*^()\[\]\\,{LIST}]|/(?!/))*")
_INNERMOST = lazy_pattern(r"\(([^()\[\]]*)\)|\[([^()\[\]]*)\]")
_SIGN = lazy_pattern(r"(?<=[^-+*/^])[-+]")
_NOT_A_FACTOR = lazy_pattern(rf"[/^][-+]*{LIST}|{LIST}[0-9^]|,")
_SHORT_NAME = lazy_pattern(r"[^\W\d]{1,2}[0-9]*|.*\].*|Log|dlog")


def is_combination(between: Sequence[Span], entries: Sequence[Span]) -> bool:
    """Whether the texts ``between`` some matrices make a sum of multiples of them.

    Mathematica takes a title for a product too. So a factor must look like a formula, or else
    hold only the regulator and symbols that the ``entries`` have.
    """
    shape = LIST.join(span.text for span in between)
    if not _ARITHMETIC.fullmatch(shape) or any('"' in entry.text for entry in entries):
        return False
    if others := names_in(shape).difference(REGULATORS, DIMENSIONS):
        others -= names_in(",".join(entry.text for entry in entries))
    if others and not (re.search(r"[*/^\[]", shape) and all(map(_SHORT_NAME.fullmatch, others))):
        return False
    shape, count = f"({''.join(shape.split())})", 1
    while count:
        shape, count = _INNERMOST.subn(_kind, shape)
    return shape == LIST


def _kind(bracket: re.Match[str]) -> str:
    """``LIST`` for a bracket that is a combination, a letter for a scalar, and else ``?``."""
    if LIST not in bracket[0] and "?" not in bracket[0]:
        return "c"
    if bracket[1] is None or "?" in bracket[1] or _NOT_A_FACTOR.search(bracket[1]):
        return "?"
    return LIST if all(term.count(LIST) == 1 for term in _SIGN.split(bracket[1])) else "?"
