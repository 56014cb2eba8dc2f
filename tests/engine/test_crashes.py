"""Real processes, stopped in real ways."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from support import ROOT, Level, Traced, begun, same_tables, study_of, wait_until

import stockbench as sb

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning"),
    pytest.mark.skipif(os.name == "nt", reason="These signals and limits are Unix's."),
]
RUN = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits it ignored.
from support import Traced
from stockbench.__main__ import main
from stockbench.models import presets
presets.demo_models = lambda: {{"m": Traced(trace={trace!r}, hold_at={hold})}}
{before}
main()
"""


def start(tmp_path, jobs, hold=2018, before=""):
    """The demo's command, with a model that waits at one peel."""
    code = RUN.format(trace=str(tmp_path / "trace"), hold=hold, before=before)
    options = ["demo", "--out", tmp_path / "out", "--jobs", str(jobs), "--format", "csv"]
    return psutil.Popen(
        [sys.executable, "-c", code, *options],
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join(str(ROOT / name) for name in ("src", "tests"))},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def stored(tmp_path):
    return len(list(tmp_path.glob("out/results/fits/*.json")))


def resume(tmp_path, hold=2018):
    (tmp_path / "release").touch()
    study = study_of(
        {"m": Traced(trace=str(tmp_path / "trace"), hold_at=hold)}, diagnostics={"peels": 10}
    )
    result = sb.run_study(study, tmp_path / "out")
    same_tables(result, sb.compare({"m": Level()}, sb.white_shrimp(), seed=1))
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.parametrize(
    ("stop", "jobs", "finished"), [("ctrl-c", 1, 7), ("ctrl-c", 2, 10), ("kill -9", 2, 10)]
)
def test_a_stopped_run_loses_no_finished_fit_and_leaves_no_worker(
    tmp_path, trace, stop, jobs, finished
):
    run = start(tmp_path, jobs)
    try:
        wait_until(lambda: stored(tmp_path) == finished and 2018 in begun(trace), "the other fits")
        children = run.children(recursive=True)
        with pytest.raises(sb.InputError, match="Another run is writing"):
            sb.run_study(study_of({"other": Level()}), tmp_path / "out")
        if stop == "ctrl-c":
            os.killpg(run.pid, signal.SIGINT)
            message = run.communicate(timeout=60)[1]
            assert (run.returncode, "Traceback" in message) == (1, False)
            assert "Run it again to resume" in message
    finally:
        if run.poll() is None:
            run.kill()
            run.wait()

    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(gone, children)), "the workers to end", 30)
    with pytest.raises(sb.InputError, match="has not finished"):
        sb.load(tmp_path / "out")
    resume(tmp_path)
    assert begun(trace) == sorted([*range(2012, 2023), 2018])


def test_ctrl_c_while_the_workers_start_prints_no_traceback(tmp_path, trace):
    run = start(tmp_path, 2)
    try:
        # Two workers, and the process with which multiprocessing tracks its locks.
        wait_until(lambda: len(run.children()) == 3, "the workers")
        os.killpg(run.pid, signal.SIGINT)
        message = run.communicate(timeout=60)[1]
    finally:
        if run.poll() is None:
            run.kill()
    assert (run.returncode, message.splitlines()[-1]) == (1, "Error: Interrupted.")
    assert "Traceback" not in message


def test_a_disk_that_fills_keeps_what_was_stored_and_the_result_before(tmp_path, trace):
    earlier = sb.run_study(study_of({"walk": sb.RandomWalk()}), tmp_path / "out")
    count = stored(tmp_path)
    # The system then cuts a write short, as a full disk does: the fit's record fits, a peel's not.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    run = start(tmp_path, 1, hold=0, before=limit)
    message = run.communicate(timeout=120)[1]
    assert (run.returncode, "Traceback" in message) == (1, False)
    assert "File too large" in message
    assert stored(tmp_path) == count + 1
    with pytest.warns(sb.StockbenchWarning, match="later run .* has not finished"):
        same_tables(sb.load(tmp_path / "out"), earlier)
    resume(tmp_path, hold=0)
    assert begun(trace).count(2022) == 1


def test_a_killed_worker_costs_only_its_own_fit(tmp_path, trace):
    models = {
        "once": Traced(trace=str(trace), die_at=2020, deaths=1),
        "always": Traced(trace=str(trace), die_at=2021, deaths=99, bias=1),
    }
    result = sb.run_study(study_of(models), tmp_path / "out", jobs=2)
    assert list(result.failures) == ["always"]
    assert "until 2021: its worker process died" in str(result.failures["always"])
    assert begun(trace) == [2019, 2019, 2020, 2020, 2020, 2021, 2021, 2021, 2022, 2022]


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import stockbench as sb\nsb.compare({'a': sb.RandomWalk()}, sb.white_shrimp(), jobs=2)"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert "RunError: The worker processes die as they start" in done.stderr
