"""A fitted model, as diagnostics, comparisons and reports see it."""

import secrets
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbench import display
from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, StockbenchWarning
from stockbench.models.curves import Curves, Peak
from stockbench.models.future import Catch, Future, Path, held_catch
from stockbench.models.history import History
from stockbench.models.sampling.chains import convergence_faults, nearly_converged
from stockbench.models.summaries import REFERENCE_POINTS, estimates, index_table, status_table
from stockbench.threads import one_blas_thread

if TYPE_CHECKING:
    from stockbench.models.assessment import Assessment


def checked_seed(seed: int | None) -> int:
    """Return the seed as an int, or for None a new random seed that can be recorded."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"`seed` must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def generator(purpose: str, seed: int) -> np.random.Generator:
    """Return a random generator that depends only on the purpose and the seed."""
    return np.random.default_rng([seed, *purpose.encode()])


class Fit(ABC):
    """A model fitted to a stock, as `Assessment.fit` returns it.

    Every platform's fit has the methods below, and their tables have the same form. An estimate
    from draws is their median, and its limits are those of the central 95% interval. What a model
    cannot estimate is NaN, and `why_missing` gives the reason.

    To add a model, subclass this and implement `draw_index`. Override any other method that the
    model can answer.

    Parameters
    ----------
    model : Assessment
        The model that was fitted.
    stock : Stock
        The data as the model saw them. A model without strata passes their sum, `stock.total()`.
    seed : int, optional
        The seed of every random draw. By default a new one is chosen.

    Attributes
    ----------
    model, stock, seed
        As above. `seed` is always a number, so any fit can be repeated.
    notes : list of str
        What a reader must know to understand the numbers.
    cautions : list of str
        What needs care. Each caution was also issued as a `StockbenchWarning`.
    f_definition : str
        What F means in this fit: "harvest rate" (F = U = catch ÷ biomass) or "instantaneous"
        (F = −ln(1 − U)). It is empty if the model has no F.
    divergences : int or None
        The number of divergent transitions. It is None unless the sampler can diverge.

    Examples
    --------
    >>> import stockbench as sb
    >>> fit = sb.RandomWalk().fit(sb.white_shrimp(), seed=1)
    >>> list(fit.fitted().columns)
    ['observed', 'estimate', 'lower', 'upper']
    >>> dict(fit.forecast(3, draws=100).sizes)
    {'draw': 100, 'time': 3, 'series': 1}
    >>> fit.why_missing("reference_points")
    'the model has no production curve'
    """

    f_definition: str = ""
    divergences: int | None = None

    def __init__(self, model: "Assessment", stock: Stock, seed: int | None = None) -> None:
        self.model = model
        self.stock = stock
        self.seed = checked_seed(seed)
        self.notes: list[str] = []
        self.cautions: list[str] = []

    @abstractmethod
    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        """Draw the future index as a survey would observe it, with every source of error.

        Each model implements this. Analysts call `forecast`, which checks and labels the draws.

        Parameters
        ----------
        future : Future
            The number of steps and draws, and the catch and covariates to assume.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        numpy.ndarray
            Positive, finite values of shape (draw, step, series), with the series in the order of
            `self.stock.series`.
        """

    def forecast(
        self,
        steps: int,
        catch: Catch | None = None,
        *,
        covariates: Mapping[str, Path] | None = None,
        draws: int = 4000,
        seed: int | None = None,
        provisional_catch: Catch | None = None,
    ) -> xr.DataArray:
        """Forecast the survey index for the times after the stock's last.

        The catch of a time step is taken after that step's survey, so it first moves the index one
        step later. The first forecast therefore depends on the stock's own last catch, and the last
        value of `catch` has no effect.

        Parameters
        ----------
        steps : int
            The number of time steps to forecast: years, or seasons if the fit is seasonal.
        catch : float, sequence of float, mapping or pandas.DataFrame, optional
            The catch at the forecast times, in the stock's unit of catch: one value for all of
            them, or one for each. To divide it, give such values for every stratum or for every
            fleet, by name. By default the last catch is held, season by season.
        covariates : mapping of str to float or sequence of float, optional
            The future values of covariates, by name, for a model that uses them.
        draws : int, default 4000
            The number of predictive draws.
        seed : int, optional
            By default the fit's own. Calls with the same seed share their random numbers, so
            catch options can be compared draw by draw.
        provisional_catch : float, sequence of float, mapping or pandas.DataFrame, optional
            Where the index runs past the catch, the catch to assume for the stock's last
            `catch_lag` times, in any form that `catch` takes. By default the last recorded catch
            is held.

        Returns
        -------
        xarray.DataArray
            Draws of the index as it would be surveyed, with dimensions (draw, time, series). The
            coordinates `survey` and `stratum` describe each series.

        Raises
        ------
        InputError
            If a catch is negative or has the wrong length, or a name is unknown.
        ArithmeticError
            If some draws are not positive and finite.
        """
        future = Future.checked(self.stock, steps, draws, catch, covariates, provisional_catch)
        with one_blas_thread():
            values = np.asarray(self.draw_index(future, self.random("forecast", seed)), dtype=float)
        series = self.stock.series
        expected = (future.draws, future.steps, len(series))
        if values.shape != expected:
            raise ValueError(f"draw_index gave shape {values.shape}; it must give {expected}.")
        if not (np.isfinite(values) & (values > 0)).all():
            raise ArithmeticError(
                "Some forecast draws are not positive and finite. Forecast fewer steps, or with "
                "a catch nearer those in the data."
            )
        return xr.DataArray(
            values,
            dims=("draw", "time", "series"),
            coords={
                "draw": np.arange(future.draws),
                "time": self.stock.next_times(steps).to_numpy(),
                "series": series.index.to_numpy(dtype=str),
                "survey": ("series", series["survey"].to_numpy(dtype=str)),
                "stratum": ("series", series["stratum"].to_numpy(dtype=str)),
            },
            name="index",
        )

    def draw_status(self, future: Future, rng: np.random.Generator) -> Mapping[str, Floats]:
        """Draw the future biomass and fishing pressure, if the model can forecast them.

        Analysts call `forecast_status`, which labels the draws.

        Parameters
        ----------
        future : Future
            The number of steps and draws, and the catch to assume.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        mapping of str to numpy.ndarray
            Draws of shape (draw, step) for each quantity of `status` that the model forecasts,
            such as "B_Bmsy". It is empty if there is none.
        """
        return {}

    def forecast_status(
        self,
        steps: int,
        catch: Catch | None = None,
        *,
        draws: int = 4000,
        seed: int | None = None,
        provisional_catch: Catch | None = None,
    ) -> xr.Dataset:
        """Forecast biomass and fishing pressure for the times after the stock's last.

        Parameters
        ----------
        steps : int
            The number of time steps to forecast.
        catch : float, sequence of float, mapping or pandas.DataFrame, optional
            The catch at those times, as for `forecast`. By default the last catch is held.
        draws : int, default 4000
            The number of predictive draws.
        seed : int, optional
            By default the fit's own.
        provisional_catch : float, sequence of float, mapping or pandas.DataFrame, optional
            The catch to assume for the stock's last `catch_lag` times, as for `forecast`.

        Returns
        -------
        xarray.Dataset
            A variable with dimensions (draw, time) for each quantity of `status` that the model
            forecasts. It has no variables if the model forecasts none.
        """
        future = Future.checked(self.stock, steps, draws, catch, None, provisional_catch)
        with one_blas_thread():
            status = self.draw_status(future, self.random("forecast", seed))
        variables = {name: (("draw", "time"), values) for name, values in status.items()}
        return xr.Dataset(variables, {"time": self.stock.next_times(steps).to_numpy()})

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        """Simulate one set of data that could have been recorded if this fit were the truth.

        Simulation tests call this to use the fit as an operating model. Unless the model overrides
        it, the data are one long forecast under the recorded catches, and have no true MSY.

        Parameters
        ----------
        steps : int
            The number of time steps to simulate after the stock's last.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        History
            The simulated data for the stock's times and the further steps, with the true values
            that the model has.
        """
        catch = np.append(self.stock.catch.ffill().bfill(), held_catch(self.stock, steps))
        future = Future.checked(self.stock, len(catch), draws=2, catch=None, covariates=None)
        future = replace(future, catch=catch)
        index = self.draw_index(future, rng)[0]
        return History(index=index, expected=index)

    def catch_cautions(self) -> list[str]:
        """Give any reasons not to rely on how the forecast responds to the catch.

        Returns
        -------
        list of str
            Sentences to show beside this model's catch advice. It is empty if there are none.
        """
        return []

    def fitted(self) -> pd.DataFrame:
        """Return the observed index beside the model's estimate of it.

        Returns
        -------
        pandas.DataFrame
            Indexed by (time, series). The columns are `observed`, `estimate`, and `lower` and
            `upper`, the limits of the 95% predictive interval. All are in the index's unit, and NaN
            where there is no value.
        """
        return index_table(self.stock, np.nan, np.nan, np.nan)

    def residuals(self) -> pd.DataFrame:
        """Return the log residuals of the index, ln(observed ÷ estimate).

        Returns
        -------
        pandas.DataFrame
            Indexed by time, with a column for each series. A residual is NaN where the observation
            is missing or zero, or the model has no estimate.
        """
        fitted = self.fitted()
        ratio = fitted["observed"] / fitted["estimate"]
        wide = np.log(ratio.where(ratio > 0)).unstack("series")
        return wide.reindex(index=self.stock.times, columns=self.stock.series.index)

    def parameters(self) -> pd.DataFrame:
        """Return the estimates of the model's parameters.

        Returns
        -------
        pandas.DataFrame
            Indexed by the parameter's name, with columns `estimate`, `lower` and `upper`: the
            median and the central 95% interval. A parameter that was optimised or fixed has NaN
            limits.
        """
        return estimates(self.chains())

    def reference_points(self) -> pd.DataFrame:
        """Return the maximum sustainable yield, and the fishing pressure and biomass that give it.

        Returns
        -------
        pandas.DataFrame
            Indexed by name: `MSY`, `Fmsy`, `Umsy` and `Bmsy`. The columns are `estimate`, `lower`
            and `upper`: the median and the central 95% interval. MSY and Bmsy are in the unit of
            the catch, Umsy is a harvest rate, and `f_definition` says what Fmsy is. If the model
            has no usable MSY, all are NaN and `why_missing("reference_points")` gives the reason.
        """
        return estimates({}).reindex(pd.Index(REFERENCE_POINTS, name="name"))

    def yield_peak(self) -> Peak | None:
        """Return the highest long-run yield, even where it cannot be used as MSY.

        Returns
        -------
        Peak or None
            The yield, with its biomass and harvest rate. None if the model has no such peak.
        """
        msy, bmsy, umsy = self.reference_points().loc[["MSY", "Bmsy", "Umsy"], "estimate"]
        if np.isnan(msy):
            return None
        return Peak(msy, bmsy, umsy)

    def status(self) -> pd.DataFrame:
        """Return the estimated biomass and fishing pressure at each time.

        Returns
        -------
        pandas.DataFrame
            Indexed by time, with these columns:

            - `B`: biomass, in the unit of the catch.
            - `F`: fishing mortality, as `f_definition` defines it.
            - `U`: the harvest rate, catch ÷ biomass.
            - `B_Bmsy`, `F_Fmsy`, `U_Umsy`: each of those divided by its value at MSY.

            Each also has the limits of its 95% interval, such as `B_lower` and `B_upper`. A
            platform may add columns. Where a value is NaN, `why_missing("status")` gives the
            reason.
        """
        return status_table(self.stock.times, {})

    def process_draws(self) -> Floats | None:
        """Return draws of the process deviations in biomass.

        A deviation is the log biomass minus the log biomass that the model expected from the time
        step before.

        Returns
        -------
        numpy.ndarray or None
            Of shape (draw, time). If it is None, `why_missing("process")` gives the reason.
        """
        return None

    def statistics(self) -> pd.Series:
        """Return the model's measures of fit, such as RMSE or DIC.

        They can rank models only within one platform and one set of data. To compare platforms,
        use their hindcast scores.

        Returns
        -------
        pandas.Series
            Indexed by the measure's name. It is empty if the model has none.
        """
        return pd.Series(dtype=float)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that this model adds to a report.

        Returns
        -------
        dict of str to pandas.DataFrame
            The tables, by caption. It is empty if there are none.
        """
        return {}

    def curves(self) -> Curves:
        """Return the data behind this model's own figures, to be computed on demand.

        Returns
        -------
        dict of str to callable
            By the curve's name, a function that takes no arguments and returns a DataFrame. It is
            empty if the model has no figures of its own.
        """
        return {}

    def priors(self) -> dict[str, str]:
        """Describe each prior in words, with any default worked out for this stock.

        Returns
        -------
        dict of str to str
            The descriptions, by parameter.
        """
        return {}

    def state(self) -> dict[str, Any]:
        """Return what `Assessment.restore` needs, besides the data, to rebuild this fit.

        Returns
        -------
        dict
            By name, NumPy arrays and values that JSON can hold. It is empty for a model that is
            restored by fitting it again.
        """
        return {}

    def chains(self) -> dict[str, Floats]:
        """Return each parameter's posterior draws, in the order in which they were sampled.

        Returns
        -------
        dict of str to numpy.ndarray
            By parameter, an array of shape (chain, draw). It is empty if the model is not sampled.
        """
        return {}

    def optimisation(self) -> pd.DataFrame:
        """Report how the search for the posterior mode went, if the fit was optimised.

        Returns
        -------
        pandas.DataFrame
            A row for each separate search, and none if there was no search. The columns include:

            - `gradient`: the size of the gradient at the mode.
            - `starts`: the number of starting points.
            - `starts_at_best`: how many of them reached the best mode.
            - `at_bounds`: a list of the parameters that ended at a bound.
        """
        return pd.DataFrame()

    def convergence_faults(self) -> list[str]:
        """Describe each way in which the fit fell short of converging.

        Unless the model has its own rule, chains have converged if every R-hat is below 1.01, every
        bulk effective sample size is above 400, and under 0.1% of the draws diverged.

        Returns
        -------
        list of str
            A phrase for each fault. It is empty if the fit converged.
        """
        chains = self.chains()
        if not chains:
            return []
        return convergence_faults(chains, self.divergences or 0)

    def near_miss(self) -> bool:
        """Say whether the fit missed the limits of convergence, but only narrowly.

        A miss is narrow if every R-hat is below 1.05, every bulk effective sample size is above
        100, and under 1% of the draws diverged. A comparison flags such a fit and still uses it.

        Returns
        -------
        bool
            False for a fit that converged or missed widely. Unless the model has its own rule, it
            is also False for a fit with no chains.
        """
        chains = self.chains()
        if not chains or not self.convergence_faults():
            return False
        return nearly_converged(chains, self.divergences or 0)

    @property
    def posterior(self) -> Any:
        """The posterior draws for ArviZ, or None if the model is not sampled.

        They are an `arviz.InferenceData` with ArviZ 0.23, and an `xarray.DataTree` with ArviZ 1.
        """
        return None

    def why_missing(self, topic: str) -> str:
        """Explain why this fit lacks a result.

        It does not test whether the result is missing, so call it only when it is.

        Parameters
        ----------
        topic : {"reference_points", "status", "intervals", "fitted", "chains", "process"}
            The result. "intervals" means the limits of the reference points and status, and
            "process" means `process_draws`. The others are the methods of those names.

        Returns
        -------
        str
            A clause that can follow "because", such as "the model is not sampled".
        """
        return {
            "reference_points": "the model has no production curve",
            "status": "the model does not estimate biomass",
            "process": "the model has no process error in biomass",
            "chains": "the model is not sampled",
        }.get(topic, "the model does not give it")

    def summary(self) -> str:
        """Summarise the fit as text. This is what `print(fit)` shows.

        Returns
        -------
        str
            The model and stock, the tables of parameters, reference points and measures of fit,
            and any notes and cautions.
        """
        return display.text(*self._summary_parts())

    def _summary_parts(self) -> Iterator[display.Part]:
        yield f"{self.model!r}\nfitted to {self.stock!r}"
        tables = {
            "Parameters": self.parameters(),
            "Reference points": self.reference_points(),
            "Fit": self.statistics().to_frame("value"),
        }
        for title, table in tables.items():
            if table.notna().any(axis=None):
                yield table.rename_axis(index=None, columns=title)
            elif title == "Reference points":
                yield f"{title}: n/a, as {self.why_missing('reference_points')}."
        yield from (f"Note: {note}" for note in self.notes)
        yield from (f"Caution: {caution}" for caution in self.cautions)

    def _repr_html_(self) -> str:
        return display.html(*self._summary_parts())

    def __str__(self) -> str:
        return self.summary()

    def caution(self, message: str) -> None:
        """Add a message to `cautions`, and issue it as a `StockbenchWarning`.

        Parameters
        ----------
        message : str
            What needs care. It is ignored if the fit already has it.
        """
        if message not in self.cautions:
            self.cautions.append(message)
            warnings.warn(message, StockbenchWarning, stacklevel=3)

    def random(self, purpose: str, seed: int | None = None) -> np.random.Generator:
        """Return a random generator that depends only on the purpose and the seed.

        Each purpose has its own stream, so a result does not depend on which methods were called
        before it.

        Parameters
        ----------
        purpose : str
            Any name for what the numbers are for, such as "forecast".
        seed : int, optional
            By default the fit's own.

        Returns
        -------
        numpy.random.Generator
            A new generator, at the start of its stream.
        """
        return generator(purpose, self.seed if seed is None else checked_seed(seed))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.stock.name!r}, seed {self.seed}>"
