"""The three stocks of Langan (2021). Years, ages, mortalities and CVs are from its Table 1."""

from stockbench.operating.ages import (
    Ages,
    AgeStructured,
    FirstYear,
    FishedAt,
    FishingMortality,
    Growth,
    LaterMortality,
    MatureAt,
    NaturalMortality,
    Recruitment,
    Survey,
    Surveys,
    Years,
)


class CodLike(AgeStructured):
    """An age-structured stock like Georges Bank cod."""

    first_year: FirstYear = 1978
    years: Years = 32
    ages: Ages = 10
    natural_mortality: NaturalMortality = 0.2
    fishing_mortality: FishingMortality = (0.23, 1.1)
    surveys: Surveys = {
        "spring": Survey(cv=0.26, timing=0.3, selected_at=2.5),
        "fall": Survey(cv=0.3, timing=0.8, selected_at=2.5),
        "winter": Survey(cv=0.22, timing=0.15, selected_at=2.5),
    }
    growth: Growth = 0.2
    mature_at: MatureAt = 2.5
    fished_at: FishedAt = 3.0


class YellowtailLike(AgeStructured):
    """An age-structured stock like Georges Bank yellowtail flounder."""

    first_year: FirstYear = 1973
    years: Years = 39
    ages: Ages = 6
    natural_mortality: NaturalMortality = 0.2
    later_mortality: LaterMortality = 0.4
    fishing_mortality: FishingMortality = (0.32, 1.94)
    recruitment: Recruitment = "declining"
    surveys: Surveys = {
        "spring": Survey(cv=0.375, timing=0.3, selected_at=2.0),
        "fall": Survey(cv=0.45, timing=0.8, selected_at=2.0),
        "winter": Survey(cv=0.3, timing=0.15, selected_at=2.0),
    }
    growth: Growth = 0.45
    mature_at: MatureAt = 2.0
    fished_at: FishedAt = 2.5


class WitchLike(AgeStructured):
    """An age-structured stock like witch flounder, with one survey of juveniles."""

    first_year: FirstYear = 1982
    years: Years = 32
    ages: Ages = 11
    natural_mortality: NaturalMortality = 0.15
    fishing_mortality: FishingMortality = (0.23, 1.1)
    surveys: Surveys = {
        "spring": Survey(cv=0.27, timing=0.3, selected_at=4.0),
        "fall": Survey(cv=0.31, timing=0.8, selected_at=4.0),
        "inshore": Survey(cv=0.35, timing=0.4, selected_at=1.0, juveniles=True),
    }
    growth: Growth = 0.15
    mature_at: MatureAt = 5.5
    fished_at: FishedAt = 6.5
