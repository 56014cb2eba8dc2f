"""Delay embedding: from index and catch to the Gaussian process's inputs and response.

Arrays are (time, stratum, ...). Everything that depends on q can pass a gradient back to it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stockbench.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Panel:
    """The data, with NaN for what is missing. `covariates` has one entry for each lagged term."""

    index: Floats
    catch: Floats
    covariates: Floats
    covariate_lags: tuple[int, ...]

    def strata(self, chosen: list[int]) -> "Panel":
        return replace(
            self,
            index=self.index[:, chosen],
            catch=self.catch[:, chosen],
            covariates=self.covariates[:, chosen],
        )

    def lagged_covariates(self) -> Floats:
        shifted = np.empty_like(self.covariates)
        for term, lag in enumerate(self.covariate_lags):
            shifted[..., term] = lagged(self.covariates[..., term], lag)
        return shifted

    def q_bounds(self) -> Floats:
        """The q at which some escapement reaches zero, by stratum; infinite with no catch."""
        fished = (self.catch > 0) & np.isfinite(self.index)
        ratio = np.divide(self.index, self.catch, np.full_like(self.index, np.inf), where=fished)
        return ratio.min(axis=0)


@dataclass(frozen=True)
class Recipe:
    lags: int
    transform: str
    scaling: str
    """"local", "global", or "none" for the convention of Tsai et al. (2024)."""
    linear_prior: bool
    log_inputs: bool

    def base(self, previous_index: Floats, previous_escapement: Floats) -> Floats | float:
        """What a log transform divides the index by."""
        if self.transform == "gr1":
            return previous_index
        return previous_escapement if self.transform == "gr2" else 1.0


@dataclass(frozen=True)
class Scales:
    """Maps inputs (..., stratum, input) and responses (..., stratum) to and from GP units."""

    x_mean: Floats
    x_sd: Floats
    y_mean: Floats
    y_sd: Floats
    slope: Floats
    """Of the linear prior on the first input. Its intercept is part of `y_mean`."""

    def inputs(self, raw: Floats) -> Floats:
        return (raw - self.x_mean) / self.x_sd

    def response(self, standard: Floats, raw_inputs: Floats) -> Floats:
        return standard * self.y_sd + self.y_mean + self.slope * raw_inputs[..., 0]


@dataclass(frozen=True)
class Design:
    """The complete rows at one q, in order of time and then stratum."""

    x: Floats
    y: Floats
    scales: Scales
    raw_inputs: Floats
    """(time, stratum, input); meaningful in complete rows."""
    base: Floats | float
    log_jacobian: float
    """Of the standardisation of the response: −Σ ln(sd) over rows."""
    q_gradient: Callable[[Floats, Floats, bool], Floats]
    """By stratum, from gradients in x and y; the flag adds that of `log_jacobian`."""


def lagged(values: Floats, lag: int) -> Floats:
    """Rows are consecutive times, so a lag across a gap is NaN and never bridges it."""
    shifted = np.full_like(values, np.nan)
    shifted[lag:] = values[: max(len(values) - lag, 0)]
    return shifted


class Embedding:
    def __init__(self, panel: Panel, recipe: Recipe) -> None:
        self.panel, self.recipe = panel, recipe
        lags = range(1, recipe.lags + 1)
        past_index = np.stack([lagged(panel.index, lag) for lag in lags], axis=-1)
        past_catch = np.stack([lagged(panel.catch, lag) for lag in lags], axis=-1)
        covariates = panel.lagged_covariates()
        has_index = np.isfinite(panel.index)
        self._has_x = np.isfinite(np.concatenate([past_index + past_catch, covariates], axis=-1))
        # Years of catch alone, after the last survey, must not move the scaling.
        self._has_x[np.flatnonzero(has_index.any(axis=1))[-1] + 1 :] = False
        self._has_y = has_index
        if recipe.linear_prior or recipe.transform == "gr2":
            self._has_y = has_index & self._has_x[..., 0]
        elif recipe.transform == "gr1":
            self._has_y = has_index & np.isfinite(past_index[..., 0])
        self.complete: Mask = has_index & self._has_x.all(axis=-1)
        if recipe.scaling == "none":  # Tsai et al. drop incomplete rows before all else.
            self._has_y = self.complete
        self.time: Ints
        self.stratum: Ints
        self.time, self.stratum = np.nonzero(self.complete)

        # Harmless stand-ins for missing values, which the masks then exclude.
        has_lag = self._has_x[..., : recipe.lags]
        self._index = np.where(self._has_y, panel.index, 1.0)
        self._previous = np.where(self._has_y, np.nan_to_num(past_index[..., 0], nan=1.0), 1.0)
        self._past_index = np.where(has_lag, past_index, 1.0)
        self._past_catch = np.where(has_lag, past_catch, 0.0)
        self._covariates = np.nan_to_num(covariates)
        self._axes = (0,) if recipe.scaling == "local" else (0, 1)

    @property
    def inputs(self) -> int:
        return self._has_x.shape[-1]

    def design(self, q: Floats) -> Design:
        recipe, lags = self.recipe, self.recipe.lags
        escapement = self._past_index - q[:, None] * self._past_catch
        raw = np.concatenate(
            [np.log(escapement) if recipe.log_inputs else escapement, self._covariates], axis=-1
        )
        base = recipe.base(self._previous, np.where(self._has_y, escapement[..., 0], 1.0))
        response = self._index if recipe.transform == "none" else np.log(self._index / base)

        line = _Line(raw[..., 0], self._has_y, self._axes) if recipe.linear_prior else None
        slope = line.slope(response) if line else np.zeros((1, 1))
        detrended = response - slope * raw[..., 0]
        y = _Standardised(detrended, self._has_y, self._axes)
        # The convention of Tsai et al. does not centre. Its units are changed only so that the
        # optimiser is well conditioned, and the priors allow for that.
        unscaled = recipe.scaling == "none"
        y_mean = y.mean if line or not unscaled else np.zeros((1, 1))
        y_values = (detrended - y_mean) / y.sd
        x = _Standardised(self._unfished_inputs() if unscaled else raw, self._has_x, self._axes)
        x_values = (raw - x.mean) / x.sd

        def q_gradient(by_x: Floats, by_y: Floats, with_jacobian: bool) -> Floats:
            to_x, to_y = np.zeros_like(raw), np.zeros_like(response)
            to_x[self.complete], to_y[self.complete] = by_x, by_y
            to_x = to_x / x.sd if unscaled else x.pull_back(to_x, x_values)
            counted = self.complete if with_jacobian else 0.0
            to_y = y.pull_back(to_y, y_values, counted, centred=bool(line) or not unscaled)
            if line:
                to_y, to_first = line.pull_back(to_y, slope, detrended - y.mean)
                to_x[..., 0] += to_first
            to_escapement = to_x[..., :lags]
            if recipe.log_inputs:
                to_escapement /= escapement
            if recipe.transform == "gr2":
                to_escapement[..., 0] -= to_y / base
            return -(to_escapement * self._past_catch).sum(axis=(0, 2))

        return Design(
            x=x_values[self.complete],
            y=y_values[self.complete],
            scales=Scales(x.mean[0], x.sd[0], y_mean[0], y.sd[0], slope[0]),
            raw_inputs=raw,
            base=base,
            log_jacobian=-float((np.log(y.sd) * self.complete).sum()),
            q_gradient=q_gradient,
        )

    def _unfished_inputs(self) -> Floats:
        index = np.log(self._past_index) if self.recipe.log_inputs else self._past_index
        return np.concatenate([index, self._covariates], axis=-1)


class _Standardised:
    """Mean and sample standard deviation of the present values, pooled over `axes`."""

    def __init__(self, values: Floats, present: Mask, axes: tuple[int, ...]) -> None:
        self._present, self._axes = present, axes
        self._count = self._sum(present)
        self.mean = self._sum(values * present) / self._count
        self._centred = (values - self.mean) * present
        self.sd = np.sqrt(self._sum(self._centred**2) / (self._count - 1))

    def _sum(self, values: np.ndarray) -> Floats:
        return np.add.reduce(values, self._axes, float, keepdims=True)

    def pull_back(
        self, gradient: Floats, scaled: Floats, counted: Mask | float = 0.0, centred: bool = True
    ) -> Floats:
        """The gradient in the values, with that of −ln(sd) for each `counted` row."""
        through_sd = self._sum(gradient * scaled + counted) / (self._count - 1)
        through_mean = self._sum(gradient) / self._count * self._present if centred else 0.0
        return (gradient - through_mean - through_sd * self._centred / self.sd) / self.sd


class _Line:
    """Least squares on one regressor, over the present rows, pooled over `axes`."""

    def __init__(self, regressor: Floats, present: Mask, axes: tuple[int, ...]) -> None:
        self._present, self._axes = present, axes
        mean = (regressor * present).sum(axes, keepdims=True) / present.sum(axes, keepdims=True)
        self._centred = (regressor - mean) * present
        self._squares = (self._centred**2).sum(axes, keepdims=True)

    def slope(self, values: Floats) -> Floats:
        return (self._centred * values).sum(self._axes, keepdims=True) / self._squares

    def pull_back(
        self, gradient: Floats, slope: Floats, residuals: Floats
    ) -> tuple[Floats, Floats]:
        """Gradients in the response and the regressor, from one in the centred residuals."""
        along = self.slope(gradient)
        to_response = gradient - along * self._centred
        return to_response, -slope * to_response - along * residuals * self._present
