"""The workers of a Dask scheduler, and one plain message for each way in which they can fail."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from canonica_cas.errors import EngineError, InputError
from canonica_cas.runtime.progress import log

T = TypeVar("T")

_CONNECT_SECONDS = 15
_POLLING_SECONDS = 1
_CLOSING_SECONDS = 1

_client_log = logging.getLogger("distributed.client")
_stream_log = logging.getLogger("distributed.batched")


class Cluster:
    """A context manager for a connection to the scheduler at ``address``."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install the extra [cluster]") from None
        self.address = address
        self._is_waiting = False
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise EngineError(f"no Dask scheduler answers at {address}: {error}") from None

    def __enter__(self) -> Cluster:
        for logger in _client_log, _stream_log:
            logger.addFilter(self._is_connected)
        return self

    def __exit__(self, *error: object) -> None:
        with suppress(OSError, CancelledError):
            self._client.close(timeout=_CLOSING_SECONDS)
        for logger in _client_log, _stream_log:
            logger.removeFilter(self._is_connected)

    def threads(self) -> int:
        """How many tasks can run at once. If none can, the user is told that the run waits."""
        with self._faults():
            count: int = sum(self._client.nthreads().values())
        if not count and not self._is_waiting:
            log.warning("the Dask scheduler at %s has no workers; waiting for one", self.address)
        self._is_waiting = not count
        return count

    def completed(
        self, function: Callable[..., T], calls: Sequence[Sequence[Any]]
    ) -> Iterator[tuple[int, T]]:
        """``(k, function(*calls[k]))``, in the order in which they finish."""
        finished: SimpleQueue[Any] = SimpleQueue()
        with self._faults():
            futures = [self._client.submit(function, *call, pure=False) for call in calls]
        numbers = {future.key: k for k, future in enumerate(futures)}
        for future in futures:
            future.add_done_callback(finished.put)
        while numbers:
            try:
                future = finished.get(timeout=_POLLING_SECONDS)
            except Empty:
                self.threads()
                continue
            with self._faults():
                value = future.result()
            yield numbers.pop(future.key), value

    @contextmanager
    def _faults(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        lost = EngineError(f"the Dask scheduler at {self.address} has gone")
        if not self._is_connected():
            raise lost
        try:
            yield
        except KilledWorker as error:
            raise EngineError(
                f"{error.allowed_failures + 1} Dask workers in turn died in the same task; "
                "were they out of memory?"
            ) from None
        except (CancelledError, CommClosedError):
            raise lost from None
        except Exception:
            if not self._is_connected():
                raise lost from None
            raise

    def _is_connected(self, record: logging.LogRecord | None = None) -> bool:
        """A filter for Dask's log: a lost connection is reported by our own error instead."""
        return bool(self._client.status == "running")
