"""The surplus production model as an Assessment."""

from typing import ClassVar

from stockbench.data import Stock
from stockbench.models.assessment import Assessment
from stockbench.models.fit import checked_seed, generator
from stockbench.models.production.fit import ProductionFit
from stockbench.models.production.problem import prepare
from stockbench.models.production.settings import ProductionSettings


class SurplusProduction(ProductionSettings, Assessment):
    """A Bayesian state-space Pella–Tomlinson model, after JABBA. See docs/production.md."""

    description: ClassVar[str] = (
        "Bayesian state-space Pella–Tomlinson surplus production model, in the manner of JABBA."
    )

    seasonal_data = "pooled"

    def check(self, stock: Stock) -> None:
        prepare(self, stock)

    def fit(self, stock: Stock, seed: int | None = None) -> ProductionFit:
        from stockbench.models.production.sampling import sample

        problem, seed = prepare(self, stock), checked_seed(seed)
        return ProductionFit(self, seed, sample(problem, generator("fit", seed)))
