"""Changes of variables, the user's and the proposed ones, and letters that split."""

import pytest
import sympy
from support.common import EXAMPLES, cli, record_in, system_of
from sympy.parsing.mathematica import parse_mathematica

from canonica_cas import ImpossibleError, InputError, transform

eps = sympy.Symbol("eps")


def with_roots(variables, *radicands, order=2):
    """A tadpole, and above it one master per radicand ``R`` that behaves like ``R^(1/order)``."""
    symbols = sympy.symbols(variables, seq=True)
    powers = [sympy.sympify(r) ** (sympy.Rational(1, order) + eps) for r in radicands]
    matrices = [
        sympy.diag(0, *(sympy.cancel(sympy.powsimp(p.diff(x) / p)) for p in powers))
        for x in symbols
    ]
    return matrices, {"variables": symbols}


def obeys_the_chain_rule(matrices, variables, result):
    """``a T - dT = T a'`` at a rational point, by SymPy alone."""
    rules, t = result.substitutions, result.transformation
    symbols = sorted(
        t.free_symbols.union(
            *(v.free_symbols for v in rules.values()), *(m.free_symbols for m in matrices)
        ),
        key=str,
    )
    point = {s: sympy.Rational(17 + 5 * k * k, 7) for k, s in enumerate(symbols)}
    for u, canonical in zip(result.variables, result.canonical, strict=True):
        terms = (
            a.xreplace(rules) * rules.get(x, x).diff(u)
            for a, x in zip(matrices, variables, strict=True)
        )
        rest = sum(terms, sympy.zeros(*t.shape)) * t - t.diff(u) - t * canonical
        if not rest.xreplace(point).applyfunc(sympy.simplify).is_zero_matrix:
            return False
    return True


@pytest.mark.parametrize(
    ("variables", "radicands", "order"),
    [
        ("x", ["1 - 4*x"], 2),
        ("x", ["x*(x - 4)"], 2),
        ("x", ["3*x**2 + x + 5"], 2),
        ("x", ["x", "x + 4"], 2),
        ("x", ["x*(x + 1)", "x*(x - 3)"], 2),
        ("x", ["x**2 + 1", "1/(x**2 + 1)**3"], 2),
        ("x", ["x**2 + 1", "(x**2 + 1)/(x - 2)**2"], 2),
        ("x", ["x*(x - 4*m)"], 2),
        ("x", ["x/(x - 1)"], 3),
        ("x", ["x + 2"], 4),
        ("x", ["x*(x - 1)**2", "x**2*(x - 1)"], 3),
        ("x y", ["1 - x*y"], 2),
        ("x y", ["2*x**2 + 3*y**2 - 1"], 2),
        ("x y", ["x*(x - 4*y)"], 2),
        ("x y", ["x*(x + 4)", "y*(y + 4)"], 2),
        ("x y", ["1 - x", "1 - y", "1 - x - y"], 2),
        ("x y z", ["x**2 + y**2 + z**2 - 2*x*y - 2*x*z - 2*y*z"], 2),
    ],
)
def test_rationalize(variables, radicands, order):
    matrices, options = with_roots(variables, *radicands, order=order)
    with pytest.raises(ImpossibleError) as caught:
        transform(matrices, **options)
    proposal = caught.value.reason.witness["substitution"]
    assert transform(matrices, substitute=proposal, **options).size == len(radicands) + 1

    result = transform(matrices, rationalize=True, **options)
    assert obeys_the_chain_rule(matrices, options["variables"], result)

    # The inverse, put into the substitution, gives back the old variables.
    point = {s: sympy.Rational(23 + 9 * k, 5) for k, s in enumerate(sympy.symbols("x y z m"))}
    inverses = result._details["inverse_substitutions"]
    new = {sympy.Symbol(u): parse_mathematica(root).xreplace(point) for u, root in inverses.items()}
    for old, image in result.substitutions.items():
        assert abs(sympy.N(image.xreplace(new).xreplace(point) - point[old], 30)) < 1e-25


def test_conjugate_points_of_order_three_extend_the_field():
    system = system_of("{{eps/x + 2 I/(3 (1 + x^2))}}")
    assert transform(system, rationalize=True).size == 1
    block = system_of("{{0, 2/(3 (1 + x^2))}, {-2/(3 (1 + x^2)), 0}}")
    assert transform(block, rationalize=True, regulator=None)._details["field"] == "Q(I)"


@pytest.mark.parametrize("substitute", [(), "x=1+y"])
def test_a_change_is_found_after_a_letter_has_split(substitute):
    system = system_of("{{eps/(x^2 - 3), 0}, {0, 1/(2 x) + eps/x}}")
    result = transform(system, rationalize=True, substitute=substitute)
    assert result._details["field"] == "Q(Sqrt[3])"
    x = sympy.Symbol("x")
    a = sympy.diag(eps / (x**2 - 3), 1 / (2 * x) + eps / x)
    assert obeys_the_chain_rule([a], [x], result)


def test_the_roots_are_listed_with_infinity():
    with pytest.raises(ImpossibleError) as caught:
        transform(system_of("{{2/(4 x - 1) + eps/x}}"))
    assert caught.value.reason.witness["roots"] == [
        {"place": "1 - 4*x = 0", "order": 2},
        {"place": "x = Infinity", "order": 2},
    ]


def test_the_bubble_gets_the_smallest_alphabet():
    result = transform(EXAMPLES / "bubble_in_s.m", rationalize=True)
    assert len(result.letters) == 2
    assert all(sympy.degree(letter) == 1 for letter in result.letters)


def test_roots_on_a_curve_of_genus_one_remain():
    matrices, options = with_roots("x", "x", "x - 1", "x - 4")
    with pytest.raises(ImpossibleError) as caught:
        transform(matrices, rationalize=True, **options)
    assert "genus 1." in caught.value.details["advice"][-1]
    assert len(caught.value.reasons) == 3


def test_a_root_that_resists_is_named():
    matrices, options = with_roots("x y", "x**4 + y**4 + x*y + 1")
    with pytest.raises(ImpossibleError) as caught:
        transform(matrices, rationalize=True, **options)
    assert "Sqrt[1 + x*y + x^4 + y^4]" in caught.value.details["advice"][-1]


def test_substitute_on_the_command_line(tmp_path):
    run = cli(
        "transform", EXAMPLES / "bubble_in_s.m", "--substitute", "x=-(1-y)^2/y", "-o", tmp_path
    )
    record = record_in(tmp_path)
    assert run.returncode == 0
    assert (record["variables"], record["letters"]) == (["y"], ["y", "1 + y"])
    assert record["substitutions"] == {"x": "-(1 - y)^2/y"}


def test_substitute_two_variables_at_once():
    matrices, options = with_roots("x y z", "x**2 + y**2 + z**2 - 2*x*y - 2*x*z - 2*y*z")
    result = transform(matrices, substitute=["x = z u v, y = z (1-u) (1-v)"], **options)
    assert list(map(str, result.variables)) == ["u", "v", "z"]
    assert obeys_the_chain_rule(matrices, options["variables"], result)


def test_substitute_a_parameter_to_split_a_letter():
    system = system_of("{{0, 0}, {eps/(x^2 - c), 0}}", variables=["x"])
    assert set(map(str, transform(system, substitute="c=k^2").letters)) == {"k + x", "-k + x"}


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("x=3", "constant"),
        ("x=(u^2-1)/(u-1)-u", "constant"),
        ("x=u+v,y=(u+v)^2", "not invertible"),
        ("x=u,y=u^2", "not invertible"),
        ("x=y^2", "not invertible"),
        ("x=m^2", "m is a free parameter"),
        ("x=u*v", "more than the variables"),
        ("x=u*eps", "regulator"),
        ("w=u", "not a variable"),
        ("x=u,x=v", "twice"),
        ("x", "NAME=EXPRESSION"),
        ("x=(u", "never closed"),
        ("m=x", "cannot depend on the variable"),
        ("m=0", "pole"),
    ],
)
def test_a_bad_substitution_names_its_cause(rule, cause):
    system = system_of("{{{eps/(m x)}}, {{eps/y}}}", variables=["x", "y"])
    with pytest.raises(InputError, match=cause):
        transform(system, substitute=[rule])


@pytest.mark.parametrize("singular", [None, "none"])
@pytest.mark.parametrize(
    ("text", "variables", "field", "letters"),
    [
        ("{{0, 0}, {eps/(1 + x + x^2), 0}}", "x", "Q(I*Sqrt[3])", 2),
        ("{{eps/(x^2 - 5)}}", "x", "Q(Sqrt[5])", 2),
        ("{{0, 0}, {1/(x^4 + 1), 0}}", "x", "Q(I, Sqrt[2])", 4),
        ("{{{0,0},{b/(1+a^2 b^2),0}}, {{0,0},{a/(1+a^2 b^2),0}}}", "a,b", "Q(I)", 2),
        ("{{eps (1 + 2 x)/(1 + x + x^2)}}", "x", None, 1),
    ],
)
def test_the_field_grows_only_as_needed(singular, text, variables, field, letters):
    system = system_of(text, variables=variables)
    result = transform(system, singular=singular)
    assert (result._details.get("field"), len(result.letters)) == (field, letters)


def test_roots_of_numbers_in_the_input():
    result = transform(system_of("{{eps/(x - 12^(1/2)), 0}, {I/(x - 2 Sqrt[3])^2, eps/x}}"))
    x = sympy.Symbol("x")
    assert {sympy.solve(letter, x)[0] for letter in result.letters} == {0, sympy.sqrt(12)}
