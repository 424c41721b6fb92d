"""Options that several commands share. Their names are those of ``Options``."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

import click

Command = Callable[..., Any]


def group_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(function: Command) -> Command:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _set_verbosity(ctx: click.Context, parameter: click.Parameter, count: int) -> None:
    if count:
        logging.basicConfig(format="%(relativeCreated)7d ms  %(message)s")
        logging.getLogger("canonica_cas").setLevel(logging.INFO if count == 1 else logging.DEBUG)


input_options = group_of(
    click.option(
        "-x",
        "--variable",
        "variables",
        multiple=True,
        metavar="NAME",
        help="The variables, in the order of the matrices; repeat it or use commas.",
    ),
    click.option(
        "-e",
        "--regulator",
        metavar="NAME",
        help=r"The regulator, unless it is eps, ep, \[Epsilon], or d = 4 - 2 eps.",
    ),
)

engine_options = group_of(
    click.option("--form", metavar="PATH", help="The FORM to run, or 'none'."),
    click.option("--singular", metavar="PATH", help="The Singular to run, or 'none'."),
    click.option(
        "-v",
        "--verbose",
        count=True,
        expose_value=False,
        callback=_set_verbosity,
        help="Log the stages; twice for every sector.",
    ),
)
