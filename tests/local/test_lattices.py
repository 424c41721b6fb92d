"""Fuchsifying and normalizing small systems in one variable, and what can stand in the way."""

import pytest
from support.small import X, matrix, place

from canonica_cas.algebra.linear import gauge_transform
from canonica_cas.local.lattices import Lattice, normalized_fuchsian
from canonica_cas.local.obstacles import (
    BadExponents,
    IrregularPole,
    NontrivialBundle,
    ObstacleError,
)

ORIGIN = place("x")


def exponents(lattice, at=ORIGIN):
    return {text for text, _ in lattice.exponents(at).describe()}


def obstacle_in(text):
    with pytest.raises(ObstacleError) as caught:
        normalized_fuchsian(matrix(text), X)
    return caught.value.obstacle


def test_the_exponents_are_the_eigenvalues_of_the_residue():
    lattice = Lattice(matrix("(2 + eps)/x, 0; 1/x, -eps/x + 1/(1 + x)"), X)
    assert exponents(lattice) == {"2 + eps", "-eps"}


def test_a_double_pole_with_a_nilpotent_coefficient_becomes_simple():
    lattice = Lattice(matrix("eps/x, 0; 1/x^2, 0"), X)
    lattice.make_fuchsian(ORIGIN)
    assert lattice.basis == matrix("1, 0; 0, 1/x")
    assert lattice.a == matrix("eps/x, 0; 1/x, 1/x")


def test_normalizing_takes_the_integer_powers_out_of_the_masters():
    lattice = Lattice(matrix("(2 + eps)/x, 0; 0, (-1 - 3*eps)/x"), X)
    lattice.normalize(ORIGIN)
    assert lattice.basis == matrix("x^2, 0; 0, 1/x")
    assert lattice.a == matrix("eps/x, 0; 0, -3*eps/x")


def test_a_quadratic_place_needs_no_root():
    lattice = Lattice(matrix("(3 + eps)*2*x/(1 + x^2)"), X)
    lattice.normalize(place("1 + x^2"))
    assert (lattice.basis, lattice.a) == (matrix("(1 + x^2)^3"), matrix("eps*2*x/(1 + x^2)"))


def test_an_apparent_singularity_goes_away():
    u, a = normalized_fuchsian(matrix("eps/x + 1/(x - eps)"), X)
    assert a == matrix("eps/x")
    assert not (u @ matrix("1/(x - eps)")).depends_on(X)


def test_all_places_are_normalized_at_once():
    """Gauss's equation for 2F1(2 eps - 1, eps; 2 - eps; x), which is the sunrise with one mass."""
    a = matrix("(1-2*eps)/x, 1/x; (1-2*eps)*(2-3*eps)/(x*(x-1)), (2 - 3*eps - eps*x)/(x*(x-1))")
    u, normalized = normalized_fuchsian(a, X)
    assert gauge_transform(a, u, X) == normalized
    at_zero, at_one = (place(f).leading(normalized, 1) for f in ("x", "x - 1"))
    assert normalized == at_zero @ matrix("1/x, 0; 0, 1/x") + at_one @ matrix(
        "1/(x-1), 0; 0, 1/(x-1)"
    )
    assert exponents(Lattice(normalized, X)) == {"0", "eps"}
    assert exponents(Lattice(normalized, X), place("x - 1")) == {"0", "-4*eps"}


def test_an_exponential_is_an_irregular_pole():
    assert obstacle_in("eps/x^2") == IrregularPole(ORIGIN, 2)
    assert obstacle_in("eps") == IrregularPole(None, 2)  # exp(eps x), at infinity


def test_a_square_root_is_a_bad_exponent():
    obstacle = obstacle_in("(1/2 + eps)/x")
    assert isinstance(obstacle, BadExponents)
    assert (obstacle.place, obstacle.exponents.ramification()) == (ORIGIN, 2)


def test_an_elliptic_equation_has_a_nontrivial_bundle():
    """Every place can be normalized by itself, but no rational matrix does it for all."""
    heun = (
        "0, 1; -((1 + eps)*(1 + 2*eps)*x - 2 - eps)/(x*(x - 1)*(x - 4)),"
        " -(1 + eps)*(1/x + 1/(x - 1) + 1/(x - 4))"
    )
    assert obstacle_in(heun) == NontrivialBundle([1, -1])
