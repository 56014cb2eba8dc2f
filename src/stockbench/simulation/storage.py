"""A simulation's result as a stored record, and back. docs/storage.md describes the format."""

import json

from stockbench.engine.encoding import from_table, json_bytes, to_table
from stockbench.engine.store import Record
from stockbench.files import csv_bytes
from stockbench.simulation.result import ScenarioSummary, Simulation
from stockbench.storage import descriptions

KIND = "simulation"
TABLES = ("trials", "forecasts", "examples")
JSON_FIELDS = ("name", "seed", "horizon", "require_convergence", "left_out", "notes", "provenance")


def record_of(result: Simulation) -> Record:
    """Return the record that stores a result."""
    record = Record({"kind": KIND} | {name: getattr(result, name) for name in JSON_FIELDS})
    record.document["scenarios"] = {
        name: {
            "description": scenario.description,
            "references": scenario.references,
            "models": {
                run: descriptions.describe_model(model) for run, model in scenario.models.items()
            },
        }
        for name, scenario in result.scenarios.items()
    }
    for name in TABLES:
        content = json_bytes(from_table(getattr(result, name)))
        record.document[name] = record.attach(name, "json", content)
    # This table is for other programs to read. A loaded result computes it again.
    performance = csv_bytes(result.performance.reset_index())
    record.document["performance"] = record.attach("performance", "csv", performance)
    return record


def simulation_of(record: Record) -> Simulation:
    """Return the result that a record stores."""
    document = record.document
    scenarios = {
        name: ScenarioSummary(
            scenario["description"],
            tuple(scenario["references"]),
            {run: descriptions.model_of(model) for run, model in scenario["models"].items()},
        )
        for name, scenario in document["scenarios"].items()
    }
    tables = {name: to_table(json.loads(record.files[document[name]])) for name in TABLES}
    fields = {name: document[name] for name in JSON_FIELDS}
    return Simulation(scenarios=scenarios, **tables, **fields)
