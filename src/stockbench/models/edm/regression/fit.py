"""A fitted GP-EDM."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.errors import InputError, StockbenchWarning, require_count, require_known
from stockbench.models import compat
from stockbench.models.curves import Curves, Peak
from stockbench.models.edm.regression import (
    cautions,
    estimation,
    histories,
    predictions,
    profile,
    responses,
    stored_state,
)
from stockbench.models.edm.regression.benchmarks import Benchmarks
from stockbench.models.edm.regression.estimation import Estimate, q_of
from stockbench.models.edm.regression.projections import (
    forecast,
)
from stockbench.models.edm.regression.yields import (
    AT_FULL_HARVEST,
    MSY,
)
from stockbench.models.edm.skill import accuracy, positive_log
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.history import History
from stockbench.models.summaries import estimates, index_table, status_table

if TYPE_CHECKING:
    from stockbench.models.edm.model import GPEDM

Method = Literal["in_sample", "loo", "leave_time_out", "sequential"]
Projection = Literal["mean", "simulated"]

Z_95 = 1.959964
MOST_PAIRED = 12
"""Beyond this many strata, a report does not fit every pair."""


class EDMFit(Fit):
    f_definition = "instantaneous"

    def __init__(self, model: "GPEDM", estimate: Estimate, seed: int) -> None:
        super().__init__(model, estimate.problem.layout.stock, seed)
        self._estimate, self._problem = estimate, estimate.problem
        self._layout, self._benchmarks = estimate.problem.layout, Benchmarks(estimate, self.seed)
        self.notes += cautions.notes(estimate)
        for caution in cautions.cautions(estimate):
            self.caution(caution)
        if estimate.samples:
            self.divergences = sum(int(samples.diverging.sum()) for samples in estimate.samples)

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        draws, short = forecast(self._estimate, future, rng)
        if short > 0.05:
            warnings.warn(
                "In over 5% of forecast draws the catch exceeds what some stratum holds, and "
                "takes 99% of it.",
                StockbenchWarning,
                stacklevel=3,
            )
        return draws

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        return histories.draw_history(self._estimate, self._long_run_msy, steps, rng)

    def parameters(self) -> pd.DataFrame:
        """Fixed values of q and ρ are listed too."""
        values: dict[str, Any] = estimation.parameter_values(self._estimate)
        settings = self._problem.settings
        if isinstance(settings.rho, float) and len(self._layout.labels) > 1:
            values["rho"] = settings.rho
        if isinstance(settings.q, float):
            values["q"] = settings.q
        elif isinstance(settings.q, Mapping):
            values |= {f"q[{label}]": settings.q[label] for label in self._layout.labels}
        return estimates(values)

    def chains(self) -> dict[str, Floats]:
        return estimation.parameter_values(self._estimate) if self._estimate.draws else {}

    @cached_property
    def posterior(self) -> Any:
        if not self._estimate.samples:
            return None
        diverging = np.any([samples.diverging for samples in self._estimate.samples], axis=0)
        return compat.inference_data(
            {"posterior": self.chains(), "sample_stats": {"diverging": diverging}}
        )

    def optimisation(self) -> pd.DataFrame:
        """The mode: its height, gradient and parameters at a bound, and the starts that met it."""
        return estimation.optimiser_report(self._estimate)

    def statistics(self) -> pd.Series:
        """In-sample measures, and sequential ones named _out."""
        return pd.Series(predictions.statistics(self._estimate))

    def fitted(self) -> pd.DataFrame:
        return self.predictions("in_sample").drop(columns=["mean", "variance", "leverage"])

    def predictions(self, method: Method = "sequential") -> pd.DataFrame:
        """As `fitted`, with the predictive mean and variance on the transformed scale."""
        found = predictions.predict(self._estimate.best, method)
        unfold = self._layout.unfold
        table = index_table(self.stock, *(unfold(found.index(z)) for z in (0, -Z_95, Z_95)))
        return table.assign(
            mean=unfold(found.mean).ravel(),
            variance=unfold(found.variance).ravel(),
            leverage=unfold(predictions.leverage(self._estimate.best)).ravel(),
        )

    def skill(
        self, method: Method = "sequential", scale: Literal["index", "log"] = "index"
    ) -> pd.DataFrame:
        """R2, R2_scaled, RMSE, MAE, the correlation r and n: for "all", and by stratum."""
        require_known("scale", [scale], ["index", "log"])
        observed = self._layout.panel.index
        predicted = predictions.predict(self._estimate.best, method).index()
        if scale == "log":
            observed, predicted = positive_log(observed), positive_log(predicted)
        rows = {"all": accuracy(observed, predicted)}
        for k, label in enumerate(self._layout.labels if observed.shape[1] > 1 else ()):
            rows[label] = accuracy(observed[:, [k]], predicted[:, [k]])
        return pd.DataFrame.from_dict(rows, "index").rename_axis("stratum")

    def stock_wide(
        self, method: Method = "sequential", weights: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """The observed and predicted mean over strata, weighted by such as their areas."""
        if len(self.stock.surveys) > 1:
            raise InputError("Surveys have units of their own and cannot be averaged. Select one.")
        observed = self.stock.mean(weights).index.iloc[:, 0]
        shares = [weights[name] for name in self.stock.strata] if weights else None
        predicted = self._layout.unfold(predictions.predict(self._estimate.best, method).index())
        return pd.DataFrame({"observed": observed, "estimate": np.average(predicted, 1, shares)})

    def correlations(self) -> pd.DataFrame:
        """For each pair of strata, the dynamic correlation ρ and the synchrony of the index."""
        dynamic = estimation.pairwise_rho(self._problem, q_of(self._estimate.best))
        synchrony = pd.DataFrame(self._layout.panel.index).corr().to_numpy()
        pairs, labels = np.triu_indices(len(dynamic), 1), np.array(self._layout.labels)
        return pd.DataFrame(
            {"dynamic": dynamic[pairs], "synchrony": synchrony[pairs]},
            pd.MultiIndex.from_arrays([labels[k] for k in pairs], names=["first", "second"]),
        )

    def conditionals(
        self, at: Mapping[str, str | float] | None = None, points: int = 50
    ) -> pd.DataFrame:
        """The transformed response along each input, with the function's standard deviation.

        The other inputs stay at their means, or as `at` says: "low", "high" or a number, for an
        input such as "lag2" or for every lag of a covariate.
        """
        require_count("points", points)
        return responses.conditionals(self._estimate, at or {}, points)

    def relevance(self) -> pd.DataFrame:
        """φ for each standardised input. One that rounds to 0.00 has dropped out."""
        return responses.relevance(self._estimate)

    def projections(self, harvest_rates: Sequence[float] | None = None) -> pd.DataFrame:
        """Index and catch by harvest rate (for each time step), time and series, by the mean."""
        rates = (
            self._benchmarks.harvest.rates
            if harvest_rates is None
            else np.ravel(harvest_rates) * 1.0
        )
        if not len(rates) or not ((rates >= 0) & (rates <= 1)).all():
            raise InputError(f"Harvest rates must be from 0 to 1, not {harvest_rates!r}.")
        layout, calendar = self._layout, self.stock.calendar
        index = self._benchmarks.harvest.paths(self._estimate.best, rates=rates)[0]
        catch = rates[:, None, None] * index / q_of(self._estimate.best)
        first = (
            calendar.steps(self.stock.times[0])
            - layout.lead
            + layout.panel.index.shape[0] * layout.width
        )
        times = calendar.times(first + np.arange(index.shape[1] * layout.width))
        rows = pd.MultiIndex.from_product(
            [pd.Index(rates, name="U"), times, self.stock.series.index]
        )
        return pd.DataFrame({"index": index.ravel(), "catch": catch.ravel()}, rows)

    def yield_curve(
        self,
        projection: Projection = "mean",
        *,
        by_stratum: bool = False,
        paths: int = 1000,
        steps: int | None = None,
    ) -> pd.DataFrame:
        """Long-run annual catch, index and biomass by annual harvest rate U.

        "mean" iterates posterior means, as SEDAR 87 does, and says how each projection ends:
        steady, in a cycle, in a cycle that the average cuts, or unsettled. "simulated" averages
        `paths` random paths of 40 steps, as Tsai et al. (2024) do, and gives the standard error
        of the mean catch and the central 95% of paths.
        """
        return self._benchmarks.curve(projection, by_stratum, paths, steps)

    def msy(
        self, projection: Projection = "mean", *, paths: int = 1000, steps: int | None = None
    ) -> MSY:
        """The peak of `yield_curve`, usable or not, with the reasons."""
        return self._benchmarks.msy(projection, paths, steps)

    def profile_q(self, shares: Sequence[float] = profile.SHARES) -> pd.DataFrame:
        """The log posterior and MSY along each q, at these shares of its bound.

        `supported` marks values within 1.92 of the highest: an approximate 95% interval.
        """
        if not self._layout.with_catch:
            raise InputError("A model with q=None has no q to profile.")
        if not len(shares) or not all(0 < share < 1 for share in shares):
            raise InputError(f"`shares` must lie between 0 and 1, not {shares!r}.")
        return self._benchmarks.profile(shares)

    def reference_points(self) -> pd.DataFrame:
        """NaN where MSY is unusable; `msy` still gives the peak that was found."""
        if self._judged.why_no_msy:
            return super().reference_points()
        peaks = [msy for _, msy in self._benchmarks.peaks]
        return estimates(
            {
                "MSY": [msy.catch for msy in peaks],
                "Fmsy": [msy.f for msy in peaks],
                "Umsy": [msy.harvest_rate for msy in peaks],
                "Bmsy": [msy.biomass for msy in peaks],
            }
        )

    def status(self) -> pd.DataFrame:
        """B_Bmsy, U and U_Umsy are ratios of summed indices, as in SEDAR 87. Their namesakes that
        end in _biomass are B ÷ Bmsy, catch ÷ B, and that ÷ (MSY ÷ Bmsy)."""
        return status_table(self.stock.times, self._judged.status())

    def draw_status(self, future: Future, rng: np.random.Generator) -> dict[str, Floats]:
        return self._judged.status_ahead(future, rng)

    def convergence_faults(self) -> list[str]:
        if self._estimate.samples:
            return [fault for samples in self._estimate.samples for fault in samples.faults]
        slope = max(mode.gradient for mode in self._estimate.modes)
        return [f"the gradient is still {slope:.2g}"] if slope > cautions.STEEP else []

    def why_missing(self, topic: str) -> str:
        if topic in ("reference_points", "status"):
            return self._judged.why_no_msy or "the index or the catch is missing at that time"
        if topic in ("intervals", "chains"):
            return "the parameters are optimised, not sampled"
        return super().why_missing(topic)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Sequential prediction of the index, by stratum": self.skill()}
        if self._layout.with_catch:
            tables["Profile of q, with the MSY that each value implies"] = self._short_profile
        return tables

    def curves(self) -> Curves:
        found: Curves = {"conditionals": partial(self.conditionals, points=25)}
        if 2 < len(self._layout.labels) <= MOST_PAIRED:
            found["correlations"] = self.correlations
        if self._layout.with_catch:
            found["q_profile"] = self._short_profile.copy
        if self._benchmarks.projects:
            found["yield_curve"] = partial(self.yield_curve, by_stratum=True)
            found["harvest_projections"] = partial(self.projections, (0, 0.2, 0.4, 0.6, 0.8))
        return found

    def priors(self) -> dict[str, str]:
        return dict(cautions.priors(self._estimate))

    def state(self) -> dict[str, Any]:
        return stored_state.of(self._estimate)

    def yield_peak(self) -> Peak | None:
        """At the mode, as SEDAR 87 screens it."""
        if not self._benchmarks.projects:
            return None
        msy = self.msy()
        return Peak(msy.catch, msy.biomass, msy.harvest_rate, AT_FULL_HARVEST in msy.reasons)

    @cached_property
    def _judged(self) -> Benchmarks:
        """The first use issues the cautions about MSY."""
        for caution in self._benchmarks.cautions():
            self.caution(caution)
        return self._benchmarks

    @cached_property
    def _short_profile(self) -> pd.DataFrame:
        return self.profile_q((0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99))

    @cached_property
    def _long_run_msy(self) -> MSY | None:
        return histories.long_run_msy(self._estimate, self.random("long run"))
