"""One contract for FLINT and for both versions of FORM."""

import pickle
import random

import pytest
from support.common import rational
from support.planted import hidden, random_form, random_transformation

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends import form_algebra
from canonica_cas.backends.algebra_choice import BySize, algebra_for
from canonica_cas.backends.engines import Engines
from canonica_cas.backends.flint import Flint
from canonica_cas.backends.form_algebra import FormAlgebra
from canonica_cas.errors import EngineError
from canonica_cas.runtime.options import Options

PLAIN = Ring.of(["x", "y"], parameters=["m"])
ROOTS = Ring.of(["x"], field=NumberField((-1, 3)))
PIECES = {
    PLAIN: ["0", "1", "-2/3", "x", "1/x", "(y-m)/(x+y)", "eps/(1-2*eps)", "1/(x*eps+y)^2"],
    ROOTS: ["0", "1", "I", "Sqrt[3]*x", "1/(x-I)", "eps/(x+Sqrt[3])", "x/2+I*Sqrt[3]"],
}
rings = pytest.mark.parametrize("ring", [PLAIN, ROOTS], ids=["parameter", "roots"])


def matrix(ring, table):
    return Matrix.from_lists(ring, [[rational(ring, str(e)) for e in row] for row in table])


def drawn(ring, seed, height, width):
    chance = random.Random(seed)
    return matrix(ring, [chance.choices(PIECES[ring], k=width) for _ in range(height)])


class Contract:
    def test_product_by_hand(self, algebra):
        left = matrix(PLAIN, [["1/x", "1/(x+y)"], [0, 0]])
        right = matrix(PLAIN, [["y/(x+y)", "x"], [1, "-x-y"]])
        assert algebra.product(left, right) == matrix(PLAIN, [["1/x", 0], [0, 0]])

    def test_derivative_by_hand(self, algebra):
        m = matrix(PLAIN, [["x^3/2+y", "y/(x+y)^2", "1/y", 7]])
        assert algebra.derivative(m, 0) == matrix(PLAIN, [["3*x^2/2", "-2*y/(x+y)^3", 0, 0]])

    @rings
    def test_product_rule(self, algebra, ring):
        a, b = drawn(ring, 1, 2, 3), drawn(ring, 2, 3, 4)
        assert algebra.product(a, b) == a @ b
        for symbol in 0, ring.eps:
            expected = a.derivative(symbol) @ b + a @ b.derivative(symbol)
            assert algebra.derivative(a @ b, symbol) == expected

    @rings
    def test_inverse(self, algebra, ring):
        m = drawn(ring, 5, 3, 3) if ring is PLAIN else matrix(ring, [["I", "x"], ["1/(x-I)", 2]])
        assert m @ algebra.inverse(m) == Matrix.identity(ring, m.height)

    def test_a_matrix_that_only_the_roots_make_singular(self, algebra):
        m = matrix(ROOTS, [["I", 1], [-1, "I"]])
        with pytest.raises(ZeroDivisionError):
            algebra.inverse(m)
        assert algebra.nullspace(m) == matrix(ROOTS, [["I"], [1]])

    def test_solve_sets_free_unknowns_to_zero(self, algebra):
        m = matrix(PLAIN, [["x", "x*y", 0], [1, "y", "1/eps"]])
        right = matrix(PLAIN, [["m"], [0]])
        assert algebra.solve(m, right) == matrix(PLAIN, [["m/x"], [0], ["-eps*m/x"]])

    def test_solve_reports_a_contradiction(self, algebra):
        m = matrix(PLAIN, [["x", "y"], ["x^2", "x*y"]])
        assert algebra.solve(m, matrix(PLAIN, [[1], [1]])) is None

    def test_nullspace(self, algebra):
        m = drawn(PLAIN, 3, 3, 2) @ drawn(PLAIN, 4, 2, 4)
        basis = algebra.nullspace(m)
        assert basis.shape == (4, 2)
        assert not m @ basis
        assert basis == Flint().nullspace(m)

    def test_zero_matrices(self, algebra):
        zero, one = Matrix.zero(PLAIN, 2, 2), Matrix.identity(PLAIN, 2)
        assert algebra.product(zero, one) == algebra.derivative(one, 0) == zero
        assert algebra.nullspace(zero) == one
        assert algebra.solve(zero, one) is None

    def test_long_numbers_survive(self, algebra):
        m = matrix(PLAIN, [[f"{3**500}*x/{7**300}+1"]])
        assert algebra.product(m, m) == m @ m
        assert algebra.inverse(m) == matrix(PLAIN, [[f"1/({3**500}*x/{7**300}+1)"]])

    def test_shapes_must_fit(self, algebra):
        with pytest.raises(ValueError, match="shapes"):
            algebra.product(drawn(PLAIN, 0, 2, 3), drawn(PLAIN, 0, 2, 3))

    def test_transform_de_recovers_a_planted_form(self, algebra):
        form = random_form(1, ("x", "y"))
        t = random_transformation(1, form, (1, 2, 1))
        assert algebra.transform_de(hidden(form.matrices, t).matrices, t) == list(form.matrices)

    def test_it_can_be_sent_to_a_worker(self, algebra):
        m = drawn(PLAIN, 0, 2, 2)
        assert pickle.loads(pickle.dumps(algebra)).product(m, m) == m @ m


class TestFlint(Contract):
    @pytest.fixture
    def algebra(self):
        return Flint()


class TestForm(Contract):
    @pytest.fixture
    def algebra(self, form_path):
        with Engines(Options(algebra="form", form=form_path)) as engines:
            yield algebra_for(engines)

    def test_an_overflow_is_retried_larger(self, algebra, monkeypatch):
        monkeypatch.setattr(form_algebra, "_SWELL", 0)
        m = matrix(PLAIN, [["(1+x+y+m)^22+eps"]])
        assert form_algebra._words(m[0, 0].num) > 30_000
        assert algebra.solve(Matrix.identity(PLAIN, 1), m) == m


def test_auto_sends_only_large_jobs_to_form(form_path):
    small, large = matrix(PLAIN, [["x"]]), matrix(PLAIN, [["(1+x+y)^5"]])
    with Engines(Options(form=form_path)) as engines:
        algebra = BySize(lambda: engines.form("a test"), terms=20)
        assert algebra.product(small, small) == small @ small
        assert "form" not in engines.versions()
        assert algebra.product(large, small) == large @ small
        assert "form" in engines.versions()
        assert pickle.loads(pickle.dumps(algebra)).product(large, large) == large @ large


def test_without_form_auto_is_flint_and_form_is_an_error():
    with Engines(Options(form="none")) as engines:
        assert type(algebra_for(engines)) is Flint
    with Engines(Options(form="none", algebra="form")) as engines, pytest.raises(EngineError):
        algebra_for(engines)


@pytest.mark.parametrize("answer", ["", "garbage", "entry(0,0)*(x1+)", "entry(5,5)*(x1)"])
def test_an_unreadable_answer_is_an_engine_error(answer):
    class Process:
        def run(self, template, **values):
            return answer

    m = matrix(PLAIN, [["x"]])
    with pytest.raises(EngineError):
        FormAlgebra(Process()).product(m, m)
