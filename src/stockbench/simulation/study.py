"""From a study file, or its tables as a dict, to scenarios and the models to test in each."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from stockbench.engine.tasks import task_seed
from stockbench.errors import InputError, listed, reading, require_known
from stockbench.files import folder_name
from stockbench.models.fit import Fit, checked_seed
from stockbench.models.settings import Count, Settings
from stockbench.operating import NAMED, FromFit, OperatingModel, Replicate
from stockbench.study.families import (
    MOST_COMPARED,
    MOST_RUNS,
    read_families,
    require_within_limits,
)
from stockbench.study.grids import Family, level_of, read_grids, size_of
from stockbench.study.model_runs import ModelRun
from stockbench.study.reading import Case, Study, overlaid
from stockbench.study.sections import Report
from stockbench.study.toml_tables import as_section, as_table, read_tables, study_tables
from stockbench.study.validation import require_runnable

OF_ALL_MODELS, OF_ITS_MODELS = ("models", "aggregations", "selection"), ("models", "without")
Kept = Mapping[str, Collection[str]] | None
"""By model, the runs that its selection kept. None before the selections are made."""


class Terms(Settings):
    """[simulation]"""

    replicates: Count = 50
    horizon: Annotated[int, Field(ge=1, le=20)] = 3
    require_convergence: bool = True


@dataclass(frozen=True)
class Scenario:
    source: OperatingModel | ModelRun
    """A ModelRun is first fitted to the study's data."""
    model_runs: list[ModelRun]


@dataclass(frozen=True)
class SimulationStudy:
    name: str
    seed: int
    terms: Terms
    scenarios: dict[str, Scenario]
    """Until a selection is made, the first runs of its grid stand in for those that it keeps."""
    given_selections: Callable[[Kept], dict[str, Scenario]]
    case: Case | None
    """The real data, if there are any."""
    report: Report
    text: str = ""

    @property
    def fits(self) -> int:
        """To simulated data."""
        return self.terms.replicates * sum(len(own.model_runs) for own in self.scenarios.values())

    @property
    def folder_name(self) -> str:
        """Apart from that of a comparison of the same data."""
        return folder_name(self.name) + "_simulation" * bool(self.case)

    def with_options(
        self,
        seed: int | None = None,
        replicates: int | None = None,
        *,
        formats: Iterable[str] | None = None,
    ) -> "SimulationStudy":
        """With these in the place of the file's."""
        study = replace(
            self,
            seed=self.seed if seed is None else checked_seed(seed),
            terms=self.terms if replicates is None else self.terms.replace(replicates=replicates),
            report=self.report.with_options(formats, None),
        )
        if study.fits > MOST_RUNS:
            raise InputError(
                f"The test makes {study.fits:,} fits, and the limit is {MOST_RUNS:,}. Give fewer "
                "replicates, scenarios or models."
            )
        return study

    def replicate(self, scenario: str, model: OperatingModel, number: int) -> Replicate:
        """It does not depend on which other replicates or scenarios there are."""
        rng = np.random.default_rng(task_seed(self.seed, scenario, f"replicate {number}"))
        with reading(f"Replicate {number} of {scenario}"):
            made = model.replicate(self.terms.horizon, rng)
            if not isinstance(made, Replicate):
                raise InputError(f"`replicate` must give a Replicate, not {type(made).__name__}.")
            if made.stock.seasons_past or len(made.stock.whole_years().times) <= self.terms.horizon:
                raise InputError("Its stock needs whole years, and more of them than the horizon.")
        return made


SimulationLike = SimulationStudy | Mapping[str, Any] | str | PathLike[str]


def read_simulation(study: SimulationLike, *, resilience: str | None = None) -> SimulationStudy:
    stated = {} if resilience is None else {"resilience": resilience}
    if isinstance(study, SimulationStudy):
        return study
    if isinstance(study, Mapping):
        return _from_tables({**study, **stated}, Path())
    if not isinstance(study, str | PathLike):
        raise InputError(f"Expected a study file or its tables, not {type(study).__name__}.")
    with reading(path := Path(study)):
        tables, text = read_tables(path)
        return replace(_from_tables(tables | stated, path.parent), text=text)


def _from_tables(given: Mapping[str, Any], folder: Path) -> SimulationStudy:
    tables, case, name = study_tables(given), None, "simulation"
    if "stocks" in tables:
        raise InputError("A simulation test is of one stock. Give each of [stocks] its own study.")
    shared: dict[str, Any] = {key: tables[key] for key in OF_ALL_MODELS if key in tables}
    if "data" in tables:
        study = Study.from_dict(tables, folder)
        case, name = study.cases[""], study.name
        require_runnable(study)
        defaults = {own.name: next(own.cells()).model_run.model for own in case.families}
        shared.setdefault("models", defaults)
    elif not tables.get("scenarios"):
        raise InputError("There is nothing to simulate from. Add [data], or [scenarios].")
    elif "resilience" in tables:
        raise InputError(
            "A resilience is that of the stock in [data], and there is none. Set `r` in each model."
        )
    elif tables.get("selection"):
        raise InputError(
            "A [selection] is made on [data], and there are none. Name the runs as models, or "
            "let GPEDM pick its lags and transform in each replicate with `choose`."
        )
    families = {own.name: own for own in case.families} if case else {}
    asked = tables.get("scenarios") or {f"from_{own}": {"fitted": own} for own in families}
    given_selections = partial(_every_scenario, as_table("[scenarios]", asked), shared, families)
    return SimulationStudy(
        str(tables.get("name", name)),
        checked_seed(tables.get("seed", 1)),
        as_section(Terms, "simulation", tables.get("simulation", {})),
        given_selections(None),
        given_selections,
        case,
        as_section(Report, "report", tables.get("report", {})),
    ).with_options()


def _every_scenario(
    asked: Mapping[str, Any], shared: Mapping[str, Any], families: Mapping[str, Family], kept: Kept
) -> dict[str, Scenario]:
    fitted = {name: _model_runs([own], kept) for name, own in families.items()}
    scenarios: dict[str, Scenario] = {}
    for label, given in asked.items():
        with reading(f"[scenarios.{label}]"):
            made = isinstance(given, OperatingModel | Fit)
            table = {"model": given} if made else as_table("A scenario", given)
            changed = as_table("`models`", table.get("models", {}))
            classless = [
                name
                for name, own in changed.items()
                if isinstance(own, Mapping) and "model" not in own
            ]
            require_known("model", classless, as_table("[models]", shared.get("models", {})))
            own = overlaid(shared, {key: table.pop(key) for key in OF_ITS_MODELS if key in table})
            if not own.get("models"):
                raise InputError("It has no model to test. Name some under [models].")
            model_runs = _model_runs(read_families(own), kept)
            for name, source in _sources(label, table, fitted):
                if name in scenarios:
                    raise InputError(f"Two scenarios are named {name!r}.")
                scenarios[name] = Scenario(source, model_runs)
    return scenarios


def _model_runs(families: list[Family], kept: Kept) -> list[ModelRun]:
    require_within_limits({"": families})
    model_runs: list[ModelRun] = []
    for family in families:
        every = (cell.model_run for cell in family.cells())
        if family.rules and kept is not None:
            model_runs += [own for own in every if own.name in kept[family.name]]
        else:
            model_runs += islice(every, family.most_compared)
    names = [own.name for own in model_runs]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two runs are named {listed(sorted(twice))}. Rename one.")
    return model_runs


def _sources(
    name: str, table: dict[str, Any], fitted: Mapping[str, list[ModelRun]]
) -> Iterator[tuple[str, OperatingModel | ModelRun]]:
    model = table.get("model")
    if "fitted" in table:
        require_known("key", table, ["fitted", *OF_ITS_MODELS])
        if not fitted:
            raise InputError("`fitted` names a model that is fitted to [data], and there are none.")
        require_known("model", [table["fitted"]], fitted)
        for model_run in fitted[table["fitted"]]:
            yield name + model_run.name.removeprefix(table["fitted"]), model_run
    elif isinstance(model, OperatingModel | Fit):
        require_known("key", table, ["model", *OF_ITS_MODELS])
        yield name, FromFit(model) if isinstance(model, Fit) else model
    elif model is None:
        raise InputError(
            f"Give `fitted`, the name of one of your models, or `model`: one of {listed(NAMED)}."
        )
    else:
        require_known("operating model", [table.pop("model")], NAMED)
        kind = NAMED[model]
        require_known("setting", table, [*kind.model_fields, "grid", *OF_ITS_MODELS])
        grids = read_grids(table.pop("grid", {}), list(kind.model_fields))
        if (count := size_of(grids)) > MOST_COMPARED:
            raise InputError(f"Its grid makes {count:,} scenarios; the limit is {MOST_COMPARED}.")
        for grid in grids:
            for levels in product(*grid.values()):
                chosen = dict(zip(grid, levels, strict=True))
                words = [
                    label or (value if isinstance(value, str) else f"{key}{level_of(value)}")
                    for key, (label, value) in chosen.items()
                ]
                values = {key: value for key, (_, value) in chosen.items()}
                yield "_".join([name, *words]), kind(**(table | values))
