"""Diagonal blocks over finite fields, when primes and samples are unlucky."""

import random
from itertools import islice

import pytest
from flint import nmod_poly
from support.common import rational, system_of
from support.planted import (
    form_of,
    hidden,
    lauricella_form,
    random_transformation,
    same_up_to_constant,
)

from canonica_cas import ImpossibleError, transform
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import primes
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.api.inspection import inspect
from canonica_cas.epsform.diagonal import symbolic
from canonica_cas.epsform.diagonal.modular.lines import Sample, Table

FIRST, SECOND = islice(primes(0), 2)
UNLUCKY = {
    "the first prime divides a denominator": f"x/{FIRST}",
    "the second prime kills the leading term": f"{SECOND}*x^2 + 1",
    "two places meet modulo the first prime": f"1/(x + {FIRST})",
    "the first sample is a pole": "x/(1 - 1009*eps)",
    "a later sample is a pole": "x/(1 - 1012*eps)",
    "a sample kills the leading term": "(1 - 1011*eps)*x^2 + 1",
    "a place runs into another at a sample": "1/(x + 1 - 1010*eps)",
    "the numbers need several primes": f"{3**200}*x/{7**90}",
}


@pytest.fixture
def only_sampled(monkeypatch):
    """Fails the test if a large block is left to the symbolic path."""
    on_lines = symbolic.reduce_on_lines
    monkeypatch.setattr(
        symbolic,
        "reduce_on_lines",
        lambda block, point: on_lines(block, point) if block.size < 4 else pytest.fail("declined"),
    )


@pytest.mark.parametrize("name", UNLUCKY)
def test_unlucky_choices_are_dropped(name, only_sampled):
    ring = Ring.of(["x"])
    form = lauricella_form(random.Random(1), ring, 4)
    entries = [(0, 1, rational(ring, UNLUCKY[name])), (3, 0, RationalFunction.symbol(ring, 0))]
    shear = Matrix.identity(ring, 4) + Matrix.from_entries(ring, (4, 4), entries)
    system = hidden(form.matrices, shear @ random_transformation(1, form, mixed=False))
    assert same_up_to_constant(transform(system)._gauge.form, form)


def test_parameters_and_roots_in_other_sectors_do_not_stop_the_sampling(only_sampled):
    ring = Ring.of(["x"], "eps", ["m"], NumberField((-1,)))
    block = lauricella_form(random.Random(1), ring, 4)
    corner = Matrix.from_entries(ring, (5, 5), [(4, 0, RationalFunction.number(ring, 1))])
    letters = (rational(ring, text) for text in ("x^2 + 1", "x^2 - 2", "x^2 + 4"))
    terms = [
        (letter, residue.placed((5, 5), range(4), range(4)))
        for letter, residue in zip(letters, block.residues.values(), strict=False)
    ]
    form = form_of(ring, 5, [*terms, (rational(ring, "x + I*m"), corner)])
    t = Matrix.identity(ring, 5) + Matrix.from_entries(ring, (5, 5), [(0, 1, rational(ring, "x"))])
    assert same_up_to_constant(transform(hidden(form.matrices, t))._gauge.form, form)


def chain(corner):
    """A block of four masters, which is canonical but for the first entry."""
    u, d = "eps/((x-1)*(x-2))", "eps/((x-3)*(x-4))"
    rows = [[corner, u, 0, 0], [d, 0, u, 0], [0, d, 0, u], [0, 0, d, 0]]
    return system_of("{" + ",".join("{" + ",".join(map(str, row)) + "}" for row in rows) + "}")


@pytest.mark.parametrize(
    ("corner", "kind"),
    [
        ("1/(16*x)", "non-integer-exponent"),
        ("1/(1009*x)", "non-integer-exponent"),
        ("(1 - 1009*eps)/(2*x)", "non-integer-exponent"),
        ("eps^2/x", "non-integer-exponent"),
        ("eps/((1 + eps)*x)", "non-integer-exponent"),
        ("(1 - 1009*eps)/x^2", "irregular-singularity"),
    ],
)
def test_an_obstacle_that_one_sample_hides_is_found(corner, kind):
    assert inspect(chain(corner)).sectors[0].obstacle.kind == kind
    with pytest.raises(ImpossibleError) as caught:
        transform(chain(corner), blocks="modular")
    assert caught.value.reason.kind == kind


@pytest.mark.parametrize("multiple", ["1/16", "1009", "1009/2", "30000"])
def test_a_multiple_of_eps_that_one_sample_misreads_is_no_obstacle(multiple):
    system = chain(f"{multiple}*eps/x")
    assert inspect(system).sectors[0].obstacle is None
    assert transform(system, blocks="modular").size == 4


def test_inspect_needs_no_symbolic_work_on_a_good_block(monkeypatch):
    monkeypatch.delattr(symbolic, "normalized_lines")
    form = lauricella_form(random.Random(0), Ring.of(["x", "y"]), 4)
    system = hidden(form.matrices, random_transformation(0, form, mixed=False))
    assert [report.obstacle for report in inspect(system).sectors] == [None]


@pytest.mark.parametrize("factor", ["1 - 1009*eps", "(1 - 1009*eps)*(1 - 1010*eps)"])
def test_a_sample_at_which_t_loses_a_variable(factor, only_sampled):
    ring = Ring.of(["x", "y"])
    form = lauricella_form(random.Random(1), ring, 4)
    shear = Matrix.from_entries(ring, (4, 4), [(3, 0, rational(ring, f"y*({factor})"))])
    system = hidden(form.matrices, Matrix.identity(ring, 4) + shear)
    assert same_up_to_constant(transform(system)._gauge.form, form)


@pytest.mark.parametrize("special", ["(1 - 1009 eps)", "(1 - 1009 eps) (1 - 1010 eps)"])
def test_a_residue_that_vanishes_at_the_first_samples(special):
    text = "{{{0, eps/x}, {eps/(1 + x), 0}}, {{eps c/y, 0}, {0, eps c/y}}}"
    system = system_of(text.replace("c", special), variables="x,y")
    with pytest.raises(ImpossibleError):
        transform(system, blocks="modular")


def test_a_table_gives_the_values_of_its_polynomials():
    ring, prime = Ring.of(["x"], parameters=["m"]), 10007
    texts = ["0", "-1", "x^3*m - 2*eps^2", "-x^3*m + 7*x*eps*m^2", "2^70*x - 1"]
    table = Table.of([rational(ring, text).num for text in texts], 0)
    values = table.polynomials(Sample(prime, (0, 5, 3)))
    expected = [[], [-1], [-50, 0, 0, 3], [0, 315, 0, -3], [-1, 2**70]]
    assert values == [nmod_poly(coefficients, prime) for coefficients in expected]
