"""How the settings meet a stock: the compiled model's inputs, and what must be said of them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints, Mask
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.production import catches
from stockbench.models.production.inputs import CORE, PSI, SIGMA, Inputs, K, M, Parts, R, split
from stockbench.models.production.priors import Beta, InverseGamma, LogNormal, Range, StatusPrior
from stockbench.models.production.settings import Groups, ProductionSettings
from stockbench.models.requirements import (
    in_weight,
    notes_on_summing,
    require_annual,
    require_stock,
)

NAME = "SurplusProduction"
FEWEST_YEARS = 5
ADDED_PRIOR = InverseGamma(0.001, 0.001)
NO_ADDED_LOG_SD = -30.0
UNBOUNDED = 1e9


@dataclass(frozen=True)
class Grouping:
    names: list[str]
    of_survey: Ints


@dataclass(frozen=True)
class Problem:
    settings: ProductionSettings
    stock: Stock
    """Summed over strata, with the gaps in its catch filled. Its last catches may be missing."""
    k_prior: LogNormal
    status_priors: list[StatusPrior]
    """Those that fall within the stock's years."""
    q_groups: Grouping
    variance_groups: Grouping
    stated_catch_cv: Floats
    noisy: Floats
    known_variance: Floats
    """(year, survey). Where a survey has no observation, its mean."""
    interpolated: list[int] = field(default_factory=list)
    """The years whose catch is a guess."""
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @cached_property
    def catch(self) -> Floats:
        """By year. The last recorded catch stands for any that is not yet in."""
        return self.stock.catch.ffill().to_numpy()

    @cached_property
    def catch_cv(self) -> Floats:
        """By year. A catch that is a guess is less sure, if it reaches the fit."""
        guessed = np.append(~self.has_catch[:-1], False) & (self.catch > 0)
        return np.maximum(self.stated_catch_cv, np.where(guessed, catches.GUESS_CV, 0.0))

    @cached_property
    def has_catch(self) -> Mask:
        """By year, whether there is a catch from which to report a harvest rate."""
        return self.stock.catch.notna().to_numpy() & ~self.stock.times.isin(self.interpolated)

    @cached_property
    def log_index(self) -> Floats:
        """(year, survey). A zero is missing."""
        return np.log(_positive_index(self.stock).to_numpy())

    @property
    def observed(self) -> tuple[Ints, Ints]:
        """The year and survey of each observation, survey by survey."""
        survey, year = np.nonzero(np.isfinite(self.log_index).T)
        return year, survey

    @property
    def size(self) -> int:
        groups = len(self.q_groups.names) + len(self.variance_groups.names)
        return len(CORE) + groups + 2 * len(self.noisy)

    def split(self, points: Any) -> Parts:
        return split(points, len(self.q_groups.names), len(self.noisy))

    @property
    def places(self) -> Parts:
        """Where each part stands in a point."""
        return self.split(np.arange(self.size))

    @property
    def free(self) -> Ints:
        """The places of the parameters that are estimated, log P apart."""
        settings, free = self.settings, np.ones(self.size, bool)
        free[M], free[SIGMA] = bool(settings.shape_cv), not settings.process_sd
        parts = self.split(free)
        parts.log_tau[:], parts.log_p[:] = settings.added_variance, False
        parts.catch_error[:] = self.catch_cv > 0
        return np.flatnonzero(free)

    def inputs(self) -> Inputs:
        (year, survey), at, psi = self.observed, self.places, self.settings.psi
        return Inputs(
            catch=self.catch.copy(),
            catch_cv=self.catch_cv,
            noisy=self.noisy,
            log_index=self.log_index[year, survey],
            known_variance=self.known_variance[year, survey],
            p_at=at.log_p[year],
            q_at=at.log_qk[self.q_groups.of_survey[survey]],
            tau_at=at.log_tau[self.variance_groups.of_survey[survey]],
            **self._prior_inputs(),
            **self._status_inputs(),
            psi_beta=psi.shapes()[1] if isinstance(psi, Beta) else 0.0,
            plim=float(self.settings.plim),
            p_floor=float(self.settings.p_floor),
            geometric=float(self.settings.above_k == "geometric"),
        )

    def _prior_inputs(self) -> dict[str, Any]:
        """A fixed parameter's value is its centre."""
        settings, at = self.settings, self.places
        centre, weight, tilt, rate = np.zeros((4, self.size))
        lowest, highest = np.full(self.size, -UNBOUNDED), np.full(self.size, UNBOUNDED)
        for place, prior in {K: self.k_prior, R: settings.r_prior, PSI: settings.psi}.items():
            if isinstance(prior, Beta):
                centre[place], tilt[place] = np.log(prior.mean), prior.shapes()[0]
            else:
                centre[place], sd = prior.log_moments()
                weight[place] = 1 / sd
        centre[M], weight[M] = np.log(settings.shape), 1 / (settings.shape_cv or np.inf)
        weight[at.catch_error] = 1
        if settings.q_prior == "uniform":
            tilt[at.log_qk], tilt[K] = 1, -len(at.log_qk)
        for where, fixed, spread, bound in [
            (
                at.core[[SIGMA]],
                settings.process_sd,
                settings.process_prior,
                settings.max_process_sd,
            ),
            (at.log_tau, not settings.added_variance, ADDED_PRIOR, settings.max_added_sd),
        ]:
            if not fixed:
                tilt[where], rate[where] = -2 * spread.shape, spread.rate
                highest[where] = np.log(bound)
        centre[SIGMA], centre[at.log_tau] = np.log(settings.process_sd or 1), NO_ADDED_LOG_SD
        lowest[at.log_p], highest[at.log_p] = np.log(settings.p_bounds)
        shape = {"centre": centre, "weight": weight, "tilt": tilt, "rate": rate}
        return shape | {"lowest": lowest, "highest": highest}

    def _status_inputs(self) -> dict[str, Any]:
        design, at = np.zeros((len(self.status_priors), self.size)), self.places
        on_bmsy, mean, sd = np.zeros((3, len(design)))
        for row, belief in enumerate(self.status_priors):
            year = self.stock.times.get_loc(belief.year)
            mean[row], sd[row] = belief.prior.log_moments()
            on_bmsy[row], design[row, at.log_p[year]] = belief.quantity == "B_Bmsy", 1
            if belief.quantity == "F_Fmsy":  # C/(K·P) ÷ (r/m).
                design[row, [at.log_p[year], K, R, M]] = -1, -1, -1, 1
                design[row, at.catch_error[year]] = self.catch_cv[year]
                mean[row] -= np.log(self.catch[year])
        ratios = {"status_design": design, "status_on_bmsy": on_bmsy}
        return ratios | {"status_mean": mean, "status_sd": sd}


def prepare(settings: ProductionSettings, stock: Stock) -> Problem:
    require_stock(stock, needs_index=False)
    require_annual(stock, NAME)
    stock, notes, cautions = in_weight(stock)
    notes += notes_on_summing(stock)
    total = catches.filled(stock, settings.missing_catch, notes, cautions).total()
    catches.remark_on_lag(total, notes, cautions)
    _require_enough_years(total)
    if (zeros := total.index == 0).any(axis=None):
        cautions.append(
            f"The index is zero for {total.describe_cells(zeros)}. {NAME} takes logs, and treats "
            "that as missing. If the stock was really that low, its biomass there is overstated."
        )
    if defaults := [name for name in ("r", "psi") if name in settings.unstated_priors]:
        notes.append(f"The prior on {' and '.join(defaults)} is a default, not this stock's.")
    k_prior = _k_prior(settings.K, total.catch.max(), notes)
    catches.require_bearable(total.catch, k_prior, settings)
    return Problem(
        settings,
        total,
        k_prior,
        _status_priors(settings.status_priors, total, cautions),
        _grouping(settings.q_groups, total),
        _grouping(settings.variance_groups, total),
        catches.yearly_cv(total, settings.catch_cv, notes),
        _noisy(settings, total, notes),
        _known_variance(settings, total, notes),
        catches.gaps(stock).tolist() if settings.missing_catch == "interpolate" else [],
        notes,
        cautions,
    )


def _positive_index(total: Stock) -> pd.DataFrame:
    return (index := total.index).where(index > 0)


def _require_enough_years(total: Stock) -> None:
    index = _positive_index(total)
    if len(empty := index.columns[index.count() == 0]):
        raise InputError(
            f"The series {listed(empty)} has no value above zero, so {NAME} cannot estimate its q. "
            "Leave it out with stock.select."
        )
    what, years = "an index", int(index.notna().any(axis=1).sum())
    if not total.surveys:
        what, years = "catch", len(total.times)
    if years < FEWEST_YEARS:
        raise InputError(
            f"The series is too short for {NAME}: it has {what} in {years} years and needs "
            f"at least {FEWEST_YEARS}."
        )


def _k_prior(given: LogNormal | Range | None, record: float, notes: list[str]) -> LogNormal:
    if given is None:
        notes.append("The prior on K is a default: median 8 times the record catch, CV 1.")
        return LogNormal(8 * record, cv=1)
    if isinstance(given, LogNormal):
        return given
    mean, sd = given.log_moments()
    median = float(np.exp(mean + sd**2 / 2))
    notes.append(f"As in JABBA, the range for K gives a prior median of {median:.4g}.")
    return LogNormal(median, log_sd=sd)


def _status_priors(
    given: tuple[StatusPrior, ...], total: Stock, cautions: list[str]
) -> list[StatusPrior]:
    first, last = total.times[[0, -1]]
    kept = []
    for belief in given:
        if last < belief.year <= (total.cut_from or last):
            cautions.append(f"The prior on {belief.name} is left out: it is after these data end.")
        elif not first <= belief.year <= last:
            raise InputError(
                f"The prior on {belief.name} is outside the data's years, {first} to {last}."
            )
        elif belief.quantity == "F_Fmsy" and np.isnan(total.catch[belief.year]):
            cautions.append(f"The prior on {belief.name} is left out: that catch is not yet in.")
        elif belief.quantity == "F_Fmsy" and total.catch[belief.year] == 0:
            raise InputError(f"The prior on {belief.name} is impossible: that year's catch is 0.")
        else:
            kept.append(belief)
    if not total.surveys:
        if not kept:
            raise InputError(
                "With no index, a fit needs a prior on status within the years of its catch, such "
                f"as status_priors=StatusPrior('B_K', {last}, Range(0.2, 0.6))."
            )
        cautions.append(
            "This fit has no index. Its status restates the priors, as far as the catch allows "
            "them, and is no evidence of the stock's state."
        )
    return kept


def _grouping(groups: Groups, total: Stock) -> Grouping:
    """An index that is in no group is its own."""
    named = [name for group in groups for name in group]
    require_known("index", named, total.surveys + total.later_surveys)
    labels = []
    for survey in total.surveys:
        members = next((group for group in groups if survey in group), (survey,))
        labels.append("+".join(name for name in members if name in total.surveys))
    names = list(dict.fromkeys(labels))
    return Grouping(names, np.array([names.index(label) for label in labels], dtype=np.int64))


def _noisy(settings: ProductionSettings, total: Stock, notes: list[str]) -> Floats:
    start, (first, last) = settings.process_from, total.times[[0, -1]]
    if start == "first_index" and not total.surveys:
        raise InputError("process_from='first_index' needs an index, and the stock has none.")
    if isinstance(start, str):
        start = first if start == "first_year" else total.index.first_valid_index()
    if not first <= start <= last:
        raise InputError(f"process_from={start} is outside the data's years, {first} to {last}.")
    if start > first:
        notes.append(f"Before {start} the process standard deviation is 0.01, as in JABBA.")
    return 1.0 * (total.times.to_numpy() >= start)


def _known_variance(settings: ProductionSettings, total: Stock, notes: list[str]) -> Floats:
    se, observed = total.se, _positive_index(total).notna()
    has_se, stand_in = se.notna().any(), settings.missing_se
    gaps = se.isna() & observed & has_se
    if gaps.any(axis=None):
        which = "The survey's median SE" if stand_in is None else f"An SE of {stand_in:g}"
        notes.append(f"{which} stands in for {total.describe_cells(gaps)}.")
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
    if alone := [name for name, count in observed.sum().items() if count == 1]:
        notes.append(f"{listed(alone)} has one observation, which alone can set only its own q.")
    return variance.fillna(variance.mean()).to_numpy(dtype=float)
