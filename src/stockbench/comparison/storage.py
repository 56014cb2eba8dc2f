"""A comparison as the result of a store: one document that names its data, fits and scores."""

import json
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

from stockbench.comparison import advice
from stockbench.comparison.league_record import LeaguePrior
from stockbench.comparison.many_stocks import Comparisons, Result
from stockbench.comparison.result import Comparison, Failure, RunResult, stated_or_default_advice
from stockbench.comparison.selection import Selection
from stockbench.data import Stock
from stockbench.diagnostics.checklist import Thresholds
from stockbench.engine.encoding import from_table, json_bytes, plain_time, to_table
from stockbench.engine.store import Record, Store, digest, versions
from stockbench.errors import InputError
from stockbench.files import csv_bytes
from stockbench.models.aggregation import Aggregation
from stockbench.models.settings import as_plain
from stockbench.storage import descriptions
from stockbench.storage.fits import StoredFit, fit_record
from stockbench.storage.peels import peel_of, peel_record
from stockbench.storage.provenance import provenance

KIND = "comparison"
Keys = Mapping[str, list[str]]
"""By model, the keys of the records of its fit, if it has one, and then of its peels."""

ADDED_FIELDS: dict[str, Any] = {
    "overfished_below": 1.0,
    "fewest_observations": 1,
    "assumptions": [],
    "resilience": None,
}
"""Fields that a Comparison has gained, each with its value for a result stored without it."""


def load(folder: str | PathLike[str]) -> Result:
    """Return the comparison that is stored in this folder. `sb.load` opens any kind of result."""
    store = Store(folder)
    with store.opened() as record:
        stored = record.document
        results = {
            name: _read_comparison(document, record, store)
            for name, document in stored["stocks"].items()
        }
        if not stored["many"]:
            return next(iter(results.values()))
        return Comparisons(stored["name"], results)


def save(result: Result, folder: str | PathLike[str]) -> Path:
    """Store a comparison, and return the folder. `sb.save` stores any kind of result."""
    store = Store(folder)

    def put(record: Record) -> str:
        record.document["versions"] = versions()
        store.put(key := digest(json_bytes(record.document)), record)
        return key

    def keys_of(run: RunResult) -> list[str]:
        keys = [put(fit_record(run.fit))] if run.fit else []
        return keys + [put(peel_record(peel)) for peel in run.peels]

    name_of_many = result.name if isinstance(result, Comparisons) else None
    parts = dict(result) if isinstance(result, Comparisons) else {"": result}
    if not all(isinstance(part, Comparison) for part in parts.values()):
        raise InputError(f"Expected the result of a comparison, not {type(result).__name__}.")
    with store.claimed(KIND):
        keys = {
            stock: {name: keys_of(run) for name, run in part.runs.items()}
            for stock, part in parts.items()
        }
        parts = {name: _as_stored(part) for name, part in parts.items()}
        store.finish(result_record(parts, keys, name_of_many))
    return store.folder


def _as_stored(result: Comparison) -> Comparison:
    """Return the result with its advice, since an analyst's model may be absent on loading."""
    stated = stated_or_default_advice(result)
    return replace(
        result, stated_advice=stated, provenance=result.provenance or provenance(result.stock)
    )


def result_record(
    results: Mapping[str, Comparison], keys: Mapping[str, Keys], name_of_many: str | None
) -> Record:
    record = Record()
    record.document = {
        "many": name_of_many is not None,
        "name": name_of_many,
        "stocks": {
            name: _describe_comparison(result, keys[name], record)
            for name, result in results.items()
        },
    }
    return record


def _describe_comparison(result: Comparison, keys: Keys, record: Record) -> dict[str, Any]:
    stated = result.stated_advice
    tables = {"scores": result.scores_by_horizon.reset_index(), "hindcasts": result.hindcasts}
    return {
        "data": descriptions.describe_stock(result.stock, record)
        | {"reading_warnings": list(result.stock.reading_warnings)},
        "provenance": result.provenance,
        "seed": result.seed,
        "origins": [plain_time(origin) for origin in result.origins],
        "horizon": result.horizon,
        "annual": result.annual,
        "life_history": result.life_history,
        "thresholds": as_plain(result.thresholds),
        "chosen_on": result.chosen_on,
        **{name: getattr(result, name) for name in ADDED_FIELDS},
        **{name: record.attach(name, "csv", csv_bytes(table)) for name, table in tables.items()},
        "official": None if result.official is None else from_table(result.official),
        "league_prior": result.league_prior.to_plain() if result.league_prior else None,
        "advice": _describe_advice(stated) if stated else None,
        "models": {
            name: {
                "model": descriptions.describe_model(run.model),
                "aggregation": run.aggregation.model_dump(exclude_defaults=True),
                "notes": run.notes,
                "fit": keys[name][0] if run.fit else None,
                "peels": keys[name][1:] if run.fit else keys[name],
                "failure": asdict(run.failure) if run.failure else None,
                "warnings": run.warnings,
            }
            for name, run in result.runs.items()
        },
        "selections": {
            name: {
                "steps": selection.steps,
                "axes": selection.axes,
                "last_year": selection.last_year,
                "runs": record.attach("runs", "json", json_bytes(from_table(selection.runs))),
                "retrospective": from_table(selection.retrospective),
            }
            for name, selection in result.selections.items()
        },
    }


def _describe_advice(stated: advice.Stated) -> dict[str, Any]:
    return {
        "years": stated.years,
        "table": from_table(stated.table),
        "from_last_observation": stated.from_last_observation,
    }


def _read_advice(stored: Mapping[str, Any]) -> advice.Stated:
    from_last_observation = stored.get("from_last_observation", True)
    return advice.Stated(to_table(stored["table"]), stored["years"], from_last_observation)


def _read_run(stored: Mapping[str, Any], stock: Stock, store: Store) -> RunResult:
    return RunResult(
        descriptions.model_of(stored["model"]),
        stored["notes"],
        StoredFit(store.record(stored["fit"]), stock) if stored["fit"] else None,
        [peel_of(store.record(key)) for key in stored["peels"]],
        Failure(**stored["failure"]) if stored["failure"] else None,
        stored["warnings"],
        Aggregation(**stored["aggregation"]),
    )


def _read_selection(stored: Mapping[str, Any], record: Record) -> Selection:
    return Selection(
        to_table(json.loads(record.files[stored["runs"]])),
        stored["steps"],
        stored["axes"],
        stored["last_year"],
        to_table(stored["retrospective"]),
    )


def _read_comparison(stored: Mapping[str, Any], record: Record, store: Store) -> Comparison:
    stock = descriptions.stock_of(stored["data"], record)
    official, prior = stored.get("official"), stored.get("league_prior")
    return Comparison(
        stock,
        {name: _read_run(run, stock, store) for name, run in stored["models"].items()},
        **{name: stored[name] for name in ("origins", "horizon", "life_history", "seed")},
        **{name: stored[name] for name in ("chosen_on", "annual", "provenance")},
        thresholds=Thresholds(**stored["thresholds"]),
        selections={
            name: _read_selection(selection, record)
            for name, selection in stored["selections"].items()
        },
        stated_advice=_read_advice(stored["advice"]) if stored["advice"] else None,
        official=to_table(official) if official else None,
        league_prior=LeaguePrior.from_plain(prior) if prior else None,
        **{name: stored.get(name, copy(earlier)) for name, earlier in ADDED_FIELDS.items()},
    )
