"""The main job as users meet it: the examples, the Python API, inspect and check."""

import time
import xml.etree.ElementTree as ET

import pexpect
import pytest
import sympy
from support.common import COMMAND, EXAMPLES, cli, contents, record_in, system_of

import canonica_cas
from canonica_cas import InputError, Result, transform
from canonica_cas.runtime.progress import Progress
from canonica_cas.runtime.workers import Workers

ALPHABETS = {
    "box": {"x", "1 + x"},
    "bubble": {"y", "1 + y"},
    "one_loop_box": {"s", "t", "s + t"},
    "sunrise_one_mass": {"x", "1 - x"},
    "sunrise_two_scales": {"s", "M", "s - M"},
    "two_variables": {"x", "y", "1 - y"},
}
FLAGS = {
    "bubble_in_s": ["--rationalize"],
    "elliptic_sunrise": ["--periods"],
    "incomplete_elliptic": ["--periods"],
    "massive_box": ["--roots"],
    "sunrise_equal_masses": ["--periods"],
    "threshold": ["--rationalize"],
}
x, y, eps = sympy.symbols("x y eps")


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.m")), ids=lambda path: path.stem)
def test_example(path, tmp_path, form_path, singular_path):
    flags = FLAGS.get(path.stem, [])
    run = cli("transform", path, "-o", tmp_path, "--form", form_path, *flags)
    record = record_in(tmp_path)
    assert (run.returncode, run.stderr, record["status"]) == (0, "", "canonical")
    assert set(record["engines"]) == {"singular", "form", "flint"}
    if "--periods" in flags or "--roots" in flags:
        assert ("functions" if "--periods" in flags else "roots") in record
    else:
        assert set(record["letters"]) == ALPHABETS.get(path.stem, {"1 + u", "1 - u"})
    assert all(word in run.stdout for word in ("sectors", "alphabet", "engines", "time"))
    assert {"transformation.m", "canonical.m", "canonical.inc"} < {
        p.name for p in tmp_path.iterdir()
    }


def test_the_sunrise_example_is_solved_by_its_closed_form():
    [a] = canonica_cas.read_system(EXAMPLES / "sunrise_one_mass.m").to_sympy()
    f1 = sympy.hyper([2 * eps - 1, eps], [2 - eps], x)
    f = sympy.Matrix([f1, x * f1.diff(x) - (1 - 2 * eps) * f1])
    rest = (f.diff(x) - a * f).subs({x: sympy.Rational(3, 10), eps: sympy.Rational(1, 7)})
    assert all(abs(entry.evalf(30, chop=True)) < 1e-25 for entry in rest)


def test_sympy_in_and_out(tmp_path):
    s, m = sympy.symbols("s m", positive=True)
    a = sympy.Matrix([[eps / s, 0], [1 / (s - m) ** 2, (1 - eps) / (s - m)]])
    result = transform(a, variables=[s])
    t, [canonical] = result.transformation, result.canonical
    assert (result.variables, result.regulator, result.sectors) == ([s], eps, [(1,), (2,)])
    assert (a * t - t.diff(s) - t * canonical).applyfunc(sympy.cancel).is_zero_matrix
    terms = (
        eps * r * sympy.log(letter).diff(s)
        for r, letter in zip(result.residues, result.letters, strict=True)
    )
    assert (sum(terms, -canonical)).applyfunc(sympy.cancel).is_zero_matrix
    assert r"d\log\left(s\right)" in result._repr_latex_()
    result.write(tmp_path)
    assert Result.load(tmp_path)._gauge == result._gauge


@pytest.mark.parametrize(
    "options",
    [
        {"metod": "direct"},
        {"method": "best"},
        {"jobs": 0},
        {"seed": "1"},
        {"t_delta_numerator_degree": 1},
    ],
)
def test_a_wrong_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        transform(EXAMPLES / "bubble.m", **options)


def test_every_public_name_exists():
    assert all(getattr(canonica_cas, name) for name in canonica_cas.__all__)
    assert set(dir(canonica_cas)) == {*canonica_cas.__all__, "__version__"}


def test_the_same_input_gives_the_same_bytes(tmp_path):
    for name in "12":
        cli(
            "transform",
            EXAMPLES / "sunrise_two_scales.m",
            "-o",
            tmp_path / name,
            env={"PYTHONHASHSEED": name},
        )
    first, second = (contents(tmp_path / name) for name in "12")
    assert first == second != {}


def test_a_terminal_gets_a_progress_bar(tmp_path):
    arguments = [*COMMAND[1:], "transform", str(EXAMPLES / "one_loop_box.m"), "-o", str(tmp_path)]
    shown = pexpect.spawn(COMMAND[0], arguments, encoding="utf-8", timeout=120).read()
    stages = "reading [", "diagonal blocks:   0%", "rows of sectors:", "certificate [", "writing ["
    assert [stage for stage in stages if stage not in shown] == []


def test_the_terminal_counts_the_parts_of_a_stage(monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with Progress(bar=True).stage("certificate"):
        Workers().map(time.sleep, [[0.11]] * 2)
    assert "part 1 of 2" in capsys.readouterr().err


def test_profile_has_stages_and_sectors(tmp_path):
    table = cli("transform", EXAMPLES / "sunrise_one_mass.m", "-o", tmp_path, "--profile").stderr
    assert all(word in table for word in ("reading", "diagonal blocks", "certificate", "  1, 2\n"))


def test_inspect(tmp_path):
    run = cli("inspect", EXAMPLES / "bubble_in_s.m", "--svg", tmp_path / "blocks.svg")
    lines = [line.split() for line in run.stdout.splitlines()]
    assert run.returncode == 0
    assert ["2", "x", "=", "0", "1", "-1/2"] in lines
    assert [line for line in lines if len(line) == 3 and line[0] in "12"] == [
        ["1", "#", "."],
        ["2", "o", "!"],
    ]
    assert "--rationalize" in run.stdout
    cells = [cell.get("class") for cell in ET.parse(tmp_path / "blocks.svg").iter()]
    assert list(filter(None, cells)) == ["block", "coupling", "obstacle"]
    assert (
        "No obstacle"
        in cli("inspect", EXAMPLES / "bubble_in_s.m", "--substitute", "x=-(1-y)^2/y").stdout
    )


@pytest.mark.parametrize(
    ("t", "status", "message"),
    [
        ("{{1/(1-eps), 0}, {1/(1-2 eps), (1+y)/(2 (1-2 eps) (y-1))}}", 0, "certified"),
        ("{{c I/(1-eps), 0}, {c I/(1-2 eps), (1+y)/((1-2 eps) (y-1))}}", 0, "certified"),
        ("{{1/(1-eps), 0}, {1/(1-2 eps), (1+y)/(y-1)}}", 1, "does not factor"),
        ("{{1/(1-eps), 0}, {y^2, (1+y)/((1-2 eps) (y-1))}}", 1, ""),
        ("{{1, 1}, {y, y}}", 1, "singular"),
        ("{{1}}", 2, "T.m"),
    ],
)
def test_check(t, status, message, tmp_path):
    """The first is the transformation that the thesis prints."""
    (tmp_path / "T.m").write_text(t)
    run = cli("check", EXAMPLES / "bubble.m", tmp_path / "T.m", "-o", tmp_path / "out")
    assert run.returncode == status
    assert message in run.stdout + run.stderr
    assert "internal" not in run.stderr
    assert (tmp_path / "out" / "result.json").exists() == (status == 0)


def test_check_finds_letters_that_split(tmp_path):
    (tmp_path / "a.m").write_text("{{0, 0}, {1/(1 + x^2), 0}}")
    (tmp_path / "T.m").write_text("{{eps, 0}, {0, 1}}")
    assert "Q(I)" in cli("check", tmp_path / "a.m", tmp_path / "T.m").stdout


@pytest.mark.parametrize(
    "text",
    [
        "{{60/x, 0}, {eps/(x - 1), eps/x}}",
        "{{eps/x, 0}, {1/(1 + x)^60, 0}}",
        "{{0, 0}, {(1 + x)^600, 0}}",
        "{{(1500 + eps)/(1 + x)}}",
        "{{(eps - 1500)/(1 + x)}}",
    ],
)
def test_high_powers_in_t(text, tmp_path):
    result = transform(system_of(text))
    result.write(tmp_path)
    assert Result.load(tmp_path)._gauge == result._gauge
