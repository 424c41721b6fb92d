"""FORM's preprocessor: the conditions, variables, loops and procedures of one file."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction

from canonica_cas.readers.syntax.source import Piece, Source, Span

# Each branch begins with a plain character, which makes the search many times faster.
COMMENT = re.compile(r'\*(?<![^\n]\*).*|"[^"\n]*(?P<kept>")|;(?P<comment>[ \t]*\*.*)')

_INSTRUCTION = re.compile(
    r"(?:^|;)[ \t]*(?P<line>(?P<word>#[A-Za-z]*|\.[A-Za-z]+)(?P<rest>.*))", re.MULTILINE
)
_HARMLESS = frozenset(
    {".sort", ".global", "#message", "#write", "#printtimes", "#reset", "#show", "#close"}
    | {"#create", "#append", "#remove"}
)
_ENDS = {
    **dict.fromkeys(("#if", "#ifdef", "#ifndef"), "#endif"),
    "#do": "#enddo",
    "#procedure": "#endprocedure",
}
_VARIABLE = re.compile(r"`([^`'\n]*)'")
_CALCULATION = re.compile(r"\{([-+*/%^()\s]*[0-9][-+*/%^()\s0-9]*)\}")
_CHANGING_LINE = re.compile(r"^.*[`{].*", re.MULTILINE)
_DEFINITION = re.compile(r'\s*([A-Za-z]\w*)\s*(?:"([^"]*)".*)?')
_CALL = re.compile(r"\s*(\w+)\s*(?:\((.*)\))?[\s;]*")
_LOOP = re.compile(
    r"\s*(\w+)\s*=\s*(?:\{([^{}]*)\}|(-?[0-9]{1,9}),(-?[0-9]{1,9})(?:,(-?[1-9][0-9]{0,8}))?)"
)
_OPERAND = r'\s*("[^"]*"|-?\w+)\s*'
_COMPARISON = re.compile(rf"{_OPERAND}(?:(==?|!=|[<>]=?){_OPERAND})?")
_INTEGER = re.compile(r"-?[0-9]{1,18}")
_RELATIONS = {
    **dict.fromkeys(("=", "=="), operator.eq),
    **{"!=": operator.ne, "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
}
_OPERATIONS: dict[type, Callable[[int, int], int]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul},
    ast.Div: lambda a, b: int(Fraction(a, b)),
    ast.Mod: lambda a, b: a - b * int(Fraction(a, b)),
}
_MOST_PASSES = 100_000
_DEEPEST = 60
ADVICE = "let FORM print the result, and give its log"


class _EndError(Exception):
    """``.end`` is reached."""


class Preprocessor:
    """``result`` is the text that FORM's compiler would get from a file without comments."""

    def __init__(self, source: Source) -> None:
        self.skipped: Span | None = None
        """The first condition that is false."""
        self._source = source
        self._pieces: list[Piece] = []
        # A definition hides the earlier one of its name. None is a value that we do not know.
        self._variables: list[tuple[str, str | None]] = []
        self._procedures: dict[str, tuple[list[str], Span]] = {}
        self._counters: list[str] = []
        self._size = self._passes = self._depth = self._calls = 0
        with suppress(_EndError):
            self._run(source.whole())
        self.result = source.spliced(self._pieces)

    def _run(self, block: Span) -> None:
        self._passes, self._depth = self._passes + 1, self._depth + 1
        if self._passes > _MOST_PASSES or self._depth > _DEEPEST:
            raise block.error(f"the loops and procedures go on for too long; {ADVICE}")
        source, at, end = block
        has_any = any(source.clean.find(sign, at, end) >= 0 for sign in "#.")
        while has_any and (found := _INSTRUCTION.search(source.clean, at, end)):
            self._emit(Span(source, at, found.start("line")))
            word, line = found["word"].lower(), source.span(found, "line")
            at = found.end()
            if word in _ENDS:
                if found[0].startswith(";"):
                    raise line.error(f"{word} must begin a line")
                parts = list(self._parts(found, end))
                self._compound(word, parts)
                at = source.clean.find("\n", parts[-1][1].end + 1, end) % (end + 1)
            else:
                self._simple(word, source.span(found, "rest"), line)
        self._emit(Span(source, at, end))
        self._depth -= 1

    def _parts(self, opening: re.Match[str], end: int) -> Iterator[tuple[re.Match[str], Span]]:
        """An instruction and its body; for a condition, also each ``#elseif`` and ``#else``."""
        source, closing, depth, head = self._source, _ENDS[opening["word"].lower()], 0, opening
        for found in _INSTRUCTION.finditer(source.clean, opening.end(), end):
            word = found["word"].lower()
            is_branch = closing == "#endif" and word in ("#else", "#elseif")
            if not depth and (word == closing or is_branch):
                if found[0].startswith(";"):
                    raise source.error(found.start("line"), f"{word} must begin a line")
                yield head, Span(source, head.end(), found.start())
                if word == closing:
                    return
                head = found
            depth += (_ENDS.get(word) == closing) - (word == closing)
        raise source.error(opening.start("line"), f"this has no {closing}; is the file cut off?")

    def _compound(self, word: str, parts: list[tuple[re.Match[str], Span]]) -> None:
        head, body = parts[0]
        rest, line = self._source.span(head, "rest"), self._source.span(head, "line")
        if word == "#procedure":
            name, parameters = self._signature(rest.text, line)
            if self._procedures.setdefault(name, (parameters, body))[1] != body:
                raise line.error(f"a second procedure {name}")
        elif word == "#do":
            self._loop(self._expanded(rest).strip(), body, line)
        else:
            for head, body in parts:
                if self._holds(head["word"].lower(), self._source.span(head, "rest")):
                    self._run(body)
                    break
                self.skipped = self.skipped or line

    def _simple(self, word: str, rest: Span, line: Span) -> None:
        if word == ".end":
            raise _EndError
        if word in ("#define", "#redefine", "#undefine"):
            self._define(word, self._expanded(rest), line)
        elif word == "#call":
            self._call(*self._signature(self._expanded(rest), line), line)
        elif word == ".sort":
            self._pieces.append(Piece(".sort;", line))
        elif word.startswith(("#end", "#else")):
            raise line.error(f"this {word} belongs to nothing")
        elif word not in _HARMLESS and not re.match(r"#(?:[-+]|:(?!\s*(?i:comment)))", line.text):
            raise line.error(f"{line.text.split()[0]} is not followed; {ADVICE}")

    def _define(self, word: str, text: str, line: Span) -> None:
        if not (match := _DEFINITION.fullmatch(text.rstrip(" \t;"))) or "\\" in text:
            raise line.error(f'expected {word} NAME "value"; for anything else, {ADVICE}')
        name, value = match[1], "1" if match[2] is None else match[2]
        places = [k for k, (other, _) in enumerate(self._variables) if other == name]
        # FORM's scopes decide which of several definitions these two act on.
        is_local = self._calls and (word == "#undefine" or (word == "#redefine" and not places))
        if name in self._counters or is_local:
            raise line.error(f"{word} {name} is not followed here; {ADVICE}")
        if word == "#undefine":
            if places:
                del self._variables[places[-1]]
        elif word == "#redefine" and places:
            self._variables[places[-1]] = name, value
        else:
            self._variables.append((name, value))

    def _signature(self, text: str, line: Span) -> tuple[str, list[str]]:
        if not (match := _CALL.fullmatch(text)) or re.search(r'[?\\"|{]', text):
            if line.text.lower().startswith("#procedure") and (name := re.match(r"\s*(\w+)", text)):
                return name[1], ["?"]
            raise line.error(f"this call is not followed; {ADVICE}")
        return match[1], _split(match[2]) if match[2] else []

    def _call(self, name: str, arguments: list[str], line: Span) -> None:
        if name not in self._procedures:
            raise line.error(f"the procedure {name} is not in this file; {ADVICE}")
        parameters, body = self._procedures[name]
        if len(parameters) != len(arguments) or "?" in parameters:
            raise line.error(f"the arguments do not fit the procedure {name}")
        outer = len(self._variables)
        self._variables += zip(map(str.strip, parameters), arguments, strict=True)
        self._calls += 1
        self._run(body)
        self._calls -= 1
        del self._variables[outer:]

    def _loop(self, text: str, body: Span, line: Span) -> None:
        if not (match := _LOOP.fullmatch(re.sub(r"\s*,\s*", ",", text))) or "..." in text:
            raise line.error(f"this loop is not followed; {ADVICE}")
        name, step = match[1], int(match[5] or 1)
        numbers = range(int(match[3] or 0), int(match[4] or 0) + step // abs(step), step)
        values = map(str, numbers) if match[2] is None else _split(match[2])
        place = len(self._variables)
        self._variables.append((name, None))
        self._counters.append(name)
        for value in values:
            if self._variables[place : place + 1] != [(name, None)]:
                raise line.error(f"#undefine in this loop is not followed; {ADVICE}")
            self._variables[place] = name, value
            self._run(body)
            for k, variable in enumerate(self._variables[: place + 1]):
                self._variables[k] = (name, None) if variable == (name, value) else variable
        self._counters.pop()

    def _holds(self, word: str, rest: Span) -> bool:
        if word == "#else":
            if rest.text.strip(" \t;"):
                raise rest.error("unexpected text after #else")
            return True
        if word in ("#ifdef", "#ifndef"):
            if not re.fullmatch(r"\s*(?:`\w+'|\w+)\s*", rest.text):
                raise rest.error(f"expected {word} `NAME'")
            # FORM asks whether any text is left, so a name without its quotes always counts.
            return bool(self._expanded(rest, undefined="").strip()) == (word == "#ifdef")
        return self._condition(self._expanded(rest).strip(), rest)

    def _condition(self, text: str, rest: Span) -> bool:
        """One comparison, or several in brackets that are all joined by ``&&`` or by ``||``."""
        for sign, combined in ("&&", all), ("||", any):
            items = [re.fullmatch(r"\s*\(([^()]*)\)\s*", item) for item in text.split(sign)]
            if all(items):
                return combined([self._condition(item[1], rest) for item in items if item])
        if match := _COMPARISON.fullmatch(text):
            left, relation, right = match[1], match[2] or "!=", match[3] or "0"
            if _INTEGER.fullmatch(left) and _INTEGER.fullmatch(right):
                return bool(_RELATIONS[relation](int(left), int(right)))
            is_mixed = _INTEGER.fullmatch(left) or _INTEGER.fullmatch(right)
            if relation in ("=", "==", "!=") and not is_mixed:
                return bool(_RELATIONS[relation](left.strip('"'), right.strip('"')))
        raise rest.error(f"this condition is not followed; {ADVICE}")

    def _emit(self, span: Span) -> None:
        source, done, end = span
        text = span.text
        pieces: list[Piece] = []
        if "`" in text or "{" in text:
            # A block begins at the end of its instruction's line, so no line is cut in two.
            for match in _CHANGING_LINE.finditer(source.clean, done, end):
                before, line = Span(source, done, match.start()), source.span(match)
                pieces += Piece(before.text, before), Piece(self._expanded(line), line)
                done = match.end()
            span = Span(source, done, end)
            text = span.text
        self._pieces += [*pieces, Piece(text, span)]
        self._size += len(text) + sum(len(piece.text) for piece in pieces)
        source.require_short(self._size, span.start)

    def _expanded(self, span: Span, undefined: str | None = None) -> str:
        def value_of(match: re.Match[str]) -> str:
            default = None if match[1].endswith("_") else undefined
            value = next((v for n, v in reversed(self._variables) if n == match[1]), default)
            if value is None:
                raise span.error(f"the value of {match[0]} is not known; {ADVICE}")
            span.source.require_short(len(value) * match.string.count("`"), span.start)
            return value

        def calculated(match: re.Match[str]) -> str:
            try:
                return str(_calculated(ast.parse(match[1].strip(), mode="eval").body))
            except (SyntaxError, ValueError, ZeroDivisionError, RecursionError, MemoryError):
                raise span.error(f"{match[0][:40]} is not calculated; {ADVICE}") from None

        text = span.text
        for pattern, replacement in (_VARIABLE, value_of), (_CALCULATION, calculated):
            for _ in range(_DEEPEST):
                text, count = pattern.subn(replacement, text)
                if not count:
                    break
        return text


def _split(text: str) -> list[str]:
    """At the commas outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return items


def _calculated(node: ast.expr) -> int:
    """FORM's calculator works in machine integers, and its division rounds towards zero."""
    match node:
        case ast.Constant(int(value)):
            result = value
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            result = _calculated(operand) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, operation, right) if type(operation) in _OPERATIONS:
            result = _OPERATIONS[type(operation)](_calculated(left), _calculated(right))
        case _:
            raise ValueError
    if abs(result) >= 2**31:
        raise ValueError
    return result
