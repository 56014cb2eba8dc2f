"""Simulation-based calibration of the production model (Talts et al. 2018).

Stocks are drawn from the priors by the code below, which shares nothing with the model's. If the
posterior is right, the true value's rank among its draws is uniform. Where σ is fixed at 0.3 and
not drawn from its prior, ranks need not be uniform, but the intervals should still hold the truth.

python diagnostics/production_calibration.py [CASE ...]
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from production_real_stocks import LONG, PLAIN
from scipy import stats

import stockbench as sb
from stockbench.models.production.defaults import default_model

STOCKS, DRAWS, BINS = 200, 99, 10
YEARS = np.arange(1990, 2020)
REPORTED = np.interp(YEARS, [1990, 2003, 2010, 2019], [20, 130, 50, 70])
SURVEYS = {"long": (YEARS >= 1994) & (YEARS != 2005), "short": YEARS >= 2006}
SE, CATCH_CV = 0.1, 0.1
LEAST_COVERAGE = 0.9
"""Three standard errors below 95%, for this many stocks."""
PRIORS = {
    "curve": "pella",
    "bmsy_k": 0.5,
    "shape_cv": 0.3,
    "K": sb.LogNormal(1000, log_sd=0.4),
    "r": sb.LogNormal(0.4, log_sd=0.4),
    "psi": sb.LogNormal(0.8, log_sd=0.2),
    "catch_cv": CATCH_CV,
    "min_obs_error": 0,
}
AS_JABBA = sb.SurplusProduction(**PRIORS)
DEFAULT = default_model(sb.white_shrimp()).replace(sampler=LONG, **PRIORS, **PLAIN)
"""These stocks have a constant q, and a catch that is set in advance."""


@dataclass(frozen=True)
class Case:
    truth: sb.SurplusProduction
    """The model whose bounds, floor and prior on σ are used to simulate the stocks."""
    fitted: sb.SurplusProduction
    sigma: float | None = None


CASES = {
    "jabba": Case(AS_JABBA, AS_JABBA),
    "default": Case(DEFAULT, DEFAULT),
    "default-0.3": Case(DEFAULT, DEFAULT, 0.3),
    "jabba-0.3": Case(DEFAULT, AS_JABBA, 0.3),
}
KNOWN_TO_FAIL = {"jabba-0.3"}


def within_bounds(excess: np.ndarray, rng: np.random.Generator) -> bool:
    """Accept a draw with the probability that soft bounds give to these log distances past them."""
    return rng.random() < np.exp(-500 * np.sum(np.maximum(excess, 0) ** 2))


def bounded_sd(shape: float, rate: float, highest: float, rng: np.random.Generator) -> float:
    """Draw a standard deviation from an inverse gamma prior on its square, under a soft bound."""
    while True:
        precision = rng.gamma(shape, 1 / rate)
        if precision > 0 and within_bounds(np.log(precision**-0.5 / highest), rng):
            return precision**-0.5


def simulate(case: Case, rng: np.random.Generator) -> tuple[sb.Stock, dict[str, float]]:
    """Return a stock drawn from the priors, and its true values."""
    model, prior = case.truth, case.truth.process_prior
    lowest, highest = model.p_bounds
    while True:
        k, r, psi, m = rng.lognormal(np.log([1000, 0.4, 0.8, 2]), [0.4, 0.4, 0.2, 0.3])
        sigma = case.sigma or bounded_sd(prior.shape, prior.rate, model.max_process_sd, rng)
        catch = rng.lognormal(np.log(REPORTED), CATCH_CV)
        p, expected = np.zeros(len(YEARS)), psi
        for t in range(len(YEARS)):
            p[t] = expected * rng.lognormal(0, sigma)
            supply = p[t] + r / (m - 1) * (p[t] - p[t] ** m)
            if p[t] > 1 and model.above_k == "geometric":
                supply = p[t] ** (1 - r)
            expected = max(supply - catch[t] / k, model.p_floor)
            if expected == 0:
                break
        if p[-1] > 0 and within_bounds(np.log([lowest / p, p / highest]), rng):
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
    """Return the p-value of a chi-square test that the ranks are uniform."""
    return stats.chisquare(np.bincount(ranks * BINS // (DRAWS + 1), minlength=BINS)).pvalue


def calibrated(name: str) -> bool:
    """Fit every stock of one case, print its table, and return whether it passed."""
    case = CASES[name]
    ranks, narrowed_ranks, covered = [], [], []
    unconverged = 0
    for seed in range(STOCKS):
        stock, truth = simulate(case, np.random.default_rng(seed))
        fit = case.fitted.fit(stock, seed)
        if fit.convergence_faults():
            unconverged += 1
        chains = fit.chains()
        logs = np.log(pd.DataFrame({quantity: chains[quantity].ravel() for quantity in truth}))
        thinned = logs.iloc[np.linspace(0, len(logs) - 1, DRAWS).astype(int)]
        true = np.log(pd.Series(truth))
        ranks.append((thinned < true).sum())
        narrowed_ranks.append((logs.median() + 0.7 * (thinned - logs.median()) < true).sum())
        covered.append(true.between(logs.quantile(0.025), logs.quantile(0.975)))
    table = pd.DataFrame({"in the 95% interval": pd.DataFrame(covered).mean()})
    # A σ that is fixed far out in its prior is pulled towards the middle, so it is only shown.
    judged = table.drop("sigma2") if case.sigma else table
    passed = judged.min(axis=None) >= LEAST_COVERAGE
    if not case.sigma:
        table["p of uniform ranks"] = pd.DataFrame(ranks).apply(uniformity)
        table["p were it 30% too narrow"] = pd.DataFrame(narrowed_ranks).apply(uniformity)
        passed &= table["p of uniform ranks"].min() >= 0.05 / len(table)
    print(f"{name}: {STOCKS} stocks, all counted; {unconverged} did not converge.")
    print(table.round(3), flush=True)
    return bool(passed)


warnings.simplefilter("ignore", sb.StockbenchWarning)
failed = {name for name in sys.argv[1:] or CASES if not calibrated(name)}
sys.exit(bool(failed - KNOWN_TO_FAIL))
