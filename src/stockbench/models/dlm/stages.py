"""Putting strata in order as stages or ages."""

from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known

SIZE_ORDER = ("small", "medium", "large")


def age_of(stage: str) -> int | None:
    """Return the age in a name such as "3" or "6+", or None if the name is not an age."""
    digits = stage.rstrip("+")
    return int(digits) if digits.isdecimal() else None


def ordered_stages(stock: Stock, given: tuple[str, ...] | None) -> list[str]:
    """Return the strata from youngest to oldest: in the given order, or by their names."""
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
    if len(ages) == len(strata):
        order = sorted(ages, key=lambda name: (ages[name], name))
        _require_no_overlap(order)
        consecutive = ages[order[-1]] - ages[order[0]] + 1 == len(order)
        if consecutive:
            return order
    raise InputError(f"The order of {listed(strata)} as stages is unknown. Give `stages`.")


def _require_no_overlap(order: list[str]) -> None:
    """Refuse a plus group that includes another of the ages, as "5+" includes "5" and "6"."""
    overlapping = [name for name in order[:-1] if name.endswith("+")]
    if age_of(order[-1]) == age_of(order[-2]):
        overlapping.append(order[-1])
    if overlapping:
        raise InputError(
            f"The plus group {overlapping[0]} overlaps other ages, {listed(order)}. Give every "
            "survey the same plus group with stock.merge_strata."
        )
