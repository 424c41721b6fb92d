"""``canonica-cas inspect``."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from canonica_cas.api.inspection import Inspection, block_pattern, inspect, with_geometries
from canonica_cas.api.pipeline import Run
from canonica_cas.backends.rendering import render
from canonica_cas.cli.shared_options import engine_options, input_options, substitute_option
from canonica_cas.equations.integrability import require_integrable
from canonica_cas.runtime.files import replace_files
from canonica_cas.runtime.options import Options

_MARKS = {"zero": ".", "coupling": "o", "block": "#", "obstacle": "!"}
_NO_OBSTACLE = "No obstacle in the diagonal blocks."
_WIDEST_PLACE = 44
_WIDEST_SPACED_PATTERN = 45


@click.command("inspect")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@input_options
@substitute_option("Change variables first.")
@click.option("--roots", is_flag=True, help="Square roots are no obstacle.")
@click.option(
    "--periods", is_flag=True, help="Nor are periods; print the geometry of their sectors."
)
@click.option("--svg", metavar="FILE", help="Draw the block structure here too.")
@engine_options
def command(inputs: tuple[str, ...], svg: str | None, **options: Any) -> int:
    """Show the sectors, singular places, exponents and obstacles of a system.

    A place is a singularity: the zeros of an irreducible polynomial, or infinity. Solutions behave
    there like the distance to the power of an exponent.

    The exit status is 0 whether or not there are obstacles.
    """
    with Run(Options(**options)) as run:
        system = run.read(inputs)
        require_integrable(system)
        change = run.given_change(system)
        system = change.applied_to(system) if change else system
        found = inspect(system, roots=run.options.roots)
        if run.options.periods:
            found = with_geometries(found, run.block_geometry)
    masters, kinds = block_pattern(found)
    click.echo("\n".join([*_table(found), *found.notes]))
    click.echo("\nBlock structure (# sector, ! sector with an obstacle, o coupling):")
    gap = " " if len(masters) <= _WIDEST_SPACED_PATTERN else ""
    for master, row in zip(masters, kinds, strict=True):
        click.echo(f"{master + 1:>5}  {gap.join(_MARKS[kind] for kind in row)}")
    for report in found.sectors:
        click.echo("".join(f"\n{line}" for line in report.geometry), nl=bool(report.geometry))
    obstacles = [str(report.obstacle) for report in found.sectors if report.obstacle]
    click.echo("\n".join(["", *(obstacles + found.advice or [_NO_OBSTACLE])]))
    if svg is not None:
        picture = render("blocks.svg.j2", masters=masters, kinds=kinds)
        replace_files(Path(svg).parent, {Path(svg).name: picture})
    return 0


def _table(found: Inspection) -> Iterator[str]:
    system = found.system
    parameters = f"; parameters {', '.join(system.parameters)}" if system.parameters else ""
    yield (
        f"{system.size} masters in {len(found.sectors)} sectors; variables "
        f"{', '.join(system.variables)}; regulator {system.regulator}{parameters}\n"
    )
    rows = [("masters", "place", "pole", "exponents")]
    for report in found.sectors:
        cells = [(_shortened(p.locus), str(p.pole_order), p.exponents) for p in report.places]
        label = ",".join(map(str, report.sector.numbers))
        rows += ((label * (not k), *cell) for k, cell in enumerate(cells or [("none", "", "")]))
    widths = [max(len(row[k]) for row in rows) for k in range(3)] + [0]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _shortened(locus: str) -> str:
    return locus if len(locus) <= _WIDEST_PLACE else locus[: _WIDEST_PLACE - 8] + " ... = 0"
