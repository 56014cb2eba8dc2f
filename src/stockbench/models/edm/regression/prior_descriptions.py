"""The regression's priors in words, for a report."""

from stockbench.models.edm.regression.estimation import Estimate


def describe_priors(estimate: Estimate) -> dict[str, str]:
    settings = estimate.problem.settings
    priors = {"phi": f"Half-normal with variance {settings.phi_variance:.3g}"}
    if settings.convention == "tsai2024":
        priors["ve, sigma2"] = "Beta(1.1, 1.1) on the ratio to 1.01 times the response's variance"
    else:
        priors["ve, sigma2"] = "Beta(2, 2) on the ratio to 5"
    if "rho" in estimate.names[0]:
        priors["rho"] = "Beta(2, 2)"
    if isinstance(settings.q, str):
        priors["q"] = "Flat from 0"
        if estimate.modes[0].posterior.q_is_bounded:
            priors["q"] += " to the least ratio of index to catch"
    return priors
