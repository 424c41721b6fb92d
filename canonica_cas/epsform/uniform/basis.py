"""A canonical basis that is sparse in the input's masters and has no stray factor in eps.

The canonical bases ``g = S f`` differ by a constant matrix and by a matrix ``K(eps)`` that commutes
with the residues. They are chosen in turn: ``K`` and the constant for few entries in ``S``, what is
left of both for short ones, and then the scalar factors. See docs/method/uniform.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.epsform.uniform.commutant import Commutant
from canonica_cas.epsform.uniform.factors import constant_factors, regulator_factors
from canonica_cas.epsform.uniform.shortening import shortened, shortening_multiple
from canonica_cas.epsform.uniform.sparse import SparseRows
from canonica_cas.epsform.uniform.vanishing import Samples, kinematic_symbols
from canonica_cas.equations.sectors import Sector
from canonica_cas.equations.system import Gauge
from canonica_cas.errors import NotKeptError


def uniform_gauge(gauge: Gauge, sectors: Sequence[Sector], kept: dict[int, str]) -> Gauge:
    """The same canonical form in the preferred basis, where ``g_j`` holds ``f_j``.

    ``sectors`` are those of the input. ``kept`` has the masters that must be canonical up to a
    factor, with their names for a message.
    """
    ring, s = gauge.form.ring, inverse(gauge.transformation)
    of_master = [next(sector for sector in sectors if j in sector.masters) for j in range(s.width)]
    samples = Samples(ring, [*kinematic_symbols(ring), ring.eps])
    commutant = Commutant(gauge, s, triangular=True)
    if _obstacle(commutant, kept):
        commutant = Commutant(gauge, s, triangular=False)
        if obstacle := _obstacle(commutant, kept):
            which = " with these one-forms" if ring.functions else ""
            raise NotKeptError(f"--keep: no canonical basis{which} holds {obstacle}")
    k = commutant.sparsest(of_master, [*kept])
    sparse = SparseRows(k @ s, of_master, samples, [*kept])
    change = sparse.change @ k
    if not kept and sum(map(len, sparse.supports)) > sum(map(len, s.rows)):
        change = SparseRows(s, of_master, samples, ()).change
    change, s = _with_short_entries(change, commutant)

    # The factors in eps commute with the residues, and the constants are only a rescaling.
    gauge = gauge.then(inverse(change))
    scales = regulator_factors(gauge, s, of_master, [*kept])
    constants = constant_factors(scales @ s)
    form = gauge.form.map(lambda a: a.weighted(lambda i, j: constants[i, i] / constants[j, j]))
    return Gauge(gauge.transformation @ inverse(constants @ scales), form)


def _with_short_entries(change: Matrix, commutant: Commutant) -> tuple[Matrix, Matrix]:
    """``(G, G S)``, with the zeros of ``change S`` but for the order, and none on the diagonal."""
    ring, symbols = change.ring, commutant.samples.symbols
    product = change @ commutant.s
    for n in commutant.nilpotent_stabilizers(change, product):
        step = change @ n @ commutant.s
        if t := shortening_multiple(product.rows, step.rows, symbols):
            change, product = change + change @ n * t, product + step * t
    for choose in (
        constant_factors,
        partial(shortened, symbols=[*symbols, ring.eps]),
        _diagonal_order,
    ):
        step = choose(product)
        change, product = step @ change, step @ product
    return change, product


def _obstacle(commutant: Commutant, kept: dict[int, str]) -> str:
    """The masters that cannot be kept, and why. It is empty if all can."""
    rows: list[Row] = []
    for j, name in kept.items():
        row = commutant.t.rows[j]
        rows.append(c := next(filter(None, commutant.samples.of(row))))
        first, zero = min(c), RationalFunction.number(commutant.ring, 0)
        mixes = f"{name} times a factor: it is a sum of canonical masters in ratios that depend on"
        if any(value * c[first] != row[first] * c.get(i, zero) for i, value in row.items()):
            return f"{mixes} the variables"
        if not commutant.can_make_constant([c]):
            return f"{mixes} {commutant.ring.regulator}"
        if not commutant.can_make_constant(rows):
            names = " and ".join(list(kept.values())[: len(rows)])
            return f"{names} together, each times a factor"
    return ""


def _diagonal_order(s: Matrix) -> Matrix:
    """The permutation of the rows after which the diagonal has no zero, by augmenting paths."""
    row_of: dict[int, int] = {}

    def place(i: int, seen: set[int]) -> bool:
        for j in sorted(s.rows[i], key=lambda j: (j in row_of, j != i, j)):
            if j not in seen:
                seen.add(j)
                if j not in row_of or place(row_of[j], seen):
                    row_of[j] = i
                    return True
        return False

    for i in sorted(range(s.height), key=lambda i: len(s.rows[i])):
        place(i, set())
    everything = range(s.height)
    return Matrix.identity(s.ring, s.height).submatrix([row_of[j] for j in everything], everything)
