"""JSON: lists of strings, an object with a matrix per variable, or our own result.json."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Content, Part, Table, refuse_failures, require_size
from canonica_cas.readers.statements.vocabulary import refuse_calls, symbol_in
from canonica_cas.readers.syntax.integrals import masters_from
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.spelling import readable_name, respelled
from canonica_cas.readers.syntax.words import names_in, spelled
from canonica_cas.runtime.limits import Limits

_COMMENT = re.compile(r"^[ \t]*(?:#|//).*", re.MULTILINE)
_KEYS = ("matrices", "variables", "regulator", "masters")
_DESCRIPTIVE = re.compile(
    r"(?i)_*(?:name|title|description|comment|note|author|source|reference)s?"
)
_MEANINGFUL = re.compile(
    r"(?i)substitut|replace|renamed|definit|rules|dimension|factor|normali[sz]|transpos|variab|regulat"
)


def read(source: Source, masters: Sequence[str] = ()) -> Content:
    content = _content(source, masters)
    spans = [span for table in content.tables for span in table.spans()]
    if all(part.letter is None for table in content.tables for part in table.parts):
        refuse_failures(spans)
        refuse_calls(spans)
    return content


def _content(source: Source, masters: Sequence[str]) -> Content:
    reader = _Json(source)
    try:
        data = json.loads(
            _COMMENT.sub(lambda line: " " * len(line[0]), source.text),
            parse_int=str,
            parse_float=_decimal,
            object_pairs_hook=reader.keyed,
        )
    except json.JSONDecodeError as error:
        raise source.error(error.pos, f"this is not JSON: {error.msg}") from None
    except RecursionError:
        raise source.error(0, "lists are nested deeper than in any matrix") from None
    if not isinstance(data, dict):
        return Content(reader.tables(data, None), masters)
    if "residues" in data:
        if data.get("format", "1") not in ("1", "2"):
            raise InputError(f"{source.name}: a result of format {data['format']} is no input")
        tables = reader.dlog_tables(data)
    elif "matrices" in data:
        tables = reader.tables(data["matrices"], data.get("variables"))
        _check_other_keys(source, data, tables)
    else:
        return Content(reader.tables(list(data.values()), list(data)), masters)
    if not masters and "matrices" in data and "masters" in data:
        masters = masters_from(reader.items(data["masters"], "masters"), Limits())
    regulator, meanings = data.get("regulator"), _renamed(data)
    if "residues" in data and isinstance(roots := data.get("roots", {}), dict):
        meanings |= {name: f"Sqrt[{respelled(str(r), meanings)}]" for name, r in roots.items()}
    return Content(tables, masters, None if regulator is None else str(regulator), meanings)


def _renamed(record: dict[str, Any]) -> dict[str, str]:
    """The original names in a result.json, as far as a file can spell them."""
    pairs = renamed.items() if isinstance(renamed := record.get("renamed"), dict) else ()
    return {new: old for new, old in pairs if isinstance(old, str) and readable_name(old) == old}


def _check_other_keys(source: Source, data: dict[str, Any], tables: Sequence[Table]) -> None:
    """Refuse those that seem to say something about the system, and warn of the rest."""
    others = [key for key in data if key not in _KEYS and not _DESCRIPTIVE.fullmatch(key)]
    symbols = names_in(",".join(s.text for t in tables for s in t.spans())) if others else set()
    for key in others:
        words = f"{source.name}: the key {key!r} is not read; the keys are {', '.join(_KEYS)}"
        if _MEANINGFUL.search(key) or symbols.intersection(map(spelled, _keys({key: data[key]}))):
            raise InputError(f"{words}. Apply it to the matrices, or remove it")
        warnings.warn(words, stacklevel=2)


def _keys(value: Any) -> Iterator[str]:
    waiting = [value]
    while waiting:
        if isinstance(item := waiting.pop(), dict):
            yield from item
            waiting += item.values()
        elif isinstance(item, list):
            waiting += item


def _decimal(text: str) -> str:
    return text if "." in text else re.sub("[eE]", ".e", text)


class _Json:
    """Makes tables of decoded JSON. An error names its place by the keys and the indices."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.zero = self.span("0", "")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source.name}: {cause}")

    def keyed(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise self.error(f"the key {key!r} is given twice")
            found[key] = value
        return found

    def items(self, value: Any, where: str) -> list[Any]:
        if not isinstance(value, list) or not value:
            raise self.error(f"{where}: expected a list that is not empty")
        return value

    def span(self, value: Any, where: str) -> Span:
        if not isinstance(value, str):
            raise self.error(f"{where}: expected a string or a number")
        return Source(f"{self.source.name}: {where}", value).whole()

    def spans(self, value: Any, where: str) -> list[Span]:
        return [self.span(item, where) for item in self.items(value, where)]

    def names(self, value: Any) -> list[str]:
        return list(map(symbol_in, self.spans(value, "variables")))

    def table(self, value: Any, where: str, variable: str | None = None) -> Table:
        self.source.require_few_masters(len(self.items(value, where)), 0)
        rows = [
            [
                self.zero if entry == "0" and j > 1 else self.span(entry, f"{where}[{i},{j}]")
                for j, entry in enumerate(self.items(row, f"row {i} of {where}"), 1)
            ]
            for i, row in enumerate(self.items(value, where), 1)
        ]
        return Table.of_rows(rows[0][0], rows, variable)

    def tables(self, value: Any, variables: Any) -> list[Table]:
        first = self.items(self.items(value, "the matrices")[0], "the first row")[0]
        matrices = value if isinstance(first, list) else [value]
        names = [None] * len(matrices) if variables is None else self.names(variables)
        if len(names) != len(matrices):
            raise self.error(f"{len(names)} variables, but {len(matrices)} matrices")
        pairs = enumerate(zip(matrices, names, strict=True), 1)
        return [self.table(matrix, f"matrix {k}", name) for k, (matrix, name) in pairs]

    def dlog_tables(self, data: dict[str, Any]) -> list[Table]:
        if "functions" in data:
            raise self.error("a system cannot hold functions; compare and solve take the folder")
        others = self.items(data["one_forms"], "one_forms") if "one_forms" in data else []
        names = self.names(data.get("variables"))
        if not others and data.get("letters") == data["residues"] == []:
            sectors = self.items(data.get("sectors"), "sectors")
            size = sum(len(self.items(sector, "a sector")) for sector in sectors)
            return [Table(self.zero, size, [], name) for name in names]
        if not all(isinstance(form, dict) for form in others):
            raise self.error("a one-form has components and a residue")
        letters = [] if data.get("letters") == [] else self.spans(data.get("letters"), "letters")
        components = [self.spans(form.get("components"), "components") for form in others]
        if any(len(some) != len(names) for some in components):
            raise self.error("a one-form has one component per variable")
        matrices = self.items(data["residues"], "residues") if letters else []
        matrices = [*matrices, *(form.get("residue") for form in others)]
        residues = self.tables(matrices, None)
        require_size(residues, residues[0].size)
        if len(letters) + len(others) != len(residues):
            raise self.error("there must be one residue per letter")
        pairs = zip(residues, letters, strict=False)
        parts = [Part(residue.parts[0].entries, letter=letter) for residue, letter in pairs]
        origin, size = residues[0].origin, residues[0].size
        rest = list(zip(residues[len(letters) :], components, strict=True))

        def more(axis: int) -> list[Part]:
            eps = str(data.get("regulator"))
            return [Part.of_one_form(m.parts[0].entries, eps, w[axis]) for m, w in rest]

        return [Table(origin, size, parts + more(axis), name) for axis, name in enumerate(names)]
