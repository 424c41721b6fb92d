"""Mathematica's lists that hold a system among other things.

An association has keys that are strings. AMFlow saves ``{masters, variables, matrices}``.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Content, Table, with_variables
from canonica_cas.readers.statements.alphabets import alphabet_of
from canonica_cas.readers.statements.lists import List, Rule
from canonica_cas.readers.statements.vocabulary import symbol_in
from canonica_cas.readers.syntax.integrals import INTEGRAL, masters_in
from canonica_cas.readers.syntax.source import STRING, Span
from canonica_cas.readers.syntax.words import NAME, names_in, spelled

# Keys are compared in lower case, without blanks and underscores.
_ROLES = {
    "variables": r"(?:kinematic|independent)?(?:variables?|vars?|invariants)",
    "regulator": r"(?:dimensional)?regulator|eps(?:ilon)?",
    "dimension": r"(?:spacetime)?dim(?:ension)?|d",
    "masters": r"masters|masterintegrals|mis|basis|integrals",
    "letters": r"letters|alphabet|roots|squareroots",
    "system": r"(?:de|connection|system)?matri(?:x|ces)|a|m|atilde|system|connection|diffeq|des?",
    "change": r".*(?:substitut|replace|rules|transpos|prefactor).*",
}
_PREFIX = r"(?:[dD]?[AMaB]|[dD]|[mM]at(?:rix)?)?_?"


def is_record(value: List) -> bool:
    first = value.items[0] if value.items else None
    if isinstance(first, Rule):
        return any(isinstance(rule, Rule) and _key(rule.left) for rule in value.items)
    lists = [item for item in value.items if isinstance(item, List)]
    return any(item.depth == 1 for item in lists) and any(map(_is_system, lists))


def read_record(value: List, masters: Sequence[str], picks: Sequence[str]) -> Content:
    """``picks`` are the keys of the matrices, if the user names them."""
    entries = _by_key(value) if isinstance(value.items[0], Rule) else _by_position(value)
    roles = {role: key for key in entries if (role := _role(key, entries[key]))}
    variables = [
        symbol_in(span.unquoted()) for span in _leaves(entries.get(roles.get("variables", "")))
    ]
    matrices = {key: v for key, v in entries.items() if isinstance(v, List) and _is_system(v)}
    tables = _tables(value, matrices, picks, variables)
    symbols = names_in(",".join(span.text for table in tables for span in table.spans()))
    for key, entry in entries.items():
        if _role(key, entry) == "change" or (
            spelled(key) in symbols
            and _role(key, entry) != "regulator"
            and key not in matrices
            and key != roles.get("dimension")
        ):
            raise entry.error(
                f"the key {key!r} is not applied; apply it to the matrices, or remove it"
            )
    if not masters and isinstance(listed := entries.get(roles.get("masters", "")), List):
        with suppress(InputError):  # A basis may be a list of sums, which have no names.
            masters = names if len(names := masters_in(listed.span)) == tables[0].size else ()
    regulator = next(
        (symbol_in(s.unquoted()) for s in _leaves(entries.get(roles.get("regulator", "")))), None
    )
    dimension = entries.get(roles.get("dimension", ""))
    if isinstance(dimension, Span) and len(names_in(text := dimension.unquoted().text)) == 1:
        regulator = next((f"{d}={text}" for d in ("d", "D") if d in symbols), regulator)
    letters = [
        v for key, v in entries.items() if _role(key, v) == "letters" and isinstance(v, List)
    ]
    alphabet = alphabet_of(letters if tables[0].is_potential else [])
    return Content(tables, masters, regulator, alphabet=alphabet)


def _key(span: Span) -> str | None:
    return span.unquoted().text if re.fullmatch(STRING, span.text.strip()) else None


def _role(key: str, value: List | Span) -> str | None:
    word = re.sub(r"[\s_]", "", key).lower()
    role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), None)
    is_void = isinstance(value, List) and not value.items
    return (
        None
        if is_void
        or (
            role == "change" and isinstance(value, Span) and value.compact in ("False", "None", "1")
        )
        else role
    )


def _leaves(value: List | Span | None) -> list[Span]:
    return value.spans("a symbol") if isinstance(value, List) else [value] if value else []


def _by_key(value: List) -> dict[str, List | Span]:
    """Of two equal keys, an association keeps the last and a list of rules the first."""
    rules = value.rules() if value.origin.text == "<|" else value.rules()[::-1]
    values = {rule.left.unquoted().text: rule.right for rule in rules}
    return {key: values[key] for key in (rule.left.unquoted().text for rule in value.rules())}


def _by_position(value: List) -> dict[str, List | Span]:
    entries: dict[str, List | Span] = {}
    for item in value.items:
        texts = [] if isinstance(item, Rule) else [leaf.compact for leaf in _flat(item)]
        if isinstance(item, List) and _is_system(item):
            key = "system"
        elif texts and all(map(INTEGRAL.fullmatch, texts)) and "masters" not in entries:
            key = "masters"
        elif texts and all(re.fullmatch(NAME, text) for text in texts):
            key = "variables"
        else:
            key = ""
        if not key or key in entries or isinstance(item, Rule):
            raise value.error("expected a matrix, or {masters, variables, matrices}")
        entries[key] = item
    return entries


def _flat(item: List | Span) -> list[Span]:
    return list(item.leaves()) if isinstance(item, List) else [item]


def _is_system(value: List) -> bool:
    """Whether it is a square matrix, a list of such, or rules that give one for each variable."""
    items = [item.right if isinstance(item, Rule) else item for item in value.items]
    rows = [item for item in items if isinstance(item, List)]
    if not rows or len(rows) < len(items):
        return False
    if rows[0].depth > 1:
        return all(row.depth == 2 and _is_system(row) for row in rows)
    entries = (item for row in rows for item in row.items)
    return not isinstance(value.items[0], Rule) and all(
        isinstance(entry, Span) and '"' not in entry.text for entry in entries
    )


def _tables(
    record: List, matrices: Mapping[str, List], picks: Sequence[str], variables: Sequence[str]
) -> list[Table]:
    if not matrices:
        raise record.error('no key of this list has a matrix, as in "Matrix" -> {{eps/x}}')
    listing = f"the keys with a matrix are {', '.join(matrices)}"
    if missing := [key for key in picks if key not in matrices]:
        raise record.error(f"there is no matrix {missing[0]}; {listing}")
    symbols = {
        *variables,
        *names_in(",".join(s.text for m in matrices.values() for s in m.leaves())),
    }
    owners = {
        key: max(fitting, key=len)
        for key in matrices
        if (fitting := [s for s in symbols if re.fullmatch(_PREFIX + re.escape(s), spelled(key))])
        and matrices[key].depth == 2
        and not matrices[key].table().is_potential
    }
    usual = [key for key in matrices if key not in owners and _role(key, record) == "system"]
    chosen = list(picks or (matrices if len(matrices) == 1 else [*owners, *usual]))
    if not picks and (not chosen or (len(chosen) > 1 and usual)):
        raise record.error(f"{listing}; pick the system with --matrix")
    if not picks and (others := [key for key in matrices if key not in chosen]):
        words = f"the system is {', '.join(chosen)}, not {others[0]}; --matrix picks another"
        warnings.warn(f"{record.origin.place()}: {words}", stacklevel=2)
    tables = [table for key in chosen for table in _tables_of(matrices[key], owners.get(key))]
    if not variables or all(table.variable for table in tables):
        return tables
    return with_variables(tables, variables, record.origin)


def _tables_of(value: List, variable: str | None) -> list[Table]:
    if not isinstance(value.items[0], Rule):
        return [value.table(variable)] if variable else value.tables()
    rules = ((rule.left.unquoted(), rule.right) for rule in value.rules())
    return [right.table(symbol_in(left)) for left, right in rules if isinstance(right, List)]
