"""The equations that a FORM program defines, or that its log prints.

Each statement is a definition, or is known to leave the definitions alone, or is refused.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from canonica_cas.readers.dialects import form_output
from canonica_cas.readers.dialects.form_output import QUOTED_NAME
from canonica_cas.readers.dialects.form_preprocessor import ADVICE, COMMENT, Preprocessor
from canonica_cas.readers.statements.equations import Equation
from canonica_cas.readers.syntax.source import GAP, Piece, Source, Span
from canonica_cas.readers.syntax.words import ARITIES, DIMENSIONS, REGULATORS

_STATEMENT = re.compile(r'[\s,]*([^;"]*(?:"[^"]*"[^;"]*)*)(;?)')
_KEYWORD = re.compile(r"((?i:repeat)[\s,]+)?([A-Za-z]+|\.sort)(?:[\s,]+|\Z|(?=[-+\[\"]))")
_FIRST_WORD = re.compile(r"^[ \t]*([A-Za-z]+)[\s,]", re.MULTILINE)
_PRINTED_NAME = re.compile(rf"{form_output.NAMED}\s*=")
_ID_OPTIONS = re.compile(r"(?:(?i:once|only|many|multi|all|disorder)[\s,]+(?![\s,=(]))*")
# Each keyword, with the length to which it may be cut. The first that fits is meant.
_KEYWORDS = {
    "Fill": {"fill": 4},
    "id": {"identify": 2, "idnew": 5, "idold": 5, "also": 2}
    | {"once": 4, "only": 4, "many": 4, "multi": 5},
    "Local": {"local": 1, "global": 1},
    "declaration": {"symbols": 1, "cfunctions": 1, "commuting": 2, "functions": 1, "indices": 1}
    | {"nfunctions": 1, "indexes": 4, "vectors": 1, "tensors": 1, "ctensors": 2, "ntensors": 2}
    | {"autodeclare": 4, "set": 3, "dimension": 1, "polyratfun": 10, "polyfun": 7},
    "table": {"table": 5, "ctable": 6, "ntable": 6},
    "harmless": {"print": 1, "nprint": 2, "format": 2, "bracket": 1, "brackets": 8, "on": 2}
    | {"antibracket": 2, "abrackets": 2, "antibrackets": 12, "off": 3, "write": 1, "nwrite": 2}
    | {"moduleoption": 7, "printtable": 10, "repeat": 6, "endrepeat": 9, ".sort": 5},
}
_TABLE = re.compile(r"(?:\w+(?:\(\w+\))?[\s,]+)*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_RANGE = re.compile(r"(-?[0-9]{1,9}):(-?[0-9]{1,9})")
_RESTRICTED = re.compile(r"(\w+)\s*(?:#\w*=|#\w+\s*\(|\((?!\s*\w+\s*,\s*\w+\s*\)))")
_SWALLOWED = re.compile(r"\)\s*=|\n.*=|(?i:\bc?table\b)")
_CONTROL = re.compile(r"(?i:if|else|elseif|while|argument|term|inside|inexpression)\b")
_INDICES = re.compile(r"\w+\((?:\w+,)?([0-9]{1,9}),([0-9]{1,9})\)")
_HELPERS = re.compile(
    r"num\((\w+)\?\)=(?:\1|rat\(\1,1\))|den\((\w+)\?\)=(?:1/\2|\2\^-1|rat\(1,\2\))"
    r"|rat\((\w+)\?,(?!\3\?)(\w+)\?\)=(?:\3/\4|(?:\3|num\(\3\))\*den\(\4\))"
)
_SPELLABLE = re.compile(r"(?![0-9])[\w\\\[\],]+|\w+\([-\w,()]*\)")
_SPECIAL = re.compile(r"(?<![\w$])(?:I(?![\w(\[])|[A-Za-z]\w*_(?!\w)|\$\w+)")
_WORD = re.compile(r"(?<!\w)[^\W\d]\w*")
_SYMBOL = re.compile(rf"{_WORD.pattern}(?![\w(])")
_NOT_THE_UNIT = "I is a symbol in FORM but i_ elsewhere; rename it"


class Program(NamedTuple):
    """``bounds`` has the ranges of the indices of each table that is declared with them."""

    equations: list[Equation]
    bounds: dict[str, list[range]]


def read_program(source: Source) -> Program:
    """In the equations, names have lost their square brackets, and ``i_`` has become ``I``."""
    if form_output.is_log(source):
        return Program(_translated(form_output.printed_in(source)), {})
    preprocessor = Preprocessor(form_output.with_whole_words(source.in_dialect(COMMENT)))
    reader = _Reader(preprocessor.result)
    if not (equations := reader.equations()):
        if preprocessor.skipped:
            cause = "#if is not followed, as its condition is false, and no definition is left"
            raise preprocessor.skipped.error(cause)
        raise source.whole().error(
            "expected FORM's id or Fill statements, or its expressions, before .end and "
            "outside procedures that are never called"
        )
    return Program(equations, reader.bounds)


class _Reader:
    """Sorts the statements of a preprocessed program."""

    def __init__(self, source: Source) -> None:
        self.bounds: dict[str, list[range]] = {}
        self._source = source
        self._found: dict[str, list[Equation]] = {"printed": [], "Fill": [], "id": [], "Local": []}
        self._restricted: dict[str, Span] = {}
        for statement in self._statements():
            self._sort(statement)

    def equations(self) -> list[Equation]:
        """Those of the first kind that the program has, if the others cannot change them."""
        kind = next((kind for kind, found in self._found.items() if found), "printed")
        chosen = self._found[kind]
        last = {equation.left.compact: equation for equation in chosen}
        if kind == "printed" and chosen:
            chosen = form_output.latest(chosen)
        elif kind != "id" and len(last) < len(chosen):
            first = next(e for e in chosen if last[e.left.compact] != e)
            raise last[first.left.compact].left.error("this entry is given twice")
        others = [(k, e) for k, found in self._found.items() if k != kind for e in found]
        plain = [(kind, e) for e in chosen if e.left.text.strip().strip("[]").isidentifier()]
        if others or plain or self._restricted:
            self._require_independent(kind, chosen, [*others, *plain])
        return _translated(chosen)

    def _require_independent(
        self, kind: str, chosen: Sequence[Equation], others: Sequence[tuple[str, Equation]]
    ) -> None:
        heads = {left.text.partition("(")[0].strip() for left, _ in chosen}
        used = set(_WORD.findall(",".join(right.text for _, right in chosen)))
        if name := min(self._restricted.keys() & (used | heads), default=""):
            raise self._restricted[name].error(f"this property of {name} is not applied; {ADVICE}")
        for other, (left, right) in others:
            words = _WORD.findall(left.text)
            if other == "id" != kind and heads.intersection(words[:1]):
                raise left.error(f"this matrix is given by both {kind} and id; use one of them")
            if shared := used.intersection(words if other == "id" else words[:1]):
                raise left.error(f"the value of {min(shared)} is not put in; {ADVICE}")
            # A pattern with wildcards may match anything, and an expression may be the system.
            is_system = other != "id" and {*REGULATORS, *DIMENSIONS} & {*_WORD.findall(right.text)}
            if other != kind and ("?" in left.text or is_system or kind == "printed"):
                raise left.error(f"this {other} statement may change the system; {ADVICE}")

    def _statements(self) -> Iterator[Span]:
        source, at = self._source, 0
        while (match := _STATEMENT.match(source.clean, at)) and match.start(1) < len(source.clean):
            statement = source.span(match, 1)
            if not match[2]:
                if at and _is_prose(statement.text):
                    return
                raise form_output.cut_off(statement)
            if statement.end > statement.start:
                yield statement if at else _without_title(statement)
            at = match.end()

    def _sort(self, statement: Span) -> None:
        source, start, end = statement
        keyword = _KEYWORD.match(source.clean, start, end)
        kind = keyword and _kind_of(keyword[2].lower())
        if not keyword or not kind or source.clean.startswith("=", keyword.end()):
            text = QUOTED_NAME.sub("_", source.clean[start : min(end, start + 400)])
            if not _PRINTED_NAME.match(text) or (keyword and "," in keyword[0]):
                word = statement.text.split()[0][:40]
                raise statement.error(f"the statement '{word}' is not followed; {ADVICE}")
            self._found["printed"].append(_equation(statement))
            return
        rest = Span(source, keyword.end(), end)
        if kind == "id" and (options := _ID_OPTIONS.match(source.clean, rest.start, end)):
            rest = Span(source, options.end(), end)
        if kind not in self._found and _SWALLOWED.search(re.sub(r'"[^"]*"', "", rest.text)):
            raise statement.error("this statement runs into a definition; is a semicolon missing?")
        if kind == "table":
            self._declare_table(rest)
        elif kind == "declaration":
            if keyword[2].lower().startswith("auto") and _RESTRICTED.search(rest.text):
                raise statement.error(f"this property is not applied; {ADVICE}")
            self._restricted |= dict.fromkeys(_RESTRICTED.findall(rest.text), statement)
        elif kind != "harmless":
            self._define(kind, _equation(rest))

    def _define(self, kind: str, equation: Equation) -> None:
        left = equation.left.compact
        if re.match(r"\w+[\s,]+\w", equation.left.text):
            raise equation.left.error(f"this option is not followed; {ADVICE}")
        if left.partition("(")[0] in ARITIES and "(" in left:
            if not _HELPERS.fullmatch(f"{left}={equation.right.compact}"):
                raise equation.left.error(f"this gives {left} another meaning; {ADVICE}")
            return
        if kind == "Fill" and (indices := _INDICES.fullmatch(left)):
            largest = max(map(int, indices.groups()))
            self._source.require_few_masters(largest, equation.left.start)
        self._found[kind].append(equation)

    def _declare_table(self, declaration: Span) -> None:
        if (match := _TABLE.fullmatch(declaration.text)) is None:
            raise declaration.error("expected a table, such as A(1:3,1:3)")
        if "symmetric" in declaration.text.lower() or "cyclic" in declaration.text.lower():
            self._restricted[match[1]] = declaration
        written = [item for item in "".join(match[2].split()).split(",") if ":" in item]
        matches = [_RANGE.fullmatch(item) for item in written]
        ranges = [range(int(m[1]), int(m[2]) + 1) for m in matches if m]
        if len(ranges) < len(written) or not all(ranges):
            raise declaration.error("the bounds of a table must be integers, the lower one first")
        self.bounds[match[1]] = ranges


def _kind_of(word: str) -> str | None:
    for kind, keywords in _KEYWORDS.items():
        if any(len(word) >= least and full.startswith(word) for full, least in keywords.items()):
            return kind
    return None


def _is_prose(text: str) -> bool:
    """Words that FORM would take for no statement, and that give nothing a value."""
    word = re.match(r"[A-Za-z]*", text)
    is_statement = (word and _kind_of(word[0].lower())) or _CONTROL.match(text)
    return not is_statement and not re.search(r"(?m)^\s*\S+\s*=|\A\w{1,3}\s*\Z", text)


def _without_title(first: Span) -> Span:
    """FORM has no titles, but a file that was sent in a letter may."""
    source, start, end = first
    for line in _FIRST_WORD.finditer(source.clean, start, end):
        if _kind_of(line[1].lower()):
            is_title = _is_prose(source.clean[start : line.start()]) and line.start() > start
            return Span(source, line.start(1), end) if is_title else first
    return first


def _equation(statement: Span) -> Equation:
    source, start, end = statement
    if (sign := source.clean.find("=", start, end)) < 0:
        raise statement.error("expected a left side, = and a right side")
    return Equation(Span(source, start, sign), Span(source, sign + 1, end))


def _translated(equations: list[Equation]) -> list[Equation]:
    """Respell the names of the equations in their source, which keeps its length."""
    source = equations[0].left.source if equations else None
    if not source or not any(sign in source.clean for sign in "[_I$"):
        return equations
    outside: list[Piece] = []
    quoted: list[Piece] = []
    for left, right in equations:
        done = left.start
        for name in QUOTED_NAME.finditer(source.clean, left.start, right.end):
            outside.append(_with_unit(Span(source, done, name.start()), right))
            quoted.append(_bare(source, name))
            done = name.end()
        outside.append(_with_unit(Span(source, done, right.end), right))
    symbols = set(_SYMBOL.findall(" ".join(piece.text for piece in outside))) if quoted else ()
    for text, origin, _ in quoted:
        if (bare := text[1:]) in symbols:
            raise origin.error(f"[{bare}] and {bare} are two symbols; rename one")
    source.overwrite(sorted([*outside, *quoted], key=lambda piece: piece.origin[1:]))
    return equations


def _with_unit(span: Span, right: Span) -> Piece:
    """Text outside square brackets, with ``I`` for ``i_``. FORM's other objects are refused."""
    text = span.source.clean[span.start : span.end]

    def respelled(match: re.Match[str]) -> str:
        at = span.start + match.start()
        if match[0] == "i_":
            return "I" + GAP
        if match[0] in ("pi_", "sqrt_") or at < right.start:
            return match[0]
        if match[0] == "I":
            raise span.source.error(at, _NOT_THE_UNIT)
        raise span.source.error(at, f"{match[0]} is not evaluated; {ADVICE}")

    return Piece(_SPECIAL.sub(respelled, text) if any(s in text for s in "_I$") else text, span)


def _bare(source: Source, name: re.Match[str]) -> Piece:
    if name[1] == "I":
        raise source.error(name.start(), _NOT_THE_UNIT)
    if not _SPELLABLE.fullmatch(name[1].replace(GAP, "")):
        raise source.error(name.start(), f"the name {name[0]} cannot be read; rename it")
    return Piece(GAP + name[1], source.span(name))
