"""The catches whose risks a study asks for."""

from collections.abc import Iterable

from stockbench.data import Stock
from stockbench.errors import InputError, require_count
from stockbench.models.curves import catch_options
from stockbench.models.future import as_path

ADVICE_YEARS = 3


def candidate_catches(
    stock: Stock, catches: Iterable[float] | float | None, years: int
) -> list[float]:
    require_count("years", years)
    catch = stock.whole_years().catch
    if catch.isna().all():
        raise InputError("Advice on catch needs a stock that has some.")
    if catches is None:
        catches = catch_options(catch)
    given = list(catches) if isinstance(catches, Iterable) else [catches]
    if not (options := list(dict.fromkeys(as_path("`catches`", given, len(given)).tolist()))):
        raise InputError("`catches` is empty. Give at least one.")
    return options
