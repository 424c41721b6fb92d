"""The options ``uniform`` and ``keep``."""

import random

import pytest
import sympy
from support.common import CORPUS, EXAMPLES, cli, contents, rational, record_in, system_of
from support.planted import hidden, random_form

from canonica_cas import ImpossibleError, InputError, Result, transform
from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.radicals import polynomial_parts
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.sectors import find_sectors

QUICK = {"singular": "none", "algebra": "flint"}
x, eps = sympy.symbols("x eps")


def uniform(system, **options):
    return transform(system, uniform=True, **QUICK, **options)


def lines(result):
    return repr(result.basis).splitlines()


def entries(result):
    return sum(map(len, result._report.inverse.rows))


def behind(canonical, s):
    """The system of the masters ``f``, where ``s f`` obeys ``eps canonical``."""
    s = sympy.Matrix(s)
    return (s.inv() * (eps * sympy.Matrix(canonical) * s - s.diff(x))).applyfunc(sympy.cancel)


@pytest.mark.parametrize("method", ["direct", "ansatz"])
def test_the_box_and_the_bubble_get_the_bases_of_the_textbooks(method):
    assert lines(uniform(EXAMPLES / "box.m", method=method)) == [
        "g[1] = eps*(1 - 2*eps)*bubS",
        "g[2] = eps*(1 - 2*eps)*bubT",
        "g[3] = eps^2*x*box",
    ]
    assert lines(uniform(EXAMPLES / "bubble.m", method=method)) == [
        "g[1] = (1 - eps)*f[1]",
        "g[2] = (1 - y)*(1 - 2*eps)/(1 + y)*f[2] - 2*(1 - eps)/(1 + y)*f[1]",
    ]


@pytest.mark.parametrize(
    ("option", "second"),
    [
        ("roots", "g[2] = x*(1 - 2*eps)/r1*f[2] - x*(1 - eps)/r1*f[1]"),
        ("rationalize", "g[2] = u*(1 - 2*eps)*f[2] - u*(1 - eps)*f[1]"),
    ],
)
def test_past_a_square_root(option, second):
    result = uniform(EXAMPLES / "bubble_in_s.m", **{option: True})
    assert lines(result) == ["g[1] = (1 - eps)*f[1]", second]


def test_a_denominator_of_every_coefficient_goes():
    result = uniform(EXAMPLES / "sunrise_one_mass.m")
    assert not any(sympy.denom(sympy.factor(entry)).has(eps) for entry in result.inverse)


def test_a_dot_on_the_top_master_leaves_the_others_alone():
    box = [[0, 0, 0], [0, -1 / x, 0], [1 / (1 + x), 1 / x, 1 / (1 + x) - 1 / x]]
    s = sympy.diag(eps * (1 - 2 * eps), eps * (1 - 2 * eps), eps**2 * x / (1 + 2 * eps))
    assert (uniform(behind(box, s)).inverse - s).applyfunc(sympy.cancel).is_zero_matrix


@pytest.mark.parametrize(
    "text",
    [
        "{{eps/x, 0, 0}, {0, eps/x, 0}, {3 eps/(1 + x), 7 eps/(2 (1 - x)), -eps/x}}",
        "{{eps/x, 5 c eps/(1 + x)}, {eps/(c (x - c)), 0}}",
        "{{eps/(x - I), (2 + I) eps/x}, {Sqrt[2] eps/(x + I), 0}}",
        "{{0, 0}, {3 eps/Sqrt[x (x - 4)], eps/(x - 4)}}",
        "{{0, 0}, {0, 0}}",
    ],
)
def test_canonical_input_is_left_as_it_is(text):
    result = uniform(system_of(text, variables=["x"], regulator="eps"), roots=True)
    assert result.transformation == sympy.eye(result.size)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("blocks", [(1, 1, 1, 1, 1, 1), (3, 2, 1, 2)])
def test_a_sparse_transformation_comes_back(blocks, seed):
    chance, form, size = random.Random(seed), random_form(seed, blocks=blocks), sum(blocks)
    z, e = (RationalFunction.symbol(form.ring, k) for k in range(2))
    factors = [e, 1 - 2 * e, 1 + 3 * e, z, 1 + z]
    diagonal = [chance.choice(factors) / chance.choice(factors) for _ in range(size)]
    below = chance.sample([(i, j) for i in range(size) for j in range(i)], size // 2)
    # Multiples of the diagonal make zeros possible that cost other entries.
    more = [(i, j, diagonal[j] * chance.choice([2, e, z])) for i, j in below]
    s = Matrix.diagonal(form.ring, diagonal) + Matrix.from_entries(form.ring, form.shape, more)
    system = hidden(form.matrices, inverse(s), chance.sample(range(size), size))
    result = uniform(system)
    assert entries(result) <= size + len(below) < entries(transform(system, **QUICK))
    assert all(i in row for i, row in enumerate(result._report.inverse.rows))
    for sector in find_sectors(system.matrices):
        rows = (result._report.inverse.rows[i] for i in sector.masters)
        assert all(row.keys() <= {*sector.masters, *sector.subsectors} for row in rows)


def test_functions_of_eps_that_commute_with_the_residues_are_used():
    # The third master may take any function of eps times the first.
    canonical = [[1 / x, 0, 0], [1 / (1 + x), 2 / x, 0], [0, 1 / (1 - x), 1 / x]]
    s = [[1, 0, 0], [0, x, 0], [(1 + eps**2) / (1 + 5 * eps), 0, 1 + x]]
    assert uniform(behind(canonical, s)).inverse == sympy.diag(1, x, 1 + x)


def test_numbers_and_parameters_are_small():
    canonical = system_of("{{eps/x, 0}, {eps/(x - c), 2 eps/(x + I)}}", variables=["x"])
    texts = [["c (2 + I)/7", "0"], ["6 I (c + 1)/(x - 5)", "9 I (c + 1) x"]]
    s = Matrix.from_lists(canonical.ring, [[rational(canonical.ring, t) for t in r] for r in texts])
    first, second = lines(uniform(hidden(canonical.matrices, inverse(s))))
    assert (first, second) == ("g[1] = f[1]", "g[2] = 3*x*f[2] - 2/(5 - x)*f[1]")


def test_each_canonical_master_keeps_one_product_of_roots():
    text = "{{eps/x, 0, 0}, {0, eps/x + 1/(2 (x - 4)), 0}, {eps/(x - 1), 0, eps/(x - 4)}}"
    system = system_of(text)
    t = Matrix.from_lists(system.ring, [[1, 0, 0], [2, 1, 0], [3, 1, 1]])
    s = uniform(hidden(system.matrices, t), roots=True)._report.inverse
    assert s.ring.radicals
    for row in s.rows:
        assert len({p for value in row.values() for p in polynomial_parts(s.ring, value.num)}) == 1


def test_a_kept_master_gets_a_plain_power_of_eps():
    for keep in 1, [1], "bubS", ["bubS,3"]:
        result = transform(EXAMPLES / "box.m", keep=keep, **QUICK)
        assert lines(result)[::2] == ["g[1] = eps*bubS", "g[3] = eps^2*x/(1 - 2*eps)*box"]


# Its third master is g_3 + eps g_1.
MIXED = behind(
    [[1 / x, 0, 0], [0, 2 / x, 0], [1 / (1 + x), 1 / (1 - x), 3 / x]],
    [[1, 0, 0], [0, 1, 0], [-eps, 0, 1]],
)


def test_keep_decides_between_masters_that_exclude_each_other():
    canonical = [[1 / x, 0, 0], [0, 2 / x, 0], [0, 0, 3 / x]]
    t = sympy.Matrix([[1, 1, 0], [x, x * (1 + eps), 0], [0, 0, 1]])
    system = behind(canonical, t.inv())
    for master in 0, 1:
        row = transform(system, keep=master + 1, **QUICK).inverse[master, :]
        assert [j for j, entry in enumerate(row) if entry] == [master]
    with pytest.raises(InputError, match=r"holds f\[1\] and f\[2\] together"):
        transform(system, keep=[1, 2], **QUICK)


@pytest.mark.parametrize(
    ("system", "keep", "message"),
    [
        (EXAMPLES / "bubble.m", 2, r"no canonical basis holds f\[2\].* the variables"),
        (MIXED, 3, r"no canonical basis holds f\[3\].* depend on eps"),
        (EXAMPLES / "box.m", 0, "'0' is no master; give a number from 1 to 3"),
        (EXAMPLES / "box.m", [4], "'4' is no master"),
        (EXAMPLES / "box.m", "bubU", "a name such as box"),
        (EXAMPLES / "box.m", 1.5, "is no master"),
    ],
)
def test_what_cannot_be_kept_is_refused(system, keep, message):
    with pytest.raises(InputError, match=message):
        transform(system, keep=keep, **QUICK)


def test_a_partial_result_is_uniform_too():
    a = sympy.diag(1 / (2 * x), MIXED)
    for keep, ignored in ([1, 2], False), ([4], True):
        with pytest.raises(ImpossibleError) as caught:
            transform(a, keep=keep, **QUICK)
        assert lines(caught.value.partial)[0].endswith("f[2]")
        assert entries(caught.value.partial) == 4
        assert any("ignores --keep" in line for line in caught.value.details["advice"]) == ignored


def test_the_command_shows_and_records_the_choice_only_if_asked(tmp_path):
    plain = cli("transform", EXAMPLES / "box.m", "-o", tmp_path / "plain")
    assert "basis" not in plain.stdout
    assert not {"uniform", "keep"} & record_in(tmp_path / "plain")["options"].keys()
    out = tmp_path / "kept"
    kept = cli("transform", EXAMPLES / "box.m", "--keep", "box", "--export", "latex", "-o", out)
    assert "g[3] = eps^2*x*box\n" in kept.stdout
    assert record_in(out)["options"].items() >= {"uniform": True}.items()
    Result.load(out).write(tmp_path / "again", export=["latex"])
    assert contents(tmp_path / "again") == contents(out)


def test_checkpoints_serve_both_choices(tmp_path):
    transform(EXAMPLES / "bubble.m", checkpoints=tmp_path, **QUICK)
    before = contents(tmp_path)
    resumed = uniform(EXAMPLES / "bubble.m", checkpoints=tmp_path)
    assert contents(tmp_path) == before
    assert resumed.inverse == uniform(EXAMPLES / "bubble.m").inverse


@pytest.mark.skipif(CORPUS is None, reason="CANONICA_CAS_CORPUS is not set")
def test_the_double_box_is_diagonal():
    result = uniform(CORPUS / "thesis" / "double_box.m")
    assert entries(result) == 8
    assert lines(result)[6:] == ["g[7] = eps^4*x^2*f[7]", "g[8] = eps^4*x^2*f[8]"]
