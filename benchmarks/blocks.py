"""Diagonal blocks on the symbolic and the modular path: the measurement behind --blocks auto.

    python benchmarks/blocks.py [NAME...]
    python benchmarks/blocks.py --planted

Every block of the named systems is reduced on both paths in this process. The table has the
summed times by size. The flag gives the CPU time of large planted blocks on the default path
instead, with constants, roots or an obstacle.
"""

import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from time import perf_counter, process_time

from measure import corpus, print_row

from canonica_cas import ImpossibleError, read_system
from canonica_cas.backends.flint import Flint
from canonica_cas.epsform.direct import DirectMethod
from canonica_cas.equations.sectors import find_sectors

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from support.planted_blocks import elliptic_block, planted_block
from support.planted_roots import planted_with_roots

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


def planted():
    for kind in "rational", "m in a letter", "m in the residues", "Q(I)", "Q(Sqrt[3])":
        yield kind, planted_block(kind, 10)[0], False
    for count, variables, size in (2, "x", 10), (3, "x", 12), (2, "xy", 8):
        block, _ = planted_with_roots(0, count, tuple(variables), (size,))
        yield f"{count} square roots in {', '.join(variables)}", block, True
    yield "elliptic", elliptic_block(5), False
    yield "elliptic, with --roots", elliptic_block(5), True


def large(blocks):
    print_row("block", "size", "terms", "CPU, s", "outcome", header=True)
    for name, block, roots in blocks:
        start, gauge = process_time(), None
        with suppress(ImpossibleError):
            gauge = DirectMethod(Flint(), roots=roots).diagonal(block)
        spent = process_time() - start
        if gauge and not (gauge.form.is_canonical and block.is_solved_by(gauge)):
            sys.exit(f"{name}: the result is wrong")
        terms = sum(len(value.num) for a in block.matrices for value in a.values())
        print_row(name, block.size, terms, f"{spent:.1f}", "form" if gauge else "proof")


if __name__ == "__main__":
    if sys.argv[1:] == ["--planted"]:
        large(planted())
    else:
        main(sys.argv[1:])
