"""Sampling the posterior: a short search for its centre sets the coordinates, and NUTS follows."""

import numpy as np
from scipy.optimize import minimize

from stockbench.arrays import Floats
from stockbench.models import nuts
from stockbench.models.production import beliefs, coordinates
from stockbench.models.production.curve import bmsy_share
from stockbench.models.production.density import log_density
from stockbench.models.production.draws import Draws, Posterior
from stockbench.models.production.inputs import CORE, PSI, SIGMA, WALL, K, M, R
from stockbench.models.production.problem import Problem
from stockbench.models.threads import one_blas_thread

FIRST_LOG_P = np.log(0.7)
SEARCHES = 3
DEPTH = 4
"""Trajectories of 15 steps cross a posterior that is nearly normal in these coordinates."""


class Space:
    """The posterior as the sampler sees it. See `coordinates`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._inputs = problem, problem.inputs()
        self._density = log_density(self._inputs)
        self._point = self._first_point()
        steps = np.zeros(2 * len(self._inputs.catch), coordinates.STEP)
        self._records = (self._free(), self._observations(), self._years(), steps)
        free, _, years, _ = self._records
        self.centre = np.append(self._point[free["at"]], np.zeros(len(years)))
        examples = (self.centre, self._point, *self._records)
        self._place = coordinates.for_these(coordinates.place, *examples)
        self._pull_back = coordinates.for_these(coordinates.pull_back, *examples)
        for _ in range(SEARCHES):
            self._search()
            years["anchor"] = self._point[-len(years) :]
        self._follow_q()
        self._stretch_log_p()

    def log_density(self, position: Floats) -> tuple[float, Floats]:
        position = np.ascontiguousarray(position, dtype=float)
        jacobian = self._place(position, self._point, *self._records)
        value, gradient = self._density(self._point)
        return float(value) + jacobian, self._pull_back(position, gradient, *self._records)

    def points(self, positions: Floats) -> Floats:
        """A row for each position, chain after chain."""
        rows = np.array(positions.reshape(-1, positions.shape[-1]), dtype=float, order="C")
        points = np.tile(self._point, (len(rows), 1))
        for position, point in zip(rows, points, strict=True):
            self._place(position, point, *self._records)
        return points

    def start(self, rng: np.random.Generator) -> Floats:
        """Scattered as widely as the priors, or nearer the centre until the stock survives."""
        free, inputs = self._records[0]["at"], self._inputs
        spread = np.ones(len(self.centre))
        spread[: len(free)] = 1 / np.where(inputs.weight[free] > 0, inputs.weight[free], 3)
        least = self.log_density(self.centre)[0] - 2 * len(spread)
        while True:
            position = self.centre + spread * rng.standard_normal(len(spread))
            if self.log_density(position)[0] >= least:
                return position
            spread *= 0.8

    def _first_point(self) -> Floats:
        """A stock that bears every catch with ease, far from the flat floor of the process."""
        inputs, settings, point = self._inputs, self._problem.settings, self._inputs.centre.copy()
        r, m = np.exp(point[[R, M]])
        point[K] = max(point[K], np.log(2 * inputs.catch.max() / min(bmsy_share(m) * r / m, 0.2)))
        if not settings.process_sd:
            point[SIGMA] = np.log(settings.max_process_sd / 2)
        parts, group = self._problem.split(point), inputs.q_at - len(CORE)
        parts.log_qk[:] = np.bincount(group, inputs.log_index) / np.bincount(group) - FIRST_LOG_P
        if settings.added_variance:
            parts.log_tau[:] = np.log(settings.max_added_sd / 5)
        return point

    def _free(self) -> coordinates.Records:
        inputs, at = self._inputs, self._problem.places
        every = np.zeros(len(self._point), coordinates.PARAMETER)
        every["at"], every["bound"] = np.arange(len(every)), inputs.highest
        every["width"], every["beyond"] = 0.3, np.where(inputs.rate > 0, 0.07, 1)
        # With no slope beyond a bound of 0, the coordinate is the logit of ψ.
        stretch = (0, 1, 0) if inputs.psi_beta else (inputs.highest[at.log_p[0]], 0.1, 0.2)
        every[["bound", "width", "beyond"]][PSI] = stretch
        return every[self._problem.free]

    def _observations(self) -> coordinates.Records:
        observations = np.zeros(len(self._inputs.log_index), coordinates.OBSERVATION)
        observations["year"] = self._problem.observed[0]
        for name in ("log_index", "known_variance", "q_at", "tau_at"):
            observations[name] = getattr(self._inputs, name)
        return observations

    def _years(self) -> coordinates.Records:
        years = np.zeros(len(self._inputs.catch), coordinates.YEAR)
        for name in ("catch", "catch_cv", "noisy", "plim"):
            years[name] = getattr(self._inputs, name)
        years["anchor"] = FIRST_LOG_P
        years["width"] = years["beyond"] = 1
        return years

    def _heed_status_priors(self) -> None:
        """As if they were observations of log P, with the other parameters as they now stand."""
        inputs, years = self._inputs, self._records[2]
        on_p = inputs.status_design[:, -len(years) :]
        others = inputs.status_design[:, : -len(years)] @ self._point[: -len(years)]
        others -= inputs.status_on_bmsy * np.log(bmsy_share(np.exp(self._point[M])))
        years["guess_precision"] = inputs.status_sd**-2 @ on_p**2
        pull = ((inputs.status_mean - others) / inputs.status_sd**2) @ on_p
        years["guess"] = pull / np.where(years["guess_precision"] > 0, years["guess_precision"], 1)

    def _search(self) -> None:
        """With the Jacobian, this is near the mode with log P integrated out."""
        self._heed_status_priors()
        count = len(self._records[0])

        def cost(free: Floats) -> tuple[float, Floats]:
            value, gradient = self.log_density(np.append(free, self.centre[count:]))
            return (-value, -gradient[:count]) if np.isfinite(value) else (1e30, np.zeros(count))

        self.centre[:count] = minimize(cost, self.centre[:count], jac=True, method="L-BFGS-B").x
        if not np.isfinite(self.log_density(self.centre)[0]):
            raise ArithmeticError("The production model has no finite density to start from.")

    def _follow_q(self) -> None:
        """A higher q·K means a lower P in the observed years, and other dynamics there."""
        free, observations, years, _ = self._records
        if len(observations):
            free["anchor"] = self.centre[: len(free)]
            free["lever"] = -np.mean(free["at"][:, None] == observations["q_at"], axis=1)
            years["follows"] = np.arange(len(years)) >= observations["year"].min()

    def _stretch_log_p(self) -> None:
        years = self._records[2]
        years["bound"], years["width"] = self._inputs.highest[-1], years["sd"] / 2
        years["beyond"] = (1 + 2 * WALL * years["sd"] ** 2) ** -0.5
        # A fished stock that slips falls ever faster, so a low one is held from below instead.
        low = years["anchor"] < self._inputs.highest[-1] - 0.55
        years["bound"][low], years["width"][low] = years["anchor"][low] - 0.5, -0.1
        years["beyond"][low] = np.maximum((1 + 200 * years["sd"][low] ** 2) ** -0.5, 0.6)


def sample(problem: Problem, rng: np.random.Generator) -> Posterior:
    settings = problem.settings.sampler
    if not problem.stock.surveys:
        # With no likelihood, the priors' surviving stocks are the posterior, if enough survive.
        count = settings.chains * settings.draws
        draws, kept = beliefs.simulated(problem, count, rng)
        if len(draws) == count:
            note = (
                f"With no index, {count} independent stocks were drawn from the priors: the "
                f"{kept:.1%} that bore the catch and met the priors on status."
            )
            return Posterior(draws, settings.chains, None, note, [])
    with one_blas_thread():
        space = Space(problem)

        def draws_at(positions: Floats) -> Draws:
            return Draws(problem, space.points(positions))

        samples = nuts.sample(
            space.log_density,
            space.start,
            lambda positions: draws_at(positions).monitored(settings.chains),
            settings,
            rng,
            first_depth=DEPTH,
        )
    draws = draws_at(samples.points)
    return Posterior(draws, settings.chains, samples.diverging, samples.note(), samples.faults)
