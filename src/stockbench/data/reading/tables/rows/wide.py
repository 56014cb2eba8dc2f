"""Deciding whether columns that stand side by side are surveys, fleets or strata."""

import re
from collections.abc import Sequence

import numpy as np

from stockbench.data.reading.cells import read_labels
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import are_strata
from stockbench.data.reading.tables.rows.interpreted import InterpretedTable
from stockbench.data.reading.tables.vocabulary import names_a_survey, numbered
from stockbench.errors import InputError, listed


def kinds_of_series(tables: Sequence[InterpretedTable], wide: str | None) -> dict[str, str]:
    """Return what the columns of the "index" and of the "catch" are: surveys, strata or fleets.

    The first table has the index, and the last has the catch.
    """
    first, last = tables[0], tables[-1]
    index, catch, labels = first.series("index"), last.series("catch"), first.roles.single
    names = read_labels(first.cells[labels["stratum"]]) if "stratum" in labels else index
    folded_names = {name.casefold() for name in names}
    catch_has_same_names = bool(catch) and all(name.casefold() in folded_names for name in catch)
    chosen = "index" in first.options.columns
    if first.source.headers_are_series and index:
        return {"index": "survey", "catch": "fleet"}
    seem_strata = "survey" in labels or (
        (are_strata(index) or _add_up(first)) and (catch_has_same_names or not chosen)
    )
    kind = wide or ("stratum" if seem_strata and "stratum" not in labels else "survey")
    if index and kind in labels:
        raise InputError(
            f"Column {labels[kind]!r} cannot serve a column for each {kind}. Remove it, or give "
            "`wide`."
        )
    sure = wide or chosen or catch_has_same_names or "survey" in labels
    if index and kind == "stratum" and not sure:
        _question_strata(index)
    has_strata = kind == "stratum" or "stratum" in labels or not index
    catch_by_stratum = (
        catch_has_same_names or are_strata(catch) or (wide == "stratum" and not names)
    )
    if has_strata and catch_by_stratum and "stratum" not in last.roles.single:
        return {"index": kind, "catch": "stratum"}
    return {"index": kind, "catch": "fleet"}


def _add_up(table: InterpretedTable) -> bool:
    """Return whether a column of the index that is named as a total is the sum of the others."""
    named, parts = table.roles.by_series.get("index", {}), table.series("index")
    if len(parts) < 2 or len(parts) == len(named):
        return False
    total = table.values[next(header for name, header in named.items() if name not in parts)]
    summed = sum(table.values[named[name]] for name in parts)
    both = np.isfinite(total + summed)
    return bool(both.any() and np.abs(total - summed)[both].sum() <= 0.02 * total[both].sum())


def _question_strata(names: list[str]) -> None:
    """Ask or warn before columns are added up only because of a total, or of numbers as names."""
    named_surveys = any(map(names_a_survey, names)) or numbered(names)
    if named_surveys and not are_strata(names):
        raise InputError(
            f"The columns {listed(names)} are named as surveys, which are never added together, "
            "but their total stands beside them. Give wide='survey' or wide='stratum'."
        )
    if not are_strata(names) or all(re.fullmatch(r"[AaXx]?\d+", name) for name in names):
        warn(
            f"Each of {listed(names)} is read as a stratum. Strata are added together, and surveys "
            "never are: if each is a survey, give wide='survey'."
        )
