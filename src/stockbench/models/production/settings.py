"""The surplus production model's settings, and the checks that need no data."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from stockbench.errors import unknown_name
from stockbench.models.production import typical_fishing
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
DEFAULT_BMSY_K = 0.4
R_PRIORS = RESILIENCE | {"unknown": Range(0.05, 0.8)}
"""An unknown resilience spans low and medium, the classes of nearly all assessed stocks."""
MEAN_F_FMSY = "mean_F_Fmsy"
"""The name of the quantity that `mean_f_fmsy` is the prior on."""
Groups = tuple[tuple[str, ...], ...]


class ProductionSettings(Settings):
    """The settings of `SurplusProduction`."""

    curve: Literal["schaefer", "fox", "pella"] = Field(
        "schaefer",
        description='The production curve: "schaefer" (shape m = 2), "fox" (m = 1), or "pella" '
        "(Pella–Tomlinson, whose m comes from `bmsy_k`). JABBA's `model.type`.",
    )
    bmsy_k: Proportion | None = Field(
        None,
        description='Bmsy/K, for curve="pella" only. It sets the shape m, or the median of its '
        "prior. None means 0.4. JABBA's `BmsyK`.",
    )
    shape_cv: Positive | None = Field(
        None,
        description='For curve="pella" only: the log standard deviation of the prior with which m '
        "is estimated. None fixes m. JABBA's `shape.CV`.",
    )
    plim: Annotated[float, Field(ge=0, lt=1)] = Field(
        0.0,
        description="The B/K below which production is reduced, by the factor (B/K) ÷ `plim`. It "
        "must be below Bmsy/K, and 0 means no reduction. JABBA's `Plim`.",
    )
    above_k: Literal["curve", "geometric"] = Field(
        "curve",
        description='How biomass above K returns to K. With "curve" it follows the production '
        'curve, as in JABBA, which can remove more biomass than there is. With "geometric", '
        "P + production is P^(1 − r), where P = B/K. That has the same slope at K, and is never "
        "negative.",
    )
    p_floor: Annotated[float, Field(ge=0, le=0.1)] = Field(
        JABBA_FLOOR,
        description="The least that next year's B/K is expected to be, whatever the catch. With 0, "
        "the stock must have been able to supply every catch before the last year's. In JABBA it "
        "is always 0.001.",
    )

    r: LogNormal | Range | str = Field(
        LogNormal(0.2, log_sd=0.5),
        description="The prior on the intrinsic growth rate, per year. It is a LogNormal, a Range, "
        'or a resilience class: "very low", "low", "medium", "high", "very high" or "unknown". '
        "JABBA's `r.prior`.",
    )
    K: LogNormal | Range | None = Field(
        None,
        description="The prior on the carrying capacity, in the unit of the catch. None means a "
        "median of 8 times the record catch and a CV of 1, worked out again in each peel. A "
        "provisional catch is not part of the record. JABBA's `K.prior`.",
    )
    psi: LogNormal | Range | Beta = Field(
        LogNormal(0.9, cv=0.25),
        description="The prior on ψ, the expected B/K in the first year. JABBA's `psi.prior`.",
    )
    status_priors: tuple[StatusPrior, ...] = Field(
        (),
        description="Priors on B/K, B/Bmsy or F/Fmsy in given years: one StatusPrior, or a list. A "
        "stock with no index needs at least one. JABBA's `b.prior`.",
    )
    mean_f_fmsy: LogNormal | Range | Literal["typical"] | None = Field(
        None,
        description="A prior on how hard the stock has been fished: the geometric mean of F/Fmsy "
        "over the years, each weighted by its recorded catch. It applies beside the priors on K "
        'and r. "typical" is that of assessed stocks, with median '
        f"{typical_fishing.USUAL.median:g} and log sd {typical_fishing.USUAL.log_sd:g}, mixed "
        f"with a {typical_fishing.LIGHT_SHARE:.0%} chance of light fishing, and is left out if `K` "
        "or `status_priors` is given. None means no such prior.",
    )
    q_prior: Literal["log-uniform", "uniform"] = Field(
        "log-uniform",
        description='The prior on each catchability q. "log-uniform" leaves the prior on K as it '
        'was stated. "uniform" reproduces JABBA, and pulls K down.',
    )

    catch_cv: NonNegative | Mapping[int, NonNegative] | None = Field(
        None,
        description="The CV of the catch, used as its log standard deviation. It is one number, "
        "with 0 for a known catch, or the CV from each year on, as {1960: 0.2, 1984: 0.1}. None "
        "takes the data's CVs, and 0.1 where they give none. JABBA's `catch.cv` and "
        "`add.catch.CV`.",
    )
    effort_sd: Positive | None = Field(
        None,
        description="The scale of the yearly steps in the log harvest rate, which is then a "
        "random walk, so that the catch tends to follow the stock. The steps are Student's t with "
        "4 degrees of freedom. Only recorded catches above 0 count, from the first index on, and "
        "never the catch of a forecast. With None the catch is only a removal, as in JABBA.",
    )
    missing_catch: Literal["error", "zero", "interpolate"] = Field(
        "error",
        description='What to do with gaps before the last recorded catch: "error" refuses them, '
        '"zero" takes them as no catch, and "interpolate" fills them, with a CV of at least 0.3. '
        '"zero" also applies to the last years, if two or more of them have no catch.',
    )

    min_obs_error: NonNegative | None = Field(
        None,
        description="A fixed log standard deviation, whose square is added to the variance of "
        "every observation. None means 0.1, or 0.001 for a survey that has standard errors. "
        "JABBA's `fixed.obsE`.",
    )
    missing_se: NonNegative | None = Field(
        None,
        description="The standard error, on the log scale, for an observation that lacks one in a "
        "survey that has them. None means that survey's median. In JABBA it is always 0.09.",
    )
    added_variance: bool = Field(
        True,
        description="Whether to estimate τ², a further variance of the log index. Otherwise it is "
        "0. JABBA's `sigma.est`.",
    )
    q_drift: Positive | None = Field(
        None,
        description="The least standard deviation with which each survey's log q drifts about its "
        "mean. The drift is an AR(1) series, which forecasts carry on. None keeps q constant, as "
        "in JABBA.",
    )
    drift_share: Annotated[float, Field(ge=0, lt=1)] = Field(
        0.0,
        description="With `q_drift`, the share of τ² that is further drift, and not independent "
        "error. So the q of a survey that fits badly drifts more.",
    )
    drift_persistence: Annotated[float, Field(ge=0, lt=1)] = Field(
        0.85, description="With `q_drift`, the drift's correlation from one year to the next."
    )
    q_groups: Groups = Field(
        (),
        description='Lists of indices that share a catchability, as [["early", "late"]]. An index '
        "that is in no list has its own. JABBA's `sets.q`.",
    )
    variance_groups: Groups = Field(
        (),
        description='Lists of indices that share τ², as [["early", "late"]]. An index that is in '
        "no list has its own. JABBA's `sets.var`.",
    )

    process_sd: Positive | None = Field(
        None,
        description="A fixed value for σ, the standard deviation of the process error in log "
        "biomass. None estimates σ. JABBA's `sigma.proc`.",
    )
    process_prior: InverseGamma = Field(
        InverseGamma(4, 0.01),
        description="The prior on the process variance σ², by shape and rate. JABBA's `igamma`.",
    )
    process_from: Literal["first_year", "first_index"] | int = Field(
        "first_year",
        description='When process error begins: "first_year", "first_index" (the first year with '
        "an index), or a year. Before then σ is 0.01. JABBA's `proc.dev.all`.",
    )

    p_bounds: tuple[Positive, Positive] = Field(
        (0.02, 1.3),
        description="The lower and upper soft bounds on B/K. A soft bound lowers the log posterior "
        "by 500 times the squared log distance past it. JABBA's `P_bound`.",
    )
    max_process_sd: Positive = Field(
        0.2, description="The soft upper bound on σ. JABBA's `sigmaproc_bound`."
    )
    max_added_sd: Positive = Field(
        1.0, description="The soft upper bound on τ. JABBA's `sigmaobs_bound`."
    )

    sampler: NutsSettings = Field(
        SAMPLER,
        description="How long the sampler runs: a dict of any of `chains`, `draws`, `tune`, "
        "`target_accept`, `retries` and `gradients`. A key that is left out keeps this model's "
        "default. JABBA's `ni`, `nb` and `nc`.",
    )

    @property
    def shape(self) -> float:
        """The curve's shape m, or its prior median if it is estimated."""
        if self.curve == "schaefer":
            return 2.0
        if self.curve == "fox":
            return 1.0
        return shape_for(self.bmsy_k or DEFAULT_BMSY_K)

    @property
    def r_prior(self) -> LogNormal | Range:
        """The prior on r, with a resilience class turned into its range."""
        return R_PRIORS[self.r] if isinstance(self.r, str) else self.r

    @property
    def fishing_prior(self) -> LogNormal | Range | None:
        """The prior on the mean F/Fmsy, with "typical" turned into its main part.

        "typical" gives way to an analyst's own prior on the stock's scale, which it would fight.
        """
        if not isinstance(self.mean_f_fmsy, str):
            return self.mean_f_fmsy
        return typical_fishing.USUAL if self.K is None and not self.status_priors else None

    @property
    def unstated_priors(self) -> list[str]:
        """The names of the priors on K, psi, r and the mean F/Fmsy that are defaults."""
        is_stated = {
            "K": self.K is not None,
            "psi": "psi" in self.model_fields_set,
            "r": "r" in self.model_fields_set and self.r != "unknown",
            MEAN_F_FMSY: self.mean_f_fmsy != "typical",
        }
        return [name for name, stated in is_stated.items() if not stated]

    @field_validator("r")
    @classmethod
    def _normalise_resilience_class(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        name = " ".join(value.replace("_", " ").casefold().split())
        if name not in R_PRIORS:
            remedy = "For a number, give LogNormal(median, log_sd=) or Range(low, high)."
            raise ValueError(f"{unknown_name('resilience class', value, R_PRIORS)} {remedy}")
        return name

    @field_validator("status_priors", mode="before")
    @classmethod
    def _accept_one_status_prior(cls, value: Any) -> Any:
        return (value,) if isinstance(value, StatusPrior) else value

    @field_validator("sampler", mode="before")
    @classmethod
    def _fill_sampler_defaults(cls, value: Any) -> Any:
        """Complete a dict from this model's defaults, which are not those of NutsSettings."""
        return SAMPLER.replace(**value) if isinstance(value, Mapping) else value

    @field_validator("q_groups", "variance_groups", mode="before")
    @classmethod
    def _require_lists_of_names(cls, groups: Any) -> Any:
        if isinstance(groups, list | tuple) and any(
            isinstance(group, str | int) for group in groups
        ):
            raise ValueError("give a list of names for each group, as in [['early', 'late']]")
        return groups

    @field_validator("q_groups", "variance_groups")
    @classmethod
    def _require_each_index_once(cls, groups: Groups) -> Groups:
        names = [name for group in groups for name in group]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the index {repeated[0]!r} is named twice")
        return groups

    @model_validator(mode="after")
    def _require_consistent(self) -> Self:
        if self.curve != "pella" and (self.bmsy_k or self.shape_cv):
            raise ValueError("`bmsy_k` and `shape_cv` apply only to curve='pella'")
        if self.variance_groups and not self.added_variance:
            raise ValueError("`variance_groups` needs added_variance=True")
        if self.drift_share and not self.q_drift:
            raise ValueError("`drift_share` needs `q_drift`. For a constant q, set it to 0")
        if self.process_sd and {"process_prior", "max_process_sd"} & self.model_fields_set:
            raise ValueError("`process_sd` fixes σ, so it can have no prior or bound")
        if not self.p_bounds[0] < 1 <= self.p_bounds[1]:
            raise ValueError("`p_bounds` must be a B/K below 1, and then one of 1 or more")
        p_msy = float(bmsy_share(self.shape))
        if self.plim >= p_msy:
            raise ValueError(
                f"`plim` must be below Bmsy/K, {p_msy:.3g}, or MSY would not be the curve's peak"
            )
        if not isinstance(self.psi, Beta):
            self._require_within_bounds("`psi`", self.psi, 1.0)
        by_name = {status.name: status for status in self.status_priors}
        for name, status in by_name.items():
            if status.quantity == "B_K":
                self._require_within_bounds(name, status.prior, 1.0)
            elif status.quantity == "B_Bmsy":
                self._require_within_bounds(name, status.prior, p_msy)
        if len(by_name) < len(self.status_priors):
            raise ValueError("`status_priors` has two for the same quantity and year")
        return self

    def _require_within_bounds(self, name: str, prior: LogNormal | Range, scale: float) -> None:
        """Refuse a prior that, times `scale`, is over three standard deviations past `p_bounds`."""
        low, high = self.p_bounds
        mean, sd = prior.log_moments()
        median = np.exp(mean) * scale
        if median * np.exp(-3 * sd) > high or median * np.exp(3 * sd) < low:
            raise ValueError(
                f"the prior on {name} is impossible: it puts B/K near {median:.3g}, and `p_bounds` "
                f"holds B/K between {low:g} and {high:g}. Give a ratio, not a percentage or biomass"
            )
