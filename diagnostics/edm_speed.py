"""GP-EDM beside the R package GPEDM, in CPU seconds on one core, and at 1,500 rows.

Needs Rscript with GPEDM installed, and a Unix system for the memory figure.
"""

import os
import resource
import subprocess
import time
import warnings
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

import stockbench as sb

warnings.simplefilter("ignore", sb.StockbenchWarning)
REPEATS = 5


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def large_stock(strata: int = 15, years: int = 104) -> sb.Stock:
    """Harvested Ricker stocks: 1,500 complete rows with 4 lags."""
    rng = np.random.default_rng(0)
    rates, biomass = rng.uniform(0.1, 0.6, (years, strata)), np.ones((years, strata))
    for t in range(years - 1):
        escapement = biomass[t] * (1 - rates[t])
        biomass[t + 1] = escapement * np.exp(1.8 * (1 - escapement) + rng.normal(0, 0.1, strata))
    rows = pd.MultiIndex.from_product([range(years), range(strata)], names=["time", "stratum"])
    columns = {"index": 2 * biomass.ravel(), "catch": (rates * biomass).ravel()}
    return sb.Stock.from_frame(pd.DataFrame(columns, rows).reset_index())


shrimp, script = sb.white_shrimp(), Path(__file__).with_suffix(".R")
command = ["Rscript", str(script), str(files("stockbench.data") / "white_shrimp.csv")]
one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
peer_fit, peer_curve = map(float, subprocess.check_output(command, env=one_thread).split()[-2:])

model = sb.GPEDM(lags=4, transform="gr2", linear_prior=True, q="separate")
like_peer = model.replace(q_objective="gpedm")
# A fit caches its projections, so each timing of the yield curve needs a new fit.
unused_fits = iter([like_peer.fit(shrimp) for _ in range(REPEATS)])
for name, peer, work in [
    ("fit, default objective", peer_fit, lambda: model.fit(shrimp)),
    ("fit, GPEDM's objective", peer_fit, lambda: like_peer.fit(shrimp)),
    ("yield curve", peer_curve, lambda: next(unused_fits).yield_curve()),
]:
    ours = seconds(work)
    print(f"{name}: GPEDM {peer:.1f} s, stockbench {ours:.3f} s, {peer / ours:.0f} times")

large = large_stock()
for q in ("shared", "separate"):
    elapsed = seconds(lambda q=q: model.replace(q=q).fit(large).statistics(), repeats=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"1,500 rows in 15 strata, q {q}: {elapsed:.0f} s, peak memory {peak:.0f} MB")
