"""Workers, local and on a Dask cluster: they change the time and nothing else."""

import multiprocessing
import os
import random
import signal
import socket
import subprocess
import time
from contextlib import suppress
from dataclasses import replace

import pytest
from support.common import COMMAND, EXAMPLES, cli, contents, missing
from support.faulty import BOX, wait_until
from support.planted import hidden, lauricella_form, planted, random_transformation, write_system

from canonica_cas import CertificateError, EngineError, Result, evolve, transform
from canonica_cas.algebra import place
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.ring import Ring
from canonica_cas.api.pipeline import Run
from canonica_cas.cli.transform import _transform
from canonica_cas.epsform import method, tasks
from canonica_cas.epsform.diagonal.modular import reconstruction as modular
from canonica_cas.epsform.simplify import scaling
from canonica_cas.equations import integrability
from canonica_cas.errors import NotIntegrableError, Reason, UndecidedError
from canonica_cas.results import certificate
from canonica_cas.runtime import workers
from canonica_cas.runtime.forks import Batch
from canonica_cas.runtime.options import Options
from canonica_cas.runtime.workers import Workers

BLOCKS = (1, 1, 2, 1, 4, 2)


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    """An input, and the files that one core makes of it."""
    folder = tmp_path_factory.mktemp("family")
    path = write_system(folder / "family.m", planted(3, ("x", "y"), BLOCKS, mixed=False)[0])
    assert cli("transform", path, "--jobs", 1, "-o", folder / "out").returncode == 0
    return path, contents(folder / "out")


@pytest.fixture
def sent(monkeypatch):
    """Makes all work worth a worker, and collects the names of the functions that are sent."""
    monkeypatch.setattr(tasks, "_SECONDS_WORTH_A_WORKER", 0)
    monkeypatch.setattr(tasks, "_LARGE_BLOCK", 4)
    monkeypatch.setattr(modular, "_SECONDS_WORTH_A_WORKER", 0)
    monkeypatch.setattr(certificate, "_SMALLEST_SHARE", 0)
    monkeypatch.setattr(scaling, "_WORTH_A_WORKER", 0)
    names = set()

    def batch(function, calls, count):
        names.add(function.__name__)
        return Batch(function, calls, count)

    monkeypatch.setattr(workers, "Batch", batch)
    return names


@pytest.mark.parametrize("jobs", [2, 3])
def test_the_bytes_do_not_depend_on_the_workers(family, sent, jobs, tmp_path):
    path, expected = family
    transform(path, jobs=jobs).write(tmp_path)
    assert sent == {"_solve", "_balance", "call"}
    assert contents(tmp_path) == expected


def test_a_large_block_shares_out_its_samples(sent):
    form = lauricella_form(random.Random(0), Ring.of(["x", "y"]), 5)
    system = hidden(form.matrices, random_transformation(0, form, mixed=False))
    assert transform(system, jobs=3)._gauge == transform(system, jobs=1)._gauge
    assert "transformation_images" in sent


@pytest.fixture
def large_rows(monkeypatch):
    """Takes every row for a large one, and every entry for a long one."""
    monkeypatch.setattr(method, "_LARGE_ROW", 0)
    monkeypatch.setattr(method, "_HUGE_ROW", 0)
    monkeypatch.setattr(tasks, "_MOST", 0)
    monkeypatch.setattr(place, "_LONG", 0)


def test_a_large_row_shares_out_its_columns_and_slices(family, sent, large_rows, tmp_path):
    path, expected = family
    transform(path, jobs=2, checkpoints=tmp_path / "kept").write(tmp_path / "out")
    assert sent >= {"higher_poles", "remove_poles", "_columns_of_d", "_keep"}
    assert contents(tmp_path / "out") == expected


def test_the_checkpoints_do_not_depend_on_the_workers(family, sent, large_rows, tmp_path):
    for jobs in 1, 2:
        transform(family[0], jobs=jobs, checkpoints=tmp_path / str(jobs))
    assert contents(tmp_path / "1") == contents(tmp_path / "2") != {}
    assert "data" not in sent
    transform(family[0], jobs=2, checkpoints=tmp_path / "1")
    assert "data" in sent


@pytest.mark.parametrize(
    ("error", "is_awaited"),
    [
        (None, True),
        (UndecidedError(Reason("unlucky-choices", "")), True),
        (KeyboardInterrupt(), False),
    ],
)
def test_a_run_waits_for_what_it_set_aside_unless_it_is_interrupted(error, is_awaited, tmp_path):
    def slowly():
        time.sleep(0.3 if is_awaited else 60)
        (tmp_path / str(os.getpid())).touch()

    with suppress(UndecidedError, KeyboardInterrupt), Run(Options(jobs=2)) as run:
        run.workers.set_aside(slowly)
        if error:
            raise error
    assert [int(path.name) != os.getpid() for path in tmp_path.iterdir()] == [True] * is_awaited


def test_workers_find_the_same_fault_of_integrability(sent, monkeypatch):
    monkeypatch.setattr(integrability, "_TERMS_WORTH_A_WORKER", 0)
    system = planted(3, ("x", "y"), BLOCKS, mixed=False)[0]
    wrong = replace(system, matrices=(system.matrices[0], system.matrices[1] * 2))
    messages = set()
    for jobs in 1, 2:
        with pytest.raises(NotIntegrableError) as raised:
            transform(wrong, jobs=jobs)
        messages.add(str(raised.value))
    assert (len(messages), sent) == (1, {"_images"})


def test_a_row_of_middling_size_shares_out_its_variables(
    family, sent, large_rows, monkeypatch, tmp_path
):
    monkeypatch.setattr(method, "_HUGE_ROW", 10**9)
    path, expected = family
    transform(path, jobs=2).write(tmp_path)
    assert sent & {"_changes", "higher_poles"} == {"_changes"}
    assert contents(tmp_path) == expected


def test_so_does_a_row_with_square_roots(sent, request):
    path = EXAMPLES / "massive_box.m"
    expected = transform(path, roots=True, jobs=1)._gauge
    request.getfixturevalue("large_rows")
    assert transform(path, roots=True, jobs=2)._gauge == expected
    assert "higher_poles" in sent
    request.getfixturevalue("monkeypatch").setattr(method, "_HUGE_ROW", 10**9)
    assert transform(path, roots=True, jobs=2)._gauge == expected
    assert "_changes" in sent


def test_files_are_made_during_the_certificate_and_written_only_after_it(
    sent, monkeypatch, tmp_path
):
    monkeypatch.setattr(certificate, "_check_rows", refusal)
    made, run = [], Run(Options(jobs=2))
    monkeypatch.setattr(Result, "_make", lambda *_: made.append("files"))
    with pytest.raises(CertificateError, match="refused"):
        _transform(run, [BOX], tmp_path, "", ())
    assert (made, contents(tmp_path)) == (["files"], {})


def refusal(*_):
    return CertificateError("refused")


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN])
def test_no_worker_outlasts_the_next_batch_or_the_run(handler):
    def exists(pid):
        with suppress(ProcessLookupError):
            os.kill(pid, 0)
            return True
        return False

    def batch(pool):
        return set(dict(pool.completed(os.getpid, [(), ()], urgent=True)).values())

    before = signal.signal(signal.SIGCHLD, handler)
    try:
        with Workers(2) as pool:
            first, second = batch(pool), batch(pool)
            assert not any(map(exists, first))
        assert not any(map(exists, second))
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_a_small_system_starts_no_process(monkeypatch):
    monkeypatch.delattr(workers, "Batch")
    assert transform(planted(0)[0], jobs=8).size == 4


@pytest.mark.parametrize("forks", [True, False])
def test_results_come_in_the_order_of_the_calls_from_other_processes(forks, monkeypatch):
    monkeypatch.setattr(workers, "_FORKS", forks)
    [a] = planted(0)[0].matrices
    with Workers(2) as pool:
        assert pool.map(Matrix.__mul__, [(a, k) for k in range(5)]) == [a * k for k in range(5)]
        assert os.getpid() not in dict(pool.completed(os.getpid, [(), ()], urgent=True)).values()
        assert pool.map(os.getpid, [(), ()], worthwhile=False) == [os.getpid()] * 2
    assert multiprocessing.active_children() == []


def meeting(folder, pool):
    """Ends only once two processes are in it. Gives the process, and the jobs that it may use."""
    (folder / str(os.getpid())).touch()
    wait_until(lambda: len(list(folder.iterdir())) == 2)
    return os.getpid(), pool.jobs


def test_the_first_process_is_one_of_the_jobs(tmp_path):
    with Workers(2) as pool:
        processes, jobs = zip(*pool.map(meeting, [(tmp_path, pool)] * 2), strict=True)
        assert (jobs, pool.jobs) == ((1, 1), 2)
    [worker] = set(processes) - {os.getpid()}
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_more_calls_and_longer_values_than_a_pipe_holds():
    with Workers(3) as pool:
        assert pool.map(abs, [(-k,) for k in range(5000)]) == list(range(5000))
        assert pool.map(bytes, [(3_000_000,)] * 4) == [bytes(3_000_000)] * 4


@pytest.mark.parametrize("forks", [True, False])
@pytest.mark.parametrize(
    ("function", "error", "words"),
    [(os._exit, EngineError, "worker process died"), (os.chdir, OSError, "Not a directory")],
)
def test_the_failure_of_a_local_worker_is_raised(forks, function, error, words, monkeypatch):
    monkeypatch.setattr(workers, "_FORKS", forks)
    argument = 1 if function is os._exit else __file__
    with Workers(2) as pool, pytest.raises(error, match=words):
        list(pool.completed(function, [(argument,)] * 2, urgent=True))


@pytest.fixture
def distributed():
    try:
        import distributed
    except ImportError:
        missing("the extra [cluster]")
    return distributed


def test_a_cluster_survives_the_loss_of_a_worker(family, distributed, tmp_path):
    path, expected = family
    grave = tmp_path / "killed"

    class Mortal(distributed.WorkerPlugin):
        """The first worker to start its third task dies in it."""

        started = 0

        def transition(self, key, start, finish, **details):
            self.started += finish == "executing"
            if self.started == 3 and not grave.exists():
                grave.write_text(key)
                os.kill(os.getpid(), signal.SIGKILL)

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(Mortal())
        run = cli("transform", path, "--scheduler", cluster.scheduler_address, "-o", tmp_path / "o")
    assert run.returncode == 0, run.stderr
    assert grave.read_text().startswith("_solve")
    assert contents(tmp_path / "o") == expected


@pytest.fixture
def cluster(distributed, tmp_path):
    """A scheduler without workers."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, scheduler_kwargs={"allowed_failures": 1}, **local
    ) as cluster:
        yield cluster


def test_a_scan_is_the_same_on_a_cluster(cluster, tmp_path):
    cluster.scale(1)
    source, points = EXAMPLES / "sunrise_one_mass.m", [{"x": "1/2"}, {"x": "-2"}, {"x": "1 + I"}]
    options = {"eps": "1/3", "conditions": "f[1] = 1", "digits": 8}
    for name, where in {"here": {}, "there": {"scheduler": cluster.scheduler_address}}.items():
        evolve(source, "x=0", points, **options, **where).write(tmp_path / name)
    assert contents(tmp_path / "here") == contents(tmp_path / "there") != {}
    assert cluster.scheduler.n_tasks


def waiting_run(cluster, tmp_path):
    """A run whose tasks are at the scheduler, and which has said that it waits."""
    arguments = "transform", BOX, "--scheduler", cluster.scheduler_address, "-o", tmp_path / "out"
    process = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True)
    assert "has no workers; waiting for one" in process.stderr.readline()
    wait_until(lambda: cluster.scheduler.tasks)
    return process


def test_a_run_waits_for_the_first_worker(cluster, tmp_path):
    with waiting_run(cluster, tmp_path) as process:
        cluster.scale(1)
        assert (process.stderr.read(), process.wait()) == ("", 0)


def test_a_scheduler_that_ends_is_one_message(cluster, tmp_path):
    with waiting_run(cluster, tmp_path) as process:
        message = f"canonica-cas: the Dask scheduler at {cluster.scheduler_address} has gone\n"
        cluster.close()
        assert (process.stderr.read(), process.wait()) == (message, 1)


def test_a_task_that_kills_every_worker_is_an_engine_error(cluster):
    cluster.scale(2)
    cluster.wait_for_workers(2)
    words = "2 Dask workers in turn died in the same task"
    with (
        Workers(scheduler=cluster.scheduler_address) as pool,
        pytest.raises(EngineError, match=words),
    ):
        pool.map(os._exit, [(1,), (1,)])


def test_a_scheduler_that_does_not_answer(distributed, monkeypatch):
    monkeypatch.setattr("canonica_cas.runtime.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(EngineError, match=f"no Dask scheduler answers at {address}"):
            transform(planted(0)[0], scheduler=address)
