"""Forecasts under a given catch, and projections under constant harvest rates."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.errors import InputError, listed, require_known
from stockbench.models.edm.regression import stepping
from stockbench.models.edm.regression.dynamics import Step, first_simulated, project
from stockbench.models.edm.regression.estimation import Estimate, Solutions, q_of
from stockbench.models.edm.regression.gaussian_process import FunctionDraws, Process, root_of
from stockbench.models.edm.regression.predictions import predict
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.edm.regression.yields import MSY, Yields, long_run
from stockbench.models.future import Future
from stockbench.threads import one_blas_thread

PARAMETER_DRAWS = 200
"""Posterior draws behind a forecast; each carries many functions."""
CELLS = 2_000_000
"""The most kernel entries to hold at once."""
SHARE_YEARS = 3


def forecast(
    estimate: Estimate, future: Future, rng: np.random.Generator, count: int = PARAMETER_DRAWS
) -> tuple[Floats, float]:
    """Draws (draw, step, series), and the share of them in which the catch could not be taken.

    Up to `count` thinned posterior draws each give an equal block of rows, the last one first.
    """
    problem = estimate.problem
    layout, lags = problem.layout, problem.settings.lags
    covariates = _future_covariates(problem, future.covariates, future.steps)
    panel = layout.ahead(
        catch_by_series(problem, future), covariates, catch_until_now(problem, future)
    )
    first, known = first_simulated(layout.panel, lags), len(layout.panel.index)
    noise_rng, rng = rng.spawn(2)
    normal = noise_rng.standard_normal((len(panel.index) - first, future.draws, len(layout.labels)))
    normal = (normal @ error_mixing(estimate.best)).swapaxes(0, 1)

    if estimate.draws:
        sets = list(estimate.thinned(min(count, future.draws)))
    else:
        cells = future.draws * len(estimate.best[0].embedding.time) * 64
        sets = [estimate.best] * min(future.draws, 1 + cells // CELLS)
    blocks, short, parts = [], 0.0, np.array_split(normal, len(sets))
    key, made = (repr(rng.bit_generator.state), future.draws), []
    known_functions = iter(estimate.functions.get(key, ()))
    for block in parts:
        solutions, paths = sets.pop(), []
        for group, solution in zip(problem.groups, solutions, strict=True):
            functions = next(known_functions, None) or FunctionDraws(
                solution.process, len(block), rng
            )
            made += [functions] * (not estimate.draws)
            late = first_simulated(solution.embedding.panel, lags) - first
            own = block[:, late:, group.columns]
            step = stepping.by_function_and_noise(functions, solution.kernel.ve, own)
            paths.append(project(solution, panel.strata(group.columns), step, len(block)))
        blocks.append(np.concatenate([path.index[:, 0] for path in paths], axis=-1))
        short += max(path.short for path in paths) * len(block) / future.draws
    estimate.functions.clear()
    estimate.functions[key] = made
    rows = np.concatenate(blocks)
    skipped = layout.lead + len(layout.stock.times) - (known - 1) * layout.width
    by_time = rows.reshape(future.draws, -1, len(layout.stock.series))
    return by_time[:, skipped : skipped + future.steps], short


def error_mixing(solutions: Solutions) -> Floats:
    """Turns independent normals into ones correlated as the strata's errors at one time are.

    The likelihood takes them as independent, which would make a sum over strata overconfident.
    """
    errors = pd.DataFrame(predict(solutions, "leave_time_out").standardised_errors)
    root = root_of(errors.corr(min_periods=5).fillna(0.0).to_numpy())
    return root / np.linalg.norm(root, axis=0)


def catch_by_series(problem: Problem, future: Future) -> Floats:
    return _by_series(problem, future.catch, future.catch_by_stratum)


def catch_until_now(problem: Problem, future: Future) -> Floats:
    """(time, series): as recorded, and then provisional where the index runs past the catch."""
    recorded = problem.layout.catch.to_numpy()
    provisional = _by_series(problem, future.provisional_catch, future.provisional_by_stratum)
    return np.vstack([recorded[: len(recorded) - len(provisional)], provisional])


def _by_series(problem: Problem, total: Floats, by_stratum: Mapping[str, Floats]) -> Floats:
    layout, stock = problem.layout, problem.layout.stock
    if not layout.with_catch:
        return np.zeros((len(total), len(stock.series)))
    if by_stratum and stock.strata:
        require_known("stratum", by_stratum, stock.strata)
        if missing := [name for name in stock.strata if name not in by_stratum]:
            raise InputError(f"`catch` gives no value for {listed(missing)}.")
        return np.column_stack([by_stratum[name] for name in stock.strata])
    fished = layout.catch.dropna().loc[lambda catch: catch.sum(axis=1) > 0]
    recent = fished.tail(SHARE_YEARS * stock.calendar.per_year).sum().to_numpy()
    shares = recent / recent.sum() if len(fished) else np.full(len(recent), 1 / len(recent))
    return total[:, None] * shares


def unstated_covariates(problem: Problem) -> list[str]:
    settings = problem.settings
    return [
        name for name in settings.covariates or {} if name not in (settings.future_covariates or {})
    ]


def _future_covariates(
    problem: Problem, given: Mapping[str, Floats], steps: int
) -> dict[str, Floats]:
    """By name, as (step, series) or anything that broadcasts to it."""
    layout, stated = problem.layout, problem.settings.future_covariates or {}
    calendar, values = layout.stock.calendar, {}
    for name, lags in (problem.settings.covariates or {}).items():
        if name in given:
            values[name] = given[name][:, None]
        elif stated.get(name) in ("mean", "last"):
            past = layout.stock.covariate(name)
            by_season = past.groupby(calendar.steps(past.index) % calendar.per_year)
            seasons = calendar.steps(layout.stock.next_times(steps)) % calendar.per_year
            values[name] = by_season.agg(stated[name]).reindex(seasons).to_numpy()
        elif name in stated or steps <= min(lags) * layout.width:
            values[name] = np.array(stated.get(name, np.nan), dtype=float)
        else:
            raise InputError(
                f"Projecting needs future values of the covariate {name!r}. State them with "
                f"future_covariates={{{name!r}: 'mean'}}, 'last' or a number."
            )
    return values


class Harvest:
    """Projections at constant harvest rates, each a share of the index taken at every step."""

    def __init__(
        self, problem: Problem, steps: int | None = None, averaged: int | None = None
    ) -> None:
        settings, layout = problem.settings, problem.layout
        if not layout.with_catch:
            raise InputError("A model with q=None has no catch term, and so no yield.")
        self.problem = problem
        self.rates = np.linspace(0, 1, settings.harvest_rates)
        cycle = layout.stock.calendar.per_year // layout.width
        self.window = -(-(averaged or settings.average_steps) // cycle) * cycle
        """Rounded up to whole years, so that the average never cuts the seasons."""
        self.steps = steps or settings.projection_steps
        if self.steps <= self.window:
            raise InputError(f"A projection needs more steps than the {self.window} averaged.")
        times = self.steps * layout.width
        unknown = np.full((times, len(layout.stock.series)), np.nan)
        self._panel = layout.ahead(unknown, _future_covariates(problem, {}, times))
        self._record = float(layout.stock.annual().catch.max())

    def paths(
        self,
        solutions: Solutions,
        step: Callable[[Process], Step] = stepping.by_mean,
        draws: int = 1,
        rates: Floats | None = None,
    ) -> Floats:
        """The index as (draw, rate, step, stratum)."""
        rates = self.rates if rates is None else rates
        parts = []
        with one_blas_thread():
            for group, solution in zip(self.problem.groups, solutions, strict=True):
                panel = self._panel.strata(group.columns)
                parts.append(project(solution, panel, step(solution.process), draws, rates))
        return np.concatenate([part.index[:, :, 1:] for part in parts], axis=-1)

    def yields(self, solutions: Solutions, paths: Floats) -> Yields:
        q = q_of(solutions)
        return self._yields(q, *long_run(paths, self.rates, q, self.window))

    def simulated_yields(self, solutions: Solutions, draws: int, seed: int) -> Yields:
        """By independent predictive draws at each step, a few rates at a time."""
        q, rows = q_of(solutions), max(len(solution.design.y) for solution in solutions)
        batches = min(len(self.rates), 1 + draws * len(self.rates) * len(q) * rows // CELLS)
        means = []
        for rates in np.array_split(self.rates, batches):
            rng = np.random.default_rng(seed)
            paths = self.paths(
                solutions, partial(stepping.by_predictive_draws, rng=rng), draws, rates
            )
            means.append(long_run(paths, rates, q, self.window))
        index, catch = np.concatenate(means, axis=2)
        return self._yields(q, index, catch)

    def msy(
        self,
        solutions: Solutions,
        step: Callable[[Process], Step] = stepping.by_mean,
        draws: int = 1,
    ) -> MSY:
        return self.peak(self.yields(solutions, self.paths(solutions, step, draws)))

    def peak(self, yields: Yields) -> MSY:
        return yields.peak(self._record, self.problem.layout.panel.q_bounds())

    def _yields(self, q: Floats, index: Floats, catch: Floats) -> Yields:
        layout = self.problem.layout
        return Yields(self.rates, index, catch, q, layout.stock.calendar.per_year, layout.width)
