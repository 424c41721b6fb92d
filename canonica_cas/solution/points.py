"""Points and sides as the user names them, and exact numbers as balls."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from flint import acb, arb, ctx, fmpq

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source
from canonica_cas.readers.syntax.spelling import changed, respelled
from canonica_cas.readers.syntax.words import field_of
from canonica_cas.results.report import Report
from canonica_cas.runtime.limits import Limits

PointLike: TypeAlias = str | Mapping[Any, Any]
Point: TypeAlias = dict[str, RationalFunction]
"""Numbers by name, in a ring whose one variable ``t`` parametrizes lines."""
Side: TypeAlias = dict[int, int]
"""The sign of ``i0`` by variable. Each ``i0`` is infinitely larger than the next."""

DOUBLE_BITS = 53
"""The working precision for what ends as a float; the caller's own may be anything."""

_DECIMAL = re.compile(
    r"(?<![\w.])(?:\d+\.\d*|\.\d+|\d+(?=[eE][-+]?\d))(?:[eE][-+]?\d{1,3})?(?![\d.])"
)
_TOP_LEVEL_COMMA = re.compile(r",(?![^\[\]]*\])(?![^()]*\))")
_KEYWORDS = ("at", "regular", "i0", "I0")
_SIDE = re.compile(r"(.*?)([-+])[iI]0")


def split_list(items: str) -> list[str]:
    return [item.strip() for item in _TOP_LEVEL_COMMA.split(items)]


def exact_text(value: Any) -> str:
    """A string, a Python number or a SymPy expression in Mathematica's syntax, without decimals."""
    if isinstance(value, complex):
        value = f"{value.real!r} + ({value.imag!r})*I"
    elif hasattr(value, "free_symbols"):
        from sympy import mathematica_code

        from canonica_cas.algebra.sympy_bridge import printable

        value = mathematica_code(printable(value))
    elif type(value) in (int, Fraction):
        value = fmpq(value.numerator, value.denominator)
    return _DECIMAL.sub(lambda m: f"({fmpq(*Decimal(m[0]).as_integer_ratio())})", str(value))


def with_own_names(report: Report, given: Any) -> Any:
    """A point, a side or a condition in the names of a readable report.

    The user may write a symbol as the input does, or as the files do.
    """
    originals = changed(report.originals)
    names = changed({name: report.plain[name] for name in report.ring.names}) | originals
    if isinstance(given, Mapping):
        return {names.get(str(key), key): value for key, value in given.items()}
    if not isinstance(given, str):
        return given
    names = {name: own for name, own in names.items() if name not in _KEYWORDS}
    # In a value I is the imaginary unit, even if SymPy has a symbol of that name.
    if (name := names.pop("I", None)) is not None:
        given = re.sub(r"(^|,|\sat\s)\s*I(?=\s*=)", rf"\g<1>{name}", given)
    return respelled(given, names)


def assignments(ring: Ring, given: PointLike) -> dict[str, str]:
    """``x=1/2,y=3`` or a mapping, as texts by the ring's names."""
    pairs: list[tuple[Any, Any]]
    if isinstance(given, str):
        pairs = [(item.partition("=")[0], item.partition("=")[2]) for item in split_list(given)]
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        raise InputError(f"a point is a mapping or a text such as 'x=1/2,y=3', not {given!r}")
    found: dict[str, str] = {}
    for key, value in pairs:
        if isinstance(value, str) and not value.strip():
            raise InputError(f"{given}: expected NAME=VALUE, separated by commas")
        name = _name_among((*ring.variables, *ring.parameters), str(key))
        if name in found:
            raise InputError(f"{given}: {name} is given twice")
        found[name] = exact_text(value).strip()
    return found


def parse(ring: Ring, expression: str) -> RationalFunction:
    return Parser(ring, Limits()).rational(Source(repr(expression), expression).whole())


def field_with(field: NumberField, texts: Iterable[str]) -> NumberField:
    return field.adjoin(field_of(",".join(texts)).radicands)


def read_points(ring: Ring, given: Iterable[PointLike]) -> list[Point]:
    """Points with every variable. A parameter needs its value in only one of them."""
    texts = [assignments(ring, point) for point in given]
    field = field_with(ring.field, (v for point in texts for v in point.values()))
    numbers = Ring.of(["t"], field=field)
    points = [{name: parse(numbers, v) for name, v in point.items()} for point in texts]
    for point, source in zip(points, texts, strict=True):
        for name, value in point.items():
            if not is_constant(value):
                raise InputError(f"{name}={source[name]}: a coordinate must be a number")
        if absent := [name for name in ring.variables if name not in point]:
            raise InputError(f"the point {point_text(point)} has no value for {absent[0]}")
    for name in ring.parameters:
        values = {point[name] for point in points if name in point}
        if len(values) != 1:
            raise InputError(f"the parameter {name} needs one value, as in {name}=1/3 in a point")
        points = [{**point, name: next(iter(values))} for point in points]
    return points


def point_text(point: Point) -> str:
    return ",".join(f"{name}={text(value)}" for name, value in point.items())


def read_side(ring: Ring, given: str | None) -> Side:
    """``+i0`` or ``-i0`` for every variable, or a list such as ``y+i0,x-i0``."""
    side: Side = {}
    for item in split_list(given) if given is not None else ():
        if (match := _SIDE.fullmatch("".join(item.split()))) is None:
            raise InputError(f"a side is +i0, -i0 or a list such as x+i0,y-i0, not {given!r}")
        names = [_name_among(ring.variables, match[1])] if match[1] else ring.variables
        for name in names:
            side.setdefault(ring.variables.index(name), 1 if match[2] == "+" else -1)
    return side


def missing_side(letter: str, way: str) -> InputError:
    return InputError(f"{way} meets the letter {letter}: choose a side, +i0 or -i0")


def _name_among(names: tuple[str, ...], given: str) -> str:
    for name in names:
        if "".join(name.split()) == "".join(given.split()):
            return name
    raise InputError(f"{given.strip()} is not among the result's symbols {', '.join(names)}")


def is_constant(value: RationalFunction) -> bool:
    """Whether it lies in the number field."""
    return not any(value.depends_on(i) for i in range(len(value.ring.names)))


def is_real(ring: Ring, poly: Polynomial) -> bool:
    """Whether the coefficients are real."""
    imaginary = [i for i, r in zip(ring.roots, ring.field.radicands, strict=True) if r < 0]
    return not any(sum(exponents[i] for i in imaginary) % 2 for exponents in poly.monoms())


def ball(value: RationalFunction) -> acb:
    """An element of the number field, at the working precision."""
    return polynomial_ball(value.ring, value.num, acb(0))


def polynomial_ball(ring: Ring, poly: Polynomial, t: acb) -> acb:
    """A polynomial in the first variable alone, at ``t``."""
    total = acb(0)
    for exponents, coefficient in poly.terms():
        term = acb(coefficient) * t ** int(exponents[0])
        for root, radicand in zip(ring.roots, ring.field.radicands, strict=True):
            if exponents[root]:
                term *= acb(radicand).sqrt()
        total += term
    return total


def real_sign(value: RationalFunction) -> int | None:
    """The sign of a real number, exactly; None for anything else."""
    if not is_constant(value) or not is_real(value.ring, value.num):
        return None
    bits, number = 64, arb(0)
    while value and number.contains(0):
        with ctx.workprec(bits):
            bits, number = 2 * bits, ball(value).real
    return (number > 0) - (number < 0)
