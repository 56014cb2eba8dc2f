"""A fitted surplus production model."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import listed
from stockbench.models import compat
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.nuts import Samples
from stockbench.models.production.curve import bmsy_share, expected_next
from stockbench.models.production.inputs import Inputs
from stockbench.models.summaries import estimates, lognormal_index_table, status_table

PRIOR_NAMES = ("K", "r", "psi", "m")
LITTLE_LEARNED = 0.8
"""A posterior standard deviation above this share of the prior's."""


def monitored(inputs: Inputs, surveys: Sequence[str], points: Floats) -> dict[str, Floats]:
    """The free parameters and MSY, on their own scales."""
    parts = inputs.split(points)
    values = dict(zip(PRIOR_NAMES, np.moveaxis(np.exp(parts["log_priors"]), -1, 0), strict=False))
    values["sigma2"] = np.exp(2 * parts["log_sigma"][..., 0])
    for k, survey in enumerate(surveys):
        values[f"q[{survey}]"] = np.exp(parts["log_qk"][..., k]) / values["K"]
        values[f"tau2[{survey}]"] = np.exp(2 * parts["log_tau"][..., k])
    m = values.get("m", np.exp(inputs.fixed_log_m))
    return values | {"MSY": values["K"] * bmsy_share(m) * values["r"] / m}


class ProductionFit(Fit):
    f_definition = "harvest rate"

    def __init__(
        self, model: Assessment, stock: Stock, seed: int, inputs: Inputs, samples: Samples
    ) -> None:
        super().__init__(model, stock, seed)
        self._inputs, self._samples = inputs, samples
        self.divergences = int(samples.diverging.sum())
        self._parts = inputs.split(samples.points.reshape(-1, samples.points.shape[-1]))
        priors = np.exp(self._parts["log_priors"])
        # Each is a column, with a row for each draw.
        self._k, self._r = priors[:, :1], priors[:, 1:2]
        self._m = priors[:, 3:] if priors.shape[1] > 3 else np.exp(inputs.fixed_log_m) + 0 * self._r
        self.notes += [samples.note(), "F is the harvest rate, catch ÷ biomass, as in JABBA."]
        ratios = self._prior_and_posterior()["log_sd_ratio"]
        if len(vague := ratios.index[ratios > LITTLE_LEARNED]):
            self.notes.append(f"The data narrow the prior on {listed(vague)} by less than 20%.")
        if samples.faults:
            self.caution(samples.caution())

    def chains(self) -> dict[str, Floats]:
        return monitored(self._inputs, self.stock.surveys, self._samples.points)

    @cached_property
    def posterior(self) -> Any:
        p = np.exp(self._inputs.split(self._samples.points)["log_p"])
        groups: dict[str, dict[str, Any]] = {
            "posterior": self.chains() | {"P": p},
            "sample_stats": {"diverging": self._samples.diverging},
        }
        return compat.inference_data(groups, {"P": ["time"]}, {"time": self.stock.times.to_numpy()})

    def reference_points(self) -> pd.DataFrame:
        rate, biomass = self._r / self._m, self._k * bmsy_share(self._m)
        return estimates({"MSY": rate * biomass, "Fmsy": rate, "Umsy": rate, "Bmsy": biomass})

    def status(self) -> pd.DataFrame:
        p = np.exp(self._parts["log_p"])
        rate = self._catch / (self._k * p)
        relative = rate * self._m / self._r
        draws = {"B": self._k * p, "F": rate, "U": rate, "B_Bmsy": p / bmsy_share(self._m)}
        return status_table(self.stock.times, draws | {"F_Fmsy": relative, "U_Umsy": relative})

    def fitted(self) -> pd.DataFrame:
        inputs, known = self._inputs, np.tile(self._usual_variance, (len(self.stock.times), 1))
        known[inputs.year, inputs.series] = inputs.known_variance
        expected = self._parts["log_p"][:, :, None] + self._parts["log_qk"][:, None]
        sd = np.sqrt(known + np.exp(2 * self._parts["log_tau"])[:, None])
        return lognormal_index_table(self.stock, expected, sd, self.random("fitted"))

    def statistics(self) -> pd.Series:
        """The root mean square of the log residuals, and their count."""
        residuals = self.residuals().to_numpy()
        return pd.Series({"RMSE": np.sqrt(np.nanmean(residuals**2)), "n": len(self._inputs.year)})

    def tables(self) -> dict[str, pd.DataFrame]:
        caption = "Prior beside posterior. A ratio near 1 means that the data taught little"
        return {caption: self._prior_and_posterior()}

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        """From the fit's own draws, with process and observation error. The catch is exact."""
        chosen = np.resize(rng.permutation(len(self._k)), future.draws)
        k, r, m = self._k[chosen], self._r[chosen], self._m[chosen]
        parts = {name: values[chosen] for name, values in self._parts.items()}
        sd = np.sqrt(self._usual_variance + np.exp(2 * parts["log_tau"]))
        p, steps = np.exp(parts["log_p"][:, -1:]), []
        for catch in [self._catch[chosen, -1:], *future.catch[:-1]]:
            noise = np.exp(parts["log_sigma"]) * rng.standard_normal(p.shape)
            p = expected_next(p, r, m, catch / k) * np.exp(noise)
            steps.append(p * np.exp(parts["log_qk"] + sd * rng.standard_normal(sd.shape)))
        return np.stack(steps, axis=1)

    @property
    def _catch(self) -> Floats:
        """The true catch, as (draw, year)."""
        inputs, errors = self._inputs, np.zeros_like(self._parts["log_p"])
        errors[:, inputs.uncertain_year] = inputs.catch_cv * self._parts["catch_error"]
        return inputs.catch * np.exp(errors)

    @property
    def _usual_variance(self) -> Floats:
        """Each survey's mean known variance, for the years in which it gives none."""
        series = self._inputs.series
        return np.bincount(series, self._inputs.known_variance) / np.bincount(series)

    def _prior_and_posterior(self) -> pd.DataFrame:
        logs = self._parts["log_priors"]
        columns = {
            "prior_median": np.exp(self._inputs.prior_mean),
            "posterior_median": np.exp(np.median(logs, axis=0)),
            "log_sd_ratio": logs.std(axis=0) / self._inputs.prior_sd,
        }
        return pd.DataFrame(columns, pd.Index(PRIOR_NAMES[: logs.shape[1]], name="name"))
