"""The posterior as the sampler sees it: setting up `coordinates` for one stock."""

import numpy as np
from scipy.optimize import minimize

from stockbench.arrays import Floats
from stockbench.models.production import density, records
from stockbench.models.production.curve import bmsy_share
from stockbench.models.production.draws import Draws
from stockbench.models.production.inputs import CORE, PSI, SIGMA, WALL, K, M, R
from stockbench.models.production.problem import Problem
from stockbench.models.sampling import nuts

FIRST_LOG_P = np.log(0.7)
SEARCHES = 3
NEAR_BOUND = 1.0
"""log P is stretched at a soft bound that is within this of its reference path."""


class ProductionSpace(nuts.Space):
    """A position has the free parameters, those of the catch's errors last, and then the years."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._inputs = problem, problem.inputs()
        self._leading = int(np.sum(problem.free < problem.places.catch_error[0]))
        self.density, self.data = density.log_density, self._workspace()
        self.centre = np.append(
            self.data.point[self.data.free["at"]], np.zeros(len(self.data.years))
        )
        self._follow_q()
        for _ in range(SEARCHES):
            self._search()
        self._make_bearable()
        self._stretch_log_p()
        self.factor = self._factor_at_centre()

    def log_density(self, position: Floats) -> tuple[float, Floats]:
        gradient = np.zeros(len(position))
        return self.density(np.ascontiguousarray(position), gradient, self.data), gradient

    def points(self, positions: Floats) -> Floats:
        """A row for each position, chain after chain."""
        rows = np.ascontiguousarray(positions.reshape(-1, positions.shape[-1]))
        points = np.empty((len(rows), len(self.data.point)))
        density.fill_points(rows, points, self.data)
        return points

    def start(self, rng: np.random.Generator) -> Floats:
        """Scattered twice as widely as the posterior, or less so until the stock survives."""
        least, spread = self.log_density(self.centre)[0] - 2 * len(self.centre), 1.0
        while True:
            scatter = rng.standard_normal(len(self.centre))
            scatter[: self._leading] = 2 * self.factor @ scatter[: self._leading]
            if self.log_density(position := self.centre + spread * scatter)[0] >= least:
                return position
            spread *= 0.8

    def _workspace(self) -> records.Workspace:
        inputs, point = self._inputs, self._first_point()
        status_priors = np.zeros(len(inputs.status_mean), records.STATUS_PRIOR)
        for name in ("mean", "sd", "on_bmsy"):
            status_priors[name] = getattr(inputs, f"status_{name}")
        return records.Workspace(
            point,
            np.zeros(len(point)),
            self._free(),
            self._observations(),
            self._years(),
            status_priors,
            inputs.status_design,
            float(inputs.psi_beta),
            inputs.plim,
            inputs.p_floor,
            bool(inputs.geometric),
        )

    def _first_point(self) -> Floats:
        """A stock that bears every catch with ease."""
        inputs, settings, point = self._inputs, self._problem.settings, self._inputs.centre.copy()
        r, m = np.exp(point[[R, M]])
        point[K] = max(point[K], np.log(2 * inputs.catch.max() / min(bmsy_share(m) * r / m, 0.2)))
        if not settings.process_sd:
            point[SIGMA] = np.log(min(settings.max_process_sd / 2, 0.2))
        parts, group = self._problem.split(point), inputs.q_at - len(CORE)
        parts.log_qk[:] = np.bincount(group, inputs.log_index) / np.bincount(group) - FIRST_LOG_P
        if settings.added_variance:
            parts.log_tau[:] = np.log(settings.max_added_sd / 5)
        return point

    def _free(self) -> records.Records:
        inputs, at = self._inputs, self._problem.places
        every = np.zeros(self._problem.size, records.PARAMETER)
        for name in ("centre", "weight", "tilt", "rate", "lowest", "highest"):
            every[name] = getattr(inputs, name)
        every["at"], every["bound"] = np.arange(len(every)), inputs.highest
        every["width"], every["beyond"] = 0.3, np.where(inputs.rate > 0, 0.07, 1)
        # With no slope beyond a bound of 0, the coordinate is the logit of ψ.
        stretch = (0, 1, 0) if inputs.psi_beta else (inputs.highest[at.log_p[0]], 0.1, 0.2)
        every[["bound", "width", "beyond"]][PSI] = stretch
        return every[self._problem.free]

    def _observations(self) -> records.Records:
        observations = np.zeros(len(self._inputs.log_index), records.OBSERVATION)
        observations["year"] = self._problem.observed[0]
        for name in ("log_index", "known_variance", "q_at", "tau_at"):
            observations[name] = getattr(self._inputs, name)
        return observations

    def _years(self) -> records.Records:
        inputs, log_p = self._inputs, self._problem.places.log_p
        years = np.zeros(len(inputs.catch), records.YEAR)
        for name in ("catch_cv", "noisy"):
            years[name] = getattr(inputs, name)
        with np.errstate(divide="ignore"):
            years["log_catch"] = np.log(inputs.catch)
        years["lowest"], years["highest"] = inputs.lowest[log_p], inputs.highest[log_p]
        years["anchor"] = years["left_anchor"] = FIRST_LOG_P
        years["width"] = years["beyond"] = 1
        return years

    def _follow_q(self) -> None:
        """A higher q·K means a lower P in the observed years, and other dynamics there."""
        space = self.data
        space.free["anchor"] = self.centre[: len(space.free)]
        if len(seen := space.observations):
            space.free["lever"] = -np.mean(space.free["at"][:, None] == seen["q_at"], axis=1)
            space.years["follows"][seen["year"].min() :] = 1

    def _heed_status_priors(self) -> None:
        """As if they were observations of log P, with the other parameters as they now stand."""
        inputs, years, point = self._inputs, self.data.years, self.data.point
        on_p = inputs.status_design[:, -len(years) :]
        others = inputs.status_design[:, : -len(years)] @ point[: -len(years)]
        others -= inputs.status_on_bmsy * np.log(bmsy_share(np.exp(point[M])))
        years["guess_precision"] = inputs.status_sd**-2 @ on_p**2
        pull = ((inputs.status_mean - others) / inputs.status_sd**2) @ on_p
        years["guess"] = pull / np.where(years["guess_precision"] > 0, years["guess_precision"], 1)

    def _search(self) -> None:
        """Move the centre, and the reference paths with it, towards the mode.

        With the Jacobian, that is nearly the mode with log P integrated out.
        """
        count = self._leading
        self._heed_status_priors()
        self._make_bearable()

        def cost(parameters: Floats) -> tuple[float, Floats]:
            value, gradient = self.log_density(np.append(parameters, self.centre[count:]))
            return (-value, -gradient[:count]) if np.isfinite(value) else (1e6, np.zeros(count))

        options = {"maxfun": 60, "ftol": 1e-5}
        found = minimize(cost, self.centre[:count], jac=True, method="L-BFGS-B", options=options)
        if found.fun < cost(self.centre[:count])[0]:
            self.centre[:count] = found.x
        path, years = Draws(self._problem, self.points(self.centre)), self.data.years
        self.data.free["anchor"] = self.centre[: len(self.data.free)]
        years["anchor"] = np.log(path.p[0])
        years["left_anchor"] = np.log(path.expected_after(path.p, path.catch)[0])

    def _make_bearable(self) -> None:
        """Raise K until the centre's path bears the catch, as that of a large enough stock must."""
        for _ in range(100):
            if np.isfinite(self.log_density(self.centre)[0]):
                return
            self.centre[K] += 0.2
        raise ArithmeticError("The production model has no finite density to start from.")

    def _factor_at_centre(self) -> Floats:
        """From the curvature. No direction is wider than 1, as the centre may not be a mode."""
        count, step = self._leading, 1e-4
        slope = self.log_density(self.centre)[1]
        moves = step * np.eye(count, len(self.centre))
        hessian = np.array([slope - self.log_density(self.centre + move)[1] for move in moves])
        hessian = hessian[:, :count] / step
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        return np.linalg.cholesky((vectors / np.maximum(np.abs(values), 1)) @ vectors.T)

    def _stretch_log_p(self) -> None:
        years = self.data.years
        above = years["highest"] - years["anchor"] < years["anchor"] - years["lowest"]
        years["bound"] = np.where(above, years["highest"], years["lowest"])
        sd = years["sd"]
        years["width"] = np.where(above, sd, -sd) / 2
        near = np.abs(years["bound"] - years["anchor"]) < NEAR_BOUND
        years["beyond"] = np.where(near, (1 + 2 * WALL * sd**2) ** -0.5, 1)
