import re

import pytest
import sympy
from support.common import CORPUS, EXAMPLES, cli, corpus_cases
from sympy import I, Matrix, Rational
from sympy.abc import m, x, y

import canonica_cas
from canonica_cas import ImpossibleError, InputError

eps = sympy.Symbol("eps")
A, B = Matrix([[1, 2], [0, 3]]), Matrix([[0, 0], [1, -1]])
FORM = eps * (A / x + B / (x - 1))
SECTIONS = {
    "double_box": "Massless planar double box",
    "double_box_nonplanar": "Massless non-planar double box",
    "k4": "K4 integral",
}


def test_the_trace_formula_on_the_bubble_of_the_thesis():
    found = canonica_cas.trace_formula(EXAMPLES / "bubble.m")
    assert found.determinant == (1 + y) / (1 - y)
    assert found.traces == {y: 1, 1 + y: -2}


def test_the_trace_formula_with_a_mixed_factor_and_a_letter_that_splits():
    found = canonica_cas.trace_formula(Matrix([[-2 / (x + eps) + 2 * eps / (1 + x**2)]]))
    assert found.determinant == (x + eps) ** -2
    assert sympy.simplify(sum(t * f.diff(x) / f for f, t in found.traces.items())) == 2 / (1 + x**2)


def test_the_square_root_of_the_thesis_goes_away_with_x_equal_to_y_squared():
    with pytest.raises(ImpossibleError, match="not an integer"):
        canonica_cas.trace_formula(Matrix([[1 / (2 * x) + eps / x]]))
    assert canonica_cas.trace_formula(Matrix([[1 / y + 2 * eps / y]])).determinant == y


@pytest.mark.parametrize("c", [Matrix([[1, 2], [3, 4]]), Matrix([[I, 0], [1, m]])])
def test_the_constant_matrix_is_found(c):
    found = canonica_cas.equivalent(FORM, c.inv() * FORM * c, variables="x")
    assert sympy.simplify(found * c.inv() / (found * c.inv())[0]) == sympy.eye(2)


@pytest.mark.parametrize(
    "other",
    [
        eps * (A / x + B / (x + 1)),
        eps * (B / x + A / (x - 1)),
        Matrix([[eps / x]]),
    ],
)
def test_different_forms_are_not_equivalent(other):
    assert canonica_cas.equivalent(FORM, other) is None


def test_equal_eigenvalues_are_not_enough():
    jordan = Matrix([[1, 0], [1, 1]])
    assert canonica_cas.equivalent(eps / x * jordan, eps / x * sympy.eye(2)) is None


def test_letters_that_split_and_regulators_of_other_names():
    form = Matrix([[0, 0], [eps / (1 + x**2), 0]])
    assert canonica_cas.equivalent(form, 2 * form.subs(eps, sympy.Symbol("ep"))).det() != 0


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(InputError, match="second system is not in canonical form"):
        canonica_cas.equivalent(FORM, FORM / eps + FORM)
    with pytest.raises(InputError, match="same variables"):
        canonica_cas.equivalent(FORM, FORM.subs(x, y))


def test_the_command(tmp_path):
    canonica_cas.transform(EXAMPLES / "two_variables.m").write(tmp_path / "found")
    done = cli("compare", tmp_path / "found", tmp_path / "found" / "canonical.m")
    assert (done.returncode, done.stdout) == (0, "{{1, 0},\n {0, 1}}\n")
    (tmp_path / "other.m").write_text("{{{eps/x, 0}, {0, 0}}, {{0, 0}, {0, eps/y}}}")
    assert cli("compare", tmp_path / "found", tmp_path / "other.m").returncode == 3
    assert cli("compare", tmp_path / "found", EXAMPLES / "two_variables.m").returncode == 2


def printed_residues(section):
    """The residues at x and 1 + x, from the source of the thesis beside the corpus."""
    text = (CORPUS.parent / "thesis.tex").read_text().split(rf"\section{{{section}}}")[1]
    for number in 1, 2:
        pattern = rf"\\tilde{{A}}_{number}=.*?{{array}}{{c+}}(.*?)\\\\\s*\\end"
        body = re.sub(r"\\frac{(\d+)}{(\d+)}", r"\1/\2", re.search(pattern, text, re.S)[1])
        yield Matrix([[Rational(e.strip()) for e in row.split("&")] for row in body.split(r"\\")])


@pytest.mark.parametrize("case", corpus_cases(lambda case: case["name"] in SECTIONS))
def test_the_residues_printed_in_the_thesis(case):
    first, second = printed_residues(SECTIONS[case["name"]])
    result = canonica_cas.transform(CORPUS / case["file"], method="ansatz")
    assert canonica_cas.equivalent(result, eps * (first / x + second / (1 + x))).det() != 0
    second[-1, -1] += 1
    assert canonica_cas.equivalent(result, eps * (first / x + second / (1 + x))) is None
