"""Mathematica's other spellings of an expression, rewritten with operators and braces.

These are FullForm, contexts, functions that keep a value, ``SparseArray``, the strings of
``Compress``, and the boxes with which the front end writes a derivative. What is not understood
stays as it is: it may stand in a statement that does not matter, and is refused where it does.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from canonica_cas.readers.syntax.brackets import bracket_at, enclosed
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import STRING, Piece, Source, Span, joined
from canonica_cas.readers.syntax.sparse_arrays import dense
from canonica_cas.readers.syntax.words import PLAIN

_Rewritten = Sequence[Span | str] | None

_KEEPING = (
    "Together|Factor|Simplify|FullSimplify|Expand|ExpandAll|ExpandNumerator|ExpandDenominator|"
    "Apart|Cancel|Normal|Identity|MatrixForm|TableForm|InputForm|FullForm|StandardForm"
)
_APPLIED = rf"(?:{_KEEPING})\b"
_COMPRESSED = r"1:eJ[A-Za-z0-9+/=\s\\]*"
_CONTEXT = lazy_pattern(rf"{STRING}|(?<![\w$`.])((?:[^\W\d][\w$]*`)+)({PLAIN})(?![\w$`])")
_ATOM = lazy_pattern(rf"\s*(?:{PLAIN}|[0-9]+)(?:\[[^\[\]]*\])*\s*")
_SIGNED = lazy_pattern(r"-?[0-9]+")
_PRIMES = lazy_pattern(r'"?((?:\\\[Prime\])+)"?')
_ORDERS = lazy_pattern(r'TagBox\[RowBox\[\{"\(",(.*),"\)"\}\],Derivative\]')


def input_form(source: Source) -> Source:
    """The rewritten text. Its errors point into the file."""
    whole = source.whole()
    text = whole.text
    if re.fullmatch(rf"\s*{_COMPRESSED}", text):
        return _rewritten(_uncompressed(whole)).source
    if "`" not in text and not any(word[0] in text and word in text for word in _WORDS):
        return source
    whole = _without_contexts(whole.without_gaps())
    try:
        return _rewritten(whole).source
    except RecursionError:
        raise source.error(0, "brackets are nested too deeply for Python's stack") from None


def _uncompressed(span: Span) -> Span:
    from canonica_cas.readers.syntax.compressed import uncompressed

    return _without_contexts(uncompressed(span).whole().without_gaps())


def _without_contexts(span: Span) -> Span:
    """``a`x`` as ``x``, unless the text has ``x`` in another context too."""
    if "`" not in span.source.clean:
        return span
    found = [match for match in _CONTEXT.finditer(span.source.clean) if match[1]]
    contexts: dict[str, set[str]] = {}
    for match in found:
        contexts.setdefault(match[2], set()).add(re.sub("^(?:Global|System)`$", "", match[1]))
    bare = set(re.findall(rf"(?<![\w$`]){PLAIN}", re.sub(STRING, " ", span.source.clean)))
    unique = {
        name for name, its in contexts.items() if len(its | ({""} if name in bare else its)) == 1
    }
    return span.replaced(Piece("", span.source.span(m, 1)) for m in found if m[2] in unique)


def _rewritten(span: Span) -> Span:
    return span.replaced(_replacements(span))


def _replacements(span: Span) -> Iterator[Piece]:
    source, at, end = span
    while found := _START.search(source.clean, at, end):
        at, origin = found.end(), source.span(found)
        if found["compressed"]:
            yield Piece.of(_rewritten(_uncompressed(origin)), origin)
        elif found["dropped"]:
            yield Piece(" ", origin)
        elif found["head"] and (bracket := bracket_at(span, at - 1)):
            if found["head"] == "prefactor" and _DEFINED.search(source.clean):
                continue
            at, origin = bracket.end, Span(source, found.start(), bracket.end)
            arguments = [_rewritten(argument).stripped() for argument in bracket.arguments]
            parts = _RULES[found["head"]](arguments)
            yield Piece.of(
                joined(parts or [found[0], *_between(",", arguments), "]"], origin), origin
            )
        elif found["box"] and (bracket := bracket_at(span, at - 1)):
            at, origin = bracket.end, Span(source, found.start(), bracket.end)
            inside = _rewritten(Span(source, found.end(), at - 2))
            yield Piece.of(joined([" ", *_grouped(inside), " "], origin), origin)


def _between(separator: str, arguments: Sequence[Span], group: bool = False) -> list[Span | str]:
    parts = ((separator, *(_grouped(a) if group else [a])) for a in arguments)
    return [item for part in parts for item in part][1:]


def _grouped(span: Span) -> list[Span | str]:
    """In round brackets, unless it is a word, a call or a bracket already."""
    is_whole = any(enclosed(span, opening) is not None for opening in ("(", "{", "<|"))
    is_derivative = re.fullmatch(r"Derivative\[[0-9,]*\]\[.*\]", span.compact)
    return [span] if is_whole or is_derivative or _ATOM.fullmatch(span.text) else ["(", span, ")"]


def _whole(span: Span) -> list[Span | str]:
    """A list or a rule as it is, and anything else in brackets, apart from its neighbours."""
    is_list = any(enclosed(span, opening) is not None for opening in ("{", "<|"))
    return [span] if is_list or re.match(rf"{PLAIN}\s*->", span.text) else ["(", span, ")"]


def _infix(sign: str, count: int | None, arguments: Sequence[Span]) -> _Rewritten:
    if not arguments or count not in (None, len(arguments)):
        return None
    if sign == "/" and all(_SIGNED.fullmatch(argument.text) for argument in arguments):
        return ["(", *_between(sign, arguments), ")"]
    return ["(", *_between(sign, arguments, group=True), ")"]


def _relation(sign: str, arguments: Sequence[Span]) -> _Rewritten:
    return _between(sign, arguments) if len(arguments) == 2 else None


def _kept(most: int, arguments: Sequence[Span]) -> _Rewritten:
    """Further arguments may say how to arrange a value. Options and assumptions may change it."""
    options = any(re.search("[-:]>|[#&]", other.text) for other in arguments[1:])
    is_plain = all(re.fullmatch(_KEEPING, function.text) for function in arguments[2:])
    fits = 0 < len(arguments) <= most and not options and is_plain
    return _whole(arguments[0]) if fits else None


def _mapped(arguments: Sequence[Span]) -> _Rewritten:
    is_kept = len(arguments) in (2, 3) and re.fullmatch(_KEEPING, arguments[0].text)
    return _whole(arguments[1]) if is_kept else None


def _complex(arguments: Sequence[Span]) -> _Rewritten:
    if len(arguments) != 2:
        return None
    return ["(", *_grouped(arguments[0]), "+", *_grouped(arguments[1]), "*I)"]


def _superscript(arguments: Sequence[Span]) -> _Rewritten:
    """The box of a derivative has primes, or a tag with the orders."""
    script = arguments[1].compact if len(arguments) > 1 else ""
    if primes := _PRIMES.fullmatch(script.removeprefix("(").removesuffix(")")):
        orders = [str(primes[1].count("["))]
    elif tagged := _ORDERS.fullmatch(script):
        orders = re.findall(r"[0-9]+|(?<=\")[^\W\d]\w*", tagged[1])
    else:
        return None
    return [f"Derivative[{','.join(orders)}][", arguments[0].unquoted(), "]"]


def _subscript(arguments: Sequence[Span]) -> _Rewritten:
    if len(arguments) != 2:
        return None
    base, indices = map(Span.unquoted, arguments)
    return ["Subscript[", base, ",", *_between(",", enclosed(indices, "(") or [indices]), "]"]


_RULES: dict[str, Callable[[Sequence[Span]], _Rewritten]] = {
    **dict.fromkeys([*_KEEPING.split("|"), "Uncompress", "prefactor"], partial(_kept, 1)),
    "Apart": partial(_kept, 2),
    "Collect": partial(_kept, 3),
    "Map": _mapped,
    "Plus": partial(_infix, "+", None),
    "Times": partial(_infix, "*", None),
    "Power": partial(_infix, "^", 2),
    "Subtract": partial(_infix, "-", 2),
    "Divide": partial(_infix, "/", 2),
    "Rational": partial(_infix, "/", 2),
    "Complex": _complex,
    "Rule": partial(_relation, " -> "),
    "Equal": partial(_relation, " == "),
    "List": lambda arguments: ["{", *_between(",", arguments), "}"],
    "Association": lambda arguments: (
        arguments
        if len(arguments) == 1 and arguments[0].text[:1] == "{"
        else ["<|", *_between(",", arguments), "|>"]
    ),
    "SparseArray": dense,
    "SuperscriptBox": _superscript,
    "SubscriptBox": _subscript,
}
_WORDS = (*_RULES, "1:eJ", "\\!")
_DEFINED = lazy_pattern(r"prefactor\s*\[[^\n=]*\]\s*:?=(?!=)")
_START = lazy_pattern(
    rf'(?P<compressed>"{_COMPRESSED}")|{STRING}|(?P<box>(?:\\!)?\\\()'
    rf"|(?P<dropped>\\\*|//\s*(?:{_APPLIED}|Uncompress)(?=[ \t]*(?:[,;)\]}}\n]|//|\|>|\Z))"
    rf"|(?<![\w$`])(?:{_APPLIED}|Uncompress)\s*/{{0,2}}@(?![@*]))"
    rf"|(?<![\w$`])(?<!\\\[)(?P<head>{'|'.join(_RULES)})\s*\["
)
