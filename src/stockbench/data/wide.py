"""What columns that stand side by side are: surveys or strata, and fleets or strata."""

import re
from collections.abc import Sequence

import numpy as np

from stockbench.data.cells import read_labels
from stockbench.data.columns import are_strata
from stockbench.data.long_rows import Table
from stockbench.data.vocabulary import names_a_survey, numbered
from stockbench.errors import InputError, listed, warn


def kinds_of_series(tables: Sequence[Table], wide: str | None) -> dict[str, str]:
    """For the "index" and the "catch". The first table has the index, and the last the catch."""
    first, last = tables[0], tables[-1]
    index, catch, labelled = first.series("index"), last.series("catch"), first.roles.single
    names = read_labels(first.cells[labelled["stratum"]]) if "stratum" in labelled else index
    shared = bool(catch) and {own.casefold() for own in catch} <= {own.casefold() for own in names}
    chosen = "index" in first.options.columns
    if first.sheet.all_series and index:
        return {"index": "survey", "catch": "fleet"}
    evident = "survey" in labelled or (
        (are_strata(index) or _add_up(first)) and (shared or not chosen)
    )
    kind = wide or ("stratum" if evident and "stratum" not in labelled else "survey")
    if index and kind in labelled:
        raise InputError(
            f"Column {labelled[kind]!r} cannot serve a column for each {kind}. Remove it, or give "
            "`wide`."
        )
    if index and kind == "stratum" and not (wide or chosen or shared or "survey" in labelled):
        _question_strata(index)
    has_strata = kind == "stratum" or "stratum" in labelled or not index
    by_stratum = has_strata and (shared or are_strata(catch) or (wide == "stratum" and not names))
    if by_stratum and "stratum" not in last.roles.single:
        return {"index": kind, "catch": "stratum"}
    return {"index": kind, "catch": "fleet"}


def _add_up(table: Table) -> bool:
    """Whether a column named as a total is the sum of the others."""
    named, parts = table.roles.spread.get("index", {}), table.series("index")
    if len(parts) < 2 or len(parts) == len(named):
        return False
    total = table.values[next(header for name, header in named.items() if name not in parts)]
    summed = sum(table.values[named[name]] for name in parts)
    both = np.isfinite(total + summed)
    return bool(both.any() and np.abs(total - summed)[both].sum() <= 0.02 * total[both].sum())


def _question_strata(names: list[str]) -> None:
    """They are about to be added together, on the strength of a total or of bare numbers."""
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
