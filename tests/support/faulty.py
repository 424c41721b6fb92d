"""Engines that misbehave, and a workplace in which nothing may be left behind."""

import os
import resource
import shlex
import signal
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import pytest

from canonica_cas import transform
from support.common import COMMAND, EXAMPLES, cli, contents, system_of

BOX = EXAMPLES / "one_loop_box.m"
PIPELINE = EXAMPLES / "form_pipeline"
ASSEMBLE = [
    *("assemble", PIPELINE / "derivatives.inc"),
    *("--masters", PIPELINE / "masters", "--table", PIPELINE / "table.inc"),
]
linux = pytest.mark.skipif(sys.platform != "linux", reason="this fault is provoked on Linux")


@cache
def small_result(text):
    return transform(system_of(text), algebra="flint", singular="none")


def capped(kind, size):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (size, size))}


def program(path, body):
    """A shell script that stands in for an engine."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def form_that(action, version="4.3"):
    return f'if [ "$1" = -v ]; then echo "FORM {version} (Jan 1 2020)"; exit; fi\n{action}'


def singular_that(action):
    return (
        "while read line; do case $line in\n"
        f"*request.sing*) {action};;\n"
        "print*) echo request-done;;\n"
        "esac; done"
    )


def is_running(pid):
    """A zombie has ended; in a container there may be nobody to reap it."""
    try:
        os.kill(pid, 0)
        return sys.platform != "linux" or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return False


def _heed_signals():
    """Under nohup or in the background, the tests would pass their own deafness on."""
    for number in signal.SIGINT, signal.SIGHUP:
        signal.signal(number, signal.SIG_DFL)


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("waited in vain")


class Workplace:
    """An output folder with an earlier result, and a TMPDIR of its own."""

    def __init__(self, folder):
        self.folder = folder
        self.out, self.temporary, self.notes = folder / "out", folder / "tmp", folder / "pids"
        self.temporary.mkdir()
        self.notes.touch()
        small_result("{{eps/x}}").write(self.out, export=["latex"])
        self.before = contents(self.out)
        self.arguments = ["transform", BOX, "-o", self.out]
        self.env = {"TMPDIR": str(self.temporary)}

    def engine(self, name, body):
        """The flags for a stand-in. In it, ``hang`` waits for a child that never ends."""
        note = f">> {shlex.quote(str(self.notes))}"
        start = f"echo $$ {note}\nhang() {{ sleep 600 & echo $! hangs {note}; wait; }}\n"
        return [f"--{name}", program(self.folder / name, start + body)]

    def run(self, *flags, **keywords):
        return cli(*self.arguments, *flags, env=self.env, **keywords)

    def start(self, *flags, command=COMMAND):
        """A run in a process group of its own, once an engine of it hangs."""
        earlier = self.notes.read_text().count("hangs")
        process = subprocess.Popen(
            [*command, *map(str, (*self.arguments, *flags))],
            env={**os.environ, **self.env},
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=_heed_signals,
            start_new_session=True,
        )
        wait_until(lambda: self.notes.read_text().count("hangs") > earlier)
        return process

    def pids(self):
        return [int(line.split()[0]) for line in self.notes.read_text().splitlines()]

    def assert_clean(self):
        wait_until(lambda: not any(map(is_running, self.pids())))
        assert contents(self.temporary) == {}

    def assert_untouched(self):
        self.assert_clean()
        assert contents(self.out) == self.before

    def assert_failed(self, done, status, *words):
        [message] = done.stderr.splitlines()
        assert message.startswith("canonica-cas: ")
        assert all(word in message for word in words), message
        assert done.returncode == status
        self.assert_untouched()
