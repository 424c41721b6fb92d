"""The options of the ansatz method."""

from __future__ import annotations

from collections.abc import Callable

import click

from canonica_cas.cli.shared_options import Command, group_of
from canonica_cas.runtime.options import Options


def _count(name: str, text: str) -> Callable[[Command], Command]:
    return click.option(
        "--" + name.replace("_", "-"),
        type=click.IntRange(min=0),
        default=getattr(Options, name),
        show_default=True,
        metavar="N",
        help=text,
    )


ansatz_options = group_of(
    click.option(
        "--boundaries",
        metavar="RANGES",
        help="The sectors, as in 1,2,3-4.  [default: the finest that the system allows]",
    ),
    click.option(
        "--ansatz",
        metavar="FUNCTIONS",
        help="The ansatz for the diagonal blocks, as in '1, x, 1/x', or a file with such a list.",
    ),
    _count("t_delta_numerator_degree", "Higher numerators in the ansatz for diagonal blocks."),
    _count("t_delta_denominator_degree", "Higher poles in the ansatz for diagonal blocks."),
    _count("d_delta_numerator_degree", "Higher numerators in the ansatz for off-diagonal blocks."),
    _count("ansatz_growth", "How often an ansatz that is too small grows."),
)
