"""A league's stocks and models as one study of many stocks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from stockbench.data import Stock
from stockbench.data.data_warnings import jumps
from stockbench.errors import InputError, listed, reading
from stockbench.leagues.sources import Entry, Found
from stockbench.models import default_set, presets
from stockbench.models.assessment import Assessment
from stockbench.study import Study
from stockbench.study.model_tables import read_families, read_family
from stockbench.study.reading import Case
from stockbench.study.toml_tables import as_table, read_tables, study_tables
from stockbench.study.validation import require_runnable

ModelMaker: TypeAlias = Callable[[Stock, str | None], Mapping[str, Assessment]]
ModelsLike: TypeAlias = Mapping[str, Any] | ModelMaker | str | PathLike[str]
ENSEMBLE = "ensemble"
PEELS = 10
FEWEST_YEARS_FITTED = 8
"""A short series gets fewer peels, so that its first fit keeps this many observed times."""
LENGTHS = {"under 25 years": 25, "25 to 39 years": 40, "40 years or more": float("inf")}
NOT_STATED = "not stated"
NOT_RUN = "was not run: "
"""How the failure begins of a model that was never fitted to a stock."""


@dataclass(frozen=True)
class LeaguePlan:
    """What a league will run.

    Attributes
    ----------
    study : Study
        A case for each stock that can run.
    models : list of str
        The name of every model that is run on any stock.
    reference : str
        The random walk's name.
    stocks : DataFrame
        By stock, what is known of it before any fit.
    official : dict
        By stock, the official status, where there is one.
    skipped : dict
        By stock, why it cannot run.
    notes : list of str
        What was assumed or left out.
    """

    study: Study
    models: list[str]
    reference: str
    stocks: pd.DataFrame
    official: dict[str, pd.DataFrame]
    skipped: dict[str, str]
    notes: list[str]

    def why_not_run(self, stock: str, model: str) -> str:
        reason = self.study.cases[stock].left_out.get(model, "It is not among this stock's models.")
        return NOT_RUN + reason

    def data_cautions(self, stock: str) -> list[str]:
        data = self.study.cases[stock].stock
        return [*data.reading_warnings, *jumps(data)]


def plan_league(
    found: Found,
    models: ModelsLike | None,
    with_defaults: bool,
    seed: int | None,
    diagnostics: Mapping[str, int],
) -> LeaguePlan:
    """Set each stock up as a case of a study. `diagnostics` has any peels and horizon asked for."""
    shared = _model_tables(models)
    studies = {}
    for name, entry in list(found.entries.items()):
        with found.trying(name):
            tables = _stock_tables(entry, shared, diagnostics)
            studies[name] = _study_of(name, tables, found, models, with_defaults)
    if not studies:
        reasons = [f"{name}: {why}" for name, why in found.skipped.items()]
        raise InputError(
            "\n".join(["No stock can be run." if reasons else "No stock was found.", *reasons[:20]])
        )
    cases = _without_stage_models({name: study.cases[""] for name, study in studies.items()}, found)
    reference, cases = _with_random_walk(cases)
    names = list(dict.fromkeys(run.name for case in cases.values() for run in case.model_runs()))
    if ENSEMBLE in names:
        raise InputError(f"A league names its own mixture {ENSEMBLE!r}. Rename your model.")
    study = replace(next(iter(studies.values())), name=found.name, cases=cases).with_options(seed)
    official = {
        name: status
        for name, case in cases.items()
        for status in (case.official, found.entries[name].official)
        if status is not None
    }
    if no_ratio := [name for name, status in official.items() if status.empty]:
        found.note(f"The official files of {listed(no_ratio)} have no B/Bmsy or F/Fmsy to compare.")
    stocks = pd.DataFrame.from_dict(
        {name: _described(case, found.entries[name]) for name, case in cases.items()}, "index"
    )
    stocks = stocks.fillna(NOT_STATED).rename_axis("stock")
    return LeaguePlan(study, names, reference, stocks, official, found.skipped, found.notes)


def _model_tables(models: ModelsLike | None) -> dict[str, Any]:
    """Return the tables that give every stock its models, having checked them once for all."""
    if models is None or callable(models):
        return {}
    if isinstance(models, str | PathLike):
        with reading(models):
            tables = study_tables(read_tables(Path(models))[0])
            if "models" not in tables:
                raise InputError("There is no [models] table.")
            _refuse_selections(tables)
            read_families(tables)
        return {name: tables[name] for name in ("models", "aggregations") if name in tables}
    if not isinstance(models, Mapping) or not models:
        raise InputError(
            "`models` must be a dict of names and models, a function that returns one for a stock "
            f"and its resilience, or a study file; not {models!r}."
        )
    read_families({"models": models})
    return {"models": dict(models)}


def _refuse_selections(tables: Mapping[str, Any]) -> None:
    if tables.get("selection"):
        raise InputError(
            "A league cannot take a [selection], which would choose other runs on each stock, and "
            "on the years that score them. Name the runs that you want."
        )


def _stock_tables(
    entry: Entry, shared: Mapping[str, Any], diagnostics: Mapping[str, int]
) -> dict[str, Any]:
    tables = entry.tables | dict(shared)
    _refuse_selections(tables)
    if resilience := entry.labels.get("resilience"):
        tables["resilience"] = resilience
    stated = as_table("[diagnostics]", tables.get("diagnostics", {}))
    return tables | {"diagnostics": {"peels": PEELS} | stated | dict(diagnostics)}


def _study_of(
    name: str,
    tables: dict[str, Any],
    found: Found,
    models: ModelsLike | None,
    with_defaults: bool,
) -> Study:
    """Return the study of one stock, with as many of the peels asked for as it can take."""
    left_out: dict[str, str] = {}
    if callable(models) or (with_defaults and "models" in tables):
        # These models depend on the data, which only reading the study gives.
        plain = tables | {"models": {presets.RANDOM_WALK: presets.random_walk()}}
        case = Study.from_dict(plain, found.folder).cases[""]
        chosen = models(case.stock, case.resilience) if callable(models) else tables["models"]
        if not isinstance(chosen, Mapping):
            raise InputError(f"`models` must return a dict of names and models, not {chosen!r}.")
        if with_defaults:
            chosen = default_set.default_models(case.stock, case.resilience) | dict(chosen)
        left_out = getattr(chosen, "left_out", {})
        tables = tables | {"data": case.stock, "models": chosen}
    study = Study.from_dict(found.study | tables, found.folder)
    case = study.cases[""]
    design = case.design(study.seed)
    observed = _observed_times(design.scored)
    if observed <= FEWEST_YEARS_FITTED:
        raise InputError(
            f"Its index is observed {observed} times, and a league needs {FEWEST_YEARS_FITTED + 1}."
        )
    peels = min(design.peels, observed - FEWEST_YEARS_FITTED)
    case = replace(
        case,
        stock=case.stock if isinstance(tables["data"], Stock) else replace(case.stock, name=name),
        diagnostics=case.diagnostics.replace(peels=peels),
        left_out=case.left_out | left_out,
    )
    study = replace(study, cases={"": case})
    require_runnable(study)
    return study


def _observed_times(stock: Stock) -> int:
    return int((stock.total().index > 0).any(axis=1).sum())


def _without_stage_models(cases: dict[str, Case], found: Found) -> dict[str, Case]:
    """Drop the default model that needs strata, unless every stock can take it."""
    name = presets.NEEDS_STRATA
    lacking = [stock for stock, case in cases.items() if name in case.left_out]
    if lacking and len(lacking) < len(cases):
        found.note(f"{name} is not in the league, because it does not suit {listed(lacking)}.")
    if not lacking:
        return cases
    return {
        stock: replace(case, families=[family for family in case.families if family.name != name])
        for stock, case in cases.items()
    }


def _with_random_walk(cases: dict[str, Case]) -> tuple[str, dict[str, Case]]:
    """Return the random walk's name, and the cases with it among every stock's models."""
    walk = presets.random_walk()
    families = [family for case in cases.values() for family in case.families]
    walks = [family.name for family in families if family.kind is type(walk)]
    taken = {family.name for family in families if family.kind is not type(walk)}
    name = next((name for name in walks if name not in taken), presets.RANDOM_WALK)
    while name in taken:
        name += "_"
    added = read_family(name, walk, {})
    return name, {
        stock: case
        if any(family.name == name for family in case.families)
        else replace(case, families=[*case.families, added])
        for stock, case in cases.items()
    }


def _described(case: Case, entry: Entry) -> dict[str, Any]:
    years = _observed_times(case.stock.whole_years())
    measured = {
        "group": entry.labels.get("group", NOT_STATED),
        "resilience": case.resilience or NOT_STATED,
        "length": next(label for label, limit in LENGTHS.items() if years < limit),
        "years": years,
        "surveys": len(case.stock.surveys),
        "peels": case.diagnostics.peels,
    }
    return measured | {name: text for name, text in entry.labels.items() if name not in measured}
