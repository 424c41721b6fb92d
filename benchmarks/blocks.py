"""Diagonal blocks on the symbolic and the modular path: the measurement behind --blocks auto.

    python benchmarks/blocks.py [NAME...]

Every block of the named systems is reduced on both paths in this process. The table has the
summed times by size.
"""

import sys
from collections import defaultdict
from time import perf_counter

from measure import corpus, print_row

from canonica_cas import read_system
from canonica_cas.backends.flint import Flint
from canonica_cas.epsform.direct import DirectMethod
from canonica_cas.equations.sectors import find_sectors

PATHS = "symbolic", "modular"


def seconds(block, path):
    start = perf_counter()
    DirectMethod(Flint(), blocks=path).diagonal(block)
    return perf_counter() - start


def main(names):
    folder, cases = corpus()
    times = defaultdict(list)
    for name in names or [name for name, case in cases.items() if case["needs"] == "basic"]:
        system = read_system(folder / cases[name]["file"], variables=cases[name]["variables"])
        for sector in [] if system.ring.parameters else find_sectors(system.matrices):
            block = system.restricted(sector.masters)
            # The second run of each counts, so that neither path pays for the other's caches.
            times[block.size].append([seconds(block, path) for path in PATHS * 2][2:])
    print_row("size", "blocks", "symbolic, s", "modular, s", "ratio", header=True)
    for size, rows in sorted(times.items()):
        symbolic, modular = map(sum, zip(*rows, strict=True))
        print_row(size, len(rows), f"{symbolic:.3f}", f"{modular:.3f}", f"{symbolic / modular:.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
