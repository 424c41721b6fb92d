"""How ``make`` obtains Singular, on a PATH where every installer is a stand-in."""

import os
import shutil
import subprocess
import sys

import pytest
from support.common import ROOT, missing
from support.faulty import program

APT = "apt-get install -qq --no-install-recommends --no-remove singular"
PYTHON = """
import sys
sys.prefix, sys.modules["sage_wheels"] = sys.argv[1], None
exec(sys.argv[3])
"""


class Machine:
    """A virtual environment that is complete but for Singular, and a log of the programs run."""

    def __init__(self, folder):
        self.bin, self.venv, self.log = folder / "bin", folder / "venv", folder / "log"
        self.bin.mkdir()
        self.venv.mkdir()
        self.log.touch()
        for name in "env", "rm", "mkdir", "cp", "touch", "true", "echo", "make":
            (self.bin / name).symlink_to(shutil.which(name) or missing(name))
        self.singular = program(folder / "Singular", "")
        ask = f"exec '{sys.executable}' -c '{PYTHON}' '{self.venv}' \"$@\""
        self.add("python", f'[ "$1" = -c ] && {ask}', self.venv / "bin", then="true")
        self.add("canonica-cas", folder=self.venv / "bin")
        for stamp in ".run", ".test":
            (self.venv / stamp).touch()

    def add(self, name, first="", folder=None, then="true"):
        body = f'{first}\necho {name} "$@" >> "{self.log}"\n{then}'
        program((folder or self.bin) / name, body)

    def offer(self, *tools, user=0):
        program(self.bin / "id", f"echo {user}")
        actions = {
            "apt-get": f'[ "$1" = update ] || cp "{self.singular}" "{self.bin}"',
            "sudo": 'shift; exec "$@"',
            "conda": f'mkdir -p "$5/bin"; cp "{self.singular}" "$5/bin"',
        }
        for tool in tools:
            name = tool.removeprefix("failing ")
            self.add(name, then=actions.get(name, actions["conda"]) if name == tool else "exit 1")

    def make(self, target, **env):
        """What it prints, and the programs that it runs."""
        self.log.write_text("")
        done = subprocess.run(
            [self.bin / "make", target, f"VENV={self.venv}"],
            cwd=ROOT,
            env={"PATH": str(self.bin), "PYTHONPATH": os.pathsep.join(sys.path), **env},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr, self.log.read_text().splitlines()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize(
    ("tools", "user", "words", "installer"),
    [
        (["apt-get", "conda"], 0, "'singular' with apt-get", APT),
        (["apt-get", "sudo"], 1000, "'singular' with sudo apt-get", APT),
        (["apt-get", "failing sudo", "mamba"], 1000, "conda-forge's 'singular'", "mamba create"),
        (["failing apt-get", "failing micromamba", "conda"], 0, "with conda", "conda create"),
    ],
)
def test_the_first_way_that_works_is_taken_and_named(machine, tools, user, words, installer):
    machine.offer(*tools, user=user)
    printed, (*_, installing, running) = machine.make("run")
    assert words in printed
    assert installing.startswith(installer)
    assert installer == APT or "--override-channels --channel conda-forge singular" in installing
    assert running.startswith("canonica-cas transform")
    [testing] = machine.make("test")[1]
    assert "pytest" in testing


def test_nothing_is_installed_over_the_users_choice(machine):
    machine.offer("apt-get", "conda")
    assert machine.make("singular", CANONICA_CAS_SINGULAR="none")[1] == []
    shutil.copy(machine.singular, machine.bin)
    assert machine.make("singular")[1] == []


def test_without_any_way_a_run_goes_on_and_the_tests_take_the_wheel(machine):
    machine.offer("apt-get", user=1000)
    printed, [running] = machine.make("run")
    assert "Going on with FLINT" in printed
    assert running.startswith("canonica-cas transform")
    assert "Singular" not in machine.make("run")[0]
    printed, [installing, testing] = machine.make("test")
    assert "over a gigabyte" in printed
    assert installing.endswith(".[singular]")
    assert "pytest" in testing
