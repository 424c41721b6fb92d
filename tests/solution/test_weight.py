"""The report on uniform weight, and with it the weight of the bases that ``uniform`` chooses."""

import pytest
import sympy
from support.common import EXAMPLES, corpus_cases, corpus_input, system_of

from canonica_cas import solve, transform

QUICK = {"singular": "none", "algebra": "flint"}
UNIFORM = "uniform in these orders: eps^k of g has weight k"
BOX = (EXAMPLES / "box.conditions").read_text().splitlines()[1:]


def report(solution):
    lines = (line.split(maxsplit=1) for line in solution.summary().splitlines()[1:])
    return solution.has_uniform_weight, dict(lines).get("weight")


def test_the_box_is_uniform_only_with_the_flag():
    default, uniform = (transform(EXAMPLES / "box.m", uniform=u, **QUICK) for u in (False, True))
    assert report(solve(uniform, 4, conditions=BOX, side="+i0")) == (True, UNIFORM)
    assert report(solve(default, 1, conditions=BOX, side="+i0")) == (
        False,
        "not uniform: the order eps^-2 of g[1] has weight 0, but the order eps^-1 of g[1] has "
        "weight 0",
    )
    assert report(solve(uniform, 2)) == (None, None)


def test_the_bubble_is_uniform():
    result = transform(EXAMPLES / "bubble.m", uniform=True, **QUICK)
    conditions = ["f[1] = eps Exp[eps EulerGamma] Gamma[eps - 1]", "regular at 1 - y"]
    solution = solve(result, 4, conditions=conditions)
    assert report(solution) == (True, UNIFORM)
    assert solution.canonical[0][2] == -(sympy.pi**2) / 12


@pytest.mark.parametrize("case", corpus_cases(lambda case: case["name"] == "double_box"))
def test_the_double_box_is_uniform_through_weight_four(case):
    bubble = "(Gamma[eps] Gamma[1 - eps]^2/Gamma[2 - 2 eps])"
    sunrise = "Gamma[2 eps - 1] Gamma[1 - eps]^3/Gamma[3 - 3 eps]"
    triangle = f"{bubble} Gamma[2 eps] Gamma[1 - 2 eps]^2/Gamma[2 - 3 eps]"
    values = enumerate([f"{bubble}^2", sunrise, sunrise, triangle], 1)
    conditions = [f"f[{i}] = Exp[2 eps EulerGamma] {value} at x=1" for i, value in values]
    conditions += ["regular at 1 + x", "real at x=1"]
    result = transform(corpus_input(case)[0], uniform=True, **QUICK)
    solution = solve(result, 4, conditions=conditions, side="+i0")
    assert report(solution) == (True, UNIFORM)
    assert [*solution.canonical[7]] == [0, 1, 2, 3, 4]
    assert solution.canonical[7][0] == 4


@pytest.mark.parametrize(
    ("value", "verdict", "words"),
    [
        ("Log[2] + eps Catalan + eps^2 PolyLog[3, 1/3]", True, "has weight k + 1"),
        ("eps + I Pi eps^2 + Zeta[3] eps^4", True, "has weight k - 1"),
        ("1/(Pi + Log[2]) + eps", True, "has weight k - 1"),
        ("1 + eps^2 (Zeta[2] + 1)", False, "eps^2 of g[1] has terms of the weights 0 and 2"),
        ("1 + eps^2 Pi", False, "but the order eps^2 of g[1] has weight 1"),
        ("1 + E eps", None, "eps^1 of g[1] holds a constant"),
        ("1/(1 + Pi)", None, "no known weight"),
        ("0", None, "these orders vanish"),
    ],
)
def test_the_weights_of_constants(value, verdict, words):
    result = transform(system_of("{{eps/x}}"), **QUICK)
    found, text = report(solve(result, 4, conditions=f"g[1] = {value} at x=1"))
    assert found is verdict
    assert words in text


def test_a_free_constant_leaves_the_weight_open():
    result = transform(EXAMPLES / "box.m", uniform=True, **QUICK)
    assert report(solve(result, 2, conditions=BOX[:2]))[0] is None


def test_a_one_form_that_is_no_dlog_has_no_weight():
    text = "{{0, 0}, {eps/Sqrt[x (x - 1) (x - 3)], 0}}"
    solution = solve(transform(system_of(text), roots=True, **QUICK), 1, conditions="g[1] = 1")
    assert report(solution) == (None, "not defined, since a one-form is no dlog")
