"""The files of a result: they read back, they run, and they repeat."""

import hashlib
import re
import runpy
import subprocess
from dataclasses import replace

import pytest
import sympy
from support.common import EXAMPLES, SAMPLES, cli, record_in, system_of
from support.form_programs import run_form

from canonica_cas import InputError, Result, read_system, transform
from canonica_cas.version import VERSION

EXPORTS = ["latex", "maple", "sympy"]
BOX = EXAMPLES / "one_loop_box.m"
MASTERS = ["bub_s[1,1]", "j[box,0,-1]", "box"]
AWKWARD = (
    r"{{\[Epsilon]/(x_1 - i_), 0}, "
    r"{(1 - \[Epsilon]) (N + ring + T + lambda)/(x_1 - s[1,2])^2/2, \[Epsilon] rat/(x_1 - g)}}"
)
ROOTS = "{{I eps/(x - Sqrt[3]), 0}, {(1 + Sqrt[-2] eps)/(x - I)^2, eps/(3 x)}}"


@pytest.fixture(scope="module")
def results():
    return {
        "box": transform(BOX, masters=MASTERS),
        "awkward": transform(system_of(AWKWARD, variables="x_1")),
        "roots": transform(system_of(ROOTS)),
        "no letters": transform(system_of("{{1/x, 0}, {0, 0}}")),
        "changed": transform(
            system_of("{{(d-3)/(2 s (s-4)) (s-4) + (d-4)/(s-4)}}"), substitute="s=(1+u)^2/u^2"
        ),
    }


@pytest.mark.parametrize("case", ["box", "awkward", "roots", "no letters"])
@pytest.mark.parametrize(
    "name", ["canonical.m", "canonical.inc", "canonical.mpl", "canonical.py", "result.json"]
)
def test_every_machine_format_reads_back(results, case, name, tmp_path):
    result = results[case]
    result.write(tmp_path, export=EXPORTS, prefix="my" if case == "box" else "")
    form = result._gauge.form
    variables = form.ring.variables if name == "canonical.m" else ()
    system = read_system(tmp_path / name, variables=variables, singular="none")
    assert (system.variables, system.regulator) == (form.ring.variables, form.ring.regulator)
    assert system.masters == ()
    difference = [a - b for a, b in zip(system.to_sympy(), result.canonical, strict=True)]
    assert all(matrix.applyfunc(sympy.simplify).is_zero_matrix for matrix in difference)


@pytest.mark.parametrize("case", ["box", "awkward", "roots"])
def test_the_sympy_file_runs_and_is_exact(results, case, tmp_path):
    result = results[case]
    result.write(tmp_path, export=["sympy"])
    found = runpy.run_path(str(tmp_path / "canonical.py"))
    assert found["variables"] == result.variables
    assert found["residues"] == result.residues
    product = (found["inverse"] * result.transformation).applyfunc(sympy.simplify)
    assert product == sympy.eye(result.size)


@pytest.mark.parametrize(
    ("case", "amplitude"),
    [
        ("box", "rat(d-3,s*(d-4))*[bub_s](1,1) + t^-1*s*j(box,0,-1) + d*rat(1,s+t)*box"),
        ("awkward", "rat([i_],N+[x_1])*f(1) + [T]*Epsilon*[s[1,2]]*f(2)"),
        ("roots", "i_*rat(1,x)*f(1) + sqrt3*f(2)"),
        ("changed", "rat(d,s-1)*f(1)"),
    ],
)
def test_an_amplitude_goes_through_the_procedures_and_back(
    results, case, amplitude, form_path, tmp_path
):
    results[case].write(tmp_path)
    program = f"""#include canonical.inc
Local F = {amplitude};
#call ChangeVariables
#$before = F;
Local F = {amplitude};
#call ToCanonical
#$canonical = F;
#call FromCanonical
Local Back = F - $before;
Local There = $canonical;
Local Before = $before;"""
    printed = run_form(form_path, tmp_path, program)
    assert printed["Back"] == "0"
    assert "g(1)" in printed["There"]
    assert not re.search(r"f\(|box|bub", printed["There"])
    if case == "changed":
        assert printed["Before"] == "f(1)*rat(-2*u^2*eps+4*u^2,2*u+1)"


def test_two_results_in_one_program_give_the_known_rows_of_t(form_path, tmp_path):
    """f2 = x f1 + g2/x, whatever multiple of f1 and g2 the run chooses."""
    system = system_of("{{eps/x, 0}, {2 - eps, (2 eps - 1)/x}}")
    for prefix, names in ("a", ["u[1]", "u[2]"]), ("b", ["v[1]", "v[2]"]):
        transform(replace(system, masters=tuple(names))).write(tmp_path / prefix, prefix=prefix)
    program = """#include a/canonical.inc
#include b/canonical.inc
Local First = (u(2) - x*u(1))*x;
Local Second = (v(2) - x*v(1))*x;
#call aToCanonical
#call bToCanonical"""
    printed = run_form(form_path, tmp_path, program)
    assert "ag(2)" in printed["First"]
    assert "x" not in printed["First"]
    assert printed["Second"] == printed["First"].replace("ag", "bg")


def test_a_substitution_that_form_cannot_make_is_announced(form_path, tmp_path):
    transform(system_of("{{eps/(x - 1)}}"), substitute="x=Sqrt[2] u").write(tmp_path)
    (tmp_path / "a.frm").write_text("#-\n#include canonical.inc\n#call ToCanonical\n.end\n")
    log = subprocess.check_output([form_path, "-q", "a.frm"], cwd=tmp_path, text=True)
    assert "The substitution for x holds a root" in log


def test_the_tables_obey_the_equation_in_form(results, form_path, tmp_path):
    """With a prefix, folds of its own choice, and the program's own T, A and g."""
    results["box"].write(tmp_path, prefix="cf")
    program = """Symbols T, A, g, l;
#include canonical.inc # declarations
#include canonical.inc # tables
Local Unit = sum_(l,1,`cfMASTERS',cfTinv(3,l)*cfT(l,3)) + g*sum_(l,1,3,cfTinv(3,l)*cfT(l,1));
Local Trace = sum_(l,1,`cfLETTERS',cfDlog(l,1)*(cfA(l,1,1)+cfA(l,2,2)+cfA(l,3,3)));"""
    printed = run_form(form_path, tmp_path, program)
    assert printed["Unit"] == "rat(1,1)"
    top, bottom = map(sympy.sympify, printed["Trace"][4:-1].split(","))
    result = results["box"]
    assert sympy.simplify(top / bottom - result.canonical[0].trace() / result.regulator) == 0


def test_the_masters_appear_in_every_file(results, tmp_path):
    results["box"].write(tmp_path, export=EXPORTS)
    texts = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert len(texts) == 9
    assert all("bub" in text for text in texts.values())
    assert r"L_{3} &= s + t" in texts["canonical.tex"]
    assert texts["canonical.tex"].count("{") == texts["canonical.tex"].count("}")
    assert Result.load(tmp_path).masters == MASTERS


def test_a_sympy_name_cannot_add_to_a_script(form_path, tmp_path):
    x, eps, i = sympy.Symbol('x";\n#write <added> "1"\n'), sympy.Symbol("eps"), sympy.Symbol("I")
    transform(sympy.Matrix([[eps / (x - i)]]), variables=[x]).write(tmp_path, export=EXPORTS)
    assert record_in(tmp_path)["renamed"] == {"xwriteadded1": x.name, "I1": "I"}
    printed = run_form(form_path, tmp_path, "#include canonical.inc\nLocal F = Dlog(1,1);")
    assert printed["F"] == "rat(1,xwriteadded1-I1)"
    assert not (tmp_path / "added").exists()
    assert list(map(str, Result.load(tmp_path).variables)) == [x.name]


def test_bad_output_choices_are_refused(results, tmp_path):
    for choice in {"prefix": "a;b"}, {"export": ["word"]}:
        with pytest.raises(InputError):
            results["box"].write(tmp_path, **choice)
    assert not list(tmp_path.iterdir())


def test_a_new_result_takes_away_the_old_files_and_only_those(results, tmp_path):
    (tmp_path / "canonical.py").write_text("mine")
    results["box"].write(tmp_path, export=["latex"])
    results["roots"].write(tmp_path)
    expected = {"result.json", "canonical.py", *record_in(tmp_path)["files"]}
    assert {path.name for path in tmp_path.iterdir()} == expected
    assert "canonical.tex" not in expected


def test_a_stored_result_of_format_1_opens():
    result = Result.load(SAMPLES / "result_format_1")
    s, t = result.variables
    assert result.letters == [s, t, s + t]
    assert result.masters == ["bub[1,0,1,0]", "bub[0,1,0,1]", "box[1,1,1,1]"]
    assert read_system(BOX, singular="none").is_solved_by(result._gauge)


@pytest.mark.parametrize("record", ['{"format": 2}', "[]", "{", '{"format": 1, "status": "x"}'])
def test_a_foreign_record_is_refused(record, tmp_path):
    (tmp_path / "result.json").write_text(record)
    with pytest.raises(InputError, match=r"result\.json"):
        Result.load(tmp_path)


def test_runs_repeat_to_the_byte(tmp_path):
    first, second = tmp_path / "first", tmp_path / 'it\'s "second"'
    common = "transform", BOX, "--seed", 3
    assert cli(*common, "-o", first, "-j", 1).returncode == 0
    flags = "-j", 2, "--keep-scripts", "--limit", "seconds=500"
    assert cli(*common, "-o", second, *flags).returncode == 0
    assert all(path.read_bytes() == (second / path.name).read_bytes() for path in first.iterdir())
    record = record_in(first)
    assert record["inputs"][0]["sha256"] == hashlib.sha256(BOX.read_bytes()).hexdigest()
    assert (record["seed"], record["options"]["method"]) == (3, "auto")
    assert record["version"] == VERSION
    assert set(record["engines"]) == {"singular", "form", "flint"}


def test_a_verdict_explains_itself(tmp_path):
    done = cli("transform", "-", "-o", tmp_path, input="{{eps/x, 0}, {1, (1/2 + eps)/(x - 1)}}")
    assert done.returncode == 3
    assert all(sentence in done.stderr for sentence in record_in(tmp_path)["advice"])
    assert "partial result covers masters 1:" in done.stderr


def test_a_partial_result_keeps_the_masters_numbers(form_path, tmp_path):
    done = cli("transform", "-", "-o", tmp_path, input="{{1/(2 x), 0}, {0, (1 + eps)/x}}")
    assert done.returncode == 3
    program = "#include partial-canonical.inc\nLocal F = f(1) + f(2);\n#call ToCanonical"
    assert run_form(form_path, tmp_path, program)["F"] == "f(1)*rat(1,1)+g(1)*rat(x,1)"
