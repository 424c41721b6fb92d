"""A canonical form in named square roots and letters, from one in radicands and odd forms.

The radicands of the masters span a vector space over F_2, and its simplest basis gives the roots.
Their constant factors are chosen so that the odd forms have rational residues, which makes the
letters rational too. Then ``g_i = sqrt(R_i) h_i``.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from math import prod

from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.radicals import (
    Radicals,
    adjoined,
    branch_factors,
    embedded,
    embedded_matrix,
    radical_product,
    radicals_for,
    radicand_of,
    rational_root,
    square_class,
    square_split,
)
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.epsform.factorize.triangular import by_sector
from canonica_cas.epsform.roots.letters import in_letters
from canonica_cas.epsform.roots.residues import odd_poles
from canonica_cas.epsform.simplify.basis import small_basis
from canonica_cas.epsform.simplify.scaling import normalized
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.odd_forms import by_radicand
from canonica_cas.equations.one_forms import Dlog, OneForm, Radicand, Twist, product_of
from canonica_cas.equations.sectors import find_sectors
from canonica_cas.equations.system import Gauge


def with_named_roots(
    gauge: Gauge, given: Ring, taken: Collection[str], factorizer: Factorizer
) -> Gauge:
    """``T`` and the form for the ``g_i``, in ``given`` with further radicals of names not taken."""
    form, radicands = gauge.form, gauge.form.radicands
    odd = by_radicand(form)
    roots = _Roots(ring_with_roots(form, given, taken))
    if not roots.ring.radicals:
        return gauge
    terms = list(form.only(Dlog, Twist).residues.items())
    for radicand, forms in odd.items():
        combinations = in_letters(forms, roots.root(radicand), factorizer)
        for w, combination in zip(forms, combinations, strict=True):
            residue = form[w].weighted(lambda i, j: roots.weight(radicands[i], radicands[j]))
            terms += ((new, residue * weight) for new, weight in combination.items())
    gauge = Gauge(gauge.transformation, DlogForm.of(form.ring, form.shape, terms))
    return roots.multiplied(_simplified(gauge) if odd else gauge)


def _simplified(gauge: Gauge) -> Gauge:
    """The residues of the letters are other matrices than those that were made small."""
    form, blocks = gauge.form, []
    for sector in find_sectors(list(form.residues.values())):
        block = form.submatrix(sector.masters, sector.masters)
        g = Matrix.identity(form.ring, len(sector.masters))
        g = small_basis(block).transformation if len(set(block.radicands)) > 1 else g
        blocks.append(g.placed(form.shape, sector.masters, sector.masters))
    return normalized(by_sector(gauge.then(matrix_sum(blocks))).gauge(range(form.shape[0])))


def ring_with_roots(form: DlogForm, given: Ring, taken: Collection[str]) -> Ring:
    """``given`` with the simplest further radicals that the form's radicands need."""
    ring, base, radicands, odd = given, given.base, form.radicands, by_radicand(form)

    def size(radicand: Radicand) -> tuple[int, ...]:
        return sum(f.key[0] for f in radicand), sum(f.key[1] for f in radicand)

    for radicand in sorted(set(radicands), key=lambda r: (size(r), sorted(r))):
        if radicals_for(ring, radicand) is None:
            ring = adjoined(ring, product_of(base, radicand), taken)
    # Each radicand with residues asks for a constant, up to squares: an equation over F_2.
    roots, one = _Roots(ring), RationalFunction.number(base, 1)
    solved = {k: (Radicals({k}), one) for k in given.radicands}
    for radicand in sorted(odd, key=lambda r: (-len(odd[r]), size(r), sorted(r))):
        classes = Counter(square_class(pole.square) for pole in odd_poles(odd[radicand])[0])
        for constant, _ in classes.most_common(1):
            radicals = roots.radicals(radicand)
            constant *= roots.constant(radicals)
            while radicals and min(radicals) in solved:
                others, value = solved[min(radicals)]
                radicals, constant = radicals ^ others, constant * value
            if radicals:
                solved[min(radicals)] = radicals, constant
    constants = dict.fromkeys(ring.radicands, one)
    for k, (radicals, value) in sorted(solved.items(), reverse=True):
        constant = square_class(prod((constants[m] for m in radicals), start=value))
        constants[k] = one if rational_root(constant) else constant
    named = given
    for k in sorted(ring.radicands.keys() - given.radicands.keys()):
        named = adjoined(named, radicand_of(ring, Radicals({k})) * constants[k], taken)
    return named


def radicand_root(ring: Ring, radicand: Radicand) -> RationalFunction:
    """The element of a ring with radicals whose square is a constant times the radicand."""
    return _Roots(ring).root(radicand)


class _Roots:
    """The radicals of a ring, each the root of a constant times a radicand."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self._radicals: dict[Radicand, Radicals] = {}
        squares = {k: radicand_of(ring, Radicals({k})) for k in ring.radicands}
        self._constants = {k: r / product_of(r.ring, branch_factors(r)) for k, r in squares.items()}

    def radicals(self, radicand: Radicand) -> Radicals:
        if radicand not in self._radicals:
            found = radicals_for(self.ring, radicand)
            assert found is not None
            self._radicals[radicand] = found
        return self._radicals[radicand]

    def constant(self, radicals: Radicals) -> RationalFunction:
        one = RationalFunction.number(self.ring.base, 1)
        return prod((self._constants[k] for k in radicals), start=one)

    def root(self, radicand: Radicand) -> RationalFunction:
        """The product of radicals, without the factors that they share."""
        radicals = self.radicals(radicand)
        shared = square_split(radicand_of(self.ring, radicals) / self.constant(radicals))[0]
        return radical_product(self.ring, radicals) * embedded(shared.inverse(), self.ring)

    def weight(self, row: Radicand, column: Radicand) -> RationalFunction:
        """``root(row) / root(column)`` over what an OddForm stands for in that entry."""
        return self.constant(self.radicals(column) - self.radicals(row)).inverse()

    def multiplied(self, gauge: Gauge) -> Gauge:
        """From the masters divided by their roots to the canonical ones."""
        ring, form = self.ring, gauge.form
        over = {radicand: self.root(radicand).inverse() for radicand in set(form.radicands)}
        t = embedded_matrix(gauge.transformation, ring).weighted(
            lambda _, j: over[form.radicands[j]]
        )
        terms: list[tuple[OneForm, Matrix]] = [
            (
                Dlog(ring.load_factor(w.data())) if isinstance(w, Dlog) else w,
                embedded_matrix(m, ring),
            )
            for w, m in form.residues.items()
            if not isinstance(w, Twist)
        ]
        return Gauge(t, DlogForm.of(ring, form.shape, terms))
