"""How Mathematica, Maple and Python differ in their statements.

The patterns are strings, so that only those of the language at hand are compiled.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from canonica_cas.readers.syntax.source import STRING
from canonica_cas.readers.syntax.words import PLAIN

_NEVER = r"(?!)"
_PACKAGES = r"(?i:[^\s\"]*(?:canonica|litered|libra|fire|fuchsia)[0-9]*\.(?:m|wl))"
_CONTEXT = r"[\w`]+`(?![\w`])"
_CLEAR = r"(?:Clear|ClearAll|Remove)"
_ALL_SYMBOLS = r"\"(?:Global)?`\*\""
_SETTERS = r"(?:(?:Up|Tag)?Set(?:Delayed)?|ToExpression|Unprotect|(?:Own|Down|Up)Values)"
MUTATORS = (
    r"(?:AppendTo|PrependTo|AddTo|SubtractFrom|TimesBy|DivideBy|ApplyTo|AssociateTo|KeyDropFrom"
    r"|(?:Pre)?(?:In|[Dd]e)crement|(?:Tag)?Unset)"
)
"""Mathematica's functions that change their first argument."""


class Language(NamedTuple):
    name: str
    string: str
    opening: str
    """The bracket of a list."""
    terminator: str
    prompt: str
    """What a transcript has at the start of a line."""
    definition: str
    """The operator that gives a name a value."""
    assignment: str
    """Whatever operator may change what stands to its left."""
    clearing: str
    """A whole statement that takes the values of the names in group 1 away, or else all values."""
    unbounded: str
    """What may change any symbol."""
    ending: str
    """A whole statement after which nothing runs."""
    may_clear: str = _NEVER
    """What takes values away in a statement that is no plain ``clearing``."""
    block_start: str = _NEVER
    block_end: str = _NEVER
    """Without one, a block ends where its indentation does."""
    declaration: str = _NEVER
    """A value that only makes a symbol."""

    def without_strings(self, text: str) -> str:
        """With blanks between the quotes of each string, so that offsets stay valid."""
        return re.sub(self.string, lambda string: f'"{" " * (len(string[0]) - 2)}"', text)


MATHEMATICA = Language(
    name="Mathematica",
    string=STRING,
    opening=r"\{|<\|",
    terminator=";",
    prompt=r"(?:In|Out)\[[0-9]+\](?://\w+)?:?=",
    definition=":?=",
    assignment=r"(?:\^?:?|[-+*/]|//)(?<![=!<>])=(?![=!])|\+\+|--",
    clearing=(
        rf"{_CLEAR}\s*(?:\[\s*{_ALL_SYMBOLS}\s*\]|@\s*{_ALL_SYMBOLS})|{_ALL_SYMBOLS}\s*//\s*{_CLEAR}"
        rf"|{_CLEAR}\s*(?:\[(\s*{PLAIN}(?:\s*,\s*{PLAIN})*\s*)\]|@\s*({PLAIN}))"
        rf"|({PLAIN})\s*(?://\s*{_CLEAR}|=\s*\.)"
    ),
    may_clear=rf"\b(?:{_CLEAR}|Protect)\b",
    unbounded=(
        rf"\b(?:Get|Import)\b(?!\s*\[\s*\"(?:{_CONTEXT}|{_PACKAGES})\")"
        rf"|<<(?!\s*\"?(?:{_CONTEXT}|{_PACKAGES}))"
        rf"|\b(?:{_SETTERS}|Evaluate|Symbol)\s*(?:\[|/*@)|\$(?:Pre|PreRead|Post)\b"
        rf"|(?://|/\*|[\[@~,=>{{(])\s*{_SETTERS}\b|//\s*(?:Evaluate|Symbol)\b|\b{MUTATORS}\b(?!\s*\[)"
    ),
    ending=r"(?:Quit|Exit|Abort|Return)\[.*\]",
)

MAPLE = Language(
    name="Maple",
    string=STRING,
    opening=r"\[(?<![\w\]\\]\[)",
    terminator=r";|(?<!:):(?![-=:])",
    prompt=">",
    definition=":=",
    assignment=r"[-+*/^.:]?(?<![<>=])=(?!=)|\+\+|--",
    clearing=r"restart|(\w+)\s*:=\s*'\1'|unassign\(([\w\s,']*)\)",
    may_clear=r"\b(?:unassign|restart)\b",
    unbounded=r"\A\s*(?:read\b|\$include|\$define)|\|\|(?=.*:=)|\b(?:assign|alias|macro|parse)\s*[(~,@]|imaginaryunit",
    ending="quit|done|stop",
    block_start=r"\A\s*(?:if|try|use)\b(?=.*\b(?:then|in)\b|.*:=)|\bdo\b(?=.*:=|\s*\Z)"
    r"|\b(?:proc|module)\s*\(",
    block_end=r"\b(?:end(?:\s+(?:if|do|proc|module|try|use))?|fi|od)\b",
)

PYTHON = Language(
    name="Python",
    string=r""""[^"\n]*"|'[^'\n]*'""",
    opening=MAPLE.opening,
    terminator=";",
    prompt=r">>>|(?:In |Out)\[[0-9]+\]:",
    definition="=",
    assignment=r"(?:\*\*|[-+*/@:])?(?<![=!<>])=(?!=)",
    clearing=r"del\s+([\w\s,]+)",
    unbounded=(
        r"\b(?:exec|globals|locals|setattr)\s*\(|\A\s*%run\b"
        r"|\A\s*from\s+(?!sympy|symengine|__future__)[\w.]+\s+import\s+\*"
    ),
    ending=r"(?:sys\.)?(?:exit|quit)\(.*\)",
    block_start=r"\A\s*(?:if(?!\s+__name__)|elif|else|for|while|def|class|except|match)\b.*:",
    declaration=r"(?:\w+\.)?(?:Symbol|symbols|var|Dummy)\(.*\)",
)
