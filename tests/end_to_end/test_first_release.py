"""A user's script from release 6fd2e42 sees what it saw then, and opens what was stored then."""

import json
import subprocess
import sys
from importlib.util import find_spec

from support.common import SAMPLES, missing

RELEASE = SAMPLES / "release_6fd2e42"


def without_additions(now, then):
    """A later release may add names, flags, files and keys."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: without_additions(now[key], then[key]) for key in then if key in now}
    return now


def test_the_script_of_a_user(tmp_path, singular_path):
    if not find_spec("matplotlib"):
        missing("matplotlib")
    command = [sys.executable, RELEASE / "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    then = json.loads((RELEASE / "expected.json").read_text())
    assert without_additions(json.loads(done.stdout), then) == then
