"""Naming the sampler's draws."""

import re
from collections.abc import Iterator
from itertools import combinations

from stockbench.arrays import Floats
from stockbench.models.dlm.design import Design, Term
from stockbench.models.dlm.system import Draws

COEFFICIENTS = ("slope", "gamma", "beta", "offset", "stock_recruit")


def _parts(term: Term) -> tuple[str, str]:
    """Such as ("beta", "Fall") from "beta[Fall]"."""
    kind, _, subject = re.sub(r"\]$", "", term.name).partition("[")
    return kind, subject


def chains(design: Design, draws: Draws, count: int) -> dict[str, Floats]:
    """Each parameter as (chain, draw). A coefficient that moves is given in the last year."""
    return {name: values.reshape(count, -1).copy() for name, values in _named(design, draws)}


def _named(design: Design, draws: Draws) -> Iterator[tuple[str, Floats]]:
    stock, (blocks, surveys) = design.observed.stock, design.observed.places
    for b, terms in enumerate(design.terms):
        for label, s in zip(stock.series.index[blocks == b], surveys[blocks == b], strict=True):
            yield f"V[{label}]", draws.V[:, b, s]
        labels = _evolution_labels([term for term in terms if term.moves])
        has_common = design.common_trend and len(labels) > 1
        if has_common:
            yield "W_common", draws.W[:, b, 0, 1]
        for i, label in enumerate(labels):
            if has_common:
                yield f"W_drift[{label}]", draws.W[:, b, i, i] - draws.W[:, b, 0, 1]
            else:
                yield f"W[{label}]", draws.W[:, b, i, i]
        for column, term in enumerate(terms):
            kind, subject = _parts(term)
            if term.motion == "ar1":
                yield f"phi[{subject}]", draws.phi[:, b, column]
            elif kind in COEFFICIENTS:
                yield term.name, draws.last[:, b, column]
        if not has_common:
            for (i, first), (j, second) in combinations(enumerate(labels), 2):
                yield f"W[{first},{second}]", draws.W[:, b, i, j]
    for s, survey in enumerate(stock.surveys if design.year_effects else ()):
        yield f"V_year[{survey}]", draws.U[:, s]


def _evolution_labels(moving: list[Term]) -> list[str]:
    """A survey's or stage's first moving state goes by its name alone."""
    labels: list[str] = []
    for kind, subject in map(_parts, moving):
        plain = kind not in ("beta", "offset") and subject not in labels
        labels.append(subject if plain else f"{kind}:{subject}")
    return labels


def paths(design: Design, draws: Draws) -> dict[str, Floats]:
    """The coefficients that move, as (draw, year)."""
    return {
        term.name: draws.moving[:, b, :, column]
        for b, terms in enumerate(design.terms)
        for column, term in enumerate(terms)
        if term.moves and _parts(term)[0] in COEFFICIENTS
    }
