"""What a comparison found."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any

import pandas as pd

from stockbench import display
from stockbench.comparison import (
    advice,
    chances,
    disagreement,
    notes,
    sedar_checklist,
    status,
    verdict,
)
from stockbench.comparison.ensemble import Ensemble, Method
from stockbench.comparison.league_record import LeaguePrior, league_name, shipped
from stockbench.comparison.selection import Selection, flagged
from stockbench.data import Stock
from stockbench.diagnostics import checklist, hindcast, hindcast_scores
from stockbench.diagnostics.checklist import Check, Thresholds
from stockbench.diagnostics.hindcast import Peel
from stockbench.diagnostics.origins import FEWEST_OBSERVATIONS
from stockbench.diagnostics.stock_skill import ScaledErrors, survey_weights
from stockbench.errors import InputError, listed, require_known
from stockbench.models.aggregation import NO_AGGREGATION, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.study.candidate_catches import ADVICE_YEARS, candidate_catches
from stockbench.study.design import ALL_YEARS
from stockbench.study.model_runs import ModelRun


@dataclass(frozen=True)
class Failure:
    """Why a model failed.

    Attributes
    ----------
    when : str
        The first fit that failed: "all years", or a peel such as "until 2015".
    reason : str
        The error, or the convergence limits that were missed.
    bad_input : bool
        Whether the data or the settings are to blame.
    scored : bool
        Whether the model still has scores, as it does when a peel ran but did not converge.
    """

    when: str
    reason: str
    bad_input: bool
    scored: bool = False

    def __str__(self) -> str:
        data = ALL_YEARS if self.when == ALL_YEARS else f"the data {self.when}"
        return f"failed on {data}: {self.reason}"


@dataclass
class RunResult:
    """One model's part of a comparison.

    After a failed peel the model keeps its fit to all years, but is left out of the verdict.

    Attributes
    ----------
    model : Assessment
        The model's settings.
    notes : list of str
        The analyst's remarks on it.
    fit : Fit or None
        Its fit to all years, unless that raised an error.
    peels : list of Peel
        Its hindcasts, earliest origin first.
    failure : Failure or None
        Why it failed, if it did.
    warnings : dict
        By message, the fits that gave it.
    aggregation : Aggregation
        How the data were aggregated for it.
    """

    model: Assessment
    notes: list[str]
    fit: Fit | None = None
    peels: list[Peel] = field(default_factory=list)
    failure: Failure | None = None
    warnings: dict[str, list[str]] = field(default_factory=dict)

    aggregation: Aggregation = NO_AGGREGATION

    @property
    def scored(self) -> bool:
        """Whether it forecast every pair, and so has scores."""
        return self.failure is None or self.failure.scored

    @property
    def usable(self) -> bool:
        """Whether its fit to all years can carry advice, whatever its peels did."""
        if self.fit is None or self.failure is None:
            return self.fit is not None
        converged = not self.fit.convergence_faults() or self.fit.near_miss()
        return self.failure.when != ALL_YEARS and converged


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` or `run_study` found for one stock. Printing it gives a summary.

    Start with `verdict`, `scores`, `reference_points`, `wide_status`, `cautions` and `advice`.

    Attributes
    ----------
    stock : Stock
        The data.
    runs : dict
        By model: its settings, fit, peels, warnings and any failure.
    origins : list
        The last time that each peel saw.
    horizon : int
        How many steps ahead each peel forecast.
    life_history : {"short", "long"}
        It set the bounds on Mohn's rho.
    seed : int
        The seed from which every fit's seed was made.
    thresholds : Thresholds
        The thresholds of the checklist.
    chosen_on : dict
        By model, the last year of the data from which its settings were chosen.
    annual : bool
        Whether seasonal data are scored by year.
    selections : dict
        By a study's model, how its grid was narrowed to the runs that are compared.
    stated_advice : object or None
        The advice that a study asked for. `advice` returns it when asked the same question.
    provenance : dict
        For a stored result: the study's text, the data's hash, the date and library versions.
    overfished_below : float
        The share of Bmsy below which the stock is called overfished.
    fewest_observations : int
        How many positive observations a survey needed at an origin to take part in that peel.
    assumptions : list of str
        What was assumed or done in setting the comparison up.
    resilience : str or None
        The stock's resilience class, if one was given.
    official : DataFrame or None
        An official assessment's B_Bmsy and U_Umsy by year, if one was given.
    league_prior : object or None
        The record of the default models on real stocks, as it was when this result was made.
    """

    stock: Stock
    runs: dict[str, RunResult]
    origins: list[float]
    horizon: int
    life_history: str
    seed: int
    thresholds: Thresholds = field(default_factory=Thresholds)
    chosen_on: dict[str, int] = field(default_factory=dict)
    annual: bool = False
    selections: dict[str, Selection] = field(default_factory=dict)
    stated_advice: advice.Stated | None = None
    provenance: dict[str, Any] = field(default_factory=dict)
    overfished_below: float = 1.0
    fewest_observations: int = FEWEST_OBSERVATIONS
    assumptions: list[str] = field(default_factory=list)
    resilience: str | None = None
    official: pd.DataFrame | None = None
    league_prior: LeaguePrior | None = None

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model fitted to the whole series."""
        return {name: run.fit for name, run in self.runs.items() if run.fit is not None}

    @property
    def failures(self) -> dict[str, Failure]:
        """By model, why it failed. Models that did not fail are not listed."""
        return {name: run.failure for name, run in self.runs.items() if run.failure}

    @property
    def usable(self) -> list[str]:
        """The models whose fit to all years did not fail. Advice and disagreement rest on them."""
        return [name for name, run in self.runs.items() if run.usable]

    @property
    def near_misses(self) -> dict[str, list[str]]:
        """By model, the fits that narrowly missed the limits of convergence, and are used."""
        label, by_model = self.scored_stock.calendar.label, {}
        for name, run in self.runs.items():
            fits = [f"until {label(peel.origin)}" for peel in run.peels if peel.near_miss]
            if run.fit and run.fit.near_miss():
                fits.insert(0, ALL_YEARS)
            if fits:
                by_model[name] = fits
        return by_model

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out for every model alike."""
        on_the_data = notes.on_the_data(
            self.stock, self.scored_stock, self.origins, self.fewest_observations
        )
        return [*self.assumptions, *on_the_data]

    @property
    def cautions(self) -> pd.DataFrame:
        """Every warning: the model, the message, and the fits that gave it."""
        rows = [
            (name, message, listed(fits, most=len(fits)))
            for name, run in self.runs.items()
            for message, fits in run.warnings.items()
        ]
        return pd.DataFrame(rows, columns=["model", "caution", "fits"])

    @cached_property
    def scored_stock(self) -> Stock:
        """The data in the time steps that are scored."""
        return self.stock.whole_years() if self.annual else self.stock

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The origins and targets on which every model is scored."""
        return hindcast.forecast_pairs(
            self.scored_stock, self.origins, self.horizon, self.fewest_observations
        )

    @cached_property
    def hindcasts(self) -> pd.DataFrame:
        """Each model's forecast of each pair: its median, HDIs, losses and PIT."""
        return self._matched("log_forecast")

    @cached_property
    def scores_by_horizon(self) -> pd.DataFrame:
        """The columns of `scores`, by model and horizon."""
        return hindcast_scores.score_table(self.hindcasts, self._rows())

    @property
    def scores(self) -> pd.DataFrame:
        """One-step scores on the log of the summed index, by model. NaN for one that raised."""
        table = self.scores_by_horizon
        return table[table.index.isin([1], "horizon")].droplevel("horizon")

    @cached_property
    def scores_by_series(self) -> pd.DataFrame:
        """By model, horizon and survey."""
        return hindcast_scores.score_table(self.hindcasts, self._rows(survey=self.stock.surveys))

    @cached_property
    def scores_with_held_catch(self) -> pd.DataFrame:
        """`scores_by_horizon` for forecasts that hold the last catch, and are told no later one."""
        return hindcast_scores.score_table(self._matched("held_forecast"), self._rows())

    @cached_property
    def differences(self) -> pd.DataFrame:
        """One-step mean absolute log error less the random walk's, with its 95% interval."""
        return verdict.against_random_walk(self._sound_hindcasts(1), self.thresholds.alpha)

    def pairwise(self, loss: str = "absolute_error", horizon: int = 1) -> pd.DataFrame:
        """Compare each model's mean loss with each other's.

        Parameters
        ----------
        loss : {"absolute_error", "crps", "log_score"}
            Each is on the log of the summed index.
        horizon : int
            The number of steps ahead.

        Returns
        -------
        DataFrame
            By `model` and `against`: the `difference`, and the `lower` and `upper` ends of its
            interval. Below 0, `model` is the better. One model's intervals all hold at once.
        """
        return verdict.pairwise(self._losses(loss, horizon), horizon, self.thresholds.alpha)

    def best_set(self, loss: str = "absolute_error", horizon: int = 1) -> list[str]:
        """Find the models that cannot be told from the best.

        Parameters
        ----------
        loss : {"absolute_error", "crps", "log_score"}
            Each is on the log of the summed index.
        horizon : int
            The number of steps ahead.

        Returns
        -------
        list of str
            The models that no other beats by more than chance, lowest loss first.
        """
        return verdict.best_set(self._losses(loss, horizon), horizon, self.thresholds.alpha)

    @cached_property
    def chances(self) -> pd.DataFrame:
        """Each model's chance of being the best, from these hindcasts with the league as the prior.

        `p_best` is the chance that it has the lowest MASE over the next ten one-step forecasts.
        `mase` is that of the hindcasts, with every survey weighted alike, and `expected_mase` what
        is expected in the long run. The leader has the lowest of those. A model is `clearly_worse`
        if `p_leader_better`, the probability that the leader is better in the long run, is at least
        1 − 0.05 ÷ the number of rivals, and there are five origins. `in_league` is False for a
        model with a neutral prior. Failed models are left out.
        """
        one_step, prior = self._sound_hindcasts(1), self._league_prior
        weights = one_step["survey"].map(survey_weights(self.scored_stock))
        if one_step.empty or not (errors := ScaledErrors.of(one_step, weights)).defined:
            return pd.DataFrame(columns=[*chances.COLUMNS, "in_league"]).rename_axis("model")
        table = chances.chances(errors, prior.names, prior.record)
        return table.assign(in_league=[prior.has_seen(name) for name in table.index])

    @cached_property
    def verdict(self) -> str:
        """Whether any platform beats the random walk or the others, in plain words."""
        near_misses = {name: fits for name, fits in self.near_misses.items() if name in self._sound}
        parts = [
            verdict.in_words(
                self.scores, self.differences, self._sound_hindcasts(1), self.failures
            ),
            verdict.on_the_best(self._losses("absolute_error", 1), self.best_set()),
            self._chances_in_words(),
            *verdict.on_selection(self.chosen_on, self._sound_hindcasts(1)),
            verdict.on_failures(self.failures, self.usable),
            verdict.on_near_misses(near_misses, 1 + len(self.origins)),
        ]
        return " ".join(filter(None, parts))

    def ensemble(self, method: Method = "equal", models: Iterable[str] | None = None) -> Ensemble:
        """Mix the models' forecasts.

        Parameters
        ----------
        method : {"equal", "stacking", "league"}
            Equal weights, weights learned from this stock's hindcasts, or weights learned across
            real stocks. The last is the default ensemble of a league.
        models : list of str, optional
            By default, all that did not fail.

        Returns
        -------
        Ensemble
        """
        names = self._sound if models is None else list(dict.fromkeys(models))
        require_known("model", names, self.runs)
        if failed := [name for name in names if name in self.failures]:
            raise InputError(f"{listed(failed)} failed, and cannot join an ensemble.")
        forecasts = {name: self._forecasts(name, "log_forecast") for name in names}
        fits = {name: self.fits[name] for name in names}
        prior = self._league_prior
        weights = prior.record.ensemble_weights({name: prior.names[name] for name in names})
        return Ensemble(method, self.hindcasts, self.pairs, forecasts, fits, self.annual, weights)

    def advice(
        self, catches: Iterable[float] | float | None = None, years: int = 3
    ) -> pd.DataFrame:
        """Give the risks of taking each catch in each of the next years.

        Every model whose fit to all years is usable answers.

        Parameters
        ----------
        catches : float or list of float, optional
            In the data's unit. By default, 0.5 to 1.5 times the mean of the last three years.
        years : int
            The number of years that the catch is taken.

        Returns
        -------
        DataFrame
            By catch and model. `overfishing` is P(U > Umsy) in the last of those years. In the year
            after, `overfished` is P(B < overfished_below × Bmsy), and `index_falls` is the chance
            that the summed index is below what the model expects for the first of those years.
            `note` says what needs care.
        """
        options, stated = candidate_catches(self.stock, catches, years), self.stated_advice
        if stated and stated.answers(options, years):
            return stated.table.copy()
        answers = {
            name: advice.of_model(
                self.fits[name], self.stock, options, years, self.overfished_below
            )
            for name in self.usable
        }
        return advice.table(
            {name: answers.get(name) for name in [*self.fits, *self.failures]},
            self.failures,
            options,
        )

    @cached_property
    def checks(self) -> pd.DataFrame:
        """A line for each model and diagnostic: value, threshold, and pass, fail or n/a."""
        rows = [
            {"model": name} | asdict(check) for name in self.fits for check in self._checks(name)
        ]
        return pd.DataFrame(rows, columns=["model", *(column.name for column in fields(Check))])

    @cached_property
    def sedar_checks(self) -> pd.DataFrame:
        """`checks` with a row for each model, under SEDAR 87's column names."""
        return sedar_checklist.grid(self.checks, self.fits, list(self.runs))

    @cached_property
    def disagreement(self) -> pd.DataFrame:
        """For MSY and the last status: the lowest and highest estimates, and their ratio."""
        usable = self.reference_points.index.isin(self.usable, "model")
        return disagreement.table(self.reference_points[usable], self.overfished_below)

    @cached_property
    def reference_points(self) -> pd.DataFrame:
        """By model and quantity: reference points, and status at the last time that all reach.

        F is not among them, because platforms define it differently. U is a year's catch ÷
        biomass, and ends with the catch.
        """
        return status.side_by_side(self.fits, self.usable, self.stock)

    @cached_property
    def wide_status(self) -> pd.DataFrame:
        """The last status of `reference_points`, with a wider interval beside the posterior's.

        `wide_lower` and `wide_upper` show agreement with fuller assessments: they are set to hold
        the official value on real stocks. Where `calibrated` is False, the league has not seen the
        model, and they are borrowed from `SurplusProduction()`. `official` is the value of that
        time, if one was given. A fit that is not usable has no row.
        """
        points, prior = self.reference_points, self._league_prior
        points = points[points.index.isin(status.RATIOS, "quantity") & points["estimate"].notna()]
        points = points[points.index.isin(self.usable, "model")]
        parts = [
            prior.record.disagreement_of(prior.names[model], ratio)
            .widen(row)
            .assign(calibrated=prior.record.is_calibrated(prior.names[model]))
            .assign(official=status.official_at(self.official, ratio, row["time"].item()))
            for (model, ratio), row in points.groupby(level=["model", "quantity"], sort=False)
        ]
        columns = ["time", "estimate", "lower", "upper", "wide_lower", "wide_upper"]
        table = pd.concat(parts) if parts else points
        return table.reindex(columns=[*columns, "calibrated", "official"])

    @cached_property
    def msy_retrospective(self) -> pd.DataFrame:
        """By model and peel, the peak of the yield with SEDAR 87's flags. Peel 0 is all years.

        `usable` is False where the fit gives no MSY, which it may do though no flag is raised.
        """
        peaks, usable = {}, []
        for name, fit in self.fits.items():
            if not fit.yield_peak() or not self.runs[name].scored:
                continue
            peaks[name, 0] = fit.yield_peak()
            usable.append(pd.notna(fit.reference_points().loc["MSY", "estimate"]))
            for k, peel in enumerate(reversed(self.runs[name].peels), start=1):
                peaks[name, k] = peel.peak
                usable.append(pd.notna(peel.msy))
        table = flagged(peaks, self.stock.annual().catch.max())
        return table.assign(usable=pd.Series(usable, table.index, dtype=bool))

    def _repr_html_(self) -> str:
        return display.html(*self._shown())

    def __repr__(self) -> str:
        return display.text(*self._shown())

    def _shown(self) -> Iterator[display.Part]:
        yield f"Comparison on {self.stock.name}"
        yield self.scores[["n", "mase", "crps", "bias", "coverage_80", "coverage_95", "width_95"]]
        if len(points := self.reference_points.dropna(subset="estimate")):
            yield points.drop(columns="why_missing")
        if len(self.wide_status):
            yield "Agreement with fuller assessments needs these wider intervals for status:"
            yield self.wide_status[["wide_lower", "wide_upper", "calibrated"]]
        yield from (f"{name} {failure}" for name, failure in self.failures.items())
        if careful := [name for name, run in self.runs.items() if run.warnings]:
            yield f"See `cautions` for {listed(careful)}."
        yield from (f"Note: {note}" for note in self.notes)
        yield self.verdict

    @property
    def _sound(self) -> list[str]:
        return [name for name, run in self.runs.items() if not run.failure]

    @cached_property
    def _league_prior(self) -> LeaguePrior:
        """The stored prior. A result that was stored without one takes today's."""
        return self.league_prior or league_prior_of(self.runs, self.stock, self.annual)

    def _chances_in_words(self) -> str:
        # A result that was stored without a prior keeps the verdict that it was made with.
        if not self.league_prior:
            return ""
        unseen = [name for name, seen in self.chances["in_league"].items() if not seen]
        return chances.in_words(self.chances, unseen, self.league_prior.record.stocks)

    def _forecasts(self, name: str, kind: str) -> hindcast_scores.Forecasts:
        return {peel.origin: getattr(peel, kind) for peel in self.runs[name].peels}

    def _matched(self, kind: str) -> pd.DataFrame:
        matched = [
            hindcast_scores.match(self.pairs, self._forecasts(name, kind)).assign(model=name)
            for name, run in self.runs.items()
            if run.scored
        ]
        empty = hindcast_scores.match(self.pairs[:0], {}).assign(model="")
        table = pd.concat(matched or [empty], ignore_index=True)
        return table[["model", *table.columns[:-1]]]

    def _rows(self, **more: Iterable[str]) -> pd.MultiIndex:
        levels = {"model": self.runs, "horizon": sorted({1, *self.pairs["horizon"]})} | more
        return pd.MultiIndex.from_product(
            [list(labels) for labels in levels.values()], names=list(levels)
        )

    def _sound_hindcasts(self, horizon: int) -> pd.DataFrame:
        table = self.hindcasts
        return table[table["model"].isin(self._sound) & (table["horizon"] == horizon)]

    def _losses(self, loss: str, horizon: int) -> pd.DataFrame:
        require_known("loss", [loss], verdict.LOSSES)
        require_known("horizon", [horizon], range(1, self.horizon + 1))
        return verdict.losses_by_origin(self._sound_hindcasts(horizon), loss)[0]

    def _checks(self, name: str) -> Iterator[Check]:
        run, fit, limits = self.runs[name], self.fits[name], self.thresholds
        yield from checklist.convergence_checks(fit, limits)
        yield from checklist.peel_checks(fit, run.peels)
        yield from checklist.residual_checks(fit, limits)
        if run.scored:
            yield from checklist.retrospective_checks(fit, run.peels, self.life_history, limits)
        yield from checklist.process_checks(fit, limits)
        if run.scored:
            hindcasts = self.hindcasts[self.hindcasts["model"] == name]
            yield from checklist.skill_checks(hindcasts[hindcasts["horizon"] == 1], limits)
        else:
            for code in ("RETRO_B", "HX_MASE"):
                yield checklist.not_applicable(code, "", f"it {run.failure}")


def league_prior_of(runs: Mapping[str, RunResult], stock: Stock, annual: bool) -> LeaguePrior:
    model_runs = [ModelRun(name, run.model, run.aggregation) for name, run in runs.items()]
    return LeaguePrior(shipped(), {run.name: league_name(run, stock, annual) for run in model_runs})


def stated_or_default_advice(result: Comparison) -> advice.Stated | None:
    """Return the advice that is stored and reported. A stock with no catch has none."""
    if result.stated_advice or not result.runs or result.stock.whole_years().catch.isna().all():
        return result.stated_advice
    return advice.Stated(result.advice(years=ADVICE_YEARS), ADVICE_YEARS)
