"""Gaussian-process empirical dynamic modelling."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, ClassVar, Literal

import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, StockbenchWarning
from stockbench.models import citations
from stockbench.models.assessment import Assessment
from stockbench.models.edm import state as states
from stockbench.models.edm.estimation import estimate
from stockbench.models.edm.fit import EDMFit
from stockbench.models.edm.problem import Problem
from stockbench.models.edm.selection import rank
from stockbench.models.edm.settings import EDMSettings
from stockbench.models.fit import checked_seed, generator
from stockbench.models.threads import one_blas_thread


class GPEDM(EDMSettings, Assessment):
    """The next index is an unknown function of lagged escapements, index − q·catch.

    The function has a Gaussian-process prior, correlated by ρ between strata. docs/edm.md
    describes each setting.
    """

    description: ClassVar[str] = (
        "Gaussian-process empirical dynamic model: the next index is an unknown function of the "
        "index left after earlier catches (Tsai et al. 2024; SEDAR 87)."
    )

    references = (citations.MUNCH_2017, citations.TSAI_2024, citations.SEDAR_87)
    run_labels: ClassVar = {
        "q": lambda q: {"shared": "bshareT", "separate": "bshareF"}.get(str(q)),
        "lags": "E{}".format,
        "scaling": str,
        "transform": "ytrans{}".format,
        "linear_prior": lambda used: "ricker" if used else "",
        "covariates": lambda covariates: None if covariates else "",
    }

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return tuple(self.covariates or ())

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> EDMFit:
        return EDMFit(self, states.estimate_of(Problem(self, stock), state), seed)

    def check(self, stock: Stock) -> None:
        Problem(self, stock)

    def fit(self, stock: Stock, seed: int | None = None) -> EDMFit:
        problem, seed = Problem(self, stock), checked_seed(seed)
        with one_blas_thread():
            return EDMFit(self, estimate(problem, generator("fit", seed)), seed)

    def select(
        self,
        stock: Stock,
        lags: Sequence[int] = (1, 2, 3, 4, 5),
        transforms: Sequence[str] = ("none", "log", "gr1", "gr2"),
        by: Literal["RMSE_loo", "RMSE_out", "AIC", "BIC"] = "RMSE_loo",
    ) -> pd.DataFrame:
        """Rank every pairing of lags and transform, with the other settings as they are.

        Scores are on the log index, over the rows that all can predict. The best is first.
        """
        if not len(lags) or not len(transforms):
            raise InputError("Give at least one value in `lags` and in `transforms`.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StockbenchWarning)  # They are a column of the table.
            fits = {
                (count, name): self.replace(lags=count, transform=name, method="optimise").fit(
                    stock
                )
                for count, name in product(lags, transforms)
            }
        return rank(fits, by)
