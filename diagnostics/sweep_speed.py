"""The 64 fits of GPEDM's reference grid, with q estimated, in CPU seconds on one core.

Needs Rscript with GPEDM installed.
"""

import os
import subprocess
import time
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED

import stockbench as sb

warnings.simplefilter("ignore", sb.StockbenchWarning)
path = SHARED / "reference" / "gpedm_white_shrimp_grid.csv"
grid, shrimp = pd.read_csv(path), sb.white_shrimp()
script, data = Path(__file__).with_suffix(".R"), files("stockbench.data") / "white_shrimp.csv"
one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
printed = subprocess.check_output(["Rscript", script, str(data), path], env=one_thread, text=True)
peer = np.array([line.split()[1:] for line in printed.splitlines() if "RESULT" in line], float)
print(
    f"GPEDM: {peer[:, 0].sum():.0f} s; R2_out within {abs(peer[:, 1] - grid.R2_out).max():.4f} of "
    "the file"
)

for name, starts in {"one start, as GPEDM": 1, "the default starts": None}.items():
    start, statistics = time.process_time(), []
    for row in grid.itertuples():
        settings = {"lags": row.lags, "transform": row.transform, "linear_prior": row.linear_prior}
        model = sb.GPEDM(**settings, q="shared", q_objective="gpedm", starts=starts)
        statistics.append(model.fit(shrimp.total() if row.data == "total" else shrimp).statistics())
    elapsed, ours = time.process_time() - start, pd.DataFrame(statistics)
    alike, higher = abs(ours["R2_out"] - grid["R2_out"]) <= 0.01, ours["ln_post"] > grid["ln_post"]
    print(
        f"stockbench, {name}: {elapsed:.2f} s, {peer[:, 0].sum() / elapsed:.0f} times. R2_out "
        f"within 0.01 in {alike.sum()}; a higher ln_post in {(higher & ~alike).sum()} of the other "
        f"{(~alike).sum()}"
    )
