"""Installed away from the checkout, the package does its job and adds one top-level name."""

import shutil
import subprocess
import sys

import pytest
from support.common import EXAMPLES, ROOT, missing, record_in

SHIPPED = "canonica_cas", "backends", "templates", "pyproject.toml", "README.md", "LICENSE"
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
# The checkout may be installed as well, so the program makes sure which copy it is.
PROGRAM = """
import sys
sys.path.insert(0, sys.argv.pop(1))
import canonica_cas.backends, canonica_cas.cli, canonica_cas.templates
for module in canonica_cas, canonica_cas.backends, canonica_cas.templates:
    assert module.__file__.startswith(sys.path[0]), module.__file__
canonica_cas.cli.main()
"""


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    folder.mkdir()
    for path in (ROOT / name for name in SHIPPED):
        if path.is_dir():
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(path, folder / path.name, symlinks=True, ignore=ignored)
        else:
            shutil.copy(path, folder)
    return folder


def from_wheel(source):
    run(*PIP, "wheel", "--no-deps", "--no-build-isolation", "-w", "..", ".", cwd=source)
    [wheel] = source.parent.glob("*.whl")
    return wheel


def from_git(source):
    git = [shutil.which("git") or missing("git"), "-c", "user.name=test", "-c", "user.email="]
    for command in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Everything"]:
        run(*git, *command, cwd=source)
    return f"git+{source.as_uri()}"


def shipped_files(package):
    folders = [package, package / "backends", package / "templates"]
    paths = (path for folder in folders for path in folder.rglob("*"))
    return {path.relative_to(package) for path in paths if path.suffix in (".py", ".j2", ".typed")}


@pytest.mark.parametrize("way", [from_wheel, from_git])
def test_install(way, source, tmp_path):
    site = tmp_path / "site"
    flags = "--no-deps", "--no-build-isolation", "--no-index", "--target", site
    run(*PIP, "install", *flags, way(source), cwd=tmp_path)
    shutil.rmtree(source)
    names = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert names == {"bin", "canonica_cas"}
    assert [path.name for path in (site / "bin").iterdir()] == ["canonica-cas"]
    assert shipped_files(site / "canonica_cas") == shipped_files(ROOT / "canonica_cas")
    run(sys.executable, "-c", PROGRAM, site, "transform", EXAMPLES / "bubble.m", cwd=tmp_path)
    assert record_in(tmp_path / "canonical")["status"] == "canonical"
