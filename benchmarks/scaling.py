"""How time and memory grow with masters, block size and variables, and what two workers gain.

    python benchmarks/scaling.py [--repeats N] [--plot FILE]

The systems are those of families.py. Every result is checked with verify.py.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from families import VARIABLES, write_block, write_family
from measure import print_row, transform_file

JOBS = 1, 2
# For each axis: its values, and the writer's arguments (size, variables) for a value.
AXES = {
    "masters": ((35, 70, 140, 350), write_family, lambda n: (n, 1)),
    "block size": ((4, 8, 12, 16, 20), write_block, lambda n: (n, 1)),
    "variables": ((1, 2, 3, 4, 5), write_family, lambda n: (35, n)),
}


def measure_axis(name, repeats):
    values, write, arguments = AXES[name]
    titles = "entries", "input, kB", "one worker, s", "MB", "two workers, s", "MB", "gain"
    print_row(name, *titles, header=True)
    found = {}
    for value in values:
        with TemporaryDirectory() as folder:
            path, (size, count) = Path(folder, "family.m"), arguments(value)
            # A process's peak memory starts at its parent's, so this one must stay small.
            with ProcessPoolExecutor(1) as writer:
                entries = writer.submit(write, path, size, count).result()
            one, two = found[value] = [
                transform_file(path, VARIABLES[:count], "--jobs", jobs, repeats=repeats)
                for jobs in JOBS
            ]
            cells = *one.cells(), *two.cells(), f"{one.seconds / two.seconds:.2f}"
            print_row(value, entries, path.stat().st_size // 1000, *cells)
    print()
    return found


def plot(measured, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5), layout="constrained")
    panels = figure.subplots(2, len(measured), sharex="col", sharey="row")
    for row, quantity in zip(panels, ("seconds", "megabytes"), strict=True):
        for panel, runs in zip(row, measured.values(), strict=True):
            for k, jobs in enumerate(JOBS):
                values = [getattr(pair[k], quantity) for pair in runs.values()]
                panel.plot(list(runs), values, "o-", label=f"--jobs {jobs}")
            panel.set(xticks=list(runs), yscale="log" if quantity == "seconds" else "linear")
            panel.grid(alpha=0.3)
        row[0].set_ylabel(quantity)
    for panel, name in zip(panels[1], measured, strict=True):
        panel.set_xlabel(name)
        panel.set_ylim(bottom=0)
    panels[0][0].legend()
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    measured = {name: measure_axis(name, arguments.repeats) for name in AXES}
    (least, small), *_, (most, large) = measured["masters"].items()
    for jobs, a, b in zip(JOBS, small, large, strict=True):
        print(f"--jobs {jobs}: {most} masters cost {b.seconds / a.seconds:.1f} times {least}")
    if arguments.plot:
        plot(measured, arguments.plot)


if __name__ == "__main__":
    main()
