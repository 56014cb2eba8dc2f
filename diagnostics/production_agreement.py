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
    reference = json.loads((SHARED / "reference" / f"jabba_{name}.json").read_text())
    last = stock.times[-1]
    jabba_names = {"K": "K", "r": "r", "MSY": "MSY"}
    jabba_names |= {f"B_Bmsy[{last}]": "B_Bmsy.cur", f"F_Fmsy[{last}]": "H_Hmsy.cur"}
    theirs = pd.DataFrame(reference["estimates"]).set_index("name").loc[list(jabba_names.values())]

    fits = [model.fit(stock, seed) for seed in SEEDS]
    ours = [fit.parameters().loc[list(jabba_names)] for fit in fits]
    errors = [(estimates / theirs[["mu", "lci", "uci"]].to_numpy() - 1).abs() for estimates in ours]
    worst = pd.concat(errors).groupby("name", sort=False).max()
    medians = pd.concat(ours).groupby("name", sort=False)["estimate"].median()
    table = pd.DataFrame({"JABBA": theirs["mu"].to_numpy(), "ours": medians})
    table["worst median"] = worst["estimate"]
    table["worst end"] = worst[["lower", "upper"]].max(axis=1)
    print(f"{name}\n{table.round(3)}")

    convergence = pd.concat(mixing(fit.chains()) for fit in fits)
    divergent = max(fit.divergences / fit.chains()["K"].size for fit in fits)
    print(
        f"R-hat {convergence['r_hat'].max():.4f}, ESS {convergence['ess'].min():.0f}, "
        f"divergent {divergent:.2%}"
    )
