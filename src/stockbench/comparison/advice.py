"""What each model says of each candidate catch."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.comparison.notes import on_assumed_catch
from stockbench.comparison.status import OF_BIOMASS
from stockbench.data import Stock
from stockbench.diagnostics import common_target
from stockbench.engine.tasks import attempt
from stockbench.models.fit import Fit

PROBABILITIES = ["overfishing", "overfished", "index_falls"]


@dataclass(frozen=True)
class Stated:
    """Advice that was worked out once, to be stored and reported."""

    table: pd.DataFrame
    years: int
    from_last_observation: bool = False
    """Whether `index_falls` is measured from the last observation, as some stored advice is."""

    def answers(self, catches: list[float], years: int) -> bool:
        return (list(self.table.index.unique("catch")), self.years) == (catches, years)


def table(
    answers: Mapping[str, pd.DataFrame | None], failures: Mapping[str, object], catches: list[float]
) -> pd.DataFrame:
    """Join the models' answers, by catch and model. One with no answer gives its failure."""
    unanswered = pd.DataFrame(np.nan, catches, PROBABILITIES)
    tables = {
        name: unanswered.assign(note=f"It {failures[name]}") if answer is None else answer
        for name, answer in answers.items()
    }
    return pd.concat(tables, names=["model", "catch"]).swaplevel().loc[catches]


def of_model(
    fit: Fit, stock: Stock, catches: list[float], years: int, overfished_below: float = 1.0
) -> pd.DataFrame:
    """Return one fit's risks for each catch, with a note. `Comparison.advice` defines them."""
    running = [name for name in stock.surveys if name not in stock.ended_surveys]

    def log_index(steps: int, catch: Floats | None) -> Floats:
        """Return each draw's mean log index in the last year, over surveys that still run."""
        index = common_target.yearly_forecast(fit, steps, catch).sel(survey=running)
        return np.log(index.data[..., -1]).mean(axis=0)

    # Measured from the last observation, the answer would rest on that one survey's error.
    start = cache(lambda: np.median(log_index(1, None)))

    def falls(catch: Floats) -> float:
        return float(np.mean(log_index(len(catch), catch) < start()))

    outcomes = [
        attempt(partial(_risks, fit, np.full(years + 1, catch), falls, overfished_below))
        for catch in catches
    ]
    rows = [[np.nan] * 3 if outcome.error else outcome.value for outcome in outcomes]
    risks, notes = pd.DataFrame(rows, catches, PROBABILITIES), fit.catch_cautions()
    if any(not outcome.error for outcome in outcomes):
        if risks[PROBABILITIES[:2]].isna().all(axis=None):
            known = fit.status()["B_Bmsy"].notna().any()
            why = "the model does not forecast it" if known else fit.why_missing("status")
            notes.append(f"No status: {why}.")
        elif np.isnan(fit.reference_points().loc["MSY", "lower"]):
            notes.append(
                f"Too sure: these take MSY as known, since {fit.why_missing('intervals')}."
            )
    if len(catches) > 1 and risks["index_falls"].nunique() == 1 and 0 < risks.iloc[0, 2] < 1:
        notes.append("Its forecast ignores the catch.")
    elif assumed := on_assumed_catch(stock):
        notes.append(assumed)
    messages = [[*outcome.warnings, *filter(None, [outcome.error])] for outcome in outcomes]
    return risks.assign(note=[" ".join([*notes, *of_catch]) for of_catch in messages])


def _risks(
    fit: Fit, catch: Floats, falls: Callable[[Floats], float], overfished_below: float
) -> list[float]:
    """Return the probabilities of overfishing, of being overfished, and that the index falls.

    Overfishing is judged in the last year but one of `catch`, and the other two in its last year.
    """
    by_step, per_year = common_target.catch_by_step(fit.stock, catch), fit.stock.calendar.per_year
    status, risks = fit.forecast_status(len(by_step), by_step), []
    for name, step, beyond, limit in [
        ("U_Umsy", -1 - per_year, np.greater, 1),
        ("B_Bmsy", -1, np.less, overfished_below),
    ]:
        draws = status.get(name + OF_BIOMASS, status.get(name))
        ratio = np.zeros(0) if draws is None else draws.data[:, step]
        ratio = ratio[~np.isnan(ratio)]
        risks.append(float(np.mean(beyond(ratio, limit))) if len(ratio) else np.nan)
    return [*risks, falls(catch)]
