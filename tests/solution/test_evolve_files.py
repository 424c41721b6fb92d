"""The command ``evolve``: its files, its scans and its workers."""

import csv
import json

import mpmath
import pytest
from support.common import EXAMPLES, SAMPLES, cli, contents, system_of
from support.solving import DIGITS, assert_close, laurent

from canonica_cas import InputError, Limits, evolve

STORED = SAMPLES / "evolve_format_1"
SYSTEM = STORED / "system.m"
VALUES = ["-c", "a = 1/eps", "-c", "b = 1"]
RUNS = {
    "evolution.json": ["--to", "x=-2,y=3"],
    "values.json": ["--to", "x=0,y=1", *VALUES],
    "scan.csv": ["--points", STORED / "points.csv", *VALUES],
}
COMMON = ["-x", "x,y", "--masters", STORED / "masters", "--from", "x=1,y=1", "--side", "+i0"]


def read(path):
    """A file's content, less the radius, which is no part of the result."""
    if path.suffix == ".json":
        header, rows = json.loads(path.read_text()), []
    else:
        first, *rest = path.read_text().splitlines()
        header, rows = json.loads(first.removeprefix("# ")), list(csv.DictReader(rest))
    assert float(header.pop("radius")) < 1e-8
    return header, rows


@pytest.mark.parametrize("name", RUNS)
def test_the_files_are_as_stored(name, tmp_path):
    done = cli("evolve", SYSTEM, *COMMON, "--order", 1, "--digits", 6, *RUNS[name], "-o", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert read(tmp_path / name) == read(STORED / name)
    printed = {"evolution.json": "U[1,2]  eps^-1  -7.00000", "values.json": "b  has no limit"}
    assert printed.get(name, "at x=0.5,y=1") in done.stdout


def test_the_stored_files_hold_the_closed_form():
    """From ``x = y = 1``, the second master gains ``(x y)^eps``."""

    def b(x, y):
        return lambda eps: mpmath.mpc(x, "1e-70") ** eps * y**eps

    with mpmath.workdps(DIGITS):
        matrices, _ = read(STORED / "evolution.json")
        found = {k: u[1][1] for k, u in enumerate(matrices["orders"], matrices["lowest"])}
        assert_close(found, laurent(b(-2, 3), -1, 1), 5)
        rows = [r for r in read(STORED / "scan.csv")[1] if (r["x"], r["master"]) == ("-1", "b")]
        found = {int(r["order"]): [r["real"], r["imaginary"]] for r in rows}
        assert_close(found, laurent(b(-1, 2), 0, 1), 5)


def test_a_scan_is_the_same_on_any_workers_and_agrees_with_single_points(tmp_path):
    points = [{"x": x} for x in ["3", "0", "1/2", "1", "-2", "1 + I", "2", "3", "1/4", "-1/3"]]
    options = {"eps": "1/3", "conditions": "f[1] = 1", "side": "-i0", "digits": 8}
    source = EXAMPLES / "sunrise_one_mass.m"
    for name, more in {"1": {}, "2": {"jobs": 2, "limits": Limits(seconds=600)}}.items():
        (found := evolve(source, "x=0", points, **options, **more)).write(tmp_path / name)
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    with mpmath.workdps(DIGITS):
        for point, values in zip(points, found.scan, strict=True):
            x = mpmath.mpmathify(eval(point["x"], {"I": 1j})) - 1e-40j
            assert_close(values[0], {0: mpmath.hyp2f1(-1 / 3, 1 / 3, 5 / 3, x)}, 8)


@pytest.mark.parametrize("text", ["\ufeffx;y\r\n2;3\r\n\r\n", '# points\n y , x\n3, "2"\n,\n'])
def test_a_table_may_come_from_a_spreadsheet(text, tmp_path):
    (path := tmp_path / "points.csv").write_text(text, newline="")
    system = system_of("{{{eps/x}}, {{2 eps/y}}}", variables=["x", "y"])
    [[value]] = evolve(system, "x=1,y=1", path, eps=1, conditions={1: 1}).scan
    assert value[0].contains(18)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n", "a line for each point"),
        ("1\n2\n", r"csv:2: 1 is not among"),
        ("x,x\n1,2\n", "csv:1: a name occurs twice"),
        ("x\n2\n1,5\n", "csv:3: expected a number for each of x"),
        ("x\n2\n\nx\n", "csv:4: .* unknown symbol x"),
        ("x\n-1\n", "to x=-1 meets the letter x"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(text, message, tmp_path):
    (path := tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        evolve(system_of("{{eps/x}}"), "x=1", path, order=1, conditions={1: 1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--order", 1], "either --to or --points"),
        (["--order", 1, "--points", STORED / "points.csv"], "a scan needs conditions"),
        (["--eps", 1, "--to", "x=2,y=2", "--digits", 10**7], "more than 10000 digits"),
    ],
)
def test_bad_usage_writes_nothing(arguments, message, tmp_path):
    done = cli("evolve", SYSTEM, *COMMON, *arguments, "-o", tmp_path / "out")
    assert (done.returncode, message in done.stderr, contents(tmp_path)) == (2, True, {})
