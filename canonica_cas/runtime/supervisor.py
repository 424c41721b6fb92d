"""Work in a forked child, so that it can be ended at any moment.

Python handles a signal only between two calls to FLINT, and one call can take hours. So the parent
does nothing but wait. It gives the child a moment to unwind, and then kills it.
"""

from __future__ import annotations

import atexit
import math
import os
import selectors
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from time import monotonic
from types import FrameType
from typing import Any, NoReturn, TypeVar

from canonica_cas.errors import EngineError
from canonica_cas.runtime.guard import ENDINGS, Guard, ending, killed, uninterrupted
from canonica_cas.runtime.messages import CHUNK, encoded, whole_messages, with_traceback

T = TypeVar("T")

_GRACE_SECONDS = 0.5
_LONGEST_WAIT = 1e6

_to_parent: int | None = None


def supervised(work: Callable[[], T]) -> T:
    """What ``work`` returns or raises in a forked child. Its warnings are shown here.

    An exception in the waiting parent, such as KeyboardInterrupt, ends the child.
    """
    flush_streams()
    heeded = [number for number in ENDINGS if signal.getsignal(number) != signal.SIG_IGN]
    with ExitStack() as cleanup:
        with uninterrupted():
            child = _Child(work, heeded, cleanup.enter_context(Guard()))
            cleanup.callback(child.end)
        value: T = child.outcome()
    return value


def is_supervised() -> bool:
    return _to_parent is not None


def end_me_at(moment: float, error: BaseException | None) -> None:
    """Unless it is told otherwise by that ``monotonic`` time, the parent raises ``error``."""
    if is_supervised():
        _send("deadline", (moment, error))


class _Child:
    """The parent's side."""

    def __init__(self, work: Callable[[], Any], heeded: list[int], guard: Guard) -> None:
        self._messages, messages = os.pipe()
        self._signals, signals = os.pipe()
        try:
            self._pid = os.fork()
            if not self._pid:
                _serve(work, heeded, guard, messages, signals)
        finally:
            os.close(messages)
            os.close(signals)
        self._heeded = heeded
        self._status: int | None = None
        self._is_leaving = False

    def outcome(self) -> Any:
        due, overdue = math.inf, None
        received = bytearray()
        with selectors.PollSelector() as selector:
            for pipe in self._signals, self._messages:
                selector.register(pipe, selectors.EVENT_READ)
            while True:
                left = min(due + _GRACE_SECONDS - monotonic(), _LONGEST_WAIT)
                ready = [key.fd for key, _ in selector.select(left)]
                if self._signals in ready:
                    if not self._take_signals():
                        selector.unregister(self._signals)
                elif ready:
                    if not (chunk := os.read(self._messages, CHUNK)):
                        how = ending(self._kill())
                        raise EngineError(f"the process that computes {how} before it was done")
                    received += chunk
                elif overdue is not None and left < _LONGEST_WAIT:
                    self._kill()
                    raise overdue
                for kind, content in whole_messages(received):
                    if kind == "deadline":
                        due, overdue = content
                    elif kind == "warning":
                        warnings.showwarning(*content)
                    else:
                        self._is_leaving = True
                        if kind == "error":
                            raise content
                        return content

    def _take_signals(self) -> bool:
        """A signal to the child, which is the busy process that users see, counts as one to us."""
        numbers = os.read(self._signals, CHUNK)
        for number in self._heeded:
            if number in numbers:
                signal.raise_signal(number)
        return bool(numbers)

    def end(self) -> None:
        with uninterrupted():
            if self._status is None and not self._is_leaving:
                with suppress(ProcessLookupError):
                    os.kill(self._pid, signal.SIGTERM)
                self._wait_for_silence(monotonic() + _GRACE_SECONDS)
            self._kill()
            os.close(self._messages)
            os.close(self._signals)

    def _wait_for_silence(self, until: float) -> None:
        with selectors.PollSelector() as selector:
            selector.register(self._messages, selectors.EVENT_READ)
            while (left := until - monotonic()) > 0 and selector.select(left):
                if not os.read(self._messages, CHUNK):
                    return

    def _kill(self) -> int:
        """The child's exit status."""
        if self._status is None:
            with uninterrupted():
                self._status = killed(self._pid)
        return self._status


class _Stopped(BaseException):
    """The parent wants no answer any more."""


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    signal.signal(signal.SIGTERM, lambda *_: None)
    raise _Stopped


def _serve(
    work: Callable[[], Any], heeded: list[int], guard: Guard, messages: int, signals: int
) -> NoReturn:
    """The child's side. It never returns into the caller's code, nor runs its exit handlers."""
    global _to_parent
    try:
        _to_parent = messages
        guard.adopt()
        atexit._clear()
        warnings.showwarning = lambda *details: _send("warning", details[:4])
        # The number of a signal is written there at once, also during a call to FLINT.
        os.set_blocking(signals, False)
        signal.set_wakeup_fd(signals, warn_on_full_buffer=False)
        for number in ENDINGS:
            signal.signal(number, (lambda *_: None) if number in heeded else signal.SIG_IGN)
        signal.signal(signal.SIGTERM, _stop)
        try:
            try:
                value = work()
            finally:
                atexit._run_exitfuncs()
                flush_streams()
            _send("value", value)
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            _send("error", with_traceback(error))
    finally:
        os._exit(1)


def flush_streams() -> None:
    for stream in sys.stdout, sys.stderr:
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


def _send(kind: str, content: Any) -> None:
    assert _to_parent is not None
    message = encoded((kind, content))
    with uninterrupted(), open(_to_parent, "wb", closefd=False) as pipe:
        pipe.write(message)
