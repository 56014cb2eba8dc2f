"""A fitted surplus production model."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbench.arrays import Floats
from stockbench.errors import InputError, listed, require_count
from stockbench.models import compat
from stockbench.models.curves import SHARES_OF_RECENT, Curves, catch_options
from stockbench.models.fit import Fit, generator
from stockbench.models.future import Future, Path
from stockbench.models.history import History
from stockbench.models.production import (
    goodness_of_fit,
    histories,
    index_sensitivity,
    prior_distributions,
    prior_predictive,
    prior_sensitivity,
    projections,
)
from stockbench.models.production.cautions import notes_and_cautions
from stockbench.models.production.curve import production
from stockbench.models.production.draws import Posterior
from stockbench.models.production.projections import Options, Projection
from stockbench.models.sampling import nuts, psis
from stockbench.models.sampling.chains import evenly_thinned, not_converged
from stockbench.models.summaries import (
    COLUMNS,
    estimates,
    lognormal_index_table,
    status_table,
    summarise,
)

if TYPE_CHECKING:
    from stockbench.models.production.model import SurplusProduction

PRIOR_DRAWS = 2000
FEWEST_PRIOR_DRAWS = 100
"""With fewer surviving stocks than this, there is no prior predictive check."""
HIGHEST_PARETO_K = 0.7
KOBE_DRAWS = 500
"""How many draws of the last status a Kobe plot shows."""
SAMPLING_STATE = ("chains", "diverging", "note", "faults", "near_miss")
"""The fields of a `Posterior` that are stored beside its draws."""


def _with_harvest_rates(status: dict[str, Floats]) -> dict[str, Floats]:
    """Add U and U/Umsy, which in this model are the same as F and F/Fmsy."""
    return status | {"U": status["F"], "U_Umsy": status["F_Fmsy"]}


class ProductionFit(Fit):
    """A fitted `SurplusProduction` model.

    Beside what every `Fit` gives, it has Kobe probabilities, projections, predictive checks, and
    measures of how much the answer depends on each prior and each index. F is the harvest rate,
    catch ÷ biomass, so F and U are the same.
    """

    f_definition = "harvest rate"
    model: "SurplusProduction"

    def __init__(self, model: "SurplusProduction", seed: int, sampled: Posterior) -> None:
        self._sampled = sampled
        self._draws = sampled.draws.with_drift(generator("drift", seed))
        self._problem = sampled.draws.problem
        super().__init__(model, self._problem.stock, seed)
        if sampled.diverging is not None:
            self.divergences = int(sampled.diverging.sum())
        notes, cautions = notes_and_cautions(self._draws)
        self.notes += [*self._problem.notes, sampled.note, *notes]
        if sampled.faults:
            self.caution(not_converged(sampled.faults, nuts.REMEDY, sampled.near_miss))
        for message in [*self._problem.cautions, *cautions]:
            self.caution(message)

    def chains(self) -> dict[str, Floats]:
        return self._draws.monitored(self._sampled.chains)

    def convergence_faults(self) -> list[str]:
        return list(self._sampled.faults)

    @cached_property
    def posterior(self) -> Any:
        """The draws as ArviZ takes them.

        They include P = B/K by time, and the log likelihood of each observation of the log index.
        """
        shape = (self._sampled.chains, len(self._draws) // self._sampled.chains, -1)
        groups: dict[str, dict[str, Any]] = {
            "posterior": self.chains() | {"P": self._draws.p.reshape(shape)}
        }
        if self._sampled.diverging is not None:
            groups["sample_stats"] = {"diverging": self._sampled.diverging}
        coords = {"time": self.stock.times.to_numpy()}
        if self.stock.surveys:
            pointwise = goodness_of_fit.log_likelihood(self._draws).reshape(shape)
            groups["log_likelihood"] = {"log_index": pointwise}
            coords["observation"] = [f"{name} {time}" for name, time in self._observations]
        return compat.inference_data(groups, {"P": ["time"], "log_index": ["observation"]}, coords)

    def prior_and_posterior(self) -> pd.DataFrame:
        """Set each prior beside its posterior. A ratio near 1 means that the data taught little.

        Returns
        -------
        pandas.DataFrame
            A row for each estimated quantity, apart from q. `prior_median`, `prior_lower` and
            `prior_upper` are the prior's median and 95% interval, and three `posterior_` columns
            match them. The ratios are the posterior's over the prior's: `mean_ratio` (JABBA's
            PPMR), `variance_ratio`, `cv2_ratio` of the squared CVs (JABBA's PPVR), and
            `log_sd_ratio`.
        """
        priors = prior_distributions.by_name(self._problem)
        return prior_distributions.beside_posterior(self._draws, priors)

    def prior_sensitivity(self) -> pd.DataFrame:
        """Estimate how far MSY and the last status would move if each prior were changed.

        There is no refit. Each factor extends the slope at the present prior, so it is a guide to
        what a refit would give, and a refit can move further.

        Returns
        -------
        pandas.DataFrame
            By prior and quantity. `median_halved` is the factor on the quantity if the prior's
            median were halved, and `weight_doubled` if its log density were doubled
            (power-scaling). `width_ratio` is the factor by which that doubling would change the sd
            of the quantity's log. A value is NaN where the draws cannot tell, as under a very
            narrow prior.
        """
        return prior_sensitivity.table(self._draws)

    def reference_points(self) -> pd.DataFrame:
        return estimates(self._draws.reference_points())

    def status(self) -> pd.DataFrame:
        """Return the biomass and harvest rate, and their ratios to the reference points.

        Returns
        -------
        pandas.DataFrame
            By time: the medians of B, F, U, B_Bmsy, F_Fmsy, U_Umsy and B_K. The ends of each 95%
            interval are in columns that end in `_lower` and `_upper`. A year whose catch is
            interpolated or not yet reported has no harvest rate.
        """
        return status_table(self.stock.times, _with_harvest_rates(self._draws.status()))

    def draw_status(self, future: Future, rng: np.random.Generator) -> dict[str, Floats]:
        draws = self._draws.resampled(future.draws, rng)
        p, catch = projections.carry_forward(
            draws, future.catch, np.zeros(future.steps), rng, future.provisional_catch
        )
        return _with_harvest_rates(draws.status(p, catch))

    def kobe(self, overfished_below: float = 1.0) -> pd.DataFrame:
        """Return the probability of each quadrant of the Kobe plot, and of being overfished.

        Parameters
        ----------
        overfished_below : float, default 1
            The stock is overfished when B is below this multiple of Bmsy. The quadrants always
            divide at Bmsy.

        Returns
        -------
        pandas.DataFrame
            By time: `green` (B ≥ Bmsy and F ≤ Fmsy), `yellow` (B < Bmsy and F ≤ Fmsy), `orange`
            (B ≥ Bmsy and F > Fmsy), `red` (B < Bmsy and F > Fmsy), `overfished`, `overfishing`,
            `not_overfished` and `not_overfishing`. The columns that depend on F are NaN in a year
            with no harvest rate.
        """
        status = self._draws.status()
        return projections.kobe(
            self.stock.times, status["B_Bmsy"], status["F_Fmsy"], overfished_below
        )

    def production_curve(self, points: int = 100) -> pd.DataFrame:
        """Return the surplus production as a function of biomass.

        It is r/(m − 1)·B·(1 − P^(m − 1)), where P = B/K. Below Plim it is multiplied by P/Plim.

        Parameters
        ----------
        points : int, default 100
            The number of evenly spaced values of B/K, above 0 and up to 1.

        Returns
        -------
        pandas.DataFrame
            By B_K: the median biomass `B`, and the production's median `estimate` and 95% interval,
            `lower` and `upper`. All are in the unit of the catch.
        """
        require_count("points", points)
        draws, p = self._draws, np.linspace(0, 1, points + 1)[1:]
        surplus = draws["K"] * production(p, draws["r"], draws["m"], self.model.plim)
        table = pd.DataFrame(summarise(surplus).T, pd.Index(p, name="B_K"), list(COLUMNS))
        table.insert(0, "B", p * np.median(draws["K"]))
        return table

    def process_draws(self) -> Floats:
        return self._draws.process_deviations()

    def process_deviations(self) -> pd.DataFrame:
        """Return the process errors: log biomass less its expectation from the year before.

        Returns
        -------
        pandas.DataFrame
            By time: the median `estimate`, and the 95% interval's `lower` and `upper`.
        """
        summary = summarise(self.process_draws())
        return pd.DataFrame(summary.T, self.stock.times, list(COLUMNS))

    def fitted(self) -> pd.DataFrame:
        mean, sd = self._draws.index_moments()
        return lognormal_index_table(self.stock, mean, sd, self.random("fitted"))

    def residuals_by_index(self) -> pd.DataFrame:
        """Return the size of each index's log residuals.

        Returns
        -------
        pandas.DataFrame
            By series: `RMSE`, the count `n`, and `SDNR`. SDNR is √(Σ(residual/sd)²/(n − 1)), and is
            near 1 if the residuals are as large as the model expects.
        """
        residuals, sd = self._residuals_and_sd()
        rows = [
            goodness_of_fit.residual_sizes(residuals[:, k], sd[:, k]) for k in range(sd.shape[1])
        ]
        return pd.DataFrame(rows, self.stock.series.index)

    def loo(self) -> pd.DataFrame:
        """Return each observation's leave-one-out score, by Pareto-smoothed importance sampling.

        It leaves out one observation and keeps the later ones, so it does not measure forecast
        skill.

        Returns
        -------
        pandas.DataFrame
            By series and time: `elpd`, the log predictive density of the log index, and `pareto_k`.
            Where k is above 0.7, the elpd is unreliable.

        Raises
        ------
        InputError
            If the stock has no index.
        """
        self._require_index("PSIS-LOO")
        return self._loo.copy()

    def statistics(self) -> pd.Series:
        """Return measures of the fit to all indices together.

        Returns
        -------
        pandas.Series
            `RMSE`, `n` and `SDNR` of the log residuals. Spiegelhalter's `DIC` and `pD`, and
            `DIC_jabba`, whose pD is half the deviance's variance. From `loo`: `elpd_loo`,
            `elpd_loo_se`, `p_loo`, and the count `n_unreliable_loo`. It is empty if there is no
            index.
        """
        if not self.stock.surveys:
            return super().statistics()
        pointwise, elpd = goodness_of_fit.log_likelihood(self._draws), self._loo["elpd"]
        in_sample = np.log(np.exp(pointwise).mean(axis=0)).sum()
        loo = {
            "elpd_loo": elpd.sum(),
            "elpd_loo_se": np.sqrt(len(elpd)) * elpd.std(ddof=0),
            "p_loo": in_sample - elpd.sum(),
            "n_unreliable_loo": (self._loo["pareto_k"] > HIGHEST_PARETO_K).sum(),
        }
        residuals, sd = self._residuals_and_sd()
        sizes = goodness_of_fit.residual_sizes(residuals, sd)
        return pd.Series(sizes | goodness_of_fit.dic(self._draws, pointwise) | loo, dtype=float)

    def posterior_predictive(self) -> xr.DataArray:
        """Draw the index as it might have been observed, given the posterior.

        Returns
        -------
        xarray.DataArray
            By draw, time and series.

        Raises
        ------
        InputError
            If the stock has no index.
        """
        self._require_index("A predictive check")
        return self._as_index(
            goodness_of_fit.replicate_log_index(self._draws, self.random("replicates"))
        )

    def prior_predictive(self) -> xr.DataArray:
        """Draw the index from the priors and the catch alone.

        q's prior is improper, so each draw is scaled to its series' observed geometric mean.

        Returns
        -------
        xarray.DataArray
            By draw, time and series. `attrs["kept"]` is the share of the priors' stocks that
            supplied the catch, stayed within the bounds, and met any priors on status.

        Raises
        ------
        InputError
            If the stock has no index.
        """
        self._require_index("A predictive check")
        rng = self.random("prior")
        draws, kept = prior_predictive.simulate(self._problem, PRIOR_DRAWS, rng)
        logs = goodness_of_fit.replicate_log_index(draws.with_prior_drift(rng), rng)
        logs += np.nanmean(self._problem.log_index - logs, axis=1, keepdims=True)
        return self._as_index(logs).assign_attrs(kept=kept)

    def predictive_checks(self) -> pd.DataFrame:
        """Compare features of each index with the same features of its replicates.

        The features of the log index are its `spread` (standard deviation), `trend` (slope),
        `roughness` (root mean square change) and `chi_square` (sum of squared standardised errors).

        Returns
        -------
        pandas.DataFrame
            By series and feature: the `observed` value, and the shares of replicates above it,
            `prior_p` and `posterior_p`. A share near 0 or 1 means that the model, or its prior,
            does not make such data. `prior_p` is NaN for the chi-square, and wherever almost none
            of the priors' stocks could supply the catch.

        Raises
        ------
        InputError
            If the stock has no index.
        """
        from_prior = np.log(self.prior_predictive().to_numpy())
        if len(from_prior) < FEWEST_PRIOR_DRAWS:
            from_prior = from_prior[:0]
        from_posterior = np.log(self.posterior_predictive().to_numpy())
        return goodness_of_fit.predictive_checks(
            self._draws, from_posterior, from_prior, self.random("checks")
        )

    def leave_one_index_out(self) -> pd.DataFrame:
        """Fit the model again without each index in turn.

        Returns
        -------
        pandas.DataFrame
            By the index `left_out` ("none" for this fit) and `quantity`: `estimate`, `lower`,
            `upper` and that fit's `caution`. The quantities are K, r, MSY, Fmsy, Bmsy, and the last
            B_Bmsy and F_Fmsy. If a fit is refused, its numbers are NaN and `caution` has the
            reason.

        Raises
        ------
        InputError
            If the stock has fewer than two indices.
        """
        return index_sensitivity.leave_one_index_out(self)

    def project(
        self,
        years: int,
        *,
        catches: Options | None = None,
        harvest_rates: Options | None = None,
        fmsy_multiples: Options | None = None,
        interim_catch: Path = (),
        provisional_catch: Path | None = None,
        draws: int = 4000,
        seed: int | None = None,
    ) -> Projection:
        """Project the stock with process error, under several options for fishing.

        Give exactly one of `catches`, `harvest_rates` and `fmsy_multiples`. It is one number, a
        list of options, or a dict of options by name. An option is one value for all years, or a
        value for each year after the interim catches. A year's catch first moves the next year's
        biomass.

        Parameters
        ----------
        years : int
            How many years to project, those of `interim_catch` included.
        catches : float, list or dict, optional
            Catches, in the unit of the data.
        harvest_rates : float, list or dict, optional
            Values of catch ÷ biomass, from 0 to 1.
        fmsy_multiples : float, list or dict, optional
            Multiples of each draw's own Fmsy.
        interim_catch : float or list of float, optional
            The catch of each year before the options begin.
        provisional_catch : float or list of float, optional
            The catch of the data's last years, where the index runs past the catch. By default the
            last recorded catch is held.
        draws : int, default 4000
            The number of simulated futures. Every option has the same ones.
        seed : int, optional
            By default, the fit's seed.

        Returns
        -------
        Projection
            It has `status()`, `kobe()`, `kobe_matrix()` and the `draws`.
        """
        require_count("years", years)
        require_count("draws", draws)
        kinds = {
            "catches": catches,
            "harvest_rates": harvest_rates,
            "fmsy_multiples": fmsy_multiples,
        }
        given = [(kind, options) for kind, options in kinds.items() if options is not None]
        if len(given) != 1:
            raise InputError(f"Give exactly one of {listed(kinds)}.")
        kind, options = given[0]
        rng = self.random("projection", seed)
        resampled = self._draws.resampled(draws, rng)
        process_seed = int(rng.integers(2**63))
        future = Future.checked(self.stock, years, draws, None, None, provisional_catch)
        return projections.project(
            resampled, years, kind, options, interim_catch, future.provisional_catch, process_seed
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "Prior beside posterior. A ratio near 1 means that the data taught little": (
                self.prior_and_posterior()
            ),
            "Sensitivity to the priors: the factor on each quantity if a prior's median were "
            "halved, or its weight doubled; and on its interval's width if the weight were": (
                self.prior_sensitivity()
            ),
            "Kobe probabilities in the last five years. Here overfished is B below Bmsy": (
                self.kobe().iloc[-5:, :6]
            ),
            "Kobe II matrix: the probability that B ≥ Bmsy and F ≤ Fmsy under constant catches "
            "of 0 to 1.5 times the last three years' mean": self._kobe_matrix(),
        }
        if self.stock.surveys:
            tables["Log residuals by index"] = self.residuals_by_index()
            tables[
                "Predictive checks: the share of replicates above what was observed. Near 0 or 1, "
                "the model does not make such data"
            ] = self.predictive_checks()
        return tables | {"Process deviations, with 95% intervals": self.process_deviations()}

    def curves(self) -> Curves:
        return {
            "prior_posterior": lambda: prior_distributions.densities(self._draws),
            "production_curve": self.production_curve,
            "process_deviations": self.process_deviations,
            "catch_projections": lambda: self._catch_projection.status().filter(
                regex="^(B_Bmsy|F_Fmsy)"
            ),
            "kobe_matrix": self._kobe_matrix,
            "last_status_draws": self._last_status_draws,
        }

    def priors(self) -> dict[str, str]:
        return prior_distributions.in_words(self._problem)

    def state(self) -> dict[str, Any]:
        state = {"points": self._draws.points, "interpolated": self._problem.interpolated}
        return state | {name: getattr(self._sampled, name) for name in SAMPLING_STATE}

    @cached_property
    def _catch_projection(self) -> Projection:
        """Ten years under constant catches, from none to more than the recent mean."""
        return self.project(10, catches=catch_options(self.stock.catch, (0, *SHARES_OF_RECENT)))

    def _last_status_draws(self) -> pd.DataFrame:
        """Return draws of B/Bmsy and U/Umsy, in the last year that has both."""
        status = _with_harvest_rates(self._draws.status())
        last = len(self.stock.times) - 1 - np.argmax(self._problem.has_catch[::-1])
        return pd.DataFrame(
            {
                name: evenly_thinned(status[name][:, last], KOBE_DRAWS)
                for name in ("B_Bmsy", "U_Umsy")
            }
        )

    def _kobe_matrix(self) -> pd.DataFrame:
        return self._catch_projection.kobe_matrix().rename_axis("catch")

    def why_missing(self, topic: str) -> str:
        reasons = {"fitted": "the stock has no index", "status": "that year has no catch"}
        return reasons.get(topic) or super().why_missing(topic)

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        # The forecast has process and observation error, but the future catch is exact.
        self._require_index("A forecast of the index")
        draws = self._draws.resampled(future.draws, rng)
        p, _ = projections.carry_forward(
            draws, future.catch, np.zeros(future.steps), rng, future.provisional_catch
        )
        sd = np.sqrt(self._problem.known_variance.mean(axis=0) + draws.independent_variance)[
            :, None
        ]
        errors = sd * rng.standard_normal((*p.shape, sd.shape[-1]))
        return p[:, :, None] * np.exp(draws.future_log_qk(future.steps, rng) + errors)

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        self._require_index("An operating model")
        return histories.draw_history(self._draws.resampled(1, rng), steps, rng)

    @property
    def _observations(self) -> pd.MultiIndex:
        """The series and time of each observation, in the order of the log likelihood."""
        year, survey = self._problem.observed
        return pd.MultiIndex.from_arrays([self.stock.series.index[survey], self.stock.times[year]])

    @cached_property
    def _loo(self) -> pd.DataFrame:
        elpd, pareto_k = psis.pointwise_loo(goodness_of_fit.log_likelihood(self._draws))
        return pd.DataFrame({"elpd": elpd, "pareto_k": pareto_k}, self._observations)

    def _residuals_and_sd(self) -> tuple[Floats, Floats]:
        """Return the log residuals and their median standard deviations, each as (year, survey)."""
        return self.residuals().to_numpy(), np.median(self._draws.index_moments()[1], axis=0)

    def _as_index(self, logs: Floats) -> xr.DataArray:
        coords = {"time": self.stock.times, "series": self.stock.series.index.to_numpy(dtype=str)}
        return xr.DataArray(np.exp(logs), coords, ("draw", "time", "series"), "index")

    def _require_index(self, purpose: str) -> None:
        if not self.stock.surveys:
            raise InputError(f"{purpose} needs an index, and this fit has only catch.")
