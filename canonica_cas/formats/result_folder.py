"""The folder that a run leaves; docs/results.md describes its files."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from canonica_cas.algebra.dlog import DlogForm
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text, text
from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.flint import Flint
from canonica_cas.errors import InputError
from canonica_cas.formats import mathematica
from canonica_cas.formats.expression import Parser, field_of, names_in
from canonica_cas.formats.reading import entries_text, evaluate_tables, require_square
from canonica_cas.formats.source import Source
from canonica_cas.limits import Limits
from canonica_cas.options import PathLike
from canonica_cas.system import Gauge

FORMAT = 1
RECORD = "result.json"
TRANSFORMATION = "transformation.m"
CANONICAL = "canonical.m"
INCLUDE = "canonical.inc"
PARTIAL = "partial-"
_OURS = (RECORD, TRANSFORMATION, CANONICAL, INCLUDE)
_FLAT_LIST = re.compile(r'\[\n\s*((?:(?:"[^"\n]*"|-?\d+),?\n\s*)+)\]')


def record_text(record: Mapping[str, Any]) -> str:
    """JSON with each innermost list on one line, so that a residue reads as a matrix."""
    spread = json.dumps({"format": FORMAT, **record}, indent=2)
    return _FLAT_LIST.sub(lambda m: "[" + re.sub(r"\n\s*", " ", m[1]).strip() + "]", spread) + "\n"


def form_record(form: DlogForm) -> dict[str, Any]:
    return {
        "letters": [letter_text(letter) for letter in form.letters],
        "residues": [
            [[text(row[j]) if j in row else "0" for j in range(m.width)] for row in m.rows]
            for m in form.residues.values()
        ],
    }


def write_files(folder: PathLike, files: Mapping[str, str]) -> None:
    """Replace an earlier result by ``files``. Nothing changes until all of them are on disk."""
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".writing-", dir=target) as staging:
            for name, content in files.items():
                Path(staging, name).write_text(content, encoding="utf-8", newline="\n")
            for name in _OURS:
                (target / name).unlink(missing_ok=True)
                (target / (PARTIAL + name)).unlink(missing_ok=True)
            for name in sorted(files, key=RECORD.__eq__):
                Path(staging, name).replace(target / name)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None


def read_folder(folder: PathLike) -> tuple[dict[str, Any], Gauge, dict[str, Rational]]:
    """The record of a canonical result, its gauge and its substitutions."""
    source = Source.read(Path(folder, RECORD))
    try:
        record = json.loads(source.text)
        if record["format"] != FORMAT:
            raise InputError(f"{source.name}: format {record['format']} needs a later canonica-cas")
        if record["status"] != "canonical":
            raise InputError(f"{source.name}: the status is {record['status']}, not canonical")
        return record, *_decode(record, source.name, Source.read(Path(folder, TRANSFORMATION)))
    except (ValueError, LookupError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise InputError(f"{source.name}: this is not a result of transform ({error!r})") from None


def _decode(record: dict[str, Any], name: str, source: Source) -> tuple[Gauge, dict[str, Rational]]:
    [table] = mathematica.read_tables(source)
    size = len(table.rows)
    require_square([table], size)
    entries = {entry for m in record["residues"] for row in m for entry in row}
    texts = [*record["letters"], *record["substitutions"].values(), *sorted(entries)]
    everything = ",".join([*texts, entries_text([table])])
    variables, regulator = record["variables"], record["regulator"]
    parameters = sorted(names_in(everything) - {*variables, regulator})
    ring = Ring.of(variables, regulator, parameters, field_of(everything))
    parser = Parser(ring, Limits())
    values = {item: parser.rational(Source(f"{name}: {item[:40]}", item).whole()) for item in texts}

    residues: dict[Any, Matrix] = {}
    for letter, table_of_texts in zip(record["letters"], record["residues"], strict=True):
        if len(table_of_texts) != size or any(len(row) != size for row in table_of_texts):
            raise InputError(f"{name}: the residues do not have the size of {source.name}")
        residue = Matrix.from_lists(ring, [[values[e] for e in row] for row in table_of_texts])
        for factor in values[letter].inverse().den:
            if factor.variables:
                residues[factor] = residues[factor] + residue if factor in residues else residue
    [t] = evaluate_tables([table], parser, Flint())
    substitutions = {old: values[new] for old, new in record["substitutions"].items()}
    return Gauge(t, DlogForm.of(ring, t.shape, residues.items())), substitutions
