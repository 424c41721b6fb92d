"""``canonica-cas solve`` as a command: its files, its plots and its refusals."""

import json
import re
import runpy
import subprocess
import sys

import mpmath
import pytest
import sympy
from mpmath import euler, exp, gamma, hyp2f1, log
from support.common import EXAMPLES, SAMPLES, cli, system_of
from support.faulty import form_that, program
from support.solving import (
    BUBBLE,
    assert_close,
    canonical_folder,
    example,
    ginsh_series,
    laurent,
    lauricella,
    number,
)
from sympy.core.function import AppliedUndef
from sympy.parsing.mathematica import parse_mathematica

from canonica_cas import InputError, solve, transform

STORED = SAMPLES / "solution_format_1"
CONDITIONS = [
    "g[1] = Sqrt[Pi] Zeta[3]/(eps (1 + Log[2])) + Sqrt[2] PolyLog[4, 1/2] at x=1",
]


@pytest.fixture
def bubble(tmp_path):
    example("bubble").write(tmp_path / "bubble")
    return tmp_path / "bubble"


@pytest.mark.parametrize(
    "flags", [["--to", "y=1/2", "--functions", "auto"], ["--from", "y=1", "--to", "y=-1/2"]]
)
def test_the_stored_formats_have_not_changed(flags, tmp_path):
    options = ["--boundary", STORED / "boundary.txt", "--side", "+i0", "--digits", 12]
    done = cli("solve", STORED / "canonical", "--order", 2, "-o", tmp_path, *options, *flags)
    assert done.returncode == 0, done.stderr
    assert "all fixed" in done.stdout
    names = ["evolution.json"]
    if "--from" not in flags:
        names = ["solution.ginsh", "solution.inc", "solution.m", "values.json"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    for name in names:
        texts = [(folder / name).read_text() for folder in (tmp_path, STORED)]
        if name == "solution.inc":  # from the first master on; the sample has one procedure
            texts = [text[text.index("id f(1) =\n") :].split("#endprocedure")[0] for text in texts]
        found, stored = (re.sub(r'"radius": "1e-\d\d"', "", text) for text in texts)
        assert found == stored


def test_the_stored_values_are_the_bubble():
    found = json.loads((STORED / "values.json").read_text())["f"][1]
    expected = laurent(lambda e: exp(e * euler) * gamma(1 + e) * hyp2f1(e, 1, 1.5, -1 / 8), 0, 2)
    assert_close({int(k): pair for k, pair in found.items()}, expected, 11)


def intricate(folder):
    """Roots, a parameter with the name of our constants, and most kinds of named constants."""
    residues = {"x": [[1, 0], ["c", "Sqrt[3]"]], "1 + x + x^2": [[2, 0], ["1/(1 + c)", 0]]}
    return canonical_folder(folder, "x", residues, "{{1/eps, 0}, {x/(1 - eps), Sqrt[3]/(c - x)}}")


def assert_same(found, expected):
    """Equal for some arbitrary values of the functions and the symbols."""

    def stand_in(call):
        arguments = (sympy.N(a, 40) * (n + 2) for n, a in enumerate(call.args))
        return sympy.cos(sum(arguments) / 7) + ord(call.name[0])

    difference = (found - expected).subs({"x": sympy.Rational(2, 7), "c": sympy.Rational(3, 5)})
    assert expected != 0
    assert abs(difference.replace(lambda e: isinstance(e, AppliedUndef), stand_in).n(40)) < 1e-25


def test_form_reads_what_python_returns(form_path, tmp_path):
    solution = solve(intricate(tmp_path), 1, conditions=CONDITIONS, form=form_path)
    solution.write(tmp_path)
    program = "#-\n#include solution.inc\nLocal F = f(2);\n#call Solution\nPrint;\n.end\n"
    (tmp_path / "use.frm").write_text(program)
    done = subprocess.run(
        [form_path, "-q", "use.frm"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    printed = re.findall(r"F=([^;]*);", re.sub(r"[\s\\]", "", done.stdout))[-1]
    names = {f"sqrt{n}": sympy.sqrt(n) for n in (2, 3)} | {
        "rat": lambda n, d: n / d,
        "i_": sympy.I,
        "Pi": sympy.pi,
        "Zeta": sympy.zeta,
        "Log": sympy.log,
        "PolyLog": sympy.polylog,
        "c1": sympy.Function("c"),
    }
    found = sympy.sympify(printed, names).subs("eps", sympy.Rational(1, 3))
    assert_same(found, sum(v / sympy.Integer(3) ** k for k, v in solution.masters[1].items()))


def test_the_mathematica_file_has_what_python_returns(tmp_path):
    solution = solve(intricate(tmp_path), 1, conditions=CONDITIONS)
    solution.write(tmp_path)
    text = re.sub(r"\(\*.*?\*\)", "", (tmp_path / "solution.m").read_text(), flags=re.S)
    rules = dict(rule.args for rule in parse_mathematica(" ".join(text.split())))
    f, names = (
        sympy.Function("f"),
        {"c1": sympy.Function("c"), "Zeta": sympy.zeta, "PolyLog": sympy.polylog},
    )
    for k, expected in solution.masters[1].items():
        found = rules[f(2, k)].xreplace(rules)
        for name, meaning in names.items():
            found = found.replace(sympy.Function(name), meaning)
        assert_same(found, expected)
    assert "+ O[eps]^(2)," in text


def test_form_takes_the_include_beside_that_of_transform(form_path, bubble):
    solve(bubble, 1, original=True, conditions=BUBBLE).write(bubble)
    (bubble / "use.frm").write_text(
        "#-\n#include canonical.inc\n#include solution.inc\n"
        "Local F = f(2) - 1 - eps*(2 + rat(1+y,1-y)*H(R(0),y));\n"
        "#call Solution\n#call Simplify\nPrint;\n.end\n"
    )
    done = subprocess.run([form_path, "-q", "use.frm"], cwd=bubble, capture_output=True, text=True)
    assert "F = 0;" in done.stdout


def test_a_path_may_have_corners(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"x": [[1]]})
    path = ["--from", "x=1", "--via", "x=-I", "--to", "x=-1", "--form", "none"]
    assert cli("solve", folder, "--order", 1, *path, "--digits", 6, "-o", folder).returncode == 0
    assert json.loads((folder / "evolution.json").read_text())["orders"][1] == [[["0", "-3.14159"]]]


def test_a_plot_has_the_masters_and_a_gap_on_the_letter(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"1 - x": [[1]]}, "{{x}}")
    solution = solve(folder, 1, conditions="g[1] = 1", side="+i0")
    [axes] = solution.plot("x=-1", "x=3", samples=5).axes
    assert (axes.get_title(), axes.get_xlabel()) == ("f[1]", "x")
    assert [list(line.get_xdata()) for line in axes.lines] == [[-1, 0, 1, 2, 3]] * 3
    gap, pi = float("nan"), float(mpmath.pi)
    curves = [-1, 0, gap, 2, 3], [-log(2), 0, gap, 0, 3 * log(2)], [0, 0, gap, -2 * pi, -3 * pi]
    for line, curve in zip(axes.lines, curves, strict=True):
        assert list(line.get_ydata()) == pytest.approx(list(map(float, curve)), nan_ok=True)


def test_the_command_draws_the_masters_that_are_named(bubble, tmp_path):
    flags = ["-c", BUBBLE[0], "-c", BUBBLE[1], "--from", "y=1/9", "--to", "y=2", "--master", 2]
    done = cli("solve", bubble, "--order", 1, *flags, "--plot", tmp_path / "b.svg", "-o", bubble)
    assert done.returncode == 0, done.stderr
    assert re.findall(r"f\[\d\]", (tmp_path / "b.svg").read_text()) == ["f[2]"]


def test_a_plot_without_matplotlib_names_the_extra(bubble, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(InputError, match=r"extra \[plot\]"):
        solve(bubble, 1, conditions=BUBBLE).plot("y=1/2", "y=2")


def test_the_tutorial_goes_from_the_equation_to_the_plot(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["tutorial.py", str(tmp_path)])
    solution = runpy.run_path(str(EXAMPLES / "tutorial.py"))["solution"]
    assert (tmp_path / "sunrise.png").read_bytes().startswith(b"\x89PNG")

    def sunrise(e):
        vacuum = gamma(1 - e) ** 2 * gamma(e) * gamma(2 * e - 1) / gamma(2 - e)
        return exp(2 * e * euler) * vacuum * hyp2f1(2 * e - 1, e, 2 - e, -3)

    assert_close(solution.evaluate("s=-3,M=1")[0], laurent(sunrise, -2, 1), 30)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--order -1", "not negative"),
        ("--order 1 --from y=1", "--from needs --to"),
        ("--order 1 --master 1", "--master needs --plot"),
        ("--order 1 --from y=0 --to y=1", "y=0 lies on the letter y"),
        ("--order 1 --from y=1 --to y=-1/2", "meets the letter y: choose a side, +i0 or -i0"),
        ("--order 1 --to y=2", "none fixes c[1, 0]"),
        ("--order 1 -c f[1]=1 -c f[1]=2", "contradict each other at eps^0 of f[1]"),
        ("--order 1 --boundary absent.txt", "absent.txt: cannot be read"),
        ("--order 1 --boundary out/solution.m", "the output would replace this input"),
    ],
)
def test_bad_input_ends_with_status_two_and_loses_nothing(flags, message, bubble, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "solution.m").write_text("f[1] = 1")
    done = cli("solve", bubble, *flags.split(), "-o", "out", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["f[1] = 1"]


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda s: s.evolution("x=1/2", "x=2,y=3"), "has no value for y"),
        (lambda s: s.evolution("x=1/2,y=3,z=1", "x=2,y=3"), "z is not among"),
        (lambda s: s.evolution("x=1/2,y", "x=2,y=3"), "expected NAME=VALUE"),
        (lambda s: s.evolution("x=1/2,x=3", "x=2,y=3"), "x is given twice"),
        (lambda s: s.evaluate("x=eps,y=3"), "must be a number"),
        (lambda s: s.evaluate((1, 2)), "a point is a mapping"),
        (lambda s: s.evaluate("x=1/3,y=1/2", digits=0), "digits must be a positive integer"),
        (lambda s: s.evaluate("x=1/3,y=1"), "lies on the letter 1 - y"),
        (lambda s: s.evaluate("x=-1,y=1/2"), "meets the letter x: choose a side"),
        (lambda s: s.plot("x=1/9,y=1/2", "x=1/3,y=1/2", masters=[5]), "numbered from 1 to 4"),
    ],
)
def test_bad_points_are_refused(use, message, tmp_path):
    conditions = [f"g[{j}] = {j}" for j in range(1, 5)]
    with pytest.raises(InputError, match=message):
        use(solve(lauricella(tmp_path, "x,y"), 1, conditions=conditions))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"base": "y=eps"}, "free of variables"),
        ({"base": "x=0"}, "x is not among"),
        ({"side": "i0"}, "a side is"),
        ({"functions": "elliptic"}, "functions must be one of"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(example("bubble"), 1, **options)


def test_a_verdict_without_a_partial_result_is_not_solved(bubble, tmp_path):
    (tmp_path / "root.m").write_text("{{(1/2 + eps)/x}}")
    assert cli("transform", "root.m", "-o", "failed", cwd=tmp_path).returncode == 3
    done = cli("solve", "failed", "--order", 1, cwd=tmp_path)
    assert done.returncode == 2
    assert "the status is impossible" in done.stderr
    for name in "transformation.m", "result.json":
        (bubble / name).unlink()
        with pytest.raises(InputError, match=f"{name}: cannot be read"):
            solve(bubble, 1)


def test_the_expansion_says_that_it_needs_form(bubble):
    done = cli("solve", bubble, "--order", 1, "--form", "none", "-o", bubble / "out")
    assert done.returncode == 1
    assert "needs FORM" in done.stderr
    assert not (bubble / "out").exists()


def test_symbols_may_have_awkward_names_or_ours(form_path, tmp_path):
    system = system_of(r"{{\[Epsilon] G/(x_1 - s[1,2]) + \[Epsilon] f/(x_1 + H)}}", variables="x_1")
    condition = r"f[1] = s[1,2] + \[Epsilon] Zeta[3]"
    solve(transform(system), 1, conditions=condition, form=form_path).write(tmp_path)
    (tmp_path / "use.frm").write_text(
        "#-\n#include solution.inc\nLocal F = f(1,1) - Zeta(3)\n"
        "- rat([s[1,2]],1)*(rat(G,1)*G1(rat([s[1,2]],1),[x_1]) + rat([f],1)*G1(rat(-H,1),[x_1]));\n"
        "#call Solution\nPrint;\n.end\n"
    )
    done = subprocess.run(
        [form_path, "-q", "use.frm"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "F = 0;" in done.stdout
    assert "G1 is the usual G." in (tmp_path / "solution.m").read_text()
    values = {"x_1": 1, "s_1_2": 3, "sG": 2, "sH": 5, "f": 7}
    expected = mpmath.zeta(3) + 3 * (2 * log(mpmath.mpf(2) / 3) + 7 * log(1.2))
    assert_close(ginsh_series(tmp_path, values, "f_1", [1]), {1: expected}, 13)


def test_a_system_without_letters_has_constant_masters():
    solution = solve(transform(system_of("{{2/x}}")), 1, conditions="f[1] = 3 + eps at x=1")
    assert solution.masters == [{0: 3 * sympy.Symbol("x") ** 2, 1: sympy.Symbol("x") ** 2}]
    assert_close(solution.evaluate("x=-2")[0], {0: 12, 1: 4}, 30)
    assert [u[0, 0] for u in solution.evolution("x=-1", "x=1")] == [1, 0]


@pytest.mark.parametrize(("limit", "status"), [("seconds", 4), ("engine_seconds", 1)])
def test_a_silent_form_meets_the_limits(bubble, limit, status, tmp_path):
    flags = "--form", program(tmp_path / "form", form_that("sleep 600")), "-o", tmp_path / "out"
    done = cli("solve", bubble, "--order", 1, *flags, "--limit", f"{limit}=0.5")
    assert (done.returncode, f"'{limit}'" in done.stderr) == (status, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("x", ["-1/3", "1/3", "-3", "1/2 + I", "-I"])
def test_ginsh_evaluates_on_the_whole_plane(x, tmp_path):
    residues = {"x - 2": [[0, 0, 0], [1, 0, 0], [0, 0, 1]], "x": [[1, 0, 0], [0, 0, 0], [0, 1, 0]]}
    conditions = ["g[1] = 1", "g[2] = 0", "g[3] = 0"]
    solution = solve(
        canonical_folder(tmp_path, "x", residues), 4, conditions=conditions, side="+i0"
    )
    solution.write(tmp_path)
    for i, expected in enumerate(solution.evaluate({"x": x}), 1):
        found = ginsh_series(tmp_path, {"x": x}, f"f_{i}", range(5))
        assert_close(found, {k: number(value) for k, value in expected.items()}, 25)
    if x == "-1/3":
        assert_close({2: found[2]}, {2: 0.160193}, 6)
