"""A Fit as a record, and the Fit that a record gives back."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.engine.encoding import (
    Variable,
    from_table,
    netcdf_arrays,
    netcdf_bytes,
    number,
    to_table,
    with_numbers,
)
from stockbench.engine.store import Record
from stockbench.errors import StockbenchWarning, warn
from stockbench.models.curves import Curves, Peak
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.history import History
from stockbench.storage import descriptions

TABLES = ("parameters", "reference_points", "status", "fitted", "residuals", "optimisation")
TOPICS = ("reference_points", "status", "intervals", "fitted", "chains", "process")


def fit_record(fit: Fit, *, in_full: bool = True) -> Record:
    """Return a fit as a record.

    Without `in_full`, it has what the checklist needs, and nothing for a report or a forecast.
    """
    record, variables = Record(), dict[str, Variable]()
    if chains := fit.chains():
        variables["parameter"] = (("parameter",), np.array(list(chains)))
        variables["draws"] = (("parameter", "chain", "draw"), np.array(list(chains.values())))
    if (process := fit.process_draws()) is not None:
        variables["process_deviations"] = (("sample", "time"), process)
    state = {}
    for name, value in fit.state().items() if in_full else ():
        if isinstance(value, np.ndarray):
            variables[f"state_{name}"] = (
                tuple(f"{name}_axis{k}" for k in range(value.ndim)),
                value,
            )
        else:
            state[name] = value
    tables, curves = (fit.tables(), fit.curves()) if in_full else ({}, {})
    record.document = {
        "model": descriptions.describe_model(fit.model),
        "seed": fit.seed,
        "data": descriptions.describe_stock(fit.stock, record),
        "draws": record.attach("draws", "nc", netcdf_bytes(variables)) if variables else None,
        **{name: from_table(getattr(fit, name)()) for name in TABLES},
        "statistics": fit.statistics().to_dict(),
        "peak": from_peak(fit.yield_peak()),
        "tables": {caption: from_table(table) for caption, table in tables.items()},
        "curves": dict(_stored_curves(curves)),
        "priors": fit.priors(),
        "why_missing": {topic: fit.why_missing(topic) for topic in TOPICS},
        "f_definition": fit.f_definition,
        "divergences": fit.divergences,
        "faults": fit.convergence_faults(),
        "near_miss": fit.near_miss(),
        "catch_cautions": fit.catch_cautions(),
        "notes": fit.notes,
        "cautions": fit.cautions,
        "state": state,
    }
    return record


def _stored_curves(curves: Curves) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each curve as a stored table. One that fails gives a warning, and is left out."""
    for name, curve in curves.items():
        try:
            yield name, from_table(curve())
        except (ValueError, ArithmeticError) as error:
            warn(f"There is no figure of its {name.replace('_', ' ')}: {error}")


def from_peak(peak: Peak | None) -> dict[str, Any] | None:
    return asdict(peak) if peak else None


def to_peak(stored: Mapping[str, Any] | None) -> Peak | None:
    if not stored:
        return None
    msy, bmsy, umsy = (number(stored[name]) for name in ("MSY", "Bmsy", "Umsy"))
    return Peak(msy, bmsy, umsy, stored["at_full_harvest"])


class StoredFit(Fit):
    """A fit that was read from a results folder.

    Its tables are as they were stored. Anything else, such as a forecast or one of the platform's
    own methods, comes from the fit rebuilt from its stored draws.
    """

    def __init__(self, record: Record, labels: Stock | None = None) -> None:
        """`labels` has the stock's present name and units, which can change with no new fit."""
        self._record, self._stored = record, (stored := record.document)
        stock = descriptions.stock_of(stored["data"], record)
        if labels:
            stock = replace(stock, name=labels.name, units=labels.units, source=labels.source)
        super().__init__(descriptions.model_of(stored["model"]), stock, stored["seed"])
        self.notes, self.cautions = list(stored["notes"]), list(stored["cautions"])
        self.f_definition, self.divergences = stored["f_definition"], stored["divergences"]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or isinstance(self.model, descriptions.AbsentModel):
            raise AttributeError(f"A stored fit has no attribute {name!r}.")
        return getattr(self._rebuilt, name)

    def __dir__(self) -> list[str]:
        rebuilt = [] if isinstance(self.model, descriptions.AbsentModel) else dir(self._rebuilt)
        return [*super().__dir__(), *(name for name in rebuilt if not name.startswith("_"))]

    def rebuild(self) -> Fit:
        """Rebuild the platform's own fit from the stored draws. This is done only once.

        Returns
        -------
        Fit
            Of the class that the model's `fit` returns.
        """
        return self._rebuilt

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        return self._rebuilt.draw_index(future, rng)

    def draw_status(self, future: Future, rng: np.random.Generator) -> Mapping[str, Floats]:
        return self._rebuilt.draw_status(future, rng)

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        return self._rebuilt.draw_history(steps, rng)

    @property
    def posterior(self) -> Any:
        return self._rebuilt.posterior

    def parameters(self) -> pd.DataFrame:
        return to_table(self._stored["parameters"])

    def reference_points(self) -> pd.DataFrame:
        return to_table(self._stored["reference_points"])

    def status(self) -> pd.DataFrame:
        return to_table(self._stored["status"])

    def fitted(self) -> pd.DataFrame:
        return to_table(self._stored["fitted"])

    def residuals(self) -> pd.DataFrame:
        return to_table(self._stored["residuals"])

    def optimisation(self) -> pd.DataFrame:
        return to_table(self._stored["optimisation"])

    def statistics(self) -> pd.Series:
        return pd.Series(self._stored["statistics"], dtype=object).map(number).astype(float)

    def yield_peak(self) -> Peak | None:
        return to_peak(self._stored["peak"])

    def tables(self) -> dict[str, pd.DataFrame]:
        return {caption: to_table(table) for caption, table in self._stored["tables"].items()}

    def curves(self) -> Curves:
        return {name: partial(to_table, table) for name, table in self._stored["curves"].items()}

    def priors(self) -> dict[str, str]:
        return dict(self._stored["priors"])

    def chains(self) -> dict[str, Floats]:
        names, draws = (self._arrays.get(name, np.zeros(0)) for name in ("parameter", "draws"))
        return dict(zip(names, draws.copy(), strict=True))

    def process_draws(self) -> Floats | None:
        return self._arrays.get("process_deviations")

    def convergence_faults(self) -> list[str]:
        return list(self._stored["faults"])

    def near_miss(self) -> bool:
        return bool(self._stored.get("near_miss", False))

    def catch_cautions(self) -> list[str]:
        return list(self._stored["catch_cautions"])

    def why_missing(self, topic: str) -> str:
        return self._stored["why_missing"].get(topic) or super().why_missing(topic)

    def state(self) -> dict[str, Any]:
        return with_numbers(self._stored["state"]) | {
            name.removeprefix("state_"): values
            for name, values in self._arrays.items()
            if name.startswith("state_")
        }

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        name = self._stored["draws"]
        return netcdf_arrays(self._record.files[name]) if name else {}

    @cached_property
    def _rebuilt(self) -> Fit:
        with warnings.catch_warnings():
            # It would only repeat what is in `cautions`.
            warnings.simplefilter("ignore", StockbenchWarning)
            fit = self.model.restore(self.stock, self.seed, self.state())
        fit.cautions = self.cautions
        return fit
