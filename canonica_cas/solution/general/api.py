"""``evolve``; docs/how-to/evolve.md describes it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

from canonica_cas.algebra.radicals import embedded, radicand_values
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.api.pipeline import Run
from canonica_cas.api.signatures import with_options
from canonica_cas.equations.integrability import require_integrable
from canonica_cas.equations.rational_parts import rational_parts
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import LimitError, Limits
from canonica_cas.runtime.options import Options
from canonica_cas.solution.boundary.conditions import (
    Condition,
    ConditionsLike,
    MasterNames,
    read_conditions,
)
from canonica_cas.solution.exact_numbers import exact_text, field_with, parse
from canonica_cas.solution.general.evolution import SCAN, Evolution
from canonica_cas.solution.general.problem import Masters, Problem, Quotient
from canonica_cas.solution.general.scans import read_csv, tasks
from canonica_cas.solution.numeric.lines import evaluation
from canonica_cas.solution.numeric.precision import checked_digits
from canonica_cas.solution.points import (
    Point,
    PointLike,
    assignments,
    in_one_field,
    infinity,
    is_constant,
    point_text,
    read_points,
    read_side,
    sign_of_infinity,
    split_list,
)
from canonica_cas.solution.writers import records


class EvolveOptions(TypedDict, total=False):
    variables: Sequence[Any]
    regulator: Any
    format: str | None
    matrix: Sequence[str | int] | str | int
    masters: Any
    jobs: int
    scheduler: str | None
    progress: bool
    limits: Limits


@with_options
def evolve(
    system: Any,
    start: PointLike,
    end: PointLike | Sequence[PointLike] | os.PathLike[str],
    *,
    eps: Any = None,
    order: int | None = None,
    conditions: ConditionsLike = (),
    via: Sequence[PointLike] = (),
    side: str | None = None,
    digits: int = 30,
    **options: Unpack[EvolveOptions],
) -> Evolution:
    """Solve ``df = a f`` in numbers, at a value of ``eps`` or through ``eps^order``.

    ``system`` is what ``transform`` takes. The path goes straight from ``start`` by the corners
    ``via`` to ``end``, which is a point, a list of points, or the ``Path`` of a CSV file. The
    ``conditions`` give the masters at the start; without them, the result is the evolution matrix.
    """
    settings = Options(**options)
    last = _checked_order(eps, order, settings.limits)
    checked_digits(digits, settings.limits)
    corners = [start, *([via] if isinstance(via, str | Mapping) else via)]
    is_scan = isinstance(end, os.PathLike | list | tuple)
    ends = _named_ends(end, settings.limits) if is_scan else {"": end}
    with Run(settings) as run:
        given = run.read(system)
        require_integrable(given)
        ring, names = given.ring.base, MasterNames(given.masters, given.size, bases="f")
        read = read_conditions(conditions, names)
        if is_scan and not read:
            raise InputError("a scan needs conditions, which give the masters at the start")
        texts = [assignments(ring, point) for point in corners]
        kept = texts[-1] if is_scan else {}
        texts += [_end(ring, place, point, kept) for place, point in ends.items()]
        points = read_points(ring, texts, infinite=True)
        value = None if eps is None else exact_text(eps)
        points = in_one_field(points, field_with(ring.field, [value or ""]).radicands)
        problem = _problem(given, points[0], value, read, names, side, last, digits)
        found = _on_workers(run, problem, points[: len(corners)], points[len(corners) :])
    _check_complete(problem, found, points[-1])
    path = [point_text(point) for point in points[: len(corners) + (not is_scan)]]
    details = {"path": path, "side": side, **({"eps": value} if value else {})}
    file = SCAN if is_scan else records.VALUES if read else records.EVOLUTION
    if given.masters and not is_scan:
        details["masters"] = names.originals
    pairs = zip(ends.values(), points[len(corners) :], strict=True)
    shown = [_as_given(ring, *pair) for pair in pairs]
    return Evolution(found, names.originals, shown, last, digits, file, details)


def _checked_order(eps: Any, order: int | None, limits: Limits) -> int:
    if (eps is None) == (order is None):
        raise InputError("give either a number for eps, or an order in it")
    if not isinstance(order or 0, int):
        raise InputError(f"the order must be an integer, not {order!r}")
    if abs(order or 0) > limits.order:
        raise LimitError(limits, "order")
    return order or 0


def _named_ends(ends: Any, limits: Limits) -> dict[str, Any]:
    """The points of a scan, by how a message names them."""
    if isinstance(ends, os.PathLike):
        return read_csv(ends, limits)
    if not ends:
        raise InputError("the list of points is empty")
    return {f"point {n}": point for n, point in enumerate(ends, 1)}


def _end(ring: Ring, place: str, point: Any, corner: Mapping[str, str]) -> dict[str, str]:
    """A point of a scan keeps the coordinates of the last corner that it does not name."""
    try:
        found = {**corner, **assignments(ring, point)}
        read_points(Ring.of(list(found), ring.regulator), [found], infinite=True)
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None
    return found


def _as_given(ring: Ring, given: Any, point: Point) -> dict[str, str]:
    """The coordinates of an end. Those of a table keep their spelling, for the sake of plots."""
    cells = {str(x): str(value) for x, value in given.items()} if isinstance(given, Mapping) else {}
    return {x: cells.get(x) or point_text({x: point[x]})[len(x) + 1 :] for x in ring.variables}


def _problem(
    given: System,
    start: Point,
    eps: str | None,
    conditions: Sequence[Condition],
    names: MasterNames,
    side: str | None,
    order: int,
    digits: int,
) -> Problem:
    """With rational masters, over the field of the points, and with any number for eps put in."""
    parts, source = rational_parts(given), given.ring.base
    ring = source.over(next(iter(start.values())).ring.field)
    images = {} if eps is None else {ring.regulator: parse(ring, eps)}
    if not all(map(is_constant, images.values())):
        raise InputError(f"eps must be a number, not {eps}")
    put = Substitution(source, ring, images)
    radicands = [put(embedded(x, source)) for x in radicand_values(given.ring).values()]
    try:
        system = parts.system
        if images or ring is not source:
            system = System(ring, tuple(map(put.matrix, system.matrices)))
    except ZeroDivisionError:
        raise InputError(f"the equation has a pole at {ring.regulator} = {eps}") from None
    if not all(x and not x.depends_on(ring.eps) for x in radicands):
        raise InputError("a square root vanishes or holds the regulator: give that another number")
    symbols = {name: put(RationalFunction.symbol(source, k)) for k, name in enumerate(source.names)}
    symbols |= {name: put(value) for name, value in parts.system.substitutions.items()}
    for condition in conditions:
        with condition.named_in_errors():
            _require_at_start(condition, ring, start)
    roots = list(given.ring.radicands)
    products = ((i, parts.embedding[i, n].num.degrees()) for n, i in enumerate(parts.masters))
    quotients = [Quotient(i, tuple(r for r, k in enumerate(roots) if d[k])) for i, d in products]
    signs = read_side(ring, side)
    return Problem(
        system, quotients, radicands, names.originals, symbols, conditions, signs, order, digits
    )


def _require_at_start(condition: Condition, ring: Ring, start: Point) -> None:
    if condition.kind == "real" or condition.on_both_sides:
        raise InputError("evolve takes values, leading terms and regularity at the start only")
    at = evaluation(ring, start)
    for item in split_list(condition.place) if condition.place else ():
        left, _, right = item.partition("=")
        value = at(parse(ring, left))
        sign = sign_of_infinity(right)
        if value != (infinity(value * 0 + sign) if sign else at(parse(ring, right or "0"))):
            raise InputError(f"its place is not the start of the path, {point_text(start)}")


def _on_workers(
    run: Run, problem: Problem, corners: Sequence[Point], ends: Sequence[Point]
) -> list[Masters]:
    runs = tasks(corners[-1], ends)
    # The limit at a singular start is that on the way back from another point.
    for numbers in [numbers for numbers in runs[:] if ends[numbers[0]] == corners[-1]]:
        if other := next((r for r in runs if ends[r[0]] != corners[-1]), None):
            runs.remove(numbers)
            other[1:1] = numbers
    calls = [(problem, corners, [ends[n] for n in numbers]) for numbers in runs]
    found: dict[int, Masters] = {}
    with run.progress.counting("points", len(ends), "point"):
        for k, values in run.workers.completed(Problem.solved, calls):
            found |= zip(runs[k], values, strict=True)
            run.progress.advance(len(values))
    return [found[n] for n in range(len(ends))]


def _check_complete(problem: Problem, found: Sequence[Masters], end: Point) -> None:
    """A matrix needs every limit, and values that end early are worth a warning."""
    rows = [pair for masters in found for pair in zip(problem.names, masters, strict=True)]
    if not problem.conditions and (infinite := [name for name, row in rows if row is None]):
        cause = f"{', '.join(infinite)} may have no limit at the singular end {point_text(end)}"
        raise InputError(f"{cause}: give conditions, for the limits of one solution")
    short = (
        name for name, row in rows for x in (row or {}).values() if x.precision <= problem.order
    )
    if names := ", ".join(dict.fromkeys(short)):
        cause = f"the values at the start end too early for eps^{problem.order} of {names}"
        warnings.warn(f"{cause}; only the orders that they fix are given", stacklevel=2)
