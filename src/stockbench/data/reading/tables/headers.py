"""What a header says: its role, its unit, and the series that it belongs to."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

from stockbench.data.reading.tables import vocabulary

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
WEAKER_SYNONYMS = {
    "time": ("years", "yrs", "fishingyear", "surveyyear", "calendaryear", "date", "surveydate"),
    "season": ("qtr",),
    "survey": ("surveyname", "indexname"),
    "stratum": ("sizecategory", "ageclass", "agegroup"),
    "index": (
        "surveyindex",
        "abundanceindex",
        "biomassindex",
        "relativeabundance",
        "indexvalue",
        "meancpue",
        "lpue",
    ),
    "se": (
        "selog",
        "stderr",
        "stderror",
        "standarderror",
        "cpuese",
        "indexse",
        "secpue",
        "seindex",
    ),
    "cv": ("cpuecv", "indexcv", "cvcpue", "cvindex"),
    "catch": ("catches", "landing", "totalcatch", "totallandings", "removals", "yield"),
    "catch_cv": ("cvcatch", "landingscv", "cvlandings"),
}
"""These take a role only if no column has one of the SYNONYMS for it."""
LABEL_ROLES = ("season", "survey", "stratum", "fleet")
SERIES_ROLES = ("index", "se", "cv", "catch")
"""Each of these roles may have several columns, one for each series."""

_QUANTITY = (
    r"kg|g|t|mt|kt|lbs?|pounds|tonnes?|tons?|metric tons|n|no\.?|numbers?|num|count|fish|weight|"
    "biomass"
)
UNIT = re.compile(
    rf"(in )?((\d[\d,]*+|'000s?|thousands?|millions?)( of)? ?){{0,2}}({_QUANTITY})( of \w+)?"
    r"(( ?/ ?| per ).+)?|%|percent|pct",
    re.IGNORECASE,
)
STRATUM = re.compile(
    r"(very |extra |x)?(small|medium|large|jumbo)|marge|juveniles?|adults?|recruits?|"
    r"((age|size|zone|stage|region|stratum|area|a|x) ?[._-]? ?)?\d{1,2}(\+|plus|p)?",
    re.IGNORECASE,
)


def normalised(header: str) -> str:
    """Return the header in lower case, without punctuation or a unit in brackets."""
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", header).casefold()


def unit_of(header: str, *, strict: bool = False) -> str:
    """Return what the header has in brackets, or else a unit that ends it.

    If `strict`, what is in brackets must be a known unit.
    """
    if brackets := re.search(r"\(([^()]*)\)|\[([^\[\]]*)\]", header):
        inside = (brackets[1] or brackets[2] or "").strip()
        return inside if not strict or UNIT.fullmatch(inside) else ""
    words = _words(header)
    ends = (" ".join(words[k:]) for k in range(1, min(len(words), 4)))
    return next((end for end in ends if UNIT.fullmatch(end)), "%" if header.endswith("%") else "")


def _words(header: str) -> list[str]:
    text = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", header[:200])
    return [word for word in re.split(r"[\s_.,:]+", text) if word.strip("-")]


def _words_before_unit(header: str) -> list[str]:
    words = _words(header)
    unit = "" if re.search(r"[(\[]", header) else unit_of(header)
    return words[: -len(unit.split())] if unit and len(words) > 1 else words


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """Return the role of a header that names only that: CPUE or catch_kg, but not Large CPUE."""
    whole = normalised(header)
    before_unit = normalised("".join(_words_before_unit(header)))
    for name, table in product((whole, before_unit), (SYNONYMS, WEAKER_SYNONYMS)):
        for role, synonyms in table.items():
            if name in synonyms and (name == whole or role in SERIES_ROLES):
                return role
    return None


@lru_cache(maxsize=4096)
def series_of(header: str) -> tuple[str, str] | None:
    """Return the role and series of a header that names both, such as cpue_Large or Fall CV."""
    words = _words_before_unit(header)
    if len(words) < 2:
        return None
    for role, end in product(("cv", "se", "index", "catch"), (0, -1)):
        if role_of(words[end]) != role:
            continue
        rest = words[1:] if end == 0 else words[:-1]
        if role in ("cv", "se"):
            rest = [word for word in rest if role_of(word) != "index" and word.lower() != "log"]
        if rest and _may_name_a_series(rest):
            # The name keeps the punctuation that it has in the header.
            text = header[len(words[0]) :] if end == 0 else header
            as_written = re.search(r"[\s_.,:-]+".join(map(re.escape, rest)), text)
            return role, as_written[0] if as_written else " ".join(rest)
    return None


def series_role(header: str) -> str | None:
    """Return the role of a header that also names its series, such as "index" for cpue_Large."""
    role_and_series = series_of(header)
    return role_and_series[0] if role_and_series else None


def _may_name_a_series(words: list[str]) -> bool:
    name = " ".join(words)
    return not (
        vocabulary.kind_if_not_a_series(name, set())
        or "per" in vocabulary.words_of(name)
        or any(role_of(word) in ("index", "catch") for word in words)
    )


def series_name(header: str, role: str) -> str:
    """Return the name of the header's series: Trawl, for "Trawl catch (t)" or "Trawl (t)"."""
    role_and_series = series_of(header)
    if role_and_series and role_and_series[0] == role:
        return role_and_series[1]
    return without_unit(header)


def without_unit(header: str) -> str:
    """Return the header without a known unit in brackets."""
    if not unit_of(header, strict=True):
        return header
    return re.sub(r"\s*(\([^()]*\)|\[[^\[\]]*\])", "", header).strip()


def is_stratum(name: str) -> bool:
    """Return whether this is the name of a size, an age or a zone."""
    return bool(STRATUM.fullmatch(without_unit(name)))


def are_strata(names: Sequence[str]) -> bool:
    return len(names) > 1 and all(map(is_stratum, names))
