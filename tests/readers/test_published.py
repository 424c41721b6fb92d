"""Files as people publish them are read as their programs would, or refused with the cure."""

import base64
import struct
import subprocess
import zlib

import pytest
from support.common import SAMPLES, cli, rational, record_in, system_of

from canonica_cas import ImpossibleError, InputError, Result, assemble, read_system, transform

PLAIN = [["eps/x", "0"], ["eps/(x-1)", "-eps/x"]]
MATRIX = "{{eps/x, 0}, {eps/(x-1), -eps/x}}"
LOGS = "{{Log[x], 0}, {Log[1 - x], -Log[x]}}"
NAMED = "{{Log[W[1]], 0}, {Log[W[2]], -Log[W[1]]}}"
FORMS = "{w[1] -> Log[x], w[2] -> Log[1 - x]}"
IN_FORMS = "{{w[1], 0}, {w[2], -w[1]}}"
ODD = "letters = {W[1] -> (x - r[1])/(x + r[1])}; At = {{Log[W[1]]}};"
QUICK = {"singular": "none", "form": "none"}


def assert_matrices(system, *tables):
    expected = [[[rational(system.ring, e) for e in row] for row in table] for table in tables]
    assert [matrix.to_lists() for matrix in system.matrices] == expected


def compressed(tree):
    """What Compress makes of an integer, a symbol, or a tuple of a head and its arguments."""

    def serialized(part):
        if isinstance(part, tuple):
            return b"f" + struct.pack("<i", len(part) - 1) + b"".join(map(serialized, part))
        if isinstance(part, int):
            return b"i" + struct.pack("<i", part)
        return b"s" + struct.pack("<i", len(part)) + part.encode()

    return "1:" + base64.b64encode(zlib.compress(b"!boR" + serialized(tree))).decode()


def over(numerator, denominator):
    return "Times", numerator, "eps", ("Power", denominator, -1)


PACKED = compressed(
    ("List", ("List", over(1, "x"), 0), ("List", over(1, ("Plus", -1, "x")), over(-1, "Global`x")))
)


@pytest.fixture
def files(tmp_path):
    def write(texts):
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
        return [tmp_path / name for name in texts]

    return write


@pytest.mark.parametrize(
    "text",
    [
        LOGS,
        f"eps {LOGS}",
        f"A = (4 - d)/2 {LOGS};",
        "{{dlog[x], 0}, {Log[(x - 1)/(2 x)] + Log[x] + Log[2], Log[1/x^2]/2}}",
        "{{2 Log[Sqrt[x]], 0}, {Log[1 - Sqrt[x]] + Log[1 + Sqrt[x]], -Log[x]}}",
        "Log[x] {{1, 0}, {0, -1}} + Log[1 - x] {{0, 0}, {1, 0}}",
        "Matrix([[log(x), 0], [log(1 - x), -log(x)]])",
        "a := Matrix(2,2,{(1, 1) = ln(x), (2, 1) = ln(1-x), (2, 2) = -ln(x)}):",
        '[["log(x)", 0], ["log(1-x)", "-log(x)"]]',
        f"letters = {{W[1] -> x, W[2] -> 1 - x}}; At = {NAMED};",
        f"At = {NAMED}; rules = {{W[2] -> 1 - W[1], W[1] -> x}}; point = {{x -> 1/2}};",
        f"alphabet = {{x, 1 - x}}; At = {NAMED};",
        f"u = 1 - x; letters = {{W[1] -> x, W[2] -> u}}; At = {NAMED} /. letters;",
        f"W[1] = x; W[2] = 1 - x; {NAMED}",
        f"alphabet = {{x, 1 - x}}; At = {LOGS};",
        f"rhs = {MATRIX};",
        f"rhs = {{x -> {MATRIX}}};",
        f"letters = {FORMS}; At = eps {IN_FORMS};",
        f"variables = {{x}}; At = {IN_FORMS} /. forms; forms = {FORMS};",
        "forms = {a -> dlog[x], b -> dlog[1 - x]}; {{a, 0}, {b, -a}}",
        f'<|"Letters" -> {FORMS}, "Atilde" -> {IN_FORMS}|>',
        f'<|"Matrix" -> {MATRIX}, "Source" -> "a paper", "Inhomogeneous" -> {{0, 0}}|>',
        "r = {w1 -> x, w2 -> 1 - x}; SparseArray[{{1,1} -> Log[w1], {2,1} -> Log[w2], "
        "{2,2} -> -Log[w1]}]",
        f'<|"Letters" -> {{W[1] -> x, W[2] -> 1 - x}}, "Atilde" -> {NAMED}|>',
        "SparseArray[{{2,2} -> -eps/x, {1,1} -> eps/x, {2,1} -> eps/(x-1), {1,1} -> 7}, {2,2}]",
        "eps Normal@SparseArray[{{1,1}, {2,1}, {2,2}} -> {1/x, 1/(x-1), -1/x}]",
        "SparseArray[{{1,2} -> 0, {2,1} -> eps/(x-1), {2,2} -> -eps/x}, {2,2}, eps/x]",
        "SparseArray[Automatic, {2,2}, 0, {1, {{0,1,3}, {{1},{2},{1}}}, {eps/x,-eps/x,eps/(x-1)}}]",
        f"SparseArray[{MATRIX}]",
        f'options = {{"Method" -> "Lee"}}; jacobian = {{u -> D[y^2, y]}}; m = {MATRIX};',
        f'<|"Name" -> "a=1; {{1, (2}}", "Matrix" -> {MATRIX}, "Variable" -> x, "If" -> y == 1|>',
        f'{{"x" -> {MATRIX}}}',
        f'Association["Ax" -> {MATRIX}, "Sectors" -> {{1, 2}}, "Order" -> {{{{"a", 1}}}}]',
        f'de = <|"System" -> <|x -> {MATRIX}|>, "Regulator" -> "eps"|>;',
        f"{{{{j[b, 1], j[b, 2]}}, {MATRIX}}}",
        f"{MATRIX} // Together // Factor",
        f"Map[Simplify, Together /@ {MATRIX}, {{2}}]",
        "{{Apart[eps/x, x], 0 // Expand}, {Collect[eps/(x-1), eps, Factor], -Cancel@(eps/x)}}",
        "{x -> eps {{1/x, 0}, {1/(x-1), -1/x}}}",
        "m = -eps ({{-1, 0}, {0, 1}}/x + 1/(1-x) {{0, 0}, {1, 0}});",
        "{{DiffExp`eps/Global`x, 0}, {DiffExp`eps/(x-1), -DiffExp`eps/x}}",
        "List[List[Times[eps, Power[x, -1]], 0], List[Divide[eps, Plus[-1, x]], "
        "Times[Power[Complex[0, 1], 2], Power[Power[4, Rational[1, 2]], -1], 2 eps/x]]]",
        PACKED,
        f'"{PACKED[:30]}\\\n{PACKED[30:]}"',
        f'm = Uncompress["{PACKED}"];',
        "{f'[x] == eps f[x]/x, g'[x] == eps f[x]/(x-1) - eps g[x]/x}",
        "f'[x] == eps f[x]/x && g'[x] == eps f[x]/(x-1) - eps g[x]/x",
        "Fill A(1,1) = log(x); Fill A(2,1) = log(1-x); Fill A(2,2) = -log(x);",
        f'<|"Family" -> <|"Matrix" -> {MATRIX}|>, "Point" -> {{x -> 1/2}}|>',
        f"<|Matrix -> {MATRIX}, Variable -> x|>",
        "{{Factor[eps]x^-1, 0}, {eps/(x-1), -eps/x}}",
        "x f'[x] == eps f[x]\ng'[x] + eps g[x]/x - eps f[x]/(x-1) == 0",
        "{eps g[1]/x == D[g[1], x], D[g[2], x] + D[g[1], x] == eps g[1]/(x-1) + eps (g[1]-g[2])/x}",
        "{D[g[1][x], {x, 1}] == eps g[1][x]/x, g[2]'[x] == eps g[1][x]/(x-1) - eps g[2][x]/x}",
        r"{\!\(\*SuperscriptBox[\(\[Psi]\), \(\[Prime]\), MultilineFunction->None]\)[x] == "
        r"eps \[Psi][x]/x, Derivative[1][g][x] == eps \[Psi][x]/(x-1) - eps g[x]/x}",
        'e = {D[GLI["t",{1}], x] == eps t[1]/x, D[j[t,2], x] == eps j[t,1]/(x-1) - eps t[2]/x};',
    ],
)
def test_each_spelling_gives_the_matrix(text):
    assert_matrices(system_of(text), PLAIN)


def test_a_string_that_mathematica_compressed_is_read():
    """This one, of the integer 4, is from Mathematica itself."""
    assert_matrices(system_of('{{eps "1:eJxTTMoPymRhYGAAAAtUAbI="/x}}'), [["4*eps/x"]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{eps Log[x] + 1/x}}", "1:3: this has a term without a logarithm"),
        ("{{eps Log[x]/x}}", "the variable x multiplies a logarithm"),
        ("{{Log[x]^2}}", "not linear in the logarithms"),
        ("{{Log[x + eps]}}", "1:7: a letter cannot depend on the regulator"),
        ("{{Log[2, x]}}", "one argument"),
        ("{{Log[2]}}", "there is no variable"),
        ("{{e Log[x]}}", "say -e e"),
        ("{{Log[Log[x]]}}", "1:7: the function Log is not supported; a logarithm is read only"),
        ("{{{Log[x]}}, {{Log[y]}}}", "pick one with --matrix"),
        (NAMED, r"1:7: the letter W\[1\] is not defined"),
        (f"letters = {{W[1] -> x}}; {NAMED}", r"W\[2\] is not defined"),
        (f"letters = {{W[1] -> W[2], W[2] -> W[1]}}; {NAMED}", "is defined by itself"),
        (f"letters = {{W[1] -> x, W[2] -> y}} /. y -> x; {NAMED}", "'/.' is not evaluated"),
        ("SparseArray[{{i_, i_} -> eps/x}, {2, 2}]", "'SparseArray' is not evaluated"),
        ("{x -> SparseArray[{Band[{1, 1}] -> eps/x}, {2, 2}]}", "SparseArray"),
        ("SparseArray[{{3, 1} -> eps/x}, {2, 2}]", "outside a SparseArray"),
        ("SparseArray[{{1, 1} -> eps/x}, {9999, 9999}]", "more than 2000 masters"),
        ("SparseArray[Automatic, {1, 1}, 0, {1, {{0, 2}, {{1}}}, {eps/x}}]", "do not match"),
        ('<|"P" -> {{eps/x}}, "Q" -> {{x}}|>', "are P, Q; pick the system with --matrix"),
        ('<|"Matrix" -> {{eps/(x-u)}}, "u" -> 1|>', "the key 'u' is not applied"),
        ('<|"Matrix" -> {{eps/x}}, "Transposed" -> True|>', "the key 'Transposed' is not applied"),
        ('<|"Name" -> "box"|>', "no key of this list has a matrix"),
        ("{{{eps/x}}, {{x}}, {{eps/x}}}", "pick with --matrix"),
        ("Matrix {{eps/x}}", "unexpected text before"),
        ("{{eps/x}} {{1}}", "unexpected text"),
        ("{{eps/x}} + 1", "'\\+' is not evaluated"),
        ("{{eps/x}} + {{1, 0}, {0, 1}}", "matrices of one size"),
        ("T = {{x}}; A = T*{{eps/x}}", "T gets a value"),
        ("{{eps/x}} // Transpose", "'Transpose' is not evaluated"),
        ("Simplify[{{eps/(x-u)}}, u == 1]", "'Simplify' is not evaluated"),
        ("{{eps/(a`x - x)}}", "unexpected '`'"),
        ("{{eps/x + O[eps]^2}}", "a series that is cut off"),
        ("{{SeriesData[eps, 0, {1/x}, 1, 2, 1]}}", "a series that is cut off"),
        (PACKED[:-12], "damaged or cut off"),
        ("{g'[x] == eps g[x]^2}", "not linear in the functions"),
        ("{g'[x] == eps g[x]/x, g[0] == 1}", "1:23: .* remove boundary conditions"),
        ("{g'[x] == eps g[1/x]}", "the function g is not supported"),
        ("{g'[x] == eps g[y]}", r"no equation for g\[y\]"),
        ("{g'[x] == eps h[x]}", r"no equation for h\[x\]"),
        ("{g'[x] == eps g[x]/x + h[x]}", r"1:24: there is no equation for h\[x\]"),
        ("D[{f[x], g[x]}, x] == {{eps/x, 0}, {1, 0}}.{f[x], g[x]}", "give its matrix alone"),
        ("{f'[x], g'[x]} == eps {{1/x, 0}, {1, 0}}.{f[x], g[x]}", "give its matrix alone"),
        ("ode := x*diff(f(x),x,x) + eps*f(x) = 0;", "diff is not read; .* powers of Dx"),
        ("alphabet = {x, 1 - x}; {{Log[W1], 0}, {Log[W2], 0}}", "W1 is neither defined"),
        ("alphabet = {x, 1 - x}; {{Log[W[1] W[2]]}}", r"W\[1\] is neither defined"),
        ("letters = {W[1] -> x}; {{Log[a]}}", "a is neither defined"),
        ("letters = {W[1] -> x}; {{Log[W[1]] + Log[W2]}}", "W2 is not defined"),
        ("letters = {Log[x]}; eps {{w[1]}}", r"do not define w\[1\]"),
        (f"roots = {{Sqrt[x^2 - 4]}}; {ODD}", "does not name its roots"),
        (f"rs = {{Sqrt[x^2 - 4]}}; {ODD.replace('r[1]', 'r')}", "does not name its roots"),
        (f"rootsSquared = {{r[1] -> x^2 - 4}}; {ODD}", "may be the square of one"),
        (f"radicands = {{r[1] -> x^2 - 4}}; {ODD}", "may be the square of one"),
        (f"roots = {{r[1]^2 -> x^2 - 4}}; {ODD}", "r -> Sqrt"),
        (f"relations = {{r[1]^2 -> x^2 - 4}}; {ODD}", "r -> Sqrt"),
        ("rel = {r^2 -> x^2 - 4, u -> x}; {{Log[x + r]}}", "is this rule to be applied"),
        ('<|"A" -> {{Log[x + r]}}, "RootsSquared" -> {r -> x}|>', "may be the square of one"),
        ('<|"Matrix" -> {{eps/x}}, "Inhomogeneous" -> {1/x}|>', "source term Inhomogeneous"),
        ('<|"Matrix" -> {{eps/x}}, "Source" -> 1/x|>', "source term Source"),
        ("A = {{eps/x, 0}, {1, 0}}; source = {1/x, 0};", "source term source"),
        ("A = {x -> {{eps/x}}}; inhom = {1/x};", "source term inhom"),
        ("A := Matrix([[eps/x]]): source := [1/x]:", "source term source"),
        ("A0 = {{1/x}}; A1 = {{1/(1-x)}}; A = A0 + eps A1;", "1:33: A is computed from names"),
        ("{{{eps/(x+y)}}, {{eps/y}}}", r"variables\. If not all the matrices"),
        ("{g[1]'[x] == eps c[1][x] g[1][x]}", r"the function c\[1\] is not supported"),
        ("{g[1]'[x] == eps g[2][x]}", r"no equation for g\[2\]"),
        ("{D[g[1][x, y], x] == eps g[1][y, x]}", "arguments"),
        ("{g'[2 x] == eps g[2 x]}", "of the variables themselves"),
        ("{Derivative[1, 1][g][x, y] == eps g[x, y]}", "a derivative in one of"),
        ("{f'[x] + g'[x] == eps f[x], 2 f'[x] + 2 g'[x] == 2 eps f[x]}", "do not determine"),
        ("{f'[x] + g'[x] == eps f[x]}", "2 functions, but 1 equations"),
        ("{D[x g[x], x] == eps/x}", "let Mathematica expand this"),
        ("{g'[x] == eps D[x g[x], x]}", "1:15: only a derivative of a function"),
        ("{first line - then\n g'[x] == eps g[x]/x}", "1:2: is this prose"),
        ("{g'[x] == eps g/x}", "g lacks its arguments"),
        ("letters = {l1 -> x}; {{Log[l1] + Log[l2]}}", "the letter l2 is not defined"),
        ("rule = {w -> 1 - x}; {{Log[w] + Log[x]}}", "1:9: is this rule to be applied"),
        ('<|"A" -> {{eps/u}}, "Kinematics" -> {u -> 1 - x}|>', "'Kinematics' is not applied"),
        ('<|"A" -> {{(d - 4)/x}}, "d" -> 3|>', "the key 'd' is not applied"),
        ("L := theta^2 - x*(theta + eps)^2;", "in powers of Dx"),
        ("L := Dx*x + eps;", "1:6: this product is ambiguous"),
        ("L := (x*Dx + eps)^2;", "this product is ambiguous"),
        ("L := x*Dx + y*Dy - eps;", "in one variable"),
    ],
)
def test_what_is_not_read_is_named(text, message):
    with pytest.raises(InputError, match=message):
        system_of(text)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("{{Log[W1]}}", {"variables": "x"}, "W1 holds none of x, and nor does any other"),
        ("alphabet = {x, 1 - x}; {{Log[W1]}}", {"variables": "x"}, "W1 is neither defined"),
        ("A0 = {{1/x}}; A1 = {{1}}; A = A0 + eps A1;", {"matrix": "A"}, "write the matrices out"),
    ],
)
def test_an_option_does_not_hide_what_is_not_read(text, options, message):
    with pytest.raises(InputError, match=message):
        system_of(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variables = {x}; {{Log[x] + Log[W2]}}", "W2 holds none of x, so it drops out"),
        ("M = {{(1 + eps)/x}}; T = {{y}};", "M, T are taken as one matrix per variable; --matrix"),
        ("A = {{eps/x, 0}, {1, 0}}; b = {1/x, 0};", "b is skipped; if it is a source term"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(text, message):
    with pytest.warns(UserWarning, match=message):
        system_of(text)


def test_named_logarithms_may_have_their_own_file(files):
    assert_matrices(read_system(files({"w.m": FORMS, "a.m": IN_FORMS}), **QUICK), PLAIN)


def test_diffexp_files_without_a_regulator_get_their_power(files):
    for x, y in ("{{1/x}}", "{{1/y}}"), ("{{eps/x}}", "{{eps/y}}"):
        system = read_system(files({"dx_1.m": x, "dy_1.m": y}), **QUICK)
        assert_matrices(system, [["eps/x"]], [["eps/y"]])


@pytest.mark.parametrize("name", ["d_0.m", "d_2.m", "dx_0.wl"])
def test_no_matrix_in_a_diffexp_folder_is_skipped(name, files, tmp_path):
    files({name: "{{Log[x]}}", "d_1.m": "{{Log[1 - x]}}"})
    with pytest.raises(InputError, match=f"{name}: .* not read"):
        read_system(tmp_path, **QUICK)


@pytest.mark.parametrize("entry", ['"Dimension" -> 2 - 2 eps', '"d" -> "d = 2 - 2*eps"'])
def test_an_association_may_state_the_dimension(entry):
    assert_matrices(system_of(f'<|"A" -> {{{{(d - 2)/x}}}}, {entry}|>'), [["-2*eps/x"]])


@pytest.mark.parametrize("text", ["A(1,1) = eps/(x-Dm);", "eps/(x-Dm)\t"])
def test_a_symbol_like_a_derivation_makes_no_operator(text):
    assert_matrices(system_of(text, variables="x"), [["eps/(x-Dm)"]])


def test_the_variables_of_logarithms_are_their_symbols_unless_chosen():
    text = "{{m Log[x - m] + Log[y]}}"
    assert_matrices(
        system_of(text, variables="y,x", regulator="eps"), [["eps/y"]], [["eps*m/(x-m)"]]
    )
    assert system_of("{{Log[y - d] + Log[x + Pi]}}").variables == ("d", "x", "y")
    assert_matrices(system_of("{{e Log[x]}}", regulator="e"), [["e/x"]])
    assert_matrices(system_of("{{Log[W[1]]}}", variables="W[1]"), [["eps/W[1]"]])


@pytest.mark.parametrize("alphabet", ["{x, 1 - x}", "abc = {W[1] -> x, W[2] -> 1 - x};"])
def test_the_alphabet_may_have_its_own_file(alphabet, files):
    paths = files({"alphabet.m": alphabet, "Atilde.m": NAMED, "plain.m": MATRIX})
    assert_matrices(read_system(paths[:2], **QUICK), PLAIN)
    with pytest.raises(InputError, match="belong to no matrix of logarithms"):
        read_system(paths[::2], **QUICK)


@pytest.mark.parametrize(
    ("text", "pick"),
    [
        (f"{{{{{{x}}}}, {MATRIX}, {{{{1/x}}}}}}", 2),
        (f"T = {{{{x}}}}; M = {MATRIX}; Mfinal = Inverse[{{{{x}}}}];", "M"),
        (f'<|"Matrix" -> {{{{x}}}}, "Raw" -> {MATRIX}|>', "Raw"),
        ("T := Matrix([[x]]): M := Matrix([[eps/x, 0], [eps/(x-1), -eps/x]]):", "M"),
        ('[[["x"]], [["eps/x", 0], ["eps/(x-1)", "-eps/x"]]]', "2"),
    ],
)
def test_an_option_picks_one_of_several_matrices(text, pick):
    assert_matrices(system_of(text, matrix=pick), PLAIN)
    for absent in "N", 7:
        with pytest.raises(InputError, match=r"no matri|takes numbers|not evaluated"):
            system_of(text, matrix=absent)


def test_picked_matrices_come_in_the_order_given(tmp_path):
    text = "Ax = {{eps/x}}; T = {{x}}; Ay = {{2 eps/y}};"
    assert_matrices(system_of(text, matrix="Ay,Ax", variables="y,x"), [["2*eps/y"]], [["eps/x"]])
    assert cli("transform", "-", "--matrix", "Ax", "-o", tmp_path, input=text).returncode == 0
    assert record_in(tmp_path)["letters"] == ["x"]


@pytest.mark.parametrize(
    "text",
    [
        "{D[g[1], x] == eps g[1]/x + 1/(1 - x)}",
        "x g'[x] - eps g[x] == x/(1 - x)",
        "id df(x,1) = eps/x*f(1) + 1/(1-x);",
    ],
)
def test_a_source_term_adds_a_constant_master(text):
    with pytest.warns(UserWarning, match="the constant 1 becomes master 2"):
        system = system_of(text)
    assert_matrices(system, [["eps/x", "1/(1-x)"], ["0", "0"]])
    assert system.masters[1:] == ("one",)


@pytest.mark.parametrize(
    "text",
    [
        (SAMPLES / "formats" / "operator.mpl").read_text(),
        "c = 1 + 2*eps\nL = -eps**2 + (1 - c*x)*Dx + (x - x**2)*Dx**2",
        "x (1 - x) f''[x] + (1 - (1 + 2 eps) x) f'[x] == eps^2 f[x]",
        "{x (1 - x) D[f[x], {x, 2}] + (1 - (1 + 2 eps) x) D[f[x], x] - eps^2 f[x] == 0}",
    ],
)
def test_a_scalar_equation_gives_its_companion_system(text):
    system = system_of(text)
    assert_matrices(system, [["0", "1"], ["eps^2/(x-x^2)", "((1+2*eps)*x-1)/(x-x^2)"]])
    assert [master.removesuffix("[x]") for master in system.masters] == ["f", "Df"]


def test_diffexp_has_a_file_per_power_or_per_variable(files, tmp_path):
    paths = files({"dx_0.m": "{{1/x}}", "dx_2.m": "{{3}}"})
    for given in tmp_path, paths:
        assert_matrices(read_system(given, **QUICK), [["1/x + 3*eps^2"]])
    files({"dx_d.m": r"{{1/(x \[Epsilon])}}"})
    with pytest.raises(InputError, match="give each matrix once"):
        read_system(tmp_path, **QUICK)
    for path in paths:
        path.unlink()
    assert_matrices(read_system(tmp_path, **QUICK), [[r"1/(x \[Epsilon])"]])


@pytest.mark.parametrize("master", ['GLI["t", {1}]', "j[t, 1]", "t[1]"])
@pytest.mark.parametrize(
    "table",
    [
        "{t[2] -> + t[1]*((eps)*prefactor[1/x])}",
        '{GLI["t", {2}] -> eps/x j[t, 1]}',
        "id t(2) = + t(1)*(num(eps)*prefactor(den(x)));",
    ],
)
def test_the_spellings_of_an_integral_are_one(master, table, files, tmp_path):
    paths = files({"d.m": "{j[t, 1]'[x] == GLI[t, {2}][x]}", "t.m": table, "none.inc": ";\n"})
    system = assemble(paths[0], [master], paths[1:], singular="none")
    assert_matrices(system, [["eps/x"]])
    transform(system, **QUICK).write(tmp_path / "out", export=["latex", "maple", "sympy"])
    assert list(Result.load(tmp_path / "out").masters) == [master.replace(" ", "")]


@pytest.mark.parametrize("quiet", [False, True])
@pytest.mark.parametrize("form", ["Mathematica", "39", "45", "52", "nospaces", "Maple"])
def test_a_log_of_forms_is_read_in_any_format(form, quiet, form_path, tmp_path):
    long, number = "averylongnamethatformhastobreaksomewhere", "1234567890" * 5
    entry = f"{number}*eps^2 + x*{long} - 3*[m_1]"
    (tmp_path / "log.frm").write_text(
        f"S x,eps,[m_1],{long}; CF rat,f,den;\nFormat {form};\n{'Off statistics;' * quiet}\n"
        f"L [D(f(1),x)] = rat(eps,x)*f(1);\n"
        f"L [D(f(2),x)] = rat({entry},x^2+1)*f(1) + i_*f(2)*den(x-1)/x^2*sqrt_(2);\n"
        "Print;\n.sort\nBracket f; Print +s;\n.end\n"
    )
    command = [form_path, *["-q"] * quiet, "log.frm"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    last = [f"({entry.replace('[m_1]', 'm_1')})/(x^2+1)", "I*Sqrt[2]/(x-1)/x^2"]
    assert_matrices(system_of(log), [["eps/x", "0"], last])


def test_a_series_that_is_cut_off_gets_a_hint():
    def advice(text):
        with pytest.raises(ImpossibleError) as raised:
            transform(system_of(text), **QUICK)
        return " ".join(raised.value.details["advice"])

    assert "series" in advice("{{0, (1 + 2 eps + 4 eps^2) eps/x}, {(1 - 2 eps) eps/x, 0}}")
    assert "series" not in advice("{{0, eps/x}, {eps/(1 - 2 eps)/x, 0}}")
    assert "series" not in advice("{{1/(2 x), 0}, {eps^2/x, 0}}")
