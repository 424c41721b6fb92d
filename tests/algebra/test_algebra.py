"""The common representation, against SymPy and against its own identities."""

import pickle

import pytest
import sympy
from flint import fmpq, nmod_mat, nmod_poly
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.common import rational

from canonica_cas import InputError
from canonica_cas.algebra import linear
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import primes, residue
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.reconstruction import Lift, polynomial_vector
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.algebra.substitution import Reciprocal, replacing
from canonica_cas.algebra.sympy_bridge import from_sympy, matrix_to_sympy, to_sympy

RATIONAL = Ring.of(["x", "y"], parameters=["m"])
COMPLEX = RATIONAL.over(NumberField((-1, 3)))
PIECES = ["x", "-2", "3/7", "x - y", "1 + x^2", "1 - 2 eps", "m x + eps", "x^2 - y^2", "1 + eps^2"]


def functions(ring):
    pieces = PIECES + ["x + I", "1 + I eps", "Sqrt[3] y - I"] * bool(ring.roots)
    piece = st.sampled_from([rational(ring, p) for p in pieces])
    return st.builds(lambda a, b, c, d, e: a * b / c + d / e, *[piece] * 5)


@pytest.mark.parametrize("ring", [RATIONAL, COMPLEX], ids=str)
@settings(max_examples=60)
@given(data=st.data())
def test_field_identities_hold_in_lowest_terms(ring, data):
    a, b, c = (data.draw(functions(ring)) for _ in range(3))
    assume(b)
    assert (a + b) * c == a * c + b * c
    assert a / b * b == a
    assert b**-2 * b * b == 1
    assert (a * b).derivative(0) == a.derivative(0) * b + a * b.derivative(0)
    assert rational(ring, text(a)) == a == pickle.loads(pickle.dumps(a))
    assert from_sympy(ring, to_sympy(a)) == a


@settings(max_examples=10)
@given(st.lists(functions(RATIONAL), min_size=4, max_size=4))
def test_linear_algebra_agrees_with_sympy(entries):
    m = Matrix.from_lists(RATIONAL, [entries[:2], entries[2:]])
    determinant = linear.characteristic_polynomial(-m)[0]
    assert determinant == from_sympy(RATIONAL, matrix_to_sympy(m).det(method="laplace"))
    assert not linear.polynomial_at(linear.characteristic_polynomial(m), m)
    if determinant:
        assert m @ linear.inverse(m) == Matrix.identity(RATIONAL, 2)


@pytest.mark.parametrize("ring", [RATIONAL, COMPLEX], ids=str)
@settings(max_examples=25)
@given(data=st.data())
def test_the_inverse_of_a_matrix_with_zeros_anywhere(ring, data):
    entry = st.sampled_from([rational(ring, piece) for piece in ["0"] * 4 + ["1", *PIECES[:6]]])
    row = st.lists(entry, min_size=4, max_size=4)
    m = Matrix.from_lists(ring, data.draw(st.lists(row, min_size=4, max_size=4)))
    if linear.rank(m) == 4:
        assert m @ linear.inverse(m) == Matrix.identity(ring, 4)
    else:
        with pytest.raises(ZeroDivisionError):
            linear.inverse(m)


def test_the_inverse_over_a_residue_field():
    place = place_at(*rational(RATIONAL, "1/(x^2 + y)").den, 0)
    table = [["0", "x", "1 + x"], ["x", "y", "0"], ["eps", "1", "x"]]
    m = Matrix.from_lists(RATIONAL, [[rational(RATIONAL, e) for e in row] for row in table])
    assert (m @ linear.inverse(m, place)).map(place.reduce) == Matrix.identity(RATIONAL, 3)
    table = [["x", "1"], ["-y", "x"]]
    m = Matrix.from_lists(RATIONAL, [[rational(RATIONAL, e) for e in row] for row in table])
    with pytest.raises(ZeroDivisionError):
        linear.inverse(m, place)


@pytest.mark.parametrize(
    ("top", "left"), [("x - y", 4), ("x - y*eps", 5), ("(1 - eps)*x*(1 + x)", 3)]
)
def test_a_long_numerator_cancels_what_divides_it_at_every_eps(top, left):
    numerator = rational(RATIONAL, f"({top})*(2 + x + 3*y + m + eps)^6")
    assert len(numerator.num) > 200
    over = rational(RATIONAL, "1/(x*(x - y)*(1 + x)*(1 + y)*(x + y))")
    assert len((numerator * over).den) == left
    assert numerator * over / over == numerator


@settings(max_examples=30)
@given(functions(COMPLEX), st.sampled_from([0, 1]))
def test_the_reciprocal_is_that_substitution(value, variable):
    general = replacing(COMPLEX, {variable: RationalFunction.symbol(COMPLEX, variable).inverse()})
    assert Reciprocal(COMPLEX, variable)(value) == general(value)


def test_a_singular_matrix():
    x = RationalFunction.symbol(RATIONAL, 0)
    m = Matrix.from_lists(RATIONAL, [[x, 1], [x * x, x]])
    assert linear.nullspace(m).width == linear.rank(m) == 1
    assert not m @ linear.nullspace(m)
    with pytest.raises(ZeroDivisionError):
        linear.inverse(m)


def test_residue_at_a_place_of_degree_two():
    [letter] = rational(RATIONAL, "1/(y x^2 + 1)").den
    form = Matrix.from_lists(RATIONAL, [[rational(RATIONAL, "3 x y/(y x^2 + 1) + 1/(x - 1)")]])
    assert place_at(letter, 0).leading(form, 1)[0, 0] == fmpq(3, 2)


def test_factors_over_a_number_field():
    assert len(rational(COMPLEX, "1/(x^4 - x^2 y^2 + y^4)").den) == 4
    assert len(rational(COMPLEX, "1/(x^2 + 2 y^2)").den) == 1
    assert rational(COMPLEX, "Sqrt[-3] Sqrt[-1]") == rational(COMPLEX, "-Sqrt[12]/2")


def test_degenerate_base_points_are_refused():
    factors = list(rational(RATIONAL, "1/((x - y) (x^2 - y - 2) x)").den)
    for values, generic in [
        ((2, 2), False),
        ((3, 0), False),
        ((5, 2), False),
        ((3, -2), False),
        ((4, -5), True),
    ]:
        assert BasePoint(RATIONAL, values).is_generic(factors) == generic


def test_reconstruction():
    numbers, lift = [fmpq(3**50, 7), fmpq(-1, 10**12), fmpq(0)], Lift()
    for _, prime in zip(range(4), primes(0), strict=False):
        lift.add([int(residue(n, prime)) for n in numbers], prime)
    assert lift.numbers() == numbers


@pytest.mark.parametrize(
    ("vector", "needed"),
    [([[5, 1], [1, 0, 1], [0, 3]], 5), ([[5, 1], [1, 0, 1]], 6), ([[1], [0], [7]], 2)],
)
def test_polynomials_from_values_with_unknown_factors(vector, needed):
    prime, points = next(primes(0)), [k**3 + 2 for k in range(8)]
    wanted = [nmod_poly(p, prime) for p in vector]
    rows = [[p(x) * (x**9 + 4) for p in wanted] for x in points]
    for count in range(2, 9):
        found = polynomial_vector(points[:count], nmod_mat(rows[:count], prime))
        if count < needed:
            assert found is None
        else:
            assert [p * (1 / found[0].leading_coefficient()) for p in found] == wanted


@pytest.mark.parametrize(
    "expression", [sympy.Float(0.5), sympy.sqrt(sympy.Symbol("x")), sympy.pi, "x"]
)
def test_what_is_not_a_rational_function_is_refused(expression):
    with pytest.raises(InputError):
        from_sympy(RATIONAL, expression)
