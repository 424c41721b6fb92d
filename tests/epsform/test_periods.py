"""Elliptic and K3 sectors: how many functions they take, their series, and what is beyond them."""

from math import prod

import pytest
from flint import fmpq, fmpq_poly
from support.common import CORPUS, EXAMPLES, corpus_cases, verify_case
from support.families import (
    euler_integrals,
    hypergeometric,
    in_another_basis,
    in_another_variable,
    system_of,
)

from canonica_cas import UndecidedError, read_system, transform
from canonica_cas.epsform.periods.geometry import geometry_lines

HALF, MOEBIUS = "eps - 1/2", "(2*x + 3)/(x - 7)"
LEGENDRE = hypergeometric(["1/2 + eps", "1/2 + 2*eps"], ["1 - eps"])
CUBIC = hypergeometric(["1/3 + eps", "2/3 + eps"], ["1 - eps"])
K3 = hypergeometric(["1/2 + eps", "1/2 + 2*eps", "1/2 - eps"], ["1 + 3*eps", "1 - 2*eps"])
THREEFOLD = hypergeometric(["1/2 + eps"] * 4, ["1"] * 3)


def stacked(*blocks, couplings=None):
    """The blocks on the diagonal, and further entries by row and column."""
    size = sum(map(len, blocks))
    rows, start = [], 0
    for block in blocks:
        rows += (["0"] * start + row + ["0"] * (size - start - len(block)) for row in block)
        start += len(block)
    for (i, j), entry in (couplings or {}).items():
        rows[i][j] = entry
    return system_of(rows)


def legendre_with(**points):
    return {"0": HALF, "1": "2*eps - 1/2", "x": HALF, **points}


SOURCE, ROOT = "1/(1 - x)", [["eps/x - 1/(2*x) - 1/(2*(x - 4))"]]
# Each system with the number of its functions and of its roots.
FAMILIES = {
    "Legendre": (system_of(LEGENDRE), 2, 0),
    "shifted exponents": (system_of(hypergeometric(["5/2 + eps", "2*eps - 1/2"], ["3"])), 2, 0),
    "cubic": (system_of(CUBIC), 2, 0),
    "Weierstrass": (system_of(hypergeometric(["1/12 + eps", "5/12 + eps"], ["1 + 2*eps"])), 2, 1),
    "tadpole": (stacked([["eps/x"]], LEGENDRE, couplings={(2, 0): "(1 + 3*eps)/(1 - x)"}), 2, 0),
    "root below": (stacked(ROOT, LEGENDRE, couplings={(2, 0): SOURCE}), 2, 1),
    "root above": (stacked(LEGENDRE, ROOT, couplings={(2, 0): "1/(x*(x - 4))"}), 2, 1),
    "sector above": (stacked(LEGENDRE, [["eps/(x - 3)"]], couplings={(2, 0): "1/(x - 3)"}), 2, 0),
    "pole below": (stacked([["eps/x"]], LEGENDRE, couplings={(1, 0): "eps/(x - 2)"}), 3, 0),
    "two curves": (
        stacked([["0"]], LEGENDRE, CUBIC, couplings={(2, 0): SOURCE, (4, 0): SOURCE}),
        4,
        0,
    ),
    "one curve twice": (stacked(LEGENDRE, LEGENDRE), 2, 0),
    "K3": (system_of(K3), 4, 1),
    "K3 between sectors": (
        stacked([["eps/x"]], K3, [["0"]], couplings={(3, 0): SOURCE, (4, 1): "1"}),
        4,
        1,
    ),
    "third kind": (euler_integrals(["x"], legendre_with(**{"4": "eps"})), 3, 1),
    "quartic": (euler_integrals(["x"], legendre_with(**{"4": HALF})), 3, 0),
}
IN_SYMBOLS = {
    "curve in the second variable": (euler_integrals(["y", "x"], legendre_with(y="eps")), 3, 1),
    "curve in both variables": (euler_integrals(["x", "y"], legendre_with(y=HALF)), 3, 0),
    "parameter": (euler_integrals(["x"], legendre_with(m="eps"), ["m"]), 3, 1),
    "two poles": (euler_integrals(["x"], legendre_with(**{"4": "eps", "-3": "3*eps"})), 4, 2),
}


def with_periods(system):
    return transform(system, periods=True, algebra="flint")


def counts(result):
    return len(result._gauge.form.ring.functions), len(result._gauge.form.ring.radicals)


def has_simple_poles(result):
    """At each point of maximal unipotent monodromy, in the forms that have a series there."""
    points = [point for geometry in result.geometry for point in geometry["mum_points"]]
    series = [s for point in points for s in point.get("one_forms_in_q", []) if s]
    return bool(series) and all(fmpq(s["lowest"]) >= 0 for s in series)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_takes_few_functions_in_any_basis_and_variable(name):
    system, *expected = FAMILIES[name]
    result = with_periods(system)
    assert list(counts(result)) == expected
    assert has_simple_poles(result)
    if system.size < 4:
        disguised = with_periods(in_another_basis(in_another_variable(system, MOEBIUS), seed=1))
        assert list(counts(disguised)) == expected


@pytest.mark.parametrize("name", IN_SYMBOLS)
def test_middle_masters_with_further_symbols(name):
    system, *expected = IN_SYMBOLS[name]
    assert list(counts(with_periods(system))) == expected


def eta_quotient(powers, terms):
    """``prod_k eta(k tau)^powers[k]`` without its leading power of ``q``."""
    total = fmpq_poly([1])
    for k, power in powers.items():
        for n in range(k, terms, k):
            geometric = fmpq_poly([int(m % n == 0) for m in range(terms)])
            factor = 1 - fmpq_poly([0, 1]) ** n if power > 0 else geometric
            total = (total * factor ** abs(power)).truncate(terms)
    return [total[n] for n in range(terms)]


def normalized(series):
    numbers = list(map(fmpq, series["coefficients"]))
    return int(series["lowest"]), [number / numbers[0] for number in numbers]


def test_the_sunrise_has_the_modular_forms_of_level_six():
    [geometry] = with_periods(read_system(EXAMPLES / "sunrise_equal_masses.m")).geometry
    assert geometry["picard_fuchs"] == ["-3 + x", "9 - 20*x + 3*x^2", "x*(1 - x)*(9 - x)"]
    assert [p["exponents"] for p in geometry["singular_points"]] == [["0", "0"]] * 3 + [["1", "1"]]
    origin = geometry["mum_points"][0]
    assert (origin["locus"], origin["t"]) == ("x = 0", "x/9")
    assert normalized(origin["t_in_q"]) == (1, eta_quotient({1: 4, 2: -8, 3: -4, 6: 8}, 8))
    assert normalized(origin["period_in_q"]) == (0, eta_quotient({1: -3, 2: 6, 3: 1, 6: -2}, 8))
    norms = [a * a + a * b + b * b for a in range(-4, 5) for b in range(-4, 5)]
    hexagonal = fmpq_poly([norms.count(n) for n in range(8)])
    assert list(map(normalized, origin["one_forms_in_q"])) == [
        (0, [1, 0, 0, 0, 0, 0, 0, 0]),
        (1, eta_quotient({1: 5, 2: -4, 3: 1, 6: 4}, 8)),
        (0, (hexagonal**4).coeffs()[:8]),
    ]


def test_legendre_has_the_modular_lambda_function():
    [geometry] = with_periods(system_of(LEGENDRE)).geometry
    origin, _, far = geometry["mum_points"]
    assert origin["t"] == "x/16"
    assert normalized(origin["t_in_q"]) == (1, eta_quotient({1: 8, 2: -24, 4: 16}, 8))
    assert (far["t"], far["period_in_t"]["lowest"]) == ("1/(16*x)", "1/2")


def test_a_k3_surface_has_an_operator_of_order_three():
    [geometry] = with_periods(system_of(K3)).geometry
    assert (geometry["kind"], len(geometry["picard_fuchs"])) == ("K3 surface", 4)
    assert geometry["singular_points"][1] == {"locus": "1 - x = 0", "exponents": ["0", "1/2", "1"]}
    origin = geometry["mum_points"][0]
    central = [prod(fmpq(n + k, k) for k in range(1, n + 1)) ** 3 for n in range(8)]
    assert (origin["t"], normalized(origin["period_in_t"])) == ("x/64", (0, central))


GENUS_TWO = euler_integrals(["x"], dict.fromkeys(["0", "1", "-1", "2", "x"], HALF))
NO_SQUARE = hypergeometric(["1/3 + eps", "1/2", "1/2"], ["1", "1"])


@pytest.mark.parametrize(("system", "order"), [(system_of(THREEFOLD), 4), (GENUS_TWO, 4)])
def test_a_block_beyond_the_method_is_undecided_and_has_its_operator(system, order):
    with pytest.raises(UndecidedError) as caught:
        with_periods(system)
    assert caught.value.reason.kind == "beyond-periods"
    assert len(caught.value.reason.witness["picard_fuchs"]) == order + 1


@pytest.mark.parametrize(
    ("block", "couplings", "kind"),
    [
        (THREEFOLD, {}, "beyond-periods"),
        (NO_SQUARE, {}, "beyond-periods"),
        ([["1/x^2"]], {}, "irregular-singularity"),
        ([["1/(3*x)"]], {}, "non-integer-exponent"),
        ([["eps/x"]], {(2, 0): "1/(x - 3) + eps^3/(x - 5)"}, "beyond-periods"),
    ],
)
def test_the_other_sectors_keep_their_periods(block, couplings, kind):
    with pytest.raises(UndecidedError) as caught:
        with_periods(stacked(LEGENDRE, block, couplings=couplings))
    [reason] = caught.value.reasons
    assert (reason.kind, reason.masters[0]) == (kind, 3)
    assert (caught.value.partial.sectors, counts(caught.value.partial)) == ([(1, 2)], (2, 0))


def at_most(case):
    return case.get("at_most", {"functions": 2})["functions"]


PUBLISHED = corpus_cases(lambda case: case["name"] in ("kite", "henn_413"))
DERIVED = corpus_cases(lambda case: case["needs"] == "periods", "derived")


@pytest.mark.parametrize("case", PUBLISHED + DERIVED)
def test_the_corpus(case, tmp_path):
    system = read_system(CORPUS / case["file"], variables=case["variables"])
    result = with_periods(system)
    result.write(tmp_path)
    assert len(verify_case(case, tmp_path)["functions"]) <= at_most(case)
    if len(system.variables) == 1 and system.size < 4:
        assert has_simple_poles(result)
        moved = in_another_variable(system, MOEBIUS.replace("x", system.variables[0]))
        assert counts(with_periods(in_another_basis(moved, seed=2))) == counts(result)


def test_a_sum_of_entries_in_which_the_functions_cancel_gives_letters():
    rows = [
        ["0", "1"],
        ["2*(1 + 3*eps)^2/(9*x*(1 - x))", "((2 + 3*eps)*x - 1 - eps)/(x*(1 - x))"],
    ]
    result = transform(system_of(rows), periods=True)
    assert {str(letter) for letter in result.letters} == {"x", "1 - x"}
    assert all(w.has(*result.functions) for [w], _ in result.one_forms)


@pytest.mark.parametrize(("a", "b", "warns"), [("1/5", "4/5", True), ("1/3", "2/3", False)])
def test_a_monodromy_that_no_curve_has_is_pointed_out(a, b, warns):
    system = system_of(hypergeometric([f"{a} + eps", f"{b} + eps"], ["1 - eps"]))
    [record] = transform(system, periods=True).geometry
    assert any("not integral" in line for line in geometry_lines(record)) == warns
