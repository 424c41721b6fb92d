"""``solve`` to weight 4, in symbols and at 30 digits, as whole processes.

python benchmarks/solve.py [--repeats N] [SYSTEM]...
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import COMMAND, corpus, measure, median, print_row

# A start, an end in the same region, and an end beyond several letters.
POINTS = {
    "double_box": ("x=1/2", "x=5", "x=-3"),
    "drell_yan": ("x=1/2,y=1/3", "x=3/4,y=5", "x=2,y=5"),
    "single_top_2": ("x=1/2,y=1/3,z=1/5", "x=2,y=2/3,z=1/10", "x=2,y=5,z=4"),
}
IN_SYMBOLS_ONLY = ("pap_1", "double_pentagon")
NAMES = [*POINTS, *IN_SYMBOLS_ONLY]


def timed(command, repeats):
    runs = [measure(command) for _ in range(repeats)]
    if failed := [run.status for run in runs if run.status]:
        sys.exit(f"exit status {failed[0]}: {' '.join(map(str, command))}")
    return median(runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("systems", nargs="*", metavar="SYSTEM", help=", ".join(NAMES))
    arguments = parser.parse_args()
    if unknown := set(arguments.systems) - set(NAMES):
        parser.error(f"there are no points for {', '.join(unknown)}")
    folder, cases = corpus()
    print_row("system", "symbols, s", "in a region, s", "across letters, s", "MB", header=True)
    for name in arguments.systems or NAMES:
        with TemporaryDirectory() as work:
            source = [folder / cases[name]["file"], "-x", ",".join(cases[name]["variables"])]
            timed([*COMMAND, "transform", *source, "-o", work], 1)
            solve = [*COMMAND, "solve", work, "--order", 4, "-o", Path(work, "solution")]
            runs = [timed(solve, arguments.repeats)]
            if name in POINTS:
                start, near, far = POINTS[name]
                numbers = [*solve, "--digits", 30, "--from", start, "--to"]
                ends = [near], [far, "--side", "+i0"]
                runs += [timed([*numbers, *end], arguments.repeats) for end in ends]
        megabytes = max(run.megabytes for run in runs)
        seconds = [f"{run.seconds:.2f}" for run in runs] + [""] * (3 - len(runs))
        print_row(name, *seconds, f"{megabytes:.0f}")


if __name__ == "__main__":
    main()
