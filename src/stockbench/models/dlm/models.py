"""The index and age models of Langan (2021). docs/dlm.md describes their settings."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.data.stock import WEIGHT
from stockbench.errors import InputError, listed, require_known
from stockbench.models import citations
from stockbench.models.assessment import Assessment
from stockbench.models.dlm import parameters, stages, terms
from stockbench.models.dlm.anomalies import CatchAnomalies, Smoother
from stockbench.models.dlm.design import BETA_PRIORS, Design
from stockbench.models.dlm.fit import DLMFit
from stockbench.models.dlm.observed import ZERO_RULES, Observed, ZeroRule
from stockbench.models.dlm.recruitment import Spawners
from stockbench.models.dlm.system import Draws
from stockbench.models.dlm.targets import Target
from stockbench.models.dlm.terms import Trend
from stockbench.models.fit import checked_seed, generator
from stockbench.models.loess import FEWEST_NEIGHBOURS
from stockbench.models.requirements import notes_on_summing, require_annual, require_stock
from stockbench.models.sampling.chains import LOWEST_ESS, convergence_faults
from stockbench.models.settings import Count, NonNegative, Positive

ByStage = Mapping[str, NonNegative] | str | None
"""A value for each stage, or the name of the covariate that holds one for each year."""
LATE_IN_YEAR = 0.5
RETRY_FACTOR = 3


class DLM(Assessment):
    seasonal_data = "pooled"
    references = (citations.LANGAN_2021,)
    earlier_defaults: ClassVar[Mapping[str, Any]] = {"smoother": "two_sided"}

    catch_effect: Literal["static", "dynamic", "none"] = "static"
    smoother: Smoother = Field(
        "past_only",
        description="Of the index, against which a catch is judged. The thesis's, 'two_sided', "
        "lets next year's survey error into this year's anomaly, and finds false catch effects.",
    )
    beta_prior: tuple[float, Positive] | None = Field(
        None,
        description="Mean and variance of the catch coefficient's normal prior. By default they "
        "are (-0.1, 0.04), or with smoother='two_sided' the thesis's (-0.5, 0.0625).",
    )
    span: Annotated[float, Field(gt=0, le=1)] = 0.3
    zeros: ZeroRule = "censored"
    target: Target | None = None
    chains: Count = 4
    draws: Annotated[int, Field(ge=20)] = 1000
    burn: Annotated[int, Field(ge=0)] = 1000
    thin: Count = 5
    retries: Annotated[int, Field(ge=0)] = 2

    @field_validator("target", mode="before")
    @classmethod
    def _levels_alone(cls, value: Any) -> Any:
        by_survey = isinstance(value, Mapping) and not value.keys() & Target.model_fields.keys()
        return Target(level=value) if by_survey or isinstance(value, Real) else value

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

    @abstractmethod
    def _design(self, stock: Stock) -> tuple[Design, list[str]]:
        """With notes on how this model sees the stock."""

    def check(self, stock: Stock) -> None:
        self._prepare(stock)

    def fit(self, stock: Stock, seed: int | None = None) -> DLMFit:
        (design, notes), seed = self._prepare(stock), checked_seed(seed)
        draws, faults, thin = self._sample(design, generator("fit", seed))
        fit = DLMFit(self, seed, design, draws, faults)
        again = f", again with thin={thin}" if thin != self.thin else ""
        fit.notes += notes
        fit.notes.append(
            f"Sampled by Gibbs FFBS: {self.chains} chains of {self.draws} draws{again}, within a "
            f"budget of {self.budget:,} iterations."
        )
        return fit

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> DLMFit:
        draws = Draws._make(state[name] for name in Draws._fields)
        return DLMFit(self, seed, self._prepare(stock)[0], draws, state["faults"])

    def _sample(self, design: Design, rng: np.random.Generator) -> tuple[Draws, list[str], int]:
        """The draws, how they fall short, and the thinning that they took."""
        from stockbench.models.dlm import common_trend, gibbs

        sample = gibbs.sample_in_turn if design.in_turn else gibbs.sample
        if design.common_trend:
            sample = common_trend.sample
        for thin in self._thinnings():
            draws = sample(design.system, self.chains, self.draws, self.burn, thin, rng)
            if not (faults := convergence_faults(parameters.chains(design, draws, self.chains))):
                break
        return draws, faults, thin

    def _thinnings(self) -> list[int]:
        """Of each attempt."""
        # No thinning could make so few draws enough.
        retries = self.retries if self.chains * self.draws > 2 * LOWEST_ESS else 0
        return [self.thin * RETRY_FACTOR**attempt for attempt in range(retries + 1)]

    def _beta_prior(self) -> tuple[float, float]:
        return self.beta_prior or BETA_PRIORS[self.smoother]

    def _prepare(self, stock: Stock) -> tuple[Design, list[str]]:
        require_stock(stock)
        require_annual(stock, type(self).__name__)
        design, notes = self._design(stock)
        if self.target is not None and self.target.is_after(stock):
            notes.append("There is no status: the target rests on data after these end.")
        elif self.target is not None:
            self.target.surveys_in(stock)
        return design, [*notes, *design.observed.notes(), *self._notes_on_catch(design)]

    def _anomalies(self, observed: Observed, weights: Floats) -> CatchAnomalies:
        catch = observed.stock.catch.to_numpy() * (np.nan if self.catch_effect == "none" else 1.0)
        return CatchAnomalies.of(observed.log_totals(weights), catch, self.span, self.smoother)

    def _notes_on_catch(self, design: Design) -> Iterator[str]:
        stock, anomalies = design.observed.stock, design.anomalies
        if self.catch_effect == "none" or not stock.has_catch:
            yield "The model has no catch term, so its forecasts ignore the catch."
            return
        surveys = np.array(stock.surveys)
        if not anomalies.usable.all():
            yield (
                f"There is no catch anomaly for {listed(surveys[~anomalies.usable])}: it needs "
                f"{FEWEST_NEIGHBOURS} years with both catch and index, and an index that varies."
            )
        if anomalies.usable.any():
            yield from _notes_on_missing_catch(stock)
            if self.smoother == "two_sided":
                yield (
                    "The two-sided smoother lets next year's survey error into this year's catch "
                    "anomaly, so β often shows an effect where there is none."
                )
        if late := [name for name in surveys if np.mean(stock.timing.get(name, 0)) > LATE_IN_YEAR]:
            yield (
                f"{listed(late)} is run late in the year, after much of that year's catch. The "
                "model still gives it only the catch of the year before."
            )


def _notes_on_missing_catch(stock: Stock) -> Iterator[str]:
    catch, lag = stock.catch, stock.catch_lag
    if lag:
        yield (
            f"There is no catch yet for {listed(stock.times[-lag:])}. The model holds the last "
            f"one, {catch.iloc[-lag - 1]:.4g}. Give another with stock.with_provisional_catch."
        )
    gaps = catch.loc[catch.first_valid_index() : catch.last_valid_index()].isna()
    if gaps.any():
        yield f"The catch is missing in {listed(gaps.index[gaps])}, and is taken as the one before."
    if stock.index.first_valid_index() < catch.first_valid_index():
        yield f"Before {catch.first_valid_index()} there is no catch, and so no effect of it."


class IndexDLM(DLM):
    """Each survey's summed log index is a trend plus β times last year's catch anomaly."""

    description: ClassVar[str] = (
        "Dynamic linear model of the log index: a trend, and the effect of last year's catch "
        "anomaly (Langan 2021)."
    )

    trend: Trend | Annotated[tuple[Trend, ...], Field(min_length=1)] = "random_walk"
    evolution: Literal["correlated", "common_trend"] = Field(
        "correlated",
        description="How the surveys move together: with any correlations, as in the thesis, or "
        "as one random walk from which each drifts by its own.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        only_walks = set(self._trends()) - {"static_linear"} == {"random_walk"}
        if self.evolution == "common_trend" and (not only_walks or self.catch_effect == "dynamic"):
            raise ValueError(
                "evolution='common_trend' needs a random walk as its trend, with or without "
                "'static_linear', and a catch effect that is not dynamic"
            )
        return self

    def _trends(self) -> tuple[Trend, ...]:
        return (self.trend,) if isinstance(self.trend, str) else self.trend

    def _design(self, stock: Stock) -> tuple[Design, list[str]]:
        observed = Observed.of(stock.total(), self.zeros, [WHOLE], "IndexDLM")
        weights = observed.by_stage("weights", None)
        anomalies = self._anomalies(observed, weights)
        dynamic, common = self.catch_effect == "dynamic", self.evolution == "common_trend"
        block = terms.index_terms(
            observed, self._trends(), anomalies.usable, dynamic, self._beta_prior()
        )
        design = Design(observed, [block], anomalies, weights, np.zeros(1), common_trend=common)
        return design, notes_on_summing(stock)


class AgeDLM(DLM):
    """Each stage regresses on the one before it a year earlier, and surveys share the states."""

    description: ClassVar[str] = (
        "Dynamic linear model by stage or age: each regresses on the one before it a year "
        "earlier, and on last year's catch anomaly (Langan 2021)."
    )

    catch_effect: Literal["static", "none"] = "static"
    stages: tuple[str, ...] | None = None
    form: Literal["joint", "thesis"] = "joint"
    year_effects: bool = True
    year_classes: bool = True
    offsets: Literal["static", "dynamic"] = "static"
    plus_group: bool | None = None
    weights: ByStage = None
    stock_recruit: bool = False
    maturity: ByStage = None
    recruit_lag: Count | None = None
    thin: Count = 8

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ours = self.model_fields_set & {"year_effects", "year_classes", "plus_group"}
        if self.form == "thesis" and any(getattr(self, name) for name in ours):
            raise ValueError("form='thesis' has no year effects, year classes or plus group")
        if not self.stock_recruit and (self.maturity is not None or self.recruit_lag):
            raise ValueError("`maturity` and `recruit_lag` need stock_recruit=True")
        return self

    @property
    def settings_in_index_unit(self) -> list[str]:
        return [] if self.weights == WEIGHT else super().settings_in_index_unit

    def _design(self, stock: Stock) -> tuple[Design, list[str]]:
        order, thesis = stages.in_order(stock, self.stages), self.form == "thesis"
        for given in (self.weights, self.maturity):
            if isinstance(given, Mapping):
                require_known("stratum", given, {*order, *stock.catch_by_stratum})
        observed = Observed.of(stock, self.zeros, order, "AgeDLM")
        weights = observed.by_stage("weights", self.weights)
        if stock.weighed:  # A weight of 0 still leaves its stage out.
            weights = 1.0 * (weights > 0)
        if len(weightless := np.array(stock.surveys)[~weights.any(axis=0).all(axis=0)]):
            raise InputError(
                f"In some year `weights` is 0 for every stage of {listed(weightless)}."
            )
        anomalies = self._anomalies(observed, weights)
        plus = (
            order[-1].endswith("+") and not thesis if self.plus_group is None else self.plus_group
        )
        blocks = [
            terms.stage_terms(
                observed,
                block,
                with_catch=bool(anomalies.usable.any()),
                beta_prior=self._beta_prior(),
                dynamic_offsets=self.offsets == "dynamic",
                year_classes=self.year_classes and not thesis,
                stock_recruit=self.stock_recruit,
                plus_group=plus and stage == order[-1],
                thesis=thesis,
            )
            for block, stage in enumerate(order)
        ]
        design = Design(
            observed,
            blocks,
            anomalies,
            weights,
            centre=np.roll(terms.reference_means(observed), 1) * (not thesis),
            spawners=self._spawners(observed, weights) if self.stock_recruit else None,
            plus_group=plus,
            year_effects=self.year_effects and not thesis,
            in_turn=thesis,
        )
        return design, list(self._notes(design))

    def _spawners(self, observed: Observed, weights: Floats) -> Spawners:
        recruits, *older = observed.stages
        maturity = (
            {recruits: 0.0} | dict.fromkeys(older, 1.0) if self.maturity is None else self.maturity
        )
        lag = self.recruit_lag or stages.age_of(recruits) or 1
        return Spawners.of(observed, weights * observed.by_stage("maturity", maturity), lag)

    def _notes(self, design: Design) -> Iterator[str]:
        order, stock = design.observed.stages, design.observed.stock
        plus_group = ", the last a plus group" if design.plus_group else ""
        yield (
            f"The strata are taken as stages, in the order {listed(order, 99)}"
            f"{plus_group}. The links are those of cohorts "
            "only if animals advance one stage a year."
        )
        if stock.weighed and self.weights is not None:
            yield "The index is in weight already, so `weights` only leaves out its zeros."
        if design.in_turn:
            yield (
                "In the thesis's form the stages are forecast as if independent, so intervals for "
                "their sum are too narrow, and the answer depends on the index's unit."
            )
        if design.spawners:
            which = "every later stage" if self.maturity is None else "the mature stages"
            yield f"Recruits regress on the index of {which}, lagged by {design.spawners.lag}."
        for name, given in {"weights": self.weights, "maturity": self.maturity}.items():
            if name == "weights" and stock.weighed:
                continue
            if isinstance(given, str) and (gaps := stock.covariate(given).isna()).any(axis=None):
                yield f"`{name}` takes a nearby year's value for {stock.describe_cells(gaps)}."
