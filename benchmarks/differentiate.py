"""``differentiate`` and then ``assemble``, on the two families of the corpus that have a table.

python benchmarks/differentiate.py [--repeats N]

Each family is read from its JSON file, and from the files for Kira that the first run writes.
The script fails if the matrices are not the corpus's, or if the two commands take 5 s together.
"""

import argparse
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measure import COMMAND, corpus, measure, print_row

from canonica_cas import read_system

FAMILIES = ("box1_bhabha", "dbox_bhabha")
MOST_SECONDS = 5


def timed(family, stem, out, repeats):
    """The median seconds of each command, and the mean CPU seconds of both together.

    ``stem`` is the corpus's path without its endings.
    """
    table, system = stem.with_suffix(".table.m"), out / "system.m"
    masters = ["--masters", out / "masters"]
    commands = (
        ["differentiate", family, *(masters if family.is_dir() else ()), "-o", out],
        ["assemble", out / "derivatives.m", *masters, "--table", table, "-o", system],
    )
    runs = [[measure([*COMMAND, *command]) for _ in range(repeats)] for command in commands]
    cpu = sum(run.cpu_seconds for some in runs for run in some) / repeats
    if any(run.status for some in runs for run in some):
        sys.exit(f"{family}: a command failed")
    found = read_system(system)
    if found.matrices != read_system(stem.with_suffix(".m"), variables=found.variables).matrices:
        sys.exit(f"{family}: the matrices differ from the corpus's")
    return [median(run.seconds for run in some) for some in runs], cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats, totals = parser.parse_args().repeats, []
    columns = "differentiate, s", "assemble, s", "together, s", "CPU, s"
    print_row("family", "from", *columns, header=True)
    for name in FAMILIES:
        stem = corpus()[0] / "derived" / name
        with TemporaryDirectory() as folder:
            out = Path(folder)
            for label, family in ("JSON", stem.with_suffix(".json")), ("Kira", out / "config"):
                seconds, cpu = timed(family, stem, out, repeats)
                totals.append(sum(seconds))
                print_row(name, label, *(f"{s:.2f}" for s in (*seconds, totals[-1], cpu)))
    if max(totals) >= MOST_SECONDS:
        sys.exit(f"the two commands take more than {MOST_SECONDS} s together")


if __name__ == "__main__":
    main()
