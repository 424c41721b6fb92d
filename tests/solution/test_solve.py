"""The expansion in eps, against closed forms, FORM and GiNaC."""

import json
import random

import mpmath
import pytest
import sympy
from mpmath import gamma, hyp2f1, mpf
from support.common import CORPUS, cli, corpus_cases
from support.solving import (
    BUBBLE,
    DIGITS,
    assert_close,
    bubble_at,
    canonical_folder,
    example,
    form_residuals,
    ginsh,
    ginsh_series,
    laurent,
    lauricella,
    number,
)

from canonica_cas import Result, solve, transform

G, H, II, c = (sympy.Function(name) for name in ("G", "H", "II", "c"))
x, y, eps = sympy.symbols("x y eps")
PUBLISHED = corpus_cases(lambda case: case["name"] in ("double_box", "drell_yan"))
LOOP = "Gamma[1 + eps] Gamma[1 - eps]^2/(Gamma[1 - 2 eps] eps (1 - 2 eps))"
BOX = [f"f[1] = {LOOP} at s=-1,t=-1", f"f[2] = {LOOP} at s=-1,t=-1", "regular at s + t"]


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workdps(DIGITS):
        yield


def box(s, t):
    s = mpmath.mpc(s, "1e-50")  # Each of the two terms has a cut, even where their sum has none.

    def value(e):
        parts = [(-a) ** -e * hyp2f1(1, -e, 1 - e, 1 + a / b) for a, b in ((s, t), (t, s))]
        return 2 * gamma(1 + e) * gamma(1 - e) ** 2 / gamma(1 - 2 * e) * sum(parts) / (e**2 * s * t)

    return value


def test_the_bubble_has_the_terms_of_the_thesis(form_path):
    masters = solve(
        example("bubble"),
        2,
        original=True,
        conditions=BUBBLE,
        functions="goncharov",
        form=form_path,
    ).masters
    f1, f2 = (sum(value * eps**k for k, value in orders.items()) for orders in masters)
    in_its_basis = 2 * (y - 1) / (1 + y) * ((eps - 1) * f1 + (1 - 2 * eps) * f2)
    found = [sympy.simplify(sympy.expand(in_its_basis).coeff(eps, k)) for k in range(3)]
    assert found == [0, -2 * G(0, y), -2 * G(0, 0, y) + 4 * G(-1, 0, y) + 2 * sympy.zeta(2)]


@pytest.mark.parametrize("functions", ["harmonic", "goncharov"])
def test_ginac_gives_the_bubble_its_closed_form(functions, tmp_path):
    solution = solve(example("bubble"), 5, original=True, conditions=BUBBLE, functions=functions)
    solution.write(tmp_path)
    assert solution.functions == functions
    expected = laurent(bubble_at(-mpf(4) / 3), 0, 5)
    assert_close(ginsh_series(tmp_path, {"y": "1/3"}, "f_2", range(6)), expected, 30)


@pytest.mark.parametrize(
    ("point", "side", "s"),
    [
        ("y=1/3", None, "-4/3"),
        ("y=7", None, "-36/7"),
        ("y=3/5+4/5*I", None, "4/5"),
        ("y=-1/4", "+i0", "25/4 + I/10**50"),
        ("y=-1/4", "-i0", "25/4 - I/10**50"),
    ],
)
def test_transport_gives_the_bubble_its_closed_form(point, side, s):
    solution = solve(example("bubble"), 4, original=True, conditions=BUBBLE, side=side)
    s = mpmath.mpmathify(sympy.sympify(s).evalf(DIGITS))
    assert_close(solution.evaluate(point, digits=35)[1], laurent(bubble_at(s), 0, 4), 35)


def test_a_rationalized_system_is_solved_in_its_new_variable():
    result = example("bubble_in_s", rationalize=True)
    [(_, s)], [u] = result.substitutions.items(), result.variables
    [origin] = sympy.solve(s, u)
    conditions = [BUBBLE[0], f"regular at {u} - ({origin})"]
    point = origin + sympy.Rational(1, 3)
    found = solve(result, 3, original=True, conditions=conditions).evaluate({u: point})
    s = s.subs(u, point)
    assert_close(found[1], laurent(bubble_at(mpf(s.p) / s.q), 0, 3), 30)


def test_the_box_has_its_hypergeometric_form_through_weight_four(form_path, tmp_path):
    options = {"base": "s=0-,t=0-", "side": "+i0", "original": True, "form": form_path}
    solution = solve(example("one_loop_box"), 2, conditions=BOX, **options)
    solution.write(tmp_path)
    expected = laurent(box(mpf(-1) / 3, mpf(-5) / 4), -2, 2)
    assert_close(ginsh_series(tmp_path, {"s": "-1/3", "t": "-5/4"}, "f_3", expected), expected, 30)
    assert_close(solution.evaluate("s=-1/3,t=-5/4")[2], expected, 30)
    physical = laurent(box(3, -2), -2, 2)
    assert_close(solution.evaluate("s=3,t=-2")[2], physical, 30)


def test_a_coupled_sector_has_its_hypergeometric_form_above_threshold():
    solution = solve(
        example("sunrise_one_mass"), 3, original=True, conditions="f[1] = 1", side="+i0"
    )
    expected = laurent(lambda e: hyp2f1(2 * e - 1, e, 2 - e, mpmath.mpc(3, "1e-50")), 0, 3)
    assert_close(solution.evaluate("x=3")[0], expected, 30)


def test_each_canonical_master_goes_as_deep_as_the_original_ones_need(tmp_path):
    residues = {"x": [[0, 0, 0], [1, 0, 0], [0, 0, 2]]}
    folder = canonical_folder(tmp_path, "x", residues, "{{1,0,0},{0,x/eps^3,0},{0,0,eps}}")
    solution = solve(folder, 1, original=True)
    assert [max(orders) for orders in solution.canonical] == [3, 4, 0]
    assert [max(orders) for orders in solution.masters] == [1, 1, 1]
    assert sympy.expand(solution.masters[1][1]) == x * c(2, 4) + x * H(0, x) * c(1, 3)
    assert [max(orders) for orders in solve(folder, 1).masters] == [1, -2, 2]


def test_the_first_letter_of_a_word_is_the_outermost(tmp_path):
    residues = {"x": [[0, 0, 0], [0, 0, 0], [0, 1, 0]], "1 - x": [[0, 0, 0], [1, 0, 0], [0, 0, 0]]}
    folder, start = canonical_folder(tmp_path, "x", residues), ["g[1]=1", "g[2]=0", "g[3]=0"]
    found = {
        kind: solve(folder, 2, conditions=start, functions=kind).canonical[2]
        for kind in ("iterated", "goncharov", "auto")
    }
    assert found == {
        "iterated": {2: II(x, 1 - x)},
        "goncharov": {2: G(0, 1, x)},
        "auto": {2: -H(0, 1, x)},
    }


def test_a_letter_that_does_not_factor_keeps_iterated_integrals(tmp_path):
    folder = canonical_folder(tmp_path / "in", "x,y", {"1 + x^2 + y": [[3]]})
    out = tmp_path / "out"
    assert "goncharov" in cli("solve", folder, "--order", 1, "--base", "y=0", "-o", out).stdout
    assert (out / "solution.ginsh").exists()
    done = cli("solve", folder, "--order", 1, "-o", out)
    for said in done.stdout, (out / "solution.m").read_text():
        assert "the letter 1 + y + x^2 does not factor in x along the path" in said
    assert sorted(path.name for path in out.iterdir()) == ["solution.inc", "solution.m"]
    assert solve(folder, 1).canonical[0][1] == c(1, 1) + 3 * c(1, 0) * II(1 + x**2 + y)


def test_harmonic_polylogarithms_give_way_to_other_indices(tmp_path):
    solution = solve(canonical_folder(tmp_path, "x", {"2 - x": [[1]]}), 1, functions="harmonic")
    assert solution.functions == "goncharov"
    assert "not all 0, 1 and -1" in solution.notes[0]


def assert_form_accepts(result, order, form_path, folder):
    result.write(folder)
    solve(folder, order, form=form_path).write(folder)
    counts = form_residuals(form_path, folder, order)
    assert [rest for rest, _ in counts] == [0] * len(result.variables)
    assert all(terms > 0 for _, terms in counts)


def assert_ginac_agrees_with_transport(folder, size, first, last, order=4, options=()):
    """``g(last) = U g(first)`` for random boundary constants."""
    points = [",".join(f"{name}={v}" for name, v in point.items()) for point in (first, last)]
    flags = ["--from", points[0], "--to", points[1], "--functions", "auto", *options]
    done = cli("solve", folder, "--order", order, "-o", folder, *flags)
    assert done.returncode == 0, done.stderr
    u = json.loads((folder / "evolution.json").read_text())["orders"]
    cells = [(j, k) for j in range(size) for k in range(order + 1)]
    draw = random.Random(1)
    constants = {f"c_{j + 1}_{k}": draw.randrange(1, 30) for j, k in cells}
    names = [f"g_{j + 1}_{k}" for j, k in cells]
    before, after = (ginsh(folder, point | constants, names) for point in (first, last))
    for i in range(size):
        moved = {
            n: sum(number(u[n - k][i][j]) * before[f"g_{j + 1}_{k}"] for j, k in cells if k <= n)
            for n in range(order + 1)
        }
        assert_close(moved, {n: after[f"g_{i + 1}_{n}"] for n in moved}, 25)


@pytest.mark.parametrize("variables", ["x", "x,y,z"])
def test_form_finds_the_equation_satisfied(variables, form_path, tmp_path):
    assert_form_accepts(Result.load(lauricella(tmp_path, variables)), 3, form_path, tmp_path)


def test_form_finds_a_wrong_term(form_path, tmp_path):
    assert_form_accepts(example("bubble"), 2, form_path, tmp_path)
    include = tmp_path / "solution.inc"
    include.write_text(include.read_text().replace("H(R(-1,0),y)", "H(R(0,-1),y)"))
    assert form_residuals(form_path, tmp_path, 2)[0][0] > 0


def test_ginac_agrees_with_transport_in_two_variables(tmp_path):
    first, last = {"x": "1/9", "y": "1/3"}, {"x": "1/7", "y": "1/2"}
    assert_ginac_agrees_with_transport(lauricella(tmp_path, "x,y"), 4, first, last, 3)


@pytest.mark.parametrize(
    ("letter", "entry", "point", "options"),
    [
        ("1 + x + x^2", "2", {}, ()),
        ("2 - x^2", "Sqrt[2]", {}, ()),
        ("I + x", "1 + Sqrt[-3]", {}, ()),
        ("1 + a x", "a/(1 + a)", {"a": "2/3"}, ()),
        ("a^2 + x^2", "a", {"a": "2/3"}, ()),
        ("1 - x", "3", {}, ("--base", "x=1-")),
    ],
)
def test_ginac_agrees_with_transport_over_fields_and_parameters(
    letter, entry, point, options, tmp_path
):
    folder = canonical_folder(tmp_path, "x", {"x": [[1, 2], [0, -1]], letter: [[0, 0], [entry, 1]]})
    first, last = {"x": "1/4", **point}, {"x": "2/5", **point}
    assert_ginac_agrees_with_transport(folder, 2, first, last, 3, options)


def published(case):
    return transform(CORPUS / case["file"], variables=case["variables"], algebra="flint")


@pytest.mark.parametrize("case", PUBLISHED)
def test_published_systems_satisfy_their_equation_in_form(case, form_path, tmp_path):
    assert_form_accepts(published(case), 4, form_path, tmp_path)


@pytest.mark.parametrize("case", PUBLISHED)
def test_published_systems_agree_with_ginac(case, tmp_path):
    result = published(case)
    result.write(tmp_path)
    first, last = (
        dict(zip(case["variables"], values, strict=False))
        for values in (("1/40", "1/5"), ("1/25", "1/4"))
    )
    assert_ginac_agrees_with_transport(tmp_path, result.size, first, last)
