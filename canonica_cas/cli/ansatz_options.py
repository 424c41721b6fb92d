"""The options of the ansatz method."""

from __future__ import annotations

import click

from canonica_cas.cli.shared_options import Decorator, group_of, option_for


def _count(name: str, text: str) -> Decorator:
    return option_for(name, click.IntRange(min=0), text, metavar="N")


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
