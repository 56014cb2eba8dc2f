"""What the state of the data means for every model alike, in words."""

from collections.abc import Iterator, Sequence

import pandas as pd

from stockbench.data import Stock
from stockbench.diagnostics.origins import left_out
from stockbench.errors import listed


def on_the_data(stock: Stock, scored: Stock, origins: Sequence[float], fewest: int) -> list[str]:
    """Return the notes on a stock's data. `scored` is the stock in the steps that are scored."""
    return [
        *_on_short_surveys(scored, origins, fewest),
        *_on_the_lag(stock),
        *filter(None, [on_provisional_catch(stock)]),
        *_on_years_with_no_index(stock),
    ]


def times_in_words(stock: Stock, times: Sequence[float] | pd.Index) -> str:
    """Return text such as "2018 to 2020", or a list where the times are not consecutive."""
    labels, steps = [stock.calendar.label(time) for time in times], stock.calendar.steps(times)
    if len(labels) > 2 and steps[-1] - steps[0] == len(steps) - 1:
        return f"{labels[0]} to {labels[-1]}"
    return " and ".join(labels) if len(labels) == 2 else listed(labels)


def on_provisional_catch(stock: Stock) -> str:
    if stock.provisional_times.empty:
        return ""
    times = times_in_words(stock, stock.provisional_times)
    return f"The catch of {times} is provisional, and so is any harvest rate for that time."


def on_assumed_catch(stock: Stock) -> str:
    """Say what forecasts from the fit to all years assume about a catch that is not recorded."""
    if stock.catch_lag:
        times = times_in_words(stock, stock.times[-stock.catch_lag :])
        last = "the same season when it was last recorded"
        if stock.calendar.per_year == 1 and stock.catch.notna().any():
            last = stock.calendar.label(stock.catch.last_valid_index())
        return f"The catch of {times} is not known, and is taken to equal that of {last}."
    if len(stock.provisional_times):
        return f"The catch of {times_in_words(stock, stock.provisional_times)} is provisional."
    return ""


def _on_short_surveys(scored: Stock, origins: Sequence[float], fewest: int) -> Iterator[str]:
    surveys_by_origins: dict[str, list[str]] = {}
    for survey, times in left_out(scored, origins, fewest).items():
        surveys_by_origins.setdefault(times_in_words(scored, times), []).append(repr(survey))
    if surveys_by_origins:
        which = "; ".join(
            f"{listed(surveys)} at {times}" for times, surveys in surveys_by_origins.items()
        )
        yield (
            f"A survey with under {fewest} positive observations at an origin is left out of that "
            f"hindcast for every model: {which}. The fits to all years have every survey."
        )


def _on_the_lag(stock: Stock) -> Iterator[str]:
    if stock.catch_lag:
        yield (
            f"{on_assumed_catch(stock)} That is for forecasts and advice: no harvest rate is given "
            "for that time, and hindcasts lack their last catch likewise. You can give a "
            "provisional catch (--provisional-catch)."
        )


def _on_years_with_no_index(stock: Stock) -> Iterator[str]:
    last, label = stock.index.last_valid_index(), stock.calendar.label
    if stock.has_catch and stock.times[-1] - last >= 1:
        yield (
            f"The index ends in {label(last)} and the data in {label(stock.times[-1])}. No survey "
            "checks a status after the index ends, or the start of the advice."
        )
