"""FORM as a process: one per script, in a private folder, with a deadline."""

from __future__ import annotations

import os
import re
import selectors
import subprocess
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from time import monotonic
from typing import Any

from canonica_cas.backends import scripts
from canonica_cas.backends.discovery import FORM, Executable
from canonica_cas.backends.rendering import render
from canonica_cas.errors import EngineError
from canonica_cas.runtime.guard import Guard, ending, uninterrupted
from canonica_cas.runtime.options import PathLike

_BANNER = re.compile(r"T?FORM (\d+(?:\.\d+)+)")
_OVERFLOW = re.compile(
    r"MaxTer|[Ww]ork[Ss]pace|too (?:long|large|big|complex|small)|[Oo]verflow|n.t fit"
)
# It tells the guard its own group, since a worker may be killed just as it starts FORM.
_ANNOUNCED = ["/bin/sh", "-c", 'echo "-$$" >&0 && exec "$@" </dev/null', "sh"]
_NO_MEMORY = "No memory while allocating"
# The launcher of form-bin names TMPDIR for both kinds of temporary files; the last word counts.
_ARGUMENTS = ["-q", "-t", ".", "-ts", ".", "script.frm"]
_FEWEST_WORDS = 20_000
_GROWTH = 4
_RETRIES = 3
_WORKSPACE_TERMS = 64


@dataclass(eq=False, repr=False)
class FormProcess:
    """Runs the scripts in ``templates/form/``. They extend ``form/script.j2``."""

    executable: Executable
    seconds: float
    keep: PathLike | None = None
    _lean: bool = False

    @cached_property
    def version(self) -> str:
        status, log, _ = self._execute(["-v"], min(self.seconds, scripts.STARTING_SECONDS))
        if (banner := _BANNER.search(log)) is None:
            raise EngineError(
                f"{self.executable.path} does not introduce itself as FORM; "
                f"it {ending(status)}{scripts.quoted(log.splitlines()[:2])}"
            )
        FORM.require_recent(self.executable, banner[1])
        return banner[1]

    def run(self, template: str, term_words: int = 0, **values: Any) -> str:
        """What the script writes to ``answer``, with FORM's line breaks still in it.

        ``term_words`` estimates the largest term, and so does the script's longest number. After
        an overflow the run is repeated larger.
        If FORM is refused its memory, this run and the later ones take small buffers.
        """
        _ = self.version  # a FORM that is too old is refused before it gets a script
        words = first = max(term_words, _FEWEST_WORDS)
        while True:
            lean, workspace = self._lean, _WORKSPACE_TERMS * words
            script = render(template, term_words=words, workspace=workspace, lean=lean, **values)
            # A word holds nine digits, and a term has room for a denominator as long as its
            # numerator. So with a word for each digit, the product of four such numbers fits.
            if (digits := _longest_number(script)) > words:
                words = first = digits
                continue
            scripts.keep_script(self.keep, template, script, ".frm")
            status, log, answer = self._execute(_ARGUMENTS, self.seconds, script)
            if status == 0 and answer.endswith(scripts.END):
                return answer.removesuffix(scripts.END)
            tail = scripts.quoted(log.strip().splitlines()[-4:])
            if _NO_MEMORY in log:
                if lean:
                    raise EngineError(f"FORM ran out of memory, even with small buffers{tail}")
                self._lean = True
            elif not _OVERFLOW.search(log):
                raise EngineError(f"FORM {ending(status)} before its answer was whole{tail}")
            elif words < first * _GROWTH**_RETRIES:
                words *= _GROWTH
            else:
                raise EngineError(f"FORM ran out of workspace, even with MaxTermSize {words}{tail}")

    def _execute(
        self, arguments: list[str], seconds: float, script: str | None = None
    ) -> tuple[int, str, str]:
        """The exit status, the end of the log, and the file ``answer`` if there is a script."""
        with scripts.temporary_files_of("FORM"), ExitStack() as cleanup:
            # Interrupted in here, nobody would know of the folder or the process.
            with uninterrupted():
                guard = cleanup.enter_context(scripts.private_folder("FORM"))
                if script is not None:
                    Path(guard.folder, "script.frm").write_text(script, encoding="utf-8")
                process = cleanup.enter_context(_start([self.executable.path, *arguments], guard))
                cleanup.callback(_kill, process)
            if (log := _log_of(process, seconds)) is None:
                raise scripts.silence("FORM", seconds, self.seconds)
            answer = "" if script is None else scripts.answer_in(Path(guard.folder))
        return process.returncode, log.decode(errors="replace"), answer


def _longest_number(script: str) -> int:
    """The digits of the longest number, or 0 if it is far from filling the smallest term size."""
    half = _FEWEST_WORDS // 2
    if not any(script[k : k + half].isdecimal() for k in range(0, len(script), half)):
        return 0
    return max(map(len, re.findall("[0-9]+", script)))


def _start(command: list[str], guard: Guard) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            [*_ANNOUNCED, *command],
            cwd=guard.folder,
            env={k: v for k, v in os.environ.items() if not k.startswith("FORM")},
            stdin=guard.lifeline,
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
