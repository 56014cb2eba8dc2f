"""A fitted GP-EDM in regression form."""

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
from stockbench.models.edm.catches import SHORTFALL_WARNING_SHARE
from stockbench.models.edm.msy import MSY
from stockbench.models.edm.regression import (
    estimation,
    histories,
    predictions,
    profile,
    responses,
    stored_state,
)
from stockbench.models.edm.regression.benchmarks import Benchmarks
from stockbench.models.edm.regression.cautions import MAX_GRADIENT, fit_cautions, fit_notes
from stockbench.models.edm.regression.estimation import Estimate, q_of
from stockbench.models.edm.regression.forecasts import forecast
from stockbench.models.edm.regression.prior_descriptions import describe_priors
from stockbench.models.edm.regression.yields import AT_FULL_HARVEST
from stockbench.models.edm.skill import accuracy, positive_log
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.history import History
from stockbench.models.summaries import Z_95, estimates, index_table, status_table

if TYPE_CHECKING:
    from stockbench.models.edm.model import GPEDM

Method = Literal["in_sample", "loo", "leave_time_out", "sequential"]
Projection = Literal["mean", "simulated"]

MAX_PAIRED_STRATA = 12
"""Beyond this many strata, a report does not fit every pair."""


class EDMFit(Fit):
    """A GP-EDM fitted in regression form, as `GPEDM.fit` returns it.

    It gives what every `Fit` gives, and also cross-validated predictions, the response to each
    input, yield curves and the profile of q. Those are all computed at the posterior mode. With
    method="sample", the parameters, reference points and status have intervals.
    """

    f_definition = "instantaneous"

    def __init__(self, model: "GPEDM", estimate: Estimate, seed: int) -> None:
        super().__init__(model, estimate.problem.layout.stock, seed)
        self._estimate, self._problem = estimate, estimate.problem
        self._layout, self._benchmarks = estimate.problem.layout, Benchmarks(estimate, self.seed)
        self.notes += fit_notes(estimate)
        for caution in fit_cautions(estimate):
            self.caution(caution)
        if estimate.samples:
            self.divergences = sum(int(samples.diverging.sum()) for samples in estimate.samples)

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        draws, shortfall_share = forecast(self._estimate, future, rng)
        if shortfall_share > SHORTFALL_WARNING_SHARE:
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
        """Return the kernel's parameters and q, including any fixed q or single fixed ρ.

        Returns
        -------
        pandas.DataFrame
            Indexed by name: a phi for each input, ve (the process variance Vₑ), sigma2 (the
            function's variance σ²), rho and q. The columns are estimate, lower and upper. The
            95% limits are NaN unless the parameter was sampled.
        """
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
        """Report how the search for the posterior mode ended.

        Returns
        -------
        pandas.DataFrame
            A row for each group of strata that was fitted together. The columns are log_posterior,
            gradient (the steepest slope left), starts, starts_at_best (how many came within 0.01
            of the highest log posterior), and at_bounds (the names of parameters at a bound).
        """
        return estimation.optimiser_report(self._estimate)

    def statistics(self) -> pd.Series:
        """Return measures of fit, at the posterior mode.

        Returns
        -------
        pandas.Series
            R2, R2_scaled, RMSE, MAE, r and n are in-sample, as in `skill`. The names with _out are
            for sequential predictions. df is the effective number of parameters. AIC and BIC are
            those of Tsai et al. (2024), on log residuals. log_likelihood is that of the log index.
            Under convention="gpedm", ln_post is the log posterior as GPEDM prints it.
        """
        return pd.Series(predictions.statistics(self._estimate))

    def fitted(self) -> pd.DataFrame:
        return self.predictions("in_sample").drop(columns=["mean", "variance", "leverage"])

    def predictions(self, method: Method = "sequential") -> pd.DataFrame:
        """Predict each observed index one step ahead.

        Every method keeps the parameters, q and scaling of the full fit, as GPEDM does, so these
        are not hindcasts.

        Parameters
        ----------
        method : {"sequential", "in_sample", "loo", "leave_time_out"}
            The rows from which each value is predicted: those of earlier times, all rows, all
            other rows, or those of all other times.

        Returns
        -------
        pandas.DataFrame
            Indexed by time and series. observed, estimate, and the 95% limits lower and upper are
            on the index's scale, with no bias correction. mean and variance are on the transformed
            scale. leverage is the row's contribution to the degrees of freedom.
        """
        predicted = predictions.predict(self._estimate.at_mode, method)
        unfold = self._layout.unfold
        estimate, lower, upper = (unfold(predicted.index(z)) for z in (0, -Z_95, Z_95))
        return index_table(self.stock, estimate, lower, upper).assign(
            mean=unfold(predicted.mean).ravel(),
            variance=unfold(predicted.variance).ravel(),
            leverage=unfold(predictions.leverage(self._estimate.at_mode)).ravel(),
        )

    def skill(
        self, method: Method = "sequential", scale: Literal["index", "log"] = "index"
    ) -> pd.DataFrame:
        """Score the one-step predictions of the index.

        Parameters
        ----------
        method : {"sequential", "in_sample", "loo", "leave_time_out"}
            How each value is predicted. See `predictions`.
        scale : {"index", "log"}
            Whether to score the index or its log.

        Returns
        -------
        pandas.DataFrame
            Indexed by stratum: "all", and then each stratum if there are several. The columns are
            R2, R2_scaled (R2 after each stratum is standardised), RMSE, MAE, the correlation r,
            and the number of values n.
        """
        require_known("scale", [scale], ["index", "log"])
        observed = self._layout.panel.index
        predicted = predictions.predict(self._estimate.at_mode, method).index()
        if scale == "log":
            observed, predicted = positive_log(observed), positive_log(predicted)
        rows = {"all": accuracy(observed, predicted)}
        if len(self._layout.labels) > 1:
            for k, label in enumerate(self._layout.labels):
                rows[label] = accuracy(observed[:, [k]], predicted[:, [k]])
        return pd.DataFrame.from_dict(rows, "index").rename_axis("stratum")

    def stock_wide(
        self, method: Method = "sequential", weights: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """Average the observed and the predicted index over the strata.

        Parameters
        ----------
        method : {"sequential", "in_sample", "loo", "leave_time_out"}
            How each value is predicted. See `predictions`.
        weights : mapping of str to float, optional
            Each stratum's weight, such as its area. By default the weights are equal.

        Returns
        -------
        pandas.DataFrame
            Indexed by time, with the columns observed and estimate.

        Raises
        ------
        InputError
            If the stock has several surveys.
        """
        if len(self.stock.surveys) > 1:
            raise InputError("Surveys have units of their own and cannot be averaged. Select one.")
        observed = self.stock.mean(weights).index.iloc[:, 0]
        shares = [weights[name] for name in self.stock.strata] if weights else None
        predicted = self._layout.unfold(predictions.predict(self._estimate.at_mode, method).index())
        return pd.DataFrame({"observed": observed, "estimate": np.average(predicted, 1, shares)})

    def correlations(self) -> pd.DataFrame:
        """Compare how alike two strata's dynamics are with how alike their indices are.

        Each pair of strata is fitted again by itself, at this fit's q.

        Returns
        -------
        pandas.DataFrame
            Indexed by the pair's strata, first and second. The column dynamic is the correlation ρ
            of their functions, and synchrony is the Pearson correlation of their indices.
        """
        dynamic = estimation.pairwise_rho(self._problem, q_of(self._estimate.at_mode))
        synchrony = pd.DataFrame(self._layout.panel.index).corr().to_numpy()
        pairs, labels = np.triu_indices(len(dynamic), 1), np.array(self._layout.labels)
        return pd.DataFrame(
            {"dynamic": dynamic[pairs], "synchrony": synchrony[pairs]},
            pd.MultiIndex.from_arrays([labels[k] for k in pairs], names=["first", "second"]),
        )

    def conditionals(
        self, at: Mapping[str, str | float] | None = None, points: int = 50
    ) -> pd.DataFrame:
        """Return the response along each input, with the other inputs held still.

        Parameters
        ----------
        at : mapping, optional
            Where to hold an input, such as "lag2", or every lag of a covariate, such as "heat". A
            value is a number, "low" (the stratum's 10% quantile) or "high" (its 90% quantile).
            Inputs that are not named are held at their means.
        points : int
            The number of values along each input's observed range.

        Returns
        -------
        pandas.DataFrame
            A row for each point. The columns are input, stratum, value (of the input), response
            (on the transformed scale), and sd (the function's posterior standard deviation).
        """
        require_count("points", points)
        return responses.conditionals(self._estimate, at or {}, points)

    def relevance(self) -> pd.DataFrame:
        """Show how much each input matters, by its inverse length scale φ.

        Returns
        -------
        pandas.DataFrame
            Indexed by the parameter's name. The columns are input, phi (for the standardised
            input), share (of the sum of φ), and relevant (False if φ rounds to 0.00). With
            independent strata there is also a column stratum.
        """
        return responses.relevance(self._estimate)

    def projections(self, harvest_rates: Sequence[float] | None = None) -> pd.DataFrame:
        """Project the posterior mean at constant harvest rates, for `projection_steps` steps.

        Parameters
        ----------
        harvest_rates : sequence of float, optional
            The shares of the stock to take at each time step, from 0 to 1. With seasons these are
            not annual rates. By default they are those of the yield curve.

        Returns
        -------
        pandas.DataFrame
            Indexed by harvest rate U, time and series, with the columns index and catch.

        Raises
        ------
        InputError
            If the model has no catch term, or a covariate has no future value.
        """
        if harvest_rates is None:
            rates = self._benchmarks.projector.rates
        else:
            rates = np.ravel(harvest_rates) * 1.0
        if not len(rates) or not ((rates >= 0) & (rates <= 1)).all():
            raise InputError(f"Harvest rates must be from 0 to 1, not {harvest_rates!r}.")
        layout, calendar = self._layout, self.stock.calendar
        index = self._benchmarks.projector.paths(self._estimate.at_mode, rates=rates)[0]
        catch = rates[:, None, None] * index / q_of(self._estimate.at_mode)
        panel_start = calendar.steps(self.stock.times[0]) - layout.leading_steps
        first_step = panel_start + len(layout.panel.index) * layout.steps_per_row
        times = calendar.times(first_step + np.arange(index.shape[1] * layout.steps_per_row))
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
        """Return the long-run annual catch, index and biomass at each harvest rate.

        Parameters
        ----------
        projection : {"mean", "simulated"}
            "mean" iterates the posterior mean, as SEDAR 87 does. "simulated" averages random
            paths, as Tsai et al. (2024) do.
        by_stratum : bool
            Whether to give each stratum, and not the sum over strata.
        paths : int
            The number of simulated paths.
        steps : int, optional
            The length of each projection. By default it is `projection_steps` for "mean", and 40
            for "simulated".

        Returns
        -------
        pandas.DataFrame
            Indexed by annual harvest rate U, and by stratum if asked. The columns are catch, index
            and B. "mean" adds behaviour, which says how the projection ends: "steady", "cycle",
            "cut cycle" (the average ends part way through a cycle) or "unsettled". "simulated"
            adds catch_se, the standard error of the mean catch, and catch_lower and catch_upper,
            which hold the central 95% of the paths.

        Raises
        ------
        InputError
            If the model has no catch term, or a covariate has no future value.
        """
        return self._benchmarks.curve(projection, by_stratum, paths, steps)

    def msy(
        self, projection: Projection = "mean", *, paths: int = 1000, steps: int | None = None
    ) -> MSY:
        """Return the peak of `yield_curve`, whether or not it is usable as a reference point.

        Parameters
        ----------
        projection : {"mean", "simulated"}
            How the stock is projected. See `yield_curve`.
        paths : int
            The number of simulated paths.
        steps : int, optional
            The length of each projection. See `yield_curve`.

        Returns
        -------
        MSY
            The annual catch, harvest rate, biomass and index at the peak, and any reasons why it
            is unusable.
        """
        return self._benchmarks.msy(projection, paths, steps)

    def profile_q(self, shares: Sequence[float] = profile.SHARES) -> pd.DataFrame:
        """Profile the log posterior and MSY along each q, fitting the other parameters again.

        Parameters
        ----------
        shares : sequence of float
            The values of q, as shares of its upper bound, min(index ÷ catch). Each lies between 0
            and 1.

        Returns
        -------
        pandas.DataFrame
            Indexed by the parameter's name and the value of q. The columns are share_of_bound,
            log_posterior, and supported, which marks an approximate 95% interval: the values
            within 1.92 of the highest. If the model can be projected, there are also MSY, Umsy
            and usable.

        Raises
        ------
        InputError
            If the model has no catch term.
        """
        if not self._layout.with_catch:
            raise InputError("A model with q=None has no q to profile.")
        if not len(shares) or not all(0 < share < 1 for share in shares):
            raise InputError(f"`shares` must lie between 0 and 1, not {shares!r}.")
        return self._benchmarks.profile(shares)

    def reference_points(self) -> pd.DataFrame:
        """Return the annual reference points, at the peak of the yield curve.

        Returns
        -------
        pandas.DataFrame
            The rows are MSY, Fmsy, Umsy and Bmsy, and the columns estimate, lower and upper. Only
            a sampled fit has the 95% limits. All are NaN if MSY is unusable, though `msy` still
            gives the peak that was found.
        """
        if self._benchmarks_with_cautions.why_no_msy:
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
        """Return biomass, harvest rate and their ratios to the reference points, through time.

        B is Σ index/q over the strata. As in SEDAR 87, U is Σ q·catch ÷ Σ index, F is −ln(1 − U),
        and B_Bmsy is Σ index ÷ its value at MSY. The other platforms weight strata by biomass, and
        so do these columns: B_Bmsy_biomass is B ÷ Bmsy, U_biomass is catch ÷ B, and U_Umsy_biomass
        is U_biomass ÷ (MSY ÷ Bmsy). With seasons, each value is for the year up to its time.

        Returns
        -------
        pandas.DataFrame
            Indexed by time. The columns are B, F, U, B_Bmsy, F_Fmsy, U_Umsy and the three above,
            each also with _lower and _upper for the 95% limits of a sampled fit.
        """
        return status_table(self.stock.times, self._benchmarks_with_cautions.status())

    def draw_status(self, future: Future, rng: np.random.Generator) -> dict[str, Floats]:
        return self._benchmarks_with_cautions.status_ahead(future, rng)

    def convergence_faults(self) -> list[str]:
        if self._estimate.samples:
            return [fault for samples in self._estimate.samples for fault in samples.faults]
        gradient = max(mode.gradient for mode in self._estimate.modes)
        return [f"the gradient is still {gradient:.2g}"] if gradient > MAX_GRADIENT else []

    def why_missing(self, topic: str) -> str:
        if topic in ("reference_points", "status"):
            return (
                self._benchmarks_with_cautions.why_no_msy
                or "the index or the catch is missing at that time"
            )
        if topic in ("intervals", "chains"):
            return "the parameters are optimised, not sampled"
        return super().why_missing(topic)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Sequential prediction of the index, by stratum": self.skill()}
        if self._layout.with_catch:
            tables["Profile of q, with the MSY that each value implies"] = self._short_profile
        return tables

    def curves(self) -> Curves:
        curves: Curves = {"conditionals": partial(self.conditionals, points=25)}
        if 2 < len(self._layout.labels) <= MAX_PAIRED_STRATA:
            curves["correlations"] = self.correlations
        if self._layout.with_catch:
            curves["q_profile"] = self._short_profile.copy
        if self._benchmarks.can_project:
            curves["yield_curve"] = partial(self.yield_curve, by_stratum=True)
            curves["harvest_projections"] = partial(self.projections, (0, 0.2, 0.4, 0.6, 0.8))
        return curves

    def priors(self) -> dict[str, str]:
        return describe_priors(self._estimate)

    def state(self) -> dict[str, Any]:
        return stored_state.to_state(self._estimate)

    def yield_peak(self) -> Peak | None:
        """Return the peak of the yield curve at the posterior mode, as SEDAR 87 screens it.

        Returns
        -------
        Peak or None
            The peak, even if it is unusable as MSY. None if the model cannot be projected.
        """
        if not self._benchmarks.can_project:
            return None
        msy = self.msy()
        return Peak(msy.catch, msy.biomass, msy.harvest_rate, AT_FULL_HARVEST in msy.reasons)

    @cached_property
    def _benchmarks_with_cautions(self) -> Benchmarks:
        """The benchmarks. Their cautions need projections, so are issued only at first use."""
        for caution in self._benchmarks.cautions():
            self.caution(caution)
        return self._benchmarks

    @cached_property
    def _short_profile(self) -> pd.DataFrame:
        return self.profile_q((0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99))

    @cached_property
    def _long_run_msy(self) -> MSY | None:
        return histories.long_run_msy(self._estimate, self.random("long run"))
