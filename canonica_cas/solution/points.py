"""Points and sides as the user names them, and exact numbers as balls."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from math import prod
from typing import Any, TypeAlias

from flint import acb, arb, ctx

from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.spelling import changed, respelled
from canonica_cas.results.report import Report
from canonica_cas.solution.exact_numbers import exact_text, field_with, parse

PointLike: TypeAlias = str | Mapping[Any, Any]
Point: TypeAlias = dict[str, RationalFunction]
"""Numbers by name, in a ring whose one variable ``t`` parametrizes lines."""
Side: TypeAlias = dict[int, int]
"""The sign of ``i0`` by variable. Each ``i0`` is infinitely larger than the next."""

DOUBLE_BITS = 53
"""The working precision for what ends as a float; the caller's own may be anything."""

_TOP_LEVEL_COMMA = re.compile(r",(?![^\[\]]*\])(?![^()]*\))")
_UNKNOWN = acb(arb("nan"))
_KEYWORDS = ("i0", "I0")
_INFINITY = re.compile(r"([-+]?)\s*(?:Infinity|oo|inf|\\\[Infinity\]|∞)")
_SIDE = re.compile(r"(.*?)([-+])[iI]0")


def split_list(items: str) -> list[str]:
    return [item.strip() for item in _TOP_LEVEL_COMMA.split(items)]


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
        given = re.sub(r"(^|,)\s*I(?=\s*=)", rf"\g<1>{name}", given)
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


def read_points(ring: Ring, given: Iterable[PointLike], infinite: bool = False) -> list[Point]:
    """Points with every variable. A parameter needs its value in only one of them.

    If ``infinite``, a variable may be ``Infinity`` or ``-Infinity``.
    """
    texts = [assignments(ring, point) for point in given]
    field = field_with(ring.field, (v for point in texts for v in point.values()))
    numbers = Ring.of(["t"], field=field)

    def coordinate(name: str, value: str) -> RationalFunction:
        if (sign := sign_of_infinity(value)) and infinite and name in ring.variables:
            return infinity(RationalFunction.number(numbers, sign))
        if sign or not is_constant(number := parse(numbers, value)):
            raise InputError(f"{name}={value}: a coordinate must be a number")
        return number

    points = [{name: coordinate(name, v) for name, v in point.items()} for point in texts]
    for point in points:
        if absent := [name for name in ring.variables if name not in point]:
            raise InputError(f"the point {point_text(point)} has no value for {absent[0]}")
    for name in ring.parameters:
        values = {point[name] for point in points if name in point}
        if len(values) != 1:
            raise InputError(f"the parameter {name} needs one value, as in {name}=1/3 in a point")
        points = [{**point, name: next(iter(values))} for point in points]
    return points


def sign_of_infinity(value: str) -> int:
    """1 for ``Infinity``, -1 for ``-Infinity``, and 0 for anything else."""
    match = _INFINITY.fullmatch(value.strip())
    return 0 if match is None else -1 if match[1] == "-" else 1


def line_parameter(point: Point) -> RationalFunction:
    """``t`` in the ring of a point."""
    return RationalFunction.symbol(next(iter(point.values())).ring, 0)


def infinity(direction: RationalFunction) -> RationalFunction:
    """The coordinate that is infinite in a direction: ``direction/t``."""
    return direction / RationalFunction.symbol(direction.ring, 0)


def is_infinite(coordinate: RationalFunction) -> bool:
    return bool(coordinate.den)


def in_one_field(points: Sequence[Point], radicands: Iterable[int] = ()) -> list[Point]:
    """The points in one ring, whose field also has the square roots of ``radicands``."""
    rings = list(dict.fromkeys(value.ring for point in points for value in point.values()))
    others = (radicand for ring in rings for radicand in ring.field.radicands)
    common = rings[0].over(rings[0].field.adjoin([*others, *radicands]))
    maps = {ring: Substitution(ring, common) for ring in rings if ring is not common}
    return [{x: maps[v.ring](v) if v.ring in maps else v for x, v in p.items()} for p in points]


def point_text(point: Point) -> str:
    def shown(value: RationalFunction) -> str:
        if not is_infinite(value):
            return text(value)
        return "-" * (real_sign(RationalFunction(value.ring, value.num)) == -1) + "Infinity"

    return ",".join(f"{name}={shown(value)}" for name, value in point.items())


def read_side(ring: Ring, given: str | None, others: Collection[str] = ()) -> Side:
    """``+i0`` or ``-i0`` for every variable, or a list such as ``y+i0,x-i0``.

    The list may also name ``others``, which are the variables of other coordinates.
    """
    side: Side = {}
    for item in split_list(given) if given is not None else ():
        if (match := _SIDE.fullmatch("".join(item.split()))) is None:
            raise InputError(f"a side is +i0, -i0 or a list such as x+i0,y-i0, not {given!r}")
        known = tuple(dict.fromkeys([*ring.variables, *others]))
        names = [_name_among(known, match[1])] if match[1] else ring.variables
        for name in (name for name in names if name in ring.variables):
            side.setdefault(ring.variables.index(name), 1 if match[2] == "+" else -1)
    return side


class MissingSideError(InputError):
    """A path meets a letter, and there is no side."""


def missing_side(letter: str, way: str) -> InputError:
    return MissingSideError(f"{way} meets the letter {letter}: choose a side, +i0 or -i0")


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
    return _polynomial_at(ring, poly, {ring.names[0]: t})


def ball_at(value: RationalFunction, at: Mapping[str, acb]) -> acb:
    """With balls for the symbols that it holds."""
    found = _polynomial_at(value.ring, value.num, at)
    for factor, k in value.den.items():
        found /= _polynomial_at(value.ring, factor.poly, at) ** k
    return found


def _polynomial_at(ring: Ring, poly: Polynomial, at: Mapping[str, acb]) -> acb:
    roots = [acb(radicand).sqrt() for radicand in ring.field.radicands]
    values = [*(at.get(name, _UNKNOWN) for name in ring.names), *roots]
    total = acb(0)
    for exponents, coefficient in zip(poly.monoms(), poly.coeffs(), strict=True):
        powers = (value ** int(k) for value, k in zip(values, exponents, strict=True) if k)
        total += prod(powers, start=acb(coefficient))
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
