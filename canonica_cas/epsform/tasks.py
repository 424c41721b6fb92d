"""The work on one sector as a task: stored in a checkpoint, and run wherever there is room."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

from canonica_cas.algebra.ring import Factor
from canonica_cas.epsform.checkpoints import Checkpoints, task_key
from canonica_cas.epsform.fields import unsplit
from canonica_cas.epsform.method import Coupling, Method
from canonica_cas.equations.dlog_form import SplitLetterError
from canonica_cas.equations.sectors import Sector
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import ImpossibleError, Reason, VerdictError
from canonica_cas.runtime.progress import Progress, log
from canonica_cas.runtime.workers import Workers

Outcome: TypeAlias = Gauge | VerdictError
Task: TypeAlias = System | Coupling

# Rough seconds per entry and per term, for a diagonal block and for a row.
_BLOCK_RATES = 3e-3, 1e-4
_ROW_RATES = 8e-4, 3e-6
_SECONDS_WORTH_A_WORKER = 0.1
# A block from this size on shares out its own samples instead.
_LARGE_BLOCK = 8
_RUN_PER_TASK = 20


class _Done(NamedTuple):
    outcome: Outcome | SplitLetterError
    seconds: float
    key: str | None


def _solve(method: Method, task: Task, seed: int, worth_seconds: float) -> _Done:
    """A diagonal block's gauge, or the off-diagonal blocks of ``T`` and of the form in a row.

    If it takes ``worth_seconds``, it comes with the key for its checkpoint.
    """
    start = perf_counter()
    outcome: Outcome | SplitLetterError
    try:
        if isinstance(task, System):
            outcome = method.diagonal(task)
        else:
            d = method.fuchsify_offdiagonal(task)
            outcome = Gauge(task.top.transformation @ d, task.dlog_form(d, seed))
    except (VerdictError, SplitLetterError) as error:
        outcome = error
    seconds = perf_counter() - start
    return _Done(outcome, seconds, _key(method, task) if seconds >= worth_seconds else None)


def _key(method: Method, task: Task) -> str:
    data: Any = [m.data() for m in task.matrices] if isinstance(task, System) else task.data()
    return task_key(task.ring, [list(method.settings()), data])


@dataclass(frozen=True)
class Solver:
    """Runs a method on the sectors.

    A letter that splits ends the whole run with SplitLetterError, to be repeated over a larger
    field, unless it is among the ``unsplittable``.
    """

    method: Method
    seed: int
    progress: Progress
    workers: Workers = field(default_factory=Workers)
    checkpoints: Checkpoints | None = None
    unsplittable: frozenset[Factor] = frozenset()
    on_proof: Callable[[Reason], None] | None = None
    """Told of each obstacle as soon as it is proved."""
    numbering: tuple[int, ...] = ()
    """The user's number for each master, if those differ."""

    def numbers(self, sector: Sector) -> tuple[int, ...]:
        if not self.numbering:
            return sector.numbers
        return tuple(sorted({self.numbering[i] for i in sector.masters}))

    def diagonals(self, sectors: Sequence[Sector], blocks: Sequence[System]) -> list[Outcome]:
        return self._run("diagonal blocks", dict(zip(sectors, blocks, strict=True)))

    def rows(self, couplings: Mapping[Sector, Coupling]) -> list[Outcome]:
        return self._run("off-diagonal blocks", couplings)

    def _run(self, stage: str, tasks: Mapping[Sector, Task]) -> list[Outcome]:
        done: dict[Sector, Outcome | SplitLetterError] = {}
        for sector, task in tasks.items():
            if (stored := self._stored(task)) is not None:
                log.info("%s of masters %s: from a checkpoint", stage, list(sector.numbers))
                done[sector] = stored
                self.progress.advance()
        waiting = sorted((s for s in tasks if s not in done), key=lambda s: -_estimate(tasks[s]))
        large = [
            s for s in waiting if isinstance(tasks[s], System) and len(s.masters) >= _LARGE_BLOCK
        ]
        small = [s for s in waiting if s not in large]
        for group in small, large:
            spread = group is small and self._is_worth_spreading(tasks[s] for s in group)
            calls = [(self.method, tasks[s], self.seed, self._worth_seconds()) for s in group]
            for k, (outcome, seconds, key) in self.workers.completed(_solve, calls, spread):
                done[group[k]] = outcome
                if self.on_proof and isinstance(outcome, ImpossibleError):
                    self.on_proof(outcome.reason.concerning(self.numbers(group[k])))
                self.progress.record(stage, seconds, group[k].numbers)
                self.progress.advance()
                if self.checkpoints and key and isinstance(outcome, Gauge):
                    self.checkpoints.store(key, outcome)
        return [self._judged(done[sector], sector) for sector in tasks]

    def _is_worth_spreading(self, tasks: Iterable[Task]) -> bool:
        """Whether enough work is left beside the largest task."""
        beside = sum(map(_estimate, list(tasks)[1:]))
        return self.workers.is_remote or beside >= _SECONDS_WORTH_A_WORKER

    def _stored(self, task: Task) -> Gauge | None:
        if self.checkpoints is None or not self.checkpoints.resumes:
            return None
        return self.checkpoints.load(_key(self.method, task), task.ring)

    def _worth_seconds(self) -> float:
        """In a long run many quick sectors add up, so then every one is kept."""
        least = self.checkpoints.worth_seconds if self.checkpoints else inf
        return 0 if self.progress.seconds >= _RUN_PER_TASK * least else least

    def _judged(self, outcome: Outcome | SplitLetterError, sector: Sector) -> Outcome:
        while isinstance(outcome, SplitLetterError):
            if outcome.letter not in self.unsplittable:
                raise outcome
            outcome = outcome.otherwise or unsplit(outcome.letter)
        if isinstance(outcome, VerdictError):
            return type(outcome)(outcome.reason.concerning(self.numbers(sector)))
        return outcome


def _estimate(task: Task) -> float:
    """The seconds that a task may take."""
    matrices, (per_entry, per_term) = (
        (task.matrices, _BLOCK_RATES) if isinstance(task, System) else (task.a, _ROW_RATES)
    )
    return sum(per_entry + per_term * len(v.num) for matrix in matrices for v in matrix.values())
