"""An estimate as it is stored: each group's mode and, if it was sampled, its draws."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stockbench.models.edm.regression.estimation import Estimate
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.edm.regression.search import Mode
from stockbench.models.sampling.nuts import Samples


def of(estimate: Estimate) -> dict[str, Any]:
    modes = [
        {
            "values": mode.values.tolist(),
            "rho": None if mode.posterior.rho is None else mode.posterior.rho.tolist(),
            "height": mode.height,
            "gradient": mode.gradient,
            "heights": list(mode.heights),
            "at_bounds": mode.at_bounds.tolist(),
        }
        for mode in estimate.modes
    ]
    state: dict[str, Any] = {"modes": modes, "notes": estimate.notes, "samplers": []}
    state["chosen"] = [estimate.problem.settings.lags, estimate.problem.settings.transform]
    for k, (draws, samples) in enumerate(zip(estimate.draws, estimate.samples, strict=True)):
        state |= {f"draws_{k}": draws, f"diverging_{k}": samples.diverging}
        outcome = [samples.faults, samples.attempts, samples.target_accept, samples.near_miss]
        state["samplers"].append([*outcome, samples.gradients, samples.budget])
    return state


def estimate_of(problem: Problem, state: Mapping[str, Any]) -> Estimate:
    modes = [
        Mode(
            replace(group.posterior, rho=None if own["rho"] is None else np.array(own["rho"])),
            np.array(own["values"]),
            own["height"],
            own["gradient"],
            tuple(own["heights"]),
            np.array(own["at_bounds"]),
        )
        for group, own in zip(problem.groups, state["modes"], strict=True)
    ]
    draws = [state[f"draws_{k}"] for k in range(len(state["samplers"]))]
    samples = [
        Samples(draws[k], state[f"diverging_{k}"], *rest)
        for k, rest in enumerate(state["samplers"])
    ]
    return Estimate(problem, modes, draws, samples, state["notes"])
