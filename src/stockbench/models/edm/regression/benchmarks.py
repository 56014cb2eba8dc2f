"""A fitted GP-EDM's yield curve, its MSY and whether that can be used, and status against it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.errors import listed, require_count, require_known
from stockbench.models.edm.msy import MSY
from stockbench.models.edm.regression import profile, stepping
from stockbench.models.edm.regression.estimation import Estimate, q_of
from stockbench.models.edm.regression.forecasts import forecast
from stockbench.models.edm.regression.future_inputs import (
    catch_by_series,
    catch_until_now,
    unstated_covariates,
)
from stockbench.models.edm.regression.projections import HarvestProjector
from stockbench.models.edm.regression.status import status
from stockbench.models.edm.regression.yields import BEHAVIOURS, Q_NEAR_ZERO, Yields, behaviour
from stockbench.models.fit import generator
from stockbench.models.future import Future

MSY_DRAWS = 400
"""The number of posterior draws of a sampled fit that get an MSY."""
SIMULATED_STEPS = 40
"""The length of a simulated projection, as in Tsai et al. (2024)."""


@dataclass(frozen=True)
class Benchmarks:
    """The yields, MSY and status of one estimate. Each is computed when it is first needed."""

    estimate: Estimate
    seed: int

    @property
    def can_project(self) -> bool:
        """Whether the model has a catch term, and future values for all its covariates."""
        problem = self.estimate.problem
        return problem.layout.with_catch and not unstated_covariates(problem)

    @cached_property
    def projector(self) -> HarvestProjector:
        return HarvestProjector(self.estimate.problem)

    def msy(self, projection: str = "mean", paths: int = 1, steps: int | None = None) -> MSY:
        return self.projector.peak(self._yields(projection, paths, steps)[0])

    def curve(
        self, projection: str, by_stratum: bool, paths: int = 1, steps: int | None = None
    ) -> pd.DataFrame:
        yields, endings = self._yields(projection, paths, steps)
        parts = [yields.annual_catch, yields.index / yields.steps_per_row, yields.biomass]
        rows = pd.Index(yields.annual_rates, name="U")
        if by_stratum:
            strata = pd.Index(self.estimate.problem.layout.labels, name="stratum")
            rows = pd.MultiIndex.from_product([rows, strata])
            catch, index, biomass = (part.reshape(len(part), -1) for part in parts)
        else:
            catch, index, biomass = (part.sum(axis=-1) for part in parts)
        table = pd.DataFrame(
            {"catch": catch.mean(axis=0), "index": index.mean(axis=0), "B": biomass.mean(axis=0)},
            rows,
        )
        if endings is not None:
            worst = endings.ravel() if by_stratum else endings.max(axis=1)
            return table.assign(behaviour=np.array(BEHAVIOURS)[worst])
        lower, upper = np.quantile(catch, [0.025, 0.975], axis=0)
        error = catch.std(axis=0) / np.sqrt(len(catch))
        return table.assign(catch_se=error, catch_lower=lower, catch_upper=upper)

    def profile(self, shares: Sequence[float]) -> pd.DataFrame:
        rows = []
        for point in profile.profile(self.estimate, shares):
            row = {
                "name": point.name,
                "q": point.q,
                "share_of_bound": point.share,
                "log_posterior": point.log_posterior,
            }
            if self.can_project:
                msy = self.projector.msy(point.solutions)
                row |= {"MSY": msy.catch, "Umsy": msy.harvest_rate, "usable": msy.usable}
            rows.append(row)
        table = pd.DataFrame(rows).set_index(["name", "q"])
        highest = (
            table.groupby("name")["log_posterior"].transform("max").clip(lower=self._log_posterior)
        )
        return table.assign(supported=table["log_posterior"] > highest - profile.SUPPORT_LIMIT)

    @cached_property
    def peaks(self) -> list[tuple[Floats, MSY]]:
        """Pairs of q and MSY: one at the mode, or one for each posterior draw and its function."""
        if not self.estimate.draws:
            return [(q_of(self.estimate.at_mode), self.msy())]
        step = partial(stepping.by_function, count=1, rng=generator("msy", self.seed))
        return [
            (q_of(solutions), self.projector.msy(solutions, step))
            for solutions in self.estimate.thinned(MSY_DRAWS)
        ]

    @cached_property
    def why_no_msy(self) -> str:
        """The reason why there is no usable MSY, or an empty string if there is one."""
        problem = self.estimate.problem
        if not problem.layout.with_catch:
            return "the model has no catch term"
        if unstated := unstated_covariates(problem):
            return f"`future_covariates` states no future values for {listed(unstated)}"
        share, reasons = self._unusable
        return f"MSY is unusable: {reasons}" if share >= 0.5 else ""

    def cautions(self) -> Iterator[str]:
        if not self.can_project:
            return
        share, reasons = self._unusable
        if self.why_no_msy:
            yield f"{self.why_no_msy}."
        elif share > 0.025:
            yield f"The data do not bound MSY: {reasons}. The intervals keep those draws."
        elif len(self.peaks) == 1:
            yield from self._cautions_about(self.peaks[0][1])

    def status(self) -> dict[str, Floats]:
        """Return each status quantity as (draw, time), or nothing if biomass is not identified."""
        layout = self.estimate.problem.layout
        draws = [status(layout, q, msy) for q, msy in self._status_references]
        if not draws:
            return {}
        return {name: np.array([draw[name] for draw in draws]) for name in draws[0]}

    def status_ahead(self, future: Future, rng: np.random.Generator) -> dict[str, Floats]:
        """Return future status as (draw, step), each by the q and MSY of its own posterior draw."""
        references = self._status_references
        if not references:
            return {}
        problem, layout = self.estimate.problem, self.estimate.problem.layout
        draws = max(future.draws, len(references))
        index, _ = forecast(self.estimate, replace(future, draws=draws), rng, MSY_DRAWS)
        catch = catch_by_series(problem, future)
        past = layout.stock.index.to_numpy(), catch_until_now(problem, future)
        # A forecast's blocks are in the reverse order of the posterior draws.
        blocks = zip(np.array_split(index, len(references)), reversed(references), strict=True)
        parts = [
            status(layout, q, msy, ahead=(block, catch), past=past) for block, (q, msy) in blocks
        ]
        rows = rng.permutation(draws)[: future.draws]
        return {name: np.concatenate([part[name] for part in parts])[rows] for name in parts[0]}

    @cached_property
    def _mean_paths(self) -> Floats:
        return self.projector.paths(self.estimate.at_mode)

    @property
    def _log_posterior(self) -> float:
        return sum(mode.log_posterior for mode in self.estimate.modes)

    def _yields(
        self, projection: str, paths: int, steps: int | None
    ) -> tuple[Yields, np.ndarray | None]:
        """Return the yields and, for the "mean" projection, how each path ends."""
        require_known("projection", [projection], ["mean", "simulated"])
        require_count("paths", paths)
        if steps is not None:
            require_count("steps", steps)
        problem, solutions = self.estimate.problem, self.estimate.at_mode
        if projection == "simulated":
            projector = HarvestProjector(problem, steps or SIMULATED_STEPS)
            seed = int(generator("yield", self.seed).integers(2**63))
            return projector.simulated_yields(solutions, paths, seed), None
        if steps is None:
            projector, index = self.projector, self._mean_paths
        else:
            projector = HarvestProjector(problem, steps)
            index = projector.paths(solutions)
        mean_index = np.nanmean(problem.layout.panel.index, axis=0)
        return projector.yields(solutions, index), behaviour(index[0], projector.window, mean_index)

    @cached_property
    def _unusable(self) -> tuple[float, str]:
        """The share of the peaks that are unusable, and the reasons in words."""
        peaks = [msy for _, msy in self.peaks]
        share = float(np.mean([not msy.usable for msy in peaks]))
        counts = Counter(reason for msy in peaks for reason in msy.reasons)
        reasons = [reason for reason, _ in counts.most_common()]
        if len(peaks) > 1:
            return share, f"in {share:.0%} of posterior draws {'; or '.join(reasons)}"
        return share, "; ".join(reasons)

    @cached_property
    def _status_references(self) -> Sequence[tuple[Floats, MSY | None]]:
        """The pairs of q and MSY against which status is measured.

        Each MSY is None if MSY is unusable. There are no pairs if biomass is not identified.
        """
        estimate = self.estimate
        if not self.why_no_msy:
            return self.peaks
        if not estimate.problem.layout.with_catch:
            return []
        if self.can_project and any(Q_NEAR_ZERO in msy.reasons for _, msy in self.peaks):
            return []
        parameter_sets = estimate.thinned(MSY_DRAWS) if estimate.draws else [estimate.at_mode]
        return [(q_of(solutions), None) for solutions in parameter_sets]

    def _cautions_about(self, msy: MSY) -> Iterator[str]:
        ending = self.curve("mean", by_stratum=False)["behaviour"][msy.harvest_rate]
        if ending == "unsettled":
            yield "The projection at MSY has not settled. Raise `projection_steps`."
        elif ending == "cut cycle":
            yield (
                "The projection at MSY cycles, and its average ends part way through a cycle. Set "
                "`average_steps` to a whole number of cycles."
            )
        near_zero = profile.profile(self.estimate, profile.SHARES[:1])
        threshold = self._log_posterior - profile.SUPPORT_LIMIT
        if names := [point.name for point in near_zero if point.log_posterior > threshold]:
            yield (
                f"The data do not rule out a value near 0 for {listed(names)}, where MSY has no "
                "upper limit. See the profile of q."
            )
