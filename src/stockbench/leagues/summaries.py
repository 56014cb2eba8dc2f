"""One model's fits to one stock, kept as a summary that is a few hundredths of their draws."""

import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.comparison import (
    RATIOS,
    Failure,
    RunResult,
    StockTasks,
    assemble_run,
    comparable,
    league_name,
)
from stockbench.diagnostics import hindcast, hindcast_scores
from stockbench.engine.encoding import from_table, netcdf_arrays, netcdf_bytes, number, to_table
from stockbench.engine.store import Record
from stockbench.engine.tasks import Outcome, Task, attempt
from stockbench.study.design import ALL_YEARS, HindcastDesign
from stockbench.study.model_runs import ModelRun

LEVELS = (np.arange(100) + 0.5) / 100
"""The quantiles that are kept of each forecast, so that forecasts can be mixed later."""
KEPT = [
    "forecast",
    "crps",
    "pit",
    *(f"{end}_{level}" for level in hindcast_scores.COVERAGES for end in ("lower", "upper")),
]
STATUS = ["quantity", "year", "estimate", "lower", "upper"]


@dataclass(frozen=True)
class Summary:
    """What a league keeps of one model on one stock.

    Attributes
    ----------
    league_name : str
        The model's name in the shipped record.
    failure : Failure or None
    hindcasts : DataFrame or None
        The columns KEPT, with a row for each of the stock's pairs. None if a fit raised.
    quantiles : ndarray or None
        Of the log index, as (pair, level).
    status : DataFrame
        The columns STATUS, for every year. It is empty if the fit to all years gives none.
    cautions : dict
        By message, the fits that gave it.
    seconds : float
        The mean time of a fit with its forecasts, or NaN.
    """

    league_name: str
    failure: Failure | None
    hindcasts: pd.DataFrame | None
    quantiles: Floats | None
    status: pd.DataFrame
    cautions: dict[str, list[str]]
    seconds: float

    @classmethod
    def of_failure(cls, failure: Failure) -> "Summary":
        return cls("", failure, None, None, pd.DataFrame(columns=STATUS), {}, np.nan)


def pairs_of(design: HindcastDesign) -> pd.DataFrame:
    return hindcast.forecast_pairs(design.scored, list(design.origins.values()), design.horizon)


def summary_task(tasks: StockTasks, model_run: ModelRun) -> Task:
    """Return the task that makes all of a model's fits to a stock, and keeps their summary."""
    design = tasks.design
    work = partial(_fit_and_summarise, design, model_run)
    inputs = (list(design.origins), design.horizon, design.annual, design.require_convergence)
    return tasks.task("summary", model_run, "all fits", work, design.seed, *inputs)


def _fit_and_summarise(design: HindcastDesign, model_run: ModelRun) -> Record:
    seconds, faults = [], []

    def outcomes() -> Iterator[tuple[str, Outcome]]:
        for when in (ALL_YEARS, *design.origins):
            start = time.perf_counter()
            outcome = attempt(design.work(model_run, when))
            seconds.append(time.perf_counter() - start)
            faults.append(bool(outcome.error) and not outcome.bad_input)
            yield when, outcome

    run = assemble_run(design, model_run, outcomes())
    record = summary_record(design, model_run, run, float(np.mean(seconds)))
    # As in any study, a fit that raised through no fault of its input is tried again on resuming.
    record.document["try_again"] = any(faults)
    return record


def summary_record(
    design: HindcastDesign, model_run: ModelRun, run: RunResult, seconds: float = np.nan
) -> Record:
    record = Record()
    record.document = {
        "league_name": league_name(model_run, design.stock, design.annual),
        "failure": asdict(run.failure) if run.failure else None,
        "status": from_table(_status(run, design)),
        "cautions": run.warnings,
        "seconds": seconds,
    }
    if run.scored:
        pairs, draws = pairs_of(design), {peel.origin: peel.log_forecast for peel in run.peels}
        quantiles = [
            np.quantile(draws[pair.origin][pair.survey][:, pair.horizon - 1], LEVELS)
            for pair in pairs.itertuples()
        ]
        array = np.array(quantiles, np.float32).reshape(len(pairs), len(LEVELS))
        content = netcdf_bytes({"log_index": (("pair", "level"), array)})
        record.document["hindcasts"] = from_table(hindcast_scores.match(pairs, draws)[KEPT])
        record.document["quantiles"] = record.attach("quantiles", "nc", content)
    return record


def _status(run: RunResult, design: HindcastDesign) -> pd.DataFrame:
    """Return the two ratios in every year that has them. A year's is that of its last season."""
    rows = []
    if run.fit and run.usable:
        table = comparable(run.fit, design.stock)
        for ratio in RATIOS:
            values = table[[ratio, f"{ratio}_lower", f"{ratio}_upper"]].dropna(subset=ratio)
            by_year = dict(zip(values.index.astype(int), values.to_numpy().tolist(), strict=True))
            rows += [(ratio, year, *numbers) for year, numbers in by_year.items()]
    return pd.DataFrame(rows, columns=STATUS)


def summary_of(record: Record) -> Summary:
    stored = record.document
    if stored.get("error"):
        return Summary.of_failure(Failure(ALL_YEARS, stored["error"], stored["bad_input"]))
    hindcasts = quantiles = None
    if "hindcasts" in stored:
        hindcasts = to_table(stored["hindcasts"])
        quantiles = netcdf_arrays(record.files[stored["quantiles"]])["log_index"].astype(float)
    return Summary(
        stored["league_name"],
        Failure(**stored["failure"]) if stored["failure"] else None,
        hindcasts,
        quantiles,
        to_table(stored["status"]),
        stored["cautions"] | {message: [] for message in stored.get("warnings", ())},
        number(stored["seconds"]),
    )
