"""Common zeros and algebraic relations of irreducible polynomials, for partial fractions.

Singular finds Nullstellensatz certificates and annihilators by Groebner bases. Every answer is
checked here, and kept.
The coefficient field holds everything but the variables: the regulator, parameters and roots.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from canonica_cas.algebra.linear import rank
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction, dot
from canonica_cas.algebra.ring import Factor
from canonica_cas.backends.answers import polynomial_from, unreadable
from canonica_cas.backends.singular import SingularSession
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
            generators = [[f.poly for f in factors] for factors in new]
            lines = self._ask("nullstellensatz", ring=new[0][0].ring, sets=generators)
            if len(lines) != len(new):
                raise EngineError(f"Singular answered for {len(lines)} of {len(new)} ideals")
            self._certificates.update(zip(new, map(_certificate, new, lines), strict=True))
        return {factors: found for factors in sets if (found := self._certificates[factors])}

    def annihilator(self, factors: Factors) -> Annihilator | None:
        """None if the factors are algebraically independent: their Jacobian has full rank."""
        if factors not in self._annihilators:
            ring = factors[0].ring
            polynomials = [RationalFunction(ring, f.poly) for f in factors]
            slopes = [[p.derivative(v) for v in ring.axes] for p in polynomials]
            independent = rank(Matrix.from_lists(ring, slopes)) == len(factors)
            self._annihilators[factors] = None if independent else self._eliminate(factors)
        return self._annihilators[factors]

    def _ask(self, template: str, **values: Any) -> list[str]:
        return self._session("the Leinartas decomposition").ask(f"singular/{template}.j2", **values)

    def _eliminate(self, factors: Factors) -> Annihilator:
        ring = factors[0].ring
        lines = self._ask("annihilator", ring=ring, polynomials=[f.poly for f in factors])
        found: Annihilator = {}
        for line in lines:
            if (term := _TERM.fullmatch(line)) is None or term[1].count(",") + 1 != len(factors):
                raise unreadable("Singular", line)
            exponents = tuple(map(int, term[1].split(",")))
            found[exponents] = RationalFunction(ring, polynomial_from("Singular", ring, term[2]))
        terms = [
            (c, RationalFunction.product(ring, dict(zip(factors, exponents, strict=True))))
            for exponents, c in found.items()
        ]
        if not found or not all(found.values()) or dot(ring, terms):
            raise EngineError(f"Singular's annihilator does not vanish on {list(factors)}")
        return found


def _certificate(factors: Factors, line: str) -> list[RationalFunction] | None:
    ring = factors[0].ring
    polynomials = (polynomial_from("Singular", ring, text) for text in line.split(","))
    unit, *weights = (RationalFunction(ring, ring.reduce(p)) for p in polynomials)
    if not unit:
        return None
    weights = [h / unit for h in weights[: len(factors)]]
    pairs = [(h, RationalFunction(ring, f.poly)) for h, f in zip(weights, factors, strict=False)]
    if len(pairs) != len(factors) or dot(ring, pairs) != 1:
        raise EngineError(f"Singular's Nullstellensatz certificate fails for {list(factors)}")
    return weights
