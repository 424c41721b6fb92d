"""Boundary conditions: values, regularity, and what contradicts itself."""

import mpmath
import pytest
import sympy
from mpmath import euler, exp, gamma, log, mpf, pi, polylog, sqrt, zeta
from support.solving import (
    BUBBLE,
    DIGITS,
    TADPOLE,
    assert_close,
    canonical_folder,
    example,
    ginsh,
    ginsh_series,
    laurent,
    lauricella,
)

from canonica_cas import InputError, solve


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workdps(DIGITS):
        yield


@pytest.fixture
def constant(tmp_path):
    """The first master is constant, and so shows a value as it was read."""
    return canonical_folder(tmp_path, "x", {"1 + x": [[0, 0], [1, 0]]})


VALUES = {
    "1/eps^2 - 2 Zeta[3] eps + Pi^2 Log[12/5] + 1.5eps^2": lambda e: (
        e**-2 - 2 * zeta(3) * e + pi**2 * log(mpf(12) / 5) + 1.5 * e**2
    ),
    "(4 Pi)^(eps - 2) Exp[I Pi eps] Zeta[4]/(1 - 2 eps)": lambda e: (
        (4 * pi) ** (e - 2) * exp(1j * pi * e) * zeta(4) / (1 - 2 * e)
    ),
    "Gamma[2 eps - 1] Gamma[eps - 3/2]/Gamma[5/2 - eps] E^(eps EulerGamma)": lambda e: (
        gamma(2 * e - 1) * gamma(e - 1.5) / gamma(2.5 - e) * exp(e * euler)
    ),
    "(-3)^eps Sqrt[2 Pi - Pi] Log[1 + Sqrt[2] + eps] + Log[-I] Catalan": lambda e: (
        (-3) ** e * sqrt(pi) * log(1 + sqrt(2) + e) + log(-1j) * mpmath.catalan
    ),
    "PolyLog[3,1/2] + PolyLog[4,1/2] eps - PolyLog[2,-1]/(PolyLog[2,1/3] + Pi + eps)": lambda e: (
        polylog(3, 0.5) + polylog(4, 0.5) * e - polylog(2, -1) / (polylog(2, mpf(1) / 3) + pi + e)
    ),
}


@pytest.mark.parametrize("text", VALUES)
def test_values_are_expanded_as_mpmath_expands_them(text, constant):
    solution = solve(constant, 3, conditions=[f"f[1] = {text}", "f[2] = 0"])
    expected = laurent(VALUES[text], -2, 3)
    found = solution.evaluate("x=1")[0]
    assert_close(found, expected, 30)
    in_sympy = {k: mpmath.mpmathify(v.evalf(40)) for k, v in solution.masters[0].items()}
    assert_close(in_sympy, expected, 30)
    solution.write(constant)
    assert_close(ginsh_series(constant, {"x": 1}, "f_1", found), expected, 30)


def test_a_value_may_name_the_dimension():
    solution = solve(example("one_loop_box"), 2, original=True, conditions="f[1] = d^2 at s=1,t=1")
    at_one = {
        k: v.replace(sympy.Function("G"), lambda *_: 0) for k, v in solution.masters[0].items()
    }
    assert at_one == {0: 16, 1: -16, 2: 4}


@pytest.mark.parametrize(
    ("remainder", "last"), [("O[eps]^2", 1), ("O[eps^2]", 1), ("O[eps]^0", -1)]
)
def test_a_remainder_ends_a_value(remainder, last, constant):
    with pytest.raises(InputError, match=rf"g\[1\] is needed through eps\^2, .* eps\^{last}$"):
        solve(constant, 2, conditions=f"g[1] = 1/eps + {remainder}")


def test_constants_stay_free_until_a_condition_fixes_them():
    def free(*conditions):
        return solve(example("bubble"), 1, conditions=conditions).free_constants

    assert free() == [(1, 0), (1, 1), (2, 0), (2, 1)]
    assert free(TADPOLE) == [(2, 0), (2, 1)]
    assert free("regular at y=1") == [(1, 0), (1, 1)]
    assert free(*BUBBLE) == []


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ((0, 1, 0, 0, 1), "9*zeta(5)/2 - pi**2*zeta(3)/3"),
        ((0, 0, 0, 0, 1, 1), "pi**6/1260 - zeta(3)**2/2"),
        ((0, -1, -1), "zeta(3)/8"),
        ((-1, 0, 1, 1), None),
        ((0, -1, 1, -1, 0), None),
        ((2, 0, 1, 0), None),
        ((-2, 3, 1), None),
    ],
)
def test_values_at_one_are_those_of_ginac(word, name, tmp_path):
    """The last master is ``eps^n (G(word; x) - G(word; 1))``."""
    n = len(word)
    residues = {
        f"x - ({a})": [
            [int(i == j + 1 and word[n - i] == a) for j in range(n + 1)] for i in range(n + 1)
        ]
        for a in set(word)
    }
    folder = canonical_folder(tmp_path, "x", residues)
    conditions = ["g[1] = 1", *(f"g[{i}] = 0" for i in range(2, n + 1)), f"g[{n + 1}] = 0 at x=1"]
    solution = solve(folder, n, conditions=conditions, functions="goncharov")
    solution.write(folder)
    [value] = ginsh(folder, {"x": 1}, [f"g_{n + 1}_{n}"]).values()
    assert abs(value) < 1e-28
    if name:
        polylogarithm = sympy.Function("G")(*word, sympy.Symbol("x"))
        assert solution.canonical[n] == {n: polylogarithm - sympy.sympify(name)}


@pytest.mark.parametrize(
    ("base", "point", "side"),
    [
        ("x=0,y=0", "x=3,y=2", "x+i0,y-i0"),
        ("x=0,y=0", "x=-1/3,y=I", "-i0"),
        ("y=1-,x=1-", "x=1/2,y=-1", "y+i0,x-i0"),
        ("x=1/4,y=1/4", "x=1+I/2,y=1/2", None),
    ],
)
def test_values_at_a_point_come_back_by_transport(base, point, side, tmp_path):
    conditions = [f"g[{j}] = {j * j} + eps at {point}" for j in range(1, 5)]
    solution = solve(lauricella(tmp_path, "x,y"), 3, conditions=conditions, base=base, side=side)
    for j, orders in enumerate(solution.evaluate(point, digits=15), 1):
        assert_close(orders, {0: j * j, 1: 1}, 15)


@pytest.mark.parametrize(
    ("variables", "base", "place", "near"),
    [
        ("x,y", None, "x", "x=D,y=1/3"),
        ("x,y", None, "y", "x=1/3,y=D"),
        ("x,y", None, "x - y", "x=1/3-D,y=1/3"),
        ("x,y", None, "x=1", "x=1-D,y=1/3"),
        ("x,y", "x=1-,y=1/2", "1 - y", "x=1/3,y=1-D"),
        ("x,y", "x=0,y=0-", "y", "x=1/3,y=-D"),
        ("x,y", None, "x=1,y=1", "x=1-2*D,y=1-D"),
        ("x,y,z", None, "z", "x=1/9,y=1/3,z=D"),
        ("x,y,z", None, "y - z", "x=1/9,y=1/3-D,z=1/3"),
    ],
)
def test_regular_masters_have_a_limit(variables, base, place, near, tmp_path):
    folder, options = lauricella(tmp_path, variables), {"base": base, "side": "+i0"}

    def drift(conditions):
        free = solve(folder, 3, conditions=conditions, **options).free_constants
        values = [f"g[{j}] = {j * j + 1}" for j, k in free if k == 0]
        solution = solve(folder, 3, conditions=conditions + values, **options)
        a, b = (solution.evaluate(near.replace("D", f"10^-{k}"), digits=5) for k in (8, 9))
        return max(abs(complex(u[k] - v[k])) for u, v in zip(a, b, strict=True) for k in u)

    assert drift([f"regular at {place}"]) < 1e-2
    assert drift([]) > 1


def test_regularity_binds_only_the_masters_that_are_named(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 - x": [[1, 0], [0, 2]]})
    assert solve(folder, 0, conditions="g[2] regular at 1 - x").free_constants == [(1, 0)]


def test_conditions_may_depend_on_a_parameter(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 + a x": [["a"]]})
    solution = solve(folder, 3, conditions="g[1] = a^eps at x=1", side="-i0")
    expected = laurent(lambda e: 3**e * (mpf(7) / 4) ** (3 * e), 0, 3)
    assert_close(solution.evaluate("x=2,a=3")[0], expected, 30)
    with pytest.raises(InputError, match="branch cut"):
        solve(folder, 1, conditions="g[1] = 1 at x=1", side="-i0").evaluate("x=2,a=-3")


def test_solutions_over_different_fields_do_not_mix(tmp_path):
    for letter, value in ("3 + x", 4), ("Sqrt[2] + x", 1 + sqrt(2)), ("3 + x", 4):
        folder = canonical_folder(tmp_path, "x", {letter: [[1]]})
        solution = solve(folder, 2, conditions="g[1] = Log[2] at x=1")
        expected = laurent(lambda e, value=value: log(2) * (1 + 1 / mpf(value)) ** e, 0, 2)
        assert_close(solution.evaluate("x=2")[0], expected, 30)


def test_masters_that_differ_at_a_high_order_do_not_contradict_each_other(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"x": [[1, 0], [0, 2]]}, "{{1, 0}, {1, eps^6}}")
    solution = solve(folder, 0, conditions=["f[1] = 1", "f[2] = 3"])
    assert solution.canonical[1][-6] == 2


def test_conditions_that_agree_are_accepted():
    conditions = [*BUBBLE, "f[2] = Exp[eps EulerGamma] Gamma[1 + eps] at y=1"]
    assert solve(example("bubble"), 4, conditions=conditions).free_constants == []


@pytest.mark.parametrize(
    ("further", "message"),
    [
        ("f[1] = 1 + eps + eps^2", r"at eps\^2 of f\[1\]: .* by -1/12\*Pi\^2$"),
        ("f[2] = 1 + Pi^2 eps^2/12 at y=1", r"at eps\^3 of f\[2\]: .* by 1/3\*Zeta\[3\]$"),
        ("f[2] = 1 at y=1/2", r"at eps\^1 of f\[2\]: .*Log\[2\]"),
    ],
)
def test_a_contradiction_names_its_order_and_master(further, message):
    with pytest.raises(InputError, match=message):
        solve(example("bubble"), 3, conditions=[*BUBBLE, further])


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("g[1] is 1", "is neither"),
        ("g[3] = 1", "numbered from 1 to 2"),
        ("g[1] = z", "unexpected 'z'"),
        ("g[1] = 1/Log[x]", "only rational functions of the variables and powers may divide"),
        ("g[1] = x^eps + O[eps]^2", "must be exact"),
        ("g[1] = Log[x] at x=0", "write ~ for a leading behaviour"),
        ("f[2] real at x=0", "T has a pole on x"),
        ("g[1] = (1 + eps", r"'\)' is missing"),
        ("g[1] = 1/(eps - eps)", "division by zero"),
        ("g[1] = Zeta[1]", "an integer from 2 up"),
        ("g[1] = Gamma[1/3]", "an integer or a half-integer"),
        ("g[1] = Log[eps]", "Log needs"),
        ("g[1] = 2^(1/3)", "an exponent must be"),
        ("g[1] = 1 at x=y", "does not give a constant"),
        ("g[1] = 1 at y=2", "meets the letter 1 - y: choose a side"),
        ("g[1] = 1 at x=1", "does not factor in x"),
        ("f[2] = 1", "T has a pole on x, which meets y"),
        ("regular at 2", "must depend on a variable"),
        ("regular at z", "unknown symbol z"),
        ("regular at 1 + x^3 + y", "name a root"),
    ],
)
def test_a_bad_condition_is_named_with_its_cause(condition, message, tmp_path):
    residues = {letter: [[1, 0], [0, 2]] for letter in ("y", "1 - y", "1 + x^3 + y^3")}
    folder = canonical_folder(tmp_path, "x,y", residues, "{{1, 0}, {0, 1/x}}")
    with pytest.raises(InputError, match=message) as caught:
        solve(folder, 1, conditions=condition)
    assert condition in str(caught.value)


@pytest.mark.parametrize(("letter", "value"), [("3 - x", 2), ("3 + x", 4), ("I - x", 1j - 1)])
def test_a_value_on_a_letter_is_regularized_in_the_distance_from_it(letter, value, tmp_path):
    folder = canonical_folder(tmp_path, "x", {letter: [[1]]})
    [root] = sympy.solve(letter)
    solution = solve(folder, 2, conditions=f"g[1] = 1 at x={root}")
    expected = laurent(lambda e: mpmath.mpc(value) ** e, 0, 2)
    assert_close(solution.evaluate("x=1")[0], expected, 30)
