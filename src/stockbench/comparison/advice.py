"""What each model says of each candidate catch."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from stockbench.comparison.tasks import attempt
from stockbench.data import Stock
from stockbench.diagnostics import common_target
from stockbench.errors import InputError
from stockbench.models.fit import Fit
from stockbench.models.future import as_path, require_count

PROBABILITIES = ["overfishing", "overfished", "index_falls"]
SHARES_OF_RECENT, RECENT_YEARS = (0.5, 0.75, 1, 1.25, 1.5), 3


def table(
    fits: Mapping[str, Fit],
    failures: Mapping[str, object],
    stock: Stock,
    catches: Iterable[float] | float | None,
    years: int,
) -> pd.DataFrame:
    """By catch and model. A model among `failures` is not asked."""
    require_count("years", years)
    annual = common_target.whole_years(stock).total()
    if annual.catch.isna().all():
        raise InputError("Advice on catch needs a stock that has some.")
    if catches is None:
        recent = annual.catch.dropna().tail(RECENT_YEARS).mean()
        catches = [float(f"{share * recent:.3g}") for share in SHARES_OF_RECENT]
    given = list(catches) if isinstance(catches, Iterable) else [catches]
    options = list(dict.fromkeys(as_path("`catches`", given, len(given)).tolist()))
    if not options:
        raise InputError("`catches` is empty. Give at least one.")
    last = annual.index.where(annual.index > 0).dropna(how="all").iloc[-1].dropna()
    tables = {
        name: _unanswered(options, f"It {failures[name]}")
        if name in failures
        else _of_model(fits[name], options, years, last)
        for name in dict.fromkeys([*fits, *failures])
    }
    return pd.concat(tables, names=["model", "catch"]).swaplevel().loc[options]


def _unanswered(catches: list[float], note: str) -> pd.DataFrame:
    return pd.DataFrame(np.nan, catches, PROBABILITIES).assign(note=note)


def _of_model(fit: Fit, catches: list[float], years: int, last: pd.Series) -> pd.DataFrame:
    outcomes = [attempt(partial(_risks, fit, catch, years, last)) for catch in catches]
    rows = [[np.nan] * 3 if outcome.error else outcome.value for outcome in outcomes]
    found, notes = pd.DataFrame(rows, catches, PROBABILITIES), fit.catch_cautions()
    if any(not outcome.error for outcome in outcomes):
        if found[PROBABILITIES[:2]].isna().all(axis=None):
            known = fit.status()["B_Bmsy"].notna().any()
            why = "the model does not forecast it" if known else fit.why_missing("status")
            notes.append(f"No status: {why}.")
        elif np.isnan(fit.reference_points().loc["MSY", "lower"]):
            notes.append(
                f"Too sure: these take MSY as known, since {fit.why_missing('intervals')}."
            )
    if len(catches) > 1 and found["index_falls"].nunique() == 1 and 0 < found.iloc[0, 2] < 1:
        notes.append("Its forecast ignores the catch.")
    own = [[*outcome.warnings, *filter(None, [outcome.error])] for outcome in outcomes]
    return found.assign(note=[" ".join([*notes, *each]) for each in own])


def _risks(fit: Fit, catch: float, years: int, last: pd.Series) -> list[float]:
    """Overfishing in the last year of the catch; biomass and the index in the year after it."""
    path = np.full(years + 1, catch)
    index = common_target.yearly_forecast(fit, years + 1, path).sel(survey=list(last.index))
    falls = np.log(index.data[..., -1].T / last.to_numpy()).mean(axis=1) < 0
    by_step, per_year = common_target.by_step(fit.stock, path), fit.stock.calendar.per_year
    status, risks = fit.forecast_status(len(by_step), by_step), []
    for name, step, side in [("U_Umsy", -1 - per_year, 1), ("B_Bmsy", -1, -1)]:
        ratio = status[name].data[:, step] if name in status else np.array([np.nan])
        risks.append(
            np.nan if np.isnan(ratio).all() else np.mean(side * (ratio[~np.isnan(ratio)] - 1) > 0)
        )
    return [*risks, falls.mean()]
