"""``canonica-cas apart``."""

from __future__ import annotations

import sys
from typing import Any

import click

from canonica_cas.algebra.printing import text
from canonica_cas.api.partial_fractions import leinartas_terms, read_function
from canonica_cas.cli.shared_options import limit_option, variables_option
from canonica_cas.readers.syntax.source import Source
from canonica_cas.runtime.limits import deadline
from canonica_cas.runtime.options import Options


@click.command("apart")
@click.argument("function")
@variables_option(" [default: every symbol but eps]")
@click.option("--singular", metavar="PATH", help="The Singular to run.")
@limit_option
def command(function: str, **keywords: Any) -> int:
    """Split a rational function into Leinartas partial fractions.

    FUNCTION is an expression, or - for standard input. The sum is printed a term to a line.
    Put -- before a function that starts with a minus sign.
    """
    options = Options(**keywords)
    source = Source("the function", sys.stdin.read() if function == "-" else function)
    with deadline(options.limits):
        pairs = leinartas_terms(read_function(source, options), options)
        terms = " +\n".join(text(weight * fraction) for weight, fraction in pairs)
    click.echo(terms or "0")
    return 0
