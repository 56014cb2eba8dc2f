"""Simulation-based calibration of the production model (Talts et al. 2018).

Stocks are drawn from the priors by the code below, which shares nothing with the model's. If the
posterior is right, the true value's rank among its draws is uniform.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import stockbench as sb

STOCKS, DRAWS, BINS = 200, 99, 10
YEARS = np.arange(1990, 2020)
REPORTED = np.interp(YEARS, [1990, 2003, 2010, 2019], [20, 130, 50, 70])
SURVEYS = {"long": (YEARS >= 1994) & (YEARS != 2005), "short": YEARS >= 2006}
SE, CATCH_CV = 0.1, 0.1
MODEL = sb.SurplusProduction(
    curve="pella",
    bmsy_k=0.5,
    shape_cv=0.3,
    K=sb.LogNormal(1000, log_sd=0.4),
    r=sb.LogNormal(0.4, log_sd=0.4),
    psi=sb.LogNormal(0.8, log_sd=0.2),
    catch_cv=CATCH_CV,
    min_obs_error=0,
)


def within_bounds(excess: np.ndarray, rng: np.random.Generator) -> bool:
    return rng.random() < np.exp(-500 * np.sum(np.maximum(excess, 0) ** 2))


def bounded_sd(shape: float, rate: float, highest: float, rng: np.random.Generator) -> float:
    while True:
        precision = rng.gamma(shape, 1 / rate)
        if precision > 0 and within_bounds(np.log(precision**-0.5 / highest), rng):
            return precision**-0.5


def simulate(rng: np.random.Generator) -> tuple[sb.Stock, dict[str, float]]:
    while True:
        k, r, psi, m = rng.lognormal(np.log([1000, 0.4, 0.8, 2]), [0.4, 0.4, 0.2, 0.3])
        sigma, catch = bounded_sd(4, 0.01, 0.2, rng), rng.lognormal(np.log(REPORTED), CATCH_CV)
        p, expected = np.empty(len(YEARS)), psi
        for t in range(len(YEARS)):
            p[t] = expected * rng.lognormal(0, sigma)
            expected = max(p[t] + r / (m - 1) * (p[t] - p[t] ** m) - catch[t] / k, 0.001)
        if within_bounds(np.log([0.02 / p, p / 1.3]), rng):
            break
    parts = [pd.DataFrame({"time": YEARS, "catch": REPORTED})]
    for name, seen in SURVEYS.items():
        index = rng.lognormal(np.log(k * p), np.hypot(SE, bounded_sd(0.001, 0.001, 1, rng)))
        parts.append(pd.DataFrame({"time": YEARS, "survey": name, "index": index, "se": SE})[seen])
    share = m ** (-1 / (m - 1))
    truth = {
        "K": k,
        "r": r,
        "MSY": k * share * r / m,
        "sigma2": sigma**2,
        "B_Bmsy[2019]": p[-1] / share,
        "F_Fmsy[2019]": catch[-1] / (k * p[-1]) * m / r,
    }
    return sb.Stock.from_frame(pd.concat(parts, ignore_index=True)), truth


def uniformity(ranks: pd.Series) -> float:
    return stats.chisquare(np.bincount(ranks * BINS // (DRAWS + 1), minlength=BINS)).pvalue


warnings.simplefilter("ignore", sb.StockbenchWarning)
ranks, narrowed, covered, unconverged = [], [], [], 0
for seed in range(STOCKS):
    stock, truth = simulate(np.random.default_rng(seed))
    fit = MODEL.fit(stock, seed)
    unconverged += any("did not converge" in caution for caution in fit.cautions)
    logs = np.log(pd.DataFrame({name: fit.chains()[name].ravel() for name in truth}))
    thinned, true = (
        logs.iloc[np.linspace(0, len(logs) - 1, DRAWS).astype(int)],
        np.log(pd.Series(truth)),
    )
    ranks.append((thinned < true).sum())
    narrowed.append((logs.median() + 0.7 * (thinned - logs.median()) < true).sum())
    covered.append(true.between(logs.quantile(0.025), logs.quantile(0.975)))

table = pd.DataFrame(
    {
        "p of uniform ranks": pd.DataFrame(ranks).apply(uniformity),
        "in the 95% interval": pd.DataFrame(covered).mean(),
        "p were it 30% too narrow": pd.DataFrame(narrowed).apply(uniformity),
    }
)
print(f"{STOCKS} stocks, all counted; {unconverged} did not converge.\n{table.round(3)}")
sys.exit(bool(table["p of uniform ranks"].min() < 0.05 / len(table)))
