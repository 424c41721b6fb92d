"""What Singular says about a set of irreducible polynomials. Every answer is checked and kept.

The coefficient field holds everything but the variables: the regulator, parameters and roots.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import TypeAlias

from canonica_cas.algebra.linear import rank
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction, dot
from canonica_cas.algebra.ring import Factor
from canonica_cas.backends.singular import SingularSession, polynomial_from
from canonica_cas.errors import EngineError

Factors: TypeAlias = tuple[Factor, ...]
Annihilator: TypeAlias = dict[tuple[int, ...], RationalFunction]
"""The ``c_nu`` of ``sum_nu c_nu prod_i f_i^nu_i = 0``."""

_TERM = re.compile(r"(\d+(?:,\d+)*):(.*)")


class Ideals:
    """``session`` opens Singular for a stated purpose; it is called only when there is work."""

    def __init__(self, session: Callable[[str], SingularSession]) -> None:
        self._session = session
        self._certificates: dict[Factors, list[RationalFunction] | None] = {}
        self._annihilators: dict[Factors, Annihilator | None] = {}

    def certificates(self, sets: Iterable[Factors]) -> dict[Factors, list[RationalFunction]]:
        """``h_i`` with ``sum_i h_i f_i = 1``, for those of the sets that have no common zero."""
        sets = list(sets)
        if new := [factors for factors in sets if factors not in self._certificates]:
            lines = self._session("the Leinartas decomposition").ask(
                "singular/nullstellensatz.j2",
                ring=new[0][0].ring,
                sets=[[f.poly for f in factors] for factors in new],
            )
            if len(lines) != len(new):
                raise EngineError(f"Singular answered for {len(lines)} of {len(new)} ideals")
            self._certificates.update(zip(new, map(_certificate, new, lines), strict=True))
        return {factors: found for factors in sets if (found := self._certificates[factors])}

    def annihilator(self, factors: Factors) -> Annihilator | None:
        """None if the factors are algebraically independent: their Jacobian has full rank."""
        if factors not in self._annihilators:
            ring = factors[0].ring
            slopes = [
                [RationalFunction(ring, f.poly.derivative(v)) for v in ring.axes] for f in factors
            ]
            independent = rank(Matrix.from_lists(ring, slopes)) == len(factors)
            self._annihilators[factors] = None if independent else self._eliminate(factors)
        return self._annihilators[factors]

    def _eliminate(self, factors: Factors) -> Annihilator:
        ring = factors[0].ring
        lines = self._session("the Leinartas decomposition").ask(
            "singular/annihilator.j2", ring=ring, polynomials=[f.poly for f in factors]
        )
        found: Annihilator = {}
        for line in lines:
            if (term := _TERM.fullmatch(line)) is None or term[1].count(",") + 1 != len(factors):
                raise EngineError(f"Singular's annihilator cannot be read: {line[:80]!r}")
            exponents = tuple(map(int, term[1].split(",")))
            found[exponents] = RationalFunction(ring, polynomial_from(ring, term[2]))
        terms = [
            (c, RationalFunction.product(ring, dict(zip(factors, exponents, strict=True))))
            for exponents, c in found.items()
        ]
        if not found or not all(found.values()) or dot(ring, terms):
            raise EngineError(f"Singular's annihilator does not vanish on {list(factors)}")
        return found


def _certificate(factors: Factors, line: str) -> list[RationalFunction] | None:
    ring = factors[0].ring
    unit, *weights = (
        RationalFunction(ring, ring.reduce(polynomial_from(ring, t))) for t in line.split(",")
    )
    if not unit:
        return None
    weights = [h / unit for h in weights[: len(factors)]]
    pairs = [(h, RationalFunction(ring, f.poly)) for h, f in zip(weights, factors, strict=False)]
    if len(pairs) != len(factors) or dot(ring, pairs) != 1:
        raise EngineError(f"Singular's Nullstellensatz certificate fails for {list(factors)}")
    return weights
