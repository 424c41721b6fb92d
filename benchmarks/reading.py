"""Reading single_top_2, the largest published system, and a file of ten times its size.

python benchmarks/reading.py [--repeats N]

The time is that of ``read_system``, with Singular's start and its factorization of the
denominators. Each reading has a new process, so that none finds the factors of an earlier one.
"""

import argparse
import re
import subprocess
import sys
from itertools import islice, permutations
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measure import corpus, print_row

from canonica_cas.readers.dialects import mathematica
from canonica_cas.readers.syntax.source import Source

SYMBOLS = ("x", "y", "z", "eps")
TIMED = """
import sys, time
from canonica_cas import read_system
start = time.perf_counter()
system = read_system(sys.argv[1], variables="x,y,z")
print(time.perf_counter() - start, sum(len(row) for a in system.matrices for row in a.rows))
"""


def enlarged(path, copies):
    """Copies along the diagonal. Each permutes the symbols, so that no cache serves the next."""
    matrices = []
    for table in mathematica.read(Source.read(path)).tables:
        rows = [["0"] * (copies * table.size) for _ in range(copies * table.size)]
        for copy, order in enumerate(islice(permutations(SYMBOLS), copies)):
            names, shift = dict(zip(SYMBOLS, order, strict=True)), copy * table.size
            for i, j, span in table.parts[0].entries:
                words = re.split("([a-z]+)", span.text)
                rows[shift + i][shift + j] = "".join(names.get(word, word) for word in words)
        matrices.append("{" + ",\n".join("{" + ", ".join(row) + "}" for row in rows) + "}")
    return "{" + ",\n".join(matrices) + "}\n"


def timed(path, repeats):
    """The median seconds, and the number of entries that are not zero."""
    command = [sys.executable, "-c", TIMED, path]
    runs = [subprocess.check_output(command, text=True).split() for _ in range(repeats)]
    return median(float(seconds) for seconds, _ in runs), int(runs[0][1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    folder, cases = corpus()
    original = folder / cases["single_top_2"]["file"]
    print_row("input", "MB", "entries", "seconds", "seconds per MB", header=True)
    with TemporaryDirectory() as scratch:
        (tenfold := Path(scratch, "tenfold.m")).write_text(enlarged(original, 10))
        for name, path in ("single_top_2", original), ("ten copies", tenfold):
            megabytes, (seconds, entries) = path.stat().st_size / 1e6, timed(path, repeats)
            print_row(
                name, f"{megabytes:.1f}", entries, f"{seconds:.2f}", f"{seconds / megabytes:.2f}"
            )


if __name__ == "__main__":
    main()
