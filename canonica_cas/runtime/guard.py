"""Processes and folders that end with the process that made them, even if that one is killed."""

from __future__ import annotations

import os
import select
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

ENDINGS: tuple[int, ...] = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

# The input ends only when every process that could write to it has gone.
_SHELL = """
trap '' INT TERM HUP
while read -r target; do targets="$targets $target"; done
for target in $targets; do kill -s KILL -- "$target"; done
[ -z "$1" ] || rm -rf -- "$1" || { sleep 0.1; rm -rf -- "$1"; }
"""
_CLEARING_MILLISECONDS = 1000

_guards: set[Guard] = set()
"""The open guards of this process."""
_awaited: list[int] = []
"""Pipes that this process and its guards hold open, so that its ancestors can wait for them."""


class Guard:
    """A small shell that kills some processes and removes ``folder`` if this process dies.

    No Python has to run for that, so it works after ``kill -9`` and inside a call to FLINT.
    The owner ends the processes itself before it calls ``close``.
    """

    def __init__(self, folder: str = "") -> None:
        self.folder = folder
        listening, self.lifeline = os.pipe()
        try:
            self._shell = subprocess.Popen(
                ["/bin/sh", "-c", _SHELL, "canonica-guard", folder],
                env={"PATH": os.pathsep.join([os.defpath, *os.get_exec_path()])},
                stdin=listening,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=_awaited,
                start_new_session=True,
            )
        except OSError:
            os.close(self.lifeline)
            raise
        finally:
            os.close(listening)
        self._cleared, self._clearing = os.pipe()
        _guards.add(self)

    def __enter__(self) -> Guard:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def watch(self, target: int) -> None:
        """Add a process, or a process group by its negative number."""
        with suppress(BrokenPipeError):
            os.write(self.lifeline, b"%d\n" % target)

    def adopt(self) -> None:
        """Add the calling process, which the owner has just forked."""
        self.watch(os.getpid())
        _awaited.append(os.dup(self._clearing))
        while _guards:
            inherited = _guards.pop()
            os.close(inherited.lifeline)
            os.close(inherited._clearing)

    def close(self) -> None:
        """Wait until the guards of the adopted processes have finished, and remove the folder."""
        with uninterrupted():
            if self not in _guards:
                return
            _guards.remove(self)
            os.close(self._clearing)
            waiting = select.poll()
            waiting.register(self._cleared, select.POLLIN)
            waiting.poll(_CLEARING_MILLISECONDS)
            os.close(self._cleared)
            if self.folder:
                shutil.rmtree(self.folder, ignore_errors=True)
            self._shell.kill()
            self._shell.wait()
            os.close(self.lifeline)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Signals wait until the end. Only the main thread is ever interrupted by one."""
    caught: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        handled = (n for n in (*ENDINGS, signal.SIGALRM) if signal.getsignal(n) is not None)
        handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in handled}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in dict.fromkeys(caught):
            signal.raise_signal(number)


def killed(pid: int) -> int:
    """Kill a forked child, and give its exit status."""
    # A caller that ignores SIGCHLD has no children to wait for.
    with uninterrupted(), suppress(ProcessLookupError, ChildProcessError):
        os.kill(pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    return 0


def ending(status: int) -> str:
    """The words for a process's exit status, which is negative for a signal."""
    if status >= 0:
        return f"ended with status {status}"
    hint = ", perhaps for lack of memory," if -status == signal.SIGKILL else ""
    return f"was killed by signal {-status}{hint}"
