"""Equations that each give one derivative of one master, as a combination of integrals."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Content, Entry, Part, Table, has_logarithm
from canonica_cas.readers.syntax.integrals import INDICES, INTEGRAL, WORD, key_of, parts_of, written
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Span
from canonica_cas.readers.syntax.words import ARITIES, NAME, spelled

# Most inputs have no equations, so these are compiled when first used.
_NESTED = (
    rf"({WORD})[(\[](?P<master>{WORD}{INDICES})(?:,(?P<variable>{NAME}))?[)\]]",
    rf"({WORD})[(\[](?P<variable>{NAME}),(?P<master>{WORD}{INDICES})[)\]]",
    rf"(D)[(\[](?P<master>{WORD}),(?P<variable>{NAME})[)\]]",
)
_NUMBERED = lazy_pattern(r"(.*[^0-9])([0-9]{1,9})")
_EXAMPLES = "D(f(1),x), df(x,1), dx(1) or dx1"


class Equation(NamedTuple):
    left: Span
    right: Span


class _Derivative(NamedTuple):
    """A left side. Those of one ``group`` make one matrix."""

    group: str
    variable: str | None
    master: str | None
    indices: list[str]


def integrals_in(spans: Sequence[Span]) -> list[str]:
    """Integrals that can be nothing else: ``s[1,2]`` may be a symbol, ``s(2)`` a product."""
    found = ((match, span) for span in spans for match in INTEGRAL.finditer(span.text))
    return list(dict.fromkeys(written(m[0]) for m, span in found if not _may_be_plain(m, span)))


def _may_be_plain(match: re.Match[str], span: Span) -> bool:
    if match[1] in ARITIES or has_logarithm(match[0]):
        return True
    return span.source.juxtaposition if match[0].endswith(")") else not {"-", "{"} & {*match[0]}


def rows_of(equations: Sequence[Equation], masters: Sequence[str]) -> Content:
    """A table of whole rows per variable. Without ``masters``, the left sides give them."""
    lefts = [_derivative(equation.left) for equation in equations]
    masters = masters or _masters(equations, lefts)
    positions = {key_of(master): i for i, master in enumerate(masters)}
    by_indices: dict[str, list[int]] = {}
    for i, master in enumerate(masters):
        by_indices.setdefault(",".join(parts_of(master)[1]), []).append(i)
    heads = {parts_of(master)[0] for master in masters}
    groups: dict[tuple[str, str | None], dict[int, Entry]] = {}
    for (span, right), left in zip(equations, lefts, strict=True):
        if not left.master and left.group in heads:
            raise span.error(
                f"{left.group} stands on both sides, so this is no derivative; "
                "put its value in, or give it to 'assemble' as a table"
            )
        if left.master:
            row = positions.get(key_of(left.master))
        elif len(rows := by_indices.get(",".join(left.indices), [])) == 1:
            row = rows[0]
        else:
            number = int(left.indices[0]) if len(left.indices) == 1 else 0
            row = number - 1 if 0 < number <= len(masters) else None
        if row is None:
            raise span.error(f"{span.text.strip()} is not the derivative of one of the masters")
        entries = groups.setdefault((left.group, left.variable), {})
        if row in entries:
            raise span.error(f"a second equation for this derivative of {masters[row]}")
        entries[row] = Entry(row, None, right)
    tables = []
    for (group, variable), entries in groups.items():
        origin = next(iter(entries.values())).span
        if lacking := [master for i, master in enumerate(masters) if i not in entries]:
            raise origin.error(f"there is no equation for {lacking[0]} in {variable or group}")
        tables.append(Table(origin, len(masters), [Part(list(entries.values()))], variable))
    return Content(tables, masters)


def is_derivative(span: Span) -> bool:
    """Whether ``rows_of`` takes it for a left side."""
    try:
        return bool(_derivative(span))
    except InputError:
        return False


def _derivative(span: Span) -> _Derivative:
    text = "" if re.search(r"\w\s+\w", span.text) else span.compact
    for pattern in _NESTED:
        if match := re.fullmatch(pattern, text):
            variable = match["variable"] and spelled(match["variable"])
            return _Derivative("" if variable else match[1], variable, written(match["master"]), [])
    if INTEGRAL.fullmatch(text):
        head, arguments = parts_of(text)
        names = [argument for argument in arguments if argument[0].isalpha()]
        if len(names) <= 1 and len(names) < len(arguments):
            indices = [argument for argument in arguments if argument not in names]
            return _Derivative(head, names[0] if names else None, None, indices)
    elif match := _NUMBERED.fullmatch(text):
        return _Derivative(match[1], None, None, [str(int(match[2]))])
    raise span.error(f"cannot tell whose derivative this is; write it like {_EXAMPLES}")


def _masters(equations: Sequence[Equation], lefts: Sequence[_Derivative]) -> list[str]:
    if all(left.master for left in lefts):
        return list(dict.fromkeys(str(left.master) for left in lefts))
    used = [parts_of(integral) for integral in integrals_in([right for _, right in equations])]
    shapes = {(head, len(arguments)) for head, arguments in used}
    if len(shapes) != 1 or any(len(left.indices) != len(used[0][1]) for left in lefts):
        raise equations[0].left.error("cannot tell the masters' order; list them with --masters")
    indices = list(dict.fromkeys(tuple(left.indices) for left in lefts))
    if len(indices[0]) == 1:
        indices.sort(key=lambda index: int(index[0]))
    return [f"{used[0][0]}[{','.join(index)}]" for index in indices]
