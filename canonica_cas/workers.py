"""The one seam for parallel work: a ``concurrent.futures.Executor``, local or on a cluster."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from types import TracebackType
from typing import Any, TypeVar

from canonica_cas.errors import EngineError, InputError

T = TypeVar("T")

_CONNECT_SECONDS = 15


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Workers:
    """A context manager that starts its processes only when a task is worth sending to one."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        self.jobs = jobs
        self._scheduler = scheduler
        self._executor: Executor | None = None
        self._closing = ExitStack()

    @property
    def is_remote(self) -> bool:
        """Whether the user has asked for a cluster, which then gets every task."""
        return self._scheduler is not None

    def __reduce__(self) -> tuple[Any, ...]:
        """A task that is already on a worker does its own parts in turn."""
        return Workers, ()

    def __enter__(self) -> Workers:
        if self._scheduler is not None:
            self._executor = self._cluster(self._scheduler)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._closing.close()

    def completed(
        self,
        function: Callable[..., T],
        calls: Sequence[Sequence[Any]],
        worthwhile: bool = True,
        external: bool = False,
    ) -> Iterator[tuple[int, T]]:
        """``(k, function(*calls[k]))``, in the order in which they finish.

        Calls that are not ``worthwhile`` run here. ``external`` ones mostly wait for another
        program, so on this machine threads will do.
        """
        if not worthwhile or len(calls) < 2 or (self.jobs < 2 and not self.is_remote):
            yield from ((k, function(*call)) for k, call in enumerate(calls))
            return
        executor = self._threads() if external and not self.is_remote else self._processes()
        futures = {executor.submit(function, *call): k for k, call in enumerate(calls)}
        try:
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenExecutor:
            raise EngineError("a worker process died; was the machine out of memory?") from None
        finally:
            for future in futures:
                future.cancel()

    def map(
        self,
        function: Callable[..., T],
        calls: Sequence[Sequence[Any]],
        worthwhile: bool = True,
        external: bool = False,
    ) -> list[T]:
        """The values of ``completed``, in the order of the calls."""
        found = dict(self.completed(function, calls, worthwhile, external))
        return [found[k] for k in range(len(calls))]

    def _threads(self) -> Executor:
        pool = ThreadPoolExecutor(self.jobs)
        self._closing.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _processes(self) -> Executor:
        if self._executor is None:
            import multiprocessing
            from concurrent.futures import ProcessPoolExecutor

            # A forked worker starts at once, and the caller's script needs no main guard.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            pool = ProcessPoolExecutor(self.jobs, context, _follow, (os.getpid(),))

            def stop() -> None:
                for process in list(pool._processes.values()):  # no public way before Python 3.14
                    process.kill()
                pool.shutdown(cancel_futures=True)

            self._closing.callback(stop)
            self._executor = pool
        return self._executor

    def _cluster(self, address: str) -> Executor:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install the extra [cluster]") from None
        try:
            client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise EngineError(f"no Dask scheduler answers at {address}: {error}") from None
        self._closing.callback(client.close)
        self.jobs = max(self.jobs, sum(client.nthreads().values()))
        executor: Executor = client.get_executor(pure=False)
        return executor


def _follow(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it has gone, however it went."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
