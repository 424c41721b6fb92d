"""Names that mean something else in the language of a file, and the programs that read it."""

import json
import re
import runpy
import shutil

import mpmath
import pytest
import sympy
from support.common import SAMPLES, cli, contents, record_in, system_of
from support.form_programs import run_form
from support.solving import assert_close, ginsh_series

from canonica_cas import InputError, Result, equivalent, read_system, solve, transform
from canonica_cas.results.writers.mathematica import system_text

QUICK = {"algebra": "flint", "singular": "none"}
EXPORTS = ["latex", "maple", "sympy"]


def code_of(path):
    return re.sub(r"\(\*.*?\*\)", "", path.read_text(), flags=re.S)


def from_form(name):
    table = "Fill A(1,1) = eps/(x - @);\nFill A(2,1) = @/(x + 1)^2;\nFill A(2,2) = eps*@/x;"
    return system_of(table.replace("@", name), variables="x", regulator="eps")


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        *((name, name + "1") for name in ("E", "D", "N", "O", "Pi", "Degree", "Gamma")),
        ("[m_1]", "m1"),
        ("[P_i]", "Pi1"),
        ("[x_]", "x1"),
    ],
)
def test_the_files_have_plain_names_and_python_the_users(name, plain, tmp_path):
    own = name.strip("[]")
    result = transform(from_form(name), **QUICK)
    result.write(first := tmp_path / "first", export=EXPORTS)
    assert record_in(first)["renamed"] == {plain: own}
    assert f"x - {plain}" in record_in(first)["letters"]
    for file in "transformation.m", "inverse.m", "canonical.m":
        assert set(re.findall(r"[A-Za-z]\w*", code_of(first / file))) <= {"x", "eps", plain}
    loaded = Result.load(first)
    assert sympy.Symbol(own) in loaded.canonical[0].free_symbols
    assert (loaded.letters, loaded.transformation) == (result.letters, result.transformation)
    loaded.write(second := tmp_path / "second", export=EXPORTS)
    assert contents(first) == contents(second)
    assert runpy.run_path(str(first / "canonical.py"))["letters"] == result.letters
    assert equivalent(result, first / "canonical.m", regulator="eps") is not None


def test_what_mathematica_wrote_keeps_its_meaning_there(tmp_path):
    transform(system_of("{{eps N/(x - Pi - m_1 - m1)}}", variables="x"), **QUICK).write(tmp_path)
    assert record_in(tmp_path)["renamed"] == {"m11": "m_1"}
    assert record_in(tmp_path)["residues"] == [[["N"]]]


def test_the_masters_have_plain_names_in_the_basis(tmp_path):
    masters = ["bub_s[1,0]", "N[fam_a,1]"]
    x, eps, g = sympy.symbols("x eps g[1]")
    transform(sympy.diag(eps / x, g * eps / x), variables="x", masters=masters).write(tmp_path)
    assert "".join(code_of(tmp_path / "basis.m").split()) == (
        "{g1[1]->(1)*bubs[1,0],g1[2]->(1)*N1[fama,1]}"
    )
    assert Result.load(tmp_path).masters == masters


def test_a_change_of_variables_names_the_input_and_gives_plain_values(tmp_path):
    system = system_of("{{eps/(x_1 - m_1)}}", variables="x_1")
    transform(system, substitute="x_1=m_1 u_1^2", **QUICK).write(tmp_path)
    record = record_in(tmp_path)
    assert (record["variables"], list(record["substitutions"])) == (["u1"], ["x_1"])
    assert "_" not in json.dumps([record["inverse_substitutions"], record["substitutions"]["x_1"]])
    x, m, u = sympy.symbols("x_1 m_1 u_1")
    assert Result.load(tmp_path).substitutions == {x: m * u**2}
    assert "u_1 = " in Result.load(tmp_path).summary()


def test_a_partial_result_has_plain_names(tmp_path):
    text = "{{eps/(x_1 - m_1), 0}, {0, 1/(2 x_1)}}"
    assert cli("transform", "-", "-x", "x_1", "-o", tmp_path, input=text).returncode == 3
    record = record_in(tmp_path)
    assert (record["variables"], record["renamed"]) == (["x1"], {"x1": "x_1", "m1": "m_1"})
    assert "_" not in record["partial"]["letters"][0] + code_of(tmp_path / "partial-canonical.m")


def test_renamed_files_go_back_into_the_commands(tmp_path):
    (tmp_path / "in.m").write_text("{{(1 + eps)/(x_1 - m_1)}}")
    assert cli("transform", "in.m", "-x", "x_1", "-o", ".", cwd=tmp_path).returncode == 0
    assert cli("check", "in.m", "transformation.m", "-x", "x_1", cwd=tmp_path).returncode == 0
    for name in "x_1", "x1":
        assert read_system(tmp_path / "canonical.m", variables=name).parameters == ("m_1",)


def test_a_written_system_has_plain_names_and_reads_back(tmp_path):
    system = from_form("E")
    (path := tmp_path / "system.m").write_text(system_text(system))
    assert not re.search(r"\bE\b", code_of(path))
    assert read_system(path).matrices == system.matrices
    transform(path, **QUICK).write(tmp_path)
    assert record_in(tmp_path)["renamed"] == {"E1": "E"}


def test_a_folder_with_the_users_names_in_its_files_opens(tmp_path):
    shutil.copytree(SAMPLES / "result_format_1", tmp_path, dirs_exist_ok=True)
    for path in tmp_path / "result.json", tmp_path / "transformation.m":
        path.write_text(re.sub(r"\bt\b", "t_1", path.read_text()))
    s, t = sympy.symbols("s t_1")
    assert Result.load(tmp_path).letters == [s, t, s + t]


@pytest.mark.parametrize("renamed", [{"s": "t"}, {"s": 1}, ["s"]])
def test_a_damaged_renaming_is_refused(renamed, tmp_path):
    shutil.copytree(SAMPLES / "result_format_1", tmp_path, dirs_exist_ok=True)
    (tmp_path / "result.json").write_text(json.dumps({**record_in(tmp_path), "renamed": renamed}))
    with pytest.raises(InputError, match="not a result of transform"):
        Result.load(tmp_path)


def test_latex_tells_all_symbols_apart(tmp_path):
    system = system_of("{{eps/(x + m_1 + 2 m1 + 3 L1)}}", variables="x")
    transform(system, **QUICK).write(tmp_path, export=["latex"])
    [letter] = re.findall(r"L_\{1\} &= (.*)", (tmp_path / "canonical.tex").read_text())
    assert set(letter.split(" + ")) == {"x", r"\hat{m}_{1}", "2 m_{1}", r"3 \hat{L}_{1}"}


@pytest.mark.parametrize(
    "master",
    [
        *(f"{head}[1,0]" for head in ("E", "Pi", "c", "f", "g", "G")),
        *(f"j[{word},1]" for word in ("G", "R", "Log", "f")),
        *("H", "f[1]", "G[1,{0,1}]"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_both_includes_load_whatever_the_masters_are(master, order, form_path, tmp_path):
    result = transform(system_of("{{eps/(x - 2)}}", masters=[master]), **QUICK)
    result.write(tmp_path)
    solve(result, 1, form=form_path).write(tmp_path)
    own = re.search(r"  id (.*) = sum_", (tmp_path / "canonical.inc").read_text())[1]
    includes = "".join(["#include canonical.inc\n", "#include solution.inc\n"][::order])
    program = f"Local F = {own};\n#call ToCanonical\nLocal Direct = {own};\n#call Solution"
    printed = run_form(form_path, tmp_path, includes + program)
    assert re.search(r"G1?\(2,x\)", printed["F"])
    assert printed["Direct"] == printed["F"]


def test_both_includes_agree_on_replaced_symbols_and_roots(form_path, tmp_path):
    system = system_of("{{eps sqrt2 H/(H^2 - 2)}}", variables="H")
    result = transform(system, substitute="H=u", **QUICK)
    result.write(tmp_path)
    solve(result, 1, conditions="g[1] = Sqrt[2] sqrt2", form=form_path).write(tmp_path)
    program = "#include canonical.inc\n#include solution.inc\nLocal F = g(1,0)^2;\n#call Solution"
    assert run_form(form_path, tmp_path, program)["F"] == "rat(2*sqrt2^2,1)"


def test_both_includes_agree_on_the_symbols_that_a_prefix_frees(form_path, tmp_path):
    transform(system_of("{{eps g T/x}}", variables="x"), **QUICK).write(tmp_path, prefix="my")
    solve(tmp_path, 1, conditions="f[1] = 1", form=form_path).write(tmp_path)
    includes = "#include canonical.inc\n#include solution.inc\n"
    program = "Local F = f(1,1) - myA(1,1,1)*H(R(0),x);\n#call Solution"
    assert run_form(form_path, tmp_path, includes + program)["F"] == "0"
    Result.load(tmp_path).write(tmp_path)
    assert "prefix" not in record_in(tmp_path)


@pytest.mark.parametrize("name", ["time", "score", "quit", "print", "look", "real_symbols"])
def test_ginsh_takes_a_symbol_named_like_a_command(name, tmp_path):
    result = transform(system_of("{{eps/(x - @)}}".replace("@", name), variables="x"), **QUICK)
    solve(result, 1, conditions="f[1] = 1").write(tmp_path)
    found = ginsh_series(tmp_path, {"x": 1, "s" + name: 2}, "f_1", [1])
    assert_close(found, {1: -mpmath.log(2)}, 13)


def test_a_solution_takes_either_name_and_writes_the_plain_one(tmp_path):
    x, eps, m, i = sympy.symbols("x_1 eps a_t I")
    transform(sympy.Matrix([[i * eps / (x - m)]]), variables=[x], **QUICK).write(tmp_path)
    solution = solve(tmp_path, 1, conditions="f[1] = a_t I1 at x1=0")
    assert solution.masters[0][0] == m * i
    for point in {x: 1, m: 2, i: 3}, "x_1=1,a_t=2,I=3", "x1=1,a_t=2,I1=3":
        assert_close(solution.evaluate(point)[0], {0: 6, 1: -18 * mpmath.log(2)}, 13)
    solution.write(tmp_path)
    assert "_" not in code_of(tmp_path / "solution.m")


def test_a_parameter_does_not_stand_in_for_the_constant_of_its_name(tmp_path):
    solution = solve(transform(from_form("Pi"), **QUICK), 0, conditions="g[1] = Pi Gamma[1/2]")
    assert solution.canonical[0][0] == sympy.Symbol("Pi") * sympy.sqrt(sympy.pi)
    solution.write(tmp_path)
    assert "Pi1*Pi^(1/2)" in code_of(tmp_path / "solution.m")
