"""A fitted dynamic linear model, of the index or of ages."""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbench.arrays import Floats, Ints
from stockbench.errors import InputError, StockbenchWarning, listed
from stockbench.models import compat
from stockbench.models.curves import Curves
from stockbench.models.dlm import advice, histories, parameters
from stockbench.models.dlm.advice import Advice
from stockbench.models.dlm.design import GAMMA_PRIOR, Design
from stockbench.models.dlm.forecasting import Shocks, forecast
from stockbench.models.dlm.observed import carried_on, log_sum
from stockbench.models.dlm.system import Draws
from stockbench.models.dlm.targets import Target, Yardstick, as_target
from stockbench.models.fit import Fit
from stockbench.models.future import Catch, Future, Path, interim_path
from stockbench.models.history import History
from stockbench.models.sampling.chains import nearly_converged, not_converged, shuffled_rows
from stockbench.models.summaries import COLUMNS, lognormal_index_table, summarise

if TYPE_CHECKING:
    from stockbench.models.dlm.models import DLM

Level = Target | float | Mapping[str, float]
CURVE_YEARS, CURVE_DRAWS = 3, 1000


class DLMFit(Fit):
    model: "DLM"

    def __init__(
        self, model: "DLM", seed: int, design: Design, draws: Draws, faults: list[str]
    ) -> None:
        super().__init__(model, design.observed.stock, seed)
        self._design, self._draws, anomalies = design, draws, design.anomalies
        self._faults = faults
        if self._faults:
            remedy = f"Its budget of {model.budget:,} iterations is spent. Raise `thin` or `draws`."
            self.caution(not_converged(self._faults, remedy, self.near_miss()))
        if anomalies.usable.any() and (self.stock.catch == 0).any():
            self.caution(f"The model takes logs, so a zero catch counts as {anomalies.floor:.3g}.")

    def chains(self) -> dict[str, Floats]:
        return parameters.chains(self._design, self._draws, self.model.chains)

    def convergence_faults(self) -> list[str]:
        return list(self._faults)

    def near_miss(self) -> bool:
        return bool(self._faults) and nearly_converged(self.chains())

    @cached_property
    def posterior(self) -> Any:
        """With the expected log index by time and series."""
        expected = self._expected()
        draws = self.chains() | {
            "log_index": expected.reshape(self.model.chains, -1, *expected.shape[1:])
        }
        coords = {"time": self.stock.times.to_numpy(), "series": list(self.stock.series.index)}
        return compat.inference_data({"posterior": draws}, {"log_index": list(coords)}, coords)

    def fitted(self) -> pd.DataFrame:
        return self._fitted.copy()

    @cached_property
    def _fitted(self) -> pd.DataFrame:
        draws, (block, survey) = self._draws, self._design.observed.places
        variance = draws.V[:, block, survey] + (draws.U[:, survey] if draws.U.size else 0)
        sd = np.sqrt(variance)[:, None]
        return lognormal_index_table(self.stock, self._expected(), sd, self.random("fitted"))

    def summed_index(self) -> pd.DataFrame:
        """By survey and time, the underlying index summed over stages: biomass, given weights."""
        totals = np.exp(self._log_totals(self._draws))
        return self._by_time(
            dict(zip(self.stock.surveys, np.moveaxis(totals, 2, 0), strict=True)), "survey"
        )

    def moving_coefficients(self) -> pd.DataFrame:
        """By name and time: dynamic slopes, catch coefficients and offsets."""
        return self._by_time(parameters.paths(self._design, self._draws), "name")

    def statistics(self) -> pd.Series:
        """RMSE and n of the log residuals, the zeros, and for the index model its DIC."""
        residuals = self.residuals().to_numpy()
        found = {
            "RMSE": np.sqrt(np.nanmean(residuals**2)),
            "n": np.isfinite(residuals).sum(),
            "n_zeros": self._design.observed.zero_counts()["zeros"].sum(),
        }
        if len(self._design.terms) == 1:
            from stockbench.models.dlm import likelihood

            found |= likelihood.statistics(self._design.system, self._draws)
        return pd.Series(found, dtype=float)

    def status(self) -> pd.DataFrame:
        """B and F are NaN. If the model has a `target`, the columns of `status_against` follow."""
        target, table = self.model.target, super().status()
        if target is None or target.is_after(self.stock):
            return table
        return table.join(self.status_against(target))

    def status_against(self, target: Level) -> pd.DataFrame:
        """By time: the underlying summed index over the target, and the chance that it is met.

        They are NaN after the end of a survey on which the target rests.
        """
        totals, ended = self._log_totals(self._draws), as_target(target).ended_in(self.stock)
        ratio = np.exp(Yardstick.of(as_target(target), self.stock, totals).log_ratio(totals))
        names = ["index_target", "index_target_lower", "index_target_upper"]
        table = pd.DataFrame(summarise(ratio).T, self.stock.times, names)
        table["p_at_target"] = np.mean(ratio >= 1, axis=0)
        table.loc[table.index > min(ended.values(), default=np.inf)] = np.nan
        return table

    def tables(self) -> dict[str, pd.DataFrame]:
        found, target = {}, self.model.target
        if target is not None and not target.is_after(self.stock):
            caption = (
                f"The summed index over its target, {target.describe()}, in the last ten years"
            )
            found[caption] = self.status_against(target).dropna().tail(10)
        counts = self._design.observed.zero_counts()
        if counts["zeros"].any():
            found[f"Zeros, under zeros={self.model.zeros!r}"] = counts[counts["zeros"] > 0]
        return found

    def curves(self) -> Curves:
        found: Curves = {"forecast": self._forecast_table}
        static = [name for name in self.chains() if not name.startswith(("V", "W"))]
        if parameters.paths(self._design, self._draws):
            found["moving_coefficients"] = self.moving_coefficients
        if static or "moving_coefficients" in found:
            found["coefficients"] = lambda: self.parameters().loc[static]
        if self._design.columns("catch"):
            found["risk_curve"] = self._risk_table
        return found

    def priors(self) -> dict[str, str]:
        found = {
            "V": "Inverse gamma with shape 1 and scale half the log index's variance",
            "W": "Inverse Wishart, scaled by the log index's variance",
        }
        if self._design.common_trend:
            found["W"] = "Inverse gamma with shape 1.5, scaled by the log index's variance"
        normal = "Normal with mean {:g} and variance {:g}".format
        if betas := self._design.columns("catch"):
            found["beta"] = normal(*betas[0][2].prior)
        if self._design.columns("previous_stage"):
            found["gamma"] = normal(*GAMMA_PRIOR)
        return found

    def state(self) -> dict[str, Any]:
        return self._draws._asdict() | {"faults": self._faults}

    def _forecast_table(self) -> pd.DataFrame:
        draws = self.forecast(CURVE_YEARS, draws=CURVE_DRAWS)
        rows = pd.MultiIndex.from_product([draws.indexes["time"], self.stock.series.index])
        return pd.DataFrame(summarise(draws).reshape(len(COLUMNS), -1).T, rows, list(COLUMNS))

    def _risk_table(self) -> pd.DataFrame:
        """Against the model's target or, if it has none, the index of the last three years."""
        last = int(self.stock.index.last_valid_index())
        target = self.model.target
        if target is None or target.is_after(self.stock) or target.ended_in(self.stock):
            target = Target(period=(last - 2, last))
        steps = CURVE_YEARS + 1
        future = Future.checked(self.stock, steps, CURVE_DRAWS, None, None)
        log_ratio, _ = self._response_to_catch(target, future, np.zeros(0), True, None)
        risk = advice.risk_curve(log_ratio, advice.catches_to_search(self._design))
        return risk.assign(year=int(self.stock.times[-1]) + steps, target=target.describe())

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        design, (block, survey) = self._design, self._design.observed.places
        self._warn_of_floor(np.append(future.provisional_catch[-1:], future.catch[:-1]))
        draws = self._draws.in_last_year().take(self._rows(future.draws, rng))
        shocks = Shocks.draw(design, draws, future.steps, rng)
        paths = forecast(design, draws, self._catch_before(future), shocks)
        return np.exp(paths.surveyed[:, :, block, survey])

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        catch_before = self._catch_before(Future.checked(self.stock, steps, 1, None, None))
        draw = self._draws.take(self._rows(1, rng))
        return histories.draw_history(self._design, draw, catch_before, rng)

    def forecast_summed(
        self,
        steps: int,
        catch: Catch | None = None,
        *,
        draws: int = 4000,
        seed: int | None = None,
        provisional_catch: Catch | None = None,
    ) -> xr.DataArray:
        """`forecast` summed over stages by draw, time and survey: biomass, given weights."""
        by_series = self.forecast(
            steps, catch, draws=draws, seed=seed, provisional_catch=provisional_catch
        )
        weights = carried_on(self._design.weights)[self._design.observed.places]
        summed = (by_series * weights).groupby("survey").sum()
        return summed.transpose("draw", "time", "survey").sel(survey=list(self.stock.surveys))

    def catch_advice(
        self,
        target: Level | None = None,
        *,
        year: int,
        probability: float = 0.5,
        interim_catch: Path = (),
        surveyed: bool = True,
        draws: int = 4000,
        seed: int | None = None,
        provisional_catch: Catch | None = None,
    ) -> Advice:
        """The constant catch at which the index in `year` meets the target with this probability.

        Parameters
        ----------
        target : Target, float or mapping, optional
            By default the model's.
        year : int
            The year whose index is to meet it.
        probability : float
            The chance that it does.
        interim_catch : sequence of float
            The catch of each year after the data and before the advice begins.
        surveyed : bool
            Whether the index is as it will be surveyed, or without the survey's error.
        draws, seed, provisional_catch
            As for `forecast`.

        Returns
        -------
        Advice
        """
        design, given = self._design, self.model.target if target is None else target
        before = interim_path(interim_catch)
        steps = self._steps_to(year, len(before))
        future = Future.checked(self.stock, steps, draws, None, None, provisional_catch)
        if given is None:
            raise InputError("Advice needs a target: give one here, or to the model.")
        if not (isinstance(probability, Real) and 0 < probability < 1):
            raise InputError(f"`probability` must be between 0 and 1, not {probability!r}.")
        if not design.columns("catch"):
            raise InputError(
                "This fit has no catch term, so it cannot advise a catch. PlanBSmooth gives a "
                "catch multiplier from the index alone."
            )
        if ended := as_target(given).ended_in(self.stock):
            which = listed(f"{name} in {last}" for name, last in ended.items())
            raise InputError(
                f"The target rests on a survey that has ended ({which}), so it cannot guide a "
                "catch. Give a target for a survey that is still run."
            )
        self._warn_of_floor(np.append(future.provisional_catch[-1:], before))
        log_ratio, surveys = self._response_to_catch(
            as_target(given), future, before, surveyed, seed
        )
        risk = advice.risk_curve(log_ratio, advice.catches_to_search(design))
        catch, cautions = advice.solve(log_ratio, risk, probability)
        cautions += advice.doubts_on_beta(design, self._draws, surveys)
        cautions += advice.doubts_on_range(design, self._draws, catch, surveys)
        if self._faults and not self.near_miss():
            cautions.append("The advice rests on a fit that did not converge.")
        for caution in cautions:
            warnings.warn(caution, StockbenchWarning, stacklevel=2)
        return Advice(catch, probability, year, as_target(given).describe(), risk, cautions)

    def catch_cautions(self) -> list[str]:
        if not self._design.columns("catch"):
            return []
        ended = self.stock.ended_surveys
        running = [number for number, name in enumerate(self.stock.surveys) if name not in ended]
        return list(advice.doubts_on_beta(self._design, self._draws, running))

    def why_missing(self, topic: str) -> str:
        if topic in ("reference_points", "status"):
            return "a DLM follows the index, and has neither biomass nor a production curve"
        return super().why_missing(topic)

    def _expected(self) -> Floats:
        """The log index, as (draw, time, series)."""
        block, survey = self._design.observed.places
        return self._draws.signal.swapaxes(1, 2)[:, :, block, survey]

    def _log_totals(self, draws: Draws) -> Floats:
        return log_sum(draws.signal[..., :-1], self._design.weights, axis=1)

    def _rows(self, count: int, rng: np.random.Generator) -> Ints:
        return shuffled_rows(len(self._draws.V), count, rng)

    def _catch_before(self, future: Future) -> Floats:
        """For each step, the catch of the year before, which is the one that moves it."""
        held = self.stock.catch.ffill().to_numpy()
        if not np.allclose(future.provisional_catch[:-1], held[-1]):
            warnings.warn(
                "The fit has held the last recorded catch in all but the last of the years that "
                "have none, so only the last provisional catch reaches this forecast. To give them "
                "all, fit stock.with_provisional_catch(...).",
                StockbenchWarning,
                stacklevel=4,
            )
        last = np.append(held, future.provisional_catch)[-1]
        return np.append(last, future.catch[:-1])

    def _response_to_catch(
        self, target: Target, future: Future, interim: Floats, surveyed: bool, seed: int | None
    ) -> tuple[Callable[[float], Floats], list[int]]:
        """Draws of log(index ÷ target) in the last step, as a function of the constant catch that
        follows `interim`. With it, the target's surveys."""
        design, rows = self._design, self._rows(future.draws, self.random("forecast", seed))
        yardstick = Yardstick.of(target, self.stock, self._log_totals(self._draws)[rows])
        draws, weights = self._draws.in_last_year().take(rows), carried_on(design.weights)
        shocks = Shocks.draw(design, draws, future.steps, self.random("advice", seed))
        settled = np.append(self._catch_before(future)[0], interim)

        def log_ratio(catch: float) -> Floats:
            catch_before = np.append(settled, np.full(future.steps - len(settled), catch))
            paths = forecast(design, draws, catch_before, shocks)
            logs = (paths.surveyed if surveyed else paths.expected)[:, -1:]
            return yardstick.log_ratio(log_sum(logs, weights, axis=2))[:, 0]

        return log_ratio, yardstick.surveys

    def _by_time(self, draws: Mapping[str, Floats], level: str) -> pd.DataFrame:
        rows = pd.MultiIndex.from_product([list(draws), self.stock.times], names=[level, "time"])
        values = np.reshape([summarise(each).T for each in draws.values()], (-1, len(COLUMNS)))
        return pd.DataFrame(values, rows, list(COLUMNS))

    def _steps_to(self, year: int, interim: int) -> int:
        last = int(self.stock.times[-1])
        if not isinstance(year, Integral) or year < last + interim + 2:
            raise InputError(
                f"`year` must be {last + interim + 2} or later, not {year!r}: the first catch to "
                f"advise is that of {last + interim + 1}, and it moves the next year's index."
            )
        return year - last

    def _warn_of_floor(self, catch: Floats) -> None:
        anomalies = self._design.anomalies
        if anomalies.usable.any() and (catch < anomalies.floor).any():
            warnings.warn(
                f"A catch below {anomalies.floor:.3g}, a tenth of the lowest on record, is "
                "forecast as that: the data say nothing of deeper cuts.",
                StockbenchWarning,
                stacklevel=4,
            )
