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
from canonica_cas.results.writers.mathematica import matrix_text


def in_turns(executable, name, limit, repeats):
    """The median runs of Fuchsia and of ours. They alternate, so that a busy host slows both."""
    corpus_folder, cases = corpus()
    variables = cases[name]["variables"]
    system = read_system(corpus_folder / cases[name]["file"], variables=variables)
    theirs, ours = [], []
    with TemporaryDirectory() as folder:
        files = [Path(folder, f"{k}.m") for k in range(len(variables))]
        for file, matrix in zip(files, system.matrices, strict=True):
            file.write_text(matrix_text(matrix))
        command = [executable, "reduce", *files, "-e", system.regulator]
        command += (word for variable in system.variables for word in ("-x", variable))
        command += "-m", Path(folder, "m"), "-t", Path(folder, "t")
        for _ in range(repeats):
            if not theirs or not theirs[0].status:
                theirs.append(measure(command, limit))
            ours.append(transform_case(name))
    return median(theirs), median(ours)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("executable", type=Path)
    parser.add_argument("--limit", type=float, default=60)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_intermixed_args()
    print_row("system", "Fuchsia, s", "here, s", "ratio", header=True)
    for name in arguments.names or corpus()[1]:
        theirs, ours = in_turns(arguments.executable, name, arguments.limit, arguments.repeats)
        time, ratio = f"{theirs.seconds:.2f}", f"{theirs.seconds / ours.seconds:.1f}"
        if theirs.status == -signal.SIGKILL:
            time, ratio = f"over {arguments.limit:g}", ""
        elif theirs.status:
            time, ratio = f"gives up after {time}", ""
        print_row(name, time, f"{ours.seconds:.2f}", ratio)


if __name__ == "__main__":
    main()
