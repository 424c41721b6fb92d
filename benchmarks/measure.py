"""Whole processes, timed: what the benchmarks share."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

COMMAND = [sys.executable, "-m", "canonica_cas"]


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    """The peak memory of the largest process that took part."""
    status: int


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
        time.perf_counter() - start, usage.ru_maxrss / per_megabyte, process.returncode
    )


def corpus():
    """The folder of published systems, and its cases by name."""
    if "CANONICA_CAS_CORPUS" not in os.environ:
        sys.exit("Set CANONICA_CAS_CORPUS to the folder of published systems.")
    folder = Path(os.environ["CANONICA_CAS_CORPUS"]).resolve()
    return folder, {c["name"]: c for c in json.loads((folder / "manifest.json").read_text())}


def transform_case(name, *flags, repeats=1, status=0):
    """The median run of ``transform`` on a corpus case. A wrong outcome ends the script."""
    folder, cases = corpus()
    path, variables = folder / cases[name]["file"], ",".join(cases[name]["variables"])
    runs = []
    for _ in range(repeats):
        with TemporaryDirectory() as out:
            runs.append(measure([*COMMAND, "transform", path, "-x", variables, "-o", out, *flags]))
            if runs[-1].status != status:
                sys.exit(f"{name}: exit status {runs[-1].status}, not {status}")
            check = [
                sys.executable,
                folder.parent / "verify.py",
                path,
                out,
                "--variables",
                variables,
            ]
            if status == 0 and len(runs) == 1 and measure(check).status:
                sys.exit(f"{name}: verify.py rejects the result")
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def print_row(*cells, header=False):
    """One row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|---" + "|--:" * (len(cells) - 1) + "|")
