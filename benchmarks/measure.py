"""Whole processes, timed: what the benchmarks share."""

import compileall
import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

COMMAND = [sys.executable, "-m", "canonica_cas"]
STATUSES = {"canonical": 0, "invalid": 2, "impossible": 3}

# An installed package has its bytecode; a checkout may not.
for _package in "canonica_cas", "canonica_cas.backends":
    compileall.compile_dir(Path(find_spec(_package).origin).parent, quiet=1)


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    """The peak memory of the largest process that took part."""
    status: int
    cpu_seconds: float = 0.0

    def cells(self):
        return f"{self.seconds:.2f}", f"{self.megabytes:.0f}"


def measure(command, limit=3600.0):
    """Run a command once, and end it after ``limit`` seconds."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(list(map(str, command)), start_new_session=True, **quiet)
    timer = threading.Timer(limit, os.killpg, (process.pid, signal.SIGKILL))
    timer.start()
    try:
        _, status, usage = os.wait4(process.pid, 0)
    finally:
        timer.cancel()
    process.returncode = os.waitstatus_to_exitcode(status)
    per_megabyte = 1 << (20 if sys.platform == "darwin" else 10)
    return Measurement(
        time.perf_counter() - start,
        usage.ru_maxrss / per_megabyte,
        process.returncode,
        usage.ru_utime + usage.ru_stime,
    )


def corpus():
    """The folder of published systems, and its cases by name."""
    if "CANONICA_CAS_CORPUS" not in os.environ:
        sys.exit("Set CANONICA_CAS_CORPUS to the folder of published systems.")
    folder = Path(os.environ["CANONICA_CAS_CORPUS"]).resolve()
    return folder, {c["name"]: c for c in json.loads((folder / "manifest.json").read_text())}


def derived_cases(*needs):
    """The corpus's families from a reduction program that need one of some capabilities."""
    folder = corpus()[0] / "derived"
    cases = json.loads((folder / "manifest.json").read_text())
    return [{**case, "file": folder / case["file"]} for case in cases if case["needs"] in needs]


def median(runs):
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def transform_file(path, variables, *flags, repeats=1, status=0, reason=None):
    """The median run of ``transform``. A wrong outcome ends the script."""
    variables, runs = ",".join(variables), []
    for _ in range(repeats):
        with TemporaryDirectory() as out:
            runs.append(measure([*COMMAND, "transform", path, "-x", variables, "-o", out, *flags]))
            if runs[-1].status != status:
                sys.exit(f"{path.name}: exit status {runs[-1].status}, not {status}")
            if (
                reason
                and json.loads(Path(out, "result.json").read_text())["reason"]["kind"] != reason
            ):
                sys.exit(f"{path.name}: the reason is not {reason}")
            check = [sys.executable, corpus()[0].parent / "verify.py", path, out]
            if (
                status == 0
                and len(runs) == 1
                and measure([*check, "--variables", variables]).status
            ):
                sys.exit(f"{path.name}: verify.py rejects the result")
    return median(runs)


def transform_case(name, *flags, repeats=1):
    """``transform_file`` on a case of the corpus, which must end as listed there."""
    folder, cases = corpus()
    case, listed = cases[name], {}
    if "--rationalize" not in flags:
        listed = {"status": STATUSES[case["status"]], "reason": case.get("reason")}
    return transform_file(
        folder / case["file"], case["variables"], *flags, repeats=repeats, **listed
    )


def reference_seconds():
    """A fixed loop in Python, which tells how fast the machine is at this moment."""
    start = time.perf_counter()
    exec("total = 0\nfor k in range(10**7): total += k", {})
    return time.perf_counter() - start


def print_row(*cells, header=False):
    """One row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|---" + "|--:" * (len(cells) - 1) + "|")
