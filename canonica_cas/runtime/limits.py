"""The limits of a run; docs/reference/limits.md describes each."""

from __future__ import annotations

import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial, wraps
from time import monotonic
from types import FrameType
from typing import Any, ParamSpec, TypeVar

from canonica_cas.errors import InputError, Reason, UndecidedError, VerdictError
from canonica_cas.runtime.supervisor import end_me_at, is_supervised, supervised

P = ParamSpec("P")
T = TypeVar("T")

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


class Clock:
    """Knows the ``verdict`` with which a run ends if its time is up now."""

    def __init__(self, limits: Limits) -> None:
        self._due = monotonic() + limits.seconds if _is_timed(limits) else math.inf
        witness = {"seconds": limits.seconds}
        reason = Reason("time-limit", excess("seconds", limits.seconds), witness=witness)
        self._undecided = UndecidedError(reason)
        self.verdict: VerdictError = self._undecided

    @property
    def is_running(self) -> bool:
        """Whether there is a time limit."""
        return self._due < math.inf

    def describe(self, details: dict[str, Any]) -> None:
        """Further keys of result.json, for the case that nothing is decided."""
        self._undecided.details = details
        self.hold(self.verdict)

    def hold(self, proof: VerdictError | None) -> None:
        """Keep a proof for the case that the time runs out; None gives it up."""
        self.verdict = proof or self._undecided
        if self.is_running:
            end_me_at(self._due, self.verdict)


_running: list[Clock] = []


def _is_timed(limits: Limits) -> bool:
    return limits.seconds <= _LONGEST_TIMER


@contextmanager
def deadline(limits: Limits) -> Iterator[Clock]:
    """Holds a whole run to ``limits.seconds``, and then raises its clock's verdict.

    An alarm unwinds the run. If FLINT keeps that waiting, the supervisor raises the verdict.
    """
    if not _is_timed(limits):
        yield Clock(limits)
        return
    if not _in_main_thread():
        raise InputError("the limit 'seconds' works only in Python's main thread")
    if _running:  # a part of a larger run has that one's time
        yield _running[0]
        return
    clock, expired = Clock(limits), False

    def expire(number: int, frame: FrameType | None) -> None:
        nonlocal expired
        expired = True
        raise _Expired

    clock.hold(None)
    previous = signal.signal(signal.SIGALRM, expire)
    try:
        _running.append(clock)
        signal.setitimer(signal.ITIMER_REAL, limits.seconds, _REMINDER_SECONDS)
        yield clock
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)
        _running.clear()
        end_me_at(math.inf, None)
        if expired:
            raise clock.verdict from None


def within_time(limits: Limits, work: Callable[[], T], scheduler: str | None = None) -> T:
    """``work()``. Under a time limit it is supervised, so that its ``deadline`` is a firm one."""
    # Dask's threads do not survive a fork, and it would wait for them.
    has_threads = scheduler is not None and "distributed" in sys.modules
    forks = _is_timed(limits) and _in_main_thread() and not has_threads
    return supervised(work) if forks else work()


def timed(limits: Limits, work: Callable[[], T], scheduler: str | None = None) -> T:
    """``work()`` under a firm ``deadline``, which a supervisor that is already there keeps."""

    def bounded() -> T:
        with deadline(limits):
            return work()

    return bounded() if is_supervised() else within_time(limits, bounded, scheduler)


def time_limited(function: Callable[P, T]) -> Callable[P, T]:
    """Holds a call of a public function to the ``seconds`` of its keyword ``limits``."""

    @wraps(function)
    def limited(*arguments: P.args, **keywords: P.kwargs) -> T:
        options: dict[str, Any] = keywords
        work = partial(function, *arguments, **keywords)
        if isinstance(limits := options.get("limits"), Limits):
            return timed(limits, work, options.get("scheduler"))
        return work()

    return limited


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
