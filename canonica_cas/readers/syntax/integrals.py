"""The names of integrals: ``box[1,1,0]``, ``box(1,1,0)``, ``j[box,1,1,0]``, ``G[1,{1,1,0}]``.

LiteRed's ``j[box,1,1,0]`` and FeynCalc's ``GLI["box",{1,1,0}]`` are Kira's ``box[1,1,0]``.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.runtime.limits import Limits

WORD = r"[A-Za-z][A-Za-z0-9_]*(?![A-Za-z0-9_])"
_ARGUMENT = rf"\s*(?:\{{\s*)?(?:(?:-\s*)?[0-9]{{1,9}}|{WORD}|\"{WORD}\")\s*(?:\}}\s*)?"
_ARGUMENTS = rf"{_ARGUMENT}(?:,{_ARGUMENT})*"
INDICES = rf"(?:\[{_ARGUMENTS}\]|\({_ARGUMENTS}\))"
INTEGRAL = lazy_pattern(rf"(?<!\w)({WORD}){INDICES}")

_FIRE = r"\{\s*[0-9]+\s*,\s*\{[-0-9,\s]*\}\s*\}"
_LISTED = lazy_pattern(rf"({_FIRE})|({WORD}{INDICES}?)(\s*=)?|\s+|[,;{{}}\[\]\"']|(.)")
_COMMENT = lazy_pattern(r"#.*|\(\*|^\*.*", re.MULTILINE)
_WRAPPED = lazy_pattern(rf"(?:GLI|j)\[({WORD}),(?=[-0-9])")
_SQUARE = str.maketrans("()", "[]")


def written(integral: str) -> str:
    """In Mathematica's syntax, without blanks."""
    return "".join(integral.split()).translate(_SQUARE)


def key_of(integral: str) -> str:
    """What all spellings of one integral share."""
    flat = _flat(integral)
    return f"{match[1]}[{flat[match.end() :]}" if (match := _WRAPPED.match(flat)) else flat


def _flat(integral: str) -> str:
    """FORM has no inner lists and no strings."""
    return written(integral).replace("{", "").replace("}", "").replace('"', "")


def parts_of(integral: str) -> tuple[str, list[str]]:
    """The head and the arguments."""
    head, _, arguments = _flat(integral).rstrip("]").partition("[")
    return head, arguments.split(",") if arguments else []


def pattern_for(integrals: Iterable[str]) -> re.Pattern[str]:
    """Matches every integral that has the head of one of these."""
    parts = (parts_of(name) for integral in integrals for name in {integral, key_of(integral)})
    heads = {(head, bool(indices)) for head, indices in parts}
    shapes = {head + (INDICES if is_indexed else r"(?![\w\[])") for head, is_indexed in heads}
    if any(is_indexed for _, is_indexed in heads):
        shapes.add(rf'(?:GLI|j)(?=[\[(]\s*"?{WORD}"?\s*,){INDICES}')
    return re.compile(rf"(?<!\w)(?:{'|'.join(sorted(shapes))})")


def masters_from(given: Any, limits: Limits) -> list[str]:
    """The option ``masters``: the path of a list, or the names themselves."""
    if isinstance(given, str | os.PathLike):
        return read_masters(Source.read(given, limits))
    if not isinstance(given, Sequence):
        raise InputError(f"masters must be a path or a list of names, not {given!r}")
    for name in given:
        if not re.fullmatch(rf"{WORD}{INDICES}?", str(name)):
            raise InputError(f"a master is named like f1 or box[1,1,0], not like {str(name)!r}")
    return read_masters(Source("masters", "\n".join(map(str, given)), limits=limits))


def read_masters(source: Source) -> list[str]:
    """Kira's and LINE's lines, FIRE's pairs, or a list in braces."""
    return masters_in(source.in_dialect(_COMMENT).whole())


def masters_in(span: Span) -> list[str]:
    masters: dict[str, str] = {}
    depth, last = 0, ","
    text = span.text
    for item in _LISTED.finditer(text):
        pair, integral, assignment, other = item.groups()
        if assignment and masters:
            raise span.error("a second statement; the file must hold one list", item.start())
        if (pair or integral) and depth and last not in ",{[\"'":
            raise span.error("a comma is missing; a master is one integral", item.start())
        if integral and not assignment and text.startswith("[", item.end()):
            raise span.error(f"{integral}[...] is not evaluated; list the masters", item.start())
        depth += (item[0] == "{") - (item[0] == "}")
        last = item[0].strip() or last
        if other:
            raise span.error(f"unexpected {other!r} in a list of masters", item.start())
        if pair or (integral and not assignment):
            name = written(integral or f"G[{pair[1:-1]}]")
            if key_of(name) in masters:
                raise span.error(f"the master {name} is listed twice", item.start())
            if not re.fullmatch(r"[^{}]*(?:\{[^{}]*\}[^{}]*)*", name):
                raise span.error(f"the braces of {name} do not match", item.start())
            masters[key_of(name)] = name
            span.source.require_few_masters(len(masters), span.start)
    if not masters:
        raise span.error("expected a list of masters, such as box[1,1,0]")
    return list(masters.values())
