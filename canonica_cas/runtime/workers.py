"""Parallel work, in local processes or on a cluster."""

from __future__ import annotations

import gc
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from io import BytesIO
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.errors import EngineError
from canonica_cas.runtime.guard import ENDINGS, Guard, uninterrupted
from canonica_cas.runtime.progress import counted, stop_showing

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from canonica_cas.runtime.cluster import Cluster

T = TypeVar("T")

# A forked worker starts at once, and the caller's script needs no main guard.
_FORKS = sys.platform == "linux"
# What the first process does beside the workers cannot be shared out, so it should not wait.
_NICENESS = 3
_inherited: list[Matrix] = []


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Parcel(Generic[T]):
    """A value on its way from one worker to another. The process between them does not parse it."""

    def __init__(self, content: T | bytes) -> None:
        self._content = content

    def __reduce__(self) -> tuple[Any, ...]:
        content = self._content
        return Parcel, (content if isinstance(content, bytes) else pickle.dumps(content),)

    def opened(self) -> T:
        return pickle.loads(self._content) if isinstance(self._content, bytes) else self._content


class Workers:
    """A context manager that starts its processes only when a task is worth sending to one."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        self.jobs = jobs
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._spawned: Executor | None = None
        self._closing = ExitStack()

    @property
    def is_remote(self) -> bool:
        """Whether the user has asked for a cluster, which then gets every task."""
        return self._scheduler is not None

    @property
    def are_several(self) -> bool:
        return self.jobs > 1 or self.is_remote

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
        self._closing.close()

    def completed(
        self,
        function: Callable[..., T],
        calls: Sequence[Sequence[Any]],
        worthwhile: bool = True,
        meanwhile: Callable[[], object] | None = None,
    ) -> Iterator[tuple[int, T]]:
        """``(k, function(*calls[k]))``, in the order in which they finish.

        Calls that are not ``worthwhile`` run here. ``meanwhile`` is work that this process may do
        ahead of time: it is called only if local workers have taken the calls.
        """
        if not worthwhile or len(calls) < 2 or not self.are_several:
            yield from counted(((k, function(*call)) for k, call in enumerate(calls)), len(calls))
            return
        if self._cluster is not None:
            yield from counted(self._cluster.completed(function, calls), len(calls))
            return
        from concurrent.futures import BrokenExecutor, as_completed

        with self._closing.enter_context(ExitStack()) as batch:
            if _FORKS:
                matrices: list[Matrix] = []
                pickles = [_packed((function, call), matrices) for call in calls]
                pool = batch.enter_context(_processes(min(self.jobs, len(calls)), matrices))
                futures = [pool.submit(_unpack_and_call, pickled) for pickled in pickles]
            else:
                pool = self._spawned or self._closing.enter_context(_processes(self.jobs, []))
                self._spawned = pool
                futures = [pool.submit(function, *call) for call in calls]
                batch.callback(lambda: [future.cancel() for future in futures])
            numbers = {future: k for k, future in enumerate(futures)}
            if meanwhile is not None:
                meanwhile()
            try:
                for future in counted(as_completed(futures), len(calls)):
                    yield numbers[future], future.result()
            except BrokenExecutor:
                raise EngineError("a worker process died; was the machine out of memory?") from None

    def map(
        self, function: Callable[..., T], calls: Sequence[Sequence[Any]], worthwhile: bool = True
    ) -> list[T]:
        """The values of ``completed``, in the order of the calls."""
        found = dict(self.completed(function, calls, worthwhile))
        return [found[k] for k in range(len(calls))]


@contextmanager
def _processes(count: int, matrices: list[Matrix]) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    context = get_context("fork" if _FORKS else "spawn")
    with Guard() as guard:
        inherited = guard if _FORKS else None, matrices
        pool = ProcessPoolExecutor(count, context, _start_worker, inherited)
        try:
            if not _FORKS:
                pool._launch_processes()  # type: ignore[attr-defined]
                for pid in pool._processes:
                    guard.watch(pid)
            yield pool
        finally:
            with uninterrupted():
                for process in list(pool._processes.values()):  # no public way before Python 3.14
                    process.kill()
            pool.shutdown(cancel_futures=True)


def _packed(task: Any, matrices: list[Matrix]) -> bytes:
    """A pickle that names its matrices by their place in a list, which a forked worker inherits.

    To print and parse a matrix would cost about as much as the work on it.
    """

    class Packer(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            if not isinstance(value, Matrix):
                return None
            matrices.append(value)
            return len(matrices) - 1

    Packer(pickled := BytesIO()).dump(task)
    return pickled.getvalue()


def _unpack_and_call(pickled: bytes) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> Matrix:
            return _inherited[place]

    function, call = Unpacker(BytesIO(pickled)).load()
    return function(*call)


def _start_worker(guard: Guard | None, matrices: list[Matrix]) -> None:
    """Leave signals to the parent, whose guard ends this process if the parent cannot."""
    if guard is not None:
        guard.adopt()
    _inherited[:] = matrices
    stop_showing()
    os.nice(_NICENESS)
    gc.freeze()  # a collection would write to every inherited page, and so copy it
    signal.set_wakeup_fd(-1)
    for number in ENDINGS:
        signal.signal(number, lambda *_: None)  # unlike SIG_IGN, this is not passed on to FORM
