"""Singular as one long-lived session, and the factorizations that it does."""

from __future__ import annotations

import os
import re
import signal
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from canonica_cas.algebra.polynomial import Polynomial, content, is_number
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.discovery import Executable
from canonica_cas.backends.rendering import render
from canonica_cas.errors import EngineError

_END = "end-of-answer"
_POLYNOMIAL = re.compile(r"[-+*/^0-9a-z]+")


class SingularSession:
    """Runs the scripts in ``templates/singular/``. They extend ``singular/request.j2``."""

    def __init__(self, executable: Executable, seconds: float) -> None:
        import pexpect

        self.executable = executable
        self.seconds = seconds
        self.version = ""
        self._folder = TemporaryDirectory(prefix="canonica-singular-")
        arguments = ["-q", "-t", "--no-rc", "--no-warn", "--no-shell", "--no-stdlib", "--cntrlc=q"]
        try:
            self._child = pexpect.spawn(
                executable.path, arguments, cwd=self._folder.name, echo=False, encoding="latin-1"
            )
        except (OSError, pexpect.ExceptionPexpect) as error:
            self._folder.cleanup()
            raise EngineError(f"Singular cannot be started as {executable.path}: {error}") from None
        self._child.delaybeforesend = self._child.delayafterread = None

    def ask(self, template: str, **values: Any) -> list[str]:
        """The lines that the script writes to ``answer``."""
        import pexpect

        folder = Path(self._folder.name)
        answer = folder / "answer"
        answer.unlink(missing_ok=True)
        # A terminal cuts long lines, so requests and answers go through files.
        (folder / "request.sing").write_text(render(template, **values), encoding="utf-8")
        try:
            self._child.sendline('< "request.sing";')
            self._child.sendline('print("request-" + "done");')
            self._child.expect_exact("request-done", timeout=self.seconds)
        except pexpect.TIMEOUT:
            self.close()
            raise EngineError(
                f"Singular gave no answer within {self.seconds:g} s (the limit 'engine_seconds')"
            ) from None
        except (pexpect.EOF, OSError):
            raise EngineError(f"Singular ended unasked{self._tail()}") from None
        lines = answer.read_text(errors="replace").splitlines() if answer.exists() else []
        # Singular goes on after an error, but it abandons the procedure that writes the last line.
        if len(lines) < 2 or lines[-1] != _END or not lines[0].isdecimal():
            raise EngineError(f"Singular gave no complete answer{self._tail()}")
        self.version = ".".join(lines[0][:3])
        return lines[1:-1]

    def close(self) -> None:
        if not self._child.closed:
            if self._child.isalive() and self._child.pid:
                with suppress(ProcessLookupError):
                    os.killpg(self._child.pid, signal.SIGKILL)
                self._child.wait()
            self._child.ptyproc.delayafterclose = 0  # type: ignore[attr-defined]
            self._child.close()
        self._folder.cleanup()

    def _tail(self) -> str:
        lines = [line.strip()[:200] for line in (self._child.before or "").splitlines()]
        tail = " | ".join([line for line in lines if line][:4])
        return f": {tail}" if tail else ""


def polynomial_from(ring: Ring, text: str) -> Polynomial:
    """A polynomial that Singular wrote in the ring's own symbols."""
    if _POLYNOMIAL.fullmatch(text):
        with suppress(ValueError):
            return ring.load(text)
    raise EngineError(f"Singular's answer is no polynomial: {text[:80]!r}")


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
            factors = [polynomial_from(ring, text) for text in line.split(",")]
            found.append([f for f in factors if not is_number(f)])
            _check_product(poly, found[-1])
        return found

    def splitting_discriminant(self, ring: Ring, polynomial: Polynomial) -> int:
        """The discriminant of the field of an absolute factor."""
        lines = self.session.ask(
            "singular/absolute_factors.j2", ring=ring, polynomial=polynomial / content(polynomial)
        )
        if len(lines) != 1:
            raise EngineError(f"Singular's absolute factorization cannot be read: {lines[:3]}")
        minimal = polynomial_from(Ring.of(["a"]), lines[0])
        minimal /= content(minimal)
        return abs(
            int(minimal.discriminant(0).leading_coefficient() * minimal.leading_coefficient())
        )


def _check_product(poly: Polynomial, factors: Sequence[Polynomial]) -> None:
    for factor in factors:
        if poly % factor:
            break
        while not poly % factor:
            poly /= factor
    if not is_number(poly):
        raise EngineError("Singular's factors do not multiply back to their polynomial")
