"""Exit 3 comes with a proof, and planted obstacles are found."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.common import cli, record_in, system_of
from support.planted import hidden, random_form, random_transformation

from canonica_cas import ImpossibleError, NotIntegrableError, UndecidedError, transform

# Heun's equation with the exponents of the sunrise: 0 and a multiple of eps at three points.
HEUN = (
    "{{0, 1}, {-((1 + eps)(1 + 2 eps) x - 2 - eps)/(x (x-1) (x-4)),"
    " -(1 + eps)/x - (1 + eps)/(x-1) - (1 + eps)/(x-4)}}"
)
# The residues are nilpotent and cancel at infinity, so every exponent is 0. But the trace of a
# product of two depends on eps: as a power, and as the modulus of a family of monodromies.
IN_A_BLOCK = "{{0, eps/x - eps/(1+x)}, {eps^2/(2+x) - eps^2/(3+x), 0}}"
MOVING_MODULUS = "{{0, eps/x + eps^2/(1+x) - (eps + eps^2)/(2+x)}, {eps/(3+x) - eps/(4+x), 0}}"
OBSTACLES = {
    "half": ("{{1/(2 x) + eps/(1+x), eps/x}, {eps/(1+x), 1/(2 x)}}", "non-integer-exponent"),
    "square": ("{{eps^2/x, 0}, {eps/(1+x), 0}}", "non-integer-exponent"),
    "irrational": ("{{0, 2/x}, {1/x, eps/(1+x)}}", "non-integer-exponent"),
    "exponential": ("{{eps/x^2, eps/x}, {1/(1+x), 0}}", "irregular-singularity"),
    "airy": ("{{0, 1}, {x, eps/x}}", "irregular-singularity"),
    "elliptic": (HEUN, "nontrivial-bundle"),
    "two weights": ("{{0, 0}, {eps/x + eps^2/(1+x), 0}}", "regulator-does-not-factor"),
    "in a block": (IN_A_BLOCK, "regulator-does-not-factor"),
    "moving modulus": (MOVING_MODULUS, "regulator-does-not-factor"),
    "moving pole": ("{{0, 0}, {1/(x - eps), 0}}", "regulator-does-not-factor"),
    "moving branch": ("{{eps/(x - eps), 0}, {0, 0}}", "regulator-does-not-factor"),
}


def verdict_on(system, **options):
    with pytest.raises(ImpossibleError) as caught:
        transform(system, **options)
    return caught.value


@pytest.mark.parametrize("name", OBSTACLES)
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_a_planted_obstacle_is_found(name, seed):
    text, kind = OBSTACLES[name]
    system = system_of(text)
    t = random_transformation(seed, random_form(seed, blocks=(2,)))
    assert verdict_on(hidden(system.matrices, t), seed=seed).reason.kind == kind


def test_witnesses():
    exponent = verdict_on(system_of("{{(1/3 + eps)/(x - 2)}}")).reason
    assert (exponent.masters, exponent.place) == ((1,), "2 - x = 0")
    assert exponent.witness["exponent"] == "(1 + 3*eps)/3"
    assert verdict_on(system_of("{{eps/x^3}}")).reason.witness == {"pole_order": 3}
    assert verdict_on(system_of("{{eps x}}")).reason.place == "x = Infinity"
    assert verdict_on(system_of(HEUN)).reason.witness["splitting_type"] == [1, -1]


@pytest.mark.parametrize("text", [IN_A_BLOCK, MOVING_MODULUS])
def test_eps_can_stay_within_one_sector(text):
    reason = verdict_on(system_of(text)).reason
    assert (reason.masters, list(reason.witness)) == ((1, 2), ["unsolvable"])


def test_the_place_is_named_in_all_the_variables():
    system = system_of("{{{1/(2 (x + y^2))}}, {{y/(x + y^2) + eps/y}}}", variables=["x", "y"])
    assert verdict_on(system).reason.place == "x + y^2 = 0"


def test_a_parameter_in_an_exponent_is_no_missing_root():
    verdict = verdict_on(system_of("{{m/x + eps/(1+x)}}", variables=["x"]), rationalize=True)
    assert verdict.reason.witness == {"exponent": "m"}


def test_sampling_leaves_the_proof_to_the_symbolic_path():
    assert verdict_on(system_of(HEUN), blocks="modular").reason.kind == "nontrivial-bundle"


def test_a_letter_that_needs_a_cube_root_is_undecided():
    with pytest.raises(UndecidedError) as caught:
        transform(system_of("{{0, 0}, {eps/(x^3 - 2), 0}}"))
    assert caught.value.reason.kind == "letter-does-not-split"
    assert caught.value.partial.size == 1


def test_every_failing_sector_is_listed_and_the_rest_is_written(tmp_path):
    (tmp_path / "a.m").write_text(
        "{{eps/x^2, 0, 0, 0, 0}, {0, (1 + eps)/x, 0, 0, 0}, {1/x, 0, 0, 0, 0},"
        " {0, 1/(1+x), 0, eps/x, 0}, {0, 0, 0, 1/x, 1/(2 x)}}"
    )
    run = cli("transform", tmp_path / "a.m", "-o", tmp_path / "out")
    record = record_in(tmp_path / "out")
    assert (run.returncode, record["status"]) == (3, "impossible")
    assert [(r["masters"], r["kind"]) for r in record["reasons"]] == [
        ([1], "irregular-singularity"),
        ([5], "non-integer-exponent"),
    ]
    assert record["partial"]["masters"] == [2, 4]
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert "partial-transformation.m" in names
    assert all(name.startswith("partial-") for name in names - {"result.json"})

    (tmp_path / "b.m").write_text("{{(1 + eps)/x, 0}, {1/(1+x), eps/x}}")
    assert cli("check", tmp_path / "b.m", tmp_path / "out/partial-transformation.m").returncode == 0


def test_a_system_that_is_not_integrable_is_bad_input():
    system = system_of("{{{eps/x, 0}, {y/x, 0}}, {{0, 0}, {0, eps/y}}}", variables=["x", "y"])
    with pytest.raises(NotIntegrableError, match=r"variables x and y, entry \(2, 1\)"):
        transform(system)


def test_an_exponent_too_large_to_shift_is_undecided():
    with pytest.raises(UndecidedError, match="integer part 1000000000000") as caught:
        transform(system_of("{{10^12/x + eps/(1 - x)}}"))
    assert caught.value.reason.kind == "exponent-too-large"


@pytest.mark.parametrize("entry", ["1/(1 + x)^999", "x^999/(1 + x)"])
def test_a_shift_of_high_degree_in_both_x_and_eps_is_undecided(entry):
    with pytest.raises(UndecidedError) as caught:
        transform(system_of(f"{{{{eps/x, 0}}, {{{entry}, 0}}}}"))
    assert (caught.value.reason.kind, caught.value.partial.size) == ("exponent-too-large", 1)


def test_the_name_of_an_exponent_is_fresh():
    system = system_of(
        "{{{0, 1/t}, {eps/t, 0}}" + ", {{0, 0}, {0, 0}}" * 3 + "}", variables="t,t1,t2,root"
    )
    assert "the exponent t3 with -eps + t3^2 = 0 at t = 0 is not" in str(verdict_on(system))


@pytest.mark.parametrize("method", ["direct", "ansatz"])
def test_only_the_sector_that_keeps_eps_is_blamed(method):
    """Master 5 has the row of master 2, but over two equal sectors whose mixing cures it."""
    system = system_of(
        "{{0, 0, 0, 0, 0}, {eps/x + eps^2/(x + 1), 0, 0, 0, 0}, {0, 0, 0, 0, 0}, {0, 0, 0, 0, 0},"
        " {0, 0, eps/x + eps^2/(x + 1), eps/(x + 1), 0}}"
    )
    verdict = verdict_on(system, method=method)
    assert [reason.masters for reason in verdict.reasons] == [(2,)]
    assert verdict.partial.sectors == [(1,), (3,), (4,), (5,)]
