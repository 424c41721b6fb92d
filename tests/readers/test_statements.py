"""What stands around a system is applied, or cannot affect it, or is refused with its place."""

import io
import json
import re
import tokenize

import pytest
from support.common import ROOT, cli, rational, system_of

from canonica_cas import InputError, read_system
from canonica_cas.family.assembly import assemble

MTX = "%%MatrixMarket matrix array Fuchsia[symbolic] general\n"


def assert_entry(system, entry):
    assert [a.to_lists() for a in system.matrices] == [[[rational(system.ring, entry)]]]


@pytest.mark.parametrize(
    "text",
    [
        r"{{eps/(1 \[Minus] x)}}",
        r"{{eps\[Divide](1\[Minus]x)}}",
        r"{{2\[InvisibleTimes]eps/(2\[ThinSpace]-2\[Times]x)}}",
        r"{{eps/(1\:2212x)}}",
        "{{eps/(1\\[Min\\\nus]x)}}",
        r"{x \[Rule] {{eps/(1 + \[ImaginaryI]^2 x)}}}",
        r"{{eps/(1 - x + \[Pi] - Pi)}}",
        "u = 1-x; A = {{eps/u}};",
        "u = 1 -\n x\n{{eps/u}}",
        "In[1]:= u = 1 - x\nOut[1]= 1 - x\nIn[2]:= A = {{eps/u}}",
        "u := 1 - v; v = 2; v = x; A = {{eps/u}}",
        "v = x; u = 1 - v; v = 2; A = {{eps/u}}",
        "u = 1 - v; A = {{eps/u}}; v = x;",
        "u = 2; A := {{eps/u}}; u = 1 - x;",
        "u = 1 - x; A = {{eps/u}}; u = 2;",
        "x = 3; Clear[x]; {{eps/(1-x)}}",
        'x = 3; ClearAll["Global`*"]; {{eps/(1-x)}}',
        "x = 3; Clear@x; {{eps/(1-x)}}",
        "x = 3; x // ClearAll; {{eps/(1-x)}}",
        'x = 3; Remove @ "Global`*"; {{eps/(1-x)}}',
        "Clear /@ {u}; u = 1 - x; {{eps/u}}",
        "x = 3; x =.; {{eps/(1-x)}}",
        "s[1, 2] = x; Subscript[m, t] = 1; {{eps/(Subscript[m,t] - s[1,2])}}",
        "\\[Mu] = x; Global`c = 1; {{eps/(c - \N{GREEK SMALL LETTER MU})}}",
        "num = 2; {{eps/(num(1-x)/2)}}",
        "u = 1 - x; {D[f[1], x] == eps f[1]/u}",
        "u = 1 - x; ds = {x -> {{eps/u}}};",
        "ds = {x -> {{0}}}; ds = {x -> {{eps/(1-x)}}};",
        'Print["(* x = 2; "]; A = {{eps/(1-x)}}; Print["*)"]',
        'note = "x = 2;\n{{1/y}}"; A = {{eps/(1-x)}}',
        'Get["CANONICA.m"]; Needs["Libra`"]; f[y_] := y^2; A = {{eps/(1-x)}}; Export["a", A]',
        "The ratio (x = t/s) is meant.\n# x = 2\nThe matrix A = {{eps/(1-x)}}",
        'u::usage = "a"; x::usage = "b";\nA title (draft\n{{eps/(1-x)}}',
        "f(*args, 1)\na = Matrix([[eps/(1-x)]])\ntransform(a)",
        "The box\n\nFill A(1,1) = eps/(1-x);\nBest regards",
        "Fill A(1,1) = eps/(1-x);\n.end\n{{a}}",
        "A[x] = {{eps/(1-x)}}; TransformDE[A[x], {x}]",
        "(* a := Matrix([[eps/y]]): *) b := Matrix([[eps/(1-x)]]):",
        "(* (* nested *) a := Matrix([[eps/y]]): *) Matrix([[eps/(1-x)]]);",
        "with(LinearAlgebra): u := 1\n - v: v := x: a := Matrix([[eps/u]]): print(a);",
        "x := 2: restart: u := 1-x: a := Matrix(1,1,{(1, 1) = eps/u}):",
        "x := 2: x := 'x': f := proc(y) local z; z := y; end proc: a := Matrix([[eps/(1-x)]]):",
        'print("# [[1/y]]"); a := Matrix([[eps/(1-x)]]):',
        "from sympy import *\nx, eps = symbols('x eps', real=True)\nu = 1 - x\n"
        "a = Matrix([[eps/u]])\nx = 2\npprint(a)",
        '"""\nb = Matrix([[eps/y]])\n"""\nimport sympy as sp\na = sp.Matrix([["eps/(1-x)"]])',
        "def f(y):\n    return y\na = Matrix([[eps/(1-x)]])",
        "# x stands for y.\na := Matrix([[eps/(1-x)]]):",
        '{"name": "x", "matrices": [["eps/(x(1-x))*x"]], "regulator": "eps"}',
        f"A title\n{MTX}1 1\neps/(1-x) % remark",
    ],
)
def test_it_is_read_as_its_language_would(text):
    assert_entry(system_of(text, variables="x"), "eps/(1-x)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"{{eps/(1 \[MinusPlus] x)}}", r"1:10: \\\[MinusPlus\] is no letter"),
        (r"{{eps/x\[Conjugate]}}", r"\\\[Conjugate\] is no letter"),
        (r"{{eps/(1\:2213x)}}", "1:9: this character is no letter"),
        (r"{{eps/x + \[Infinity]}}", "this holds Infinity"),
        ("u = Sin[x];\nA = {{eps/x u}}", "1:5: the function Sin"),
        ("u = u + 1; A = {{eps/x u}}", "1:1: u is defined by itself"),
        ("x = 2; A = {{eps/x}}", "1:1: x gets a value here"),
        ("{{eps/(x-u)}}\nu = 1", "2:1: u gets a value here"),
        ("u = 1\n - t;\n{{eps/(x-u)}}", "1:1: u gets a value"),
        ("u = 1; u += 1; {{eps/(x-u)}}", "1:8: u gets a value"),
        ("u = 1; u++; {{eps/(x-u)}}", "1:8: u gets a value"),
        ("u = v = 1; {{eps/(x-u)}}", "u gets a value"),
        ("{u, v} = {1, 2}; {{eps/(x-v)}}", "v gets a value"),
        ("If[c, u = 1]; {{eps/(x-u)}}", "1:7: u gets a value"),
        ("f[] := (u = 3); u = 1; f[]; {{eps/(x-u)}}", "u gets a value"),
        ("s[i_] := i; {{eps/(x-s[1])}}", r"s\[1\] gets a value"),
        ("u /: u^2 = 1; {{eps/(x-u^2)}}", "u gets a value"),
        ("u = {1, 2}; {{eps/(x-u)}}", "u gets a value"),
        ("u = 2; Clear /@ {u}; {{eps/(x-u)}}", "1:8: u gets a value here, or loses one"),
        ("u = 2; Clear @@ {u}; {{eps/(x-u)}}", "1:8: u gets a value"),
        ('u = 2; Clear["u*"]; {{eps/(x-u)}}', "1:8: u gets a value"),
        ("u = 2; If[c, Clear[u]]; {{eps/(x-u)}}", "1:8: u gets a value"),
        ("f[] := Clear[u]; u = 2; f[]; {{eps/(x-u)}}", "1:1: u gets a value"),
        ("Protect[u]; u = 2; {{eps/(x-u)}}", "1:1: u gets a value"),
        ("u = 2; Unset@u; {{eps/(x-u)}}", "'Unset' is not followed"),
        ("u = 2; u // Increment; {{eps/(x-u)}}", "'Increment' is not followed"),
        ("u = 2; u ~AddTo~ 1; {{eps/(x-u)}}", "'AddTo' is not followed"),
        ("u ~Set~ 1; {{eps/(x-u)}}", "'Set' is not followed"),
        ("{u -> 1} /. Rule -> Set; {{eps/(x-u)}}", "'Set' is not followed"),
        ('"u = 1" // ToExpression; {{eps/(x-u)}}', "'ToExpression' is not followed"),
        ("u := 2: map(unassign, ['u']): a := Matrix([[eps/(x-u)]]):", "u gets a value"),
        ("map(assign, [u = 1]): a := Matrix([[eps/(x-u)]]):", "'assign' is not followed"),
        ("Set[u, 1]; {{eps/(x-u)}}", "1:1: 'Set' is not followed"),
        ('Get["kinematics.m"]; {{eps/x}}', "1:1: 'Get' is not followed"),
        ("<< kinematics.m\n{{eps/x}}", "1:1: '<<' is not followed"),
        ("eps = (3-d)/2; {{eps/x}}", r"1:1: this is not d = 4 - 2\*eps"),
        ("m = {{eps/x}}; Transpose[m]", "1:16: this operation on m"),
        ("m = {{1/x}}; eps m", "this operation on m"),
        ("m = {{eps/x}}; m /. x -> y", "this operation on m"),
        ("m = {{eps/x}}; AppendTo[m, 0]", "m is changed"),
        ("m = {{eps/x}}; Do[m[[i, i]] += 1, {i, 1}]", "1:19: m is changed"),
        ("m[1] = {{eps/x}}; m[1] = 2 m[1]", r"m\[1\] is changed"),
        ("m = {{eps/x}}; Simplify[m /. x -> y]", "this operation on m"),
        ("{{eps/x}}\n% /. x -> y", "2:1: this operation on %"),
        ("T ~Dot~\n{{eps/x}}", "unexpected text before"),
        ("u, v = 1, 2\na = Matrix([[eps/(x-u)]])", "u gets a value"),
        ("x = Symbol('x'); u = Symbol('x')\na = Matrix([[eps/(x+u)]])", "u gets a value"),
        ("`u` := 1: a := Matrix([[eps/(x-u)]]):", "u gets a value"),
        ("u::integer := 1: a := Matrix([[eps/(x-u)]]):", "u gets a value"),
        ("u||1 := 1: a := Matrix([[eps/(x-u1)]]):", "is not followed"),
        ("a::Matrix := Matrix([[eps/x]]): a[1,1] := 0:", "a is changed"),
        ("m += {{eps/x}}", "unexpected text before"),
        ("T .\n{{eps/x}}", "unexpected text before"),
        ("If[c, m = {{eps/x}};]", "unexpected text before"),
        ("With[{u = 1},\n m = {{eps/(x-u)}};\n]", "unexpected text before"),
        ("Quit[];\nm = {{eps/x}}", "after the end"),
        ("f[x -> {{eps/x}}]", "unexpected text before"),
        ("2 {x -> {{eps/x}}}", "unexpected text before"),
        ("{x -> {{eps/x}}}\n{x -> {{0}}}", "could be the system"),
        ("e = {D[f[1], x] == eps f[1]/x}; e = e /. eps -> 0", "e is changed"),
        ("masters = {f, g}; masters = Reverse[masters]; {{eps/x,0},{0,0}}", "masters is changed"),
        ('Notebook[{Cell["a", "Text"]}, WindowMargins->{{Automatic, 10}, {0, Automatic}}]', "Put"),
        ('(* Content-type *)\nNotebook[{Cell["A[0,0]: {"]}]', "2:1: this is a notebook"),
        ("a := Matrix([[eps/x]]): a(1,1) := 5/x:", "1:25: a is changed"),
        ("a := Matrix([[eps/x]]): b := a: b[1,1] := 5/x:", "b is changed"),
        ("a := Matrix([[eps/x]]): Transpose(a, inplace):", "a may be changed"),
        ("a := Matrix([[eps/x]]): for i to 1 do a[i,i] := 0 od:", "a is changed"),
        ("a := Matrix([[eps/(x-u)]]): u := 1:", "u gets a value"),
        ("u, v := 1, 2: a := Matrix([[eps/(x-u)]]):", "u gets a value"),
        ("if c then v := 2; u := 1; fi: a := Matrix([[eps/(x-u)]]):", "u gets a value"),
        ("if c then v := 2; a := Matrix([[eps/x]]); end if:", "in a branch"),
        ('read "k.mpl": a := Matrix([[eps/x]]):', "'read' is not followed"),
        ("alias(u = 1-x): a := Matrix([[eps/u]]):", "'alias' is not followed"),
        ("a := Matrix([[eps/x + undefined]]):", "this holds undefined"),
        ("a := Matrix([[eps/x + infinity]]):", "this holds infinity"),
        ("a = Matrix([[eps/x]])\na.row_swap(0, 0)", "2:1: a may be changed"),
        ("a = Matrix([[eps/x]])\na[0, 0] = 1", "2:1: a is changed"),
        ("if False:\n    u = 1\na = Matrix([[eps/(x-u)]])", "2:5: u gets a value"),
        ("if False:\n    a = Matrix([[eps/x]])", "in a branch"),
        ("u: int = 1\na = Matrix([[eps/(x-u)]])", "u gets a value"),
        ("from kinematics import u\na = Matrix([[eps/(x-u)]])", "u gets a value"),
        ("I = Symbol('I')\na = Matrix([[eps/(x-I)]])", "I gets a value"),
        ('{"matrices": [["ep/x"]], "regulator": "eps"}', "eps does not occur, and ep does"),
        ("regulator = eps;\n{{ep/x}}", "eps does not occur, and ep does"),
        ("dimension = {d -> 4 - 2 eps}; {{ep/x}}", "d does not occur, and ep does"),
        ('{"matrices": [["eps/(x-u)"]], "where": {"u": "1"}}', "the key 'where' is not read"),
        ('{"matrices": [["eps/x"]], "transposed": true}', "the key 'transposed' is not read"),
        ('{"format": 3, "residues": [[["1"]]], "letters": ["x"]}', "format 3"),
        ('[["gamma(eps)/x"]]', "the function gamma"),
        ('[["None"]]', "this holds None"),
        (f"u = 1\n{MTX}1 1\neps/(x-u)", "1:1: u gets a value"),
        (f"{MTX}1 1\neps/x%2", "3:6: an operator is missing"),
        ("# A[0,0]: {{ep}}\nA[1,0]: {{ep}}", r"1:1: expected A\[p,k\]"),
        ("A[0,0]: {{ep}}\nA[0,0]: {{ep}}", "2:1: this matrix is given twice"),
    ],
)
def test_it_is_refused_with_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        system_of(text, variables="x")


def test_definitions_cannot_exhaust_the_memory():
    doubling = "".join(f"u{k + 1} = u{k} + u{k};" for k in range(60))
    with pytest.raises(InputError, match="too long when written out"):
        system_of(doubling + "{{eps u60/x}}", variables="x")


@pytest.mark.parametrize("regulator", [None, "d", "eps", "d=2-2*eps"])
def test_a_defined_dimension_is_applied_and_recorded(regulator):
    system = system_of("d = 2-2*eps; A = {{(d-2)/(2 x)}};", regulator=regulator)
    assert_entry(system, "-eps/x")
    assert system.substitutions == {"d": rational(system.ring, "2-2*eps")}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{{1/x, 0}, {1/(x (1 - x)), -1/x}}", "no regulator occurs"),
        ("m = {{eps/x}}; n = eps m;", "1:16: the system is m, not n"),
        ('{"matrices": [["eps/x"]], "loops": 2}', "the key 'loops' is not read"),
    ],
)
def test_what_may_be_a_slip_is_warned_of(text, words):
    with pytest.warns(UserWarning, match=words):
        system_of(text)


@pytest.fixture
def files(tmp_path):
    def write(*texts):
        for k, text in enumerate(texts):
            (tmp_path / f"{k}.txt").write_text(text)
        return [tmp_path / f"{k}.txt" for k in range(len(texts))]

    return write


def test_each_file_keeps_its_own_words(files):
    paths = files("Fill A(1,1) = i_*i_*eps/x;", "{{eps i_/y}}")
    system = read_system(paths, variables="x,y", singular="none")
    expected = [[[rational(system.ring, entry)]] for entry in ("-eps/x", "eps*i_/y")]
    assert [a.to_lists() for a in system.matrices] == expected
    paths = files("A[0,0]: {{i*i*ep}}", "y -> {{ep i/y}}")
    assert read_system(paths, singular="none").parameters == ("i",)
    with pytest.raises(InputError, match=r"0\.txt:1:1: u gets a value"):
        read_system(files("u = 1; {{eps u/x}}", "{{eps u/y}}"), variables="x,y", singular="none")


def test_a_folder_of_lines_has_no_matrix_too_many(files, tmp_path):
    files("eps/x", "eps/y")
    (tmp_path / "vars.txt").write_text("x\n")
    with pytest.raises(InputError, match=r"1\.txt: vars\.txt has no variable"):
        read_system(tmp_path, singular="none")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{f[1] g[2]}", "a comma is missing"),
        ("Reverse[{f[1], f[2]}]", "is not evaluated"),
        ("a = {f[1]}; b = {f[2]};", "a second statement"),
        ("f[1] (* f[2]", "never closed"),
    ],
)
def test_a_list_of_masters_is_only_a_list(text, message, files):
    with pytest.raises(InputError, match=message):
        system_of("{{eps/x, 0}, {0, 0}}", masters=files(text)[0])


@pytest.mark.parametrize(
    ("derivatives", "table"),
    [
        ("{x -> {f[2]}}", "id f(2) = i_*i_*eps/x*f(1);"),
        ("{x -> {I f[2]}}", "id f(2) = i_*eps/x*f(1);"),
        ("c = -1; {x -> {c f[2]}}", "k = x; t = {f[2] -> eps/k f[1]};"),
        ("d = 2 - 2 eps; {x -> {f[2]}}", "{f[2] -> (d - 2)/(2 x) f[1]}"),
        ("mis = {f[1]}; ds = {-f[2]}; kin = {x, y};", "{f[2] -> eps/x f[1]}"),
        (
            "#ifdef `X'\nid D(f(1),x) = 0;\n#else\nidnew\nD(f(1),x) = f(2);\n#endif",
            "#ifdef `X'\nid f(2) = 0;\n#endif\nonce f(2) = -eps/x*f(1);\n.end\nid f(1) = 0;",
        ),
    ],
)
def test_assemble_reads_each_file_in_its_language(derivatives, table, files):
    paths = files(derivatives, table)
    assert_entry(assemble(paths[0], ["f[1]"], paths[1], singular="none"), "-eps/x")


@pytest.mark.parametrize(
    ("derivatives", "table", "message"),
    [
        ("{x -> {f[2]}}", "id f(2) = I*eps/x*f(1);", "1:11: I is a symbol in FORM"),
        ("{x -> {f[2]}}", "id f(2) = eps/x*f(1);\nMultiply 2;", "2:1: the statement 'Multiply'"),
        ("u = 1; {x -> {f[2]}}", "{f[2] -> u eps/x f[1]}", "u gets a value"),
        ("{x -> {f[2]}}", "t = {f[2] -> eps/x f[1]}; t = t /. x -> 1", "t is changed"),
        ("a = {f[2]}; b = {2 f[2]};", "{f[2] -> eps/x f[1]}", "could be the system"),
        ("{x -> {f[2]}}", '2 {{{2, {{1, "eps"}}}}, {{1, {7, {1}}}, {2, {7, {2}}}}}', "before"),
    ],
)
def test_assemble_refuses_what_it_does_not_apply(derivatives, table, message, files):
    paths = files(derivatives, table)
    with pytest.raises(InputError, match=message):
        assemble(paths[0], ["f[1]"], paths[1], singular="none")


@pytest.mark.parametrize(
    "text",
    [
        "{{" + "0," * 2001 + "(",
        "Matrix([[" + "0," * 2001 + "(",
        json.dumps([["0"]] * 2001),
        f"{MTX}2001 2001\n",
        "0\t0\n" * 2001,
        "A[0,0]: {{" + "0," * 2001,
        "Fill A(1,2001) = 1;\nnonsense;",
        "masters = {" + ",".join(f"f[{k}]" for k in range(2001)) + "}; {{",
    ],
    ids=lambda text: text[:12],
)
def test_too_many_masters_are_refused_before_the_rest_is_read(text, files):
    with pytest.raises(InputError, match="more than 2000 masters"):
        read_system(files(text.removesuffix("{{")), singular="none")


def test_the_free_symbols_are_listed_without_a_canonical_form(tmp_path):
    done = cli("transform", "-", "-x", "x", "-o", tmp_path, input="{{(eps + 1/(1-X))/x}}")
    assert done.returncode == 3
    assert re.search(r"^  free +X$", done.stdout, re.MULTILINE)


def test_no_pattern_is_possessive_or_atomic():
    """Python 3.11.2, which Debian 12 has, matches those wrongly."""
    paths = [*(ROOT / "canonica_cas").rglob("*.py"), *(ROOT / "backends").glob("*.py")]
    found = []
    for path in paths:
        for token in tokenize.generate_tokens(io.StringIO(path.read_text()).readline):
            if token.type == tokenize.STRING and re.match("f?r", token.string):
                bare = re.sub(r"\[[^\]]*\]", "c", re.sub(r"\\.", "c", token.string))
                found += [(path.name, token.start)] * bool(
                    re.search(r"[*+?]\+|[0-9,]\}+\+|\(\?>", bare)
                )
    assert paths
    assert not found
