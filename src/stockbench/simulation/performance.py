"""How well one model did in one scenario. docs/simulation.md defines each measure."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.models.history import TRUTHS
from stockbench.simulation import monte_carlo as over
from stockbench.simulation.monte_carlo import NOTHING, Measure
from stockbench.simulation.trials import rmse_ratios

Measures = Iterator[tuple[str, Measure]]
CALLS = {"overfished": ("B_Bmsy", np.less), "overfishing": ("U_Umsy", np.greater)}


def answered(trials: pd.DataFrame, with_unconverged: bool) -> pd.Series:
    return trials["outcome"].isin(["sound", "near miss", *["unconverged"] * with_unconverged])


def measures(
    trials: pd.DataFrame, forecasts: pd.DataFrame, horizon: int, with_unconverged: bool
) -> Measures:
    """`trials` has every replicate, so that those which gave no answer are counted."""
    outcome, used = trials["outcome"], answered(trials, with_unconverged)
    gives_msy = trials[["MSY", "peak"]].notna().any(axis=None)
    yield "failed", over.share(outcome == "failed")
    yield "unconverged", over.share(outcome == "unconverged")
    yield "near_miss", over.share(outcome == "near miss")
    yield "no_msy", over.share(used & trials["MSY"].isna()) if gives_msy else NOTHING
    yield "unusable", over.share(~used | (trials["MSY"].isna() & gives_msy))
    yield from _benchmarks(trials[used])
    yield from _calls(trials, used, gives_msy)
    yield from _forecasts(
        forecasts[forecasts["replicate"].isin(trials["replicate"][used])], horizon
    )
    yield "rmse_ratio_fit", over.median(trials["rmse_ratio"][used])


def _benchmarks(trials: pd.DataFrame) -> Measures:
    for name in TRUTHS:
        truth, lower, upper = (trials[f"{name}_{part}"] for part in ("true", "lower", "upper"))
        error = trials[name] / truth.where(truth > 0) - 1
        inside = ((lower <= truth) & (truth <= upper)).where(truth.notna() & lower.notna())
        yield f"{name}_bias", over.median(error)
        yield f"{name}_error", over.median(error.abs())
        yield f"{name}_coverage", over.share(inside)
    peak_error = trials["peak"] / trials["MSY_true"] - 1
    yield "peak_bias", over.median(peak_error)
    yield "peak_mean_bias", over.mean(peak_error)


def _calls(trials: pd.DataFrame, used: pd.Series, gives_msy: bool) -> Measures:
    right, judged = used, pd.Series(gives_msy, trials.index)
    for call, (name, beyond) in CALLS.items():
        truth, estimate = trials[f"{name}_true"], trials[name]
        is_so, wrong = beyond(truth, 1), beyond(truth, 1) != beyond(estimate, 1)
        called = used & estimate.notna() & truth.notna()
        yield f"truly_{call}", over.share(is_so[truth.notna()])
        yield f"wrong_{call}", over.share(wrong[called])
        yield f"missed_{call}", over.share(wrong[called & is_so])
        right, judged = right & called & ~wrong, judged & truth.notna()
    yield "right_status", over.share(right[judged])


def _forecasts(table: pd.DataFrame, horizon: int) -> Measures:
    """A replicate's surveys and years go together, so each replicate counts once."""
    scores = pd.DataFrame(
        {
            "error": table["forecast"] / table["truth"] - 1,
            "inside": table["observed"].between(table["lower"], table["upper"]),
            "miss": np.log(table["forecast"] / table["observed"]).abs(),
            "naive_miss": np.log(table["naive"] / table["observed"]).abs(),
            "crps": table["crps"],
        }
    )
    for ahead in range(1, horizon + 1):
        own = scores[table["horizon"] == ahead].groupby(table["replicate"]).mean()
        yield f"forecast_bias_{ahead}", over.mean(own["error"])
        yield f"forecast_error_{ahead}", over.median(own["error"].abs())
        yield f"forecast_coverage_{ahead}", over.share(own["inside"])
        yield f"mase_{ahead}", over.ratio_of_means(own["miss"], own["naive_miss"])
    every = scores.groupby(table["replicate"]).mean()
    yield "forecast_coverage", over.share(every["inside"])
    yield "crps", over.mean(every["crps"])
    yield "rmse_ratio_forecast", over.median(_rmse_ratios(table))


def _rmse_ratios(table: pd.DataFrame) -> pd.Series:
    if table.empty:
        return pd.Series(dtype=float)
    wide = table.pivot(index="horizon", columns=["replicate", "survey"])
    ratios = rmse_ratios(*(wide[name].astype(float) for name in ("forecast", "observed", "truth")))
    return ratios.groupby("replicate").median()
