"""``evolve`` on three large jobs, as whole processes, and LINE on the same ones.

python benchmarks/evolve.py [--line PROGRAM] [--matrix] [JOB]...

The masters start at ``eps^-2`` with made-up values, which cost what the true ones would. Each job
finds seven orders of the double boxes, or five of the kite.
"""

import argparse
import csv
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import mpmath
from measure import COMMAND, corpus, measure, print_row

from canonica_cas import read_system
from canonica_cas.algebra.printing import text


class Job(NamedTuple):
    """Only the first variable moves."""

    file: str
    start: dict
    ends: list
    digits: int
    threshold: str
    lowest: int = -4


JOBS = {
    "perimeter_scan": Job(
        "derived/dbox_perimeter.m",
        {"s": "1", "t": "-1/2"},
        [f"{n}/10" for n in range(13, 75, 4)],
        30,
        "s-4",
    ),
    "perimeter": Job("derived/dbox_perimeter.m", {"s": "1", "t": "-1/2"}, ["2"], 30, "s-4"),
    "topbox": Job("derived/dbox_topbox.m", {"s": "3", "t": "-1/2"}, ["5"], 16, "s-4"),
    "kite_30": Job("public/kite.m", {"x": "1/2"}, ["2"], 30, "x-1", -2),
    "kite": Job("public/kite.m", {"x": "1/2"}, ["2"], 1000, "x-1", -2),
}
ORDER, LIMIT = 2, 1800


def value(master, eps):
    return (Fraction(master % 7 + 1, 3) + eps) / eps**2


def point(coordinates):
    return ",".join(f"{name}={x}" for name, x in coordinates.items())


def ours(job, system, work, as_matrix):
    first, values = next(iter(job.start)), work / "values.txt"
    values.write_text(
        "".join(f"f[{i + 1}] = ({i % 7 + 1}/3 + eps)/eps^2\n" for i in range(system.size))
    )
    (work / "points.csv").write_text("\n".join([first, *job.ends]))
    command = [*COMMAND, "evolve", corpus()[0] / job.file, "-x", ",".join(job.start), "-j", 1]
    command += ["--from", point(job.start), "--side", "+i0", "--digits", job.digits, "-o", work]
    if as_matrix:
        command += ["--order", ORDER + 2, "--to", point(job.start | {first: job.ends[-1]})]
    else:
        command += ["--order", ORDER, "--boundary", values, "--points", work / "points.csv"]
    if (run := measure(command, LIMIT)).status:
        sys.exit(f"exit status {run.status}: {' '.join(map(str, command))}")
    return run


def line(program, job, system, work):
    """LINE's run to the last point, and the digits in which it agrees with ours."""
    common, first = work / "family" / "common", next(iter(job.start))
    common.mkdir(parents=True)
    for v, a in enumerate(system.matrices):
        table = "".join(
            "\t".join(text(x).replace(" ", "") for x in row) + "\n" for row in a.to_lists()
        )
        (common / f"{v}.txt").write_text(table.replace("eps", "(2-d/2)"))
    (common / "vars.txt").write_text("\n".join(job.start) + "\n")
    (common / "MIs.txt").write_text("".join(f"MI[{i + 1}]\n" for i in range(system.size)))
    cuts = f"tot-branch: 1\nmassless-branch: 0\nbranches: [\n  {job.threshold}\n]\n"
    (common / "branch_cuts.txt").write_text(cuts)

    def listed(coordinates):
        return "[\n" + ",\n".join(f"  {name} = {x}" for name, x in coordinates.items()) + "\n]"

    (work / "card").write_text(
        f"work-dir: family\nloops: {-job.lowest // 2}\norder: {ORDER - job.lowest}\n"
        f"precision: {job.digits}\n"
        f"point: {listed(job.start | {first: job.ends[-1]})}\n"
        f"starting-point: {listed(job.start)}\nexit-sing: 0\ngen-bound: 0\n"
    )
    command = [program, "-i", work / "card", "--parent-dir", work]
    samples = subprocess.run([*command, "--eps-list"], capture_output=True, text=True).stdout
    with mpmath.workdps(8 * job.digits + 200):
        for n, eps in enumerate(re.findall(r"^\d+/\d+$", samples, re.MULTILINE)):
            exact = (value(i, Fraction(eps)) for i in range(system.size))
            lines = (f"({mpmath.mpf(x.numerator) / x.denominator} 0)\n" for x in exact)
            (work / f"bound{n}.txt").write_text("".join(lines))
    run = measure([*command, "--bound-dir", f"{work}/", "-n", 1, "-r", work / "result"], LIMIT)
    if run.status:
        return f"status {run.status} after {run.cpu_seconds:.0f}", ""
    return f"{run.cpu_seconds:.1f}", agreement(work, job.digits)


def agreement(work, digits):
    """The fewest common digits in the last order of any master."""
    theirs = re.findall(rf"eps\^{ORDER}: *\((\S+) (\S+)\)", (work / "result").read_text())
    rows = csv.DictReader((work / "scan.csv").read_text().splitlines()[1:])
    own = [(row["real"], row["imaginary"]) for row in rows if row["order"] == str(ORDER)]
    with mpmath.workdps(digits + 10):
        pairs = [(mpmath.mpc(*a), mpmath.mpc(*b)) for a, b in zip(own, theirs, strict=True)]
        worst = max(abs(a - b) / max(1, abs(a)) for a, b in pairs)
        return min(digits, int(-mpmath.log10(worst))) if worst else digits


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--line", metavar="PROGRAM", help="LINE's executable")
    parser.add_argument("--matrix", action="store_true", help="the whole evolution matrix")
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    arguments = parser.parse_args()
    if unknown := set(arguments.jobs) - set(JOBS):
        parser.error(f"there is no job {', '.join(unknown)}")
    print_row("job", "digits", "CPU s", "per point", "MB", "LINE, CPU s", "agree", header=True)
    for name in arguments.jobs or JOBS:
        job = JOBS[name]
        system = read_system(corpus()[0] / job.file, variables=list(job.start))
        with TemporaryDirectory() as folder:
            run, peer = ours(job, system, Path(folder), arguments.matrix), ("", "")
            if arguments.line and len(job.ends) == 1 and not arguments.matrix:
                peer = line(arguments.line, job, system, Path(folder))
        each = run.cpu_seconds / (1 if arguments.matrix else len(job.ends))
        print_row(
            name, job.digits, f"{run.cpu_seconds:.1f}", f"{each:.1f}", f"{run.megabytes:.0f}", *peer
        )


if __name__ == "__main__":
    main()
