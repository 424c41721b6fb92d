"""The work on one sector as a task: stored in a checkpoint, and run wherever there is room."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any, TypeAlias

from canonica_cas.errors import VerdictError
from canonica_cas.progress import Progress
from canonica_cas.reduction.method import Coupling, Method
from canonica_cas.reduction.sectors import Sector
from canonica_cas.system import Gauge, System

Outcome: TypeAlias = Gauge | VerdictError


def transform_row(method: Method, coupling: Coupling, seed: int) -> Gauge:
    """The off-diagonal blocks of ``T`` and of the dlog form in a sector's row."""
    shift = method.shift(coupling)
    return Gauge(coupling.top.transformation @ shift, coupling.shifted(shift, seed))


def _attempt(function: Callable[..., Gauge], *arguments: Any) -> tuple[Outcome, float]:
    start = perf_counter()
    try:
        return function(*arguments), perf_counter() - start
    except VerdictError as verdict:
        return verdict, perf_counter() - start


@dataclass(frozen=True)
class Solver:
    """Runs a method on the sectors."""

    method: Method
    seed: int
    progress: Progress

    def diagonals(self, sectors: Sequence[Sector], blocks: Sequence[System]) -> list[Outcome]:
        calls = [(self.method.diagonal, block) for block in blocks]
        return self._run("diagonal blocks", sectors, calls)

    def rows(self, couplings: Mapping[Sector, Coupling]) -> list[Outcome]:
        calls = [(transform_row, self.method, c, self.seed) for c in couplings.values()]
        return self._run("off-diagonal blocks", list(couplings), calls)

    def _run(
        self, stage: str, sectors: Sequence[Sector], calls: Sequence[tuple[Any, ...]]
    ) -> list[Outcome]:
        outcomes = []
        for sector, call in zip(sectors, calls, strict=True):
            outcome, seconds = _attempt(*call)
            if isinstance(outcome, VerdictError):
                outcome = type(outcome)(outcome.reason.concerning(sector.numbers))
            self.progress.record(stage, seconds, sector.numbers)
            self.progress.advance()
            outcomes.append(outcome)
        return outcomes
