"""The command line, with one function replaced by a call to FLINT that takes for ever.

    python stalling.py MODULE:NAME CALLS_THAT_PASS NOTES ARGUMENT...

The process that stalls adds its number to the file NOTES.
"""

import os
import sys
from itertools import count
from pathlib import Path
from pkgutil import resolve_name

from flint import fmpz


def stall(notes):
    """No signal handler and no other thread runs while FLINT factorizes this."""
    with Path(notes).open("a") as file:
        print(os.getpid(), "hangs", file=file)
    fmpz((2**521 - 1) * (2**607 - 1)).factor_smooth(500)


def stalling(original, passes, notes):
    calls = count()

    def replacement(*arguments, **keywords):
        return original(*arguments, **keywords) if next(calls) < passes else stall(notes)

    return replacement


if __name__ == "__main__":
    from canonica_cas import cli
    from canonica_cas.epsform import tasks
    from canonica_cas.results import certificate

    _, target, passes, notes, *sys.argv[1:] = sys.argv
    tasks._SECONDS_WORTH_A_WORKER, certificate._SMALLEST_SHARE = 0, 0
    path, _, name = target.replace(":", ".").rpartition(".")
    owner = resolve_name(path)
    setattr(owner, name, stalling(getattr(owner, name), int(passes), notes))
    cli.main()
