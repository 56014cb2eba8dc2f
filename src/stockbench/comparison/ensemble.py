"""A mixture of the models' forecasts, scored as if it had been built year by year."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from stockbench.arrays import Floats
from stockbench.diagnostics import common_target, hindcast_scores
from stockbench.diagnostics.hindcast_scores import Forecasts
from stockbench.errors import InputError, require_count, require_known
from stockbench.models.fit import Fit
from stockbench.models.future import as_path

Method = Literal["equal", "stacking", "league"]
MOST_ITERATIONS = 500


def stacking_weights(log_density: Floats) -> Floats:
    """Return the weights of the mixture with the highest log score, by expectation–maximisation.

    `log_density` is by origin and model. Each model also gets one imagined origin at which it
    alone is right, so that a few years cannot give one model all the weight.
    """
    origins, models = log_density.shape
    weights = np.full(models, 1 / models)
    density = softmax(log_density, axis=1) if origins else np.zeros((0, models))
    for _ in range(MOST_ITERATIONS):
        before = weights
        origins_explained = before * ((1 / (density @ before)) @ density)
        weights = (origins_explained + 1) / (origins + models)
        if np.abs(weights - before).max() < 1e-15:
            break
    return weights


def mixed(draws: list[Floats], weights: Floats) -> Floats:
    """Return as many draws as one member has, taking each member's share of the rows."""
    ends = np.rint(np.append(0, np.cumsum(weights)) * len(draws[0])).astype(int)
    shares = zip(draws, ends, ends[1:], strict=False)
    return np.concatenate([member[start:end] for member, start, end in shares])


@dataclass(frozen=True, repr=False)
class Ensemble:
    """A mixture of the models' forecasts, from `Comparison.ensemble`.

    Its forecast density is Σ wₘ·pₘ over the models m. It is scored as if it had been built year by
    year: the weights at an origin use only what was known then.

    Attributes
    ----------
    method : {"equal", "stacking", "league"}
        Equal weights; those that maximise Σ log Σ wₘ·pₘ(y) over past observations y, plus
        Σ log wₘ; or those that did best across real stocks.
    """

    method: Method
    _members: pd.DataFrame
    """The members' hindcasts."""
    _pairs: pd.DataFrame
    _forecasts: Mapping[str, Forecasts]
    _fits: Mapping[str, Fit]
    _annual: bool
    _league_weights: pd.Series | None = None
    """They are empty if every member is the random walk, and any weights then give the same."""

    def __post_init__(self) -> None:
        require_known("way to weight an ensemble", [self.method], get_args(Method))
        if len(self._forecasts) < 2:
            raise InputError("An ensemble needs two or more models that did not fail.")

    @cached_property
    def weights_by_origin(self) -> pd.DataFrame:
        """The weights by origin and model, from the one-step outcomes known at that origin."""
        origins = pd.Index(self._pairs["origin"].unique(), name="origin")
        return pd.DataFrame([self._weights_at(origin) for origin in origins], origins)

    @property
    def weights(self) -> pd.Series:
        """The weights by model, from every hindcast. `forecast` uses them."""
        return self._weights_at(np.inf)

    @cached_property
    def hindcasts(self) -> pd.DataFrame:
        """The mixture's forecast of each pair, with the columns of `Comparison.hindcasts`."""
        members = list(self._forecasts.values())
        forecasts = {
            origin: {
                survey: mixed([member[origin][survey] for member in members], weights.to_numpy())
                for survey in members[0][origin]
            }
            for origin, weights in self.weights_by_origin.iterrows()
        }
        return hindcast_scores.match(self._pairs, forecasts).assign(model=self.name)

    @cached_property
    def scores_by_horizon(self) -> pd.DataFrame:
        """The mixture's scores, with the columns of `Comparison.scores_by_horizon`."""
        rows = [[self.name], sorted({1, *self._pairs["horizon"]})]
        return hindcast_scores.score_table(
            self.hindcasts, pd.MultiIndex.from_product(rows, names=["model", "horizon"])
        )

    @property
    def scores(self) -> pd.Series:
        """The mixture's one-step scores."""
        return self.scores_by_horizon.loc[(self.name, 1)]

    @property
    def name(self) -> str:
        """Its name in tables, such as "ensemble (equal)"."""
        return f"ensemble ({self.method})"

    def forecast(self, steps: int, catch: float | list[float] | None = None) -> xr.DataArray:
        """Forecast the index, summed over strata, from the fits to all years.

        Parameters
        ----------
        steps : int
            How far ahead, in the time steps that were scored.
        catch : float or list of float, optional
            The catch of each step. By default the last catch is held.

        Returns
        -------
        DataArray
            By draw, time and survey.
        """
        require_count("steps", steps)
        path = None if catch is None else as_path("The catch", catch, steps)
        parts = [
            common_target.yearly_forecast(fit, steps, path)
            if self._annual
            else common_target.summed(fit.forecast(steps, path))
            for fit in self._fits.values()
        ]
        aligned = [part.transpose("draw", "time", "survey") for part in parts]
        return aligned[0].copy(data=mixed([part.data for part in aligned], self.weights.to_numpy()))

    def _weights_at(self, origin: float) -> pd.Series:
        names = list(self._forecasts)
        if (
            self.method == "league"
            and self._league_weights is not None
            and len(self._league_weights)
        ):
            return self._league_weights.reindex(names, fill_value=0.0)
        known = self._members[(self._members["horizon"] == 1) & (self._members["time"] <= origin)]
        density = np.zeros((0, len(names)))
        if self.method == "stacking" and len(known):
            density = -known.pivot_table("log_score", "origin", "model")[names].to_numpy()
        return pd.Series(stacking_weights(density), names)

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {weight:.2f}" for name, weight in self.weights.items())
        return f"<{self.name}: one-step MASE {self.scores['mase']:.2f}; weights {weights}>"
