"""A result's own tables for the CSV files: unrounded, in the data's units, under Python names."""

import pandas as pd

from stockbench.comparison import Comparisons
from stockbench.comparison.verdict import LOSSES
from stockbench.leagues import League
from stockbench.reports.tables.league import LABELS
from stockbench.reports.view import View
from stockbench.simulation import Simulation


def of_comparison(view: View) -> dict[str, pd.DataFrame]:
    result, fits = view.result, view.result.fits
    pairwise = {
        (loss, horizon): result.pairwise(loss, horizon)
        for loss in LOSSES
        for horizon in range(1, result.horizon + 1)
    }
    tables = {
        "scores": result.scores,
        "scores_by_horizon": result.scores_by_horizon,
        "scores_by_series": result.scores_by_series,
        "scores_with_held_catch": result.scores_with_held_catch,
        "differences": result.differences,
        "chances": result.chances,
        "pairwise": pd.concat(pairwise, names=["loss", "horizon"]),
        "sedar_checks": result.sedar_checks,
        "reference_points": result.reference_points,
        "disagreement": result.disagreement,
    }
    if fits:
        status = {name: fit.status().assign(F_is=fit.f_definition) for name, fit in fits.items()}
        tables["status"] = pd.concat(status, names=["model"])
        parameters = {name: fit.parameters() for name, fit in fits.items()}
        tables["parameters"] = pd.concat(parameters, names=["model"])
    if view.ensembles:
        weights = {ensemble.method: ensemble.weights_by_origin for ensemble in view.ensembles}
        tables["ensemble_scores"] = view.ensemble_scores
        tables["ensemble_weights"] = pd.concat(weights, names=["method"])
    if len(result.wide_status):
        tables["wide_status"] = result.wide_status
    if result.official is not None:
        tables["official"] = result.official
    if view.advice:
        tables["advice"] = view.advice.table
    for name, selection in result.selections.items():
        tables[f"runs_{name}"] = selection.runs
        if len(selection.retrospective):
            tables[f"peels_{name}"] = selection.retrospective
    flat = {name: table.reset_index(allow_duplicates=True) for name, table in tables.items()}
    return flat | {name: getattr(result, name) for name in ("hindcasts", "checks", "cautions")}


def of_simulation(result: Simulation) -> dict[str, pd.DataFrame]:
    best = result.best.assign(models=result.best["models"].map(", ".join))
    names = ("scores", "performance", "performance_with_unconverged", "reasons")
    indexed = {name: getattr(result, name) for name in names} | {"best": best}
    plain = {name: getattr(result, name) for name in ("trials", "forecasts", "examples")}
    return {name: table.reset_index() for name, table in indexed.items()} | plain


def of_stocks(results: Comparisons) -> dict[str, pd.DataFrame]:
    tables = {"scores": results.scores, "stocks": results.table}
    for name in ("chances", "wide_status"):
        by_stock = {stock: getattr(result, name) for stock, result in results.items()}
        tables[name] = pd.concat(by_stock, names=["stock"])
    return {name: table.reset_index() for name, table in tables.items()}


def of_league(result: League) -> dict[str, pd.DataFrame]:
    """Only the tables of runs, times and groups have seconds, which differ from run to run."""
    by_label = {label: result.by(label).rename_axis(index={label: "kind"}) for label in LABELS}
    settings = [(model, text) for model, texts in result.settings.items() for text in texts]
    indexed = {
        "league": result.scores,
        "league_stocks": result.stock_scores,
        "league_groups": pd.concat(by_label, names=["by"]),
        "league_agreement": result.agreement,
        "league_times": result.times,
        "league_runs": result.runs,
        "league_catalog": result.stocks,
    }
    if len(horizons := result.scores["mase"].dropna().index.unique("horizon")):
        by_horizon = {horizon: result.differences(horizon) for horizon in horizons}
        indexed["league_differences"] = pd.concat(by_horizon, names=["horizon"])
    flat = {name: table.reset_index(allow_duplicates=True) for name, table in indexed.items()}
    return flat | {
        "league_status": result.status,
        "league_hindcasts": result.hindcasts,
        "league_cautions": result.cautions,
        "league_skipped": pd.DataFrame(list(result.skipped.items()), columns=["stock", "reason"]),
        "league_settings": pd.DataFrame(settings, columns=["model", "settings"]),
    }
