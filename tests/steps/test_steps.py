import logging
import random

import pytest
import sympy
from support.common import CORPUS, corpus_cases
from support.planted import planted
from sympy import Matrix, cancel, eye
from sympy.abc import m, x, y

import canonica_cas
from canonica_cas import ImpossibleError, InputError, NotIntegrableError, UndecidedError, steps

pytestmark = pytest.mark.usefixtures("singular_path")

eps = sympy.Symbol("eps")
# The usage example of the thesis, and the output that it prints.
A = [
    Matrix([[-(2 + eps) / x, 0], [0, -(1 + eps) / x]]),
    Matrix([[0, 0], [(eps - 1) * x / ((y - 1) * y), (1 - eps * (1 + y)) / ((y - 1) * y)]]),
]
T = Matrix([[(1 - 2 * eps) / x**2] * 2, [(1 - eps) / x, (1 - eps) / (x * y)]])
CANONICAL = [
    -eps / x * eye(2),
    Matrix([[-eps / (y - 1), -eps / (y - y**2)], [eps / (y - 1), eps / (y - y**2)]]),
]
XY, ALPHABET, BOUNDARIES = [x, y], [x, y, y - 1], [(1, 1), (2, 2)]
# Canonical but for the last row.
ROW = [Matrix([[eps / x, 0, 0], [eps / (x - 1), 0, 0], [1 / x**3, x / (x - 1) ** 2, 2 * eps / x]])]
SINGLES = [(1, 1), (2, 2), (3, 3)]


def same(first, second):
    return all(not any((a - b).applyfunc(cancel)) for a, b in zip(first, second, strict=True))


def assert_transforms(a, invariants, t, form):
    """Judged by SymPy alone, at three points."""
    n = t.rows
    for k in 1, 2, 3:
        at = {symbol: sympy.prime(10 * k + i) for i, symbol in enumerate((x, y, eps))}
        value = t.xreplace(at)
        assert value.det() != 0
        for v, old, new in zip(invariants, a, form, strict=True):
            change = old[:n, :n].xreplace(at) * value - t.diff(v).xreplace(at)
            assert change == value * new.xreplace(at)


def assert_canonical(a, invariants, t, form):
    assert_transforms(a, invariants, t, form)
    assert steps.check_eps_form(form, invariants, steps.extract_irreducibles(form))


def in_span(function, basis, variables):
    chance = random.Random(0)
    points = [{v: chance.randint(2, 999) for v in variables} for _ in range(len(basis) + 3)]
    values = Matrix([[f.subs(at) for f in (*basis, function)] for at in points]).to_DM()
    assert values[:, : len(basis)].rank() == len(basis)
    return values.rank() == len(basis)


@pytest.fixture(scope="module")
def three_sectors():
    return (
        planted(4, ("x",), shuffle=False, mixed=False)[0].to_sympy(),
        [x],
        [(1, 1), (2, 3), (4, 4)],
    )


@pytest.mark.parametrize("bare", [A[1], A[1].tolist(), sympy.ImmutableMatrix(A[1])])
def test_without_invariants_a_bare_matrix_is_a_form(bare):
    assert steps.extract_irreducibles(bare) == [y, 1 - y]
    assert steps.sector_boundaries_from_de(bare) == [(1, 1), (2, 2)]
    assert steps.check_sector_boundaries(bare, [(1, 2)])
    assert not steps.check_sector_boundaries(sympy.Matrix(bare).T, [(1, 1), (2, 2)])
    [block] = steps.extract_diagonal_block(bare, (2, 2))
    assert sympy.cancel(block[0, 0] - A[1][1, 1]) == 0


def test_there_are_22_functions():
    assert len(steps.__all__) == 22
    assert all(getattr(steps, name).__doc__ for name in steps.__all__)


def test_the_usage_example_as_one_block():
    t, form = steps.transform_diagonal_block(A, XY)
    assert_canonical(A, XY, t, form)
    assert same(steps.transform_de(A, XY, t), form)


def test_the_usage_example_by_sector():
    assert steps.sector_boundaries_from_de(A) == BOUNDARIES
    assert_canonical(A, XY, *steps.recursively_transform_sectors(A, XY, BOUNDARIES, (1, 2)))


def test_the_printed_output_of_the_usage_example():
    assert same(steps.transform_de(A, XY, T), CANONICAL)
    assert canonica_cas.equivalent(CANONICAL, steps.transform_diagonal_block(A, XY)[1])


def test_the_typeset_form_of_the_usage_example_has_a_wrong_sign():
    """Its last entry is -eps/(y - y^2), where the program's output above it has a plus."""
    typeset = [CANONICAL[0], CANONICAL[1].copy()]
    typeset[1][1, 1] *= -1
    assert not same(steps.transform_de(A, XY, T), typeset)
    # The trace formula fixes the sum of the diagonal, whatever the transformation.
    trace = eps * sum(t * f.diff(y) / f for f, t in canonica_cas.trace_formula(A).traces.items())
    assert cancel(CANONICAL[1].trace() - trace) == 0 != cancel(typeset[1].trace() - trace)


@pytest.mark.parametrize(
    "spell",
    [
        lambda powers: ("T1", powers),
        lambda powers: 'Int["T1", {' + str(powers)[1:-1] + "}]",
        lambda powers: f"T1{powers} # 42",
        lambda powers: sympy.Function("T1")(*powers),
        tuple,
    ],
)
def test_the_masters_of_the_usage_example(spell):
    masters = [
        [0, 1, 0, 1, 0, 1, 0, 0, 0],
        [0, 1, 0, 1, 1, 1, 0, 0, 0],
        [0, 0, 1, 1, 1, 1, 0, 0, 0],
        [0, 1, 1, 1, 1, 1, 0, 0, 0],
        [1, 1, 0, 0, 0, 0, 1, 0, 0],
        [1, 1, -1, 0, 0, 0, 1, 0, 0],
    ]
    found = steps.sector_boundaries_from_id([spell(powers) for powers in masters])
    assert found == [(1, 1), (2, 2), (3, 3), (4, 4), (5, 6)]


def test_masters_out_of_order_or_without_indices():
    with pytest.raises(InputError, match="masters 1 and 3"):
        steps.sector_boundaries_from_id(["b[1,0]", "b[1,1]", "b[2,0]"])
    with pytest.raises(InputError, match="no indices"):
        steps.sector_boundaries_from_id(["f1"])


@pytest.mark.parametrize("case", corpus_cases(lambda case: case["name"] == "double_box"))
def test_the_double_box_as_the_thesis_runs_it(case):
    a = canonica_cas.read_system(CORPUS / case["file"]).to_sympy()
    boundaries = steps.sector_boundaries_from_de(a)
    assert boundaries == [(1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (6, 6), (7, 8)]
    assert_canonical(a, [x], *steps.recursively_transform_sectors(a, [x], boundaries, (1, 7)))


def test_residues_follow_the_alphabet():
    at_x, at_y, at_one = steps.calculate_dlog_form(CANONICAL, XY, ALPHABET)
    assert (at_x, at_y) == (-eps * eye(2), eps * Matrix([[0, -1], [0, 1]]))
    found = steps.calculate_dlog_form(CANONICAL, XY, [1 - y, x**2, y / (1 - y), x + y])
    assert found == [at_one + at_y, at_x / 2, at_y, sympy.zeros(2)]


def test_an_alphabet_that_lacks_a_letter():
    with pytest.raises(InputError, match="lacks 1 - y"):
        steps.calculate_dlog_form(CANONICAL, XY, [x, y])
    with pytest.raises(InputError, match="does not separate"):
        steps.calculate_dlog_form(CANONICAL, XY, [x, y * (1 - y)])
    assert not steps.check_dlog_form(CANONICAL, XY, [x, y])
    assert not steps.check_eps_form(CANONICAL, XY, [x, y])


def test_the_checks_tell_the_forms_apart():
    dlog = [part / eps**2 for part in CANONICAL]
    assert [steps.check_dlog_form(a, XY, ALPHABET) for a in (A, dlog, CANONICAL)] == [0, 1, 1]
    assert [steps.check_eps_form(a, XY, ALPHABET) for a in (A, dlog, CANONICAL)] == [0, 0, 1]
    assert steps.calculate_dlog_form(A, XY, ALPHABET) is False
    assert not steps.check_dlog_form([Matrix([[eps + eps / x]])], [x], [x])
    arctangent = [Matrix([[eps / (1 + x**2)]])]
    assert not steps.check_eps_form(arctangent, [x], [1 + x**2])
    assert steps.check_eps_form(arctangent, [x], [x + sympy.I, x - sympy.I])


def test_integrability():
    assert steps.check_integrability(A, XY)
    assert not steps.check_integrability(A, [y, x])
    with pytest.raises(NotIntegrableError):
        steps.transform_diagonal_block(A, [y, x])


def test_boundaries_blocks_and_irreducibles():
    assert steps.check_sector_boundaries(A, BOUNDARIES)
    assert not steps.check_sector_boundaries(CANONICAL, BOUNDARIES)
    assert not steps.check_sector_boundaries(A, [(1, 1)])
    assert same(steps.extract_diagonal_block(A, (2, 2)), [part[1:, 1:] for part in A])
    a = [[[1 / (x * (1 - 2 * eps)) + 1 / (x + eps)]]]
    assert steps.extract_irreducibles(a) == [x]
    assert steps.extract_irreducibles(a, allow_eps_dependence=True) == [x, x + eps]


def test_the_determinant_sets_the_poles_of_the_ansatz():
    """The thesis's example: a has a simple pole, and T = 1/x^alpha."""
    a = [Matrix([[-5 / x + eps / x]])]
    assert set(steps.find_ansatz_t(a, [x])) == {x**k for k in range(-5, 4)}
    larger = steps.find_ansatz_t(a, [x], t_delta_numerator_degree=2, t_delta_denominator_degree=1)
    assert set(larger) == {x**k for k in range(-6, 6)}
    assert steps.transform_diagonal_block(a, [x]) == (Matrix([x**-5]), [Matrix([eps / x])])
    with pytest.raises(UndecidedError):
        steps.transform_diagonal_block(a, [x], [1, 1 / x])


def test_the_ansatz_of_the_usage_example_holds_the_printed_transformation():
    ansatz = steps.find_ansatz_t(A, XY)
    assert all(in_span(f, ansatz, XY) for f in (x**-2, 1 / (x * y), y**3 / x**3))
    assert not any(in_span(f, ansatz, XY) for f in (x**-4, x**4, 1 / (1 - y)))
    assert_canonical(A, XY, *steps.transform_diagonal_block(A, XY, ansatz, pre_rescale=False))


def test_d_is_built_from_the_highest_subsector_down():
    polynomials = {1, x, x**2, x**3}
    assert set(steps.find_ansatz_subsector_d(ROW, [x], SINGLES, [])) == polynomials | {1 / (x - 1)}
    assert x**4 in steps.find_ansatz_subsector_d(ROW, [x], SINGLES, [], d_delta_numerator_degree=1)
    last = steps.calculate_next_subsector_d(ROW, [x], SINGLES, [])
    assert last == steps.calculate_next_subsector_d(ROW, [x], SINGLES, [], [1 / (x - 1)])
    assert {x**-2, 1 / (x - 1)} < set(steps.find_ansatz_subsector_d(ROW, [x], SINGLES, last))
    d = steps.calculate_next_subsector_d(ROW, [x], SINGLES, last)
    assert d[:, 1:] == last
    for known in None, last, d:
        t, form = steps.transform_off_diagonal_block([x], SINGLES, eye(3), ROW, known)
        assert t[2, :2] == d
    assert_transforms(ROW, [x], t, form)
    assert steps.check_dlog_form(form, [x], [x, x - 1])
    with pytest.raises(InputError, match="complete"):
        steps.calculate_next_subsector_d(ROW, [x], SINGLES, d)
    with pytest.raises(InputError, match="does not bring"):
        steps.calculate_next_subsector_d(ROW, [x], SINGLES, 2 * last)
    with pytest.raises(UndecidedError):
        steps.calculate_next_subsector_d(ROW, [x], SINGLES, [], [1, x])


def test_the_hierarchy_step_by_step(three_sectors):
    a, invariants, boundaries = three_sectors
    previous = [], []
    for _, last in boundaries:
        assert steps.calculate_next_a(*three_sectors, *previous)[0].rows == last
        t, form = steps.transform_next_diagonal_block(*three_sectors, *previous)
        assert_transforms(a, invariants, t, form)
        t, form = steps.transform_off_diagonal_block(invariants, boundaries, t, form)
        previous = steps.transform_dlog_to_eps_form(invariants, boundaries, t, form)
        assert_canonical(a, invariants, *previous)


def test_the_next_equation_has_the_previous_transformation_applied():
    previous = steps.transform_next_sector(A, XY, BOUNDARIES)
    found = steps.calculate_next_a(A, XY, BOUNDARIES, *previous)
    assert_transforms(A, XY, sympy.diag(previous[0], 1), found)


def test_a_run_can_stop_and_go_on(three_sectors, caplog):
    with caplog.at_level(logging.INFO, "canonica_cas"):
        whole = steps.recursively_transform_sectors(*three_sectors, (1, 3), jobs=2)
    assert "sector 3 of 3" in caplog.text
    first = steps.recursively_transform_sectors(*three_sectors, (1, 1))
    assert steps.recursively_transform_sectors(*three_sectors, (2, 3), *first) == whole
    second = steps.transform_next_sector(*three_sectors, *first)
    assert steps.transform_next_sector(*three_sectors, *second) == whole
    tidy = steps.recursively_transform_sectors(
        *three_sectors, (1, 3), final_constant_normalization=True
    )
    assert tidy == steps.find_constant_normalization([x], *whole)


def test_normalizations():
    a = [Matrix([[eps / x, 0], [eps * 3**9 / sympy.Integer(1001) / (x - 1), 0]])]
    t, form = steps.find_constant_normalization([x], eye(2), a)
    assert_canonical(a, [x], t, form)
    assert form[0][1, 0] == eps / (x - 1)
    a = [Matrix([[0, eps**4 / x], [1 / (eps**3 * (x - 1)), 0]])]
    t, form = steps.find_eps_dependent_normalization(a, [x])
    assert_transforms(a, [x], t, form)
    assert t.is_diagonal()
    assert not form[0].subs(eps, 0).has(sympy.zoo)


def test_a_dlog_form_out_of_which_eps_does_not_factor():
    a = [Matrix([[0, 0], [1 / x + eps / (x - 1), 0]])]
    with pytest.raises(ImpossibleError):
        steps.transform_dlog_to_eps_form([x], BOUNDARIES, eye(2), a)


def test_eps_factors_out_of_a_block_that_is_only_dlog():
    g = Matrix([[1, eps], [1 / eps, 2]])
    a = [g * part * g.inv() for part in CANONICAL]
    assert_canonical(a, XY, *steps.transform_dlog_to_eps_form(XY, [(1, 2)], eye(2), a))


def test_eps_may_factor_out_only_if_the_lower_sectors_mix():
    row = [1 / x + eps / (x - 1), eps / x + 1 / (x - 1), 0]
    a = [Matrix([[0, 0, 0, 0], [0, 0, 0, 0], [*row, 0], [x, 1 / x**2, 1 / (x - 1), 0]])]
    lower, boundaries = steps.extract_diagonal_block(a, (1, 3)), [*SINGLES, (4, 4)]
    with pytest.raises(UndecidedError, match="enforce_block_triangular=False"):
        steps.transform_dlog_to_eps_form([x], boundaries, eye(3), lower)
    t, form = steps.transform_dlog_to_eps_form(
        [x], boundaries, eye(3), lower, enforce_block_triangular=False
    )
    assert_canonical(lower, [x], t, form)
    assert t[0, 1] != 0
    whole = steps.transform_next_sector(a, [x], boundaries, t, form)
    assert_canonical(a, [x], *whole)
    assert canonica_cas.equivalent(canonica_cas.transform(a, method="ansatz"), whole[1])


def test_own_symbols_another_regulator_parameters_and_roots():
    s, ep = sympy.Symbol("s", positive=True), sympy.Symbol("ep")
    a = [Matrix([[ep / (s - m), 0], [s / (1 + s**2), 1 / s]])]
    with pytest.raises(InputError, match="regulator="):
        steps.transform_diagonal_block(a, [s])
    t, form = steps.recursively_transform_sectors(a, [s], BOUNDARIES, (1, 2), regulator=ep)
    at = {s: 2, m: 5, ep: 7}
    assert sympy.expand((a[0] * t - t.diff(s) - t * form[0]).subs(at)) == sympy.zeros(2)
    assert form[0].free_symbols == {s, m, ep}


def test_transform_de_with_form_and_unfactored(form_path):
    assert same(steps.transform_de(A, XY, T, algebra="form", form=form_path), CANONICAL)
    a = [Matrix([[x**2 - 1]])]
    assert steps.transform_de(a, [x], eye(1))[0][0] == (x - 1) * (x + 1)
    assert steps.transform_de(a, [x], eye(1), simplify_result=False) == a


FIRST = Matrix([x**-2]), [Matrix([-eps / x]), Matrix([0])]


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("transform_next_sector", (CANONICAL, XY, BOUNDARIES), "cut a sector"),
        ("transform_next_sector", (A, XY, [(1, 1)]), "has 2 masters"),
        ("transform_next_sector", (A, XY, BOUNDARIES, eye(1), FIRST[1]), "does not take"),
        ("transform_next_sector", (A, XY, BOUNDARIES, eye(2), FIRST[1]), "is 2 x 2"),
        ("transform_next_sector", (A, XY, BOUNDARIES, 0 * eye(1), FIRST[1]), "singular"),
        ("transform_next_sector", (A, XY, BOUNDARIES, FIRST[0]), "together"),
        ("transform_next_sector", (A, XY, [(1, 2)], *FIRST), "no sector"),
        ("transform_next_sector", (A, XY, BOUNDARIES, T, CANONICAL), "every sector"),
        ("transform_next_sector", (A, XY, BOUNDARIES, [[1]], [p[:1, :1] for p in A]), "canonical"),
        ("recursively_transform_sectors", (A, XY, BOUNDARIES, (2, 2)), "must cover"),
        ("recursively_transform_sectors", (A, XY, BOUNDARIES, (1, 3)), "no range"),
        ("transform_off_diagonal_block", (XY, BOUNDARIES, eye(2), A), "not in canonical form"),
        ("transform_dlog_to_eps_form", (XY, BOUNDARIES, eye(2), A), "not in dlog form"),
        ("transform_de", (A, XY, sympy.ones(2)), "singular"),
        ("transform_de", (A, XY, eye(3)), "is 3 x 3"),
        ("transform_de", (A, [x], eye(2)), "one matrix per invariant"),
        ("transform_de", (A[0], [x], eye(2)), "list of matrices"),
        ("transform_de", (A, [x, x], eye(2)), "distinct"),
        ("transform_de", (A, XY, [[1, 0], [0.5, 1]]), "exact"),
        ("extract_diagonal_block", (A, (2, 3)), "no range"),
        ("check_eps_form", (A, XY, [x + eps]), "letter"),
    ],
)
def test_what_does_not_fit_is_named(name, arguments, cause):
    with pytest.raises(InputError, match=cause):
        getattr(steps, name)(*arguments)


def test_an_unknown_option_lists_the_known_ones():
    with pytest.raises(InputError, match="t_delta_numerator_degree"):
        steps.find_ansatz_t(A, XY, TDeltaNumeratorDegree=1)
