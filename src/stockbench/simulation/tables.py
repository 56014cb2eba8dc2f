"""The tables of a simulation test, built from its stored trials and their truths."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbench.engine.encoding import number
from stockbench.models.history import TRUTHS
from stockbench.operating import Replicate

EXAMPLE_REPLICATES = 3
FORECAST_LABELS = ("scenario", "model", "replicate", "survey", "horizon")
FORECAST_VALUES = ("truth", "observed", "naive", "forecast", "lower", "upper", "crps")
EXAMPLE_COLUMNS = ("scenario", "replicate", "time", "truth", "observed", "catch")


class TableBuilder:
    """Collects rows one replicate at a time, so that the replicates need not stay in memory."""

    def __init__(self) -> None:
        self._trials: list[dict[str, Any]] = []
        self._forecasts: list[list[Any]] = []
        self._examples: list[pd.DataFrame] = []

    def add(
        self,
        scenario: str,
        replicate_number: int,
        replicate: Replicate,
        documents: Mapping[str, Mapping[str, Any]],
    ) -> None:
        """Add the rows of one replicate. `documents` holds each model's stored trial."""
        for model, document in documents.items():
            labels = {"scenario": scenario, "model": model, "replicate": replicate_number}
            self._trials.append(labels | _trial_row(document, replicate.truth))
            for forecast in document.get("forecasts", ()):
                values = [number(forecast[name]) for name in FORECAST_VALUES]
                self._forecasts.append(
                    [*labels.values(), forecast["survey"], forecast["horizon"], *values]
                )
        if replicate_number <= EXAMPLE_REPLICATES:
            example = _first_survey_and_catch(replicate)
            self._examples.append(example.assign(scenario=scenario, replicate=replicate_number))

    def tables(self, scenarios: Iterable[str]) -> dict[str, Any]:
        """Return the tables by their names in a Simulation, with the scenarios in this order."""
        tables = {
            "trials": pd.DataFrame(self._trials),
            "forecasts": pd.DataFrame(
                self._forecasts, columns=[*FORECAST_LABELS, *FORECAST_VALUES]
            ),
            "examples": pd.concat(self._examples)[list(EXAMPLE_COLUMNS)],
        }
        position = {name: k for k, name in enumerate(scenarios)}
        return {
            name: table.sort_values(
                "scenario", key=lambda names: names.map(position), kind="stable", ignore_index=True
            )
            for name, table in tables.items()
        }


def _first_survey_and_catch(replicate: Replicate) -> pd.DataFrame:
    stock, survey = replicate.stock.total().whole_years(), replicate.stock.surveys[0]
    columns = {
        "truth": replicate.expected[survey],
        "observed": stock.index[survey],
        "catch": stock.catch,
    }
    return pd.DataFrame(columns).rename_axis("time").reset_index()


def _trial_row(document: Mapping[str, Any], truth: Mapping[str, float]) -> dict[str, Any]:
    faults = "; ".join(document.get("faults", ()))
    if document["error"]:
        outcome = "failed"
    elif faults:
        outcome = "near miss" if document["near_miss"] else "unconverged"
    else:
        outcome = "sound"
    row = {
        "outcome": outcome,
        "reason": document["error"] or faults,
        "bad_input": document["bad_input"],
        "peak": number(document.get("peak", np.nan)),
        "why_no_msy": document.get("why_no_msy", ""),
    }
    for name in TRUTHS:
        estimate, lower, upper = document.get("estimates", {}).get(name, [np.nan] * 3)
        row[f"{name}_true"] = float(truth.get(name, np.nan))
        row[name] = number(estimate)
        row[f"{name}_lower"] = number(lower)
        row[f"{name}_upper"] = number(upper)
    row["rmse_ratio"] = number(document.get("rmse_ratio", np.nan))
    row["warnings"] = "\n".join(document["warnings"])
    return row
