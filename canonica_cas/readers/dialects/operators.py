"""A scalar operator such as ``x*Dx^2 + Dx - eps``, as its companion system.

Maple's DEtools and Sage's ore_algebra write operators so. The masters are ``f``, ``Df``, ``D2f``,
and so on: the solution and its derivatives.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from canonica_cas.readers.content import Content, refuse_failures, unknown
from canonica_cas.readers.statements.derivatives import implicit_table
from canonica_cas.readers.statements.effects import begins_with_words
from canonica_cas.readers.statements.languages import MAPLE, MATHEMATICA
from canonica_cas.readers.statements.script import Script
from canonica_cas.readers.statements.splitting import statements
from canonica_cas.readers.statements.vocabulary import refuse_calls
from canonica_cas.readers.syntax.source import Piece, Source, Span

_COMMENT = re.compile(rf"(?P<kept>{MAPLE.string})|#.*|\(\*")
_DERIVATION = re.compile(
    r"(?<![\w$])D([a-z][a-z]?[0-9]*)(?![\w$])(?:\s*(?:\^|\*\*)\s*([0-9]{1,4}))?"
)
_END_OF_TERM = re.compile(r"\s*(?:[-+]|\Z)")
_EXAMPLE = "L := x*Dx^2 + Dx - eps;"


def read(source: Source, masters: Sequence[str] = (), picks: Sequence[str] = ()) -> Content:
    source = source.in_dialect(_COMMENT, juxtaposition=True)
    language = MAPLE if ":=" in source.clean else MATHEMATICA
    found = statements(source, language)
    numbers = [
        k
        for k, statement in enumerate(found)
        if _DERIVATION.search(language.without_strings(statement.value_shape))
        and not statement.lists
        and not begins_with_words(statement.value)
    ]
    if not numbers:
        if call := re.search(r"\b[Dd]iff\(", source.clean):
            cure = f"write the operator in powers of Dx, such as {_EXAMPLE}"
            raise source.error(call.start(), f"an equation with diff is not read; {cure}")
        raise source.whole().error(f"expected an operator in powers of Dx, such as {_EXAMPLE}")
    for k in numbers:
        found[k] = found[k].with_items([found[k].value])
    script = Script(source, found, language)
    script.require_picked(picks)
    chosen = [found[k] for k in numbers if not picks or found[k].name in picks]
    [value] = script.take([script.only(chosen or [found[k] for k in numbers])])
    operator = value.spans("an operator")[0].without_gaps()
    powers = list(_DERIVATION.finditer(operator.source.clean, operator.start, operator.end))
    if len({power[1] for power in powers}) != 1:
        raise operator.error("an operator must have derivatives in one variable")
    if not (order := max(int(power[2] or 1) for power in powers)):
        raise operator.error("this operator has no derivative")
    source.require_few_masters(order, value.origin.start)
    refuse_failures([operator])
    refuse_calls([operator])
    row = operator.replaced(_derivatives(operator, powers, order))
    table = implicit_table([row], [(k, k + 1) for k in range(order - 1)], powers[0][1])
    names = ["f", "Df", *(f"D{k}f" for k in range(2, order))][:order]
    return Content([replace(table, is_operator=True)], masters or names, assigned=script.assigned)


def _derivatives(operator: Span, powers: Sequence[re.Match[str]], order: int) -> Iterator[Piece]:
    source, start, end = operator
    for power in powers:
        # Programs differ on whether Dx*x is x*Dx or x*Dx + 1.
        before = source.clean[start : power.start()]
        is_last = _END_OF_TERM.match(source.clean, power.end(), end)
        if before.count("(") != before.count(")") or not is_last:
            cure = f"expand the operator, with each power of D{power[1]} last in its term"
            raise source.error(power.start(), f"this product is ambiguous; {cure}")
        k = int(power[2] or 1)
        yield Piece(unknown(k if k < order else 2 * order - 1), source.span(power))
