"""FORM as the judge: exact tests, whose products, sums and derivatives it takes itself."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain, combinations, islice, product
from typing import Any

from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.backends.form_process import FormProcess
from canonica_cas.backends.identities import Plan, Term
from canonica_cas.backends.protocols import Mismatch, Rows
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.integrability import Violation
from canonica_cas.equations.one_forms import Dlog, Letter
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import EngineError


class FormCertifier:
    def __init__(self, process: FormProcess) -> None:
        self.process = process

    def violations(self, system: System) -> list[Violation]:
        plan = _plan(system.matrices)
        for (u, a), (v, b) in combinations(enumerate(system.matrices), 2):
            for i, (row_a, row_b) in enumerate(zip(a.rows, b.rows, strict=True)):
                plus = [*_derivatives(plan, row_a, v), *_products(plan, row_a, b)]
                minus = [*_derivatives(plan, row_b, u), *_products(plan, row_b, a)]
                for j, terms in _differences(plus, minus):
                    plan.require_zero(Violation(u, v, i, j), terms)
        return self._failures(plan, "d_v a_u - d_u a_v + [a_u, a_v] = 0")

    def mismatches(self, system: System, gauge: Gauge, rows: Rows) -> list[Mismatch]:
        t = gauge.transformation
        plan = _plan([*system.matrices, t, *gauge.form.matrices])
        for v, (a, canonical) in enumerate(zip(system.matrices, gauge.form.matrices, strict=True)):
            for i in rows[v]:
                minus = [*_derivatives(plan, t.rows[i], v), *_products(plan, t.rows[i], canonical)]
                written = ((j, t) for j, x in canonical.rows[i].items() for t in plan.terms(x))
                for j, terms in (
                    *_differences(_products(plan, a.rows[i], t), minus),
                    *_differences(written, _from_letters(plan, gauge.form, i, v)),
                ):
                    plan.require_zero(Mismatch(v, i, j), terms)
            for w in (w for w in gauge.form.alphabet if not isinstance(w, Dlog)):
                for i, j, _ in islice(gauge.form[w].entries(), 1):
                    if i in rows[v]:
                        plan.require_zero(Mismatch(v, i, j), _letter_rule(plan, w, v))
        return self._failures(plan, "a T - dT - eps T dA = 0")

    def _failures(self, plan: Plan, identity: str) -> list[Any]:
        script = plan.script()
        answer = self.process.run(
            "form/identities.j2", script=script, ring=plan.ring, identity=identity
        )
        counts = answer.split()
        if len(counts) != len(script.tests) or not all(count.isdecimal() for count in counts):
            raise EngineError(f"FORM's answer cannot be read: {answer[:80]!r}")
        return [label for (label, _), n in zip(script.tests, counts, strict=True) if int(n)]


def _plan(matrices: Sequence[Matrix]) -> Plan:
    return Plan(matrices[0].ring, chain.from_iterable(m.denominator() for m in matrices))


def _from_letters(plan: Plan, form: DlogForm, i: int, variable: int) -> Iterable[tuple[int, Term]]:
    """Row ``i`` of ``eps sum_l A_l dlog L_l``; FORM differentiates the letters."""
    for w, residue in form.residues.items():
        if component := w.components[variable]:
            slope = (
                [plan.dlog(w.letter, variable)] if isinstance(w, Dlog) else plan.terms(component)
            )
            for j, value in residue.rows[i].items():
                yield from (
                    (j, term) for term in _product([plan.regulator], slope, plan.terms(value))
                )


def _letter_rule(plan: Plan, w: Letter, variable: int) -> list[Term]:
    """``P Q w - Q dP + P dQ``, which vanishes if ``w = dlog(P / Q)``."""
    p, q, *_ = *w.fraction, RationalFunction.number(plan.ring, 1)
    return [
        *_product(plan.terms(p), plan.terms(q), plan.terms(w.components[variable])),
        *(term.negated() for term in _product(plan.terms(q), plan.derivative(p, variable))),
        *_product(plan.terms(p), plan.derivative(q, variable)),
    ]


def _product(*sums: Iterable[Term]) -> Iterable[Term]:
    return (reduce(Term.times, terms) for terms in product(*sums))


def _products(plan: Plan, row: Row, matrix: Matrix) -> Iterable[tuple[int, Term]]:
    for k, left in row.items():
        for j, right in matrix.rows[k].items():
            yield from ((j, term) for term in _product(plan.terms(left), plan.terms(right)))


def _derivatives(plan: Plan, row: Row, variable: int) -> Iterable[tuple[int, Term]]:
    return ((j, term) for j, value in row.items() for term in plan.derivative(value, variable))


def _differences(
    plus: Iterable[tuple[int, Term]], minus: Iterable[tuple[int, Term]]
) -> list[tuple[int, list[Term]]]:
    columns: dict[int, list[Term]] = {}
    for j, term in plus:
        columns.setdefault(j, []).append(term)
    for j, term in minus:
        columns.setdefault(j, []).append(term.negated())
    return [(j, columns[j]) for j in sorted(columns)]
