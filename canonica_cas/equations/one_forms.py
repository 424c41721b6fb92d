"""The closed one-forms, free of eps, to which the residues of a canonical form belong.

A result has letters and, for what is no ``dlog``, differentials. The search for a result with
square roots stays rational, by dividing each master by its root: ``h_i = g_i / sqrt(R_i)``. The
equation for ``h`` has two further kinds of term, ``OddForm`` and ``Twist``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from canonica_cas.algebra.polynomial import rational_content
from canonica_cas.algebra.printing import letter_value, printed_sign
from canonica_cas.algebra.rational import RationalFunction, dlog, least_multiple
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution

Radicand: TypeAlias = frozenset[Factor]
"""The irreducible factors under a square root; a constant factor is left open."""
Printer: TypeAlias = Callable[[RationalFunction], str]


def product_of(ring: Ring, factors: Iterable[Factor]) -> RationalFunction:
    return RationalFunction.product(ring, dict.fromkeys(factors, 1))


class OneForm(ABC):
    """A value that can key a dictionary. The one-forms in one sum must be linearly independent."""

    @property
    @abstractmethod
    def key(self) -> tuple[Any, ...]:
        """Orders the one-forms. It begins with a number for the kind."""

    @property
    @abstractmethod
    def components(self) -> tuple[RationalFunction, ...]:
        """The coefficient of each variable's differential."""

    @abstractmethod
    def data(self) -> Any:
        """Plain data that depends on the value alone; ``from_data`` reads it."""

    @abstractmethod
    def within(self, embed: Substitution) -> list[OneForm]:
        """The one-forms of a larger ring whose sum this is."""

    def __lt__(self, other: OneForm) -> bool:
        return self.key < other.key

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OneForm) and self.key == other.key and self.ring is other.ring

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"{type(self).__name__}{self.components}"

    @property
    def ring(self) -> Ring:
        return self.components[0].ring


class Letter(OneForm):
    """``dlog L``."""

    @property
    @abstractmethod
    def fraction(self) -> tuple[RationalFunction, ...]:
        """The numerator of ``L``, and its denominator if it has one."""

    @property
    def value(self) -> RationalFunction:
        top, *bottom = self.fraction
        return top / bottom[0] if bottom else top

    def text(self, show: Printer, quotient: str = "({})/({})") -> str:
        return show(self.value)


class Dlog(Letter):
    """``dlog L`` for an irreducible polynomial ``L``: an even letter."""

    def __init__(self, letter: Factor) -> None:
        self.letter = letter

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dlog) and self.letter is other.letter

    def __hash__(self) -> int:
        return hash(self.letter)

    @property
    def key(self) -> tuple[Any, ...]:
        return 0, self.letter.key

    @property
    def fraction(self) -> tuple[RationalFunction, ...]:
        return (letter_value(self.letter),)

    @cached_property
    def components(self) -> tuple[RationalFunction, ...]:
        return tuple(dlog(self.letter, v) for v in self.letter.ring.axes)

    def data(self) -> Any:
        return self.letter.key[2]

    def within(self, embed: Substitution) -> list[OneForm]:
        return list(map(Dlog, embed.over(self.letter).den))


class OddLetter(Letter):
    """``dlog (p + q r)/(p - q r)``, given ``even = p`` and ``odd = q r``."""

    def __init__(self, even: RationalFunction, odd: RationalFunction) -> None:
        self.even, self.odd = even, odd

    @staticmethod
    def of(even: RationalFunction, odd: RationalFunction) -> OddLetter:
        """The same letter, with coprime polynomials for ``p`` and ``q``."""
        ring, parts = even.ring, [even, odd]
        common = RationalFunction.product(ring, least_multiple(part.den for part in parts))
        p, q = (part * common for part in parts)
        candidates = ring.invert(p.num if ring.roots else p.num.gcd(q.num))[1]
        shared = {f: -min(p.valuation(f), q.valuation(f)) for f in candidates}
        p, q = (part * RationalFunction.product(ring, shared) for part in (p, q))
        unit = RationalFunction(ring, ring.monic(p.num)) / p
        p, q = p * unit, q * unit
        size = rational_content([*p.num.coeffs(), *q.num.coeffs()]) * printed_sign(p)
        return OddLetter(p / size, q / size)

    def text(self, show: Printer, quotient: str = "({})/({})") -> str:
        sign = printed_sign(self.odd)
        sums = [f"{show(self.even)} {mark} {show(self.odd * sign)}" for mark in "+-"]
        return quotient.format(*sums[::sign])

    @cached_property
    def key(self) -> tuple[Any, ...]:
        radicals = [k for k in self.odd.ring.radicands if self.odd.num.degrees()[k]]
        whole = (self.even + self.odd).num
        return 1, len(radicals), *radicals, int(whole.total_degree()), len(whole), str(whole)

    @property
    def fraction(self) -> tuple[RationalFunction, ...]:
        return self.even + self.odd, self.even - self.odd

    @cached_property
    def components(self) -> tuple[RationalFunction, ...]:
        p, q = self.even, self.odd
        over = (p * p - q * q).inverse() * 2
        return tuple((p * q.derivative(v) - q * p.derivative(v)) * over for v in p.ring.axes)

    def data(self) -> Any:
        return ["letter", [self.even.data(), self.odd.data()], []]

    def within(self, embed: Substitution) -> list[OneForm]:
        return [OddLetter(embed(self.even), embed(self.odd))]


class Differential(OneForm):
    """A closed form that is no ``dlog`` of a letter."""

    def __init__(self, values: tuple[RationalFunction, ...]) -> None:
        self.values = values

    @cached_property
    def key(self) -> tuple[Any, ...]:
        return 2, sum(len(value.num) for value in self.values), str(self.data())

    @property
    def components(self) -> tuple[RationalFunction, ...]:
        return self.values

    def text(self, show: Printer) -> str:
        pairs = zip(self.values, self.ring.variables, strict=True)
        return " + ".join(f"({show(value)}) d{name}" for value, name in pairs if value)

    def data(self) -> Any:
        return ["differential", [value.data() for value in self.values], []]

    def within(self, embed: Substitution) -> list[OneForm]:
        return [Differential(tuple(map(embed, self.values)))]


class OddForm(Differential):
    """``sqrt(radicand)`` times rational components: what the search has in place of an OddLetter.

    It stands in the entries ``(i, j)`` for which the radicand is ``R_i R_j`` without squares. In
    the equation for ``h`` the root becomes the product of the factors that ``R_j`` has alone.
    """

    def __init__(self, values: tuple[RationalFunction, ...], radicand: Radicand) -> None:
        super().__init__(values)
        self.radicand = radicand

    @property
    def variable(self) -> int:
        """The variable in which the radicand is simplest. That component fixes the closed form."""
        return simplest_variable(self.radicand)

    def data(self) -> Any:
        return ["odd", super().data()[1], sorted(f.key[2] for f in self.radicand)]

    def within(self, embed: Substitution) -> list[OneForm]:
        radicand = Radicand(g for f in self.radicand for g in embed.over(f).den)
        return [OddForm(tuple(map(embed, self.values)), radicand)]


class Twist(OneForm):
    """``-dlog(factor) / (2 eps)``. Its residue has a 1 for each radicand with the factor.

    So a constant matrix that commutes with all the residues mixes only masters of one radicand.
    """

    def __init__(self, factor: Factor) -> None:
        self.factor = factor

    @property
    def key(self) -> tuple[Any, ...]:
        return 3, self.factor.key

    @cached_property
    def components(self) -> tuple[RationalFunction, ...]:
        ring = self.factor.ring
        weight = (RationalFunction.symbol(ring, ring.eps) * -2).inverse()
        return tuple(dlog(self.factor, v) * weight for v in ring.axes)

    def data(self) -> Any:
        return ["twist", [], [self.factor.key[2]]]

    def within(self, embed: Substitution) -> list[OneForm]:
        return list(map(Twist, embed.over(self.factor).den))


def simplest_variable(radicand: Radicand) -> int:
    variables = sorted({v for f in radicand for v in f.variables})
    return min(variables, key=lambda v: sum(f.degrees[v] for f in radicand))


def from_data(ring: Ring, data: str | Sequence[Any]) -> OneForm:
    if isinstance(data, str):
        return Dlog(ring.load_factor(data))
    values = tuple(RationalFunction.from_data(ring, *value) for value in data[1])
    factors = list(map(ring.load_factor, data[2]))
    kinds: dict[str, Callable[[], OneForm]] = {
        "letter": lambda: OddLetter(*values),
        "differential": lambda: Differential(values),
        "odd": lambda: OddForm(values, Radicand(factors)),
        "twist": lambda: Twist(*factors),
    }
    return kinds[data[0]]()
