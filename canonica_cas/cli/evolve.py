"""``canonica-cas evolve``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from canonica_cas.cli.shared_options import (
    condition_options,
    conditions_from,
    input_options,
    verbose_option,
    worker_options,
)
from canonica_cas.runtime.files import require_spared, require_writable
from canonica_cas.solution.general.api import evolve
from canonica_cas.solution.general.evolution import FILES


@click.command("evolve")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@input_options
@click.option("--from", "start", required=True, metavar="POINT", help="The start, as s=-1,t=-1/3.")
@click.option("--via", multiple=True, metavar="POINT", help="A corner of the path; repeat it.")
@click.option("--to", "end", metavar="POINT", help="The end.")
@click.option("--points", metavar="FILE", help="A CSV file with many ends, in place of --to.")
@click.option("--eps", metavar="NUMBER", help="A value for the regulator.")
@click.option("--order", type=int, help="The last power of eps, in place of --eps.")
@condition_options(
    "A master at the start, as 'f[1] = Gamma[1 + eps]', 'f[2] ~ (-s)^-eps' or "
    "'f[3] regular at s=0'."
)
@click.option("--side", metavar="SIDE", help="How to pass singularities: +i0, -i0 or x+i0,y-i0.")
@click.option("--digits", type=click.IntRange(min=1), default=30, show_default=True)
@click.option("-o", "--output", default="evolution", show_default=True, metavar="OUT")
@worker_options
@verbose_option
def command(
    inputs: tuple[str, ...],
    start: str,
    end: str | None,
    points: str | None,
    conditions: tuple[str, ...],
    boundary: str | None,
    output: str,
    **options: Any,
) -> int:
    """Solve any system in numbers, with proved bounds.

    INPUT is what transform reads. With conditions the result is the masters at the end, and
    without them the matrix U with f(to) = U f(from).
    """
    if (end is None) == (points is None):
        raise click.UsageError("give either --to or --points")
    require_writable(output)
    read = [*inputs, *filter(None, [points, boundary, options["masters"]])]
    require_spared(read, [Path(output, name) for name in FILES])
    given = conditions_from(boundary, conditions)
    if boundary and not given:
        raise click.UsageError(f"{boundary} holds no condition")
    ends = Path(points) if points is not None else end or ""
    evolution = evolve(inputs, start, ends, conditions=given, progress=True, **options)
    evolution.write(output)
    click.echo(f"{evolution.summary()}\n  written   {evolution._file} in {output}")
    return 0
