"""The surplus production model as an Assessment."""

from collections.abc import Mapping
from typing import Any, ClassVar

from stockbench.data import Stock
from stockbench.models import citations
from stockbench.models.assessment import Assessment
from stockbench.models.fit import checked_seed, generator
from stockbench.models.production.draws import Draws, Posterior
from stockbench.models.production.fit import ProductionFit
from stockbench.models.production.problem import prepare
from stockbench.models.production.settings import ProductionSettings


class SurplusProduction(ProductionSettings, Assessment):
    """A Bayesian state-space Pella–Tomlinson model, after JABBA. See docs/production.md."""

    description: ClassVar[str] = (
        "Bayesian state-space Pella–Tomlinson surplus production model, in the manner of JABBA."
    )

    seasonal_data = "pooled"
    references = (citations.WINKER_2018,)
    run_labels: ClassVar = {
        "curve": lambda curve: curve[0].upper(),
        "r": lambda r: {"medium": "rM", "high": "rH", "very high": "rV"}.get(str(r)),
        "psi": lambda psi: f"psi{psi.median:g}" if hasattr(psi, "median") else None,
        "added_variance": lambda estimated: "sigT" if estimated else "sigF",
    }

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> ProductionFit:
        draws = Draws(prepare(self, stock), state["points"])
        rest = (state[name] for name in ("chains", "diverging", "note", "faults"))
        return ProductionFit(self, seed, Posterior(draws, *rest))

    def check(self, stock: Stock) -> None:
        prepare(self, stock)

    def fit(self, stock: Stock, seed: int | None = None) -> ProductionFit:
        from stockbench.models.production.sampling import sample

        problem, seed = prepare(self, stock), checked_seed(seed)
        return ProductionFit(self, seed, sample(problem, generator("fit", seed)))
