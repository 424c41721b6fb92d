"""Options that several commands share. Their names are those of ``Options``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

import click

from canonica_cas.readers.dialects.recognition import FORMATS
from canonica_cas.readers.syntax.source import Source
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import Options
from canonica_cas.runtime.workers import available_cores

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def option_for(name: str, values: Any, text: str | None = None, **more: Any) -> Decorator:
    """The flag for a field of ``Options``, with that field's default."""
    flag, default = "--" + name.replace("_", "-"), getattr(Options, name)
    return click.option(flag, type=values, default=default, show_default=True, help=text, **more)


def variables_option(text: str) -> Decorator:
    text = f"The variables; repeat it or use commas. {text}"
    return click.option("-x", "--variable", "variables", multiple=True, metavar="NAME", help=text)


def substitute_option(text: str) -> Decorator:
    return click.option("--substitute", multiple=True, metavar="NAME=EXPRESSION", help=text)


def condition_options(text: str) -> Decorator:
    """``conditions_from`` joins the values of these two."""
    return group_of(
        click.option("-c", "--condition", "conditions", multiple=True, metavar="TEXT", help=text),
        click.option("--boundary", metavar="FILE", help="A file with one condition on each line."),
    )


def conditions_from(boundary: str | None, conditions: Sequence[str]) -> list[str]:
    lines = Source.read(boundary).whole().text.splitlines() if boundary else []
    return [*filter(str.strip, lines), *conditions]


def group_of(*decorators: Decorator) -> Decorator:
    """Several flags as one decorator, in the order that ``--help`` shows."""

    def decorate(function: Command) -> Command:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _set_verbosity(ctx: click.Context, parameter: click.Parameter, count: int) -> None:
    if count:
        import logging

        logging.basicConfig(format="%(relativeCreated)7d ms  %(message)s")
        logging.getLogger("canonica_cas").setLevel(logging.INFO if count == 1 else logging.DEBUG)


_LIMITS = {limit.name: int if limit.type == "int" else float for limit in fields(Limits)}


def _limits(ctx: click.Context, parameter: click.Parameter, items: tuple[str, ...]) -> Limits:
    values: dict[str, Any] = {}
    for item in items:
        name, _, value = item.partition("=")
        name = name.replace("-", "_")
        try:
            values[name] = _LIMITS[name](value)
        except (KeyError, ValueError):
            expected = f"NAME=NUMBER with one of {', '.join(_LIMITS)}"
            raise click.BadParameter(f"expected {expected}, not {item!r}") from None
    return Limits(**values)


limit_option = click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="NAME=NUMBER",
    callback=_limits,
    help=f"Change a limit: {', '.join(_LIMITS)}.",
)

symbol_options = group_of(
    variables_option("Their order is that of the matrices."),
    click.option(
        "-e",
        "--regulator",
        metavar="NAME",
        help="The regulator, unless it has a usual name such as eps, or is d = 4 - 2 eps; "
        "or the dimension, as in 'D=3-2*eps'.",
    ),
    limit_option,
)

input_options = group_of(
    symbol_options,
    click.option("--format", type=click.Choice(FORMATS), help="The input's, if not recognised."),
    click.option(
        "--matrix",
        multiple=True,
        metavar="NAME",
        help="Of several matrices in a file, the system's: by name, key or number.",
    ),
    click.option("--masters", metavar="FILE", help="The masters' names, in the order of the rows."),
)

worker_options = group_of(
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(min=1),
        default=available_cores,
        help="Local workers.  [default: every core]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler."),
)

verbose_option = click.option(
    "-v",
    "--verbose",
    count=True,
    expose_value=False,
    callback=_set_verbosity,
    help="Log the stages; twice for every sector.",
)

engine_options = group_of(
    click.option("--form", metavar="PATH", help="The FORM to run, or 'none'."),
    click.option("--singular", metavar="PATH", help="The Singular to run, or 'none'."),
    verbose_option,
)
