"""The residues of odd forms ``sqrt(R) w``, and the divisors of the logarithms among them.

Where ``R`` does not vanish, a pole has two branches, with opposite residues. If a form is a
combination of ``dlog L``, its residues are the same combination of the integer divisors of the
``L``. So the candidates are the integer vectors in the smallest rational space that holds the
residues, and LLL finds the short ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz_mat

from canonica_cas.algebra.place import Place, place_at
from canonica_cas.algebra.rational import RationalFunction, leading_at_infinity, least_multiple
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.slices import generic_points
from canonica_cas.equations.one_forms import OddForm, product_of


class Pole(NamedTuple):
    """Where ``factor`` vanishes, or where ``variable`` is infinite if it is None.

    The residue of form ``k`` is ``ratios[k] sqrt(square)``; that of form ``first`` has the ratio 1.
    """

    factor: Factor | None
    variable: int
    first: int
    square: RationalFunction
    ratios: tuple[RationalFunction, ...]


def odd_poles(forms: Sequence[OddForm]) -> tuple[list[Pole], list[Factor]]:
    """The poles with constant residues, and the letters along which a residue varies."""
    ring, radicand = forms[0].ring, forms[0].radicand
    factors = {f for form in forms for value in form.values for f in value.den if f.variables}
    point = next(generic_points(ring, factors | radicand, seed=0))
    lines = [
        [
            point.line(v)(value)
            for value in (product_of(ring, radicand), *(w.values[v] for w in forms))
        ]
        for v in ring.axes
    ]
    poles, varying = [], []
    for factor in sorted(factors - radicand):
        v = factor.simplest_variable
        places = (place_at(f, v) for f in point.crossings(factor, v))
        pole, *others = (_finite_pole(factor, place, *lines[v]) for place in places)
        if any(other != pole for other in others) or (pole and _varies(pole)):
            varying.append(factor)
        elif pole:
            poles.append(pole)
    for v, line in enumerate(lines):
        poles += _infinite_pole(v, *line)
    return poles, varying


def _varies(pole: Pole) -> bool:
    return any(value.depends_on(pole.variable) for value in (pole.square, *pole.ratios))


def _finite_pole(
    factor: Factor, place: Place, radicand: RationalFunction, *values: RationalFunction
) -> Pole | None:
    residues = [place.coefficient(w) if place.factor in w.den else w * 0 for w in values]
    if (first := next((k for k, residue in enumerate(residues) if residue), None)) is None:
        return None
    over = place.invert(residues[first])
    square = place.reduce(residues[first] ** 2 * radicand)
    ratios = tuple(place.reduce(residue * over) for residue in residues)
    return Pole(factor, place.variable, first, square, ratios)


def _infinite_pole(v: int, radicand: RationalFunction, *values: RationalFunction) -> Iterator[Pole]:
    simple = {k for k, w in enumerate(values) if w and 2 * w.degree(v) + radicand.degree(v) == -2}
    if simple:
        leads = [leading_at_infinity(w, v) if k in simple else w * 0 for k, w in enumerate(values)]
        lead = leads[min(simple)]
        square = lead**2 * leading_at_infinity(radicand, v)
        yield Pole(None, v, min(simple), square, tuple(other / lead for other in leads))


def short_divisors(poles: Sequence[Pole], roots: Sequence[RationalFunction]) -> list[list[int]]:
    """A reduced basis of the integer vectors in the rational span of the residues.

    ``roots`` are the square roots of the poles' squares, times one constant.
    """
    rows: list[list[fmpq]] = []
    for ratios in zip(*(pole.ratios for pole in poles), strict=True):
        residues = [ratio * root for ratio, root in zip(ratios, roots, strict=True)]
        common = RationalFunction.product(roots[0].ring, least_multiple(r.den for r in residues))
        terms = [dict((residue * common).num.terms()) for residue in residues]
        rows += ([t.get(m, fmpq(0)) for t in terms] for m in sorted(set().union(*terms)))
    if not rows:
        return []
    echelon, rank = fmpq_mat(rows).rref()
    spanning = fmpq_mat(echelon.tolist()[:rank]).numer_denom()[0]
    # The columns' lattice, in Hermite's form, is the index of these rows among all integer vectors.
    index = fmpq_mat(spanning.transpose().hnf().tolist()[:rank]).transpose()
    basis = index.solve(fmpq_mat(spanning)).numer_denom()[0].tolist()
    weights = [pole.factor.key[0] if pole.factor else 1 for pole in poles]
    weighted = fmpz_mat([[n * w for n, w in zip(row, weights, strict=True)] for row in basis])
    reduced = weighted.lll().tolist()
    return [[int(n) // w for n, w in zip(row, weights, strict=True)] for row in reduced]
