"""Families of research size, what a second worker gains, and the times beside an earlier release.

    python benchmarks/research.py [--release COMMAND] [--repeats N] [PART ...]

The parts are parameter, families, cluster, resuming and corpus; the last needs the earlier release.
A wrong outcome, or bytes that differ where they should not, end the script.
"""

import argparse
import json
import shlex
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from families import write_family
from measure import COMMAND, STATUSES, corpus, measure, median, print_row, reference_seconds

PARTS = "parameter", "families", "cluster", "resuming", "corpus"
BASIS_FILES = "transformation.m", "inverse.m", "canonical.m"
# A short run is repeated for this long, since a few such runs do not settle a ratio.
LEAST_SECONDS = 4
# The elliptic sector of Higgs plus jet, and the number of masters that do not depend on it.
ELLIPTIC, BELOW_OR_BESIDE = [59, 60, 61, 62], 64


class Family(NamedTuple):
    name: str
    path: Path
    variables: str
    flags: tuple = ()
    status: int = 0

    def arguments(self, out, *more):
        return ["transform", self.path, "-x", self.variables, "-o", out, *self.flags, *more]

    def run(self, out, *more, command=COMMAND):
        run = measure([*command, *self.arguments(out, *more)])
        require(run.status == self.status, f"{self.name}: exit status {run.status}")
        return run


def require(condition, failure):
    if not condition:
        sys.exit(failure)


def derived(name, *flags, status=0):
    folder = corpus()[0] / "derived"
    variables = ",".join(json.loads((folder / f"{name}.json").read_text())["variables"])
    return Family(" ".join([name, *flags]), folder / f"{name}.m.gz", variables, flags, status)


def write_hqet(path, x, slope):
    """hqet after a change of its variable, as a substitution in the text leaves it."""
    from canonica_cas import read_system
    from canonica_cas.results.writers.mathematica import rows_of

    root, cases = corpus()
    [a] = read_system(root / cases["hqet"]["file"], variables="x").matrices
    rows = (", ".join(f"{slope}*({e.replace('x', f'({x})')})" for e in row) for row in rows_of(a))
    path.write_text("{{" + "},\n{".join(rows) + "}}\n")


def written(write, path, *arguments):
    # A process's peak memory starts at its parent's, so this one must stay small.
    with ProcessPoolExecutor(1) as writer:
        writer.submit(write, path, *arguments).result()
    return path


def generated(folder, masters):
    path = written(write_family, folder / "family.m", masters)
    return Family(f"{masters} generated masters", path, "x")


def contents(folder, names=None):
    files = (path for path in folder.iterdir() if path.is_file())
    return {path.name: path.read_bytes() for path in files if not names or path.name in names}


def check(family, out):
    if family.status == 0:
        verify = [sys.executable, corpus()[0].parent / "verify.py", family.path, out]
        status = measure([*verify, "--variables", family.variables]).status
        require(status == 0, f"{family.name}: verify.py rejects the result")
        return
    record = json.loads((out / "result.json").read_text())
    failed = [reason["masters"] for reason in record["reasons"]]
    require(failed == [ELLIPTIC], f"{family.name}: the reasons concern {failed}")
    covered = len(record["partial"]["masters"])
    require(covered == BELOW_OR_BESIDE, f"{family.name}: {covered} masters are covered")


def by_workers(families, folder, repeats):
    print_row("family", "one worker, s", "MB", "two workers, s", "MB", "gain", header=True)
    for family in families:
        outs = {jobs: folder / family.name / str(jobs) for jobs in (1, 2)}
        rounds = [[family.run(out, "-j", j) for j, out in outs.items()] for _ in range(repeats)]
        require(contents(outs[1]) == contents(outs[2]), f"{family.name}: the bytes differ")
        check(family, outs[2])
        one, two = map(median, zip(*rounds, strict=True))
        print_row(family.name, *one.cells(), *two.cells(), f"{one.seconds / two.seconds:.2f}")


def local_result(family, folder):
    if not (out := folder / family.name / "2").exists():
        family.run(out, "-j", 2)
    return contents(out)


@contextmanager
def local_cluster(folder):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        yield cluster.scheduler_address


def on_a_cluster(families, folder):
    print_row("family", "two Dask workers, s", header=True)
    with local_cluster(folder) as address:
        for family in families:
            run = family.run(out := folder / family.name / "dask", "--scheduler", address)
            same = contents(out) == local_result(family, folder)
            require(same, f"{family.name}: the bytes differ on a cluster")
            print_row(family.name, f"{run.seconds:.2f}")


def resuming(family, folder):
    """Kill a run once it has left a checkpoint in its output, and run it again."""
    expected, out = local_result(family, folder), folder / family.name / "resumed"
    command, start = list(map(str, [*COMMAND, *family.arguments(out)])), time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while not any(out.glob("checkpoints/*.json")) and process.poll() is None:
            time.sleep(0.1)
        process.kill()
    killed, left = time.perf_counter(), len(list(out.glob("checkpoints/*.json")))
    require(not (out / "result.json").exists(), f"{family.name}: it ended before the kill")
    log = subprocess.run([*command, "--verbose"], capture_output=True, text=True, check=True).stderr
    seconds, used = time.perf_counter() - killed, log.count("from a checkpoint")
    require(used >= left > 0, f"{family.name}: {used} of {left} checkpoints were used")
    require(contents(out) == expected, f"{family.name}: the bytes differ after resuming")
    print(f"{family.name}: killed after {killed - start:.0f} s; checkpoints used: {used}; ", end="")
    print(f"{seconds:.0f} s more, and the same bytes.")


def with_a_parameter(folder, repeats):
    root, cases = corpus()
    families = [Family("hqet", root / cases["hqet"]["file"], "x")]
    for k, (x, slope) in enumerate([("m*x", "m"), ("x + m", "1")]):
        path = written(write_hqet, folder / f"hqet{k}.m", x, slope)
        families.append(Family(f"hqet with x -> {x}", path, "x"))
    rounds = [[family.run(folder / family.name) for family in families] for _ in range(repeats)]
    runs = list(map(median, zip(*rounds, strict=True)))
    print_row("system", "s", "MB", "ratio", header=True)
    for family, run in zip(families, runs, strict=True):
        check(family, folder / family.name)
        print_row(family.name, *run.cells(), f"{run.seconds / runs[0].seconds:.1f}")


def beside_release(release, folder, repeats):
    """The two versions take turns, so that both meet the same machine."""
    root, cases = corpus()
    print_row("system", "release, s", "here, s", "ratio", header=True)
    thesis = []
    for name, case in cases.items():
        variables, status = ",".join(case["variables"]), STATUSES[case["status"]]
        family = Family(name, root / case["file"], variables, status=status)
        old, new = folder / name / "release", folder / name / "here"
        rounds = []
        while len(rounds) < repeats or sum(run.seconds for run, _ in rounds) < LEAST_SECONDS:
            rounds.append((family.run(old, command=release), family.run(new)))
        same = status or contents(old, BASIS_FILES) == contents(new, BASIS_FILES)
        require(same, f"{name}: the basis differs from the release's")
        before, now = (median(runs).seconds for runs in zip(*rounds, strict=True))
        print_row(name, f"{before:.2f}", f"{now:.2f}", f"{now / before:.2f}")
        thesis += [(before, now)] * bool(case.get("thesis_seconds"))
    before, now = map(sum, zip(*thesis, strict=True))
    print_row("the thesis's together", f"{before:.2f}", f"{now:.2f}", f"{now / before:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--release", type=shlex.split, help="its command; compile its bytecode")
    parser.add_argument("--repeats", type=int, default=1, help="for the corpus, three times this")
    arguments = parser.parse_args()
    parts = set(arguments.parts or PARTS[: None if arguments.release else -1])
    if not parts <= set(PARTS) or ("corpus" in parts and not arguments.release):
        parser.error(f"the parts are {', '.join(PARTS)}; the last needs --release")
    with TemporaryDirectory() as name:
        folder, pentabox = Path(name), derived("pentabox2", "--roots")
        shared = [pentabox, generated(folder, 350)] if parts & {"families", "cluster"} else []
        higgs = derived("dbox_hj_perimeter", "--roots", status=STATUSES["impossible"])
        uniform = derived("pentabox2", "--roots", "--uniform")
        steps = {
            "families": lambda: by_workers([*shared, uniform, higgs], folder, arguments.repeats),
            "cluster": lambda: on_a_cluster(shared, folder),
            "resuming": lambda: resuming(pentabox, folder),
            "parameter": lambda: with_a_parameter(folder, arguments.repeats),
            "corpus": lambda: beside_release(arguments.release, folder, 3 * arguments.repeats),
        }
        for part in filter(parts.__contains__, PARTS):
            steps[part]()
            print()
    print(f"The reference loop took {reference_seconds():.2f} s.")


if __name__ == "__main__":
    main()
