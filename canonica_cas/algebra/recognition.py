"""The dlog form behind a list of matrices, found and checked exactly."""

from __future__ import annotations

from collections.abc import Sequence

from canonica_cas.algebra.dlog import DlogForm, SplitLetterError
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.rational import Rational, least_multiple
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.slices import generic_points


def residue_along(matrices: Sequence[Matrix], factor: Factor) -> Matrix:
    """The weight of ``dlog factor`` in a closed 1-form that has at most a simple pole there.

    It is constant on each branch of the factor's zeros, so one line that meets them all shows it.
    """
    v = min(factor.variables, key=factor.degrees.__getitem__)
    point = next(generic_points(factor.ring, [factor, *matrices[v].denominator()], seed=0))
    line = point.line(v).matrix(matrices[v])
    residue, *others = (place_at(f, v).leading(line, 1) for f in point.crossings(factor, v))
    if residue.depends_on(v) or any(other != residue for other in others):
        raise SplitLetterError(factor)
    return residue


def dlog_form_of(matrices: Sequence[Matrix]) -> DlogForm | None:
    """The form with these matrices, one per variable; None if over this field there is none."""
    ring = matrices[0].ring
    poles = least_multiple(a.denominator() for a in matrices)
    letters = [f for f in poles if f.variables]
    if not all(f.is_letter and poles[f] == 1 for f in letters):
        return None
    over_eps = Rational.symbol(ring, ring.eps).inverse()
    try:
        residues = [(f, residue_along(matrices, f) * over_eps) for f in letters]
    except SplitLetterError:
        return None
    form = DlogForm.of(ring, matrices[0].shape, residues)
    return form if form.matrices == tuple(matrices) else None
