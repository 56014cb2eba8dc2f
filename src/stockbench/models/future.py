"""What a forecast is told about the future."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.data.provisional import held
from stockbench.errors import InputError, listed, require_count, require_known

Path: TypeAlias = float | Sequence[float] | Floats | pd.Series
"""One value for every step, or one for each."""

Catch: TypeAlias = Path | Mapping[str, Path] | pd.DataFrame
"""The total catch, or the catch of each stratum."""


@dataclass(frozen=True)
class Future:
    """The request that `Fit.draw_index` answers.

    `catch[k]` is taken during step k, after that step's survey, so it first moves the index of
    step k + 1.
    """

    steps: int
    draws: int
    catch: Floats
    """The total by step; NaN for a stock with no catch."""
    catch_by_stratum: Mapping[str, Floats]
    """Empty where only the total was given."""
    covariates: Mapping[str, Floats]
    provisional_catch: Floats = field(default_factory=lambda: np.zeros(0))
    """The total taken as caught at each of the stock's last `catch_lag` times."""
    provisional_by_stratum: Mapping[str, Floats] = field(default_factory=dict)
    """Empty where only the total was given, or the stock's catch is not divided."""

    @classmethod
    def checked(
        cls,
        stock: Stock,
        steps: int,
        draws: int,
        catch: Catch | None,
        covariates: Mapping[str, Path] | None,
        provisional_catch: Catch | None = None,
    ) -> "Future":
        require_count("steps", steps)
        require_count("draws", draws)
        require_known("covariate", covariates or {}, stock.covariates)
        values = {
            name: as_path(f"The covariate {name!r}", path, steps, signed=True)
            for name, path in (covariates or {}).items()
        }
        provisional, provisional_parts = _provisional(stock, provisional_catch)
        by_stratum: dict[str, Floats] = {}
        if catch is None:
            total = held_catch(stock, steps, provisional)
        else:
            total, by_stratum = _total_and_parts(stock, "catch", catch, steps)
        return cls(
            int(steps), int(draws), total, by_stratum, values, provisional, provisional_parts
        )


def divisions_of_catch(stock: Stock) -> list[set[str]]:
    """Each set of names under which a catch can be given in parts."""
    current = (stock.catch_by_stratum, stock.strata, stock.catch_by_fleet)
    found = [set(names) for names in (*current, *(stock.earlier_strata or ()))]
    return [names for names in found if names] or [{WHOLE}]


def _require_every_part(stock: Stock, what: str, names: Collection[str]) -> None:
    """A misspelt or forgotten part would change the total unseen."""
    divisions = divisions_of_catch(stock)
    if stock.earlier_strata is None or set(names) in divisions:
        return
    nearest = max(divisions, key=lambda parts: (len(parts & set(names)), len(parts)))
    if nearest == {WHOLE}:
        raise InputError(
            f"The {what} is given for {listed(names) or 'nothing'}, but {stock.name} has no strata "
            "or fleets. Give the total, as a number or a list by time."
        )
    require_known("stratum or fleet", names, sorted(nearest))
    raise InputError(
        f"The {what} lacks {listed(sorted(nearest - set(names)))}. Give the catch of each of "
        f"{listed(sorted(nearest))}, with 0 for none, or give the total."
    )


def _total_and_parts(
    stock: Stock, what: str, catch: Catch, steps: int
) -> tuple[Floats, dict[str, Floats]]:
    if not isinstance(catch, Mapping | pd.DataFrame):
        return as_path(f"The {what}", catch, steps), {}
    parts = {
        str(name): as_path(f"The {what} of {name}", path, steps) for name, path in catch.items()
    }
    _require_every_part(stock, what, parts)
    return np.sum([np.zeros(steps), *parts.values()], axis=0), parts


def _provisional(stock: Stock, given: Catch | None) -> tuple[Floats, dict[str, Floats]]:
    lag = stock.catch_lag
    if given is not None:
        if not lag:
            raise InputError(
                f"`provisional_catch` has no place: the index of {stock.name} does not run past "
                "its catch. Give the catch of later times as `catch`."
            )
        return _total_and_parts(stock, "provisional catch", given, lag)
    if not lag:
        return np.zeros(0), {}
    recent = held(stock.catch_by_stratum, stock.calendar.per_year).tail(lag)
    parts = {str(name): values.to_numpy() for name, values in recent.items()}
    return recent.sum(axis=1, skipna=False).to_numpy(), parts if len(parts) > 1 else {}


def as_path(what: str, values: Any, steps: int, *, signed: bool = False) -> Floats:
    """One checked value for each step."""
    try:
        path = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a number or a list of numbers, not {values!r}.") from None
    if path.shape not in ((), (steps,)):
        raise InputError(f"{what} has {path.size} values for {steps} steps. Give one for each.")
    if not np.isfinite(path).all() or (not signed and (path < 0).any()):
        allowed = "finite" if signed else "finite and not negative"
        raise InputError(f"{what} must be {allowed}, but is {path.tolist()}.")
    return np.full(steps, path)


def interim_path(values: Any) -> Floats:
    """The catch of each year before an option begins, however many are given."""
    return as_path("`interim_catch`", values, np.size(np.array(values, dtype=object)))


def held_catch(stock: Stock, steps: int, provisional: Floats | None = None) -> Floats:
    """The last recorded catch of each season, or the `provisional` one after it, held."""
    per_year = stock.calendar.per_year
    catch = stock.catch.reindex(stock.times.append(stock.next_times(steps)))
    if provisional is not None:
        catch.iloc[-steps - len(provisional) : -steps] = provisional
    return catch.groupby(np.arange(len(catch)) % per_year).ffill().to_numpy()[-steps:]
