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
from stockbench.models.fit import Fit
from stockbench.models.future import Future, Path
from stockbench.models.history import History
from stockbench.models.production import (
    beliefs,
    goodness,
    histories,
    prior_sensitivity,
    projections,
    remarks,
    sensitivity,
)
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

PRIOR_DRAWS, FEWEST_PRIOR_DRAWS = 2000, 100
HIGHEST_PARETO_K = 0.7
KOBE_DRAWS = 500


def _with_harvest_rates(status: dict[str, Floats]) -> dict[str, Floats]:
    return status | {"U": status["F"], "U_Umsy": status["F_Fmsy"]}


class ProductionFit(Fit):
    f_definition = "harvest rate"
    model: "SurplusProduction"

    def __init__(self, model: "SurplusProduction", seed: int, sampled: Posterior) -> None:
        self._sampled, self._draws, self._problem = sampled, sampled.draws, sampled.draws.problem
        super().__init__(model, self._problem.stock, seed)
        if sampled.diverging is not None:
            self.divergences = int(sampled.diverging.sum())
        notes, cautions = remarks.on(self._draws)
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
        """With P by time, and the log likelihood of each observation of the log index."""
        shape = (self._sampled.chains, len(self._draws) // self._sampled.chains, -1)
        groups: dict[str, dict[str, Any]] = {
            "posterior": self.chains() | {"P": self._draws.p.reshape(shape)}
        }
        if self._sampled.diverging is not None:
            groups["sample_stats"] = {"diverging": self._sampled.diverging}
        coords = {"time": self.stock.times.to_numpy()}
        if self.stock.surveys:
            pointwise = goodness.log_likelihood(self._draws).reshape(shape)
            groups["log_likelihood"] = {"log_index": pointwise}
            coords["observation"] = [f"{name} {time}" for name, time in self._observations]
        return compat.inference_data(groups, {"P": ["time"], "log_index": ["observation"]}, coords)

    def prior_and_posterior(self) -> pd.DataFrame:
        """Medians and 95% intervals, and the posterior's moments over the prior's.

        `mean_ratio` is JABBA's PPMR and `cv2_ratio`, of the squared CVs, its PPVR.
        """
        return beliefs.beside_posterior(self._draws, beliefs.stated(self._problem))

    def prior_sensitivity(self) -> pd.DataFrame:
        """How far MSY and the last status would move if each prior were changed, with no refit.

        Returns
        -------
        pandas.DataFrame
            By prior and quantity. `median_halved` and `weight_doubled` are the factors on the
            quantity if the prior's median were halved, or its log density doubled (power-scaling).
            `width_ratio` is the second's factor on the sd of the quantity's log. Each extends the
            slope at the present prior, so it is a guide to a refit, not its result. It is NaN
            where the draws cannot tell, as under a very narrow prior.
        """
        return prior_sensitivity.table(self._draws)

    def reference_points(self) -> pd.DataFrame:
        return estimates(self._draws.reference_points())

    def status(self) -> pd.DataFrame:
        """With B_K too."""
        return status_table(self.stock.times, _with_harvest_rates(self._draws.status()))

    def draw_status(self, future: Future, rng: np.random.Generator) -> dict[str, Floats]:
        draws = self._draws.resampled(future.draws, rng)
        path = projections.carry_forward(
            draws, future.catch, np.zeros(future.steps), rng, future.provisional_catch
        )
        return _with_harvest_rates(draws.status(*path))

    def kobe(self, overfished_below: float = 1.0) -> pd.DataFrame:
        """By time, the probability of each quadrant, of overfishing, and of being overfished,
        which is B below `overfished_below` times Bmsy."""
        status = self._draws.status()
        return projections.kobe(
            self.stock.times, status["B_Bmsy"], status["F_Fmsy"], overfished_below
        )

    def production_curve(self, points: int = 100) -> pd.DataFrame:
        """By B/K: the median biomass B, and the surplus production with its 95% interval."""
        require_count("points", points)
        draws, p = self._draws, np.linspace(0, 1, points + 1)[1:]
        surplus = draws["K"] * production(p, draws["r"], draws["m"], self.model.plim)
        table = pd.DataFrame(summarise(surplus).T, pd.Index(p, name="B_K"), list(COLUMNS))
        table.insert(0, "B", p * np.median(draws["K"]))
        return table

    def process_draws(self) -> Floats:
        return self._draws.process_deviations()

    def process_deviations(self) -> pd.DataFrame:
        """By time, log biomass less what the year before led one to expect."""
        summary = summarise(self.process_draws())
        return pd.DataFrame(summary.T, self.stock.times, list(COLUMNS))

    def fitted(self) -> pd.DataFrame:
        moments = self._draws.index_moments()
        return lognormal_index_table(self.stock, *moments, self.random("fitted"))

    def residuals_by_index(self) -> pd.DataFrame:
        """By series: the RMSE of the log residuals, their count, and SDNR."""
        pairs = zip(*(values.T for values in self._residuals_and_sd()), strict=True)
        return pd.DataFrame(
            [goodness.residual_sizes(*pair) for pair in pairs], self.stock.series.index
        )

    def loo(self) -> pd.DataFrame:
        """PSIS-LOO by series and time: elpd, and the Pareto k above 0.7 of which it is unreliable.

        It leaves out one observation and keeps the later ones, so it is not forecast skill.
        """
        self._require_index("PSIS-LOO")
        return self._loo.copy()

    def statistics(self) -> pd.Series:
        """RMSE, n and SDNR of the log residuals; DIC; and PSIS-LOO with its unreliable count."""
        if not self.stock.surveys:
            return super().statistics()
        pointwise, elpd = goodness.log_likelihood(self._draws), self._loo["elpd"]
        in_sample = np.log(np.exp(pointwise).mean(axis=0)).sum()
        loo = {
            "elpd_loo": elpd.sum(),
            "elpd_loo_se": np.sqrt(len(elpd)) * elpd.std(ddof=0),
            "p_loo": in_sample - elpd.sum(),
            "n_unreliable_loo": (self._loo["pareto_k"] > HIGHEST_PARETO_K).sum(),
        }
        sizes = goodness.residual_sizes(*self._residuals_and_sd())
        return pd.Series(sizes | goodness.dic(self._draws) | loo, dtype=float)

    def posterior_predictive(self) -> xr.DataArray:
        """The index as it might have been observed: draw, time, series."""
        self._require_index("A predictive check")
        return self._as_index(goodness.replicated(self._draws, self.random("replicates")))

    def prior_predictive(self) -> xr.DataArray:
        """The index from the priors and the catch alone: draw, time, series.

        q's prior is improper, so each draw is scaled to its series' observed geometric mean.
        `attrs["kept"]` is the share of the priors' stocks that bore the catch within the bounds.
        """
        self._require_index("A predictive check")
        rng = self.random("prior")
        draws, kept = beliefs.simulated(self._problem, PRIOR_DRAWS, rng)
        logs = goodness.replicated(draws, rng)
        logs += np.nanmean(self._problem.log_index - logs, axis=1, keepdims=True)
        return self._as_index(logs).assign_attrs(kept=kept)

    def predictive_checks(self) -> pd.DataFrame:
        """By series and feature, the share of replicates above what was observed.

        A share near 0 or 1 means that the model, or its prior, does not make such data. `prior_p`
        is NaN if almost none of the priors' stocks bore the catch.
        """
        prior = np.log(self.prior_predictive().to_numpy())
        return goodness.predictive_checks(
            self._draws,
            np.log(self.posterior_predictive().to_numpy()),
            prior if len(prior) >= FEWEST_PRIOR_DRAWS else prior[:0],
            self.random("checks"),
        )

    def leave_one_index_out(self) -> pd.DataFrame:
        """Fits again without each index. By the index left out and quantity, with intervals."""
        return sensitivity.leave_one_index_out(self)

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
        """The next `years` years with process error, under each option of one kind.

        `fmsy_multiples` are of each draw's own Fmsy. `interim_catch` has the catch of each year
        before the options begin. A year's catch first moves the next year's biomass.
        `provisional_catch` is as in `forecast`.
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
        rng = self.random("projection", seed)
        chosen, shared = self._draws.resampled(draws, rng), int(rng.integers(2**63))
        future = Future.checked(self.stock, years, draws, None, None, provisional_catch)
        before = (interim_catch, future.provisional_catch)
        return projections.project(chosen, years, *given[0], *before, shared)

    def tables(self) -> dict[str, pd.DataFrame]:
        found = {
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
            found["Log residuals by index"] = self.residuals_by_index()
            found[
                "Predictive checks: the share of replicates above what was observed. Near 0 or 1, "
                "the model does not make such data"
            ] = self.predictive_checks()
        return found | {"Process deviations, with 95% intervals": self.process_deviations()}

    def curves(self) -> Curves:
        return {
            "prior_posterior": lambda: beliefs.densities(self._draws),
            "production_curve": self.production_curve,
            "process_deviations": self.process_deviations,
            "catch_projections": lambda: self._options.status().filter(regex="^(B_Bmsy|F_Fmsy)"),
            "kobe_matrix": self._kobe_matrix,
            "last_status_draws": self._last_status_draws,
        }

    def priors(self) -> dict[str, str]:
        return beliefs.in_words(self._problem)

    def state(self) -> dict[str, Any]:
        names = ("chains", "diverging", "note", "faults", "near_miss")
        state = {"points": self._draws.points, "interpolated": self._problem.interpolated}
        return state | {name: getattr(self._sampled, name) for name in names}

    @cached_property
    def _options(self) -> Projection:
        return self.project(10, catches=catch_options(self.stock.catch, (0, *SHARES_OF_RECENT)))

    def _last_status_draws(self) -> pd.DataFrame:
        """In the last year that has both."""
        status = _with_harvest_rates(self._draws.status())
        last = len(self.stock.times) - 1 - np.argmax(self._problem.has_catch[::-1])
        return pd.DataFrame(
            {
                name: evenly_thinned(status[name][:, last], KOBE_DRAWS)
                for name in ("B_Bmsy", "U_Umsy")
            }
        )

    def _kobe_matrix(self) -> pd.DataFrame:
        return self._options.kobe_matrix().rename_axis("catch")

    def why_missing(self, topic: str) -> str:
        reasons = {"fitted": "the stock has no index", "status": "that year has no catch"}
        return reasons.get(topic) or super().why_missing(topic)

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        """From the fit's own draws, with process and observation error. The catch is exact."""
        self._require_index("A forecast of the index")
        draws = self._draws.resampled(future.draws, rng)
        p, _ = projections.carry_forward(
            draws, future.catch, np.zeros(future.steps), rng, future.provisional_catch
        )
        sd = np.sqrt(self._problem.known_variance.mean(axis=0) + draws.added_variance)[:, None]
        errors = sd * rng.standard_normal((*p.shape, sd.shape[-1]))
        return p[:, :, None] * np.exp(draws.log_qk[:, None] + errors)

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        self._require_index("An operating model")
        return histories.draw_history(self._draws.resampled(1, rng), steps, rng)

    @property
    def _observations(self) -> pd.MultiIndex:
        year, survey = self._problem.observed
        return pd.MultiIndex.from_arrays([self.stock.series.index[survey], self.stock.times[year]])

    @cached_property
    def _loo(self) -> pd.DataFrame:
        elpd, shape = psis.pointwise_loo(goodness.log_likelihood(self._draws))
        return pd.DataFrame({"elpd": elpd, "pareto_k": shape}, self._observations)

    def _residuals_and_sd(self) -> tuple[Floats, Floats]:
        return self.residuals().to_numpy(), np.median(self._draws.index_moments()[1], axis=0)

    def _as_index(self, logs: Floats) -> xr.DataArray:
        coords = {"time": self.stock.times, "series": self.stock.series.index.to_numpy(dtype=str)}
        return xr.DataArray(np.exp(logs), coords, ("draw", "time", "series"), "index")

    def _require_index(self, what: str) -> None:
        if not self.stock.surveys:
            raise InputError(f"{what} needs an index, and this fit has only catch.")
