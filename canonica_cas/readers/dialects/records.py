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
from canonica_cas.readers.statements.alphabets import alphabet_of, put_logarithms_into
from canonica_cas.readers.statements.lists import List, Rule
from canonica_cas.readers.statements.sources import check_sources
from canonica_cas.readers.statements.vocabulary import symbol_in
from canonica_cas.readers.syntax.integrals import INTEGRAL, masters_in
from canonica_cas.readers.syntax.source import STRING, Span
from canonica_cas.readers.syntax.words import DIMENSIONS, is_name, names_in, spelled

# Keys are compared in lower case, without blanks and underscores.
_ROLES = {
    "variables": r"(?:kinematic|independent)?(?:variables?|vars?|invariants)",
    "regulator": r"(?:dimensional)?regulator|eps(?:ilon)?",
    "dimension": r"(?:spacetime)?dim(?:ension)?|d",
    "masters": r"masters|masterintegrals|mis|basis|integrals",
    "letters": r"letters|alphabet|(?:squared?)?roots(?:squared)?|radicands",
    "system": r"(?:de|connection|system)?matri(?:x|ces)|a|m|atilde|system|connection|diffeq|des?",
    "change": r".*(?:substitut|replace|rules|transpos|prefactor).*",
}
_PREFIX = r"(?:[dD]?[AMaB]|[dD]|[mM]at(?:rix)?)?_?"


def is_record(value: List) -> bool:
    first = value.items[0] if value.items else None
    if isinstance(first, Rule):
        rules = [rule for rule in value.items if isinstance(rule, Rule)]
        return any(_is_key(rule) for rule in rules)
    lists = [item for item in value.items if isinstance(item, List)]
    return any(item.depth == 1 for item in lists) and any(map(_is_system, lists))


def has_system(value: List) -> bool:
    """Whether an item of a list, or the right side of a rule in it, is one or more matrices."""
    items = (item.right if isinstance(item, Rule) else item for item in value.items)
    return any(isinstance(item, List) and _is_system(item) for item in items)


def read_record(value: List, masters: Sequence[str], picks: Sequence[str]) -> Content:
    """``picks`` are the keys of the matrices, if the user names them."""
    entries = _by_key(value) if isinstance(value.items[0], Rule) else _by_position(value)
    by_role = {role: entry for key, entry in entries.items() if (role := _role(key, entry))}
    variables = _symbols(by_role.get("variables"))
    matrices = {key: v for key, v in entries.items() if isinstance(v, List) and _is_system(v)}
    letters = [
        (k, v) for k, v in entries.items() if _role(k, v) == "letters" and isinstance(v, List)
    ]
    put_logarithms_into([*matrices.values()], letters)
    tables = _tables(value, matrices, picks, variables)
    if not picks:
        check_sources(entries.items(), tables)
    alphabet = alphabet_of(letters if tables[0].is_potential else [])
    spans = [*(span for table in tables for span in table.spans()), *alphabet.rules.values()]
    symbols = names_in(",".join(span.text for span in spans))
    for key, entry in entries.items():
        if key not in matrices and _may_change(key, entry, symbols):
            raise entry.error(f"the key {key!r} is not applied; apply it, or remove it")
    if not masters and isinstance(listed := by_role.get("masters"), List):
        with suppress(InputError):  # A basis may be a list of sums, which have no names.
            masters = names if len(names := masters_in(listed.span)) == tables[0].size else ()
    regulator = next(iter(_symbols(by_role.get("regulator"))), None)
    dimension = by_role.get("dimension")
    if isinstance(dimension, Span) and (used := symbols.intersection(DIMENSIONS)):
        text = dimension.unquoted().text.rpartition("=")[2]
        regulator = f"{min(used)}={text}" if names_in(text) - used else regulator
    return Content(tables, masters, regulator, alphabet=alphabet)


def _is_key(rule: Rule) -> bool:
    """Whether the left side is a string, or a word such as ``Variable``, and so no variable."""
    is_string = re.fullmatch(STRING, rule.left.text.strip())
    return bool(is_string) or _role(rule.left.text, rule.right) == "variables"


def _may_change(key: str, value: List | Span, symbols: set[str]) -> bool:
    """Whether an entry gives a symbol of the system a value. A point's numbers do not count."""
    role = _role(key, value)
    if role == "dimension" and isinstance(value, Span) and names_in(value.text):
        return False
    if role == "change" or (role != "regulator" and spelled(key) in symbols):
        return True
    items = value.items if isinstance(value, List) and role != "letters" else []
    rules = ((r.left, r.right) for r in items if isinstance(r, Rule) and isinstance(r.right, Span))
    return any(spelled(left.text) in symbols and names_in(right.text) for left, right in rules)


def _role(key: str, value: List | Span) -> str | None:
    word = re.sub(r"[\s_]", "", key).lower()
    role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), None)
    is_void = (
        value.compact in ("False", "None", "1") if isinstance(value, Span) else not value.items
    )
    return None if is_void else role


def _symbols(value: List | Span | None) -> list[str]:
    spans = value.spans("a symbol") if isinstance(value, List) else [value] if value else []
    return [symbol_in(span.unquoted()) for span in spans]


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
        elif texts and all(is_name(text) for text in texts):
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
    entries = [item for row in rows for item in row.items]
    spans = [entry for entry in entries if isinstance(entry, Span)]
    if isinstance(value.items[0], Rule) or len(spans) < len(entries):
        return False
    return all(source.clean.find('"', start, end) < 0 for source, start, end in spans)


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
    if is_record(value):
        return list(read_record(value, (), ()).tables)
    rules = ((rule.left, rule.right) for rule in value.rules())
    return [right.table(symbol_in(left)) for left, right in rules if isinstance(right, List)]
