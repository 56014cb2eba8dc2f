"""What the league of real stocks found of the default models, as a prior for any other stock.

The numbers are in league_record.json, which diagnostics/league_record.py writes.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from stockbench.comparison.wide_intervals import Disagreement
from stockbench.data import Stock
from stockbench.models import presets
from stockbench.models.aggregation import NO_AGGREGATION
from stockbench.study.model_runs import ModelRun

UNSEEN = "unseen"
"""The record's entry for any model that the league has not seen."""


@dataclass(frozen=True)
class Skill:
    """How a model's one-year log MASE varies among stocks, without the chance of few hindcasts.

    On a stock it is mean + shared·z + own·z′, where z is the same for every model.
    """

    mean: float
    shared: float
    own: float


@dataclass(frozen=True)
class LeagueRecord:
    """The league's fitted numbers. Models have their names in the default set, or UNSEEN.

    Attributes
    ----------
    stocks : int
        How many stocks the numbers come from.
    skill : dict
        By model.
    shared_noise, own_noise : float
        The standard deviations of one origin's influence on log MASE: the part that every model
        shares, and each model's own.
    weights : dict
        By model, its weight in the default ensemble.
    disagreement : dict
        By model and ratio, how far official assessments are from its status.
    """

    stocks: int
    skill: Mapping[str, Skill]
    shared_noise: float
    own_noise: float
    weights: Mapping[str, float]
    disagreement: Mapping[str, Mapping[str, Disagreement]]

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> "LeagueRecord":
        skill = {name: Skill(**values) for name, values in stored["skill"].items()}
        disagreement = {
            name: {ratio: Disagreement(**values) for ratio, values in ratios.items()}
            for name, ratios in stored["disagreement"].items()
        }
        return cls(**{**stored, "skill": skill, "disagreement": disagreement})

    def ensemble_weights(self, league_names: Mapping[str, str]) -> pd.Series:
        """Return the weights of these models, which are given with their names in the league."""
        weights = pd.Series(
            {
                model: self.weights.get(name, self.weights[UNSEEN])
                for model, name in league_names.items()
            },
            dtype=float,
        )
        return weights[weights > 0] / weights.sum()

    def is_calibrated(self, league_name: str) -> bool:
        """Return whether the model's wide intervals are its own, and not borrowed."""
        return league_name != UNSEEN and league_name in self.disagreement

    def disagreement_of(self, league_name: str, ratio: str) -> Disagreement:
        return self.disagreement.get(league_name, self.disagreement[UNSEEN])[ratio]


@cache
def shipped() -> LeagueRecord:
    """Return the record that comes with stockbench."""
    text = files(__package__).joinpath("league_record.json").read_text(encoding="utf-8")
    return LeagueRecord.from_plain(json.loads(text))


def league_name(model_run: ModelRun, stock: Stock, annual: bool) -> str:
    """Return the name under which the league saw this model, or UNSEEN.

    A model is known by its class and settings, whatever the analyst calls it. The league's stocks
    are annual, so it says nothing of forecasts by season. `annual` is whether years are scored.
    """
    by_season = stock.calendar.per_year > 1 and not annual
    name = presets.default_name(model_run.model, stock)
    if name == presets.RANDOM_WALK:
        return name
    return UNSEEN if by_season or not name or model_run.aggregation != NO_AGGREGATION else name


@dataclass(frozen=True)
class LeaguePrior:
    """The record that one comparison uses, and each of its models' names in that record.

    A stored result keeps it, so that a later league does not change its verdict.
    """

    record: LeagueRecord
    names: Mapping[str, str]

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> "LeaguePrior":
        return cls(LeagueRecord.from_plain(stored["record"]), stored["names"])

    def to_plain(self) -> dict[str, Any]:
        return asdict(self)

    def has_seen(self, model: str) -> bool:
        return self.names[model] in (*self.record.skill.keys() - {UNSEEN}, presets.RANDOM_WALK)
