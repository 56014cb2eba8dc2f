"""The surplus production model's settings, and the checks that need no data."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from stockbench.errors import unknown_name
from stockbench.models.production.curve import JABBA_FLOOR, bmsy_share, shape_for
from stockbench.models.production.priors import (
    RESILIENCE,
    Beta,
    InverseGamma,
    LogNormal,
    Range,
    StatusPrior,
)
from stockbench.models.sampling.nuts import NutsSettings
from stockbench.models.settings import NonNegative, Positive, Proportion, Settings

SAMPLER = NutsSettings(draws=500, tune=100, target_accept=0.92, retries=3)
R_PRIORS = RESILIENCE | {"unknown": Range(0.05, 0.8)}
"""An unknown resilience spans low and medium, the classes of nearly all assessed stocks."""
Groups = tuple[tuple[str, ...], ...]


class ProductionSettings(Settings):
    """docs/production.md has the meaning of each, and JABBA's name for it."""

    curve: Literal["schaefer", "fox", "pella"] = "schaefer"
    bmsy_k: Proportion | None = None
    shape_cv: Positive | None = None
    plim: Annotated[float, Field(ge=0, lt=1)] = 0.0
    above_k: Literal["curve", "geometric"] = Field(
        "curve",
        description="Above K, biomass follows the production curve, which soon takes more than "
        "there is, as in JABBA. Or the log of B/K shrinks by the share r each year.",
    )
    p_floor: Annotated[float, Field(ge=0, le=0.1)] = Field(
        JABBA_FLOOR,
        description="The least that next year's B/K is expected to be, whatever the catch. With 0, "
        "the stock must have been able to supply every catch before the last year's.",
    )

    r: LogNormal | Range | str = LogNormal(0.2, log_sd=0.5)
    K: LogNormal | Range | None = None
    psi: LogNormal | Range | Beta = LogNormal(0.9, cv=0.25)
    status_priors: tuple[StatusPrior, ...] = ()
    q_prior: Literal["log-uniform", "uniform"] = "log-uniform"

    catch_cv: NonNegative | Mapping[int, NonNegative] | None = None
    missing_catch: Literal["error", "zero", "interpolate"] = "error"

    min_obs_error: NonNegative | None = None
    missing_se: NonNegative | None = None
    added_variance: bool = True
    q_groups: Groups = ()
    variance_groups: Groups = ()

    process_sd: Positive | None = None
    process_prior: InverseGamma = InverseGamma(4, 0.01)
    process_from: Literal["first_year", "first_index"] | int = "first_year"

    p_bounds: tuple[Positive, Positive] = (0.02, 1.3)
    max_process_sd: Positive = 0.2
    max_added_sd: Positive = 1.0

    sampler: NutsSettings = SAMPLER

    @property
    def shape(self) -> float:
        """m, or its prior median."""
        return {"schaefer": 2.0, "fox": 1.0}.get(self.curve) or shape_for(self.bmsy_k or 0.4)

    @property
    def r_prior(self) -> LogNormal | Range:
        return R_PRIORS[self.r] if isinstance(self.r, str) else self.r

    @property
    def unstated_priors(self) -> list[str]:
        """Those of K, r and ψ that are defaults, and say nothing of this stock."""
        stated = {"K": self.K is not None, "psi": "psi" in self.model_fields_set}
        stated["r"] = "r" in self.model_fields_set and self.r != "unknown"
        return [name for name, given in stated.items() if not given]

    @field_validator("r")
    @classmethod
    def _resilience_class(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        name = " ".join(value.replace("_", " ").casefold().split())
        if name not in R_PRIORS:
            mend = "For a number, give LogNormal(median, log_sd=) or Range(low, high)."
            raise ValueError(f"{unknown_name('resilience class', value, R_PRIORS)} {mend}")
        return name

    @field_validator("status_priors", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return (value,) if isinstance(value, StatusPrior) else value

    @field_validator("sampler", mode="before")
    @classmethod
    def _over_this_models_defaults(cls, value: Any) -> Any:
        return SAMPLER.replace(**value) if isinstance(value, Mapping) else value

    @field_validator("q_groups", "variance_groups", mode="before")
    @classmethod
    def _lists_of_names(cls, groups: Any) -> Any:
        if isinstance(groups, list | tuple) and any(isinstance(each, str | int) for each in groups):
            raise ValueError("give a list of names for each group, as in [['early', 'late']]")
        return groups

    @field_validator("q_groups", "variance_groups")
    @classmethod
    def _each_index_once(cls, groups: Groups) -> Groups:
        names = [name for group in groups for name in group]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the index {twice[0]!r} is named twice")
        return groups

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.curve != "pella" and (self.bmsy_k or self.shape_cv):
            raise ValueError("`bmsy_k` and `shape_cv` apply only to curve='pella'")
        if self.variance_groups and not self.added_variance:
            raise ValueError("`variance_groups` needs added_variance=True")
        if self.process_sd and {"process_prior", "max_process_sd"} & self.model_fields_set:
            raise ValueError("`process_sd` fixes σ, so it can have no prior or bound")
        if not self.p_bounds[0] < 1 <= self.p_bounds[1]:
            raise ValueError("`p_bounds` must be a B/K below 1, and then one of 1 or more")
        if self.plim >= (share := float(bmsy_share(self.shape))):
            raise ValueError(
                f"`plim` must be below Bmsy/K, {share:.3g}, or MSY would not be the curve's peak"
            )
        beliefs = {"`psi`": (self.psi, 1.0)} | {
            each.name: (each.prior, share if each.quantity == "B_Bmsy" else 1.0)
            for each in self.status_priors
            if each.quantity != "F_Fmsy"
        }
        for name, (prior, scale) in beliefs.items():
            if not isinstance(prior, Beta):
                self._require_possible(name, *prior.log_moments(), scale)
        if len({each.name for each in self.status_priors}) < len(self.status_priors):
            raise ValueError("`status_priors` has two for the same quantity and year")
        return self

    def _require_possible(self, name: str, mean: float, sd: float, scale: float) -> None:
        (low, high), middle = self.p_bounds, np.exp(mean) * scale
        if middle * np.exp(-3 * sd) > high or middle * np.exp(3 * sd) < low:
            raise ValueError(
                f"the prior on {name} is impossible: it puts B/K near {middle:.3g}, and `p_bounds` "
                f"holds B/K between {low:g} and {high:g}. Give a ratio, not a percentage or biomass"
            )
