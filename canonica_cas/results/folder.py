"""The folder that a run leaves; docs/reference/results.md describes its files."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from canonica_cas.algebra.functions import function_texts
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.radicals import radicand_texts, root_texts
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.one_forms import Differential
from canonica_cas.equations.system import Gauge
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.integrals import WORD, masters_from
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Source
from canonica_cas.readers.syntax.spelling import (
    changed,
    functions_note,
    renaming_note,
    respelled,
    roots_note,
)
from canonica_cas.results.report import Report
from canonica_cas.results.writers import mathematica
from canonica_cas.results.writers.form_include import include_text
from canonica_cas.runtime.files import replace_files
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import PathLike

FORMAT = 1
FORMAT_WITH_ROOTS = 2
"""For a record with one of the ``_LATER_KEYS``, which a reader of format 1 would overlook."""
_LATER_KEYS = ("roots", "functions", "one_forms")
RECORD = "result.json"
TRANSFORMATION = "transformation.m"
INVERSE = "inverse.m"
CANONICAL = "canonical.m"
BASIS = "basis.m"
INCLUDE = "canonical.inc"
EXPORTS = {
    "latex": "canonical.tex",
    "maple": "canonical.mpl",
    "sympy": "canonical.py",
    "logarithms": "logarithms.m",
    "diffexp": "diffexp",
}
PARTIAL = "partial-"
_ALWAYS = (TRANSFORMATION, CANONICAL, INCLUDE)
NAMES = [RECORD] + [
    start + name
    for start in ("", PARTIAL)
    for name in (*_ALWAYS, INVERSE, BASIS, *EXPORTS.values())
]
"""Every file and folder that a result can have."""
_IN_FOLDER = lazy_pattern(rf"(?:{PARTIAL})?diffexp/d\w+_1\.m")
# The keys of result.json that are written from the gauge and the substitutions themselves.
_SYMBOL_KEYS = ("variables", "regulator", "substitutions", "renamed")
_DERIVED = {"format", "status", "files", "letters", "residues", *_SYMBOL_KEYS, *_LATER_KEYS}
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


def record_text(record: Mapping[str, Any]) -> str:
    """JSON with each innermost list on one line, so that a residue reads as a matrix."""
    is_later = any(
        key in part for part in (record, record.get("partial", {})) for key in _LATER_KEYS
    )
    return _json({"format": FORMAT_WITH_ROOTS if is_later else FORMAT, **record}, "\n") + "\n"


def _json(value: Any, margin: str) -> str:
    """``margin`` is the line break and the indentation of the value's own line."""
    inner = margin + "  "
    if isinstance(value, dict) and value:
        items = (f"{json.dumps(str(key))}: {_json(item, inner)}" for key, item in value.items())
        return "{" + inner + f",{inner}".join(items) + margin + "}"
    if isinstance(value, list | tuple) and {*map(type, value)} - {str, int}:
        return "[" + inner + f",{inner}".join(_json(item, inner) for item in value) + margin + "]"
    return json.dumps(value)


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
    others = [
        {"components": list(map(text, w.components)), "residue": mathematica.rows_of(residue)}
        for w, residue in form.only(Differential).residues.items()
    ]
    return {
        **({"roots": radicand_texts(form.ring)} if form.ring.radicals else {}),
        **({"functions": function_texts(form.ring)} if form.ring.functions else {}),
        "letters": [w.text(text) for w in form.alphabet],
        "residues": [mathematica.rows_of(form[w]) for w in form.alphabet],
        **({"one_forms": others} if others else {}),
    }


def geometry_record(details: Mapping[str, Any], report: Report) -> dict[str, Any]:
    """All that is said about the periods, from the few keys that ``details`` must have."""
    if "geometry" not in details:
        return {}
    from canonica_cas.epsform.periods.geometry import described

    return {"geometry": [described(entry, report.gauge.form) for entry in details["geometry"]]}


def with_plain_inverses(record: Mapping[str, Any], report: Report) -> dict[str, Any]:
    """The record with its ``inverse_substitutions`` spelled as in the ``.m`` files."""
    plain = {report.originals.get(name, name): report.plain[name] for name in report.symbols}
    return _with_inverses_in(record, plain)


def _with_inverses_in(record: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """A record whose ``inverse_substitutions``, which are kept as text, have other names."""
    given = record.get("inverse_substitutions", {})
    inverses = {names.get(name, name): respelled(value, names) for name, value in given.items()}
    return {**record, "inverse_substitutions": inverses} if inverses else dict(record)


class Files(NamedTuple):
    """The texts by name, and a sentence for each export that cannot express the result."""

    texts: dict[str, str]
    refusals: list[str]


def files_of(report: Report, prefix: str, exports: Sequence[str]) -> Files:
    """All the files but result.json. ``report`` is from ``Report.readable``."""
    if unknown := [name for name in exports if name not in EXPORTS]:
        raise InputError(f"the exports are {', '.join(EXPORTS)}, not {unknown[0]!r}")
    g, plain = report.canonical_head, report.with_names(report.plain)
    renaming = renaming_note(changed(report.plain)) + roots_note(root_texts(plain.ring))
    renaming += functions_note(function_texts(plain.ring), plain.ring.variables)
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
    refusals = []
    for name in (name for name in EXPORTS if name in exports):
        from canonica_cas.results.writers.downstream import InexpressibleError

        try:
            files |= _exported(report, name)
        except InexpressibleError as error:
            refusals.append(f"the export {name} is left out: {error}")
    return Files(files, refusals)


def _exported(report: Report, name: str) -> dict[str, str]:
    from canonica_cas.results.writers import downstream
    from canonica_cas.results.writers.exports import maple_text, sympy_text
    from canonica_cas.results.writers.latex import latex_text

    if name == "diffexp":
        return {f"{name}/{file}": text for file, text in downstream.diffexp_texts(report).items()}
    writers = {"latex": latex_text, "maple": maple_text, "sympy": sympy_text}
    return {EXPORTS[name]: writers.get(name, downstream.logarithms_text)(report)}


def paths_in(folder: PathLike) -> list[Path]:
    """Whatever writing a result into a folder may replace."""
    paths = [Path(folder, name) for name in NAMES]
    return paths + [file for path in paths for file in path.glob("d*_1.m")]


def write_folder(folder: PathLike, files: Mapping[str, str], record: Mapping[str, Any]) -> None:
    """Replace an earlier result. Nothing changes until all the files are on disk."""
    listed = record_text({"status": record["status"], "files": list(files), **record})
    replace_files(folder, {**files, RECORD: listed}, _earlier)


def _earlier(folder: Path) -> list[str]:
    """The files of the result that is there. A file of the user's may have an optional name."""
    names = [start + name for start in ("", PARTIAL) for name in _ALWAYS]
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        listed = json.loads((folder / RECORD).read_bytes())["files"]
        names += [name for name in listed if name in NAMES or _IN_FOLDER.fullmatch(name)]
    return names


def read_folder(
    folder: PathLike, partial: bool = False
) -> tuple[Gauge, dict[str, RationalFunction], dict[str, Any]]:
    """The gauge, the substitutions and the further keys of a result, in the user's names.

    With ``partial``, the partial result of a verdict is taken too, with its masters as one sector.
    """
    from canonica_cas.results.stored import decoded

    source = Source.read(Path(folder, RECORD))
    try:
        record = json.loads(source.text)
        if record["format"] not in (FORMAT, FORMAT_WITH_ROOTS):
            raise InputError(f"{source.name}: format {record['format']} needs a later canonica-cas")
        start = PARTIAL if partial and "partial" in record else ""
        if start:
            part = dict(record.pop("partial"))
            numbers, names = part.pop("masters"), record.pop("masters", None)
            record |= {**part, "sectors": [numbers]}
            record |= {"masters": [names[i - 1] for i in numbers]} if names else {}
        elif record["status"] != "canonical":
            raise InputError(f"{source.name}: the status is {record['status']}, not canonical")
        if "masters" in record:
            record["masters"] = masters_from(list(record["masters"]), Limits())
        renamed = record.get("renamed", {})
        stored = decoded(record, source.name, Source.read(Path(folder, start + TRANSFORMATION)))
        own = [renamed.get(name, name) for name in stored.ring.names]
        if len(set(own)) < len(own) or not all(isinstance(name, str) for name in renamed.values()):
            raise ValueError("the renamed symbols must have distinct names")
        report = stored.with_names(renamed)
        if "geometry" in record:
            from canonica_cas.epsform.periods.geometry import checked

            record["geometry"] = [checked(entry, stored.ring) for entry in record["geometry"]]
        details = {key: value for key, value in record.items() if key not in _DERIVED}
        return report.gauge, report.substitutions, _with_inverses_in(details, renamed)
    except _MALFORMED as error:
        raise InputError(f"{source.name}: this is not a result of transform ({error!r})") from None
