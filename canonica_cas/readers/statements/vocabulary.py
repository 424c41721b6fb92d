"""Checks on the words of a file, for what would otherwise pass for a free symbol."""

from __future__ import annotations

import re
from collections.abc import Sequence

from canonica_cas.readers.content import Assignment
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Span
from canonica_cas.readers.syntax.words import ARITIES, NAME, REGULATORS, is_name, spelled

_CALLED = lazy_pattern(r"(?<![\w\]])([A-Za-z]\w*)\(")
_DEFINED_IN_PROSE = lazy_pattern(rf"(?:^|;)[ \t]*({NAME})[ \t]*:?=(?!=)", re.MULTILINE)


def symbol_in(span: Span) -> str:
    if not is_name(span.text.strip()):
        raise span.error("expected the name of a variable")
    return spelled(span.text)


def refuse_calls(spans: Sequence[Span]) -> None:
    """For formats in which a blank multiplies, but ``f(x)`` may come from any language.

    It is a product only if ``f`` is known to be a symbol, from another place where it stands.
    """
    text = ",".join(span.text for span in spans)
    if not re.search(r"\((?<=\w\()", text):
        return
    for name in sorted(
        set(_CALLED.findall(text)).difference(ARITIES, REGULATORS, "I", ("log", "ln"))
    ):
        if not re.search(rf"(?<![A-Za-z_]){name}(?![\w(])", text):
            span = next(span for span in spans if name in _CALLED.findall(span.text))
            raise span.error(f"the function {name} is not supported; a product is {name}*(...)")


def assigned_in_prose(span: Span) -> dict[str, Assignment]:
    """The lines like ``u = -s-t`` in the title of a format that has no definitions."""
    found = _DEFINED_IN_PROSE.finditer(span.source.clean, span.start, span.end)
    return {spelled(match[1]): Assignment(span.source.span(match, 1)) for match in found}
