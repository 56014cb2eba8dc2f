"""Pairing each column of standard errors or CVs with the index whose name it shares."""

from collections.abc import Sequence
from typing import NoReturn

from stockbench.data import vocabulary
from stockbench.data.columns import series_of
from stockbench.data.vocabulary import stem_of, words_of
from stockbench.errors import InputError, listed, warn

OF_ANOTHER_QUANTITY = frozenset().union(
    *(
        words
        for table in (vocabulary.OTHER_THINGS, vocabulary.PERHAPS_OTHER_THINGS)
        for kind, words in table.items()
        if kind != "an error"
    )
) - {"log", "ln", "percent", "pct", "mean"}


def pair_errors(
    indices: Sequence[str], free: Sequence[str], catches: Sequence[str]
) -> dict[str, tuple[str, str]]:
    """By the header of each index that has an error: its role, "cv" or "se", and its header."""
    kinds = {header: kind for header in free if (kind := vocabulary.error_kind(header))}
    # An index with several is best served by its CV, and then by the error of its log.
    errors = sorted(kinds, key=lambda name: (kinds[name], not vocabulary.is_of_the_log(name)))
    by_stem: dict[str, list[str]] = {"": list(indices)} if len(indices) == 1 else {}
    for header in indices:
        if stem_of(header) or len(indices) > 1:
            by_stem.setdefault(stem_of(header), []).append(header)
    of_other_columns = vocabulary.stems_of([*free, *catches])
    pairs, strays = dict[str, tuple[str, str]](), []
    for header in errors:
        matches = by_stem.get(stem_of(header), [])
        if len(matches) == 1:
            if not (set(words_of(header)) - set(words_of(matches[0]))) & OF_ANOTHER_QUANTITY:
                pairs.setdefault(matches[0], (kinds[header], header))
        elif series_of(header) and stem_of(header) not in of_other_columns:
            strays.append(header)
    if not strays or len(pairs) == len(indices):
        return pairs
    if len(strays) > 1 or len(indices) > 1:
        refuse_strays(strays)
    (header,) = strays
    warn(f"Column {header!r} is read as the {kinds[header]}. If it is not, name it in `ignore`.")
    return {indices[0]: (kinds[header], header)}


def refuse_strays(headers: Sequence[str]) -> NoReturn:
    raise InputError(
        f"The errors in {listed(headers)} belong to no column of the index. Name each for its "
        "series, give both lists in the same order in `columns`, or name them in `ignore`."
    )
