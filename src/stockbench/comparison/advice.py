"""What each model says of each candidate catch."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from stockbench.comparison.tasks import attempt
from stockbench.data import Stock
from stockbench.diagnostics import common_target
from stockbench.errors import InputError
from stockbench.models.curves import catch_options
from stockbench.models.fit import Fit
from stockbench.models.future import as_path, require_count

PROBABILITIES = ["overfishing", "overfished", "index_falls"]
YEARS = 3


@dataclass(frozen=True)
class Stated:
    table: pd.DataFrame
    years: int

    def answers(self, catches: list[float], years: int) -> bool:
        return (list(self.table.index.unique("catch")), self.years) == (catches, years)


def checked_options(
    stock: Stock, catches: Iterable[float] | float | None, years: int
) -> list[float]:
    require_count("years", years)
    catch = stock.whole_years().catch
    if catch.isna().all():
        raise InputError("Advice on catch needs a stock that has some.")
    if catches is None:
        catches = catch_options(catch)
    given = list(catches) if isinstance(catches, Iterable) else [catches]
    if not (options := list(dict.fromkeys(as_path("`catches`", given, len(given)).tolist()))):
        raise InputError("`catches` is empty. Give at least one.")
    return options


def table(
    answers: Mapping[str, pd.DataFrame | None], failures: Mapping[str, object], catches: list[float]
) -> pd.DataFrame:
    """By catch and model. A model with no answer gives its failure as the reason."""
    unanswered = pd.DataFrame(np.nan, catches, PROBABILITIES)
    tables = {
        name: unanswered.assign(note=f"It {failures[name]}") if own is None else own
        for name, own in answers.items()
    }
    return pd.concat(tables, names=["model", "catch"]).swaplevel().loc[catches]


def of_model(fit: Fit, stock: Stock, catches: list[float], years: int) -> pd.DataFrame:
    index = stock.whole_years().total().index
    last = index.where(index > 0).dropna(how="all").iloc[-1].dropna()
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
