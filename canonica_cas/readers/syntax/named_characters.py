"""Mathematica's characters in escaped form: ``\\[Mu]`` is a letter, and ``\\[Minus]`` is not."""

from __future__ import annotations

import re

from canonica_cas.readers.syntax.decoding import plain_text
from canonica_cas.readers.syntax.patterns import lazy_pattern

ESCAPED = lazy_pattern(r"\\\[([A-Za-z]+)\]|\\:([0-9A-Fa-f]{4})")
UNKNOWN = lazy_pattern(r"\\\?(\w+)\?")
"""What ``plain_character`` makes of one that is not understood. No expression can hold it."""

_GREEK = (
    "Alpha|Beta|Gamma|Delta|Epsilon|Zeta|Eta|Theta|Iota|Kappa|Lambda|Mu|Nu|Xi|Omicron|Pi|Rho|"
    "Sigma|FinalSigma|Tau|Upsilon|Phi|Chi|Psi|Omega|Digamma|Koppa|Stigma|Sampi"
)
_LETTER = (
    rf"(?:Formal)?(?:Curly)?(?:Capital)?(?:{_GREEK})"
    r"|(?:Script|Gothic|DoubleStruck|Formal|FormalScript|Dotless)(?:Capital)?[A-Z]"
    r"|(?:Capital)?(?:[A-Z](?:Acute|Grave|Hat|Tilde|DoubleDot|DoubleAcute|Ring|Bar|Cup|Hacek"
    r"|Cedilla|Slash)|AE|OE|Eth|Thorn)|SZ|Aleph|Bet|Gimel|Dalet|Micro|HBar|Prime|DoublePrime"
)
_MEANINGS = {
    "Minus": "-",
    "Times": "*",
    "InvisibleTimes": "*",
    "Divide": "/",
    "Rule": "->",
    "Equal": "==",
    "LongEqual": "==",
    "LeftAssociation": "<|",
    "RightAssociation": "|>",
    "NewLine": "\n",
    "IndentingNewLine": "\n",
}
_SPACE = r"(?:(?:Negative)?(?:VeryThin|Thin|Medium|Thick)|Invisible|NonBreaking)Space"
# Next to a letter, these would be part of a longer name.
_CONSTANTS = {"ImaginaryI": "I", "ImaginaryJ": "I", "ExponentialE": "E", "Infinity": "Infinity"}
_IN_NAME = lazy_pattern(r"[^\W\d][\w$]*\Z|[$\]]\Z")


def plain_character(match: re.Match[str]) -> str:
    """For a match of ``ESCAPED``: a letter as it is, or else ASCII that is no longer."""
    name, code = match.groups()
    unknown = f"\\?{name}?" if name else "\\?u?"
    if code:
        character = chr(int(code, 16))
        if (plain := plain_text(character)) == character and character.isalpha():
            return character if character.isascii() else match[0]
        return plain if plain.isascii() and plain.isprintable() and plain != "I" else unknown
    if name in _CONSTANTS:
        text, start, end = match.string, match.start(), match.end()
        touches = _IN_NAME.search(text, max(start - 80, 0), start) or text[end : end + 1].isalnum()
        return unknown if touches or text.startswith("\\[", end) else _CONSTANTS[name]
    if re.fullmatch(_SPACE, name):
        return " "
    return match[0] if re.fullmatch(_LETTER, name) else _MEANINGS.get(name, unknown)
