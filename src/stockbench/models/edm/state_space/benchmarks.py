"""Reference points and status for each posterior draw, and whether the data support them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.edm.catches import HIGHEST_HARVEST
from stockbench.models.edm.msy import MSY, RECORD_FACTOR, TOO_LARGE, instantaneous
from stockbench.models.edm.record import record_catch
from stockbench.models.edm.state_space.equilibrium import Equilibrium
from stockbench.models.edm.state_space.parameters import (
    Parameters,
    fished_share,
    share_probability,
)
from stockbench.models.edm.state_space.problem import StateSpaceProblem

SLIGHT_FISHING = 0.1
"""Fishing is slight when the mean F is under this share of r."""
MAX_SLIGHT_PROBABILITY = 0.1
"""If slight fishing is more probable than this, which is about three times its prior probability,
the data speak against any effect of the catch."""
RULED_OUT_RATIO = 1 / 3
"""The data rule out slight fishing if they cut its probability to this share of the prior's."""
MAX_PRIOR_SHIFT = 1.0
"""The data conflict with a stated prior if they move the mean by more than this many of its sd."""
MAX_SD_RATIO = 0.6
"""The data add little to a stated prior if the posterior's sd is over this share of the prior's."""
OSCILLATING_SLOPE = 2.0
"""With density dependence stronger than this, the unfished stock oscillates."""
MAX_SLOPE_TIMES_ERROR = 0.2
"""The filter's linearisation fails for an oscillating stock if slope × survey sd is above this."""
MAX_UPPER_RATIO = 25
MIN_LOWER_RATIO = 1 / 20
"""The data do not bound MSY from below if its lower 95% limit is under this share of its median."""

NO_EFFECT = "the index does not respond to the catch, so the stock's size is not identified"
NO_YIELD = "the stock declines even with no catch"
TOO_NONLINEAR = "the stock swings too sharply to be followed through this much survey error"
TOO_WIDE = f"its upper 95% limit is over {MAX_UPPER_RATIO} times its median"


@dataclass(frozen=True)
class Benchmarks:
    problem: StateSpaceProblem
    harvest_coordinate: Floats
    """Every draw of the coordinate that sets the harvest rate. Its prior is a standard normal."""
    parameters: Parameters

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return Equilibrium.of(self.parameters, self.problem.data.mean_catch)

    @property
    def mean_biomass(self) -> Floats:
        return self.problem.data.mean_catch / self.parameters.harvest_rate

    @cached_property
    def points(self) -> dict[str, Floats]:
        """The annual reference points of each draw. A draw with no yield has NaN for Bmsy."""
        peak, per_year = self.equilibrium, self.problem.data.per_year
        return {
            "MSY": peak.catch * per_year,
            "Fmsy": instantaneous(peak.harvest_rate) * per_year,
            "Umsy": peak.harvest_rate * per_year,
            "Bmsy": np.where(peak.catch > 0, peak.biomass, np.nan),
        }

    @cached_property
    def probability_of_slight_fishing(self) -> float:
        """The posterior probability, or NaN if the analyst stated a prior on the harvest rate."""
        if self.problem.prior.harvest_rate is not None:
            return np.nan
        return float(np.mean(fished_share(self.harvest_coordinate) < SLIGHT_FISHING))

    @cached_property
    def peak(self) -> MSY:
        """The posterior medians at MSY, with any reasons why they cannot be used."""
        data, msy = self.problem.data, self.points["MSY"]
        median, upper = np.quantile(msy, [0.5, 0.975])
        record = record_catch(self.problem.stock) * data.per_year
        slope = np.median(self.parameters.growth.slope)
        survey_sd = np.median(self.parameters.survey_sd, axis=1).min()
        faults = {
            TOO_NONLINEAR: slope > OSCILLATING_SLOPE and slope * survey_sd > MAX_SLOPE_TIMES_ERROR,
            NO_EFFECT: self.probability_of_slight_fishing > MAX_SLIGHT_PROBABILITY,
            NO_YIELD: median == 0,
            TOO_LARGE: median > RECORD_FACTOR * record,
            TOO_WIDE: 0 < MAX_UPPER_RATIO * median < upper,
        }
        yielding = msy > 0 if median > 0 else slice(None)
        biomass = self.equilibrium.biomass[yielding]
        index = biomass / self.mean_biomass[yielding] * np.exp(data.offsets[:, 0].mean())
        return MSY(
            catch=float(median),
            harvest_rate=float(np.median(self.points["Umsy"])),
            biomass=float(np.median(biomass)),
            index=float(np.median(index)),
            reasons=tuple(reason for reason, applies in faults.items() if applies),
        )

    @property
    def why_no_msy(self) -> str:
        """The reason why there is no usable MSY, or an empty string if there is one."""
        if not self.problem.data.has_catch:
            return "the model has no catch term"
        return "" if self.peak.usable else f"MSY is unusable: {'; '.join(self.peak.reasons)}"

    @property
    def biomass_is_identified(self) -> bool:
        return self.problem.data.has_catch and NO_EFFECT not in self.peak.reasons

    def cautions(self) -> Iterator[str]:
        if not self.problem.data.has_catch:
            return
        remedy = "State what is known of q with `mean_harvest_rate` or `catchability`."
        prior_probability = share_probability(SLIGHT_FISHING)
        lower, median = np.quantile(self.points["MSY"], [0.025, 0.5])
        if self.peak.usable and lower < MIN_LOWER_RATIO * median:
            yield (
                "The data do not bound MSY from below: some draws of the growth function sustain "
                "almost no yield, so its interval reaches nearly to 0."
            )
        if not self.biomass_is_identified:
            yield f"{self.why_no_msy}. {remedy}"
        elif self.why_no_msy:
            yield f"{self.why_no_msy}."
        elif self.probability_of_slight_fishing > RULED_OUT_RATIO * prior_probability:
            yield (
                "The answer leans on the priors: the data do not rule out that the catch has "
                f"almost no effect on the index. {remedy}"
            )
        if self.problem.prior.harvest_rate is not None:
            yield from self._cautions_on_stated_prior()

    def _cautions_on_stated_prior(self) -> Iterator[str]:
        shift, sd_ratio = self.harvest_coordinate.mean(), self.harvest_coordinate.std()
        if abs(shift) > MAX_PRIOR_SHIFT:
            side = "lower" if shift < 0 else "higher"
            yield (
                f"The answer leans on the prior that was stated for q: the data pull towards a "
                f"{side} harvest rate than it allows for."
            )
        elif sd_ratio > MAX_SD_RATIO:
            yield (
                "The answer leans on the prior that was stated for q: the data add little to it, "
                "so it sets biomass and MSY."
            )
        log_r, r_sd = self.problem.prior.r.log_moments()
        mean_f = np.median(instantaneous(self.parameters.harvest_rate)) * self.problem.data.per_year
        if np.log(mean_f) > log_r + 2 * r_sd:
            yield (
                f"The priors disagree: a mean F of {mean_f:.2g} needs an r above it, but r's "
                f"prior is {self.problem.prior.r!r}. The fit follows the prior on q."
            )

    def status(self, log_biomass: Floats, catch: Floats, draws: Ints) -> dict[str, Floats]:
        """Return each status quantity as (draw, time), or nothing if biomass is not identified.

        `log_biomass` is (time, draw), relative to the mean, for the posterior draws numbered in
        `draws`. With seasons, each value is for the year that ends at that time.
        """
        if not self.biomass_is_identified:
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
            for name in ("B", "U", "F"):
                ratio = values[name] / points[f"{name}msy"][draws, None]
                values[f"{name}_{name}msy"] = np.where(values[name] == 0, 0.0, ratio)
        return values


def _over_a_year(values: Floats, per_year: int) -> Floats:
    """Sum (draw, time) over the year up to each time. It is NaN until there is a whole year."""
    padded = np.pad(values, [(0, 0), (per_year - 1, 0)], constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, per_year, axis=1).sum(axis=-1)
