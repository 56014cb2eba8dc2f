"""Long projections under constant harvest rates, and the yields that they give."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from stockbench.arrays import Floats
from stockbench.errors import InputError
from stockbench.models.edm.msy import MSY
from stockbench.models.edm.record import record_catch
from stockbench.models.edm.regression import stepping
from stockbench.models.edm.regression.dynamics import Step, project
from stockbench.models.edm.regression.estimation import Solutions, q_of
from stockbench.models.edm.regression.future_inputs import future_covariates
from stockbench.models.edm.regression.gaussian_process import (
    MAX_KERNEL_ENTRIES,
    Process,
)
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.edm.regression.yields import Yields, long_run
from stockbench.threads import one_blas_thread


class HarvestProjector:
    """Projections at constant harvest rates, each a share of the index taken at every step."""

    def __init__(
        self, problem: Problem, steps: int | None = None, averaged: int | None = None
    ) -> None:
        settings, layout = problem.settings, problem.layout
        if not layout.with_catch:
            raise InputError("A model with q=None has no catch term, and so no yield.")
        self.problem = problem
        self.rates = np.linspace(0, 1, settings.harvest_rates)
        rows_per_year = layout.stock.calendar.per_year // layout.steps_per_row
        years = math.ceil((averaged or settings.average_steps) / rows_per_year)
        self.window = years * rows_per_year
        """The steps that are averaged: whole years, so that every season counts equally."""
        self.steps = steps or settings.projection_steps
        if self.steps <= self.window:
            raise InputError(f"A projection needs more steps than the {self.window} averaged.")
        times = self.steps * layout.steps_per_row
        unknown = np.full((times, len(layout.stock.series)), np.nan)
        self._panel = layout.extended(unknown, future_covariates(problem, {}, times))
        self._record_catch = record_catch(layout.stock.annual())

    def paths(
        self,
        solutions: Solutions,
        step: Callable[[Process], Step] = stepping.by_mean,
        draws: int = 1,
        rates: Floats | None = None,
    ) -> Floats:
        """Return the projected index as (draw, rate, step, stratum)."""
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
        """Return yields from independent predictive draws, a few rates at a time to save memory."""
        q, rows = q_of(solutions), max(len(solution.design.y) for solution in solutions)
        batches = min(
            len(self.rates), 1 + draws * len(self.rates) * len(q) * rows // MAX_KERNEL_ENTRIES
        )
        means = []
        for rates in np.array_split(self.rates, batches):
            rng = np.random.default_rng(seed)  # Every rate gets the same random numbers.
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
        return yields.peak(self._record_catch, self.problem.layout.panel.q_bounds())

    def _yields(self, q: Floats, index: Floats, catch: Floats) -> Yields:
        layout = self.problem.layout
        return Yields(
            self.rates, index, catch, q, layout.stock.calendar.per_year, layout.steps_per_row
        )
