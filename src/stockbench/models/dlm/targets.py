"""The level against which an analyst judges the summed index."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.settings import Positive, Settings


class Target(Settings):
    """A `level` of the summed index, or its mean over a `period`, times `share`.

    With several surveys, status is the geometric mean of each one's ratio to its own target.
    """

    level: Positive | Mapping[str, Positive] | None = None
    """One number, or one by survey."""
    period: tuple[int, int] | None = None
    """The first and last years."""
    share: Positive = 1.0
    surveys: tuple[str, ...] | None = None
    """By default those that have a level, or were run in the period and have not ended."""

    @field_validator("surveys", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.level is None) == (self.period is None):
            raise ValueError("Give either `level` or `period`")
        if self.period and self.period[0] > self.period[1]:
            raise ValueError("`period` is the first year and then the last")
        if isinstance(self.level, Mapping) and (self.surveys or not self.level):
            raise ValueError("Levels by survey must name at least one, and need no `surveys`")
        return self

    @property
    def named(self) -> tuple[str, ...]:
        return tuple(self.level) if isinstance(self.level, Mapping) else self.surveys or ()

    def is_after(self, stock: Stock) -> bool:
        """Whether it rests on data that `until` cut off."""
        last = stock.times[-1]
        late = self.period is not None and last < self.period[1] <= (stock.cut_from or last)
        return late or any(name in stock.later_surveys for name in self.named)

    def surveys_in(self, stock: Stock) -> list[str]:
        require_known("survey", self.named, stock.surveys)
        chosen = list(self.named or stock.surveys)
        if self.period is None:
            if len(chosen) > 1 and not isinstance(self.level, Mapping):
                raise InputError(
                    f"One level cannot serve {listed(chosen)}, which have their own units. Give "
                    "the Target a level by survey, one of them as `surveys`, or a `period`."
                )
            return chosen
        (first, last), span = self.period, stock.times
        if first < span[0] or last > span[-1]:
            raise InputError(
                f"The period {first} to {last} is not within the data, {span[0]} to {span[-1]}."
            )
        run = set(stock.series["survey"][stock.index.loc[first:last].notna().any()])
        if absent := [name for name in self.named if name not in run] or ([] if run else chosen):
            raise InputError(f"{listed(absent)} has no observation from {first} to {last}.")
        chosen = [name for name in chosen if name in run]
        running = [name for name in chosen if name not in stock.ended_surveys]
        return chosen if self.named else running or chosen

    def ended_in(self, stock: Stock) -> dict[str, int]:
        """The last year of each of its surveys that has ended."""
        by_survey = stock.index.notna().T.groupby(stock.series["survey"]).any().T
        ended = [name for name in self.surveys_in(stock) if name in stock.ended_surveys]
        return {name: int(stock.times[by_survey[name]][-1]) for name in ended}

    def describe(self) -> str:
        share = "" if self.share == 1 else f"{self.share:g} times "
        if self.period:
            return f"{share}the mean of {self.period[0]} to {self.period[1]}"
        if isinstance(self.level, Mapping):
            return share + listed(f"{level:g} for {name}" for name, level in self.level.items())
        return f"{share}{self.level:g}"


def as_target(given: Any) -> Target:
    """A number, or a dict of them by survey, is a level."""
    return given if isinstance(given, Target) else Target(level=given)


@dataclass(frozen=True)
class Yardstick:
    """A target, as each draw sees it."""

    surveys: list[int]
    log_levels: Floats
    """(draw, survey). A period's mean is as uncertain as the index was then."""

    @classmethod
    def of(cls, target: Target, stock: Stock, log_totals: Floats) -> "Yardstick":
        """From the expected log summed index, (draw, year, survey)."""
        names = target.surveys_in(stock)
        surveys = [stock.surveys.index(name) for name in names]
        if target.period:
            within = (stock.times >= target.period[0]) & (stock.times <= target.period[1])
            levels = np.exp(log_totals[:, within][..., surveys]).mean(axis=1)
        else:
            given = target.level
            own = [given[name] for name in names] if isinstance(given, Mapping) else [given]
            levels = np.tile(np.array(own, dtype=float), (len(log_totals), 1))
        return cls(surveys, np.log(target.share * levels))

    def log_ratio(self, log_totals: Floats) -> Floats:
        """(draw, time), from (draw, time, survey)."""
        return (log_totals[..., self.surveys] - self.log_levels[:, None]).mean(axis=-1)
