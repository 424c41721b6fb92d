"""The words of an expression: symbols, numbers and the few functions that are understood."""

from __future__ import annotations

import re
import unicodedata
from math import prod

from canonica_cas.algebra.numbers import RADICAND_DIGITS, NumberField
from canonica_cas.readers.syntax.patterns import lazy_pattern

_ESCAPE = r"\\\[[A-Za-z]+\]|\\:[0-9A-Fa-f]{4}"
PLAIN = rf"(?:[^\W\d_]|\$|{_ESCAPE})[\w$]*(?:(?:{_ESCAPE})[\w$]*)*"
# With these heads f[2] is a function's value and no indexed symbol.
_BUILT_IN = r"(?:[A-Z][a-z]{2,}[A-Za-z0-9]*|sqrt|log|ln|exp)\s*\["

NAME = (
    rf"(?:Subscript\s*\[\s*{PLAIN}(?:\s*,\s*(?:{PLAIN}|[0-9]+))+\s*\]"
    rf"|(?!{_BUILT_IN}){PLAIN}\[\s*[0-9]+(?:\s*,\s*[0-9]+)*\s*\]"
    rf"|{PLAIN})"
)
"""A symbol: ``x``, ``m_t``, ``\\[Epsilon]``, ``s[1,2]`` or ``Subscript[m,t]``."""

NUMBER = (
    r"(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:`+[0-9.]*)?(?:(?:[eE]|\*\^)[-+]?[0-9]+)?"
    r"|[0-9]+(?:\*\^[-+]?[0-9]+)?"
)

FAILURES = frozenset(
    {"Indeterminate", "Infinity", "ComplexInfinity", "Null", "$Failed", "$Aborted"}
    | {"NaN", "nan", "oo", "zoo"}
)
"""What a computation leaves that went wrong. Each would pass for a free parameter."""

FOREIGN_FAILURES = frozenset(
    {"undefined", "infinity", "FAIL", "NULL", "None", "null", "inf", "Inf", "complex_infinity"}
    | {"True", "False", "true", "false"}
)
"""The same for Maple, Python and Sage. In Mathematica these are names."""

REGULATORS = ("eps", "ep", "epsilon", "Epsilon", r"\[Epsilon]", r"\[CurlyEpsilon]")
DIMENSIONS = ("d", "D")

ARITIES = {"Sqrt": 1, "sqrt": 1, "sqrt_": 1, "Rational": 2, "rat": 2, "num": 1, "den": 1}
ARITIES["prefactor"] = 1  # Kira wraps a factor of a coefficient in it.
CALL = r"(?:Sqrt|Rational)\s*[\[(]|(?:sqrt_?|rat|num|den|prefactor)\("
"""The start of a function of ``ARITIES``."""

_WORDS = lazy_pattern(rf"{NUMBER}|{CALL}|({NAME})")
_BREAKS = str.maketrans(dict.fromkeys("+-*/^){},\n", "\n"))
_INDEX = lazy_pattern(r"\[(?<!\\\[)")
_DIGITS = rf"[0-9]{{1,{RADICAND_DIGITS}}}"
_RADICAND = rf"\s*((?:-\s*)?{_DIGITS})\s*(?:/\s*({_DIGITS})\s*)?"
_HALVES = r"\s*(?:\^|\*\*)\s*\(\s*(?:-\s*)?[0-9]+\s*/\s*2\s*\)"
_ROOTS = lazy_pattern(
    rf"[Ss]qrt_?\s*[\[(]{_RADICAND}[\])]"
    rf"|(?<![0-9])({_DIGITS}){_HALVES}|\({_RADICAND}\){_HALVES}"
)
_HALF_POWER = lazy_pattern(r"\(\s*(?:-\s*)?[0-9]+\s*/\s*2\s*\)")
_MOST_ROOTS = 8
_PORTION = 20_000
_NOT_ASCII = lazy_pattern(r"\\:[0-9A-Fa-f]{4}|[^\0-\x7f]")
_LONG_NAMES = {
    "\N{GREEK LUNATE EPSILON SYMBOL}": "Epsilon",
    "\N{GREEK SMALL LETTER EPSILON}": "CurlyEpsilon",
    "\N{GREEK PHI SYMBOL}": "Phi",
    "\N{GREEK SMALL LETTER PHI}": "CurlyPhi",
    "\N{MICRO SIGN}": "Mu",
}


def is_name(text: str) -> bool:
    """Whether ``NAME`` matches. Most names spare the compilation of that pattern."""
    return _is_simple(text) or bool(re.fullmatch(NAME, text))


def _is_simple(text: str) -> bool:
    return text.isascii() and text.isalnum() and text[0].isalpha()


def spelled(name: str) -> str:
    """The one spelling of a symbol: no blanks, and Mathematica's names for Greek letters."""
    return with_long_names("".join(name.split()))


def split_names(text: str) -> list[str]:
    """The names between commas; those inside square brackets belong to a name."""
    return [name.strip() for name in re.split(r",(?![^\[]*\])", text)]


def with_long_names(text: str) -> str:
    return text if text.isascii() and "\\:" not in text else _NOT_ASCII.sub(_long_name, text)


def _long_name(match: re.Match[str]) -> str:
    letter = match[0] if len(match[0]) == 1 else chr(int(match[0][2:], 16))
    if letter in _LONG_NAMES:
        return rf"\[{_LONG_NAMES[letter]}]"
    match unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", case, "LETTER", name]:
            return rf"\[{'Capital' * (case == 'CAPITAL')}{name.title()}]"
    return match[0]


def names_in(text: str) -> set[str]:
    """The symbols in a text, without ``I``."""
    return words_in(text) - {"I"}


def words_in(text: str) -> set[str]:
    """The symbols in a text, with ``I``."""
    if not any(mark in text for mark in (".", "qrt", "Rational")) and not _INDEX.search(text):
        # A long text repeats few words, and splitting it is much faster than matching.
        # No word may then reach across a blank, since the pieces come in any order.
        factors = "*".join(_distinct_factors(text))
        pieces = set(factors.translate(_BREAKS).replace("(", "(\n").split())
        pieces = {piece for piece in pieces if not piece.isdigit()} - {"("}
        if all(map(_is_simple, pieces)):
            return pieces
        text = "\n".join(pieces)
    return {spelled(name) for name in set(_WORDS.findall(text)) if name}


def _distinct_factors(text: str) -> set[str]:
    """What stands between the stars. The text is split in portions that fit the cache."""
    found: set[str] = set()
    start = 0
    while (end := text.find("*", start + _PORTION)) >= 0:
        found.update(text[start:end].split("*"))
        start = end + 1
    return found.union(text[start:].split("*"))


def field_of(text: str, most: int = _MOST_ROOTS) -> NumberField:
    """The field generated by ``I`` and the square roots of numbers in a text.

    The degree doubles with each root, so beyond a few they are left out, and the parser refuses.
    """
    radicands = {-1} if "I" in text and "I" in words_in(text) else set()
    if "qrt" in text or _HALF_POWER.search(text):
        for match in _ROOTS.finditer(text):
            radicands.add(prod(int("".join(n.split())) for n in match.groups() if n))
    field = NumberField()
    for radicand in sorted(radicands, key=lambda n: (abs(n), n)):
        if len(field.radicands) < most:
            field = field.adjoin([radicand])
    return field
