"""The stock carried forward from the fit's own draws, and the Kobe probabilities."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbench.arrays import Floats
from stockbench.errors import InputError, require_known
from stockbench.models.future import Path, as_path, interim_path
from stockbench.models.priors import require_positive
from stockbench.models.production.draws import Draws
from stockbench.models.summaries import status_table

Options = float | Iterable[Path] | Mapping[str, Path]
"""Each option is one value for all years, or a value for each year. A dict gives them names."""


def kobe(
    times: pd.Index, b_bmsy: Floats, f_fmsy: Floats, overfished_below: float = 1.0
) -> pd.DataFrame:
    """Return the probability of each Kobe outcome by time, from ratios that are (draw, time).

    The quadrants always divide at Bmsy. A time with no harvest rate has only the outcomes that
    depend on biomass alone.
    """
    require_positive("kobe", overfished_below=overfished_below)
    below_bmsy = b_bmsy < 1
    overfishing = f_fmsy > 1 + 1e-9  # Rounding must not turn fishing at Fmsy into overfishing.
    overfished = b_bmsy < overfished_below
    events = {
        "green": ~below_bmsy & ~overfishing,
        "yellow": below_bmsy & ~overfishing,
        "orange": ~below_bmsy & overfishing,
        "red": below_bmsy & overfishing,
        "overfished": overfished,
        "overfishing": overfishing,
        "not_overfished": ~overfished,
        "not_overfishing": ~overfishing,
    }
    table = pd.DataFrame({name: happens.mean(axis=0) for name, happens in events.items()}, times)
    on_fishing = table.columns.drop(["overfished", "not_overfished"])
    table.loc[np.isnan(f_fmsy).all(axis=0), on_fishing] = np.nan
    return table


def carry_forward(
    draws: Draws,
    catch: Floats,
    rate: Floats,
    rng: np.random.Generator,
    provisional: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Project each draw with process error, asking catch + rate·B of it in each year.

    Return P and the catch that was asked, each as (draw, year). The last of the `provisional`
    catches replaces that of the fit's last year.
    """
    k, sigma = draws["K"], draws["sigma"]
    p, asked = draws.p[:, -1:], draws.catch[:, -1:]
    if provisional is not None and len(provisional):
        error = draws.problem.catch_cv[-1] * draws.problem.split(draws.points).catch_error[:, -1:]
        asked = provisional[-1] * np.exp(error)
    p_by_year, asked_by_year = np.empty((2, len(draws), catch.shape[-1]))
    for year in range(catch.shape[-1]):
        p = draws.expected_after(p, asked) * np.exp(sigma * rng.standard_normal(p.shape))
        asked = catch[year] + rate[..., [year]] * k * p
        p_by_year[:, [year]], asked_by_year[:, [year]] = p, asked
    return p_by_year, asked_by_year


@dataclass(frozen=True, repr=False)
class Projection:
    """The stock's future under several options, as `ProductionFit.project` returns it.

    Attributes
    ----------
    draws : xarray.Dataset
        B, F, B_K, B_Bmsy, F_Fmsy, catch and shortfall, by option, draw and time. Where the stock
        cannot supply the catch, `shortfall` is true, and next year's expected B/K is `p_floor`, or
        at most 0.001 if there is no floor. `catch` and F are still what was asked.
    """

    draws: xr.Dataset

    def status(self) -> pd.DataFrame:
        """Return the projected biomass, harvest rate and catch.

        Returns
        -------
        pandas.DataFrame
            By option and time: the medians of B, F, B_Bmsy, F_Fmsy, B_K and catch. The ends of each
            95% interval are in columns that end in `_lower` and `_upper`.
        """
        tables = {}
        for option, draws in self._by_option():
            values = {str(name): draws[name].to_numpy() for name in draws if name != "shortfall"}
            tables[option] = status_table(draws.indexes["time"], values).dropna(axis=1, how="all")
        return pd.concat(tables, names=["option"])

    def kobe(self, overfished_below: float = 1.0) -> pd.DataFrame:
        """Return the probability of each Kobe outcome, and of a shortfall.

        Parameters
        ----------
        overfished_below : float, default 1
            The stock is overfished when B is below this multiple of Bmsy.

        Returns
        -------
        pandas.DataFrame
            By option and time: the columns of `ProductionFit.kobe`, and `shortfall`.
        """
        tables = {}
        for option, draws in self._by_option():
            times = draws.indexes["time"]
            table = kobe(times, draws["B_Bmsy"].data, draws["F_Fmsy"].data, overfished_below)
            tables[option] = table.assign(shortfall=draws["shortfall"].data.mean(axis=0))
        return pd.concat(tables, names=["option"])

    def kobe_matrix(self, outcome: str = "green", overfished_below: float = 1.0) -> pd.DataFrame:
        """Return the Kobe II strategy matrix: the probability of one outcome.

        Parameters
        ----------
        outcome : str, default "green"
            A column of `kobe`. "green" is B ≥ Bmsy and F ≤ Fmsy.
        overfished_below : float, default 1
            The stock is overfished when B is below this multiple of Bmsy.

        Returns
        -------
        pandas.DataFrame
            A row for each option, and a column for each year.
        """
        table = self.kobe(overfished_below)
        require_known("outcome", [outcome], table.columns)
        return table[outcome].unstack("time").reindex(table.index.unique("option"))

    def _by_option(self) -> list[tuple[Any, xr.Dataset]]:
        return [(name, self.draws.sel(option=name)) for name in self.draws.indexes["option"]]

    def __repr__(self) -> str:
        matrix = self.kobe_matrix().to_string(float_format="{:.2f}".format)
        return f"Probability that B ≥ Bmsy and F ≤ Fmsy\n{matrix}"


def project(
    draws: Draws,
    years: int,
    kind: str,
    options: Options,
    interim: Path,
    provisional: Floats,
    seed: int,
) -> Projection:
    """Project under each option. `kind` is "catches", "harvest_rates" or "fmsy_multiples".

    Every option gets the same process errors, so that they differ by the fishing alone.
    """
    interim_catch = interim_path(interim)
    if len(interim_catch) >= years:
        raise InputError(f"`interim_catch` fills all {years} years. Project more years.")
    times = draws.problem.stock.next_times(years)
    paths = _paths_by_name(kind, options, years - len(interim_catch))
    results = []
    for path in paths.values():
        if kind == "catches":
            catch, rate = np.append(interim_catch, path), np.zeros(years)
        else:
            catch = np.append(interim_catch, np.zeros(len(path)))
            rate = np.append(np.zeros(len(interim_catch)), path)
        if kind == "fmsy_multiples":
            rate = rate * draws.reference_points()["Fmsy"]
        p, asked = carry_forward(draws, catch, rate, np.random.default_rng(seed), provisional)
        shortfall = (asked > 0) & draws.falls_short(p, asked)
        results.append(draws.status(p, asked) | {"catch": asked, "shortfall": shortfall})
    dims = ("option", "draw", "time")
    values = {name: (dims, np.stack([result[name] for result in results])) for name in results[0]}
    return Projection(xr.Dataset(values, {"option": list(paths), "time": times}))


def _paths_by_name(kind: str, options: Any, years: int) -> dict[Any, Floats]:
    """Return each option's value by year.

    Unless a dict names them, constant options are named by their values, and others by their order.
    """
    if not isinstance(options, Mapping):
        given = list(options) if isinstance(options, Iterable) else [options]
        constant = all(isinstance(option, Real) for option in given)
        names = given if constant else [f"option {k + 1}" for k in range(len(given))]
        options = dict(zip(names, given, strict=True))
    paths = {name: as_path(f"In `{kind}`, {name}", path, years) for name, path in options.items()}
    if not paths:
        raise InputError(f"`{kind}` is empty. Give at least one option.")
    if kind == "harvest_rates" and max(path.max() for path in paths.values()) > 1:
        raise InputError("A harvest rate is catch ÷ biomass, at most 1. Write 20% as 0.2.")
    return paths
