"""FORM as a process: one per script, in a private folder, with a deadline."""

from __future__ import annotations

import os
import re
import selectors
import shutil
import subprocess
import threading
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from time import monotonic
from typing import Any

from canonica_cas.backends import scripts
from canonica_cas.backends.discovery import FORM, Executable
from canonica_cas.backends.rendering import render
from canonica_cas.errors import EngineError
from canonica_cas.limits import uninterrupted
from canonica_cas.options import PathLike

_BANNER = re.compile(r"T?FORM (\d+(?:\.\d+)+)")
_OVERFLOW = re.compile(r"MaxTer|[Ww]ork[Ss]pace|too long|too large|too complex|overflow|n.t fit")
_NO_MEMORY = "No memory while allocating"
_PREFIX = "canonica-form-"
_GROWTH = 4
_RETRIES = 3
_WORKSPACE_TERMS = 64


class FormProcess:
    """Runs the scripts in ``templates/form/``. They extend ``form/script.j2``.

    Copies that go to workers on this machine work under the original's ``nest``, so that it can
    clear up after a worker that is killed.
    """

    def __init__(
        self,
        executable: Executable,
        seconds: float,
        keep: PathLike | None = None,
        nest: tuple[str, str] | None = None,
    ) -> None:
        self.executable = executable
        self.seconds = seconds
        self.keep = keep
        self._nest = nest
        self._is_copy = nest is not None
        self._closed = self._lean = False
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        with self._lock, scripts.temporary_files_of("FORM"):
            if self._nest is None and not self._closed:
                self._nest = os.uname().nodename, mkdtemp(prefix=_PREFIX)
        return FormProcess, (self.executable, self.seconds, self.keep, self._nest)

    @cached_property
    def _banner(self) -> re.Match[str]:
        with scripts.temporary_files_of("FORM"), self._folder() as folder:
            seconds = min(self.seconds, scripts.STARTING_SECONDS)
            status, log = self._execute([self.executable.path, "-v"], folder, seconds)
        if (banner := _BANNER.search(log)) is None:
            raise EngineError(
                f"{self.executable.path} does not introduce itself as FORM; "
                f"it {scripts.ending(status)}{scripts.quoted(log.splitlines()[:2])}"
            )
        FORM.require_recent(self.executable, banner[1])
        return banner

    @property
    def version(self) -> str:
        return self._banner[1]

    def run(self, template: str, term_words: int = 0, **values: Any) -> str:
        """What the script writes to ``answer``, with FORM's line breaks still in it.

        ``term_words`` estimates the largest term; after an overflow the run is repeated larger.
        If FORM is refused its memory, this run and the later ones take small buffers.
        """
        _ = self.version  # a FORM that is too old is refused before it gets a script
        words = first = max(term_words, 20_000)
        while True:
            lean = self._lean
            script = render(
                template, term_words=words, workspace=_WORKSPACE_TERMS * words, lean=lean, **values
            )
            scripts.keep_script(self.keep, template, script, ".frm")
            status, log, answer = self._answer(script)
            if status == 0 and answer.endswith(scripts.END):
                return answer.removesuffix(scripts.END)
            tail = scripts.quoted(log.strip().splitlines()[-4:])
            if _NO_MEMORY in log:
                if lean:
                    raise EngineError(f"FORM ran out of memory, even with small buffers{tail}")
                self._lean = True
            elif not _OVERFLOW.search(log):
                raise EngineError(
                    f"FORM {scripts.ending(status)} before its answer was whole{tail}"
                )
            elif words < first * _GROWTH**_RETRIES:
                words *= _GROWTH
            else:
                raise EngineError(f"FORM ran out of workspace, even with MaxTermSize {words}{tail}")

    def _answer(self, script: str) -> tuple[int, str, str]:
        """The exit status, the end of the log, and the file ``answer``."""
        command = [self.executable.path, "-q", "-t", ".", "script.frm"]
        with scripts.temporary_files_of("FORM"), self._folder() as folder:
            Path(folder, "script.frm").write_text(script, encoding="utf-8")
            status, log = self._execute(command, folder, self.seconds)
            answer = scripts.answer_in(Path(folder))
        return status, log, answer

    def close(self) -> None:
        """End the runs that workers have left, and remove their folders."""
        with self._lock:
            self._closed = True
        if self._nest is not None and not self._is_copy:
            for record in Path(self._nest[1]).glob("*/pid"):
                with suppress(OSError, ValueError):
                    scripts.kill_group(int(record.read_text()))
            shutil.rmtree(self._nest[1], ignore_errors=True)

    def _folder(self) -> TemporaryDirectory[str]:
        nested = self._is_copy and self._nest and self._nest[0] == os.uname().nodename
        parent = self._nest[1] if nested and self._nest else None
        return TemporaryDirectory(prefix=_PREFIX, dir=parent)

    def _execute(self, command: list[str], folder: str, seconds: float) -> tuple[int, str]:
        if self._is_copy:
            # The process leaves its number itself, since a worker may be killed as it starts one.
            command = ["/bin/sh", "-c", 'echo $$ > pid && exec "$@"', "sh", *command]
        with ExitStack() as cleanup:
            # Interrupted in here, nobody would know of the process.
            with uninterrupted():
                process = cleanup.enter_context(_start(command, folder))
                cleanup.callback(_kill, process)
            log = _log_of(process, seconds)
        if log is None:
            raise scripts.silence("FORM", seconds, self.seconds)
        return process.returncode, log.decode(errors="replace")


def _start(command: list[str], folder: str) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            command,
            cwd=folder,
            env={k: v for k, v in os.environ.items() if not k.startswith("FORM")},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    except OSError as error:
        raise EngineError(f"FORM cannot be started as {command[0]}: {error.strerror}") from None


def _log_of(process: subprocess.Popen[bytes], seconds: float) -> bytes | None:
    """The end of what the process prints, if it ends in time."""
    assert process.stdout
    end, log = monotonic() + seconds, b""
    with selectors.DefaultSelector() as selector, suppress(subprocess.TimeoutExpired):
        selector.register(process.stdout, selectors.EVENT_READ)
        while (left := scripts.waiting_time(end - monotonic())) and selector.select(left):
            if not (chunk := os.read(process.stdout.fileno(), scripts.LOG_CHARACTERS)):
                process.wait(left)
                return log
            log = (log + chunk)[-scripts.LOG_CHARACTERS :]
    return None


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        scripts.kill_group(process.pid)
