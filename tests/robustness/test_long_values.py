"""Integers past Python's limit on digits, and sums past its depth of recursion."""

import re
import runpy
import sys

import mpmath
import pytest
import sympy
from support.common import cli, record_in, system_of
from support.form_programs import run_form
from support.solving import assert_close, canonical_folder

from canonica_cas import InputError, Limits, Result, read_system, solve, transform

LONG = 10**5000
EXPORTS = ["latex", "maple", "sympy"]
READABLE = ["canonical.m", "canonical.inc", "canonical.mpl", "canonical.py", "result.json"]


@pytest.fixture(autouse=True)
def _pythons_limit():
    before = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(4300)
    yield
    after = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(before)
    assert after == 4300


@pytest.mark.parametrize(
    "text",
    [
        "{{@ eps/x}}",
        "{{eps/(@ x)}}",
        "{{eps/(x - @), 0}, {(7^999)^6 (1 + @ eps)/(x + 3)^2, -eps/(@ x)}}",
    ],
)
@pytest.mark.parametrize("algebra", ["form", "flint"])
def test_long_integers_reach_every_file(text, algebra, form_path, tmp_path):
    system = system_of(text.replace("@", "(10^1000)^5"))
    result = transform(system, algebra=algebra, form=form_path)
    result.write(tmp_path, export=EXPORTS)
    found, loaded = runpy.run_path(str(tmp_path / "canonical.py")), Result.load(tmp_path)
    assert found["residues"] == loaded.residues == result.residues
    assert found["letters"] == loaded.letters == result.letters
    assert max(max(abs(r.p), r.q) for a in result.residues for r in a) >= LONG
    assert "0" * 5000 in result._repr_latex_()
    for file in READABLE:
        assert read_system(tmp_path / file).matrices == result._gauge.form.matrices, file
    program = "#include canonical.inc\nLocal F = f(1);\n#call ToCanonical\n#call FromCanonical"
    assert run_form(form_path, tmp_path, program)["F"] == "f(1)*rat(1,1)"


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("{{eps/(x^2 - 2 @)}}", 0),
        ("{{eps/(x^2 - 10^250 - 1)}}", 0),
        ("{{eps/(x^2 - @ - 1)}}", 4),
        ("{{1/(@ x) + eps/x}}", 3),
        ("{{0, @/x}, {eps/x, 0}}", 3),
        ("{{(@ + eps)/x}}", 4),
    ],
)
def test_long_integers_in_roots_and_verdicts(text, status, tmp_path):
    text = text.replace("@", "(10^1000)^5")
    done = cli("transform", "-", "-o", tmp_path, "--export", "sympy", input=text)
    assert done.returncode == status, done.stderr[-300:]
    assert ("reason" in record_in(tmp_path)) == bool(status)
    if not status:
        letters = runpy.run_path(str(tmp_path / "canonical.py"))["letters"]
        assert letters == Result.load(tmp_path).letters


def test_long_integers_come_from_sympy_and_go_through_solve(tmp_path):
    x, eps = sympy.symbols("x eps")
    solution = solve(transform(sympy.Matrix([[LONG * eps / x]])), 1, conditions="f[1] = 1")
    assert solution.masters[0][1] == LONG * sympy.Function("H")(0, x)
    solution.write(tmp_path)
    with pytest.raises(InputError, match="is not a rational function"):
        transform(sympy.Matrix([[eps * sympy.log(x + LONG)]]))
    plain = solve(canonical_folder(tmp_path, "x", {"x": [[1]]}), 1, conditions="f[1] = 1")
    for value in LONG, sympy.Integer(LONG), "1" + "0" * 5000 + ".0":
        assert_close(plain.evaluate({"x": value})[0], {0: 1, 1: 5000 * mpmath.log(10)}, 13)


def test_an_entry_of_thousands_of_terms_imports(tmp_path):
    system = system_of("{{eps/(x + a + b + c) + 1/(x + 2 + (a + b - c + 1)^27)}}", variables="x")
    result = transform(system, algebra="flint", singular="none")
    result.write(tmp_path, export=["sympy"])
    found = runpy.run_path(str(tmp_path / "canonical.py"))
    [entry] = found["transformation"]
    assert len(entry.args) > 4000
    assert entry == result.transformation[0, 0] == 1 / found["inverse"][0, 0]
    assert read_system(tmp_path / "canonical.py").matrices == result._gauge.form.matrices
    [setup] = re.findall(r"#:MaxTermSize \d+", (tmp_path / "canonical.inc").read_text())
    assert int(setup.split()[1]) > 4000 * 8


@pytest.mark.parametrize(
    ("flags", "limit"),
    [
        ("--order 1 --digits 100000000 --from x=1 --to x=2", "digits"),
        ("--order 1 --digits 100000000 --to x=2", "digits"),
        ("--order 100000000", "order"),
        ("--order -100000000 --original", "order"),
    ],
)
def test_absurd_digits_and_orders_are_refused_before_anything_is_read(flags, limit, tmp_path):
    done = cli("solve", "absent", *flags.split(), cwd=tmp_path)
    assert (done.returncode, f"the limit '{limit}'" in done.stderr) == (2, True)


def test_the_limits_on_digits_and_orders_hold_in_python_and_can_be_changed(tmp_path):
    folder = canonical_folder(tmp_path, "x", {"x": [[1]]})
    solution = solve(folder, 1, conditions="f[1] = 1", limits=Limits(digits=40))
    assert_close(solution.evaluate("x=2", digits=40)[0], {0: 1, 1: mpmath.log(2)}, 13)
    with pytest.raises(InputError, match="more than 40 digits"):
        solution.evaluate("x=2", digits=41)
    with pytest.raises(InputError, match="more than 40 digits"):
        solution.evolution("x=1", "x=2", digits=41)
    with pytest.raises(InputError, match="beyond 100"):
        solve(folder, 101)
    with pytest.raises(InputError, match="beyond 100"):
        solve(folder, 1, conditions="f[1] = (eps^-1000)^1000")
    assert len(solve(folder, 101, limits=Limits(order=101)).free_constants) == 102
