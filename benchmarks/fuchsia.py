"""Beside Fuchsia (magv/fuchsia.cpp), in one run, on every published system.

    python benchmarks/fuchsia.py PATH_OF_FUCHSIA [--limit SECONDS] [--repeats N] [NAME...]

Fuchsia reads one bare matrix per variable, so those are written for it beforehand. Only its exit
status is looked at, and its time has no certificate in it.
"""

import argparse
import signal
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import corpus, measure, median, print_row, transform_case

from canonica_cas import read_system
from canonica_cas.formats.mathematica import matrix_text


def run_fuchsia(executable, path, variables, limit, repeats):
    system = read_system(path, variables=variables)
    with TemporaryDirectory() as folder:
        files = [Path(folder, f"{k}.m") for k in range(len(variables))]
        for file, matrix in zip(files, system.matrices, strict=True):
            file.write_text(matrix_text(matrix))
        command = [executable, "reduce", *files, "-e", system.regulator]
        command += (word for name in system.variables for word in ("-x", name))
        command += "-m", Path(folder, "m"), "-t", Path(folder, "t")
        first = measure(command, limit)
        more = [] if first.status else [measure(command, limit) for _ in range(repeats - 1)]
    return median([first, *more])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("executable", type=Path)
    parser.add_argument("--limit", type=float, default=60)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_intermixed_args()
    folder, cases = corpus()
    print_row("system", "Fuchsia, s", "here, s", "ratio", header=True)
    for name in arguments.names or cases:
        path, variables = folder / cases[name]["file"], cases[name]["variables"]
        theirs = run_fuchsia(
            arguments.executable, path, variables, arguments.limit, arguments.repeats
        )
        ours = transform_case(name, repeats=arguments.repeats)
        time, ratio = f"{theirs.seconds:.2f}", f"{theirs.seconds / ours.seconds:.1f}"
        if theirs.status == -signal.SIGKILL:
            time, ratio = f"over {arguments.limit:g}", ""
        elif theirs.status:
            time, ratio = f"gives up after {time}", ""
        print_row(name, time, f"{ours.seconds:.2f}", ratio)


if __name__ == "__main__":
    main()
