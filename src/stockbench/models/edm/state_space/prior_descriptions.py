"""The state-space form's priors in words, for a report."""

from stockbench.models.edm.state_space import parameters
from stockbench.models.edm.state_space.problem import StateSpaceProblem


def describe_priors(problem: StateSpaceProblem) -> dict[str, str]:
    settings, data = problem.settings, problem.data
    priors = {
        "r": repr(problem.prior.r),
        "net_growth": f"Normal about 0 with sd {problem.prior.net_growth_sd:.2g}; it adds to r",
    }
    if problem.prior.harvest_rate is not None:
        priors["r"] += ", kept above the mean F"
    if data.anchor is not None:
        priors[f"q[{problem.surveys[data.anchor]}]"] = repr(settings.catchability)
    elif settings.mean_harvest_rate is not None:
        priors["mean_harvest_rate"] = repr(settings.mean_harvest_rate)
    elif data.has_catch:
        priors["mean_harvest_rate"] = (
            f"F ÷ r is Beta(3, 2), mixed with {parameters.UNIFORM_PART:.0%} of a uniform"
        )
    if data.has_catch:
        priors["catch_power"] = "Uniform from 0 to 1"
        priors["effort_sd"] = repr(parameters.EFFORT_SD)
        priors["catch_sd"] = repr(parameters.CATCH_SD)
    priors["phi"] = f"Half-normal with variance {settings.phi_variance:.3g}"
    priors["function_sd"] = f"r times {parameters.AMPLITUDE!r}"
    priors["process_sd"] = repr(parameters.PROCESS_SD)
    priors["autocorrelation"] = f"Uniform from 0 to {parameters.HIGHEST_AUTOCORRELATION}"
    priors["survey_sd"] = repr(parameters.SURVEY_SD)
    if problem.prior.persistent_errors:
        priors["persistence"] = f"Uniform from 0 to {parameters.HIGHEST_PERSISTENCE}"
        priors["persistent_sd"] = "Its square is a uniform share of the survey's error variance"
    if len(problem.surveys) > 1:
        priors["drift_sd"] = repr(parameters.DRIFT_SD)
    return priors
