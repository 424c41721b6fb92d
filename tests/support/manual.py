"""Finds the code blocks of a Markdown page and runs them, as a reader of that page would.

docs/development/contributing.md says how to write a page for this.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

from canonica_cas.backends.discovery import FORM, SINGULAR
from support.common import COMMAND, CORPUS, ROOT, missing

_BLOCK = re.compile(
    r"^(?P<margin> *)```(?P<language>\w*)\n(?P<fenced>(?s:.*?))^(?P=margin)```"
    r"|(?<=\n\n)(?P<indented> {4}.*\n(?:\n* {4}.*\n)*)",
    re.MULTILINE,
)
_NEEDS = re.compile(r"<!-- needs: (.*) -->\s*\Z")
_PROGRAMS = "canonica-cas|python3?|pip|make|conda|cd|cat|cp|echo|printf|form|Singular|ginsh"
_LANGUAGES = {"sh": "shell", "bash": "shell", "console": "shell"}
# What an indented block is, by the first of these that it holds. Otherwise it is text.
_SIGNS = {
    "shell": rf"^(?:\$ |(?:.*\| *|\(|\w+=\S+ )?(?:{_PROGRAMS}) )",
    "python": r"^(?:import \w|from \S+ import )",
    "form": r"\A#include(?s:.*)^\.end$",
}
_LOAD = "python -c 'import runpy, sys; sys.path[0] = \"benchmarks\"; runpy.run_path(sys.argv[1])'"
# Commands that would install something or take minutes, each with the check that runs instead.
STAND_INS = {
    r"^make (?!-C)": "make --dry-run ",
    r"^pip install '?\.\[([\w,]+)\]'?": (
        r"for extra in $(echo \1 | tr , ' '); do grep -q ^$extra' = ' pyproject.toml; done"
    ),
    r"^pip install \.(?=\s|$)": "test -f pyproject.toml",
    r"^conda env create --file": "test -f",
    r"^python (benchmarks/\S+).*": rf"{_LOAD} \1",
    r"(?<=--cases )\d+": "3",
}
_COPIED = ("examples", "benchmarks", "tests/samples")
_LINKED = ("Makefile", "pyproject.toml", "environment.yml", "tests/support")


@dataclass(frozen=True)
class Block:
    """``needs`` is what a comment before the block names, and the tests do not have."""

    language: str
    code: str
    line: int
    needs: str | None


def blocks_of(text):
    """The blocks of a page that can be run: shell commands, Python and FORM programs."""
    for match in _BLOCK.finditer(text):
        code = textwrap.dedent(match["fenced"] or match["indented"] or "")
        signs = (name for name, sign in _SIGNS.items() if re.search(sign, code, re.MULTILINE))
        language = _LANGUAGES.get(match["language"], match["language"]) or next(signs, "text")
        before = text[: match.start()]
        if language in _SIGNS:
            needs = _NEEDS.search(before)
            yield Block(language, code, before.count("\n") + 1, needs and needs[1])


class Session:
    """One reader at one page: a copy of the checkout, a shell's folder and a Python namespace."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.namespace = folder, {}
        for name in _COPIED:
            shutil.copytree(ROOT / name, folder / name)
        for name in _LINKED:
            (folder / name).symlink_to(ROOT / name)
        programs = {"canonica-cas": COMMAND, "python": [sys.executable]}
        for name, engine in ("form", FORM), ("Singular", SINGULAR):
            programs[name] = [(engine.find() or missing(name)).path]
        (tools := folder / ".bin").mkdir()
        for name, command in programs.items():
            (tools / name).write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
            (tools / name).chmod(0o755)
        monkeypatch.setenv("PATH", str(tools), prepend=os.pathsep)
        monkeypatch.delenv("MAKEFLAGS", raising=False)
        monkeypatch.chdir(folder)

    def run(self, block, page):
        where = f"{page}:{block.line}"
        runs = not block.needs and (CORPUS or "CANONICA_CAS_CORPUS" not in block.code)
        if block.language == "python":
            # With the empty lines, a traceback shows the lines of the page.
            code = compile("\n" * block.line + block.code, page, "exec")
            if runs:
                exec(code, self.namespace)
        elif block.language == "form":
            Path("program.frm").write_text(block.code)
            self._shell("form -q program.frm", where, runs)
        elif block.code.startswith("$ "):
            for command, shown in re.findall(
                r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block.code, re.M
            ):
                self._shell(command, where, runs, shown)
        else:
            self._shell(block.code, where, runs)

    def _shell(self, commands, where, runs, shown=""):
        """The commands succeed. If output is ``shown``, they print that instead."""
        if "ginsh" in commands.split() and not shutil.which("ginsh"):
            missing("ginsh")
        for pattern, stand_in in STAND_INS.items():
            commands = re.sub(pattern, stand_in, commands, flags=re.MULTILINE)
        last_folder = self.folder / ".folder"
        script = f"{commands}\npwd > {shlex.quote(str(last_folder))}"
        done = subprocess.run(
            ["bash", "-eo", "pipefail", *([] if runs else ["-n"]), "-c", script],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        report = f"{where}: status {done.returncode} of\n{commands}\n{done.stdout}"
        if runs and shown.strip():
            assert _lines_missing(shown, done.stdout) == [], report
        else:
            assert done.returncode == 0, report
        if last_folder.exists():
            os.chdir(last_folder.read_text().strip())


def _lines_missing(shown, printed):
    """A page may wrap lines, leave some out, and shorten one with three dots."""
    printed = " ".join(printed.split())
    pieces = (" ".join(piece.split()) for piece in re.split(r"\n|\.\.\.", shown))
    return [piece for piece in pieces if piece not in printed]
