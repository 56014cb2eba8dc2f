"""Time the DLM sampler against one built on the R package dlm, and on larger and larger stocks.

Times are CPU seconds on one core. It needs Rscript, with dlm installed.
"""

import os

os.environ |= {"NUMBA_NRT_STATS": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED
from numba.core.runtime import rtsys

import stockbench as sb
from stockbench.models.dlm import gibbs

ITERATIONS = 30_000
warnings.simplefilter("ignore", sb.StockbenchWarning)


def seconds(work: Callable[[], object]) -> float:
    """Return the median time of five runs, after a first run that loads the compiled code."""
    times = []
    for _ in range(6):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times[1:]))


def iterate(model: sb.Assessment, stock: sb.Stock, iterations: int) -> Callable[[], object]:
    system = model._prepare(stock)[0].system
    return lambda: gibbs.sample(system, 1, 10, 0, iterations // 10, np.random.default_rng(0))


def allocations(work: Callable[[], object]) -> int:
    before = rtsys.get_allocation_stats().alloc
    work()
    return rtsys.get_allocation_stats().alloc - before


def random_stock(years: int, ages: int) -> sb.Stock:
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product(
        [range(years), ["a", "b"], range(ages)], names=["time", "survey", "age"]
    )
    frame = pd.DataFrame({"index": rng.lognormal(size=len(rows))}, rows).reset_index()
    return sb.Stock.from_frame(
        frame.assign(catch=rng.lognormal(size=years)[frame["time"]]), catch_by="total"
    )


stock = sb.read_stock(SHARED / "data" / "snema_yellowtail")
# These are the settings of the thesis's run.
model = sb.IndexDLM(smoother="two_sided", chains=1, draws=1000, burn=20_000, thin=10, retries=0)
system = model._prepare(stock)[0].system
with tempfile.TemporaryDirectory() as folder:
    data, lagged = Path(folder, "data.csv"), system.F[0][:, [0, 1], [2, 3]]
    pd.DataFrame(np.hstack([system.y[0], lagged])).to_csv(data, index=False)
    command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(data), str(ITERATIONS)]
    peer, *betas = map(float, subprocess.check_output(command).split())
ours = seconds(lambda: model.fit(stock, seed=1))
print(
    f"{ITERATIONS} iterations: R {peer:.0f} s, our whole fit {ours:.2f} s, {peer / ours:.0f} times"
)
our_betas = model.fit(stock, seed=1).parameters()["estimate"].filter(like="beta")
print(f"Medians of beta: dlm {np.round(betas, 3)}, ours {our_betas.round(3).to_numpy()}")

fullest_model = sb.AgeDLM(plus_group=True, offsets="dynamic", stock_recruit=True)
iterate(fullest_model, stock, 10)()  # This loads the compiled code.
counts = [allocations(iterate(fullest_model, stock, iterations)) for iterations in (10, 10_000)]
print(f"Allocations in compiled code for 10 and for 10,000 iterations of the age model: {counts}")

for years, ages in [(40, 5), (80, 5), (320, 5), (40, 10), (40, 40)]:
    microseconds = seconds(iterate(sb.AgeDLM(), random_stock(years, ages), 500)) / 500 * 1e6
    per_cell = microseconds / years / ages
    print(f"{years} years, {ages} ages: {microseconds:.0f} µs an iteration, {per_cell:.2f} a cell")
