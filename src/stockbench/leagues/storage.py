"""A league's result as a stored record, and back. docs/storage.md describes the format."""

import json
from collections.abc import Iterator, Mapping
from os import PathLike

from stockbench.engine.encoding import from_table, json_bytes, to_table
from stockbench.engine.store import Record, Store
from stockbench.files import csv_bytes
from stockbench.leagues.result import League
from stockbench.leagues.summaries import Summary, summary_of

KIND = "league"
TABLES = ("stocks", "runs", "hindcasts", "status", "cautions")
JSON_FIELDS = ("name", "reference", "settings", "skipped", "notes", "seed", "provenance")


def record_of(result: League, keys: Mapping[str, Mapping[str, str]] | None = None) -> Record:
    """Return the record that stores a result. `keys` are its summaries', by stock and model."""
    record = Record({"kind": KIND} | {name: getattr(result, name) for name in JSON_FIELDS})
    tables = {name: getattr(result, name) for name in TABLES} | {"variation": result.variation}
    for name, table in tables.items():
        record.document[name] = record.attach(name, "json", json_bytes(from_table(table)))
    record.document["sampling_faults"] = result.sampling_faults
    record.document["summaries"] = keys or {}
    # This table is for other programs to read. A loaded result computes it again.
    scores = csv_bytes(result.scores.reset_index())
    record.document["scores"] = record.attach("scores", "csv", scores)
    return record


def league_of(record: Record) -> League:
    """Return the result that a record stores."""
    document = record.document
    tables = {
        name: to_table(json.loads(record.files[document[name]])) for name in (*TABLES, "variation")
    }
    sampled = (tables.pop("variation"), document["sampling_faults"])
    return League(**tables, **{name: document[name] for name in JSON_FIELDS}, _stored=sampled)


def stored_summaries(folder: str | PathLike[str]) -> Iterator[tuple[str, dict[str, Summary]]]:
    """Yield each stock of the league that was run in this folder, with its summaries by model."""
    store = Store(folder)
    for stock, keys in store.result().document["summaries"].items():
        yield stock, {model: summary_of(store.record(key)) for model, key in keys.items()}
