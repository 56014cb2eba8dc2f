"""Delay embedding: from index and catch to the Gaussian process's inputs and response.

Arrays are (time, stratum, ...). Each `pull_back` applies the chain rule backwards through one
operation, so that a gradient in the inputs and response becomes a gradient in q.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stockbench.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Panel:
    """The data as arrays, with NaN for missing values.

    `covariates` is (time, stratum, covariate input). It is not yet shifted by `covariate_lags`.
    """

    index: Floats
    catch: Floats
    covariates: Floats
    covariate_lags: tuple[int, ...]

    def strata(self, columns: list[int]) -> "Panel":
        return replace(
            self,
            index=self.index[:, columns],
            catch=self.catch[:, columns],
            covariates=self.covariates[:, columns],
        )

    def lagged_covariates(self) -> Floats:
        shifted = np.empty_like(self.covariates)
        for column, lag in enumerate(self.covariate_lags):
            shifted[..., column] = lagged(self.covariates[..., column], lag)
        return shifted

    def q_bounds(self) -> Floats:
        """Return each stratum's least index ÷ catch: the q at which an escapement reaches zero.

        It is infinite for a stratum with no catch.
        """
        fished = (self.catch > 0) & np.isfinite(self.index)
        ratio = np.divide(self.index, self.catch, np.full_like(self.index, np.inf), where=fished)
        return ratio.min(axis=0)


@dataclass(frozen=True)
class EmbeddingOptions:
    """The settings that decide how the inputs and the response are made."""

    lags: int
    transform: str
    scaling: str
    """"local", "global", or "none" for the convention of Tsai et al. (2024)."""
    linear_prior: bool
    log_inputs: bool

    @property
    def needs_positive_escapement(self) -> bool:
        """Only Tsai et al. (2024) allow a negative escapement, and only if its log is not taken."""
        return self.scaling != "none" or self.transform == "gr2" or self.log_inputs

    def base(self, previous_index: Floats, previous_escapement: Floats) -> Floats | float:
        """Return what the index is divided by before its log is taken."""
        if self.transform == "gr1":
            return previous_index
        return previous_escapement if self.transform == "gr2" else 1.0


@dataclass(frozen=True)
class Scales:
    """Standardises inputs (..., stratum, input), and undoes that for responses (..., stratum)."""

    x_mean: Floats
    x_sd: Floats
    y_mean: Floats
    y_sd: Floats
    slope: Floats
    """The linear prior's slope in the first input. Its intercept is part of `y_mean`."""

    def inputs(self, raw: Floats) -> Floats:
        return (raw - self.x_mean) / self.x_sd

    def response(self, standardised: Floats, raw_inputs: Floats) -> Floats:
        return standardised * self.y_sd + self.y_mean + self.slope * raw_inputs[..., 0]


@dataclass(frozen=True)
class Design:
    """The standardised inputs x and response y at one q, for the rows that lack nothing.

    The rows are in order of time, and then of stratum.
    """

    x: Floats
    y: Floats
    scales: Scales
    raw_inputs: Floats
    """(time, stratum, input), before standardising. Only the complete rows are meaningful."""
    base: Floats | float
    """What the index was divided by before its log was taken."""
    log_jacobian: float
    """The log Jacobian of standardising the response: −Σ ln(sd) over the rows."""
    q_gradient: Callable[[Floats, Floats, bool], Floats]
    """Turns gradients in x and y into a gradient in each stratum's q. If its third argument is
    true, it adds the gradient of `log_jacobian`."""


def lagged(values: Floats, lag: int) -> Floats:
    """Shift consecutive times by `lag`. A missing value stays missing: no gap is bridged."""
    shifted = np.full_like(values, np.nan)
    shifted[lag:] = values[: max(len(values) - lag, 0)]
    return shifted


class Embedding:
    """The lagged data of a group of strata, from which a `Design` can be made at any q."""

    def __init__(self, panel: Panel, options: EmbeddingOptions) -> None:
        self.panel, self.options = panel, options
        lags = range(1, options.lags + 1)
        past_index = np.stack([lagged(panel.index, lag) for lag in lags], axis=-1)
        past_catch = np.stack([lagged(panel.catch, lag) for lag in lags], axis=-1)
        covariates = panel.lagged_covariates()
        has_index = np.isfinite(panel.index)
        self._has_x = np.isfinite(np.concatenate([past_index + past_catch, covariates], axis=-1))
        # Years of catch alone, after the last survey, must not move the scaling.
        self._has_x[np.flatnonzero(has_index.any(axis=1))[-1] + 1 :] = False
        self._has_y = has_index
        if options.linear_prior or options.transform == "gr2":
            self._has_y = has_index & self._has_x[..., 0]
        elif options.transform == "gr1":
            self._has_y = has_index & np.isfinite(past_index[..., 0])
        self.complete: Mask = has_index & self._has_x.all(axis=-1)
        if options.scaling == "none":  # Tsai et al. drop incomplete rows before all else.
            self._has_y = self.complete
        self.time: Ints
        self.stratum: Ints
        self.time, self.stratum = np.nonzero(self.complete)

        # Missing values get placeholders that keep the arithmetic finite. The masks exclude them.
        has_lag = self._has_x[..., : options.lags]
        self._index = np.where(self._has_y, panel.index, 1.0)
        self._previous = np.where(self._has_y, np.nan_to_num(past_index[..., 0], nan=1.0), 1.0)
        self._past_index = np.where(has_lag, past_index, 1.0)
        self._past_catch = np.where(has_lag, past_catch, 0.0)
        self._covariates = np.nan_to_num(covariates)
        self._axes = (0,) if options.scaling == "local" else (0, 1)

    @property
    def input_count(self) -> int:
        return self._has_x.shape[-1]

    def design(self, q: Floats) -> Design:
        options, lags = self.options, self.options.lags
        escapement = self._past_index - q[:, None] * self._past_catch
        raw = np.concatenate(
            [np.log(escapement) if options.log_inputs else escapement, self._covariates], axis=-1
        )
        base = options.base(self._previous, np.where(self._has_y, escapement[..., 0], 1.0))
        response = self._index if options.transform == "none" else np.log(self._index / base)

        line = _Line(raw[..., 0], self._has_y, self._axes) if options.linear_prior else None
        slope = line.slope(response) if line else np.zeros((1, 1))
        detrended = response - slope * raw[..., 0]
        y = _Standardised(detrended, self._has_y, self._axes)
        # The convention of Tsai et al. does not centre. Its units are changed only so that the
        # optimiser is well conditioned, and the priors allow for that.
        unscaled = options.scaling == "none"
        centred = options.linear_prior or not unscaled
        y_mean = y.mean if centred else np.zeros((1, 1))
        y_values = (detrended - y_mean) / y.sd
        x = _Standardised(self._unfished_inputs() if unscaled else raw, self._has_x, self._axes)
        x_values = (raw - x.mean) / x.sd

        def q_gradient(x_gradient: Floats, y_gradient: Floats, with_jacobian: bool) -> Floats:
            input_gradient, response_gradient = np.zeros_like(raw), np.zeros_like(response)
            input_gradient[self.complete], response_gradient[self.complete] = x_gradient, y_gradient
            if unscaled:
                input_gradient = input_gradient / x.sd
            else:
                input_gradient = x.pull_back(input_gradient, x_values)
            jacobian_rows = self.complete if with_jacobian else 0.0
            response_gradient = y.pull_back(response_gradient, y_values, jacobian_rows, centred)
            if line:
                response_gradient, line_gradient = line.pull_back(
                    response_gradient, slope, detrended - y.mean
                )
                input_gradient[..., 0] += line_gradient
            escapement_gradient = input_gradient[..., :lags]
            if options.log_inputs:
                escapement_gradient /= escapement
            if options.transform == "gr2":
                escapement_gradient[..., 0] -= response_gradient / base
            return -(escapement_gradient * self._past_catch).sum(axis=(0, 2))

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
        """Return the inputs at q = 0, which give a scaling that does not depend on q."""
        index = np.log(self._past_index) if self.options.log_inputs else self._past_index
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
        self,
        gradient: Floats,
        scaled: Floats,
        jacobian_rows: Mask | float = 0.0,
        centred: bool = True,
    ) -> Floats:
        """Turn a gradient in the `scaled` values into a gradient in the original values.

        The gradient of −ln(sd) is added once for each of `jacobian_rows`.
        """
        through_sd = self._sum(gradient * scaled + jacobian_rows) / (self._count - 1)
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
        """Turn a gradient in the centred residuals into gradients in the response and regressor."""
        gradient_slope = self.slope(gradient)
        response_gradient = gradient - gradient_slope * self._centred
        return (
            response_gradient,
            -slope * response_gradient - gradient_slope * residuals * self._present,
        )
