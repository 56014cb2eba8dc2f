"""A table with a column for each survey, as a long one."""

import warnings

import pandas as pd

from stockbench.data.cells import Faults, is_prose, read_numbers
from stockbench.data.columns import COVARIATE_PREFIX, SYNONYMS, Columns, plain
from stockbench.errors import InputError, StockbenchWarning, listed, require_known


def lengthened(
    frame: pd.DataFrame, columns: Columns, guess: bool, row_word: str
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table, and one header for each role. A table that is not wide is unchanged."""
    single = {role: name for role, name in columns.items() if isinstance(name, str)}
    if several := [role for role in columns if role not in single and role != "index"]:
        raise InputError(f"Only the index may have several columns, and not the {several[0]}.")
    roles = {name: role for name in frame for role in SYNONYMS if plain(name) in SYNONYMS[role]}
    roles |= {name: role for role, name in single.items()}
    surveys = [] if "index" in single else [str(name) for name in columns.get("index", ())]
    others = [name for name in frame if name not in roles]
    only_years = list(roles.values()) == ["time"] and len(others) > 1
    plain_names = all(name and not name.startswith(COVARIATE_PREFIX) for name in others)
    guessed = guess and not surveys and only_years and plain_names
    guessed = guessed and not any(is_prose(cells) for _, cells in frame.items())
    if not (surveys := others if guessed else surveys):
        return frame, single

    require_known("column", surveys, frame.columns)
    if frame.columns.has_duplicates or len({name.casefold() for name in surveys}) < len(surveys):
        raise InputError("Two columns have the same name. Remove or rename one.")
    kept = frame.drop(columns=surveys)
    if shared := [name for name in kept if roles.get(name) in ("index", "survey", "se", "cv")]:
        raise InputError(
            f"Column {shared[0]!r} cannot serve a column for each survey. Remove it, or give a "
            "row for each survey."
        )
    faults = Faults(row_word, list(frame.index))
    values = {name: read_numbers(frame[name], faults).to_numpy() for name in surveys}
    faults.raise_any()
    if guessed:
        warnings.warn(
            f"No column is named as the index, so each of {listed(surveys)} is read as a survey. "
            "If one is the catch or a stratum, say which is which in `columns`.",
            StockbenchWarning,
            stacklevel=4,
        )
    return pd.concat(kept.assign(survey=name, index=own) for name, own in values.items()), single
