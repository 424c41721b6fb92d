"""Each input format gives the known system, however the file was saved."""

import gzip
import json

import pytest
from support.common import CORPUS, SAMPLES, cli, rational, record_in, system_of

from canonica_cas import InputError, read_system

FORMATS = SAMPLES / "formats"
KNOWN = [
    [["eps/x", "0"], ["(1-2*eps)/(x+y)", "eps/x-eps/(x+y)"]],
    [["0", "0"], ["(1-2*eps)/(x+y)", "-eps/(x+y)"]],
]
RECOGNISED = {
    "lists.m": "mathematica",
    "statements.m": "mathematica",
    "litered.m": "mathematica",
    "libra.m": "mathematica",
    "equations.m": "mathematica",
    **dict.fromkeys(["logarithms.m", "sparse.m", "association.m", "amflow.m"], "mathematica"),
    **dict.fromkeys(["residues.m", "seasyde.m", "diffexp"], "mathematica"),
    "maple.mpl": "maple",
    "lprint.mpl": "maple",
    "sympy.txt": "sympy",
    "lists.json": "json",
    "object.json": "json",
    "fill.inc": "form",
    "id.inc": "form",
    "printed.log": "form",
    "marked.frm": "form",
    "x.mtx y.mtx": "matrixmarket",
    "line": "line",
    "line/0.txt line/1.txt": "line",
}
SAVED = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank lines": lambda text: f"\n\n{text}\n \n".encode(),
    "markdown": lambda text: f"```text\n{text}\n```\n".encode(),
    "colour codes": lambda text: text.replace("eps", "\x1b[1;31meps\x1b[0m").encode(),
    "unicode minus": lambda text: text.replace("-eps", "\N{MINUS SIGN}eps").encode(),
}


def read(path, **options):
    return read_system(path, singular="none", **options)


def assert_matrices(system, tables):
    expected = [[[rational(system.ring, e) for e in row] for row in table] for table in tables]
    assert [matrix.to_lists() for matrix in system.matrices] == expected


@pytest.mark.parametrize(("names", "kind"), RECOGNISED.items())
def test_a_format_is_recognised_and_read(names, kind):
    system = read([FORMATS / name for name in names.split()])
    assert system.variables == ("x", "y")
    assert {item["format"] for item in system.inputs} == {kind}
    assert_matrices(system, KNOWN)


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("name", [name for name in RECOGNISED if (FORMATS / name).is_file()])
def test_the_way_of_saving_does_not_matter(name, how, tmp_path):
    path = tmp_path / "my 'system' (1).txt"
    path.write_bytes(SAVED[how]((FORMATS / name).read_text()))
    assert_matrices(read(path), KNOWN)


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("names", ["x.mtx y.mtx", "line/0.txt line/1.txt line/vars.txt"])
def test_nor_does_it_for_several_files(names, how, tmp_path):
    paths = [tmp_path / name.removeprefix("line/") for name in names.split()]
    for path, name in zip(paths, names.split(), strict=True):
        path.write_bytes(SAVED[how]((FORMATS / name).read_text()))
    assert_matrices(read(tmp_path if "line" in names else paths), KNOWN)


def test_epsilons_conjugate_poles_recombine_over_the_rationals():
    system = read(FORMATS / "partial_fractions.dat")
    assert not system.ring.roots
    assert_matrices(system, [[["ep/x", "0"], ["(1-2*ep)/(x-1)^2+3*x", "ep*(2*x-1)/(x^2-x+1)"]]])


def test_epsilons_lone_complex_pole_stays():
    assert_matrices(system_of("A[isqrt2,0]: {{i*ep}}"), [[["I*ep/(x-I*Sqrt[2])"]]])


@pytest.mark.parametrize("declaration", ["CTable A(1:2,1:2);", "Table zerofill A( 1:2, 1:2 );"])
def test_a_declared_table_keeps_its_last_row_of_zeros(declaration):
    system = system_of(f"{declaration}\nFill A(1,1) = eps/x;")
    assert_matrices(system, [[["eps/x", "0"], ["0", "0"]]])


def test_masters_come_from_the_file_or_the_option():
    assert read(FORMATS / "line").masters == ("MI[1,0]", "MI[1,1]")
    assert read(FORMATS / "id.inc").masters == ("f[1]", "f[2]")
    assert read(FORMATS / "lists.m", masters=["tad", "box(1, -1)"]).masters == ("tad", "box[1,-1]")
    with pytest.raises(InputError, match="1 masters are named, but there are 2 rows"):
        read(FORMATS / "lists.m", masters=["tad"])
    with pytest.raises(InputError, match="a master is named like"):
        read(FORMATS / "lists.m", masters=["tad", 'f"; #system ls'])


def test_named_variables_can_be_reordered_or_chosen():
    assert_matrices(read(FORMATS / "litered.m", variables="y,x"), KNOWN[::-1])
    assert read(FORMATS / "litered.m", variables="y").parameters == ("x",)
    with pytest.raises(InputError, match="the variables are x, y, not z"):
        read(FORMATS / "litered.m", variables="z")


def test_the_format_can_be_overridden():
    assert_matrices(system_of("eps/x", format="line"), [[["eps/x"]]])
    with pytest.raises(InputError, match="format must be one of"):
        system_of("{{eps/x}}", format="reduze")


def test_latin_1_is_harmless_in_a_comment_and_refused_outside(tmp_path):
    path = tmp_path / "a.m"
    path.write_bytes("(* K\xe4ll\xe9n *) {{eps/x}}".encode("latin-1"))
    assert_matrices(read(path), [[["eps/x"]]])
    path.write_bytes("{{eps/\xb5}}".encode("latin-1"))
    with pytest.raises(InputError, match=r"a\.m:1:7: .*UTF-8"):
        read(path)


@pytest.mark.parametrize(
    "text",
    [
        "The box, with x = t/s.\n=====\n\n{{2*eps/x^2}}\n\nRegards\n",
        "(* a (* nested *) {comment} *) Out[3]= {{2 eps/x^2}} // MatrixForm",
        "{{2 eps x**-2}};",
        "{{2\N{MIDDLE DOT}eps/x\N{SUPERSCRIPT TWO}}}",
        "{{2\N{NO-BREAK SPACE}eps/(x x)}}",
        "{{20\\\n   0*e\\\nps/(10 x)^2}}",
        "x -> {{2 eps/x^2}}",
        '// The box\n{"x": [["2*eps/x^2"]]}',
        "{{2*eps/(1+(x)^2*3-1-2*x^2)}}",
        "Dear all,\n\n{{2 eps/x^2}}",
        "m = 0;\nm = {{2 eps/x^2}};\nn = Inverse[m];",
        "m := Matrix(1, 1, [[2*eps/x^2]], datatype = anything):",
    ],
)
def test_files_as_people_write_them(text):
    assert_matrices(system_of(text), [[["2*eps/x^2"]]])


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (r"\[Epsilon]", r"\[Epsilon]"),
        ("\N{GREEK LUNATE EPSILON SYMBOL}", r"\[Epsilon]"),
        (r"\:03f5", r"\[Epsilon]"),
        ("\N{GREEK SMALL LETTER EPSILON}", r"\[CurlyEpsilon]"),
    ],
)
def test_spellings_of_epsilon(written, name):
    for regulator in None, written:
        system = system_of(f"{{{{(1 - 2*{written})/x}}}}", regulator=regulator)
        assert system.regulator == name
        assert_matrices(system, [[[f"(1-2*{name})/x"]]])


def test_indexed_and_subscripted_symbols():
    system = system_of("{{eps/(s[1, 2] - Subscript[m, t]^2 + s[1,2] s[3])}}", variables="s[1, 2]")
    assert (system.variables, system.parameters) == (("s[1,2]",), ("Subscript[m,t]", "s[3]"))


def test_a_decimal_is_exact_and_warned_of():
    with pytest.warns(UserWarning, match=r"test\.m:1:3: 0\.1 "):
        system = system_of("{{0.1 eps/(x - 1.5*^2 + .25e-1)}}")
    assert_matrices(system, [[["eps/10/(x-150+1/40)"]]])


def test_standard_input_and_the_warning_on_the_command_line(tmp_path):
    done = cli("transform", "-", "-o", tmp_path, input="{{0.5*eps/x}}")
    assert done.returncode == 0
    assert done.stderr.startswith("canonica-cas: warning: standard input:1:3: 0.5")
    assert record_in(tmp_path)["residues"] == [[["1/2"]]]


@pytest.mark.parametrize(
    ("text", "options", "entry"),
    [
        ("{{d/x}}", {}, "(4-2*eps)/x"),
        ("{{D/x}}", {"regulator": "D"}, "(4-2*eps)/x"),
        ("{{D/x}}", {"regulator": "D=3-2*e"}, "(3-2*e)/x"),
        ("{{(d+ep)/x}}", {"regulator": "d"}, "(4-ep)/x"),
        ("{{d*eps/x}}", {"regulator": "eps", "variables": "x"}, "d*eps/x"),
    ],
)
def test_the_dimension(text, options, entry):
    assert_matrices(system_of(text, **options), [[[entry]]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{D/x}}", "-e D takes D = 4 - 2\\*eps"),
        ("{{(D-d)/x}}", "could be d or D; choose"),
        ("{{eps/(x-y)}}", "any of x, y could be the variable; name it with -x"),
        ("{{2e-3/x}}", r"1:3: this could be 2\*10\^n or 2\*e"),
        ("", "1:1: expected a matrix"),
        ("{{eps/x, 0},\n {1/x}}", "2:3: row 2 has 1 entries"),
        ("{{{eps/x}},\n{{1,0},{0,y}}}", "2:1: this matrix has 2 rows, not 1"),
        ("{{eps/x, 0},\n {1/(x, 0}}", "2:5: this bracket is never closed"),
        ("{{eps/x, 0},\n {1/x, 0}", "1:1: this list is never closed"),
        ("{{eps/x, 0} {1/x, 0}}", "1:13: a comma is missing"),
        ("{{eps/x, }, {1, 0}}", "1:9: an expression is missing"),
        ("{{eps/x +\n\n  * 2}}", "3:3: unexpected '\\*'"),
        ("{{eps/(x - x)}}", "1:3: division by zero"),
        ("{{eps*x/0}}", "division by zero"),
        ("x -> {{eps Log[x]}}", "1:12: the function Log is not supported"),
        ("{{eps*exp(x)}}", "1:7: the function exp is not supported"),
        ("{{Sqrt[x + eps]}}", "the regulator cannot stand under a square root"),
        ("{{x^eps}}", "1:4: an exponent must be a number"),
        ("{{eps/x}} (* open", "1:11: this comment is never closed"),
        ("eps.{{1/x}}", "1:5: unexpected text before"),
        ("eps+\n{{1/x}}", "2:1: unexpected text before"),
        ("Transpose[{{eps/x}}]", "unexpected text before"),
        ("{{eps}}^2", "1:8: unexpected text after"),
        ("{x -> {{eps}}}/x", "unexpected text after"),
        ("Matrix([[eps/x]]).T", "unexpected text after"),
        ("Matrix([[eps*f(x)]])", "1:14: the function f is not supported"),
        ("{x -> {{eps/x}}, x -> {{0}}}", "a second matrix for x"),
        ('[["eps/x", null], [0, 0]]', r"matrix 1\[1,2\]: expected a string"),
        ('[["eps/x",]]', "1:1[01]: this is not JSON"),
        ("%%MatrixMarket matrix array x general\n2 2\n1\n", "2:1: this size needs 4 entries"),
        ("%%MatrixMarket matrix array x symmetric\n1 1\n1\n", "only the layout"),
        ("Fill A(1,1) = eps/x;\nFill A(1,1) = 1;", "2:6: this entry is given twice"),
        ("Fill A(1,1) = eps/x", "no semicolon"),
        ("Fill A(1,1) = I*eps/x;", "I is a symbol in FORM"),
        ("id df(1) = eps/x*f(2);", r"f\[2\] is not one of the masters"),
        ("id df(1) = eps/x*f(1)^2;", "not linear"),
        ("id df(x,1) = eps/x*f(1) + h[1];", "a term without an integral"),
        ("{{eps/x\0}}", "not a text file"),
        ("f[a,\n{{eps/x}}]", "unexpected text after"),
        ("m = {{eps/x}};\nm = m/x;", "2:1: m is changed here"),
        ("m = {{eps/x}}; m[[1, 1]] = 0;", "1:16: m is changed here"),
        ("ds = {x -> {{eps/x}}};\nds = ds /. x -> y", "2:1: ds is changed here"),
        ("m = Matrix([[eps/x]])\nm *= 2", "after the list|m is changed here"),
        ("{{eps/x, 0}, {2 Indeterminate, 0}}", "1:15: this holds Indeterminate"),
        ("Matrix([[zoo*eps/x]])", "this holds zoo"),
        ('{"x": [["eps/x"]], "x": [["0"]]}', "the key 'x' is given twice"),
        ('{"matrices": [["1/x"]], "regulator": 1}', "'1' cannot be the name of a symbol"),
        ("Matrix(3, 3, [[eps/x, 0], [0, 0]])", "not have the size that is stated"),
        ("a := 2*\nMatrix(1,1,{(1, 1) = eps/x});", "2:1: unexpected text before"),
        ("a := Matrix(1,1,{(1, 1) = eps/x}): a := -a:", "1:36: a is changed here"),
        ("a := Matrix(1,1,{}): b := Matrix([[eps/x]]):", "all the matrices in the same way"),
        ("Matrix(1,1,{(1, 1) = eps/x})/x;", "unexpected text after"),
        ("Matrix(2,2,{(1, 2) = eps/x},shape = [symmetric])", "without a special shape"),
        ("Matrix(1,1,{(1, 2) = eps/x})", "outside the matrix"),
        ("Fill A(1,1) = eps/x;\nid A(2,2) = 1;", "2:4: .* both Fill and id"),
        ("#if 0\nFill A(1,1) = eps/x;\n#endif", "1:1: #if is not followed"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(text, message):
    with pytest.raises(InputError, match=message):
        system_of(text)


@pytest.mark.parametrize(
    "content",
    [b"{{eps/x, 0}, {1/x}}", b"{{eps/x +}}", b"\x1f\x8b\x08 damaged", b"\xff\x00\x01" * 9],
)
def test_a_malformed_file_gets_exit_2_and_one_message(content, tmp_path):
    (path := tmp_path / "bad.m").write_bytes(content)
    done = cli("transform", path, "-o", tmp_path / "out")
    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert line.startswith(f"canonica-cas: {path}:")
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(CORPUS is None, reason="CANONICA_CAS_CORPUS is not set")
def test_published_files_in_other_formats(tmp_path):
    assert cli("transform", CORPUS / "public/one_loop_box_line", "-o", tmp_path).returncode == 0
    record = json.loads((tmp_path / "result.json").read_text())
    assert sorted(record["letters"]) == ["s", "s + t", "t"]
    assert record["masters"][2] == "MI[1,1,1,1]"
    [matrix] = read(CORPUS / "public/bolibrukh.mtx").matrices
    assert [list(row) for row in matrix.rows] == [[1, 2]] * 3
