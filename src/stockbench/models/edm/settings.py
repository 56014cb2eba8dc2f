"""What an analyst can set in a GP-EDM."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from stockbench.data.reading.options import as_list
from stockbench.errors import require_known
from stockbench.models.edm.regression.embedding import Recipe
from stockbench.models.priors import LogNormal, Range
from stockbench.models.sampling.nuts import NutsSettings
from stockbench.models.settings import Count, Positive, Settings

Lag = Annotated[int, Field(ge=0)]
Correlation = Annotated[float, Field(ge=0, le=1)]


Transform = Literal["none", "log", "gr1", "gr2"]
Criterion = Literal["RMSE_loo", "RMSE_out", "AIC", "BIC"]
Resilience = Literal["very low", "low", "medium", "high", "very high"]

STATE_SPACE_PRIORS = ("r", "mean_harvest_rate", "catchability")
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
"""The state-space form can do without these."""
AS_IN_STATE_SPACE = {"transform": "gr2", "linear_prior": True, "method": "sample"}


class Choice(Settings):
    """The pairings of lags and transform among which a fit chooses, and by what."""

    lags: Annotated[tuple[Count, ...], Field(min_length=1)] = (1, 2, 3, 4, 5)
    transforms: Annotated[tuple[Transform, ...], Field(min_length=1)] = get_args(Transform)
    by: Criterion = "RMSE_loo"

    @field_validator("lags", "transforms", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return as_list(given)


class EDMSettings(Settings):
    lags: Count = 3
    transform: Transform = "log"
    choose: Choice | None = None
    log_inputs: bool = False
    scaling: Literal["local", "global"] = "local"
    linear_prior: bool = False
    q: Literal["shared", "separate"] | Positive | Mapping[str, Positive] | None = "shared"
    q_objective: Literal["likelihood", "gpedm"] = "likelihood"
    strata: Literal["hierarchical", "independent"] = "hierarchical"
    rho: Literal["estimate", "pairwise"] | Correlation | Mapping[str, Mapping[str, float]] = (
        "estimate"
    )
    seasons: Literal["steps", "strata"] = "steps"
    covariates: Mapping[str, Annotated[tuple[Lag, ...], Field(min_length=1)]] | None = None
    future_covariates: Mapping[str, Literal["mean", "last"] | float] | None = None
    convention: Literal["gpedm", "tsai2024"] = "gpedm"
    phi_prior_variance: Positive | None = None
    starts: Count | None = None
    harvest_rates: Annotated[int, Field(ge=3)] = 50
    projection_steps: Annotated[int, Field(ge=8)] = 80
    average_steps: Count = 10
    method: Literal["optimise", "sample"] = "optimise"
    sampler: NutsSettings = NutsSettings(draws=500, retries=1)
    form: Literal["auto", "regression", "state_space"] = Field(
        "auto",
        description="'regression' takes the index as exact, as GPEDM does. 'state_space' has one "
        "biomass that the surveys see with error. 'auto' is the regression, unless the data or a "
        "prior need the other.",
    )
    r: LogNormal | Range | Resilience | None = Field(
        None, description="Prior on the annual growth rate of a small stock, or a resilience class."
    )
    mean_harvest_rate: LogNormal | Range | None = Field(
        None, description="Prior on mean annual catch ÷ mean biomass, while the index ran."
    )
    catchability: LogNormal | Range | None = Field(
        None, description="Prior on a survey's index ÷ biomass, with biomass in the catch's unit."
    )
    catchability_of: str | None = Field(
        None, description="The survey that `catchability` is for, where there are several."
    )
    evaluations: Annotated[int, Field(ge=50_000)] = Field(
        400_000, description="The state-space form's budget, in evaluations of its likelihood."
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
    def _agree(self) -> Self:
        require_known(
            "covariate in `covariates`", self.future_covariates or {}, self.covariates or {}
        )
        tsai = self.convention == "tsai2024"
        conflicts = {
            "convention='tsai2024' scales nothing: leave `scaling` and `q_objective` unset": tsai
            and (self.scaling != "local" or self.q_objective != "likelihood"),
            "convention='tsai2024' puts no upper bound on q, so it cannot be sampled": tsai
            and self.method == "sample",
            "q_objective='gpedm' is not a likelihood of the data, so it cannot be sampled": (
                self.method == "sample" and self.q_objective == "gpedm"
            ),
            "independent strata share nothing: set q to 'separate', a fixed value or None": (
                self.strata == "independent" and self.q == "shared"
            ),
            "independent strata have no dynamic correlation: leave `rho` unset": (
                self.strata == "independent" and self.rho != "estimate"
            ),
            "`average_steps` must be at most half of `projection_steps`": (
                2 * self.average_steps > self.projection_steps
            ),
            "give `lags` and `transform` in `choose`, as {'lags': 2, 'transforms': 'gr2'}": bool(
                self.choose and {"lags", "transform"} & self.model_fields_set
            ),
            "a covariate has the same lag twice": len(set(self.terms)) < len(self.terms),
        }
        conflicts |= {
            "`r`, `mean_harvest_rate` and `catchability` need form='state_space'": (
                self.form == "regression" and self.needs_state_space
            ),
            "give `mean_harvest_rate` or `catchability`: each sets the other": bool(
                self.mean_harvest_rate and self.catchability
            ),
            "q=None has no catch term, and so takes no prior on q": self.q is None
            and bool(self.mean_harvest_rate or self.catchability),
            "`catchability_of` needs `catchability`": bool(
                self.catchability_of and not self.catchability
            ),
            f"the state-space form and its priors cannot be had with {self.bars_state_space}": (
                self.needs_state_space and bool(self.bars_state_space)
            ),
        }
        for message, found in conflicts.items():
            if found:
                raise ValueError(message)
        return self

    @property
    def needs_state_space(self) -> bool:
        priors = (getattr(self, name) for name in STATE_SPACE_PRIORS)
        return self.form == "state_space" or any(prior is not None for prior in priors)

    @property
    def bars_state_space(self) -> str:
        """The setting that only the regression can honour, if there is one."""
        found = {
            "form='regression'": self.form == "regression",
            "`covariates`": self.covariates,
            "`choose`": self.choose,
            "convention='tsai2024'": self.convention == "tsai2024",
            "a fixed `q`": self.q is not None and not isinstance(self.q, str),
        }
        return next((name for name, given in found.items() if given), "")

    @property
    def regression_settings_given(self) -> list[str]:
        return [
            name
            for name in REGRESSION_SETTINGS
            if name in self.model_fields_set and getattr(self, name) != AS_IN_STATE_SPACE.get(name)
        ]

    @property
    def terms(self) -> tuple[tuple[str, int], ...]:
        """Each covariate input's name and lag."""
        return tuple((name, lag) for name, lags in (self.covariates or {}).items() for lag in lags)

    @property
    def input_names(self) -> list[str]:
        lags = [f"lag{lag}" for lag in range(1, self.lags + 1)]
        return lags + [f"{name}_lag{lag}" for name, lag in self.terms]

    @property
    def recipe(self) -> Recipe:
        scaling = "none" if self.convention == "tsai2024" else self.scaling
        return Recipe(self.lags, self.transform, scaling, self.linear_prior, self.log_inputs)

    @property
    def phi_variance(self) -> float:
        """GPEDM states π/2, but its gradient halves the likelihood's part, so it acts as π/4."""
        return self.phi_prior_variance or np.pi / (2 if self.convention == "tsai2024" else 4)
