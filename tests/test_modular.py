"""Diagonal blocks over finite fields, when primes and samples are unlucky."""

import random
from itertools import islice

import pytest
from planted import hidden, lauricella_form, random_transformation, same_up_to_constant
from support import rational

from canonica_cas import transform
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import primes
from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.ring import Ring
from canonica_cas.reduction.direct import symbolic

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


@pytest.mark.parametrize("name", UNLUCKY)
def test_unlucky_choices_are_dropped(name, monkeypatch):
    ring = Ring.of(["x"])
    form = lauricella_form(random.Random(1), ring, 4)
    entries = [(0, 1, rational(ring, UNLUCKY[name])), (3, 0, Rational.symbol(ring, 0))]
    shear = Matrix.identity(ring, 4) + Matrix.from_entries(ring, (4, 4), entries)
    system = hidden(form.matrices, shear @ random_transformation(1, form, mixed=False))
    on_lines = symbolic.reduce_on_lines
    monkeypatch.setattr(
        symbolic,
        "reduce_on_lines",
        lambda block, point: on_lines(block, point) if block.size < 4 else pytest.fail("declined"),
    )
    assert same_up_to_constant(transform(system)._gauge.form, form)
