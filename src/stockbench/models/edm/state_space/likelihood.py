"""The filter's likelihood of the parameters, and draws of the states given them."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats, Mask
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
"""The prior standard deviations of the first state, on the log scale."""


@dataclass(frozen=True)
class States:
    """One draw of the states for each draw of the parameters, along the last axis."""

    log_biomass: Floats
    """(time, draw), relative to the mean, given all the data."""
    last: Floats
    """(state, draw): the filter's state at the last time, without effort."""
    index_mean: Floats
    """(time, survey, draw): the log index less its offset, as predicted from earlier times."""
    index_variance: Floats


class Likelihood:
    """The likelihood of the parameters, with the states integrated out by the Kalman filter."""

    def __init__(self, data: Observations, lags: int, persistent_errors: bool) -> None:
        self.data, self.dynamic_states = data, lags + 1
        self.errors = slice(lags + 1, lags + 1 + data.surveys * persistent_errors)
        self.log_q = slice(self.errors.stop, self.errors.stop + data.surveys)
        self.states = self.log_q.stop + 1
        first_q, self.drift = data.contrasts()
        # This matrix turns independent normals into the first state. It leaves out the process
        # error and the persistent errors, whose variances depend on the parameters.
        root = np.zeros((self.states, self.states))
        root[BIOMASS, BIOMASS] = root[PAST : self.dynamic_states, BIOMASS] = FIRST_BIOMASS_SD
        root[range(PAST, self.dynamic_states), range(PAST, self.dynamic_states)] = (
            FIRST_ESCAPEMENT_SD
        )
        root[self.log_q, self.log_q] = FIRST_Q_SD * first_q
        root[-1, -1] = FIRST_Q_SD
        series = np.column_stack([data.log_index, data.log_catch()])
        self._first_root = root
        centre, spread = data.input_scale()
        self._arrays = Data(
            log_series=np.ascontiguousarray(series),
            known_variance=np.ascontiguousarray(np.pad(data.known_variance, [(0, 0), (0, 1)])),
            catch=np.ascontiguousarray(data.catch),
            first_level=float(data.combined[0]),
            first_covariance=root @ root.T,
            drift_covariance=np.ascontiguousarray(self.drift @ self.drift.swapaxes(1, 2)),
            needed=self._needed_states(),
            centre=centre,
            spread=spread,
        )
        self._updates = np.argwhere(np.column_stack([np.isfinite(series), data.catch > 0]))
        self._no_trace = self._trace(times=0, updates=0, draws=0)

    def __call__(self, parameters: Parameters) -> Floats:
        """Return each draw's log likelihood, less a constant. It is −1e300 if the filter fails."""
        log_likelihoods = self._run(parameters, self._no_trace)
        return np.where(np.isfinite(log_likelihoods), log_likelihoods, -1e300)

    def draw_states(self, parameters: Parameters, rng: np.random.Generator) -> States:
        """Draw states by Durbin and Koopman's (2002) simulation smoother, as linearised."""
        times, draws, dynamic_states = len(self.data.catch), len(parameters.r), self.dynamic_states
        trace = self._trace(times, len(self._updates), draws)
        self._run(parameters, trace)
        # Each design says how an observation depends on the state. The last is for B > C.
        series_count = self.data.surveys + 1
        designs = np.zeros((series_count + 1, self.states, draws))
        designs[:, BIOMASS] = 1.0
        for series, state in enumerate(range(self.log_q.start, self.states)):
            designs[series, state] = 1.0
        for survey, state in enumerate(range(self.errors.start, self.errors.stop)):
            designs[survey, state] = 1.0
        designs[series_count - 1, BIOMASS] = parameters.catch_power
        updates_by_time: list[list[tuple[int, Floats]]] = [[] for _ in range(times)]
        for update, (time, series) in enumerate(self._updates):
            updates_by_time[time].append((update, designs[series]))

        # The forward pass finds the errors that the filter would make on a simulated stock.
        error = self._first_root @ rng.standard_normal((self.states, draws))
        stationary_sd = parameters.process_sd / np.sqrt(1 - parameters.autocorrelation**2)
        error[ERROR] = stationary_sd * rng.standard_normal(draws)
        error[self.errors] = parameters.draw_persistent_errors(rng)
        simulated = np.sqrt(trace.noise_variance) * rng.standard_normal(trace.innovation.shape)
        log_biomass = trace.log_biomass.copy()
        for time in range(times):
            log_biomass[time] += error[BIOMASS]
            for update, design in updates_by_time[time]:
                simulated[update] += (design * error).sum(axis=0)
                error -= trace.gain[update] * simulated[update]
            if time + 1 < times:
                error[:dynamic_states] = np.einsum(
                    "ijd,jd->id", trace.jacobian[time], error[:dynamic_states]
                )
                error[: ERROR + 1] += parameters.process_sd * rng.standard_normal(draws)
                error[self.errors] = parameters.draw_persistent_errors(rng, error[self.errors])
                error[self.log_q] += self.draw_drift(parameters, time, rng)
                error[-1] += parameters.effort_sd * rng.standard_normal(draws)

        # The backward pass corrects each time by the later innovations, real less simulated.
        weighted = (trace.innovation - simulated) * trace.precision
        score = np.zeros((self.states, draws))
        for time in reversed(range(times)):
            score[:dynamic_states] = np.einsum(
                "ijd,id->jd", trace.jacobian[time], score[:dynamic_states]
            )
            score[self.errors] *= parameters.persistence
            for update, design in reversed(updates_by_time[time]):
                score += design * (weighted[update] - (trace.gain[update] * score).sum(axis=0))
            log_biomass[time] += (trace.biomass_covariance[time] * score).sum(axis=0)

        noise = self.data.known_variance[..., None] + parameters.independent_sd**2
        last = (trace.last_mean + error)[:-1]
        return States(log_biomass, last, trace.index_mean, trace.index_variance + noise)

    def draw_drift(self, parameters: Parameters, time: int, rng: np.random.Generator) -> Floats:
        """Draw the step in each log q after this time, as (survey, draw)."""
        normal = rng.standard_normal(parameters.survey_sd.shape)
        return parameters.drift_sd * (self.drift[min(time, len(self.drift) - 1)] @ normal)

    def _needed_states(self) -> Mask:
        """A survey's states do not matter once it ends, nor its error before it begins."""
        begun, to_come = self.data.spans()
        needed = np.ones((len(begun), self.states), dtype=bool)
        needed[:, self.log_q] = to_come
        if self.errors.stop > self.errors.start:
            needed[:, self.errors] = begun & to_come
        return needed

    def _run(self, parameters: Parameters, trace: Trace) -> Floats:
        from stockbench.models.edm.state_space import kalman  # Numba is slow to load.

        values = Values(
            harvest_rate=parameters.harvest_rate,
            intercept=parameters.growth.intercept,
            slope=parameters.growth.slope,
            weights=parameters.growth.weights,
            process_sd=parameters.process_sd,
            autocorrelation=parameters.autocorrelation,
            drift_sd=parameters.drift_sd,
            persistence=parameters.persistence,
            persistent_sd=parameters.persistent_sd,
            effort_sd=parameters.effort_sd,
            loading=np.vstack([np.ones_like(parameters.survey_sd), parameters.catch_power]),
            error_sd=np.vstack([parameters.independent_sd, parameters.catch_sd]),
        )
        # Numba would compile the filter again for each other memory layout.
        values = Values._make(map(np.ascontiguousarray, values))
        return kalman.run(self._arrays, values, trace)

    def _trace(self, times: int, updates: int, draws: int) -> Trace:
        return Trace(
            log_biomass=np.zeros((times, draws)),
            biomass_covariance=np.zeros((times, self.states, draws)),
            index_mean=np.zeros((times, self.data.surveys, draws)),
            index_variance=np.zeros((times, self.data.surveys, draws)),
            gain=np.zeros((updates, self.states, draws)),
            innovation=np.zeros((updates, draws)),
            precision=np.zeros((updates, draws)),
            noise_variance=np.zeros((updates, draws)),
            jacobian=np.zeros((times, self.dynamic_states, self.dynamic_states, draws)),
            last_mean=np.zeros((self.states, draws)),
        )
