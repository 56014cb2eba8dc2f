"""An estimate as it is stored: each group's mode and, if it was sampled, its draws."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stockbench.models.edm.regression.estimation import Estimate
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.edm.regression.search import Mode
from stockbench.models.sampling.nuts import Samples


def to_state(estimate: Estimate) -> dict[str, Any]:
    modes = [
        {
            "values": mode.values.tolist(),
            "rho": None if mode.posterior.rho is None else mode.posterior.rho.tolist(),
            "height": mode.log_posterior,
            "gradient": mode.gradient,
            "heights": list(mode.start_log_posteriors),
            "at_bounds": mode.at_bounds.tolist(),
        }
        for mode in estimate.modes
    ]
    state: dict[str, Any] = {"modes": modes, "notes": estimate.notes, "samplers": []}
    state["chosen"] = [estimate.problem.settings.lags, estimate.problem.settings.transform]
    for k, (draws, samples) in enumerate(zip(estimate.draws, estimate.samples, strict=True)):
        state |= {f"draws_{k}": draws, f"diverging_{k}": samples.diverging}
        # These are in the order of the fields of Samples, which `from_state` relies on.
        state["samplers"].append(
            [
                samples.faults,
                samples.attempts,
                samples.target_accept,
                samples.near_miss,
                samples.gradients,
                samples.budget,
            ]
        )
    return state


def from_state(problem: Problem, state: Mapping[str, Any]) -> Estimate:
    modes = []
    for group, stored in zip(problem.groups, state["modes"], strict=True):
        rho = None if stored["rho"] is None else np.array(stored["rho"])
        modes.append(
            Mode(
                posterior=replace(group.posterior, rho=rho),
                values=np.array(stored["values"]),
                log_posterior=stored["height"],
                gradient=stored["gradient"],
                start_log_posteriors=tuple(stored["heights"]),
                at_bounds=np.array(stored["at_bounds"]),
            )
        )
    draws = [state[f"draws_{k}"] for k in range(len(state["samplers"]))]
    samples = [
        Samples(draws[k], state[f"diverging_{k}"], *outcome)
        for k, outcome in enumerate(state["samplers"])
    ]
    return Estimate(problem, modes, draws, samples, state["notes"])
