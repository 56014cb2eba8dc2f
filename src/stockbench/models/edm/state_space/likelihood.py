"""The filter's likelihood of the parameters, and draws of the states given them."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.state_space.filter_arrays import (
    BIOMASS,
    ERROR,
    PAST,
    Data,
    Trace,
    Values,
)
from stockbench.models.edm.state_space.observations import Observations
from stockbench.models.edm.state_space.parameters import Parameters

FIRST_BIOMASS_SD, FIRST_ESCAPEMENT_SD, FIRST_Q_SD = 1.0, 0.3, 3.0


@dataclass(frozen=True)
class States:
    """One draw for each of the parameters', along the last axis."""

    log_biomass: Floats
    """(time, draw), relative to the mean, given all the data."""
    last: Floats
    """(state, draw): the filter's state at the last time, less effort."""
    index_mean: Floats
    """(time, survey, draw): the log index less its offset, as predicted from earlier times."""
    index_variance: Floats


class Likelihood:
    def __init__(self, data: Observations, lags: int) -> None:
        self.data, self.moving = data, lags + 1
        self.states = self.moving + data.surveys + 1
        first_q, self.drift = data.contrasts()
        # Turns independent normals into the first state, but for its process error.
        root = np.zeros((self.states, self.states))
        root[BIOMASS, BIOMASS] = root[PAST : self.moving, BIOMASS] = FIRST_BIOMASS_SD
        root[range(PAST, self.moving), range(PAST, self.moving)] = FIRST_ESCAPEMENT_SD
        root[self.moving : -1, self.moving : -1] = FIRST_Q_SD * first_q
        root[-1, -1] = FIRST_Q_SD
        series = np.column_stack([data.log_index, data.log_catch()])
        self._first_root = root
        self._arrays = Data(
            np.ascontiguousarray(series),
            np.ascontiguousarray(np.pad(data.known_variance, [(0, 0), (0, 1)])),
            np.ascontiguousarray(data.catch),
            float(data.combined[0]),
            np.ascontiguousarray(self.drift @ self.drift.swapaxes(1, 2)),
            *data.input_scale(),
        )
        self._updates = np.argwhere(np.column_stack([np.isfinite(series), data.catch > 0]))
        self._no_trace = self._trace(0, 0, 0)

    def __call__(self, parameters: Parameters) -> Floats:
        """By draw, less a constant."""
        heights = self._run(parameters, self._no_trace)
        return np.where(np.isfinite(heights), heights, -1e300)

    def draw_states(self, parameters: Parameters, rng: np.random.Generator) -> States:
        """By Durbin and Koopman's (2002) simulation smoother, on the model as it was linearised."""
        times, draws, moving = len(self.data.catch), len(parameters.r), self.moving
        trace = self._trace(times, len(self._updates), draws)
        self._run(parameters, trace)
        # How each series, and last the floor that the catch sets, depends on the state.
        count = self.data.surveys + 1
        designs = np.zeros((count + 1, self.states, draws))
        designs[:, BIOMASS] = designs[range(count), range(moving, self.states)] = 1.0
        designs[count - 1, BIOMASS] = parameters.catch_power
        seen: list[list[tuple[int, Floats]]] = [[] for _ in range(times)]
        for update, (time, series) in enumerate(self._updates):
            seen[time].append((update, designs[series]))

        # Forwards: the filter's errors on a simulated stock.
        error = self._first_root @ rng.standard_normal((self.states, draws))
        error[ERROR] = _stationary_sd(parameters) * rng.standard_normal(draws)
        simulated = np.sqrt(trace.noise_variance) * rng.standard_normal(trace.innovation.shape)
        log_biomass = trace.mean[:, BIOMASS].copy()
        for time in range(times):
            log_biomass[time] += error[BIOMASS]
            for update, design in seen[time]:
                simulated[update] += (design * error).sum(axis=0)
                error -= trace.gain[update] * simulated[update]
            if time + 1 < times:
                error[:moving] = np.einsum("ijd,jd->id", trace.jacobian[time], error[:moving])
                error[: ERROR + 1] += parameters.process_sd * rng.standard_normal(draws)
                error[moving:-1] += self.draw_drift(parameters, time, rng)
                error[-1] += parameters.effort_sd * rng.standard_normal(draws)

        # Backwards: what later innovations, real less simulated, say of each time.
        weighted = (trace.innovation - simulated) * trace.precision
        score = np.zeros((self.states, draws))
        for time in reversed(range(times)):
            score[:moving] = np.einsum("ijd,id->jd", trace.jacobian[time], score[:moving])
            for update, design in reversed(seen[time]):
                score += design * (weighted[update] - (trace.gain[update] * score).sum(axis=0))
            log_biomass[time] += (trace.biomass_covariance[time] * score).sum(axis=0)

        noise = self.data.known_variance[..., None] + parameters.survey_sd**2
        return States(
            log_biomass,
            (trace.last_mean + error)[:-1],
            trace.mean[:, [BIOMASS]] + trace.mean[:, moving:-1],
            trace.index_variance + noise,
        )

    def draw_drift(self, parameters: Parameters, time: int, rng: np.random.Generator) -> Floats:
        """(survey, draw): the step in each log q after this time."""
        normal = rng.standard_normal(parameters.survey_sd.shape)
        return parameters.drift_sd * (self.drift[min(time, len(self.drift) - 1)] @ normal)

    def _run(self, parameters: Parameters, trace: Trace) -> Floats:
        from stockbench.models.edm.state_space import kalman  # Numba is slow to load.

        growth = parameters.growth
        values = (
            parameters.harvest_rate,
            growth.intercept,
            growth.slope,
            growth.weights,
            parameters.process_sd,
            parameters.autocorrelation,
            parameters.drift_sd,
            parameters.effort_sd,
            np.vstack([np.ones_like(parameters.survey_sd), parameters.catch_power]),
            np.vstack([parameters.survey_sd, parameters.catch_sd]),
        )
        first = np.repeat((self._first_root @ self._first_root.T)[..., None], len(parameters.r), 2)
        first[ERROR, ERROR] = _stationary_sd(parameters) ** 2
        return kalman.run(self._arrays, Values(*map(np.ascontiguousarray, values)), first, trace)

    def _trace(self, times: int, updates: int, draws: int) -> Trace:
        return Trace(
            mean=np.zeros((times, self.states, draws)),
            biomass_covariance=np.zeros((times, self.states, draws)),
            index_variance=np.zeros((times, self.data.surveys, draws)),
            gain=np.zeros((updates, self.states, draws)),
            innovation=np.zeros((updates, draws)),
            precision=np.zeros((updates, draws)),
            noise_variance=np.zeros((updates, draws)),
            jacobian=np.zeros((times, self.moving, self.moving, draws)),
            last_mean=np.zeros((self.states, draws)),
        )


def _stationary_sd(parameters: Parameters) -> Floats:
    return parameters.process_sd / np.sqrt(1 - parameters.autocorrelation**2)
