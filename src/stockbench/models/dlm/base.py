"""The settings and the fitting that the index model and the age model share."""

from abc import abstractmethod
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.models import citations
from stockbench.models.assessment import Assessment
from stockbench.models.dlm import parameters
from stockbench.models.dlm.anomalies import CatchAnomalies, Smoother
from stockbench.models.dlm.design import Design
from stockbench.models.dlm.fit import DLMFit
from stockbench.models.dlm.notes import NO_CATCH_TERM, ZERO_RULES, notes_on_catch, notes_on_index
from stockbench.models.dlm.observed import ObservedIndex, ZeroRule
from stockbench.models.dlm.priors import BETA_PRIORS
from stockbench.models.dlm.system import Draws
from stockbench.models.dlm.targets import Target
from stockbench.models.fit import checked_seed, generator
from stockbench.models.requirements import require_annual, require_stock
from stockbench.models.sampling.chains import LOWEST_ESS, convergence_faults
from stockbench.models.settings import Count, Positive

RETRY_FACTOR = 3
"""Each retry multiplies `thin` by this."""


class DLM(Assessment):
    """The base of `IndexDLM` and `AgeDLM`. A subclass says which terms the model has."""

    seasonal_data = "pooled"
    references = (citations.LANGAN_2021,)
    earlier_defaults: ClassVar[Mapping[str, Any]] = {"smoother": "two_sided"}

    catch_effect: Literal["static", "dynamic", "none"] = Field(
        "static",
        description="The coefficient β on last year's catch anomaly: 'static' is constant, "
        "'dynamic' is a random walk, and 'none' leaves the term out. A stock with no catch has no "
        "such term.",
    )
    smoother: Smoother = Field(
        "past_only",
        description="How the log index is smoothed before log catch is regressed on it to give the "
        "catch anomalies. 'past_only' is an exponentially weighted mean of the years so far. "
        "'two_sided' is the loess of Langan (2021), which lets next year's survey error into this "
        "year's anomaly, and so finds catch effects that are not there.",
    )
    beta_prior: tuple[float, Positive] | None = Field(
        None,
        description="The mean and variance of the normal prior on the catch coefficient β. None "
        "means (-0.1, 0.04), or with smoother='two_sided' the (-0.5, 0.0625) of Langan (2021).",
    )
    span: Annotated[float, Field(gt=0, le=1)] = Field(
        0.3,
        description="The smoother's window, as a share of the survey's observations, like `span` "
        "in R's loess. The window is widened to at least 7 observations.",
    )
    zeros: ZeroRule = Field(
        "censored",
        description="How a zero in the index is taken. 'censored' takes it as an unknown value "
        "below its series' smallest positive one, 'half_minimum' as half that smallest value, and "
        "'missing' as no observation. 'error' refuses the data. The fit's notes count the zeros.",
    )
    target: Target | None = Field(
        None,
        description="A target for the summed index: a Target, a number, or a dict of numbers by "
        "survey. Status against it is added to `status()` and the report, and `catch_advice` uses "
        "it by default. None means no target.",
    )
    chains: Count = Field(4, description="The number of Markov chains.")
    draws: Annotated[int, Field(ge=20)] = Field(
        1000, description="The number of draws that are kept from each chain, after thinning."
    )
    burn: Annotated[int, Field(ge=0)] = Field(
        1000, description="The number of iterations that are discarded at the start of each chain."
    )
    thin: Count = Field(5, description="The number of iterations for each draw that is kept.")
    retries: Annotated[int, Field(ge=0)] = Field(
        2,
        description="How many times to sample again if R-hat or the effective sample size falls "
        "short. Each retry triples `thin`. There is none unless the chains keep over 800 draws in "
        "all. `model.budget` is the most iterations that all attempts together may take.",
    )

    @field_validator("target", mode="before")
    @classmethod
    def _accept_levels(cls, value: Any) -> Any:
        """Take a number, or a dict whose keys are not Target's settings, as a target's level."""
        by_survey = isinstance(value, Mapping) and not value.keys() & Target.model_fields.keys()
        if by_survey or isinstance(value, Real):
            return Target(level=value)
        return value

    @property
    def budget(self) -> int:
        """The most iterations that a fit may take, over all its chains and attempts."""
        return sum(self.chains * (self.burn + self.draws * thin) for thin in self._thinnings())

    @property
    def settings_in_index_unit(self) -> list[str]:
        return ["target"] if self.target and self.target.level else []

    @property
    def zero_treatment(self) -> str:
        if self.zeros == "error":
            return "refuses a zero"
        return f"takes a zero {ZERO_RULES[self.zeros]}"

    def check(self, stock: Stock) -> None:
        self._prepare(stock)

    def fit(self, stock: Stock, seed: int | None = None) -> DLMFit:
        """Fit the model by Gibbs sampling.

        Parameters
        ----------
        stock : Stock
            Annual data. At least one series must vary, and have 7 or more positive observations.
        seed : int, optional
            The same seed gives the same draws. By default a new one is chosen, and kept in the fit.

        Returns
        -------
        DLMFit
            The fit. It has a caution if the chains did not converge within the `budget`.

        Raises
        ------
        InputError
            If the data do not suit the model or its settings.
        """
        design, notes = self._prepare(stock)
        seed = checked_seed(seed)
        draws, faults, thin = self._sample(design, generator("fit", seed))
        fit = DLMFit(self, seed, design, draws, faults)
        retried = f", again with thin={thin}" if thin != self.thin else ""
        fit.notes += notes
        fit.notes.append(
            f"Sampled by Gibbs FFBS: {self.chains} chains of {self.draws} draws{retried}, within a "
            f"budget of {self.budget:,} iterations."
        )
        return fit

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> DLMFit:
        draws = Draws._make(state[name] for name in Draws._fields)
        design, _ = self._prepare(stock)
        return DLMFit(self, seed, design, draws, state["faults"])

    @abstractmethod
    def _design(self, stock: Stock) -> tuple[Design, list[str]]:
        """Return the model's terms for this stock, and the notes that only this model needs."""

    def _prepare(self, stock: Stock) -> tuple[Design, list[str]]:
        """Check the stock and the target, and return the design with all the notes on the data."""
        require_stock(stock)
        require_annual(stock, type(self).__name__)
        design, notes = self._design(stock)
        if self.target is not None and self.target.is_after(stock):
            notes.append("There is no status: the target needs later data than this fit has.")
        elif self.target is not None:
            self.target.surveys_in(stock)  # This raises if the target does not suit the stock.
        notes = [*notes, *notes_on_index(design.observed)]
        if self.catch_effect == "none" or not design.observed.stock.has_catch:
            notes.append(NO_CATCH_TERM)
        else:
            notes += notes_on_catch(design, self.smoother)
        return design, notes

    def _sample(self, design: Design, rng: np.random.Generator) -> tuple[Draws, list[str], int]:
        """Sample until the chains converge or the retries run out.

        Return the last attempt's draws, its convergence faults, and its thinning.
        """
        # These are imported late because they load Numba, which is slow.
        from stockbench.models.dlm import common_trend, gibbs

        if design.common_trend:
            sample = common_trend.sample
        elif design.in_turn:
            sample = gibbs.sample_in_turn
        else:
            sample = gibbs.sample
        for thin in self._thinnings():
            draws = sample(design.system, self.chains, self.draws, self.burn, thin, rng)
            faults = convergence_faults(parameters.chains(design, draws, self.chains))
            if not faults:
                break
        return draws, faults, thin

    def _thinnings(self) -> list[int]:
        """Return the value of `thin` for the first attempt, and for each retry."""
        # With few draws, no amount of thinning would give a large enough effective sample.
        retries = self.retries if self.chains * self.draws > 2 * LOWEST_ESS else 0
        return [self.thin * RETRY_FACTOR**attempt for attempt in range(retries + 1)]

    def _beta_prior(self) -> tuple[float, float]:
        return self.beta_prior or BETA_PRIORS[self.smoother]

    def _anomalies(self, observed: ObservedIndex, weights: Floats) -> CatchAnomalies:
        catch = observed.stock.catch.to_numpy(dtype=float)
        if self.catch_effect == "none":
            catch = np.full_like(catch, np.nan)
        return CatchAnomalies.of(observed.log_totals(weights), catch, self.span, self.smoother)
