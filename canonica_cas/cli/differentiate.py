"""``canonica-cas differentiate``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from canonica_cas.backends.scripts import kept_scripts
from canonica_cas.cli.shared_options import engine_options, limit_option
from canonica_cas.family.derivatives import differentiate
from canonica_cas.runtime.files import require_writable


@click.command("differentiate")
@click.argument("family", metavar="FAMILY")
@click.option("--masters", metavar="FILE", help="The list of masters, unless FAMILY has it.")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for the files.")
@click.option("--keep-scripts", is_flag=True, help="Leave FORM's script in DIR/scripts.")
@limit_option
@engine_options
def command(
    family: str, masters: str | None, output: str, keep_scripts: bool, **options: Any
) -> int:
    """Differentiate the masters of an integral family, and list what must be reduced.

    FAMILY is a folder with Kira's integralfamilies.yaml and kinematics.yaml, or a JSON file.
    Run 'kira jobs.yaml' in DIR, and give its table to assemble with DIR/derivatives.m.
    """
    require_writable(output)
    with kept_scripts(Path(output, "scripts"), keep_scripts) as scripts:
        found = differentiate(family, masters, keep_scripts=scripts, **options)
        found.write(output)
    click.echo(f"{len(found.masters)} masters in {', '.join(found.variables)}, written to {output}")
    click.echo(f"  {len(found.integrals)} integrals to reduce")
    return 0
