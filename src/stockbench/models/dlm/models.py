"""The index and age models of Langan (2021). docs/dlm.md describes their settings."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from stockbench.arrays import Floats, Ints, Mask
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.assessment import Assessment
from stockbench.models.dlm import system as systems
from stockbench.models.dlm.anomalies import FEWEST_NEIGHBOURS, CatchAnomalies
from stockbench.models.dlm.fit import DLMFit
from stockbench.models.dlm.system import Draws, System
from stockbench.models.fit import checked_seed, generator
from stockbench.models.requirements import (
    log_index,
    notes_on_summing,
    require_annual,
    require_observations,
    require_stock,
    require_variation,
)
from stockbench.models.settings import Count

SIZE_ORDER = ("small", "medium", "large")
Named = Iterator[tuple[str, Floats]]


class _DLM(Assessment):
    catch_effect: Literal["static", "none"] = "static"
    span: Annotated[float, Field(gt=0, le=1)] = 0.3
    chains: Count = 4
    draws: Annotated[int, Field(ge=20)] = 1000
    burn: Annotated[int, Field(ge=0)] = 1000
    thin: Count = 5

    @abstractmethod
    def _modelled(self, stock: Stock) -> tuple[Stock, list[str]]:
        """The stock as this model sees it, and notes on that."""

    @abstractmethod
    def _system(self, stock: Stock, with_catch: Mask) -> tuple[System, tuple[Ints, Ints]]:
        """The arrays, and the block and survey of each series."""

    @abstractmethod
    def _parameters(self, stock: Stock, draws: Draws, with_catch: Mask) -> Named: ...

    def check(self, stock: Stock) -> None:
        name = type(self).__name__
        require_stock(stock)
        require_annual(stock, name)
        logs = log_index(self._modelled(stock)[0], name)
        require_observations(logs[[logs.count().idxmax()]], FEWEST_NEIGHBOURS, name)
        require_observations(logs, 3, name)
        require_variation(logs, name)

    def fit(self, stock: Stock, seed: int | None = None) -> DLMFit:
        self.check(stock)
        (stock, notes), seed = self._modelled(stock), checked_seed(seed)
        catch = stock.catch.to_numpy() * (1.0 if self.catch_effect == "static" else np.nan)
        anomalies = CatchAnomalies.of(np.log(stock.total().index.to_numpy()), catch, self.span)
        system, places = self._system(stock, anomalies.usable)
        effort = self.chains, self.draws, self.burn, self.thin
        draws = systems.sample(system, anomalies.values, *effort, generator("fit", seed))
        chains = {
            name: values.reshape(self.chains, -1)
            for name, values in self._parameters(stock, draws, anomalies.usable)
        }
        fit = DLMFit(self, stock, seed, system, anomalies, draws, chains, places)
        fit.notes += [*notes, *self._notes_on_catch(stock, anomalies)]
        fit.notes.append(f"Sampled by Gibbs FFBS: {self.chains} chains of {self.draws} draws.")
        return fit

    def _notes_on_catch(self, stock: Stock, anomalies: CatchAnomalies) -> Iterator[str]:
        if self.catch_effect == "none" or not stock.has_catch:
            yield "The model has no catch term, so its forecasts ignore the catch."
            return
        surveys = np.array(stock.surveys)
        if not anomalies.usable.all():
            yield (
                f"There is no catch term for {listed(surveys[~anomalies.usable])}: it needs "
                f"{FEWEST_NEIGHBOURS} years with both catch and index."
            )
        if (absent := (anomalies.values[:, anomalies.usable] == 0).any(axis=1)).any():
            years = listed(stock.times[absent])
            yield f"Where the catch or a survey is missing ({years}), the catch anomaly is 0."


class IndexDLM(_DLM):
    """Each survey's summed log index is a trend plus β times last year's catch anomaly."""

    description: ClassVar[str] = (
        "Dynamic linear model of the log index: a trend, and the effect of last year's catch "
        "anomaly (Langan 2021)."
    )

    trend: Literal["random_walk", "dynamic_linear"] = "random_walk"

    def _modelled(self, stock: Stock) -> tuple[Stock, list[str]]:
        return stock.total(), notes_on_summing(stock)

    def _system(self, stock: Stock, with_catch: Mask) -> tuple[System, tuple[Ints, Ints]]:
        logs, surveys = np.log(stock.index.to_numpy()), np.arange(len(stock.surveys))
        system = systems.index_system(logs, self.trend == "dynamic_linear", bool(with_catch.any()))
        return system, (0 * surveys, surveys)

    def _parameters(self, stock: Stock, draws: Draws, with_catch: Mask) -> Named:
        for s, survey in enumerate(stock.surveys):
            yield f"V[{survey}]", draws.V[:, 0, s]
            yield f"W[{survey}]", draws.W[:, 0, s, s]
            if with_catch[s]:
                yield f"beta[{survey}]", draws.last[:, 0, draws.G.shape[-1] + s]
        for (i, first), (j, second) in combinations(enumerate(stock.surveys), 2):
            yield f"W[{first},{second}]", draws.W[:, 0, i, j]


class AgeDLM(_DLM):
    """Each stage regresses on the one before it a year earlier, and surveys share the states."""

    description: ClassVar[str] = (
        "Dynamic linear model by stage or age: each regresses on the one before it a year "
        "earlier, and on last year's catch anomaly (Langan 2021)."
    )

    stages: tuple[str, ...] | None = None
    year_effects: bool = True
    thin: Count = 8

    def _order(self, stock: Stock) -> list[str]:
        strata = stock.strata
        if len(strata) < 2 or not stock.series["stratum"].isin(strata).all():
            raise InputError("AgeDLM needs every survey in two or more stages or ages.")
        if self.stages is not None:
            require_known("stratum", self.stages, strata)
            if sorted(self.stages) != sorted(strata):
                raise InputError(f"`stages` must name each of {listed(strata)} once.")
            return list(self.stages)
        if all(name.casefold() in SIZE_ORDER for name in strata):
            return sorted(strata, key=lambda name: SIZE_ORDER.index(name.casefold()))
        ages = {int(name.rstrip("+")): name for name in strata if name.rstrip("+").isdecimal()}
        if len(ages) == len(strata) == max(ages, default=0) - min(ages, default=0) + 1:
            return [ages[age] for age in sorted(ages)]
        raise InputError(f"The order of {listed(strata)} as stages is unknown. Give `stages`.")

    def _modelled(self, stock: Stock) -> tuple[Stock, list[str]]:
        return stock, [
            f"The strata are taken as stages, in the order {listed(self._order(stock), 99)}. The "
            "links are those of cohorts only if animals advance one stage a year."
        ]

    def _system(self, stock: Stock, with_catch: Mask) -> tuple[System, tuple[Ints, Ints]]:
        order, series = self._order(stock), stock.series
        block = np.array([order.index(name) for name in series["stratum"]])
        survey = np.array([stock.surveys.index(name) for name in series["survey"]])
        y = np.full((len(order), len(stock.times), len(stock.surveys)), np.nan)
        y[block, :, survey] = np.log(stock.index.to_numpy()).T
        return systems.age_system(y, with_catch, self.year_effects), (block, survey)

    def _parameters(self, stock: Stock, draws: Draws, with_catch: Mask) -> Named:
        for b, stage in enumerate(self._order(stock)):
            own = stock.series[stock.series["stratum"] == stage]["survey"]
            surveys = sorted((stock.surveys.index(survey), label) for label, survey in own.items())
            for k, (s, label) in enumerate(surveys):
                yield f"V[{label}]", draws.V[:, b, s]
                if k:
                    yield f"offset[{label}]", draws.last[:, b, systems.OFFSETS + s]
            yield f"W[{stage}]", draws.W[:, b, 0, 0]
            if b:
                yield f"phi[{stage}]", draws.G[:, b, 0, 0]
                yield f"gamma[{stage}]", draws.last[:, b, systems.GAMMA]
            if b and with_catch.any():
                yield f"beta[{stage}]", draws.last[:, b, systems.BETA]
        for s, survey in enumerate(stock.surveys if self.year_effects else ()):
            yield f"V_year[{survey}]", draws.U[:, s]
