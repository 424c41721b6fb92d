"""Polynomials and sums in an engine's syntax. No answer reaches FLINT's parser unchecked."""

from __future__ import annotations

import re
from contextlib import suppress

from canonica_cas.algebra.polynomial import Polynomial, content
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import EngineError

POLYNOMIAL = r"[-+*/^0-9a-z]+"
QUOTIENT = r"rat\(([^(),]+),([^(),]+)\)"
# FLINT's parser ends the process on a division by zero.
_UNSAFE = re.compile(r"/(?![1-9])|\^(?!(?<=[0-9a-z]\^)[0-9]{1,6}(?![0-9^]))")


class Quotients:
    """Writes values for FORM's ``PolyRatFun rat``. ``term_words`` has room for their products."""

    def __init__(self) -> None:
        self.term_words = 0

    def written(self, value: RationalFunction) -> str:
        ring, scale = value.ring, content(value.num).q
        numerator, denominator = value.num * scale, ring.expand(value.den) * scale
        words = (len(numerator) + len(denominator)) * (2 * len(ring.symbols) + 8)
        self.term_words = max(self.term_words, 8 * words)
        return f"rat({numerator}, {denominator})"


def unreadable(engine: str, text: str) -> EngineError:
    return EngineError(f"{engine}'s answer cannot be read: {text[:80]!r}")


def polynomial_from(engine: str, ring: Ring, text: str) -> Polynomial:
    """A polynomial that the engine wrote in the ring's own symbols."""
    if re.fullmatch(POLYNOMIAL, text) and not _UNSAFE.search(text):
        with suppress(ValueError):
            return ring.load(text.removeprefix("+"))
    raise EngineError(f"{engine}'s answer is no polynomial: {text[:80]!r}")


def quotient_from(ring: Ring, numerator: str, denominator: str) -> RationalFunction:
    """The value of FORM's ``rat(numerator, denominator)``."""
    n, d = (polynomial_from("FORM", ring, text) for text in (numerator, denominator))
    if not d:
        raise unreadable("FORM", f"rat({numerator},{denominator})")
    return RationalFunction(ring, n) / RationalFunction(ring, d)


def terms_in(pattern: re.Pattern[str], answer: str) -> list[tuple[str, ...]]:
    """The groups of ``pattern`` in each term of a sum that FORM wrote. All terms must match."""
    text = re.sub(r"[\s\\]+", "", answer)
    if text != "0" and (not text or pattern.sub("", text)):
        raise unreadable("FORM", text)
    return pattern.findall(text)
