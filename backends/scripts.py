"""What the engines share: private folders, kept scripts, and the end of a process."""

from __future__ import annotations

import hashlib
import os
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from canonica_cas.errors import EngineError, InputError
from canonica_cas.options import PathLike

END = "end-of-answer"
LOG_CHARACTERS = 1 << 16
"""Only the end of what an engine prints is held, so a flood costs no memory."""

_KEPT = re.compile(r"\w+-[0-9a-f]{10}\.(?:frm|sing)")
_LONGEST_WAIT = 1e6


def keep_script(folder: PathLike | None, template: str, script: str, suffix: str) -> None:
    """Its name comes from its content, so that workers need not agree on one."""
    if folder is not None:
        digest = hashlib.sha256(script.encode()).hexdigest()[:10]
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            Path(folder, f"{Path(template).stem}-{digest}{suffix}").write_text(script, "utf-8")
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def forget_scripts(folder: Path) -> None:
    """Remove those that an earlier run kept."""
    with suppress(OSError):
        for path in folder.iterdir():
            if _KEPT.fullmatch(path.name):
                path.unlink()


@contextmanager
def temporary_files_of(engine: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EngineError(
            f"{engine}'s temporary files cannot be written: {error.strerror}; TMPDIR moves them"
        ) from None


def waiting_time(seconds: float) -> float:
    """What the operating system accepts as a timeout."""
    return min(max(seconds, 0), _LONGEST_WAIT)


def kill_group(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def ending(status: int) -> str:
    if status >= 0:
        return f"ended with status {status}"
    hint = ", perhaps for lack of memory," if -status == signal.SIGKILL else ""
    return f"was killed by signal {-status}{hint}"


def quoted(lines: list[str]) -> str:
    """Lines of an engine's log, fit for the end of a message."""
    printable = ("".join(filter(str.isprintable, line.strip()[:200])) for line in lines)
    text = " | ".join(filter(None, printable))
    return f": {text}" if text else ""
