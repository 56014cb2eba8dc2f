"""The index DLM on the real stocks: whether it converges, what it costs, and how it forecasts.

    python diagnostics/dlm_real_stocks.py [fits] [hindcasts] [many_surveys]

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
from scipy.stats import gmean

import stockbench as sb
from stockbench.diagnostics.hindcast import peel
from stockbench.models.dlm.defaults import default_model
from stockbench.models.sampling.chains import mixing

MANY_SURVEYS = ("whm_atl", "bum_atl", "skj_wcpo", "swo_satl", "swo_indian", "bft_eatl")
HORIZON, YEARS_BACK = 3, (9, 6, 3)
BRIEF = {"chains": 1, "draws": 600, "burn": 100, "thin": 2}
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
            "peel": peel_seconds,
        }
    table = pd.DataFrame.from_dict(rows, "index")
    print(f"Of {len(table)} stocks:\n{table.select_dtypes(bool).sum()}")
    print(table.select_dtypes(float).quantile([0.5, 0.95, 1]).round(3))
    ratio = table["fit"].quantile(0.95) / shrimp
    print(f"White shrimp takes {shrimp:.3f} s, and the 95th percentile {ratio:.1f} times that.")


def errors(model: sb.Assessment, stock: sb.Stock) -> pd.DataFrame:
    """Return the hindcasts' errors and coverage by horizon, averaged over surveys and origins."""
    parts, logs = [], np.log(stock.index)
    for origin in stock.index.last_valid_index() - np.array(YEARS_BACK):
        past, years = stock.until(origin), slice(origin + 1, origin + HORIZON)
        draws = model.fit(past, 1).forecast(HORIZON, stock.catch.loc[years], draws=1800)
        lower, median, upper = np.quantile(np.log(draws.data), [0.025, 0.5, 0.975], axis=0)
        observed = logs.loc[years, past.series.index].to_numpy()
        naive = np.log(past.index).ffill().iloc[-1].to_numpy()
        columns = {
            "horizon": np.indices(observed.shape)[0] + 1,
            "error": np.abs(median - observed),
            "naive": np.abs(naive - observed),
            "covered": (lower < observed) & (observed < upper),
        }
        parts.append(pd.DataFrame({name: values.ravel() for name, values in columns.items()}))
    return pd.concat(parts).dropna().groupby("horizon").mean()


def hindcasts() -> None:
    models = {
        "default": DEFAULT.replace(**BRIEF),
        "without catch": DEFAULT.replace(catch_effect="none", **BRIEF),
        "the thesis's prior": DEFAULT.replace(beta_prior=(-0.5, 0.0625), **BRIEF),
        "two_sided": DEFAULT.replace(smoother="two_sided", **BRIEF),
    }
    for name, model in models.items():
        table = pd.concat(errors(model, stock) for stock in stocks().values())
        mase = (table["error"] / table["naive"]).groupby("horizon").agg(gmean)
        print(f"{name}: MASE {mase.round(3).tolist()}, 95% holds {table['covered'].mean():.3f}")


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
PARTS = {part.__name__: part for part in (fits, hindcasts, many_surveys)}
for chosen in sys.argv[1:] or PARTS:
    PARTS[chosen]()
