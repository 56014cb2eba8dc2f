"""The default GP-EDM on the real stocks of the shared folder.

python diagnostics/edm_real_stocks.py fits       convergence, time, MSY, and official status
python diagnostics/edm_real_stocks.py hindcasts  skill, with a q for each survey and with one index
python diagnostics/edm_real_stocks.py errors     skill, with and without persistent survey errors
"""

import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from common import RATIOS, against_official, catalog, real_stocks, with_and_without_inferred

import stockbench as sb
from stockbench.arrays import Floats
from stockbench.data.pooling import WHOLE
from stockbench.data.synthetic import annual_stock
from stockbench.diagnostics import hindcast
from stockbench.models.edm.defaults import default_model
from stockbench.models.edm.state_space.observations import observe
from stockbench.models.presets import default_peels

HORIZON, MAX_PEELS = 3, 4

Forecaster = Callable[[sb.Stock, int, object], tuple[Floats, bool]]
"""Takes the past data, a number of steps and their catch. Returns draws of the log index (draw,
step, survey), and whether the fit converged."""


def timed_fit(stock: sb.Stock) -> tuple[sb.Fit, float]:
    start = time.process_time()
    fit = default_model(stock).fit(stock, seed=1)
    fit.status()
    fit.reference_points()
    fit.fitted()
    fit.forecast(HORIZON)
    return fit, time.process_time() - start


def fits() -> None:
    shrimp = np.median([timed_fit(sb.white_shrimp())[1] for _ in range(4)][1:])
    rows = {}
    for name, stock in real_stocks():
        fit, seconds = timed_fit(stock)
        msy = fit.reference_points().loc["MSY"]
        rows[name] = {
            "seconds": seconds,
            "faults": "; ".join(fit.convergence_faults()),
            "span": msy["upper"] / msy["lower"] if msy["lower"] else np.inf,
            "cautioned": bool(fit.catch_cautions()),
            "why": "; ".join(fit.msy().reasons),
        } | against_official(name, fit)
    table = pd.DataFrame.from_dict(rows, "index")
    median, high, most = table["seconds"].quantile([0.5, 0.95, 1])
    print(f"CPU s: white shrimp {shrimp:.2f}; median {median:.2f}, 95% {high:.2f}, most {most:.2f}")
    print(f"Converged: {(table['faults'] == '').sum()} of {len(table)}")
    print(table.loc[table["faults"] != "", "faults"].to_string())
    print(table["why"].replace("", "MSY given").value_counts().to_string())
    for title, part in with_and_without_inferred(table):
        given = part[part["why"] == ""]
        print(
            f"{title}: MSY for {len(given)} of {len(part)}, {(~given['cautioned']).sum()} with no "
            f"caution; its interval typically spans a factor of {given['span'].median():.0f}"
        )
        for ratio in RATIOS.values():
            known = given.dropna(subset=[ratio])
            print(
                f"  {ratio} ÷ official on {len(known)}: median {known[ratio].median():.2f}, "
                f"factor {np.exp(np.log(known[ratio]).abs().median()):.1f}, interval holds "
                f"{known[f'{ratio} held'].astype(bool).sum()}"
            )


def with_a_q_for_each(past: sb.Stock, steps: int, catch: object) -> tuple[Floats, bool]:
    # Errors are independent here, since a combined index could not carry each survey's forward.
    fit = default_model(past).replace(persistent_errors=False).fit(past, seed=1)
    return np.log(fit.forecast(steps, catch, draws=2000).data), not fit.convergence_faults()


def with_one_index(past: sb.Stock, steps: int, catch: object) -> tuple[Floats, bool]:
    """Each survey is forecast at its mean ratio to the combined index in its last five years."""
    data = observe(past, with_catch=True)
    index, past_catch = np.exp(data.combined)[:, None], past.catch.to_numpy()[data.first :]
    combined_stock = annual_stock(
        past.name, int(past.times[data.first]), [("all", WHOLE)], index, past_catch
    )
    draws, converged = with_a_q_for_each(combined_stock, steps, catch)
    ratios = np.log(past.index.iloc[data.first :]) - data.combined[:, None]
    return draws + ratios.apply(lambda ratio: ratio.dropna().tail(5).mean()).to_numpy(), converged


def scored(stock: sb.Stock, forecaster: Forecaster) -> pd.DataFrame:
    origins = hindcast.choose_origins(stock, min(default_peels(stock), MAX_PEELS))
    rows = []
    for origin, pairs in hindcast.forecast_pairs(stock, origins, HORIZON).groupby("origin"):
        past, steps = stock.until(origin), int(pairs["horizon"].max())
        draws, converged = forecaster(past, steps, hindcast.catch_after(stock, origin, steps))
        for pair in pairs.itertuples():
            forecast = draws[:, pair.horizon - 1, past.surveys.index(pair.survey)]
            lower, median, upper = np.quantile(forecast, [0.025, 0.5, 0.975])
            observed = np.log(pair.observed)
            errors = abs(median - observed), abs(np.log(pair.naive) - observed)
            rows.append((origin, pair.horizon, *errors, lower <= observed <= upper, converged))
    return pd.DataFrame(rows, columns=["origin", "horizon", "error", "naive", "held", "converged"])


def log_mase(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the log of MASE, with a row for each stock and a column for each horizon."""
    means = pairs.groupby(["stock", "horizon"])[["error", "naive"]].mean()
    return np.log(means["error"] / means["naive"]).unstack()


def hindcasts() -> None:
    separate, combined = {}, {}
    for name, stock in real_stocks():
        separate[name] = scored(stock, with_a_q_for_each)
        if len(stock.surveys) > 1:
            combined[name] = scored(stock, with_one_index)
    pairs = pd.concat(separate, names=["stock"])
    peels = pairs.groupby(["stock", "origin"])["converged"].first()
    print(f"Converged: {peels.sum()} of {len(peels)} peels")
    for title, part in with_and_without_inferred(pairs):
        held = part.groupby(["horizon", "stock"])["held"].mean().groupby("horizon").mean()
        mase = np.exp(log_mase(part).mean())
        print(title, pd.DataFrame({"MASE": mase, "95% holds": held}).round(3), sep="\n")
    with_combined_index = log_mase(pd.concat(combined, names=["stock"]))
    with_separate_q = log_mase(pairs).loc[with_combined_index.index]
    table = {
        "a q for each": np.exp(with_separate_q.mean()),
        "one index": np.exp(with_combined_index.mean()),
        "SE of the log ratio": (with_separate_q - with_combined_index).sem(),
    }
    print(f"MASE on the {len(with_combined_index)} stocks with several surveys")
    print(pd.DataFrame(table).round(3))


def scored_as_in_a_league(model: sb.GPEDM, stock: sb.Stock) -> pd.DataFrame:
    """Score every second one of ten origins, with each survey in units of its own mean change."""
    logs = np.log(stock.index.where(stock.index > 0))
    scale = logs.apply(lambda survey: survey.dropna().diff().abs().mean())
    origins, rows = hindcast.choose_origins(stock, 10)[1::2], []
    for origin, pairs in hindcast.forecast_pairs(stock, origins, HORIZON).groupby("origin"):
        start = time.process_time()
        peel = hindcast.peel(model, stock, origin, HORIZON, seed=1)
        cost = not peel.faults, time.process_time() - start
        for pair in pairs.itertuples():
            forecast = peel.log_forecast[pair.survey][:, pair.horizon - 1]
            lower, median, upper = np.quantile(forecast, [0.025, 0.5, 0.975])
            observed = np.log(pair.observed)
            misses = np.abs([median - observed, np.log(pair.naive) - observed]) / scale[pair.survey]
            rows.append((origin, pair.horizon, *misses, lower <= observed <= upper, *cost))
    columns = ["origin", "horizon", "error", "naive", "held", "converged", "seconds"]
    return pd.DataFrame(rows, columns=columns)


def survey_errors() -> None:
    classes, scores = catalog()["resilience"], {}
    for persistent in (False, True):
        tables = {}
        for name, stock in real_stocks():
            model = default_model(stock, classes[name]).replace(persistent_errors=persistent)
            tables[name] = scored_as_in_a_league(model, stock)
        pairs = pd.concat(tables, names=["stock"])
        scores[persistent], peels = log_mase(pairs), pairs.groupby(["stock", "origin"]).first()
        held = pairs.groupby(["horizon", "stock"])["held"].mean().groupby("horizon").mean()
        print(
            f"persistent_errors={persistent}: {peels['converged'].sum()} of {len(peels)} peels "
            f"converged, in a mean of {peels['seconds'].mean():.2f} s"
        )
        print(pd.DataFrame({"MASE": np.exp(scores[persistent].mean()), "95% holds": held}).round(3))
    change = scores[True] - scores[False]
    print(pd.DataFrame({"change in log MASE": change.mean(), "SE": change.sem()}).round(3))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    {"fits": fits, "hindcasts": hindcasts, "errors": survey_errors}[sys.argv[1]]()
