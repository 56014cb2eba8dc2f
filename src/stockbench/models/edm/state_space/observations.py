"""A stock as the state-space form sees it: log indices about a common level, and relative catch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Mask
from stockbench.data import Stock
from stockbench.data.provisional import held
from stockbench.errors import InputError
from stockbench.models.requirements import require_variation

MIN_TIMES = 6
MIN_SPREAD = 0.5
"""The least standard deviation by which the inputs are scaled. Without this floor, a steady stock
would get a wiggly function."""
STEP_PENALTY = 0.1
"""A weak penalty on changes of level between times, which aligns surveys that never overlap."""


@dataclass(frozen=True)
class Observations:
    """Arrays run from the first time with an index to the stock's last time."""

    first: int
    """The number of the stock's times before the first index."""
    log_index: Floats
    """(time, survey), less `offsets`. NaN where there is none, or it is not used."""
    known_variance: Floats
    """(time, survey): the square of the reported standard error, or 0."""
    offsets: Floats
    """(season, survey): the log index that goes with the mean biomass. Row 0 is the first time."""
    combined: Floats
    """The surveys' mean log index by time. It sets scales and is not fitted."""
    catch: Floats
    """The catch as a multiple of `mean_catch`, or NaN where it is missing."""
    provisional: int
    """The number of last times with no recorded catch. In `catch`, the last of them is NaN, and the
    others hold the last recorded catch."""
    mean_catch: float
    """The mean catch from the first index to the last. NaN for a model with no catch term."""
    constant: Mask
    """By survey: whether its index never changes."""
    anchor: int | None
    """The number of the survey whose catchability has a prior, if any has."""

    @property
    def per_year(self) -> int:
        return len(self.offsets)

    @property
    def surveys(self) -> int:
        return self.log_index.shape[1]

    @property
    def has_catch(self) -> bool:
        return bool(np.isfinite(self.mean_catch))

    def log_catch(self) -> Floats:
        """Return the log catch less its seasonal mean. It is NaN where no catch is recorded."""
        logs = pd.Series(np.log(np.where(self.catch > 0, self.catch, np.nan)))
        logs.iloc[max(len(logs) - self.provisional, 0) :] = np.nan
        return (logs - logs.groupby(logs.index % self.per_year).transform("mean")).to_numpy()

    def offsets_at(self, times: np.ndarray) -> Floats:
        return self.offsets[times % self.per_year]

    def input_scale(self) -> tuple[float, float]:
        """Return the centre and spread by which log escapement is standardised."""
        return float(np.nanmean(self.combined)), max(float(np.nanstd(self.combined)), MIN_SPREAD)

    def spans(self) -> tuple[Mask, Mask]:
        """Say, by time and survey, whether it has a value by then, and whether from then on."""
        seen = np.isfinite(self.log_index)
        return seen.cumsum(axis=0) > 0, seen[::-1].cumsum(axis=0)[::-1] > 0

    def contrasts(self) -> tuple[Floats, Floats]:
        """Return two matrices that turn independent normals into the surveys' log q.

        The first (survey, survey) gives the starting values, and the second (time, survey, survey)
        the steps. Each keeps a weighted mean of log q at 0, so that surveys can drift apart but not
        together. Otherwise a trend in biomass could pass for one in catchability.
        """
        begun, to_come = self.spans()
        counts, identity = np.isfinite(self.log_index).sum(axis=0), np.eye(self.surveys)
        overall = counts / counts.sum()
        running = (begun & to_come) * counts
        running = np.where(running.any(axis=1, keepdims=True), running, begun * counts)
        weights = running / running.sum(axis=1, keepdims=True)
        if self.anchor is not None:
            overall = identity[self.anchor]
            weights = np.where(begun[:, [self.anchor]], overall, weights)
        return identity - overall, (identity - weights[:, None, :]) * begun[:, :, None]


def observe(stock: Stock, with_catch: bool, anchor: int | None = None) -> Observations:
    """Prepare a stock that has no strata. A zero index has no log, and counts as missing."""
    index = stock.index.where(stock.index > 0)
    times = int(index.notna().any(axis=1).sum())
    if times < MIN_TIMES:
        raise InputError(
            f"The index is too short for GPEDM: {times} times have a value above zero, and at "
            f"least {MIN_TIMES} must."
        )
    constant = ((index.nunique() == 1) & (index.count() > 1)).to_numpy()
    if (index.nunique() < 2).all():
        require_variation(index, "GPEDM")
    logs = np.log(index.to_numpy())
    for survey in np.flatnonzero(constant):
        # Keep only the last value. Otherwise this survey's error would be estimated as 0, and it
        # would overrule every other survey.
        logs[np.flatnonzero(np.isfinite(logs[:, survey]))[:-1], survey] = np.nan
    first = int(np.isfinite(logs).any(axis=1).argmax())
    logs = logs[first:]
    offsets, combined = align_surveys(logs, stock.calendar.per_year)
    catch = stock.catch.to_numpy()[first:]
    surveyed = catch[: np.flatnonzero(np.isfinite(combined))[-1] + 1]
    mean_catch = float(np.nanmean(surveyed)) if with_catch and (surveyed > 0).any() else np.nan
    if stock.catch_lag > 1:
        lagging, catch = slice(-stock.catch_lag, -1), stock.catch.to_numpy(copy=True)
        catch[lagging] = held(stock.catch.to_frame(), len(offsets)).to_numpy()[lagging, 0]
        catch = catch[first:]
    return Observations(
        first=first,
        log_index=logs - offsets[np.arange(len(logs)) % len(offsets)],
        known_variance=np.nan_to_num(stock.se.to_numpy()[first:]) ** 2,
        offsets=offsets,
        combined=combined,
        catch=catch / mean_catch,
        provisional=stock.catch_lag,
        mean_catch=mean_catch,
        constant=constant,
        anchor=anchor,
    )


def align_surveys(logs: Floats, per_year: int) -> tuple[Floats, Floats]:
    """Return the offsets (season, survey) and the combined log index by time.

    Least squares fits log index = a level for each time + an offset for each survey and season. The
    combined index is scaled to a mean of 1.
    """
    count, surveys = logs.shape
    time, survey = np.nonzero(np.isfinite(logs))
    levels = np.eye(count)[time]
    groups = np.eye(per_year * surveys)[time % per_year * surveys + survey]
    steps = np.sqrt(STEP_PENALTY) * np.diff(np.eye(count), axis=0)
    through_levels = np.linalg.solve(levels.T @ levels + steps.T @ steps, levels.T @ groups)
    residual_groups = groups - levels @ through_levels
    centres = np.array(
        [np.nanmean(column) if np.isfinite(column).any() else 0.0 for column in logs.T]
    )
    values = logs[time, survey] - centres[survey]
    effects = np.linalg.lstsq(residual_groups.T @ groups, residual_groups.T @ values, rcond=1e-9)[0]
    with np.errstate(invalid="ignore"):
        combined = levels.T @ (values - groups @ effects) / levels.sum(axis=0)
    mean = np.log(np.nanmean(np.exp(combined)))
    return centres + effects.reshape(per_year, surveys) + mean, combined - mean
