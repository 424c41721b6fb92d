"""Every pair of options, on systems that reach the workers, with each result checked by SymPy.

To add an option, give it a line in FACTORS. Each of its values maps to what it adds to the
keywords of ``transform``; one that needs more of the system also has a term in ``planted``.
"""

import os
import re
import runpy
from functools import cache, partial

import pytest
import sympy
from support.common import missing, record_in
from support.covering import all_pairs, covering_array, pairs_in, with_process

from canonica_cas import InputError, System, read_system, transform
from canonica_cas.epsform import direct, tasks
from canonica_cas.epsform.diagonal.modular import reconstruction as modular
from canonica_cas.results import certificate
from canonica_cas.results.folder import EXPORTS
from canonica_cas.runtime.options import ALGEBRAS, BLOCK_PATHS, METHODS
from canonica_cas.runtime.workers import Workers

pytestmark = pytest.mark.usefixtures("singular_path")

x, y, z, eps = sympy.symbols("x y z eps")


def keyword(name, values):
    return {value: {name: value} for value in values}


FACTORS = {
    "workers": {**keyword("jobs", [1, 2, 3]), "cluster": {}},
    "export": {name: {} for name in (None, *EXPORTS)},
    "method": keyword("method", METHODS),
    "algebra": keyword("algebra", ALGEBRAS),
    "blocks": keyword("blocks", BLOCK_PATHS),
    "field": {"rational": {}, "given": {}, "found": {}},
    "rationalize": keyword("rationalize", [False, True]),
    "roots": {**keyword("roots", [False, True]), "periods": {"periods": True}},
    "basis": {"default": {}, "uniform": {"uniform": True}, "kept": {"keep": [2]}},
    "checkpoints": {False: {}, True: {}},
    "degree": keyword("d_delta_numerator_degree", [0, 1]),
}
REFUSED = {
    frozenset({("degree", 1), ("method", method)}): "choose --method ansatz"
    for method in ("auto", "direct")
} | {frozenset({("roots", True), ("method", "ansatz")}): "only rational"}
REFUSED[frozenset({("roots", True), ("degree", 1)})] = "choose --method ansatz"
REFUSED[frozenset({("roots", "periods"), ("method", "ansatz")})] = "only rational"
REFUSED[frozenset({("roots", "periods"), ("degree", 1)})] = "choose --method ansatz"
ROWS = covering_array(FACTORS, REFUSED)
FIELDS = {"rational": None, "given": "Q(Sqrt[2])", "found": "Q(I)"}


def name_of(choices):
    return ",".join(f"{name}={value}" for name, value in sorted(dict(choices).items()))


def keywords_of(choices):
    return {k: v for name, value in choices.items() for k, v in FACTORS[name][value].items()}


@cache
def planted(field, needs_root):
    """Two sectors at the bottom, and above them blocks of two, three and one masters."""
    p, q = 1 / z, 1 / (z - 1)
    last = {"rational": q, "given": 1 / (z - sympy.sqrt(2)), "found": 1 / (1 + z**2)}[field]
    a = eps * sympy.Matrix(
        [
            [p, 0, 0, 0, 0, 0, 0, 0],
            [0, -q, 0, 0, 0, 0, 0, 0],
            [q, 0, 2 * p, q, 0, 0, 0, 0],
            [0, p, -p, p + q, 0, 0, 0, 0],
            [0, 0, 0, 0, 0, p, 0, 0],
            [0, last, 0, 0, 0, p, p, 0],
            [p, 0, 0, 0, -6 * q, 2 * q, 3 * q, 0],
            [0, 0, 0, 0, 0, 0, 0, 3 * q],
        ]
    )
    t = sympy.diag(x, 1 - 2 * eps, 1, eps, 1, 1, 1, 1 / y)
    t[2, 3], t[3, 0], t[4, 5], t[6, 1], t[7, 0] = y, 1 / (x * y), eps * x, x / y, y * eps
    a, back = a.subs(z, x + y), t.inv()
    power = sympy.diag(*[0] * 7, sympy.log(x) / 2 * int(needs_root))
    return [(t * (a + power.diff(v)) + t.diff(v)) * back for v in (x, y)]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    try:
        import distributed
    except ImportError:
        missing("the extra [cluster]")
    folder = tmp_path_factory.mktemp("cluster")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as started:
        yield started.scheduler_address


@pytest.fixture
def elsewhere(monkeypatch):
    """Makes all work worth a worker, and collects the kinds that another process has done."""
    monkeypatch.setattr(tasks, "_SECONDS_WORTH_A_WORKER", 0)
    monkeypatch.setattr(tasks, "_LARGE_BLOCK", 3)
    monkeypatch.setattr(direct, "_SMALLEST_SAMPLED", 3)
    monkeypatch.setattr(modular, "_SECONDS_WORTH_A_WORKER", 0)
    monkeypatch.setattr(certificate, "_SMALLEST_SHARE", 0)
    kinds, here, completed = set(), os.getpid(), Workers.completed

    def watched(self, function, calls, *more, urgent=False):
        # Otherwise this process might take every call before a worker has started.
        done = completed(self, partial(with_process, function), calls, *more, urgent=True)
        for k, (process, value) in done:
            if process != here and function.__name__ == "_solve":
                kinds.add("blocks" if isinstance(calls[k][1], System) else "rows")
            elif process != here:
                kinds.add({"transformation_images": "samples"}.get(function.__name__, "checks"))
            yield k, value

    monkeypatch.setattr(Workers, "completed", watched)
    return kinds


def from_mathematica(text):
    text = re.sub(r"Sqrt\[(\d+)\]", r"sqrt(\1)", str(text))
    return sympy.sympify(text.translate(str.maketrans("{}", "[]")).replace("\n", ""))


def read_folder(folder):
    record, t = record_in(folder), (folder / "transformation.m").read_text().split("*)\n")[-1]
    roots = {name: sympy.sqrt(from_mathematica(r)) for name, r in record.get("roots", {}).items()}
    return {
        "variables": sympy.symbols(record["variables"]),
        "substitutions": {
            sympy.Symbol(old): from_mathematica(new) for old, new in record["substitutions"].items()
        },
        "letters": list(map(from_mathematica, record["letters"])),
        "residues": [
            sympy.Matrix([list(map(from_mathematica, row)) for row in residue])
            for residue in record["residues"]
        ],
        "transformation": sympy.Matrix(from_mathematica(t)).subs(roots),
    }


def read_maple(path):
    statements = dict(re.findall(r"^(\w+) := (.*?):$", path.read_text(), re.MULTILINE | re.DOTALL))
    names = "variables", "letters", "residues", "transformation"
    found = {name: sympy.sympify(statements[name].replace("\n", "")) for name in names}
    roots = {name: sympy.sympify(text) for name, text in statements.items() if name == "r1"}
    found["transformation"] = found["transformation"].subs(roots)
    rules = statements["substitutions"].strip("[]").replace(" = ", ": ")
    return {**found, "substitutions": dict(sympy.sympify("{" + rules + "}"))}


def assert_canonical(matrices, found):
    """``a T - dT = eps T sum_l A_l dlog L_l`` with an invertible ``T``, at one point."""
    rules, t, letters = found["substitutions"], found["transformation"], found["letters"]
    assert not any(residue.free_symbols for residue in found["residues"])
    assert not any(letter.has(eps) for letter in letters)
    symbols = [*found["variables"], eps]
    point = {s: sympy.Rational(17 + 6 * k * k, 7) for k, s in enumerate(symbols)}
    old = {v: rules.get(v, v).xreplace(point) for v in (x, y)} | {eps: point[eps]}
    value, zero = t.xreplace(point), sympy.zeros(*t.shape)
    assert abs(value.evalf(50).det("lu").evalf(50)) > 1e-20
    for u in found["variables"]:
        slopes = (rules.get(v, v).diff(u).xreplace(point) for v in (x, y))
        a = sum((m.xreplace(old) * s for m, s in zip(matrices, slopes, strict=True)), zero)
        dlogs = ((eps * letter.diff(u) / letter).xreplace(point) for letter in letters)
        form = sum((r * w for r, w in zip(found["residues"], dlogs, strict=True)), zero)
        rest = a * value - t.diff(u).xreplace(point) - value * form
        assert all(abs(entry.evalf(50)) < 1e-40 for entry in rest)


def test_the_rows_cover_every_pair():
    assert set().union(*map(pairs_in, ROWS)) == set(all_pairs(FACTORS)) - set(REFUSED)


@pytest.mark.parametrize("row", ROWS, ids=name_of)
def test_options_work_together(row, elsewhere, request, tmp_path):
    matrices, options = (
        planted(row["field"], row["rationalize"] or bool(row["roots"])),
        keywords_of(row),
    )
    if row["workers"] == "cluster":
        options["scheduler"] = request.getfixturevalue("cluster")
    if row["checkpoints"]:
        options["checkpoints"] = tmp_path / "checkpoints"
    out, export = tmp_path / "out", row["export"]
    transform(matrices, variables=[x, y], **options).write(out, export=[export] if export else [])

    sampled = row["method"] != "ansatz" and row["blocks"] != "symbolic"
    shared = {"blocks", "rows", "checks", *["samples"] * sampled}
    assert elsewhere == (set() if row["workers"] == 1 else shared)
    assert any(tmp_path.glob("checkpoints/*.json")) == row["checkpoints"]
    record = record_in(out)
    assert ("form" in record["engines"]) == (row["algebra"] != "flint")
    assert bool(record["substitutions"]) == (row["rationalize"] and not row["roots"])
    assert ("roots" in record) == bool(row["roots"])
    assert record["options"].get("uniform", False) == (row["basis"] != "default")
    assert record.get("field") == FIELDS[row["field"]]

    assert_canonical(matrices, read_folder(out))
    assert {name for name, file in EXPORTS.items() if (out / file).exists()} == {export} - {None}
    if export == "sympy":
        assert_canonical(matrices, runpy.run_path(str(out / EXPORTS[export])))
    elif export == "maple":
        assert_canonical(matrices, read_maple(out / EXPORTS[export]))
    elif export == "latex":
        tables = (out / EXPORTS[export]).read_text().count(r"\begin{pmatrix}")
        assert tables == len(record["letters"])
    elif export:
        exported, form = (read_system(out / name) for name in (EXPORTS[export], "result.json"))
        by_variable = [dict(zip(s.variables, s.to_sympy(), strict=True)) for s in (exported, form)]
        assert by_variable[0].keys() == by_variable[1].keys()
        for variable, a in by_variable[0].items():
            assert (a - by_variable[1][variable]).applyfunc(sympy.simplify).is_zero_matrix


@pytest.mark.parametrize("pair", REFUSED, ids=name_of)
def test_a_pair_that_is_refused_has_its_reason(pair):
    with pytest.raises(InputError, match=REFUSED[pair]):
        transform(planted("rational", False), variables=[x, y], **keywords_of(dict(pair)))
