"""No result depends on what the process has computed before."""

import json
import random
import subprocess
import sys

import pytest
from support.common import rational

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.ring import Ring


def shifted(r):
    """``W = eps ((1/x + 1/(x+r), 0), (1/x + 1/(x+1), 0))`` behind ``T = ((1, 0), (r/x, 1))``."""
    top = f"eps (1/x + 1/(x + {r}))"
    return f"{{{{{top}, 0}}, {{{r}/x {top} + eps (1/x + 1/(x + 1)) - {r}/x^2, 0}}}}"


# Families whose members differ only in what a cache might overlook: the field and the names.
ROOTS = ["I", "Sqrt[2]", "Sqrt[3]", "m", "2"]
BLOCK = """{{0, 0, 0}, {(1 + eps)/x^2, eps/x, eps/(x + R)},
    {eps/(x - 1) + 2 eps/(x (x + R)), 2 eps/(x + R), 0}}"""
CASES = [
    *((shifted(r), {"variables": "x"}) for r in ROOTS),
    *((BLOCK.replace("R", r), {"variables": "x"}) for r in ROOTS),
    *((BLOCK.replace("R", r), {"variables": "x", "method": "ansatz"}) for r in ROOTS[:2]),
    (BLOCK.replace("R", "2").replace("x", "y").replace("eps", "ep"), {}),
    (BLOCK.replace("R", "2"), {"blocks": "modular", "singular": "none"}),
    (BLOCK.replace("R", "2"), {"algebra": "form", "seed": 3}),
    (BLOCK.replace("R", "m"), {"variables": "x", "substitute": "x=u^2"}),
    *((f"{{{{0, 0}}, {{1/(x^2 - {n})^2, eps/x}}}}", {}) for n in (2, 3, -1)),
    ("{{eps/(1 + x), 0, 0}, {1/(1 + x)^2, eps/x, 0}, {0, 0, 1/(2 x)}}", {"rationalize": True}),
    ("{{eps/(1 + x), 0, 0}, {1/(1 + x)^2, eps/x, 0}, {0, 0, 1/(2 x)}}", {}),
]

# Each case in a fork of its own, made before anything is computed; then all in the given orders.
SCRIPT = """
import json, os, sys
import canonica_cas.api.pipeline
from canonica_cas import VerdictError, transform
from canonica_cas.results.result import write_verdict

def run(k, folder):
    try:
        transform(f"{k}.m", **options[k]).write(f"{folder}/{k}", export=["sympy"])
    except VerdictError as verdict:
        write_verdict(verdict, f"{folder}/{k}")

options, orders = json.loads(sys.argv[1])
for k in range(len(options)):
    if not os.fork():
        run(k, "alone")
        os._exit(0)
    assert os.wait()[1] == 0
for number, order in enumerate(orders):
    for k in order:
        run(k, f"order{number}")
"""


def test_many_systems_in_one_process_give_the_bytes_that_each_gives_alone(tmp_path):
    for k, (text, _) in enumerate(CASES):
        (tmp_path / f"{k}.m").write_text(text)
    orders = [random.Random(seed).sample(range(len(CASES)), len(CASES)) for seed in range(2)]
    plan = json.dumps([[options for _, options in CASES], orders])
    subprocess.run([sys.executable, "-c", SCRIPT, plan], cwd=tmp_path, check=True)

    def files(name):
        folder = tmp_path / name
        return {str(p.relative_to(folder)): p.read_bytes() for p in folder.glob("*/*")}

    alone = files("alone")
    statuses = [json.loads(alone[f"{k}/result.json"])["status"] for k in range(len(CASES))]
    assert statuses == ["canonical"] * (len(CASES) - 1) + ["impossible"]
    assert files("order0") == alone
    assert files("order1") == alone


@pytest.mark.parametrize("text", ["1", "x/eps"])
def test_values_of_different_rings_are_unequal(text):
    rings = [Ring.of(["x"], field=NumberField((n,))) for n in (-1, 2)]
    first, second = (rational(ring, text) for ring in rings)
    assert first != second
    assert Matrix.zero(rings[0], 1, 1) != Matrix.zero(rings[1], 1, 1)
