"""The start of the command line, its signals, and the exit status for each error."""

from __future__ import annotations

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Any, NoReturn

from canonica_cas.errors import CanonicaError
from canonica_cas.runtime.guard import ENDINGS
from canonica_cas.runtime.supervisor import flush_streams, supervised

_OBJECTS_PER_COLLECTION = 1_000_000
_INTERRUPTED = 128 + signal.SIGINT


def main() -> NoReturn:
    """Run a command in a child, which a signal or the time limit can end at any moment."""
    for number in ENDINGS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _terminate)
    warnings.showwarning = _warn
    # Matrices are millions of objects in no cycle. Searching them finds nothing.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    status = _status_of(lambda: supervised(lambda: _status_of(_command)))
    # This process has only waited. To take its modules apart is a fortieth of a short run.
    flush_streams()
    os._exit(status)


def _command() -> int:
    # The less there is before the fork, the fewer pages the child has to copy.
    from canonica_cas.cli.command_group import run_command

    return run_command()


def _status_of(work: Callable[[], int]) -> int:
    """Every error becomes one message and its exit status."""
    try:
        return work()
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except CanonicaError as error:
        return _fail(str(error), error.exit_status)
    except MemoryError:
        return _fail("out of memory", 1)
    except OSError as error:
        return _fail(_refusal(error), 1)
    except Exception as error:
        if os.environ.get("CANONICA_CAS_TRACEBACK"):
            raise
        return _fail(f"internal error: {error!r}; CANONICA_CAS_TRACEBACK=1 shows where", 1)


def _terminate(number: int, frame: FrameType | None) -> NoReturn:
    """Exit on a signal. Further signals are ignored, so that the child is ended in good order."""
    for ending in ENDINGS:
        signal.signal(ending, signal.SIG_IGN)
    cause = "interrupted" if number == signal.SIGINT else f"ended by {signal.Signals(number).name}"
    sys.exit(_fail(cause, 128 + number))


def _refusal(error: OSError) -> str:
    """The message for an OSError. Files have their own, so it is mostly about standard output."""
    try:
        sys.stdout.flush()
    except OSError:
        # Otherwise Python tries again as it exits, and changes the status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return f"standard output cannot be written: {error.strerror}"
    return f"the operating system refuses: {error}"


def _warn(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"canonica-cas: warning: {message}", file=sys.stderr, flush=True)


def _fail(message: str, status: int) -> int:
    print(f"canonica-cas: {message}", file=sys.stderr, flush=True)
    return status
