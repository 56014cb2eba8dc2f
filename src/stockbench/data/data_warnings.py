"""Warnings about data that are allowed, but are more often a mistake than a fact."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd

from stockbench.data.pooling import WHOLE
from stockbench.data.stock import Stock
from stockbench.display import rounded
from stockbench.errors import listed

JUMP, LASTING_JUMP, NEIGHBOURS = 100, 50, 3
USUAL_STEPS_IN_JUMP, USUAL_STEPS_IN_SHIFT = 4, 3
"""In a noisy series, a jump or a shift of the log must also be this many of its median steps."""
FEWEST_STEPS_FOR_NOISE = 10
POSITIVE_RUN = 5
MAIN_FLEET_SHARE = 0.2


def jumps(stock: Stock) -> Iterator[str]:
    """Yield a warning for each change of unit, last catch of 0, or blank part of the catch."""
    yield from _changes_of_unit(stock)
    yield from _last_catches_of_zero(stock)
    yield from _blank_parts_of_catch(stock)


def _changes_of_unit(stock: Stock) -> Iterator[str]:
    """Yield a warning for each series whose unit may have changed.

    That is one with a step of 100 times, or with a lasting shift of 50 times. The shift may be
    smaller because a real change can offset some of it. A noisy series needs more of either.
    """
    for name, values in _named_series(stock).items():
        logs = np.log(values[values > 0])
        step, level = logs.diff(), logs.rolling(NEIGHBOURS).median()
        usual_step = step.abs().median() if step.count() >= FEWEST_STEPS_FOR_NOISE else 0
        least_jump = max(np.log(JUMP) - 1e-9, USUAL_STEPS_IN_JUMP * usual_step)
        least_shift = max(np.log(LASTING_JUMP), USUAL_STEPS_IN_SHIFT * usual_step)
        shift = level.shift(1 - NEIGHBOURS) - level.shift(1)
        lasting = (shift.abs() >= least_shift) & (step.abs() > shift.abs() / 2)
        large: pd.Series = step[(step.abs() >= least_jump) | lasting]
        if len(large):
            times = listed(map(stock.calendar.label, large.index), 4)
            factor = rounded(np.exp(min(large.abs().max(), 700)), 2)
            yield f"{name} jumps by up to {factor} times, in {times}. Has its unit changed?"


def _last_catches_of_zero(stock: Stock) -> Iterator[str]:
    """Yield a warning if the catch, or else a main fleet's, ends in one or two unusual zeros."""
    if not stock.has_catch or len(stock.provisional_times):
        return
    total = stock.catch.dropna()
    catches = {"The catch": total}
    for fleet, values in stock.catch_by_fleet.loc[total.index].items():
        if values.sum() >= MAIN_FLEET_SHARE * total.sum():
            catches[f"The catch of {fleet!r}"] = values
    # The run covers a whole year, so that a season that is always closed gets no warning.
    run = max(POSITIVE_RUN, stock.calendar.per_year)
    for name, values in catches.items():
        for zeros in (1, 2):
            before, last = values.iloc[-zeros - run : -zeros], values.iloc[-zeros:]
            if len(before) == run and (before > 0).all() and (last == 0).all():
                yield (
                    f"{name} is 0 in {listed(map(stock.calendar.label, last.index))}, after a run "
                    "of positive catches, and is read as no fishing. If the catch is not yet in, "
                    "leave the cell empty or give a provisional catch."
                )
                return


def _blank_parts_of_catch(stock: Stock) -> Iterator[str]:
    """Yield a warning for the fleets or strata that are blank at times when another is not."""
    catch = stock._tables.catch
    parts_by_times: dict[str, list[str]] = {}
    for labels, blank in catch[catch.notna().any(axis=1)].isna().items():
        if blank.any():
            name = " ".join(label for label in cast(tuple[str, str], labels) if label != WHOLE)
            times = _spans(stock, blank.index[blank].to_numpy())
            parts_by_times.setdefault(times, []).append(repr(name))
    for times, parts in parts_by_times.items():
        yield (
            f"The catch of {listed(parts)} is blank in {times}, so the total catch is treated as "
            "missing there. If there was no such catch, type 0."
        )


def _spans(stock: Stock, steps: np.ndarray) -> str:
    """Name these time steps for a message, as in "1982 to 1989, 1995"."""
    spans = []
    for run in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1):
        ends = stock.calendar.times(pd.Index(np.unique(run[[0, -1]])))
        spans.append(" to ".join(map(stock.calendar.label, ends)))
    return listed(spans)


def _named_series(stock: Stock) -> dict[str, pd.Series]:
    """Return each series of the index and of the catch, by its name in a message."""
    series = {f"The index {name!r}": values for name, values in stock.index.items()}
    divided = [
        table for table in (stock.catch_by_stratum, stock.catch_by_fleet) if table.shape[1] > 1
    ]
    for table in divided:
        series |= {f"The catch of {name!r}": values for name, values in table.items()}
    if not divided:
        series["The catch"] = stock.catch
    return series
