"""What an analyst can set in a GP-EDM."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from stockbench.data.reading.options import as_list
from stockbench.errors import listed, require_known
from stockbench.models.priors import LogNormal, Range
from stockbench.models.sampling.nuts import NutsSettings
from stockbench.models.settings import Count, Positive, Settings

Lag = Annotated[int, Field(ge=0)]
Correlation = Annotated[float, Field(ge=0, le=1)]
Transform = Literal["none", "log", "gr1", "gr2"]
Criterion = Literal["RMSE_loo", "RMSE_out", "AIC", "BIC"]
Resilience = Literal["very low", "low", "medium", "high", "very high"]

STATE_SPACE_SETTINGS = ("r", "mean_harvest_rate", "catchability", "persistent_errors")
"""Giving any of these selects the state-space form."""
REGRESSION_SETTINGS = (
    "transform",
    "log_inputs",
    "scaling",
    "linear_prior",
    "q_objective",
    "strata",
    "rho",
    "seasons",
    "starts",
    "projection_steps",
    "average_steps",
    "method",
    "sampler",
)
"""The state-space form ignores these settings, with a caution."""
STATE_SPACE_EQUIVALENTS = {"transform": "gr2", "linear_prior": True, "method": "sample"}
"""These values describe what the state-space form does anyway, so they need no caution."""


class Choice(Settings):
    """The lags and transforms among which a GP-EDM chooses, and the criterion for choosing."""

    lags: Annotated[tuple[Count, ...], Field(min_length=1)] = Field(
        (1, 2, 3, 4, 5), description="The numbers of lags to try: one, or a list."
    )
    transforms: Annotated[tuple[Transform, ...], Field(min_length=1)] = Field(
        get_args(Transform),
        description="The transforms to try with each number of lags: one or a list of 'none', "
        "'log', 'gr1' and 'gr2'.",
    )
    by: Criterion = Field(
        "RMSE_loo",
        description="The score to minimise, on the log index: 'RMSE_loo' (leave one out), "
        "'RMSE_out' (each time predicted from earlier ones), 'AIC' or 'BIC'.",
    )

    @field_validator("lags", "transforms", mode="before")
    @classmethod
    def _accept_one_value(cls, given: Any) -> Any:
        return as_list(given)


class EDMSettings(Settings):
    """The settings of `GPEDM`."""

    lags: Count = Field(
        3,
        description="Number of lagged escapements that the function takes: the embedding "
        "dimension, E in SEDAR 87 and GPEDM. The regression gives a caution above √T, for a series "
        "of T times.",
    )
    transform: Transform = Field(
        "log",
        description="The response of the regression: 'none' (the index), 'log' (its log), 'gr1' "
        "(log growth from the last index) or 'gr2' (log growth from the last escapement). GPEDM's "
        "`ytrans`.",
    )
    choose: Choice | None = Field(
        None,
        description="Choose `lags` and `transform` within each fit, and so again in each peel, as "
        "in {'lags': [1, 2, 3], 'transforms': ['log', 'gr1'], 'by': 'RMSE_loo'}. Intervals do not "
        "allow for the choice. None uses `lags` and `transform` as given. Regression only.",
    )
    log_inputs: bool = Field(
        False,
        description="Whether the regression takes logs of the lagged escapements, as Tsai et al. "
        "(2023) do. In GPEDM, `fitGP` on logs.",
    )
    scaling: Literal["local", "global"] = Field(
        "local",
        description="How the regression standardises its inputs and response: 'local' within each "
        "stratum, or 'global' over all strata. GPEDM's `scaling`.",
    )
    linear_prior: bool = Field(
        False,
        description="Whether the regression first fits a line in the first input, and then the "
        "Gaussian process to its residuals. Under local scaling each stratum has a line. With "
        "transform='gr2' the line is a Ricker curve. GPEDM's `linprior`.",
    )
    q: Literal["shared", "separate"] | Positive | Mapping[str, Positive] | None = Field(
        "shared",
        description="Catchability: index ÷ biomass, with biomass in the catch's unit. 'shared' "
        "estimates one for all strata, and 'separate' one for each. A number, or a dict by "
        "stratum, fixes it (regression only). None leaves out the catch term, so there is no MSY. "
        "GPEDM's `b`, set by `bshared` and `bfixed`.",
    )
    q_objective: Literal["likelihood", "gpedm"] = Field(
        "likelihood",
        description="What the regression maximises to estimate q. 'likelihood' includes the "
        "Jacobian of standardising the response. 'gpedm' omits it, as GPEDM does, and is searched "
        "only from half of q's upper bound.",
    )
    strata: Literal["hierarchical", "independent"] = Field(
        "hierarchical",
        description="'hierarchical' fits the strata together, with functions correlated by `rho`. "
        "'independent' fits a separate regression to each.",
    )
    rho: Literal["estimate", "pairwise"] | Correlation | Mapping[str, Mapping[str, float]] = Field(
        "estimate",
        description="The dynamic correlation ρ between the strata's functions in the regression. "
        "'estimate' estimates one value for all pairs, and 'pairwise' one for each pair. A number "
        "from 0 to 1, or a matrix by stratum (a DataFrame or a dict of dicts), fixes it. GPEDM's "
        "`rhofixed` and `rhomatrix`.",
    )
    seasons: Literal["steps", "strata"] = Field(
        "steps",
        description="How the regression treats seasons: as consecutive time 'steps', or as "
        "'strata' with one step a year.",
    )
    covariates: Mapping[str, Annotated[tuple[Lag, ...], Field(min_length=1)]] | None = Field(
        None,
        description="Further inputs: for each covariate's name, its lag or lags in time steps, as "
        "in {'heat': [0, 1]}. None uses no covariates. Regression only. GPEDM's `z`.",
    )
    future_covariates: Mapping[str, Literal["mean", "last"] | float] | None = Field(
        None,
        description="For each covariate's name, its value in projections: a number, or its 'mean' "
        "or 'last' value in the same season. None states no values. There is no MSY unless every "
        "covariate has one.",
    )
    convention: Literal["gpedm", "tsai2024"] = Field(
        "gpedm",
        description="Whose scaling, kernel and priors the regression follows: 'gpedm' (the R "
        "package and SEDAR 87), or 'tsai2024' (Tsai et al. 2024, who standardise nothing and let q "
        "pass its bound).",
    )
    phi_prior_variance: Positive | None = Field(
        None,
        description="Variance of the half-normal prior on each inverse length scale φ. None is "
        "π/4, or π/2 with convention='tsai2024'. GPEDM sets it through `modeprior`.",
    )
    starts: Count | None = Field(
        None,
        description="Number of starting points in the search for the regression's posterior mode. "
        "None is 3 plus the number of inputs, and at least 6; with over 500 rows it is 3.",
    )
    harvest_rates: Annotated[int, Field(ge=3)] = Field(
        50,
        description="Number of evenly spaced harvest rates on the yield curve. The regression's "
        "run from 0 to 1, as in GPEDM's `msy_wrapper`, and its Umsy is one of them.",
    )
    projection_steps: Annotated[int, Field(ge=8)] = Field(
        80, description="Time steps for which the regression is projected at each harvest rate."
    )
    average_steps: Count = Field(
        10,
        description="Number of final projection steps that are averaged for the long-run yield. It "
        "is rounded up to whole years, and can be at most half of `projection_steps`.",
    )
    method: Literal["optimise", "sample"] = Field(
        "optimise",
        description="'optimise' finds the regression's posterior mode. 'sample' also draws q and "
        "the kernel's parameters by NUTS, which gives intervals for MSY and status.",
    )
    sampler: NutsSettings = Field(
        NutsSettings(draws=500, retries=1),
        description="The settings of NUTS, for method='sample'.",
    )
    form: Literal["auto", "regression", "state_space"] = Field(
        "auto",
        description="'regression' takes the index as exact, as GPEDM does. 'state_space' has one "
        "biomass that the surveys see with error. 'auto' is the regression, unless the data or a "
        "prior need the state-space form.",
    )
    r: LogNormal | Range | Resilience | None = Field(
        None,
        description="Prior on the annual growth rate of a small stock: a LogNormal, a Range, or a "
        "resilience class ('very low', 'low', 'medium', 'high' or 'very high'). Giving it selects "
        "the state-space form. None is LogNormal(0.5, log_sd=1).",
    )
    mean_harvest_rate: LogNormal | Range | None = Field(
        None,
        description="Prior on mean annual catch ÷ mean biomass, over the times with an index: a "
        "LogNormal or a Range. Giving it selects the state-space form, and keeps r above the mean "
        "fishing mortality F. With None, F ÷ r is Beta(3, 2), mixed with 30% of a uniform.",
    )
    catchability: LogNormal | Range | None = Field(
        None,
        description="Prior on a survey's index ÷ biomass, with biomass in the catch's unit: a "
        "LogNormal or a Range, in place of `mean_harvest_rate`. Giving it selects the state-space "
        "form, and that survey's q then does not drift. None states no such prior.",
    )
    catchability_of: str | None = Field(
        None,
        description="Name of the survey that `catchability` is for. None means the only survey.",
    )
    persistent_errors: bool = Field(
        False,
        description="Whether part of each survey's error carries over from year to year, as when "
        "the fish stay out of its reach for a while. True selects the state-space form.",
    )
    evaluations: Annotated[int, Field(ge=50_000)] = Field(
        400_000,
        description="The most evaluations of the likelihood that the state-space form may use. It "
        "stops sooner if its chains converge.",
    )

    @field_validator("rho", mode="before")
    @classmethod
    def _accept_a_frame(cls, rho: Any) -> Any:
        return rho.to_dict() if isinstance(rho, pd.DataFrame) else rho

    @field_validator("covariates", mode="before")
    @classmethod
    def _accept_one_lag(cls, covariates: Any) -> Any:
        if not isinstance(covariates, Mapping):
            return covariates
        return {
            name: (lags,) if isinstance(lags, int) else lags for name, lags in covariates.items()
        }

    @model_validator(mode="after")
    def _refuse_conflicts(self) -> Self:
        require_known(
            "covariate in `covariates`", self.future_covariates or {}, self.covariates or {}
        )
        conflicts = [*self._regression_conflicts(), *self._state_space_conflicts()]
        if conflicts:
            raise ValueError(conflicts[0])
        return self

    def _regression_conflicts(self) -> Iterator[str]:
        if self.convention == "tsai2024":
            if self.scaling != "local" or self.q_objective != "likelihood":
                yield (
                    "convention='tsai2024' scales nothing: leave `scaling` and `q_objective` unset"
                )
            if self.method == "sample":
                yield "convention='tsai2024' puts no upper bound on q, so it cannot be sampled"
        if self.method == "sample" and self.q_objective == "gpedm":
            yield "q_objective='gpedm' is not a likelihood of the data, so it cannot be sampled"
        if self.strata == "independent":
            if self.q == "shared":
                yield "independent strata share nothing: set q to 'separate', a fixed value or None"
            if self.rho != "estimate":
                yield "independent strata have no dynamic correlation: leave `rho` unset"
        if 2 * self.average_steps > self.projection_steps:
            yield "`average_steps` must be at most half of `projection_steps`"
        if self.choose and {"lags", "transform"} & self.model_fields_set:
            yield "give `lags` and `transform` in `choose`, as {'lags': 2, 'transforms': 'gr2'}"
        if len(set(self.terms)) < len(self.terms):
            yield "a covariate has the same lag twice"

    def _state_space_conflicts(self) -> Iterator[str]:
        if self.form == "regression" and self.needs_state_space:
            names = listed(f"`{name}`" for name in STATE_SPACE_SETTINGS)
            yield f"{names} need form='state_space'"
        if self.mean_harvest_rate and self.catchability:
            yield "give only one of `mean_harvest_rate` and `catchability`: each sets the other"
        if self.q is None and (self.mean_harvest_rate or self.catchability):
            yield "q=None has no catch term, and so takes no prior on q"
        if self.catchability_of and not self.catchability:
            yield "`catchability_of` needs `catchability`"
        if self.needs_state_space and self.bars_state_space:
            yield f"the state-space form and its priors cannot be used with {self.bars_state_space}"

    @property
    def q_is_fixed(self) -> bool:
        """Whether `q` is given as a number, or as a number for each stratum."""
        return self.q is not None and not isinstance(self.q, str)

    @property
    def needs_state_space(self) -> bool:
        """Whether `form` or another setting asks for the state-space form, whatever the data."""
        return self.form == "state_space" or any(
            getattr(self, name) for name in STATE_SPACE_SETTINGS
        )

    @property
    def bars_state_space(self) -> str:
        """The first setting that rules out the state-space form, in words. Empty if none does."""
        if self.form == "regression":
            return "form='regression'"
        if self.covariates:
            return "`covariates`"
        if self.choose:
            return "`choose`"
        if self.convention == "tsai2024":
            return "convention='tsai2024'"
        if self.q_is_fixed:
            return "a fixed `q`"
        return ""

    @property
    def regression_settings_given(self) -> list[str]:
        """The names of the settings that were given, but that the state-space form ignores."""
        given = [name for name in REGRESSION_SETTINGS if name in self.model_fields_set]
        return [name for name in given if getattr(self, name) != STATE_SPACE_EQUIVALENTS.get(name)]

    @property
    def terms(self) -> tuple[tuple[str, int], ...]:
        """The name and lag of each covariate input."""
        return tuple((name, lag) for name, lags in (self.covariates or {}).items() for lag in lags)

    @property
    def input_names(self) -> list[str]:
        """The names of the function's inputs, such as "lag1", "lag2" and "heat_lag0"."""
        lags = [f"lag{lag}" for lag in range(1, self.lags + 1)]
        return lags + [f"{name}_lag{lag}" for name, lag in self.terms]

    @property
    def phi_variance(self) -> float:
        """The variance of the prior on φ: `phi_prior_variance`, or the convention's default."""
        if self.phi_prior_variance is not None:
            return self.phi_prior_variance
        # GPEDM also states π/2, but its gradient halves the likelihood's part, so it acts as π/4.
        return np.pi / 2 if self.convention == "tsai2024" else np.pi / 4
