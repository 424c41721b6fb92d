"""``canonica-cas assemble``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from canonica_cas.backends.scripts import kept_scripts
from canonica_cas.cli.shared_options import engine_options, symbol_options
from canonica_cas.family.assembly import assemble
from canonica_cas.results.writers.mathematica import system_text
from canonica_cas.runtime.files import replace_files, require_spared, require_writable


@click.command("assemble")
@click.argument("derivatives", nargs=-1, required=True, metavar="DERIVATIVES...")
@click.option("--masters", required=True, metavar="FILE", help="The list of masters.")
@click.option(
    "--table",
    "tables",
    required=True,
    multiple=True,
    metavar="FILE",
    help="A reduction table from Kira or FIRE; repeat it for several.",
)
@click.option("-o", "--output", default="-", metavar="FILE", help="[default: standard output]")
@click.option(
    "--keep-scripts",
    is_flag=True,
    help="Leave the engines' scripts in system-scripts, for system.m.",
)
@symbol_options
@engine_options
def command(
    derivatives: tuple[str, ...],
    masters: str,
    tables: tuple[str, ...],
    output: str,
    keep_scripts: bool,
    **options: Any,
) -> int:
    """Build a system from the masters' derivatives and a reduction table.

    The output names its masters and variables, so transform needs no options for it.
    """
    path = Path(output)
    if output != "-":
        require_writable(path.parent)
        require_spared([*derivatives, masters, *tables], [path])
    stem = "assemble" if output == "-" else path.stem
    with kept_scripts(path.parent / f"{stem}-scripts", keep_scripts) as scripts:
        system = assemble(derivatives, masters, tables, keep_scripts=scripts, **options)
        if output == "-":
            click.echo(system_text(system), nl=False)
            return 0
        replace_files(path.parent, {path.name: system_text(system)})
    click.echo(f"{system.size} masters in {', '.join(system.variables)}, written to {output}")
    if system.parameters:
        click.echo(f"  free      {', '.join(system.parameters)}")
    return 0
