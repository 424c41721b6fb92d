"""What the engines share: private folders, kept scripts, and the end of a process."""

from __future__ import annotations

import hashlib
import os
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir

from canonica_cas.errors import EngineError
from canonica_cas.runtime.files import writing_to
from canonica_cas.runtime.guard import Guard
from canonica_cas.runtime.limits import excess
from canonica_cas.runtime.options import PathLike

END = "end-of-answer"
LOG_CHARACTERS = 1 << 16
"""Only the end of what an engine prints is held, so a flood costs no memory."""
STARTING_SECONDS = 30
"""An engine that is silent from its start is not given the time of a long computation."""

_KEPT = re.compile(r"\w+-[0-9a-f]{10}\.(?:frm|sing)")
_LONGEST_WAIT = 1e6
_PAGE = 4096


def keep_script(folder: PathLike | None, template: str, script: str, suffix: str) -> None:
    """Save a script in ``folder``. Its name comes from its content, so workers agree on it."""
    if folder is not None:
        digest = hashlib.sha256(script.encode()).hexdigest()[:10]
        with writing_to(folder):
            Path(folder).mkdir(parents=True, exist_ok=True)
            Path(folder, f"{Path(template).stem}-{digest}{suffix}").write_text(script, "utf-8")


@contextmanager
def kept_scripts(folder: Path, wanted: bool) -> Iterator[Path | None]:
    """Gives the folder in which a run keeps its scripts, or None if they are not ``wanted``.

    They move to ``folder`` only after a success, so those there belong to the result beside it.
    """
    unfinished = folder.absolute().with_name(f"{folder.name}-unfinished")
    if wanted:
        forget_scripts(unfinished)
    yield unfinished if wanted else None
    forget_scripts(folder)
    with writing_to(folder):
        for path in _scripts_in(unfinished) if wanted else ():
            folder.mkdir(exist_ok=True)
            path.replace(folder / path.name)
    forget_scripts(unfinished)


def _scripts_in(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*") if _KEPT.fullmatch(path.name)]


def forget_scripts(folder: Path) -> None:
    """The folder goes too, if nothing else is in it."""
    with suppress(OSError):
        for path in _scripts_in(folder):
            path.unlink()
        folder.rmdir()


@contextmanager
def temporary_files_of(engine: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EngineError(
            f"{engine}'s temporary files cannot be written: {error.strerror}; TMPDIR moves them"
        ) from None


def private_folder(engine: str) -> Guard:
    """The guard of a new folder under TMPDIR. It is there first, so no kill leaves the folder."""
    guard = Guard(str(Path(gettempdir(), f"canonica-{engine.lower()}-{os.urandom(8).hex()}")))
    try:
        Path(guard.folder).mkdir(mode=0o700)
    except OSError:
        guard.close()
        raise
    return guard


def answer_in(folder: Path) -> str:
    """What an engine has written to the file ``answer``."""
    path = folder / "answer"
    text = path.read_text(errors="replace").rstrip() if path.exists() else ""
    if not text.endswith(END):
        # Neither engine reports a write that fails, so this one finds out if the disk is full.
        with path.open("ab") as file:
            file.write(bytes(_PAGE))
    return text


def silence(engine: str, waited: float, limit: float) -> EngineError:
    """The error for an engine that has not answered in time."""
    if waited < limit:
        return EngineError(f"{engine} gave no answer within {waited} s of its start")
    return EngineError(f"{engine} gave {excess('engine_seconds', limit)}")


def waiting_time(seconds: float) -> float:
    """What the operating system accepts as a timeout."""
    return min(max(seconds, 0), _LONGEST_WAIT)


def kill_group(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def quoted(lines: list[str]) -> str:
    """Lines of an engine's log, fit for the end of a message."""
    printable = ("".join(filter(str.isprintable, line.strip()[:200])) for line in lines)
    text = " | ".join(filter(None, printable))
    return f": {text}" if text else ""
