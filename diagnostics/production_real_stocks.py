"""The default set's production model on the real stocks of the shared folder.

python diagnostics/production_real_stocks.py prior   the prior on σ², cross-validated over stocks
python diagnostics/production_real_stocks.py jabba   status and skill, beside JABBA's settings
"""

import sys
import warnings

import numpy as np
import pandas as pd
from common import (
    RATIOS,
    against_official,
    real_stocks,
    with_and_without_inferred,
)
from scipy import optimize, stats

import stockbench as sb
from stockbench.models.production.defaults import PROCESS_PRIOR, default_model

FOLDS, PEELS, HORIZONS = 5, 5, (1, 3)
WIDE = sb.InverseGamma(0.5, 0.002)
BRIEF = {"chains": 2, "draws": 150, "tune": 80, "retries": 0, "target_accept": 0.8}
"""Enough for a forecast's median and 95% interval."""
LONG = {"draws": 500, "target_accept": 0.8, "gradients": 500_000}
PLAIN = {"q_drift": None, "drift_share": 0, "effort_sd": None, "mean_f_fmsy": None}
"""The default without its drift, its random walk of effort and its prior on past fishing."""


def log_prior(variances: np.ndarray, prior: sb.InverseGamma) -> np.ndarray:
    return stats.invgamma.logpdf(variances, prior.shape, scale=prior.rate)


def prior() -> None:
    """Fit the prior on σ² to some stocks, and score it on the others.

    Each stock is sampled once, under the prior WIDE. Its evidence for another prior, relative to
    WIDE, is then the mean ratio of the two priors' densities over those draws.
    """
    draws = []
    for _, stock in real_stocks():
        model = default_model(stock).replace(process_prior=WIDE, sampler=LONG, **PLAIN)
        draws.append(model.fit(stock, seed=1).chains()["sigma2"][:, :500].ravel())
    variances, fold = np.array(draws), np.arange(len(draws)) % FOLDS

    def evidence(candidate: sb.InverseGamma, chosen: np.ndarray) -> float:
        ratios = np.exp(
            log_prior(variances[chosen], candidate) - log_prior(variances[chosen], WIDE)
        )
        return np.log(ratios.mean(axis=1)).sum()

    def best_for(chosen: np.ndarray) -> sb.InverseGamma:
        optimum = optimize.minimize(
            lambda logs: -evidence(sb.InverseGamma(*np.exp(logs)), chosen), [0.5, -4]
        )
        return sb.InverseGamma(*np.exp(optimum.x))

    rows = []
    for k in range(FOLDS):
        best = best_for(fold != k)
        tried = {"fitted": best, "default": PROCESS_PRIOR, "JABBA's": sb.InverseGamma(4, 0.01)}
        held_out = {name: evidence(candidate, fold == k) for name, candidate in tried.items()}
        rows.append({"shape": best.shape, "rate": best.rate} | held_out)
    print("Fitted on four fifths of the stocks, and the log evidence of the other fifth")
    print(pd.DataFrame(rows).round(3))
    print(
        "Quartiles of the stocks' σ:",
        np.quantile(np.median(variances, 1) ** 0.5, [0.25, 0.5, 0.75]),
    )


def measure_stock(name: str, stock: sb.Stock, model: sb.SurplusProduction) -> dict[str, float]:
    fit = model.fit(stock, seed=1)
    brief = {"spm": model.replace(sampler=BRIEF)}
    scores = sb.compare(brief, stock, PEELS, seed=1, require_convergence=False).scores_by_horizon
    row = {"sound": not fit.convergence_faults()} | against_official(name, fit)
    for horizon in HORIZONS:
        for score in ("mase", "crps", "coverage_95"):
            row[f"{score} {horizon}"] = scores[score].get(("spm", horizon), np.nan)
    return row


def agreement(table: pd.DataFrame) -> dict[str, float]:
    row = {}
    for ratio in RATIOS.values():
        known = table.dropna(subset=[ratio])
        row[f"{ratio}: official answers"] = len(known)
        row[f"{ratio}: median of ours ÷ official"] = known[ratio].median()
        row[f"{ratio}: typical factor"] = np.exp(np.log(known[ratio]).abs().median())
        row[f"{ratio}: interval holds"] = known[f"{ratio} held"].mean()
    return row


def summary(table: pd.DataFrame) -> dict[str, float]:
    row = {"stocks": len(table), "sound": table["sound"].sum()}
    row |= np.exp(np.log(table.filter(regex="^(mase|crps)")).mean()).to_dict()
    row |= table.filter(like="coverage").mean().to_dict()
    return row | agreement(table)


def jabba() -> None:
    measures: dict[str, dict] = {"JABBA's settings": {}, "default set": {}}
    for name, stock in real_stocks():
        models = (sb.SurplusProduction(), default_model(stock))
        for title, model in zip(measures, models, strict=True):
            measures[title][name] = measure_stock(name, stock, model)
    tables = {title: pd.DataFrame.from_dict(rows, "index") for title, rows in measures.items()}
    summaries = {
        (stocks, title): summary(part)
        for title, table in tables.items()
        for stocks, part in with_and_without_inferred(table)
    }
    print(pd.DataFrame(summaries).sort_index(axis=1).round(3).to_string())
    as_jabba, default = tables.values()
    print("Not sound with JABBA's settings:", *as_jabba.index[~as_jabba["sound"]])
    print(
        "SE of the log ratio:",
        np.log(default.filter(regex="^(mase|crps)") / as_jabba.filter(regex="^(mase|crps)")).sem(),
        sep="\n",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    {"prior": prior, "jabba": jabba}[sys.argv[1]]()
