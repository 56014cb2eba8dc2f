"""Settings and a stock, checked against each other and turned into a prior and a likelihood."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.edm.settings import EDMSettings
from stockbench.models.edm.state_space import tempering
from stockbench.models.edm.state_space.likelihood import Likelihood
from stockbench.models.edm.state_space.observations import observe
from stockbench.models.edm.state_space.parameters import DEFAULT_R, HIGHEST_MEAN_HARVEST, Prior
from stockbench.models.index_in_weight import in_weight
from stockbench.models.priors import RESILIENCE, LogNormal, Range
from stockbench.models.requirements import notes_on_summing, require_stock
from stockbench.models.sampling.chains import convergence_faults

UNWEIGHED = "Numbers are summed without their weights. Set form='state_space' to use them."


class StateSpaceProblem:
    """The data, prior and likelihood. Making it raises InputError for unsuitable data."""

    def __init__(self, settings: EDMSettings, stock: Stock, reason: str = "") -> None:
        """`reason` is why the regression form could not take the data, if it was tried."""
        require_stock(stock)
        self.settings, self.reason = settings, reason
        weighed, notes, self.cautions = in_weight(stock)
        if settings.needs_state_space:
            stock = weighed
        elif notes:
            # The data forced this form, so a comparison has not weighed the index for the other
            # models. Weighing it here would put this model's forecasts in another unit.
            notes, self.cautions = [], [UNWEIGHED]
        self.notes = notes + notes_on_summing(stock)
        self.stock = stock.total()
        self.surveys = list(self.stock.series.index)
        with_catch = settings.q is not None
        if with_catch and not stock.has_catch:
            raise InputError("The stock has no catch. Add it, or set q=None for no catch term.")
        anchor, catchability = self._catchability()
        self.data = observe(self.stock, with_catch, anchor)
        if with_catch and not self.data.has_catch:
            self.cautions.append(
                "No catch was taken while the index ran, so there is no catch term."
            )
        r = settings.r or DEFAULT_R
        r_prior = RESILIENCE[r] if isinstance(r, str) else r
        harvest_rate = self._harvest_rate(catchability)
        self.prior = Prior(
            self.data,
            settings.lags,
            settings.phi_variance,
            r_prior,
            harvest_rate,
            settings.persistent_errors,
        )
        self.likelihood = Likelihood(self.data, settings.lags, settings.persistent_errors)

    def sample(self, rng: np.random.Generator) -> tempering.Draws:
        return tempering.sample(
            lambda points: self.likelihood(self.prior.parameters(points)),
            self.prior.size,
            lambda points: not convergence_faults(self.chains(points)),
            self.settings.evaluations,
            rng,
        )

    def chains(self, points: Floats) -> dict[str, Floats]:
        """Return the reported parameters as (chain, draw), with annual rates."""
        values = self.prior.parameters(points.reshape(len(points), -1))
        per_year = self.data.per_year
        named = {"r": values.r * per_year, "density_dependence": values.growth.slope * per_year}
        net_growth = values.growth.intercept + np.log1p(-values.harvest_rate)
        named["net_growth"] = net_growth * per_year
        if self.data.has_catch:
            named["mean_harvest_rate"] = values.harvest_rate * per_year
            named |= {
                name: getattr(values, name) for name in ("catch_power", "effort_sd", "catch_sd")
            }
        named |= {f"phi{lag}": phi for lag, phi in enumerate(values.phi, start=1)}
        named |= {
            "function_sd": values.amplitude,
            "process_sd": values.process_sd,
            "autocorrelation": values.autocorrelation,
        }
        for survey, sd in zip(self.surveys, values.survey_sd, strict=True):
            named[f"survey_sd[{survey}]"] = sd
        if self.prior.persistent_errors:
            named["persistence"] = values.persistence**per_year
            for survey, sd in zip(self.surveys, values.persistent_sd, strict=True):
                named[f"persistent_sd[{survey}]"] = sd
        if len(self.surveys) > 1:
            named["drift_sd"] = values.drift_sd
        return {name: draws.reshape(points.shape[1:]) for name, draws in named.items()}

    def _catchability(self) -> tuple[int | None, LogNormal | Range | None]:
        """Return the number of the survey that has a prior on its q, and that prior."""
        prior, survey = self.settings.catchability, self.settings.catchability_of
        later = self.stock.later_surveys
        if prior is None:
            return None, None
        if survey is None and len(self.surveys) + len(later) > 1:
            raise InputError(
                f"Say which of {listed(self.surveys)} has that q, with `catchability_of`."
            )
        if survey in later:
            self.cautions.append(f"{survey} has not begun, so the prior on its q is not used.")
            return None, None
        if survey is None:
            return 0, prior
        require_known("survey", [survey], self.stock.surveys)
        return self.stock.surveys.index(survey), prior

    def _harvest_rate(self, catchability: LogNormal | Range | None) -> tuple[float, float] | None:
        """Return the stated prior as the mean and sd of the log mean harvest rate in one step."""
        data = self.data
        if not data.has_catch:
            return None
        if catchability is not None:
            name = "catchability"
            mean, sd = catchability.log_moments()
            if not np.isfinite(data.log_index[:, data.anchor]).any():
                raise InputError("The survey that `catchability` is for has no value above zero.")
            mean += np.log(data.mean_catch) - data.offsets[:, data.anchor].mean()
        elif self.settings.mean_harvest_rate is not None:
            name = "mean_harvest_rate"
            mean, sd = self.settings.mean_harvest_rate.log_moments()
            mean -= np.log(data.per_year)
        else:
            return None
        if mean - 2 * sd > np.log(HIGHEST_MEAN_HARVEST):
            raise InputError(
                f"By `{name}`, the mean catch is {np.exp(mean):.3g} times the mean biomass, and it "
                "must be less than that biomass. A harvest rate is a share, not a percentage, and "
                "a catchability is the index ÷ the biomass in the catch's unit."
            )
        return float(mean), sd
