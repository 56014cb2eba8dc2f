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
    """The seed, or a new one that can be recorded."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"`seed` must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


class Fit(ABC):
    """A subclass must draw forecasts, and overrides whatever else its model can give.

    An estimate from draws is their median, with the central 95% interval. What a model cannot
    give is NaN, and `why_missing` has the reason.

    Attributes:
        stock: The data as the model saw them: summed over strata, if it has none.
        notes: What a reader must know to understand the numbers.
        cautions: What needs care. Each was also issued as a StockbenchWarning.
    """

    f_definition: str = ""
    """What F means here: "harvest rate" (U, catch ÷ biomass) or "instantaneous" (−ln(1 − U))."""

    divergences: int | None = None
    """Divergent transitions, where the sampler has such a thing."""

    def __init__(self, model: "Assessment", stock: Stock, seed: int | None = None) -> None:
        self.model = model
        self.stock = stock
        self.seed = checked_seed(seed)
        self.notes: list[str] = []
        self.cautions: list[str] = []

    @abstractmethod
    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        """Draws of the index as surveyed, with all its errors: (draw, step, series of `stock`)."""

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
        """Predictive draws of the index for the next `steps` times: draw, time, series.

        `catch` is the catch at each of those times, in total or by stratum; the default holds
        the last one. A catch first moves the index one step later. Calls share their random
        numbers unless `seed` differs, so that catch options can be compared draw by draw.

        Where the index runs past the catch, `provisional_catch` is the catch of the stock's last
        `catch_lag` times. Its default also holds the last recorded one.
        """
        future = Future.checked(self.stock, steps, draws, catch, covariates, provisional_catch)
        with one_blas_thread():
            values = np.asarray(self.draw_index(future, self.random("forecast", seed)), dtype=float)
        series = self.stock.series
        if values.shape != (expected := (future.draws, future.steps, len(series))):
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
        """Draws (draw, step) of whichever columns of `status` the model can forecast."""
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
        """As `forecast`, for the columns of `status`, by draw and time. It may have none."""
        future = Future.checked(self.stock, steps, draws, catch, None, provisional_catch)
        with one_blas_thread():
            found = self.draw_status(future, self.random("forecast", seed))
        values = {name: (("draw", "time"), own) for name, own in found.items()}
        return xr.Dataset(values, {"time": self.stock.next_times(steps).to_numpy()})

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        """Data as this fit would make them, for its stock's times and `steps` more.

        By default they are one long forecast under the recorded catches, with no true MSY.
        """
        catch = np.append(self.stock.catch.ffill().bfill(), held_catch(self.stock, steps))
        future = replace(Future.checked(self.stock, len(catch), 2, None, None), catch=catch)
        index = self.draw_index(future, rng)[0]
        return History(index, index)

    def catch_cautions(self) -> list[str]:
        """Why the forecast's response to the catch should not be relied on."""
        return []

    def fitted(self) -> pd.DataFrame:
        """By time and series: observed, estimate, and the 95% predictive lower and upper."""
        return index_table(self.stock, np.nan, np.nan, np.nan)

    def residuals(self) -> pd.DataFrame:
        """log(observed ÷ estimate): a row for each time and a column for each series."""
        fitted = self.fitted()
        ratio = fitted["observed"] / fitted["estimate"]
        wide = np.log(ratio.where(ratio > 0)).unstack("series")
        return wide.reindex(index=self.stock.times, columns=self.stock.series.index)

    def parameters(self) -> pd.DataFrame:
        """By name: estimate, lower, upper."""
        return estimates(self.chains())

    def reference_points(self) -> pd.DataFrame:
        """MSY, Fmsy, Umsy and Bmsy: estimate, lower, upper."""
        return estimates({}).reindex(pd.Index(REFERENCE_POINTS, name="name"))

    def yield_peak(self) -> Peak | None:
        """The highest long-run yield, even where it is no usable MSY. None if there is none."""
        msy, bmsy, umsy = self.reference_points().loc[["MSY", "Bmsy", "Umsy"], "estimate"]
        return None if np.isnan(msy) else Peak(msy, bmsy, umsy)

    def status(self) -> pd.DataFrame:
        """By time: B, F, U, B_Bmsy, F_Fmsy and U_Umsy, each also with _lower and _upper."""
        return status_table(self.stock.times, {})

    def process_draws(self) -> Floats | None:
        """(draw, time): log biomass less what the time before led one to expect."""
        return None

    def statistics(self) -> pd.Series:
        """Measures of fit. They rank models only within one platform and one set of data."""
        return pd.Series(dtype=float)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Tables of the model's own for a report, by caption."""
        return {}

    def curves(self) -> Curves:
        """The model's own material for figures, by name. Each is computed when it is called."""
        return {}

    def priors(self) -> dict[str, str]:
        """Each prior in words, by parameter, with any default worked out for this stock."""
        return {}

    def state(self) -> dict[str, Any]:
        """What `Assessment.restore` needs beside the data: arrays, and values that JSON holds."""
        return {}

    def chains(self) -> dict[str, Floats]:
        """Each parameter's draws as (chain, draw), in the order sampled. Empty if none were."""
        return {}

    def optimisation(self) -> pd.DataFrame:
        """For an optimised fit, by search: gradient, starts, starts_at_best, and the names
        at_bounds."""
        return pd.DataFrame()

    def convergence_faults(self) -> list[str]:
        """Each way in which the fit fell short of converging, in words."""
        chains = self.chains()
        return convergence_faults(chains, self.divergences or 0) if chains else []

    def near_miss(self) -> bool:
        """Whether the fit has convergence faults, but only small ones.

        A comparison flags such a fit and still uses it. A fit with no chains has no near miss,
        unless its model says otherwise.
        """
        chains = self.chains()
        if not chains or not self.convergence_faults():
            return False
        return nearly_converged(chains, self.divergences or 0)

    @property
    def posterior(self) -> Any:
        """The draws as ArviZ takes them, or None where the model does not sample."""
        return None

    def why_missing(self, topic: str) -> str:
        """Why "reference_points", "status", "intervals", "fitted", "chains" or "process" is
        missing."""
        return {
            "reference_points": "the model has no production curve",
            "status": "the model does not estimate biomass",
            "process": "the model has no process error in biomass",
            "chains": "the model is not sampled",
        }.get(topic, "the model does not give it")

    def summary(self) -> str:
        """The fit as text for a terminal."""
        return display.text(*self._shown())

    def _shown(self) -> Iterator[display.Part]:
        yield f"{self.model!r}\nfitted to {self.stock!r}"
        tables = [self.parameters(), self.reference_points(), self.statistics().to_frame("value")]
        for title, table in zip(["Parameters", "Reference points", "Fit"], tables, strict=True):
            if table.notna().any(axis=None):
                yield table.rename_axis(index=None, columns=title)
            elif title == "Reference points":
                yield f"{title}: n/a, as {self.why_missing('reference_points')}."
        yield from (f"Note: {note}" for note in self.notes)
        yield from (f"Caution: {caution}" for caution in self.cautions)

    def _repr_html_(self) -> str:
        return display.html(*self._shown())

    def __str__(self) -> str:
        return self.summary()

    def caution(self, message: str) -> None:
        """Record something that needs care, and warn of it once."""
        if message not in self.cautions:
            self.cautions.append(message)
            warnings.warn(message, StockbenchWarning, stacklevel=3)

    def random(self, purpose: str, seed: int | None = None) -> np.random.Generator:
        """A generator that depends only on the purpose and the seed, by default the fit's."""
        return generator(purpose, self.seed if seed is None else checked_seed(seed))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.stock.name!r}, seed {self.seed}>"


def generator(purpose: str, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, *purpose.encode()])
