"""Why a production model's U/Umsy falls below official F/Fmsy, and what the default does about it.

python diagnostics/production_status.py prior      the prior on the mean F/Fmsy, by fold
python diagnostics/production_status.py gap        where the gap lies, without the three remedies
python diagnostics/production_status.py agreement  with one change at a time; or name some CHANGES
python diagnostics/production_status.py simulated  against a known truth
"""

import sys
import warnings
from collections.abc import Iterator
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd
from common import RATIOS, catalog, official_file, real_stock_file
from production_real_stocks import FOLDS, PLAIN

import stockbench as sb
from stockbench.models.production import typical_fishing
from stockbench.models.production.defaults import default_model

FEWEST_YEARS = 10
"""An official series that is shorter than this says little of the mean F/Fmsy."""
FOX_R = sb.Range(0.025, 0.4)
"""Half the default r, which gives Fox's curve the default Umsy."""
CHANGES = {
    "default": {},
    "plain": PLAIN,
    "plain, depleted at first": PLAIN | {"psi": sb.LogNormal(0.5, log_sd=0.5)},
    "plain, Fox": PLAIN | {"curve": "fox", "r": FOX_R},
    "no prior on fishing": {"mean_f_fmsy": None},
    "no chance of light fishing": {"mean_f_fmsy": typical_fishing.USUAL},
    "no effort": {"effort_sd": None},
}
YEARS, REPLICATES = 40, 20
FISHING = {
    "steady at 1.5": ([0, 39], [1.5, 1.5]),
    "steady at 0.8": ([0, 39], [0.8, 0.8]),
    "steady at 0.2": ([0, 39], [0.2, 0.2]),
    "quota, about 0.75": ([0, 39], [0.75, 0.75]),
    "pulses, ending at 0.2": ([0, 5, 6, 9, 10, 21, 22, 25, 26], [0.2, 0.2, 1, 1] * 2 + [0.2]),
}
"""Years, and the U/Umsy that is interpolated between them."""


@cache
def assessed() -> dict[str, tuple[sb.Stock, pd.DataFrame]]:
    """Each stock that has an official status, with the official answers in its years."""
    stocks = {}
    for name in catalog().index:
        if official_file(name).exists():
            official = pd.read_csv(official_file(name), index_col="year")
            if official.filter(RATIOS).notna().any(axis=None):
                stock = sb.read_stock(real_stock_file(name))
                stocks[name] = stock, official.reindex(stock.times)
    return stocks


def mean_log(values: pd.Series, catch: pd.Series) -> float:
    known = (values > 0) & (catch > 0)
    return np.average(np.log(values[known]), weights=catch[known])


@cache
def fitted_prior(left_out: int | None) -> sb.LogNormal:
    """The official mean F/Fmsy's median, and its log sd from the quartiles, without one fold."""
    logs = [
        mean_log(official["f_fmsy"], stock.catch)
        for k, (stock, official) in enumerate(assessed().values())
        if k % FOLDS != left_out and official.filter(["f_fmsy"]).count().sum() >= FEWEST_YEARS
    ]
    low, median, high = np.quantile(logs, [0.25, 0.5, 0.75])
    return sb.LogNormal(np.exp(median), log_sd=(high - low) / 1.349)


def prior() -> None:
    for fold in [None, *range(FOLDS)]:
        print("All stocks" if fold is None else f"Without fold {fold}", fitted_prior(fold))


def fits(settings: dict, with_class: bool) -> Iterator[tuple[str, sb.Fit, pd.DataFrame]]:
    """Fit each stock. Its prior on the mean F/Fmsy comes from the other folds' stocks."""
    classes = catalog()["resilience"]
    for k, (name, (stock, official)) in enumerate(assessed().items()):
        model = default_model(stock, classes[name] if with_class else None)
        with patch.object(typical_fishing, "USUAL", fitted_prior(k % FOLDS)):
            yield name, model.replace(**settings).fit(stock, seed=1), official


def last_in_common(fit: sb.Fit, official: pd.DataFrame, theirs: str) -> dict[str, float]:
    ours = RATIOS[theirs]
    both = fit.status().assign(official=official.get(theirs)).dropna(subset=["official", ours])
    if both.empty:
        return {}
    last = both.iloc[-1]
    held = last[f"{ours}_lower"] <= last["official"] <= last[f"{ours}_upper"]
    return {"ours": last[ours], "official": last["official"], "held": held}


def scores(table: pd.DataFrame) -> dict[str, object]:
    logs = np.log(table["ours"] / table["official"]).to_numpy()
    resampled = np.random.default_rng(0).choice(np.abs(logs), (2000, len(logs)))
    ours, theirs = table["ours"] > 1, table["official"] > 1
    return {
        "ratio": np.exp(np.median(logs)),
        "factor": np.exp(np.median(np.abs(logs))),
        "its se": np.exp(np.median(resampled, axis=1)).std(),
        "held": table["held"].astype(float).mean(),
        "rank correlation": table["ours"].corr(table["official"], "spearman"),
        "missed above 1": f"{(theirs & ~ours).sum()}/{theirs.sum()}",
        "falsely above 1": f"{(ours & ~theirs).sum()}/{(~theirs).sum()}",
    }


def agreement(*names: str) -> None:
    rows = {}
    for change in names or CHANGES:
        for with_class in (False, True)[: 2 if change in ("default", "plain") else 1]:
            fitted = list(fits(CHANGES[change], with_class))
            for theirs in RATIOS:
                lasts = [last_in_common(fit, official, theirs) for _, fit, official in fitted]
                table = pd.DataFrame(lasts).dropna()
                rows[theirs, change, with_class] = scores(table)
                official = table["official"]
                guess = [
                    official[official.index % FOLDS != k % FOLDS].median() for k in table.index
                ]
                constant = scores(table.assign(ours=guess, held=np.nan))
                rows[theirs, "a constant", False] = constant | {"rank correlation": np.nan}
    table = pd.DataFrame.from_dict(rows, "index").rename_axis(["ratio of", "model", "with class"])
    print(table.sort_index().round(2).to_string())


def gap() -> None:
    rows = []
    for _, fit, official in fits(PLAIN, with_class=False):
        if official.filter(["f_fmsy"]).count().sum() < FEWEST_YEARS:
            continue
        status, official = fit.status(), official.reindex(columns=["f_fmsy", "f", "ssb"])
        ratios = (status["U_Umsy"] / official["f_fmsy"]).dropna()
        level = np.exp(mean_log(ratios.reindex(status.index), fit.stock.catch))
        their_umsy = -np.expm1(-(official["f"] / official["f_fmsy"]).median())
        rows.append(
            {
                "last ratio": ratios.iloc[-1],
                "mean ratio over the years": level,
                "last ratio ÷ mean ratio": ratios.iloc[-1] / level,
                "Umsy ÷ official": fit.reference_points().loc["Umsy", "estimate"] / their_umsy,
                "U ÷ official": (status["U"] / -np.expm1(-official["f"])).median(),
                "B ÷ official SSB": (status["B"] / official["ssb"]).median(),
                "log sd of K ÷ its prior's": fit.prior_and_posterior().loc["K", "log_sd_ratio"],
                "σ": np.median(fit.chains()["sigma2"]) ** 0.5,
            }
        )
    table = pd.DataFrame(rows)
    summary = table.quantile([0.25, 0.5, 0.75]).T.assign(stocks=table.count())
    summary["rank correlation with the last ratio"] = table.corr("spearman")["last ratio"]
    print(summary.round(2).to_string())


def simulated_stock(fishing: str, noise: float, seed: int) -> tuple[sb.Stock, float]:
    """Return a Schaefer stock with r = 0.4, whose catch follows it, and its last U/Umsy.

    `noise` is the log sd of the process, of the survey and of the harvest rate. Under a quota the
    catch instead moves by at most 10% a year, and takes at most 60% of the supply.
    """
    rng = np.random.default_rng(seed)
    multiples = np.interp(range(YEARS), *FISHING[fishing]) * rng.lognormal(0, noise, YEARS)
    p, sizes = 0.9, []
    for year in range(YEARS):
        supply = p**0.6 if p > 1 else p + 0.4 * p * (1 - p)
        if year and fishing.startswith("quota"):
            last = multiples[year - 1] * sizes[-1]
            multiples[year] = (
                min(np.clip(multiples[year] * p, 0.9 * last, 1.1 * last), 3 * supply) / p
            )
        sizes.append(p)
        p = (supply - 0.2 * multiples[year] * p) * rng.lognormal(0, noise)
    frame = pd.DataFrame({"time": 1980 + np.arange(YEARS), "catch": 200 * multiples * sizes})
    frame = frame.assign(index=sizes * rng.lognormal(0, noise, YEARS), se=noise)
    return sb.Stock.from_frame(frame), multiples[-1]


def simulated() -> None:
    rows = []
    for fishing in FISHING:
        noise = {"pulses": 0.03, "quota": 0.3}.get(fishing.partition(",")[0], 0.2)
        for seed in range(REPLICATES):
            stock, truth = simulated_stock(fishing, noise, seed)
            for change in ("plain", "no chance of light fishing", "default"):
                model = default_model(stock, "medium").replace(**CHANGES[change])
                fit = model.fit(stock, seed)
                last = fit.status().iloc[-1]
                held = last["U_Umsy_lower"] <= truth <= last["U_Umsy_upper"]
                warned = any("catch is very steady" in caution for caution in fit.cautions)
                rows.append((fishing, change, last["U_Umsy"] / truth, held, warned))
    table = pd.DataFrame(rows, columns=["fishing", "model", "ratio", "held", "warned"])
    summaries = {"ratio": "median", "held": "mean", "warned": "mean"}
    print(table.groupby(["fishing", "model"], sort=False).agg(summaries).round(2))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    commands = {"prior": prior, "gap": gap, "agreement": agreement, "simulated": simulated}
    commands[sys.argv[1]](*sys.argv[2:])
