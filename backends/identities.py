"""Identities between rational functions, planned so that FORM needs only integer polynomials.

An identity is a sum of products that should vanish. Known factors are taken out of the numerators,
so that they cancel within a product. The sum is multiplied by its least common denominator, as
``nesting`` arranges it. Bounds on its coefficients and on its degree in eps then let ``kronecker``
replace symbols by numbers.

A square root of a polynomial is carried beside its product, and its square is replaced by the
radicand. The coefficient of each product of roots must then vanish by itself.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import reduce
from math import lcm, prod
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from canonica_cas.algebra.polynomial import Polynomial, is_number
from canonica_cas.algebra.radicals import polynomial_parts
from canonica_cas.algebra.rational import Powers, RationalFunction, function_slopes
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.backends import kronecker
from canonica_cas.backends.nesting import Nesting
from canonica_cas.backends.packed_powers import largest, packed, unpacked

_SHORT = 30
# Python may refuse to print a longer integer.
_PRINTABLE = 10**600
_STEPS_PER_BIT = 16


def _height(norm: int) -> int:
    """An upper bound on ``log2(norm)``, in steps of a fraction of a bit."""
    dropped = max(norm.bit_length() - 32, 0)
    power: int = (-(-norm >> dropped)) ** _STEPS_PER_BIT
    return (power - 1).bit_length() + dropped * _STEPS_PER_BIT


class Operand(NamedTuple):
    """A polynomial with integer coefficients as a dollar variable, or a derivative of it.

    ``height`` is that of the sum of the coefficients' sizes, and ``degree`` is in eps.
    """

    terms: int
    name: str
    height: int
    degree: int


class Term(NamedTuple):
    """``p/q prod(operands) prod(radicals) / den``; ``den`` has ``packed_powers`` of either sign.

    ``height`` and ``degree`` are those of the operands together, less those of ``den``.
    """

    p: int
    q: int = 1
    operands: tuple[Operand, ...] = ()
    den: int = 0
    radicals: tuple[int, ...] = ()
    height: int = 0
    degree: int = 0

    def times(self, other: Term) -> Term:
        p, q, operands, den, radicals, height, degree = self
        return Term(
            p * other.p,
            q * other.q,
            operands + other.operands,
            den + other.den,
            radicals + other.radicals,
            height + other.height,
            degree + other.degree,
        )

    def negated(self) -> Term:
        return Term(-self.p, *self[1:])


class _Identity(NamedTuple):
    """``sum_k numbers[k] terms[k]`` without their ``p/q``, and their least common denominator."""

    label: Hashable
    numbers: list[int]
    terms: Sequence[Term]
    den: int

    def products(self) -> Iterator[tuple[str, int]]:
        """Each numerator as text, with the factors of the denominator that its term lacks."""
        for number, term in zip(self.numbers, self.terms, strict=True):
            text = f"{number:+}" if abs(number) < _PRINTABLE else f"+({fmpz(number)})"
            for operand in sorted(term.operands):
                text += "*" + operand.name
            yield text, self.den - term.den


class Script(NamedTuple):
    """What the template needs. The identity of a test holds if its last step leaves zero.

    ``powers`` has the exponent of 2 for each symbol that is replaced. FORM replaces the variable in
    the polynomials that are ``unreplaced``, once it has differentiated them.
    """

    powers: dict[str, int]
    polynomials: list[tuple[str, str]]
    derivatives: list[tuple[str, str, str]]
    unreplaced: list[str]
    tests: list[tuple[Hashable, list[str]]]


class Plan:
    """Polynomials, derivatives of them, and the identities between them.

    ``factors`` are those of the denominators.
    """

    def __init__(self, ring: Ring, factors: Iterable[Factor]) -> None:
        self.ring = ring
        self._branches = {k: ring.invert(radicand)[1] for k, radicand in ring.radicands.items()}
        self._point = [fmpq(1009 + 97 * k**3) for k in range(len(ring.symbols))]
        known = sorted(set(factors).union(*self._branches.values()))
        # Simple factors get the first fields, and so multiply a sum last, when it is longest.
        self._fields = {factor: field for field, factor in enumerate(known)}
        self._by_field = known
        self._known = {f: abs(self._value(f.poly)) or 1 for f in known}
        self._polynomials: dict[str, Polynomial] = {}
        self._identities: list[_Identity] = []
        self._bound, self._degree = 1, 0
        self._terms: dict[int, tuple[RationalFunction, list[Term]]] = {}
        self._numerators: dict[str, Term] = {}
        self._factors: dict[int, Operand] = {}
        self._sizes: dict[int, tuple[int, int]] = {}
        self._dlogs: dict[tuple[Factor, int], Term] = {}
        self._slopes: dict[tuple[str, int], Operand] = {}
        # A root counts as its radicand, which keeps the norm of a product below that of the norms.
        self._root_weight = prod(abs(r) for r in ring.field.radicands)
        [self.regulator] = self.terms(RationalFunction.symbol(ring, ring.eps))
        self._squares = {k: self._term(radicand, {}) for k, radicand in ring.radicands.items()}

    def terms(self, value: RationalFunction) -> list[Term]:
        """One term for each product of radicals in the value."""
        if (known := self._terms.get(id(value))) is not None:
            return known[1]
        if self.ring.radicals:
            parts = polynomial_parts(self.ring, value.num).items()
            found = [self._term(p, value.den, tuple(s)) for s, p in parts if p]
        else:
            found = [self._term(value.num, value.den)] if value else []
        self._terms[id(value)] = value, found
        return found

    def _term(self, num: Polynomial, den: Powers, radicals: tuple[int, ...] = ()) -> Term:
        # The same short numerators come again and again.
        if len(num) > _SHORT:
            term = self._factored(num, den)
        else:
            if (text := str(num)) not in self._numerators:
                self._numerators[text] = self._factored(num, {})
            term = self._numerators[text]
        return term.times(self._over(den, radicals)) if den or radicals else term

    def _over(self, den: Powers, radicals: tuple[int, ...] = ()) -> Term:
        powers = height = degree = 0
        for factor, power in den.items():
            _, _, own_height, own_degree = self._factor(factor)
            powers += packed(self._fields[factor], power)
            height, degree = height - power * own_height, degree - power * own_degree
        return Term(1, 1, (), powers, radicals, height, degree)

    def _factored(self, num: Polynomial, coprime: Powers) -> Term:
        den = {}
        if not is_number(num):
            # One value rules out most factors. To overlook one would cost time, and nothing else.
            value = 0 if self.ring.roots else self._value(num)
            for factor, divisor in self._known.items():
                if value % divisor == 0 and factor not in coprime:
                    num, order = self.ring.divide_out(num, factor)
                    if order:
                        den[factor] = -order
        if is_number(num):
            term = _number(num.leading_coefficient())
        else:
            scale, operand = self._define(num)
            term = _times(_number(scale), operand)
        return term.times(self._over(den)) if den else term

    def _value(self, poly: Polynomial) -> int:
        return int(poly(*self._point).p)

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
                slope = self._slope(numerator, variable)
                height = whole.height + slope.height - numerator.height
                yield whole._replace(operands=(slope,), height=height)
            halves = {field: -2 * power for field, power in unpacked(whole.den)}
            for factor in (f for k in whole.radicals for f in self._branches[k]):
                field = self._fields[factor]
                halves[field] = halves.get(field, 0) + 1
            for field, count in halves.items():
                if count and (factor := self._by_field[field]).degrees[variable]:
                    weight = Term(count, 2) if count % 2 else Term(count // 2)
                    yield whole.times(weight.times(self.dlog(factor, variable)))

    def dlog(self, factor: Factor, variable: int) -> Term:
        if (factor, variable) not in self._dlogs:
            slope = self._slope(self._factor(factor), variable)
            self._dlogs[factor, variable] = _times(Term(1), slope).times(self._over({factor: 1}))
        return self._dlogs[factor, variable]

    def require_zero(self, label: Hashable, terms: Sequence[Term]) -> None:
        if not self.ring.radicals:
            self._require_zero(label, terms)
            return
        sums: dict[frozenset[int], list[Term]] = {frozenset(): [t for t in terms if not t.radicals]}
        for term in (term for term in terms if term.radicals):
            counts = Counter(term.radicals)
            squares = (self._squares[k] for k, n in counts.items() for _ in range(n // 2))
            odd = frozenset(k for k, n in counts.items() if n % 2)
            sums.setdefault(odd, []).append(reduce(Term.times, squares, term))
        for some in sums.values():
            self._require_zero(label, some)

    def _require_zero(self, label: Hashable, terms: Sequence[Term]) -> None:
        if not terms:
            return
        numerators, denominators, _, dens, _, heights, degrees = zip(*terms, strict=True)
        den = largest(set(dens), len(self._fields))
        height, degree = self._size(den)
        multiplier = lcm(*denominators)
        numbers = [p * (multiplier // q) for p, q in zip(numerators, denominators, strict=True)]
        bounds = zip(numbers, heights, strict=True)
        bound = sum([abs(n) << -(-(own + height) // _STEPS_PER_BIT) for n, own in bounds])
        self._bound = max(self._bound, bound)
        self._degree = max(self._degree, degree + max(degrees))
        self._identities.append(_Identity(label, numbers, terms, den))

    def _size(self, powers: int) -> tuple[int, int]:
        """The height and the degree of a product of factors."""
        if powers not in self._sizes:
            height = degree = 0
            for field, power in unpacked(powers):
                _, _, own_height, own_degree = self._factors[field]
                height, degree = height + power * own_height, degree + power * own_degree
            self._sizes[powers] = height, degree
        return self._sizes[powers]

    def script(self) -> Script:
        """All the identities that were required."""
        ring, longest = self.ring, max(self._polynomials.values(), key=len)
        powers = kronecker.exponents(ring, self._bound.bit_length(), self._degree, longest)
        values: dict[int | str, int] = {symbol: 1 << power for symbol, power in powers.items()}
        of_eps = {symbol: value for symbol, value in values.items() if symbol not in ring.axes}
        sources = {name for name, _ in self._slopes}
        polynomials = [
            (name, str(poly.subs(of_eps if name in sources else values)))
            for name, poly in self._polynomials.items()
        ]
        derivatives = [(d.name, name, ring.symbols[v]) for (name, v), d in self._slopes.items()]
        unreplaced = [*sorted(sources), *(name for name, _, _ in derivatives)]
        names = {field: operand.name for field, operand in self._factors.items()}
        monomials = [k for k in names if len(self._by_field[k].poly.subs(values)) <= 1]
        nesting = Nesting(names, monomials)
        return Script(
            {ring.symbols[symbol]: power for symbol, power in powers.items()},
            polynomials,
            derivatives,
            unreplaced if len(powers) > 1 else [],
            [
                (identity.label, nesting.assignments(identity.products()))
                for identity in self._identities
            ],
        )

    def _define(self, poly: Polynomial) -> tuple[fmpq, Operand]:
        numbers = fmpq_poly(poly.coeffs())
        integers = numbers.numer()
        size, scale = sum(map(abs, integers.coeffs())), fmpq(integers.content(), numbers.denom())
        name = f"$p{len(self._polynomials)}"
        self._polynomials[name] = poly if scale == 1 else poly / scale
        degrees = poly.degrees()
        # Such a polynomial will be a number, which should multiply first.
        terms = 1 if sum(degrees) == degrees[self.ring.eps] else len(poly)
        height = _height(int(size // scale.p) * self._root_weight)
        return scale, Operand(terms, name, height, int(degrees[self.ring.eps]))

    def _factor(self, factor: Factor) -> Operand:
        if (field := self._fields.get(factor)) is None:
            field = self._fields[factor] = len(self._by_field)
            self._by_field.append(factor)
        if field not in self._factors:
            self._factors[field] = self._define(factor.poly)[1]
        return self._factors[field]

    def _slope(self, operand: Operand, variable: int) -> Operand:
        if (key := (operand.name, variable)) not in self._slopes:
            growth = max(int(self._polynomials[operand.name].degrees()[variable]), 1)
            name, height = f"$d{len(self._slopes)}", operand.height + _height(growth)
            self._slopes[key] = operand._replace(name=name, height=height)
        return self._slopes[key]


def _number(number: fmpq) -> Term:
    return Term(int(number.p), int(number.q))


def _times(number: Term, operand: Operand) -> Term:
    return Term(number.p, number.q, (operand,), 0, (), operand.height, operand.degree)
