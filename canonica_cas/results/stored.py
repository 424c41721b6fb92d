"""A stored result, from the texts of result.json and transformation.m."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from canonica_cas.algebra.functions import as_functions, has_function, with_parameters
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.radicals import branch_factors, parts_of, radicals_for
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.ring import Radical, Ring
from canonica_cas.backends.flint import Flint
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import Differential, Dlog, OddLetter, OneForm
from canonica_cas.equations.system import Gauge
from canonica_cas.errors import InputError
from canonica_cas.readers.dialects.mathematica import read
from canonica_cas.readers.evaluation import Texts, Values
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import field_of
from canonica_cas.results.report import Report
from canonica_cas.runtime.limits import Limits

# A result may have higher powers and more roots of integers than an input.
_STORED = Limits(exponent=1_000_000, terms=10**10)
_MOST_ROOTS = 24


def decoded(record: dict[str, Any], name: str, source: Source) -> Report:
    """The result in a record and a transformation.m, in the names that those files use."""
    [table] = read(source).tables
    size, roots, others = table.size, record.get("roots", {}), record.get("one_forms", [])
    if len(record.get("masters", range(size))) != size:
        raise InputError(f"{name}: the masters do not match the size of {source.name}")
    tables = [*record["residues"], *(form["residue"] for form in others)]
    if any(len(rows) != size for m in tables for rows in (m, *m)):
        raise InputError(f"{name}: the residues do not have the size of {source.name}")
    items = [*record["letters"], *record["substitutions"].values(), *roots.values()]
    items += (component for form in others for component in form["components"])
    items += (slope for slopes in record.get("functions", {}).values() for slope in slopes)
    items += sorted({entry for m in tables for row in m for entry in row})
    spans = {item: Source(f"{name}: {item[:40]}", item).whole() for item in items}
    texts = Texts([*spans.values(), *table.spans()], _STORED)
    ring = _ring(record, texts, {root: spans[square] for root, square in roots.items()})
    if functions := record.get("functions", {}):
        if set(functions) & set(ring.names) or any(
            len(s) != len(ring.axes) for s in functions.values()
        ):
            raise ValueError(
                "a function needs a name of its own, and a derivative by each variable"
            )
        reader = Values(texts, ring := with_parameters(ring, list(functions)), {}, Flint())
        ring = as_functions(
            ring, [[reader.rational(spans[s]) for s in some] for some in functions.values()]
        )
    reader = Values(texts, ring, {}, Flint())
    values = {item: reader.rational(span) for item, span in spans.items()}

    def residue(rows: Sequence[Sequence[str]]) -> Matrix:
        return Matrix.from_lists(ring, [[values[entry] for entry in row] for row in rows])

    terms = [
        (w, residue(rows) * power)
        for letter, rows in zip(record["letters"], record["residues"], strict=True)
        for w, power in _letters_in(values[letter])
    ]
    for form in others:
        components = (values[c] for c, _ in zip(form["components"], ring.axes, strict=True))
        terms.append((Differential(tuple(components)), residue(form["residue"])))
    substitutions = {old: values[new] for old, new in record["substitutions"].items()}
    return Report(
        Gauge(reader.matrix(table), DlogForm.of(ring, (size, size), terms)), substitutions
    )


def _ring(record: dict[str, Any], texts: Texts, roots: dict[str, Span]) -> Ring:
    variables, regulator = record["variables"], record["regulator"]
    if not all(isinstance(symbol, str) for symbol in (*variables, regulator)):
        raise TypeError("a name is not a string")
    renamed = record.get("renamed", {})
    named = {*variables, regulator, *roots, *record.get("functions", {})}
    free = sorted(texts.names - named, key=lambda p: renamed.get(p, p))
    field = field_of(",".join(span.text for span in texts.spans), _MOST_ROOTS)
    ring = Ring.of(variables, regulator, free, field)
    for name, span in roots.items():
        square = Parser(ring.base, _STORED).rational(span)
        if square.den or square.depends_on(ring.eps) or name in ring.names:
            raise span.error("a radicand must be a polynomial free of the regulator")
        if radicals_for(ring, branch_factors(square)) is not None:
            raise span.error("this root is not independent of the others")
        radicals = *ring.radicals, Radical(name, str(square.num))
        ring = Ring.of(variables, regulator, free, field, radicals)
    return ring


def _letters_in(value: RationalFunction) -> Iterator[tuple[OneForm, int]]:
    """A letter as powers of irreducible ones, or as ``(p + q r)/(p - q r)``."""
    if has_function(value):
        raise ValueError("a letter cannot hold a function")
    if not any(parts_of(value)):
        yield from ((Dlog(factor), power) for factor, power in varying_factors(value).items())
        return
    ratio = (value - 1) / (value + 1)
    if len(parts := parts_of(ratio)) > 1 or not all(parts):
        raise ValueError("a letter with a root must be (p + q*r)/(p - q*r)")
    yield OddLetter.of(RationalFunction.number(value.ring, 1), ratio), 1
