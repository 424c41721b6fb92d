"""The ansatz method on the nine systems of the thesis, on one core, against the thesis's times.

    python benchmarks/ansatz.py [NAME...]

Every result is checked with verify.py. The exit status is 1 if a system misses a target.
"""

import sys

from measure import corpus, print_row, transform_case

SPEEDUP = 10
LEAST_SECONDS = 3.0
MEGABYTES = 2000


def main(names):
    cases = {name: case for name, case in corpus()[1].items() if "thesis_seconds" in case}
    if unknown := [name for name in names if name not in cases]:
        sys.exit(f"{unknown[0]} is not among {', '.join(cases)}")
    print_row("system", "thesis (s)", "ansatz (s)", "speed-up", "MB", "target", header=True)
    missed = 0
    for name in names or cases:
        thesis = cases[name]["thesis_seconds"]
        run = transform_case(name, "--method", "ansatz", "--jobs", 1, repeats=3)
        met = run.seconds <= max(thesis / SPEEDUP, LEAST_SECONDS) and run.megabytes < MEGABYTES
        missed += not met
        figures = f"{run.seconds:.2f}", f"{thesis / run.seconds:.0f}", f"{run.megabytes:.0f}"
        print_row(name, thesis, *figures, "met" if met else "missed")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
