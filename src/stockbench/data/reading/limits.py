"""Limits on the size of an input. The largest published file in the tests has under 3,000 cells."""

from stockbench.errors import InputError

LIMITS = {
    "bytes": 10_000_000,
    "bytes when unpacked": 50_000_000,
    "rows": 100_000,
    "columns": 2_500,
    "cells": 1_000_000,
    "tables": 200,
    "series": 1_000,
    "years": 10_000,
    "cells when its gaps are filled": 2_000_000,
}


def require_within(what: str, count: float) -> None:
    """Raise an InputError if the count is over the limit that has this name."""
    if count > LIMITS[what]:
        raise InputError(
            f"There are over {LIMITS[what]:,} {what}, which is the limit. Keep one stock's indices "
            "and catch, summed by year or season, and leave out the rest."
        )
