"""``solve`` on results with square roots: symbols, conditions at the base, and numbers."""

import re
from functools import cache

import mpmath
import pytest
import sympy
from mpmath import mpf
from support.common import record_in, system_of
from support.solving import (
    DIGITS,
    TADPOLE,
    assert_close,
    bubble_at,
    example,
    laurent,
    number,
    run_form,
)

from canonica_cas import InputError, solve, transform

II, omega = sympy.Function("II"), sympy.Function("omega")
x = sympy.Symbol("x")
QUARTIC = "1 + x + x^4"


def bubble_row(s, square):
    """The coefficients of a tadpole and of its bubble, for a squared mass."""
    return f"(2 - 2 eps)/({s} (4*{square} - {s}))", f"-(1/{s} + (1 - 2 eps)/(4*{square} - {s}))/2"


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workdps(DIGITS):
        yield


@cache
def elliptic():
    """``f[2] = eps f[1] Int dx/r`` over ``r``, with a quartic under the root."""
    system = system_of(f"{{{{0, 0}}, {{eps/({QUARTIC}), -(1 + 4 x^3)/(2 ({QUARTIC}))}}}}")
    return transform(system, roots=True, algebra="flint")


@cache
def two_bubbles():
    """A tadpole, the bubbles in ``s`` and ``t`` over it, and their product."""
    (a, b), (c, d) = bubble_row("s", 1), bubble_row("t", 1)
    in_s = f"{{{{0,0,0,0}}, {{{a},{b},0,0}}, {{0,0,0,0}}, {{0,0,{a},{b}}}}}"
    in_t = f"{{{{0,0,0,0}}, {{0,0,0,0}}, {{{c},0,{d},0}}, {{0,{c},0,{d}}}}}"
    return transform(system_of(f"{{{in_s}, {in_t}}}", variables="s,t"), roots=True, algebra="flint")


def test_the_bubble_has_its_odd_letter():
    result = example("bubble_in_s", roots=True)
    solution = solve(result, 1, original=True, conditions=[TADPOLE, "f[2] regular at x"])
    root = sympy.sqrt(x * (x - 4))
    assert solution.functions == "iterated"
    assert sympy.simplify(solution.masters[1][1] - 2 + root / x * II((x + root) / (x - root))) == 0
    assert "need rational letters" in solve(result, 1, functions="goncharov").notes[0]


def test_a_one_form_has_a_name_and_a_value(tmp_path):
    solution = solve(elliptic(), 1, original=True, conditions=["f[1] = 1", "f[2] = 3"])
    assert solution.masters[1][1].has(II(omega(1)))
    solution.write(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["solution.inc", "solution.m"]
    for said in "r1 = Sqrt[", "omega[1] = ", "II[omega[1]]":
        assert said in (tmp_path / "solution.m").read_text()
    integral = mpmath.quad(lambda t: 1 / mpmath.sqrt(1 + t + t**4), [0, 1, 2])
    expected = {0: 3 / mpmath.sqrt(19), 1: integral / mpmath.sqrt(19)}
    assert_close(solution.evaluate("x=2")[1], expected, 30)


@pytest.mark.parametrize("result", [two_bubbles, elliptic])
def test_form_finds_the_equation_satisfied(result, form_path, tmp_path):
    result().write(tmp_path)
    solve(tmp_path, 2, form=form_path).write(tmp_path)
    texts = record_in(tmp_path)["letters"]
    letters = (re.sub(r"^\((.*)\)/\((.*)\)$", r"frac(\1,\2)", letter) for letter in texts)
    slopes = "".join(f"id slope*II({x},?a) = Dlog({n},1)*II(?a);" for n, x in enumerate(letters, 1))
    program = f"""#include canonical.inc
#include solution.inc
CFunctions omega, slope, entry;
Symbols i, j, l;
Local Left = slope*sum_(i,1,`MASTERS',entry(i)*g(i,2));
Local Right = sum_(i,1,`MASTERS',sum_(j,1,`MASTERS',sum_(l,1,`FORMS',
  entry(i)*A(l,i,j)*Dlog(l,1)*g(j,1))));
#call Solution
{slopes}
id slope*II(omega(l?),?a) = Dlog(`LETTERS'+l,1)*II(?a);
id slope = 0;
id II = 1;
#call Simplify
"""
    assert run_form(form_path, tmp_path, f"{program}Local F = Left - Right;") == "0"
    assert run_form(form_path, tmp_path, f"{program}Local F = Left;") != "0"


@pytest.mark.parametrize(
    ("base", "conditions"),
    [
        (None, ["regular at s", "regular at t"]),
        ("t=0-,s=0-", ["regular at s=0,t=0"]),
        (
            None,
            [f"f[{i}] = Exp[eps EulerGamma] Gamma[1 + eps] (1 - eps)^{i // 4}" for i in (2, 3, 4)],
        ),
    ],
)
def test_conditions_at_a_base_where_two_roots_branch(base, conditions):
    options = {"original": True, "base": base, "side": "s+i0,t-i0"}
    solution = solve(two_bubbles(), 2, conditions=[TADPOLE, *conditions], **options)

    def product(s, t):
        return lambda e: bubble_at(s)(e) * bubble_at(t)(e) * (1 - e) / bubble_at(0)(e)

    above = mpmath.mpc(5, "1e-50")
    for point, s, t in ("s=5,t=-1", above, -1), ("s=4,t=5", 4, above.conjugate()):
        assert_close(solution.evaluate(point, digits=12)[3], laurent(product(s, t), 0, 2), 12)


def test_a_root_may_hold_a_parameter():
    a, b = bubble_row("s", "M")
    result = transform(system_of(f"{{{{0, 0}}, {{{a}, {b}}}}}", variables="s"), roots=True)
    solution = solve(result, 2, original=True, conditions=[f"{TADPOLE} M", "f[2] regular at s"])
    assert_close(solution.evaluate("s=1,M=3")[1], laurent(bubble_at(mpf(1) / 3), 0, 2), 30)


def test_a_regular_base_has_the_principal_root():
    result, conditions = example("bubble_in_s", roots=True), ["g[1] = 0", "g[2] = 1"]
    solution = solve(result, 0, conditions=conditions, base="x=-1", side="+i0")
    [root] = (sympy.sqrt(square).subs(x, -1) for square in result.roots.values())
    expected = result.transformation[1, 1].subs({x: -1, "eps": 0})
    assert abs(number(solution.evaluate("x=-1")[1][0]) - expected.evalf(40)) < 1e-30 < root


def test_a_loop_around_a_branch_point_turns_the_root():
    solution = solve(example("bubble_in_s", roots=True), 1)
    loop = ["x=-1", "x=I", "x=1", "x=-I", "x=-1"]
    once = solution._evolution(loop, 10)
    assert once.end["r1"].overlaps(-once.start["r1"])
    assert all(u.contains(0) for u in solution.evolution(*loop, *loop[1:], digits=10)[1].entries())


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("f[2] = 1 at x=-1", "can only stand at the base: move the base"),
        ("regular at 4 - x", "can only stand at the base: move the base"),
        ("regular at x=Infinity", "can only stand at the base"),
        ("f[2] ~ 1", "not a leading behaviour"),
    ],
)
def test_a_condition_away_from_the_base_is_refused(condition, message):
    with pytest.raises(InputError, match=message):
        solve(example("bubble_in_s", roots=True), 1, conditions=condition)
