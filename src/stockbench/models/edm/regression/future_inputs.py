"""The catches and covariates that a forecast or projection assumes."""

from collections.abc import Mapping

import numpy as np

from stockbench.arrays import Floats
from stockbench.errors import InputError, listed, require_known
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.future import Future

SHARE_YEARS = 3
"""A total catch is split among the strata by their shares in this many recent fished years."""


def catch_by_series(problem: Problem, future: Future) -> Floats:
    """Return the future catch as (step, series)."""
    return _by_series(problem, future.catch, future.catch_by_stratum)


def catch_until_now(problem: Problem, future: Future) -> Floats:
    """Return the past catch as (time, series), with the provisional catch for the last times."""
    recorded = problem.layout.catch.to_numpy()
    provisional = _by_series(problem, future.provisional_catch, future.provisional_by_stratum)
    return np.vstack([recorded[: len(recorded) - len(provisional)], provisional])


def _by_series(problem: Problem, total: Floats, by_stratum: Mapping[str, Floats]) -> Floats:
    """Return a catch as (time, series): as given by stratum, or else split by recent shares."""
    layout, stock = problem.layout, problem.layout.stock
    if not layout.with_catch:
        return np.zeros((len(total), len(stock.series)))
    if by_stratum and stock.strata:
        require_known("stratum", by_stratum, stock.strata)
        if missing := [name for name in stock.strata if name not in by_stratum]:
            raise InputError(f"`catch` gives no value for {listed(missing)}.")
        return np.column_stack([by_stratum[name] for name in stock.strata])
    fished = layout.catch.dropna().loc[lambda catch: catch.sum(axis=1) > 0]
    recent = fished.tail(SHARE_YEARS * stock.calendar.per_year).sum().to_numpy()
    shares = recent / recent.sum() if len(fished) else np.full(len(recent), 1 / len(recent))
    return total[:, None] * shares


def unstated_covariates(problem: Problem) -> list[str]:
    """Return the names of the covariates for which `future_covariates` gives no value."""
    settings = problem.settings
    return [
        name for name in settings.covariates or {} if name not in (settings.future_covariates or {})
    ]


def future_covariates(
    problem: Problem, given: Mapping[str, Floats], steps: int
) -> dict[str, Floats]:
    """Return each covariate's future values, as arrays that broadcast to (step, series).

    Values that are `given` for a forecast come before those stated in the settings. A covariate
    needs neither if its shortest lag covers all the steps.
    """
    layout, stated = problem.layout, problem.settings.future_covariates or {}
    calendar, values = layout.stock.calendar, {}
    for name, lags in (problem.settings.covariates or {}).items():
        if name in given:
            values[name] = given[name][:, None]
        elif stated.get(name) in ("mean", "last"):
            past = layout.stock.covariate(name)
            by_season = past.groupby(calendar.steps(past.index) % calendar.per_year)
            seasons = calendar.steps(layout.stock.next_times(steps)) % calendar.per_year
            values[name] = by_season.agg(stated[name]).reindex(seasons).to_numpy()
        elif name in stated or steps <= min(lags) * layout.steps_per_row:
            values[name] = np.array(stated.get(name, np.nan), dtype=float)
        else:
            raise InputError(
                f"Projecting needs future values of the covariate {name!r}. State them with "
                f"future_covariates={{{name!r}: 'mean'}}, 'last' or a number."
            )
    return values
