"""Mathematica's ``SparseArray``, as people write it and as it is saved, written out as lists."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import prod

from canonica_cas.readers.syntax.brackets import enclosed
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Span
from canonica_cas.runtime.limits import LimitError, Limits

_Position = tuple[int, ...]
_ARROW = lazy_pattern(r"[-:]>")
_HIGHEST_RANK = 3
_SMALL = 10_000


class _OtherFormError(Exception):
    """The array has patterns, bands or computed sizes, which only Mathematica can evaluate."""


def dense(arguments: Sequence[Span]) -> list[Span | str] | None:
    """The nested list for ``SparseArray[arguments]``, or None if it takes more than reading."""
    if len(arguments) == 1 and not _ARROW.search(arguments[0].text):
        return [arguments[0]]
    try:
        is_saved = len(arguments) == 4 and arguments[0].compact == "Automatic"
        if not is_saved and not 1 <= len(arguments) <= 3:
            raise _OtherFormError
        rules = list(_saved(arguments[3]) if is_saved else _rules(arguments[0]))
        if len(arguments) > 1 and arguments[1].compact != "Automatic":
            sizes = _integers(arguments[1])
        else:
            sizes = tuple(map(max, zip(*(position for position, _ in rules), strict=False)))
    except _OtherFormError:
        return None
    if not 0 < len(sizes) <= _HIGHEST_RANK or not all(sizes):
        return None
    source, start, _ = arguments[0]
    if prod(sizes) > (limits := source.limits or Limits()).masters ** 2 + _SMALL:
        raise source.error(start, str(LimitError(limits, "masters")))
    entries: dict[_Position, Span] = {}
    for position, value in rules:
        pairs = zip(position, sizes, strict=False)
        if len(position) != len(sizes) or not all(0 < index <= size for index, size in pairs):
            raise value.error(f"this entry lies outside a SparseArray of size {list(sizes)}")
        entries.setdefault(position, value)  # The first rule wins.
    default = arguments[2].text if len(arguments) > 2 else "0"
    source.require_short(len(default) * prod(sizes), start)
    return list(_nested((), sizes, entries, default))


def _items(span: Span) -> list[Span]:
    if (items := enclosed(span, "{")) is None:
        raise _OtherFormError
    return items


def _integers(span: Span) -> _Position:
    if not re.fullmatch(r"\{[0-9]{1,9}(?:,[0-9]{1,9})*\}", text := span.compact):
        raise _OtherFormError
    return tuple(map(int, text[1:-1].split(",")))


def _rules(span: Span) -> Iterator[tuple[_Position, Span]]:
    """Of ``{{1, 2} -> a, ...}``, or of ``{{1, 2}, ...} -> {a, ...}``."""
    rules = enclosed(span, "{")
    for source, start, end in [span] if rules is None else rules:
        if (arrow := _ARROW.search(source.clean, start, end)) is None:
            raise _OtherFormError
        left, right = Span(source, start, arrow.start()), Span(source, arrow.end(), end)
        if left.compact.startswith("{{"):
            if len(positions := _items(left)) != len(values := _items(right)):
                raise right.error(f"{len(positions)} positions, but {len(values)} entries")
            yield from zip(map(_integers, positions), values, strict=True)
        elif left.compact != "{_,_}" or right.compact != "0":  # ArrayRules ends with that.
            yield _integers(left), right


def _saved(span: Span) -> Iterator[tuple[_Position, Span]]:
    """Of ``{1, {offsets, columns}, values}``: row ``i`` has the entries between two offsets."""
    parts = _items(span)
    if len(parts) != 3 or parts[0].compact != "1" or len(indices := _items(parts[1])) != 2:
        raise _OtherFormError
    offsets, columns, values = _integers(indices[0]), _items(indices[1]), _items(parts[2])
    is_ordered = offsets[0] == 0 and list(offsets) == sorted(offsets)
    if not is_ordered or not offsets[-1] == len(columns) == len(values):
        raise span.error("the offsets, columns and entries of this SparseArray do not match")
    for row, (first, last) in enumerate(pairwise(offsets), 1):
        yield from (((row, *_integers(columns[k])), values[k]) for k in range(first, last))


def _nested(
    position: _Position, sizes: _Position, entries: dict[_Position, Span], default: str
) -> Iterator[Span | str]:
    if len(position) == len(sizes):
        yield entries.get(position, default)
        return
    for index in range(1, sizes[len(position)] + 1):
        yield "{" if index == 1 else ","
        yield from _nested((*position, index), sizes, entries, default)
    yield "}"
