"""The coefficient of an integral as a paper prints it, in FLINT's names."""

from __future__ import annotations

import re

from canonica_cas.algebra.printing import neutral_text
from canonica_cas.algebra.rational import RationalFunction

_LEADING_POWERS = re.compile(r"^(-?(?:\d+\*)?)((?:x\d+(?:\^\d+)?\*)+)(eps(?:\^\d+)?)(?=$|[*/])")


def coefficient_text(value: RationalFunction) -> str:
    """``neutral_text`` with eps first, and a root in the denominator if that is shorter."""
    ring, below = value.ring, list[str]()
    for position in ring.radicands:
        if value.num.subs({position: 0}).is_zero():
            rest = value * RationalFunction.symbol(ring, position)
            if _terms_below(rest) < _terms_below(value) - 1:
                value, below = rest, [*below, ring.symbols[position]]
    text = neutral_text(value)
    if below:
        sign, factor = multiple(text)
        numerator, _, denominator = (factor or "1").partition("/")
        if denominator:
            is_product = not re.fullmatch(r"\([^()]* [^()]*\)", denominator)
            below.insert(
                0, re.sub(r"^\((.*)\)$", r"\1", denominator) if is_product else denominator
            )
        denominator = "*".join(below)
        text = f"{sign.strip('+')}{numerator}/{f'({denominator})' if below[1:] else denominator}"
    return _LEADING_POWERS.sub(lambda m: f"{m[1]}{m[3]}*{m[2].rstrip('*')}", text)


def _terms_below(value: RationalFunction) -> int:
    return sum(len(factor.poly) * power for factor, power in value.den.items())


def multiple(text: str) -> tuple[str, str]:
    """The sign of a printed coefficient, and the rest as a factor: in brackets, or empty for 1."""
    if " " in text and not re.search("[(/]", text):
        return "+", f"({text})"
    rest = text.removeprefix("-")
    return "+" if rest == text else "-", "" if rest == "1" else rest
