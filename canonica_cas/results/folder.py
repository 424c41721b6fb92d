"""The folder that a run leaves; docs/reference/results.md describes its files."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text, text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.flint import Flint
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import Gauge
from canonica_cas.errors import InputError
from canonica_cas.readers.dialects.mathematica import read
from canonica_cas.readers.evaluation import Texts, Values
from canonica_cas.readers.syntax.integrals import WORD, masters_from
from canonica_cas.readers.syntax.source import Source
from canonica_cas.readers.syntax.spelling import changed, renaming_note, respelled
from canonica_cas.results.report import Report
from canonica_cas.results.writers import mathematica
from canonica_cas.results.writers.form_include import include_text
from canonica_cas.runtime.files import replace_files
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import PathLike

FORMAT = 1
RECORD = "result.json"
TRANSFORMATION = "transformation.m"
INVERSE = "inverse.m"
CANONICAL = "canonical.m"
BASIS = "basis.m"
INCLUDE = "canonical.inc"
EXPORTS = {"latex": "canonical.tex", "maple": "canonical.mpl", "sympy": "canonical.py"}
PARTIAL = "partial-"
_ALWAYS = (TRANSFORMATION, CANONICAL, INCLUDE)
NAMES = [RECORD] + [
    start + name
    for start in ("", PARTIAL)
    for name in (*_ALWAYS, INVERSE, BASIS, *EXPORTS.values())
]
"""Every file that a result can have."""
# A result may have higher powers than its input, up to the largest shift of an exponent and more.
_STORED = Limits(exponent=1_000_000, terms=10**10)
# The keys of result.json that are written from the gauge and the substitutions themselves.
_SYMBOL_KEYS = ("variables", "regulator", "substitutions", "renamed")
_DERIVED = {"format", "status", "files", "letters", "residues", *_SYMBOL_KEYS}
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
_FLAT_LIST = re.compile(r'\[\n\s*((?:(?:"[^"\n]*"|-?\d+),?\n\s*)+)\]')


def record_text(record: Mapping[str, Any]) -> str:
    """JSON with each innermost list on one line, so that a residue reads as a matrix."""
    spread = json.dumps({"format": FORMAT, **record}, indent=2)
    return _FLAT_LIST.sub(lambda m: "[" + re.sub(r"\n\s*", " ", m[1]).strip() + "]", spread) + "\n"


def symbols_record(report: Report) -> dict[str, Any]:
    """The symbols in their plain names. The keys of the substitutions are the input's own."""
    plain, own = report.with_names(report.plain), report.originals
    renamed = {new: old for n, new in report.plain.items() if (old := own.get(n, n)) != new}
    pairs = zip(report.substitutions, plain.substitutions.values(), strict=True)
    return {
        "variables": list(plain.ring.variables),
        "regulator": plain.ring.regulator,
        "substitutions": {own.get(old, old): text(new) for old, new in pairs},
        **({"renamed": renamed} if renamed else {}),
    }


def form_record(report: Report) -> dict[str, Any]:
    """The letters and the residues, as texts."""
    form = report.with_names(report.plain).gauge.form
    return {
        "letters": [letter_text(letter) for letter in form.letters],
        "residues": [mathematica.rows_of(residue) for residue in form.residues.values()],
    }


def with_plain_inverses(record: Mapping[str, Any], report: Report) -> dict[str, Any]:
    """The record with its ``inverse_substitutions`` spelled as in the ``.m`` files."""
    plain = {report.originals.get(name, name): report.plain[name] for name in report.symbols}
    return _with_inverses_in(record, plain)


def _with_inverses_in(record: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """A record whose ``inverse_substitutions``, which are kept as text, have other names."""
    given = record.get("inverse_substitutions", {})
    inverses = {names.get(name, name): respelled(value, names) for name, value in given.items()}
    return {**record, "inverse_substitutions": inverses} if inverses else dict(record)


def texts_of(report: Report, prefix: str, exports: Sequence[str]) -> dict[str, str]:
    """The texts of all files but result.json, by name. ``report`` is from ``Report.readable``."""
    if unknown := [name for name in exports if name not in EXPORTS]:
        raise InputError(f"the exports are {', '.join(EXPORTS)}, not {unknown[0]!r}")
    g, plain = report.canonical_head, report.with_names(report.plain)
    renaming = renaming_note(changed(report.plain))
    masters = [re.sub(WORD, lambda word: report.plain[word[0]], name) for name in report.masters]
    note = f"(* f = T {g}, with the masters f = {', '.join(masters)} *)\n" * bool(masters)
    note += renaming
    files = {
        TRANSFORMATION: note + mathematica.matrix_text(plain.gauge.transformation) + "\n",
        INVERSE: note + mathematica.matrix_text(plain.inverse) + "\n",
        CANONICAL: note + mathematica.matrices_text(plain.gauge.form.matrices) + "\n",
        INCLUDE: include_text(report, prefix),
    }
    if masters:
        files[BASIS] = renaming + mathematica.basis_text(g, plain.inverse, masters)
    if exports:
        from canonica_cas.results.writers.exports import latex_text, maple_text, sympy_text

        writers = {"latex": latex_text, "maple": maple_text, "sympy": sympy_text}
        files |= {EXPORTS[name]: writers[name](report) for name in EXPORTS if name in exports}
    return files


def write_folder(folder: PathLike, files: Mapping[str, str], record: Mapping[str, Any]) -> None:
    """Replace an earlier result. Nothing changes until all the files are on disk."""
    listed = record_text({"status": record["status"], "files": list(files), **record})
    replace_files(folder, {**files, RECORD: listed}, _earlier)


def _earlier(folder: Path) -> list[str]:
    """The files of the result that is there. A file of the user's may have an optional name."""
    names = [start + name for start in ("", PARTIAL) for name in _ALWAYS]
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        names += [n for n in json.loads((folder / RECORD).read_bytes())["files"] if n in NAMES]
    return names


def read_folder(folder: PathLike) -> tuple[Gauge, dict[str, RationalFunction], dict[str, Any]]:
    """The gauge, the substitutions and the further keys of a result, in the user's names."""
    source = Source.read(Path(folder, RECORD))
    try:
        record = json.loads(source.text)
        if record["format"] != FORMAT:
            raise InputError(f"{source.name}: format {record['format']} needs a later canonica-cas")
        if record["status"] != "canonical":
            raise InputError(f"{source.name}: the status is {record['status']}, not canonical")
        if "masters" in record:
            record["masters"] = masters_from(list(record["masters"]), Limits())
        renamed = record.get("renamed", {})
        stored = _decode(record, source.name, Source.read(Path(folder, TRANSFORMATION)))
        own = [renamed.get(name, name) for name in stored.ring.names]
        if len(set(own)) < len(own) or not all(isinstance(name, str) for name in renamed.values()):
            raise ValueError("the renamed symbols must have distinct names")
        report = stored.with_names(renamed)
        details = {key: value for key, value in record.items() if key not in _DERIVED}
        return report.gauge, report.substitutions, _with_inverses_in(details, renamed)
    except _MALFORMED as error:
        raise InputError(f"{source.name}: this is not a result of transform ({error!r})") from None


def _decode(record: dict[str, Any], name: str, source: Source) -> Report:
    """The result in a record and a transformation.m, in the names that those files use."""
    [table] = read(source).tables
    size = table.size
    if len(record.get("masters", range(size))) != size:
        raise InputError(f"{name}: the masters do not match the size of {source.name}")
    entries = {entry for m in record["residues"] for row in m for entry in row}
    items = [*record["letters"], *record["substitutions"].values(), *sorted(entries)]
    spans = {item: Source(f"{name}: {item[:40]}", item).whole() for item in items}
    texts = Texts([*spans.values(), *table.spans()], _STORED)
    variables, regulator = record["variables"], record["regulator"]
    if not all(isinstance(symbol, str) for symbol in (*variables, regulator)):
        raise TypeError("a name is not a string")
    renamed = record.get("renamed", {})
    parameters = sorted(texts.names - {*variables, regulator}, key=lambda p: renamed.get(p, p))
    ring = Ring.of(variables, regulator, parameters, texts.field)
    reader = Values(texts, ring, {}, Flint())
    values = {item: reader.rational(span) for item, span in spans.items()}

    residues: dict[Any, Matrix] = {}
    for letter, table_of_texts in zip(record["letters"], record["residues"], strict=True):
        if len(table_of_texts) != size or any(len(row) != size for row in table_of_texts):
            raise InputError(f"{name}: the residues do not have the size of {source.name}")
        residue = Matrix.from_lists(ring, [[values[e] for e in row] for row in table_of_texts])
        for factor in values[letter].inverse().den:
            if factor.variables:
                residues[factor] = residues[factor] + residue if factor in residues else residue
    t = reader.matrix(table)
    substitutions = {old: values[new] for old, new in record["substitutions"].items()}
    return Report(Gauge(t, DlogForm.of(ring, t.shape, residues.items())), substitutions)
