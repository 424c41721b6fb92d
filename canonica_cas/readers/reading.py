"""From files or SymPy matrices to a system.

A file passes three stages. Its dialect finds the ``Content``: matrices whose entries are still
text. ``roles`` decides which symbols are the variables and the regulator, which fixes the ring.
``evaluation`` then reads the entries into that ring.
"""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

from canonica_cas.algebra.functions import as_functions
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.radicals import embedded_matrix, with_radicals_of
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.root_reading import SquareRoots, with_its_roots
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.backends.flint import Flint
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.readers.content import UNKNOWN, Alphabet, Content, Table, require_size
from canonica_cas.readers.dialects import diffexp
from canonica_cas.readers.dialects.mathematica import read_alphabet
from canonica_cas.readers.dialects.recognition import format_of, read_content
from canonica_cas.readers.evaluation import Texts, Values
from canonica_cas.readers.logarithms import with_differentials
from canonica_cas.readers.roles import Inventory, assign_roles, names_of
from canonica_cas.readers.smaller_rings import without_unused_field, without_unused_radicals
from canonica_cas.readers.statements.definitions import (
    require_applied,
    with_defined_dimension,
    without_meanings,
)
from canonica_cas.readers.syntax.decoding import STANDARD_INPUT
from canonica_cas.readers.syntax.integrals import masters_from, pattern_for
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.spelling import heads_of, noted_functions, noted_renaming, unused
from canonica_cas.readers.syntax.words import is_name, spelled
from canonica_cas.runtime.limits import LimitError
from canonica_cas.runtime.options import Options, PathLike


def as_system(given: Any, options: Options, factorizer: Factorizer) -> System:
    """A system from itself, a path, a SymPy matrix, or a list of paths or of matrices."""
    if isinstance(given, System):
        return given
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        return _from_sympy(items, options)
    if len(items) == 1 and items[0] != STANDARD_INPUT and os.path.isdir(items[0]):  # noqa: PTH112
        return _from_folder(Path(items[0]), options, factorizer)
    return read_sources([Source.read(path, options.limits) for path in items], options, factorizer)


def read_sources(sources: Sequence[Source], options: Options, factorizer: Factorizer) -> System:
    for source in sources:
        if functions := noted_functions(source.text):
            raise InputError(
                f"{source.name}: {', '.join(functions)} are functions of the variables, which a "
                "system cannot hold; compare and solve take the folder of such a result"
            )
    masters, picks = _masters(options), names_of(options.matrix)
    formats = [options.format or format_of(source) for source in sources]
    pairs = list(zip(sources, formats, strict=True))
    origin = ", ".join(source.name for source in sources)

    def content_of(source: Source, name: str) -> Content:
        letters = len(sources) > 1 and name == "mathematica" and read_alphabet(source)
        return letters or read_content(source, name, masters, picks)

    if not picks and diffexp.are_its_files(sources):
        content = diffexp.read_files(sources, masters)
    else:
        content = merged([content_of(*pair) for pair in pairs])
    if not content.tables:
        raise InputError(f"{origin}: these files hold flat lists, but no matrix")
    system = _system(content, origin, options, factorizer)
    if "epsilon" in formats:
        system = without_unused_field(system)
    return replace(system, inputs=tuple(described(*pair) for pair in pairs))


def _from_folder(folder: Path, options: Options, factorizer: Factorizer) -> System:
    masters, limits = _masters(options), options.limits
    if names_of(options.matrix):
        raise InputError(f"{folder}: --matrix picks from a file; of a folder, -x picks variables")
    if (folder / "vars.txt").exists():
        from canonica_cas.readers.dialects import line

        kind, (content, sources) = "line", line.read_folder(folder, masters, limits)
    elif paths := diffexp.files_in(folder):
        kind, sources = "mathematica", [Source.read(path, limits) for path in paths]
        content = diffexp.read_files(sources, masters)
    else:
        raise InputError(
            f"{folder}: this is a folder, but not LINE's or DiffExp's: it has no vars.txt, and "
            "no file like dx_0.m"
        )
    system = _system(content, str(folder), options, factorizer)
    return replace(system, inputs=tuple(described(source, kind) for source in sources))


def read_matrix(path: PathLike, system: System, options: Options) -> Matrix:
    """One matrix of the system's size, in its ring with whatever further symbols and roots."""
    source = Source.read(path, options.limits)
    content = read_content(source, format_of(source), ())
    if len(content.tables) != 1:
        raise InputError(f"{source.name}: expected one matrix, not {len(content.tables)}")
    require_size(content.tables, system.size)
    texts, old, slopes = _texts(content, options), system.ring, _slopes(source, system)
    if slopes:
        spans = [*texts.spans, *(span for some in slopes.values() for span in some)]
        texts = Texts(spans, texts.limits, content.meanings, texts.integrals)
    parameters = {*old.parameters, *texts.names.difference(old.names, system.substitutions, slopes)}
    field = old.field.adjoin(texts.field.radicands)
    if clash := sorted(texts.names & {r.name for r in old.radicals}):
        raise InputError(f"{source.name}: write {clash[0]} as the square root that it stands for")
    require_applied(content, texts)

    def matrix_in(ring: Ring) -> Matrix:
        replaced = {n: v for n, v in system.substitutions.items() if n not in ring.names}
        bound = {name: Substitution(old, ring)(value) for name, value in replaced.items()}
        values = Values(texts, ring, bound, Flint())
        matrix = values.matrix(content.tables[0], masters=content.masters)
        if not slopes:
            return matrix
        rates = [list(map(values.rational, some)) for some in slopes.values()]
        return embedded_matrix(matrix, as_functions(ring, rates))

    base = Ring.of(old.variables, old.regulator, [*sorted(parameters), *slopes], field)
    return with_its_roots(with_radicals_of(old, base), matrix_in)


def _slopes(source: Source, system: System) -> dict[str, list[Span]]:
    """The derivatives of the functions that a file's comments define, in the system's order."""
    found = {}
    for name, slopes in noted_functions(source.text).items():
        if name in system.words or sorted(slopes) != sorted(system.variables):
            raise InputError(
                f"{source.name}: the function {name} needs a name that the system does not use, "
                f"and a derivative by each of {', '.join(system.variables)}"
            )
        found[name] = [
            Source(f"{source.name}: D[{name}, {x}]", slopes[x]).whole() for x in system.variables
        ]
    return found


def described(source: Source, kind: str) -> dict[str, Any]:
    """An item of ``System.inputs``. It has no folder, so a result is the same wherever it runs."""
    item = {"file": Path(source.name).name, "format": kind, "sha256": source.digest}
    return {**item, "renamed": renamed} if (renamed := noted_renaming(source.text)) else item


def merged(contents: Sequence[Content]) -> Content:
    """The content of several files as that of one. They must agree on masters and regulator."""
    contents = sorted(contents, key=lambda content: not content.tables)
    if any(content.meanings != contents[0].meanings for content in contents):
        contents = [without_meanings(content) for content in contents]
    regulators = {spelled(content.regulator): content for content in contents if content.regulator}
    if len(regulators) > 1:
        origin = [*regulators.values()][1].tables[0].origin
        raise origin.error(f"the files differ in their regulator: {' and '.join(regulators)}")
    masters = next((content.masters for content in contents if content.masters), ())
    for content in contents:
        if content.masters and list(content.masters) != list(masters):
            raise content.tables[0].origin.error("the masters differ from those of an earlier file")
    return Content(
        [table for content in contents for table in content.tables],
        masters,
        next((content.regulator for content in contents if content.regulator), None),
        contents[0].meanings,
        [marker for content in contents for marker in content.markers],
        {name: where for content in contents for name, where in content.assigned.items()},
        reduce(Alphabet.joined, (content.alphabet for content in contents)),
    )


def settled(content: Content, options: Options) -> tuple[list[Table], Options, set[str]]:
    """The tables in order, the options with what the file says, and the variables that it names."""
    tables = list(content.tables)
    if tables[0].size > options.limits.masters:
        raise tables[0].origin.error(str(LimitError(options.limits, "masters")))
    options = _with_original_names(options, content.meanings)
    if options.regulator is None and content.regulator:
        options = replace(options, regulator=content.meaning(content.regulator))
    stated = [content.regulator, *(table.variable for table in tables)]
    for word in filter(None, stated):
        name = content.meaning(word).partition("=")[0].strip()
        if not is_name(name):
            raise tables[0].origin.error(f"{name[:40]!r} cannot be the name of a symbol")
    if not all(table.variable for table in tables):
        return tables, options, set()
    by_name: dict[str, Table] = {}
    for table in tables:
        name = content.meaning(str(table.variable))
        if by_name.setdefault(name, table) is not table:
            raise table.origin.error(f"a second matrix for {name}")
    chosen = [spelled(name) for name in names_of(options.variables)] or list(by_name)
    if unknown := [name for name in chosen if name not in by_name]:
        raise tables[0].origin.error(f"the variables are {', '.join(by_name)}, not {unknown[0]}")
    return [by_name[name] for name in chosen], replace(options, variables=chosen), set(chosen)


def _with_original_names(options: Options, meanings: Mapping[str, str]) -> Options:
    """A symbol that a file has renamed answers to both of its names."""
    own = {word: name for word, name in meanings.items() if word not in meanings.values()}
    if not own.keys().isdisjoint(variables := names_of(options.variables)):
        options = replace(options, variables=[own.get(name, name) for name in variables])
    return replace(options, regulator=own.get(str(options.regulator), options.regulator))


def _masters(options: Options) -> list[str]:
    return [] if options.masters is None else masters_from(options.masters, options.limits)


def _texts(content: Content, options: Options) -> Texts:
    parts = (part for table in content.tables for part in table.parts)
    has_rows = any(entry.column is None for part in parts for entry in part.entries[:1])
    integrals = pattern_for([*content.masters, *content.markers]) if has_rows else None
    if any(
        t.is_implicit or any(part.logarithms is not None for part in t.parts)
        for t in content.tables
    ):
        integrals = re.compile("|".join(p.pattern for p in (UNKNOWN, integrals) if p))
    spans = (span for table in content.tables for span in table.spans())
    return Texts(spans, options.limits, content.meanings, integrals)


def _system(content: Content, origin: str, options: Options, factorizer: Factorizer) -> System:
    regulator = None if options.regulator is None else str(options.regulator)
    content = with_differentials(content, [*map(spelled, names_of(options.variables))], regulator)
    tables, options, variables = settled(content, options)
    require_size(tables, tables[0].size)
    _require_masters(content.masters, tables[0].size, origin)
    texts = _texts(replace(content, tables=tables), options)
    options, content = with_defined_dimension(options, content, texts.names)
    require_applied(content, texts, names_of(options.variables))

    def build(ring: Ring, bound: dict[str, RationalFunction]) -> list[Matrix]:
        values = Values(texts, ring, bound, factorizer)
        return values.matrices(tables, content.masters)

    names = texts.names | variables
    # A result's letters and residues leave the factor of the regulator unwritten.
    if content.regulator and all(
        p.letter or p.logarithms is not None or not p.entries for t in tables for p in t.parts
    ):
        names.add(content.meaning(content.regulator).partition("=")[0])
    inventory = Inventory(origin, names, texts.field, len(tables), texts.check_syntax)
    system = assign_roles(inventory, options, build, takes_roots=True)
    if tables[0].is_potential:
        system = without_unused_radicals(system)
    masters = list(content.masters)
    if system.size > tables[0].size:
        masters.append(unused("one", heads_of([*masters, *names])))
        words = (
            f"a term has no master, so the constant 1 becomes master {system.size}, {masters[-1]}"
        )
        warnings.warn(f"{origin}: {words}", stacklevel=2)
    return replace(system, masters=tuple(masters))


def _require_masters(masters: Sequence[str], size: int, origin: str) -> None:
    if masters and len(masters) != size:
        raise InputError(f"{origin}: {len(masters)} masters are named, but there are {size} rows")


def _from_sympy(matrices: list[Any], options: Options) -> System:
    if not matrices or not all(getattr(m, "is_Matrix", False) for m in matrices):
        raise InputError("a system is a path, a SymPy matrix, or a list with one per variable")
    from canonica_cas.algebra import sympy_bridge

    size = matrices[0].rows
    if not size or any(m.shape != (size, size) for m in matrices):
        shapes = ", ".join(f"{m.rows} x {m.cols}" for m in matrices)
        raise InputError(f"the matrices must be square, not empty and of one size, not {shapes}")
    if names_of(options.matrix):
        raise InputError("the option matrix picks from a file; give the SymPy matrices themselves")
    if size > options.limits.masters:
        raise LimitError(options.limits, "masters")
    _require_masters(masters := _masters(options), size, "the matrices")
    names = sympy_bridge.symbols_in(matrices)

    def build(ring: Ring, bound: dict[str, RationalFunction]) -> list[Matrix]:
        roots = SquareRoots(ring, names)
        built = [sympy_bridge.matrix_from_sympy(ring, m, bound, roots) for m in matrices]
        roots.warn_of_signs()
        return built

    inventory = Inventory("the matrices", names, sympy_bridge.field_of(matrices), len(matrices))
    system = assign_roles(inventory, options, build, takes_roots=True)
    return replace(system, symbols=names, masters=tuple(masters))
