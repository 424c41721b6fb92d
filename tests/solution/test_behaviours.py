"""Conditions beyond values at finite points: closed forms, behaviours, infinity and reality."""

import mpmath
import pytest
import sympy
from mpmath import gamma, hyp2f1, mpf
from support.common import CORPUS, corpus_cases
from support.solving import (
    BUBBLE,
    DIGITS,
    assert_close,
    canonical_folder,
    example,
    laurent,
    lauricella,
)

from canonica_cas import InputError, solve, transform

x, eps = sympy.symbols("x eps")
SUNRISE = "Gamma[1 + eps]^2 Gamma[1 - eps]^3/Gamma[3 - 3 eps]"


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workdps(DIGITS):
        yield


@pytest.mark.parametrize("last", ["real at x=1", "regular at 1 + x from both sides"])
@pytest.mark.parametrize("case", corpus_cases(lambda case: case["name"] == "double_box"))
def test_the_double_box_follows_from_four_gamma_functions(case, last):
    bubble = "(Gamma[eps] Gamma[1 - eps]^2/Gamma[2 - 2 eps])"
    sunrise = "Gamma[2 eps - 1] Gamma[1 - eps]^3/Gamma[3 - 3 eps]"
    values = [
        f"x^(-2 eps) {bubble}^2",
        sunrise,
        f"x^(1 - 2 eps) {sunrise}",
        f"x^(-2 eps) {bubble} Gamma[2 eps] Gamma[1 - 2 eps]^2/Gamma[2 - 3 eps]",
    ]
    conditions = [f"f[{i}] = Exp[2 eps EulerGamma] {v}" for i, v in enumerate(values, 1)]
    result = transform(CORPUS / case["file"], variables="x", algebra="flint")
    options = {"original": True, "side": "+i0"}
    assert solve(result, -2, conditions=[*conditions, "regular at 1 + x"], **options).free_constants
    solution = solve(result, -1, conditions=[*conditions, "regular at 1 + x", last], **options)
    # Smirnov's result, hep-ph/9905323, in which x is t/s and the scale is s.
    ln, z, pi = -mpmath.log(3), mpf(1) / 3, mpmath.pi
    dilogarithm = mpmath.polylog(2, -z)
    in_s = [4, -5 * ln, 2 * ln**2 - 5 * pi**2 / 2]
    in_s.append(
        2 * ln**3 / 3
        + 11 * pi**2 * ln / 2
        - 65 * mpmath.zeta(3) / 3
        + 4 * (mpmath.polylog(3, -z) - ln * dilogarithm)
        - 2 * (ln**2 + pi**2) * mpmath.log(1 + z)
    )
    expected = laurent(lambda e: mpmath.polyval(in_s[::-1], e) / e**4 / 3 ** (2 + 2 * e), -4, -1)
    assert_close(solution.evaluate("x=3")[7], expected, 28)
    assert sympy.simplify(solution.masters[7][-4]) == 4 / x**2


def test_a_closed_form_fixes_what_it_implies(tmp_path):
    folder = canonical_folder(
        tmp_path, "x", {"x": [[-2, 0], [0, 0]], "1 + x": [[0, 1], [0, 0]]}, "{{x, 0}, {0, 1}}"
    )
    solution = solve(folder, 3, conditions="f[1] = (3 x)^(1 - 2 eps) Gamma[1 + eps]")
    first, second = solution.evaluate("x=2")
    assert_close(first, laurent(lambda e: 6 ** (1 - 2 * e) * gamma(1 + e), 0, 3), 30)
    assert all(value.is_zero() for value in second.values())


@pytest.mark.parametrize(("side", "sign"), [("+i0", 1), ("-i0", -1)])
def test_the_side_gives_a_negative_base_its_phase(side, sign):
    conditions = ["f[1] = (-s)^-eps", "f[2] = (-t)^-eps", "regular at s + t"]
    solution = solve(example("one_loop_box"), 1, original=True, conditions=conditions, side=side)
    expected = laurent(lambda e: mpmath.mpc(-2, -sign * mpf("1e-50")) ** -e, 0, 1)
    assert_close(solution.evaluate("s=2,t=3", masters=[1], digits=10)[0], expected, 10)
    with pytest.raises(InputError, match="-s is negative here: choose a side"):
        solve(example("one_loop_box"), 1, conditions=conditions[0])


@pytest.mark.parametrize(
    "condition",
    [
        "f[1] = x^eps",
        "f[1] = x^(1 - 2 eps)",
        "f[1] = x^(-2 eps) (1 + eps^2 Log[1 + x])",
        "f[1] ~ x^(-3 eps) at x=0",
        "f[1] ~ x^(2 - 2 eps) at x=0",
    ],
)
def test_a_condition_that_fails_by_itself_says_so(condition, tmp_path):
    folder = canonical_folder(tmp_path, "x", {"x": [[-2]]})
    with pytest.raises(InputError, match=r"cannot hold: no solution of the equation gives f\[1\]"):
        solve(folder, 2, conditions=["regular at 1 - x", condition])


def test_a_value_at_a_pole_may_fail_by_itself(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 + x": [[1]]}, "{{1/x}}")
    with pytest.raises(InputError, match=r"'f\[1\] = 1 at x=0' cannot hold"):
        solve(folder, 1, conditions="f[1] = 1 at x=0")


@pytest.mark.parametrize(
    ("condition", "side"),
    [
        ("f[1] ~ 1 at x=0", None),
        ("f[1] ~ (-x)^(1 - 2 eps) C at x=-Infinity", "+i0"),
        ("f[1] ~ (-x)^(1 - 2 eps) C at x=Infinity", "-i0"),
    ],
)
def test_a_leading_behaviour_fixes_the_sunrise(condition, side):
    constant = "Gamma[2 - eps] Gamma[1 - eps]/(Gamma[eps] Gamma[3 - 3 eps])"
    conditions = [condition.replace("C", constant), "regular at x"]
    solution = solve(
        example("sunrise_one_mass"), 3, original=True, conditions=conditions, side=side
    )
    expected = laurent(lambda e: hyp2f1(2 * e - 1, e, 2 - e, mpf(1) / 2), 0, 3)
    assert_close(solution.evaluate("x=1/2")[0], expected, 30)


def test_a_behaviour_may_have_several_regions(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 - x": [[1, 0], [0, -1]]}, "{{1, 1}, {0, 1}}")
    solution = solve(folder, 2, conditions="f[1] ~ 2 (1 - x)^eps + 5 (2 - 2 x)^-eps at x=1")
    assert_close(solution.evaluate("x=1/2", canonical=True)[1], {0: 5}, 30)


@pytest.mark.parametrize(
    ("place", "side", "phase"), [("Infinity", "+i0", 1), ("-Infinity", None, 0)]
)
def test_a_value_may_stand_at_infinity(place, side, phase, tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 - x": [[1]]})
    solution = solve(folder, 3, conditions=f"g[1] = 1 at x={place}", side=side)
    expected = laurent(lambda e: mpmath.expjpi(phase * e) * 2**-e, 0, 3)
    assert_close(solution.evaluate("x=1/2")[0], expected, 30)


def test_regularity_at_infinity_gives_a_limit_there(tmp_path):
    folder, options = lauricella(tmp_path, "x,y"), {"side": "+i0", "base": "x=0-,y=1/2"}
    conditions = ["regular at x=-Infinity"]
    free = solve(folder, 2, conditions=conditions, **options).free_constants
    conditions += [f"g[{j}] = {j}" for j, k in free if k == 0]
    solution = solve(folder, 2, conditions=conditions, **options)
    far, limit = (
        solution.evaluate({"x": x, "y": "1/3"}, digits=8) for x in (-(10**9), "-Infinity")
    )
    assert 0 < len(free) < 12
    assert all(abs(a[k] - b[k]) < 1e-6 for a, b in zip(far, limit, strict=True) for k in a)


def test_reality_relates_a_constant_to_its_conjugate(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 - x": [[0, 0], [1, 0]]}, "{{1, 0}, {0, 1}}")
    conditions = ["g[1] = 1", "g[2] real at x=0", "g[2] real at x=2"]
    with pytest.raises(InputError, match=r"the others do not allow 'g\[2\] real at x=2'"):
        solve(folder, 1, conditions=conditions, side="+i0")
    solution = solve(folder, 1, conditions=["real at x=0", "real at x=2"], side="+i0")
    assert solution.canonical[0] == {}
    assert solution.free_constants == [(2, 0), (2, 1)]


def test_a_value_may_come_from_sympy():
    tadpole = -eps * sympy.exp(eps * sympy.EulerGamma) * sympy.gamma(eps - 1)
    expected = solve(example("bubble"), 2, conditions=BUBBLE[0]).canonical[0]
    equation = sympy.Eq(sympy.IndexedBase("f")[1], tadpole)
    for conditions in {"f[1]": tadpole}, {"f[1] at y=2": tadpole}, equation, f"f[1] = {tadpole}":
        assert (
            solve(example("bubble"), 2, conditions=conditions, side="+i0").canonical[0] == expected
        )
