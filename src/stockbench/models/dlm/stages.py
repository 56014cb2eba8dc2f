"""Putting strata in order as stages or ages."""

from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known

SIZE_ORDER = ("small", "medium", "large")


def age_of(stage: str) -> int | None:
    digits = stage.rstrip("+")
    return int(digits) if digits.isdecimal() else None


def in_order(stock: Stock, given: tuple[str, ...] | None) -> list[str]:
    strata = stock.strata
    if len(strata) < 2 or not stock.series["stratum"].isin(strata).all():
        raise InputError("AgeDLM needs every survey in two or more stages or ages.")
    if given is not None:
        require_known("stratum", given, strata)
        if sorted(given) != sorted(strata):
            raise InputError(f"`stages` must name each of {listed(strata)} once.")
        return list(given)
    if all(name.casefold() in SIZE_ORDER for name in strata):
        return sorted(strata, key=lambda name: SIZE_ORDER.index(name.casefold()))
    ages = {name: age for name in strata if (age := age_of(name)) is not None}
    order = sorted(ages, key=lambda name: (ages[name], name))
    if len(ages) == len(strata):
        if early := [name for name in order if name.endswith("+") and name != order[-1]] or (
            order[-1:] if ages[order[-1]] == ages[order[-2]] else []
        ):
            raise InputError(
                f"The plus group {early[0]} overlaps other ages, {listed(order)}. Give every "
                "survey the same plus group with stock.merge_strata."
            )
        if ages[order[-1]] - ages[order[0]] + 1 == len(order):
            return order
    raise InputError(f"The order of {listed(strata)} as stages is unknown. Give `stages`.")
