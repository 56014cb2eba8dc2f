"""A simulation test as the result of a store. docs/storage.md describes it."""

import json

from stockbench.engine.encoding import from_table, json_bytes, to_table
from stockbench.engine.store import Record
from stockbench.files import csv_bytes
from stockbench.simulation.result import Setting, Simulation
from stockbench.storage import descriptions

KIND = "simulation"
TABLES = ("trials", "forecasts", "examples")
PLAIN = ("name", "seed", "horizon", "require_convergence", "left_out", "notes", "provenance")


def record_of(result: Simulation) -> Record:
    record = Record({"kind": KIND} | {name: getattr(result, name) for name in PLAIN})
    record.document["scenarios"] = {
        name: {
            "description": own.description,
            "references": own.references,
            "models": {key: descriptions.describe_model(each) for key, each in own.models.items()},
        }
        for name, own in result.scenarios.items()
    }
    for name in TABLES:
        content = json_bytes(from_table(getattr(result, name)))
        record.document[name] = record.attach(name, "json", content)
    measures = csv_bytes(result.performance.reset_index())
    record.document["performance"] = record.attach("performance", "csv", measures)
    return record


def simulation_of(record: Record) -> Simulation:
    stored = record.document
    scenarios = {
        name: Setting(
            own["description"],
            tuple(own["references"]),
            {key: descriptions.model_of(each) for key, each in own["models"].items()},
        )
        for name, own in stored["scenarios"].items()
    }
    tables = {name: to_table(json.loads(record.files[stored[name]])) for name in TABLES}
    return Simulation(scenarios=scenarios, **tables, **{name: stored[name] for name in PLAIN})
