"""What a comparison found."""

from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from stockbench.comparison import verdict
from stockbench.data import Stock
from stockbench.diagnostics import checklist, hindcast
from stockbench.diagnostics.hindcast import SCORES, Peel
from stockbench.errors import listed
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.summaries import COLUMNS

WHOLE = "all years"
"""Names the fit that is not a peel."""


@dataclass(frozen=True)
class Failure:
    when: str
    reason: str
    bad_input: bool

    def __str__(self) -> str:
        data = WHOLE if self.when == WHOLE else f"the data {self.when}"
        return f"failed on {data}: {self.reason}"


@dataclass
class Run:
    """One model's part. After a failed peel it keeps its fit, but is not scored."""

    model: Assessment
    notes: list[str]
    fit: Fit | None = None
    peels: list[Peel] = field(default_factory=list)
    failure: Failure | None = None
    warnings: dict[str, list[str]] = field(default_factory=dict)
    """Each message, and the fits that gave it."""


@dataclass(frozen=True, repr=False)
class Comparison:
    stock: Stock
    runs: dict[str, Run]
    origins: list[float]
    horizon: int
    life_history: str
    seed: int

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model fitted to the whole series."""
        return {name: run.fit for name, run in self.runs.items() if run.fit is not None}

    @property
    def failures(self) -> dict[str, Failure]:
        return {name: run.failure for name, run in self.runs.items() if run.failure}

    @property
    def cautions(self) -> pd.DataFrame:
        """Every warning: the model, the message, and the fits that gave it."""
        rows = [
            (name, message, listed(fits, most=len(fits)))
            for name, run in self.runs.items()
            for message, fits in run.warnings.items()
        ]
        return pd.DataFrame(rows, columns=["model", "caution", "fits"])

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The origins and targets on which every model is scored."""
        return hindcast.forecast_pairs(self.stock, self.origins, self.horizon)

    @cached_property
    def hindcasts(self) -> pd.DataFrame:
        """Each model's forecast of each pair: its median, CRPS and HDIs."""
        matched = [
            hindcast.match(self.pairs, run.peels).assign(model=name)
            for name, run in self.runs.items()
            if not run.failure
        ]
        table = (
            pd.concat(matched, ignore_index=True) if matched else self.pairs[:0].assign(model="")
        )
        return table[["model", *table.columns[:-1]]]

    @cached_property
    def scores_by_horizon(self) -> pd.DataFrame:
        """The columns of `scores`, by model and horizon."""
        horizons = sorted({1, *self.pairs["horizon"]})
        rows = pd.MultiIndex.from_product([list(self.runs), horizons], names=["model", "horizon"])
        table = pd.DataFrame(np.nan, rows, list(SCORES))
        for key, matched in self.hindcasts.groupby(["model", "horizon"]):
            table.loc[key, :] = hindcast.score(matched)
        return table.assign(n=table["n"].fillna(0).astype(int))

    @property
    def scores(self) -> pd.DataFrame:
        """One-step scores on the log of the summed index, by model. NaN for one that failed."""
        return self.scores_by_horizon.xs(1, level="horizon")

    @cached_property
    def differences(self) -> pd.DataFrame:
        """One-step mean absolute log error less the random walk's, with its 95% interval."""
        return verdict.against_random_walk(self.hindcasts.query("horizon == 1"))

    @property
    def verdict(self) -> str:
        """Whether any platform beats the random walk, in plain words."""
        return verdict.in_words(self.scores, self.differences)

    @cached_property
    def checks(self) -> pd.DataFrame:
        """A line for each model and diagnostic: value, threshold, and pass, fail or n/a."""
        rows = []
        for name, fit in self.fits.items():
            run = self.runs[name]
            found = [*checklist.convergence_checks(fit), *checklist.residual_checks(fit)]
            one_step = self.hindcasts[self.hindcasts["model"].eq(name)].query("horizon == 1")
            if run.failure:
                found.append(
                    checklist.not_applicable("Skill", "Hindcasts", "", f"it {run.failure}")
                )
            else:
                found += checklist.retrospective_checks(fit, run.peels, self.life_history)
            if len(one_step):
                found += checklist.skill_checks(self.scores.loc[name], one_step)
            rows += [{"model": name} | asdict(check) for check in found]
        return pd.DataFrame(rows)

    @cached_property
    def reference_points(self) -> pd.DataFrame:
        """By model and quantity: reference points, and status at the last time that has one.

        F is not among them, because platforms define it differently. U is catch ÷ biomass.
        """
        rows = []
        for name, fit in self.fits.items():
            points, status = fit.reference_points(), fit.status()
            for quantity in ("MSY", "Umsy", "Bmsy"):
                values = points.loc[quantity].tolist()
                rows.append((name, quantity, "", *values, _why(fit, values, "reference_points")))
            for quantity in ("B_Bmsy", "U_Umsy"):
                last = status[quantity].last_valid_index()
                at = status.loc[status.index[-1] if last is None else last]
                values = at[[quantity, f"{quantity}_lower", f"{quantity}_upper"]].tolist()
                when = "" if last is None else self.stock.calendar.label(last)
                rows.append((name, quantity, when, *values, _why(fit, values, "status")))
        names = ["model", "quantity", "time", *COLUMNS, "why_missing"]
        return pd.DataFrame(rows, columns=names).set_index(names[:2])

    def __repr__(self) -> str:
        scores = self.scores.to_string(float_format="{:.3f}".format, na_rep="n/a")
        failures = [f"{name} {failure}" for name, failure in self.failures.items()]
        return "\n".join([f"Comparison on {self.stock.name}", scores, *failures, self.verdict])


def _why(fit: Fit, values: list[float], topic: str) -> str:
    if np.isnan(values[0]):
        return fit.why_missing(topic)
    return fit.why_missing("intervals") if np.isnan(values[1]) else ""
