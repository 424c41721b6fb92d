"""Finished sectors on disk, keyed by their input.

docs/development/compatibility.md describes the format.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Any

from canonica_cas.algebra.ring import Ring
from canonica_cas.equations.one_forms import Dlog
from canonica_cas.equations.system import Gauge
from canonica_cas.runtime.options import PathLike
from canonica_cas.runtime.progress import log

FORMAT = 1
FORMAT_WITH_ROOTS = 2
"""For a form with other one-forms than the ``dlog`` of polynomials."""
_OURS = re.compile(r"[0-9a-f]{64}\.json(\.\d+\.part)?")


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, separators=(",", ":")).encode()).hexdigest()


def task_key(ring: Ring, task: Any) -> str:
    """A name for a task, given as plain data. The names of the symbols do not matter."""
    return _digest([ring.symbols, ring.field.radicands, task])


class Checkpoints:
    """A folder with one file per task. Tasks quicker than ``worth_seconds`` are not kept."""

    def __init__(self, folder: PathLike, worth_seconds: float = 0.0) -> None:
        self.folder = Path(folder)
        self.worth_seconds = worth_seconds
        self.resumes = self.folder.is_dir()

    def load(self, key: str, ring: Ring) -> Gauge | None:
        """None if there is none, or if it is damaged or belongs to another task."""
        path = self.folder / f"{key}.json"
        try:
            stored = json.loads(path.read_bytes())
            is_known = stored["format"] in (FORMAT, FORMAT_WITH_ROOTS)
            if is_known and stored["checksum"] == _digest([key, stored["gauge"]]):
                return Gauge.from_data(ring, stored["gauge"])
        except FileNotFoundError:
            return None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            pass
        log.warning("%s is damaged or foreign, so its sector is computed again", path)
        return None

    def store(self, key: str, gauge: Gauge) -> None:
        """A checkpoint that cannot be written is no reason to end the run."""
        if self.worth_seconds == inf:
            return
        data = gauge.data()
        version = FORMAT if gauge.form.only(Dlog) == gauge.form else FORMAT_WITH_ROOTS
        record = {"format": version, "checksum": _digest([key, data]), "gauge": data}
        part = self.folder / f"{key}.json.{os.getpid()}.part"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            part.write_text(json.dumps(record), encoding="utf-8")
            part.replace(self.folder / f"{key}.json")
        except OSError as error:
            log.warning("%s: no checkpoint can be written: %s", self.folder, error.strerror)
            self.worth_seconds = inf
            with suppress(OSError):
                part.unlink()

    def remove(self) -> None:
        """Remove the checkpoints, and the folder if nothing else is in it."""
        with suppress(OSError):
            for path in self.folder.iterdir():
                if _OURS.fullmatch(path.name):
                    path.unlink()
            self.folder.rmdir()
