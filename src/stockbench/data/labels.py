"""The order in which the labels of surveys, strata and fleets are shown."""

import re


def natural_order(label: str) -> list[tuple[int, str]]:
    """Return a sort key that puts "zone9" before "zone10"."""
    parts = re.findall(r"(\d{1,30})|(\D+)", label.casefold())
    return [(int(digits), "") if digits else (-1, letters) for digits, letters in parts]
