"""Mohn's rho on white shrimp over 5 peels, from long chains, beside JABBA's default run.

JABBA's peels drop the later index but keep the later catch, so that is tried too. With the
argument --jabba, JABBA is also run with long chains, which takes about 25 minutes.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED

import stockbench as sb
from stockbench.diagnostics import mohns_rho
from stockbench.models.presets import demo_models

QUANTITIES, ORIGINS = ["B", "F", "B_Bmsy", "F_Fmsy", "MSY"], range(2017, 2022)
model, stock = demo_models()["spm"].replace(sampler={"draws": 4000, "tune": 300}), sb.white_shrimp()


def status_and_msy(data: sb.Stock, until: int) -> pd.DataFrame:
    fit = model.fit(data, seed=until)
    return fit.status().assign(MSY=fit.reference_points().loc["MSY", "estimate"]).loc[:until]


def with_later_catch(origin: int) -> sb.Stock:
    """Return the stock with no index after the origin, but with every catch, as JABBA peels it."""
    frame = stock.to_frame()
    return sb.Stock.from_frame(
        frame.assign(index=np.where(frame["time"] > origin, np.nan, frame["index"]))
    )


full, rows = status_and_msy(stock, 2022), {}
for name, cut in {"ours": stock.until, "ours, keeping the later catch": with_later_catch}.items():
    peels = [status_and_msy(cut(origin), origin) for origin in ORIGINS]
    rows[name] = {
        quantity: mohns_rho(full[quantity], [peel[quantity] for peel in peels])
        for quantity in QUANTITIES
    }
reference = json.loads((SHARED / "reference" / "jabba_white_shrimp.json").read_text())
rows["JABBA, default"] = reference["mohns_rho"]
if "--jabba" in sys.argv:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "total.csv")
        stock.total().to_frame().to_csv(data)
        command = ["Rscript", "production_retrospective.R", str(data)]
        printed = subprocess.check_output(command, cwd=Path(__file__).parent).split()
    rows["JABBA, long chains"] = dict(zip(QUANTITIES, map(float, printed[-5:]), strict=True))
print(pd.DataFrame(rows).T[QUANTITIES].round(3))
