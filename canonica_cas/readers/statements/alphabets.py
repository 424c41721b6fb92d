"""The lists that say what the letters in a matrix of logarithms stand for."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from canonica_cas.readers.content import Alphabet
from canonica_cas.readers.statements.combinations import LIST
from canonica_cas.readers.statements.lists import List, Rule
from canonica_cas.readers.statements.splitting import Statement
from canonica_cas.readers.statements.vocabulary import symbol_in
from canonica_cas.readers.syntax.source import Span
from canonica_cas.readers.syntax.words import names_in, spelled

_TELLING = re.compile("(?i)letter|alphabet|root|sqrt")
_NUMBERED = re.compile(r"(.*?)(?:\[[0-9]+\]|[0-9]+|,[0-9]+\])")


def is_alphabet(statement: Statement) -> bool:
    """Whether its name says so, or it has rules for ``W[1]``, ``W[2]``, ... or for roots.

    Other rules, such as a point ``{x -> 1/2}``, are not meant to be applied.
    """
    if not statement.value_shape.startswith(LIST) or statement.lists[0].depth > 1:
        return False
    items = statement.lists[0].items
    rules = [(r.left, r.right) for r in items if isinstance(r, Rule) and isinstance(r.right, Span)]
    if _TELLING.search(statement.name or ""):
        return len(rules) == len(items) or all(isinstance(item, Span) for item in items)
    if not rules or len(rules) < len(items) or not all(names_in(v.text) for _, v in rules):
        return False
    heads = {match and match[1] for match in (_NUMBERED.fullmatch(k.compact) for k, _ in rules)}
    return (len(heads) == 1 and None not in heads) or all("Sqrt" in v.text for _, v in rules)


def refuse_other_rules(statements: Sequence[Statement], symbols: Collection[str]) -> None:
    """Refuse a rule ``w -> 1 - x`` for a symbol of the logarithms, outside the alphabet."""
    for rule in (item for s in statements for value in s.lists for item in value.items):
        if not isinstance(rule, Rule) or not isinstance(rule.right, Span):
            continue
        if spelled(rule.left.text) in symbols and names_in(rule.right.text):
            cure = "If so, name its list letters; if not, remove it"
            raise rule.left.error(f"is this rule to be applied? {cure}")


def alphabet_of(lists: Sequence[List]) -> Alphabet:
    """From lists of rules ``W[1] -> x``, and at most one plain list of letters."""
    alphabet = Alphabet()
    for value in (value for value in lists if value.items):
        if isinstance(value.items[0], Rule):
            rules = {}
            for rule in reversed(value.rules()):  # The first rule for a name wins.
                if isinstance(rule.right, List):
                    raise rule.right.error("expected a letter, not a list")
                rules[symbol_in(rule.left)] = rule.right
            alphabet = alphabet.joined(Alphabet(rules, origin=value.origin))
        else:
            alphabet = alphabet.joined(
                Alphabet(listed=value.spans("a letter"), origin=value.origin)
            )
    return alphabet
