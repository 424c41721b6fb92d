"""``canonica-cas transform``."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from canonica_cas.api.pipeline import Run
from canonica_cas.backends.scripts import kept_scripts
from canonica_cas.cli.ansatz_options import ansatz_options
from canonica_cas.cli.shared_options import (
    engine_options,
    input_options,
    option_for,
    substitute_option,
    worker_options,
)
from canonica_cas.errors import VerdictError
from canonica_cas.results import folder as result_folder
from canonica_cas.results.provenance import run_record, system_record
from canonica_cas.results.result import covered_masters, write_verdict
from canonica_cas.results.writers.form_include import check_prefix
from canonica_cas.runtime.files import require_spared, require_writable
from canonica_cas.runtime.limits import within_time
from canonica_cas.runtime.options import ALGEBRAS, BLOCK_PATHS, METHODS, Options


@click.command("transform")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@input_options
@click.option("-o", "--output", default="canonical", show_default=True, metavar="DIR")
@click.option("--prefix", default="", help="Begins the names that canonical.inc declares.")
@click.option(
    "--export",
    type=click.Choice(list(result_folder.EXPORTS)),
    multiple=True,
    help="Also write the result in this form; repeat it for several.",
)
@click.option("--keep-scripts", is_flag=True, help="Leave the engines' scripts in DIR/scripts.")
@option_for("method", click.Choice(METHODS))
@option_for("algebra", click.Choice(ALGEBRAS), "Who does whole-matrix work and the certificate.")
@option_for("blocks", click.Choice(BLOCK_PATHS), "The direct method's path for diagonal blocks.")
@substitute_option("Change variables first, as in 'x=(1-u)^2/u'; repeat it or use commas.")
@click.option("--roots", is_flag=True, help="Let T hold square roots of polynomials.")
@click.option("--periods", is_flag=True, help="Let T hold periods of elliptic and K3 sectors too.")
@click.option("--rationalize", is_flag=True, help="Change variables until no root is missing.")
@click.option("--uniform", is_flag=True, help="Choose a sparse basis with no stray factor in eps.")
@click.option(
    "--keep",
    multiple=True,
    metavar="MASTER",
    help="Make this master, by number or name, canonical up to a factor. Implies --uniform.",
)
@worker_options
@click.option(
    "--checkpoints",
    metavar="DIR",
    help="Keep every finished sector here.  [default: slow ones, in the output until it is done]",
)
@option_for("seed", int, "For the random choices.")
@click.option("--profile", is_flag=True, help="Print the time by stage and by sector.")
@ansatz_options
@engine_options
def command(
    inputs: tuple[str, ...],
    output: str,
    prefix: str,
    export: tuple[str, ...],
    keep_scripts: bool,
    profile: bool,
    **options: Any,
) -> int:
    """Find and certify a transformation to canonical form.

    INPUT is one file with a matrix or a list of matrices, one file per variable, a folder of
    LINE's or DiffExp's, or - for standard input.

    \b
    Exit status: 0 found and certified     1 an engine failed     2 bad input
                 3 proved impossible       4 undecided
    """
    check_prefix(prefix)
    require_writable(output)
    require_spared(inputs, result_folder.paths_in(output))
    with kept_scripts(Path(output, "scripts"), keep_scripts) as scripts:
        run = Run(Options(progress=True, keep_scripts=scripts, **options), scratch=output)
        work = partial(_transform, run, inputs, output, prefix, export)
        try:
            # The verdict of a time limit is written here, so the work needs a child of its own.
            summary, times = within_time(run.options.limits, work, run.options.scheduler)
        except VerdictError as verdict:
            write_verdict(verdict, output, prefix=prefix, export=export)
            _explain(verdict, output)
            return verdict.exit_status
    run.forget_checkpoints()
    click.echo(summary)
    click.echo(f"  time      {run.progress.seconds:.2f} s\n  written   {output}")
    if profile:
        click.echo(times, err=True)
    return 0


def _transform(
    run: Run, inputs: Sequence[str], output: str, prefix: str, export: Sequence[str]
) -> tuple[str, str]:
    """Write the result, and give its summary and the table of times."""
    details: dict[str, Any] = {}
    run.prepare = lambda result: result._contents(prefix, export)
    try:
        with run:
            system = run.read(inputs)
            details = system_record(system) | run_record(system, run.options)
            run.clock.describe(details)
            result = run.transform(system)
    except VerdictError as verdict:
        verdict.details = verdict.details or details
        raise
    with run.progress.stage("writing"):
        result.write(output, prefix=prefix, export=export)
    return result.summary(), run.progress.table()


def _explain(verdict: VerdictError, output: str) -> None:
    """Print the reasons and the advice to standard error, and the status to standard output."""
    lines = [str(verdict), *verdict.details.get("advice", [])]
    if verdict.partial is not None:
        masters = ", ".join(map(str, covered_masters(verdict.partial)))
        files = Path(output, result_folder.PARTIAL)
        lines.append(f"A certified partial result covers masters {masters}: {files}*")
    click.echo("\n".join(lines), err=True)
    click.echo(f"No canonical form: {verdict.status}.")
    if parameters := verdict.details.get("parameters"):
        click.echo(f"  free      {', '.join(parameters)}")
