"""What a period's equation says: the Picard-Fuchs operator, and its singular points.

The period ``psi`` solves ``psi'' = a psi' + b psi``. A K3 surface has the period ``psi^2``, which
solves the symmetric square of that equation. A point has maximal unipotent monodromy if all its
exponents are equal.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from canonica_cas.algebra.functions import has_function
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.printing import letter_text, printed_sign, text
from canonica_cas.algebra.rational import RationalFunction, function_slopes, least_multiple, zero_of
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.slices import generic_points
from canonica_cas.epsform.periods.expansions import Cusp, Equation
from canonica_cas.equations.dlog_form import DlogForm

ORDERS = {"elliptic curve": 2, "K3 surface": 3}
# By order: the denominators of a difference of exponents that an integer matrix allows.
_INTEGRAL_DENOMINATORS = {2: {1, 2, 3}, 3: {1, 2, 3, 4, 6}}
_PRINTED_TERMS = 5
_GIVEN = "masters", "kind", "period"


class SingularPoint(NamedTuple):
    """``exponents`` are those of ``psi``. ``chart`` is ``x(t)``, with the point at ``t = 0``."""

    locus: str
    exponents: list[fmpq]
    chart: RationalFunction | None


def described(geometry: Mapping[str, Any], form: DlogForm, series: bool = True) -> dict[str, Any]:
    """The full record of result.json, given its keys ``masters``, ``kind`` and ``period``."""
    ring, order = form.ring, ORDERS[geometry["kind"]]
    psi = ring.names.index(geometry["period"])
    points = list(_singular_points(equation := _equation(ring, psi)))
    return {
        **{key: geometry[key] for key in _GIVEN},
        "variable": ring.variables[equation.variable],
        "picard_fuchs": operator_texts(_operator(equation, order)),
        "singular_points": [
            {
                "locus": locus,
                "exponents": [str(low * (order - 1 - k) + high * k) for k in range(order)],
            }
            for locus, (low, high), _ in points
        ],
        "mum_points": [
            {"locus": locus}
            | (Cusp(equation, chart, low).record(form, order) if chart and series else {})
            for locus, (low, high), chart in points
            if low == high
        ],
    }


def cusps(ring: Ring, period: str) -> Iterator[Cusp]:
    """The points of maximal unipotent monodromy at which a period has a series."""
    equation = _equation(ring, ring.names.index(period))
    for _, (low, high), chart in _singular_points(equation):
        if chart and low == high:
            yield Cusp(equation, chart, low)


def checked(geometry: Mapping[str, Any], ring: Ring) -> dict[str, Any]:
    """The keys of a stored record from which the others follow. Raises ValueError."""
    if geometry["kind"] not in ORDERS or not all(isinstance(i, int) for i in geometry["masters"]):
        raise ValueError("a geometry must have a known kind, and numbers of masters")
    list(_singular_points(_equation(ring, ring.names.index(geometry["period"]))))
    return {key: geometry[key] for key in _GIVEN}


def _equation(ring: Ring, psi: int) -> Equation:
    slopes, period, slope = (
        function_slopes(ring),
        *(RationalFunction.symbol(ring, psi + k) for k in (0, 1)),
    )
    second = slopes[psi + 1][v := slopes[psi].index(slope)]
    a, b = second.derivative(psi + 1), second.derivative(psi)
    if second != a * slope + b * period or has_function(a) or has_function(b):
        raise ValueError("the equation of a period must be linear")
    return Equation(a, b, v, psi)


def _operator(equation: Equation, order: int) -> list[RationalFunction]:
    a, b, v, _ = equation
    one = RationalFunction.number(a.ring, 1)
    if order == 2:
        return [-b, -a, one]
    return [a * b * 4 - b.derivative(v) * 2, a * a * 2 - a.derivative(v) - b * 4, a * -3, one]


def operator_texts(monic: Sequence[RationalFunction]) -> list[str]:
    """The coefficients of an operator as polynomials, from the lowest derivative up."""
    common = RationalFunction.product(monic[0].ring, least_multiple(c.den for c in monic))
    return [text(c * common * printed_sign(common)) for c in monic]


def _singular_points(equation: Equation) -> Iterator[SingularPoint]:
    a, b, v, _ = equation
    x = RationalFunction.symbol(a.ring, v)
    for factor in sorted(f for f in {*a.den, *b.den} if f.degrees[v]):
        chart = x + zero_of(factor, v) if factor.degrees[v] == 1 else None
        yield SingularPoint(f"{letter_text(factor)} = 0", _exponents(equation, factor), chart)
    far, [origin] = equation.in_chart(x.inverse()), x.inverse().den
    if origin in {*far.a.den, *far.b.den}:
        locus = f"{a.ring.variables[v]} = Infinity"
        yield SingularPoint(locus, _exponents(far, origin), x.inverse())


def _exponents(equation: Equation, factor: Factor) -> list[fmpq]:
    """The roots of the indicial equation, which are the same on every generic line."""
    ring, v = factor.ring, equation.variable
    point = next(generic_points(ring, [factor, *equation.a.den, *equation.b.den], seed=0))
    place, on = place_at(point.crossings(factor, v)[0], v), point.line(v)
    a, b = (Matrix.diagonal(ring, [on(c)]) for c in equation[:2])
    first = place.leading(a, 1)[0, 0].as_number()
    second = place.reduce(place.leading(b, 2)[0, 0] * place.invert(place.slope)).as_number()
    if (
        first is None
        or second is None
        or not (roots := fmpq_poly([-second, -1 - first, 1]).roots())
    ):
        raise ValueError("the exponents of a period must be rational")
    return sorted(root for root, k in roots for _ in range(k))


def geometry_lines(record: Mapping[str, Any]) -> list[str]:
    """A few lines about one record, for people."""
    x, is_square = record["variable"], ORDERS[record["kind"]] == 3
    powers = ["", " D", " D^2", " D^3"]
    terms = [f"({c}){d}" for c, d in zip(record["picard_fuchs"], powers, strict=False) if c != "0"]
    points = (f"{p['locus']} ({', '.join(p['exponents'])})" for p in record["singular_points"])
    cusps = "; ".join(point["locus"] for point in record["mum_points"])
    return [
        f"{record['kind']} in masters {', '.join(map(str, record['masters']))}, "
        f"with the period {record['period']}{'^2' * is_square}",
        f"Picard-Fuchs operator, with D = d/d{x}: {' + '.join(reversed(terms))}",
        f"singular points and exponents: {'; '.join(points)}",
        *_monodromy_lines(record),
        f"maximal unipotent monodromy: {cusps or 'nowhere'}",
        *(line for point in record["mum_points"] if "t" in point for line in _series_lines(point)),
    ]


def _monodromy_lines(record: Mapping[str, Any]) -> Iterator[str]:
    """A caveat if no twist of the local monodromy is integral, as that of the geometry must be."""
    for point in record["singular_points"]:
        low, high = map(fmpq, point["exponents"][:2])
        if (high - low).q not in _INTEGRAL_DENOMINATORS[ORDERS[record["kind"]]]:
            yield (
                f"the monodromy at {point['locus']} is not integral, so the operator has only "
                f"the order of that of the {record['kind']}"
            )
            return


def _series_lines(point: Mapping[str, Any]) -> Iterator[str]:
    yield f"at {point['locus']}, with t = {point['t']}:"
    for name, key, symbol in (
        ("period", "period_in_t", "t"),
        ("q", "q_in_t", "t"),
        ("t", "t_in_q", "q"),
    ):
        terms = enumerate(point[key]["coefficients"][:_PRINTED_TERMS])
        powers = ((fmpq(point[key]["lowest"]) + k, c) for k, c in terms if c != "0")
        total = " + ".join(_term(c, symbol, power) for power, c in powers)
        yield f"  {name} = {total.replace('+ -', '- ')} + ..."


def _term(coefficient: str, symbol: str, power: fmpq) -> str:
    factor = f"({coefficient})" if " " in coefficient else coefficient
    if not power:
        return factor
    raised = (
        symbol
        if power == 1
        else f"{symbol}^{power}"
        if power.q == 1 and power > 0
        else f"{symbol}^({power})"
    )
    return {"1": "", "-1": "-"}.get(factor, f"{factor}*") + raised
