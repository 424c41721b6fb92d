"""Plain polynomials, which FLINT's parser reads twenty times faster than ours.

That parser has no limits, takes ``a^b^c`` from the left, and aborts the process on a division by
zero. So it is given only text that is free of such things and whose expansion is known to be small.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Mapping
from math import comb

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx

from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.ring import Ring
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.words import is_name, with_long_names
from canonica_cas.runtime.limits import LimitError, Limits

# The text up to the next bracket. Innermost brackets that multiply no other count as none: those
# that are alone in their term and end it, and those around a monomial, as in (3*x)/7.
_BRACKET = re.compile(
    r"([^()+]*(?:\+(?:[^()]+|\([^()]*\)(?=\s*[+)])|\([^()+]*\)(?=/))*)?)"
    r"(\(|\)(?:\s*\^\s*[0-9]{1,2})?|\Z)"
)
_INNERMOST = re.compile(r"[^()]*(?=\))")
_DIVISOR = re.compile(r"/(?!\s*[1-9])")
_UNUSUAL = lazy_pattern(rf"\*\s*\+|{_DIVISOR.pattern}|\^(?!\s*[0-9]{{1,2}}(?![0-9]|\s*\^))")
_SHAPE = str.maketrans("123456789", "0" * 9, "".join(filter(str.isspace, map(chr, range(128)))))
_GROWTH = 100
_HUGE = 1 << 40
_SHORT = 30


def _unusual_places(text: str) -> list[int]:
    """Where ``_UNUSUAL`` matches. A search for a few substrings rules out most of it sooner."""
    shape = text.translate(_SHAPE)
    is_usual = (
        text.isascii()
        and shape.count("^") == shape.count("^0")
        and not any(mark in shape for mark in ("*+", "^000", "^0^", "^00^"))
    )
    return [match.start() for match in (_DIVISOR if is_usual else _UNUSUAL).finditer(text)]


class Outline:
    """The brackets of an expression, each with a bound on the terms of its expansion.

    A sum has at most as many terms as its parts together, and a product as their product.
    """

    def __init__(self, text: str, limits: Limits) -> None:
        self._text = text = text.replace("-", "+")
        self._most = limits.terms
        self._unusual = _unusual_places(text)
        self._brackets: dict[int, tuple[int, int, int]] = {}
        outer: list[tuple[int, int, int]] = []
        at, start, finished, current = 0, 0, 0, 1
        for before, bracket in _BRACKET.findall(text):
            at += len(before)
            if "+" in before:
                finished, current = finished + current + before.count("+") - 1, 1
            if bracket == "(":
                if len(outer) == limits.nesting:
                    raise LimitError(limits, "nesting")
                outer.append((start, finished, current))
                start = at = at + 1
                finished, current = 0, 1
                continue
            terms = finished + current
            self._brackets[start] = at, terms, finished
            if not outer:
                break
            at += len(bracket)
            if len(bracket) > 1:
                terms, power = max(terms, 2), int(bracket.partition("^")[2])
                # A long bracket may hold a long number, whose powers count too.
                terms = comb(terms + power - 1, power) if at - start < _SHORT else terms**power
            start, finished, current = outer.pop()
            current *= terms
            if current > _HUGE:
                current = _HUGE

    def plain_end(self, start: int, only_sums: bool) -> int | None:
        """Where the content of a bracket ends, if it may go to FLINT. 0 starts the whole text."""
        if start in self._brackets:
            end, terms, before_last = self._brackets[start]
        elif start and self._text[start - 1] == "(" and (m := _INNERMOST.match(self._text, start)):
            end, terms, before_last = m.end(), 1, m[0].count("+")
        else:
            return None
        if only_sums and before_last <= self._text.startswith("+", start):
            return None
        usual = bisect_left(self._unusual, start) == bisect_left(self._unusual, end)
        return end if usual and terms <= min(_GROWTH * (end - start), self._most) else None


class PlainReader:
    """Reads polynomials in the names of ``values``, which are polynomials of ``ring``."""

    def __init__(self, ring: Ring, values: Mapping[str, Polynomial], highest: int) -> None:
        self._ring = ring
        self._highest = highest
        usable = {n: v for n, v in values.items() if n.isascii() and is_name(n)}
        self._context = fmpq_mpoly_ctx.get(tuple(usable), "lex")
        self._integral = fmpz_mpoly_ctx.get(tuple(usable), "lex")
        self._images = list(usable.values())
        self._positions: dict[str | int, str | int] = {
            i: ring.gens.index(image) for i, image in enumerate(self._images) if image in ring.gens
        }
        # A polynomial over the integers can be copied into any context of as many symbols.
        self._is_in_order = self._images == list(ring.gens)
        self._for_integral = ring.context if self._is_in_order else self._context
        self._others = [i for i in range(len(usable)) if i not in self._positions]

    def read(self, text: str) -> Polynomial | None:
        """The polynomial, or None to leave the text to our parser, which explains its faults."""
        text = text.replace("\n", " ")
        if "^ " in text or not text.isprintable():
            text = " ".join(text.split()).replace("^ ", "^")
        text = with_long_names(text)
        if not self._images or not text.isascii():
            return None
        try:
            if "/" in text:
                poly = fmpq_mpoly(text, self._context)
            else:
                poly = fmpq_mpoly(fmpz_mpoly(text, self._integral), self._for_integral)
        except ValueError:
            return None
        if poly.total_degree() > self._highest:
            return None
        if self._others and any(poly.degrees()[i] > 0 for i in self._others):
            if poly.total_degree() > _GROWTH:
                return None
            return self._ring.reduce(poly.compose(*self._images, ctx=self._ring.context))
        if poly.context() is not self._ring.context or not self._is_in_order:
            poly = poly.project_to_context(self._ring.context, self._positions)
        return self._ring.reduce(poly)
