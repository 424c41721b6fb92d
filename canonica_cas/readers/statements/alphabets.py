"""The lists that say what the letters in a matrix of logarithms stand for."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from canonica_cas.readers.content import LOGARITHM, Alphabet, has_logarithm
from canonica_cas.readers.statements.combinations import LIST
from canonica_cas.readers.statements.definitions import substituted
from canonica_cas.readers.statements.lists import List, Rule
from canonica_cas.readers.statements.splitting import Statement
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Span
from canonica_cas.readers.syntax.words import is_name, names_in, spelled

_TELLING = lazy_pattern("(?i)letter|alphabet|root|sqrt|radicand")
_OF_LETTERS = lazy_pattern("(?i)letter|alphabet")
_OF_ROOTS = lazy_pattern("(?i)root|sqrt|radica|square")
_ROOT = lazy_pattern(r"[Ss]qrt|\^\(-?[0-9]+/2\)")
_NUMBERED = lazy_pattern(r"(.*?)(?:\[[0-9]+\]|[0-9]+|,[0-9]+\])")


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
    if _has_only_roots(statement.lists[0]):
        return True
    if not rules or len(rules) < len(items) or not all(names_in(v.text) for _, v in rules):
        return False
    heads = {match and match[1] for match in (_NUMBERED.fullmatch(k.compact) for k, _ in rules)}
    return (len(heads) == 1 and None not in heads) or all(
        "Sqrt" in v.text or has_logarithm(v.text) for _, v in rules
    )


def _has_only_roots(value: List) -> bool:
    texts = [item.compact if isinstance(item, Span) else "" for item in value.items]
    return bool(texts) and all(re.fullmatch(r"Sqrt\[.*\]", text) for text in texts)


def named_logarithms(rules: Mapping[str, Span]) -> dict[str, Span]:
    """The rules like ``w[1] -> Log[x]``, whose names stand in a matrix without a ``Log``."""
    found = {name: value for name, value in rules.items() if has_logarithm(value.text)}
    return {name: v for name, v in found.items() if names_in(LOGARITHM.sub("(", v.text))}


def put_logarithms_into(matrices: Sequence[List], lists: Iterable[tuple[str, List]]) -> None:
    """Write out the logarithms to which these lists, each given with its name, give names."""
    for name, value in lists:
        if not has_logarithm(text := ",".join(leaf.text for leaf in value.leaves())):
            continue
        rules = [rule for rule in reversed(value.items) if isinstance(rule, Rule)]
        values = named_logarithms(
            {spelled(r.left.text): r.right for r in rules if isinstance(r.right, Span)}
        )
        leaves = [leaf for matrix in matrices for leaf in matrix.leaves()]
        symbols = names_in(entries := ",".join(leaf.text for leaf in leaves))
        if not symbols.isdisjoint(values):
            written = dict(zip(leaves, substituted(leaves, values), strict=True))
            for matrix in matrices:
                matrix.rewrite(written.__getitem__)
        elif _OF_LETTERS.search(name) and not has_logarithm(entries):
            stray = min(filter(_NUMBERED.fullmatch, symbols - names_in(text)), default=None)
            if stray:
                cure = f"write rules, as in {stray} -> Log[x], or remove the list"
                raise value.error(f"these logarithms do not define {stray}; {cure}")


def refuse_other_rules(statements: Sequence[Statement], symbols: Collection[str]) -> None:
    """Refuse a rule ``w -> 1 - x`` for a symbol of the logarithms, outside the alphabet."""
    for rule in (item for s in statements for value in s.lists for item in value.items):
        if not isinstance(rule, Rule) or not isinstance(rule.right, Span):
            continue
        if spelled(rule.left.text).removesuffix("^2") in symbols and names_in(rule.right.text):
            cure = "If so, name its list letters; if not, remove it"
            raise rule.left.error(f"is this rule to be applied? {cure}")


def alphabet_of(lists: Iterable[tuple[str, List]]) -> Alphabet:
    """From lists of rules ``W[1] -> x``, and at most one plain list of letters; each is named."""
    alphabet = Alphabet()
    for name, value in (pair for pair in lists if pair[1].items):
        if _has_only_roots(value) or (_OF_ROOTS.search(name) and not _OF_LETTERS.search(name)):
            _require_named_roots(value)
        if isinstance(value.items[0], Rule):
            rules = {}
            for rule in reversed(value.rules()):  # The first rule for a name wins.
                if isinstance(rule.right, List):
                    raise rule.right.error("expected a letter, not a list")
                if not is_name(rule.left.text.strip()):
                    cure = "write W[1] -> x for a letter, and r -> Sqrt[1 - x] for a root"
                    raise rule.left.error(f"only a rule for a name is applied; {cure}")
                rules[spelled(rule.left.text)] = rule.right
            alphabet = alphabet.joined(Alphabet(rules, origin=value.origin))
        else:
            alphabet = alphabet.joined(
                Alphabet(listed=value.spans("a letter"), origin=value.origin)
            )
    return alphabet


def _require_named_roots(value: List) -> None:
    """Refuse roots that have no names, and radicands in the place of roots."""
    cure = "write rules, as in roots = {r -> Sqrt[1 - x]}, or remove the list"
    if not isinstance(value.items[0], Rule):
        raise value.error(f"this list does not name its roots; {cure}")
    names = {spelled(rule.left.text) for rule in value.rules()}
    for leaf in value.leaves():
        if not _ROOT.search(leaf.compact) and names.isdisjoint(names_in(leaf.text)):
            raise leaf.error(f"this is no square root, and may be the square of one; {cure}")
