"""One-step predictions of the data, and the statistics that come from them."""

from dataclasses import dataclass, replace

import numpy as np

from stockbench.arrays import Floats
from stockbench.errors import require_known
from stockbench.models.edm.regression.estimation import Estimate, Solutions
from stockbench.models.edm.regression.gaussian_process import METHODS
from stockbench.models.edm.regression.posterior import Solution
from stockbench.models.edm.skill import accuracy, information_criteria, positive_log, r_squared


@dataclass(frozen=True)
class Predictions:
    """Normal on the transformed scale. Arrays are the panel's, with NaN in incomplete rows."""

    response: Floats
    mean: Floats
    variance: Floats
    base: Floats | None
    """What the log transform divided by; None where there is no transform."""

    def index(self, deviations: float = 0.0) -> Floats:
        """On the index's scale, this many standard deviations up. No bias is corrected."""
        value = self.mean + deviations * np.sqrt(self.variance)
        return value if self.base is None else np.exp(value) * self.base

    @property
    def standardised_errors(self) -> Floats:
        return (self.response - self.mean) / np.sqrt(self.variance)


def on_panel(solution: Solution, values: Floats) -> Floats:
    complete = solution.embedding.complete
    spread = np.full(complete.shape, np.nan)
    spread[complete] = values
    return spread


def predict(solutions: Solutions, method: str) -> Predictions:
    require_known("prediction method", [method], METHODS)
    parts = []
    for solution in solutions:
        design, scales = solution.design, solution.design.scales
        mean, variance = solution.process.validate(method, solution.embedding.time)
        parts.append(
            [
                scales.response(on_panel(solution, design.y), design.raw_inputs),
                scales.response(on_panel(solution, mean), design.raw_inputs),
                on_panel(solution, variance) * scales.y_sd**2,
                np.broadcast_to(design.base, solution.embedding.complete.shape),
            ]
        )
    response, mean, variance, base = np.concatenate(parts, axis=-1)
    transformed = solutions[0].embedding.recipe.transform != "none"
    return Predictions(response, mean, variance, base if transformed else None)


def leverage(solutions: Solutions) -> Floats:
    return np.hstack([on_panel(solution, solution.process.leverage()) for solution in solutions])


def statistics(estimate: Estimate) -> dict[str, float]:
    layout, solutions = estimate.problem.layout, estimate.best
    observed = layout.panel.index
    fitted, ahead = (
        predict(solutions, "in_sample").index(),
        predict(solutions, "sequential").index(),
    )
    used = np.isfinite(fitted)
    df = float(np.nansum(leverage(solutions)))
    values = accuracy(observed, fitted)
    values |= {
        name.replace("R2", "R2_out") if "R2" in name else f"{name}_out": value
        for name, value in accuracy(observed, ahead).items()
        if name != "n"
    }
    if len(layout.labels) > 1:
        for k, label in enumerate(layout.labels):
            values[f"R2_out[{label}]"] = r_squared(observed[:, k], ahead[:, k])
    values["df"] = df
    values |= information_criteria((positive_log(observed) - positive_log(fitted))[used], df)
    values["log_likelihood"] = _log_likelihood(estimate, observed[used])
    if estimate.problem.settings.convention == "gpedm":
        values["ln_post"] = _gpedm_ln_post(estimate)
    return {name: float(value) for name, value in values.items()}


def _log_likelihood(estimate: Estimate, observed: Floats) -> float:
    """The marginal density of the log index, with every Jacobian, whatever the transform."""
    total = sum(
        solution.process.log_likelihood() + solution.design.log_jacobian
        for solution in estimate.best
    )
    if estimate.problem.settings.transform == "none":
        total += positive_log(observed).sum()
    return total - len(observed) / 2 * np.log(2 * np.pi)


def _gpedm_ln_post(estimate: Estimate) -> float:
    """As GPEDM prints it: no Jacobian, twice the variance for φ, and ρ = 0.5 where it has none."""
    total, fixed = 0.0, estimate.problem.settings.rho
    for mode in estimate.modes:
        posterior = mode.posterior
        printed = replace(posterior, with_jacobian=False, phi_variance=2 * posterior.phi_variance)
        total += printed(mode.values)[0]
        if posterior.rho is not None:
            given = isinstance(fixed, float) and len(posterior.rho) > 1
            rho = float(np.clip(posterior.rho[0, 1], 1e-4, 1 - 1e-4)) if given else 0.5
            total += np.log(rho * (1 - rho))
    return total
