"""Long functions at a place: the short cuts for them give what the plain way gives."""

import pytest
from support.small import matrix

from canonica_cas.algebra import place
from canonica_cas.algebra.place import leading_terms, place_at
from canonica_cas.algebra.ring import Ring

RING = Ring.of(["x", "y"])
QUADRIC = "y*x^2 + x + 1 + y"


def value_of(text):
    return matrix(text, RING)[0, 0]


def place_of(text):
    return place_at(*value_of(text).inverse().den, 0)


@pytest.fixture(autouse=True)
def everything_is_long(monkeypatch):
    monkeypatch.setattr(place, "_LONG", 0)


@pytest.mark.parametrize("denominator", ["x", "(x - y)^2*(1 + y)", "(y*x - 1)*(x^3 + y)*x^2"])
def test_a_representative_differs_by_a_multiple_of_the_place(denominator):
    at, value = place_of(QUADRIC), value_of(f"((x + 2*y)^5 + eps)/({denominator})")
    reduced = at.reduce(value)
    assert len(reduced.coefficients(0)) == 2
    assert not any(f.degrees[0] for f in reduced.den)
    assert (value - reduced).valuation(at.factor) >= 1


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("factor", ["x", "y*x - 1", QUADRIC])
def test_the_leading_terms_leave_a_lower_pole(factor, count):
    at, value = place_of(factor), value_of(f"((x + 2*y)^5 + eps)/(({factor})^3*(x - y))")
    terms = leading_terms(value, 0, at, count)
    assert (value - terms).valuation(at.factor) == count - 3
    assert [f for f in terms.den if f.degrees[0]] == [at.factor]


def test_at_infinity_they_are_the_highest_powers():
    value = value_of("(x + y)^5/(x - 1)")
    assert leading_terms(value, 0, None, 2) == value_of("(x^5 + 5*x^4*y)/(x - 1)")


@pytest.mark.parametrize("factor", ["2*x - 3", "x^2 + x + 1"])
@pytest.mark.parametrize("denominator", ["1", "1 - eps", "x^2*(x - eps)*(1 + y)"])
def test_a_place_without_other_symbols_reduces_the_same_way(factor, denominator):
    at, value = place_of(factor), value_of(f"((x + 2*y)^3 + eps)/({denominator})")
    reduced = at.reduce(value)
    assert reduced.degree(0) < at.degree
    assert not any(f.degrees[0] for f in reduced.den)
    assert (value - reduced).valuation(at.factor) > 0
