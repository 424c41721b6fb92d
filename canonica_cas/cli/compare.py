"""``canonica-cas compare``."""

from __future__ import annotations

from typing import Any

import click

from canonica_cas.api.comparison import constant_between
from canonica_cas.cli.shared_options import engine_options, input_options
from canonica_cas.errors import ImpossibleError
from canonica_cas.results.writers.mathematica import matrix_text
from canonica_cas.runtime.options import Options


@click.command("compare")
@click.argument("first")
@click.argument("second")
@input_options
@engine_options
def command(first: str, second: str, **options: Any) -> int:
    """Find the constant matrix between two canonical forms.

    FIRST and SECOND are result folders, or files with a canonical form. Prints C with
    C^-1 FIRST C = SECOND.

    \b
    Exit status: 0 found     2 bad input     3 there is none
    """
    found, _ = constant_between(first, second, Options(**options))
    if found is None:
        click.echo("No constant matrix takes one form to the other.")
        return ImpossibleError.exit_status
    click.echo(matrix_text(found))
    return 0
