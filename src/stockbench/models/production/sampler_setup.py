"""Setting up the compiled density for one stock: its workspace, reference paths and start.

Nothing chosen here changes the posterior. It changes only how quickly the sampler explores it.
"""

import numpy as np
from scipy.optimize import minimize

from stockbench.arrays import Floats
from stockbench.models.production.compiled import density
from stockbench.models.production.compiled.inputs import BOUND_PENALTY, CORE, PSI, SIGMA, K, M, R
from stockbench.models.production.compiled.workspace import (
    OBSERVATION,
    PARAMETER,
    STATUS_PRIOR,
    YEAR,
    Records,
    Workspace,
)
from stockbench.models.production.curve import bmsy_share
from stockbench.models.production.draws import Draws
from stockbench.models.production.problem import Problem
from stockbench.models.sampling import nuts

INITIAL_LOG_P = np.log(0.7)
"""The reference path in every year, before the search for the mode."""
SEARCHES = 3
NEAR_BOUND = 1.0
"""log P is stretched at a soft bound that is within this distance of its reference path."""
DRIFT_AS_NOISE = 5.0
"""The coordinates take an index's errors as independent, with this many times `q_drift`² added.
It is above 1 because errors that persist do not average out over the years."""


class ProductionSpace(nuts.Space):
    """The production model's posterior, in the coordinates in which it is sampled.

    A position holds the estimated parameters, then the errors of the catch, and then a number for
    each year. `centre` is a position near the mode.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._inputs = problem, problem.inputs()
        # The sampler learns the correlations of the parameters before the catch's errors.
        self._leading = int(np.sum(problem.free < problem.places.catch_error[0]))
        self.density, self.data = density.log_density, self._workspace()
        parameters = self.data.point[self.data.parameters["place"]]
        self.centre = np.append(parameters, np.zeros(len(self.data.years)))
        self._tie_reference_to_q()
        for _ in range(SEARCHES):
            self._search_for_mode()
        self._raise_k_until_feasible()
        self._stretch_log_p()
        self.factor = self._factor_at_centre()

    def log_density(self, position: Floats) -> tuple[float, Floats]:
        """Return the log density of a position, and its gradient."""
        gradient = np.zeros(len(position))
        return self.density(np.ascontiguousarray(position), gradient, self.data), gradient

    def points(self, positions: Floats) -> Floats:
        """Return the point of each position as a row, chain after chain."""
        rows = np.ascontiguousarray(positions.reshape(-1, positions.shape[-1]))
        points = np.empty((len(rows), len(self.data.point)))
        density.fill_points(rows, points, self.data)
        return points

    def start(self, rng: np.random.Generator) -> Floats:
        """Draw a start twice as widely as the posterior, or nearer if its density is too low."""
        lowest_density = self.log_density(self.centre)[0] - 2 * len(self.centre)
        spread = 1.0
        while True:
            scatter = rng.standard_normal(len(self.centre))
            scatter[: self._leading] = 2 * self.factor @ scatter[: self._leading]
            position = self.centre + spread * scatter
            if self.log_density(position)[0] >= lowest_density:
                return position
            spread *= 0.8

    def _workspace(self) -> Workspace:
        inputs, point = self._inputs, self._initial_point()
        status_priors = np.zeros(len(inputs.status_mean), STATUS_PRIOR)
        for name in STATUS_PRIOR.names or ():
            status_priors[name] = getattr(inputs, f"status_{name}")
        return Workspace(
            point=point,
            d_point=np.zeros(len(point)),
            parameters=self._parameter_records(),
            observations=self._observation_records(),
            years=self._year_records(),
            status_priors=status_priors,
            status_design=inputs.status_design,
            psi_beta=float(inputs.psi_beta),
            plim=inputs.plim,
            p_floor=inputs.p_floor,
            geometric=bool(inputs.geometric),
            q_drift=inputs.q_drift,
            drift_share=inputs.drift_share,
        )

    def _initial_point(self) -> Floats:
        """Return a point whose stock is large enough to supply every catch with ease."""
        inputs, settings = self._inputs, self._problem.settings
        point = inputs.centre.copy()
        r, m = np.exp(point[[R, M]])
        point[K] = max(point[K], np.log(2 * inputs.catch.max() / min(bmsy_share(m) * r / m, 0.2)))
        if not settings.process_sd:
            point[SIGMA] = np.log(min(settings.max_process_sd / 2, 0.2))
        parts, group = self._problem.split(point), inputs.q_place - len(CORE)
        parts.log_qk[:] = np.bincount(group, inputs.log_index) / np.bincount(group) - INITIAL_LOG_P
        if settings.added_variance:
            parts.log_tau[:] = np.log(settings.max_added_sd / 5)
        return point

    def _parameter_records(self) -> Records:
        inputs = self._inputs
        parameters = np.zeros(self._problem.size, PARAMETER)
        for name in ("centre", "inverse_sd", "linear", "rate", "lowest", "highest"):
            parameters[name] = getattr(inputs, name)
        parameters["place"] = np.arange(len(parameters))
        # σ and τ, whose priors have a rate, are stretched at their upper bounds.
        parameters["bound"] = inputs.highest
        parameters["width"] = 0.3
        parameters["outer_slope"] = np.where(inputs.rate > 0, 0.07, 1)
        stretches = parameters[["bound", "width", "outer_slope"]]
        if inputs.psi_beta:
            stretches[PSI] = (0, 1, 0)  # This makes the coordinate the logit of ψ.
        else:
            stretches[PSI] = (inputs.highest[self._problem.places.log_p[0]], 0.1, 0.2)
        return parameters[self._problem.free]

    def _observation_records(self) -> Records:
        inputs, (year, survey) = self._inputs, self._problem.observed
        observations = np.zeros(len(year), OBSERVATION)
        observations["year"] = year
        for name in ("log_index", "known_variance", "q_place", "tau_place"):
            observations[name] = getattr(inputs, name)
        correlations = inputs.drift_persistence ** np.abs(np.diff(year))
        observations["carried"][1:] = np.where(np.diff(survey) == 0, correlations, 0)
        observations["filter_variance"] = inputs.known_variance + DRIFT_AS_NOISE * inputs.q_drift**2
        return observations

    def _year_records(self) -> Records:
        inputs, places = self._inputs, self._problem.places.log_p
        years = np.zeros(len(inputs.catch), YEAR)
        for name in ("catch_cv", "has_process_error", "effort_precision"):
            years[name] = getattr(inputs, name)
        with np.errstate(divide="ignore"):
            years["log_catch"] = np.log(inputs.catch)
        years["lowest"], years["highest"] = inputs.lowest[places], inputs.highest[places]
        years["anchor"] = years["escapement_anchor"] = INITIAL_LOG_P
        years["width"] = years["outer_slope"] = 1
        return years

    def _tie_reference_to_q(self) -> None:
        """Make the reference paths fall as log q·K rises, from the first observed year on.

        The same index then means a lower P, at which the dynamics are different.
        """
        parameters, observations = self.data.parameters, self.data.observations
        parameters["anchor"] = self.centre[: len(parameters)]
        if len(observations):
            is_q_of_observation = parameters["place"][:, None] == observations["q_place"]
            parameters["shift_slope"] = -np.mean(is_q_of_observation, axis=1)
            self.data.years["follows_shift"][observations["year"].min() :] = 1

    def _set_status_guesses(self) -> None:
        """Turn the priors on one year's status into observations of log P, at the present point."""
        inputs, years, point = self._inputs, self.data.years, self.data.point
        on_log_p = inputs.status_design[:, -len(years) :]
        on_log_p = on_log_p * (np.count_nonzero(on_log_p, axis=1, keepdims=True) == 1)
        offset = inputs.status_design[:, : -len(years)] @ point[: -len(years)]
        offset -= inputs.status_on_bmsy * np.log(bmsy_share(np.exp(point[M])))
        precision = inputs.status_sd**-2 @ on_log_p**2
        information = ((inputs.status_mean - offset) / inputs.status_sd**2) @ on_log_p
        years["status_precision"] = precision
        years["status_guess"] = information / np.where(precision > 0, precision, 1)

    def _search_for_mode(self) -> None:
        """Move the centre, and the reference paths with it, towards the mode.

        With the Jacobian, that is nearly the mode with log P integrated out.
        """
        count = self._leading
        self._set_status_guesses()
        self._raise_k_until_feasible()

        def cost(parameters: Floats) -> tuple[float, Floats]:
            value, gradient = self.log_density(np.append(parameters, self.centre[count:]))
            if not np.isfinite(value):
                return 1e6, np.zeros(count)
            return -value, -gradient[:count]

        options = {"maxfun": 60, "ftol": 1e-5}
        optimum = minimize(cost, self.centre[:count], jac=True, method="L-BFGS-B", options=options)
        if optimum.fun < cost(self.centre[:count])[0]:
            self.centre[:count] = optimum.x
        path, years = Draws(self._problem, self.points(self.centre)), self.data.years
        self.data.parameters["anchor"] = self.centre[: len(self.data.parameters)]
        years["anchor"] = np.log(path.p[0])
        years["escapement_anchor"] = np.log(path.expected_after(path.p, path.catch)[0])

    def _raise_k_until_feasible(self) -> None:
        """Raise the centre's K until its stock can supply every catch."""
        for _ in range(100):
            if np.isfinite(self.log_density(self.centre)[0]):
                return
            self.centre[K] += 0.2
        raise ArithmeticError("The production model has no finite density to start from.")

    def _factor_at_centre(self) -> Floats:
        """Guess the Cholesky factor of the parameters' covariance from the curvature at the centre.

        No direction gets a variance above 1, because the centre may not be a mode.
        """
        count, step = self._leading, 1e-4
        gradient = self.log_density(self.centre)[1]
        moves = step * np.eye(count, len(self.centre))
        hessian = np.array([gradient - self.log_density(self.centre + move)[1] for move in moves])
        hessian = hessian[:, :count] / step
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        return np.linalg.cholesky((vectors / np.maximum(np.abs(values), 1)) @ vectors.T)

    def _stretch_log_p(self) -> None:
        """Give each year a stretch at its nearer soft bound, to match that bound's stiffness."""
        years = self.data.years
        upper_is_nearer = years["highest"] - years["anchor"] < years["anchor"] - years["lowest"]
        years["bound"] = np.where(upper_is_nearer, years["highest"], years["lowest"])
        sd = years["sd"]
        years["width"] = np.where(upper_is_nearer, sd, -sd) / 2
        near = np.abs(years["bound"] - years["anchor"]) < NEAR_BOUND
        years["outer_slope"] = np.where(near, (1 + 2 * BOUND_PENALTY * sd**2) ** -0.5, 1)
