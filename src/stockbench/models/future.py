"""What a forecast assumes about the future: its length, the catch and the covariates."""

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
"""A quantity over the forecast's steps: a single value for all of them, or a value for each."""

Catch: TypeAlias = Path | Mapping[str, Path] | pd.DataFrame
"""The total catch, or by name the catch of each stratum or fleet."""


@dataclass(frozen=True)
class Future:
    """The checked arguments of a forecast, as a model's `Fit.draw_index` receives them.

    `Fit.forecast` makes it, so you meet it only when you write a model of your own.

    Attributes
    ----------
    steps : int
        The number of time steps to forecast.
    draws : int
        The number of draws to make.
    catch : numpy.ndarray
        The total catch of each step, or NaN for a stock with no catch. `catch[k]` is taken after
        the survey of step k, so it first moves the index of step k + 1.
    catch_by_stratum : mapping of str to numpy.ndarray
        The same catch by stratum or fleet. It is empty unless the catch was given in parts.
    covariates : mapping of str to numpy.ndarray
        The value at each step of every covariate that was given, by name.
    provisional_catch : numpy.ndarray
        The total catch to assume for each of the stock's last `catch_lag` times. It is empty
        unless the index runs past the catch.
    provisional_by_stratum : mapping of str to numpy.ndarray
        The same catch by stratum or fleet. It is empty if only the total was given, or if the
        stock's catch is not divided.
    """

    steps: int
    draws: int
    catch: Floats
    catch_by_stratum: Mapping[str, Floats]
    covariates: Mapping[str, Floats]
    provisional_catch: Floats = field(default_factory=lambda: np.zeros(0))
    provisional_by_stratum: Mapping[str, Floats] = field(default_factory=dict)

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
        """Check the arguments of a forecast, and fill in their defaults.

        Parameters
        ----------
        stock : Stock
            The data of the fit.
        steps, draws, catch, covariates, provisional_catch
            As for `Fit.forecast`. A catch of None holds the last one.

        Returns
        -------
        Future
            With every catch and covariate as an array that has a value for each step.

        Raises
        ------
        InputError
            If a value is not allowed or has the wrong length, or a name is unknown or missing.
        """
        require_count("steps", steps)
        require_count("draws", draws)
        require_known("covariate", covariates or {}, stock.covariates)
        covariate_paths = {
            name: as_path(f"The covariate {name!r}", path, steps, signed=True)
            for name, path in (covariates or {}).items()
        }
        provisional, provisional_parts = _provisional_total_and_parts(stock, provisional_catch)
        by_stratum: dict[str, Floats] = {}
        if catch is None:
            total = held_catch(stock, steps, provisional)
        else:
            total, by_stratum = _total_and_parts(stock, "catch", catch, steps)
        return cls(
            steps=int(steps),
            draws=int(draws),
            catch=total,
            catch_by_stratum=by_stratum,
            covariates=covariate_paths,
            provisional_catch=provisional,
            provisional_by_stratum=provisional_parts,
        )


def divisions_of_catch(stock: Stock) -> list[set[str]]:
    """Return each set of names by which a catch may be divided.

    They are the stock's strata, its fleets, and the strata that it had before any were merged.
    """
    candidates = [stock.catch_by_stratum, stock.strata, stock.catch_by_fleet]
    divisions = [set(names) for names in (*candidates, *(stock.earlier_strata or ()))]
    return [names for names in divisions if names] or [{WHOLE}]


def _require_every_part(stock: Stock, what: str, names: Collection[str]) -> None:
    """Refuse a catch with a misspelt or forgotten part, which would silently change the total."""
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


def _provisional_total_and_parts(
    stock: Stock, given: Catch | None
) -> tuple[Floats, dict[str, Floats]]:
    """Return the catch of the stock's last `catch_lag` times: as given, or the last one held."""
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
    total = recent.sum(axis=1, skipna=False).to_numpy()
    parts = {str(name): values.to_numpy() for name, values in recent.items()}
    return total, (parts if len(parts) > 1 else {})


def as_path(what: str, values: Any, steps: int, *, signed: bool = False) -> Floats:
    """Return a finite value for each step, repeating a single one.

    Negative values are refused unless `signed`. `what` names the quantity in an error's message.
    """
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
    """Return the checked catches of the years, however many, before a catch option begins."""
    return as_path("`interim_catch`", values, np.size(np.array(values, dtype=object)))


def held_catch(stock: Stock, steps: int, provisional: Floats | None = None) -> Floats:
    """Return a total catch for each future step, by repeating the last catch of its season.

    A `provisional` catch for the stock's last times is treated as if it were recorded.
    """
    per_year = stock.calendar.per_year
    catch = stock.catch.reindex(stock.times.append(stock.next_times(steps)))
    if provisional is not None:
        catch.iloc[-steps - len(provisional) : -steps] = provisional
    return catch.groupby(np.arange(len(catch)) % per_year).ffill().to_numpy()[-steps:]
