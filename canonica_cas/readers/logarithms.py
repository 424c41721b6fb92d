"""Matrices of logarithms, as papers attach them: ``a = eps d(sum_l A_l log W_l)``.

The letters ``W_l`` are expressions like any other, so whatever the parser reads can be a letter.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from canonica_cas.readers.content import LOGARITHM, UNKNOWN, Alphabet, Content, Part, Table, unknown
from canonica_cas.readers.statements.alphabets import named_logarithms
from canonica_cas.readers.statements.definitions import Definitions, substituted
from canonica_cas.readers.syntax.brackets import bracket_at
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Piece, Span
from canonica_cas.readers.syntax.words import DIMENSIONS, REGULATORS, names_in, spelled

_NUMBERED = lazy_pattern(r"(.+?)(?:(\[)[0-9]+\]|[0-9]+)")
_CONSTANTS = ("Pi", r"\[Pi]", "E")


def with_differentials(
    content: Content, variables: Sequence[str], regulator: str | None
) -> Content:
    """With a table per variable in place of a matrix of logarithms.

    ``variables`` and ``regulator`` are the user's options. Where neither they nor the file name
    the variables, these are all the symbols of the letters.
    """
    if values := named_logarithms(content.alphabet.rules):
        content = replace(content, tables=[_with_values(t, values) for t in content.tables])
    found = [table for table in content.tables if table.is_potential]
    if not found:
        if content.alphabet.origin:
            raise content.alphabet.origin.error("these letters belong to no matrix of logarithms")
        return content
    first = found[0]
    if any(table.origin != first.origin for table in content.tables):
        raise first.origin.error(
            "a matrix of logarithms is the whole system, but there are further matrices; "
            "pick one with --matrix"
        )
    [whole] = first.parts
    named = [table.variable for table in found if table.variable] or variables
    part = differential(whole, content.alphabet, named)
    names = named or symbols_of(part)
    if not names:
        raise first.origin.error("no logarithm depends on a symbol, so there is no variable")
    _check_constant_letters(part, names)
    symbols = names_in(UNKNOWN.sub("1", ",".join(span.text for span in part.spans()))) - {*names}
    stated = regulator or content.regulator
    if not stated and symbols.isdisjoint([*REGULATORS, *DIMENSIONS]):
        if factors := sorted(symbols.difference(symbols_of(part), _CONSTANTS)):
            raise first.origin.error(
                f"{factors[0]} multiplies a logarithm; if it is the regulator, say -e "
                f"{factors[0]}, and if it is a parameter, say -e eps"
            )
        stated = next(name for name in REGULATORS if name not in names)
    tables = [replace(first, parts=[part], variable=name) for name in names]
    return replace(content, tables=tables, regulator=content.regulator or stated)


def _with_values(table: Table, values: Mapping[str, Span]) -> Table:
    """A plain matrix with the logarithms that another file names."""
    [part, *others] = table.parts
    if table.variable or others or any(entry.column is None for entry in part.entries):
        return table
    spans = substituted([entry.span for entry in part.entries], values)
    entries = [e._replace(span=span) for e, span in zip(part.entries, spans, strict=True)]
    return Table.of_entries(table.origin, table.size, entries, None)


def _check_constant_letters(part: Part, variables: Sequence[str]) -> None:
    """A letter with symbols but no variable drops out, and may be a name that is not defined."""
    letters = [(w, names_in(w.text).difference(_CONSTANTS)) for w in part.logarithms or ()]
    if constant := [w for w, names in letters if names and names.isdisjoint(variables)]:
        cause = f"the letter {constant[0].compact[:40]} holds none of {', '.join(variables)}"
        cure = "if it is a name, define it as in letters = {W1 -> x}"
        if all(names.isdisjoint(variables) for _, names in letters):
            raise constant[0].error(f"{cause}, and nor does any other; {cure}")
        warnings.warn(f"{constant[0].place()}: {cause}, so it drops out; {cure}", stacklevel=2)


def differential(matrix: Part, alphabet: Alphabet, variables: Sequence[str] = ()) -> Part:
    """The same entries with an ``unknown`` for each logarithm, and with the letters written out."""
    numbers: dict[str, int] = {}
    letters: list[Span] = []

    def logarithms(span: Span) -> Iterator[Piece]:
        source, at, end = span
        while found := LOGARITHM.search(source.clean, at, end):
            bracket = bracket_at(span, found.end() - 1)
            if not bracket or len(bracket.arguments) != 1:
                raise source.error(found.start(), "a logarithm must have one argument")
            [letter], at = bracket
            if (number := numbers.setdefault(letter.compact, len(letters))) == len(letters):
                letters.append(letter)
            yield Piece(unknown(number), Span(source, found.start(), at))

    spans = (entry.span.without_gaps() for entry in matrix.entries)
    marked = [span.replaced(logarithms(span)) for span in spans]
    entries = [
        entry._replace(span=span) for entry, span in zip(matrix.entries, marked, strict=True)
    ]
    known = Definitions(evaluates_again=True)
    rules = _rules(alphabet, letters, variables)
    for name, value in rules.items():
        known.define(name, value, value, is_delayed=True)
    written = known.evaluated(letters)
    # A list of letters has all the symbols. So have rules, if the matrix uses none of them.
    is_unused = names_in(",".join(letter.text for letter in letters)).isdisjoint(rules)
    if given := alphabet.listed or (is_unused and [*rules.values()]):
        _require_symbols_of([*known.evaluated(given).values()], written, variables)
    return Part(entries, logarithms=[written[letter] for letter in letters])


def _require_symbols_of(
    alphabet: Sequence[Span], letters: Mapping[Span, Span], variables: Sequence[str]
) -> None:
    """Refuse a letter that, written out, has a symbol that the alphabet lacks."""
    symbols = names_in(",".join(w.text for w in alphabet)).union(variables, REGULATORS, _CONSTANTS)
    for letter, value in letters.items():
        if strays := names_in(value.text) - symbols:
            name = min(strays)
            raise letter.error(
                f"{name} is neither defined by the list at {alphabet[0].place()} nor a symbol of "
                f"it; write rules, as in letters = {{{name} -> ...}}, or remove the list"
            )


def symbols_of(part: Part) -> list[str]:
    """Those of the letters that can be variables."""
    names = names_in(",".join(letter.text for letter in part.logarithms or ()))
    return sorted(names.difference(REGULATORS, _CONSTANTS))


def _rules(
    alphabet: Alphabet, letters: Sequence[Span], variables: Sequence[str]
) -> Mapping[str, Span]:
    """The alphabet's rules; a plain list gives ``W[1]``, ``W[2]``, ... under any one head."""
    bare = {spelled(letter.text).lstrip("-"): letter for letter in letters}
    numbered = {name: match for name in bare if (match := _NUMBERED.fullmatch(name))}
    rules = dict(alphabet.rules)
    indexed = [match[1] for match in numbered.values() if match[2]]
    if alphabet.listed and len(heads := set(indexed)) == 1:
        rules = {f"{min(heads)}[{k}]": v for k, v in enumerate(alphabet.listed, 1)} | rules
    defined = {match[1] for name in rules if (match := _NUMBERED.fullmatch(name))}
    for name, match in numbered.items():
        is_letter = match[1] in defined or len(indexed) == len(bare)
        if is_letter and name not in rules and name not in variables:
            raise bare[name].error(
                f"the letter {name} is not defined; add letters = {{{name} -> ...}}, or give the "
                "file of the alphabet too. If it is a variable, name it with -x"
            )
    return rules
