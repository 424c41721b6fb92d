from itertools import combinations

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support.common import cli, missing, rational
from sympy import I, sqrt
from sympy.abc import m, x, y, z

import canonica_cas
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.rational import RationalFunction, dot
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.sympy_bridge import to_sympy
from canonica_cas.backends.discovery import SINGULAR
from canonica_cas.backends.engines import Engines
from canonica_cas.backends.ideals import Ideals
from canonica_cas.epsform.ansatz.leinartas import Leinartas
from canonica_cas.errors import EngineError, InputError
from canonica_cas.runtime.options import Options

eps = sympy.Symbol("eps")
RING = Ring.of(["x", "y"])
FACTORS = ["x", "y", "x+y", "1-x", "x*y-1", "x^2+y", "x-y+2", "x*y-x-y", "eps*x+y", "1-2*eps"]


@pytest.fixture(scope="module")
def engines():
    if SINGULAR.find() is None:
        missing("Singular")
    with Engines(Options()) as opened:
        yield opened


def factors_of(ring, *texts):
    return tuple(f for text in texts for f in rational(ring, f"1/({text})").den)


def assert_leinartas(factors, variables):
    """Judged by SymPy alone."""
    if factors:
        assert sympy.Matrix(factors).jacobian(variables).rank(simplify=True) == len(factors)
        assert sympy.groebner(factors, *variables, order="grevlex").exprs != [1]


@settings(max_examples=40)
@given(
    st.dictionaries(st.sampled_from(FACTORS), st.integers(1, 2), max_size=4),
    st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 3), st.integers(0, 2)), max_size=3),
)
def test_a_decomposition_sums_back_and_has_only_leinartas_terms(engines, below, above):
    text = "(" + "+".join(["eps", *(f"({c})*x^{i}*y^{j}" for c, i, j in above)]) + ")"
    function = rational(RING, text + "".join(f"/({f})^{k}" for f, k in below.items()))
    terms = Leinartas(Ideals(engines.singular)).decompose(function)
    assert dot(RING, [(w, fraction.value(RING)) for fraction, w in terms.items()]) == function
    assert not any(w.depends_on(v) for w in terms.values() for v in RING.axes)
    polynomial = {f: to_sympy(RationalFunction(RING, f.poly)) for f in function.den}
    for factors in {tuple(f for f, _ in fraction.denominator) for fraction in terms}:
        assert_leinartas([polynomial[f] for f in factors], [x, y])
    for monomial, denominator in terms:
        for factor, _ in denominator:
            lead = sympy.Poly(polynomial[factor], x, y).monoms(order="grlex")[0]
            assert any(k < n for k, n in zip(monomial, lead, strict=True))


@pytest.mark.usefixtures("singular_path")
class TestApart:
    def test_the_thesis_example_on_which_naive_partial_fractions_loop(self):
        assert canonica_cas.apart(1 / (x * (x + y))) == [1 / (x * (x + y))]

    def test_the_thesis_relation_between_leinartas_functions_is_removed(self):
        assert canonica_cas.apart("1/(x+y) + y/(x*(x+y)) - 1/x") == []
        # The division meets all three of those functions here.
        terms = canonica_cas.apart((x * y + x + y**2) / (x * y * (x + y)))
        points = [{x: 2 + k, y: 3 + k * k} for k in range(len(terms))]
        assert sympy.Matrix([[term.subs(at) for term in terms] for at in points]).det() != 0

    def test_factors_without_a_common_zero(self):
        assert set(canonica_cas.apart(1 / (x * (1 - x * y)))) == {1 / x, -y / (x * y - 1)}

    def test_dependent_factors(self):
        terms = canonica_cas.apart(1 / (x * y * (x + y)))
        assert sympy.cancel(sum(terms) - 1 / (x * y * (x + y))) == 0
        assert [len(sympy.factor_list(sympy.denom(term))[1]) for term in terms] == [2, 2]

    def test_one_variable_gives_the_usual_partial_fractions(self):
        function = (x**5 + m) / ((x - 1) ** 2 * (x + m))
        terms = canonica_cas.apart(function, [x])
        assert sympy.cancel(sum(terms) - function) == 0
        assert len(terms) == 6

    @pytest.mark.parametrize(
        "function",
        [
            1 / ((x - I) * (x + I) * y * (x + sqrt(2) * y - I)),
            z / (x * y * z * (x + y + z) * (1 + x * y)),
            1 / (x * y * (eps * x + y) * (1 - eps)),
        ],
    )
    def test_roots_three_variables_and_eps(self, function):
        terms = canonica_cas.apart(function)
        at = {x: 3, y: 5, z: 7, eps: 11}
        assert sympy.simplify((sum(terms) - function).subs(at)) == 0
        variables = sorted(function.free_symbols - {eps}, key=str)
        for term in terms:
            below = [p.base for p in term.atoms(sympy.Pow) if p.exp < 0 and p.has(*variables)]
            assert len(below) <= len(variables)

    def test_the_users_symbols_come_back(self):
        s = sympy.Symbol("s", positive=True)
        assert set(canonica_cas.apart(1 / (s * (s + 1)))) == {1 / s, -1 / (s + 1)}

    def test_the_command(self):
        done = cli("apart", "1/(x*(x+m))", "-x", "x")
        assert done.stdout == "1/(m*x) +\n-1/(m*(x + m))\n"
        assert cli("apart", "-", input="x - x").stdout == "0\n"


@pytest.mark.parametrize("function", [sympy.sin(x), 0.5 / x, "1/(x-x)", "1/(x", None])
def test_what_is_no_rational_function_is_refused(function):
    with pytest.raises(InputError):
        canonica_cas.apart(function)


def test_without_singular_the_error_says_how_to_install_it():
    done = cli("apart", "1/(x*(x+1))", "--singular", "none")
    assert done.returncode == 1
    assert "install" in done.stderr.lower()
    assert "Leinartas" in done.stderr


def test_a_common_zero_that_only_a_root_rules_out(engines):
    ring = Ring.of(["x", "y"], field=NumberField((-1,)))
    apart, meeting = factors_of(ring, "x-I*y", "x*y^2-I*y^3+1"), factors_of(ring, "x-I", "y+I*x")
    assert list(Ideals(engines.singular).certificates([apart, meeting])) == [apart]


def test_requests_are_batched_and_cached(engines):
    asked = []
    ideals = Ideals(lambda purpose: asked.append(purpose) or engines.singular(purpose))
    sets = list(combinations(factors_of(RING, "x", "x+1", "y", "x*y+1"), 2))
    assert len(ideals.certificates(sets)) == len(ideals.certificates(sets)) == 3
    assert len(asked) == 1


@pytest.mark.parametrize("lines", [[], ["1,1,1"], ["1"], ["?"], ["1,0,0:1", "0,1,0:1"]])
def test_a_wrong_answer_of_singular_is_noticed(lines):
    class Session:
        def ask(self, template, **values):
            return lines

    ideals = Ideals(lambda purpose: Session())
    with pytest.raises(EngineError):
        ideals.certificates([factors_of(RING, "x", "x+1")])
    with pytest.raises(EngineError):
        ideals.annihilator(factors_of(RING, "x", "y", "x+y"))
