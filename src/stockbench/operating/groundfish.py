"""The three stocks of Langan (2021). Years, ages, mortalities and CVs are from its Table 1."""

from stockbench.models.settings import Positive
from stockbench.operating.ages import (
    Ages,
    AgeStructured,
    Fishing,
    Recruitment,
    Survey,
    Surveys,
    Years,
)


class CodLike(AgeStructured):
    """An age-structured stock like Georges Bank cod."""

    first_year: int = 1978
    years: Years = 32
    ages: Ages = 10
    natural_mortality: Positive = 0.2
    fishing_mortality: Fishing = (0.23, 1.1)
    surveys: Surveys = {
        "spring": Survey(cv=0.26, timing=0.3, selected_at=2.5),
        "fall": Survey(cv=0.3, timing=0.8, selected_at=2.5),
        "winter": Survey(cv=0.22, timing=0.15, selected_at=2.5),
    }
    growth: Positive = 0.2
    mature_at: float = 2.5
    fished_at: float = 3.0


class YellowtailLike(AgeStructured):
    """An age-structured stock like Georges Bank yellowtail flounder."""

    first_year: int = 1973
    years: Years = 39
    ages: Ages = 6
    natural_mortality: Positive = 0.2
    later_mortality: Positive | None = 0.4
    fishing_mortality: Fishing = (0.32, 1.94)
    recruitment: Recruitment = "declining"
    surveys: Surveys = {
        "spring": Survey(cv=0.375, timing=0.3, selected_at=2.0),
        "fall": Survey(cv=0.45, timing=0.8, selected_at=2.0),
        "winter": Survey(cv=0.3, timing=0.15, selected_at=2.0),
    }
    growth: Positive = 0.45
    mature_at: float = 2.0
    fished_at: float = 2.5


class WitchLike(AgeStructured):
    """An age-structured stock like witch flounder, with one survey of juveniles."""

    first_year: int = 1982
    years: Years = 32
    ages: Ages = 11
    natural_mortality: Positive = 0.15
    fishing_mortality: Fishing = (0.23, 1.1)
    surveys: Surveys = {
        "spring": Survey(cv=0.27, timing=0.3, selected_at=4.0),
        "fall": Survey(cv=0.31, timing=0.8, selected_at=4.0),
        "inshore": Survey(cv=0.35, timing=0.4, selected_at=1.0, juveniles=True),
    }
    growth: Positive = 0.15
    mature_at: float = 5.5
    fished_at: float = 6.5
