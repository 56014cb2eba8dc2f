"""The index DLM on the real stocks: whether it converges, what it costs, and how it forecasts.

    python diagnostics/dlm_real_stocks.py [fits] [alternatives] [many_surveys]

Times are CPU seconds, after the compiled code is loaded. No stored fit is reused.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from common import real_stock_file, real_stocks

import stockbench as sb
from stockbench.diagnostics.hindcast import peel
from stockbench.diagnostics.origins import choose_origins, forecast_pairs
from stockbench.models.dlm.defaults import default_model
from stockbench.models.sampling.chains import mixing
from stockbench.models.summaries import QUANTILES

MANY_SURVEYS = ("whm_atl", "bum_atl", "skj_wcpo", "swo_satl", "swo_indian", "bft_eatl")
HORIZON, ORIGINS = 3, 10
BRIEF = {"chains": 1, "draws": 400, "burn": 40, "thin": 1}
DEFAULT = default_model(sb.white_shrimp(), None)


@cache
def stocks() -> dict[str, sb.Stock]:
    return dict(real_stocks())


def timed(work: Callable, *arguments: object) -> tuple[object, float]:
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def compute_report_material(fit: sb.Fit) -> None:
    for method in (fit.fitted, fit.parameters, fit.statistics, fit.status, fit.tables):
        method()
    for method in (fit.catch_cautions, *fit.curves().values()):
        method()


def rises_with_catch(fit: sb.Fit) -> dict[str, bool]:
    """Return whether three times the last catch raises any survey's median forecast by 0.5%."""
    last = fit.stock.catch.dropna().iloc[-1]
    held, constant, pulse = (
        fit.forecast(3, last * np.array(factors), draws=1000).median("draw")
        for factors in ([1, 1, 1], [3, 3, 3], [3, 1, 1])
    )
    return {
        "a constant catch raises it": bool((constant > 1.005 * held).any()),
        "a pulse raises it": bool((pulse > 1.005 * held).any()),
    }


def fits() -> None:
    compute_report_material(DEFAULT.fit(sb.white_shrimp(), 0))
    shrimp = np.median([timed(DEFAULT.fit, sb.white_shrimp(), seed)[1] for seed in range(9)])
    rows = {}
    for number, (name, stock) in enumerate(stocks().items()):
        fit, seconds = timed(DEFAULT.fit, stock, 1)
        origin = stock.index.last_valid_index() - 1 - number % 10
        peeled, peel_seconds = timed(peel, DEFAULT, stock, origin, HORIZON, 1)
        rows[name] = {
            "sound": not fit.convergence_faults(),
            "retried": "again" in fit.notes[-1],
            "peel sound": not peeled.faults,
            "supports advice": not fit.catch_cautions() and "risk_curve" in fit.curves(),
            "fit": seconds,
            "with tables and curves": seconds + timed(compute_report_material, fit)[1],
            **rises_with_catch(fit),
            "peel": peel_seconds,
        }
    table = pd.DataFrame.from_dict(rows, "index")
    print(f"Of {len(table)} stocks:\n{table.select_dtypes(bool).sum()}")
    print(table.select_dtypes(float).quantile([0.5, 0.95, 1]).round(3))
    ratio = table["fit"].quantile(0.95) / shrimp
    print(f"White shrimp takes {shrimp:.3f} s, and the 95th percentile {ratio:.1f} times that.")


@cache
def peels(name: str) -> tuple[pd.DataFrame, dict[float, sb.Stock]]:
    """Return the pairs that are scored, and the data up to each origin."""
    stock = stocks()[name]
    pairs = forecast_pairs(stock, choose_origins(stock, ORIGINS), HORIZON)
    return pairs, {origin: stock.until(origin) for origin in pairs["origin"].unique()}


def scores(model: sb.Assessment, name: str) -> pd.DataFrame:
    """Return log MASE and coverage by horizon, with each survey's errors in its own mean change."""
    stock, (pairs, pasts) = stocks()[name], peels(name)
    logs, quantiles = np.log(stock.index), {}
    for origin, rows in pairs.groupby("origin"):
        past, steps = pasts[origin], int(rows["horizon"].max())
        catch = stock.catch.ffill().loc[origin + 1 : origin + steps]
        draws = np.log(model.fit(past, 1).forecast(steps, catch, draws=2000).data)
        cells = draws[:, rows["horizon"] - 1, past.series.index.get_indexer(rows["survey"])]
        quantiles |= dict(zip(rows.index, np.quantile(cells, QUANTILES, axis=0).T, strict=True))
    median, lower, upper = np.array([quantiles[row] for row in pairs.index]).T
    observed = np.log(pairs["observed"])
    scale = pairs["survey"].map(logs.apply(lambda series: series.dropna().diff().abs().mean()))
    columns = {
        "error": (median - observed).abs() / scale,
        "naive": (np.log(pairs["naive"]) - observed).abs() / scale,
        "covered": observed.between(lower, upper),
    }
    means = pd.DataFrame(columns).groupby(pairs["horizon"]).mean()
    return means[["covered"]].assign(log_mase=np.log(means["error"] / means["naive"]))


def compare_with_default(*variants: dict) -> None:
    default = None
    for changes in ({}, *variants):
        model = DEFAULT.replace(**BRIEF, **changes)
        table = pd.DataFrame([scores(model, name).unstack() for name in stocks()])
        default = table if default is None else default
        covered = table["covered"].mean().round(3).tolist()
        gaps = table["log_mase"] - default["log_mase"]
        print(
            f"{changes or 'default'}: MASE {np.exp(table['log_mase'].mean()).round(3).tolist()}, "
            f"in logs {gaps.mean().round(3).tolist()} above the default's, with standard errors "
            f"{gaps.sem().round(3).tolist()}. 95% holds {covered}",
            flush=True,
        )


def alternatives() -> None:
    compare_with_default(
        {"persistence": 0.0},
        {"persistence": 0.0, "variance_priors": "thesis"},
        {"persistence": 0.6},
        {"persistence": 0.8},
        {"catch_effect": "none", "removal_only": False},
        {"beta_prior": (-0.05, 0.01)},
    )


def many_surveys() -> None:
    sb.IndexDLM(**BRIEF).fit(sb.white_shrimp(), 0)
    for name in MANY_SURVEYS:
        stock = sb.read_stock(real_stock_file(name))
        fit, seconds = timed(sb.IndexDLM().fit, stock, 1)
        table = mixing(fit.chains())
        print(
            f"{name}, {len(stock.surveys)} surveys: {seconds:.1f} s, R-hat "
            f"{table['r_hat'].max():.3f}, ESS {table['ess'].min():.0f}. {fit.notes[-1]}"
        )


warnings.simplefilter("ignore", sb.StockbenchWarning)
PARTS = {part.__name__: part for part in (fits, alternatives, many_surveys)}
for chosen in sys.argv[1:] or PARTS:
    PARTS[chosen]()
