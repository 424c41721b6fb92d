"""The system among the statements of a file, and what the other statements do to it.

Each of them is applied, or is known to leave the system alone, or is refused.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Assignment, Table, with_variables
from canonica_cas.readers.statements.combinations import LIST
from canonica_cas.readers.statements.definitions import Definitions
from canonica_cas.readers.statements.effects import changed_names, definition_in, is_prose
from canonica_cas.readers.statements.languages import MATHEMATICA, PYTHON, Language
from canonica_cas.readers.statements.lists import List
from canonica_cas.readers.statements.sources import check_sources
from canonica_cas.readers.statements.splitting import Statement
from canonica_cas.readers.statements.vocabulary import symbol_in
from canonica_cas.readers.syntax.integrals import masters_in
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import NAME, PLAIN, REGULATORS, is_name, spelled

_SETTINGS = ("masters", "variables", "dimension")
_SHOWN = r"(?:\w+\.)?(?:[lp]?print|f?printf|display|latex|save|Export\w*|write|dump|transform)\b"
_PURE = r"\w+\.(?:det|inv|rank|trace|eigenvals|eigenvects|tolist)\(\)|Determinant\(\w+\)"
_ON_LAST_OUTPUT = r"%+\s*(?:/\.|[-+*/^.]\s*[\w(])|(?:Transpose|Inverse)[\[(]%|subs\(.*%"
_CONSTRUCT = r"(?://|~)\s*(\w+)|(\w+)\s*(?:[\[(]|/?@)|/+\.|(?<!\w)\.|[-+*/^](?!>)"
_OPERATION = r"[-+*/^.]|[\w)\]]\s+[\w(]|\b(?:Transpose|Inverse|ReplaceAll|subs|eval)\b"


class Script:
    """The statements of one file, from which a reader takes the lists that hold the system.

    After ``take``, ``assigned`` has the names that must not be left in the system. The
    ``companions`` are statements that belong to the system without being it, such as its letters.
    """

    def __init__(self, source: Source, found: Sequence[Statement], language: Language) -> None:
        self.source = source
        self.statements = found
        self.language = language
        self.assigned: dict[str, Assignment] = {}
        self.companions: list[Statement] = []
        self._picks: Sequence[str] = ()
        self._declared: dict[str, str] = {}

    def with_lists(self) -> list[Statement]:
        """The statements with a list, except ``masters``, ``variables`` and ``dimension``."""
        found = [s for s in self.statements if s.lists and not _is_setting(s)]
        found = [s for s in found if not any(s is other for other in self.companions)]
        return [s for name in self._picks for s in found if s.name == name] or found

    def pick(self, names: Sequence[str]) -> Sequence[str]:
        """Take only the lists of these names for the system. Gives the names that none has."""
        self._picks = names
        return [name for name in names if all(s.name != name for s in self.with_lists())]

    def require_picked(self, names: Sequence[str]) -> None:
        if missing := self.pick(names):
            self._picks = ()
            if computed := [s for s in self.statements if s.name == missing[0] and not s.lists]:
                raise _not_evaluated(computed[-1])
            listed = ", ".join(s.name for s in self.with_lists() if s.name) or "none"
            raise self.source.whole().error(
                f"no matrix is assigned to {missing[0]} as a list; those with a name are {listed}"
            )

    def named(self, name: str) -> List | None:
        found = [s for s in self.statements if s.name == name and s.lists]
        if found:
            self._require_shape(found[0], LIST)
            self._require_final(found[:1])
        return found[0].lists[0] if found else None

    def masters(self) -> list[str]:
        value = self.named("masters")
        return masters_in(value.span) if value else []

    def regulator(self) -> str | None:
        found = [s for s in self.statements if s.name == "regulator" and _is_setting(s)]
        return spelled(found[-1].value_shape) if found else None

    def only(self, found: Sequence[Statement]) -> Statement:
        """The one of these, or the last if each replaces the one before."""
        if len(found) > 1 and (found[0].name is None or len({s.name for s in found}) > 1):
            first, second = (statement.lists[0].origin for statement in found[:2])
            cause = f"this list or the one at {first.place()} could be the system"
            raise second.error(f"{cause}; remove one, or pick it with --matrix")
        return found[-1]

    def tables(self, example: str) -> list[Table]:
        """The one list of matrices, or the matrices that stand in a statement each."""
        if not (found := self.with_lists()):
            raise self.source.whole().error(f"expected a matrix, such as {example}")
        nested = [s for s in found if any(value.depth > 1 for value in s.lists)] or found[:1]
        chosen = [s for s in found if s.name == "canonical"][:1]
        chosen = found if self._picks else chosen
        chosen = chosen or [s for s in nested if not all(map(_has_counts, s.lists))] or nested
        lists = self.take(chosen)
        if any(value.depth > 2 for value in lists) and len(self._picks) < 2:
            self.only(chosen)
        tables = [table for value in lists for table in value.tables()]
        self.check_sources(tables)
        if (variables := self.named("variables")) is None:
            if not self._picks:
                _warn_of_unlike_names(chosen)
            return tables
        names = [symbol_in(span.unquoted()) for span in variables.spans("a variable")]
        return with_variables(tables, names, variables.origin)

    def check_sources(self, tables: Sequence[Table]) -> None:
        """Refuse a source term beside the matrices, unless the user has picked these."""
        if not self._picks:
            check_sources([(s.name, s.lists[0]) for s in self.with_lists() if s.name], tables)

    def take(self, chosen: Sequence[Statement], shape: str = LIST) -> list[List]:
        """The lists of the statements that hold the system, with the definitions put in.

        What follows ``name =`` in each must have the ``shape``.
        """
        for statement in chosen:
            self._require_shape(statement, shape)
        for statement in self.companions:
            self._require_shape(statement, LIST)
        if chosen:
            taken = sorted([*chosen, *self.companions], key=lambda statement: statement.span.start)
            self._require_final(taken)
            self._run(taken)
        return [value for statement in chosen for value in statement.lists]

    def _require_shape(self, statement: Statement, shape: str) -> None:
        """Refuse ``{...}.m`` or ``Transpose[{...}]`` rather than read the list alone."""
        first, last = statement.lists[0], statement.lists[-1]
        if statement.guarded:
            raise first.error(
                "this list is in a branch, a loop or a procedure, or after the end of the "
                "program; save the matrix by itself"
            )
        if re.fullmatch(shape, statement.value_shape):
            return
        found = re.search(_CONSTRUCT, self.language.without_strings(statement.value_shape))
        cure = "only 'name =' may stand with it"
        if found:
            cure = f"'{found[found.lastindex or 0]}' is not evaluated, so save its result"
        if not statement.shape.endswith(LIST) or statement.value_shape.startswith(LIST):
            is_pair = statement.value_shape.count(LIST) > 1
            rest = Span(self.source, (first if is_pair else last).end, statement.span.end + 1)
            if re.match(rf"(?:{shape})|[^\n]*\n\s*{LIST}", statement.value_shape):
                raise rest.error(f"unexpected text after the list; {cure}")
        raise first.error(f"unexpected text before this list; {cure}")

    def _require_final(self, chosen: Sequence[Statement]) -> None:
        """Refuse ``m = {...}; m = m/x`` rather than read the first of the two."""
        watched: set[str] = set()
        taken = set(map(id, chosen))
        for statement in self.statements:
            is_later = statement.span.start > chosen[0].span.start
            if is_later and re.match(_ON_LAST_OUTPUT, statement.shape):
                raise statement.span.error("this operation on % is not done; save its result")
            if watched:
                for name, origin in changed_names(statement, self.language):
                    head = name.partition("[")[0]
                    if watched & {name, head} or any(w.startswith(f"{name}[") for w in watched):
                        changed = head if head in watched else name
                        raise origin.error(f"{changed} is changed here; save its final value")
            if id(statement) in taken:
                watched.update(map(spelled, statement.targets))
            elif used := watched.intersection(re.findall(PLAIN, self._code(statement))):
                if len(used) > 1 and _is_sum_of_orders(self._code(statement)):
                    raise _not_evaluated(statement)
                watched.update(self._check_use(statement, min(used)))

    def _code(self, statement: Statement) -> str:
        """What a statement computes, without its strings; nothing if it is prose."""
        code = "" if is_prose(statement, self.language) else statement.value_shape
        return self.language.without_strings(code)

    def _check_use(self, statement: Statement, name: str) -> Iterator[str]:
        """A later statement uses ``name``. Gives the further names of the same object."""
        code, is_bare = self._code(statement), not statement.targets
        # Only in Mathematica is a list a value, which no function or second name can change.
        can_change = self.language is not MATHEMATICA
        is_unknown_call = "(" in code and not re.match(rf"{_SHOWN}|{_PURE}", code)
        if name in _SETTINGS or code.strip("()") == name:
            yield from statement.targets if can_change else ()
        elif can_change and ("inplace" in code or (is_bare and is_unknown_call)):
            raise statement.span.error(f"{name} may be changed here; save its final value")
        elif re.search(_OPERATION, _outermost(code)):
            if is_bare:
                raise statement.span.error(f"this operation on {name} is not done; save its result")
            words = f"the system is {name}, not {statement.name}, which is computed from it here"
            warnings.warn(f"{statement.span.place()}: {words}", stacklevel=2)

    def _run(self, chosen: Sequence[Statement]) -> None:
        """Follow the definitions in order, and put their values into the ``chosen`` lists."""
        language, taken = self.language, set(map(id, chosen))
        known = Definitions(evaluates_again=language is not PYTHON)
        for statement in self.statements:
            if id(statement) in taken:
                is_delayed = language is MATHEMATICA and ":=" in statement.shape
                if not is_delayed:
                    known.put_into(statement.lists)
                for name in statement.targets if len(chosen) > 1 else ():
                    known.lose(spelled(name), statement.span)
                if statement is chosen[-1] and language is PYTHON:
                    break
            elif not is_prose(statement, language) and not _is_setting(statement):
                self._apply(statement, known)
        # In Mathematica, a name gives its list with the values that the symbols have by then.
        if language is MATHEMATICA:
            known.put_into([value for s in chosen if s.targets for value in s.lists])
        self.assigned = known.assigned

    def _apply(self, statement: Statement, known: Definitions) -> None:
        """Record what a statement that is not the system does to the values of names."""
        language, text = self.language, statement.span.text.strip()
        self._refuse_unbounded(statement)
        if not statement.guarded and (cleared := re.fullmatch(language.clearing, text, re.DOTALL)):
            listed = "".join(filter(None, cleared.groups()))
            known.clear(map(spelled, re.findall(NAME, listed)) if listed else known.values)
        elif re.search(language.may_clear, code := language.without_strings(text)):
            # A function that clears may be called later, and Protect acts on later definitions.
            known.doubt(statement.span, statement.guarded or bool(re.search("=|Protect", code)))
            for name, origin in changed_names(statement, language):
                known.lose(name, origin)
        elif definition := definition_in(statement, language):
            name, operator, value = definition
            is_delayed = operator == ":=" and language is MATHEMATICA
            known.define(name, statement.span, value, is_delayed)
        elif not statement.guarded and re.fullmatch(language.declaration, statement.value_shape):
            self._declare(statement, known)
        else:
            for name, origin in changed_names(statement, language):
                known.lose(name, origin)

    def _declare(self, statement: Statement, known: Definitions) -> None:
        """SymPy's ``x, y = symbols("x y")`` is harmless unless two names get one symbol."""
        names = [name for name, _ in changed_names(statement, self.language)]
        known.clear(names)
        strings = re.findall(self.language.string, statement.shape)
        symbols = re.findall(r"[^\s,]+", "".join(strings[:1])[1:-1])
        for name, symbol in zip(names, symbols, strict=False):
            if name == "I" or self._declared.setdefault(symbol, name) != name:
                known.lose(name, statement.span)

    def _refuse_unbounded(self, statement: Statement) -> None:
        text = statement.span.text
        code = self.language.without_strings(text)
        for match in re.finditer(self.language.unbounded, text):
            if not code[match.start() : match.end()].strip(' "'):
                continue
            word = match[0].strip(" \n[({@/*~,=>")
            if statement.targets and word in ("Get", "Import", "<<"):
                place = statement.span.place(match.start())
                warnings.warn(f"{place}: the file that {word} loads is not read", stacklevel=2)
                continue
            raise statement.span.error(
                f"'{word}' is not followed, and may give a symbol a value; "
                f"remove it, or let {self.language.name} save the matrix by itself",
                match.start(),
            )


def _is_sum_of_orders(code: str) -> bool:
    """Such as ``A0 + eps A1``: arithmetic with the regulator, without calls or matrix products."""
    is_arithmetic = not re.search(r"[.@]|\w\(|[\w\]]\[", code)
    return is_arithmetic and any(spelled(name) in REGULATORS for name in re.findall(PLAIN, code))


def _not_evaluated(statement: Statement) -> InputError:
    return statement.span.error(
        f"{statement.name or 'this'} is computed from names, which is not evaluated; save its "
        "result, or in Mathematica write the matrices out, as in A = {{1/x}} + eps {{1/(1-x)}}"
    )


def _warn_of_unlike_names(chosen: Sequence[Statement]) -> None:
    """``Ax`` and ``Ay`` are one system. ``M`` and ``T``, or ``M`` and ``Mfinal``, may not be."""
    names = [statement.name for statement in chosen if statement.name]
    is_alike = any(len({name[k] for name in names}) == 1 for k in (0, -1))
    is_derived = any(a != b and a in b and b.strip(a).isalpha() for a in names for b in names)
    if len(set(names)) > 1 and (is_derived or not is_alike):
        words = (
            f"{', '.join(names)} are taken as one matrix per variable; --matrix picks among them"
        )
        warnings.warn(f"{chosen[0].span.place()}: {words}", stacklevel=2)


def _is_setting(statement: Statement) -> bool:
    """Such as ``variables = {x, y}`` or ``regulator = eps``, which are addressed to us."""
    if statement.name == "regulator":
        return not statement.guarded and is_name(statement.value_shape) is not None
    return statement.name in _SETTINGS and bool(statement.lists)


def _outermost(code: str) -> str:
    """Without the arguments of calls."""
    return re.sub(r"(?<=\w)(?:\[.*\]|\(.*\))", "", code)


def _has_counts(value: List) -> bool:
    """Tables of positive integers, such as the boundaries of sectors, are no part of a system."""
    is_counted = all(leaf.text.strip().lstrip("0").isdigit() for leaf in value.leaves())
    return value.depth == 1 or (is_counted and bool(value.items))
