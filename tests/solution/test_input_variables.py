"""Points, sides, conditions and plots in the input's variables, and ends on a singularity."""

import cmath
import json
from functools import cache

import mpmath
import pytest
import sympy
from mpmath import euler, exp, gamma, hyp2f1, log, mpc, mpf, sqrt
from support.common import cli, system_of
from support.solving import (
    DIGITS,
    TADPOLE,
    assert_close,
    bubble_at,
    canonical_folder,
    example,
    laurent,
    number,
)

from canonica_cas import InputError, solve, transform

REGULAR = [TADPOLE, "f[2] regular at x=0"]
TINY = mpf("1e-50")
CHANGES = {
    "found": {"rationalize": True},
    "Landau's": {"substitute": "x = -(1 - y)^2/y"},
    "of degree 4": {"substitute": "x = -(1 - z^2)^2/z^2"},
    "with roots instead": {"roots": True},
}


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workdps(DIGITS):
        yield


@cache
def bubble(change, side="+i0", conditions=tuple(REGULAR), base=None):
    result = example("bubble_in_s", **CHANGES[change])
    return solve(result, 2, original=True, conditions=conditions, side=side, base=base)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("x", "side", "s"),
    [("5", "+i0", mpc(5, TINY)), ("5", "-i0", mpc(5, -TINY)), ("5 - I", "+i0", mpc(5, -1))],
)
def test_the_side_and_the_sheet_are_those_of_the_input(change, x, side, s):
    found = bubble(change, side).evaluate({"x": x}, digits=20)
    assert_close(found[1], laurent(bubble_at(s), 0, 2), 20)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("x", [0, 4])
def test_a_finite_limit_is_taken(change, x):
    found = bubble(change).evaluate({"x": x}, digits=20)
    at_threshold = lambda e: exp(e * euler) * gamma(1 + e) / (1 - e * x / 2)  # noqa: E731
    assert_close(found[1], laurent(at_threshold, 0, 2), 20)


def test_a_point_may_be_very_close_to_threshold():
    found = bubble("found").evaluate("x = 4 + 10^-12", digits=10)
    assert_close(found[1], laurent(bubble_at(mpc(4 + mpf("1e-12"), TINY)), 0, 2), 10)


def test_a_side_is_needed_only_where_it_matters():
    solution = bubble("found", None)
    assert_close(solution.evaluate("x=2", digits=12)[1], laurent(bubble_at(2), 0, 2), 12)
    with pytest.raises(InputError, match=r"meets the letter .*x: choose a side"):
        solution.evaluate("x=5", digits=5)


def test_the_command_prints_its_numbers_and_records_the_sheet(tmp_path):
    example("bubble_in_s", rationalize=True).write(tmp_path)
    flags = ["--order", 1, "--side", "+i0", "--digits", 12, "-o", tmp_path, "--to", "x=5"]
    done = cli("solve", tmp_path, *flags, "--original", "-c", REGULAR[0], "-c", REGULAR[1])
    assert "f[2]  eps^1   1.56959105904 + 1.40496294621*I" in done.stdout
    assert json.loads((tmp_path / "values.json").read_text())["sheet"] == {
        "u": ["2.23606797750", "0"]
    }
    done = cli("solve", tmp_path, *flags, "--from", "x=-1")
    assert "U[2,2]  eps^1  1.60943791243 + 3.14159265359*I" in done.stdout
    sheets = json.loads((tmp_path / "evolution.json").read_text())["sheet"]
    assert [at["u"][0] for at in sheets] == ["0.447213595500", "2.23606797750"]


def test_a_side_for_a_point_in_the_new_variable_is_its_own_and_says_so():
    with pytest.warns(UserWarning, match="refers to u, not to x"):
        found = bubble("found").evaluate("u=Sqrt[5]", digits=12)
    assert_close(found[1], laurent(bubble_at(mpc(5, -TINY)), 0, 2), 12)


def test_a_path_around_threshold_changes_the_sheet():
    solution, loop = bubble("Landau's"), ["x=2", "x=4+I", "x=6", "x=4-I"]
    first, second = (solution.evaluate("x=2", via=via, digits=8)[1][1] for via in ([], loop))
    assert abs(number(second) - number(first) - 2 * mpmath.pi) < 1e-8


def test_an_evolution_may_start_at_a_branch_point_of_the_change():
    solution = solve(example("bubble_in_s", rationalize=True), 2)
    pairs = zip(
        *(solution.evolution(*p) for p in (["x=0", "x=-4/3"], ["u=0", "u=1/2"])), strict=True
    )
    assert all(a.overlaps(b) for a, b in pairs)


@pytest.mark.parametrize(
    ("change", "condition"),
    [
        ("Landau's", "f[2] ~ Exp[eps EulerGamma] Gamma[1 + eps] at x=0"),
        (
            "found",
            "f[2] ~ (-x)^-eps Exp[eps EulerGamma] Gamma[1 + eps] Gamma[1 - eps]^2/Gamma[2 - 2 eps]"
            " at x=-Infinity",
        ),
    ],
)
def test_a_condition_stands_on_the_sheet_of_the_input(change, condition):
    found = bubble(change, conditions=(TADPOLE, condition)).evaluate("x=-2", digits=15)
    assert_close(found[1], laurent(bubble_at(-2), 0, 2), 15)


@pytest.mark.parametrize("change", ["found", "Landau's"])
def test_the_value_at_threshold_follows_from_the_tadpole(change):
    value = "f[2] = Exp[eps EulerGamma] Gamma[1 + eps]/(1 - {} eps) at x=4"
    assert bubble(change, conditions=(TADPOLE, value.format(2))).free_constants
    with pytest.raises(InputError, match=r"contradict each other at eps\^1"):
        bubble(change, conditions=(TADPOLE, value.format(3)))


@pytest.mark.parametrize("side", ["+i0", "-i0"])
@pytest.mark.parametrize("x", ["2", "16/3"])
def test_a_value_comes_back_from_its_own_side(x, side):
    solution = bubble("found", side, (TADPOLE, f"f[2] = 1 + 3 eps at x={x}"))
    assert_close(solution.evaluate({"x": x}, digits=10)[1], {0: 1, 1: 3}, 10)


def test_the_base_may_be_named_in_the_input():
    solution = bubble("Landau's", base="x=-4/3")
    assert "y=1/3" in solution.summary() or "y=3" in solution.summary()
    assert_close(solution.evaluate("x=3", digits=12)[1], laurent(bubble_at(3), 0, 2), 12)


def test_a_plot_against_the_input_has_the_threshold():
    [axes] = bubble("found").plot("x=0", "x=8", masters=[2], samples=5).axes
    expected = [laurent(bubble_at(mpc(x, TINY)), 0, 1)[1] for x in (0, 2, 4, 6, 8)]
    assert (axes.get_xlabel(), list(axes.lines[1].get_xdata())) == ("x", [0, 2, 4, 6, 8])
    for line, part in zip(axes.lines[1:3], (mpmath.re, mpmath.im), strict=True):
        assert list(line.get_ydata()) == pytest.approx([float(part(y)) for y in expected], abs=1e-6)


@pytest.mark.parametrize(
    ("a", "b", "side", "turns"), [(1, -6, "b+i0", 1), (-3, 1, "a+i0", 2), (1, 5, "b-i0", 1)]
)
def test_a_change_may_couple_the_variables(a, b, side, turns):
    """``f = (z - w)^(2 eps) (z w)^eps`` with ``a = z + w`` and ``b = z w``."""
    system = system_of("{{{2 eps a/(a^2 - 4 b)}}, {{eps/b - 4 eps/(a^2 - 4 b)}}}", variables="a,b")
    result = transform(system, substitute=["a = z + w", "b = z w"], algebra="flint")
    solution = solve(result, 2, conditions="f[1] = 1 at a=3,b=1", side=side, base="z=3,w=1")
    found = solution.evaluate({"a": a, "b": b}, via=["a=3,b=1"], digits=10)[0]
    expected = mpc(log(abs((a * a - 4 * b) * b / mpf(5))), mpmath.pi * turns)
    assert abs(number(found[1]) - expected) < 1e-9


def test_a_kept_variable_and_a_parameter_go_along():
    system = system_of("{{{(1/2 + eps)/(s - m t)}}, {{-m (1/2 + eps)/(s - m t)}}}", variables="s,t")
    result = transform(system, substitute="s = m t + u^2", algebra="flint")
    solution = solve(result, 2, original=True, conditions="f[1] = 1 at u=1,t=0", side="s-i0")
    expected = laurent(lambda e: mpc(-5, -TINY) ** (e + 0.5), 0, 2)
    assert_close(solution.evaluate("s=1,t=2,m=3", digits=12)[0], expected, 12)


def test_only_the_masters_with_a_limit_have_one(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 - x": [[1, 0], [0, 1]]}, "{{1 - x, 0}, {0, 1}}")
    solution = solve(folder, 2, conditions=["g[1] = 1", "g[2] = 1"], side="+i0")
    with pytest.raises(InputError, match=r"lies on the letter 1 - x, where f\[2\] has no finite"):
        solution.evaluate("x=1")
    assert all(x.contains(0) for x in solution.evaluate("x=1", masters=[1])[0].values())


def test_the_sunrise_has_its_limits():
    solution = solve(example("sunrise_one_mass"), 2, original=True, conditions="f[1] = 1")
    for x in 0, 1:
        expected = laurent(lambda e, x=x: hyp2f1(2 * e - 1, e, 2 - e, x), 0, 2)
        assert_close(solution.evaluate({"x": x}, masters=[1])[0], expected, 30)


def test_a_limit_at_infinity(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 + x": [[1]], "1 + 2 x": [[-1]]})
    found = solve(folder, 2, conditions="g[1] = 1").evaluate({"x": sympy.oo})
    assert_close(found[0], laurent(lambda e: 2**-e, 0, 2), 30)


def test_a_limit_that_depends_on_the_direction_is_none(tmp_path):
    folder = canonical_folder(tmp_path, "x,y", {"1 - x": [[1]], "1 - y": [[-1]]})
    with pytest.raises(InputError, match="no finite limit"):
        solve(folder, 1, conditions="g[1] = 1").evaluate("x=1,y=1")


@pytest.mark.parametrize(
    ("given", "value"),
    [
        ("Sqrt[5.3]", lambda: sqrt(mpf(53) / 10)),
        ("Sqrt[1-4/5]", lambda: sqrt(mpf(1) / 5)),
        ("(1 - 4/5)^(3/2)", lambda: sqrt(mpf(1) / 125)),
        ("Sqrt[Sqrt[1/4] - 1]", lambda: sqrt(mpf(-1) / 2)),
        ("Exp[I Pi/3]", lambda: mpmath.expjpi(mpf(1) / 3)),
        ("2 E^(-5 I Pi/12)", lambda: 2 * mpmath.expjpi(mpf(-5) / 12)),
        ("(-1)^(2/3) + Sin[Pi/4]", lambda: mpmath.expjpi(mpf(2) / 3) + sqrt(0.5)),
        (sympy.exp(sympy.I * sympy.pi / 4), lambda: mpmath.expjpi(0.25)),
    ],
)
def test_a_coordinate_may_be_written_in_many_ways(given, value, tmp_path):
    solution = solve(canonical_folder(tmp_path, "x", {"x": [[1]]}), 1)
    assert abs(number(solution.evolution("x=1", {"x": given})[1][0, 0]) - log(value())) < 1e-30


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ("x=Exp[I Pi/7]", "multiple of Pi/12"),
        ("x=Infinity", "must be a number"),
        ("x=1,u=2", "u is not among"),
        ("x=4", "is infinite"),
    ],
)
def test_a_bad_end_of_an_evolution_is_refused(point, message):
    with pytest.raises(InputError, match=message):
        bubble("found").evolution("x=-1", point, digits=5)


def test_a_point_opposite_to_the_side_is_warned_of_and_reached_from_the_conditions():
    system = system_of("{{(1 + 2 eps) x/(x^2 - 1), 0}, {eps/(1 - x^2), 0}}", variables=["x"])
    conditions = ["f[1] = 1 at x=0", "f[2] = 0 at x=0"]
    result, point = transform(system, rationalize=True), "x=1/2+I/100"
    solution = solve(result, 1, original=True, conditions=conditions, side="-i0")
    with pytest.warns(UserWarning, match="not on the given side"):
        solution.evaluate(point, digits=8)
    _, found = solution.evaluate(point, digits=12, via=["x=0"])
    assert abs(complex(found[1]) - cmath.asin(0.5 + 0.01j)) < 1e-10
