"""``canonica-cas solve``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from flint import acb

from canonica_cas.cli.shared_options import condition_options, conditions_from, limit_option
from canonica_cas.runtime.files import require_spared, require_writable
from canonica_cas.runtime.limits import deadline
from canonica_cas.solution.api import Solution, solve
from canonica_cas.solution.iterated.expansion import FUNCTIONS
from canonica_cas.solution.numeric.lines import SingularPointError
from canonica_cas.solution.numeric.precision import checked_digits
from canonica_cas.solution.points import MissingSideError
from canonica_cas.solution.writers import files as writing
from canonica_cas.solution.writers import records

_MOST_ENTRIES = 40
_SHEET_DIGITS = 6


@click.command("solve")
@click.argument("folder", metavar="DIR")
@click.option("--order", type=int, required=True, help="The last power of eps in g.")
@click.option("--original", is_flag=True, help="Count the order in the original masters f = T g.")
@click.option("-o", "--output", default="solution", show_default=True, metavar="OUT")
@condition_options("A boundary condition, as 'f[1] = Gamma[1 + eps] at x=1' or 'regular at 1 + x'.")
@click.option("--base", metavar="POINT", help="Where the integrals start.  [default: the origin]")
@click.option(
    "--functions",
    type=click.Choice(FUNCTIONS),
    help="What to expand in.  [default: auto; with --to, no expansion]",
)
@click.option(
    "--terms", is_flag=True, help="Write every term of a long expansion, not a recursion."
)
@click.option("--from", "start", metavar="POINT", help="Evolve from here, as x=1/2,y=1/3.")
@click.option("--via", multiple=True, metavar="POINT", help="A corner of the path; repeat it.")
@click.option("--to", "end", metavar="POINT", help="Evolve to here; alone, evaluate the masters.")
@click.option("--digits", type=click.IntRange(min=1), default=30, show_default=True)
@click.option("--side", metavar="SIDE", help="How to pass singularities: +i0, -i0 or x+i0,y-i0.")
@click.option("--plot", metavar="FILE", help="Draw the masters between --from and --to.")
@click.option(
    "--master", "masters", multiple=True, metavar="NAME", help="Show only this, or this number."
)
@click.option("--form", metavar="PATH", help="The FORM to run.")
@limit_option
def command(
    folder: str,
    output: str,
    conditions: tuple[str, ...],
    boundary: str | None,
    functions: str | None,
    terms: bool,
    start: str | None,
    via: tuple[str, ...],
    end: str | None,
    digits: int,
    plot: str | None,
    masters: tuple[str, ...],
    **options: Any,
) -> int:
    """Solve a canonical system in iterated integrals, or in numbers.

    DIR is a result of transform.
    """
    if start is not None and end is None:
        raise click.UsageError("--from needs --to")
    if (via and end is None) or (plot and start is None):
        raise click.UsageError("--via needs --to, and --plot needs --from and --to")
    if via and plot:
        raise click.UsageError("--plot draws a straight line, without --via")
    if masters and not plot and (end is None or start is not None):
        raise click.UsageError("--master needs --plot, or --to alone")
    checked_digits(digits, options["limits"])
    given = conditions_from(boundary, conditions)
    require_writable(output)
    names = [writing.FORM, writing.MATHEMATICA, writing.GINAC, records.EVOLUTION, records.VALUES]
    require_spared([boundary] if boundary else [], [Path(output, name) for name in names])
    with deadline(options["limits"]):
        solution = solve(folder, conditions=given, functions=functions or "auto", **options)

        symbolic, side = end is None or functions is not None or terms, options["side"]
        files = solution._files(terms) if symbolic else {}
        numbers: list[str] = []
        if start is not None and end is not None:
            if plot:
                solution.plot(start, end, plot, masters=masters)
            # A plot may end on a singularity, or pass one without a side; the matrices may not.
            with suppress(*[SingularPointError, MissingSideError] * bool(plot)):
                files[records.EVOLUTION], shown = _evolution(
                    solution, [start, *via, end], digits, side
                )
                numbers = [] if plot else shown
        elif end is not None:
            files[records.VALUES], numbers = _values(solution, [*via, end], digits, side, masters)
    solution._write(output, files)
    click.echo(solution.summary() if symbolic or given else "Solved.")
    if symbolic and not terms and solution._is_long:
        click.echo(
            "  terms     left to FORM and Mathematica, as a recursion; --terms writes them all"
        )
    for line in numbers:
        click.echo(f"  {line}")
    written = [f"{', '.join(files)} in {output}"] * bool(files) + [plot] * bool(plot)
    click.echo(f"  written   {', and '.join(map(str, written))}")
    return 0


def _evolution(
    solution: Solution, path: Sequence[str], digits: int, side: str | None
) -> tuple[str, list[str]]:
    """The file, and the lines to print."""
    orders, start, end = solution._evolution(path, digits)
    details: dict[str, Any] = {"path": path, "side": side}
    entries = [
        f"U[{i},{j}]  eps^{k}  {records.number_text(x, digits)}"
        for k, u in enumerate(orders[1:], 1)
        for i, row in enumerate(u.tolist(), 1)
        for j, x in enumerate(row, 1)
        if not x.contains(0)
    ]
    if len(entries) > _MOST_ENTRIES:
        entries[_MOST_ENTRIES:] = [f"and {len(entries) - _MOST_ENTRIES} more entries"]
    lines = ["g(to) = U g(from), where U is 1 at eps^0", *entries]
    if _has_sheets(solution, path):
        details["sheet"] = [records.coordinates_record(at, digits) for at in (start, end)]
        lines[:0] = [_sheet_line("from", start), _sheet_line("to", end)]
    return records.evolution_text(orders, digits, **details), lines


def _values(
    solution: Solution, path: Sequence[str], digits: int, side: str | None, masters: Sequence[str]
) -> tuple[str, list[str]]:
    """The file, and the lines to print."""
    shown = solution._shown(masters)
    values, sheet = solution._sample(path, digits, "f", shown)
    details: dict[str, Any] = {"point": path[-1], **({"via": path[:-1]} if path[:-1] else {})}
    details["side"], width = side, max(map(len, shown))
    lines = [
        f"{name:<{width}}  eps^{k:<2}  {records.number_text(x, digits)}"
        for name, i in shown.items()
        for k, x in (values["f"][i] or {solution._last["f"][i]: acb(0)}).items()
    ]
    if solution._report.masters:
        details["masters"] = solution._names.originals
    if _has_sheets(solution, path) and sheet:
        details["sheet"] = records.coordinates_record(sheet, digits)
        lines.insert(0, _sheet_line("at", sheet))
    return records.values_text(values, digits, **details), lines


def _has_sheets(solution: Solution, path: Sequence[str]) -> bool:
    return bool(
        solution._periods or solution._frame.ring.radicals or solution._path(path, True).covering
    )


def _sheet_line(label: str, coordinates: Mapping[str, acb]) -> str:
    values = (
        f"{name} = {records.number_text(x, _SHEET_DIGITS)}" for name, x in coordinates.items()
    )
    return f"{label:<9} {', '.join(values)}"
