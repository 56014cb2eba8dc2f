"""What failed or needs care, in words."""

from collections.abc import Iterator
from textwrap import shorten

from stockbench.comparison import Comparison
from stockbench.comparison.result import ALL_YEARS
from stockbench.errors import listed

MOST_HEADLINES, HEADLINE_LENGTH = 6, 135


def of_model(result: Comparison, name: str) -> Iterator[str]:
    """The gravest first."""
    run, checks = result.runs[name], result.checks
    if run.failure:
        yield f"{name} {run.failure}"
    yield from (f"{name}: {text}" for text, fits in run.warnings.items() if ALL_YEARS in fits)
    if len(failed := checks[(checks["model"] == name) & (checks["verdict"] == "fail")]):
        named = [
            f"{check} ({listed(subjects, most=4)})" if any(subjects) else check
            for check, subjects in failed.groupby("check", sort=False)["subject"]
        ]
        yield f"{name} fails: {'; '.join(named)}."
    if peels := {when for fits in run.warnings.values() for when in fits} - {ALL_YEARS}:
        yield f"{name} gave cautions in {len(peels)} of its {len(result.origins)} hindcasts."
    yield from (f"{name}: {note}" for note in run.notes)


def of_selections(result: Comparison) -> list[str]:
    return [
        f"No run of {name} came through its selection."
        for name, selection in result.selections.items()
        if not selection.kept
    ]


def headlines(result: Comparison) -> list[str]:
    """For the first screen: each model's gravest concern, and failures before all."""
    lines = of_selections(result)
    for name in sorted(result.runs, key=lambda name: name not in result.failures):
        if own := list(of_model(result, name)):
            more = f" ({len(own) - 1} more below)" * (len(own) > 1)
            lines.append(shorten(own[0], HEADLINE_LENGTH + len(name), placeholder=" …") + more)
    if len(lines) > MOST_HEADLINES:
        rest = len(lines) - MOST_HEADLINES + 1
        lines[MOST_HEADLINES - 1 :] = [f"{rest} more models need care: see below."]
    return lines or ["No model failed a check or gave a caution."]
