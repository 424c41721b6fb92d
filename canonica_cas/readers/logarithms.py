"""Matrices of logarithms, as papers attach them: ``a = eps d(sum_l A_l log W_l)``.

The letters ``W_l`` are expressions like any other, so whatever the parser reads can be a letter.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from canonica_cas.readers.content import LOGARITHM, UNKNOWN, Alphabet, Content, Part, unknown
from canonica_cas.readers.statements.definitions import Definitions
from canonica_cas.readers.syntax.brackets import bracket_at
from canonica_cas.readers.syntax.source import Piece, Span
from canonica_cas.readers.syntax.words import DIMENSIONS, REGULATORS, names_in, spelled

_NUMBERED = re.compile(r"(.+?)(?:(\[)[0-9]+\]|[0-9]+)")
_CONSTANTS = ("Pi", r"\[Pi]", "E")


def with_differentials(
    content: Content, variables: Sequence[str], regulator: str | None
) -> Content:
    """With a table per variable in place of a matrix of logarithms.

    ``variables`` and ``regulator`` are the user's options. Where neither they nor the file name
    the variables, these are all the symbols of the letters.
    """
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
    for name, value in _rules(alphabet, letters, variables).items():
        known.define(name, value, value, is_delayed=True)
    written = known.evaluated(letters)
    return Part(entries, logarithms=[written[letter] for letter in letters])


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
    defined = {match.groups() for name in rules if (match := _NUMBERED.fullmatch(name))}
    for name, match in numbered.items():
        is_letter = match.groups() in defined or len(indexed) == len(bare)
        if is_letter and name not in rules and name not in variables:
            raise bare[name].error(
                f"the letter {name} is not defined; add letters = {{{name} -> ...}}, or give the "
                "file of the alphabet too. If it is a variable, name it with -x"
            )
    return rules
