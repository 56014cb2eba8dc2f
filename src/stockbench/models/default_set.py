"""The default set of models for a stock, and what a resilience class sets."""

import re
from collections.abc import Mapping
from typing import Any

from stockbench.data import Stock
from stockbench.errors import require_known
from stockbench.models import presets
from stockbench.models.assessment import Assessment
from stockbench.models.priors import RESILIENCE
from stockbench.models.requirements import require_stock

SHORT_LIVED = ("high", "very high")
OVERFISHING_NOTE = (
    "Take a finding of no overfishing as weak evidence. On real stocks, the default models missed "
    "over two thirds of the official assessments' findings of overfishing."
)
"""docs/real_stocks.md has the figures."""


class DefaultModels(dict[str, Assessment]):
    """Models by name, which also tell `compare` the stock's life history.

    Attributes
    ----------
    resilience : str or None
        The class that the models were made for.
    left_out : dict
        By name, why each other default model does not suit the data.
    """

    def __init__(
        self,
        models: Mapping[str, Assessment],
        resilience: str | None = None,
        left_out: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(models)
        self.resilience, self.left_out = resilience, dict(left_out or {})

    def copy(self) -> "DefaultModels":
        """Copy the set, with its resilience and its reasons.

        Returns
        -------
        DefaultModels
        """
        return DefaultModels(self, self.resilience, self.left_out)

    def __or__(self, other: Any) -> Any:
        return DefaultModels(dict(self) | other, self.resilience, self.left_out)

    def __ror__(self, other: Any) -> Any:
        return DefaultModels(other | dict(self), self.resilience, self.left_out)


def default_models(stock: Stock, resilience: str | None = None) -> DefaultModels:
    """The models that `stockbench run` compares, with settings that suit this stock.

    Parameters
    ----------
    stock : Stock
    resilience : {"very low", "low", "medium", "high", "very high"}, optional
        How fast the stock can grow, as FishBase classes it. It sets the prior on r, and in
        `compare` the bounds on Mohn's rho. Without it, low to medium is assumed.

    Returns
    -------
    dict
        Those of `edm`, `spm`, `index_dlm`, `stage_dlm`, `local_level` and `random_walk` that suit
        the data. Its attribute `left_out` says why each of the others does not.

    Examples
    --------
    >>> import stockbench as sb
    >>> models = sb.default_models(sb.white_shrimp().total(), resilience="very high")
    >>> list(models), list(models.left_out)
    (['edm', 'spm', 'index_dlm', 'local_level', 'random_walk'], ['stage_dlm'])
    """
    require_stock(stock)
    resilience = checked_resilience(resilience)
    models, left_out = presets.suitable_models(stock, resilience)
    return DefaultModels(models, resilience, left_out)


def checked_resilience(resilience: object) -> str | None:
    """Return the standard name of a resilience class, from a spelling such as "Very-Low"."""
    if resilience is None:
        return None
    name = re.sub(r"[\s_-]+", " ", str(resilience).strip().lower())
    require_known("resilience class", [name], RESILIENCE)
    return name


def life_history_of(resilience: str | None) -> str:
    """Return "short" or "long". With no class it is "long", as the default prior on r assumes."""
    return "short" if resilience in SHORT_LIVED else "long"


def notes_on(models: DefaultModels, stock: Stock, life_history: str) -> list[str]:
    """Return notes for the reader on what was assumed in choosing the default models."""
    bounds = f"Mohn's rho has the bounds of a {life_history}-lived stock"
    if models.resilience is None:
        assumed = (
            f"No resilience was given, so the prior on r spans low to medium, and {bounds}. MSY "
            "and status can depend on that: state your stock's (--resilience)."
        )
    else:
        r = RESILIENCE[models.resilience]
        assumed = (
            f"The resilience is {models.resilience} (r of about {r.low:g} to {r.high:g}), and "
            f"{bounds}."
        )
    # The reader would not expect stage_dlm for a stock with no strata, so it is not mentioned.
    absent = [
        f"{name} is left out. {why}"
        for name, why in models.left_out.items()
        if name not in models and (stock.strata or name != "stage_dlm")
    ]
    has_status = stock.has_catch and not models.keys().isdisjoint({"spm", "edm"})
    return [assumed, *absent, OVERFISHING_NOTE] if has_status else [assumed, *absent]
