"""A known canonical form, hidden behind a random transformation, is found again."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.common import rational, system_of
from support.planted import (
    form_of,
    hidden,
    lauricella_form,
    planted,
    random_transformation,
    same_up_to_constant,
    triangular_form,
)

from canonica_cas import transform
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform import recursion

seeds = st.integers(0, 10**6)


def recovers(system, form, **options):
    return same_up_to_constant(transform(system, **options)._gauge.form, form)


@settings(max_examples=25)
@given(seeds, st.lists(st.integers(1, 3), min_size=1, max_size=3), seeds)
def test_one_variable(seed, blocks, run_seed):
    assert recovers(*planted(seed, blocks=blocks), seed=run_seed)


@settings(max_examples=12)
@given(seeds, st.sampled_from([("x", "y"), ("x", "y", "z")]), seeds)
def test_several_variables(seed, variables, run_seed):
    assert recovers(*planted(seed, variables, (1, 2, 1)), seed=run_seed)


@pytest.mark.parametrize("path", ["symbolic", "modular"])
@settings(max_examples=5)
@given(seed=seeds)
def test_lauricella_block_on_both_paths(path, seed):
    form = lauricella_form(random.Random(seed), Ring.of(["x", "y"]), 4)
    system = hidden(form.matrices, random_transformation(seed, form, shears=3))
    assert recovers(system, form, blocks=path)


@settings(max_examples=10)
@given(seeds)
def test_transformation_that_hides_the_sectors(seed):
    chance, ring = random.Random(seed), Ring.of(["x"])
    form = triangular_form(chance, ring, (1, 1, 1), [rational(ring, "x"), rational(ring, "1-x")])
    assert recovers(hidden(form.matrices, random_transformation(seed, form)), form)


@settings(max_examples=8)
@given(seeds)
def test_free_parameter_and_cubic_letter(seed):
    ring = Ring.of(["x"], parameters=["m"])
    letters = [rational(ring, text) for text in ("x", "1 + m x", "x^3 + x + 3")]
    form = triangular_form(random.Random(seed), ring, (1, 2), letters)
    assert recovers(hidden(form.matrices, random_transformation(seed, form, (1, 2))), form)


@settings(max_examples=8)
@given(seeds)
def test_coefficients_in_a_number_field(seed):
    ring = Ring.of(["x"], field=NumberField((-1, 3)))
    letters = [rational(ring, text) for text in ("x", "x - I", "2 x + Sqrt[3] + I")]
    form = triangular_form(random.Random(seed), ring, (1, 2), letters)
    assert recovers(hidden(form.matrices, random_transformation(seed, form, (1, 2))), form)


def test_lower_sectors_that_are_canonical_only_together_with_a_higher_one():
    """The first two masters alone have eps dlog x + eps^2 dlog(1 + x), which no scaling mends."""
    system = system_of("{{0,0,0}, {eps/x + eps^2/(1+x),0,0}, {eps/(1+x),0,0}}")
    result = transform(system)
    assert result._gauge.form.is_canonical
    assert result.transformation[1, 2] != 0


def test_a_canonical_system_is_left_alone():
    system = system_of("{{eps/x, eps/(1+x), 0}, {2 eps/x, -eps/(1+x), 0}, {eps/x, 0, eps/(1+x)}}")
    gauge = transform(system)._gauge
    assert gauge.transformation == Matrix.identity(system.ring, 3)


def test_irrational_multiples_of_eps_as_exponents():
    form_system = system_of("{{eps/(1+x), 2 eps/x}, {eps/x, 0}}")
    t = Matrix.from_lists(
        form_system.ring,
        [[rational(form_system.ring, e) for e in row] for row in (("x", "eps"), ("1/x", "1+x"))],
    )
    expected = transform(form_system)._gauge.form
    for path in "symbolic", "modular":
        assert recovers(hidden(form_system.matrices, t), expected, blocks=path)


def test_a_system_without_poles_has_an_empty_alphabet():
    result = transform(system_of("{{0, 0}, {x^2 eps, 0}}"))
    assert result.letters == []
    assert result.transformation.det() != 0


@settings(max_examples=6)
@given(seeds)
def test_the_result_owes_nothing_to_the_base_point(seed):
    system, _ = planted(seed, ("x", "y"), (1, 1, 1))
    first, second = (transform(system, seed=s)._gauge for s in (1, 2))
    assert first == second


def test_a_shear_between_equal_sectors_spares_the_global_elimination(monkeypatch):
    monkeypatch.delattr(recursion, "factor_regulator")
    system = system_of(
        """{{eps/x, 0, 0, 0}, {eps/(1 - x), 3 eps/x, 0, 0}, {0, eps/(1 - x), eps/x, 0},
            {eps^3/(1 + x), 0, eps/(1 + x), 2 eps/x}}"""
    )
    assert transform(system).transformation[2, 0] != 0


def test_equal_sectors_side_by_side_are_mixed_without_the_global_elimination(monkeypatch):
    monkeypatch.delattr(recursion, "factor_regulator")
    # The third master ties the scale of the first to its own. The last sees the second alone.
    system = system_of(
        """{{eps/x, 0, 0, 0, 0},
            {0, eps/x, 0, 0, 0},
            {eps/(1 - x), 0, 3 eps/x, 0, 0},
            {eps^3/(1 + x), eps/(1 + x), eps/(1 + x), 2 eps/x, 0},
            {0, 1 - 3 eps, 0, 0, 4 eps/x}}"""
    )
    assert transform(system).transformation[1, 0] != 0


@pytest.mark.parametrize("seed", range(40))
def test_families_with_many_equal_sectors(seed):
    """The constant matrix mixes equal sectors freely, so no triangular ``T`` need exist."""
    chance, ring, size = random.Random(seed), Ring.of(["x"]), 8
    x, eps = RationalFunction.symbol(ring, 0), RationalFunction.symbol(ring, ring.eps)

    def residue(weights):
        def entry(i, j):
            return weights[i] if i == j else int(i > max(j, 2) and chance.random() < 0.25)

        return Matrix.from_lists(ring, [[entry(i, j) for j in range(size)] for i in range(size)])

    at_zero = residue([1, 1, 1, *chance.choices([1, 2], k=size - 3)])
    form = form_of(ring, size, [(x, at_zero), (x - 1, residue([0] * size))])
    shears = [(*chance.sample(range(3), 2), eps + 2), (size - 1, chance.randrange(size - 1), x)]
    t = Matrix.diagonal(ring, [(eps + 1) ** chance.randint(0, 2) for _ in range(size)])
    t = t @ (Matrix.identity(ring, size) + Matrix.from_entries(ring, t.shape, shears))
    assert recovers(hidden(form.matrices, t), form, algebra="flint")
