"""What failed or needs care, in words."""

import re
from collections.abc import Iterator
from textwrap import shorten

from stockbench.comparison import Comparison
from stockbench.comparison.result import RunResult
from stockbench.errors import listed
from stockbench.study.design import ALL_YEARS

MOST_HEADLINES, HEADLINE_LENGTH = 6, 135
OPENING = 27
LEANS_ON_PRIOR = "The answer leans on the prior"
"""How a caution begins that must be among the first, and must not be cut short."""


def cautions_by_kind(run: RunResult) -> dict[str, list[str]]:
    """Each caution of the fit to all years, and one of each kind that only peels gave, with the
    fits that gave the like. Cautions that begin alike but for their numbers are of one kind."""

    def kind(message: str) -> str:
        return re.sub(r"[\d.,]*\d", "#", message)[:OPENING]

    found = {text: list(fits) for text, fits in run.warnings.items() if ALL_YEARS in fits}
    for text, fits in run.warnings.items():
        if ALL_YEARS not in fits:
            first = next((shown for shown in found if kind(shown) == kind(text)), text)
            found[first] = list(dict.fromkeys([*found.get(first, []), *fits]))
    return found


def of_model(result: Comparison, name: str) -> Iterator[str]:
    """The gravest first."""
    run, checks = result.runs[name], result.checks
    if run.failure:
        yield f"{name} {run.failure}"
    cautions = [text for text, fits in run.warnings.items() if ALL_YEARS in fits]
    cautions.sort(key=lambda text: not text.startswith(LEANS_ON_PRIOR))
    yield from (f"{name}: {text}" for text in cautions)
    if len(failed := checks[(checks["model"] == name) & (checks["verdict"] == "fail")]):
        named = [
            f"{check} ({listed(subjects, most=4)})" if any(subjects) else check
            for check, subjects in failed.groupby("check", sort=False)["subject"]
        ]
        yield f"{name} fails: {'; '.join(named)}."
    if missed := [when for when in result.near_misses.get(name, ()) if when != ALL_YEARS]:
        yield f"{name} narrowly missed the limits of convergence on the data {listed(missed, 4)}."
    further = [fits for fits in cautions_by_kind(run).values() if ALL_YEARS not in fits]
    if peels := {when for fits in further for when in fits}:
        yield f"{name} gave cautions in {len(peels)} of its {len(result.origins)} hindcasts."
    yield from (f"{name}: {note}" for note in run.notes)


def of_selections(result: Comparison) -> list[str]:
    return [
        f"No run of {name} came through its selection."
        for name, selection in result.selections.items()
        if not selection.kept
    ]


def of_every_model(result: Comparison) -> list[str]:
    return [line for name in _gravest_first(result) for line in of_model(result, name)]


def _gravest_first(result: Comparison) -> list[str]:
    def leans(name: str) -> bool:
        return any(_leans(name, line) for line in of_model(result, name))

    return sorted(result.runs, key=lambda name: (name not in result.failures, not leans(name)))


def _leans(name: str, concern: str) -> bool:
    return concern.startswith(f"{name}: {LEANS_ON_PRIOR}")


def headlines(result: Comparison, on_the_page: bool = True) -> list[str]:
    """For the first screen: failures, answers that lean on a prior, and each other model's gravest
    concern."""
    lines, place = of_selections(result), "below" if on_the_page else "in the report"
    for name in _gravest_first(result):
        if concerns := list(of_model(result, name)):
            first, *others = concerns
            if not _leans(name, first):
                first = shorten(first, HEADLINE_LENGTH + len(name), placeholder=" …")
            shown = [first, *(line for line in others if _leans(name, line))]
            if more := len(concerns) - len(shown):
                shown[-1] += f" ({more} more {place})"
            lines += shown
    if len(lines) > MOST_HEADLINES:
        rest = len(lines) - MOST_HEADLINES + 1
        lines[MOST_HEADLINES - 1 :] = [f"{rest} more concerns are {place}."]
    return lines or ["No model failed a check or gave a caution."]
