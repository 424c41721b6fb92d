"""The evolution along a path, against closed forms and its own error bounds."""

import json
from decimal import Decimal

import mpmath
import pytest
from flint import acb, acb_mat, arb, ctx
from mpmath import log, mpf, pi, polylog
from support.common import cli
from support.solving import DIGITS, assert_close, canonical_folder, example, lauricella, number

from canonica_cas import InputError, UndecidedError, solve

# From the top, the masters are the dilogarithm, -log(1 - x) and 1.
DILOGARITHM = {"x": [[0, 1, 0], [0, 0, 0], [0, 0, 0]], "1 - x": [[0, 0, 0], [0, 0, -1], [0, 0, 0]]}


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workdps(DIGITS):
        yield


def power_of(letter, folder, variables="x", residue=1):
    return canonical_folder(folder, variables, {letter: [[residue]]})


def assert_power(orders, logarithm):
    expected = {k: logarithm**k / mpmath.factorial(k) for k in range(len(orders))}
    assert_close({k: u[0, 0] for k, u in enumerate(orders)}, expected, 30)


def test_evolution_json_has_every_digit_right(tmp_path):
    folder = canonical_folder(tmp_path / "in", "x", DILOGARITHM)
    path = ["--from", "x=1/3", "--to", "x=2+I", "--digits", 80]
    assert cli("solve", folder, "--order", 3, *path, "-o", tmp_path).returncode == 0
    orders = json.loads((tmp_path / "evolution.json").read_text())["orders"]
    with mpmath.workdps(120):
        a, b = mpf(1) / 3, mpmath.mpc(2, 1)
        expected = {(0, i, i): mpmath.mpc(1) for i in range(3)} | {
            (1, 0, 1): log(b / a),
            (1, 1, 2): log(1 - a) - log(1 - b),
            (2, 0, 2): polylog(2, b) - polylog(2, a) + log(1 - a) * log(b / a),
        }

        def rounded(value):
            return [Decimal(mpmath.nstr(part, 80)) for part in (value.real, value.imag)]

        assert [[[list(map(Decimal, pair)) for pair in row] for row in u] for u in orders] == [
            [[rounded(expected.get((k, i, j), mpf(0))) for j in range(3)] for i in range(3)]
            for k in range(4)
        ]


@pytest.mark.parametrize(
    "loop",
    [
        ["x=1/5,y=1/2", "x=1/3,y=9/10", "x=1/100,y=1/20"],
        ["x=2,y=1/2", "x=5+3*I,y=1/2-I", "x=3-I,y=1/4"],
    ],
)
@pytest.mark.parametrize("digits", [3, 40])
def test_a_loop_around_nothing_is_the_identity_within_its_bound(loop, digits, tmp_path):
    solution = solve(lauricella(tmp_path, "x,y"), 4)
    first, *others = solution.evolution(*loop, loop[0], digits=digits)
    assert first == acb_mat([[int(i == j) for j in range(4)] for i in range(4)])
    entries = [entry for u in others for entry in u.entries()]
    assert all(entry.contains(0) and entry.rad() < 10.0**-digits for entry in entries)
    assert not solution.evolution(*loop[:2], digits=digits)[4].contains(acb_mat(4, 4))


def test_a_loop_around_a_letter_has_its_monodromy():
    result = example("sunrise_one_mass")
    loop = ["x=1/2", "x=I/2", "x=-1/2", "x=-I/2", "x=1/2"]
    residue = result.residues[list(map(str, result.letters)).index("x")]
    for k, u in enumerate(solve(result, 4).evolution(*loop)):
        expected = (2j * pi) ** k / mpmath.factorial(k) * int((residue**k).trace())
        assert abs(number(u[0, 0]) + number(u[1, 1]) - expected) < 1e-27


@pytest.mark.parametrize("bits", [24, 32, 64])
def test_the_balls_hold_the_truth_when_the_series_are_short(bits, monkeypatch, tmp_path):
    monkeypatch.setattr("canonica_cas.solution.routes.to_digits", lambda _, run, __: run())
    solution = solve(power_of("(1 - x)", tmp_path, residue=7), 4, side="+i0")
    with ctx.workprec(bits):
        orders = solution.evolution("x=1/2", "x=9")
    with ctx.workprec(300):
        logarithm = 7 * acb(arb(16).log(), -arb.pi())
        assert all(u[0, 0].contains(logarithm**k / arb.fac_ui(k)) for k, u in enumerate(orders))
        assert orders[1][0, 0].rad() < 1e-2


@pytest.mark.parametrize(("side", "sign"), [("+i0", 1), ("-i0", -1), ("x - I0", -1)])
def test_the_side_chooses_the_sheet_in_both_directions(side, sign, tmp_path):
    solution = solve(canonical_folder(tmp_path, "x", DILOGARITHM), 2, side=side)
    a, b = mpf(1) / 2, mpmath.mpc(3, sign * mpf("1e-50"))
    for path, (p, q) in (("x=1/2", "x=3"), (a, b)), (("x=3", "x=1/2"), (b, a)):
        expected = polylog(2, q) - polylog(2, p) + log(1 - p) * log(q / p)
        assert abs(number(solution.evolution(*path)[2][0, 2]) - expected) < 1e-30


@pytest.mark.parametrize(("side", "sign"), [("x+i0", -1), ("y+i0", 1), ("y-i0,x-i0", -1)])
def test_the_first_variable_of_a_side_that_moves_a_letter_decides(side, sign, tmp_path):
    solution = solve(power_of("y - x", tmp_path, "x,y"), 3, side=side)
    assert_power(solution.evolution("x=0,y=1", "x=3,y=1"), log(2) + sign * pi * 1j)


@pytest.mark.parametrize(
    ("letter", "path", "logarithm"),
    [
        ("1 - x - x^3", ("x=0", "x=2"), lambda: log(9) - pi * 1j),
        ("2 - x^2", ("x=-3", "x=2"), lambda: log(mpf(2) / 7) - 2j * pi),
        ("Sqrt[2] - x", ("x=0", "x=2"), lambda: log(mpmath.sqrt(2) - 1) - pi * 1j),
        ("1 + x^2", ("x=-2", "x=Sqrt[3]"), lambda: log(mpf(4) / 5)),
        ("1 + x^2", ("x=0", "x=1 + 2 I"), lambda: log(-2 + 4j)),
        ("x - I", ("x=-1", "x=0.5"), lambda: log(0.5 - 1j) - log(-1 - 1j)),
        ("x - a", ("x=1,a=1/2", {"x": 4}), lambda: log(7)),
        ("x", ("x=10^-12", "x=10^6"), lambda: 18 * log(10)),
        ("x", ("x=-1 + I/10^9", "x=1 + I/10^9"), lambda: 2j * mpmath.atan(mpf("1e-9")) - pi * 1j),
        ("x", ("x=2", "x=2"), lambda: mpf(0)),
    ],
)
def test_any_letter_is_transported(letter, path, logarithm, tmp_path):
    assert_power(solve(power_of(letter, tmp_path), 3, side="+i0").evolution(*path), logarithm())


def test_a_letter_that_is_quadratic_in_every_variable(tmp_path):
    solution = solve(power_of("x^2 + y^2 - 2 x y - 2 x - 2 y + 1", tmp_path, "x,y"), 3, side="-i0")
    assert_power(solution.evolution("x=1/9,y=1/9", "x=1,y=2"), log(mpf(36) / 5) + pi * 1j)


@pytest.mark.parametrize(
    ("residues", "side", "path", "message"),
    [
        (
            {"1 + x": [[1]]},
            None,
            ("x=1,y=0", "x=-2,y=0"),
            r"meets the letter 1 \+ x: choose a side",
        ),
        ({"x": [[1]], "y": [[-1]]}, None, ("x=1,y=1", "x=-1,y=-1"), "meets the letter"),
        ({"x": [[1]], "y": [[2]]}, "x+i0,y-i0", ("x=1,y=1", "x=-1,y=-1"), "letters y and x pinch"),
        ({"x": [[1]]}, "y+i0", ("x=1,y=1", "x=-1,y=1"), "does not take .* off the letter x"),
        ({"y - x^2": [[1]]}, "+i0", ("x=-1,y=0", "x=1,y=0"), "does not take"),
        ({"x - y": [[1]]}, "+i0", ("x=1,y=1", "x=2,y=1"), "x=1,y=1 lies on the letter x - y"),
        ({"x - y": [[1]]}, "+i0", ("x=2,y=1", "x=3,y=3"), "x=3,y=3 lies on the letter x - y"),
        ({"x": [["1/a"]]}, None, ("x=1,y=1,a=0", "x=2,y=1"), "a residue is infinite"),
        ({"x": [["a"]]}, None, ("x=1,y=1,a=1", "x=2,y=1,a=2"), "a needs one value"),
        ({"x": [[1]]}, None, ("x=1,y=1",), "at least two points"),
    ],
)
def test_a_path_that_is_not_defined_is_refused(residues, side, path, message, tmp_path):
    with pytest.raises(InputError, match=message):
        solve(canonical_folder(tmp_path, "x,y", residues), 1, side=side).evolution(*path)


@pytest.mark.parametrize(("side", "sign"), [("+i0", 1), ("-i0", -1)])
def test_numbers_start_at_a_singular_base(side, sign, tmp_path):
    conditions = ["g[1] = 0", "g[2] = 0", "g[3] = 1"]
    solution = solve(
        canonical_folder(tmp_path, "x", DILOGARITHM), 2, conditions=conditions, side=side
    )
    expected = polylog(2, mpmath.mpc(5, sign * mpf("1e-50")))
    assert_close(solution.evaluate("x=5")[0], {2: expected}, 30)
    power = solve(power_of("x", tmp_path), 1, conditions="g[1] = 1", side=side)
    assert_close(power.evaluate("x=-2")[0], {0: 1, 1: log(2) + sign * pi * 1j}, 30)


def test_digits_that_are_not_reached_are_not_returned(monkeypatch, tmp_path):
    solution, path = solve(power_of("x", tmp_path), 1), ("x=1", "x=10^-30")
    assert abs(number(solution.evolution(*path, digits=5)[1][0, 0]) + 30 * log(10)) < 1e-5
    monkeypatch.setattr("canonica_cas.solution.numeric.precision._ATTEMPTS", 1)
    with pytest.raises(UndecidedError, match="too close to a singularity"):
        solution.evolution(*path, digits=5)


@pytest.mark.parametrize(("letter", "value"), [("y + x^3", 11), ("1 + x^3 + y^3", 36)])
def test_numbers_need_no_polylogarithms(letter, value, tmp_path):
    solution = solve(power_of(letter, tmp_path, "x,y"), 2, conditions="g[1] = 1")
    assert solution.functions == "iterated"
    assert_close(solution.evaluate("x=2,y=3")[0], {0: 1, 1: log(value), 2: log(value) ** 2 / 2}, 30)
