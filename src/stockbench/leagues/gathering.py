"""From each stock's summaries to a league's tables, holding one stock's at a time."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from stockbench.comparison import LeagueRecord, shipped
from stockbench.diagnostics.stock_skill import survey_weights
from stockbench.engine.store import Store
from stockbench.errors import InputError, listed
from stockbench.leagues.mixture import mixed_hindcasts
from stockbench.leagues.plan import ENSEMBLE, LeaguePlan
from stockbench.leagues.result import STATUS_COLUMNS, League
from stockbench.leagues.summaries import Summary, pairs_of, summary_of
from stockbench.storage.provenance import provenance

Keys = dict[str, dict[str, str]]
"""By stock and model, the key of its summary's record."""


def gather(plan: LeaguePlan, store: Store, keys: Keys) -> League:
    record, study = shipped(), plan.study
    hindcasts, cautions, mixed_any = [], [], False
    runs: list[tuple[str, str, str, bool, float]] = []
    status: list[list[object]] = []
    for stock, case in study.cases.items():
        design = case.design(study.seed)
        summaries = {model: summary_of(store.record(key)) for model, key in keys[stock].items()}
        pairs = pairs_of(design)
        pairs = pairs.assign(weight=pairs["survey"].map(survey_weights(design.scored)))
        forecasts = {model: summary.hindcasts for model, summary in summaries.items()}
        forecasts[ENSEMBLE], members = _ensemble(pairs, summaries, record)
        mixed_any |= members > 1
        hindcasts += [
            pairs.join(table).assign(stock=stock, model=model)
            for model, table in forecasts.items()
            if table is not None
        ]
        runs += _runs(plan, stock, summaries, members)
        status += _status(stock, summaries, plan.official.get(stock), record)
        cautions += [(stock, "", message, "") for message in plan.data_cautions(stock)]
        cautions += [
            (stock, model, message, listed(fits, most=len(fits)))
            for model, summary in summaries.items()
            for message, fits in summary.cautions.items()
        ]
    if not any(map(len, hindcasts)):
        reasons = [f"{stock}: {model} {why}" for stock, model, why, *_ in runs if why]
        raise InputError("\n".join(["No model has a forecast that can be scored.", *reasons[:20]]))
    all_hindcasts = pd.concat(hindcasts, ignore_index=True)
    all_runs = pd.DataFrame(runs, columns=["stock", "model", "failure", "bad_input", "seconds"])
    if not mixed_any:
        all_runs = all_runs[all_runs["model"] != ENSEMBLE]
        all_hindcasts = all_hindcasts[all_hindcasts["model"] != ENSEMBLE]
    notes = list(plan.notes)
    if plan.official and not status:
        notes.append("No model gives a status, so the official ones are not compared.")
    return League(
        study.name,
        plan.stocks,
        all_runs.set_index(["stock", "model"]),
        all_hindcasts[["stock", "model", *all_hindcasts.columns[:-2]]].reset_index(drop=True),
        pd.DataFrame(status, columns=STATUS_COLUMNS),
        pd.DataFrame(cautions, columns=["stock", "model", "caution", "fits"]),
        reference=plan.reference,
        settings=_settings(plan),
        skipped=plan.skipped,
        notes=notes,
        seed=study.seed,
        provenance=provenance(None, report=study.report.model_dump(mode="json")),
    )


def _ensemble(
    pairs: pd.DataFrame, summaries: Mapping[str, Summary], record: LeagueRecord
) -> tuple[pd.DataFrame | None, int]:
    """Return the hindcasts of the mixture of the models that did not fail, and their number."""
    members = {
        model: summary.quantiles
        for model, summary in summaries.items()
        if summary.quantiles is not None and not summary.failure
    }
    weights = record.ensemble_weights({model: summaries[model].league_name for model in members})
    return (mixed_hindcasts(pairs, members, weights) if len(weights) else None), len(weights)


def _runs(
    plan: LeaguePlan, stock: str, summaries: Mapping[str, Summary], members: int
) -> Iterator[tuple[str, str, str, bool, float]]:
    for model in plan.models:
        if (summary := summaries.get(model)) is None:
            yield stock, model, plan.why_not_run(stock, model), True, np.nan
        elif failure := summary.failure:
            yield stock, model, str(failure), failure.bad_input, summary.seconds
        else:
            yield stock, model, "", False, summary.seconds
    yield stock, ENSEMBLE, "" if members else "failed: all its members did.", not members, np.nan


def _status(
    stock: str,
    summaries: Mapping[str, Summary],
    official: pd.DataFrame | None,
    record: LeagueRecord,
) -> Iterator[list[object]]:
    """Yield each model's ratios in the last year that the official ones share, or else its last."""
    for model, summary in summaries.items():
        for ratio, years in summary.status.groupby("quantity"):
            theirs = np.nan if official is None else years["year"].map(official[ratio])
            years = years.assign(stock=stock, model=model, official=theirs)
            shared = years.dropna(subset="official")
            last = (shared if len(shared) else years).tail(1)
            widened = record.disagreement_of(summary.league_name, ratio).widen(last)
            calibrated = record.is_calibrated(summary.league_name)
            yield widened.assign(calibrated=calibrated)[STATUS_COLUMNS].iloc[0].tolist()


def _settings(plan: LeaguePlan) -> dict[str, list[str]]:
    """Return each model's settings as text. They may differ among stocks, as resilience does."""
    texts: dict[str, dict[str, None]] = {model: {} for model in plan.models}
    for case in plan.study.cases.values():
        for model_run in case.model_runs():
            texts[model_run.name][repr(model_run.model)] = None
    return {model: list(variants) for model, variants in texts.items()}
