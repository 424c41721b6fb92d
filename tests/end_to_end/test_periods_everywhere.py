"""Results with periods, through every command, option and file."""

import json
import re
import runpy
import shutil

import pytest
import sympy
from support.common import EXAMPLES, SAMPLES, cli, contents, record_in
from support.families import in_another_basis
from support.form_programs import run_form

from canonica_cas import CertificateError, InputError, Result, equivalent, read_system, transform
from canonica_cas.algebra.functions import as_functions
from canonica_cas.algebra.rational import RationalFunction, function_slopes
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.engines import Engines
from canonica_cas.equations.system import Gauge
from canonica_cas.results.certificate import certify
from canonica_cas.runtime.options import Options
from canonica_cas.runtime.workers import Workers

SUNRISE, APPELL = EXAMPLES / "sunrise_equal_masses.m", EXAMPLES / "incomplete_elliptic.m"
EXPORTS = ["sympy", "maple", "latex"]
eps = sympy.Symbol("eps")


@pytest.fixture(scope="module", params=[SUNRISE, APPELL], ids=["sunrise", "appell"])
def solved(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("periods")
    result = transform(request.param, periods=True)
    result.write(folder, export=EXPORTS)
    return request.param, result, folder


def assert_holds(matrices, variables, t, letters, residues, one_forms, functions):
    symbols = [*variables, eps, *functions]
    point = {s: sympy.Rational(50 + 7 * k * k, 3) for k, s in enumerate(symbols)}
    for k, (v, a) in enumerate(zip(variables, matrices, strict=True)):
        terms = [r * (letter.diff(v) / letter) for letter, r in zip(letters, residues, strict=True)]
        terms += (r * components[k] for components, r in one_forms)
        slopes = [t.diff(v), *(t.diff(f) * rates[k] for f, rates in functions.items())]
        a, value, form, slope = (
            m.xreplace(point) for m in (a, t, sum(terms, a * 0), sum(slopes, a * 0))
        )
        rest = a * value - slope - point[eps] * value * form
        assert all(abs(entry.evalf(40)) < 1e-25 for entry in rest)


def test_the_result_in_sympy_and_in_the_scripts(solved):
    path, result, folder = solved
    matrices = read_system(path).to_sympy()
    names = "variables", "transformation", "letters", "residues", "one_forms", "functions"
    assert_holds(matrices, *(getattr(result, name) for name in names))
    script = runpy.run_path(str(folder / "canonical.py"))
    assert_holds(matrices, *(script[name] for name in names))
    maple, latex = ((folder / f"canonical.{end}").read_text() for end in ("mpl", "tex"))
    assert re.search(r"functions := \[\n    psi = \[dpsi", maple)
    assert r"\mathrm{d}\psi &= {\psi'}\,\mathrm{d}x" in latex


def test_form_has_the_derivatives_of_the_functions(solved, form_path, tmp_path):
    program = f"""#include {solved[2]}/canonical.inc
        Local Zero = DFunction(1,1) - dpsi;
        Local Count = nargs_(`FUNCTIONS') + 10*`FORMS';
        #call Simplify"""
    result, printed = solved[1], run_form(form_path, tmp_path, program)
    forms = len(result.letters) + len(result.one_forms)
    assert printed == {"Zero": "0", "Count": f"rat({len(result.functions) + 10 * forms},1)"}


def test_a_folder_opens_whole(solved, tmp_path):
    _, result, folder = solved
    loaded = Result.load(folder)
    loaded.write(tmp_path, export=EXPORTS)
    assert contents(tmp_path) == contents(folder)
    assert loaded.geometry == result.geometry == record_in(folder)["geometry"]
    assert record_in(folder)["format"] == 2


def test_the_stored_sample_opens():
    stored = Result.load(SAMPLES / "result_with_periods")
    assert list(map(str, stored.functions)) == ["psi", "dpsi"]
    assert stored.geometry == record_in(SAMPLES / "result_with_periods")["geometry"]
    assert equivalent(stored, transform(SUNRISE, periods=True)) is not None


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("functions", {"psi": ["dpsi"], "dpsi": ["eps*psi"]}),
        ("functions", {"psi": ["dpsi"], "dpsi": ["psi^2"]}),
        ("functions", {"psi": ["dpsi", "1"], "dpsi": ["psi"]}),
        ("functions", {"x": ["1"]}),
        ("geometry", [{"masters": [2, 3], "kind": "elliptic curve", "period": "dpsi"}]),
        ("letters", ["psi", "1 - x", "9 - x"]),
    ],
)
def test_a_damaged_record_is_refused(key, value, tmp_path):
    shutil.copytree(SAMPLES / "result_with_periods", tmp_path, dirs_exist_ok=True)
    (tmp_path / "result.json").write_text(json.dumps({**record_in(tmp_path), key: value}))
    with pytest.raises(InputError):
        Result.load(tmp_path)


def test_check_certifies_t_with_its_functions_and_no_others(solved, tmp_path):
    path, result, folder = solved
    assert cli("check", path, folder / "transformation.m", "-o", tmp_path / "out").returncode == 0
    assert equivalent(tmp_path / "out", result) is not None
    wrong = (folder / "transformation.m").read_text().replace("= dpsi *)", "= 2*dpsi *)")
    (tmp_path / "wrong.m").write_text(wrong)
    assert cli("check", path, tmp_path / "wrong.m").returncode == 1


def test_compare_finds_the_matrix_after_a_change_of_basis():
    other = transform(in_another_basis(read_system(SUNRISE), seed=3), periods=True, algebra="flint")
    c = equivalent(SAMPLES / "result_with_periods", other)
    assert c.det() != 0
    assert not c.free_symbols


def test_forms_with_different_functions_are_not_compared(tmp_path):
    (tmp_path / "a.m").write_text("{{0, 1}, {1/(4 x (1 - x)), (2 x - 1 + eps)/(x (1 - x))}}")
    with pytest.raises(InputError, match="different functions"):
        equivalent(SAMPLES / "result_with_periods", transform(tmp_path / "a.m", periods=True))


@pytest.mark.parametrize("name", ["canonical.m", "result.json"])
def test_functions_are_never_read_as_parameters(name):
    with pytest.raises(InputError, match="cannot hold"):
        read_system(SAMPLES / "result_with_periods" / name)


@pytest.mark.parametrize("solved", [APPELL], indirect=True)
@pytest.mark.parametrize("algebra", ["form", "flint"])
def test_the_certificate_needs_functions_that_exist(solved, algebra):
    """A function that neither T nor the form holds can fail only by its mixed derivatives."""
    result = solved[1]
    ring = result._gauge.form.ring
    wide = Ring.of(ring.variables, "eps", (*ring.parameters, "G"), ring.field, ring.radicals)
    y = RationalFunction.symbol(ring, 1)
    broken = as_functions(wide, [*function_slopes(ring).values(), (y, y)])
    gauge, system = Gauge.from_data(broken, result._gauge.data()), read_system(APPELL)
    system = system.within(broken)
    with Engines(Options(algebra=algebra)) as engines, pytest.raises(CertificateError, match="G"):
        certify(system, gauge, engines.certifier, Workers())


def test_inspect_prints_the_geometry_in_place_of_the_obstacle():
    printed = cli("inspect", SUNRISE, "--periods").stdout
    assert "elliptic curve in masters 2, 3" in printed
    assert "t = q - 4*q^2 + 10*q^3" in printed
    assert "No obstacle" in printed


def test_workers_checkpoints_and_seeds_give_the_same_form(tmp_path):
    result = transform(SUNRISE, periods=True)
    for seed in 0, 0, 5:
        again = transform(SUNRISE, periods=True, jobs=2, checkpoints=tmp_path, seed=seed)
        assert equivalent(result, again) is not None
        assert seed or again._gauge == result._gauge


def test_names_that_the_input_uses_are_avoided(tmp_path):
    text = SUNRISE.read_text().split("*)")[1].replace("x", "psi").replace("-6/", "-dpsi2/")
    (tmp_path / "a.m").write_text(text)
    result = transform(tmp_path / "a.m", variables=["psi"], periods=True)
    assert list(map(str, result.functions)) == ["psi3", "dpsi3"]


def test_roots_in_the_input_and_changes_of_variables(tmp_path):
    text = SUNRISE.read_text().split("*)")[1]
    (tmp_path / "root.m").write_text(text.replace("-6/", "-6/Sqrt[x (x - 4)]/"))
    result = transform(tmp_path / "root.m", periods=True)
    assert (len(result.functions), len(result.roots)) == (2, 1)
    moved = transform(SUNRISE, periods=True, substitute=["x = u^2"])
    assert (len(moved.functions), moved.geometry[0]["variable"]) == (2, "u")


def test_a_system_without_periods_gives_the_files_of_roots(tmp_path):
    for flag in "roots", "periods":
        transform(EXAMPLES / "bubble_in_s.m", **{flag: True}).write(tmp_path / flag)
    assert contents(tmp_path / "roots") == contents(tmp_path / "periods")


def test_what_cannot_hold_periods_says_so(tmp_path):
    with pytest.raises(InputError, match="--periods needs the direct"):
        transform(SUNRISE, periods=True, method="ansatz")
    done = cli("transform", SUNRISE, "--periods", "-o", tmp_path, "--export", "diffexp")
    assert "DiffExp takes no periods" in done.stdout + done.stderr
    assert record_in(tmp_path)["status"] == "canonical"


def test_a_uniform_basis_holds_periods_too():
    result = transform(SUNRISE, periods=True, uniform=True)
    assert [entry != 0 for entry in result.inverse[1, :]] == [False, True, False]
    assert equivalent(SAMPLES / "result_with_periods", result) is not None
