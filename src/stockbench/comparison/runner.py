"""Fitting every model to the whole series and to each peel."""

import hashlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from stockbench.comparison.result import Comparison, Failure, Run
from stockbench.data import Stock
from stockbench.diagnostics import hindcast
from stockbench.diagnostics.retrospective import RHO_BOUNDS
from stockbench.errors import InputError, StockbenchWarning, require_known
from stockbench.models.assessment import Assessment
from stockbench.models.fit import checked_seed
from stockbench.models.future import require_count
from stockbench.models.requirements import require_stock

Progress = Callable[[str, int, int], None]
"""Told of each fit as it begins: what it is, how many are done, and how many there are."""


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
) -> Comparison:
    """Fit each model, refit it at each of the last `peels` origins, and score its forecasts.

    A model that fails is recorded with its reason in `failures`, and the others finish.

    Args:
        horizon: How many steps ahead to forecast from each origin.
        life_history: "short" or "long", which sets the bounds on Mohn's rho.
        notes: The analyst's remarks for the report, by model.
    """
    require_stock(stock)
    _require_models(models)
    require_count("peels", peels)
    require_count("horizon", horizon)
    require_known("life history", [life_history], RHO_BOUNDS)
    require_known("model", notes or {}, models)
    seed = checked_seed(seed)
    origins = hindcast.choose_origins(stock, peels)
    runs, total = {}, len(models) * (peels + 1)
    for number, (name, model) in enumerate(models.items()):
        remarks = (notes or {}).get(name, ())
        run = runs[name] = Run(model, [remarks] if isinstance(remarks, str) else list(remarks))
        for count, origin in enumerate([None, *origins]):
            when = "all years" if origin is None else f"until {stock.calendar.label(origin)}"
            if progress:
                progress(f"{name}, {when}", number * (peels + 1) + count, total)
            with _recorded(run, when):
                own_seed = _task_seed(seed, name, when)
                if origin is None:
                    _fit_whole(run, stock, own_seed)
                else:
                    run.peels.append(hindcast.peel(model, stock, origin, horizon, own_seed))
            if run.failure:
                break
    _announce(runs)
    return Comparison(stock, runs, origins, horizon, life_history, seed)


def _require_models(models: Mapping[str, Assessment]) -> None:
    if not isinstance(models, Mapping) or not models:
        raise InputError("`models` must be a dict of names and models, with at least one.")
    for name, model in models.items():
        if not isinstance(name, str) or not isinstance(model, Assessment):
            raise InputError(f"`models` needs names and Assessments, not {name!r}: {model!r}.")


def _task_seed(seed: int, name: str, when: str) -> int:
    """A fit's draws do not depend on which other fits there are, or on their order."""
    return int.from_bytes(hashlib.sha256(repr((seed, name, when)).encode()).digest()[:4])


def _fit_whole(run: Run, stock: Stock, seed: int) -> None:
    fit = run.model.fit(stock, seed=seed)
    # These may be computed on first use, and their faults and cautions belong to this run.
    fit.reference_points()
    fit.status()
    fit.fitted()
    run.fit = fit


@contextmanager
def _recorded(run: Run, when: str) -> Iterator[None]:
    """Keeps a fit's warnings and its failure for the result."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StockbenchWarning)
        try:
            yield
        except Exception as error:
            run.failure = Failure.of(error, when)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        run.warnings.setdefault(message, []).append(when)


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
