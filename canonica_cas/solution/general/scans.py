"""Many end points: reading them from a CSV file, and sharing the way between them."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from functools import cmp_to_key

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.source import Source
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import PathLike
from canonica_cas.solution.points import Point, is_infinite, real_sign

_POINTS_PER_TASK = 8
"""Fixed, so that the number of workers changes no digit."""


def read_csv(path: PathLike, limits: Limits) -> dict[str, dict[str, str]]:
    """The rows under a line of names, by their place in the file."""
    lines = enumerate(Source.read(path, limits).whole().text.splitlines(), 1)
    kept = [(n, line) for n, line in lines if line.strip(" \t,;") and line.lstrip()[0] != "#"]
    if len(kept) < 2:
        raise InputError(f"{path}: expected a line with the variables, and a line for each point")
    delimiter = next((mark for mark in ",;\t" if mark in kept[0][1]), ",")
    rows = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for _, line in kept
    )
    names, found = [name.strip() for name in next(rows)], {}
    if len(set(names)) < len(names):
        raise InputError(f"{path}:{kept[0][0]}: a name occurs twice")
    for (n, _), row in zip(kept[1:], rows, strict=True):
        if len(row) != len(names) or not all(map(str.strip, row)):
            raise InputError(f"{path}:{n}: expected a number for each of {', '.join(names)}")
        found[f"{path}:{n}"] = dict(zip(names, map(str.strip, row), strict=True))
    return found


def tasks(corner: Point, ends: Sequence[Point]) -> list[list[int]]:
    """The numbers of the ends, in short runs that follow each other on a ray from the corner."""
    rays: dict[object, list[tuple[RationalFunction, int]]] = {}
    for n, end in enumerate(ends):
        direction, distance = _ray(corner, end) or (n, next(iter(end.values())))
        rays.setdefault(direction, []).append((distance, n))
    nearer = cmp_to_key(lambda a, b: real_sign(a[0] - b[0]) or 0)  # type: ignore[index]
    runs = ([n for _, n in sorted(ray, key=nearer)] for ray in rays.values())
    step = _POINTS_PER_TASK
    return [run[k : k + step] for run in runs for k in range(0, len(run), step)]


def _ray(corner: Point, end: Point) -> tuple[object, RationalFunction] | None:
    """The direction, and a real number that grows along it; None if there is no such pair."""
    moving = [x for x in corner if end[x] != corner[x]]
    if not moving or any(is_infinite(end[x]) for x in moving):
        return None
    if any(is_infinite(corner[x]) for x in moving):
        sign = real_sign(RationalFunction(corner[moving[0]].ring, corner[moving[0]].num))
        is_real = len(moving) == 1 and real_sign(end[moving[0]]) is not None
        return ("from infinity", end[moving[0]] * -(sign or 0)) if is_real else None
    steps = {x: end[x] - corner[x] for x in moving}
    if (sign := real_sign(steps[moving[0]])) is None:
        return None
    distance = steps[moving[0]] * sign
    return tuple((x, step / distance) for x, step in steps.items()), distance
