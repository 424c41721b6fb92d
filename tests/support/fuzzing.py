"""Damages the samples at random and reads them: only results and our own errors may come out.

In tests/: python -m support.fuzzing [--cases N] [--seed N]
"""

import argparse
import gzip
import random
import re
import sys
import warnings
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from canonica_cas import InputError, Limits, Result, read_system
from canonica_cas.family.assembly import assemble
from canonica_cas.readers.dialects.recognition import FORMATS
from canonica_cas.results.writers.mathematica import system_text
from support.common import EXAMPLES, SAMPLES

PIPELINE = EXAMPLES / "form_pipeline"
RESULT = SAMPLES / "result_format_1"
LINE = SAMPLES / "formats/line"
SYSTEMS = [
    *sorted(path for path in (SAMPLES / "formats").iterdir() if path.is_file()),
    *(LINE / "0.txt", RESULT / "canonical.inc", RESULT / "result.json"),
]
TABLES = [PIPELINE / "table.inc", *sorted((SAMPLES / "reduction").iterdir())]
OPTIONS = {"singular": "none", "limits": Limits(exponent=30, terms=50_000, masters=50)}
PIECES = [
    *"{}[]()<>|,;:=+-*/^\\\"'`#%.$_?!@& \t\n\r\0",
    *("0", "1", "2", "-1", "00", "31", "1/2", "0.5", "1.*^3", "1e5", "9" * 30, "9" * 5000),
    *("^0", "^-1", "^(1/2)", "^(-3/2)", "^2^2", "**", "/0", "/(x-x)", "->", "==", ":=", "<|", "|>"),
    *("(*", "*)", "\\\n", "{}", "[]", "()", "{{1}}", "[[1]]", "null", "true", "NaN", '"x"'),
    *("x", "y", "eps", "ep", "d", "D", "I", "i_", "[i_]", "s[1,2]", "Subscript[m,t]", "sqrt3"),
    *("\\[Epsilon]", "\\:03f5", "\\:d800", "\\ud800", "\u03f5", "\u2212", "\u00b2", "\u0663"),
    *("Sqrt[", "Sqrt[0]", "Sqrt[-3]", "sqrt(2)", "rat(", "num(", "den(", "Rational(", "Matrix("),
    *("f(1)", "f[0]", "e(1,2)", "bub(1,1)", "G[7,{1,0}]", "id ", "Fill ", "Local ", "A[1,0]:"),
    *("masters = ", "variables = ", "canonical = ", "dimension = {d -> 3 - eps};"),
    *("\nregulator = x;\n", "\n* x stands for y.\n", "\n# y stands for Sqrt[2].\n"),
]
_TOKEN = re.compile(r"\w+|\s+|.", re.DOTALL)


def damaged(path, rng):
    tokens = _TOKEN.findall(path.read_text())
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        at = rng.randint(0, len(tokens))
        end = at + rng.choice([1, 1, 2, 5, 40])
        match rng.randrange(7):
            case 0:
                del tokens[at:end]
            case 1:
                tokens[at:at] = tokens[at:end] * rng.choice([1, 2, 200])
            case 2:
                tokens[at:end] = _TOKEN.findall(rng.choice(SYSTEMS).read_text())[at : end + 20]
            case 3:
                tokens.insert(at, rng.choice(PIECES))
            case 4 if words := [k for k, token in enumerate(tokens) if token.isalnum()]:
                tokens[rng.choice(words)] = rng.choice([*PIECES, *(tokens[k] for k in words)])
            case _:
                tokens[at : at + 1] = [rng.choice(PIECES)]
    data = "".join(tokens).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "latin-1"]), "replace")
    data = bytearray(gzip.compress(data, mtime=0) if rng.random() < 0.03 else data)
    if data and rng.random() < 0.05:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randint(0, len(data))] if rng.random() < 0.03 else data)


def copies(paths, folder, rng):
    """One of them is damaged."""
    victim = rng.choice(paths)
    for path in paths:
        (folder / path.name).write_bytes(
            damaged(path, rng) if path == victim else path.read_bytes()
        )
    return [folder / path.name for path in paths]


def a_system(folder, rng):
    choices = {"format": FORMATS, "variables": ["x", "x,y"], "regulator": ["eps", "d=3-e"]}
    choices["masters"] = [["f[1]", "f[2]"], ["a", "b"]]
    options = {name: rng.choice(some) for name, some in choices.items() if rng.random() < 0.15}
    system = read_system(copies([rng.choice(SYSTEMS)], folder, rng), **options, **OPTIONS)
    (folder / "again.m").write_text(system_text(system), "utf-8")
    again = read_system(folder / "again.m", singular="none")
    assert (again.variables, again.regulator) == (system.variables, system.regulator)
    assert again.ring is not system.ring or again.matrices == system.matrices


def a_folder_of_lines(folder, rng):
    copies(sorted(LINE.iterdir()), folder, rng)
    read_system(folder, **OPTIONS)


def a_result(folder, rng):
    copies([RESULT / "result.json", RESULT / "transformation.m"], folder, rng)
    Result.load(folder).summary()


def a_reduction(folder, rng):
    paths = [PIPELINE / "derivatives.inc", PIPELINE / "masters", rng.choice(TABLES)]
    assemble(*copies(paths, folder, rng), **OPTIONS)


def outcome(seed, case):
    """Any exception but InputError is a finding."""
    rng = random.Random(f"{seed}/{case}")
    [reader] = rng.choices([a_system, a_folder_of_lines, a_result, a_reduction], [14, 1, 2, 3])
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            reader(Path(folder), rng)
        except InputError:
            return "refused"
    return "read"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    counts = Counter()
    for case in range(arguments.cases):
        try:
            counts[outcome(arguments.seed, case)] += 1
        except Exception as error:
            counts["findings"] += 1
            print(f"outcome({arguments.seed}, {case}): {error!r:.200}", flush=True)
    print(dict(counts))
    return bool(counts["findings"])


if __name__ == "__main__":
    sys.exit(main())
