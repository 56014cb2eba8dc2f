"""Reference points and status for each posterior draw, and whether the data support them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.edm.regression.dynamics import HIGHEST_HARVEST
from stockbench.models.edm.regression.yields import MSY, RECORD_FACTOR, TOO_LARGE, instantaneous
from stockbench.models.edm.state_space.equilibrium import Equilibrium
from stockbench.models.edm.state_space.parameters import (
    Parameters,
    fished_share,
    share_probability,
)
from stockbench.models.edm.state_space.problem import StateSpaceProblem

SLIGHT = 0.1
"""Fishing is slight when it takes under this share of r. With a posterior probability as high
(about three times the prior's), the data speak against any effect of the catch."""
RULED_OUT = 1 / 3
"""Of its prior probability. Data that say nothing leave it at the prior's, well above this."""
PULLED, NARROWED = 1.0, 0.6
"""In standard deviations of a stated prior: the posterior's mean, and its standard deviation."""
NO_EFFECT = "the index does not answer to the catch, so the stock's size is not identified"
NO_YIELD = "the stock declines even with no catch"
OVERCOMPENSATING, BLURRED = 2.0, 0.2
"""Above the first, the slope makes the unfished stock oscillate. Above the second, its product
with the survey's error is too large for the filter's linearisation."""
TOO_NONLINEAR = "the stock swings too sharply to be followed through this much survey error"
WIDEST = 25
TOO_WIDE = f"its upper 95% limit is over {WIDEST} times its median"


@dataclass(frozen=True)
class Benchmarks:
    problem: StateSpaceProblem
    harvest_coordinate: Floats
    """Every draw of it. Its prior is a standard normal."""
    parameters: Parameters

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return Equilibrium.of(self.parameters, self.problem.data.mean_catch)

    @property
    def mean_biomass(self) -> Floats:
        return self.problem.data.mean_catch / self.parameters.harvest_rate

    @cached_property
    def points(self) -> dict[str, Floats]:
        """By draw, for a year. Umsy is MSY ÷ Bmsy. A draw with no yield has no Bmsy."""
        peak, per_year = self.equilibrium, self.problem.data.per_year
        return {
            "MSY": peak.catch * per_year,
            "Fmsy": instantaneous(peak.harvest_rate) * per_year,
            "Umsy": peak.harvest_rate * per_year,
            "Bmsy": np.where(peak.catch > 0, peak.biomass, np.nan),
        }

    @cached_property
    def slight_fishing(self) -> float:
        """Its posterior probability. NaN where the analyst has said what the harvest rate is."""
        if self.problem.prior.harvest_rate is not None:
            return np.nan
        return float(np.mean(fished_share(self.harvest_coordinate) < SLIGHT))

    @cached_property
    def peak(self) -> MSY:
        """The posterior medians."""
        data, msy = self.problem.data, self.points["MSY"]
        median, upper = np.quantile(msy, [0.5, 0.975])
        record = np.nanmax(self.problem.stock.catch) * data.per_year
        slope = np.median(self.parameters.growth.slope)
        survey_sd = np.median(self.parameters.survey_sd, axis=1).min()
        faults = {
            TOO_NONLINEAR: slope > OVERCOMPENSATING and slope * survey_sd > BLURRED,
            NO_EFFECT: self.slight_fishing > SLIGHT,
            NO_YIELD: median == 0,
            TOO_LARGE: median > RECORD_FACTOR * record,
            TOO_WIDE: 0 < WIDEST * median < upper,
        }
        yielding = msy > 0 if median > 0 else slice(None)
        biomass = self.equilibrium.biomass[yielding]
        index = biomass / self.mean_biomass[yielding] * np.exp(data.offsets[:, 0].mean())
        return MSY(
            catch=float(median),
            harvest_rate=float(np.median(self.points["Umsy"])),
            biomass=float(np.median(biomass)),
            index=float(np.median(index)),
            reasons=tuple(reason for reason, found in faults.items() if found),
        )

    @property
    def why_no_msy(self) -> str:
        """Empty if there is a usable MSY."""
        if not self.problem.data.has_catch:
            return "the model has no catch term"
        return "" if self.peak.usable else f"MSY is unusable: {'; '.join(self.peak.reasons)}"

    @property
    def knows_biomass(self) -> bool:
        return self.problem.data.has_catch and NO_EFFECT not in self.peak.reasons

    def cautions(self) -> Iterator[str]:
        if not self.problem.data.has_catch:
            return
        mend = "State what is known of q with `mean_harvest_rate` or `catchability`."
        if self.why_no_msy:
            yield f"{self.why_no_msy}." if self.knows_biomass else f"{self.why_no_msy}. {mend}"
        elif self.slight_fishing > RULED_OUT * share_probability(SLIGHT):
            yield (
                "The answer leans on the priors: the data do not rule out that the catch has "
                f"almost no effect on the index. {mend}"
            )
        if self.problem.prior.harvest_rate is not None:
            yield from self._cautions_on_stated_prior()

    def _cautions_on_stated_prior(self) -> Iterator[str]:
        shift, width = self.harvest_coordinate.mean(), self.harvest_coordinate.std()
        if abs(shift) > PULLED:
            side = "lower" if shift < 0 else "higher"
            yield (
                f"The answer leans on the prior that was stated for q: the data pull towards a "
                f"{side} harvest rate than it allows for."
            )
        elif width > NARROWED:
            yield (
                "The answer leans on the prior that was stated for q: the data add little to it, "
                "so it sets biomass and MSY."
            )
        log_r, r_sd = self.problem.prior.r.log_moments()
        fishing = np.median(instantaneous(self.parameters.harvest_rate))
        if np.log(fishing := fishing * self.problem.data.per_year) > log_r + 2 * r_sd:
            yield (
                f"The priors disagree: a mean F of {fishing:.2g} needs an r above it, but r's "
                f"prior is {self.problem.prior.r!r}. The prior on q has prevailed."
            )

    def status(self, log_biomass: Floats, catch: Floats, draws: Ints) -> dict[str, Floats]:
        """(draw, time), from the relative biomass (time, draw) of these posterior draws and the
        catch by time. With seasons, each value is for the year that ends at that time."""
        if not self.knows_biomass:
            return {}
        per_year = self.problem.data.per_year
        biomass = (np.exp(log_biomass) * self.mean_biomass[draws]).T
        taken = np.minimum(catch, HIGHEST_HARVEST * biomass)
        values = {"B": _over_a_year(biomass, per_year) / per_year}
        values["U"] = _over_a_year(taken, per_year) / values["B"]
        values["F"] = _over_a_year(instantaneous(taken / biomass), per_year)
        if self.why_no_msy:
            return values
        # A draw with no sustainable yield is overfished at any biomass, and by any catch above 0.
        points = self.points | {"Bmsy": np.nan_to_num(self.points["Bmsy"], nan=np.inf)}
        with np.errstate(divide="ignore", invalid="ignore"):
            return values | {
                f"{name}_{name}msy": np.where(
                    value == 0, 0.0, value / points[f"{name}msy"][draws, None]
                )
                for name, value in values.items()
            }


def _over_a_year(values: Floats, per_year: int) -> Floats:
    """Sums along the last axis, which are NaN until there is a whole year."""
    padded = np.pad(values, [(0, 0), (per_year - 1, 0)], constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, per_year, axis=1).sum(axis=-1)
