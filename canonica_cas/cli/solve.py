"""``canonica-cas solve``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from canonica_cas.cli.shared_options import limit_option
from canonica_cas.readers.syntax.source import Source
from canonica_cas.runtime.files import require_spared, require_writable
from canonica_cas.runtime.limits import deadline
from canonica_cas.solution.api import checked_digits, solve
from canonica_cas.solution.iterated.expansion import FUNCTIONS
from canonica_cas.solution.writers import files as writing
from canonica_cas.solution.writers import records


@click.command("solve")
@click.argument("folder", metavar="DIR")
@click.option("--order", type=int, required=True, help="The last power of eps in g.")
@click.option("--original", is_flag=True, help="Count the order in the original masters f = T g.")
@click.option("-o", "--output", default="solution", show_default=True, metavar="OUT")
@click.option(
    "-c",
    "--condition",
    "conditions",
    multiple=True,
    metavar="TEXT",
    help="A boundary condition, as 'f[1] = Gamma[1 + eps] at x=1' or 'regular at 1 + x'.",
)
@click.option("--boundary", metavar="FILE", help="A file with one condition on each line.")
@click.option("--base", metavar="POINT", help="Where the integrals start.  [default: the origin]")
@click.option(
    "--functions",
    type=click.Choice(FUNCTIONS),
    help="What to expand in.  [default: auto; with --to, no expansion]",
)
@click.option("--from", "start", metavar="POINT", help="Evolve from here, as x=1/2,y=1/3.")
@click.option("--via", multiple=True, metavar="POINT", help="A corner of the path; repeat it.")
@click.option("--to", "end", metavar="POINT", help="Evolve to here; alone, evaluate the masters.")
@click.option("--digits", type=click.IntRange(min=1), default=30, show_default=True)
@click.option("--side", metavar="SIDE", help="How to pass singularities: +i0, -i0 or x+i0,y-i0.")
@click.option("--plot", metavar="FILE", help="Draw the masters between --from and --to.")
@click.option("--master", "masters", type=int, multiple=True, help="Draw only this; repeat it.")
@click.option("--form", metavar="PATH", help="The FORM to run.")
@limit_option
def command(
    folder: str,
    output: str,
    conditions: tuple[str, ...],
    boundary: str | None,
    functions: str | None,
    start: str | None,
    via: tuple[str, ...],
    end: str | None,
    digits: int,
    plot: str | None,
    masters: tuple[int, ...],
    **options: Any,
) -> int:
    """Solve a canonical system in iterated integrals, or in numbers.

    DIR is a result of transform.
    """
    if start is not None and end is None:
        raise click.UsageError("--from needs --to")
    if (via or plot) and start is None:
        raise click.UsageError("--via and --plot need --from and --to")
    if via and plot:
        raise click.UsageError("--plot draws a straight line, without --via")
    if masters and not plot:
        raise click.UsageError("--master needs --plot")
    checked_digits(digits, options["limits"])
    lines = Source.read(boundary).whole().text.splitlines() if boundary else []
    require_writable(output)
    names = [writing.FORM, writing.MATHEMATICA, writing.GINAC, records.EVOLUTION, records.VALUES]
    require_spared([boundary] if boundary else [], [Path(output, name) for name in names])
    given = [*filter(str.strip, lines), *conditions]
    with deadline(options["limits"]):
        solution = solve(folder, conditions=given, functions=functions or "auto", **options)

        symbolic, side = end is None or functions is not None, options["side"]
        files = solution._expansion.files() if symbolic else {}
        if start is not None and end is not None:
            path = [start, *via, end]
            orders = solution.evolution(*path, digits=digits)
            files[records.EVOLUTION] = records.evolution_text(orders, digits, path=path, side=side)
            if plot:
                solution.plot(start, end, plot, masters=masters)
        elif end is not None:
            values = solution._values(end, digits)
            files[records.VALUES] = records.values_text(values, digits, point=end, side=side)
    solution._write(output, files)
    click.echo(solution.summary() if symbolic or given else "Solved.")
    click.echo(f"  written   {', '.join(files)} in {output}" + (f", and {plot}" if plot else ""))
    return 0
