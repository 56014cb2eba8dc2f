"""A fitted GP-EDM."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.errors import InputError, StockbenchWarning, listed, require_known
from stockbench.models import compat
from stockbench.models.curves import Curves, Peak
from stockbench.models.edm import (
    estimation,
    histories,
    noise,
    predictions,
    profile,
    remarks,
    responses,
    state,
)
from stockbench.models.edm.estimation import Estimate, q_of
from stockbench.models.edm.projections import (
    Harvest,
    catch_by_series,
    forecast,
    unstated_covariates,
)
from stockbench.models.edm.skill import accuracy, positive_log
from stockbench.models.edm.status import status
from stockbench.models.edm.yields import (
    AT_FULL_HARVEST,
    BEHAVIOURS,
    MSY,
    Q_NEAR_ZERO,
    Yields,
    behaviour,
)
from stockbench.models.fit import Fit
from stockbench.models.future import Future, require_count
from stockbench.models.history import History
from stockbench.models.summaries import estimates, index_table, status_table

if TYPE_CHECKING:
    from stockbench.models.edm.model import GPEDM

Method = Literal["in_sample", "loo", "leave_time_out", "sequential"]
Projection = Literal["mean", "simulated"]

Z_95 = 1.959964
MSY_DRAWS = 400
SIMULATED_STEPS = 40
MOST_PAIRED = 12
"""Beyond this many strata, a report does not fit every pair."""


class EDMFit(Fit):
    f_definition = "instantaneous"

    def __init__(self, model: "GPEDM", estimate: Estimate, seed: int) -> None:
        super().__init__(model, estimate.problem.layout.stock, seed)
        self._estimate, self._problem = estimate, estimate.problem
        self._layout = estimate.problem.layout
        self.notes += remarks.notes(estimate)
        for caution in remarks.cautions(estimate):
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
        rates = self._harvest.rates if harvest_rates is None else np.ravel(harvest_rates) * 1.0
        if not len(rates) or not ((rates >= 0) & (rates <= 1)).all():
            raise InputError(f"Harvest rates must be from 0 to 1, not {harvest_rates!r}.")
        layout, calendar = self._layout, self.stock.calendar
        index = self._harvest.paths(self._estimate.best, rates=rates)[0]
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
        yields, ending = self._yields(projection, paths, steps)
        parts = [yields.annual_catch, yields.index / yields.width, yields.biomass]
        rows = pd.Index(yields.annual_rates, name="U")
        if by_stratum:
            rows = pd.MultiIndex.from_product([rows, pd.Index(self._layout.labels, name="stratum")])
        catch, index, biomass = (
            part.reshape(len(part), -1) if by_stratum else part.sum(axis=-1) for part in parts
        )
        table = pd.DataFrame(
            {"catch": catch.mean(axis=0), "index": index.mean(axis=0), "B": biomass.mean(axis=0)},
            rows,
        )
        if ending is not None:
            worst = ending.ravel() if by_stratum else ending.max(axis=1)
            return table.assign(behaviour=np.array(BEHAVIOURS)[worst])
        lower, upper = np.quantile(catch, [0.025, 0.975], axis=0)
        error = catch.std(axis=0) / np.sqrt(len(catch))
        return table.assign(catch_se=error, catch_lower=lower, catch_upper=upper)

    def msy(
        self, projection: Projection = "mean", *, paths: int = 1000, steps: int | None = None
    ) -> MSY:
        """The peak of `yield_curve`, usable or not, with the reasons."""
        return self._harvest.peak(self._yields(projection, paths, steps)[0])

    def profile_q(self, shares: Sequence[float] = profile.SHARES) -> pd.DataFrame:
        """The log posterior and MSY along each q, at these shares of its bound.

        `supported` marks values within 1.92 of the highest: an approximate 95% interval.
        """
        if not self._layout.with_catch:
            raise InputError("A model with q=None has no q to profile.")
        if not len(shares) or not all(0 < share < 1 for share in shares):
            raise InputError(f"`shares` must lie between 0 and 1, not {shares!r}.")
        rows = []
        for point in profile.profile(self._estimate, shares):
            row = {"name": point.name, "q": point.q, "share_of_bound": point.share}
            rows.append(row | {"log_posterior": point.height})
            if not unstated_covariates(self._problem):
                msy = self._harvest.msy(point.solutions)
                rows[-1] |= {"MSY": msy.catch, "Umsy": msy.harvest_rate, "usable": msy.usable}
        table = pd.DataFrame(rows).set_index(["name", "q"])
        highest = table.groupby("name")["log_posterior"].transform("max").clip(lower=self._height)
        return table.assign(supported=table["log_posterior"] > highest - profile.SUPPORT)

    def reference_points(self) -> pd.DataFrame:
        """NaN where MSY is unusable; `msy` still gives the peak that was found."""
        if self._no_msy:
            return super().reference_points()
        peaks = [msy for _, msy in self._peaks]
        return estimates(
            {
                "MSY": [msy.catch for msy in peaks],
                "Fmsy": [msy.f for msy in peaks],
                "Umsy": [msy.harvest_rate for msy in peaks],
                "Bmsy": [msy.biomass for msy in peaks],
            }
        )

    def status(self) -> pd.DataFrame:
        """B_Bmsy is a ratio of summed indices, as in SEDAR 87; B_Bmsy_biomass is B ÷ Bmsy."""
        if not (draws := [status(self._layout, *basis) for basis in self._status_bases]):
            return super().status()
        stacked = {name: np.array([draw[name] for draw in draws]) for name in draws[0]}
        return status_table(self.stock.times, stacked)

    def draw_status(self, future: Future, rng: np.random.Generator) -> dict[str, Floats]:
        """Each forecast is set against the q and MSY of the posterior draw that made it."""
        if not (bases := self._status_bases):
            return {}
        enough = replace(future, draws=max(future.draws, len(bases)))
        index = forecast(self._estimate, enough, rng, MSY_DRAWS)[0]
        catch = catch_by_series(self._problem, future)
        blocks = zip(np.array_split(index, len(bases)), reversed(bases), strict=True)
        parts = [status(self._layout, *basis, (block, catch)) for block, basis in blocks]
        rows = rng.permutation(enough.draws)[: future.draws]
        return {name: np.concatenate([part[name] for part in parts])[rows] for name in parts[0]}

    def convergence_faults(self) -> list[str]:
        if self._estimate.samples:
            return [fault for samples in self._estimate.samples for fault in samples.faults]
        slope = max(mode.gradient for mode in self._estimate.modes)
        return [f"the gradient is still {slope:.2g}"] if slope > remarks.STEEP else []

    def why_missing(self, topic: str) -> str:
        if topic in ("reference_points", "status"):
            return self._no_msy or "the index or the catch is missing at that time"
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
        if self._projects:
            found["yield_curve"] = partial(self.yield_curve, by_stratum=True)
            found["harvest_projections"] = partial(self.projections, (0, 0.2, 0.4, 0.6, 0.8))
        return found

    def priors(self) -> dict[str, str]:
        return dict(remarks.priors(self._estimate))

    def state(self) -> dict[str, Any]:
        return state.of(self._estimate)

    def yield_peak(self) -> Peak | None:
        """At the mode, as SEDAR 87 screens it."""
        if not self._projects:
            return None
        msy = self.msy()
        return Peak(msy.catch, msy.biomass, msy.harvest_rate, AT_FULL_HARVEST in msy.reasons)

    @property
    def _projects(self) -> bool:
        return self._layout.with_catch and not unstated_covariates(self._problem)

    @cached_property
    def _short_profile(self) -> pd.DataFrame:
        return self.profile_q((0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99))

    @cached_property
    def _long_run_msy(self) -> MSY | None:
        return histories.long_run_msy(self._estimate, self.random("long run"))

    @cached_property
    def _mean_paths(self) -> Floats:
        return self._harvest.paths(self._estimate.best)

    @property
    def _height(self) -> float:
        return sum(mode.height for mode in self._estimate.modes)

    @cached_property
    def _harvest(self) -> Harvest:
        return Harvest(self._problem)

    def _yields(
        self, projection: str, paths: int, steps: int | None
    ) -> tuple[Yields, np.ndarray | None]:
        require_known("projection", [projection], ["mean", "simulated"])
        require_count("paths", paths)
        if steps is not None:
            require_count("steps", steps)
        best = self._estimate.best
        if projection == "simulated":
            harvest = Harvest(self._problem, steps or SIMULATED_STEPS)
            seed = int(self.random("yield").integers(2**63))
            return harvest.simulated_yields(best, paths, seed), None
        harvest = self._harvest if steps is None else Harvest(self._problem, steps)
        index = self._mean_paths if steps is None else harvest.paths(best)
        typical = np.nanmean(self._layout.panel.index, axis=0)
        return harvest.yields(best, index), behaviour(index[0], harvest.window, typical)

    @cached_property
    def _peaks(self) -> list[tuple[Floats, MSY]]:
        """q and MSY: at the mode, or for each posterior draw with a function drawn for it."""
        if not self._estimate.draws:
            return [(q_of(self._estimate.best), self.msy())]
        step = partial(noise.by_function, count=1, rng=self.random("msy"))
        return [
            (q_of(solutions), self._harvest.msy(solutions, step))
            for solutions in self._estimate.thinned(MSY_DRAWS)
        ]

    @cached_property
    def _status_bases(self) -> Sequence[tuple[Floats, MSY | None]]:
        """`_peaks`, less an MSY that is unusable. None where biomass is not identified."""
        if not self._no_msy:
            return self._peaks
        if not self._layout.with_catch or (
            self._projects and any(Q_NEAR_ZERO in msy.reasons for _, msy in self._peaks)
        ):
            return []
        sets = self._estimate.thinned(MSY_DRAWS) if self._estimate.draws else [self._estimate.best]
        return [(q_of(solutions), None) for solutions in sets]

    @cached_property
    def _no_msy(self) -> str:
        """Why there is no usable MSY, or "". The first use issues the cautions about MSY."""
        if not self._layout.with_catch:
            return "the model has no catch term"
        if unstated := unstated_covariates(self._problem):
            return f"`future_covariates` states no future values for {listed(unstated)}"
        peaks = [msy for _, msy in self._peaks]
        unusable = np.mean([not msy.usable for msy in peaks])
        counts = Counter(reason for msy in peaks for reason in msy.reasons)
        reasons = "; ".join(reason for reason, _ in counts.most_common())
        if len(peaks) > 1:
            reasons = f"in {unusable:.0%} of posterior draws {reasons.replace('; ', '; or ')}"
        if unusable >= 0.5:
            self.caution(f"MSY is unusable: {reasons}.")
            return f"MSY is unusable: {reasons}"
        if unusable > 0.025:
            self.caution(f"The data do not bound MSY: {reasons}. The intervals keep those draws.")
        if len(peaks) == 1:
            self._caution_about(peaks[0])
        return ""

    def _caution_about(self, msy: MSY) -> None:
        ending = self.yield_curve()["behaviour"][msy.harvest_rate]
        if ending == "unsettled":
            self.caution("The projection at MSY has not settled. Raise `projection_steps`.")
        elif ending == "cut cycle":
            self.caution("The average at MSY cuts a cycle. Set `average_steps` to whole cycles.")
        points = profile.profile(self._estimate, profile.SHARES[:1])
        if weak := [p.name for p in points if p.height > self._height - profile.SUPPORT]:
            self.caution(
                f"The data do not rule out a value near 0 for {listed(weak)}, where MSY has no "
                "upper limit. See the profile of q."
            )
