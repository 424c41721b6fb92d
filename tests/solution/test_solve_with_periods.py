"""``solve`` on results with periods: iterated integrals, and numbers against quadrature."""

import json

import mpmath
import pytest
import sympy
from support.common import SAMPLES, cli
from support.families import euler_integrals, hypergeometric, system_of

from canonica_cas import InputError, Result, solve, transform

SUNRISE = SAMPLES / "result_with_periods"
HALF = "eps - 1/2"


def assert_first_order_is_the_integral(result, start, end, **options):
    """Between close points ``U_1`` is the form at the middle, with the functions there."""
    solution = solve(result, 1, **options)
    orders, first, last = solution._evolution([start, end], 15)
    ends = [{name: complex(value) for name, value in at.items()} for at in (first, last)]
    middle = {sympy.Symbol(name): (ends[0][name] + ends[1][name]) / 2 for name in ends[0]}
    steps = [ends[1][str(x)] - ends[0][str(x)] for x in result.variables]
    forms = (a.subs(result.regulator, 1).xreplace(middle) for a in result.canonical)
    form = sum((a * step for a, step in zip(forms, steps, strict=True)), result.canonical[0] * 0)
    expected = [complex(entry) for entry in form]
    assert list(map(complex, orders[1].entries())) == pytest.approx(expected, rel=1e-6, abs=1e-14)
    return ends[0]


def test_the_iterated_integrals_come_with_their_periods(tmp_path):
    solution = solve(SUNRISE, 2)
    solution.write(tmp_path)
    written = (tmp_path / "solution.m").read_text()
    assert "With t = x/9, psi = t^(0) (1 + O(t))" in written
    assert "D[psi, x] = dpsi." in written
    assert "II[omega[1], omega[2]]" in written
    assert solution.masters[1][0].has(sympy.Symbol("psi"))


def test_the_sunrise_in_numbers():
    at = assert_first_order_is_the_integral(Result.load(SUNRISE), "x=1/10", "x=10001/100000")
    counts = (
        sum(mpmath.binomial(n, k) ** 2 * mpmath.binomial(2 * k, k) for k in range(n + 1))
        for n in range(20)
    )
    assert at["psi"] == pytest.approx(
        float(sum(c / 90**n for n, c in enumerate(counts))), rel=1e-13
    )


def test_a_k3_surface_in_numbers():
    upper, lower = ["1/2 + eps", "1/2 + 2*eps", "1/2 - eps"], ["1 + 3*eps", "1 - 2*eps"]
    result = transform(system_of(hypergeometric(upper, lower)), periods=True, algebra="flint")
    at = assert_first_order_is_the_integral(result, "x=1/5", "x=20001/100000")
    assert at["psi"] ** 2 == pytest.approx(complex(mpmath.hyp3f2(0.5, 0.5, 0.5, 1, 1, 0.2)))


def test_a_third_kind_in_two_variables():
    system = euler_integrals(["x", "y"], {"0": HALF, "1": HALF, "x": HALF, "y": "eps"})
    result = transform(system, periods=True, algebra="flint")
    at = assert_first_order_is_the_integral(result, "x=1/5,y=3", "x=20001/100000,y=300001/100000")
    assert at["psi"] == pytest.approx(complex(2 * mpmath.ellipk(0.2) / mpmath.pi))


def test_the_command_writes_the_periods_at_both_ends(tmp_path):
    path = "--from", "x=1/2", "--to", "x=2", "--side", "+i0"
    assert (
        cli("solve", SUNRISE, "--order", 1, *path, "--digits", 10, "-o", tmp_path).returncode == 0
    )
    start, end = json.loads((tmp_path / "evolution.json").read_text())["sheet"]
    assert start["psi"][1] == "0" != end["psi"][1]


def test_values_are_left_to_evolve():
    with pytest.raises(InputError, match="evolve"):
        solve(SUNRISE, 1, conditions=["f[1] = 1 at x=0"])
    with pytest.raises(InputError, match="evolve"):
        solve(SUNRISE, 1).evaluate("x=1/2")
