"""``canonica-cas transform``."""

from __future__ import annotations

from typing import Any

import click

from canonica_cas.cli.ansatz_options import ansatz_options
from canonica_cas.cli.shared_options import engine_options, input_options
from canonica_cas.errors import VerdictError
from canonica_cas.options import ALGEBRAS, BLOCK_PATHS, METHODS, Options
from canonica_cas.pipeline import Run
from canonica_cas.result import write_verdict
from canonica_cas.workers import available_cores


@click.command("transform")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@input_options
@click.option("-o", "--output", default="canonical", show_default=True, metavar="DIR")
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option(
    "--algebra",
    type=click.Choice(ALGEBRAS),
    default="auto",
    show_default=True,
    help="Who does the whole-matrix work and the certificate.",
)
@click.option(
    "--blocks",
    type=click.Choice(BLOCK_PATHS),
    default="auto",
    show_default=True,
    help="The direct method's path for diagonal blocks.",
)
@click.option(
    "--substitute",
    multiple=True,
    metavar="NAME=EXPRESSION",
    help="Change variables first, as in 'x=(1-u)^2/u'; repeat it or use commas.",
)
@click.option("--rationalize", is_flag=True, help="Change variables until no root is missing.")
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    default=available_cores,
    help="Local workers.  [default: every core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
@click.option(
    "--checkpoints",
    metavar="DIR",
    help="Keep every finished sector here.  [default: slow ones, in the output until it is done]",
)
@click.option("--seed", type=int, default=0, show_default=True, help="For the random choices.")
@click.option("--profile", is_flag=True, help="Print the time by stage and by sector.")
@ansatz_options
@engine_options
def command(inputs: tuple[str, ...], output: str, profile: bool, **options: Any) -> int:
    """Find and certify a transformation to canonical form.

    INPUT is one file with a matrix or a list of matrices, or one file per variable.

    \b
    Exit status: 0 found and certified     1 an engine failed     2 bad input
                 3 proved impossible       4 undecided
    """
    with Run(Options(progress=True, **options), scratch=output) as run:
        try:
            result = run.transform(run.read(inputs))
        except VerdictError as verdict:
            write_verdict(verdict, output)
            click.echo(str(verdict), err=True)
            click.echo(f"No canonical form: {verdict.status}.")
            return verdict.exit_status
        with run.progress.stage("writing"):
            result.write(output)
        run.forget_checkpoints()
    click.echo(result.summary())
    click.echo(f"  time      {run.progress.seconds:.2f} s\n  written   {output}")
    if profile:
        click.echo(run.progress.table(), err=True)
    return 0
