"""Singular as one long-lived session, and the factorizations that it does."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import threading
import tty
from collections.abc import Sequence
from pathlib import Path
from time import monotonic
from typing import Any

from canonica_cas.algebra.polynomial import Polynomial, content, is_number
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends import scripts
from canonica_cas.backends.answers import polynomial_from, unreadable
from canonica_cas.backends.discovery import SINGULAR, Executable
from canonica_cas.backends.flint import Flint
from canonica_cas.backends.rendering import render
from canonica_cas.errors import EngineError
from canonica_cas.runtime.guard import ending
from canonica_cas.runtime.options import PathLike

_DONE = "request-done"
# Not --no-shell: before 4.3 it forbids the file that takes the answer.
_ARGUMENTS = ["-q", "-t", "--no-rc", "--no-warn", "--no-stdlib", "--cntrlc=q"]


class SingularSession:
    """Runs the scripts in ``templates/singular/``. They extend ``singular/request.j2``."""

    def __init__(
        self, executable: Executable, seconds: float, keep: PathLike | None = None
    ) -> None:
        from pexpect.fdpexpect import fdspawn

        self.executable = executable
        self.seconds = seconds
        self.keep = keep
        self.version = ""
        self._owner = os.getpid()
        self._in_worker: SingularSession | None = None
        self._lock = threading.Lock()
        with scripts.temporary_files_of("Singular"):
            self._guard = scripts.private_folder("Singular")
        try:
            self._process, terminal = _on_a_terminal(
                [executable.path, *_ARGUMENTS], self._guard.folder
            )
        except OSError as error:
            self._guard.close()
            raise EngineError(f"Singular cannot be started as {executable.path}: {error}") from None
        self._guard.watch(-self._process.pid)
        # select fails from 1024 open files on, but macOS cannot poll a terminal.
        self._child = fdspawn(terminal, encoding="latin-1", use_poll=sys.platform != "darwin")

    def ask(self, template: str, **values: Any) -> list[str]:
        """The lines that the script writes to ``answer``."""
        if os.getpid() != self._owner:  # a forked worker must not talk to its parent's Singular
            self._in_worker = self._in_worker or SingularSession(
                self.executable, self.seconds, self.keep
            )
            return self._in_worker.ask(template, **values)
        script = render(template, **values)
        scripts.keep_script(self.keep, template, script + "quit;\n", ".sing")
        folder = Path(self._guard.folder)
        with self._lock, scripts.temporary_files_of("Singular"):
            if self._child.closed:
                raise EngineError("Singular's session has ended")
            if not self.version:
                self._request("", min(self.seconds, scripts.STARTING_SECONDS))
            (folder / "answer").unlink(missing_ok=True)
            # A terminal cuts long lines, so requests and answers go through files.
            (folder / "request.sing").write_text(script, encoding="utf-8")
            log = self._request('< "request.sing";', self.seconds)
            lines = scripts.answer_in(folder).splitlines()
        if lines and re.fullmatch("[0-9]{4,5}", lines[0]):
            self.version = ".".join(lines[0][:3])
            SINGULAR.require_recent(self.executable, self.version)
            # After an error Singular goes on, but abandons the procedure that writes the last line.
            if lines[-1] == scripts.END:
                return lines[1:-1]
        raise EngineError(f"Singular gave no complete answer{_head(log)}")

    def _request(self, line: str, seconds: float) -> str:
        """What Singular prints while it runs a line."""
        import pexpect

        child, log, end = self._child, "", monotonic() + seconds
        try:
            child.sendline(line)
            child.sendline('print("request-" + "done");')
            while _DONE not in log and (left := scripts.waiting_time(end - monotonic())):
                chunk = child.read_nonblocking(scripts.LOG_CHARACTERS, left)
                log = log[-scripts.LOG_CHARACTERS :] + chunk
        except pexpect.TIMEOUT:
            pass
        except (pexpect.EOF, OSError):
            self.close()
            status = self._process.returncode
            raise EngineError(
                f"Singular {ending(status)} before its answer was whole{_head(log)}"
            ) from None
        if _DONE not in log:
            self.close()
            raise scripts.silence("Singular", seconds, self.seconds)
        return log.partition(_DONE)[0]

    def close(self) -> None:
        if not self._child.closed:
            if self._process.poll() is None:
                scripts.kill_group(self._process.pid)
                self._process.wait()
            self._child.close()
        self._guard.close()


def _on_a_terminal(command: list[str], folder: str) -> tuple[subprocess.Popen[bytes], int]:
    """A process, and our end of its terminal. ``pexpect.spawn`` would copy this whole process."""
    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)  # or else the terminal echoes every request
        streams: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        return subprocess.Popen(command, cwd=folder, start_new_session=True, **streams), ours
    except BaseException:
        os.close(ours)
        raise
    finally:
        os.close(theirs)


def _head(log: str) -> str:
    return scripts.quoted([line for line in log.splitlines() if line.strip()][:4])


class SingularFactorizer:
    def __init__(self, session: SingularSession) -> None:
        self.session = session

    def factorize(self, ring: Ring, polynomials: Sequence[Polynomial]) -> list[list[Polynomial]]:
        integral = [poly / content(poly) for poly in polynomials]
        lines = self.session.ask("singular/factorize.j2", ring=ring, polynomials=integral)
        if len(lines) != len(polynomials):
            raise EngineError(f"Singular factorized {len(lines)} of {len(polynomials)} polynomials")
        found = []
        for poly, line in zip(integral, lines, strict=True):
            factors = [polynomial_from("Singular", ring, text) for text in line.split(",")]
            found.append([f for f in factors if not is_number(f)])
            _check_product(poly, found[-1])
        return found

    def splitting_discriminant(self, ring: Ring, polynomial: Polynomial) -> int:
        """The discriminant of the field of an absolute factor."""
        if sum(map(bool, polynomial.degrees())) == 1:  # it is its own minimal polynomial
            return Flint().splitting_discriminant(ring, polynomial)
        lines = self.session.ask(
            "singular/absolute_factors.j2", ring=ring, polynomial=polynomial / content(polynomial)
        )
        minimal = polynomial_from("Singular", Ring.of(["a"]), " ".join(lines))
        if is_number(minimal):
            raise unreadable("Singular", lines[0])
        minimal /= content(minimal)
        discriminant = minimal.discriminant(0).leading_coefficient()
        return abs(int(discriminant * minimal.leading_coefficient()))


def _check_product(poly: Polynomial, factors: Sequence[Polynomial]) -> None:
    for factor in factors:
        if poly % factor:
            break
        while not poly % factor:
            poly /= factor
    if not is_number(poly):
        raise EngineError("Singular's factors do not multiply back to their polynomial")
