"""Numbers as users write them, in the form that the parser takes.

The parser knows rational numbers, ``I`` and square roots of plain fractions. Decimals, roots of
longer rational expressions and the 24th roots of unity are rewritten in those.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from flint import fmpq

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source
from canonica_cas.readers.syntax.words import field_of
from canonica_cas.runtime.limits import Limits

_DECIMAL = re.compile(
    r"(?<![\w.])(?:\d+\.\d*|\.\d+|\d+(?=[eE][-+]?\d))(?:[eE][-+]?\d{1,3})?(?![\d.])"
)
_CALL = re.compile(r"(?<![^\W\d])([Ss]qrt|[Ee]xp|[Cc]os|[Ss]in|E\s*\^)\s*[\[(]")
_FRACTIONAL_POWER = re.compile(r"\)\s*(?:\^|\*\*)\s*\(\s*(-?\d{1,4})\s*/\s*([1-9]\d{0,3})\s*\)")
# cos(k Pi/12) for k from 0 to 6.
_COSINES = "1,(Sqrt[6]+Sqrt[2])/4,Sqrt[3]/2,Sqrt[2]/2,1/2,(Sqrt[6]-Sqrt[2])/4,0"


def exact_text(value: Any) -> str:
    """A string, a Python number or a SymPy expression, with its numbers rewritten."""
    if isinstance(value, complex):
        value = f"{value.real!r} + ({value.imag!r})*I"
    elif hasattr(value, "free_symbols"):
        from sympy import mathematica_code

        from canonica_cas.algebra.sympy_bridge import printable

        value = mathematica_code(printable(value))
    elif type(value) in (int, Fraction):
        value = fmpq(value.numerator, value.denominator)
    text = _DECIMAL.sub(lambda m: f"({fmpq(*Decimal(m[0]).as_integer_ratio())})", str(value))
    # From the right, an inner call comes before the outer one, and no position is disturbed.
    for call in reversed(list(_CALL.finditer(text))):
        end = _partner(text, call.end() - 1, 1)
        if new := end and _call(call[1][0].upper() + call[1][1:], text[call.end() : end]):
            text = text[: call.start()] + new + text[end + 1 :]
    for power in reversed(list(_FRACTIONAL_POWER.finditer(text))):
        start, exponent = _partner(text, power.start(), -1), fmpq(*map(int, power.groups()))
        if new := _power(text[start + 1 : power.start()], exponent):
            text = text[:start] + new + text[power.end() :]
    return text


def parse(ring: Ring, expression: str) -> RationalFunction:
    return Parser(ring, Limits()).rational(Source(repr(expression), expression).whole())


def field_with(field: NumberField, texts: Iterable[str]) -> NumberField:
    return field.adjoin(field_of(",".join(texts)).radicands)


def _partner(text: str, at: int, step: int) -> int:
    """Where the bracket at a position is closed, or opened if ``step`` is -1; else 0."""
    depth = 0
    for k in range(at, len(text) if step > 0 else -1, step):
        depth += (text[k] in "([") - (text[k] in ")]")
        if not depth:
            return k
    return 0


def _rational(text: str, unit: str = "1") -> fmpq | None:
    """``text / unit``, if that is a rational number."""
    field = field_with(NumberField(), [text, unit])
    ring = Ring.of(["Pi"], "no regulator", field=field)
    try:
        return (parse(ring, re.sub(r"\bpi\b", "Pi", text)) / parse(ring, unit)).as_number()
    except InputError:
        return None


def _call(name: str, argument: str) -> str | None:
    if name == "Sqrt":
        number = _rational(argument)
        return None if number is None else f"(Sqrt[{number.p * number.q}]/{number.q})"
    if (angle := _rational(argument, "I*Pi/12" if name[0] == "E" else "Pi/12")) is None:
        return None
    if angle.q != 1:
        raise InputError(f"the angle in {name}[{argument}] must be a multiple of Pi/12")
    cos, sin = _cosine(int(angle)), _cosine(int(angle) - 6)
    return {"Cos": cos, "Sin": sin}.get(name, f"({cos} + I*{sin})")


def _cosine(twelfths: int) -> str:
    k = abs((twelfths + 12) % 24 - 12)
    return f"({'-' * (k > 6)}{_COSINES.split(',')[min(k, 12 - k)]})"


def _power(base: str, exponent: fmpq) -> str | None:
    if exponent.q == 2 and (root := _call("Sqrt", base)):
        return f"({root}^({exponent.p}))"
    return _call("Exp", f"I*Pi*({exponent})") if _rational(base) == -1 else None
