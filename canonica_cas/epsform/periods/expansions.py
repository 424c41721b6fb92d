"""Series at a point of maximal unipotent monodromy: the period, the mirror map, the one-forms.

There one solution ``psi`` has no logarithm, and another is ``psi log q``. The local variable ``t``
is scaled so that ``t = q + ...`` has integer coefficients, if a number does that. Each one-form is
``f(q) dq/q``, and for a modular family ``f`` is a modular form.
"""

from __future__ import annotations

from collections.abc import Collection
from math import prod
from typing import Any, NamedTuple

from flint import fmpq

from canonica_cas.algebra.functions import over_constants, without_functions
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.radicals import embedded, rational_root, square_class
from canonica_cas.algebra.rational import RationalFunction, function_slopes, total
from canonica_cas.algebra.ring import Radical, Ring
from canonica_cas.algebra.series import Series
from canonica_cas.algebra.substitution import replacing
from canonica_cas.equations.dlog_form import DlogForm

_TERMS = 8
_TERMS_WITH_SYMBOLS = 3
_SPARE_TERMS = 4
"""Terms beyond those shown, since the first ones may cancel."""
_SMOOTH_BITS = 16


class Equation(NamedTuple):
    """``psi'' = a psi' + b psi`` in one variable, for the function at the position ``psi``."""

    a: RationalFunction
    b: RationalFunction
    variable: int
    psi: int

    def in_chart(self, chart: RationalFunction) -> Equation:
        """The equation in ``t``, which keeps the variable's name, where ``x = chart(t)``."""
        v, move = self.variable, replacing(chart.ring, {self.variable: chart})
        rate = chart.derivative(v)
        a = move(self.a) * rate + rate.derivative(v) / rate
        return self._replace(a=a, b=move(self.b) * rate**2)


class Cusp:
    """A point with a double ``exponent``, at ``t = 0`` in a ``chart`` that is linear or ``1/t``.

    ``chart`` is then the scaled ``x(t)``, and ``local`` its inverse.
    """

    def __init__(self, equation: Equation, chart: RationalFunction, exponent: fmpq) -> None:
        self.ring, self.equation, self.exponent = chart.ring, equation, exponent
        ring, v = self.ring, equation.variable
        self.shown = _TERMS_WITH_SYMBOLS if len(ring.axes) > 1 or ring.constants else _TERMS
        x = RationalFunction.symbol(ring, v)
        q = _frobenius(equation.in_chart(chart), exponent, self.shown)[1]
        scale = _integral_scale(q.reverted())
        self.chart = replacing(ring, {v: x * scale})(chart)
        self.origin = None if chart.degree(v) < 0 else chart - x
        self.local = (x.inverse() if self.origin is None else x - self.origin) / scale

    def solutions(self, spare: bool = True) -> tuple[Series, Series]:
        """``psi`` and ``q`` as series in ``t``."""
        terms = self.shown + _SPARE_TERMS * spare
        return _frobenius(self.equation.in_chart(self.chart), self.exponent, terms)

    def record(self, form: DlogForm, order: int) -> dict[str, Any]:
        """The keys of result.json. The one-forms are expanded if there is one variable."""
        period, q = self.solutions(spare=len(self.ring.axes) == 1)
        t = q.reverted()
        found: dict[str, Any] = {
            "t": text(self.local),
            "period_in_t": self._record(period ** (order - 1)),
            "q_in_t": self._record(q),
            "t_in_q": self._record(t),
            "period_in_q": self._record(period.at(t) ** (order - 1)),
        }
        if len(self.ring.axes) == 1:
            at, letters = LocalSeries(self), len(form.alphabet)
            forms = [self._record(at.in_q(w.components[0], t)) for w in form.residues]
            found |= {"letters_in_q": forms[:letters], "one_forms_in_q": forms[letters:]}
        return found

    def _record(self, series: Series | None) -> dict[str, Any] | None:
        if series is None:
            return None
        coefficients = list(map(text, series.coefficients[: self.shown]))
        return {"lowest": str(series.lowest), "coefficients": coefficients}


class LocalSeries:
    """The series of a ring's roots and functions at a cusp, as far as they have one.

    No integral has a constant term. A root's first coefficient is a ``Sqrt`` of the ring ``wide``
    times a rational function, whose sign is reversed for the roots that are ``turned``.
    """

    def __init__(self, cusp: Cusp, turned: Collection[int] = ()) -> None:
        self.ring = ring = cusp.ring
        self.variable, psi = cusp.equation.variable, cusp.equation.psi
        period, base = cusp.solutions()[0], without_functions(ring).base
        self.terms, self._move = (
            len(period.coefficients),
            replacing(ring, {self.variable: cusp.chart}),
        )
        squares = {k: self._rational(RationalFunction(ring, r)) for k, r in ring.radicands.items()}
        leads = {k: embedded(square.coefficients[0], base) for k, square in squares.items()}
        under = [c for c in dict.fromkeys(map(square_class, leads.values())) if c != 1]
        radicals = (Radical(f"Sqrt[{text(c)}]", str(c.num)) for c in under)
        self.wide = Ring.of(base.variables, base.regulator, base.parameters, base.field, radicals)
        roots = {
            c: RationalFunction.symbol(self.wide, k)
            for c, k in zip(under, self.wide.radicands, strict=True)
        }
        rate = Series.of_function(cusp.chart.derivative(self.variable), self.variable, self.terms)
        self._rate = self._widened(rate)
        self._known = {
            psi: self._widened(period),
            psi + 1: self._widened(period.derivative() * rate**-1),
        }
        for k, lead in leads.items():
            if outside := rational_root(lead / square_class(lead)):
                root = embedded(outside, self.wide) * roots.get(square_class(lead), 1)
                unit = self._widened(squares[k] * squares[k].coefficients[0].inverse())
                self._known[k] = unit ** fmpq(1, 2) * (-root if k in turned else root)
        for k, slopes in function_slopes(ring).items():
            slope = None if k in self._known else self.of(slopes[self.variable])
            if slope and (integral := (slope * self._rate).integral()):
                self._known[k] = integral

    def of(self, value: RationalFunction) -> Series | None:
        """None for zero, and for a value that holds a function without a series."""
        symbols = [*self.ring.functions, *self.ring.radicands]
        [terms], over = over_constants([value], symbols)
        below, parts = self.ring.expand(over.den).degrees(), []
        for monomial, coefficient in terms.items():
            part = self._widened(self._rational(coefficient))
            for k in symbols:
                if power := monomial[k] - int(below[k]):
                    if k not in self._known:
                        return None
                    part *= self._known[k] ** power
            parts.append(part)
        return sum(parts[1:], parts[0]) if parts else None

    def in_q(self, component: RationalFunction, t: Series) -> Series | None:
        """``f(q)`` with ``component dx = f(q) dq/q``."""
        if (series := self.of(component)) is None:
            return None
        t = self._widened(t)
        found = (series * self._rate).at(t) * t.derivative()
        return Series(found.lowest + 1, found.coefficients)

    def _rational(self, value: RationalFunction) -> Series:
        return Series.of_function(self._move(value), self.variable, self.terms)

    def _widened(self, series: Series) -> Series:
        return Series(series.lowest, tuple(embedded(c, self.wide) for c in series.coefficients))


def _frobenius(equation: Equation, exponent: fmpq, terms: int) -> tuple[Series, Series]:
    """``psi = t^exponent (1 + ...)`` and ``q = t + ...``, where the exponent is a double one."""
    ring, v = equation.a.ring, equation.variable
    zero, one = RationalFunction.number(ring, 0), RationalFunction.number(ring, 1)

    def shifted(value: RationalFunction, pole: int) -> list[RationalFunction]:
        series = Series.of_function(value, v, terms) if value else Series(fmpq(terms), ())
        return [*[zero] * int(series.lowest + pole), *series.coefficients][:terms]

    a, b, found = shifted(equation.a, 1), shifted(equation.b, 2), [one]
    for k in range(1, terms):
        known = (found[j] * (a[k - j] * (exponent + j) + b[k - j]) for j in range(k))
        found.append(total(ring, known) / k**2)
    # The Wronskian obeys W' = a W, and dlog q = W / psi^2.
    period, wronskian = Series(exponent, tuple(found)), _exponential(a)
    slope = Series(fmpq(0), wronskian) * Series(fmpq(0), period.coefficients) ** -2
    return period, Series(fmpq(1), _exponential(list(slope.coefficients)))


def _exponential(slope: list[RationalFunction]) -> tuple[RationalFunction, ...]:
    """The coefficients of ``y = 1 + ...`` with ``t y' = (slope - slope(0)) y``."""
    found = [RationalFunction.number(slope[0].ring, 1)]
    for k in range(1, len(slope)):
        found.append(total(found[0].ring, (slope[k - j] * found[j] for j in range(k))) / k)
    return tuple(found)


def _integral_scale(t: Series) -> fmpq:
    """The least ``c > 0`` for which ``t(c q) / c`` is integral; 1 if it holds symbols."""
    numbers = [c.as_number() for c in t.coefficients[1:]]
    sizes = [(k, n) for k, n in enumerate(numbers, 1) if n]
    if None in numbers or not sizes:
        return fmpq(1)

    def orders(number: fmpq) -> dict[int, int]:
        parts = ((1, number.p), (-1, number.q))
        return {int(p): s * k for s, n in parts for p, k in abs(n).factor_smooth(_SMOOTH_BITS)}

    found = [(k, orders(number)) for k, number in sizes]
    primes = {p for _, some in found for p in some}
    powers = (fmpq(p) ** max(-(some.get(p, 0) // k) for k, some in found) for p in primes)
    return prod(powers, start=fmpq(1))
