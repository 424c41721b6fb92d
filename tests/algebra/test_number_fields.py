"""Letters that split over square roots of integers, and letters that do not."""

from math import prod

import pytest
from support.common import rational, system_of

from canonica_cas import Result, UndecidedError, transform
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.subfields import splitting_radicands

PRIMES = [2, 3, 5, 7, 11, 13, 17, 19, 23]


@pytest.fixture(params=[None, "none"], ids=["singular", "flint"])
def singular(request):
    return request.param


def test_the_sieve_leaves_the_quadratic_subfields():
    ring = Ring.of(["x"])
    poly = rational(ring, "x^4 - 82 x^2 + 841").num  # its roots are ±Sqrt[6] ± Sqrt[35]
    first, second = splitting_radicands(poly, ring.field, [-1, *PRIMES])
    assert {first, second} < {6, 35, 210}
    assert splitting_radicands(rational(ring, "x^4 + x + 1").num, ring.field, [-1, 229]) == []


def test_a_polynomial_splits_over_a_product_of_the_generators():
    ring = Ring.of(["x", "y"], field=NumberField((-1, *PRIMES[:6])))
    value = rational(ring, "(x y - 1)^2 + 66 y^2")
    factors = value.inverse().den
    assert len(factors) == 2
    assert (value / prod(rational(ring, str(f)) for f in factors)).as_number()


@pytest.mark.parametrize("count", [5, 9])
def test_many_letters_each_with_a_root_of_its_own(count, tmp_path):
    result = transform(system_of("{{" + "+".join(f"eps/(x^2-{p})" for p in PRIMES[:count]) + "}}"))
    assert (len(result.letters), result.transformation.tolist()) == (2 * count, [[1]])
    result.write(tmp_path)
    assert set(Result.load(tmp_path).letters) == set(result.letters)


def test_a_letter_whose_top_degree_vanishes_on_a_parabola(singular):
    q = "(x^2 z^2 - 2 x y^2 z + y^4 - 2)"
    system = system_of(f"{{{{{{eps z/{q}}}}}, {{{{-2 eps y/{q}}}}}, {{{{eps x/{q}}}}}}}")
    letters = transform(system, singular=singular).letters
    assert set(map(str, letters)) == {"x*z - y**2 + sqrt(2)", "-x*z + y**2 + sqrt(2)"}


def test_radicands_with_many_primes(singular):
    result = transform(system_of("{{eps/(x^4 - 490942 x^2 + 34377238921)}}"), singular=singular)
    assert "Q(Sqrt[30030], Sqrt[215441])" in result.summary()
    assert len(result.letters) == 4


def test_a_radicand_with_two_large_primes():
    p, q = 1000000000039, 1000000000061
    result = transform(system_of(f"{{{{eps/((x^2 - {p + q})^2 - {4 * p * q})}}}}"))
    assert f"Q(Sqrt[{p}], Sqrt[{q}])" in result.summary()


@pytest.mark.parametrize("letter", ["1 + x + x^20", "1 + x + x^200", "x^4 + m x + 1", "x^2 - m"])
def test_a_letter_that_no_square_root_splits_is_undecided(letter, singular):
    system = system_of(f"{{{{eps/x, 0}}, {{1/({letter}), 0}}}}", variables=["x"])
    with pytest.raises(UndecidedError) as caught:
        transform(system, singular=singular)
    assert caught.value.reason.kind == "letter-does-not-split"
