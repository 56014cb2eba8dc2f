"""The settings applied to one stock: the compiled model's inputs, with notes and cautions."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints, Mask
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.index_in_weight import in_weight
from stockbench.models.production import catches, typical_fishing
from stockbench.models.production.compiled.inputs import (
    CORE,
    PSI,
    SIGMA,
    Inputs,
    K,
    M,
    Parts,
    R,
    split,
)
from stockbench.models.production.priors import Beta, InverseGamma, LogNormal, Range, StatusPrior
from stockbench.models.production.settings import MEAN_F_FMSY, Groups, ProductionSettings
from stockbench.models.requirements import notes_on_summing, require_annual, require_stock

NAME = "SurplusProduction"
FEWEST_YEARS = 5
ADDED_VARIANCE_PRIOR = InverseGamma(0.001, 0.001)
NO_ADDED_LOG_SD = -30.0
"""The value of log τ that stands for τ = 0."""
UNBOUNDED = 1e9


@dataclass(frozen=True)
class Grouping:
    """Groups of indices that share a parameter."""

    names: list[str]
    of_survey: Ints
    """For each survey, its group's place in `names`."""


@dataclass(frozen=True)
class Problem:
    """A model's settings, with everything that was worked out for one stock."""

    settings: ProductionSettings
    stock: Stock
    """Summed over strata, with the gaps in its catch filled. Its last catches may be missing."""
    k_prior: LogNormal
    status_priors: list[StatusPrior]
    """The priors on status that fall within the stock's years."""
    q_groups: Grouping
    variance_groups: Grouping
    stated_catch_cv: Floats
    has_process_error: Floats
    """By year, 1 from `process_from` on, and 0 before."""
    known_variance: Floats
    """SE² + `min_obs_error`², as (year, survey). An unobserved year has the survey's mean."""
    interpolated: list[int] = field(default_factory=list)
    """The years whose catch was interpolated."""
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @cached_property
    def catch(self) -> Floats:
        """The catch by year. The last recorded catch stands for any that is not yet reported."""
        return self.stock.catch.ffill().to_numpy()

    @cached_property
    def catch_cv(self) -> Floats:
        """The catch's CV by year, raised where the catch is a guess.

        The last year's is never raised, because its catch moves no biomass within the fit.
        """
        guessed = np.append(~self.has_catch[:-1], False) & (self.catch > 0)
        return np.maximum(self.stated_catch_cv, np.where(guessed, catches.GUESS_CV, 0.0))

    @cached_property
    def has_catch(self) -> Mask:
        """By year, whether there is a catch from which to report a harvest rate."""
        return self.stock.catch.notna().to_numpy() & ~self.stock.times.isin(self.interpolated)

    @cached_property
    def recorded_catch(self) -> Floats:
        """The catch by year, with 0 for one that is a guess or provisional.

        Only this may be read as a sign of the stock's size. Any other is just a removal.
        """
        is_provisional = self.stock.times.isin(self.stock.provisional_times)
        return np.where(self.has_catch & ~is_provisional, self.catch, 0.0)

    @cached_property
    def priors_on_status(self) -> dict[str, LogNormal | Range]:
        """By name, the priors on single years' status, and then any on the mean F/Fmsy."""
        priors = {status.name: status.prior for status in self.status_priors}
        if self.settings.fishing_prior and self.recorded_catch.any():
            priors[MEAN_F_FMSY] = self.settings.fishing_prior
        return priors

    @cached_property
    def log_index(self) -> Floats:
        """The log index as (year, survey). A zero counts as missing."""
        return np.log(_positive_index(self.stock).to_numpy())

    @property
    def observed(self) -> tuple[Ints, Ints]:
        """The year and survey of each observation, survey by survey."""
        survey, year = np.nonzero(np.isfinite(self.log_index).T)
        return year, survey

    @property
    def size(self) -> int:
        """The length of a point."""
        groups = len(self.q_groups.names) + len(self.variance_groups.names)
        return len(CORE) + groups + 2 * len(self.has_process_error)

    def split(self, points: Any) -> Parts:
        """Return views of the parts of the points, which lie along the last axis."""
        return split(points, len(self.q_groups.names), len(self.has_process_error))

    @property
    def places(self) -> Parts:
        """Where each part stands in a point."""
        return self.split(np.arange(self.size))

    @property
    def free(self) -> Ints:
        """The places in a point of the parameters that are estimated. log P is not among them."""
        is_free = np.ones(self.size, bool)
        is_free[M] = self.settings.shape_cv is not None
        is_free[SIGMA] = self.settings.process_sd is None
        parts = self.split(is_free)
        parts.log_tau[:] = self.settings.added_variance
        parts.catch_error[:] = self.catch_cv > 0
        parts.log_p[:] = False
        return np.flatnonzero(is_free)

    def inputs(self) -> Inputs:
        """Return the arrays that the compiled model and the PyMC model take."""
        year, survey = self.observed
        places, psi = self.places, self.settings.psi
        return Inputs(
            catch=self.catch.copy(),
            catch_cv=self.catch_cv,
            has_process_error=self.has_process_error,
            effort_precision=self._effort_precision(),
            log_index=self.log_index[year, survey],
            known_variance=self.known_variance[year, survey],
            p_place=places.log_p[year],
            q_place=places.log_qk[self.q_groups.of_survey[survey]],
            tau_place=places.log_tau[self.variance_groups.of_survey[survey]],
            **self._prior_inputs(),
            **self._status_inputs(),
            psi_beta=psi.shapes()[1] if isinstance(psi, Beta) else 0.0,
            q_drift=float(self.settings.q_drift or 0),
            drift_share=float(self.settings.drift_share),
            drift_persistence=self.settings.drift_persistence,
            plim=float(self.settings.plim),
            p_floor=float(self.settings.p_floor),
            geometric=float(self.settings.above_k == "geometric"),
        )

    def is_typical_fishing(self, name: str) -> bool:
        """Return whether this prior on status is the default mixture, and not one lognormal."""
        return name == MEAN_F_FMSY and self.settings.mean_f_fmsy == "typical"

    def log_status_prior(self, name: str, x: Floats) -> tuple[Floats, Floats]:
        """Return a prior's log density at these logs of status, at most 0, and its slope."""
        if self.is_typical_fishing(name):
            return typical_fishing.log_density_and_slope(x)
        mean, sd = self.priors_on_status[name].log_moments()
        return -(((x - mean) / sd) ** 2) / 2, (mean - x) / sd**2

    def _effort_precision(self) -> Floats:
        """Before the first index, a fishery's growth could not be told from the stock's."""
        since_first_index = np.isfinite(self.log_index).any(axis=1).cumsum() > 0
        counts = (self.recorded_catch > 0) & since_first_index
        has_step = np.append(False, counts[1:] & counts[:-1])
        return has_step / (self.settings.effort_sd or np.inf) ** 2

    def _prior_inputs(self) -> dict[str, Any]:
        """Write each parameter's prior in the one form that `Inputs` describes."""
        settings, places = self.settings, self.places
        centre, inverse_sd, linear, rate = np.zeros((4, self.size))
        lowest, highest = np.full(self.size, -UNBOUNDED), np.full(self.size, UNBOUNDED)
        for place, prior in {K: self.k_prior, R: settings.r_prior, PSI: settings.psi}.items():
            if isinstance(prior, Beta):
                centre[place], linear[place] = np.log(prior.mean), prior.shapes()[0]
            else:
                centre[place], sd = prior.log_moments()
                inverse_sd[place] = 1 / sd
        centre[M] = np.log(settings.shape)
        if settings.shape_cv:
            inverse_sd[M] = 1 / settings.shape_cv
        inverse_sd[places.catch_error] = 1
        if settings.q_prior == "uniform":
            # On the log scale each q then has density q, whose log is log(q·K) − log K.
            linear[places.log_qk] = 1
            linear[K] = -len(places.log_qk)

        def set_variance_prior(where: Ints | int, gamma: InverseGamma, highest_sd: float) -> None:
            linear[where], rate[where] = -2 * gamma.shape, gamma.rate
            highest[where] = np.log(highest_sd)

        if settings.process_sd:
            centre[SIGMA] = np.log(settings.process_sd)
        else:
            set_variance_prior(SIGMA, settings.process_prior, settings.max_process_sd)
        centre[places.log_tau] = NO_ADDED_LOG_SD
        if settings.added_variance:
            set_variance_prior(places.log_tau, ADDED_VARIANCE_PRIOR, settings.max_added_sd)
        lowest[places.log_p], highest[places.log_p] = np.log(settings.p_bounds)
        return {
            "centre": centre,
            "inverse_sd": inverse_sd,
            "linear": linear,
            "rate": rate,
            "lowest": lowest,
            "highest": highest,
        }

    def _status_inputs(self) -> dict[str, Any]:
        """Write the log of each quantity that has a prior on status as a sum over the point."""
        design, places = np.zeros((len(self.priors_on_status), self.size)), self.places
        on_bmsy, mean, sd = np.zeros((3, len(design)))
        light_height, light_shift, light_sd = *np.zeros((2, len(design))), np.ones(len(design))
        for row, (name, prior) in enumerate(self.priors_on_status.items()):
            mean[row], sd[row] = prior.log_moments()
            if self.is_typical_fishing(name):
                light_height[row], light_mean, light_sd[row] = typical_fishing.light_part()
                light_shift[row] = light_mean - mean[row]

        def set_f_fmsy(row: int, weights: Floats) -> None:
            """Write the weighted mean, over the years, of the log of C/(K·P) ÷ (r/m)."""
            design[row, [K, R, M]] = -1, -1, 1
            design[row, places.log_p] = -weights
            design[row, places.catch_error] = weights * self.catch_cv
            mean[row] -= weights[weights > 0] @ np.log(self.catch[weights > 0])

        for row, status in enumerate(self.status_priors):
            in_year = (self.stock.times == status.year).astype(float)
            if status.quantity == "F_Fmsy":
                set_f_fmsy(row, in_year)
            else:
                design[row, places.log_p] = in_year
                on_bmsy[row] = status.quantity == "B_Bmsy"
        if MEAN_F_FMSY in self.priors_on_status:
            set_f_fmsy(-1, self.recorded_catch / self.recorded_catch.sum())
        return {
            "status_design": design,
            "status_on_bmsy": on_bmsy,
            "status_mean": mean,
            "status_light_height": light_height,
            "status_light_shift": light_shift,
            "status_light_sd": light_sd,
            "status_sd": sd,
        }


def prepare(settings: ProductionSettings, stock: Stock) -> Problem:
    """Apply the settings to the stock, or raise an InputError if they do not suit it."""
    require_stock(stock, needs_index=False)
    require_annual(stock, NAME)
    stock, notes, cautions = in_weight(stock)
    notes += notes_on_summing(stock)
    total = catches.fill_gaps(stock, settings.missing_catch, notes, cautions).total()
    catches.note_unreported_years(total, notes, cautions)
    _require_enough_years(total)
    zeros = total.index == 0
    if zeros.any(axis=None):
        cautions.append(
            f"The index is zero for {total.describe_cells(zeros)}. {NAME} takes logs, and treats "
            "that as missing. If the stock was really that low, its biomass there is overstated."
        )
    if defaults := [name for name in ("r", "psi") if name in settings.unstated_priors]:
        notes.append(f"The prior on {' and '.join(defaults)} is a default, not this stock's.")
    if settings.mean_f_fmsy and not settings.fishing_prior:
        notes.append(
            "The typical prior on the mean F/Fmsy is left out, since one on K or status is stated."
        )
    elif settings.mean_f_fmsy and not (total.catch.drop(total.provisional_times) > 0).any():
        cautions.append("The prior on the mean F/Fmsy is left out: every catch is provisional.")
    elif MEAN_F_FMSY in settings.unstated_priors:
        notes.append(
            "The prior on the mean F/Fmsy is a default: that of assessed stocks, most of which "
            "have been fished above Fmsy. For a stock that never was, state `mean_f_fmsy`."
        )
    k_prior = _k_prior(settings.K, _record_catch(total), notes)
    catches.require_feasible(total.catch, k_prior, settings)
    interpolated = catches.gaps(stock).tolist() if settings.missing_catch == "interpolate" else []
    return Problem(
        settings=settings,
        stock=total,
        k_prior=k_prior,
        status_priors=_usable_status_priors(settings.status_priors, total, cautions),
        q_groups=_grouping(settings.q_groups, total),
        variance_groups=_grouping(settings.variance_groups, total),
        stated_catch_cv=catches.yearly_cv(total, settings.catch_cv, notes),
        has_process_error=_has_process_error(settings, total, notes),
        known_variance=_known_variance(settings, total, notes),
        interpolated=interpolated,
        notes=notes,
        cautions=cautions,
    )


def _positive_index(total: Stock) -> pd.DataFrame:
    index = total.index
    return index.where(index > 0)


def _require_enough_years(total: Stock) -> None:
    index = _positive_index(total)
    empty = index.columns[index.count() == 0]
    if len(empty):
        raise InputError(
            f"The series {listed(empty)} has no value above zero, so {NAME} cannot estimate its q. "
            "Leave it out with stock.select."
        )
    if total.surveys:
        what, years = "an index", int(index.notna().any(axis=1).sum())
    else:
        what, years = "catch", len(total.times)
    if years < FEWEST_YEARS:
        raise InputError(
            f"The series is too short for {NAME}: it has {what} in {years} years and needs "
            f"at least {FEWEST_YEARS}."
        )


def _record_catch(total: Stock) -> float:
    """Return the highest catch on record. A provisional one counts only if there is no other."""
    highest = total.catch.drop(total.provisional_times).max()
    return float(highest if highest > 0 else total.catch.max())


def _k_prior(setting: LogNormal | Range | None, record_catch: float, notes: list[str]) -> LogNormal:
    if setting is None:
        notes.append("The prior on K is a default: median 8 times the record catch, CV 1.")
        return LogNormal(8 * record_catch, cv=1)
    if isinstance(setting, LogNormal):
        return setting
    mean, sd = setting.log_moments()
    median = float(np.exp(mean + sd**2 / 2))
    notes.append(f"As in JABBA, the range for K gives a prior median of {median:.4g}.")
    return LogNormal(median, log_sd=sd)


def _usable_status_priors(
    status_priors: tuple[StatusPrior, ...], total: Stock, cautions: list[str]
) -> list[StatusPrior]:
    """Return the priors on status that these data can use. A peel drops those of later years."""
    first, last = total.times[[0, -1]]
    usable = []
    for status in status_priors:
        if last < status.year <= (total.cut_from or last):
            cautions.append(f"The prior on {status.name} is left out: it is after these data end.")
        elif not first <= status.year <= last:
            raise InputError(
                f"The prior on {status.name} is outside the data's years, {first} to {last}."
            )
        elif status.quantity == "F_Fmsy" and np.isnan(total.catch[status.year]):
            cautions.append(f"The prior on {status.name} is left out: that catch is not yet in.")
        elif status.quantity == "F_Fmsy" and total.catch[status.year] == 0:
            raise InputError(f"The prior on {status.name} is impossible: that year's catch is 0.")
        else:
            usable.append(status)
    if not total.surveys:
        if not usable:
            raise InputError(
                "With no index, a fit needs a prior on status within the years of its catch, such "
                f"as status_priors=StatusPrior('B_K', {last}, Range(0.2, 0.6))."
            )
        cautions.append(
            "This fit has no index. Its status restates the priors, as far as the catch allows "
            "them, and is no evidence of the stock's state."
        )
    return usable


def _grouping(groups: Groups, total: Stock) -> Grouping:
    """Assign each survey to its group. A survey that is in no group forms one by itself."""
    named = [name for group in groups for name in group]
    require_known("index", named, total.surveys + total.later_surveys)
    labels = []
    for survey in total.surveys:
        members = next((group for group in groups if survey in group), (survey,))
        labels.append("+".join(name for name in members if name in total.surveys))
    names = list(dict.fromkeys(labels))
    return Grouping(names, np.array([names.index(label) for label in labels], dtype=np.int64))


def _has_process_error(settings: ProductionSettings, total: Stock, notes: list[str]) -> Floats:
    first, last = total.times[[0, -1]]
    if settings.process_from == "first_year":
        start = first
    elif settings.process_from == "first_index":
        if not total.surveys:
            raise InputError("process_from='first_index' needs an index, and the stock has none.")
        start = total.index.first_valid_index()
    else:
        start = settings.process_from
    if not first <= start <= last:
        raise InputError(f"process_from={start} is outside the data's years, {first} to {last}.")
    if start > first:
        notes.append(f"Before {start} the process standard deviation is 0.01, as in JABBA.")
    return (total.times.to_numpy() >= start).astype(float)


def _known_variance(settings: ProductionSettings, total: Stock, notes: list[str]) -> Floats:
    """Return the part of each observation's variance that is not estimated, as (year, survey)."""
    se, observed = total.se, _positive_index(total).notna()
    has_se, stand_in = se.notna().any(), settings.missing_se
    gaps = se.isna() & observed & has_se
    if gaps.any(axis=None):
        substitute = "The survey's median SE" if stand_in is None else f"An SE of {stand_in:g}"
        notes.append(f"{substitute} stands in for {total.describe_cells(gaps)}.")
    filled = se.fillna(se.median() if stand_in is None else stand_in)
    se = se.mask(gaps, filled).fillna(0.0)
    floor = settings.min_obs_error
    floors = np.where(has_se, 0.001, 0.1) if floor is None else floor
    variance: pd.DataFrame = (se**2 + floors**2).where(observed)
    if not settings.added_variance and (variance == 0).any(axis=None):
        raise InputError(
            f"The index would have no error at all for {total.describe_cells(variance == 0)}. "
            "Give `min_obs_error`, or added_variance=True."
        )
    if single := [name for name, count in observed.sum().items() if count == 1]:
        notes.append(f"{listed(single)} has one observation, which alone can set only its own q.")
    return variance.fillna(variance.mean()).to_numpy(dtype=float)
