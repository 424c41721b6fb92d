"""A failing engine or a signal gives one message and its status, and leaves nothing behind."""

import os
import resource
import signal
import sys
from pathlib import Path

import pytest
from support.common import cli, contents, record_in
from support.faulty import ASSEMBLE, BOX, Workplace, capped, form_that, linux, singular_that

from canonica_cas import EngineError, transform
from canonica_cas.backends import scripts

GARBAGE = r"printf '\377\033[2J?!\n'"


@pytest.fixture
def place(tmp_path):
    return Workplace(tmp_path)


def singular_answering(*lines):
    return singular_that(f"printf '%s\\n' {' '.join(lines)} end-of-answer > answer")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--form", "none", "--algebra", "form"], "needs FORM, which was turned off. Install"),
        (["--form", "nowhere/form"], "--form names nowhere/form, which is no executable"),
        (["--singular", BOX], "which is no executable"),
    ],
)
def test_a_missing_engine(place, flags, words):
    place.assert_failed(place.run(*flags), 1, words)


def test_what_flint_cannot_do_for_singular(place):
    place.arguments = ["apart", "1/(x*y*(x + y - 1))", "-x", "x,y"]
    done = place.run("--singular", "none")
    place.assert_failed(done, 1, "needs Singular, which was turned off. Install")


FAULTS = {
    "FORM too old": ("form", form_that("", "4.1"), "FORM 4.1, which is too old: 4.2 or later"),
    "no FORM at all": ("form", "echo hello", "does not introduce itself as FORM"),
    "FORM killed": ("form", form_that("kill -9 $$"), "FORM was killed by signal 9"),
    "FORM mute": ("form", form_that("exit 0"), "status 0 before its answer was whole"),
    "FORM cut off": ("form", form_that("echo 0 > answer"), "before its answer was whole"),
    "FORM's log garbled": ("form", form_that(f"{GARBAGE}; exit 1"), "whole: \ufffd[2J?!"),
    "FORM's answer garbled": (
        "form",
        form_that(f"({GARBAGE}; echo end-of-answer) > answer"),
        "FORM's answer cannot be read",
    ),
    "FORM out of workspace": (
        "form",
        form_that("echo Workspace overflow; exit 1"),
        "FORM ran out of workspace, even with MaxTermSize 1280000",
    ),
    "FORM 4.3 out of room for a quotient": (
        "form",
        form_that('echo "ERROR: PolyRatFun doesn\'t fit in a term"; exit 1'),
        "FORM ran out of workspace, even with MaxTermSize 1280000",
    ),
    "FORM out of room for a number": (
        "form",
        form_that("echo Buffer too small in PasteTerm; exit 1"),
        "FORM ran out of workspace, even with MaxTermSize 1280000",
    ),
    "FORM out of memory": (
        "form",
        form_that("echo No memory while allocating; exit 1"),
        "FORM ran out of memory, even with small buffers",
    ),
    "Singular too old": ("singular", singular_answering("3170"), "3.1.7, which is too old"),
    "Singular killed": ("singular", singular_that("kill -9 $$"), "was killed by signal 9"),
    "Singular mute": ("singular", "exit 0", "Singular ended with status 0 before its answer"),
    "Singular out of memory": (
        "singular",
        singular_that("echo Singular error: no more memory; exit 14"),
        "status 14 before its answer was whole: Singular error: no more memory",
    ),
    "Singular's log garbled": ("singular", singular_that(GARBAGE), "gave no complete answer"),
    "Singular's answer short": ("singular", singular_answering("4310"), "factorized 0 of"),
}


@pytest.mark.parametrize(("name", "body", "words"), FAULTS.values(), ids=FAULTS)
def test_an_engine_that_fails(place, name, body, words):
    place.assert_failed(place.run(*place.engine(name, body)), 1, words)


@pytest.mark.parametrize(
    ("answer", "words"),
    [("1/0", "is no polynomial"), ("x?", "is no polynomial"), ("7", "do not multiply back")],
)
def test_factors_that_are_garbage(place, answer, words):
    place.arguments[1] = "-"
    flags = place.engine("singular", singular_answering("4310", f"'{answer}'"))
    place.assert_failed(place.run(*flags, input="{{eps/(x^2 - 1)}}"), 1, words)


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("form", form_that("hang")),
        ("form", form_that("exec >&- 2>&-; hang")),
        ("form", form_that("yes garbage")),
        ("singular", singular_that("hang")),
        ("singular", singular_that("yes garbage")),
    ],
    ids=["FORM", "FORM without output", "FORM's flood", "Singular", "Singular's flood"],
)
def test_an_engine_that_never_answers(place, name, body):
    other = "--singular" if name == "form" else "--form"
    done = place.run(*place.engine(name, body), other, "none", "--limit", "engine_seconds=0.3")
    place.assert_failed(done, 1, "gave no answer within 0.3 s (the limit 'engine_seconds'")


@pytest.mark.parametrize("name", ["form", "singular"])
def test_silence_from_the_start_does_not_get_the_whole_limit(place, name, monkeypatch):
    monkeypatch.setattr(scripts, "STARTING_SECONDS", 0.2)
    options = {"form": "none", "singular": "none", name: place.engine(name, "hang")[1]}
    with pytest.raises(EngineError, match=r"no answer within 0\.2 s of its start"):
        transform(BOX, **options)
    place.assert_clean()


def test_a_real_overflow_is_retried_with_more_workspace(place, form_path):
    """The first script gets far less than it asks for."""
    shrink = "s/^#:MaxTermSize 20000$/#:MaxTermSize 200/"
    body = f'[ "$1" = -v ] || sed -i.old "{shrink}" script.frm\nexec "{form_path}" "$@"'
    (table := place.folder / "table.m").write_text("{f[2] -> (1 + x + eps)^9 f[1]}")
    arguments = "assemble", "-", "--masters", place.folder / "masters", "--table", table
    (place.folder / "masters").write_text("f[1]")
    flags = *place.engine("form", body), "--keep-scripts"
    done = cli(*arguments, *flags, input="{x -> {f[2]}}", cwd=place.folder, env=place.env)
    assert "{{(1 + x + eps)^9}}" in done.stdout, done.stderr
    sizes = {p.read_text().split()[1] for p in place.folder.glob("assemble-scripts/*.frm")}
    assert sizes == {"20000", "80000"}
    place.assert_clean()


@linux
@pytest.mark.parametrize("algebra", ["auto", "form"])
def test_form_fits_under_a_memory_cap(place, form_path, algebra):
    flags = "--form", form_path, "--algebra", algebra, "-j", 2
    done = place.run(*flags, **capped(resource.RLIMIT_AS, 2 * 10**9))
    assert done.returncode == 0, done.stderr
    assert "form" in record_in(place.out)["engines"]
    place.assert_clean()


@pytest.mark.parametrize(
    ("name", "number", "status", "message"),
    [
        ("form", signal.SIGINT, 130, "interrupted"),
        ("singular", signal.SIGINT, 130, "interrupted"),
        ("form", signal.SIGTERM, 143, "ended by SIGTERM"),
        ("singular", signal.SIGHUP, 129, "ended by SIGHUP"),
    ],
)
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_and_its_kin(place, name, number, status, message, jobs):
    body = form_that("hang") if name == "form" else singular_that("hang")
    process = place.start(*place.engine(name, body), "-j", jobs)
    process.send_signal(number)
    assert process.communicate(timeout=60)[1] == f"canonica-cas: {message}\n"
    assert process.returncode == status
    place.assert_untouched()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_every_worker_gives_one_message_and_ends_their_form(place, number):
    eager = "from canonica_cas import cli; from canonica_cas.results import certificate"
    eager += "; certificate._SMALLEST_SHARE = 0; cli.main()"
    flags = *place.engine("form", form_that("hang")), "-j", 2
    process = place.start(*flags, command=[sys.executable, "-c", eager])
    os.killpg(process.pid, number)
    assert process.communicate(timeout=60)[1].count("\n") == 1
    assert process.returncode == 128 + number
    place.assert_untouched()


def test_the_time_limit_ends_the_engines_and_is_a_verdict(place):
    done = place.run(*place.engine("form", form_that("hang")), "--limit", "seconds=1")
    assert done.returncode == 4
    assert "no result within 1 s (the limit 'seconds'" in done.stderr
    assert record_in(place.out)["reason"]["kind"] == "time-limit"
    assert list(contents(place.out)) == [Path("result.json")]
    place.assert_clean()


@pytest.mark.parametrize(
    ("action", "words"),
    [
        ("kill -9 $$", "killed by signal 9"),
        ("echo garbage end-of-answer > answer", "FORM's answer cannot be read"),
        ("echo end-of-answer > answer", "FORM's answer cannot be read"),
        ("echo 'row(0)*J(0)*rat(1,0) end-of-answer' > answer", "FORM's answer cannot be read"),
    ],
)
def test_assemble_keeps_its_earlier_output(place, action, words):
    place.arguments = [*ASSEMBLE, "-o", place.out / "canonical.m"]
    place.assert_failed(place.run(*place.engine("form", form_that(action))), 1, words)
