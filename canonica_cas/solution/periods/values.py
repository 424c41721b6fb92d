"""Numbers for the periods and their integrals, fixed at a point of maximal unipotent monodromy.

Products of the functions and the roots obey a linear system with rational coefficients. Its
solution is fixed by the leading terms of their series, and ``evolve`` continues it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

from flint import acb

from canonica_cas.algebra.functions import as_vectors, over_constants, without_functions
from canonica_cas.algebra.linear import coordinates
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.radicals import embedded, embedded_matrix
from canonica_cas.algebra.rational import RationalFunction, function_slopes
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform.periods.expansions import Cusp, LocalSeries
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.spelling import respelled
from canonica_cas.solution.general.evolution import Evolution
from canonica_cas.solution.numeric.lines import evaluation
from canonica_cas.solution.numeric.precision import PrecisionError
from canonica_cas.solution.points import Point, ball, point_text

_MOST_PRODUCTS = 80
Evolve = Callable[..., Evolution]
"""``evolve`` with the side, the digits and the limits given."""


class LinearSystem:
    """``products`` begins with each root and each function, the latter times ``psi^powers[k]``.

    An integral of a form with a pole in ``psi`` needs such a factor, and its derivatives are kept
    whole but for their monomials that hold only the other functions.
    """

    def __init__(self, ring: Ring, psi: int) -> None:
        self.ring, self.psi = ring, psi
        self.symbols = [*ring.radicands, *ring.functions]
        self.powers = dict.fromkeys(self.symbols, 0)
        for k, slopes in function_slopes(ring).items():
            self.powers[k] = max(
                (self._depth(m) for slope in slopes for m in self._monomials(slope)), default=0
            )
        period = RationalFunction.symbol(ring, psi)
        self.products = [
            RationalFunction.symbol(ring, k) * period**n for k, n in self.powers.items()
        ]
        for product in self.products:
            if len(self.products) > _MOST_PRODUCTS:
                raise InputError(
                    "the functions obey no small linear system, so they get no numbers"
                )
            for v in ring.axes:
                self._extend(product.derivative(v))

    @property
    def system(self) -> System:
        size, base = len(self.products), without_functions(self.ring).base
        matrices = []
        for v in self.ring.axes:
            rows = self._coordinates([product.derivative(v) for product in self.products])
            matrices.append(embedded_matrix(Matrix(self.ring, rows, size), base))
        return System(base, tuple(matrices))

    def _monomials(self, value: RationalFunction) -> dict[RationalFunction, RationalFunction]:
        """The coefficient of each product of functions and roots."""
        [terms], over = over_constants([value], self.symbols)
        return {
            RationalFunction(self.ring, self.ring.context.term(1, m)) * over: c
            for m, c in terms.items()
        }

    def _depth(self, monomial: RationalFunction) -> int:
        """The power of ``psi`` that a monomial's poles and its integrals need."""
        degrees = monomial.num.degrees()
        return sum(monomial.den.values()) + sum(int(degrees[k]) * n for k, n in self.powers.items())

    def _extend(self, slope: RationalFunction) -> None:
        plain = {m: c for m, c in self._monomials(slope).items() if not self._depth(m)}
        self.products += (monomial for monomial in plain if monomial not in self.products)
        rest = slope - sum((m * c for m, c in plain.items()), slope * 0)
        if rest and len(self.products) in self._coordinates([rest])[0]:
            self.products.append(rest)

    def _coordinates(self, values: Sequence[RationalFunction]) -> list[dict[int, RationalFunction]]:
        vectors = as_vectors([[value] for value in (*self.products, *values)], self.symbols)
        return coordinates(self.ring, vectors)[len(self.products) :]


class FunctionValues:
    """The functions of a ring with one curve, as the series at a cusp fix them."""

    def __init__(self, cusp: Cusp) -> None:
        self.cusp, self.ring = cusp, cusp.ring
        self.linear = LinearSystem(cusp.ring, cusp.equation.psi)
        self.system = self.linear.system

    def at_ends(self, path: Sequence[Point], evolve: Evolve) -> list[dict[str, acb]]:
        """By name, at the first and the last point. The roots are principal at the first.

        The functions come from the cusp to that point along the curve's variable.
        """
        ring, at = self.ring, evaluation(self.system.ring, path[0])
        first = self._values(path[:1], (), evolve)
        turned = []
        for k, radicand in ring.radicands.items():
            principal = ball(at(_plain(RationalFunction(ring, radicand)))).sqrt()
            if first[ring.names[k]].overlaps(-principal):
                if first[ring.names[k]].overlaps(principal):
                    raise PrecisionError
                turned.append(k)
        first = self._values(path[:1], turned, evolve) if turned else first
        return [first, self._values(path, turned, evolve)]

    def _values(
        self, path: Sequence[Point], turned: Collection[int], evolve: Evolve
    ) -> dict[str, acb]:
        *corners, end = map(point_text, path)
        conditions = list(self._conditions(turned, path[0]))
        start = self._start(path[0])
        found = evolve(self.system, start, end, via=corners, eps=0, conditions=conditions).values
        numbers = {k: row[0] for k, row in zip(self.linear.symbols, found, strict=False) if row}
        if len(numbers) < len(self.linear.symbols):
            raise InputError(f"the periods are singular at {end}")
        period = numbers[self.linear.psi]
        return {self.ring.names[k]: numbers[k] / period**n for k, n in self.linear.powers.items()}

    def _start(self, point: Point) -> dict[str, Any]:
        origin, at = self.cusp.origin, evaluation(self.system.ring, point)
        place = "Infinity" if origin is None else text(at(_plain(origin)))
        name = self.ring.variables[self.cusp.equation.variable]
        return {**{x: text(value) for x, value in point.items()}, name: place}

    def _conditions(self, turned: Collection[int], point: Point) -> Iterator[str]:
        """The other symbols get their numbers, so that a constant under a root needs no side."""
        local = LocalSeries(self.cusp, turned)
        numbers = {name: f"({text(value)})" for name, value in point.items()}
        for number, series in enumerate(map(local.of, self.linear.products), 1):
            if series is None or not series.coefficients[0]:
                raise InputError(
                    "a function has no power series at the point that fixes the periods"
                )
            lead, t = respelled(text(series.coefficients[0]), numbers), text(self.cusp.local)
            yield f"f[{number}] = ({lead})*({t})^({series.lowest})"


def _plain(value: RationalFunction) -> RationalFunction:
    return embedded(value, without_functions(value.ring).base)
