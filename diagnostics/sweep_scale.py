"""The time, memory and scaling of a sweep as large as SEDAR 87's, with its selection rule.

SEDAR 87 prints no seasonal data and no covariates, so both are SIMULATED here: each year's index
and catch are shared at random among three seasons, and the covariates are noise. The annual
means and sums are the real ones. Give a folder to keep the run in.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import stockbench as sb

COVARIATES = ("heat", "salt", "price")
STUDY = """
[data]
path = "simulated.csv"
name = "White shrimp with simulated seasons and covariates"
seasons = ["winter", "summer", "fall"]
[units]
catch = "10 million lb of tails"
[aggregations]
A = { annual = true, total = true }
C = { annual = true }
Cml = { annual = true, merge = { Marge = ["Medium", "Large"] } }
E = { first_year = 1984, total = true }
G = { first_year = 1984 }
Gml = { first_year = 1984, merge = { Marge = ["Medium", "Large"] } }
[models.random_walk]
model = "RandomWalk"
[selection.WSH]
rule = "sedar87"
[diagnostics]
peels = 5
[models.WSH]
model = "GPEDM"
q_objective = "gpedm"
starts = 1
[[models.WSH.grid]]
aggregation = ["C", "Cml", "G", "Gml"]
q = ["shared", "separate"]
scaling = ["local", "global"]
SHARED
[[models.WSH.grid]]
aggregation = ["A", "E"]
SHARED
"""
AXES = """lags = [3, 4, 5, 6]
transform = ["none", "log", "gr1", "gr2"]
linear_prior = [false, true]
covariates = [{}]"""


def simulated() -> pd.DataFrame:
    rng, annual = np.random.default_rng(87), sb.white_shrimp().to_frame()
    seasons = pd.DataFrame({"season": ["winter", "summer", "fall"], "usual": [0.6, 1.0, 1.4]})
    frame = annual.merge(seasons, "cross")
    for column, total in {"index": 3, "catch": 1}.items():
        share = frame["usual"] * rng.lognormal(0, 0.25, len(frame))
        frame[column] *= (
            total * share / share.groupby([frame["time"], frame["stratum"]]).transform("sum")
        )
    step = frame.groupby(["time", "season"]).ngroup()
    for name in COVARIATES:
        frame[f"covariate_{name}"] = rng.standard_normal(step.max() + 1)[step]
    return frame.drop(columns="usual")


def run(folder: Path, name: str, covariates: list[str], jobs: int) -> float:
    study, out = folder / f"{name}.toml", folder / name
    study.write_text(STUDY.replace("SHARED", AXES.format(", ".join(covariates))))
    command = [sys.executable, "-m", "stockbench", "run", study, "--out", out, "--jobs", str(jobs)]
    start, samples = time.perf_counter(), []
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            processes = [process, *process.children(recursive=True)]
            memory = sum(member.memory_info().rss for member in processes)
            samples.append((time.perf_counter() - start, memory / 1e6))
        time.sleep(0.5)
    elapsed, selection = time.perf_counter() - start, sb.load(out).selections["WSH"]
    times, memory = np.transpose(samples)
    memory_over_time = ", ".join(
        f"{np.interp(share * elapsed, times, memory):.0f}" for share in (0.1, 0.3, 0.5, 0.7)
    )
    print(
        f"{len(selection.runs):,} runs, {jobs} jobs, exit status {process.returncode}: "
        f"{elapsed:.0f} s. All processes held {memory_over_time} MB at 10, 30, 50 and 70% of that "
        f"time, and {memory.max():.0f} MB at most.\n{selection}",
        flush=True,
    )
    return elapsed


with tempfile.TemporaryDirectory() as scratch:
    home = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
    home.mkdir(exist_ok=True)
    simulated().to_csv(home / "simulated.csv", index=False)
    terms = [f"{{ {name} = {lag} }}" for name in COVARIATES for lag in (0, 1, 2)]
    run(home, "whole", ['"none"', *terms], jobs=2)
    one, two = (run(home, f"tenth_{jobs}", ['"none"'], jobs) for jobs in (1, 2))
    print(f"Two workers are {one / two:.2f} times as fast as one.")
