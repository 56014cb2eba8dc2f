"""One-step predictions of the data, and the statistics that come from them."""

from dataclasses import dataclass, replace

import numpy as np

from stockbench.arrays import Floats
from stockbench.errors import require_known
from stockbench.models.edm.regression.estimation import Estimate, Solutions
from stockbench.models.edm.regression.gaussian_process import METHODS
from stockbench.models.edm.regression.posterior import Solution
from stockbench.models.edm.skill import accuracy, information_criteria, positive_log, r_squared

SEQUENTIAL_NAMES = {
    "R2": "R2_out",
    "R2_scaled": "R2_out_scaled",
    "RMSE": "RMSE_out",
    "MAE": "MAE_out",
    "r": "r_out",
}
"""The name of each score when it measures predictions from earlier times alone."""


@dataclass(frozen=True)
class Predictions:
    """Normal predictive distributions on the transformed scale.

    Arrays are (row, stratum), with NaN where a row lacks an input.
    """

    response: Floats
    mean: Floats
    variance: Floats
    base: Floats | None
    """What the index was divided by before its log was taken. None if there is no transform."""

    def index(self, deviations: float = 0.0) -> Floats:
        """Return the index this many standard deviations above the mean. No bias is corrected."""
        value = self.mean + deviations * np.sqrt(self.variance)
        return value if self.base is None else np.exp(value) * self.base

    @property
    def standardised_errors(self) -> Floats:
        return (self.response - self.mean) / np.sqrt(self.variance)


def on_panel(solution: Solution, values: Floats) -> Floats:
    """Place one value for each complete row into a (row, stratum) array, with NaN elsewhere."""
    complete = solution.embedding.complete
    panel_values = np.full(complete.shape, np.nan)
    panel_values[complete] = values
    return panel_values


def predict(solutions: Solutions, method: str) -> Predictions:
    require_known("prediction method", [method], METHODS)
    parts = []
    for solution in solutions:
        design, scales = solution.design, solution.design.scales
        mean, variance = solution.process.predict_rows(method, solution.embedding.time)
        parts.append(
            [
                scales.response(on_panel(solution, design.y), design.raw_inputs),
                scales.response(on_panel(solution, mean), design.raw_inputs),
                on_panel(solution, variance) * scales.y_sd**2,
                np.broadcast_to(design.base, solution.embedding.complete.shape),
            ]
        )
    response, mean, variance, base = np.concatenate(parts, axis=-1)
    transformed = solutions[0].embedding.options.transform != "none"
    return Predictions(response, mean, variance, base if transformed else None)


def leverage(solutions: Solutions) -> Floats:
    return np.hstack([on_panel(solution, solution.process.leverage()) for solution in solutions])


def statistics(estimate: Estimate) -> dict[str, float]:
    layout, solutions = estimate.problem.layout, estimate.at_mode
    observed = layout.panel.index
    fitted = predict(solutions, "in_sample").index()
    sequential = predict(solutions, "sequential").index()
    used = np.isfinite(fitted)
    df = float(np.nansum(leverage(solutions)))
    values = accuracy(observed, fitted)
    sequential_scores = accuracy(observed, sequential)
    values |= {name: sequential_scores[score] for score, name in SEQUENTIAL_NAMES.items()}
    if len(layout.labels) > 1:
        for k, label in enumerate(layout.labels):
            values[f"R2_out[{label}]"] = r_squared(observed[:, k], sequential[:, k])
    values["df"] = df
    values |= information_criteria((positive_log(observed) - positive_log(fitted))[used], df)
    values["log_likelihood"] = _log_likelihood(estimate, observed[used])
    if estimate.problem.settings.convention == "gpedm":
        values["ln_post"] = _gpedm_ln_post(estimate)
    return {name: float(value) for name, value in values.items()}


def _log_likelihood(estimate: Estimate, observed: Floats) -> float:
    """Return the log marginal density of the log index, so that transforms can be compared."""
    total = sum(
        solution.process.log_likelihood() + solution.design.log_jacobian
        for solution in estimate.at_mode
    )
    if estimate.problem.settings.transform == "none":
        total += positive_log(observed).sum()
    return total - len(observed) / 2 * np.log(2 * np.pi)


def _gpedm_ln_post(estimate: Estimate) -> float:
    """Return the log posterior as GPEDM prints it.

    GPEDM omits the Jacobian, and uses twice our prior variance for φ. It also counts the prior on
    ρ when ρ is not estimated: at the fixed number if there is one, and otherwise at 0.5.
    """
    total = 0.0
    for mode in estimate.modes:
        posterior = mode.posterior
        printed = replace(posterior, with_jacobian=False, phi_variance=2 * posterior.phi_variance)
        total += printed(mode.values)[0]
        if posterior.rho is not None:
            rho = 0.5
            if isinstance(estimate.problem.settings.rho, float) and len(posterior.rho) > 1:
                rho = float(np.clip(posterior.rho[0, 1], 1e-4, 1 - 1e-4))
            total += np.log(rho * (1 - rho))
    return total
