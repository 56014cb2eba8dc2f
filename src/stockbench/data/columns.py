"""Which column of a table plays which role."""

import re
from collections.abc import Mapping, Sequence

from stockbench.errors import InputError, listed, require_known

SYNONYMS = {
    "time": ("time", "year", "yr"),
    "season": ("season", "quarter"),
    "survey": ("survey",),
    "stratum": ("stratum", "strata", "size", "sizeclass", "stage", "age", "zone", "region"),
    "index": ("index", "cpue", "cpueindex", "abundance"),
    "se": ("se", "logse"),
    "cv": ("cv",),
    "fleet": ("fleet",),
    "catch": ("catch", "landings", "harvest"),
    "catch_cv": ("catchcv",),
}

COVARIATE_PREFIX = "covariate_"

Columns = Mapping[str, str | Sequence[str]]
"""The header for each role. The index may have several, one for each survey."""


def plain(header: str) -> str:
    """A header without its case, punctuation, or unit in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", header).casefold()


def assign_roles(
    headers: Sequence[str],
    chosen: Mapping[str, str],
    covariates: Sequence[str],
    needed: str = "index",
) -> dict[str, str]:
    """The header for each role that the table fills. `chosen` overrides the synonyms."""
    require_known("column role", chosen, SYNONYMS)
    require_known("column", [*chosen.values(), *covariates], headers)
    roles = dict(chosen)
    roles |= {COVARIATE_PREFIX + header: header for header in covariates}
    roles |= {header: header for header in headers if header.startswith(COVARIATE_PREFIX)}
    free = [header for header in headers if header not in roles.values()]
    for role, synonyms in SYNONYMS.items():
        matches = [header for header in free if plain(header) in synonyms]
        if role in roles or not matches:
            continue
        if len(matches) > 1:
            raise InputError(
                f"The columns {listed(matches)} could each be the {role}. Remove or rename all "
                f"but one, or choose with columns={{{role!r}: {matches[0]!r}}}."
            )
        roles[role] = matches[0]
    for role in ("time", needed):
        if role not in roles:
            raise InputError(
                f"The {role} column is missing. The columns are: {listed(headers, most=20)}. "
                f"Name one of them {' or '.join(SYNONYMS[role][:2])}, "
                f"or choose it with columns={{{role!r}: ...}}."
                + (" If there is none, give catch_only=True." if role == "index" else "")
            )
    for role in roles.values():
        if headers.count(role) > 1:
            raise InputError(f"There are two columns named {role!r}. Remove or rename one.")
    if "se" in roles and "cv" in roles:
        raise InputError(
            f"Both {roles['se']!r} and {roles['cv']!r} give the index's error. Remove one."
        )
    return roles
