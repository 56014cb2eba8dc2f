"""The surplus production model as an Assessment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

from stockbench.data import Stock
from stockbench.models import citations
from stockbench.models.assessment import Assessment
from stockbench.models.fit import checked_seed, generator
from stockbench.models.production.draws import Draws, Posterior
from stockbench.models.production.fit import SAMPLING_STATE, ProductionFit
from stockbench.models.production.problem import prepare
from stockbench.models.production.settings import ProductionSettings


class SurplusProduction(ProductionSettings, Assessment):
    """A Bayesian state-space Pella–Tomlinson surplus production model, with JABBA's defaults.

    It is fitted to annual catch and any number of indices, summed over strata. With P = B/K:

        log P₁ ~ Normal(log ψ, σ²)
        log Pₜ₊₁ ~ Normal(log max(Pₜ + r/(m − 1)·Pₜ·(1 − Pₜ^(m − 1)) − Cₜ/K, p_floor), σ²)
        log Iₜ ~ Normal(log(q·K·Pₜ), SEₜ² + min_obs_error² + τ²)
        log Cₜ ~ Normal(log(reported catch), catch_cv²)

    Here I is an index, C is the true catch, and m is the curve's shape. The reference points are

        Bmsy = K·m^(−1/(m − 1)),  Fmsy = Umsy = r/m,  MSY = Bmsy·Umsy

    and F is the harvest rate C/B. docs/production.md has the priors, limits and checks.

    References
    ----------
    Winker, Carvalho and Kapur (2018). JABBA: Just Another Bayesian Biomass Assessment.

    Examples
    --------
    >>> import stockbench as sb
    >>> model = sb.SurplusProduction(curve="pella", r="medium", K=sb.Range(8.49, 84.9))
    >>> fit = model.fit(sb.white_shrimp(), seed=1)
    >>> fit.reference_points().index.tolist()
    ['MSY', 'Fmsy', 'Umsy', 'Bmsy']
    >>> bool(fit.status().loc[2022, "B_Bmsy"] > 1)
    True

    The Kobe II matrix has a row for each catch and a column for each year.

    >>> fit.project(3, catches=[5, 7, 9]).kobe_matrix().columns.tolist()
    [2023, 2024, 2025]
    """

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
        # The stored stock has its gaps already filled, so only the state knows which they were.
        problem = replace(prepare(self, stock), interpolated=list(state.get("interpolated", [])))
        sampling = {name: state[name] for name in SAMPLING_STATE if name in state}
        return ProductionFit(self, seed, Posterior(Draws(problem, state["points"]), **sampling))

    @property
    def zero_treatment(self) -> str:
        return "treats a zero as missing, with a caution"

    def pymc_model(self, stock: Stock) -> Any:
        """Return the model's definition in PyMC, to read, extend or sample by other means.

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
        from stockbench.models.production.pymc_definition import pymc_model

        return pymc_model(prepare(self, stock))

    def check(self, stock: Stock) -> None:
        prepare(self, stock)

    def fit(self, stock: Stock, seed: int | None = None) -> ProductionFit:
        from stockbench.models.production.sampling import sample

        problem = prepare(self, stock)
        seed = checked_seed(seed)
        return ProductionFit(self, seed, sample(problem, generator("fit", seed)))
