"""The formats of a system, and how each is recognised from its content."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Content
from canonica_cas.readers.syntax.source import Source
from canonica_cas.readers.syntax.spelling import noted_meanings

# The module that reads each format. It is imported when needed.
_READERS = {
    "mathematica": "mathematica",
    "form": "form_statements",
    "maple": "square_lists",
    "sympy": "square_lists",
    "json": "json_lists",
    "matrixmarket": "matrix_market",
    "epsilon": "epsilon",
    "line": "line",
    "operator": "operators",
}
FORMATS = tuple(_READERS)
_WITH_NAMES = ("mathematica", "maple", "sympy", "operator")

_COMMENT = r"(?s:\(\*(?!\w*args\b).*?(?:\*\)|\Z))|^\*.*|^[ \t]*(?:#|// ).*"
_FORM_KEYWORD = (
    r"fill|(?:repeat[\s,]+)?(?:id[a-z]{0,6}|al|also|once|only|many|multi)"
    r"|l|lo|loc|loca|local|g|gl|glo|glob|globa|global"
)
_DERIVATION = r"(?<![\w$])D[a-z][a-z]?[0-9]*(?:\s*(?:\^|\*\*)\s*[0-9]|[ \t]*(?:[-+*/);:]|$))"
# Dm may be a symbol in FORM's A(1,1) = ... or in LINE's rows.
_NO_MATRIX = r"(?!(?s:.*)\w\([0-9,]+\))(?![^=]*\t[^=]*\Z)"
# In order; those that are not needed are never compiled. The certain signs are first looked
# for in the head of a file, which spares a search of the whole.
_CERTAIN_SIGNS = (
    ("mathematica", r"\A\s*(?:Notebook|Cell)\["),
    ("matrixmarket", r"%%(?i:MatrixMarket)"),
    ("form", r"^[ \t]*(?i:\.(?:end|sort)\b(?!\()|(?:fill|id) \w+\([-\w,]+\) *=)"),
    ("json", r'\A\s*(?:\{\s*"(?![^"]*"\s*[-:]>)|\[[-\s\[\],.0-9]*")'),
    ("epsilon", r"\] *:\s*\{"),
    ("maple", r"Matrix\([0-9,\s]+\{"),
    ("mathematica", r"\{\s*\{|->\s*\{|\{\s*D\[|\A\s*\{\s*\w+\[[-0-9, ]+\]\s*->"),
)
_SIGNS = (
    *_CERTAIN_SIGNS,
    ("form", rf"(?:^|;)[ \t]*(?i:{_FORM_KEYWORD})[\s,]+[\w\[`][^=:;\n]{{0,300}}\s*="),
    ("form", r"^[ \t]*(?i:c?table|symbols?|cfunctions?)[ ,][^=;\n]{1,300};"),
    ("mathematica", r"<\||1:eJ|[\w\]]'+\[|\b(?:List|SparseArray|Derivative|Association)\["),
    ("maple", r":=\s*(?:\[\s*)?(?:[Mm]atrix\(|\[\s*\[)"),
    ("sympy", r"[Mm]atrix\(|\[\s*\["),
    ("operator", r":=[^;\n]*\b[Dd]iff\("),
    ("mathematica", r"\{|\bD\[.*==|==.*\bD\["),
    ("operator", rf"\A{_NO_MATRIX}(?s:.*?){_DERIVATION}"),
    ("operator", r":=[^;\n]*\b[Tt]heta\b"),
    ("form", r"^[ \t]*[\w\[][^=;\s]{0,200}\s*=[^;=]*;"),
    ("line", r"\S *\t"),
)
_HEAD = 1 << 14


def format_of(source: Source) -> str:
    """Mathematica's is the default, so that its reader explains what is wrong."""
    for text, signs in (source.text[:_HEAD], _CERTAIN_SIGNS), (source.text, _SIGNS):
        text = re.sub(_COMMENT, " ", text, flags=re.MULTILINE)
        for name, sign in signs:
            if re.search(sign, text, re.MULTILINE):
                return name
    return FORMATS[0]


def read_content(
    source: Source, name: str, masters: Sequence[str], picks: Sequence[str] = ()
) -> Content:
    """``picks`` are the matrices that the user wants: by name, or by number from 1."""
    if name not in _READERS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {name!r}")
    if not source.text.strip():
        raise source.error(0, "expected a matrix, such as {{eps/x}}, but the file is empty")
    read: Callable[..., Content] = import_module(f"{__package__}.{_READERS[name]}").read
    if not all(map(str.isdecimal, picks)):
        if name not in _WITH_NAMES:
            raise InputError(f"{source.name}: in this format, --matrix takes numbers")
        content = read(source, masters, picks)
    elif (content := read(source, masters)) and picks:
        tables = {str(number): table for number, table in enumerate(content.tables, 1)}
        if missing := [pick for pick in picks if pick not in tables]:
            raise InputError(f"{source.name}: no matrix {missing[0]}; there are {len(tables)}")
        content = replace(content, tables=[tables[pick] for pick in picks])
    if name == "mathematica" and (noted := noted_meanings(source.text)):
        return replace(content, meanings={**content.meanings, **noted})
    return content
