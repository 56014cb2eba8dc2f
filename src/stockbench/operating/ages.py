"""The settings of an age-structured stock in the manner of Langan (2021).

docs/simulation.md says which values are the thesis's, and which are ours.
"""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stockbench.models import citations
from stockbench.models.settings import NonNegative, Positive, Settings
from stockbench.operating.age_dynamics import DECLINE_YEARS, HIGHEST_F, AgeState, LifeHistory
from stockbench.operating.interface import BuiltIn
from stockbench.operating.long_runs import Benchmarks
from stockbench.operating.state import StockState


class Survey(Settings):
    """One survey of an age-structured stock. It gives an index in weight for each age."""

    cv: NonNegative = Field(description="Coefficient of variation of each age's index.")
    timing: float = Field(
        ge=0, le=1, description="When the survey is made, as a fraction of the year."
    )
    selected_at: float = Field(description="The age at which the survey's selectivity is 50%.")
    juveniles: bool = Field(
        False,
        description="Whether the survey selects the ages below `selected_at`, instead of those "
        "above it.",
    )


# The stocks in groundfish.py give these settings defaults. A field that is declared again loses
# its limits and description unless they are part of its type.
FirstYear = Annotated[int, Field(description="The first year of the data.")]
Years = Annotated[
    int, Field(ge=DECLINE_YEARS + 2, le=1000, description="Number of years that are fitted.")
]
Ages = Annotated[
    int, Field(ge=3, le=100, description="Number of ages, from age 1. The last is a plus group.")
]
NaturalMortality = Annotated[
    Positive, Field(description="Natural mortality M, per year, which is the same at all ages.")
]
LaterMortality = Annotated[
    Positive | None,
    Field(description="M from the middle of the fitted years on. None keeps `natural_mortality`."),
]
FishingMortality = Annotated[
    tuple[Positive, Annotated[float, Field(gt=0, le=HIGHEST_F)]],
    Field(
        description="The lowest and the highest F, per year, on the fully selected ages. Log F is "
        "an AR(1) of 0.85 that is stretched over this range. F can be at most 8."
    ),
]
Recruitment = Annotated[
    Literal["stable", "declining"],
    Field(
        description='"stable" keeps one stock–recruitment curve. With "declining", recruitment '
        "falls to a third of that curve over the last eight fitted years, and stays there."
    ),
]
Surveys = Annotated[
    Mapping[str, Survey],
    Field(
        min_length=1,
        validate_default=True,
        description="The surveys by name, each a Survey or a table of its settings, such as "
        '{"fall": {"cv": 0.3, "timing": 0.8, "selected_at": 2}}.',
    ),
]
Growth = Annotated[
    Positive,
    Field(description="Von Bertalanffy's k, per year. The weight at age a is (1 − e^(−k·a))³."),
]
MatureAt = Annotated[float, Field(description="The age at which 50% of the fish are mature.")]
FishedAt = Annotated[float, Field(description="The age at which the fishery's selectivity is 50%.")]


class AgeStructured(BuiltIn):
    """Baranov's catch equation and Beverton and Holt's recruitment, surveyed in weight by age.

    With N the numbers, w the weight and v the selectivity at each age, and Z = M + v·F, the catch
    is Σ w·N·(v·F/Z)·(1 − e^−Z). Mean recruitment is R₀·4h·d/(1 − h + (5h − 1)·d), where h is the
    steepness, and d the spawning biomass as a share of its unfished level.
    """

    references: ClassVar = (citations.LANGAN_2021,)

    first_year: FirstYear
    years: Years
    ages: Ages
    natural_mortality: NaturalMortality
    later_mortality: LaterMortality = None
    fishing_mortality: FishingMortality
    recruitment: Recruitment = "stable"
    surveys: Surveys
    error_factor: NonNegative = Field(
        1.0, description="Multiplies the CV of every survey. Langan (2021) used 1 and 3."
    )
    shared_error: float = Field(
        0.5,
        ge=0,
        le=1,
        description="The share of a survey's log variance that is common to all ages in a year.",
    )
    growth: Growth
    mature_at: MatureAt
    fished_at: FishedAt
    steepness: float = Field(
        0.9,
        gt=0.2,
        le=1,
        description="Beverton and Holt's h: the share of unfished recruitment that 20% of the "
        "unfished spawning biomass gives.",
    )
    recruitment_sd: NonNegative = Field(
        0.5, description="Standard deviation of log recruitment about its curve."
    )
    recruitment_persistence: float = Field(
        0.4, ge=0, lt=1, description="Lag-1 autocorrelation of the errors in log recruitment."
    )

    @model_validator(mode="after")
    def _require_lowest_f_first(self) -> Self:
        if self.fishing_mortality[0] > self.fishing_mortality[1]:
            raise ValueError("`fishing_mortality` is the lowest and then the highest")
        return self

    def benchmarks(self) -> Benchmarks:
        """Return the true reference points, from long runs at constant F.

        The runs have the natural mortality and the level of recruitment of the last fitted year.

        Returns
        -------
        Benchmarks
            MSY, Bmsy as spawning biomass, Umsy, and Fmsy as the effort.
        """
        return _cached_benchmarks(self)

    def start(self, rng: np.random.Generator, horizon: int = 0) -> StockState:
        state = AgeState(self, rng, horizon)
        for _ in range(self.years):
            state.step()
        return state


@cache
def _cached_benchmarks(model: AgeStructured) -> Benchmarks:
    return LifeHistory(model).benchmarks()
