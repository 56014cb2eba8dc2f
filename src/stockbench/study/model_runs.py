"""A model under its name in a study, and the stored tasks that fit it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stockbench.engine.rounds import stored_task
from stockbench.engine.tasks import Task, Work
from stockbench.errors import InputError
from stockbench.models.aggregation import NO_AGGREGATION, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.settings import as_plain


@dataclass(frozen=True)
class ModelRun:
    """A model with its name, the aggregation of the data that it sees, and the analyst's notes."""

    name: str
    model: Assessment
    aggregation: Aggregation = NO_AGGREGATION
    notes: tuple[str, ...] = ()

    @property
    def needs_years(self) -> bool:
        return self.model.seasonal_data == "pooled" or self.aggregation.annual


def model_task(
    kind: str, model_run: ModelRun, when: str, seed: int, work: Work, inputs: Any, prefix: str = ""
) -> Task:
    """Return a stored task of one model run.

    `work` returns a Record. `inputs` holds the data, and everything else besides the model that
    decides the result. `prefix` goes before the task's label.
    """
    identity = {
        "task": kind,
        "run": model_run.name,
        "when": when,
        "seed": seed,
        "aggregation": model_run.aggregation.model_dump(exclude_defaults=True),
    }
    model, label = model_run.model, f"{prefix}{model_run.name}, {when}"
    return stored_task(identity, [as_plain(model), inputs], model, work, label)


def require_models(models: Mapping[str, Assessment]) -> None:
    if not isinstance(models, Mapping) or not models:
        raise InputError("`models` must be a dict of names and models, with at least one.")
    for name, model in models.items():
        if not isinstance(name, str) or not isinstance(model, Assessment):
            raise InputError(f"`models` needs names and Assessments, not {name!r}: {model!r}.")
