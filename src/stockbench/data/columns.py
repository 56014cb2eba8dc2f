"""What a header says: its role, its unit, and the series that it is of."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from stockbench.data import vocabulary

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
WEAKER = {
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
COVARIATE_PREFIX = "covariate_"

Columns = Mapping[str, str | Sequence[str]]
"""The header for each role. Each of SERIES_ROLES may have several, one for each series."""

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


def plain(header: str) -> str:
    """A header without its case, punctuation, or unit in brackets."""
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", header).casefold()


def unit_of(header: str, *, strict: bool = False) -> str:
    """What it has in brackets, or a unit that ends it. If `strict`, only a known unit."""
    if found := re.search(r"\(([^()]*)\)|\[([^\[\]]*)\]", header):
        inside = (found[1] or found[2] or "").strip()
        return inside if not strict or UNIT.fullmatch(inside) else ""
    words = _words(header)
    ends = (" ".join(words[k:]) for k in range(1, min(len(words), 4)))
    return next((end for end in ends if UNIT.fullmatch(end)), "%" if header.endswith("%") else "")


def _words(header: str) -> list[str]:
    bare = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", header[:200])
    return [word for word in re.split(r"[\s_.,:]+", bare) if word.strip("-")]


def _without_unit(header: str) -> list[str]:
    words, unit = _words(header), "" if re.search(r"[(\[]", header) else unit_of(header)
    return words[: -len(unit.split())] if unit and len(words) > 1 else words


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """That of "CPUE", "Landings (t)" or "catch_kg", but not of "Large CPUE"."""
    names = (plain(header), plain("".join(_without_unit(header))))
    for name, table in [
        (names[0], SYNONYMS),
        (names[0], WEAKER),
        (names[1], SYNONYMS),
        (names[1], WEAKER),
    ]:
        for role, synonyms in table.items():
            if name in synonyms and (name == names[0] or role in SERIES_ROLES):
                return role
    return None


@lru_cache(maxsize=4096)
def series_of(header: str) -> tuple[str, str] | None:
    """The role and the series of such as "cpue_Large", "Trawl landings (t)" or "Fall CV"."""
    words = _without_unit(header)
    for role in ("cv", "se", "index", "catch"):
        for end in (0, -1) if len(words) > 1 else ():
            rest = words[1:] if end == 0 else words[:-1]
            if role_of(words[end]) != role:
                continue
            if role in ("cv", "se"):
                rest = [word for word in rest if role_of(word) != "index" and word.lower() != "log"]
            if rest and _may_name_a_series(rest):
                span = re.search(
                    r"[\s_.,:-]+".join(map(re.escape, rest)),
                    header[len(words[0]) :] if end == 0 else header,
                )
                return role, span[0] if span else " ".join(rest)
    return None


def _may_name_a_series(words: list[str]) -> bool:
    name = " ".join(words)
    return not (
        vocabulary.not_a_series(name, set())
        or "per" in vocabulary.words_of(name)
        or any(role_of(word) in ("index", "catch") for word in words)
    )


def series_name(header: str, role: str) -> str:
    """Trawl, of "Trawl catch (t)" or of "Trawl (t)"."""
    found = series_of(header)
    return found[1] if found and found[0] == role else bare(header)


def find(header: str, headers: Sequence[str]) -> str | None:
    """The column that the analyst means, in whatever case."""
    alike = [name for name in headers if name.casefold() == " ".join(header.split()).casefold()]
    return header if header in headers else alike[0] if alike else None


def bare(header: str) -> str:
    """Without a unit in brackets."""
    return (
        re.sub(r"\s*(\([^()]*\)|\[[^\[\]]*\])", "", header).strip()
        if unit_of(header, strict=True)
        else header
    )


def is_stratum(name: str) -> bool:
    """Whether this is the name of a size, an age or a zone."""
    return bool(STRATUM.fullmatch(bare(name)))


def are_strata(names: Sequence[str]) -> bool:
    return len(names) > 1 and all(map(is_stratum, names))
