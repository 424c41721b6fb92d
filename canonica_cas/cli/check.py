"""``canonica-cas check``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click

from canonica_cas.api.pipeline import Run
from canonica_cas.cli.shared_options import (
    engine_options,
    input_options,
    option_for,
    substitute_option,
)
from canonica_cas.readers.reading import read_matrix
from canonica_cas.runtime.options import ALGEBRAS, Options
from canonica_cas.runtime.workers import available_cores


@click.command("check")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.argument("transformation", metavar="T")
@input_options
@substitute_option("T is in these new variables.")
@click.option("-o", "--output", metavar="DIR", help="Write the result as transform does.")
@option_for("algebra", click.Choice(ALGEBRAS), "Who certifies.")
@engine_options
def command(inputs: Sequence[str], transformation: str, output: str | None, **options: Any) -> int:
    """Certify that f = T g takes INPUT to canonical form.

    \b
    Exit status: 0 it does     1 it does not, or an engine failed     2 bad input
    """
    with Run(Options(jobs=available_cores(), **options)) as run:
        system = run.read(inputs)
        if change := run.given_change(system):
            system = change.applied_to(system)
        result = run.check(system, read_matrix(transformation, system, run.options))
        if output is not None:
            result.write(output)
    click.echo(result.summary())
    return 0
