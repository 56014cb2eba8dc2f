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
"""Each is one value for all years or one for each. A dict names them."""


def kobe(
    times: pd.Index, b_bmsy: Floats, f_fmsy: Floats, overfished_below: float = 1.0
) -> pd.DataFrame:
    """By time, from (draw, time): the probability of each quadrant, and of each margin.

    The quadrants always divide at Bmsy. A time with no harvest rate has only the margins on B.
    """
    require_positive("kobe", overfished_below=overfished_below)
    low, high = b_bmsy < 1, f_fmsy > 1 + 1e-9  # Fishing at Fmsy is not overfishing by rounding.
    overfished = b_bmsy < overfished_below
    events = {
        "green": ~low & ~high,
        "yellow": low & ~high,
        "orange": ~low & high,
        "red": low & high,
        "overfished": overfished,
        "overfishing": high,
        "not_overfished": ~overfished,
        "not_overfishing": ~high,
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
    """P and the catch asked of it, as (draw, year), where each year takes catch + rate·B.

    The last of the `provisional` catches is that of the fit's last year.
    """
    k, sigma, p, taken = draws["K"], draws["sigma"], draws.p[:, -1:], draws.catch[:, -1:]
    if provisional is not None and len(provisional):
        error = draws.problem.catch_cv[-1] * draws.problem.split(draws.points).catch_error[:, -1:]
        taken = provisional[-1] * np.exp(error)
    path, asked = np.empty((2, len(draws), catch.shape[-1]))
    for year in range(path.shape[1]):
        p = draws.expected_after(p, taken) * np.exp(sigma * rng.standard_normal(p.shape))
        taken = catch[year] + rate[..., [year]] * k * p
        path[:, [year]], asked[:, [year]] = p, taken
    return path, asked


@dataclass(frozen=True, repr=False)
class Projection:
    """`draws` has B, F, B_K, B_Bmsy, F_Fmsy, catch and shortfall by option, draw and time.

    Where the stock cannot supply the catch, `shortfall` is true and P falls to 0.001 or
    less. `catch` and F remain what was asked.
    """

    draws: xr.Dataset

    def status(self) -> pd.DataFrame:
        """By option and time, with 95% intervals."""
        tables = {}
        for option, own in self._by_option():
            values = {str(name): own[name].to_numpy() for name in own if name != "shortfall"}
            tables[option] = status_table(own.indexes["time"], values).dropna(axis=1, how="all")
        return pd.concat(tables, names=["option"])

    def kobe(self, overfished_below: float = 1.0) -> pd.DataFrame:
        """By option and time, the probability of each Kobe outcome and of a shortfall.

        "overfished" is B below `overfished_below` times Bmsy.
        """
        tables = {}
        for option, draws in self._by_option():
            ratios = (draws["B_Bmsy"].data, draws["F_Fmsy"].data)
            table = kobe(draws.indexes["time"], *ratios, overfished_below)
            tables[option] = table.assign(shortfall=draws["shortfall"].data.mean(axis=0))
        return pd.concat(tables, names=["option"])

    def kobe_matrix(self, outcome: str = "green", overfished_below: float = 1.0) -> pd.DataFrame:
        """The Kobe II strategy matrix: one column of `kobe`, as options by years."""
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
    """Every option meets the same process errors, so that they differ by the fishing alone."""
    before = interim_path(interim)
    if len(before) >= years:
        raise InputError(f"`interim_catch` fills all {years} years. Project more years.")
    times, results = draws.problem.stock.next_times(years), []
    paths = _named(kind, options, years - len(before))
    for path in paths.values():
        catch, rate = np.append(before, 0 * path), np.append(0 * before, path)
        if kind == "catches":
            catch, rate = catch + rate, 0 * rate
        elif kind == "fmsy_multiples":
            rate = rate * draws.reference_points()["Fmsy"]
        p, asked = carry_forward(draws, catch, rate, np.random.default_rng(seed), provisional)
        short = (asked > 0) & draws.falls_short(p, asked)
        results.append(draws.status(p, asked) | {"catch": asked, "shortfall": short})
    dims = ("option", "draw", "time")
    values = {name: (dims, np.stack([each[name] for each in results])) for name in results[0]}
    return Projection(xr.Dataset(values, {"option": list(paths), "time": times}))


def _named(kind: str, options: Any, years: int) -> dict[Any, Floats]:
    """Constant options are named by their values, and paths by their order."""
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
