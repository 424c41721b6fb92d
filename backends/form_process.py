"""FORM as a process: one per script, in a private folder, with a deadline."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from canonica_cas.backends.discovery import Executable
from canonica_cas.backends.rendering import render
from canonica_cas.errors import EngineError

_BANNER = re.compile(r"(T?)FORM (\d+(?:\.\d+)+)")
_OVERFLOW = re.compile(r"MaxTermSize|[Ww]ork[Ss]pace|too long|too large|too complex|overflow")
_END = "end-of-answer"
_GROWTH = 4
_ATTEMPTS = 4
_VERSION_SECONDS = 20
_WORKSPACE_TERMS = 64


class FormProcess:
    """Runs the scripts in ``templates/form/``. They extend ``form/script.j2``."""

    def __init__(self, executable: Executable, seconds: float) -> None:
        self.executable = executable
        self.seconds = seconds
        self._running: set[subprocess.Popen[bytes]] = set()
        self._closed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return FormProcess, (self.executable, self.seconds)

    @cached_property
    def _banner(self) -> re.Match[str]:
        with TemporaryDirectory(prefix="canonica-form-") as folder:
            _, log = self._execute([self.executable.path, "-v"], folder, _VERSION_SECONDS)
        if (banner := _BANNER.search(log)) is None:
            raise EngineError(f"{self.executable.path} does not introduce itself as FORM")
        return banner

    @property
    def version(self) -> str:
        return self._banner[2]

    def run(self, template: str, term_words: int = 0, threads: int = 1, **values: Any) -> str:
        """What the script writes to ``answer``, with FORM's line breaks still in it.

        ``term_words`` estimates the largest term; after an overflow the run is repeated larger.
        """
        words = max(term_words, 20_000)
        for _ in range(_ATTEMPTS):
            script = render(
                template, term_words=words, workspace=_WORKSPACE_TERMS * words, **values
            )
            with TemporaryDirectory(prefix="canonica-form-") as folder:
                Path(folder, "script.frm").write_text(script, encoding="utf-8")
                command = [*self._command(threads), "-q", "-t", ".", "script.frm"]
                status, log = self._execute(command, folder, self.seconds)
                answer = Path(folder, "answer")
                text = answer.read_text(errors="replace").rstrip() if answer.exists() else ""
            if status == 0 and text.endswith(_END):
                return text.removesuffix(_END)
            if not _OVERFLOW.search(log):
                break
            words *= _GROWTH
        ending = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        tail = " | ".join(line[:200] for line in log.strip().splitlines()[-4:])
        raise EngineError(f"FORM {ending} and no complete answer" + (f": {tail}" if tail else ""))

    def close(self) -> None:
        """End every run, also those that other threads wait for."""
        self._closed = True
        for process in list(self._running):
            _kill(process)

    def _command(self, threads: int) -> list[str]:
        path = self.executable.path
        if threads > 1:
            threaded = path if self._banner[1] else shutil.which(Path(path).with_name("tform"))
            if threaded:
                return [str(threaded), f"-w{threads}"]
        return [path]

    def _execute(self, command: list[str], folder: str, seconds: float) -> tuple[int, str]:
        environment = {k: v for k, v in os.environ.items() if not k.startswith("FORM")}
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise EngineError(f"FORM cannot be started as {command[0]}: {error.strerror}") from None
        self._running.add(process)
        with process:
            try:
                if self._closed:
                    _kill(process)
                log = process.communicate(timeout=seconds)[0]
            except subprocess.TimeoutExpired:
                raise EngineError(
                    f"FORM gave no answer within {seconds:g} s (the limit 'engine_seconds')"
                ) from None
            finally:
                _kill(process)
                self._running.discard(process)
        return process.returncode, log.decode(errors="replace")


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
