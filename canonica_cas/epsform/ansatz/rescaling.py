"""A diagonal transformation in eps alone, after which fewer orders in eps are needed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import Powers, RationalFunction
from canonica_cas.equations.system import System


def regulator_normalization(system: System) -> tuple[Matrix, System]:
    """``(S, S^-1 a S)``, with the lowest poles in eps that a diagonal ``S(eps)`` can leave."""
    ring = system.ring
    poles = {f for a in system.matrices for f in a.denominator() if f.has_regulator}
    scales: list[Powers] = [{} for _ in range(system.size)]
    for factor in sorted(f for f in poles if not f.variables):
        links = [(i, j, v.valuation(factor)) for a in system.matrices for i, j, v in a.entries()]
        powers = next(p for pole in count() if (p := _potential(system.size, links, pole)))
        for scale, power in zip(scales, powers, strict=True):
            scale[factor] = power
    s = Matrix.diagonal(ring, [RationalFunction.product(ring, scale) for scale in scales])
    back = inverse(s)
    return s, replace(system, matrices=tuple(back @ a @ s for a in system.matrices))


def _potential(size: int, links: Sequence[tuple[int, int, int]], pole: int) -> list[int] | None:
    """``d`` with ``order_ij + d_j - d_i >= -pole`` on every link, by Bellman and Ford."""
    powers = [0] * size
    for _ in range(size + 1):
        before = list(powers)
        for i, j, order in links:
            powers[i] = min(powers[i], powers[j] + order + pole)
        if powers == before:
            return powers
    return None
