"""A system from the derivatives of the masters and a reduction table.

FORM applies the table to the masters ``f`` and to their derivatives, which gives ``f = B t`` and
``df = C t`` in the table's own masters ``t``. The system is the solution of ``a B = C``.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from canonica_cas.algebra import linear
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.api.pipeline import Run
from canonica_cas.api.signatures import CALLS, with_all_options
from canonica_cas.backends.answers import QUOTIENT, Quotients, quotient_from, terms_in, unreadable
from canonica_cas.backends.form_process import FormProcess
from canonica_cas.equations.integrability import require_integrable
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.family.dgls import is_dgls, read_dgls
from canonica_cas.family.scaling import require_scaling
from canonica_cas.readers.content import Content
from canonica_cas.readers.dialects import mathematica
from canonica_cas.readers.dialects.form_program import read_program
from canonica_cas.readers.dialects.recognition import format_of
from canonica_cas.readers.dialects.tables import Rules, read_table
from canonica_cas.readers.evaluation import Texts, Values
from canonica_cas.readers.reading import described, merged, settled
from canonica_cas.readers.roles import Inventory, assign_roles, names_of
from canonica_cas.readers.statements.definitions import require_applied, with_defined_dimension
from canonica_cas.readers.statements.equations import integrals_in, rows_of
from canonica_cas.readers.syntax.integrals import key_of, masters_from, pattern_for
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import Options, PathLike

Combination = dict[str, RationalFunction]
"""A linear combination of integrals: the coefficient of each."""
Level = dict[str, Combination]
"""Rules that can be applied at once, since none leads to another."""

_TERM = re.compile(rf"([-+]?)row\((\d{{1,9}})\)\*J\((\d{{1,9}})\)\*{QUOTIENT}")
_NAMED = 8


@with_all_options(CALLS.family)
def assemble(
    derivatives: PathLike | Sequence[PathLike],
    masters: PathLike | Sequence[str],
    table: PathLike | Sequence[PathLike],
    **options: Any,
) -> System:
    """The system ``df = a f`` of the masters ``f``, ready for ``transform``.

    ``derivatives`` gives each ``df`` as a combination of integrals, which ``table`` reduces. The
    masters may be any basis of the table's own. The options are those of ``transform``.
    """
    with Run(Options(**options)) as run:
        limits = run.options.limits
        form = run.engines.form("assemble")
        names = masters_from(masters, limits)
        sources, table_sources = _sources(derivatives, limits), _sources(table, limits)
        found = merged([_derivatives(source, names) for source in sources])
        tables, chosen, variables = settled(found, run.options)
        rules: Rules = {}
        for source in table_sources:
            more, assigned = read_table(source, names)
            rules, found = more | rules, replace(found, assigned={**assigned, **found.assigned})
        rows = [entry.span for t in tables for entry in sorted(t.parts[0].entries)]
        integrals = pattern_for([*names, *rules])
        needed = _needed(rules, [*names, *_keys(integrals, rows)], integrals)
        integrals = pattern_for([*names, *rules, *integrals_in([*rows, *needed.values()])])
        texts = Texts([*rows, *needed.values()], limits, integrals=integrals)
        chosen, found = with_defined_dimension(chosen, found, texts.names)
        require_applied(found, texts, names_of(chosen.variables))

        def build(ring: Ring, bound: dict[str, RationalFunction]) -> list[Matrix]:
            values = Values(texts, ring, bound, run.engines.factorizer)
            own = [{key_of(name): RationalFunction.number(ring, 1)} for name in names]
            levels = _levels({key: values.combination(span) for key, span in needed.items()}, rules)
            reduced = _reduced(form, ring, [*own, *map(values.combination, rows)], levels)
            return _in_basis(ring, names, reduced[: len(names)], reduced[len(names) :])

        origin = ", ".join(source.name for source in sources)
        inventory = Inventory(
            origin, texts.names | variables, texts.field, len(tables), texts.check_syntax
        )
        system = assign_roles(inventory, chosen, build)
        inputs = tuple(described(s, format_of(s)) for s in (*sources, *table_sources))
        system = replace(system, masters=tuple(names), inputs=inputs)
        require_scaling(system, sources)
        require_integrable(system, chosen.seed)
        return system


def _sources(paths: Any, limits: Limits) -> list[Source]:
    items = list(paths) if isinstance(paths, list | tuple) else [paths]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise InputError(f"expected a path or a list of paths, not {paths!r}")
    return [Source.read(path, limits) for path in items]


def _derivatives(source: Source, masters: Sequence[str]) -> Content:
    if is_dgls(source):
        return read_dgls(source, masters)
    if format_of(source) != "form":
        return mathematica.read_derivatives(source, masters)
    return rows_of(read_program(source).equations, masters)


def _keys(integrals: re.Pattern[str], spans: Iterable[Span]) -> list[str]:
    return [key_of(integral) for span in spans for integral in integrals.findall(span.text)]


def _needed(rules: Rules, wanted: Sequence[str], integrals: re.Pattern[str]) -> Rules:
    """The rules for the ``wanted`` integrals, and for those that these lead to."""
    needed: Rules = {}
    waiting = [key_of(integral) for integral in wanted]
    while waiting:
        if (key := waiting.pop()) in rules and key not in needed:
            needed[key] = rules[key]
            waiting += _keys(integrals, [rules[key]])
    return needed


def _levels(rules: Mapping[str, Combination], places: Rules) -> list[Level]:
    """Groups of rules, each of which leads only to those after it."""
    proper = {key: right for key, right in rules.items() if right != {key: 1}}
    order = TopologicalSorter({key: [k for k in proper[key] if k in proper] for key in proper})
    try:
        order.prepare()
    except CycleError as error:
        cycle = error.args[1]
        raise places[cycle[0]].error(f"the rules go in a circle: {' <- '.join(cycle)}") from None
    levels = []
    while ready := sorted(order.get_ready()):
        levels.append({key: proper[key] for key in ready})
        order.done(*ready)
    return levels[::-1]


def _reduced(
    form: FormProcess, ring: Ring, rows: Sequence[Combination], levels: Sequence[Level]
) -> list[Combination]:
    """The rows after FORM has applied the rules."""
    numbers: dict[str, int] = {}
    quotients = Quotients()

    def terms(row: Combination) -> list[tuple[int, str]]:
        return [(numbers.setdefault(k, len(numbers)), quotients.written(v)) for k, v in row.items()]

    script_rows = [terms(row) for row in rows]
    script_levels = [
        [(numbers.setdefault(key, len(numbers)), terms(right)) for key, right in level.items()]
        for level in levels
    ]
    words = quotients.term_words
    answer = form.run("form/assemble.j2", words, ring=ring, rows=script_rows, levels=script_levels)
    keys = {str(number): key for key, number in numbers.items()}
    reduced: dict[str, Combination] = {str(i): {} for i in range(len(rows))}
    for sign, row, number, numerator, denominator in terms_in(_TERM, answer):
        if row not in reduced or number not in keys:
            raise unreadable("FORM", f"row({row})*J({number})")
        if value := quotient_from(ring, numerator, denominator):
            reduced[row][keys[number]] = -value if sign == "-" else value
    return list(reduced.values())


def _in_basis(
    ring: Ring, names: Sequence[str], masters: Sequence[Combination], rows: Sequence[Combination]
) -> list[Matrix]:
    """The ``a`` with ``a B = C``, where ``f = B t`` and ``df = C t`` in the table's masters."""
    columns = {key: j for j, key in enumerate(dict.fromkeys(k for row in masters for k in row))}
    if left := list(dict.fromkeys(key for row in rows for key in row if key not in columns)):
        more = f" and {len(left) - _NAMED} more" if len(left) > _NAMED else ""
        raise InputError(
            f"the table does not reduce {', '.join(left[:_NAMED])}{more} to the masters; "
            "extend the table or the list of masters"
        )

    def transposed(combinations: Sequence[Combination]) -> Matrix:
        numbered = [{columns[key]: value for key, value in row.items()} for row in combinations]
        return Matrix(ring, numbered, len(columns)).transpose()

    size, basis = len(names), transposed(masters)
    if dependent := linear.kernel(ring, basis.rows, size):
        raise InputError(f"by the table, {names[min(dependent)]} is not independent of the others")
    matrices = []
    for start in range(0, len(rows), size):
        if (solution := linear.solve(basis, transposed(rows[start : start + size]))) is None:
            raise InputError(
                f"the {size} masters are too few: they and their derivatives reduce to "
                f"{', '.join(columns)}"
            )
        matrices.append(solution.transpose())
    return matrices
