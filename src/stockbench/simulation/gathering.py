"""Stored trials and their truths, as a simulation's tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbench.engine.encoding import number
from stockbench.models.history import TRUTHS
from stockbench.operating import Replicate

EXAMPLES = 3
FORECAST = ("truth", "observed", "naive", "forecast", "lower", "upper", "crps")


class Gathering:
    def __init__(self) -> None:
        self._trials: list[dict[str, Any]] = []
        self._forecasts: list[list[Any]] = []
        self._examples: list[pd.DataFrame] = []

    def add(
        self, scenario: str, count: int, made: Replicate, documents: Mapping[str, Mapping[str, Any]]
    ) -> None:
        """`documents` has each model's record for replicate number `count`."""
        for model, stored in documents.items():
            labels = {"scenario": scenario, "model": model, "replicate": count}
            self._trials.append(labels | _trial(stored, made.truth))
            self._forecasts += [
                [*labels.values(), row["survey"], row["horizon"]]
                + [number(row[name]) for name in FORECAST]
                for row in stored.get("forecasts", ())
            ]
        if count <= EXAMPLES:
            stock, survey = made.stock.total().whole_years(), made.stock.surveys[0]
            series = {"truth": made.expected[survey], "observed": stock.index[survey]}
            table = pd.DataFrame(series | {"catch": stock.catch}).rename_axis("time").reset_index()
            self._examples.append(table.assign(scenario=scenario, replicate=count))

    def tables(self, scenarios: Iterable[str]) -> dict[str, Any]:
        """By their names in a Simulation, with the scenarios in this order."""
        labels = ["scenario", "model", "replicate", "survey", "horizon"]
        examples = pd.concat(self._examples)[
            ["scenario", "replicate", "time", "truth", "observed", "catch"]
        ]
        forecasts = pd.DataFrame(self._forecasts, columns=[*labels, *FORECAST])
        place = {name: k for k, name in enumerate(scenarios)}
        tables = {
            "trials": pd.DataFrame(self._trials),
            "forecasts": forecasts,
            "examples": examples,
        }
        return {
            name: table.sort_values(
                "scenario", key=lambda own: own.map(place), kind="stable", ignore_index=True
            )
            for name, table in tables.items()
        }


def _trial(stored: Mapping[str, Any], truth: Mapping[str, float]) -> dict[str, Any]:
    faults = "; ".join(stored.get("faults", ()))
    if stored["error"]:
        outcome = "failed"
    elif faults:
        outcome = "near miss" if stored["near_miss"] else "unconverged"
    else:
        outcome = "sound"
    row = {
        "outcome": outcome,
        "reason": stored["error"] or faults,
        "bad_input": stored["bad_input"],
        "peak": number(stored.get("peak", np.nan)),
        "why_no_msy": stored.get("why_no_msy", ""),
    }
    for name in TRUTHS:
        estimate = map(number, stored.get("estimates", {}).get(name, [np.nan] * 3))
        row[f"{name}_true"] = float(truth.get(name, np.nan))
        row |= dict(zip([name, f"{name}_lower", f"{name}_upper"], estimate, strict=True))
    ratio = number(stored.get("rmse_ratio", np.nan))
    return row | {"rmse_ratio": ratio, "warnings": "\n".join(stored["warnings"])}
