"""A user's script for release 6fd2e42. It must never be adapted to a later release.

It uses every public name, option and exit status, and most flags; it looks for all flags in the
help. It also opens what that release has stored. What it sees is printed as JSON: run in an empty
folder by that release, it printed expected.json.
"""

import json
import logging
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import sympy

import canonica_cas as cc
from canonica_cas import errors, steps
from canonica_cas.cli import main

SAMPLES = Path(__file__).resolve().parents[1]
FILES = {
    "bubble.m": "{{0, 0}, {(1 - eps)/(y - 1) - (1 - eps)/(y + 1),"
    " eps/y - 1/(y - 1) + (1 - 2 eps)/(y + 1)}}",
    "root.m": "{{0, 0}, {(2 - 2 eps)/(x (4 - x)), -(1/x + (1 - 2 eps)/(4 - x))/2}}",
    "sunrise.m": "{{(1 - 2 ep)/x, 1/x},"
    " {(1 - 2 ep) (2 - 3 ep)/(x (x - 1)), (2 - 3 ep - ep x)/(x (x - 1))}}",
    "huge.m": "{{0, 0}, {0, 10^12/x + eps/(1 - x)}}",
    "identity.m": "{{1, 0}, {0, 1}}",
    "masters": "bub[1,0]\nbub[1,1]\n",
    "derivatives.inc": "id D(bub(1,0),s) = 0;\n"
    "id D(bub(1,1),s) = (bub(0,2) - bub(1,1) - s*bub(1,2))*den(2*s);\n",
    "table.m": "{bub[0,2] -> (d - 2)/2 bub[1,0],"
    " bub[1,2] -> (3 - d)/(s - 4) bub[1,1] + (d - 2)/(2 s - 8) bub[1,0]}",
}
TADPOLE = "f[1] = -eps Exp[eps EulerGamma] Gamma[eps - 1]"
REGULAR = "f[2] regular at 1 - y"
x, y, eps = sympy.symbols("x y eps")
FORM = [
    sympy.Matrix([[-(2 + eps) / x, 0], [0, -(1 + eps) / x]]),
    sympy.Matrix([[0, 0], [(eps - 1) * x / (y * y - y), (1 - eps * (1 + y)) / (y * y - y)]]),
]
seen = {}


def plain(value):
    """JSON data, with rational functions in a form that does not depend on how they were built."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, sympy.MatrixBase):
        return plain(value.tolist())
    if isinstance(value, sympy.Expr):
        return str(sympy.cancel(value))
    if value is None or isinstance(value, str | int):
        return value
    return [round(part, 9) for part in (complex(value).real, complex(value).imag)]


def attributes(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def shown(result):
    names = "transformation inverse letters residues canonical variables regulator substitutions"
    return attributes(result, f"{names} size sectors masters")


def raised(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except cc.CanonicaError as error:
        return error


def failure(function, *arguments, **options):
    error = raised(function, *arguments, **options)
    found = {"type": type(error).__name__, "status": error.exit_status}
    if isinstance(error, cc.VerdictError):
        assert isinstance(error.reason, cc.Reason)
        assert error.reason.message in str(error)
        found |= attributes(error.reason, "kind masters place witness")
        found |= {"reasons": len(error.reasons), "partial": shown(error.partial)}
    return found


def record(folder, keys):
    whole = json.loads(Path(folder, "result.json").read_text())
    return {key: whole[key] for key in keys.split()}


def numbers(path):
    return {k: v for k, v in json.loads(Path(path).read_text()).items() if k != "radius"}


def use_transform():
    limits = cc.Limits(
        megabytes=1,
        nesting=20,
        exponent=50,
        terms=10**5,
        masters=9,
        symbols=9,
        seconds=1e9,
        engine_seconds=600,
    )
    system = cc.read_system(source="sunrise.m", format="mathematica", regulator="ep", masters=None)
    assert isinstance(system, cc.System)
    seen["system"] = attributes(system, "size variables regulator parameters masters")
    seen["to_sympy"] = system.to_sympy()
    result = cc.transform(system=system)
    assert isinstance(result, cc.Result)
    seen["default"] = shown(result)
    seen["summary"] = result.summary().splitlines()[0], "form" in result.engines
    seen["matrices"] = shown(cc.transform(FORM, variables=[x, y], masters=["a", "b"]))
    other = cc.transform(
        system,
        method="direct",
        algebra="flint",
        blocks="modular",
        seed=7,
        jobs=2,
        scheduler=None,
        checkpoints="kept",
        form="none",
        singular="none",
        keep_scripts="scripts",
        progress=True,
        limits=limits,
    )
    seen["equivalent"] = cc.equivalent(first=result, second=other).shape
    degrees = "t_delta_numerator_degree t_delta_denominator_degree d_delta_numerator_degree"
    options = {"ansatz": "1, x, 1/x", "ansatz_growth": 1, "boundaries": [(1, 1), (2, 2)]}
    options |= dict.fromkeys(degrees.split(), 1)
    seen["ansatz"] = shown(cc.transform(FORM, variables="x,y", method="ansatz", **options))
    seen["substitute"] = shown(cc.transform("root.m", substitute={x: -((1 - y) ** 2) / y}))
    seen["rationalize"] = shown(cc.transform("root.m", rationalize=True))
    result.write("written", prefix="cf", export=["latex", "maple", "sympy"])
    seen["written"] = dict.fromkeys(record("written", "files")["files"], True)
    assert cc.Result.load("written").transformation == result.transformation


def use_the_other_functions():
    seen["apart"] = cc.apart(function=1 / (x * y * (x + y)), variables=[x, y], singular=None)
    seen["trace_formula"] = attributes(cc.trace_formula(system="bubble.m"), "determinant traces")
    system = cc.assemble(derivatives="derivatives.inc", masters="masters", table=["table.m"])
    seen["assemble"] = system.masters, system.to_sympy()
    solution = cc.solve(
        result=cc.transform("bubble.m"),
        order=1,
        original=True,
        conditions=[TADPOLE, REGULAR],
        base="y=0",
        functions="harmonic",
        side="+i0",
        form=None,
        limits=cc.Limits(),
    )
    assert isinstance(solution, cc.Solution)
    seen["solution"] = attributes(solution, "masters canonical functions notes free_constants")
    seen["evaluate"] = solution.evaluate({"y": -2}, digits=12, canonical=True)
    seen["evolution"] = [u.tolist() for u in solution.evolution("y=1/2", "y=2", digits=12)]
    seen["solved"] = solution.summary().splitlines()[0]
    solution.write("expansion")
    seen["expansion"] = {path.name: True for path in Path("expansion").iterdir()}
    options = {"masters": [2], "samples": 3, "canonical": False}
    seen["plot"] = len(solution.plot("y=1/4", "y=1/2", None, **options).axes)


def use_the_errors():
    seen["errors"] = {
        "option": failure(cc.transform, "bubble.m", metod="ansatz"),
        "file": failure(cc.read_system, "nothing.m"),
        "integrability": failure(cc.transform, [FORM[0] * y, FORM[1]], variables=[x, y]),
        "impossible": failure(cc.transform, "root.m"),
        "undecided": failure(cc.transform, "huge.m"),
        "engine": failure(cc.transform, "bubble.m", algebra="form", form="none"),
    }
    names = "Certificate Engine Impossible Input NotIntegrable Undecided Verdict Canonica"
    for name in (f"{name}Error" for name in names.split()):
        assert getattr(errors, name) is getattr(cc, name)
        seen[name] = {base.__name__: True for base in getattr(cc, name).__mro__}


def use_the_steps():
    found = seen["steps"] = {}

    def step(name, *arguments, **options):
        found[name] = getattr(steps, name)(*arguments, **options)
        return found[name]

    v, letters = [x, y], [x, y, 1 - y]
    common = {"regulator": eps, "algebra": "flint", "form": None, "singular": None, "seed": 1}
    common |= {"jobs": 1, "limits": cc.Limits()}
    for_t = {"t_delta_numerator_degree": 0, "t_delta_denominator_degree": 0, "ansatz_growth": 2}
    sectors = step("sector_boundaries_from_de", FORM)
    step("sector_boundaries_from_id", [("T", [1, 0]), "T[1,1]", "T[2,1]"])
    step("check_sector_boundaries", FORM, sector_boundaries=sectors)
    step("check_integrability", a=FORM, invariants=v, **common)
    step("extract_irreducibles", FORM, allow_eps_dependence=True)
    block = step("extract_diagonal_block", FORM, boundaries=(2, 2))
    step("find_ansatz_t", block, v, **for_t)
    step("transform_diagonal_block", block, v, user_provided_ansatz=None, pre_rescale=False)
    step("find_eps_dependent_normalization", FORM, v)
    first = step("transform_next_sector", a_full=FORM, invariants=v, sector_boundaries=sectors)
    step("calculate_next_a", FORM, v, sectors, trafo_previous=first[0], a_previous=first[1])
    t, a = step("transform_next_diagonal_block", FORM, v, sectors, *first, **for_t)
    step("find_ansatz_subsector_d", a, v, sectors, previous_d=None, d_delta_numerator_degree=0)
    step("calculate_next_subsector_d", a, v, sectors, user_provided_ansatz=None)
    t, a = step("transform_off_diagonal_block", v, sectors, t, a, user_provided_d=None)
    step("check_dlog_form", a, v, alphabet=letters)
    step("calculate_dlog_form", a, v, letters)
    t, a = step("transform_dlog_to_eps_form", v, sectors, t, a, enforce_block_triangular=True)
    step("find_constant_normalization", v, t, a)
    step("check_eps_form", a, v, letters)
    step("transform_de", FORM, v, t=t, simplify_result=False)
    options = {"sectors": (1, 2), "final_constant_normalization": True}
    step("recursively_transform_sectors", FORM, v, sectors, **options)


def use_the_commands():
    assert callable(main)
    statuses = seen["statuses"] = {}

    def run(line):
        command = [sys.executable, "-m", "canonica_cas", *shlex.split(line)]
        done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        statuses[line] = done.returncode
        return done.stdout

    run(
        "transform bubble.m -x y -e eps --format mathematica --masters masters -o bubble "
        "--prefix cf --export sympy --keep-scripts --method direct --algebra auto "
        "--blocks symbolic -j 1 --checkpoints kept --seed 3 --profile --limit terms=99999 -v"
    )
    seen["result.json"] = record("bubble", "format status variables regulator letters residues")
    seen["basis.m"] = Path("bubble/basis.m").read_text()
    run(
        "transform root.m --variable x --regulator eps --output ansatz --jobs 1 --method ansatz "
        "--substitute x=-(1-y)^2/y --boundaries 1,2 --ansatz 1,y --ansatz-growth 2 --verbose "
        "--t-delta-numerator-degree 1 --t-delta-denominator-degree 1 --d-delta-numerator-degree 1"
    )
    run("transform root.m --form none --singular none")
    seen["verdict"] = record("canonical", "format status partial")
    run("transform huge.m --rationalize")
    run("transform nothing.m")
    run("check bubble.m bubble/transformation.m -o checked --algebra flint")
    run("check bubble.m identity.m")
    seen["compare"] = run("compare bubble checked")
    run("inspect root.m --substitute x=1-u --svg blocks.svg")
    seen["apart command"] = run("apart 1/(x*(x+m)) -x x")
    seen["assemble command"] = run("assemble derivatives.inc --masters masters --table table.m")
    run(
        f"solve bubble --order 1 --original -c '{TADPOLE}' --condition '{REGULAR}' --base y=0 "
        "--functions goncharov --from y=1/2 --via y=I --to y=-2 --side +i0 --digits 8"
    )
    seen["evolution.json"] = numbers("solution/evolution.json")
    run("doctor")
    run("--version")
    for name in "transform", "check", "compare", "inspect", "apart", "assemble", "solve", "doctor":
        flags = re.findall(r"^  (?:(-\w), )?(--[\w-]+)", run(f"{name} --help"), re.MULTILINE)
        seen[f"flags of {name}"] = {flag: True for pair in flags for flag in pair if flag}


def open_what_was_stored():
    seen["stored result"] = shown(cc.Result.load(SAMPLES / "result_format_1"))

    stored = SAMPLES / "solution_format_1"
    conditions = (stored / "boundary.txt").read_text().splitlines()[1::2]
    values = cc.solve(stored / "canonical", 2, conditions=conditions, side="+i0").evaluate("y=1/2")
    for ours, theirs in zip(values, numbers(stored / "values.json")["f"], strict=True):
        assert all(abs(complex(ours[int(k)]) - float(v[0])) < 1e-10 for k, v in theirs.items())

    # A checkpoint that is not understood is written anew, and one that is not found is added.
    folder = Path(shutil.copytree(SAMPLES / "checkpoints_format_1", "stored"))
    before = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    seen["resumed"] = shown(cc.transform(folder / "input.m", checkpoints=folder))
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == before


def use_the_logger():
    records, handler, logger = [], logging.Handler(), logging.getLogger("canonica_cas")
    handler.emit = records.append
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    cc.transform("bubble.m")
    seen["logged"] = {record.levelname: True for record in records}


if __name__ == "__main__":
    for name, text in FILES.items():
        Path(name).write_text(text)
    assert isinstance(cc.__version__, str)
    seen["names"] = dict.fromkeys([*cc.__all__, *steps.__all__], True)
    use_transform()
    use_the_other_functions()
    use_the_errors()
    use_the_steps()
    use_the_commands()
    open_what_was_stored()
    use_the_logger()
    lines = (f"{json.dumps(key)}: {json.dumps(plain(value))}" for key, value in seen.items())
    print("{\n" + ",\n".join(lines) + "\n}")
