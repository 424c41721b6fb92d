"""Numbers as JSON; docs/how-to/solve.md describes the two files."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from flint import acb, acb_mat, arb, ctx

from canonica_cas.solution.numeric.evaluation import Laurent, Values, all_balls
from canonica_cas.solution.points import DOUBLE_BITS

FORMAT = 1
EVOLUTION = "evolution.json"
VALUES = "values.json"


def evolution_text(orders: Sequence[acb_mat], digits: int, **details: Any) -> str:
    radius = radius_text(x for u in orders for x in u.entries())
    tables = [[[pair(x, digits) for x in row] for row in u.tolist()] for u in orders]
    return _text({**details, "digits": digits, "radius": radius}, {"orders": tables})


def values_text(values: Values, digits: int, **details: Any) -> str:

    def pairs(orders: Laurent | None) -> dict[int, list[str]] | None:
        return None if orders is None else {k: pair(x, digits) for k, x in orders.items()}

    tables = {name: list(map(pairs, masters)) for name, masters in values.items()}
    return _text({**details, "digits": digits, "radius": radius_text(all_balls(values))}, tables)


def coordinates_record(coordinates: Mapping[str, acb], digits: int) -> dict[str, list[str]]:
    return {name: pair(value, digits) for name, value in coordinates.items()}


def number_text(number: acb, digits: int) -> str:
    """In Mathematica's syntax, but for the exponent."""
    real, imaginary = pair(number, digits)
    if imaginary == "0":
        return real
    return f"{real} {'-' if imaginary[0] == '-' else '+'} {imaginary.lstrip('-')}*I"


def pair(number: acb, digits: int) -> list[str]:
    """The real and imaginary part; one whose ball contains zero is 0."""
    parts = number.real, number.imag
    return ["0" if x.contains(0) else x.mid().str(digits, radius=False, more=True) for x in parts]


def radius_text(numbers: Iterable[acb]) -> str:
    """A power of ten above the radius of every ball."""
    radius = max((x.rad() for x in numbers), default=arb(0))
    with ctx.workprec(DOUBLE_BITS):
        return f"1e{radius.log_base(10).upper().ceil().unique_fmpz()}" if radius > 0 else "0"


def _text(details: Mapping[str, Any], tables: Mapping[str, Sequence[Any]]) -> str:
    """A line for each detail, and for each item of a table."""
    lines = [f'"{key}": {json.dumps(v)}' for key, v in {"format": FORMAT, **details}.items()]
    for key, items in tables.items():
        lines.append(f'"{key}": [\n    ' + ",\n    ".join(map(json.dumps, items)) + "\n  ]")
    return "{\n  " + ",\n  ".join(lines) + "\n}\n"
