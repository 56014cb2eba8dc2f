"""A whole result: the one document that names its data, its fits and its scores."""

import json
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

from stockbench.comparison import advice
from stockbench.comparison.many_stocks import Comparisons, Result
from stockbench.comparison.result import Comparison, Failure, RunResult, stated_or_default_advice
from stockbench.comparison.selection import Selection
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

ADDED_TERMS: dict[str, Any] = {
    "overfished_below": 1.0,
    "fewest_observations": 1,
    "assumptions": [],
    "resilience": None,
}
"""Members of a Comparison, each with its value in a result that was stored without it."""


def load(folder: str | PathLike[str]) -> Result:
    """The result that a run or `save` stored in this folder. Nothing is fitted."""
    store = Store(folder)
    with store.opened() as record:
        stored = record.document
        found = {name: _comparison(own, record, store) for name, own in stored["stocks"].items()}
        if not stored["many"]:
            return next(iter(found.values()))
        return Comparisons(stored["name"], found)


def save(result: Result, folder: str | PathLike[str]) -> Path:
    """Store a result that `compare` made, so that `load` and `stockbench report` open it."""
    store = Store(folder)

    def put(record: Record) -> str:
        record.document["versions"] = versions()
        store.put(key := digest(json_bytes(record.document)), record)
        return key

    def keys_of(run: RunResult) -> list[str]:
        return [put(fit_record(fit)) for fit in [run.fit] if fit] + [
            put(peel_record(peel)) for peel in run.peels
        ]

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
    """With its advice, which an analyst's own model may not be at hand to give later."""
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
        "stocks": {name: _described(own, keys[name], record) for name, own in results.items()},
    }
    return record


def _described(result: Comparison, keys: Keys, record: Record) -> dict[str, Any]:
    stated = result.stated_advice
    tables = {"scores": result.scores_by_horizon.reset_index(), "hindcasts": result.hindcasts}
    return {
        "data": descriptions.describe_stock(result.stock, record),
        "provenance": result.provenance,
        "seed": result.seed,
        "origins": [plain_time(origin) for origin in result.origins],
        "horizon": result.horizon,
        "annual": result.annual,
        "life_history": result.life_history,
        "thresholds": as_plain(result.thresholds),
        "chosen_on": result.chosen_on,
        **{name: getattr(result, name) for name in ADDED_TERMS},
        **{name: record.attach(name, "csv", csv_bytes(table)) for name, table in tables.items()},
        "advice": stated
        and {
            "years": stated.years,
            "table": from_table(stated.table),
            "from_last_observation": stated.from_last_observation,
        },
        "models": {
            name: {
                "model": descriptions.describe_model(run.model),
                "aggregation": run.aggregation.model_dump(exclude_defaults=True),
                "notes": run.notes,
                "fit": keys[name][0] if run.fit else None,
                "peels": keys[name][bool(run.fit) :],
                "failure": run.failure and asdict(run.failure),
                "warnings": run.warnings,
            }
            for name, run in result.runs.items()
        },
        "selections": {
            name: {
                "steps": own.steps,
                "axes": own.axes,
                "last_year": own.last_year,
                "runs": record.attach("runs", "json", json_bytes(from_table(own.runs))),
                "retrospective": from_table(own.retrospective),
            }
            for name, own in result.selections.items()
        },
    }


def _comparison(stored: Mapping[str, Any], record: Record, store: Store) -> Comparison:
    stock = descriptions.stock_of(stored["data"], record)
    runs = {
        name: RunResult(
            descriptions.model_of(own["model"]),
            own["notes"],
            own["fit"] and StoredFit(store.record(own["fit"]), stock),
            [peel_of(store.record(key)) for key in own["peels"]],
            own["failure"] and Failure(**own["failure"]),
            own["warnings"],
            Aggregation(**own["aggregation"]),
        )
        for name, own in stored["models"].items()
    }
    selections = {
        name: Selection(
            to_table(json.loads(record.files[own["runs"]])),
            own["steps"],
            own["axes"],
            own["last_year"],
            to_table(own["retrospective"]),
        )
        for name, own in stored["selections"].items()
    }
    stated = stored["advice"]
    return Comparison(
        stock,
        runs,
        **{name: stored[name] for name in ("origins", "horizon", "life_history", "seed")},
        **{name: stored[name] for name in ("chosen_on", "annual", "provenance")},
        thresholds=Thresholds(**stored["thresholds"]),
        selections=selections,
        stated_advice=stated
        and advice.Stated(
            to_table(stated["table"]), stated["years"], stated.get("from_last_observation", True)
        ),
        **{name: stored.get(name, copy(earlier)) for name, earlier in ADDED_TERMS.items()},
    )
