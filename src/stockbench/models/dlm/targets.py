"""The level against which an analyst judges the summed index."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.settings import Positive, Settings


class Target(Settings):
    """A target for a DLM's summed index: a fixed level, or the index's mean over a period.

    Give either `level` or `period`. Status is the underlying index divided by the target. With
    several surveys, it is the geometric mean of each survey's ratio to its own target.

    Examples
    --------
    >>> import stockbench as sb
    >>> sb.Target(period=(2000, 2010), share=0.8).describe()
    '0.8 times the mean of 2000 to 2010'
    >>> sb.Target(level={"spring": 12, "fall": 30}).named
    ('spring', 'fall')
    """

    level: Positive | Mapping[str, Positive] | None = Field(
        None,
        description="The target in the unit of the summed index: one number for one survey, or a "
        "dict of numbers by survey. None means that `period` is given instead.",
    )
    period: tuple[int, int] | None = Field(
        None,
        description="The first and last years of a period. The target is the mean of the "
        "underlying index over those years, and is as uncertain as that index. None means that "
        "`level` is given instead.",
    )
    share: Positive = Field(
        1.0, description="A factor that multiplies the level or the period's mean."
    )
    surveys: tuple[str, ...] | None = Field(
        None,
        description="The survey or surveys that the target applies to. None means those that have "
        "a level, or those that were run in the period. A survey that has ended is then left out "
        "of a period's target, unless there is no other.",
    )

    @field_validator("surveys", mode="before")
    @classmethod
    def _accept_one_name(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if (self.level is None) == (self.period is None):
            raise ValueError("Give either `level` or `period`")
        if self.period and self.period[0] > self.period[1]:
            raise ValueError("`period` is the first year and then the last")
        if isinstance(self.level, Mapping) and (self.surveys or not self.level):
            raise ValueError(
                "A `level` by survey must name at least one survey, and cannot be combined with "
                "`surveys`"
            )
        return self

    @property
    def named(self) -> tuple[str, ...]:
        """The surveys that are named in `level` or in `surveys`. It is empty if none is."""
        if isinstance(self.level, Mapping):
            return tuple(self.level)
        return self.surveys or ()

    def is_after(self, stock: Stock) -> bool:
        """Return whether the target needs data that `Stock.until` has cut off, as in a hindcast.

        Parameters
        ----------
        stock : Stock
            The data, which may have been cut short.

        Returns
        -------
        bool
            True if the period ends in the years that were cut off, or a named survey begins there.
        """
        last = stock.times[-1]
        if self.period is not None and last < self.period[1] <= (stock.cut_from or last):
            return True
        return any(name in stock.later_surveys for name in self.named)

    def surveys_in(self, stock: Stock) -> list[str]:
        """Return the surveys of a stock that the target applies to.

        Parameters
        ----------
        stock : Stock
            The data.

        Returns
        -------
        list of str
            The surveys' names.

        Raises
        ------
        InputError
            If a named survey is unknown, one level is given for several surveys, or the period has
            no data.
        """
        require_known("survey", self.named, stock.surveys)
        candidates = list(self.named or stock.surveys)
        if self.period is None:
            if len(candidates) > 1 and not isinstance(self.level, Mapping):
                raise InputError(
                    f"One level cannot serve {listed(candidates)}, which have their own units. "
                    "Give the Target a level by survey, one of them as `surveys`, or a `period`."
                )
            return candidates

        first, last = self.period
        times = stock.times
        if first < times[0] or last > times[-1]:
            raise InputError(
                f"The period {first} to {last} is not within the data, {times[0]} to {times[-1]}."
            )
        observed = set(stock.series["survey"][stock.index.loc[first:last].notna().any()])
        present = [name for name in candidates if name in observed]
        absent = [name for name in candidates if name not in observed]
        if absent and (self.named or not present):
            raise InputError(f"{listed(absent)} has no observation from {first} to {last}.")
        if self.named:
            return present
        running = [name for name in present if name not in stock.ended_surveys]
        return running or present

    def ended_in(self, stock: Stock) -> dict[str, int]:
        """Return the last year of each of the target's surveys that has ended.

        Parameters
        ----------
        stock : Stock
            The data.

        Returns
        -------
        dict of str to int
            The last year with an observation, by survey. It is empty if all are still run.
        """
        was_run = stock.index.notna().T.groupby(stock.series["survey"]).any().T
        ended = [name for name in self.surveys_in(stock) if name in stock.ended_surveys]
        return {name: int(stock.times[was_run[name]][-1]) for name in ended}

    def describe(self) -> str:
        """Return the target in words.

        Returns
        -------
        str
            A phrase such as "the mean of 2000 to 2010".
        """
        share = "" if self.share == 1 else f"{self.share:g} times "
        if self.period:
            return f"{share}the mean of {self.period[0]} to {self.period[1]}"
        if isinstance(self.level, Mapping):
            return share + listed(f"{level:g} for {name}" for name, level in self.level.items())
        return f"{share}{self.level:g}"


TargetLike = Target | float | Mapping[str, float]


def as_target(target: TargetLike) -> Target:
    """Return a Target. A number, or a dict of numbers by survey, is taken as its level."""
    return target if isinstance(target, Target) else Target(level=target)


@dataclass(frozen=True)
class TargetDraws:
    """A target's value in each posterior draw. A period's mean differs from draw to draw."""

    surveys: list[int]
    """The numbers of the surveys that the target applies to."""
    log_levels: Floats
    """The log of the target, by draw and by each of those surveys."""

    @classmethod
    def of(cls, target: Target, stock: Stock, log_totals: Floats) -> "TargetDraws":
        """Evaluate the target, given the underlying log summed index as (draw, year, survey)."""
        names = target.surveys_in(stock)
        surveys = [stock.surveys.index(name) for name in names]
        if target.period:
            in_period = (stock.times >= target.period[0]) & (stock.times <= target.period[1])
            levels = np.exp(log_totals[:, in_period][..., surveys]).mean(axis=1)
        else:
            level = target.level
            by_survey = [level[name] for name in names] if isinstance(level, Mapping) else [level]
            levels = np.tile(np.array(by_survey, dtype=float), (len(log_totals), 1))
        return cls(surveys, np.log(target.share * levels))

    def log_ratio(self, log_totals: Floats) -> Floats:
        """Return log(index ÷ target) by draw and time. `log_totals` is (draw, time, survey)."""
        return (log_totals[..., self.surveys] - self.log_levels[:, None]).mean(axis=-1)
