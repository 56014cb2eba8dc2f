"""A fitted GP-EDM's yield curve, its MSY and whether that can be used, and status against it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.errors import listed, require_count, require_known
from stockbench.models.edm.regression import profile, stepping
from stockbench.models.edm.regression.estimation import Estimate, q_of
from stockbench.models.edm.regression.projections import (
    Harvest,
    catch_by_series,
    catch_until_now,
    forecast,
    unstated_covariates,
)
from stockbench.models.edm.regression.status import status
from stockbench.models.edm.regression.yields import BEHAVIOURS, MSY, Q_NEAR_ZERO, Yields, behaviour
from stockbench.models.fit import generator
from stockbench.models.future import Future

MSY_DRAWS = 400
SIMULATED_STEPS = 40


@dataclass(frozen=True)
class Benchmarks:
    """Each part is worked out when it is first needed."""

    estimate: Estimate
    seed: int

    @property
    def projects(self) -> bool:
        problem = self.estimate.problem
        return problem.layout.with_catch and not unstated_covariates(problem)

    @cached_property
    def harvest(self) -> Harvest:
        return Harvest(self.estimate.problem)

    def msy(self, projection: str = "mean", paths: int = 1, steps: int | None = None) -> MSY:
        return self.harvest.peak(self._yields(projection, paths, steps)[0])

    def curve(
        self, projection: str, by_stratum: bool, paths: int = 1, steps: int | None = None
    ) -> pd.DataFrame:
        yields, ending = self._yields(projection, paths, steps)
        parts = [yields.annual_catch, yields.index / yields.width, yields.biomass]
        rows = pd.Index(yields.annual_rates, name="U")
        if by_stratum:
            strata = pd.Index(self.estimate.problem.layout.labels, name="stratum")
            rows = pd.MultiIndex.from_product([rows, strata])
        catch, index, biomass = (
            part.reshape(len(part), -1) if by_stratum else part.sum(axis=-1) for part in parts
        )
        table = pd.DataFrame(
            {"catch": catch.mean(axis=0), "index": index.mean(axis=0), "B": biomass.mean(axis=0)},
            rows,
        )
        if ending is not None:
            worst = ending.ravel() if by_stratum else ending.max(axis=1)
            return table.assign(behaviour=np.array(BEHAVIOURS)[worst])
        lower, upper = np.quantile(catch, [0.025, 0.975], axis=0)
        error = catch.std(axis=0) / np.sqrt(len(catch))
        return table.assign(catch_se=error, catch_lower=lower, catch_upper=upper)

    def profile(self, shares: Sequence[float]) -> pd.DataFrame:
        rows = []
        for point in profile.profile(self.estimate, shares):
            row = {"name": point.name, "q": point.q, "share_of_bound": point.share}
            rows.append(row | {"log_posterior": point.height})
            if self.projects:
                msy = self.harvest.msy(point.solutions)
                rows[-1] |= {"MSY": msy.catch, "Umsy": msy.harvest_rate, "usable": msy.usable}
        table = pd.DataFrame(rows).set_index(["name", "q"])
        highest = table.groupby("name")["log_posterior"].transform("max").clip(lower=self._height)
        return table.assign(supported=table["log_posterior"] > highest - profile.SUPPORT)

    @cached_property
    def peaks(self) -> list[tuple[Floats, MSY]]:
        """q and MSY: at the mode, or for each posterior draw with a function drawn for it."""
        if not self.estimate.draws:
            return [(q_of(self.estimate.best), self.msy())]
        step = partial(stepping.by_function, count=1, rng=generator("msy", self.seed))
        return [
            (q_of(solutions), self.harvest.msy(solutions, step))
            for solutions in self.estimate.thinned(MSY_DRAWS)
        ]

    @cached_property
    def why_no_msy(self) -> str:
        """Empty if there is a usable MSY."""
        problem = self.estimate.problem
        if not problem.layout.with_catch:
            return "the model has no catch term"
        if unstated := unstated_covariates(problem):
            return f"`future_covariates` states no future values for {listed(unstated)}"
        share, reasons = self._unusable
        return f"MSY is unusable: {reasons}" * (share >= 0.5)

    def cautions(self) -> Iterator[str]:
        if not self.projects:
            return
        share, reasons = self._unusable
        if self.why_no_msy:
            yield f"{self.why_no_msy}."
        elif share > 0.025:
            yield f"The data do not bound MSY: {reasons}. The intervals keep those draws."
        elif len(self.peaks) == 1:
            yield from self._cautions_about(self.peaks[0][1])

    def status(self) -> dict[str, Floats]:
        """(draw, time), by quantity. Empty where biomass is not identified."""
        draws = [status(self.estimate.problem.layout, *basis) for basis in self._status_bases]
        return {name: np.array([own[name] for own in draws]) for name in draws[0]} if draws else {}

    def status_ahead(self, future: Future, rng: np.random.Generator) -> dict[str, Floats]:
        """Each forecast is set against the q and MSY of the posterior draw that made it."""
        if not (bases := self._status_bases):
            return {}
        problem = self.estimate.problem
        enough = replace(future, draws=max(future.draws, len(bases)))
        index = forecast(self.estimate, enough, rng, MSY_DRAWS)[0]
        catch = catch_by_series(problem, future)
        blocks = zip(np.array_split(index, len(bases)), reversed(bases), strict=True)
        past = problem.layout.stock.index.to_numpy(), catch_until_now(problem, future)
        parts = [status(problem.layout, *basis, (block, catch), past) for block, basis in blocks]
        rows = rng.permutation(enough.draws)[: future.draws]
        return {name: np.concatenate([part[name] for part in parts])[rows] for name in parts[0]}

    @cached_property
    def _mean_paths(self) -> Floats:
        return self.harvest.paths(self.estimate.best)

    @property
    def _height(self) -> float:
        return sum(mode.height for mode in self.estimate.modes)

    def _yields(
        self, projection: str, paths: int, steps: int | None
    ) -> tuple[Yields, np.ndarray | None]:
        require_known("projection", [projection], ["mean", "simulated"])
        require_count("paths", paths)
        if steps is not None:
            require_count("steps", steps)
        problem, best = self.estimate.problem, self.estimate.best
        if projection == "simulated":
            harvest = Harvest(problem, steps or SIMULATED_STEPS)
            seed = int(generator("yield", self.seed).integers(2**63))
            return harvest.simulated_yields(best, paths, seed), None
        harvest = self.harvest if steps is None else Harvest(problem, steps)
        index = self._mean_paths if steps is None else harvest.paths(best)
        typical = np.nanmean(problem.layout.panel.index, axis=0)
        return harvest.yields(best, index), behaviour(index[0], harvest.window, typical)

    @cached_property
    def _unusable(self) -> tuple[float, str]:
        """The share of the peaks that are, and why."""
        peaks = [msy for _, msy in self.peaks]
        share = float(np.mean([not msy.usable for msy in peaks]))
        counts = Counter(reason for msy in peaks for reason in msy.reasons)
        reasons = [reason for reason, _ in counts.most_common()]
        if len(peaks) > 1:
            return share, f"in {share:.0%} of posterior draws {'; or '.join(reasons)}"
        return share, "; ".join(reasons)

    @cached_property
    def _status_bases(self) -> Sequence[tuple[Floats, MSY | None]]:
        """`peaks`, less an MSY that is unusable. None where biomass is not identified."""
        estimate = self.estimate
        if not self.why_no_msy:
            return self.peaks
        if not estimate.problem.layout.with_catch or (
            self.projects and any(Q_NEAR_ZERO in msy.reasons for _, msy in self.peaks)
        ):
            return []
        sets = estimate.thinned(MSY_DRAWS) if estimate.draws else [estimate.best]
        return [(q_of(solutions), None) for solutions in sets]

    def _cautions_about(self, msy: MSY) -> Iterator[str]:
        ending = self.curve("mean", by_stratum=False)["behaviour"][msy.harvest_rate]
        if ending == "unsettled":
            yield "The projection at MSY has not settled. Raise `projection_steps`."
        elif ending == "cut cycle":
            yield "The average at MSY cuts a cycle. Set `average_steps` to whole cycles."
        points = profile.profile(self.estimate, profile.SHARES[:1])
        if weak := [p.name for p in points if p.height > self._height - profile.SUPPORT]:
            yield (
                f"The data do not rule out a value near 0 for {listed(weak)}, where MSY has no "
                "upper limit. See the profile of q."
            )
