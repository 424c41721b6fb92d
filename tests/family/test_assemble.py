"""From derivatives and a reduction table to a system."""

import re
import shlex
import shutil
import subprocess

import pytest
from support.common import COMMAND, EXAMPLES, SAMPLES, cli, rational, record_in

from canonica_cas import EngineError, InputError, read_system
from canonica_cas.family.assembly import assemble

PIPELINE = EXAMPLES / "form_pipeline"
TABLES = [PIPELINE / "table.inc", *sorted((SAMPLES / "reduction").iterdir())]
MASTERS = ["bub[1,0]", "bub[1,1]"]
SLOPE = "(bub[0,2] - bub[1,1] - s bub[1,2])/(2 s) + bub[0,0]"


@pytest.fixture
def written(tmp_path):
    def write(text, name="derivatives"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def assert_is_the_bubble(system):
    """The equation of the equal-mass bubble, as it is in the textbooks."""
    entries = ["0", "0", "(2*eps-2)/(s*(s-4))", "(2-eps*s)/(s*(s-4))"]
    flat = [value for row in system.matrices[0].to_lists() for value in row]
    assert flat == [rational(system.ring, entry) for entry in entries]
    assert system.variables == ("s",)


@pytest.mark.parametrize("table", TABLES, ids=lambda path: path.name)
def test_each_kind_of_table(table, form_path):
    system = assemble(PIPELINE / "derivatives.inc", PIPELINE / "masters", table, form=form_path)
    assert_is_the_bubble(system)
    assert list(system.masters) == MASTERS


@pytest.mark.parametrize(
    "text",
    [
        f"{{D[bub[1,1], s] -> {SLOPE}, D[bub[1,0], s] -> 0}}",
        f"{{s -> {{0, {SLOPE}}}}}",
        f"derivatives = {{0, {SLOPE}}};",
    ],
)
def test_derivatives_from_mathematica(text, written):
    assert_is_the_bubble(assemble(written(text), MASTERS, SAMPLES / "reduction/kira.m"))


def test_fires_own_names(written):
    derivatives = written("{0, (G[7,{0,2}] - G[7,{1,1}] - s G[7,{1,2}])/(2 s)}")
    masters = written("{{7, {1, 0}}, {7, {1, 1}}}", "masters")
    system = assemble(derivatives, masters, SAMPLES / "reduction/fire.tables")
    assert_is_the_bubble(system)
    assert system.masters == ("G[7,{1,0}]", "G[7,{1,1}]")


def test_masters_that_the_table_reduces_further(written):
    table = written("{f[2] -> x f[1] + f[0], f[3] -> eps f[0]}", "table")
    system = assemble(written("{x -> {f[3], f[1]}}"), ["f[2]", "f[1]"], table)
    expected = [["eps", "-eps*x"], ["0", "1"]]
    assert system.matrices[0].to_lists() == [
        [rational(system.ring, e) for e in r] for r in expected
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("{bub[0,2] -> bub[1,0], bub[0,0] -> 0}", r"does not reduce bub\[1,2\] to the masters"),
        ("{bub[0,2] -> bub[1,2], bub[1,2] -> 2 bub[0,2]}", "the rules go in a circle"),
        ("{bub[0,2]->0, bub[0,0]->0, bub[1,2]->0, bub[1,1]->s bub[1,0]}", "not independent"),
        ("{bub[0,2] -> bub[1,0]/(s - }", "table:1:23: this bracket is never closed"),
        ('{{{1, {{2, "1"}}}}, {{1, {7, {1, 2}}}}}', "which integral 2 is"),
    ],
)
def test_a_table_that_does_not_do(table, message, written):
    with pytest.raises(InputError, match=message):
        assemble(written(f"{{s -> {{0, {SLOPE}}}}}"), MASTERS, written(table, "table"))


@pytest.mark.parametrize(
    ("derivatives", "named"),
    [
        ("{s -> {0, bub[1,2] + s tri[1,2]}}", "tri[1,2] is no master"),
        ("{s -> {0, bub[1,1] + s tri[1,-2]}}", "does not reduce tri[1,-2]"),
        ("id df(s,1) = 0;\nid df(s,2) = s*tri(1,2);", "does not reduce tri[1,2]"),
    ],
)
def test_an_integral_of_an_unknown_family_is_named(derivatives, named, written):
    with pytest.raises(InputError, match=re.escape(named)):
        assemble(written(derivatives), MASTERS, TABLES[0])


def test_masters_that_do_not_span_their_derivatives(written):
    table = written("{f[2] -> f[1] + x f[0]}", "table")
    with pytest.raises(InputError, match=r"too few: .* reduce to f\[[01]\], f\[[01]\]"):
        assemble(written("{x -> {eps f[1]}}"), ["f[2]"], table)


def test_a_missing_derivative_and_a_missing_form(written):
    with pytest.raises(InputError, match=r"no equation for bub\[1,1\] in s"):
        assemble(written("id D(bub(1,0),s) = 0;"), MASTERS, TABLES[0])
    with pytest.raises(EngineError, match="assemble needs FORM"):
        assemble(PIPELINE / "derivatives.inc", MASTERS, TABLES[0], form="none")


def test_the_commands_output_reads_back(written):
    arguments = "--masters", PIPELINE / "masters", "--table", TABLES[0]
    done = cli("assemble", PIPELINE / "derivatives.inc", *arguments)
    system = read_system(written(done.stdout))
    assert_is_the_bubble(system)
    assert (list(system.masters), list(system.substitutions)) == (MASTERS, ["d"])


def test_the_example_pipeline(form_path, tmp_path):
    ignored = shutil.ignore_patterns("canonical", "system.m", "*.out")
    folder = shutil.copytree(PIPELINE, tmp_path / "pipeline", ignore=ignored)
    tools = f"CANONICA={shlex.join(COMMAND)}", f"FORM={form_path}"
    subprocess.run(["make", *tools], cwd=folder, check=True, timeout=300)
    printed = (folder / "amplitude.out").read_text()
    assert "g(2)" in printed
    assert "Difference = 0;" in printed
    assert record_in(folder / "canonical")["masters"] == MASTERS
