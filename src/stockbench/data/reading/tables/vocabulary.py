"""The words that headers use, and what they show a column to be or not to be."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


def _set_of(text: str) -> frozenset[str]:
    return frozenset(text.split())


INDEX = _set_of("index indices idx indice cpue lpue abundance biomass est estimate")
CATCH = _set_of(
    "catch catches landing landings harvest removals yield captura capturas capture captures "
    "catture prises fang fangst vangst afli saalis desembarques debarquements anlandungen sbarchi"
)
DISCARDS = _set_of("discard discards discarded bycatch descartes rejets utkast")
TOTAL = _set_of(
    "total totals tot totaal totale totalt totales sum suma summa summe somme soma gesamt "
    "insgesamt samtals yhteensa razem toplam всего итого 合計 合计"
)
TOTAL_LABEL = re.compile(
    rf"(grand |sub-?)?totals?|{'|'.join(sorted(TOTAL))}|all|combined|overall|(total|all) \D+",
    re.IGNORECASE,
)
"""The whole name of a row or column that is a total."""
MASS = _set_of("t mt kt kg lb lbs pounds ton tons tonne tonnes toneladas metric")
SEASONS = _set_of("spring summer fall autumn winter spr aut quarter")
GEARS = _set_of(
    "trawl trawls trawler trawlers otter beam bottom pelagic demersal midwater longline "
    "longlines longliners line lines handline hook hooks gill gillnet gillnets net nets driftnet "
    "seine seiners purse pot pots trap traps dredge troll jig pole baitboat harpoon weir rod dive "
    "ll ps bb gn hl rr bt otb tbb commercial comm com recreational rec sport charter headboat "
    "artisanal industrial subsistence fleet fleets fishery gear"
)
SURVEYS = _set_of(
    "survey surveys surv srv acoustic acoustics aerial larval larvae egg eggs video camera uwtv "
    "per bts ibts bits gfs medits evhoe heras nefsc nmfs afsc dfo noaa ices seamap neamap mrip vast"
)
PLACES = _set_of(
    "north south east west northern southern eastern western central inshore offshore nearshore "
    "coast coastal shelf slope bank bay gulf river sea ocean area zone region division deep shallow"
)
FLAG_STATES = _set_of(
    "other others foreign domestic unallocated unreported iuu eu uk us usa argentina australia "
    "belgium brazil canada chile china denmark england estonia faroe faroes finland france "
    "germany ghana greece greenland iceland india indonesia ireland italy japan korea latvia "
    "lithuania mexico morocco namibia netherlands norway peru poland portugal russia scotland "
    "senegal spain sweden taiwan turkey uruguay ussr venezuela arg aus bel bra can chl chn deu "
    "dnk esp fin fra fro gbr grl irl isl ita jpn kor mex nld nor nzl pol prt rus swe twn ury zaf"
)
ASSESSMENT_RESULTS = _set_of("ssb tsb spawning spawners recruits recruitment f fbar")
OTHER_KINDS = {
    "an error": _set_of(
        "cv stdev stddev stderr error err var variance sigma sdlog rse uncertainty"
    ),
    "a limit": _set_of("lwr upr lcl ucl lci uci ci lcb ucb bound limit quantile percentile"),
    "a time": _set_of("timing date doy julian month week"),
    "a quota": _set_of("tac tacs quota quotas cuota kvote acl abc ofl advice advised allocation"),
    "effort": _set_of(
        "effort esfuerzo aufwand days hours trips vessels boats licences permits duration"
    ),
    "a count": _set_of("tows hauls sets stations samples sample nobs"),
    "a model's result": _set_of("pred predicted fit fitted resid residual log ln msy fmsy bmsy"),
    "another quantity": _set_of(
        "temp temperature sst salinity depth lat latitude lon longitude length price revenue usd "
        "eur percent pct proportion prop share ratio rate mortality"
    ),
    "a label": _set_of("id code name type unit units note notes comment comments source"),
}
"""A header with one of these words is neither an index nor a catch."""
POSSIBLE_OTHER_KINDS = {
    "an error": _set_of("se sd dev"),
    "a limit": _set_of("lower upper low high lo hi min max"),
    "a time": _set_of("year yr time day"),
    "a count": _set_of("n tow haul station count"),
    "another quantity": _set_of("mean avg average value weight long"),
}
"""These words also occur in the names of series, as in SE Trawl, Lower Bay and SD 25."""
FILLERS = _set_of("of for the in std standard")
_KNOWN = frozenset().union(
    *(INDEX, CATCH, DISCARDS, TOTAL, SEASONS, GEARS, SURVEYS, PLACES, FLAG_STATES, FILLERS),
    *OTHER_KINDS.values(),
    *POSSIBLE_OTHER_KINDS.values(),
)
_AMBIGUOUS = frozenset().union(*POSSIBLE_OTHER_KINDS.values())
_ENDING = re.compile(r"(.{3,})(cv|lwr|upr|stdev|effort|quota|survey|trawl|cpue|index|bts|gfs)")
_PERCENTILE = re.compile(r"([lu]|[lu]?c[il]|[qp]) ?(0?2 ?5|97 ?5|0?5|10|80|90|95)|(2 5|97 5)")
_QUARTER = re.compile(r"(^| )[qh] [1-4]( |$)")


@lru_cache(maxsize=8192)
def words_of(header: str) -> tuple[str, ...]:
    """Split a header into lower-case words, so that SpringCV, spring_cv and springcv are alike.

    Whatever follows "per" is a unit, and is dropped.
    """
    text = "".join(
        letter
        for letter in unicodedata.normalize("NFKD", header[:200])
        if not unicodedata.combining(letter)
    )
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"\b(kg|g|t|lbs?|n|no\.?|num|numbers?|catch) ?/", r"\1 per ", text)
    pieces = re.findall(r"\d+|[^\W\d_]+", text.replace("%", " percent "))
    text = " ".join(part for word in pieces for part in _split_compound(word))
    text = re.sub(r"\bcatch (rates?|per\b.*)", "cpue", text)
    return tuple(re.sub(r"\b((n|kg|g|t|lbs?|no|num|numbers?) )?per\b.*", "per", text).split())


def _split_compound(word: str) -> tuple[str, ...]:
    """Split two words that are written as one, such as springcv."""
    if word in _KNOWN or len(word) < 5:
        return (word,)
    for k in range(1, len(word) - 1):
        if word[:k] in _KNOWN and word[k:] in _KNOWN:
            return word[:k], word[k:]
    match = _ENDING.fullmatch(word)
    return match.groups() if match else (word,)


def has_word(header: str, *among: frozenset[str]) -> bool:
    return any(word in known for word in words_of(header) for known in among)


def only_words(header: str, *among: frozenset[str]) -> bool:
    """Return whether the header has only words from these sets, apart from a unit of mass."""
    words = [word for word in words_of(header) if word not in MASS | FILLERS]
    return bool(words) and all(any(word in known for known in among) for word in words)


def is_only_a_mass(header: str) -> bool:
    """Return whether the header is nothing but a unit of mass, such as tonnes."""
    words = words_of(header)
    return bool(words) and MASS.issuperset(words)


def names_a_survey(header: str) -> bool:
    """Return whether the header names a survey by what it measures, or by its season or gear."""
    words = words_of(header)
    if words and words[-1] in _AMBIGUOUS | {"area", "size"} and not has_word(header, INDEX):
        return False  # SurveyCount is a count.
    quarter = _QUARTER.search(" ".join(words))
    return bool(quarter) or has_word(header, INDEX, SURVEYS, SEASONS, GEARS)


def names_a_fleet(header: str) -> bool:
    """Return whether the header names a part of the catch: a gear, flag, place or season."""
    quarter = _QUARTER.search(" ".join(words_of(header)))
    return bool(quarter) or has_word(header, GEARS, FLAG_STATES, PLACES, SEASONS, DISCARDS)


def names_only_a_fleet(header: str) -> bool:
    """Return whether the header is just a gear, sector or flag, as Recreational (t) is."""
    return only_words(header, GEARS, FLAG_STATES)


def names_an_assessment_result(header: str) -> bool:
    """Return whether the header is like SSB (t) or Fbar 4-8. SSB acoustic names a survey."""
    qualifiers = _set_of(
        "stock biomass total age ages at mean est estimate ices thousands millions"
    )
    words = {word for word in words_of(header) if not word.isdigit()} - qualifiers - MASS - FILLERS
    return bool(words) and words <= ASSESSMENT_RESULTS


def numbered(headers: Iterable[str]) -> set[str]:
    """Return the headers that differ from another only in a number or letter, as LL1 and LL2 do."""
    sets: dict[str, list[str]] = {}
    for header in headers:
        pattern = re.sub(r"\d+|(?<![A-Z])[A-Z]$|^[a-z]$", "#", header)
        if "#" in pattern and not possible_other_kind(header):
            sets.setdefault(pattern, []).append(header)
    return {header for members in sets.values() if len(members) > 1 for header in members}


def is_named_after(header: str, other: str) -> bool:
    """Return whether the header is the other with something added, as Spring_adj is to Spring.

    Trawl 2 and Trawl inshore are not named after Trawl, since they are separate series.
    """
    words, other_words = words_of(header), words_of(other)
    if (
        not other_words
        or len(words) <= len(other_words)
        or only_words(other, INDEX, SURVEYS, CATCH)
    ):
        return False
    if words[: len(other_words)] == other_words:
        extra = " ".join(words[len(other_words) :])
    elif words[-len(other_words) :] == other_words:
        extra = " ".join(words[: -len(other_words)])
    else:
        return False
    return not (extra.isdigit() or names_a_fleet(extra) or has_word(extra, SURVEYS))


def stem_of(header: str) -> str:
    """Return the part that tells one series from another: "spring" in SpringIndex or Spring CV."""
    general = (INDEX, CATCH, MASS, FILLERS, _AMBIGUOUS, {"per"}, *OTHER_KINDS.values())
    return "".join(word for word in words_of(header) if not any(word in known for known in general))


def stems_of(headers: Iterable[str]) -> set[str]:
    """Return the stems of the headers that may themselves be series."""
    return {
        stem_of(header)
        for header in headers
        if not other_kind(header) and not possible_other_kind(header)
    }


def other_kind(header: str) -> str | None:
    """Return what the header names, such as "a quota", if it is surely no index and no catch."""
    if _PERCENTILE.fullmatch(" ".join(word for word in words_of(header) if word != "x")):
        return "a limit"
    return next((kind for kind, known in OTHER_KINDS.items() if has_word(header, known)), None)


def possible_other_kind(header: str) -> str | None:
    """Return what the header may name if it is not a series, such as "a limit" for Lower Bay."""
    kinds = (kind for kind, known in POSSIBLE_OTHER_KINDS.items() if has_word(header, known))
    return next(kinds, None)


def kind_if_not_a_series(header: str, stems: set[str]) -> str | None:
    """Return what the header names, if the other columns' stems show that it is not a series.

    Lower Bay is a limit only beside a column named Bay.
    """
    if sure_kind := other_kind(header):
        return sure_kind
    kind, stem = possible_other_kind(header), stem_of(header)
    if kind == "another quantity" and has_word(header, INDEX, frozenset({"per"})):
        return None  # A mean CPUE is a CPUE.
    if kind == "a limit" and stem.isdigit() and len(stem) > 1:
        return kind
    return kind if not stem or stem in stems else None


def error_kind(header: str) -> str | None:
    """Return "cv" or "se" for a column of errors of an index, and None for any other.

    A plain SD gives None, since it may be that of the tows.
    """
    words = set(words_of(header))
    if words & {"var", "variance"} or words & (CATCH | DISCARDS):
        return None
    if "cv" in words:
        return "cv"
    deviation = words & {"sd", "stdev", "stddev", "dev", "sigma", "sdlog"}
    if words & {"se", "stderr", "error", "err"} or (deviation and is_of_the_log(header)):
        return "se"
    return None


def is_of_the_log(header: str) -> bool:
    return has_word(header, frozenset({"log", "ln", "sdlog"}))
