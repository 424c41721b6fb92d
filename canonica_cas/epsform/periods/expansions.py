"""Series at a point of maximal unipotent monodromy: the period, the mirror map, the one-forms.

There one solution ``psi`` has no logarithm, and another is ``psi log q``. The local variable ``t``
is scaled so that ``t = q + ...`` has integer coefficients, if a number does that. Each one-form is
``f(q) dq/q``, and for a modular family ``f`` is a modular form.
"""

from __future__ import annotations

from math import prod
from typing import Any, NamedTuple

from flint import fmpq

from canonica_cas.algebra.functions import over_constants
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.radicals import embedded, rational_root, square_class
from canonica_cas.algebra.rational import RationalFunction, function_slopes, total
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.series import Series
from canonica_cas.algebra.substitution import Substitution, replacing
from canonica_cas.equations.dlog_form import DlogForm

_TERMS = 8
_TERMS_WITH_SYMBOLS = 3
_SPARE_TERMS = 4
"""Terms beyond those shown, since the first ones may cancel."""
_SMOOTH_BITS = 16


class Equation(NamedTuple):
    """``psi'' = a psi' + b psi`` in one variable."""

    a: RationalFunction
    b: RationalFunction
    variable: int

    def in_chart(self, chart: RationalFunction) -> Equation:
        """The equation in ``t``, which keeps the variable's name, where ``x = chart(t)``."""
        v, move = self.variable, replacing(chart.ring, {self.variable: chart})
        rate = chart.derivative(v)
        return Equation(move(self.a) * rate + rate.derivative(v) / rate, move(self.b) * rate**2, v)


def expansions(
    form: DlogForm,
    psi: int,
    equation: Equation,
    order: int,
    chart: RationalFunction,
    exponent: fmpq,
) -> dict[str, Any]:
    """The keys of a point in result.json. The one-forms are expanded in one variable only."""
    ring, v = form.ring, equation.variable
    shown = _TERMS_WITH_SYMBOLS if len(ring.axes) > 1 or ring.constants else _TERMS
    x, terms = RationalFunction.symbol(ring, v), shown + _SPARE_TERMS * (len(ring.axes) == 1)
    scale = _integral_scale(_frobenius(equation.in_chart(chart), exponent, shown)[1].reverted())
    chart = replacing(ring, {v: x * scale})(chart)
    period, q = _frobenius(equation.in_chart(chart), exponent, terms)
    t, origin = q.reverted(), chart - chart.derivative(v) * x
    local = x.inverse() / scale if chart.degree(v) < 0 else (x - origin) / scale

    def record(series: Series | None) -> dict[str, Any] | None:
        if series is None:
            return None
        coefficients = list(map(text, series.coefficients[:shown]))
        return {"lowest": str(series.lowest), "coefficients": coefficients}

    found: dict[str, Any] = {
        "t": text(local),
        "period_in_t": record(period ** (order - 1)),
        "q_in_t": record(q),
        "t_in_q": record(t),
        "period_in_q": record(period.at(t) ** (order - 1)),
    }
    if len(ring.axes) == 1:
        at = _Point(ring, psi, chart, period)
        forms = [at.in_q(w.components[0], t) for w in form.residues]
        letters = len(form.alphabet)
        found |= {"letters_in_q": list(map(record, forms[:letters]))}
        found |= {"one_forms_in_q": list(map(record, forms[letters:]))}
    return found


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


class _Point:
    """The series of the roots and functions of a ring in one variable, as far as they have one.

    The constant of each integral is zero. A root has the principal value of its first coefficient.
    """

    def __init__(self, ring: Ring, psi: int, chart: RationalFunction, period: Series) -> None:
        self.ring, self.terms = ring, len(period.coefficients)
        self._move, self._rate = replacing(ring, {0: chart}), chart.derivative(0)
        squares = {k: self._rational(RationalFunction(ring, r)) for k, r in ring.radicands.items()}
        leads = (square_class(embedded(s.coefficients[0], ring.base)) for s in squares.values())
        numbers = (int(n) for lead in leads if (n := lead.as_number()) is not None)
        wide = ring.base.over(ring.field.adjoin(numbers))
        self._widen = Substitution(ring.base, wide)
        slope = period.derivative() * self._rational(self._rate, moved=True) ** -1
        self._known = {psi: self._wide(period), psi + 1: self._wide(slope)}
        for k, square in zip(squares, map(self._wide, squares.values()), strict=True):
            if root := rational_root(lead := square.coefficients[0]):
                self._known[k] = (square * lead.inverse()) ** fmpq(1, 2) * root
        for k, (rate,) in function_slopes(ring).items():
            if k not in self._known and (form := self._form(rate)) and (found := form.integral()):
                self._known[k] = found

    def in_q(self, component: RationalFunction, t: Series) -> Series | None:
        """``f(q)`` with ``component dx = f(q) dq/q``."""
        if (form := self._form(component)) is None:
            return None
        t = self._wide(t)
        found = form.at(t) * t.derivative()
        return Series(found.lowest + 1, found.coefficients)

    def _rational(self, value: RationalFunction, moved: bool = False) -> Series:
        return Series.of_function(value if moved else self._move(value), 0, self.terms)

    def _wide(self, series: Series) -> Series:
        values = (self._widen(embedded(c, self.ring.base)) for c in series.coefficients)
        return Series(series.lowest, tuple(values))

    def _form(self, component: RationalFunction) -> Series | None:
        """The coefficient of ``dt``; None if it holds a function or a root without a series."""
        symbols = [*self.ring.functions, *self.ring.radicands]
        [terms], over = over_constants([component], symbols)
        below = self.ring.expand(over.den).degrees()
        parts = []
        for monomial, coefficient in terms.items():
            part = self._wide(self._rational(self._move(coefficient) * self._rate, moved=True))
            for k in symbols:
                if power := monomial[k] - int(below[k]):
                    if k not in self._known:
                        return None
                    part *= self._known[k] ** power
            parts.append(part)
        return sum(parts[1:], parts[0])
