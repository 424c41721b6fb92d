"""A run that is cut off goes on from its finished sectors, and trusts none of them blindly."""

import json
import logging
import shutil
import signal
import subprocess
import time

import pytest
from support.common import COMMAND, EXAMPLES, SAMPLES, cli, contents, record_in
from support.planted import planted, write_system

from canonica_cas import Limits, UndecidedError, transform
from canonica_cas.api import pipeline
from canonica_cas.cli.command_group import commands
from canonica_cas.epsform import checkpoints
from canonica_cas.epsform.direct import DirectMethod

BOX = EXAMPLES / "one_loop_box.m"


@pytest.fixture
def computed(monkeypatch):
    """The tasks that are not taken from a checkpoint."""
    found = []

    def counted(step):
        return lambda self, task: found.append(task) or step(self, task)

    for name in "diagonal", "fuchsify_offdiagonal":
        monkeypatch.setattr(DirectMethod, name, counted(getattr(DirectMethod, name)))
    return found


def test_a_killed_run_resumes_to_the_same_bytes(tmp_path):
    path = write_system(tmp_path / "a.m", planted(1, blocks=(1, 2, 1, 3, 2, 1, 2), mixed=False)[0])
    assert cli("transform", path, "-o", tmp_path / "whole").returncode == 0

    kept = tmp_path / "kept"
    arguments = ["transform", path, "--checkpoints", kept, "-o", tmp_path / "resumed"]
    with subprocess.Popen([*COMMAND, *arguments]) as process:
        while len(list(kept.glob("*.json"))) < 3 and process.poll() is None:
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert not (tmp_path / "resumed" / "result.json").exists()
    finished = len(list(kept.glob("*.json")))

    run = cli(*arguments, "--verbose")
    assert run.stderr.count("from a checkpoint") >= finished >= 3
    assert contents(tmp_path / "resumed") == contents(tmp_path / "whole")


def test_a_time_limit_leaves_checkpoints_in_the_output_until_the_end(
    tmp_path, monkeypatch, computed
):
    arguments = ["transform", str(BOX), "-j", "1", "-o", str(tmp_path), "--limit", "seconds=600"]
    monkeypatch.setattr(pipeline, "_SECONDS_WORTH_KEEPING", 0)
    with monkeypatch.context() as patch:
        patch.setattr(
            DirectMethod, "fuchsify_offdiagonal", lambda *_: signal.raise_signal(signal.SIGALRM)
        )
        assert commands.main(arguments, standalone_mode=False) == 4
    assert record_in(tmp_path)["reason"]["kind"] == "time-limit"
    assert len(list((tmp_path / "checkpoints").iterdir())) == 3
    assert commands.main(arguments[:-2], standalone_mode=False) == 0
    assert len(computed) == 1
    assert not (tmp_path / "checkpoints").exists()


def test_the_time_limit_keeps_what_is_finished_in_python(tmp_path, monkeypatch):
    monkeypatch.setattr(
        DirectMethod, "fuchsify_offdiagonal", lambda *_: signal.raise_signal(signal.SIGALRM)
    )
    with pytest.raises(UndecidedError, match="seconds"):
        transform(BOX, checkpoints=tmp_path, limits=Limits(seconds=600))
    assert len(list(tmp_path.iterdir())) == 3


def _altered(text, other):
    return text.replace("4*eps", "5*eps", 1)


DAMAGES = {
    "cut short": lambda text, other: text[: len(text) // 2],
    "empty": lambda text, other: "",
    "other JSON": lambda text, other: "[1, 2]",
    "another sector's": lambda text, other: other,
    "a later format": lambda text, other: json.dumps({**json.loads(text), "format": 99}),
    "an altered entry": _altered,
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_or_foreign_checkpoint_is_computed_again(damage, tmp_path, computed, caplog):
    expected = transform(BOX, checkpoints=tmp_path)._gauge
    other, *_, path = sorted(tmp_path.iterdir(), key=lambda path: len(path.read_text()))
    whole = path.read_text()
    path.write_text(DAMAGES[damage](whole, other.read_text()))
    computed.clear()
    with caplog.at_level(logging.WARNING):
        assert transform(BOX, checkpoints=tmp_path)._gauge == expected
    assert [path.name in message for message in caplog.messages] == [True]
    assert (len(computed), path.read_text()) == (1, whole)


def test_checkpoints_are_keyed_by_the_input(tmp_path, computed):
    (tmp_path / "a.m").write_text("{{eps/x, 0}, {1/(1 + x)^2, (1 + eps)/x}}")
    (tmp_path / "b.m").write_text("{{eps/x, 0}, {1/(2 + x)^2, (1 + eps)/x}}")
    for name, tasks in ("a.m", 3), ("a.m", 0), ("b.m", 1):
        computed.clear()
        transform(tmp_path / name, checkpoints=tmp_path / "kept")
        assert len(computed) == tasks


def test_a_folder_that_cannot_be_written_does_not_end_the_run(tmp_path, caplog):
    (tmp_path / "file").write_text("mine")
    assert transform(BOX, checkpoints=tmp_path / "file").size == 3
    assert ["no checkpoint can be written" in message for message in caplog.messages] == [True]
    assert (tmp_path / "file").read_text() == "mine"


def test_the_stored_sample_of_format_1_still_serves(tmp_path, computed):
    shutil.copytree(SAMPLES / "checkpoints_format_1", tmp_path, dirs_exist_ok=True)
    resumed = transform(tmp_path / "input.m", checkpoints=tmp_path)
    assert (checkpoints.FORMAT, computed) == (1, [])
    assert resumed._gauge == transform(tmp_path / "input.m")._gauge
