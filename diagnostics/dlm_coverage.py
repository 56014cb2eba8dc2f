"""How often the age model's 95% HDIs hold the summed index, on simulated age-structured stocks.

The stocks follow Baranov's equation and Beverton and Holt's recruitment, which are not the DLM's
dynamics. Their ages, mortalities and survey CVs span those of Langan's yellowtail flounder; the
other values, and the survey year effects, are ours. Chains are shorter than by default, and both
forms have the thesis's smoother, so that only their structure differs.
To simulate other stocks, give the first seed as an argument.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import stockbench as sb
from stockbench.models import compat

STOCKS, YEARS, STEPS, SPIN_UP_YEARS = 200, 38, 3, 20
FIRST_SEED = int(sys.argv[1]) if sys.argv[1:] else 0
AGES = np.arange(1, 7)
LABELS = ["1", "2", "3", "4", "5", "6+"]
WEIGHTS, MATURE = (1 - np.exp(-0.5 * AGES)) ** 3, np.array([0, 0.5, 1, 1, 1, 1])
TIMES = {"winter": 0.1, "spring": 0.3, "fall": 0.8}
SAMPLER = {"chains": 2, "draws": 500, "burn": 500, "thin": 4, "retries": 0}
MODELS = {
    "joint": sb.AgeDLM(smoother="two_sided", **SAMPLER),
    "thesis": sb.AgeDLM(form="thesis", smoother="two_sided", **SAMPLER),
}


def ar1_path(sd: float, persistence: float, rng: np.random.Generator) -> np.ndarray:
    path = rng.normal(0, sd, SPIN_UP_YEARS + YEARS)
    for t in range(1, len(path)):
        path[t] = persistence * path[t - 1] + np.sqrt(1 - persistence**2) * path[t]
    return path


def selectivity(age_50: float) -> np.ndarray:
    return 1 / (1 + np.exp(-2 * (AGES - age_50)))


def simulate(rng: np.random.Generator) -> sb.Stock:
    m, fishery_selectivity = rng.uniform(0.2, 0.4), selectivity(rng.uniform(2, 3))
    f = np.outer(rng.uniform(0.3, 0.7) * np.exp(ar1_path(0.4, 0.85, rng)), fishery_selectivity)
    z = m + f
    recruitment_deviations = np.exp(ar1_path(rng.uniform(0.4, 0.8), 0.5, rng))
    numbers = np.tile(1000 * np.exp(-0.6 * (AGES - 1)), (len(f), 1))
    for t in range(1, len(f)):
        survivors = numbers[t - 1] * np.exp(-z[t - 1])
        spawners = numbers[t - 1] @ (WEIGHTS * MATURE)
        recruits = 1300 * spawners / (100 + spawners) * recruitment_deviations[t]
        numbers[t] = [recruits, *survivors[:-2], survivors[-2:].sum()]
    numbers, f, z = numbers[SPIN_UP_YEARS:], f[SPIN_UP_YEARS:], z[SPIN_UP_YEARS:]
    catch = (numbers * f / z * (1 - np.exp(-z))) @ WEIGHTS * rng.lognormal(0, 0.05, YEARS)
    parts = [pd.DataFrame({"time": range(YEARS), "catch": catch})]
    for survey, timing in TIMES.items():
        year_effects = rng.lognormal(0, rng.uniform(0.15, 0.35), (YEARS, 1))
        errors = rng.lognormal(0, rng.uniform(0.3, 0.45), numbers.shape)
        index = (
            numbers * np.exp(-z * timing) * selectivity(rng.uniform(1, 2.5)) * year_effects * errors
        )
        wide = pd.DataFrame(index, columns=LABELS).rename_axis("time").reset_index()
        parts.append(wide.melt("time", var_name="age", value_name="index").assign(survey=survey))
    return sb.Stock.from_frame(pd.concat(parts, ignore_index=True))


warnings.simplefilter("ignore", sb.StockbenchWarning)
rows = []
for seed in range(FIRST_SEED, FIRST_SEED + STOCKS):
    stock = simulate(np.random.default_rng(seed))
    past, later = stock.until(YEARS - STEPS - 1), np.log(stock.total().index).tail(STEPS)
    for name, model in MODELS.items():
        draws = np.log(model.fit(past, seed).forecast_summed(STEPS, stock.catch.tail(STEPS)))
        for (time, survey), observed in later.stack().items():
            low, high = compat.hdi(draws.sel(time=time, survey=survey).to_numpy(), 0.95)
            rows.append((name, time - past.times[-1], seed, low <= observed <= high, high - low))

results = pd.DataFrame(rows, columns=["form", "years ahead", "stock", "covered", "log width"])
by_stock = results.groupby(["form", "years ahead", "stock"]).mean().groupby(["form", "years ahead"])
table = by_stock.mean().assign(se_of_covered=by_stock["covered"].sem())
print(f"{STOCKS} stocks with {len(TIMES)} surveys each\n{table.round(3)}")
passed = table.loc["joint", "covered"].between(0.92, 0.98).all()
sys.exit(0 if passed else 1)
