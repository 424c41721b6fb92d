"""Results and inputs with square roots, through every command and file."""

import json
import re
import runpy
import shutil

import mpmath
import pytest
import sympy
from support.common import (
    EXAMPLES,
    SAMPLES,
    cli,
    corpus_cases,
    corpus_input,
    record_in,
    system_of,
    verify_case,
)
from support.form_programs import run_form

from canonica_cas import (
    CertificateError,
    ImpossibleError,
    InputError,
    Result,
    equivalent,
    read_system,
    transform,
)
from canonica_cas.backends.engines import Engines
from canonica_cas.epsform.direct import DirectMethod
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import OddLetter
from canonica_cas.equations.system import Gauge
from canonica_cas.results.certificate import certify
from canonica_cas.runtime.options import Options
from canonica_cas.runtime.workers import Workers

BOX = EXAMPLES / "massive_box.m"
WITH_A_ONE_FORM = SAMPLES / "checkpoints_format_2" / "input.m"
BUBBLE = "{{0, 0}, {eps/Sqrt[x (x - 4)], -eps/(x - 4)}}"
x, eps = sympy.symbols("x eps")


@pytest.fixture(scope="module", params=[BOX, WITH_A_ONE_FORM], ids=["box", "one-form"])
def solved(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("roots")
    result = transform(request.param, roots=True)
    result.write(folder, export=["sympy", "maple", "latex"])
    return request.param, result, folder


def assert_holds(matrices, variables, t, letters, residues, one_forms):
    point = {s: sympy.Rational(50 + 7 * k * k, 3) for k, s in enumerate([*variables, eps])}
    for k, (v, a) in enumerate(zip(variables, matrices, strict=True)):
        terms = [r * (letter.diff(v) / letter) for letter, r in zip(letters, residues, strict=True)]
        form = sum([*terms, *(r * components[k] for components, r in one_forms)], a * 0)
        rest = (a * t - t.diff(v) - eps * t * form).xreplace(point)
        assert all(abs(entry.evalf(40)) < 1e-30 for entry in rest)


def test_the_result_in_sympy_and_in_the_scripts(solved):
    path, result, folder = solved
    matrices = read_system(path).to_sympy()
    names = "variables", "transformation", "letters", "residues", "one_forms"
    assert_holds(matrices, *(getattr(result, name) for name in names))
    script = runpy.run_path(str(folder / "canonical.py"))
    assert_holds(matrices, *(script.get(name, []) for name in names))
    maple = {}
    for name, text in re.findall(
        r"^(\w+) := (.*?):$", (folder / "canonical.mpl").read_text(), re.M | re.S
    ):
        maple[name] = sympy.sympify(text.replace("\n", ""), locals=maple.copy())
    assert_holds(matrices, *(maple.get(name, []) for name in names))
    latex = (folder / "canonical.tex").read_text()
    assert latex.count(r"&= \sqrt{") == len(result.roots)
    assert latex.count("pmatrix}") == 2 * len([*result.letters, *result.one_forms])


def test_a_result_loads_and_is_written_again_to_the_same_bytes(solved, tmp_path):
    _, result, folder = solved
    assert record_in(folder)["format"] == 2
    assert Result.load(folder)._gauge == result._gauge
    Result.load(folder).write(tmp_path, export=["sympy", "maple", "latex"])
    assert all(p.read_bytes() == (tmp_path / p.name).read_bytes() for p in folder.iterdir())


def test_the_written_files_are_inputs_with_their_roots(solved):
    path, result, folder = solved
    assert cli("check", path, folder / "transformation.m").returncode == 0
    assert cli("compare", folder, folder / "canonical.m").returncode == 0
    for name in "canonical.m", "canonical.inc", "canonical.mpl", "canonical.py", "result.json":
        pairs = zip(read_system(folder / name).to_sympy(), result.canonical, strict=True)
        assert all((a - b).applyfunc(sympy.factor).is_zero_matrix for a, b in pairs), name


def test_form_can_differentiate_the_basis_with_the_include(solved, form_path):
    """``d(r Tinv)`` is tested through the letters: ``dL = L Dlog``, with ``dr`` from DRoot."""
    _, result, folder = solved
    record, (v, *_) = record_in(folder), result.variables
    last = len(record["letters"])
    top, bottom = record["letters"][-1][1:-1].split(")/(")
    roots = list(record["roots"])
    rules = "".join(f"id {r}*d = d*{r} + DRoot({k},1);" for k, r in enumerate(roots, 1))
    program = f"""#include canonical.inc
        Symbols d, n;
        Local P = {top}; Local Q = {bottom}; Local dP = d*P; Local dQ = d*Q;
        .sort
        Skip P, Q;
        id d*{v}^n? = d*{v}^n + n*{v}^(n-1);
        {rules}
        id d = 0;
        .sort
        Drop;
        Local Rule = Q*dP - P*dQ - P*Q*Dlog({last},1);
        Local Value = Letter({last})*Q - P;
        Local Square = r1^2 - Radicand(1) + 1/r1*Radicand(1) - r1;
        Local Unit = sum_(n,1,`MASTERS',Tinv(2,n)*T(n,2));
        #call Simplify"""
    found = run_form(form_path, folder, program.replace("\n        ", "\n"))
    assert found == {"Rule": "0", "Value": "0", "Square": "0", "Unit": "rat(1,1)"}


def test_a_record_with_a_one_form_and_no_letter_reads_back(tmp_path):
    system = system_of("{{0, 0}, {eps/Sqrt[1 + x^3], 0}}")
    transform(system, roots=True).write(tmp_path)
    assert read_system(tmp_path / "result.json").matrices == system.matrices


def test_inspect_with_roots():
    assert "non-integer" not in cli("inspect", BOX, "--roots").stdout
    assert "No obstacle" in cli("inspect", BOX, "--roots").stdout
    assert "--roots lets T hold" in cli("inspect", BOX).stdout


def test_inspect_on_entries_that_mix_a_root_with_rational_terms():
    run = cli("inspect", "-", input="{{0, 0}, {eps/Sqrt[x (x - 4)] + eps/x, -eps/(x - 4)}}")
    assert (run.returncode, "belong to 1, 1, 2, 2" in run.stdout) == (0, True)


def test_the_stored_samples_of_format_2_still_serve(tmp_path, monkeypatch):
    stored = Result.load(SAMPLES / "result_format_2")
    assert (list(stored.roots), len(stored.letters), len(stored.one_forms)) == (["r1"], 2, 1)
    shutil.copytree(WITH_A_ONE_FORM.parent, tmp_path, dirs_exist_ok=True)
    assert 2 in {json.loads(path.read_text())["format"] for path in tmp_path.glob("*.json")}
    for step in "diagonal", "fuchsify_offdiagonal":
        monkeypatch.setattr(DirectMethod, step, None)
    resumed = transform(WITH_A_ONE_FORM, roots=True, checkpoints=tmp_path)
    assert equivalent(resumed, stored) is not None


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("roots", {"r1": "1 + x^3", "r2": "4 + 4*x^3"}, "not independent"),
        ("roots", {"r1": "x + eps"}, "free of the regulator"),
        ("letters", ["x", "x + r1"], "a letter with a root"),
    ],
)
def test_a_damaged_record_is_refused(key, value, cause, tmp_path):
    shutil.copytree(SAMPLES / "result_format_2", tmp_path, dirs_exist_ok=True)
    (tmp_path / "result.json").write_text(json.dumps({**record_in(tmp_path), key: value}))
    with pytest.raises(InputError, match=cause):
        Result.load(tmp_path)


@pytest.mark.parametrize("algebra", ["form", "flint"])
def test_the_certificate_sees_a_wrong_odd_letter(algebra):
    system = system_of(BUBBLE)
    gauge = transform(system, roots=True)._gauge
    *even, (w, residue) = gauge.form.residues.items()
    wrong = OddLetter(w.even + 1, w.odd)
    if algebra == "form":  # FORM differentiates the letter, so it is not misled by this
        vars(wrong)["components"] = w.components
    form = DlogForm.of(system.ring, (2, 2), [*even, (wrong, residue)])
    with Engines(Options(algebra=algebra)) as engines, pytest.raises(CertificateError):
        certify(system, Gauge(gauge.transformation, form), engines.certifier, Workers())


@pytest.mark.parametrize(
    "entry",
    [
        "eps/Sqrt[x (x - 4)]",
        "eps (x^2 - 4 x)^(-1/2)",
        "eps Sqrt[1 - 4/x]/(x - 4)",
        "eps/(Sqrt[x] Sqrt[x - 4])",
        "eps (x (x - 4))^(3/2)/(x (x - 4))^2",
    ],
)
def test_spellings_of_a_root_in_an_input(entry):
    result = transform(system_of(BUBBLE.replace("eps/Sqrt[x (x - 4)]", entry)), roots=True)
    assert not result.transformation.free_symbols
    assert equivalent(result, system_of(BUBBLE)) is not None


def test_roots_that_depend_on_each_other_come_with_a_warning():
    with pytest.warns(UserWarning, match=re.escape("Sqrt[-x] = r1*I")):
        system_of("{{0, 0}, {eps/(Sqrt[x] (x - 1)) + eps/(Sqrt[-x] (x + 1)), 0}}")


def test_entries_that_mix_a_root_with_rational_terms():
    r = sympy.sqrt(x)
    form = eps * sympy.Matrix([[sympy.log(1 + r).diff(x), 0], [1 / x, 0]])
    t = sympy.Matrix([[r + 2, 0], [eps / x, 1 - eps]])
    a = (t * form + t.diff(x)) * t.inv()
    result = transform(a, roots=True)
    names = "variables", "transformation", "letters", "residues", "one_forms"
    assert_holds([a], *(getattr(result, name) for name in names))
    assert equivalent(result, form) is not None


def test_a_failing_sector_of_an_input_with_roots_has_its_own_number():
    system = system_of("{{eps/(x + Sqrt[x]), 0, 0}, {0, 1/(3 x), 0}, {eps/x, 0, 0}}")
    with pytest.raises(ImpossibleError, match="master 2: the exponent") as caught:
        transform(system, roots=True)
    assert caught.value.partial.sectors == [(1,), (3,)]
    assert "made in the file" in caught.value.details["advice"][0]


@pytest.mark.parametrize(
    ("entry", "options", "cause"),
    [
        ("Sqrt[x]", {}, "with --roots"),
        ("Sqrt[x]", {"roots": True, "substitute": "x=u^2"}, "whose sign"),
        ("Sqrt[1 + Sqrt[x]]", {"roots": True}, "within a square root"),
        ("Sqrt[x^2]", {"roots": True}, "perfect square"),
        ("Sqrt[m]", {"roots": True}, "parameter under a root"),
        ("(Sqrt[x] + Sqrt[m x])", {"roots": True}, "parameter under a root"),
        ("x^(1/3)", {"roots": True}, "an exponent must be"),
    ],
)
def test_roots_that_are_refused(entry, options, cause):
    with pytest.raises(InputError, match=cause):
        transform(system_of(f"{{{{eps {entry}/x}}}}", variables="x"), **options)


def test_a_root_gets_a_name_that_the_input_lacks():
    system = system_of("{{1/(2 (x - r1)) + eps/(x - r3) + 1/(2 x)}}", variables="x")
    assert list(transform(system, roots=True).roots) == ["r2"]


def test_check_takes_a_basis_with_square_roots(tmp_path):
    (tmp_path / "a.m").write_text("{{0, 0}, {2 (1 - eps)/(x (x - 4)), (2 - eps x)/(x (x - 4))}}")
    for root, status in ("Sqrt[x (x - 4)]", 0), ("Sqrt[x (4 - x)]", 0), ("Sqrt[x (x - 3)]", 1):
        (tmp_path / "t.m").write_text(
            f"{{{{-1/(1 - eps), 0}}, {{1/(1 - 2 eps), {root}/(x (1 - 2 eps))}}}}"
        )
        run = cli("check", tmp_path / "a.m", tmp_path / "t.m")
        assert run.returncode == status, run.stderr


def needs_roots(case):
    return case["needs"] in ("roots", "rationalize")


@pytest.mark.parametrize(
    "case", [*corpus_cases(needs_roots, "derived"), *corpus_cases(needs_roots)]
)
def test_published_families(case, tmp_path):
    run = cli("transform", *corpus_input(case), "--roots", "-o", tmp_path)
    assert run.returncode == 0, run.stderr
    record = verify_case(case, tmp_path)
    assert all(len(record.get(key, [])) <= most for key, most in case.get("at_most", {}).items())
    assert len(record["letters"]) <= 1.5 * case.get("independent_forms", len(record["letters"]))
    assert set(record["substitutions"]) <= {"d"}
    assert not re.search(r"\d{4}", str(record["residues"]))
    if case["name"] == "dbox_bhabha":
        assert_letters_of_henn_and_smirnov(Result.load(tmp_path))


def assert_letters_of_henn_and_smirnov(result):
    """The alphabet of arXiv:1307.4083, where ``-s = (1 - x)^2 / x`` and ``-t = (1 - y)^2 / y``."""
    (s, t), y = result.variables, sympy.Symbol("y")
    q = sympy.sqrt((x + y) * (1 + x * y) / (x + y - 4 * x * y + x**2 * y + x * y**2))
    halves = [(1, q), (1 + x, (1 - x) * q), (1 + y, (1 - y) * q)]
    theirs = [x, 1 + x, 1 - x, y, 1 + y, 1 - y, x + y, 1 + x * y]
    theirs += [x + y - 4 * x * y + x**2 * y + x * y**2, *((p + r) / (p - r) for p, r in halves)]
    ours = [w.subs({s: -((1 - x) ** 2) / x, t: -((1 - y) ** 2) / y}) for w in result.letters]
    points = [
        {x: sympy.Rational(k, 31), y: sympy.Rational(k * k % 29 + 1, 37)} for k in range(1, 30)
    ]
    values = [[abs(w.xreplace(p).evalf(60)) for p in points] for w in [*theirs, *ours]]
    with mpmath.workdps(60):
        logs = mpmath.matrix([[mpmath.log(value / row[0]) for value in row] for row in values])
        parts = logs[:12, :], logs[12:, :], logs
        ranks = [sum(v > 1e-45 for v in mpmath.svd_r(m, compute_uv=False)) for m in parts]
    assert (len(ours), ranks) == (12, [12, 12, 12])
