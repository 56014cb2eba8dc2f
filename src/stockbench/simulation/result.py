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

PRINTED_MEASURES = [
    "unusable",
    "MSY_bias",
    "MSY_error",
    "right_status",
    "mase_1",
    "forecast_coverage",
]
NUMBER_PATTERN = r"[\d.e+-]*\d"
OPENING_LENGTH = 27
"""Messages are counted together if this many first characters agree, apart from their numbers."""


@dataclass(frozen=True)
class ScenarioSummary:
    """A scenario's operating model in words, and the models that were tested on it.

    Attributes
    ----------
    description : str
        What the operating model's `describe` returned.
    references : tuple of str
        The works that the operating model cites.
    models : mapping of str to Assessment
        The models that were tested, by name.
    """

    description: str
    references: tuple[str, ...]
    models: Mapping[str, Assessment]


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """The result of a simulation test: each model's answers, beside the truth.

    Start with `verdict` and `scores`. docs/simulation.md defines each measure.

    Attributes
    ----------
    name : str
        The name of the study.
    scenarios : dict
        By name, each scenario's `description`, its `references`, and the `models` tested on it.
    trials : pandas.DataFrame
        A row for every `scenario`, `model` and `replicate`, whether or not its fit failed.

        - `outcome` is "sound", "near miss", "unconverged" or "failed", and `reason` says why.
          `bad_input` is true if the model refused the data or its settings.
        - `MSY`, `B_Bmsy` and `U_Umsy` are the estimates. Each also has columns that end in
          `_true`, and in `_lower` and `_upper` for its 95% interval.
        - `peak` is the peak of the yield curve, usable or not, and `why_no_msy` says why there is
          no usable MSY.
        - `rmse_ratio` is the fit's RMS log error divided by the survey's.
        - `warnings` has the fit's warnings, one on each line.
    forecasts : pandas.DataFrame
        A row for each `scenario`, `model`, `replicate`, `survey` and `horizon`. It has the summed
        index as `truth` and as `observed`, the `naive` forecast, the model's median `forecast`
        with the `lower` and `upper` ends of its 95% HDI, and the `crps` on the log scale.
    examples : pandas.DataFrame
        The first survey (`truth` and `observed`) and the `catch` of the first three replicates,
        with a row for each `scenario`, `replicate` and `time`.
    seed : int
        The seed from which every replicate and fit took its own.
    horizon : int
        The number of years that were forecast.
    require_convergence : bool
        Whether a fit that did not converge counts as giving no answer.
    left_out : dict of str to str
        For each scenario that could not be made, the reason.
    notes : list of str
        What else a reader must know, such as the assumptions made in reading the data.
    provenance : dict
        What is needed to repeat the run, such as the study file and the libraries' versions.
    """

    name: str
    scenarios: dict[str, ScenarioSummary]
    trials: pd.DataFrame
    forecasts: pd.DataFrame
    examples: pd.DataFrame
    seed: int
    horizon: int
    require_convergence: bool = True
    left_out: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def replicates(self) -> int:
        """The number of replicates of each scenario."""
        return int(self.trials["replicate"].max())

    @property
    def models(self) -> list[str]:
        """The names of the models that were tested in any scenario."""
        names = (name for scenario in self.scenarios.values() for name in scenario.models)
        return list(dict.fromkeys(names))

    @property
    def answers(self) -> pd.DataFrame:
        """The rows of `trials` whose fit counts as giving an answer."""
        return self.trials[self._answered]

    @property
    def _answered(self) -> pd.Series:
        return performance.answered(self.trials, with_unconverged=not self.require_convergence)

    @cached_property
    def performance(self) -> pd.DataFrame:
        """Every measure, indexed by scenario, model and measure.

        The columns are its `value`, its Monte Carlo standard error `mc_error`, and the number `n`
        of replicates behind it.
        """
        if not self.require_convergence:
            return self.performance_with_unconverged
        return self._performance_table(with_unconverged=False)

    @cached_property
    def performance_with_unconverged(self) -> pd.DataFrame:
        """The table of `performance`, with the answers of fits that did not converge included."""
        return self._performance_table(with_unconverged=True)

    @property
    def scores(self) -> pd.DataFrame:
        """The values of `performance`, by scenario and model, with a column for each measure."""
        values = self.performance["value"]
        rows, columns = values.index.droplevel("measure").unique(), values.index.unique("measure")
        return values.unstack("measure").reindex(index=rows, columns=columns)

    @cached_property
    def best(self) -> pd.DataFrame:
        """The leading models, indexed by scenario and question.

        The questions are MSY, B/Bmsy, U/Umsy and the next year's index. `models` names the best
        model and then those that cannot be told from it, `rivals` counts all that competed, and
        `error` is the best model's median of |estimate ÷ truth − 1|.
        """
        return ranking.best(self.trials, self.forecasts, self._answered)

    @property
    def verdict(self) -> str:
        """Which models did best, and whose intervals are too narrow, in a few sentences."""
        return ranking.verdict(self.best, self.performance, self.replicates)

    @property
    def reasons(self) -> pd.DataFrame:
        """Each failure and warning, counted.

        It is indexed by scenario, model, kind and trouble, which is how the message begins. The
        columns are the number of `replicates` that had it, and the whole message of one `example`.
        """
        trials = self.trials
        messages_by_kind = [
            trials.assign(kind=trials["outcome"], example=trials["reason"]),
            trials.assign(kind="no MSY", example=trials["why_no_msy"])[trials["peak"].notna()],
            trials.assign(kind="warning", example=trials["warnings"].str.split("\n")),
        ]
        rows = pd.concat(messages_by_kind, ignore_index=True).explode("example", ignore_index=True)
        # A warning that only repeats why there is no MSY is not counted a second time.
        rows = rows[(rows["example"] != "") & (rows["example"] != rows["why_no_msy"] + ".")]
        openings = rows["example"].map(
            lambda text: re.sub(NUMBER_PATTERN, "#", text)[:OPENING_LENGTH]
        )
        # Failures to converge are counted together, whatever their messages.
        about_convergence = rows["kind"].isin(["unconverged", "near miss"])
        rows = rows.assign(trouble=openings.where(~about_convergence, ""))
        groups = rows.groupby(["scenario", "model", "kind", "trouble"], sort=False)
        return groups.agg(replicates=("replicate", "nunique"), example=("example", "first"))

    @property
    def troubles(self) -> list[str]:
        """A sentence for each scenario that was left out, and each model that always failed."""
        lines = [
            f"The scenario {name} is left out: {reason}" for name, reason in self.left_out.items()
        ]
        for (scenario, model), trials in _by_scenario_and_model(self.trials):
            if (trials["outcome"] == "failed").all():
                reason = trials["reason"].iloc[0]
                lines.append(f"{model} failed in every replicate of {scenario}: {reason}")
        return lines

    def _performance_table(self, with_unconverged: bool) -> pd.DataFrame:
        forecasts_of = dict(_by_scenario_and_model(self.forecasts))
        rows = {}
        for (scenario, model), trials in _by_scenario_and_model(self.trials):
            forecasts = forecasts_of.get((scenario, model), self.forecasts.iloc[:0])
            measures = performance.measures(trials, forecasts, self.horizon, with_unconverged)
            for name, measure in measures:
                rows[scenario, model, name] = measure
        labels = pd.MultiIndex.from_tuples(list(rows), names=["scenario", "model", "measure"])
        return pd.DataFrame(list(rows.values()), labels)

    def _display_parts(self) -> list[display.Part]:
        return [self.name, self.scores[PRINTED_MEASURES], self.verdict]

    def _repr_html_(self) -> str:
        return display.html(*self._display_parts())

    def __repr__(self) -> str:
        return display.text(*self._display_parts())


def _by_scenario_and_model(table: pd.DataFrame) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    return iter(table.groupby(["scenario", "model"], sort=False))
