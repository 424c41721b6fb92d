"""A signal, a kill or the time limit ends a run inside FLINT too, and leaves nothing behind."""

import os
import signal
import sys
import warnings
from pathlib import Path

import pytest
from support import stalling
from support.common import ROOT, cli, contents, record_in, system_of
from support.faulty import ASSEMBLE, BOX, Workplace, form_that, linux, singular_that, wait_until

from canonica_cas import (
    EngineError,
    ImpossibleError,
    InputError,
    Limits,
    UndecidedError,
    read_system,
    solve,
    steps,
    transform,
)
from canonica_cas.api import pipeline
from canonica_cas.epsform.direct import DirectMethod
from canonica_cas.runtime.limits import LimitError
from canonica_cas.runtime.supervisor import supervised

DIAGONAL = "canonica_cas.epsform.direct:DirectMethod.diagonal"
AMPLE = Limits(seconds=600)


@pytest.fixture
def place(tmp_path):
    return Workplace(tmp_path)


def stalled(place, target, *flags, passes=0):
    """A run that has entered FLINT for good."""
    script = ROOT / "tests" / "support" / "stalling.py"
    return place.start(*flags, command=[sys.executable, script, target, str(passes), place.notes])


def assert_ends(place, process, status, words):
    message = process.communicate(timeout=60)[1]
    assert words in message
    assert process.returncode == status
    assert contents(place.temporary) == {}
    place.assert_clean()
    return message


@pytest.mark.parametrize(
    ("number", "whom", "jobs", "message"),
    [
        (signal.SIGTERM, "parent", 1, "ended by SIGTERM"),
        (signal.SIGTERM, "child", 1, "ended by SIGTERM"),
        (signal.SIGINT, "group", 1, "interrupted"),
        (signal.SIGHUP, "group", 2, "ended by SIGHUP"),
    ],
)
@pytest.mark.parametrize("limit", ["inf", 600])
def test_a_signal_inside_flint(place, number, whom, jobs, message, limit):
    process = stalled(place, DIAGONAL, "-j", jobs, "--limit", f"seconds={limit}")
    os.kill({"parent": process.pid, "child": place.pids()[0], "group": -process.pid}[whom], number)
    assert assert_ends(place, process, 128 + number, "") == f"canonica-cas: {message}\n"
    place.assert_untouched()


def test_the_time_limit_gives_the_same_record_inside_flint_as_outside(place):
    flags = "--limit", "seconds=2", "--keep-scripts"
    outside = place.run(*flags, *place.engine("form", form_that("hang")))
    record = record_in(place.out)
    (place.out / "result.json").unlink()
    process = stalled(place, DIAGONAL, "-j", 1, *flags)
    assert assert_ends(place, process, 4, "no result within 2 s") == outside.stderr
    assert record_in(place.out) == record
    assert record["variables"] == ["s", "t"]
    assert not (place.out / "scripts-unfinished").exists()


@pytest.mark.parametrize(
    ("arguments", "target"),
    [
        (["inspect", BOX], "api.pipeline:Run.read"),
        (["check", BOX, BOX], "api.pipeline:Run.read"),
        (["compare", BOX, BOX], "api.pipeline:Run.read"),
        (ASSEMBLE, "backends.form_process:FormProcess.run"),
        (["solve", "out", "--order", 1], "backends.form_process:FormProcess.run"),
        (["apart", "1/(x*y)"], "api.partial_fractions:Leinartas.decompose"),
    ],
    ids=lambda value: "" if isinstance(value, str) else value[0],
)
def test_the_time_limit_of_the_other_commands(place, arguments, target, monkeypatch):
    monkeypatch.chdir(place.folder)
    place.arguments = arguments
    process = stalled(place, f"canonica_cas.{target}", "--limit", "seconds=1")
    assert assert_ends(place, process, 4, "no result within 1 s").count("\n") == 1


@pytest.mark.parametrize("engine", ["form", "singular", None])
@pytest.mark.parametrize("whom", ["parent", "group"])
def test_kill_9_ends_the_engines_and_the_workers(place, engine, whom):
    if engine is None:
        process = stalled(place, DIAGONAL, "-j", 2)
    else:
        body = (form_that if engine == "form" else singular_that)("trap '' HUP; hang")
        process = stalled(place, DIAGONAL, "-j", 2, *place.engine(engine, body), passes=99)
    os.kill(process.pid if whom == "parent" else -process.pid, signal.SIGKILL)
    process.communicate(timeout=60)
    wait_until(lambda: not any(place.temporary.iterdir()))
    place.assert_untouched()


def test_a_child_that_is_killed_is_one_message(place):
    process = stalled(place, DIAGONAL, "-j", 1)
    os.kill(place.pids()[0], signal.SIGKILL)
    assert_ends(place, process, 1, "killed by signal 9, perhaps for lack of memory")


@pytest.mark.parametrize(
    "stalls",
    ["canonica_cas.api.pipeline:certify", DIAGONAL],
    ids=["partial result", "other sector"],
)
def test_the_time_limit_takes_no_proof_away(place, stalls):
    place.arguments[1] = place.folder / "root.m"
    place.arguments[1].write_text("{{1/(2*x) + eps/(1 - x), 0}, {0, eps/x}}")
    process = stalled(
        place, stalls, "-j", 1, "--limit", "seconds=2", passes=int(stalls == DIAGONAL)
    )
    assert_ends(place, process, 3, "The time limit came before")
    record = record_in(place.out)
    assert (record["status"], record["variables"]) == ("impossible", ["x"])
    assert (record["reason"]["kind"], record["reason"]["masters"]) == ("non-integer-exponent", [1])


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_time_limit_in_python(place, jobs, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(place.temporary))
    monkeypatch.setattr("canonica_cas.epsform.tasks._SECONDS_WORTH_A_WORKER", 0)
    monkeypatch.setattr(DirectMethod, "diagonal", lambda *_: stalling.stall(place.notes))
    with pytest.raises(UndecidedError, match="no result within 1 s"):
        transform(BOX, jobs=jobs, limits=Limits(seconds=1))
    assert contents(place.temporary) == {}
    assert place.pids()
    place.assert_clean()


def test_python_keeps_a_proof_too(place, monkeypatch):
    monkeypatch.setattr(pipeline, "certify", lambda *_: stalling.stall(place.notes))
    with pytest.raises(ImpossibleError) as caught:
        transform(system_of("{{1/(2*x), 0}, {0, eps/x}}"), limits=Limits(seconds=1))
    assert (caught.value.reason.masters, caught.value.partial) == ((1,), None)


def test_the_time_limit_of_a_step_and_of_a_solution(place, monkeypatch):
    short, result = Limits(seconds=1), transform(system_of("{{eps/x}}"))
    solution = solve(result, 1, limits=short)
    for target in "steps._call.Call.matrices", "solution.routes.Routes.evolution":
        monkeypatch.setattr(f"canonica_cas.{target}", lambda *_: stalling.stall(place.notes))
    with pytest.raises(UndecidedError, match="within 1 s"):
        steps.extract_irreducibles(result.canonical, limits=short)
    with pytest.raises(UndecidedError, match="within 1 s"):
        solution.evolution("x=1", "x=2")


def test_a_limit_that_is_not_reached_changes_nothing(tmp_path):
    transform(BOX).write(tmp_path / "free")
    transform(BOX, limits=AMPLE).write(tmp_path / "limited")
    assert cli("transform", BOX, "-o", tmp_path / "cli", "--limit", "seconds=600").returncode == 0
    free, limited, command = (contents(tmp_path / name) for name in ("free", "limited", "cli"))
    assert free == limited == command
    assert read_system(BOX, limits=AMPLE) == read_system(BOX)
    with pytest.raises(ImpossibleError) as caught:
        transform(system_of("{{1/(2*x), 0}, {0, eps/x}}"), limits=AMPLE)
    assert caught.value.partial.sectors == [(2,)]
    with pytest.raises(InputError, match="more than 1 masters"):
        transform(BOX, limits=Limits(seconds=600, masters=1))


def test_a_solution_under_a_limit_has_the_same_values():
    result, condition = transform(system_of("{{eps/(1 + x)}}")), "f[1] = Gamma[1 + eps] at x=0"
    free, limited = (solve(result, 2, conditions=condition, limits=v) for v in (None, AMPLE))
    assert limited.masters == free.masters
    for ask in (lambda s: s.evaluate("x=2")[0][2], lambda s: s.evolution("x=1", "x=2")[2][0, 0]):
        one, other = ask(free), ask(limited)
        assert other.contains(one)
        assert other.rel_accuracy_bits() >= one.rel_accuracy_bits() - 1


@pytest.mark.parametrize("error", [LimitError(Limits(), "terms"), OSError(28, "full"), KeyError(3)])
def test_errors_and_warnings_come_back_from_the_child(error):
    def work():
        warnings.warn("take care", stacklevel=1)
        raise error

    with pytest.warns(UserWarning, match="take care"), pytest.raises(type(error)) as caught:
        supervised(work)
    assert str(caught.value) == str(error)


@linux
def test_a_large_value_comes_back_and_no_file_stays_open():
    before = len(list(Path("/proc/self/fd").iterdir()))
    assert supervised(lambda: "x" * 10**7) == "x" * 10**7
    with pytest.raises(EngineError, match="ended with status 7"):
        supervised(lambda: os._exit(7))
    transform(BOX)
    assert len(list(Path("/proc/self/fd").iterdir())) == before
