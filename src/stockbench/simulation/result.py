"""The result of a simulation test."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from stockbench import display
from stockbench.models.assessment import Assessment
from stockbench.simulation import performance, ranking

SHOWN = ["unusable", "MSY_bias", "MSY_error", "right_status", "mase_1", "forecast_coverage"]
NUMERAL, OPENING = r"[\d.e+-]*\d", 27


@dataclass(frozen=True)
class Setting:
    """A scenario's operating model in words, and the models that were tested on it."""

    description: str
    references: tuple[str, ...]
    models: Mapping[str, Assessment]


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """docs/simulation.md describes each table and measure."""

    name: str
    scenarios: dict[str, Setting]
    trials: pd.DataFrame
    """A row for every scenario, replicate and model, whether or not its fit failed."""
    forecasts: pd.DataFrame
    examples: pd.DataFrame
    """The first survey and the catch in the first replicates."""
    seed: int
    horizon: int
    require_convergence: bool = True
    left_out: dict[str, str] = field(default_factory=dict)
    """Why a scenario could not be made."""
    notes: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def replicates(self) -> int:
        return int(self.trials["replicate"].max())

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(name for own in self.scenarios.values() for name in own.models))

    @property
    def answers(self) -> pd.DataFrame:
        """The trials whose fits count."""
        return self.trials[self._answered]

    @property
    def _answered(self) -> pd.Series:
        return performance.answered(self.trials, not self.require_convergence)

    @cached_property
    def performance(self) -> pd.DataFrame:
        """By scenario, model and measure: `value`, `mc_error`, and the `n` replicates behind it."""
        if not self.require_convergence:
            return self.performance_with_unconverged
        return self._measured(with_unconverged=False)

    @cached_property
    def performance_with_unconverged(self) -> pd.DataFrame:
        """As `performance`, taking a fit that did not converge at its word."""
        return self._measured(with_unconverged=True)

    @property
    def scores(self) -> pd.DataFrame:
        """The values of `performance`, with a column for each measure."""
        values = self.performance["value"]
        rows, columns = values.index.droplevel("measure").unique(), values.index.unique("measure")
        return values.unstack("measure").reindex(index=rows, columns=columns)

    @cached_property
    def best(self) -> pd.DataFrame:
        """By scenario and question, the models that cannot be told from the best one."""
        return ranking.best(self.trials, self.forecasts, self._answered)

    @property
    def verdict(self) -> str:
        return ranking.verdict(self.best, self.performance, self.replicates)

    @property
    def reasons(self) -> pd.DataFrame:
        """By scenario, model, kind and trouble: how many replicates met it, with an example."""
        trials, labels = self.trials, ["scenario", "model", "kind"]
        parts = [
            trials.assign(kind=trials["outcome"], example=trials["reason"]),
            trials.assign(kind="no MSY", example=trials["why_no_msy"])[trials["peak"].notna()],
            trials.assign(kind="warning", example=trials["warnings"].str.split("\n")),
        ]
        rows = pd.concat(parts, ignore_index=True).explode("example", ignore_index=True)
        rows = rows[(rows["example"] != "") & (rows["example"] != rows["why_no_msy"] + ".")]
        # Messages that begin alike but for their numbers are one trouble, as is non-convergence.
        alike = rows["example"].map(lambda text: re.sub(NUMERAL, "#", text)[:OPENING])
        rows = rows.assign(
            trouble=alike.where(~rows["kind"].isin(["unconverged", "near miss"]), "")
        )
        groups = rows.groupby([*labels, "trouble"], sort=False)
        return groups.agg(replicates=("replicate", "nunique"), example=("example", "first"))

    @property
    def troubles(self) -> list[str]:
        """Scenarios that could not be made, and models that never gave a fit."""
        lines = [f"The scenario {name} is left out: {why}" for name, why in self.left_out.items()]
        for (scenario, model), own in self._groups(self.trials):
            if (own["outcome"] == "failed").all():
                lines.append(
                    f"{model} failed in every replicate of {scenario}: {own['reason'].iloc[0]}"
                )
        return lines

    def _groups(self, table: pd.DataFrame) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
        return iter(table.groupby(["scenario", "model"], sort=False))

    def _measured(self, with_unconverged: bool) -> pd.DataFrame:
        forecasts, rows = dict(self._groups(self.forecasts)), {}
        for key, trials in self._groups(self.trials):
            own = forecasts.get(key, self.forecasts.iloc[:0])
            for name, found in performance.measures(trials, own, self.horizon, with_unconverged):
                rows[(*key, name)] = found
        labels = pd.MultiIndex.from_tuples(list(rows), names=["scenario", "model", "measure"])
        return pd.DataFrame(list(rows.values()), labels)

    def _shown(self) -> list[display.Part]:
        return [self.name, self.scores[SHOWN], self.verdict]

    def _repr_html_(self) -> str:
        return display.html(*self._shown())

    def __repr__(self) -> str:
        return display.text(*self._shown())
