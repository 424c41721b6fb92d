"""Which names a statement gives a value to."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import accumulate

from canonica_cas.readers.statements.languages import MAPLE, MATHEMATICA, MUTATORS, PYTHON, Language
from canonica_cas.readers.statements.splitting import Statement
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import GAP, Span
from canonica_cas.readers.syntax.words import NAME, PLAIN, is_name, spelled

_LONGEST_TARGET = 200
_OPENING = {")": "(", "]": "[", "}": "{"}
# Two words in a row, or the mark of a comment in some other language.
_PROSE = lazy_pattern(r"(?!eps?\b)[^\W\d_]+[,:]?[ \t]+[^\W\d_]+(?![\w\[(]|\s*/?:)|[#%*]|//|--[-\s]")
_SENTENCE = lazy_pattern(r"(?:\w+ )?(?!eps)[^\W\d_]{3,},? +[^\W\d_]")
_KEYWORDS = lazy_pattern(
    r"(?:if|elif|else|for|while|do|try|use|def|class|with|from|import|del|read|local|global)\b"
)
_CODE = lazy_pattern(rf"{_KEYWORDS.pattern}|\w+(?:\s*:\s*[\w.]+|(?:\s*,\s*\w+)+)\s*=")
_MUTATORS = lazy_pattern(rf"\b{MUTATORS}\s*\[\s*(?:\w+`)*({PLAIN})|(?:\+\+|--)\s*({PLAIN})")
_BOUND = lazy_pattern(
    r"\Afor\s+([\w\s,()]+?)\s+(?:in|from|to|by)\b|\Afrom\s+(?!sym)\S+\s+import(.*)"
)


def is_prose(statement: Statement, language: Language) -> bool:
    """Words that the language could not run, or a product of words, which assigns nothing."""
    is_code = language is not MATHEMATICA and (_CODE.match(statement.shape) or statement.guarded)
    return not is_code and not statement.lists and _PROSE.match(statement.shape) is not None


def begins_with_words(formula: Span) -> bool:
    """Whether a text that could be a product begins like a sentence."""
    return _SENTENCE.match(formula.text) is not None


def definition_in(statement: Statement, language: Language) -> tuple[str, str, Span] | None:
    """The name, the operator and the value of a plain ``u = -s - t`` that is sure to be run."""
    source, start, end = statement.span
    if statement.lists or statement.guarded or not (statement.on_one_line or language is MAPLE):
        return None
    pattern = re.compile(rf"(?:Global`)?({NAME})[\s\0]*({language.definition})(?![=!])")
    if (match := pattern.match(source.clean, start, end)) is None:
        return None
    value = Span(source, match.end(), end)
    text = value.text.strip()
    if re.search(r"=|\+\+", text) or re.fullmatch(language.declaration, text, re.DOTALL):
        return None
    if not _is_balanced(text) or _MUTATORS.search(text) or ("[" in match[1] and language is PYTHON):
        return None
    return spelled(match[1]), match[2], value


def changed_names(statement: Statement, language: Language) -> Iterator[tuple[str, Span]]:
    """Each name that the statement may change, with the place. ``f[x_] := ...`` changes ``f``."""
    if is_prose(statement, language):
        return
    source, start, end = statement.span
    text = language.without_strings(source.clean[start:end]).replace('"', " ")

    # Most statements are a long list with one "=" in front.
    last = max(map(text.rfind, ("=", "++", "--")))
    for operator in re.finditer(language.assignment, text[: last + 3] if last >= 0 else ""):
        first = _start_of_target(text, operator.start(), language)
        is_nested = text[:first].rstrip().endswith(("(", ",")) and "(" in text[:first]
        if operator[0] == "=" and language is not MATHEMATICA and is_nested:
            continue  # a keyword argument, or an equation
        target = text[first : operator.start()].replace(GAP, "")
        if language is MATHEMATICA and "::" in target:
            continue  # the text of a message
        if language is PYTHON and (annotated := re.fullmatch(r"\s*(\w+)\s*:[\w\s.]*", target)):
            target = target if _KEYWORDS.match(annotated[1]) else annotated[1]
        origin = Span(source, start + first, end)
        yield from ((spelled(n), origin) for n in _names_in_target(target.strip(), operator[0]))
    pattern = _MUTATORS if language is MATHEMATICA else _BOUND
    for match in pattern.finditer(statement.shape):
        yield from ((spelled(n), statement.span) for n in re.findall(PLAIN, match[1] or match[2]))


def _start_of_target(text: str, at: int, language: Language) -> int:
    """Go back from an operator to the bracket or the separator before its left side."""
    depth, bound = 0, max(at - _LONGEST_TARGET, 0)
    is_outermost = sum(map(text[bound:at].count, "([")) == sum(map(text[bound:at].count, ")]"))
    separators = ";=" if is_outermost and language is not MATHEMATICA else ";=,"
    while at > bound:
        character = text[at - 1]
        depth += (character in _OPENING) - (character in _OPENING.values())
        if depth < 0 or (not depth and character in separators):
            break
        at -= 1
    return at + len(text[at : at + _LONGEST_TARGET]) - len(text[at : at + _LONGEST_TARGET].lstrip())


def _names_in_target(target: str, operator: str) -> list[str]:
    target = re.sub(r"\A(?:\w+`)+", "", target)
    if is_name(target):
        return [target]
    call = re.fullmatch(rf"({PLAIN})\s*(?:[\[(].*[\])]|(?:\.\w+)+)", target, re.DOTALL)
    if call and "^" not in operator and call[1] not in ("Part", "HoldPattern"):
        return [call[1]]
    return re.findall(PLAIN, target)


def _is_balanced(text: str) -> bool:
    depths = [0, *accumulate(1 if bracket == "(" else -1 for bracket in re.findall("[()]", text))]
    return min(depths) == depths[-1] == 0
