"""A fitted dynamic linear model, of the index or of ages."""

from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbench.arrays import Floats, Ints
from stockbench.errors import InputError, warn
from stockbench.models import compat
from stockbench.models.curves import Curves
from stockbench.models.dlm import advice, histories, parameters
from stockbench.models.dlm.advice import Advice, CatchResponse
from stockbench.models.dlm.design import Design
from stockbench.models.dlm.forecasting import Shocks, forecast
from stockbench.models.dlm.future_catch import lagged_catch, warn_if_below_floor
from stockbench.models.dlm.observed import log_sum, recent_mean
from stockbench.models.dlm.system import Draws
from stockbench.models.dlm.targets import Target, TargetDraws, TargetLike, as_target
from stockbench.models.fit import Fit
from stockbench.models.future import Catch, Future, Path, interim_path
from stockbench.models.history import History
from stockbench.models.sampling.chains import nearly_converged, not_converged, shuffled_rows
from stockbench.models.summaries import COLUMNS, lognormal_index_table, summarise

if TYPE_CHECKING:
    from stockbench.models.dlm.base import DLM

CURVE_YEARS, CURVE_DRAWS = 3, 1000
"""The length of the forecast in a report's figures, and its number of draws."""


class DLMFit(Fit):
    """A fitted `IndexDLM` or `AgeDLM`.

    A DLM follows the index, so it has no biomass, fishing mortality or MSY. It gives forecasts,
    status against a target for the index, and catch advice. The *underlying* index is the index
    without the survey's error, and the *summed* index is a survey's total over stages.

    In `parameters()`, `V` is a variance of survey errors, `V_year` a variance of year effects, and
    `W` a variance or covariance of the states' yearly steps, and `W_departure` is that of a
    departure's. `beta`, `gamma` and `phi` are the β, γ and φ of the model's equations, and
    `stock_recruit` is α.
    """

    model: "DLM"

    def __init__(
        self, model: "DLM", seed: int, design: Design, draws: Draws, faults: list[str]
    ) -> None:
        super().__init__(model, design.observed.stock, seed)
        self._design = design
        self._draws = draws
        self._faults = faults
        if faults:
            remedy = f"Its budget of {model.budget:,} iterations is spent. Raise `thin` or `draws`."
            self.caution(not_converged(faults, remedy, self.near_miss()))
        anomalies = design.anomalies
        if anomalies.usable.any() and (self.stock.catch == 0).any():
            self.caution(f"The model takes logs, so a zero catch counts as {anomalies.floor:.3g}.")

    def chains(self) -> dict[str, Floats]:
        return parameters.chains(self._design, self._draws, self.model.chains)

    def convergence_faults(self) -> list[str]:
        return list(self._faults)

    def near_miss(self) -> bool:
        return bool(self._faults) and nearly_converged(self.chains())

    def priors(self) -> dict[str, str]:
        return parameters.priors_in_words(self._design)

    def state(self) -> dict[str, Any]:
        return self._draws._asdict() | {"faults": self._faults}

    @cached_property
    def posterior(self) -> Any:
        """The parameters' draws for ArviZ, with the underlying `log_index` by time and series."""
        log_index = self._log_index()
        by_chain = log_index.reshape(self.model.chains, -1, *log_index.shape[1:])
        draws = self.chains() | {"log_index": by_chain}
        coords = {"time": self.stock.times.to_numpy(), "series": list(self.stock.series.index)}
        return compat.inference_data({"posterior": draws}, {"log_index": list(coords)}, coords)

    def fitted(self) -> pd.DataFrame:
        return self._fitted.copy()

    def summed_index(self) -> pd.DataFrame:
        """Return each survey's underlying index, summed over stages.

        If the model has `weights`, the sum is weighted, and so is an index of biomass.

        Returns
        -------
        pandas.DataFrame
            Indexed by `survey` and `time`, with the median as `estimate`, and the 95% interval as
            `lower` and `upper`.
        """
        totals = np.exp(self._log_totals())
        by_survey = {name: totals[:, :, number] for number, name in enumerate(self.stock.surveys)}
        return self._summarise_by_time(by_survey, "survey")

    def moving_coefficients(self) -> pd.DataFrame:
        """Return the dynamic slopes, catch coefficients and offsets in every year.

        `parameters()` gives only their values in the last year.

        Returns
        -------
        pandas.DataFrame
            Indexed by `name` and `time`, with the columns `estimate`, `lower` and `upper`. It is
            empty if no coefficient is dynamic.
        """
        coefficients = parameters.moving_coefficients(self._design, self._draws)
        return self._summarise_by_time(coefficients, "name")

    def statistics(self) -> pd.Series:
        """Return measures of fit, which can be used to choose among the trends of `IndexDLM`.

        Returns
        -------
        pandas.Series
            `RMSE` of the log residuals, their number `n`, and the number of zeros `n_zeros`.
            `IndexDLM` adds `log_likelihood`, `DIC`, and the effective number of parameters `pD`.
            These three are conditional on each survey's first two observations, and leave out
            censored zeros.
        """
        residuals = self.residuals().to_numpy()
        statistics = {
            "RMSE": np.sqrt(np.nanmean(residuals**2)),
            "n": np.isfinite(residuals).sum(),
            "n_zeros": self._design.observed.zero_counts()["zeros"].sum(),
        }
        if len(self._design.terms) == 1:
            # This is imported late because it loads Numba, which is slow.
            from stockbench.models.dlm import likelihood

            statistics |= likelihood.statistics(self._design.system, self._draws)
        return pd.Series(statistics, dtype=float)

    def status(self) -> pd.DataFrame:
        """Return status by year, against the model's `target` if it has one.

        Returns
        -------
        pandas.DataFrame
            Indexed by `time`. The usual columns for biomass and fishing are all NaN. If the model
            has a target, the columns of `status_against` follow them.
        """
        table, target = super().status(), self._model_target()
        if target is None:
            return table
        return table.join(self.status_against(target))

    def status_against(self, target: TargetLike) -> pd.DataFrame:
        """Return the underlying summed index divided by a target, in every year.

        Parameters
        ----------
        target : Target, float or dict of str to float
            The target. A number, or a dict of numbers by survey, is a level of the summed index.

        Returns
        -------
        pandas.DataFrame
            Indexed by `time`. `index_target`, `index_target_lower` and `index_target_upper` are
            the ratio's median and 95% interval, and `p_at_target` is the probability that it is 1
            or more. All are NaN after any of the target's surveys has ended.
        """
        target, log_totals = as_target(target), self._log_totals()
        ended = target.ended_in(self.stock)
        ratio = np.exp(TargetDraws.of(target, self.stock, log_totals).log_ratio(log_totals))
        columns = ["index_target", "index_target_lower", "index_target_upper"]
        table = pd.DataFrame(summarise(ratio).T, self.stock.times, columns)
        table["p_at_target"] = np.mean(ratio >= 1, axis=0)
        if ended:
            table.loc[table.index > min(ended.values())] = np.nan
        return table

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        target = self._model_target()
        if target is not None:
            caption = (
                f"The summed index over its target, {target.describe()}, in the last ten years"
            )
            tables[caption] = self.status_against(target).dropna().tail(10)
        counts = self._design.observed.zero_counts()
        if counts["zeros"].any():
            tables[f"Zeros, under zeros={self.model.zeros!r}"] = counts[counts["zeros"] > 0]
        return tables

    def curves(self) -> Curves:
        curves: Curves = {"forecast": self._forecast_table}
        coefficients = [name for name in self.chains() if not name.startswith(("V", "W"))]
        if parameters.moving_coefficients(self._design, self._draws):
            curves["moving_coefficients"] = self.moving_coefficients
        if coefficients or "moving_coefficients" in curves:
            curves["coefficients"] = lambda: self.parameters().loc[coefficients]
        if self._design.columns("catch"):
            curves["risk_curve"] = self._risk_table
        return curves

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        design = self._design
        blocks, surveys = design.observed.positions
        given_catch = np.append(future.provisional_catch[-1:], future.catch[:-1])
        warn_if_below_floor(design.anomalies, given_catch)
        draws = self._draws.in_last_year().take(self._choose_draws(future.draws, rng))
        shocks = Shocks.draw(design, draws, future.steps, rng)
        paths = forecast(design, draws, lagged_catch(self.stock, future), shocks)
        return np.exp(paths.surveyed[:, :, blocks, surveys])

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        catch = lagged_catch(self.stock, Future.checked(self.stock, steps, 1, None, None))
        draw = self._draws.take(self._choose_draws(1, rng))
        return histories.draw_history(self._design, draw, catch, rng)

    def forecast_summed(
        self,
        steps: int,
        catch: Catch | None = None,
        *,
        draws: int = 4000,
        seed: int | None = None,
        provisional_catch: Catch | None = None,
    ) -> xr.DataArray:
        """Forecast each survey's index as it will be surveyed, summed over stages.

        If the model has `weights`, the sum is weighted, and so is an index of biomass.

        Parameters
        ----------
        steps : int
            The number of years to forecast.
        catch : float, sequence of float or dict, optional
            The catch in each of those years, as for `forecast`. By default the last is held.
        draws : int
            The number of draws.
        seed : int, optional
            The seed of the random numbers. By default it is the fit's.
        provisional_catch : float, sequence of float or dict, optional
            The catch in the last years of the index, if they have none yet, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws with the dimensions `draw`, `time` and `survey`.
        """
        by_series = self.forecast(
            steps, catch, draws=draws, seed=seed, provisional_catch=provisional_catch
        )
        weights = recent_mean(self._design.weights)[self._design.observed.positions]
        summed = (by_series * weights).groupby("survey").sum()
        return summed.transpose("draw", "time", "survey").sel(survey=list(self.stock.surveys))

    def catch_advice(
        self,
        target: TargetLike | None = None,
        *,
        year: int,
        probability: float = 0.5,
        interim_catch: Path = (),
        surveyed: bool = True,
        draws: int = 4000,
        seed: int | None = None,
        provisional_catch: Catch | None = None,
    ) -> Advice:
        """Find the constant catch at which the index meets a target with a given probability.

        The catch C solves P(summed index in `year` ≥ target | C) = `probability`. Use it only for
        the short term, because in a DLM the effects of years of overfishing do not add up.

        Parameters
        ----------
        target : Target, float or dict of str to float, optional
            The target. By default it is the model's.
        year : int
            The year in which the index is to meet the target. A catch moves the next year's index,
            so this must be at least two years after the data and any interim catches.
        probability : float
            The probability that the index is then at or above the target.
        interim_catch : float or sequence of float
            The catch in each year after the data and before the advice begins.
        surveyed : bool
            True judges the index as it will be surveyed. False leaves out the survey's error.
        draws : int
            The number of forecast draws.
        seed : int, optional
            The seed of the random numbers. By default it is the fit's.
        provisional_catch : float, sequence of float or dict, optional
            The catch in the last years of the index, if they have none yet, as for `forecast`.

        Returns
        -------
        Advice
            The catch, the risk at other catches, and any cautions. Each caution is also issued as
            a StockbenchWarning.

        Raises
        ------
        InputError
            If there is no target, one of its surveys has ended, or the fit has no catch term.
        """
        design = self._design
        interim = interim_path(interim_catch)
        steps = advice.steps_to(year, self.stock, len(interim))
        future = Future.checked(self.stock, steps, draws, None, None, provisional_catch)
        if target is None:
            target = self.model.target
        if target is None:
            raise InputError("Advice needs a target: give one here, or to the model.")
        if not (isinstance(probability, Real) and 0 < probability < 1):
            raise InputError(f"`probability` must be between 0 and 1, not {probability!r}.")
        if not design.columns("catch"):
            raise InputError(
                "This fit has no catch term, so it cannot advise a catch. PlanBSmooth gives a "
                "catch multiplier from the index alone."
            )
        target = as_target(target)
        advice.require_running_surveys(target, self.stock)
        warn_if_below_floor(design.anomalies, np.append(future.provisional_catch[-1:], interim))

        log_ratio, surveys = self._response_to_catch(target, future, interim, surveyed, seed)
        risk = advice.risk_curve(design, log_ratio)
        catch, cautions = advice.find_catch(log_ratio, risk, probability)
        cautions += advice.cautions_on_beta(design, self._draws, surveys)
        cautions += advice.cautions_on_extrapolation(design, self._draws, catch, surveys)
        if self._faults and not self.near_miss():
            cautions.append("The advice rests on a fit that did not converge.")
        for caution in cautions:
            warn(caution)
        return Advice(catch, probability, year, target.describe(), risk, cautions)

    def catch_cautions(self) -> list[str]:
        if not self._design.columns("catch"):
            return []
        ended = self.stock.ended_surveys
        running = [number for number, name in enumerate(self.stock.surveys) if name not in ended]
        return list(advice.cautions_on_beta(self._design, self._draws, running))

    def why_missing(self, topic: str) -> str:
        if topic in ("reference_points", "status"):
            return "a DLM follows the index, and has neither biomass nor a production curve"
        return super().why_missing(topic)

    @cached_property
    def _fitted(self) -> pd.DataFrame:
        blocks, surveys = self._design.observed.positions
        variance = self._draws.V[:, blocks, surveys]
        if self._design.year_effects:
            variance = variance + self._draws.U[:, surveys]
        sd = np.sqrt(variance)[:, None]
        return lognormal_index_table(self.stock, self._log_index(), sd, self.random("fitted"))

    def _log_index(self) -> Floats:
        """Return the underlying log index, as (draw, time, series)."""
        blocks, surveys = self._design.observed.positions
        return self._draws.signal.swapaxes(1, 2)[:, :, blocks, surveys]

    def _log_totals(self) -> Floats:
        """Return the underlying log summed index, as (draw, time, survey)."""
        return log_sum(self._draws.signal[..., :-1], self._design.weights, axis=1)

    def _choose_draws(self, count: int, rng: np.random.Generator) -> Ints:
        return shuffled_rows(len(self._draws.V), count, rng)

    def _model_target(self) -> Target | None:
        """Return the model's target, or None if it has none or needs data that were cut off."""
        target = self.model.target
        if target is None or target.is_after(self.stock):
            return None
        return target

    def _summarise_by_time(self, draws: Mapping[str, Floats], level: str) -> pd.DataFrame:
        """Summarise named arrays of (draw, time). The names form the index level `level`."""
        rows = pd.MultiIndex.from_product([list(draws), self.stock.times], names=[level, "time"])
        summaries = [summarise(values).T for values in draws.values()]
        return pd.DataFrame(np.reshape(summaries, (-1, len(COLUMNS))), rows, list(COLUMNS))

    def _forecast_table(self) -> pd.DataFrame:
        draws = self.forecast(CURVE_YEARS, draws=CURVE_DRAWS)
        rows = pd.MultiIndex.from_product([draws.indexes["time"], self.stock.series.index])
        return pd.DataFrame(summarise(draws).reshape(len(COLUMNS), -1).T, rows, list(COLUMNS))

    def _risk_table(self) -> pd.DataFrame:
        """Return the risk curve for a report's figure.

        If the model has no usable target, the mean index of the last three years serves as one.
        """
        target = self._model_target()
        if target is None or target.ended_in(self.stock):
            last = int(self.stock.index.last_valid_index())
            target = Target(period=(last - 2, last))
        steps = CURVE_YEARS + 1
        future = Future.checked(self.stock, steps, CURVE_DRAWS, None, None)
        log_ratio, _ = self._response_to_catch(
            target, future, interim=np.zeros(0), surveyed=True, seed=None
        )
        risk = advice.risk_curve(self._design, log_ratio)
        return risk.assign(year=int(self.stock.times[-1]) + steps, target=target.describe())

    def _response_to_catch(
        self, target: Target, future: Future, interim: Floats, surveyed: bool, seed: int | None
    ) -> tuple[CatchResponse, list[int]]:
        """Return the last step's response to a constant catch, and the target's survey numbers.

        The constant catch begins after the `interim` catches.
        """
        design = self._design
        rows = self._choose_draws(future.draws, self.random("forecast", seed))
        target_draws = TargetDraws.of(target, self.stock, self._log_totals()[rows])
        draws, weights = self._draws.in_last_year().take(rows), recent_mean(design.weights)
        shocks = Shocks.draw(design, draws, future.steps, self.random("advice", seed))
        fixed_catch = np.append(lagged_catch(self.stock, future)[0], interim)

        def log_ratio(catch: float) -> Floats:
            catches = np.append(fixed_catch, np.full(future.steps - len(fixed_catch), catch))
            paths = forecast(design, draws, catches, shocks)
            log_index = paths.surveyed if surveyed else paths.expected
            return target_draws.log_ratio(log_sum(log_index[:, -1:], weights, axis=2))[:, 0]

        return log_ratio, target_draws.surveys
