"""The work on one sector as a task: stored in a checkpoint, and run wherever there is room."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from math import inf
from time import perf_counter
from typing import NamedTuple, TypeAlias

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

# Rough seconds per task, per entry and per term, for a diagonal block and for a row.
_BLOCK_RATES = 0, 3e-3, 1e-4
_ROW_RATES = 8e-3, 8e-4, 3e-6
_SECONDS_WORTH_A_WORKER = 0.05
_LONG_SECONDS = 2
# A block from this size on shares out its own samples instead.
_LARGE_BLOCK = 8
_MOST = 0.6
_SHORT_TASKS_PER_WORKER = 8
_RUN_PER_TASK = 3


class _Done(NamedTuple):
    outcome: Outcome | SplitLetterError
    seconds: float
    key: str | None


def _solve(method: Method, task: Task, seed: int, worth_seconds: float, workers: Workers) -> _Done:
    """A diagonal block's gauge, or the off-diagonal blocks of ``T`` and of the form in a row.

    If it takes ``worth_seconds``, it comes with the key for its checkpoint.
    """
    start = perf_counter()
    outcome: Outcome | SplitLetterError
    try:
        if isinstance(task, System):
            outcome = method.diagonal(task)
        else:
            outcome = task.gauge(method.fuchsify_offdiagonal(task), seed, workers)
    except (VerdictError, SplitLetterError) as error:
        outcome = error
    seconds = perf_counter() - start
    return _Done(
        outcome, seconds, _key(method, task, workers) if seconds >= worth_seconds else None
    )


def _key(method: Method, task: Task, workers: Workers) -> str:
    data = [m.data() for m in task.matrices] if isinstance(task, System) else task.data(workers)
    return task_key(task.ring, [list(method.settings()), data])


def _keep(checkpoints: Checkpoints, method: Method, task: Task, gauge: Gauge) -> None:
    checkpoints.store(_key(method, task, Workers()), gauge)


@dataclass(frozen=True, eq=False, repr=False)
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
    periods: bool = False
    """Whether the sectors that the method leaves undone are tried with periods."""

    def numbers(self, sector: Sector) -> tuple[int, ...]:
        if not self.numbering:
            return sector.numbers
        return tuple(sorted({self.numbering[i] for i in sector.masters}))

    def diagonals(self, sectors: Sequence[Sector], blocks: Sequence[System]) -> list[Outcome]:
        return list(self._run("diagonal blocks", dict(zip(sectors, blocks, strict=True))))

    def rows(self, couplings: Mapping[Sector, Coupling]) -> Iterator[Outcome]:
        """The outcomes in order, each as soon as it is known. The workers go on meanwhile."""
        return self._run("off-diagonal blocks", couplings)

    def _run(self, stage: str, tasks: Mapping[Sector, Task]) -> Iterator[Outcome]:
        done: dict[Sector, Outcome | SplitLetterError] = {}
        finished = self._finished(stage, tasks)
        with closing(finished):
            for number, sector in enumerate(tasks, 1):
                while sector not in done:
                    done.update([next(finished)])
                    self.progress.advance()
                if number == len(tasks):
                    finished.close()
                yield self._judged(done[sector], sector)

    def _finished(
        self, stage: str, tasks: Mapping[Sector, Task]
    ) -> Generator[tuple[Sector, Outcome | SplitLetterError], None, None]:
        seconds_of: dict[Sector, float] = {}
        for sector, task in tasks.items():
            if (stored := self._stored(task)) is None:
                seconds_of[sector] = _estimate(task)
            else:
                log.info("%s of masters %s: from a checkpoint", stage, list(sector.numbers))
                yield sector, stored
        # Long tasks start first, so that the workers end together. The others keep their order.
        whole = sum(seconds_of.values())
        short = whole / (_SHORT_TASKS_PER_WORKER * self.workers.jobs)
        waiting = sorted(seconds_of, key=lambda s: -max(seconds_of[s], short))
        large = [
            s for s in waiting if _shares_out_its_parts(tasks[s], seconds_of[s] > _MOST * whole)
        ]
        small = [s for s in waiting if s not in large]
        for group in small, large:
            spread = group is small and self._is_worth_spreading([seconds_of[s] for s in group])
            worth = self._worth_seconds()
            # The key of a large task takes long, and the run need not wait for it.
            settings = self.seed, worth if group is small else inf, self.workers
            calls = [(self.method, tasks[s], *settings) for s in group]
            # Neither a proof nor a checkpoint should wait for a long task in this process.
            urgent = bool(self.on_proof) or any(seconds_of[s] > _LONG_SECONDS for s in group)
            done = self.workers.completed(_solve, calls, spread, urgent=urgent)
            for k, (outcome, seconds, key) in done:
                if self.on_proof and isinstance(outcome, ImpossibleError):
                    self.on_proof(outcome.reason.concerning(self.numbers(group[k])))
                self.progress.record(stage, seconds, group[k].numbers)
                if self.checkpoints and seconds >= worth and isinstance(outcome, Gauge):
                    if key:
                        self.checkpoints.store(key, outcome)
                    else:
                        task = tasks[group[k]]
                        self.workers.set_aside(_keep, self.checkpoints, self.method, task, outcome)
                yield group[k], outcome

    def _is_worth_spreading(self, seconds: Sequence[float]) -> bool:
        """Whether enough work is left beside the largest task."""
        beside = sum(seconds) - max(seconds, default=0)
        return self.workers.is_remote or beside >= _SECONDS_WORTH_A_WORKER

    def _stored(self, task: Task) -> Gauge | None:
        if self.checkpoints is None or not self.checkpoints.resumes:
            return None
        return self.checkpoints.load(_key(self.method, task, self.workers), task.ring)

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


def _shares_out_its_parts(task: Task, is_most_of_the_work: bool) -> bool:
    """Such a task runs in this process, which has the workers."""
    if isinstance(task, System):
        return task.size >= _LARGE_BLOCK
    return task.is_large and is_most_of_the_work


def _estimate(task: Task) -> float:
    """The seconds that a task may take."""
    matrices, (fixed, per_entry, per_term) = (
        (task.matrices, _BLOCK_RATES) if isinstance(task, System) else (task.a, _ROW_RATES)
    )
    return fixed + sum(per_entry + per_term * len(v.num) for m in matrices for v in m.values())
