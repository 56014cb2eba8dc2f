"""A fitted GP-EDM in state-space form."""

import warnings
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints
from stockbench.errors import InputError, StockbenchWarning, require_count
from stockbench.models import compat
from stockbench.models.curves import Curves, Peak
from stockbench.models.edm.catches import HIGHEST_HARVEST, SHORTFALL_WARNING_SHARE
from stockbench.models.edm.msy import MSY
from stockbench.models.edm.skill import accuracy, positive_log
from stockbench.models.edm.state_space.benchmarks import Benchmarks
from stockbench.models.edm.state_space.cautions import fit_cautions, fit_notes
from stockbench.models.edm.state_space.filter_arrays import BIOMASS
from stockbench.models.edm.state_space.likelihood import Likelihood
from stockbench.models.edm.state_space.parameters import HARVEST
from stockbench.models.edm.state_space.prior_descriptions import describe_priors
from stockbench.models.edm.state_space.problem import StateSpaceProblem
from stockbench.models.edm.state_space.projections import Projection, project
from stockbench.models.edm.state_space.tempering import Draws
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.history import History
from stockbench.models.sampling.chains import not_converged, shuffled_rows
from stockbench.models.summaries import Z_95, estimates, index_table, status_table
from stockbench.threads import one_blas_thread

if TYPE_CHECKING:
    from stockbench.models.edm.model import GPEDM

MAX_FROZEN_SHARE = 0.05
THINNING = 2
"""Status and forecasts use every second draw, because neighbouring draws are alike."""


class StateSpaceFit(Fit):
    """A GP-EDM fitted in state-space form, as `GPEDM.fit` returns it.

    It gives what every `Fit` gives, and also `msy`, `yield_curve`, `conditionals` and `skill`.
    Every estimate comes from posterior draws, each with a growth function and a path of biomass.
    """

    f_definition = "instantaneous"

    def __init__(self, model: "GPEDM", problem: StateSpaceProblem, draws: Draws, seed: int) -> None:
        super().__init__(model, problem.stock, seed)
        self._problem, self._draws, self._data = problem, draws, problem.data
        self._coordinates = draws.points.reshape(len(draws.points), -1)[:, ::THINNING]
        with one_blas_thread():
            self._parameters = problem.prior.parameters(self._coordinates)
            self._states = problem.likelihood.draw_states(self._parameters, self.random("states"))
        self._benchmarks = Benchmarks(problem, draws.points[HARVEST].ravel(), self._parameters)
        self.notes += fit_notes(problem)
        if faults := self.convergence_faults():
            remedy = (
                f"It used all {model.evaluations:,} evaluations of the likelihood. Raise "
                "`evaluations`."
            )
            self.caution(not_converged(faults, remedy, self.near_miss()))
        for caution in (*fit_cautions(problem), *self._benchmarks.cautions()):
            self.caution(caution)

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        rows, ahead = self._project(future, rng)
        if ahead.shortfall_share > SHORTFALL_WARNING_SHARE:
            warnings.warn(
                "In over 5% of forecast draws the catch exceeds the biomass, and takes 99% of it.",
                StockbenchWarning,
                stacklevel=3,
            )
        errors = self._independent_sd(rows) * rng.standard_normal(ahead.log_index.shape)
        return np.exp(ahead.log_index + errors).transpose(2, 0, 1)

    def draw_status(self, future: Future, rng: np.random.Generator) -> dict[str, Floats]:
        rows, ahead = self._project(future, rng)
        year = slice(-self._data.per_year, None)
        log_biomass = np.vstack([self._log_biomass[year, rows], ahead.log_biomass])
        catch = np.append(self._catch_until_now(future)[year], future.catch)
        status = self._benchmarks.status(log_biomass, catch, rows)
        return {name: values[:, -future.steps :] for name, values in status.items()}

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        """Simulate new surveys of one posterior draw's biomass, and continue it into the future.

        The future is fished at that draw's last harvest rate.

        Parameters
        ----------
        steps : int
            The number of time steps to add after the stock's last.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        History
            The simulated data. If MSY is usable, it also has that draw's true MSY and status.
        """
        data, row = self._data, rng.integers(self._coordinates.shape[1], size=1)
        recorded = self._catch_until_now(Future.checked(self.stock, 1, 1, None, None))
        past = np.pad(self._log_biomass[data.first :, row], [(data.first, 0), (0, 0)], "edge")
        mean_biomass = self._benchmarks.mean_biomass[row]
        rate = np.minimum(recorded[-1] / mean_biomass / np.exp(past[-1]), HIGHEST_HARVEST)
        unknown = np.full(steps, np.nan)
        ahead = self._project_draws(row, unknown, rng, rate if np.isfinite(rate).all() else None)
        log_biomass = np.vstack([past, ahead.log_biomass])
        log_q = data.offsets_at(np.arange(len(log_biomass)) - data.first)
        expected = np.exp(log_biomass + log_q + self._states.last[-data.surveys :, row].T)
        index = expected * rng.lognormal(0, self._independent_sd(row).T, expected.shape)
        parameters, errors = self._parameters.of_draws(row), None
        for surveyed in index:
            errors = parameters.draw_persistent_errors(rng, errors)
            surveyed[: len(errors)] *= np.exp(errors[:, 0])
        if not data.has_catch:
            return History(index, expected)
        catch = np.append(recorded, rate * mean_biomass * np.exp(ahead.log_biomass[:, 0]))[:, None]
        if self._benchmarks.why_no_msy:
            return History(index, expected, catch)
        status = self._benchmarks.status(past, recorded, row)
        truth = {name: float(status[name][0, -1]) for name in ("B_Bmsy", "U_Umsy")}
        truth["MSY"] = self._benchmarks.points["MSY"][row][0]
        return History(index, expected, catch, truth)

    def catch_cautions(self) -> list[str]:
        return list(self._benchmarks.cautions())

    def chains(self) -> dict[str, Floats]:
        return dict(self._chains)

    def convergence_faults(self) -> list[str]:
        return list(self._faults)

    def near_miss(self) -> bool:
        # Walkers that never move could pass the checks by their number alone.
        return super().near_miss() and self._draws.frozen_share <= MAX_FROZEN_SHARE

    @cached_property
    def posterior(self) -> Any:
        return compat.inference_data({"posterior": self.chains()})

    def parameters(self) -> pd.DataFrame:
        """Return the posterior median and 95% interval of each parameter.

        Returns
        -------
        pandas.DataFrame
            Indexed by name, with the columns estimate, lower and upper. r, density_dependence,
            net_growth and mean_harvest_rate are annual. If biomass is identified, each survey's q
            at the last time is given too. docs/edm.md defines the parameters.
        """
        values = self.chains()
        if self._benchmarks.biomass_is_identified:
            data = self._data
            log_q = self._states.last[-data.surveys :] + data.offsets.mean(axis=0)[:, None]
            for survey, q in zip(self._problem.surveys, np.exp(log_q), strict=True):
                values[f"q[{survey}]"] = q / self._benchmarks.mean_biomass
        return estimates(values)

    def fitted(self) -> pd.DataFrame:
        """Predict each index from earlier times, with the parameters of the whole series.

        Returns
        -------
        pandas.DataFrame
            Indexed by time and series. The columns are observed, estimate, and the 95% predictive
            limits lower and upper. A survey has no prediction until after its first value.
        """
        mean, sd = self._predictions
        estimate, lower, upper = (np.exp(mean + z * sd) for z in (0, -Z_95, Z_95))
        return index_table(self.stock, estimate, lower, upper)

    def skill(self) -> pd.DataFrame:
        """Score the one-step predictions of `fitted`, on the log index.

        Returns
        -------
        pandas.DataFrame
            Indexed by survey. The columns are R2, RMSE, MAE, the correlation r, and the number of
            values n.
        """
        observed = positive_log(self.stock.index.to_numpy())
        rows = {
            survey: accuracy(observed[:, [k]], self._predictions[0][:, [k]])
            for k, survey in enumerate(self._problem.surveys)
        }
        table = pd.DataFrame.from_dict(rows, "index").drop(columns="R2_scaled")
        return table.rename_axis("survey")

    def statistics(self) -> pd.Series:
        """Return measures of the fit, over all surveys.

        Returns
        -------
        pandas.Series
            RMSE_log is the error of `fitted` on the log index, over n values. evaluations is how
            many times the sampler evaluated the likelihood.
        """
        errors = self.residuals().to_numpy()
        errors = errors[np.isfinite(errors)]
        values = {"RMSE_log": np.sqrt(np.mean(errors**2)), "n": len(errors)}
        return pd.Series(values | {"evaluations": self._draws.evaluations}, dtype=float)

    def reference_points(self) -> pd.DataFrame:
        """Return the annual reference points, each at the peak of one draw's yield curve.

        Returns
        -------
        pandas.DataFrame
            The rows are MSY, Fmsy, Umsy and Bmsy. The columns are estimate (the median), and the
            95% limits lower and upper. All are NaN if MSY is unusable, though `msy` still gives
            the medians.
        """
        if self._benchmarks.why_no_msy:
            return super().reference_points()
        points = self._benchmarks.points
        return estimates({name: draws[~np.isnan(draws)] for name, draws in points.items()})

    def msy(self) -> MSY:
        """Return the posterior medians at MSY, whether or not they are usable as reference points.

        Returns
        -------
        MSY
            The annual catch and harvest rate, the biomass, the first survey's index, and any
            reasons why MSY is unusable.

        Raises
        ------
        InputError
            If the model has no catch term.
        """
        self._require_catch()
        return self._benchmarks.peak

    def yield_peak(self) -> Peak | None:
        if not self._data.has_catch:
            return None
        peak = self.msy()
        return Peak(peak.catch, peak.biomass, peak.harvest_rate)

    def yield_curve(self) -> pd.DataFrame:
        """Return the equilibrium annual catch and biomass at each harvest rate.

        Returns
        -------
        pandas.DataFrame
            Indexed by annual harvest rate U. The columns are the median catch, its 95% limits
            catch_lower and catch_upper, and the median biomass B.

        Raises
        ------
        InputError
            If the model has no catch term.
        """
        self._require_catch()
        equilibrium, per_year = self._benchmarks.equilibrium, self._data.per_year
        highest = -np.expm1(-max(np.quantile(equilibrium.growth.max(axis=0), 0.9), 0.01))
        rates = np.linspace(0, min(highest, HIGHEST_HARVEST), self._problem.settings.harvest_rates)
        biomass = equilibrium.biomass_at(rates)
        catch = np.quantile(rates[:, None] * per_year * biomass, [0.5, 0.025, 0.975], axis=1)
        table = pd.DataFrame(catch.T, rates * per_year, ["catch", "catch_lower", "catch_upper"])
        return table.assign(B=np.median(biomass, axis=1)).rename_axis("U")

    def conditionals(self, points: int = 50) -> pd.DataFrame:
        """Return log growth along each lag of escapement, with the other lags at their mean.

        Parameters
        ----------
        points : int
            The number of values along each lag.

        Returns
        -------
        pandas.DataFrame
            A row for each point. The columns are input (such as "lag1"), stratum (always "all"),
            value (escapement as a multiple of its mean), response (the posterior mean of log
            growth), and sd (its posterior standard deviation).
        """
        require_count("points", points)
        lags, tables = self._problem.settings.lags, []
        biomass = np.exp(np.median(self._states.log_biomass, axis=1))
        values = np.linspace(biomass.min(), biomass.max(), points)
        for lag in range(lags):
            inputs = np.zeros((lags, points, self._coordinates.shape[1]))
            inputs[lag] = np.log(values)[:, None]
            growth = self._parameters.growth(inputs)
            columns = {"value": values, "response": growth.mean(axis=1), "sd": growth.std(axis=1)}
            tables.append(pd.DataFrame({"input": f"lag{lag + 1}", "stratum": "all", **columns}))
        return pd.concat(tables, ignore_index=True)

    def status(self) -> pd.DataFrame:
        """Return biomass, harvest rate and their ratios to the reference points, through time.

        U is catch ÷ B, F is −ln(1 − U), and B_Bmsy is B ÷ Bmsy. With seasons, each value is for the
        year up to its time.

        Returns
        -------
        pandas.DataFrame
            Indexed by time. The columns are B, F, U, B_Bmsy, F_Fmsy and U_Umsy, each also with
            _lower and _upper for its 95% limits. They are NaN before the first index, and
            throughout if biomass is not identified.
        """
        rows = np.arange(self._coordinates.shape[1])
        status = self._benchmarks.status(self._log_biomass, self.stock.catch.to_numpy(), rows)
        return status_table(self.stock.times, status)

    def why_missing(self, topic: str) -> str:
        if topic in ("reference_points", "status"):
            return self._benchmarks.why_no_msy or "the index has not begun, or the catch is missing"
        if topic == "process":
            return "the model allows for autocorrelation in its process errors"
        return super().why_missing(topic)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Prediction of the log index one step ahead, by survey": self.skill()}

    def curves(self) -> Curves:
        curves: Curves = {"conditionals": partial(self.conditionals, points=25)}
        if self._data.has_catch:
            curves["yield_curve"] = self.yield_curve
        return curves

    def priors(self) -> dict[str, str]:
        return describe_priors(self._problem)

    def state(self) -> dict[str, Any]:
        draws = self._draws
        return {
            "points": draws.points,
            "evaluations": draws.evaluations,
            "reason": self._problem.reason,
        }

    @cached_property
    def _chains(self) -> dict[str, Floats]:
        return self._problem.chains(self._draws.points)

    @cached_property
    def _faults(self) -> list[str]:
        return [] if self._draws.checked else super().convergence_faults()

    @cached_property
    def _log_biomass(self) -> Floats:
        """The log of biomass ÷ its mean, as (time, draw), for all the stock's times."""
        before = [(self._data.first, 0), (0, 0)]
        log_biomass = np.pad(self._states.log_biomass, before, constant_values=np.nan)
        # The smoother's normal has a tail below the catch, which the model rules out.
        with np.errstate(divide="ignore"):
            least = np.outer(self.stock.catch / HIGHEST_HARVEST, 1 / self._benchmarks.mean_biomass)
            return np.maximum(log_biomass, np.log(np.nan_to_num(least)))

    @cached_property
    def _predictions(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the log index, by the stock's times and surveys."""
        data, states = self._data, self._states
        mean = states.index_mean.mean(axis=-1) + data.offsets_at(np.arange(len(data.catch)))
        sd = np.sqrt(states.index_mean.var(axis=-1) + states.index_variance.mean(axis=-1))
        seen = np.isfinite(data.log_index)
        mean[seen.cumsum(axis=0) - seen == 0] = np.nan
        before = [(data.first, 0), (0, 0)]
        return np.pad(mean, before, constant_values=np.nan), np.pad(sd, before)

    def _catch_until_now(self, future: Future) -> Floats:
        catch = self.stock.catch.to_numpy()
        return np.append(
            catch[: len(catch) - len(future.provisional_catch)], future.provisional_catch
        )

    def _project(self, future: Future, rng: np.random.Generator) -> tuple[Ints, Projection]:
        """Return the number of the posterior draw behind each forecast draw, and the paths."""
        rows = shuffled_rows(self._coordinates.shape[1], future.draws, rng)
        until_now = self._catch_until_now(future)[self._data.first :] / self._data.mean_catch
        catch = np.append(until_now[-1], future.catch[:-1] / self._data.mean_catch)
        if np.allclose(until_now[:-1], self._data.catch[:-1], equal_nan=True):
            return rows, self._project_draws(rows, catch, rng)
        # A provisional catch before the last time changes the last state, so it is drawn again.
        data = replace(self._data, catch=np.append(until_now[:-1], np.nan))
        settings = self._problem.settings
        likelihood = Likelihood(data, settings.lags, settings.persistent_errors)
        last = likelihood.draw_states(self._parameters, self.random("states")).last
        return rows, project(likelihood, self._parameters.of_draws(rows), last[:, rows], catch, rng)

    def _project_draws(
        self, rows: Ints, catch: Floats, rng: np.random.Generator, rate: Floats | None = None
    ) -> Projection:
        parameters = self._parameters.of_draws(rows)
        state = self._states.last[:, rows]
        state[BIOMASS] = self._log_biomass[-1, rows]
        return project(self._problem.likelihood, parameters, state, catch, rng, rate)

    def _independent_sd(self, rows: Ints) -> Floats:
        """Return the independent error's sd (survey, draw), with the mean reported variance."""
        seen = np.isfinite(self._data.log_index)
        reported = (self._data.known_variance * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        return np.sqrt(reported[:, None] + self._parameters.independent_sd[:, rows] ** 2)

    def _require_catch(self) -> None:
        if not self._data.has_catch:
            raise InputError("A model with q=None has no catch term, and so no yield.")
