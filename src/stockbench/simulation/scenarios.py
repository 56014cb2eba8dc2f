"""A study's [scenarios] table, read into operating models and the models to test on each."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from stockbench.errors import InputError, listed, reading, require_known
from stockbench.models.fit import Fit
from stockbench.operating import NAMED, FromFit, OperatingModel
from stockbench.study.grids import Family, level_of, read_grids, size_of
from stockbench.study.model_runs import ModelRun
from stockbench.study.model_tables import MOST_COMPARED, read_families, require_within_limits
from stockbench.study.reading import overlaid
from stockbench.study.toml_tables import as_table

TESTED_MODEL_KEYS = ("models", "without")
"""The keys of a scenario that change the models to be tested, and not the operating model."""
KeptRuns = Mapping[str, Collection[str]] | None
"""By model, the runs that its selection kept. None before the selections are made."""


@dataclass(frozen=True)
class Scenario:
    """A source of simulated stocks, and the model runs that are tested on them.

    A source that is a ModelRun becomes an operating model once it is fitted to the study's data.
    """

    source: OperatingModel | ModelRun
    model_runs: list[ModelRun]


def read_scenarios(
    scenario_tables: Mapping[str, Any],
    model_tables: Mapping[str, Any],
    families: Mapping[str, Family],
    kept: KeptRuns,
) -> dict[str, Scenario]:
    """Return every scenario by name. A table with a grid makes several.

    `model_tables` are the study's tables that describe the models for all scenarios. `families`
    are the models that can be fitted to the study's data, and is empty if there are no data.
    """
    fitted_runs = {name: _model_runs([family], kept) for name, family in families.items()}
    scenarios: dict[str, Scenario] = {}
    for label, entry in scenario_tables.items():
        with reading(f"[scenarios.{label}]"):
            if isinstance(entry, OperatingModel | Fit):
                table = {"model": entry}
            else:
                table = as_table("A scenario", entry)
            changes = {key: table.pop(key) for key in TESTED_MODEL_KEYS if key in table}
            model_runs = _model_runs(_families_to_test(model_tables, changes), kept)
            for name, source in _sources(label, table, fitted_runs):
                if name in scenarios:
                    raise InputError(f"Two scenarios are named {name!r}.")
                scenarios[name] = Scenario(source, model_runs)
    return scenarios


def _families_to_test(model_tables: Mapping[str, Any], changes: dict[str, Any]) -> list[Family]:
    """Return the study's models, with one scenario's changes to them."""
    # An entry that names no class can only change a model that the study already has.
    changed_models = [
        name
        for name, entry in as_table("`models`", changes.get("models", {})).items()
        if isinstance(entry, Mapping) and "model" not in entry
    ]
    require_known("model", changed_models, as_table("[models]", model_tables.get("models", {})))
    tables = overlaid(model_tables, changes)
    if not tables.get("models"):
        raise InputError("It has no model to test. Name some under [models].")
    return read_families(tables)


def _model_runs(families: list[Family], kept: KeptRuns) -> list[ModelRun]:
    """Return the runs of each family. Until a selection is made, its first runs stand in."""
    require_within_limits({"": families})
    model_runs: list[ModelRun] = []
    for family in families:
        runs = (cell.model_run for cell in family.cells())
        if family.rules and kept is not None:
            model_runs += [run for run in runs if run.name in kept[family.name]]
        else:
            model_runs += islice(runs, family.most_compared)
    names = [run.name for run in model_runs]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two runs are named {listed(sorted(repeated))}. Rename one.")
    return model_runs


def _sources(
    label: str, table: dict[str, Any], fitted_runs: Mapping[str, list[ModelRun]]
) -> Iterator[tuple[str, OperatingModel | ModelRun]]:
    """Yield the name and source of each scenario that one table describes."""
    model = table.get("model")
    if "fitted" in table:
        require_known("key", table, ["fitted", *TESTED_MODEL_KEYS])
        if not fitted_runs:
            raise InputError("`fitted` names a model that is fitted to [data], and there are none.")
        require_known("model", [table["fitted"]], fitted_runs)
        for run in fitted_runs[table["fitted"]]:
            yield label + run.name.removeprefix(table["fitted"]), run
    elif isinstance(model, OperatingModel | Fit):
        require_known("key", table, ["model", *TESTED_MODEL_KEYS])
        yield label, FromFit(model) if isinstance(model, Fit) else model
    elif model is None:
        raise InputError(
            f"Give `fitted`, the name of one of your models, or `model`: one of {listed(NAMED)}."
        )
    else:
        yield from _built_in_models(label, table)


def _built_in_models(label: str, table: dict[str, Any]) -> Iterator[tuple[str, OperatingModel]]:
    """Yield a name and a built-in operating model for each cell of the table's grid."""
    settings = dict(table)
    class_name = settings.pop("model")
    require_known("operating model", [class_name], NAMED)
    model_class = NAMED[class_name]
    require_known("setting", settings, [*model_class.model_fields, "grid", *TESTED_MODEL_KEYS])
    grids = read_grids(settings.pop("grid", {}), list(model_class.model_fields))
    if (count := size_of(grids)) > MOST_COMPARED:
        raise InputError(f"Its grid makes {count:,} scenarios; the limit is {MOST_COMPARED}.")
    for grid in grids:
        for levels in product(*grid.values()):
            name_parts, values = [label], {}
            for setting, (level_label, value) in zip(grid, levels, strict=True):
                name_parts.append(level_label or _name_of_level(setting, value))
                values[setting] = value
            yield "_".join(name_parts), model_class(**(settings | values))


def _name_of_level(setting: str, value: Any) -> str:
    """Return the part of a scenario's name for one value: "oscillating", or "r1.5"."""
    return value if isinstance(value, str) else f"{setting}{level_of(value)}"
