"""Whatever stops the writing of a result, the folder holds one whole result."""

import ctypes
import errno
import os
import resource
import signal
import subprocess
from itertools import count
from pathlib import Path

import pytest
from support.common import COMMAND, contents, record_in
from support.faulty import (
    ASSEMBLE,
    Workplace,
    capped,
    form_that,
    linux,
    small_result,
)

from canonica_cas import CanonicaError, Result


@pytest.fixture(scope="module")
def later():
    return small_result("{{eps/y, 0}, {1/y, eps/(1 - y)}}")


@pytest.fixture
def place(tmp_path):
    return Workplace(tmp_path)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--form", "none", "--singular", "none"], "out: cannot be written: File too large"),
        (["--singular", "none"], "FORM's temporary files cannot be written"),
        (["--form", "none"], "Singular's temporary files cannot be written"),
    ],
)
def test_a_disk_that_takes_no_more(place, flags, words):
    done = place.run(*flags, **capped(resource.RLIMIT_FSIZE, 300))
    place.assert_failed(done, 1, words)


def test_a_disk_that_fills_up_under_an_engine(place):
    flags = place.engine("form", form_that("head -c 20000 /dev/zero > answer"))
    done = place.run(*flags, "-j", 1, **capped(resource.RLIMIT_FSIZE, 20000))
    place.assert_failed(done, 1, "FORM's temporary files cannot be written", "TMPDIR")


@linux
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_standard_output(unbuffered):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COMMAND, *ASSEMBLE],
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
            env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
        )
    [message] = done.stderr.splitlines()
    assert message.endswith("No space left on device")
    assert "internal" not in message
    assert done.returncode == 1


def failing_at(step, monkeypatch, fault):
    """Calls ``fault`` before the file operation with this number."""
    steps = count()

    def guarded(original):
        def operation(*arguments, **keywords):
            if next(steps) == step:
                fault()
            return original(*arguments, **keywords)

        return operation

    for name in "write_text", "replace":
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))


# Five files are written; then six earlier ones move out, and the five move in.
WRITES, MOVES = 5, 6 + 5


@pytest.mark.parametrize("step", range(WRITES + MOVES))
def test_a_full_disk_at_any_step_of_writing(place, later, step, monkeypatch):
    def fault():
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    failing_at(step, monkeypatch, fault)
    with pytest.raises(CanonicaError, match="out: cannot be written: No space") as caught:
        later.write(place.out)
    assert caught.value.exit_status == 1
    place.assert_untouched()


@pytest.fixture
def keyboard():
    """A background job ignores Ctrl-C."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("keyboard")
@pytest.mark.parametrize("step", range(WRITES + MOVES))
def test_ctrl_c_at_any_step_of_writing_leaves_one_whole_result(place, later, step, monkeypatch):
    later.write(place.folder / "later")
    failing_at(step, monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        later.write(place.out)
    expected = place.before if step < WRITES else contents(place.folder / "later")
    assert contents(place.out) == expected


@pytest.mark.parametrize("step", range(WRITES + MOVES))
def test_after_a_kill_result_json_vouches_for_the_rest(place, later, step, monkeypatch):
    if not (child := os.fork()):
        try:
            failing_at(step, monkeypatch, lambda: os.kill(os.getpid(), signal.SIGKILL))
            later.write(place.out)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    if step <= WRITES:
        assert place.before.items() <= contents(place.out).items()
    else:
        assert not (place.out / "result.json").exists()
    later.write(place.out)
    assert Result.load(place.out).size == 2
    assert {p.name for p in place.out.iterdir()} == {"result.json", *record_in(place.out)["files"]}


def obey_permissions():
    """Root writes anywhere by one capability, which the programs that it starts can be denied."""
    drop_from_bounding_set, override_permissions = 24, 1
    if os.getuid() == 0:
        assert ctypes.CDLL(None).prctl(drop_from_bounding_set, override_permissions, 0, 0, 0) == 0


@linux
@pytest.mark.parametrize("inside", ["", "new/folder"])
def test_an_unwritable_folder_is_found_before_any_work(place, inside):
    place.out.chmod(0o555)
    flags = "-o", place.out / inside, *place.engine("singular", "exit 1")
    done = place.run(*flags, preexec_fn=obey_permissions)
    place.out.chmod(0o755)
    place.assert_failed(done, 2, "cannot be written: Permission denied")
    assert place.pids() == []


def test_a_file_in_place_of_the_folder(place):
    done = place.run("-o", place.out / "result.json")
    place.assert_failed(done, 2, "result.json: cannot be written: Not a directory")


def test_an_input_is_never_replaced(place):
    place.arguments[1] = place.out / "canonical.m"
    place.assert_failed(place.run(), 2, "the output would replace this input")
