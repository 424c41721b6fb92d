"""Linear differential equations in Mathematica's notation, in any arrangement and of any order."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from canonica_cas.readers.content import Content, Entry, Part, Table, unknown
from canonica_cas.readers.statements.equations import Equation, is_derivative, rows_of
from canonica_cas.readers.syntax.integrals import INTEGRAL, key_of, pattern_for, written
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Piece, Span, joined
from canonica_cas.readers.syntax.spelling import identifier
from canonica_cas.readers.syntax.words import NAME, PLAIN, is_name, spelled, split_names

DERIVATIVE = lazy_pattern(r"(?<![\w$])(?:Dt?|Derivative)\s*\[|[\w\]]'+\s*\[")

_UNEVALUATED = (
    "only a derivative of a function in one variable is read; let Mathematica expand this"
)
_WORDS_IN_A_ROW = r"\s*(?:(?!eps)[^\W\d_]{3,}\b(?![\['])\s*){2}"
_BRACKET = r"\[(?:[^\[\]\\]|\\\[\w+\]|\\:)*\]"
_FUNCTION = rf"(?P<function>{PLAIN}(?:{_BRACKET})??)"
_ARGUMENTS = rf"\s*(?P<arguments>{_BRACKET})"
_START = r"(?<![\w$\\])(?<!\\\[)"
# Most inputs have no equations, so these are compiled when first used.
_SPELLINGS = (
    rf"{_START}{_FUNCTION}(?P<primes>'+){_ARGUMENTS}",
    rf"Derivative\s*\[(?P<orders>[0-9,\s]+)\]\s*\[\s*{_FUNCTION}\s*\]{_ARGUMENTS}",
    rf"{_START}D\s*\[\s*{_FUNCTION}(?:{_ARGUMENTS})?\s*,\s*(?P<brace>\{{\s*)?(?P<variable>{NAME})"
    r"\s*(?(brace),\s*(?P<order>[0-9]{1,3})\s*\}\s*)\]",
)


class _Derivative(NamedTuple):
    origin: Span
    function: str
    arguments: str
    variable: str
    order: int

    @property
    def master(self) -> str:
        """``g[x]`` as it is, and ``g[1]`` for ``g[1][x]`` and for ``Subscript[g, 1][x]``."""
        head, bracket, rest = re.sub(r"\\\[(\w+)\]", r"\1", self.function).partition("[")
        if head == "Subscript":
            head, _, rest = rest.partition(",")
        name = identifier(head) + (bracket + rest or self.arguments)
        return written(name) if INTEGRAL.fullmatch(name) else identifier(self.function)


def system_of(equations: Sequence[Equation], masters: Sequence[str]) -> Content:
    """A table per variable. Without ``masters``, they come in the order of their derivatives."""
    if all(_is_solved(equation) for equation in equations):
        return rows_of(equations, masters)
    sides = [Equation(*(side.without_gaps() for side in equation)) for equation in equations]
    found = [[d for side in equation for d in _derivatives(side)] for equation in sides]
    by_variable: dict[str, list[Equation]] = {}
    for equation, derivatives in zip(sides, found, strict=True):
        if re.match(_WORDS_IN_A_ROW, equation.left.text):
            raise equation.left.error("is this prose? Put it in a comment, or write * in a product")
        if not derivatives and any(DERIVATIVE.search(side.text) for side in equation):
            raise equation.left.error(_UNEVALUATED)
        if len(variables := {d.variable for d in derivatives}) != 1:
            raise equation.left.error(
                "an equation must have derivatives in one variable; remove boundary conditions, "
                "and put algebraic relations in"
            )
        by_variable.setdefault(variables.pop(), []).append(equation)
    functions = _functions([d for derivatives in found for d in derivatives])
    if len(by_variable) > 1 and (higher := [d for d in functions.values() if d.order > 1]):
        raise higher[0].origin.error("a higher derivative is read only if there is one variable")
    sources = {
        side: side.replaced(_named(side, functions)) for equation in sides for side in equation
    }
    heads = {d.function for d in functions.values() if d.arguments}
    for side in sources.values():
        if found_again := DERIVATIVE.search(side.text):
            raise side.error(_UNEVALUATED, found_again.start())
        bare = re.findall(rf"{_START}({PLAIN})(?![\w\[])", side.text)
        if name := min(heads.intersection(bare).difference(functions), default=None):
            raise side.error(f"{name} lacks its arguments in this equation")
    names = [_nth(master, k) for master, d in functions.items() for k in range(d.order)]
    if masters and {*map(key_of, masters)} != {*map(key_of, names)}:
        raise equations[0].left.error(f"the masters of these equations are {', '.join(names)}")
    tables = [
        _table(
            [Equation(*map(sources.__getitem__, e)) for e in group],
            variable,
            functions,
            masters or names,
        )
        for variable, group in by_variable.items()
    ]
    return Content(tables, masters or names)


def solved(equations: Sequence[Equation]) -> Sequence[Equation]:
    """Equations with a first derivative alone on the left, in the spelling ``D[master, x]``."""
    if all(map(_is_solved, equations)):
        return equations
    results = []
    for left, right in (map(Span.without_gaps, equation) for equation in equations):
        found = list(_derivatives(left))
        if not found or found[0].origin != left.stripped() or found[0].order > 1:
            raise left.error("expected a first derivative alone on the left, as in D[f[1], x]")
        source, arguments = right.source, found[0].arguments
        calls = re.compile(rf"(?<=\]){_BRACKET}").finditer(source.clean, right.start, right.end)
        bare = right.replaced(
            Piece("", source.span(m)) for m in calls if spelled(m[0]) == arguments
        )
        results.append(Equation(joined([f"D[{found[0].master},{found[0].variable}]"], left), bare))
    return results


def _is_solved(equation: Equation) -> bool:
    """Whether it is ``D[master, x] == ...``, with no derivative on the right."""
    is_left = equation.left.compact.startswith("D[") and is_derivative(equation.left)
    return bool(is_left) and not DERIVATIVE.search(equation.right.text)


def _derivatives(side: Span) -> Iterator[_Derivative]:
    source, at, end = side
    patterns = _SPELLINGS if DERIVATIVE.search(source.clean, at, end) else ()
    matches = [m for p in patterns for m in re.compile(p).finditer(source.clean, at, end)]
    for match in sorted(matches, key=re.Match.start):
        origin, parts = source.span(match), match.groupdict()
        function, arguments = spelled(match["function"]), spelled(match["arguments"] or "")
        names = split_names(arguments[1:-1])
        if "variable" in parts:
            variable, order = spelled(match["variable"]), int(match["order"] or 1)
            if "[" not in re.sub(r"\\\[", "", function) and variable not in names:
                function, arguments = function + arguments, ""
            elif arguments and variable not in names:
                raise origin.error(f"{function} does not depend on {variable}")
        else:
            orders = parts.get("orders") or str(len(match["primes"]))
            pairs = list(
                zip(names, (int(n[:9].strip() or 0) for n in orders.split(",")), strict=False)
            )
            taken = [pair for pair in pairs if pair[1]]
            if len(taken) != 1 or not len(names) == len(pairs) == orders.count(",") + 1:
                raise origin.error("expected a derivative in one of the function's arguments")
            [(variable, order)] = taken
        is_plain = all(is_name(name) for name in names) and len({*names}) == len(names)
        if not order or (arguments and not is_plain) or match.start() < at:
            raise origin.error("expected a derivative of a function of the variables themselves")
        source.require_few_masters(order, match.start())
        at = match.end()
        yield _Derivative(origin, function, arguments, variable, order)


def _functions(derivatives: Sequence[_Derivative]) -> dict[str, _Derivative]:
    """The highest derivative of each master."""
    highest: dict[str, _Derivative] = {}
    for derivative in derivatives:
        other = highest.setdefault(derivative.master, derivative)
        if derivative[1:3] != other[1:3]:
            spelling = other.function + other.arguments
            raise derivative.origin.error(f"this function is written {spelling} before")
        if derivative.order > other.order:
            highest[derivative.master] = derivative
    return highest


def _nth(master: str, order: int) -> str:
    """The name of a derivative that becomes a master: ``Dg[x]``, ``D2g[x]``."""
    return f"D{order if order > 1 else ''}{master}" if order else master


def _named(side: Span, functions: Mapping[str, _Derivative]) -> Iterator[Piece]:
    """The masters and their derivatives in a side, each with its name by ``_nth``."""
    source, at, end = side
    spelled_as = {d.function + d.arguments: master for master, d in functions.items()}
    applied = re.compile(rf"{_START}{PLAIN}(?:{_BRACKET}){{0,2}}")
    for derivative in [*_derivatives(side), None]:
        for match in applied.finditer(
            source.clean, at, derivative.origin.start if derivative else end
        ):
            if master := spelled_as.get(spelled(match[0])):
                yield Piece(f" {master} ", source.span(match))
            elif _is_unknown_function(spelled(match[0]), functions):
                cure = "add one, or put in its value"
                raise source.error(match.start(), f"there is no equation for {match[0]}; {cure}")
        if derivative:
            at = derivative.origin.end
            yield Piece(f" {_nth(derivative.master, derivative.order)} ", derivative.origin)


def _is_unknown_function(text: str, functions: Mapping[str, _Derivative]) -> bool:
    """Whether it has the masters' arguments, and a head that is not built in as ``Sqrt`` is."""
    head, bracket, rest = text.partition("[")
    is_alike = any(d.arguments == bracket + rest for d in functions.values() if d.arguments)
    return is_alike and is_name(f"{head}[1]") is not None


def _table(
    equations: Sequence[Equation],
    variable: str,
    functions: Mapping[str, _Derivative],
    masters: Sequence[str],
) -> Table:
    origin, size = equations[0].left, len(masters)
    if len(equations) != len(functions):
        raise origin.error(
            f"{len(functions)} functions, but {len(equations)} equations in {variable}"
        )
    numbers = {key_of(master): j for j, master in enumerate(masters)}
    chains: list[tuple[int, int]] = []
    for master, highest in functions.items():
        keys = [key_of(_nth(master, k)) for k in range(highest.order + 1)]
        if keys[-1] in numbers or len(numbers) < size:
            raise highest.origin.error(
                f"{keys[-1]} is the name of this derivative; rename the other"
            )
        numbers[keys[-1]] = size + numbers[keys[-2]]
        chains += pairwise(numbers[key] for key in keys[:-1])
    pattern = pattern_for(numbers)

    def marked(side: Span) -> Iterator[Piece]:
        for match in pattern.finditer(side.source.clean, side.start, side.end):
            if (key := key_of(match[0])) not in numbers:
                raise side.source.error(match.start(), f"there is no equation for {key}")
            if side.source.clean[match.end() : side.end].lstrip().startswith("["):
                raise side.source.error(match.start(), f"{key} has other arguments elsewhere")
            yield Piece(unknown(numbers[key]), side.source.span(match))

    rows = [
        joined(["(", a.replaced(marked(a)), ")-(", b.replaced(marked(b)), ")"], a)
        for a, b in equations
    ]
    return implicit_table(rows, chains, variable)


def implicit_table(rows: Sequence[Span], chains: Sequence[tuple[int, int]], variable: str) -> Table:
    """The equations ``row = 0``, and ``df_i = f_j`` for each pair ``(i, j)`` of ``chains``."""
    size = len(rows) + len(chains)
    more = [joined([f"{unknown(size + i)} - {unknown(j)}"], rows[0]) for i, j in chains]
    entries = [Entry(i, None, span) for i, span in enumerate([*rows, *more])]
    return Table(rows[0], size, [Part(entries)], variable, is_implicit=True)
