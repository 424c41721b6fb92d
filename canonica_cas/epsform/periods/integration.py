"""Integrals of one-forms that hold periods: among the functions at hand, or as a new function.

Scaling a period scales each function by a power, and turning a root's sign multiplies it by a
sign. An integral has the weights of its one-form, which leaves few monomials in the functions.
Their coefficients are rational, with a bounded denominator and degree, and solve a linear system.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from itertools import combinations_with_replacement, product
from operator import mul
from typing import NamedTuple

from canonica_cas.algebra.functions import as_vectors, unused_name, with_functions
from canonica_cas.algebra.linear import coordinates
from canonica_cas.algebra.polynomial import content
from canonica_cas.algebra.rational import (
    RationalFunction,
    dot,
    function_slopes,
    least_multiple,
)
from canonica_cas.algebra.ring import Ring

_HIGHEST_PRODUCT = 2


class Weight(NamedTuple):
    """The degree in each period, and the degree modulo 2 in each root."""

    periods: tuple[int, ...]
    roots: tuple[int, ...]


class Integrator:
    """``ring`` begins its functions with a pair ``psi, dpsi`` for each of ``curves`` curves."""

    def __init__(self, ring: Ring, curves: int, variable: int, taken: Collection[str]) -> None:
        self.ring, self.variable, self.taken = ring, variable, taken
        self.periods = ring.functions[: 2 * curves : 2]
        self._integrals: dict[int, Weight] = {}

    def integral(self, form: Sequence[RationalFunction]) -> RationalFunction:
        """``F`` with ``dF = form``, for a closed form. If it needs a name, ``ring`` grows."""
        if form[self.variable] and (found := self._among_known(form)) is not None:
            return found
        lead = next(filter(None, form))
        scale, weight = content(lead.num), self._weight(lead)
        name = unused_name("F{}".format, {*self.taken, *self.ring.names})
        self.ring = with_functions(self.ring, {name: [value / scale for value in form]})
        self._integrals[self.ring.functions[-1]] = weight
        return RationalFunction.symbol(self.ring, self.ring.functions[-1]) * scale

    def _weight(self, value: RationalFunction) -> Weight:
        powers = list(map(int, value.num.monomial(0)))
        for factor, power in value.den.items():
            powers = [
                k - power * int(n) for k, n in zip(powers, factor.poly.monomial(0), strict=True)
            ]
        periods = [powers[k] + powers[k + 1] for k in self.periods]
        roots = [powers[k] for k in value.ring.radicands]
        for k, weight in self._integrals.items():
            periods = [n + powers[k] * m for n, m in zip(periods, weight.periods, strict=True)]
            roots = [n + powers[k] * m for n, m in zip(roots, weight.roots, strict=True)]
        return Weight(tuple(periods), tuple(n % 2 for n in roots))

    def _monomials(self, form: RationalFunction) -> Iterator[RationalFunction]:
        """The products of functions and roots that an integral of the form can hold."""
        ring, wanted = self.ring, self._weight(form)
        one = RationalFunction.number(ring, 1)

        def symbol(k: int) -> RationalFunction:
            return RationalFunction.symbol(ring, k)

        for size in range(_HIGHEST_PRODUCT + 1):
            for chosen in combinations_with_replacement(self._integrals, size):
                given = reduce(mul, map(symbol, chosen), one)
                own = self._weight(given)
                pairs = zip(ring.radicands, wanted.roots, own.roots, strict=True)
                factors = [[given], *([symbol(k)] for k, n, m in pairs if n != m)]
                for k, n, m in zip(self.periods, wanted.periods, own.periods, strict=True):
                    # A pole in psi gets deeper under a derivative.
                    pole = max(0, sum(p for f, p in form.den.items() if f.degrees[k]) - 1)
                    powers = range(n - m + pole + 1)
                    factors.append([symbol(k) ** (n - m - b) * symbol(k + 1) ** b for b in powers])
                yield from (reduce(mul, some) for some in product(*factors))

    def _among_known(self, form: Sequence[RationalFunction]) -> RationalFunction | None:
        ring, v = self.ring, self.variable
        x, slopes = RationalFunction.symbol(ring, v), function_slopes(ring).values()
        given = [form[v], *(slope[v] for slope in slopes if slope[v])]
        poles = least_multiple(value.den for value in given)
        over = RationalFunction.product(ring, {f: -k for f, k in poles.items() if f.degrees[v]})
        top = max(0, *(value.degree(v) for value in given)) + 2 - over.degree(v)
        ansatz: list[RationalFunction] = []
        images: list[RationalFunction] = []
        for monomial in self._monomials(form[v]):
            term = monomial * over
            slope = term.derivative(v)
            ansatz += (term * x**k for k in range(top + 1))
            images += (slope * x**k + (term * x ** (k - 1) * k if k else 0) for k in range(top + 1))
        symbols = {v, *ring.functions, *ring.radicands}
        vectors = as_vectors([[value] for value in (*images, form[v])], symbols)
        weights = coordinates(ring, vectors)[-1]
        if len(images) in weights:
            return None
        found = dot(ring, [(ansatz[k], weight) for k, weight in weights.items()])
        return found if all(found.derivative(u) == form[u] for u in ring.axes) else None
