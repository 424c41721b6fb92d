"""The group of commands, each imported only when it is called, and the exit statuses."""

from __future__ import annotations

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn

import click

from canonica_cas.errors import CanonicaError
from canonica_cas.runtime.guard import ENDINGS
from canonica_cas.runtime.supervisor import supervised
from canonica_cas.version import VERSION

_OBJECTS_PER_COLLECTION = 1_000_000
_INTERRUPTED = 128 + signal.SIGINT


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(p.stem for p in Path(__file__).parent.glob("*.py") if "_" not in p.stem)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{__package__}.{cmd_name}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="canonica-cas")
def commands() -> None:
    """Certified canonical forms for the differential equations of Feynman integrals."""


def main() -> NoReturn:
    """Run a command in a child, which a signal or the time limit can end at any moment."""
    for number in ENDINGS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _terminate)
    warnings.showwarning = _warn
    # Matrices are millions of objects in no cycle. Searching them finds nothing.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    gc.freeze()  # nor does the search at exit, among the modules loaded so far
    sys.exit(_status_of(lambda: supervised(lambda: _status_of(_command))))


def _command() -> int:
    status: int = commands.main(prog_name="canonica-cas", standalone_mode=False)
    return status


def _status_of(work: Callable[[], int]) -> int:
    """Every error becomes one message and its exit status."""
    try:
        return work()
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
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
    click.echo(f"canonica-cas: warning: {message}", err=True)


def _fail(message: str, status: int) -> int:
    click.echo(f"canonica-cas: {message}", err=True)
    return status
