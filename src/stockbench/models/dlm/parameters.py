"""The parameters that a fit reports: their names, their draws, and their priors in words."""

from collections.abc import Iterator
from itertools import combinations

from stockbench.arrays import Floats
from stockbench.models.dlm.design import Design, Term
from stockbench.models.dlm.priors import GAMMA_PRIOR, PLUS_GAMMA_PRIOR
from stockbench.models.dlm.system import Draws

REPORTED_COEFFICIENTS = ("slope", "gamma", "beta", "offset", "stock_recruit")


def chains(design: Design, draws: Draws, chain_count: int) -> dict[str, Floats]:
    """Return each parameter as (chain, draw). A moving coefficient is given for the last year."""
    return {
        name: values.reshape(chain_count, -1).copy() for name, values in _named_draws(design, draws)
    }


def moving_coefficients(design: Design, draws: Draws) -> dict[str, Floats]:
    """Return each coefficient that changes over time, as (draw, year)."""
    return {
        term.name: draws.moving[:, block, :, column]
        for block, terms in enumerate(design.terms)
        for column, term in enumerate(terms)
        if term.moves and _kind_and_subject(term)[0] in REPORTED_COEFFICIENTS
    }


def priors_in_words(design: Design) -> dict[str, str]:
    priors = {
        "V": "Inverse gamma with shape 1 and scale half the log index's variance",
        "W": "Inverse Wishart, scaled by the log index's variance",
    }
    if design.scales:
        scale = "and a scale learned from real stocks, times the log index's mean squared change"
        priors = {"V": f"Inverse gamma with shape 1 {scale}"}
        priors["W"] = f"Inverse gamma with shape 1.5 {scale}"
    elif design.common_trend:
        priors["W"] = "Inverse gamma with shape 1.5, scaled by the log index's variance"
    if catch_columns := design.columns("catch"):
        _, _, beta = catch_columns[0]
        priors["beta"] = _normal_in_words(beta.prior)
    gamma_priors = {term.prior for _, _, term in design.columns("previous_stage")}
    if GAMMA_PRIOR in gamma_priors:
        priors["gamma"] = _normal_in_words(GAMMA_PRIOR)
    if PLUS_GAMMA_PRIOR in gamma_priors:
        priors["gamma of the plus group"] = _normal_in_words(PLUS_GAMMA_PRIOR)
    return priors


def _normal_in_words(prior: tuple[float, float]) -> str:
    mean, variance = prior
    return f"Normal with mean {mean:g} and variance {variance:g}"


def _kind_and_subject(term: Term) -> tuple[str, str]:
    """Split a name such as "beta[Fall]" into "beta" and "Fall"."""
    kind, _, subject = term.name.removesuffix("]").partition("[")
    return kind, subject


def _named_draws(design: Design, draws: Draws) -> Iterator[tuple[str, Floats]]:
    """Yield each parameter's name and draws, in the order of the fit's table."""
    stock = design.observed.stock
    blocks, surveys = design.observed.positions
    for block, terms in enumerate(design.terms):
        in_block = blocks == block
        for label, survey in zip(stock.series.index[in_block], surveys[in_block], strict=True):
            yield f"V[{label}]", draws.V[:, block, survey]
        W = draws.W[:, block]
        labels = _evolution_labels(
            [term for term in terms if term.moves and term.motion != "decay"]
        )
        has_common_trend = design.common_trend and len(labels) > 1
        if has_common_trend:
            yield "W_common", W[:, 0, 1]
        for i, label in enumerate(labels):
            if has_common_trend:
                yield f"W_drift[{label}]", W[:, i, i] - W[:, 0, 1]
            else:
                yield f"W[{label}]", W[:, i, i]
        for column, term in enumerate(terms):
            kind, subject = _kind_and_subject(term)
            if term.motion == "ar1":
                yield f"phi[{subject}]", draws.phi[:, block, column]
            elif term.motion == "decay":
                yield f"W_departure[{subject}]", W[:, column, column]
            elif kind in REPORTED_COEFFICIENTS:
                yield term.name, draws.last[:, block, column]
        if not has_common_trend:
            for (i, first), (j, second) in combinations(enumerate(labels), 2):
                yield f"W[{first},{second}]", W[:, i, j]
    if design.year_effects:
        for survey, name in enumerate(stock.surveys):
            yield f"V_year[{name}]", draws.U[:, survey]


def _evolution_labels(moving: list[Term]) -> list[str]:
    """Return the label of each moving state in W's parameter names.

    The first state of a survey or stage is labelled with that name alone, as in "W[Fall]". Any
    other, and any β or offset, also has its kind, as in "W[slope:Fall]".
    """
    labels: list[str] = []
    for term in moving:
        kind, subject = _kind_and_subject(term)
        needs_kind = kind in ("beta", "offset") or subject in labels
        labels.append(f"{kind}:{subject}" if needs_kind else subject)
    return labels
