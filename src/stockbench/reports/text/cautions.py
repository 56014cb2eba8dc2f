"""What a reader of a comparison must be warned of, the most serious first."""

import re
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum, auto

from stockbench.comparison import Comparison
from stockbench.comparison.result import RunResult
from stockbench.diagnostics.checklist import is_naive
from stockbench.errors import counted, listed
from stockbench.reports.document import Statement
from stockbench.reports.text.failed_checks import explain_failed_checks
from stockbench.study.design import ALL_YEARS

MOST_HEADLINES = 6
HEADLINE_LENGTH = 135
KIND_LENGTH = 27
"""Two cautions are of one kind if this many opening characters agree, apart from numbers."""
SENTENCE_BREAK = re.compile(r"(?<=[.?!])\s+(?=[A-Z`])")


class Concern(IntEnum):
    """What a caution is about, from the most serious to the least."""

    FAILURE = auto()
    LEANS_ON_PRIOR = auto()
    INVENTED_DATA = auto()
    MSY_IN_DOUBT = auto()
    OTHER_WARNING = auto()
    FAILED_CHECK = auto()
    REMARK = auto()


OPENINGS = {
    Concern.LEANS_ON_PRIOR: re.compile("The answer leans on the prior"),
    Concern.INVENTED_DATA: re.compile(
        "The catch .* is filled by|The catch is missing|The fit holds the catch"
        "|A recent catch or covariate is missing"
    ),
    Concern.MSY_IN_DOUBT: re.compile("MSY is unusable|The data do not bound MSY"),
}
"""How the warnings begin that always compete for the first screen, and are never shortened."""
Caution = tuple[Concern, Statement]


def all_cautions(result: Comparison) -> list[Statement]:
    statements = _empty_selections(result)
    for cautions in _by_model(result).values():
        statements += [statement for _, statement in cautions]
    return statements


def most_serious(result: Comparison, where: str) -> list[Statement]:
    """Return the few cautions for the first screen, saying `where` the rest can be found.

    These are each model's most serious caution, and all its warnings that begin as in `OPENINGS`.
    """
    by_model, chosen = _by_model(result), []
    baselines = [name for name, rows in result.hindcasts.groupby("model") if is_naive(rows)]
    baselines += [name for name, run in result.runs.items() if run.model.is_baseline]
    for name, cautions in by_model.items():
        # Nothing rests on a baseline's passing the checks.
        if name in baselines:
            cautions = [caution for caution in cautions if caution[0] != Concern.FAILED_CHECK]
        if cautions:
            chosen += _headlines_of_model(name, cautions, where)
    chosen.sort(key=lambda caution: caution[0])
    statements = _empty_selections(result) + [statement for _, statement in chosen]
    if len(statements) > MOST_HEADLINES:
        statements[MOST_HEADLINES - 1 :] = [Statement(f"Further cautions are listed {where}.")]
    if statements:
        return statements
    if by_model:
        return [Statement("No model but a baseline failed a check or gave a caution.")]
    return [Statement("No model failed a check or gave a caution.")]


def _headlines_of_model(name: str, cautions: list[Caution], where: str) -> list[Caution]:
    concern, first = cautions[0]
    # A model's own messages can be long. The sentence of a failed check is kept whole.
    if concern not in OPENINGS and not first.check:
        first = Statement(first_sentences(first.sentence, HEADLINE_LENGTH + len(name)))
    chosen = [(concern, first), *(caution for caution in cautions[1:] if caution[0] in OPENINGS)]
    if left_out := len(cautions) - len(chosen):
        concern, last = chosen[-1]
        postscript = f"({counted(left_out, 'more caution')} {where})"
        chosen[-1] = concern, replace(last, postscript=postscript)
    return chosen


def first_sentences(text: str, length: int) -> str:
    """Return as many whole sentences as fit in this many characters, and at least one."""
    kept, *others = SENTENCE_BREAK.split(" ".join(text.split()))
    for sentence in others:
        if len(kept) + 1 + len(sentence) > length:
            break
        kept += f" {sentence}"
    return kept


def headlines(result: Comparison) -> list[str]:
    """Return the most serious cautions as text, for use outside the stock's own report."""
    return [statement.text() for statement in most_serious(result, "in the report")]


def kind_of(message: str) -> str:
    """Return what cautions of one kind have in common."""
    return re.sub(r"[\d.,]*\d", "#", message)[:KIND_LENGTH]


def cautions_by_kind(run: RunResult) -> dict[str, list[str]]:
    """Return a model's distinct cautions, each with the fits that gave it or one of its kind.

    Every caution of the fit to all years is kept. One that only peels gave is kept if it is the
    first of its kind, since peels often repeat a caution with other numbers.
    """
    distinct = {text: list(fits) for text, fits in run.warnings.items() if ALL_YEARS in fits}
    for text, fits in run.warnings.items():
        if ALL_YEARS not in fits:
            first = next((kept for kept in distinct if kind_of(kept) == kind_of(text)), text)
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


def _by_model(result: Comparison) -> dict[str, list[Caution]]:
    """Return the cautions of each model that has any, the most serious model and caution first."""
    by_model = {}
    for name in result.runs:
        if cautions := sorted(_of_model(result, name), key=lambda caution: caution[0]):
            by_model[name] = cautions
    return {name: by_model[name] for name in sorted(by_model, key=lambda key: by_model[key][0][0])}


def _of_model(result: Comparison, name: str) -> Iterator[Caution]:
    run = result.runs[name]
    if run.failure:
        yield Concern.FAILURE, Statement(f"{name} {run.failure}")
    for message, fits in run.warnings.items():
        if ALL_YEARS in fits:
            yield _concern_of(message), Statement(f"{name}: {message}")
    for statement in explain_failed_checks(result, name):
        yield Concern.FAILED_CHECK, statement
    for remark in _remarks(result, name):
        yield Concern.REMARK, Statement(remark)


def _concern_of(warning: str) -> Concern:
    for concern, opening in OPENINGS.items():
        if opening.match(warning):
            return concern
    return Concern.OTHER_WARNING


def _remarks(result: Comparison, name: str) -> Iterator[str]:
    """Yield what went amiss only in a model's peels, and then the analyst's notes on it."""
    run = result.runs[name]
    if near_misses := [when for when in result.near_misses.get(name, ()) if when != ALL_YEARS]:
        yield (
            f"{name} narrowly missed the limits of convergence on the data "
            f"{listed(near_misses, 4)}."
        )
    of_peels_alone = [fits for fits in cautions_by_kind(run).values() if ALL_YEARS not in fits]
    if peels := {when for fits in of_peels_alone for when in fits}:
        yield f"{name} gave cautions in {len(peels)} of its {len(result.origins)} hindcasts."
    for note in run.notes:
        yield f"{name}: {note}"
