"""Where the time of a run goes, and the progress bar."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

log = logging.getLogger("canonica_cas")


class Progress:
    """Seconds by stage and by sector; with ``bar``, a bar over the sectors on a terminal."""

    def __init__(self, bar: bool = False) -> None:
        self.started = perf_counter()
        self.stages: dict[str, float] = {}
        self.sectors: dict[tuple[int, ...], dict[str, float]] = {}
        self._wants_bar = bar and sys.stderr.isatty()
        self._bar: Any = None

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @contextmanager
    def stage(self, name: str, masters: tuple[int, ...] = ()) -> Iterator[None]:
        start = perf_counter()
        try:
            yield
        finally:
            self.record(name, perf_counter() - start, masters)

    def record(self, name: str, seconds: float, masters: tuple[int, ...] = ()) -> None:
        self.stages[name] = self.stages.get(name, 0.0) + seconds
        if masters:
            stages = self.sectors.setdefault(masters, {})
            stages[name] = stages.get(name, 0.0) + seconds
        log.debug("%s%s: %.3f s", name, f" of masters {list(masters)}" if masters else "", seconds)

    @contextmanager
    def counting(self, label: str, sectors: int) -> Iterator[None]:
        """Show a bar that ``advance`` moves."""
        log.info("%s: %d sectors", label, sectors)
        if self._wants_bar:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # its thread would be copied into forked workers
            self._bar = tqdm(total=sectors, desc=label, unit="sector", leave=False)
        try:
            yield
        finally:
            if self._bar is not None:
                self._bar.close()
                self._bar = None

    def advance(self) -> None:
        if self._bar is not None:
            self._bar.update()
