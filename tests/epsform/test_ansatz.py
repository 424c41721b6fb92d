import pickle
from types import MappingProxyType

import pytest
import sympy
from support.common import (
    CORPUS,
    EXAMPLES,
    cli,
    corpus_cases,
    corpus_input,
    rational,
    record_in,
    system_of,
    verify_case,
)
from support.planted import hidden, planted, same_up_to_constant

import canonica_cas
from canonica_cas import ImpossibleError, InputError, UndecidedError
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.engines import Engines
from canonica_cas.epsform.ansatz.functions import component_bounds, global_bounds
from canonica_cas.epsform.ansatz.method import AnsatzMethod
from canonica_cas.equations.boundaries import chosen_sectors
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import System
from canonica_cas.runtime.options import Options

pytestmark = pytest.mark.usefixtures("singular_path")

COUPLED = "{{eps/x, eps/(x-1)}, {2*eps/(x-1), -eps/x + eps/(x-1)}}"


def by_ansatz(system, **options):
    return canonica_cas.transform(system, method="ansatz", **options)


def disguised(text, t, **options):
    """The system ``text``, hidden behind a table of texts."""
    system = system_of(text, **options)
    table = [[rational(system.ring, entry) for entry in row] for row in t]
    return hidden(system.matrices, Matrix.from_lists(system.ring, table))


@pytest.mark.parametrize("variables", [("x",), ("x", "y"), ("x", "y", "z")], ids="".join)
@pytest.mark.parametrize("seed", range(6))
def test_planted_forms_are_found(seed, variables):
    system, form = planted(seed, variables)
    assert same_up_to_constant(by_ansatz(system)._gauge.form, form)


@pytest.mark.parametrize(
    "t",
    [
        [["1", "1/eps"], ["x", "1+x/eps"]],
        [["1/(x+eps)^2", "0"], ["x", "1/(x+eps)^2"]],
        [["1/(1-2*eps)", "eps^3*x"], ["0", "(1+eps)/x"]],
    ],
    ids=["poles in eps that no rescaling removes", "a mixed factor", "several orders"],
)
def test_diagonal_blocks(t):
    assert canonica_cas.equivalent(by_ansatz(disguised(COUPLED, t)), system_of(COUPLED))


def test_no_parameter_of_the_ansatz_is_left_in_a_result():
    # Every constant matrix commutes with this form, so the equations leave many free.
    system = disguised("{{eps/x, 0}, {0, eps/x}}", [["1", "x"], ["x", "1+x^2"]])
    result = by_ansatz(system)
    assert result.transformation.free_symbols <= set(sympy.symbols("x eps"))
    assert result.residues == [sympy.eye(2)]


def test_free_parameters_and_roots_stay_exact():
    text = "{{eps/x, eps*m/(x-I*m), 0}, {eps/(x-I*m), 0, 0}, {eps/x, 0, eps/(x-I*m)}}"
    t = [["1/(x-I*m)", "m", "0"], ["0", "x*eps", "0"], ["m/x^2", "0", "1"]]
    result = by_ansatz(disguised(text, t, variables="x"))
    assert canonica_cas.equivalent(result, system_of(text, variables="x"))


@pytest.mark.parametrize(
    "text", ["{{0, 0}, {1/(1+x^2), eps/x}}", "{{0, eps/(1+x^2)}, {eps/x, 0}}", "{{eps/(1+x^2)}}"]
)
def test_a_letter_is_split_where_its_residues_differ(text):
    letters = by_ansatz(system_of(text)).letters
    assert sum(letter.has(sympy.I) for letter in letters) == 2


def test_the_ansatz_for_t_grows_by_itself_up_to_the_limit():
    system = disguised(COUPLED, [["1/x^2", "0"], ["0", "x^2"]])
    assert by_ansatz(system).size == 2
    with pytest.raises(UndecidedError, match=r"masters 1, 2.*--t-delta-denominator-degree"):
        by_ansatz(system, ansatz_growth=1)
    assert by_ansatz(system, ansatz_growth=0, t_delta_denominator_degree=2).size == 2


def test_the_ansatz_for_d_grows_by_itself(tmp_path):
    path = tmp_path / "steep.m"
    path.write_text("{{eps/x, 0}, {x^20, 3*eps/x}}")
    flags = "transform", path, "--method", "ansatz", "-o", tmp_path / "out"
    assert cli(*flags).returncode == 0
    assert cli(*flags, "--ansatz-growth", 0, "--d-delta-numerator-degree", 18).returncode == 0
    assert cli(*flags, "--ansatz-growth", 0, "--d-delta-numerator-degree", 17).returncode == 4
    reason = record_in(tmp_path / "out")["reason"]
    assert (reason["kind"], reason["masters"]) == ("ansatz-too-small", [2])
    assert "--d-delta-numerator-degree" in reason["message"]


def test_an_exhausted_ansatz_does_not_fall_back_and_proves_nothing():
    with pytest.raises(UndecidedError, match="--ansatz-growth"):
        by_ansatz(system_of("{{1/(2*x), eps/(x-1)}, {eps/(x-1), -1/(2*x)}}"))
    with pytest.raises(UndecidedError, match="no larger one"):
        by_ansatz(system_of("{{eps/x, 0}, {1/(x+eps), 2*eps/x}}"))


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("{{1/(2*x) + eps/x}}", "non-integer-exponent"),
        ("{{eps^2/x}}", "non-integer-exponent"),
        ("{{eps/(x+eps)}}", "regulator-does-not-factor"),
        ("{{eps/x^2}}", "irregular-singularity"),
        ("{{eps, 1/x}, {1/x, 0}}", "irregular-singularity"),
    ],
)
def test_the_trace_proves_what_the_direct_method_proves(text, kind):
    for method in "ansatz", "direct":
        with pytest.raises(ImpossibleError) as raised:
            canonica_cas.transform(system_of(text), method=method)
        assert raised.value.reason.kind == kind


def test_a_given_ansatz_is_used_as_it_is(tmp_path):
    system, x = disguised(COUPLED, [["1/x^9", "0"], ["0", "x^9"]]), sympy.Symbol("x")
    path = tmp_path / "ansatz.m"
    path.write_text("{x^9, (* and *) x^-9}")
    for ansatz in [x**9, x**-9, 2 * x**9], "x^9, 1/x^9", ["x^9", "1/x^9"], path, str(path):
        assert by_ansatz(system, ansatz=ansatz).size == 2
    with pytest.raises(UndecidedError, match="more functions"):
        by_ansatz(system, ansatz="1, x^9")


@pytest.mark.parametrize(
    ("ansatz", "cause"),
    [("eps*x", "free of eps"), ("1, q", "q"), ([], "no functions"), (7, "list")],
)
def test_a_bad_ansatz_is_refused(ansatz, cause):
    with pytest.raises(InputError, match=cause):
        by_ansatz(system_of(COUPLED), ansatz=ansatz)


def test_pole_bounds_by_component():
    ring = Ring.of(["x"])
    [x], [other] = rational(ring, "1/x").den, rational(ring, "1/(x-1)").den
    b = [Matrix.from_lists(ring, [[rational(ring, "1/x^4")], [0], [0], [0]])]

    def link(i, j):
        return Matrix.from_lists(
            ring, [[int((r, c) == (i, j)) for c in range(4)] for r in range(4)]
        )

    e = DlogForm.of(ring, (4, 4), [(x, link(1, 0)), (other, link(2, 1))])
    assert global_bounds(b) == {x: 3}
    assert component_bounds(b, e, DlogForm.of(ring, (1, 1), [])) == {
        (0, 0): {x: 3},
        (1, 0): {x: 3},
        (2, 0): {x: 2},
        (3, 0): {},
    }


@pytest.mark.parametrize("boundaries", ["1-2", "{{1, 2}}", [(1, 2)]])
def test_boundaries_join_sectors(boundaries):
    result = by_ansatz(EXAMPLES / "two_variables.m", boundaries=boundaries)
    assert result.sectors == [(1, 2)]


@pytest.mark.parametrize(
    ("boundaries", "cause"),
    [
        ("1,2", "master 1 involves master 2"),
        ("1-3", "has 2 masters"),
        ([(0, 1)], "start at master 1"),
        ([(1, 0), (1, 2)], "end before"),
        ("1..2", "look like"),
        ([1, 2], "pairs"),
    ],
)
def test_wrong_boundaries_name_their_fault(boundaries, cause):
    with pytest.raises(InputError, match=cause):
        by_ansatz(system_of(COUPLED), boundaries=boundaries)


def test_masters_with_the_same_propagators_form_a_sector():
    plain = system_of("{{eps/x, 0, 0}, {0, 0, 0}, {0, 0, eps/x}}")
    named = System(plain.ring, plain.matrices, masters=("b[1,1,0]", "c[1,1,0]", "b[2,1,-1]"))
    assert [s.numbers for s in chosen_sectors(named, Options(method="ansatz"))] == [(1, 3), (2,)]
    assert len(chosen_sectors(named, Options())) == 3


def test_a_worker_finds_the_same_block():
    block = disguised(COUPLED, [["1/(x*(x-1))", "x"], ["0", "eps"]])
    with Engines(Options()) as engines:
        method = AnsatzMethod(engines.options, engines)
        assert pickle.loads(pickle.dumps(method)).diagonal(block) == method.diagonal(block)


def test_a_worker_needs_neither_the_file_of_the_ansatz_nor_the_objects_of_the_caller(tmp_path):
    block, path = disguised(COUPLED, [["1/x^9", "0"], ["0", "x^9"]]), tmp_path / "ansatz.m"
    path.write_text("{x^9, x^-9}")
    options = Options(method="ansatz", ansatz=path, substitute=MappingProxyType({}))
    with Engines(options) as engines:
        method = AnsatzMethod(options, engines)
        path.unlink()
        copy = pickle.loads(pickle.dumps(method))
        assert copy.diagonal(block) == method.diagonal(block)
    assert copy.settings() == method.settings()


@pytest.mark.parametrize(
    "letter", ["x^3 + y^2", "x^2 + y", "x^2*y + z*y + 1", "x^3*y^2 + z^4 + y*z^2", "x^3 + m*y^2"]
)
def test_a_letter_of_lowest_degree_in_a_later_variable(letter):
    variables, eps = sympy.symbols("x y z"), sympy.Symbol("eps")
    letter, other = sympy.sympify(letter), sum(variables)
    logarithm = eps * sympy.log(letter) + (2 + 3 * eps) * sympy.log(other)
    matrices = [sympy.Matrix([[logarithm.diff(v)]]) for v in variables]
    result = by_ansatz(matrices, variables=variables)
    assert sympy.cancel(result.transformation[0] / other**2) == 1
    assert {L: a[0] for L, a in zip(result.letters, result.residues, strict=True)} == {
        letter: 1,
        other: 3,
    }
    assert canonica_cas.equivalent(result.canonical, result) is not None


def test_all_whole_matrix_work_can_go_through_form(form_path):
    system, _ = planted(2, ("x", "y"))
    through_form = by_ansatz(system, algebra="form", form=form_path)
    assert through_form._gauge == by_ansatz(system, algebra="flint")._gauge


@pytest.mark.parametrize("case", corpus_cases(lambda case: "thesis_seconds" in case))
def test_thesis_systems_agree_with_the_direct_method(case, tmp_path):
    for method in "ansatz", "direct":
        flags = "--method", method, "--algebra", "flint", "-j", 2, "-o", tmp_path / method
        assert cli("transform", *corpus_input(case), *flags).returncode == 0
    verify_case(case, tmp_path / "ansatz")
    ours, theirs = (canonica_cas.Result.load(tmp_path / name) for name in ("ansatz", "direct"))
    c = canonica_cas.equivalent(ours, theirs)
    assert c.to_DM().det() != 0
    assert ours.letters == theirs.letters
    assert all(a * c == c * b for a, b in zip(ours.residues, theirs.residues, strict=True))


@pytest.mark.parametrize("method", ["ansatz", "direct"])
@pytest.mark.parametrize(
    "case", corpus_cases(lambda case: case["name"] in ("double_box", "drell_yan", "vector_boson_1"))
)
def test_thesis_systems_with_form_as_the_algebra(case, method, form_path, tmp_path):
    path, variables = CORPUS / case["file"], case["variables"]
    options = {"variables": variables, "method": method, "algebra": "form", "form": form_path}
    canonica_cas.transform(path, **options).write(tmp_path)
    verify_case(case, tmp_path)
