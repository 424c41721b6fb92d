"""What several test modules share."""

import importlib.util
import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.flint import Flint
from canonica_cas.readers.reading import read_sources
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import Options

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SAMPLES = ROOT / "tests" / "samples"
CORPUS = Path(os.environ["CANONICA_CAS_CORPUS"]) if "CANONICA_CAS_CORPUS" in os.environ else None
COMMAND = [sys.executable, "-m", "canonica_cas"]


def missing(what):
    """Skip on a developer's machine, and fail in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def cli(*arguments, env=None, **keywords):
    """Run the command line as a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=600,
        env={**os.environ, **(env or {})},
        **keywords,
    )


def system_of(text, **options):
    return read_sources([Source("test.m", text)], Options(**options), Flint())


def rational(ring: Ring, text):
    return Parser(ring, Limits()).rational(Source("test", text).whole())


def record_in(folder):
    return json.loads(Path(folder, "result.json").read_text())


def contents(folder):
    """Every file below a folder, hidden ones too."""
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def corpus_cases(keep, folder="."):
    """The cases of a folder's manifest for which ``keep`` holds, as parameters of a test."""
    if CORPUS is None:
        reason = "CANONICA_CAS_CORPUS does not name the folder of published systems"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    listed = json.loads((CORPUS / folder / "manifest.json").read_text())
    cases = [{**case, "file": f"{folder}/{case['file']}"} for case in listed]
    return [pytest.param(case, id=case["name"]) for case in cases if keep(case)]


def corpus_input(case):
    """The arguments that name a case's file and variables."""
    return [CORPUS / case["file"], "-x", ",".join(case["variables"])]


@cache
def _verifier():
    spec = importlib.util.spec_from_file_location("verify", CORPUS.parent / "verify.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def verify_case(case, folder):
    """The independent check that lies beside the corpus; it raises if the result is wrong."""
    return _verifier().verify(CORPUS / case["file"], Path(folder), case["variables"])
