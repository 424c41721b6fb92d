"""Identities between rational functions, planned so that FORM needs only integer polynomials.

An identity is a sum of products that should vanish. Known factors are taken out of the numerators,
so that they cancel within a product. The sum is multiplied by its least common denominator, with
the cofactors nested in Horner's way. Then eps is given the value ``2^bits``, which exceeds every
coefficient of the sum: the lowest power of eps with a coefficient that is not zero could not
cancel against the higher ones. So the test is exact, with far fewer terms.

A square root of a polynomial is carried beside its product, and its square is replaced by the
radicand. The coefficient of each product of roots must then vanish by itself.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from heapq import heapify, heappop, heappush
from itertools import chain, combinations
from math import lcm, prod
from operator import attrgetter, le
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.radicals import polynomial_parts
from canonica_cas.algebra.rational import Powers, RationalFunction, function_slopes
from canonica_cas.algebra.ring import Factor, Ring

# Beyond these, the powers of eps as numbers cost FORM more than the terms that they save.
_HIGHEST_SUBSTITUTED_DEGREE = 40
_MOST_BITS = 100_000
_SHORT = 30


@dataclass(frozen=True, slots=True)
class Operand:
    """A polynomial with integer coefficients, as a dollar variable; ``norm`` bounds their sum."""

    name: str
    terms: int
    norm: int
    degree: int


class Term(NamedTuple):
    """``scale prod(operands) prod(radicals) / den``; the powers in ``den`` have either sign."""

    scale: fmpq
    operands: tuple[Operand, ...]
    den: Powers
    radicals: tuple[int, ...] = ()

    def times(self, other: Term) -> Term:
        den = dict(self.den) if other.den else self.den
        for factor, power in other.den.items():
            den[factor] = den.get(factor, 0) + power
        operands, radicals = self.operands + other.operands, self.radicals + other.radicals
        return Term(self.scale * other.scale, operands, den, radicals)

    def negated(self) -> Term:
        return self._replace(scale=-self.scale)


class _Sum(NamedTuple):
    """Products as text, and inner sums by their cofactors: all that share one cofactor.

    A cofactor is a set of bits, with one bit for each power of each factor.
    """

    products: list[str]
    inner: dict[int, _Sum]


def _nested(sums: dict[int, _Sum]) -> _Sum:
    """Join the two sums whose cofactors share the most, until one without a cofactor is left.

    A sum grows with each factor that multiplies it, so the shared factors should come last.
    """
    pairs = [(-(a & b).bit_count(), a, b) for a, b in combinations(sums, 2)]
    heapify(pairs)
    while len(sums) > 1:
        _, a, b = heappop(pairs)
        if a in sums and b in sums:
            joined = {cofactor: sums.pop(cofactor) for cofactor in (a, b) if cofactor != a & b}
            if (shared := a & b) not in sums:
                for other in sums:
                    heappush(pairs, (-(shared & other).bit_count(), shared, other))
                sums[shared] = _Sum([], {})
            sums[shared].inner.update((cofactor ^ shared, s) for cofactor, s in joined.items())
    return sums[0]


@dataclass
class Test:
    """Assignments ``$s<depth> = <sum>``; the identity holds if the last leaves zero."""

    label: Hashable
    steps: list[tuple[int, str]] = field(default_factory=list)

    def assign(self, whole: _Sum, depth: int, factors: Sequence[str]) -> None:
        """Leave a sum in ``$s<depth>``. ``factors`` has a name for each bit of a cofactor."""
        summands = list(whole.products)
        for slot, (cofactor, inner) in enumerate(whole.inner.items(), depth):
            self.assign(inner, slot, factors)
            *first, last = (
                f"+{factors[bit]}*$s{slot}"
                for bit in reversed(range(cofactor.bit_length()))
                if cofactor >> bit & 1
            )
            self.steps += ((slot, text) for text in first)
            summands.append(last)
        self.steps.append((depth, "".join(summands)))


class Plan:
    """Polynomials, derivatives of them, and the tests that use them.

    ``factors`` are those of the denominators, and ``eps_degree`` is the highest among the entries.
    """

    def __init__(self, ring: Ring, factors: Iterable[Factor], eps_degree: int) -> None:
        self.ring = ring
        self._eps_degree = eps_degree
        self._branches = {k: ring.invert(radicand)[1] for k, radicand in ring.radicands.items()}
        self._known = sorted(set(factors).union(*self._branches.values()))
        self.polynomials: list[tuple[str, str]] = []
        self.derivatives: list[tuple[str, str, str]] = []
        self.tests: list[Test] = []
        self.bits = 1
        self._terms: dict[int, tuple[RationalFunction, list[Term]]] = {}
        self._numerators: dict[str, Term] = {}
        self._factors: dict[Factor, Operand] = {}
        self._slopes: dict[tuple[str, int], Operand] = {}
        # A root counts as its radicand, which keeps the norm of a product below that of the norms.
        self._root_weight = prod(abs(r) for r in ring.field.radicands)
        [self.regulator] = self.terms(RationalFunction.symbol(ring, ring.eps))
        self._squares = {k: self._term(radicand, {}) for k, radicand in ring.radicands.items()}

    @property
    def substitutes_eps(self) -> bool:
        degree = self._eps_degree
        return degree <= _HIGHEST_SUBSTITUTED_DEGREE and degree * self.bits <= _MOST_BITS

    def terms(self, value: RationalFunction) -> list[Term]:
        """One term for each product of radicals in the value."""
        if (number := value.as_number()) is not None:
            return [Term(number, (), {})]
        if id(value) not in self._terms:
            parts = polynomial_parts(self.ring, value.num).items()
            found = [self._term(p, value.den)._replace(radicals=tuple(s)) for s, p in parts]
            self._terms[id(value)] = value, found
        return self._terms[id(value)][1]

    def _term(self, num: Polynomial, denominator: Powers) -> Term:
        # The same short numerators come again and again.
        if len(num) > _SHORT:
            term = self._factored(num, denominator)
        else:
            if (text := str(num)) not in self._numerators:
                self._numerators[text] = self._factored(num, {})
            term = self._numerators[text]
        return term.times(Term(fmpq(1), (), denominator))

    def _factored(self, num: Polynomial, coprime: Powers) -> Term:
        den, degrees = {}, num.degrees()
        for factor in self._known:
            if factor not in coprime and all(map(le, factor.degrees[: self.ring.eps + 1], degrees)):
                num, order = self.ring.divide_out(num, factor)
                if order:
                    den[factor] = -order
        scale, operand = self._define(num)
        return Term(scale, (operand,), den)

    def derivative(self, value: RationalFunction, variable: int) -> Iterator[Term]:
        """The derivative by a variable, with the chain rule for the functions of the ring."""
        yield from self._partial(value, variable)
        for k, slopes in function_slopes(self.ring).items():
            if slopes[variable] and value.depends_on(k):
                rates = self.terms(slopes[variable])
                yield from (term.times(rate) for term in self._partial(value, k) for rate in rates)

    def _partial(self, value: RationalFunction, variable: int) -> Iterator[Term]:
        """``d(n / prod f^k) = (dn - n sum k df / f) / prod f^k``; FORM finds ``dn`` and ``df``."""
        for whole in self.terms(value):
            for numerator in whole.operands:
                yield whole._replace(operands=(self._slope(numerator, variable),))
            powers = {factor: fmpq(-power) for factor, power in whole.den.items()}
            for factor in (f for k in whole.radicals for f in self._branches[k]):
                powers[factor] = powers.get(factor, 0) + fmpq(1, 2)
            for factor, power in sorted(powers.items()):
                if factor.degrees[variable]:
                    yield whole.times(self.dlog(factor, variable, power))

    def dlog(self, factor: Factor, variable: int, power: int | fmpq = 1) -> Term:
        """``d log(factor^power)``."""
        return Term(fmpq(power), (self._slope(self._factor(factor), variable),), {factor: 1})

    def require_zero(self, label: Hashable, terms: Sequence[Term]) -> None:
        sums: dict[frozenset[int], list[Term]] = {}
        for term in terms:
            if not term.radicals:
                sums.setdefault(frozenset(), []).append(term)
                continue
            counts = Counter(term.radicals)
            squares = (self._squares[k] for k, n in counts.items() for _ in range(n // 2))
            odd = frozenset(k for k, n in counts.items() if n % 2)
            sums.setdefault(odd, []).append(reduce(Term.times, squares, term))
        for some in sums.values():
            self._require_zero(label, some)

    def _require_zero(self, label: Hashable, terms: Sequence[Term]) -> None:
        dens = [term.den for term in terms]
        common = []
        names: list[str] = []
        for factor in sorted(set(chain.from_iterable(dens))):
            powers = [den.get(factor, 0) for den in dens]
            if (most := max(powers)) > (least := min(powers)):
                common.append((factor, most, operand := self._factor(factor), len(names)))
                names += [operand.name] * (most - least) * (operand.terms > 1)
        multiplier = lcm(*(int(term.scale.q) for term in terms))
        sums: dict[int, _Sum] = {}
        bound = 0
        for term in terms:
            number = int(term.scale * multiplier)
            norm = abs(number) * prod(operand.norm for operand in term.operands)
            parts, cofactor = ["+" * (number >= 0) + str(fmpz(number))], 0
            for factor, most, operand, first_bit in common:
                if power := most - term.den.get(factor, 0):
                    norm *= operand.norm**power
                    if operand.terms > 1:
                        cofactor |= (1 << power) - 1 << first_bit
                    else:
                        parts.append(operand.name if power == 1 else f"{operand.name}^{power}")
            parts += (operand.name for operand in sorted(term.operands, key=attrgetter("terms")))
            sums.setdefault(cofactor, _Sum([], {})).products.append("*".join(parts))
            bound += norm
        self.bits = max(self.bits, bound.bit_length())
        self.tests.append(test := Test(label))
        test.assign(_nested(sums), 0, names)

    def _define(self, poly: Polynomial) -> tuple[fmpq, Operand]:
        numbers = fmpq_poly(poly.coeffs())
        integers = numbers.numer()
        size, scale = sum(map(abs, integers.coeffs())), fmpq(integers.content(), numbers.denom())
        name = f"$p{len(self.polynomials)}"
        self.polynomials.append((name, str(poly / scale)))
        degrees = poly.degrees()
        only_eps = poly.total_degree() == degrees[self.ring.eps] == sum(degrees)
        terms = 1 if only_eps and self.substitutes_eps else len(poly)
        norm = int(size // scale.p) * self._root_weight
        return scale, Operand(name, terms, norm, int(max(degrees)))

    def _factor(self, factor: Factor) -> Operand:
        if factor not in self._factors:
            self._factors[factor] = self._define(factor.poly)[1]
        return self._factors[factor]

    def _slope(self, operand: Operand, variable: int) -> Operand:
        key = operand.name, variable
        if key not in self._slopes:
            name = f"$d{len(self.derivatives)}"
            self.derivatives.append((name, operand.name, self.ring.symbols[variable]))
            self._slopes[key] = Operand(
                name, operand.terms, operand.norm * operand.degree, operand.degree
            )
        return self._slopes[key]
