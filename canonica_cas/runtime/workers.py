"""Parallel work, in local processes or on a cluster."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from canonica_cas.errors import EngineError
from canonica_cas.runtime.forks import WORKER_DIED, Batch, start_worker
from canonica_cas.runtime.guard import Guard, uninterrupted
from canonica_cas.runtime.progress import counted

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from canonica_cas.runtime.cluster import Cluster

T = TypeVar("T")

# A forked worker starts at once, and the caller's script needs no main guard.
_FORKS = sys.platform == "linux"


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Workers:
    """A context manager that starts its processes only when a task is worth sending to one."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        self.jobs = jobs
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._spawned: Executor | None = None
        self._closing = ExitStack()
        self._dismissed = ExitStack()
        self._aside: Batch[object] | None = None

    @property
    def is_remote(self) -> bool:
        """Whether the user has asked for a cluster, which then gets every task."""
        return self._scheduler is not None

    @property
    def are_several(self) -> bool:
        return self.jobs > 1 or self.is_remote

    @property
    def inherit_calls(self) -> bool:
        """Whether the workers are forked, so that large arguments cost nothing to send."""
        return _FORKS and not self.is_remote

    def __reduce__(self) -> tuple[Any, ...]:
        """A task that is already on a worker does its own parts in turn."""
        return Workers, ()

    def __enter__(self) -> Workers:
        if self._scheduler is not None:
            from canonica_cas.runtime.cluster import Cluster

            self._cluster = self._closing.enter_context(Cluster(self._scheduler))
            self.jobs = max(self.jobs, self._cluster.threads())
        return self

    def __exit__(self, *error: object) -> None:
        with self._dismissed:
            self._closing.close()

    def completed(
        self,
        function: Callable[..., T],
        calls: Sequence[Sequence[Any]],
        worthwhile: bool = True,
        meanwhile: Callable[[], object] | None = None,
        urgent: bool = False,
    ) -> Iterator[tuple[int, T]]:
        """``(k, function(*calls[k]))``, in the order in which they finish.

        Calls that are not ``worthwhile`` run here. ``meanwhile`` is work that this process may do
        ahead of time: it is called only if local workers have taken the calls. Afterwards this
        process takes calls too, unless their values are ``urgent`` and must not wait for it.
        """
        if not worthwhile or len(calls) + bool(meanwhile) < 2 or not self.are_several:
            yield from counted(enumerate(function(*call) for call in calls), len(calls))
            return
        if self._cluster is not None:
            yield from counted(self._cluster.completed(function, calls), len(calls))
            return
        self._dismissed.close()
        with self._closing.enter_context(ExitStack()) as batch:
            jobs = self.jobs
            # No core is left for the parts of a call, here or in a forked worker.
            batch.callback(setattr, self, "jobs", jobs)
            self.jobs = 1
            forked = None
            if _FORKS:
                count = min(jobs, len(calls) + bool(meanwhile)) - (not urgent)
                forked = batch.enter_context(Batch(function, calls, count))
                values = forked.completed(takes_part=not urgent)
            else:
                self._spawned = self._spawned or self._closing.enter_context(_spawned(jobs))
                values = _submitted(self._spawned, function, calls, batch)
            if meanwhile is not None:
                meanwhile()
            for done, value in enumerate(counted(values, len(calls)), 1):
                if forked and done == len(calls):
                    forked.dismiss(self._dismissed)
                yield value

    def map(
        self, function: Callable[..., T], calls: Sequence[Sequence[Any]], worthwhile: bool = True
    ) -> list[T]:
        """The values of ``completed``, in the order of the calls."""
        found = dict(self.completed(function, calls, worthwhile))
        return [found[k] for k in range(len(calls))]

    def set_aside(self, function: Callable[..., object], *arguments: Any) -> None:
        """Leave a call whose value is not needed to a forked worker, or else make it now."""
        self.finish()
        if self.inherit_calls and self.jobs > 1:
            self._aside = self._closing.enter_context(Batch(function, [arguments], 1))
        else:
            function(*arguments)

    def finish(self) -> None:
        """Wait for the call that was set aside. Leaving the context would cut it off."""
        batch, self._aside = self._aside, None
        if batch is not None:
            next(batch.completed(takes_part=False))
            batch.dismiss(self._dismissed)


def _submitted(
    pool: Executor, function: Callable[..., T], calls: Sequence[Sequence[Any]], batch: ExitStack
) -> Iterator[tuple[int, T]]:
    """The calls start at once. Those that still wait at the end of the ``batch`` are cancelled."""
    from concurrent.futures import BrokenExecutor, as_completed

    numbers = {pool.submit(function, *call): k for k, call in enumerate(calls)}
    batch.callback(lambda: [future.cancel() for future in numbers])

    def values() -> Iterator[tuple[int, T]]:
        try:
            yield from ((numbers[future], future.result()) for future in as_completed(numbers))
        except BrokenExecutor:
            raise EngineError(WORKER_DIED) from None

    return values()


@contextmanager
def _spawned(count: int) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    with Guard() as guard:
        pool = ProcessPoolExecutor(count, get_context("spawn"), start_worker)
        try:
            pool._launch_processes()  # type: ignore[attr-defined]
            for pid in pool._processes:
                guard.watch(pid)
            yield pool
        finally:
            with uninterrupted():
                for process in list(pool._processes.values()):  # no public way before Python 3.14
                    process.kill()
            pool.shutdown(cancel_futures=True)
