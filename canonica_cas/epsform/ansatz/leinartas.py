"""The Leinartas decomposition: partial fractions in several variables.

A Leinartas function is a monomial over powers of factors that are algebraically independent and
have a common zero, and none of whose leading monomials divides it. Monomials are ordered by
degree, then lexicographically.

Nullstellensatz certificates and annihilators split the denominators, and polynomial division then
reduces the numerators. See C. Meyer, arXiv:1611.01087.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import combinations
from operator import add, ge, sub
from typing import Any, NamedTuple, TypeAlias

from canonica_cas.algebra.rational import Powers, RationalFunction, least_multiple
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.backends.ideals import Ideals
from canonica_cas.epsform.ansatz.subspace import Subspace

Exponents: TypeAlias = tuple[int, ...]
Coefficients: TypeAlias = dict[Exponents, RationalFunction]
Denominator: TypeAlias = tuple[tuple[Factor, int], ...]
PartitionOfUnity: TypeAlias = list[tuple[RationalFunction, Powers]]
"""The pairs ``(weight, powers)`` of ``1 = sum weight prod f^k``."""


class MonomialFraction(NamedTuple):
    """A monomial in the variables over a sorted product of powers."""

    monomial: Exponents
    denominator: Denominator

    def value(self, ring: Ring) -> RationalFunction:
        rest = (0,) * (len(ring.symbols) - ring.eps)
        numerator = ring.context.term(exp_vec=self.monomial + rest)
        return RationalFunction(ring, numerator, dict(self.denominator))

    def order(self) -> tuple[Any, ...]:
        """Every step of the decomposition leads to fractions that sort earlier."""
        return *_order(self.denominator), _by_degree(self.monomial)


Decomposition: TypeAlias = dict[MonomialFraction, RationalFunction]
"""A sum of fractions, by their weights."""


def denominator_of(powers: Powers) -> Denominator:
    return tuple(sorted((f, k) for f, k in powers.items() if k > 0 and f.variables))


def monomials_of(polynomial: RationalFunction) -> Coefficients:
    """The coefficients by monomial in the variables, for a denominator that is free of them."""
    ring = polynomial.ring
    parts: dict[Exponents, dict[Any, Any]] = {}
    for exponents, number in polynomial.num.terms():
        scalar = (0,) * ring.eps + exponents[ring.eps :]
        parts.setdefault(tuple(map(int, exponents[: ring.eps])), {})[scalar] = number
    return {
        monomial: RationalFunction.cancelled(ring, ring.context.from_dict(terms), polynomial.den)
        for monomial, terms in parts.items()
    }


def numerators(
    ring: Ring, fractions: Iterable[MonomialFraction], common: Powers
) -> Iterator[RationalFunction]:
    """The fractions times a common multiple of their denominators."""
    cofactors: dict[Denominator, RationalFunction] = {}
    for monomial, denominator in fractions:
        if denominator not in cofactors:
            own = dict(denominator)
            powers = {f: k - own.get(f, 0) for f, k in common.items()}
            cofactors[denominator] = RationalFunction.product(ring, powers)
        yield MonomialFraction(monomial, ()).value(ring) * cofactors[denominator]


class Leinartas:
    """With ``raising=False`` annihilators are not used, and so no pole gets a higher order."""

    def __init__(self, ideals: Ideals, raising: bool = True) -> None:
        self.ideals = ideals
        self.raising = raising
        self._partitions: dict[tuple[Factor, ...], PartitionOfUnity] = {}
        self._supports: dict[Denominator, list[tuple[Exponents, Denominator]]] = {}

    def decompose(self, function: RationalFunction) -> Decomposition:
        """Linearly independent Leinartas functions, with weights that are free of the variables."""
        ring = function.ring
        scalars = {f: k for f, k in function.den.items() if not f.variables}
        polynomial = RationalFunction(ring, function.num, scalars)
        parts = self._split(polynomial, denominator_of(function.den))
        waiting = {
            MonomialFraction(monomial, denominator): weight
            for denominator, numerator in parts.items()
            for monomial, weight in monomials_of(numerator).items()
        }
        terms = {}
        while waiting:
            fraction = max(waiting, key=MonomialFraction.order)
            if not (weight := waiting.pop(fraction)):
                continue
            if not (quotients := _divided(fraction)):
                terms[fraction] = weight
            for other, scale in quotients:
                waiting[other] = weight * scale + waiting.get(other, 0)
        return _without_relations(ring, terms)

    def spanning(self, ring: Ring, fractions: Iterable[MonomialFraction]) -> list[MonomialFraction]:
        """The Leinartas functions that the decompositions of the fractions meet, simplest first."""
        waiting: list[MonomialFraction] = []
        for monomial, denominator in fractions:
            if denominator not in self._supports:
                parts = self._split(RationalFunction.number(ring, 1), denominator).items()
                support = [(m, den) for den, num in parts for m in monomials_of(num)]
                self._supports[denominator] = support
            for m, den in self._supports[denominator]:
                waiting.append(MonomialFraction(tuple(map(add, monomial, m)), den))
        seen, found = set(), []
        while waiting:
            if (fraction := waiting.pop()) not in seen:
                seen.add(fraction)
                if not (quotients := _divided(fraction)):
                    found.append(fraction)
                waiting += (other for other, _ in quotients)
        return sorted(found, key=MonomialFraction.order)

    def _split(
        self, numerator: RationalFunction, denominator: Denominator
    ) -> dict[Denominator, RationalFunction]:
        """The denominator decomposition, as numerators by denominator."""
        ring, waiting, done = numerator.ring, {denominator: numerator}, {}
        while waiting:
            denominator = max(waiting, key=_order)
            if not (numerator := waiting.pop(denominator)):
                continue
            if not (partition := self._partition(tuple(f for f, _ in denominator))):
                done[denominator] = numerator
            for weight, change in partition:
                powers = {f: k - change.get(f, 0) for f, k in denominator}
                cofactor = RationalFunction.product(
                    ring, {f: -k for f, k in powers.items() if k < 0}
                )
                lowered = denominator_of(powers)
                waiting[lowered] = numerator * weight * cofactor + waiting.get(lowered, 0)
        return done

    def _partition(self, factors: tuple[Factor, ...]) -> PartitionOfUnity:
        """A partition in which each term lowers a pole; empty if there is no need."""
        if factors not in self._partitions:
            self._partitions[factors] = self._find_partition(factors) if len(factors) > 1 else []
        return self._partitions[factors]

    def _find_partition(self, factors: tuple[Factor, ...]) -> PartitionOfUnity:
        # Small sets have small certificates, and any set beyond these sizes is dependent.
        sizes = range(2, min(len(factors), len(factors[0].ring.axes) + 1) + 1)
        for size in sizes:
            for some, weights in self.ideals.certificates(combinations(factors, size)).items():
                return [(h, {f: 1}) for h, f in zip(weights, some, strict=True) if h]
        for some in (s for size in sizes if self.raising for s in combinations(factors, size)):
            if annihilator := self.ideals.annihilator(some):
                least = min(annihilator, key=_by_degree)
                return [
                    (-c / annihilator[least], dict(zip(some, map(sub, nu, least), strict=True)))
                    for nu, c in annihilator.items()
                    if nu != least
                ]
        return []


def _by_degree(exponents: Exponents) -> tuple[int, Exponents]:
    return sum(exponents), exponents


def _order(denominator: Denominator) -> tuple[Any, ...]:
    powers = tuple(k for _, k in denominator)
    return len(denominator), _by_degree(powers), [f.key for f, _ in denominator]


@lru_cache(maxsize=1024)
def _division_rule(factor: Factor) -> tuple[Exponents, RationalFunction, Coefficients]:
    """``(m, c, tail)`` with ``x^m = c factor + sum weight x^k``, for the leading monomial ``m``."""
    terms = monomials_of(RationalFunction(factor.ring, factor.poly))
    lead = max(terms, key=_by_degree)
    scale = terms.pop(lead).inverse()
    return lead, scale, {monomial: -weight * scale for monomial, weight in terms.items()}


def _divided(fraction: MonomialFraction) -> list[tuple[MonomialFraction, RationalFunction]]:
    """One step of the division by the denominator's factors; empty if none applies."""
    monomial, denominator = fraction
    for factor, _ in denominator:
        lead, scale, tail = _division_rule(factor)
        if all(map(ge, monomial, lead)):
            rest = tuple(map(sub, monomial, lead))
            lower = tuple((f, n) for f, k in denominator if (n := k - (f is factor)))
            others = {tuple(map(add, rest, m)): weight for m, weight in tail.items()}
            remainder = [(MonomialFraction(m, denominator), w) for m, w in others.items()]
            return [(MonomialFraction(rest, lower), scale), *remainder]
    return []


def _without_relations(ring: Ring, terms: Decomposition) -> Decomposition:
    """The same sum over independent fractions; a power of one variable labels each."""
    fractions = sorted(terms, key=MonomialFraction.order)
    common = least_multiple(dict(fraction.denominator) for fraction in fractions)
    subspace, x = Subspace(ring, over_regulator=True), RationalFunction.symbol(ring, 0)
    weights = dict(terms)
    for k, numerator in enumerate(numerators(ring, fractions, common)):
        if relation := subspace.insert(numerator, x**k):
            for fraction, share in zip(fractions, relation.coefficients(0), strict=False):
                weights[fraction] -= share * terms[fractions[k]]
    return {fraction: weights[fraction] for fraction in fractions if weights[fraction]}
