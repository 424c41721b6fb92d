"""Where the time of a run goes, and the progress bar."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any, TypeVar

T = TypeVar("T")


class _Log:
    """The package's logger. Until someone imports ``logging``, only a warning could be shown."""

    def debug(self, message: str, *values: object) -> None:
        self._pass_on("debug", message, values)

    def info(self, message: str, *values: object) -> None:
        self._pass_on("info", message, values)

    def warning(self, message: str, *values: object) -> None:
        self._pass_on("warning", message, values)

    def _pass_on(self, level: str, message: str, values: tuple[object, ...]) -> None:
        if level == "warning" or "logging" in sys.modules:
            import logging

            getattr(logging.getLogger("canonica_cas"), level)(message, *values, stacklevel=3)


log = _Log()

_shown: list[Any] = []
"""The bar on the terminal, if there is one."""


def counted(steps: Iterable[T], total: int) -> Iterator[T]:
    """The steps, of which the terminal shows how many are done, beside the stage at hand."""
    for done, step in enumerate(steps, 1):
        if _shown and total > 1:
            _shown[0].set_postfix_str(f"part {done} of {total}", refresh=False)
            _shown[0].update(0)
        yield step


def stop_showing() -> None:
    """Leave the terminal to the process from which this one was forked."""
    for bar in _shown:
        bar.disable = True
    _shown.clear()


class Progress:
    """Seconds by stage and by sector; with ``bar``, the stage at hand on a terminal."""

    def __init__(self, bar: bool = False) -> None:
        self.started = perf_counter()
        self.stages: dict[str, float] = {}
        self.sectors: dict[tuple[int, ...], dict[str, float]] = {}
        self._wants_bar = bar and sys.stderr.isatty()

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @contextmanager
    def stage(self, name: str, masters: tuple[int, ...] = ()) -> Iterator[None]:
        start = perf_counter()
        try:
            with self._showing(desc=name, bar_format="{desc} [{elapsed}{postfix}]"):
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
    def counting(self, label: str, total: int, unit: str = "sector") -> Iterator[None]:
        """Show a bar that ``advance`` moves."""
        log.info("%s: %d %ss", label, total, unit)
        with self._showing(total=total, desc=label, unit=unit):
            yield

    @contextmanager
    def _showing(self, **look: Any) -> Iterator[None]:
        if _shown or not self._wants_bar:
            yield
            return
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # its thread would be copied into forked workers
        with tqdm(leave=False, miniters=0, **look) as bar:
            _shown.append(bar)
            try:
                yield
            finally:
                _shown.clear()

    def table(self) -> str:
        """The time by stage, and by sector with the slowest first. Workers' times add up."""
        lines = [f"{'stage':<22}{'seconds':>9}"]
        lines += (f"{name:<22}{seconds:9.3f}" for name, seconds in self.stages.items())
        lines.append(f"{'wall clock':<22}{self.seconds:9.3f}")
        names = [name for name in self.stages if any(name in s for s in self.sectors.values())]
        lines += ["", "".join(f"{name:>21}" for name in names) + "  masters"]
        for masters, stages in sorted(self.sectors.items(), key=lambda s: -sum(s[1].values())):
            cells = "".join(f"{stages.get(name, 0):21.3f}" for name in names)
            lines.append(f"{cells}  {', '.join(map(str, masters))}")
        return "\n".join(lines)

    def advance(self, steps: int = 1) -> None:
        for bar in _shown:
            bar.update(steps)
