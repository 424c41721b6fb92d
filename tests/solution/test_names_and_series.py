"""The masters' own names, prefixes and partial results; series in FORM, and numbers in SymPy."""

import json
import shutil

import mpmath
import pytest
import sympy
from support.common import EXAMPLES, SAMPLES, cli, system_of
from support.solving import BUBBLE, canonical_folder, example, number, run_form

from canonica_cas import ImpossibleError, InputError, solve, transform

INCLUDES = "#include canonical.inc\n#include solution.inc\n"
PARTIAL = "{{(1/2 + eps)/x, 0, 0}, {0, 0, 0}, {0, eps/(1 + x), 0}}"


@pytest.fixture
def in_d(tmp_path):
    """``f[1] = (1 + x)^eps (2 + 3 eps)`` through ``eps^0``, and ``f[2] = 5 + 7 eps``."""
    system = system_of("{{(4 - d)/(2 + 2 x), 0}, {0, 0}}")
    transform(system, algebra="flint").write(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("order", "given", "expected"),
    [
        (0, "rat(d-3,d-4)*f(1)", "-1/eps + [O]"),
        (1, "rat(d-3,d-4)*f(1)", "-1/eps + 1/2 - H(R(-1),x) + eps*[O]"),
        (1, "f(1)/(d-3) - f(2)", "-3 + eps*(2*H(R(-1),x)) + eps^2*[O]"),
        (
            1,
            "rat(eps,x-eps)*f(2) + 1/d",
            "1/4 + eps*(rat(5,x) + 1/8) + eps^2*(rat(7*x+5,x^2) + 1/16) + eps^3*[O]",
        ),
        (1, "f(2)^2", "25 + 70*eps + eps^2*[O]"),
        (1, "rat(1,1-eps)", "rat(1,1-eps)"),
    ],
)
def test_form_expands_an_amplitude_and_marks_its_end(order, given, expected, in_d, form_path):
    conditions = ["f[1] = 2 + 3 eps", "f[2] = 5 + 7 eps"]
    solve(in_d, order, original=True, conditions=conditions, form=form_path).write(in_d)
    program = f"{INCLUDES}Local Other = f(1)/eps^5;\nLocal E1 = {given};\n#call ExpandSolution\n"
    assert run_form(form_path, in_d, f"{program}Local F = E1 - ({expected});") == "0"


def test_a_pole_in_a_coefficient_is_marked_without_the_expansion(in_d, form_path):
    solve(in_d, 0, original=True, conditions=["f[1] = 2", "f[2] = 5"], form=form_path).write(in_d)
    for coefficient, is_marked in ("rat(d-3,d-4)", True), ("1/eps", True), ("rat(1,d-3)", False):
        program = f"{INCLUDES}Local F = {coefficient}*f(1);\n#call Solution"
        assert ("[O]" in run_form(form_path, in_d, program)) == is_marked


def test_d_is_four_minus_two_eps_unless_it_is_redefined(form_path, tmp_path):
    solve(example("bubble"), 1, original=True, conditions=BUBBLE).write(tmp_path)
    program = (
        "#include solution.inc\n{}Symbol d;\nLocal F = rat(d,1)*f(1) - {};\n#call ExpandSolution"
    )
    for setting, series in ("", "4 - 2*eps"), ('#redefine DIMENSION "2 - 2*eps"\n', "2"):
        assert (
            run_form(form_path, tmp_path, program.format(setting, series)) == "[O]*eps^2*rat(1,1)"
        )


def test_the_stored_include_and_a_new_one_give_the_same(form_path, tmp_path):
    stored = SAMPLES / "solution_format_1"
    program = "#include solution.inc\nLocal F = rat(y,1+eps)*f(2) + g(2,2);\n#call Solution"
    shutil.copy(stored / "solution.inc", tmp_path)
    before = run_form(form_path, tmp_path, program)
    conditions = (stored / "boundary.txt").read_text().splitlines()[1::2]
    solve(stored / "canonical", 2, conditions=conditions).write(tmp_path)
    assert run_form(form_path, tmp_path, program) == before


def test_names_and_a_prefix_carry_through(form_path, tmp_path):
    result = transform(EXAMPLES / "bubble.m", masters=["bub[1,0]", "bub[1,1]"], algebra="flint")
    result.write(tmp_path, prefix="B")
    conditions = [BUBBLE[0].replace("f[1]", "bub[1, 0]"), "bub(1,1) regular at 1 - y"]
    solution = solve(tmp_path, 1, original=True, conditions=conditions, form=form_path)
    solution.write(tmp_path)
    series = "1 + eps*(2 + rat(1+y,1-y)*H(R(0),y))"
    for master, calls in [
        ("bub(1,1)", "BSolution"),
        ("bub(1,1)", "BToCanonical\n#call Solution"),
        ("f(2)", "Solution"),
    ]:
        program = f"{INCLUDES}Local F = {master} - ({series});\n#call {calls}\n#call BSimplify\n"
        if "ToCanonical" in calls:
            program = program.replace("#call Solution", "#call BExpandSolution") + "id [O] = 0;"
            program = program.replace("#call BSimplify\n", "")
        assert run_form(form_path, tmp_path, program) == "0"
    assert "bub[1,1] -> f[2]," in (tmp_path / "solution.m").read_text()
    assert (
        solution.plot("y=1/3", "y=1/2", masters=["bub[1,1]"], samples=2).axes[0].get_title()
        == "bub[1,1]"
    )
    with pytest.raises(InputError, match=r"bub\[2,0\] is not among the masters bub\[1,0\]"):
        solve(tmp_path, 1, conditions="bub[2,0] = 1")


def test_a_partial_result_keeps_the_numbers_of_the_input(form_path, tmp_path):
    (tmp_path / "in.m").write_text(PARTIAL)
    assert cli("transform", "in.m", "-o", ".", "--prefix", "P", cwd=tmp_path).returncode == 3
    flags = [
        "-c",
        "f[2] = 2",
        "-c",
        "f[3] = 0",
        "--to",
        "x=1",
        "--functions",
        "auto",
        "--digits",
        5,
    ]
    done = cli("solve", ".", "--order", 1, "--original", *flags, "-o", ".", cwd=tmp_path)
    assert "f[3]  eps^1   1.3863" in done.stdout
    assert json.loads((tmp_path / "values.json").read_text())["masters"] == ["f[2]", "f[3]"]
    program = (
        "#include partial-canonical.inc\n#include solution.inc\nLocal F = f(3) - 2*eps*H(R(-1),x);"
    )
    assert run_form(form_path, tmp_path, f"{program}\n#call PSolution") == "0"
    with pytest.raises(ImpossibleError) as caught:
        transform(system_of(PARTIAL), algebra="flint")
    with pytest.raises(InputError, match=r"f\[1\] is not among the masters f\[2\], f\[3\]"):
        solve(caught.value.partial, 1, conditions="f[1] = 1")


@pytest.mark.parametrize(("functions", "y"), [("harmonic", "sqrt(2)/2"), ("goncharov", "1/3 + I")])
def test_sympy_evaluates_the_functions(functions, y):
    sympy.Function("H")(0, sympy.Rational(1, 2))  # the user's own, which SymPy remembers
    solution = solve(example("bubble"), 2, original=True, conditions=BUBBLE, functions=functions)
    found = solution.masters[1][2].subs("y", sympy.sympify(y)).evalf(25)
    with mpmath.workdps(40):
        expected = number(solution.evaluate({"y": sympy.sympify(y)})[1][2])
        assert abs(mpmath.mpmathify(found) - expected) < 1e-22


def test_sympy_leaves_a_function_on_its_cut(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 - x": [[1]]})
    value = solve(folder, 1, conditions="g[1] = 1").canonical[0][1]
    assert value.subs("x", 2).evalf() == -sympy.Function("H")(1, 2)
    assert abs(value.subs("x", -1).evalf() - sympy.log(2)) < 1e-14


def test_a_plot_has_one_legend_one_colour_for_an_order_and_no_pole(tmp_path):
    folder = canonical_folder(
        tmp_path, "x", {"1 + x": [[1, 0], [0, 2]]}, "{{1/eps, 0}, {0, 1/(1 - 3 x)^2}}"
    )
    figure = solve(folder, 1, conditions=["g[1] = 1", "g[2] = 1"]).plot("x=0", "x=1", samples=35)
    first, second = figure.axes
    assert first.lines[1].get_color() == second.lines[0].get_color() != first.lines[0].get_color()
    assert (len(figure.legends), first.get_legend(), second.get_legend()) == (1, None, None)
    assert second.get_ylim()[1] < max(second.lines[0].get_ydata()) / 5


@pytest.mark.parametrize("functions", ["goncharov", "iterated", "harmonic"])
def test_a_recursion_gives_form_the_same_terms(functions, form_path, tmp_path, monkeypatch):
    residues = {"x": [[1, 0], [2, -1]], "1 - y": [[3, 0], ["a", 0]], "1 - x": [[0, 0], [0, 1]]}
    if functions != "harmonic":
        residues["x + Sqrt[2] y"] = [[1, 0], [0, 1]]
    folder = canonical_folder(tmp_path, "x,y", residues, "{{1/eps, 0}, {x, 1/(1 - eps)}}")
    solution = solve(folder, 2, conditions="g[1] = Pi/eps + 2", functions=functions)
    monkeypatch.setattr("canonica_cas.solution.iterated.shared_words.MOST_TERMS", 10)
    program = "#include solution.inc\nLocal F = f(2) + g(1,1)*g(2,0);\n#call Solution"
    found = []
    for terms in True, False:
        solution.write(folder, terms=terms)
        found.append(run_form(form_path, folder, program))
    assert "[solution_step]" in (folder / "solution.inc").read_text()
    assert not (folder / "solution.ginsh").exists()
    assert run_form(form_path, folder, program.replace(";\n#", f" - ({found[0]});\n#")) == "0"
    assert len(found[1]) == len(found[0]) > 500
