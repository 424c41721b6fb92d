"""FORM as the judge: exact tests, whose products, sums and derivatives it takes itself."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial, reduce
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
                curvature = _Entries(plan)
                curvature.add_derivative(row_a, v)
                curvature.add_derivative(row_b, u, -1)
                curvature.add_product(row_a, b)
                curvature.add_product(row_b, a, -1)
                curvature.require_zero(partial(Violation, u, v, i))
        return self._failures(plan, "d_v a_u - d_u a_v + [a_u, a_v] = 0")

    def mismatches(self, system: System, gauge: Gauge, rows: Rows) -> list[Mismatch]:
        t = gauge.transformation
        plan = _plan([*system.matrices, t, *gauge.form.matrices])
        for v, (a, canonical) in enumerate(zip(system.matrices, gauge.form.matrices, strict=True)):
            dlogs = _dlogs(plan, gauge.form, v) if rows[v] else []
            for i in rows[v]:
                equation, written = _Entries(plan), _Entries(plan)
                equation.add_product(a.rows[i], t)
                equation.add_derivative(t.rows[i], v, -1)
                equation.add_product(t.rows[i], canonical, -1)
                equation.require_zero(partial(Mismatch, v, i))
                written.add([Term(-1)], canonical.rows[i])
                for dlog, residue in dlogs:
                    written.add(dlog, residue.rows[i])
                written.require_zero(partial(Mismatch, v, i))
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


def _dlogs(plan: Plan, form: DlogForm, variable: int) -> list[tuple[list[Term], Matrix]]:
    """Each ``eps dlog L_l`` with its ``A_l``; FORM differentiates the letters."""
    found = []
    for w, residue in form.residues.items():
        if component := w.components[variable]:
            slope = (
                [plan.dlog(w.letter, variable)] if isinstance(w, Dlog) else plan.terms(component)
            )
            found.append((list(map(plan.regulator.times, slope)), residue))
    return found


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


class _Entries:
    """The terms of a sum of matrices, for one row and by their columns."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._columns: dict[int, list[Term]] = defaultdict(list)

    def add(self, weights: Iterable[Term], row: Row) -> None:
        terms, columns = self._plan.terms, self._columns
        for weight in weights:
            for j, value in row.items():
                columns[j] += map(weight.times, terms(value))

    def add_product(self, row: Row, matrix: Matrix, sign: int = 1) -> None:
        for k, value in row.items():
            terms = self._plan.terms(value)
            self.add(terms if sign > 0 else map(Term.negated, terms), matrix.rows[k])

    def add_derivative(self, row: Row, variable: int, sign: int = 1) -> None:
        for j, value in row.items():
            terms = self._plan.derivative(value, variable)
            self._columns[j] += terms if sign > 0 else map(Term.negated, terms)

    def require_zero(self, label: Callable[[int], Hashable]) -> None:
        """``label`` names the identity of a column."""
        for j in sorted(self._columns):
            self._plan.require_zero(label(j), self._columns[j])
