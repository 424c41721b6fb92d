"""The factors that the equation leaves open: one in eps for each part, and a constant in each row.

The choice rests on how Feynman integrals ``f = T g`` depend on pure functions ``g``. Below four
dimensions masters often have poles, such as the bubble's ``1/(1 - 2 eps)``, and seldom zeros. Above
four, a dot on a line gives either, and most masters have neither.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import islice
from statistics import median_high, median_low

from flint import fmpq

from canonica_cas.algebra.coefficients import coefficient_text
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import (
    Polynomial,
    content,
    leading_coefficient,
    rational_content,
)
from canonica_cas.algebra.rational import RationalFunction, zero_of
from canonica_cas.algebra.ring import Factor
from canonica_cas.epsform.uniform.vanishing import Samples, kinematic_symbols
from canonica_cas.equations.sectors import Sector, find_sectors
from canonica_cas.equations.system import Gauge

# Those of the bubble and the tadpole. A master without subsectors is taken to have no zero there.
_ONE_LOOP_POLES = fmpq(1, 2), fmpq(1)


def regulator_factors(
    gauge: Gauge, s: Matrix, sectors: Sequence[Sector], kept: Sequence[int]
) -> Matrix:
    """A diagonal matrix that commutes with the residues, by which to multiply ``S = T^-1``.

    ``S`` has no zero on its diagonal, and ``sectors[j]`` is the sector of master ``j``. The first
    ``kept`` master of each connected part gets a plain power of eps.
    """
    residues = gauge.form.residues.values()
    links = [Matrix.identity(s.ring, s.height), *residues, *(a.transpose() for a in residues)]
    scales: dict[int, RationalFunction] = {}
    for part in find_sectors(links):
        scale = _Part(gauge.transformation, s, sectors, part.masters).factor(kept)
        scales |= dict.fromkeys(part.masters, scale)
    return Matrix.diagonal(s.ring, [scales[j] for j in range(s.height)])


class _Part:
    """Some canonical masters that no residue links to the others."""

    def __init__(
        self, t: Matrix, s: Matrix, sectors: Sequence[Sector], members: Sequence[int]
    ) -> None:
        self.ring = t.ring
        upwards = sorted(range(t.height), key=lambda j: sectors[j].level)
        rows = {j: {k: v for k, v in t.rows[j].items() if k in members} for j in upwards}
        # Each master on its maximal cut. Only a T that mixes the sectors has nothing there.
        cuts = {j: [v for k, v in rows[j].items() if sectors[k] is sectors[j]] for j in upwards}
        cuts = cuts if any(cuts.values()) else {j: [*rows[j].values()] for j in upwards}
        self.cuts = {j: cut for j, cut in cuts.items() if cut}
        top = max(sectors[j].level for j in self.cuts)
        self.top = [cut for j, cut in self.cuts.items() if sectors[j].level == top]
        self.lowest = [cut for j, cut in self.cuts.items() if not sectors[j].subsectors]
        self.entries = [value for j in self.cuts for value in rows[j].values()]
        self.blocks = [v for i in members for j, v in s.rows[i].items() if sectors[j] is sectors[i]]

    def factor(self, kept: Sequence[int]) -> RationalFunction:
        samples = Samples(self.ring, kinematic_symbols(self.ring))
        cuts = [self.cuts[j] for j in kept if j in self.cuts][:1]
        found = {f for cut in cuts or self.cuts.values() for f in _shared_factors(cut, samples)}
        powers = {
            f: _order(cuts[0], f) if cuts else self._stray_power(f)
            for f in sorted(found | self.blocks[0].den.keys())
            if f.has_regulator and not f.variables
        }
        [eps] = self.ring.invert(self.ring.gens[self.ring.eps])[1]
        return RationalFunction.product(self.ring, powers | {eps: self._power_of_eps(eps)})

    def _stray_power(self, factor: Factor) -> int:
        """The power of a factor that all the columns of ``T`` are taken to have by accident."""
        eps, orders = self.ring.eps, [_order(cut, factor) for cut in self.cuts.values()]
        zero = zero_of(factor, eps).as_number() if factor.degrees[eps] == 1 else None
        if zero is not None and zero > 0:
            upper_quartile = sorted(orders, reverse=True)[len(orders) // 4]
            power = max(median_high(_order(cut, factor) for cut in self.top), upper_quartile)
            if zero in _ONE_LOOP_POLES:
                power = max([power, *(_order(cut, factor) for cut in self.lowest)])
        else:
            power = next(k for k in orders if k in (median_low(orders), median_high(orders)))
        # A denominator of every coefficient is stray as well.
        return max(power, min(-value.valuation(factor) for value in self.blocks))

    def _power_of_eps(self, eps: Factor) -> int:
        """The power of eps after which the canonical masters start at ``eps^0``.

        Without a prefactor, the simplest masters of ``L`` loops have an ultraviolet pole, and the
        others up to ``1/eps^(2 L)``. So the deepest pole is taken to be the first even one that is
        deep enough. If all the masters are of one order, they are taken to be finite.
        """
        deepest = _order(self.entries, eps)
        spread = -_order(self.blocks, eps) - deepest
        return deepest + (spread and spread + 2 - spread % 2)


def constant_factors(s: Matrix) -> Matrix:
    """A diagonal matrix that leaves coprime integers in each row of ``S``, and a positive diagonal.

    It also takes out the parameters that a row has as a common factor.
    """
    ring, scales = s.ring, []
    samples = Samples(ring, [*kinematic_symbols(ring), ring.eps])
    for i, row in enumerate(s.rows):
        entries, own = list(row.values()), row.get(i) or row[max(row)]
        factors = _shared_factors(entries, samples) if ring.constants else ()
        scale = RationalFunction.product(ring, {f: -_order(entries, f) for f in factors})
        if ring.roots:
            lead = reduce(leading_coefficient, range(len(ring.names)), (own * scale).num)
            scale /= RationalFunction(ring, lead)
        scale /= rational_content(content((value * scale).num) for value in entries)
        scales.append(-scale if coefficient_text(own * scale).startswith("-") else scale)
    return Matrix.diagonal(ring, scales)


def _order(entries: Iterable[RationalFunction], factor: Factor) -> int:
    return min(value.valuation(factor) for value in entries)


def _shared_factors(entries: Sequence[RationalFunction], samples: Samples) -> set[Factor]:
    """The factors free of the sampled symbols that may divide every entry, or that are a pole."""
    ring = samples.ring
    numerators = {k: RationalFunction(ring, value.num) for k, value in enumerate(entries)}
    rows = islice(filter(None, samples.of(numerators)), 2)
    shared = reduce(Polynomial.gcd, (value.num for row in rows for value in row.values()))
    factors = {*ring.invert(shared)[1], *(f for value in entries for f in value.den)}
    return {f for f in factors if not any(f.degrees[symbol] for symbol in samples.symbols)}
