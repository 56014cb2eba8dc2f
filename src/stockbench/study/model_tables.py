"""A study's [models], with their aggregations and selections."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from stockbench.data.reading.options import as_list
from stockbench.errors import InputError, reading, require_count, require_known, unknown_name
from stockbench.models import presets
from stockbench.models.aggregation import Aggregation
from stockbench.models.assessment import Assessment
from stockbench.study.grids import AGGREGATION, Family, read_grids
from stockbench.study.selection_rules import Rules
from stockbench.study.toml_tables import as_section, as_table

MOST_RUNS, MOST_COMPARED = 100_000, 100
KEYS_BESIDE_SETTINGS = ("model", "grid", "notes", "chosen_on")


def read_families(tables: Mapping[str, Any]) -> list[Family]:
    aggregations = {
        name: as_section(Aggregation, f"aggregations.{name}", table)
        for name, table in as_table("[aggregations]", tables.get("aggregations", {})).items()
    }
    models, selection = tables.get("models", {}), tables.get("selection", {})
    if "models" in tables and not models:
        raise InputError("[models] is empty. Name a model, or remove it to run the default set.")
    with reading("[selection]"):
        require_known("model", selection, models)
    families = []
    for name, given in models.items():
        with reading(f"[models.{name}]"):
            family = read_family(name, given, aggregations)
        if name in selection:
            family = replace(family, rules=as_section(Rules, f"selection.{name}", selection[name]))
            with reading(f"[selection.{name}]"):
                for setting, unwanted in family.unwanted.items():
                    require_known("setting", [setting], family.axes)
                    require_known(f"value of {setting}", unwanted, family.levels(setting))
        families.append(family)
    return families


def read_family(name: str, given: Any, aggregations: Mapping[str, Aggregation]) -> Family:
    table: dict[str, Any] = (
        {"model": given} if isinstance(given, Assessment) else as_table("A model", given)
    )
    kind, settings = _model_class(table, name), {}
    if isinstance(model := table.get("model"), Assessment):
        settings = {key: getattr(model, key) for key in model.model_fields_set}
    require_known("setting", table, [*kind.model_fields, *KEYS_BESIDE_SETTINGS, AGGREGATION])
    settings |= {key: value for key, value in table.items() if key not in KEYS_BESIDE_SETTINGS}
    if not isinstance(settings.get(AGGREGATION, ""), str):
        raise InputError("`aggregation` is the name of one. Several go under `grid`.")
    notes, year = table.get("notes", ()), table.get("chosen_on")
    if year is not None:
        require_count("chosen_on", year)
    notes = tuple(map(str, as_list(notes)))
    grids = read_grids(table.get("grid", {}), [*kind.model_fields, AGGREGATION])
    return Family(name, kind, settings, grids, aggregations, notes, year)


def _model_class(table: Mapping[str, Any], name: str) -> type[Assessment]:
    given = table.get("model", name)
    kind = given if isinstance(given, type) else type(given)
    if issubclass(kind, Assessment):
        return kind
    known = presets.model_classes()
    if "model" not in table and name not in known:
        for key in get_close_matches("model", list(table), n=1, cutoff=0.75):
            raise InputError(unknown_name("key", key, ["model"]))
        raise InputError(f'Give its class, as in model = "GPEDM". There are: {", ".join(known)}.')
    require_known("model", [str(given)], known)
    return known[given]


def require_within_limits(families_by_stock: Mapping[str, list[Family]]) -> None:
    runs = sum(family.size for families in families_by_stock.values() for family in families)
    if runs > MOST_RUNS:
        raise InputError(
            f"The grids make {runs:,} runs, and the limit is {MOST_RUNS:,}. Give fewer values, "
            "or split the study."
        )
    for families in families_by_stock.values():
        compared = sum(family.most_compared for family in families)
        if compared > MOST_COMPARED:
            raise InputError(
                f"{compared:,} runs would be compared in full, and the limit is {MOST_COMPARED}. "
                "Narrow each large grid with a [selection.NAME] table."
            )
