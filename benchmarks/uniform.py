"""The entries of the inverse of T, and the processor time, without and with --uniform.

    python benchmarks/uniform.py [NAME...]

It takes every canonical system of the corpus and those that need roots, or the named ones. The
independent verify.py checks each uniform basis, which must have no more entries than the default.
"""

import argparse
import re
import resource
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import COMMAND, corpus, derived_cases, measure, print_row


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def transformed(case, out, *flags):
    """The number of entries, and the seconds of the processor."""
    roots = ["--roots"] * ("status" not in case)
    arguments = [case["file"], "-x", ",".join(case["variables"]), "-o", out, "-j1", *roots, *flags]
    start = children_seconds()
    if status := measure([*COMMAND, "transform", *arguments]).status:
        sys.exit(f"{case['name']}: exit status {status}")
    seconds = children_seconds() - start
    matrix = Path(out, "inverse.m").read_text().split("*)\n")[-1]
    return sum(entry != "0" for entry in re.sub(r"[{}\s]", "", matrix).split(",")), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    names = parser.parse_args().names
    folder, listed = corpus()
    cases = [
        {**c, "file": folder / c["file"]} for c in listed.values() if c["status"] == "canonical"
    ]
    cases += derived_cases("roots", *["large"] * bool(names))
    print_row("system", "entries", "with the flag", "s", "with the flag", "ratio", header=True)
    for case in (case for case in cases if case["name"] in names or not names):
        with TemporaryDirectory() as out:
            entries, seconds = transformed(case, out)
            fewer, longer = transformed(case, out, "--uniform")
            check = [sys.executable, folder.parent / "verify.py", case["file"], out]
            if measure([*check, "--variables", ",".join(case["variables"])]).status:
                sys.exit(f"{case['name']}: verify.py rejects the result")
        if fewer > entries:
            sys.exit(f"{case['name']}: {fewer} entries, where the default has {entries}")
        times = f"{seconds:.1f}", f"{longer:.1f}", f"{longer / seconds:.2f}"
        print_row(case["name"], entries, fewer, *times)


if __name__ == "__main__":
    main()
