"""``evolve`` against closed forms, Bessel integrals and ``solve``."""

from fractions import Fraction

import mpmath
import pytest
from flint import acb, acb_mat, arb, ctx, fmpq
from mpmath import gamma, hyp2f1, log, mpf, pi, sqrt
from support.bananas import EQUATIONS, at_large_momentum, bessel_integral
from support.common import CORPUS, EXAMPLES, corpus_cases, system_of
from support.solving import DIGITS, assert_close, laurent, number

from canonica_cas import InputError, UndecidedError, evolve, read_system, solve, transform

GAUSS = EXAMPLES / "sunrise_one_mass.m"
ABOVE = mpmath.mpc(0, "1e-70")


pytestmark = pytest.mark.filterwarnings("ignore:.*no regulator occurs")


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workdps(DIGITS):
        yield


def gauss(x):
    return lambda eps: hyp2f1(2 * eps - 1, eps, 2 - eps, x)


def entry(evolution, i=0, j=0):
    return {k: u[i, j] for k, u in enumerate(evolution.orders, evolution.lowest)}


@pytest.mark.parametrize(("loops", "s"), [(2, -2), (2, 8), (2, 10), (3, 15), (3, 17)])
def test_bananas_follow_from_gamma_functions_on_both_sides_of_the_threshold(loops, s):
    found = evolve(
        system_of(EQUATIONS[loops]),
        "s=-Infinity",
        {"s": s},
        eps="4/5",
        conditions=at_large_momentum(loops),
        side="+i0",
        digits=26,
    )
    expected = number(bessel_integral(loops, s, fmpq(4, 5)))
    assert_close(found.values[1], {0: expected}, 25)
    assert (abs(expected.imag) > 1e-3) == (s > (loops + 1) ** 2)


@pytest.mark.parametrize(("loops", "points"), [(2, [0, 1, 5, 10]), (3, [17])])
def test_bananas_as_series_around_two_dimensions(loops, points):
    """Here all regions merge, and their poles cancel. 0 and 1 are singular points."""
    system = system_of(EQUATIONS[loops].replace("eps", "(1 + eps)"))
    conditions = [text.replace("eps", "(1 + eps)") for text in at_large_momentum(loops)]
    ends = [{"s": s} for s in points]
    found = evolve(system, "s=-oo", ends, order=0, conditions=conditions, side="+i0", digits=26)
    for s, values in zip(points, found.scan, strict=True):
        expected = bessel_integral(loops, s or fmpq(1, 10**60), 1)
        assert_close(values[1], {0: number(expected)}, 25)


@pytest.mark.parametrize(("x", "side"), [("-3", None), ("5/2", "+i0"), ("5/2", "-i0")])
def test_a_regular_solution_needs_one_value(x, side):
    found = evolve(GAUSS, "x=0", f"x={x}", order=3, conditions="f[1] = 1", side=side)
    point = mpf(Fraction(x).numerator) / Fraction(x).denominator
    shift = ABOVE * (1 if side == "+i0" else -1)
    assert_close(found.values[0], laurent(gauss(point + shift), 0, 3), 30)


def test_gauss_sum_is_the_limit_at_a_singular_end():
    def gauss_sum(eps):
        return gamma(2 - eps) * gamma(3 - 4 * eps) / (gamma(3 - 3 * eps) * gamma(2 - 2 * eps))

    series = evolve(GAUSS, "x=0", "x=1", order=3, conditions="f[1] = 1")
    assert_close(series.values[0], laurent(gauss_sum, 0, 3), 30)
    at_number = evolve(GAUSS, "x=0", "x=1", eps="3/5", conditions="f[1] = 1")
    assert_close(at_number.values[0], {0: gauss_sum(mpf(3) / 5)}, 30)
    assert at_number.values[1] is None  # it grows like (1 - x)^(2 - 4 eps)
    matrix = evolve(GAUSS, "x=1/2", "x=1", eps="1/7").orders[0]
    half = evolve(GAUSS, "x=0", "x=1/2", eps="1/7", conditions="f[1] = 1").values
    with ctx.workprec(200):
        assert_close(
            {0: (matrix * acb_mat([[f[0]] for f in half]))[0, 0]}, {0: gauss_sum(mpf(1) / 7)}, 30
        )


@pytest.mark.parametrize(
    ("matrix", "conditions", "end", "expected"),
    [
        ("{{0, 1/x}, {0, 0}}", ["f[1] ~ 2 + 3 Log[5 x]"], "2", lambda e: 2 + 3 * log(10)),
        ("{{1/(3 x) + eps}}", ["f[1] ~ (2 x)^(1/3)"], "4", lambda e: 2 * mpmath.exp(4 * e)),
        ("{{-eps/x}}", ["f[1] = (-x)^-eps at x=0"], "2", lambda e: (-2 - ABOVE) ** -e),
        (
            "{{0, 1/x^3}, {0, (3 + eps)/x}}",
            ["f[2] ~ x^(3 + eps)"],
            "2",
            lambda e: 2 ** (1 + e) / (1 + e),
        ),
        (
            "{{0, 1/x}, {0, eps/x}}",
            ["f[2] ~ x^eps", "f[1] ~ -1/eps"],
            "3",
            lambda e: (3**e - 1) / e,
        ),
        ("{{1/(x - eps)}}", ["f[1] = eps"], "3", lambda e: e - 3),
        ("{{0, 1}, {0, -1/x}}", ["f[2] ~ eps/x", "f[1] ~ eps Log[x]"], "3", lambda e: e * log(3)),
        # This is Bessel's equation, whose second solution has a logarithm.
        ("{{0, 1}, {-eps, -1/x}}", ["f[1] = 1"], "3", lambda e: mpmath.hyp0f1(1, -9 * e / 4)),
    ],
)
def test_behaviours_at_a_singular_start(matrix, conditions, end, expected):
    system = system_of(matrix, variables=["x"], regulator="eps")
    found = evolve(system, "x=0", f"x={end}", order=2, conditions=conditions, side="+i0")
    assert_close(found.values[0], laurent(expected, 0, 2), 30)
    found = evolve(system, "x=0", f"x={end}", eps="2/7 + I/5", conditions=conditions, side="+i0")
    assert_close(found.values[0], {0: expected(mpf(2) / 7 + 1j / mpf(5))}, 30)


@pytest.mark.parametrize(
    ("matrix", "end", "expected"),
    [
        ("{{0, 1/(eps^2 x)}, {0, eps/x}}", "3", lambda e: (3**e - 1) / e**3),
        ("{{0, 1/eps}, {eps, 0}}", "3", lambda e: mpmath.sinh(2) / e),
        # No powers of eps remove these poles.
        ("{{1/eps, -1/eps}, {1/eps, -1/eps}}", "3", lambda e: -2 / e),
        ("{{x/eps, -1/eps}, {1 + x^2/eps, -x/eps}}", "2", lambda e: -1 / e),
        (
            "{{0, 1}, {0, eps/x^2}}",
            "2",
            lambda e: (
                2 * mpmath.exp(e / 2) - 1 + e * mpmath.exp(e) * (mpmath.ei(-e / 2) - mpmath.ei(-e))
            ),
        ),
        # This pole is regular, though no powers of x lower it.
        ("{{1/x^3, -1/x^3}, {1/x^3, -1/x^3}}", "10^-4", lambda e: mpf(10**8 - 1) / 2),
        # Both poles are apparent, and need no side.
        ("{{0, 1}, {0, 1/(x - 2 + eps)}}", "4", lambda e: (1.5 + 3 * e) / (e - 1)),
        ("{{0, eps}, {0, -2/(x - 2)}}", "3", lambda e: -2 * e),
        (
            "{{0, 1/(x - 7 eps)}, {0, 0}}",
            "1/10",
            lambda e: log((mpf(1) / 10 - 7 * e) / (1 - 7 * e)),
        ),
        (
            "{{0, Sqrt[2]}, {0, (60 + I eps)/x}}",
            "3",
            lambda e: sqrt(2) * (3 ** (61 + 1j * e) - 1) / (61 + 1j * e),
        ),
    ],
)
def test_poles_of_any_kind(matrix, end, expected):
    found = evolve(system_of(matrix, variables=["x"], regulator="eps"), "x=1", f"x={end}", order=2)
    assert_close(entry(found, 0, 1), laurent(expected, -3, 2), 30)


def test_an_irregular_singularity_is_passed_and_approached():
    system = system_of("{{1/x^2 + eps/x}}")
    found = evolve(system, "x=-1", "x=1/200", eps="1/2", side="-i0")
    assert abs(number(found.orders[0][0, 0]) / (1j * mpmath.exp(-201) / sqrt(200)) - 1) < 1e-30
    with pytest.raises(UndecidedError, match="vary too fast"):
        evolve(system_of("{{10^9 eps}}", variables=["x"]), "x=0", "x=1", eps=1)


@pytest.mark.parametrize(("side", "sign"), [("+i0", -1), ("-i0", 1)])
def test_a_root_is_principal_at_the_start_and_continued(side, sign):
    system = system_of("{{0, eps/Sqrt[1 - x]}, {0, 0}}")
    found = evolve(system, "x=0", "x=5", order=1, side=side)
    assert_close(entry(found, 0, 1), {1: 2 - 4j * sign}, 30)
    back = evolve(system, "x=5", "x=0", order=1, side=side)
    assert_close(entry(back, 0, 1), {1: 4j + 2 * -sign}, 30)
    values = {1: 0, 2: 1}
    assert_close(evolve(system, "x=0", "x=1", order=1, conditions=values).values[0], {1: 2}, 30)
    assert_close(evolve(system, "x=1", "x=-3", order=1, conditions=values).values[0], {1: -4}, 30)


def test_a_root_on_the_diagonal_and_twice_around_its_branch_point():
    system, loop = system_of("{{eps/Sqrt[x]}}"), ["x=I", "x=-1", "x=-I"]
    assert_close(entry(evolve(system, "x=1", "x=4", eps=1, via=loop)), {0: mpmath.exp(-6)}, 30)
    assert_close(
        entry(evolve(system, "x=1", "x=4", eps=1, via=[*loop, "x=1", *loop])),
        {0: mpmath.exp(2)},
        30,
    )


@pytest.mark.parametrize("bits", [24, 40])
@pytest.mark.parametrize("start", ["0", "-Infinity"])
def test_the_balls_hold_the_truth_when_the_series_are_short(bits, start, monkeypatch):
    conditions = "f[1] = 1" if start == "0" else "f[1] ~ (-x)^(-eps)"
    exact = evolve(GAUSS, f"x={start}", "x=3", order=2, conditions=conditions, side="+i0")

    def once(_, compute, *__):
        with ctx.workprec(bits):
            return compute()

    monkeypatch.setattr("canonica_cas.solution.general.problem.to_digits", once)
    rough = evolve(GAUSS, f"x={start}", "x=3", order=2, conditions=conditions, side="+i0")
    pairs = [(a[k], b[k]) for a, b in zip(rough.values, exact.values, strict=True) for k in a]
    assert all(a.contains(b) and a.rad() < arb(2) ** (36 - bits) for a, b in pairs)


def assert_agrees_with_solve(source, variables, start, end, order, **options):
    """The canonical form, read as any other system, evolves within the bounds of ``solve``."""
    result = transform(source, variables=variables, algebra="flint", **options)
    expected = solve(result, order, side="+i0").evolution(start, end, digits=12)
    canonical = read_system(result.canonical, variables=variables)
    found = evolve(canonical, start, end, order=order, side="+i0", digits=12)
    assert found.lowest == 0
    assert all(u.overlaps(v) for u, v in zip(found.orders, expected, strict=True))
    assert any(not x.imag.contains(0) for x in expected[1].entries())
    return result, expected


@pytest.mark.parametrize("case", corpus_cases(lambda case: case["name"] == "lee_81"))
def test_the_input_evolves_as_its_canonical_form(case):
    [x], eps = case["variables"], fmpq(1, 10**4)
    source, start, end = CORPUS / case["file"], {x: Fraction(1, 2)}, {x: -3}
    result, canonical = assert_agrees_with_solve(source, [x], start, end, 5)
    found = evolve(source, start, end, order=5, side="+i0", digits=12)
    exact = evolve(source, start, end, eps=str(eps), side="+i0", digits=30).orders[0]

    def t(point):
        at = {
            s: {**point, "eps": Fraction(1, 10**4)}[str(s)]
            for s in result.transformation.free_symbols
        }
        return acb_mat(
            [
                [fmpq(int(v.p), int(v.q)) for v in row]
                for row in result.transformation.subs(at).tolist()
            ]
        )

    with ctx.workprec(200):
        expected = sum((u * acb(eps) ** k for k, u in enumerate(canonical[1:], 1)), canonical[0])
        series = [u * acb(eps) ** k for k, u in enumerate(found.orders, found.lowest)]
        assert all(abs(z) < 1e-12 for z in (t(end).inv() * exact * t(start) - expected).entries())
        assert all(abs(z) < 1e-12 for z in (sum(series[1:], series[0]) - exact).entries())


def test_a_canonical_form_with_roots_evolves_as_in_solve():
    path = "s=-1,t=-2", "s=5,t=-1"
    assert_agrees_with_solve(EXAMPLES / "massive_box.m", ["s", "t"], *path, 2, roots=True)


def test_values_that_end_give_the_orders_that_they_fix():
    system = system_of("{{0, 1/eps}, {0, 0}}", variables=["x"])
    with pytest.warns(UserWarning, match=r"too early for eps\^1 of f\[1\];"):
        found = evolve(system, "x=0", "x=2", order=1, conditions={1: "3", 2: "1 + eps + O[eps]^2"})
    assert [{k: complex(x) for k, x in f.items()} for f in found.values] == [
        {-1: 2, 0: 5},
        {0: 1, 1: 1},
    ]


def test_functions_in_values_agree_with_mpmath():
    text = "Gamma[eps - 2] Gamma[1/3 + eps] Zeta[3] Exp[eps EulerGamma] Sqrt[Pi + x]/(d - 3)^2"
    text += " + PolyLog[2, -3] Log[2 + eps]/eps^2 + 0.25 I"

    def value(e):
        first = gamma(e - 2) * gamma(mpf(1) / 3 + e) * mpmath.zeta(3) * mpmath.exp(e * mpmath.euler)
        return (
            first * sqrt(pi + 1) / (1 - 2 * e) ** 2
            + mpmath.polylog(2, -3) * log(2 + e) / e**2
            + 0.25j
        )

    system = system_of("{{(d - 4)/x}}")
    found = evolve(system, "x=1", "x=1", order=2, conditions={1: text})
    assert_close(found.values[0], laurent(value, -2, 2), 30)
    found = evolve(system, "x=1", "x=1", eps=0.3, conditions={1: text})
    assert_close(found.values[0], {0: value(mpf(3) / 10)}, 30)


@pytest.mark.parametrize(
    ("matrix", "path", "keywords", "message"),
    [
        ("{{eps/x}}", "1 -1", {}, "meets the letter x: choose a side"),
        ("{{1/(2 (x - eps))}}", "1 -1", {}, "meets the letter x: choose a side"),
        ("{{0, eps/x}, {0, 0}}", "1 -1", {}, "meets the letter x: choose a side"),
        ("{{eps/x}}", "0 1", {}, "start x=0 is singular, and it needs conditions"),
        ("{{eps/x}}", "1 0", {}, r"f\[1\] may have no limit"),
        ("{{eps/x}}", "0 0", {}, "singular all along"),
        ("{{eps/x}}", "1 2", {"via": ["x=0"]}, "corner x=0 of the path is singular"),
        ("{{eps/x}}", "Infinity -Infinity", {}, "lies at infinity"),
        ("{{1/(eps x)}}", "1 2", {}, "no Laurent series"),
        ("{{0, 1}, {1/eps, x}}", "1 2", {}, "no Laurent series"),
        ("{{1/(eps x)}}", "1 2", {"order": None, "eps": 0}, "has a pole at eps = 0"),
        ("{{eps/x}}", "1 2", {"order": None, "eps": "x"}, "eps must be a number"),
        ("{{eps/x}}", "1 2", {"eps": 1}, "either a number for eps, or an order"),
        ("{{eps/x}}", "1 2", {"order": 10**6}, "an order in the regulator beyond 100"),
        ("{{eps/x}}", "1 2", {"order": 1.5}, "must be an integer"),
        ("{{eps/x}}", "1 2", {"digits": 10**9}, "more than 10000 digits"),
        ("{{eps/x}}", "1 2", {"method": "direct"}, "unknown option"),
        ("{{eps/x^2}}", "0 1", {"conditions": "f[1] = 1"}, "singularity is irregular"),
        ("{{eps/(x - eps)}}", "0 1", {"conditions": "f[1] = 1"}, "singularities collide"),
        ("{{0, 1/x}, {eps/x, 0}}", "1 0", {}, "exponents are not rational"),
        ("{{eps/x}}", "0 1", {"conditions": "f[1] = 1"}, "no solution meets .* exponents are eps"),
        ("{{eps/x}}", "0 1", {"conditions": "f[1] ~ x^(1 + eps)"}, "no solution meets"),
        ("{{eps/x}}", "0 1", {"conditions": "f[1] ~ x^eps Log[x]"}, "no solution meets"),
        ("{{eps/x}}", "0 1", {"conditions": ["f[1] ~ x^eps", "f[1] ~ 2 x^eps"]}, "no solution"),
        (
            "{{0, eps}, {0, 1/x}}",
            "0 1",
            {"conditions": "f[1] = 1"},
            r"open, such as that of f\[2\]",
        ),
        ("{{0, eps}, {0, 1/x}}", "1 2", {"conditions": "f[1] = 1"}, r"gives the value of f\[2\]"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = 1 at x=2"}, "not the start of the path"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = 1/(1 - x)"}, "singular at the start"),
        ("{{eps/x}}", "1 2", {"conditions": ["f[1] = 1", "f[1] = 2"]}, "its second value"),
        ("{{eps/x}}", "1 2", {"conditions": "g[1] = 1"}, "not among the masters"),
        ("{{eps/x}}", "1 2", {"conditions": "real at x=1"}, "at the start only"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = Gamma[-1]"}, "division by zero"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = Zeta[1]"}, "Zeta is infinite"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = Exp[1/eps]"}, "finite at eps = 0"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = 2^(1/eps)"}, "finite at eps = 0"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = (-x)^eps"}, "-x is negative at the start"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = (-Pi x)^eps"}, "split the power"),
        ("{{eps/x}}", "1 2", {"conditions": "f[1] = Log[eps]"}, "not 0 at eps = 0"),
        (
            "{{eps/x}}",
            "1 2",
            {"conditions": "f[1] = 1 + O[eps]", "order": None, "eps": 2},
            "no number",
        ),
    ],
)
def test_what_is_not_defined_is_refused(matrix, path, keywords, message):
    start, end = ({"x": x} for x in path.split())
    with pytest.raises(InputError, match=message):
        evolve(system_of(matrix, variables=["x"]), start, end, **{"order": 1, **keywords})
