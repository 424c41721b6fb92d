"""Square roots in ``T``: the roots, the odd letters, and the proofs that roots do not suffice."""

import random

import pytest
import sympy
from support.common import rational, system_of
from support.planted import hidden, lauricella_form, random_form, random_transformation
from support.planted_roots import planted_with_roots

from canonica_cas import ImpossibleError, InputError, System, UndecidedError, equivalent, transform
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform.diagonal import symbolic, with_roots


def with_root(radicand, *entries, **options):
    """For each entry a master ``g = sqrt(radicand) f``, with ``dg = eps sqrt(radicand) entry``."""
    half = sympy.factor(sympy.diff(sympy.log(sympy.sympify(radicand)), sympy.Symbol("x")) / -2)
    size = len(entries) + 1
    rows = [["0"] * size for _ in range(size)]
    for i, entry in enumerate(entries, 1):
        rows[i][0], rows[i][i] = f"eps ({entry})", str(half)
    text = "{" + ", ".join("{" + ", ".join(row) + "}" for row in rows) + "}"
    return transform(system_of(text, variables="x"), roots=True, **options)


def line(result, label):
    return next((t[12:] for t in result.summary().splitlines() if t[2:].startswith(label)), "")


def test_the_massive_bubble():
    result = with_root("x*(x - 4)", "1/(x (x - 4))")
    assert line(result, "roots") == "r1 = Sqrt[x*(x - 4)]"
    assert line(result, "alphabet") == "(x + r1)/(x - r1)"


@pytest.mark.parametrize(
    ("radicand", "entry", "square"),
    [
        ("x - 4", "1/(x (x - 4))", "4 - x"),
        ("x", "1/(x (x - 3))", "3*x"),
        ("x", "1/(x (x + m))", "-x*m"),
    ],
)
def test_the_constant_under_the_root_makes_the_letter_rational(radicand, entry, square):
    result = with_root(radicand, entry)
    assert (line(result, "roots"), line(result, "field")) == (f"r1 = Sqrt[{square}]", "")
    assert (len(result.letters), result.one_forms) == (1, [])


def test_two_constants_for_one_root_enlarge_the_field():
    result = with_root("x", "1/(x (x - 1))", "1/(x (x - 2))")
    assert line(result, "field") == "Q(Sqrt[2])"
    assert (len(result.letters), result.one_forms) == (2, [])


def test_a_letter_that_splits_under_the_root():
    result = with_root("x", "1/(x (x^2 + 4))", "1/(x^2 + 4)")
    assert (len(result.letters), result.one_forms) == (2, [])


@pytest.mark.parametrize("weight", ["20", "20000/7"])
def test_unequal_residues_do_not_become_powers_in_a_letter(weight):
    result = with_root("1 + x", f"(1/x + {weight}/(x - 3))/(1 + x)")
    assert line(result, "alphabet") == "(1 + r1)/(1 - r1), (2 + r1)/(2 - r1)"


def test_residues_with_a_parameter_separate_the_letters():
    assert len(with_root("x", "(m/(x - 1) + 1/(x - 4))/x").letters) == 2


@pytest.mark.parametrize(
    ("radicand", "entries", "letters"),
    [
        ("x^3 - x + 1", ["1/(x^3 - x + 1)"], 0),  # of the first kind
        ("x^3 - x + 1", ["1/(x (x^3 - x + 1))"], 0),  # (0, 1) has infinite order
        ("x", ["1/(x (x^3 - 2))"], 0),  # its residues need a cube root
        ("x", ["1/(x (x - 1))", "1/(x (x - m))"], 1),  # and these the root of a parameter
    ],
)
def test_what_is_no_dlog_is_a_one_form(radicand, entries, letters):
    result = with_root(radicand, *entries)
    assert (len(result.letters), len(result.one_forms)) == (letters, 1)


def test_a_point_of_finite_order_on_an_elliptic_curve_gives_a_letter():
    result = with_root("x^3 + 1", "1/(x (x^3 + 1))")
    assert (line(result, "alphabet"), result.one_forms) == ("(1 + r1)/(1 - r1)", [])


def test_a_differential_of_the_second_kind_is_an_obstacle():
    with pytest.raises(ImpossibleError, match="second kind") as caught:
        with_root("x^3 - x + 1", "x/(x^3 - x + 1)")
    assert (caught.value.reason.kind, caught.value.partial.size) == ("nontrivial-bundle", 1)


def test_an_exact_differential_on_an_elliptic_curve_is_removed():
    """The entry is d(r/x)/r, whose pole needs a term that grows at infinity."""
    result = with_root("x^3 - x + 1", "(3 x^2 - 1)/(2 x (x^3 - x + 1)) - 1/x^2")
    assert (result.letters, result.one_forms) == ([], [])


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize(
    ("variables", "blocks", "seed"),
    [("x", (1, 2, 1), 0), ("x", (3, 1), 1), ("xy", (1, 1, 2), 2), ("xy", (2, 1), 3)],
)
def test_planted_systems_come_back(count, variables, blocks, seed):
    system, canonical = planted_with_roots(seed + 10 * count, count, variables, blocks)
    result = transform(system, roots=True, seed=seed)
    assert (len(result.roots) <= count, result.one_forms) == (True, [])
    assert equivalent(result, canonical) is not None


def test_a_system_that_needs_no_root_gives_the_same_bytes(tmp_path):
    system = hidden((form := random_form(0)).matrices, random_transformation(0, form, (1, 2, 1)))
    for roots in False, True:
        transform(system, roots=roots).write(tmp_path / str(roots))
    for path in (tmp_path / "False").iterdir():
        assert path.read_bytes() == (tmp_path / "True" / path.name).read_bytes()


def test_one_root_for_a_whole_block_is_sampled(monkeypatch):
    monkeypatch.setattr(with_roots, "reduce_on_slices", None)
    monkeypatch.setattr(symbolic, "reduce_on_lines", None)
    form = lauricella_form(random.Random(1), Ring.of("x"), 4)
    twist = rational(form.ring, "1/(2 x) + 1/(2 (x + 7))")
    [a] = hidden(form.matrices, random_transformation(1, form, mixed=False)).matrices
    twisted = System(a.ring, (a + Matrix.identity(a.ring, 4) * twist,))
    assert line(transform(twisted, roots=True), "roots") == "r1 = Sqrt[x*(7 + x)]"


def legendre(shift):
    """Legendre's family, whose exponents at infinity are 1/2, times a power of ``x (x - 1)``."""
    s = f"({shift}) (1/x + 1/(x - 1))"
    last = "-(1 + eps)/x - (1 + eps)/(x - 1)"
    return f"{{{{{s}, 1}}, {{-(1/2 + eps)^2/(x (x - 1)), {s} {last}}}}}"


ELLIPTIC = {
    "Legendre": legendre("0"),
    "twisted": legendre("1/2"),
    # Four points, each with one integer and one half-integer exponent.
    "Lame": "{{0, 1}, {(3/16 + eps)/(x (x - 1) (x - 3)) + (eps/2 + eps^2)/((x - 1) (x - 3)), "
    "-(1/x + 1/(x - 1) + 1/(x - 3))/2}}",
}


@pytest.mark.parametrize("name", ELLIPTIC)
@pytest.mark.parametrize("seed", range(3))
def test_an_elliptic_block_with_half_integer_exponents_is_impossible(name, seed):
    t = random_transformation(seed, random_form(seed, blocks=(2,)))
    with pytest.raises(ImpossibleError) as caught:
        transform(hidden(system_of(ELLIPTIC[name]).matrices, t), roots=True, seed=seed)
    assert caught.value.reason.kind == "nontrivial-bundle"


def test_a_cube_root_is_impossible_and_the_rest_keeps_its_root():
    system = system_of("{{1/(2 x), 0, 0}, {0, 1/(3 x), 0}, {1/(1 - x), 0, eps/x}}")
    with pytest.raises(ImpossibleError, match="not half an integer") as caught:
        transform(system, roots=True)
    assert (caught.value.partial.sectors, list(caught.value.partial.roots)) == (
        [(1,), (3,)],
        ["r1"],
    )
    assert transform(system, roots=True, rationalize=True).size == 3


def conjugate_roots(n, degree):
    """The companion system of the square roots of ``x - t`` for the zeros of ``t^degree - n``."""
    x, eps = sympy.symbols("x eps")
    c = sympy.Matrix(degree, degree, lambda i, j: int(i == j + 1) + n * (i + degree - 1 == j))
    return (sympy.eye(degree) * x - c).inv() / 2 + sympy.eye(degree) * eps / x


def test_radicands_that_are_conjugate_over_a_larger_field_are_found():
    result = transform(conjugate_roots(2, 2), roots=True)
    assert (len(result.roots), line(result, "field")) == (2, "Q(Sqrt[2])")


def test_radicands_that_need_a_cube_root_of_a_number_are_not_ruled_out():
    with pytest.raises(UndecidedError) as caught:
        transform(conjugate_roots(2, 3), roots=True)
    assert caught.value.reason.kind == "letter-does-not-split"


def test_the_verdict_says_when_roots_are_the_way_on():
    for exponent, advised in ("1/2", True), ("1/3", False):
        with pytest.raises(ImpossibleError) as caught:
            transform(system_of(f"{{{{({exponent} + eps)/x}}}}"))
        assert any("--roots" in advice for advice in caught.value.details["advice"]) == advised


def test_the_ansatz_method_refuses_roots():
    with pytest.raises(InputError, match="only rational"):
        transform(system_of("{{eps/x}}"), roots=True, method="ansatz")
