"""The production model beside JABBA as it runs by default, on white shrimp.

Needs Rscript with JABBA, and JAGS. Every run is a process of its own, one after another.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import stockbench as sb
from stockbench.models.presets import demo_models
from stockbench.models.sampling.chains import mixing

HERE = Path(__file__).parent
SEEDS = range(1, 6)
WITH_PEELS = """
import sys, stockbench as sb
from stockbench.models.presets import demo_models
seed, jobs = map(int, sys.argv[1:])
result = sb.compare({"spm": demo_models()["spm"]}, sb.white_shrimp(), 5, seed, jobs=jobs)
assert not result.failures
print(result.scores["mase"].item(), len(result.cautions))
"""


def timed(command: list[str], **environment: str) -> tuple[float, list[str]]:
    """Run a command on one thread. Return its seconds, and the words that it printed."""
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    output = subprocess.check_output(
        command, env=os.environ | one_thread | environment, text=True, cwd=HERE
    )
    return time.perf_counter() - start, output.split()


def jabba(folder: Path) -> tuple[float, float]:
    """Return JABBA's effective draws of K a second, and its seconds for a fit with 5 peels."""
    data, draws, script = folder / "total.csv", folder / "K.csv", "production_speed.R"
    sb.white_shrimp().total().to_frame().to_csv(data)
    whole, printed = timed(["Rscript", script, str(data), str(draws)])
    ess = mixing({"K": pd.read_csv(draws).to_numpy().T})["ess"].item()
    print(f"JABBA: ESS of K {ess:.0f} in {float(printed[-1]):.0f} s; with 5 peels {whole:.0f} s")
    return ess / float(printed[-1]), whole


def effective_draws_a_second(seed: int) -> float:
    """Time the whole of `fit`: preparing, tuning, sampling, checking and any retry."""
    start = time.perf_counter()
    fit = demo_models()["spm"].fit(sb.white_shrimp(), seed)
    seconds = time.perf_counter() - start
    return mixing(fit.chains())["ess"]["K"] / seconds


with tempfile.TemporaryDirectory() as name:
    peer_rate, peer_whole = jabba(Path(name))
    effective_draws_a_second(0)  # Loads the compiled model.
    rates = [effective_draws_a_second(seed) for seed in SEEDS]
    rate = np.median(rates)
    print(f"ESS of K a second: {np.round(rates)}, {rate / peer_rate:.0f} times JABBA's")

    caches = {"PYTENSOR_FLAGS": f"base_compiledir={name}/pytensor", "NUMBA_CACHE_DIR": name}
    ours = [sys.executable, "-c", WITH_PEELS]
    cold, first = timed([*ours, "1", "1"], **caches)
    print(f"With 5 peels, cold: {cold:.1f} s")
    for jobs in ("1", "2"):
        runs = [timed([*ours, str(seed), jobs], **caches) for seed in SEEDS]
        seconds = [took for took, _ in runs]
        print(
            f"With 5 peels, warm, {jobs} processes: {np.round(seconds, 1)} s, "
            f"{peer_whole / np.median(seconds):.1f} times JABBA's speed; "
            f"cautions {[printed[1] for _, printed in runs]}; "
            f"as the cold run: {runs[0][1] == first}"
        )
