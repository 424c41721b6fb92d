"""A diagonal transformation in eps alone, after which fewer orders in eps are needed."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import Powers, RationalFunction
from canonica_cas.equations.sectors import shortest_paths
from canonica_cas.equations.system import System


def regulator_normalization(system: System) -> tuple[Matrix, System]:
    """``(S, S^-1 a S)``, with the lowest poles in eps that a diagonal ``S(eps)`` can leave."""
    ring = system.ring
    poles = {f for a in system.matrices for f in a.denominator() if f.has_regulator}
    scales: list[Powers] = [{} for _ in range(system.size)]
    for factor in sorted(f for f in poles if not f.variables):
        links = [(i, j, v.valuation(factor)) for a in system.matrices for i, j, v in a.entries()]
        allowed = ([(i, j, order + pole) for i, j, order in links] for pole in count())
        powers = next(filter(None, (shortest_paths([0] * system.size, x) for x in allowed)))
        for scale, power in zip(scales, powers, strict=True):
            scale[factor] = power
    s = Matrix.diagonal(ring, [RationalFunction.product(ring, scale) for scale in scales])
    back = inverse(s)
    return s, replace(system, matrices=tuple(back @ a @ s for a in system.matrices))
