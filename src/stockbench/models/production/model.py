"""The surplus production model as an Assessment."""

from collections.abc import Mapping
from dataclasses import replace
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
    needs_biomass = True
    references = (citations.WINKER_2018,)
    run_labels: ClassVar = {
        "curve": lambda curve: curve[0].upper(),
        "r": lambda r: {"medium": "rM", "high": "rH", "very high": "rV"}.get(str(r)),
        "psi": lambda psi: f"psi{psi.median:g}" if hasattr(psi, "median") else None,
        "added_variance": lambda estimated: "sigT" if estimated else "sigF",
    }

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> ProductionFit:
        problem = replace(prepare(self, stock), interpolated=list(state.get("interpolated", [])))
        names = state.keys() & {"chains", "diverging", "note", "faults", "near_miss"}
        sampled = Posterior(Draws(problem, state["points"]), **{key: state[key] for key in names})
        return ProductionFit(self, seed, sampled)

    @property
    def zero_treatment(self) -> str:
        return "treats a zero as missing, with a caution"

    def pymc_model(self, stock: Stock) -> Any:
        """The model's definition in PyMC, to read, extend or sample by other means.

        `fit` samples the same posterior with compiled code that is tested against this.

        Parameters
        ----------
        stock : Stock
            Annual data with catch.

        Returns
        -------
        pymc.Model
            Its variable `free` holds the logs of the estimated parameters, and `log_P` the log of
            B/K by year. K, r, MSY and P are deterministic variables.
        """
        from stockbench.models.production.definition import pymc_model

        return pymc_model(prepare(self, stock))

    def check(self, stock: Stock) -> None:
        prepare(self, stock)

    def fit(self, stock: Stock, seed: int | None = None) -> ProductionFit:
        from stockbench.models.production.sampling import sample

        problem, seed = prepare(self, stock), checked_seed(seed)
        return ProductionFit(self, seed, sample(problem, generator("fit", seed)))
