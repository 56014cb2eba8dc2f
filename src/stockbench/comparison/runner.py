"""Fitting every model to the whole series and to each peel."""

import hashlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from stockbench.comparison.result import WHOLE, Comparison, Failure, Run
from stockbench.comparison.tasks import Outcome, Task, run_all
from stockbench.data import Stock
from stockbench.diagnostics import common_target, hindcast
from stockbench.diagnostics.checklist import Thresholds
from stockbench.diagnostics.retrospective import RHO_BOUNDS
from stockbench.errors import InputError, StockbenchWarning, require_known
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit, checked_seed
from stockbench.models.future import require_count
from stockbench.models.requirements import require_stock

Progress = Callable[[str, int, int], None]
"""Told of each fit as it ends: what it is, how many are done, and how many there are."""


def compare(
    models: Mapping[str, Assessment],
    stock: Stock,
    peels: int = 10,
    seed: int | None = None,
    *,
    horizon: int = 3,
    life_history: str = "short",
    notes: Mapping[str, Sequence[str]] | None = None,
    progress: Progress | None = None,
    jobs: int = 1,
    thresholds: Thresholds | Mapping[str, Any] | None = None,
    chosen_on: Mapping[str, int] | None = None,
    annual: bool | None = None,
    require_convergence: bool = True,
) -> Comparison:
    """Fit each model, refit it at each of the last `peels` origins, and score its forecasts.

    A model that fails is recorded with its reason in `failures`, and the others finish.

    Args:
        horizon: How many steps ahead to forecast from each origin.
        life_history: "short" or "long", which sets the bounds on Mohn's rho.
        notes: The analyst's remarks for the report, by model.
        jobs: How many processes share the peels, with the same results for any number. Above 1,
            call this under `if __name__ == "__main__":`, with models that can be imported.
        thresholds: Those of the checklist.
        chosen_on: By model, the last year of the data from which its settings were chosen.
        annual: Whether seasonal data are scored by year, so that peels and horizons are years too.
            By default they are if some model takes only annual data.
        require_convergence: Whether a model fails if any of its fits does not converge.
    """
    require_stock(stock)
    _require_models(models)
    require_count("peels", peels)
    require_count("horizon", horizon)
    require_count("jobs", jobs)
    require_known("life history", [life_history], RHO_BOUNDS)
    limits = dict(thresholds) if isinstance(thresholds, Thresholds) else thresholds
    for name, value in {"notes": notes, "chosen_on": chosen_on, "thresholds": limits}.items():
        if not isinstance(value, Mapping | None):
            raise InputError(f"`{name}` must be a dict, not {value!r}.")
    require_known("model", [*(notes or {}), *(chosen_on or {})], models)
    for name, year in (chosen_on or {}).items():
        require_count(f"chosen_on[{name!r}]", year)
    thresholds = Thresholds(**limits or {})
    if annual is None:
        annual = any(model.seasonal_data == "pooled" for model in models.values())
    annual = annual and stock.calendar.per_year > 1
    seed = checked_seed(seed)
    scored = common_target.whole_years(stock) if annual else stock
    origins = hindcast.choose_origins(scored, peels)
    whole: dict[tuple[str, str], Task] = {}
    peeled: dict[tuple[str, str], Task] = {}
    for name, model in models.items():
        given = common_target.as_given_to(model, stock, annual)
        whole[name, WHOLE] = partial(_fit_whole, model, given, _task_seed(seed, name, WHOLE))
        for origin in origins:
            when = f"until {scored.calendar.label(origin)}"
            own_seed = _task_seed(seed, name, when)
            peeled[name, when] = partial(
                hindcast.peel, model, stock, origin, horizon, own_seed, annual
            )

    outcomes, keys = {}, [*whole, *peeled]
    for key, outcome in run_all(whole, peeled, jobs):
        outcomes[key] = outcome
        if progress:
            progress(", ".join(key), len(outcomes), len(keys))
    runs = {}
    for name, model in models.items():
        remarks = (notes or {}).get(name, ())
        runs[name] = Run(model, [remarks] if isinstance(remarks, str) else list(remarks))
    for name, when in keys:
        _record(runs[name], when, outcomes[name, when])
    for run in runs.values() if require_convergence else ():
        run.failure = run.failure or _unconverged(run, scored)
    _announce(runs)
    return Comparison(
        stock, runs, origins, horizon, life_history, seed, thresholds, dict(chosen_on or {}), annual
    )


def _require_models(models: Mapping[str, Assessment]) -> None:
    if not isinstance(models, Mapping) or not models:
        raise InputError("`models` must be a dict of names and models, with at least one.")
    for name, model in models.items():
        if not isinstance(name, str) or not isinstance(model, Assessment):
            raise InputError(f"`models` needs names and Assessments, not {name!r}: {model!r}.")


def _task_seed(seed: int, name: str, when: str) -> int:
    """A fit's draws do not depend on which other fits there are, or on their order."""
    return int.from_bytes(hashlib.sha256(repr((seed, name, when)).encode()).digest()[:4])


def _fit_whole(model: Assessment, stock: Stock, seed: int) -> Fit:
    fit = model.fit(stock, seed=seed)
    # These may be computed on first use, and their faults and cautions belong to this run.
    fit.reference_points()
    fit.status()
    fit.fitted()
    return fit


def _record(run: Run, when: str, outcome: Outcome) -> None:
    """In order of time, so that a model's failure is its first."""
    for message in outcome.warnings:
        run.warnings.setdefault(message, []).append(when)
    if outcome.error is not None:
        run.failure = run.failure or Failure(when, outcome.error, outcome.bad_input)
    elif when == WHOLE:
        run.fit = outcome.value
    else:
        run.peels.append(outcome.value)


def _unconverged(run: Run, scored: Stock) -> Failure | None:
    faults = {WHOLE: run.fit.convergence_faults() if run.fit else []}
    faults |= {f"until {scored.calendar.label(peel.origin)}": peel.faults for peel in run.peels}
    if not (short := [when for when, own in faults.items() if own]):
        return None
    others = f" Nor did {len(short) - 1} more of its {len(faults)} fits." * (len(short) > 1)
    reason = f"it did not converge: {'; '.join(faults[short[0]])}.{others}"
    return Failure(short[0], reason, bad_input=False, scored=True)


def _announce(runs: Mapping[str, Run]) -> None:
    failures = {name: run.failure for name, run in runs.items() if run.failure}
    if all(run.fit is None for run in runs.values()):
        reasons = "\n".join(f"{name}: {failure.reason}" for name, failure in failures.items())
        bad_input = all(failure.bad_input for failure in failures.values())
        raise (InputError if bad_input else RuntimeError)(f"No model could be fitted.\n{reasons}")
    for name, run in runs.items():
        if run.failure:
            warnings.warn(f"{name} {run.failure}", StockbenchWarning, stacklevel=3)
        elif run.warnings:
            message = f"{name} needs care: see the result's `cautions`, or the report."
            warnings.warn(message, StockbenchWarning, stacklevel=3)
