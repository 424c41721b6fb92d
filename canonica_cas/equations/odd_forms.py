"""The residues of a logarithmic form whose masters are divided by square roots.

An entry between masters of different radicands is a root times a rational form ``w(x, eps)``. Such
entries have no canonical basis as ``dlog`` of irreducible polynomials is one. So they are written
in a basis of their own span, made of their values at numbers for eps. A closed odd form is fixed
by one component on one generic line, so all the linear algebra is done there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import coordinates
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.rational import RationalFunction, least_multiple
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.slices import BasePoint, generic_points, regulator_values
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.equations.dlog_form import DlogForm, moving_singularity, residues_on_lines
from canonica_cas.equations.one_forms import (
    OddForm,
    OneForm,
    Radicand,
    Twist,
    product_of,
    simplest_variable,
)

Entry = Callable[[int, int, int, Restriction], RationalFunction]
"""Entry ``(i, j)`` of a variable's matrix, in all the variables and at a number for eps."""


def twists(ring: Ring, radicands: Sequence[Radicand]) -> DlogForm:
    """``-dlog(R_i)/2`` on the diagonal."""
    one, zero = RationalFunction.number(ring, 1), RationalFunction.number(ring, 0)
    terms = (
        (Twist(f), Matrix.diagonal(ring, [one if f in r else zero for r in radicands]))
        for f in Radicand().union(*radicands)
    )
    return DlogForm.of(ring, (len(radicands), len(radicands)), terms)


def form_on_lines(
    lines: Sequence[Matrix],
    factors: Sequence[Factor],
    point: BasePoint,
    radicands: tuple[Sequence[Radicand], Sequence[Radicand]],
    entry: Entry,
) -> DlogForm:
    """A logarithmic form without its twists, from its restrictions to the lines through a point.

    ``radicands`` are those of the rows and of the columns.
    """
    rows, columns = radicands
    even = [line.where(lambda i, j, _: rows[i] == columns[j]) for line in lines]
    terms = list(residues_on_lines(even, factors, point).residues.items())
    parities = {rows[i] ^ columns[j] for line in lines for i, j, _ in line.entries()}
    for parity in sorted(filter(None, parities), key=sorted):
        v = simplest_variable(parity)
        line = lines[v].where(lambda i, j, _: rows[i] ^ columns[j] == parity)  # noqa: B023
        for factor in factors:
            if factor.has_regulator and line.denominator().keys() & point.crossings(factor, v):
                raise moving_singularity(factor)
        terms += _odd_terms(line, parity, point, columns, entry)
    return DlogForm.of(point.ring, lines[0].shape, terms)


def _odd_terms(
    line: Matrix, parity: Radicand, point: BasePoint, columns: Sequence[Radicand], entry: Entry
) -> Iterable[tuple[OneForm, Matrix]]:
    ring, v = point.ring, simplest_variable(parity)
    eps = RationalFunction.symbol(ring, ring.eps)
    scales = [(eps * product_of(ring, radicand & parity)).inverse() for radicand in columns]
    cells = sorted(line.entries(), key=lambda cell: len(cell[2].num))
    vectors = _coefficients([value * point.line(v)(scales[j]) for _, j, value in cells], v)
    span, basis, forms = Echelon(), [], []
    for (i, j, _), vector in zip(cells, vectors, strict=True):
        values = regulator_values(ring)
        while span.remainder(vector):
            at = next(values)
            try:
                sample = {k: image for k, c in vector.items() if (image := at(c))}
                if rest := span.remainder(sample):
                    whole = tuple(entry(i, j, u, at) * at(scales[j]) for u in ring.axes)
                    span.adopt(rest)
                    basis.append(sample)
                    forms.append(OddForm(whole, parity))
            except ZeroDivisionError:
                continue
    weights = coordinates(ring, [*basis, *vectors])[len(basis) :]
    for k, form in enumerate(forms):
        entries = ((i, j, w[k]) for (i, j, _), w in zip(cells, weights, strict=True) if k in w)
        yield form, Matrix.from_entries(ring, line.shape, entries)


def _coefficients(values: Sequence[RationalFunction], variable: int) -> list[Row]:
    """Functions of one variable as vectors: their numerators over one denominator."""
    poles = least_multiple(value.den for value in values)
    common = {f: k for f, k in poles.items() if f.variables}
    cleared = (value * RationalFunction.product(value.ring, common) for value in values)
    return [{k: c for k, c in enumerate(p.coefficients(variable)) if c} for p in cleared]


def relations(forms: Sequence[OddForm]) -> list[Row]:
    """Closed forms of one radicand in terms of the first independent ones, by their numbers."""
    ring, v = forms[0].ring, forms[0].variable
    poles = {f for form in forms for value in form.values for f in value.den}
    on = next(generic_points(ring, poles | forms[0].radicand, seed=0)).line(v)
    return coordinates(ring, _coefficients([on(form.values[v]) for form in forms], v))


class OddBasis:
    """Independent odd forms, which grow by those that are met."""

    def __init__(self) -> None:
        self._forms: dict[Radicand, list[OddForm]] = {}

    def rewritten(self, form: DlogForm) -> DlogForm:
        """The same form, with its odd forms among these."""
        terms = [(w, m) for w, m in form.residues.items() if not isinstance(w, OddForm)]
        for radicand, new in by_radicand(form).items():
            known = self._forms.get(radicand, [])
            both = [*known, *new]
            weights = relations(both)
            for w, row in zip(new, weights[len(known) :], strict=True):
                terms += ((both[k], form[w] * weight) for k, weight in row.items())
            self._forms[radicand] = [w for k, w in enumerate(both) if k in weights[k]]
        return DlogForm.of(form.ring, form.shape, terms)


def by_radicand(form: DlogForm) -> dict[Radicand, list[OddForm]]:
    found: dict[Radicand, list[OddForm]] = {}
    for w in form.residues:
        if isinstance(w, OddForm):
            found.setdefault(w.radicand, []).append(w)
    return found
