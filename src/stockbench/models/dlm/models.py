"""The index model and the age model of Langan (2021)."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.data.stock import WEIGHT
from stockbench.errors import InputError, listed, require_known
from stockbench.models.dlm.base import DLM
from stockbench.models.dlm.design import Design, Term
from stockbench.models.dlm.notes import notes_on_stages
from stockbench.models.dlm.observed import ObservedIndex
from stockbench.models.dlm.priors import LEARNED_SCALES
from stockbench.models.dlm.recruitment import Spawners
from stockbench.models.dlm.stages import age_of, ordered_stages
from stockbench.models.dlm.terms import (
    Trend,
    first_stage_terms,
    index_terms,
    later_stage_terms,
    offset_terms,
    reference_means,
)
from stockbench.models.requirements import notes_on_summing
from stockbench.models.settings import Count, NonNegative

ByStage = Mapping[str, NonNegative] | str | None
"""A value for each stage, or the name of the covariate that holds one for each year."""


class IndexDLM(DLM):
    """A dynamic linear model of each survey's log index: a trend, and an effect of the catch.

    This is the index model of Langan (2021). It gives forecasts, status against a target, and
    catch advice, but no biomass or MSY. Strata are summed first. For survey s in year t, with the
    default random walk as the trend,

        log I(s, t) = level(s, t) + β(s)·a(s, t − 1) + v(s, t),    v(s, t) ~ N(0, V(s))
        level(s, t) = level(s, t − 1) + w(s, t),                   w(·, t) ~ N(0, W)

    The catch anomaly a(s, t) is the residual of log catch, regressed on the survey's smoothed log
    index. It is positive when the catch was high for the size of the stock. W is the covariance of
    the yearly steps, through which the surveys inform each other.

    Without "random_walk" the level has no step w. The other trends add these terms:

        static_linear:   slope(s)·t, in log I
        dynamic_linear:  slope(s, t − 1), in the level's equation; the slope is a random walk
        ar1:             r(s, t) = φ(s)·r(s, t − 1) + a random step, in log I

    `persistence` adds a departure like that r to a common trend, with φ known.

    See Also
    --------
    AgeDLM : The model that follows each stage or age.

    Examples
    --------
    >>> import stockbench as sb
    >>> model = sb.IndexDLM(target=sb.Target(period=(2000, 2020)))
    >>> fit = model.fit(sb.white_shrimp(), seed=1)
    >>> list(fit.parameters().index)
    ['V[index]', 'W[index]', 'beta[index]']
    >>> dict(fit.forecast(3).sizes)
    {'draw': 4000, 'time': 3, 'series': 1}
    >>> list(fit.status().filter(like="target"))
    ['index_target', 'index_target_lower', 'index_target_upper', 'p_at_target']
    """

    description: ClassVar[str] = (
        "Dynamic linear model of the log index: a trend, and the effect of last year's catch "
        "anomaly (Langan 2021)."
    )

    trend: Trend | Annotated[tuple[Trend, ...], Field(min_length=1)] = Field(
        "random_walk",
        description="The trend of the log index. With 'random_walk' the level takes random steps, "
        "with 'static_linear' it has a fixed slope, with 'dynamic_linear' the slope takes random "
        "steps, and with 'ar1' departures from the level decay. A list of trends means their sum, "
        "with one level and one slope.",
    )
    evolution: Literal["correlated", "common_trend"] = Field(
        "correlated",
        description="How the surveys move together. With 'correlated', as in Langan (2021), the "
        "states' steps may have any covariance. With 'common_trend' the surveys share one random "
        "walk, and each drifts from it by a walk of its own, which is much faster with many "
        "surveys. That needs the trend 'random_walk', alone or with 'static_linear', and a catch "
        "effect that is not dynamic. With one survey the two are the same model.",
    )
    variance_priors: Literal["thesis", "learned"] = Field(
        "thesis",
        description="The scales of the priors on V and W. With 'thesis' they are shares of the log "
        "index's variance, which grows with any trend. With 'learned' they are shares of its mean "
        "squared change, and the shares were fitted to real stocks, with persistence=0.7. "
        "'learned' needs evolution='common_trend'.",
    )
    persistence: Annotated[float, Field(ge=0, lt=1)] = Field(
        0.0,
        description="Above 0, each survey also departs from its level for some years at a time, as "
        "when its catchability changes or a strong year class passes through it. This share of a "
        "departure is left a year later. It needs variance_priors='learned'.",
    )
    removal_only: bool = Field(
        False,
        description="Whether a proposed catch can act only as a removal. If so, a draw whose β is "
        "positive holds the last year's catch, recorded or provisional, instead. More catch then "
        "never raises the next year's forecast, though a pulse of catch can raise a later year's "
        "if past catches were high when the index was low. Uncertainty about β shows as a gain "
        "from any cut. It needs a catch effect that is not dynamic.",
    )

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        only_walks = set(self._trends()) - {"static_linear"} == {"random_walk"}
        if self.evolution == "common_trend" and (not only_walks or self.catch_effect == "dynamic"):
            raise ValueError(
                "evolution='common_trend' needs a random walk as its trend, with or without "
                "'static_linear', and a catch effect that is not dynamic"
            )
        if self.variance_priors == "learned" and self.evolution != "common_trend":
            raise ValueError("variance_priors='learned' needs evolution='common_trend'")
        if self.persistence and self.variance_priors != "learned":
            raise ValueError("`persistence` needs variance_priors='learned'")
        if self.removal_only and self.catch_effect == "dynamic":
            raise ValueError("removal_only=True needs a catch effect that is not dynamic")
        return self

    def _trends(self) -> tuple[Trend, ...]:
        return (self.trend,) if isinstance(self.trend, str) else self.trend

    def _design(self, stock: Stock) -> tuple[Design, list[str]]:
        observed = ObservedIndex.of(stock.total(), self.zeros, [WHOLE], "IndexDLM")
        weights = observed.by_stage("weights", None)
        anomalies = self._anomalies(observed, weights)
        terms = index_terms(
            observed,
            self._trends(),
            with_catch=anomalies.usable,
            dynamic_catch=self.catch_effect == "dynamic",
            beta_prior=self._beta_prior(),
            departures=self.persistence > 0,
        )
        design = Design(
            observed,
            [terms],
            anomalies,
            weights,
            centre=np.zeros(1),
            common_trend=self.evolution == "common_trend",
            persistence=self.persistence,
            scales=LEARNED_SCALES if self.variance_priors == "learned" else None,
            removal_only=self.removal_only,
        )
        return design, notes_on_summing(stock)


class AgeDLM(DLM):
    """A dynamic linear model by stage or age, in which each follows from the one before it.

    This extends the age model of Langan (2021). It gives forecasts, status against a target, and
    catch advice, but no absolute biomass or MSY. Each stage k has one log abundance B(k, t), on the
    scale of its first survey. Survey s observes it in year t as

        log I(s, k, t) = B(k, t) + offset(s, k) + u(s, t) + v(s, k, t)

    The year effect u ~ N(0, V_year(s)) is shared by the survey's stages, and v ~ N(0, V(s, k)).
    The first stage is a random walk plus an independent strength e(t) for each year class:

        B(1, t) = level(1, t) + e(t),    level(1, t) = level(1, t − 1) + w(1, t)

    Each later stage regresses on the stage before it a year earlier, and on last year's catch
    anomaly a, with an AR(1) residual r:

        B(k, t) = level(k) + γ(k)·[B(k − 1, t − 1) − m(k − 1)] + β(k)·a(t − 1) + r(k, t)
        r(k, t) = φ(k)·r(k, t − 1) + w(k, t)

    Here m(k) is the stage's mean log index in its first survey, and the steps w are normal with
    variance W. The anomaly is that of `IndexDLM`, averaged over the surveys. In a plus group the
    γ term is in the equation of r instead, so that it accumulates. With `stock_recruit`, B(1, t)
    also has the term α·S(t − `recruit_lag`), where S is the centred log spawning index.

    The links between stages follow cohorts only if animals advance one stage a year. Surveys may
    differ in their years and ages.

    See Also
    --------
    IndexDLM : The model of the summed index.

    Examples
    --------
    >>> import stockbench as sb
    >>> model = sb.AgeDLM(weights={"Small": 1, "Medium": 3, "Large": 10})
    >>> fit = model.fit(sb.white_shrimp(), seed=1)
    >>> list(fit.parameters().filter(like="gamma", axis="index").index)
    ['gamma[Medium]', 'gamma[Large]']
    >>> dict(fit.forecast(2).sizes)
    {'draw': 4000, 'time': 2, 'series': 3}
    >>> dict(fit.forecast_summed(2).sizes)
    {'draw': 4000, 'time': 2, 'survey': 1}
    """

    description: ClassVar[str] = (
        "Dynamic linear model by stage or age: each regresses on the one before it a year "
        "earlier, and on last year's catch anomaly (Langan 2021)."
    )

    catch_effect: Literal["static", "none"] = Field(
        "static",
        description="With 'static', each stage after the first has a constant coefficient β on "
        "last year's catch anomaly. 'none' leaves the term out. A stock with no catch has no such "
        "term.",
    )
    stages: tuple[str, ...] | None = Field(
        None,
        description="All the strata, from youngest to oldest. None takes the order from their "
        "names, which must be consecutive ages, or small, medium and large.",
    )
    form: Literal["joint", "thesis"] = Field(
        "joint",
        description="With 'joint', the stages are sampled and forecast together. With 'thesis', "
        "as in Langan (2021), each is fitted and forecast alone, on the median of the one before, "
        "and there are no intercepts, year effects, year classes or plus group. Intervals for the "
        "summed index are then too narrow.",
    )
    year_effects: bool = Field(
        True, description="Whether each survey has an error that all its stages share in a year."
    )
    year_classes: bool = Field(
        True,
        description="Whether each year class has a strength of its own, added to the first stage's "
        "random walk. With False, a strong year class is forecast to recur.",
    )
    offsets: Literal["static", "dynamic"] = Field(
        "static",
        description="The log catchability of each survey relative to the stage's first survey: "
        "'static' is constant, and 'dynamic' is a random walk, for a catchability that drifts.",
    )
    plus_group: bool | None = Field(
        None,
        description="Whether the last stage is a plus group, which keeps φ times its own log "
        "abundance and gains γ times that of the stage before. None means that it is one if its "
        "name ends in '+', unless form='thesis'.",
    )
    weights: ByStage = Field(
        None,
        description="The weight of one animal, which makes the summed index an index of biomass: a "
        "dict by stage, or the name of a covariate such as 'weight'. Future weights are the mean "
        "of the last three years. If the index is in weight already, this only leaves out the "
        "stages whose weight is 0. None sums the stages as they are.",
    )
    stock_recruit: bool = Field(
        False,
        description="Whether the first stage also regresses on the log of the surveyed spawning "
        "index, which is the sum over stages of index × weight × maturity.",
    )
    maturity: ByStage = Field(
        None,
        description="The share that is mature, for the spawning index: a dict by stage, or the "
        "name of a covariate. None takes every stage but the first as mature. It needs "
        "stock_recruit=True.",
    )
    recruit_lag: Count | None = Field(
        None,
        description="The years from spawning to the first stage. None means the first stage's age, "
        "or 1 if that is 0 or its name is not an age. It needs stock_recruit=True.",
    )
    thin: Count = Field(8, description="The number of iterations for each draw that is kept.")

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        joint_only = self.model_fields_set & {"year_effects", "year_classes", "plus_group"}
        if self.form == "thesis" and any(getattr(self, name) for name in joint_only):
            raise ValueError("form='thesis' has no year effects, year classes or plus group")
        if not self.stock_recruit and (self.maturity is not None or self.recruit_lag):
            raise ValueError("`maturity` and `recruit_lag` need stock_recruit=True")
        return self

    @property
    def settings_in_index_unit(self) -> list[str]:
        return [] if self.weights == WEIGHT else super().settings_in_index_unit

    def _design(self, stock: Stock) -> tuple[Design, list[str]]:
        stages, thesis = ordered_stages(stock, self.stages), self.form == "thesis"
        for by_stage in (self.weights, self.maturity):
            if isinstance(by_stage, Mapping):
                require_known("stratum", by_stage, {*stages, *stock.catch_by_stratum})
        observed = ObservedIndex.of(stock, self.zeros, stages, "AgeDLM")
        weights = self._stage_weights(observed)
        anomalies = self._anomalies(observed, weights)
        plus_group = self.plus_group
        if plus_group is None:
            plus_group = stages[-1].endswith("+") and not thesis
        design = Design(
            observed,
            self._terms(observed, bool(anomalies.usable.any()), plus_group),
            anomalies,
            weights,
            centre=np.zeros(len(stages)) if thesis else np.roll(reference_means(observed), 1),
            spawners=self._spawners(observed, weights) if self.stock_recruit else None,
            plus_group=plus_group,
            year_effects=self.year_effects and not thesis,
            in_turn=thesis,
        )
        return design, list(notes_on_stages(design, self.weights, self.maturity))

    def _stage_weights(self, observed: ObservedIndex) -> Floats:
        """Return the stages' weights in the summed index, as (block, year, survey)."""
        weights = observed.by_stage("weights", self.weights)
        if observed.stock.weighed:
            # The index must not be weighed twice, but a weight of 0 still leaves its stage out.
            weights = np.where(weights > 0, 1.0, 0.0)
        has_weight_every_year = weights.any(axis=0).all(axis=0)
        if not has_weight_every_year.all():
            surveys = np.array(observed.stock.surveys)[~has_weight_every_year]
            raise InputError(f"In some year `weights` is 0 for every stage of {listed(surveys)}.")
        return weights

    def _terms(
        self, observed: ObservedIndex, with_catch: bool, plus_group: bool
    ) -> list[list[Term]]:
        """Return the terms of each stage, from youngest to oldest."""
        thesis, last_block = self.form == "thesis", len(observed.stages) - 1
        by_stage = []
        for block in range(len(observed.stages)):
            if block == 0:
                terms = first_stage_terms(
                    observed,
                    year_classes=self.year_classes and not thesis,
                    stock_recruit=self.stock_recruit,
                )
            else:
                terms = later_stage_terms(
                    observed,
                    block,
                    with_catch=with_catch,
                    beta_prior=self._beta_prior(),
                    plus_group=plus_group and block == last_block,
                    thesis=thesis,
                )
            terms += offset_terms(observed, block, dynamic=self.offsets == "dynamic")
            by_stage.append(terms)
        return by_stage

    def _spawners(self, observed: ObservedIndex, weights: Floats) -> Spawners:
        recruits, *older = observed.stages
        maturity = self.maturity
        if maturity is None:
            maturity = {recruits: 0.0} | dict.fromkeys(older, 1.0)
        lag = self.recruit_lag or age_of(recruits) or 1
        return Spawners.of(observed, weights * observed.by_stage("maturity", maturity), lag)
