"""The design of a stock's hindcasts: the origins, the data that each fit sees, and its seed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from stockbench.data import Stock
from stockbench.diagnostics import common_target, hindcast
from stockbench.diagnostics.checklist import Thresholds
from stockbench.engine.tasks import Work, task_seed
from stockbench.errors import InputError, listed
from stockbench.models.aggregation import Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.index_in_weight import in_weight
from stockbench.study.model_runs import ModelRun

ALL_YEARS = "all years"
"""The name of the fit that is not a peel."""


@dataclass(frozen=True)
class HindcastDesign:
    """How every model on one stock is hindcast and judged. `compare` describes each field.

    A fit is named by `when`: ALL_YEARS, or a key of `origins` such as "until 2015".
    """

    stock: Stock
    peels: int
    horizon: int
    life_history: str
    seed: int
    thresholds: Thresholds
    annual: bool
    require_convergence: bool
    overfished_below: float = 1.0

    @cached_property
    def scored(self) -> Stock:
        """The stock in the time steps that are scored."""
        return self.stock.whole_years() if self.annual else self.stock

    @cached_property
    def origins(self) -> dict[str, float]:
        """The last time that each peel sees, by the peel's name."""
        times = hindcast.choose_origins(self.scored, self.peels)
        return {f"until {self.scored.calendar.label(time)}": time for time in times}

    @cached_property
    def _peeled(self) -> dict[str, Stock]:
        return {
            when: hindcast.peeled(self.stock, origin, self.annual)
            for when, origin in self.origins.items()
        }

    def data_for(self, model_run: ModelRun, stock: Stock | None = None) -> Stock:
        return common_target.data_for_model(
            model_run.model, stock or self.stock, self.annual, model_run.aggregation
        )

    def refusal(self, model_run: ModelRun, when: str) -> str:
        """Return why the model would refuse this fit, as far as is known without fitting, or ""."""
        try:
            model_run.model.check(self.data_for(model_run, self._peeled.get(when)))
        except InputError as error:
            return str(error)
        return ""

    def counts_as_failure(self, faults: Sequence[str], near_miss: bool) -> bool:
        """Return whether a fit with these convergence faults counts as a failure."""
        return self.require_convergence and bool(faults) and not near_miss

    def seed_of(self, model_run: ModelRun, when: str) -> int:
        return task_seed(self.seed, model_run.name, when)

    def work(self, model_run: ModelRun, when: str) -> Work:
        """Return the work of one fit. It gives a Fit for all years, and otherwise a Peel."""
        model, aggregation = model_run.model, model_run.aggregation
        seed = self.seed_of(model_run, when)
        if when == ALL_YEARS:
            return partial(_fit_all_years, model, self.stock, seed, self.annual, aggregation)
        origin = self.origins[when]
        return partial(
            hindcast.peel, model, self.stock, origin, self.horizon, seed, self.annual, aggregation
        )

    def until(self, last_year: int | None) -> "HindcastDesign":
        """Return the same design on the data up to this year, or on all of them for None."""
        return self if last_year is None else replace(self, stock=self.stock.until(last_year))


def common_stock(stock: Stock, models: Iterable[Assessment]) -> tuple[Stock, list[str]]:
    """Return the data that these models will share, and notes on any change to them.

    If one model needs biomass, numbers at age are turned into weight for all.
    """
    weighed, notes, cautions = in_weight(stock)
    if not (notes or cautions):
        return stock, []
    models = list(models)
    if not any(model.needs_biomass for model in models):
        return stock, []
    for model in models if weighed.weighed else ():
        if settings := model.settings_in_index_unit:
            raise InputError(
                f"{type(model).__name__}'s {listed(settings)} is in the unit of the survey's "
                "numbers, but beside a biomass model every model gets the index in weight. Give "
                "the setting in weight, and convert the index to biomass yourself: with "
                "stock.biomass(), or `weights` in a study's [data]."
            )
    return weighed, notes + cautions


def _fit_all_years(
    model: Assessment, stock: Stock, seed: int, annual: bool, aggregation: Aggregation
) -> Fit:
    fit = model.fit(common_target.data_for_model(model, stock, annual, aggregation), seed=seed)
    # These may be computed on first use, and their faults and cautions belong to this run.
    fit.reference_points()
    fit.status()
    fit.fitted()
    return fit
