"""The limits of a run; docs/limits.md describes each."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from types import FrameType

from canonica_cas.errors import InputError, Reason, UndecidedError

_EXCESSES = {
    "megabytes": "more than {} MB of text",
    "nesting": "brackets or powers nested deeper than {}",
    "exponent": "an exponent or degree above {}",
    "terms": "an expansion to more than {} terms",
    "masters": "more than {} masters",
    "symbols": "more than {} symbols",
    "order": "an order in the regulator beyond {}",
    "digits": "more than {} digits",
    "seconds": "no result within {} s",
    "engine_seconds": "no answer within {} s",
}
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM)
_LONGEST_TIMER = 1e8
# Python drops an exception that is raised inside a finalizer, so the alarm repeats.
_REMINDER_SECONDS = 10


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on the input and on time, well above what published systems need."""

    megabytes: float = 250
    nesting: int = 150
    exponent: int = 1000
    terms: int = 20_000_000
    masters: int = 2000
    symbols: int = 200
    order: int = 100
    digits: int = 10_000
    seconds: float = math.inf
    engine_seconds: float = 3600

    def __post_init__(self) -> None:
        for limit in fields(self):
            value = getattr(self, limit.name)
            whole = limit.type == "int"
            if not isinstance(value, int if whole else int | float) or not value > 0:
                kind = "integer" if whole else "number"
                raise InputError(f"the limit '{limit.name}' must be a positive {kind}: {value!r}")


def excess(name: str, bound: float) -> str:
    """The words for passing a limit."""
    return f"{_EXCESSES[name].format(f'{bound:.12g}')} (the limit '{name}'; --limit raises it)"


class LimitError(InputError):
    """An input is past a limit. The reader adds the place."""

    def __init__(self, limits: Limits, name: str) -> None:
        super().__init__(excess(name, getattr(limits, name)))


class _Expired(BaseException):
    """Like Ctrl-C, it passes the handlers that go on to the next sector."""


@contextmanager
def deadline(limits: Limits) -> Iterator[None]:
    """Holds a whole run to ``limits.seconds``, and then raises UndecidedError."""
    if limits.seconds > _LONGEST_TIMER:
        yield
        return
    if threading.current_thread() is not threading.main_thread():
        raise InputError("the limit 'seconds' works only in Python's main thread")
    expired = False

    def expire(number: int, frame: FrameType | None) -> None:
        nonlocal expired
        expired = True
        raise _Expired

    previous = signal.signal(signal.SIGALRM, expire)
    try:
        signal.setitimer(signal.ITIMER_REAL, limits.seconds, _REMINDER_SECONDS)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)
        if expired:
            witness = {"seconds": limits.seconds}
            reason = Reason("time-limit", excess("seconds", limits.seconds), witness=witness)
            raise UndecidedError(reason) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Signals wait until the end. Only the main thread is ever interrupted by one."""
    caught: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        handled = (number for number in _SIGNALS if signal.getsignal(number) is not None)
        handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in handled}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
