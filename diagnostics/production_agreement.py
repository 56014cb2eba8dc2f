"""The production model beside JABBA's reference runs: the worst of several seeds."""

import json
import sys
import warnings
from pathlib import Path

import pandas as pd
from common import SHARED

import stockbench as sb
from stockbench.models.sampling.chains import mixing

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import JABBA_RUNS

SEEDS = range(1, 6)
warnings.simplefilter("ignore", sb.StockbenchWarning)

for name, model in JABBA_RUNS.items():
    stock = sb.white_shrimp() if name == "white_shrimp" else sb.read_stock(SHARED / "data" / name)
    answer = json.loads((SHARED / "reference" / f"jabba_{name}.json").read_text())
    last = stock.times[-1]
    rows = {"K": "K", "r": "r", "MSY": "MSY"}
    rows |= {f"B_Bmsy[{last}]": "B_Bmsy.cur", f"F_Fmsy[{last}]": "H_Hmsy.cur"}
    theirs = pd.DataFrame(answer["estimates"]).set_index("name").loc[list(rows.values())]
    fits = [model.fit(stock, seed) for seed in SEEDS]
    ours = pd.concat(fit.parameters().loc[list(rows)] for fit in fits).groupby("name", sort=False)
    off = ours.apply(
        lambda own, peer=theirs, rows=rows: (
            (own / peer.loc[rows[own.name]].to_numpy() - 1).abs().max()
        )
    )
    table = pd.DataFrame({"JABBA": theirs["mu"].to_numpy(), "ours": ours["estimate"].median()})
    table["worst median"], table["worst end"] = off["estimate"], off[["lower", "upper"]].max(axis=1)
    mixed = pd.concat(mixing(fit.chains()) for fit in fits)
    divergent = max(fit.divergences / fit.chains()["K"].size for fit in fits)
    print(f"{name}\n{table.round(3)}")
    print(
        f"R-hat {mixed['r_hat'].max():.4f}, ESS {mixed['ess'].min():.0f}, divergent {divergent:.2%}"
    )
