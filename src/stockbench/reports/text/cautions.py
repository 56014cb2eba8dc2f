"""What a reader of a comparison must be warned of, the most serious first."""

import re
from collections.abc import Iterator
from dataclasses import replace
from textwrap import shorten

from stockbench.comparison import Comparison
from stockbench.comparison.result import RunResult
from stockbench.errors import listed
from stockbench.reports.document import Statement
from stockbench.reports.text.failed_checks import explain_failed_checks
from stockbench.reports.text.phrases import counted
from stockbench.study.design import ALL_YEARS

MOST_HEADLINES = 6
HEADLINE_LENGTH = 135
KIND_LENGTH = 27
"""Two cautions are of one kind if this many opening characters agree, apart from numbers."""
LEANS_ON_PRIOR = "The answer leans on the prior"
"""A caution that begins with these words is always among the first, and is never shortened."""


def all_cautions(result: Comparison) -> list[Statement]:
    statements = _empty_selections(result)
    for of_model in _by_model(result).values():
        statements += of_model
    return statements


def most_serious(result: Comparison, where: str) -> list[Statement]:
    """Return the few cautions for the first screen, saying `where` the rest can be found.

    These are each model's most serious caution, and any that its answer leans on a prior.
    """
    statements = _empty_selections(result)
    for name, (first, *others) in _by_model(result).items():
        # A model's own messages can be long. The sentence of a failed check is kept whole.
        if not first.check and not _leans_on_prior(name, first):
            first = Statement(
                shorten(first.sentence, HEADLINE_LENGTH + len(name), placeholder=" …")
            )
        leaning = [other for other in others if _leans_on_prior(name, other)]
        statements += [first, *leaning]
        if left_out := len(others) - len(leaning):
            postscript = f"({counted(left_out, 'more caution')} {where})"
            statements[-1] = replace(statements[-1], postscript=postscript)
    if len(statements) > MOST_HEADLINES:
        statements[MOST_HEADLINES - 1 :] = [Statement(f"Further cautions are listed {where}.")]
    return statements or [Statement("No model failed a check or gave a caution.")]


def headlines(result: Comparison) -> list[str]:
    """Return the most serious cautions as text, for use outside the stock's own report."""
    return [statement.text() for statement in most_serious(result, "in the report")]


def cautions_by_kind(run: RunResult) -> dict[str, list[str]]:
    """Return a model's distinct cautions, each with the fits that gave it or one of its kind.

    Every caution of the fit to all years is kept. One that only peels gave is kept if it is the
    first of its kind, since peels often repeat a caution with other numbers.
    """

    def kind(message: str) -> str:
        return re.sub(r"[\d.,]*\d", "#", message)[:KIND_LENGTH]

    distinct = {text: list(fits) for text, fits in run.warnings.items() if ALL_YEARS in fits}
    for text, fits in run.warnings.items():
        if ALL_YEARS not in fits:
            first = next((kept for kept in distinct if kind(kept) == kind(text)), text)
            distinct[first] = list(dict.fromkeys([*distinct.get(first, []), *fits]))
    return distinct


def with_their_fits(run: RunResult) -> list[str]:
    """Return a line for each of a model's distinct cautions, naming the fits that gave it."""
    lines = []
    for message, similar_fits in cautions_by_kind(run).items():
        fits = listed(run.warnings[message])
        if others := len(similar_fits) - len(run.warnings[message]):
            fits += f"; {counted(others, 'other fit')} gave a similar one"
        lines.append(f"Caution ({fits}): {message}")
    return lines


def _empty_selections(result: Comparison) -> list[Statement]:
    return [
        Statement(f"No run of {name} came through its selection.")
        for name, selection in result.selections.items()
        if not selection.kept
    ]


def _by_model(result: Comparison) -> dict[str, list[Statement]]:
    """Return the cautions of each model that has any.

    Models that failed come first, and then those whose answer leans on a prior.
    """
    by_model = {name: list(_of_model(result, name)) for name in result.runs}

    def order(name: str) -> tuple[bool, bool]:
        leans = any(_leans_on_prior(name, statement) for statement in by_model[name])
        return name not in result.failures, not leans

    return {name: by_model[name] for name in sorted(by_model, key=order) if by_model[name]}


def _of_model(result: Comparison, name: str) -> Iterator[Statement]:
    """Yield one model's cautions, the most serious first."""
    run = result.runs[name]
    if run.failure:
        yield Statement(f"{name} {run.failure}")
    messages = [text for text, fits in run.warnings.items() if ALL_YEARS in fits]
    for message in sorted(messages, key=lambda text: not text.startswith(LEANS_ON_PRIOR)):
        yield Statement(f"{name}: {message}")
    yield from explain_failed_checks(result, name)
    if near_misses := [when for when in result.near_misses.get(name, ()) if when != ALL_YEARS]:
        yield Statement(
            f"{name} narrowly missed the limits of convergence on the data "
            f"{listed(near_misses, 4)}."
        )
    of_peels_alone = [fits for fits in cautions_by_kind(run).values() if ALL_YEARS not in fits]
    if peels := {when for fits in of_peels_alone for when in fits}:
        yield Statement(
            f"{name} gave cautions in {len(peels)} of its {len(result.origins)} hindcasts."
        )
    for note in run.notes:
        yield Statement(f"{name}: {note}")


def _leans_on_prior(name: str, statement: Statement) -> bool:
    return statement.sentence.startswith(f"{name}: {LEANS_ON_PRIOR}")
