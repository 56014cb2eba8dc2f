import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import psutil
import pytest
from support import ROOT, Closed, Level, Traced, same_tables, study_of, wait_until
from threadpoolctl import threadpool_info

import stockbench as sb
from stockbench.engine import fingerprint, processes, workers
from stockbench.engine.rounds import Round, drive
from stockbench.engine.store import Record, Store
from stockbench.engine.tasks import Task

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
STUDY = study_of(
    {
        "edm": {"model": "GPEDM", "starts": 1, "q_objective": "gpedm", "grid": {"lags": [1, 2, 3]}},
        "dlm": sb.IndexDLM(draws=100, burn=50, thin=1),
        "own": Level(),
    },
    selection={"edm": {"rule": "sedar87", "keep": 1, "peels": 1, "lowest_q": 0}},
    diagnostics={"peels": 2, "require_convergence": False},
)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return sb.run_study(STUDY, tmp_path_factory.mktemp("alone"))


@pytest.mark.slow
def test_results_are_the_same_in_other_processes_and_another_order(alone, tmp_path):
    backwards = STUDY | {"models": dict(reversed(STUDY["models"].items()))}
    sb.run_study(backwards, tmp_path, jobs=2)
    made = []
    same_tables(sb.run_study(STUDY, tmp_path, progress=lambda *step: made.append(step)), alone)
    assert not made


@pytest.fixture(scope="module")
def pool():
    with workers.workers(2) as started:
        yield started


@pytest.mark.parametrize("remote", [False, True])
def test_a_task_has_one_blas_thread(pool, remote):
    found = []
    (pool if remote else workers.Workers()).run(
        [Task(0, "", threadpool_info)], lambda _, outcome: found.extend(outcome.value)
    )
    assert {library["num_threads"] for library in found if library["user_api"] == "blas"} == {1}


def test_tasks_are_made_only_a_little_ahead_of_their_outcomes(pool):
    made, ahead = [], []
    tasks = (made.append(k) or Task(k, "", os.getpid) for k in range(1500))
    pool.run(tasks, lambda *_: ahead.append(len(made) - len(ahead)))
    assert len(ahead) == 1500
    assert max(ahead) <= workers.LOOK_AHEAD + 4


@pytest.mark.parametrize("remote", [False, True])
def test_following_tasks_wait_for_their_own_and_are_counted_and_resumed(pool, remote, tmp_path):
    store = Store(tmp_path)

    def task(number, followers=()):
        def then():
            assert store.has(key)
            return map(task, followers)

        made = Task(key := f"{number:024}", str(number), Record)
        return replace(made, then=then, most_following=3) if followers else made

    def run(*tasks):
        def rounds():
            yield Round(lambda: tasks)

        told = []
        drive(rounds(), store, pool if remote else workers.Workers(), lambda *now: told.append(now))
        assert told[-1][1:] == (len(told), len(told))
        return sorted(int(label) for label, *_ in told)

    assert run(task(1, [11, 12]), task(2, [21])) == [1, 2, 11, 12, 21]
    assert run(task(1, [11, 12, 13]), task(3, [21])) == [3, 13]


def test_workers_still_serve_after_a_run_that_raised(pool):
    with pytest.raises(ZeroDivisionError):
        pool.run([Task(k, "", partial(time.sleep, 0.1)) for k in range(2)], print, lambda: 1 / 0)
    kept = []
    pool.run([Task(0, "", os.getpid)], lambda _, outcome: kept.append(outcome.error))
    assert kept == [None]


@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl-C only to a whole console.")
def test_ctrl_c_does_not_reach_a_worker_that_is_starting(capfd):
    # A background job inherits the signal ignored, and would hand that on.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        worker = processes.WorkerProcess()
    finally:
        signal.signal(signal.SIGINT, handler)
    try:
        (child,) = worker._processes
        while not worker.started.done():
            os.kill(child.pid, signal.SIGINT)
            time.sleep(0.005)
        assert worker.started.result() == child.pid
    finally:
        worker.close()
    assert not capfd.readouterr().err


def test_a_head_start_is_taken_by_the_pool_and_the_rest_is_stopped():
    with processes.head_start(2, preload=["colorsys"]):
        early = [worker.started.result() for worker in processes._started_early]
        taken = processes.worker_process()
    try:
        assert [psutil.pid_exists(pid) for pid in early] == [True, False]
        assert taken.executor.submit(eval, "'colorsys' in __import__('sys').modules").result()
    finally:
        taken.close()


@pytest.mark.slow
def test_a_fit_that_cannot_be_sent_back_is_made_here_and_a_local_class_is_named(shrimp, pool):
    result = sb.compare({"a": Closed(), "edm": sb.GPEDM(starts=1)}, shrimp, 1, 1, jobs=pool)
    assert result.fits["a"].closure() == "here"
    assert result.fits["edm"].statistics().equals(sb.GPEDM(starts=1).fit(shrimp).statistics())

    class Local(Level):
        pass

    with pytest.raises(sb.InputError, match="cannot be sent to another process"):
        sb.compare({"a": Local()}, shrimp, 1, 1, jobs=pool)


@contextmanager
def dask(folder, *arguments):
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(
        [sys.executable, "-m", "dask", *map(str, arguments), *quiet],
        cwd=folder,
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join(str(ROOT / name) for name in ("src", "tests"))},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        yield process
    finally:
        process.terminate()
        process.wait(60)


@pytest.mark.slow
def test_a_real_dask_cluster_gives_the_same_and_survives_a_killed_worker(alone, tmp_path, trace):
    pytest.importorskip("distributed")
    card = tmp_path / "scheduler.json"
    with dask(tmp_path, "scheduler", "--port", 0, "--scheduler-file", card) as scheduler:
        wait_until(
            lambda: card.exists() and card.read_text().rstrip().endswith("}"), "the scheduler"
        )
        address = json.loads(card.read_text())["address"]
        with dask(tmp_path, "worker", address, "--nthreads", 2):
            same_tables(sb.run_study(STUDY, tmp_path / "out", scheduler=address), alone)

            fragile = study_of({"m": Traced(trace=str(trace), die_at=2020, deaths=1)})
            assert not sb.run_study(fragile, tmp_path / "fragile", scheduler=address).failures
            processes = {path.name.split("-")[2] for path in trace.iterdir()}
            assert len(processes - {str(os.getpid())}) == len(processes) == 2

            held = study_of({"m": Traced(trace=str(trace), hold_at=2021, bias=1)})
            with pytest.raises(sb.RunError, match=r"The cluster at .* failed"):
                sb.run_study(
                    held, tmp_path / "lost", scheduler=address, progress=lambda *_: scheduler.kill()
                )
            (tmp_path / "release").touch()
    assert list(tmp_path.glob("lost/results/fits/*.json"))


def test_a_scheduler_with_no_workers_says_so_and_waits_for_one(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=0, processes=False, **local, **http) as cluster:
        said, kept = [], []
        monkeypatch.setattr(workers, "warn", lambda line: (said.append(line), cluster.scale(1)))
        with workers.workers(scheduler=cluster.scheduler_address) as pool:
            pool.run([Task(0, "", os.getpid)], lambda _, outcome: kept.append(outcome.value))
            assert kept == [os.getpid()]
            (line,) = said
            assert "has no workers" in line and f"dask worker {cluster.scheduler_address}" in line

            monkeypatch.setattr(fingerprint, "of_package", lambda: "another")
            with pytest.raises(sb.RunError, match="a worker runs other code"):
                pool.run([Task(0, "", os.getpid)], print)


def test_a_scheduler_that_is_not_there(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(sb.InputError, match="No Dask scheduler answers"):
            sb.run_study(STUDY, tmp_path, scheduler=f"127.0.0.1:{held.getsockname()[1]}")
