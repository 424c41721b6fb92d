"""One batch of calls, shared between this process and some that are forked for it.

A forked process starts in milliseconds and inherits its calls. To print and parse their matrices
would cost about as much as the work on them.
"""

from __future__ import annotations

import fcntl
import gc
import os
import pickle
import selectors
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import Any, Generic, NoReturn, TypeVar

from canonica_cas.errors import EngineError
from canonica_cas.runtime import messages
from canonica_cas.runtime.guard import ENDINGS, Guard, killed, uninterrupted
from canonica_cas.runtime.progress import stop_showing

T = TypeVar("T")

WORKER_DIED = "a worker process died; was the machine out of memory?"
# So many numbers of two bytes fit into the smallest pipe.
_TICKETS = 2048


class Parcel(Generic[T]):
    """A value on its way from one worker to another. The process between them does not parse it."""

    def __init__(self, content: T | bytes) -> None:
        self._content = content

    def __reduce__(self) -> tuple[Any, ...]:
        content = self._content
        return Parcel, (content if isinstance(content, bytes) else pickle.dumps(content),)

    def opened(self) -> T:
        return pickle.loads(self._content) if isinstance(self._content, bytes) else self._content


class Batch(Generic[T]):
    """A context manager with ``count`` workers. Whichever process is free takes the next call."""

    def __init__(
        self, function: Callable[..., T], calls: Sequence[Sequence[Any]], count: int
    ) -> None:
        self._function, self._calls, self._count = function, calls, count
        self._selector = selectors.PollSelector()
        self._arrived: deque[tuple[int, T]] = deque()
        self._pids: list[int] = []
        self._closing = ExitStack()

    def __enter__(self) -> Batch[T]:
        with ExitStack() as cleanup:
            with uninterrupted():
                guard = cleanup.enter_context(Guard())
                self._tickets, tickets = os.pipe()
                cleanup.callback(os.close, self._tickets)
                with os.fdopen(tickets, "wb") as pipe:
                    pipe.writelines(k.to_bytes(2) for k in range(len(self._calls))[:_TICKETS])
                for _ in range(self._count):
                    self._fork(guard, cleanup)
            self._closing = cleanup.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        _close(self._closing)

    def dismiss(self, later: ExitStack) -> None:
        """Kill the workers, and leave it to ``later`` to wait the milliseconds that they need."""
        # Otherwise someone else may collect them, and their numbers go to other processes.
        if signal.getsignal(signal.SIGCHLD) == signal.SIG_DFL:
            with uninterrupted():
                for pid in self._pids:
                    os.kill(pid, signal.SIGKILL)
                later.callback(_close, self._closing.pop_all())

    def completed(self, takes_part: bool) -> Iterator[tuple[int, T]]:
        """The number and the value of each call. With ``takes_part``, this process never idles."""
        own = self._taken() if takes_part else iter(())
        for _ in self._calls:
            self._receive(timeout=0)
            if not self._arrived and (k := next(own, None)) is not None:
                yield k, self._function(*self._calls[k])
                continue
            while not self._arrived:
                self._receive(timeout=None)
            yield self._arrived.popleft()

    def _taken(self) -> Iterator[int]:
        while ticket := os.read(self._tickets, 2):
            yield from range(int.from_bytes(ticket), len(self._calls), _TICKETS)

    def _receive(self, timeout: float | None) -> None:
        for key, _ in self._selector.select(timeout):
            if not (chunk := os.read(key.fd, messages.CHUNK)):
                raise EngineError(WORKER_DIED)
            key.data.extend(chunk)
            for k, value in messages.whole_messages(key.data):
                if k is None:
                    raise value
                self._arrived.append((k, value))

    def _fork(self, guard: Guard, cleanup: ExitStack) -> None:
        listening, answers = os.pipe()
        cleanup.callback(os.close, listening)
        try:
            with suppress(OSError):  # a larger pipe only saves some turns
                fcntl.fcntl(answers, fcntl.F_SETPIPE_SZ, messages.CHUNK)
            if not (pid := os.fork()):
                self._serve(guard, answers)
        finally:
            os.close(answers)
        cleanup.callback(killed, pid)
        self._pids.append(pid)
        self._selector.register(listening, selectors.EVENT_READ, bytearray())

    def _serve(self, guard: Guard, answers: int) -> NoReturn:
        """The worker's side. It stays until it is killed, so a pipe that ends means a death."""
        try:
            start_worker(guard)
            # A full pipe must not keep the worker from its next call.
            outbox: SimpleQueue[bytes] = SimpleQueue()
            sender = threading.Thread(target=_send, args=(outbox, answers))
            sender.start()
            try:
                for k in self._taken():
                    outbox.put(messages.encoded((k, self._function(*self._calls[k]))))
            except Exception as error:
                outbox.put(messages.encoded((None, messages.with_traceback(error))))
            sender.join()
        finally:
            os._exit(1)


def _close(stack: ExitStack) -> None:
    with uninterrupted():
        stack.close()


def start_worker(guard: Guard | None = None) -> None:
    """Leave signals to the parent, whose guard ends this process if the parent cannot."""
    if guard is not None:
        guard.adopt()
    stop_showing()
    gc.freeze()  # a collection would write to every inherited page, and so copy it
    signal.set_wakeup_fd(-1)
    for number in ENDINGS:
        signal.signal(number, lambda *_: None)  # unlike SIG_IGN, this is not passed on to FORM


def _send(outbox: SimpleQueue[bytes], descriptor: int) -> None:
    with suppress(OSError), os.fdopen(descriptor, "wb") as pipe:
        while True:
            pipe.write(outbox.get())
            pipe.flush()
