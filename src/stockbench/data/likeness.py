"""What a column's values show it to be: the years, a sum, a limit, or a function of another."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from stockbench.arrays import Floats

FEWEST = 6
"""With fewer values than this, two columns may be alike by chance."""
MOST_FOR_EVERY_SUBSET = 10
SUM_TOLERANCE = 0.005


def known(*columns: Floats) -> list[Floats]:
    """The rows in which all have a value."""
    complete = np.isfinite(columns).all(axis=0)
    return [values[complete] for values in columns]


def _positive_logs(*columns: Floats) -> list[Floats]:
    return known(*(np.log(np.where(values > 0, values, np.nan)) for values in columns))


def _correlation(x: Floats, y: Floats) -> float:
    if len(x) < 3 or not (x.std() > 1e-9 * np.abs(x).max() and y.std() > 1e-9 * np.abs(y).max()):
        return 0.0
    return float(np.mean((x - x.mean()) / x.std() * (y - y.mean()) / y.std()))


def last_digit(values: Floats) -> float:
    """What they were rounded to, as 0.01; 0 if they were not."""
    (values,) = known(values)
    steps = (10.0**-k for k in range(5))
    return next(
        (step for step in steps if np.allclose(values / step, np.round(values / step), 0, 1e-6)), 0
    )


def same_years(x: Floats, y: Floats) -> bool:
    return bool((np.isfinite(x) == np.isfinite(y)).all())


def are_the_years(values: Floats, years: Floats) -> bool:
    """As 2000.75 for a survey in October."""
    values, years = known(values, years)
    return len(values) > 1 and years.min() > 1000 and bool((np.abs(values - years) <= 2).all())


def rise_with_the_years(values: Floats, years: Floats) -> bool:
    """As do row numbers, and a spreadsheet's count of days."""
    values, years = known(values, years)
    return len(set(years)) >= FEWEST and _correlation(values, years) > 0.9995


def are_set_by_hand(values: Floats) -> bool:
    """As a quota is: it stays the same from year to year, or is always a round number."""
    values = values[values > 0]
    if len(values) < FEWEST:
        return False
    return bool(np.mean(np.diff(values) == 0) >= 0.4 or (values % 50 == 0).all())


def are_whole(values: Floats) -> bool:
    return bool(np.isfinite(values).sum() >= FEWEST and last_digit(values) == 1)


def spread_of(values: Floats) -> float:
    """The standard deviation of their logs, or infinity if they are too few to tell."""
    (logs,) = _positive_logs(values)
    return float(logs.std()) if len(logs) >= FEWEST else np.inf


def ratio_of(y: Floats, x: Floats) -> Floats:
    return np.divide(y, x, np.full(len(y), np.nan), where=x > 1e-100)


def is_function_of(y: Floats, x: Floats) -> bool:
    """A multiple, power or log of it, or anything else that keeps the order of its values."""
    x, y = known(x, y)
    distinct = min(len(set(x)), len(set(y)))
    if distinct < FEWEST:
        return False
    order = np.lexsort((y, x))
    steps = np.diff(y[order])[np.diff(x[order]) > 0]
    against = float(min(np.mean(steps < 0), np.mean(steps > 0)))
    # Two series that only ever fall keep each other's order too.
    one_way = abs(np.sign(np.diff(x)).sum()) > 0.6 * len(x)
    if against == 0 and distinct >= 2 * FEWEST and not one_way:
        return True
    log_x, log_y = _positive_logs(x, y)
    forms = [(x, y), (log_x, log_y)]
    if len(log_x) == len(x):
        forms += [(log_x, y), (x, log_y)]
    return against < 0.1 and any(abs(_correlation(*form)) > 0.9998 for form in forms)


def follows(y: Floats, x: Floats) -> float:
    """The correlation of their logs."""
    log_x, log_y = _positive_logs(x, y)
    return _correlation(log_x, log_y) if len(log_x) >= FEWEST else 0.0


def stays_below(y: Floats, x: Floats) -> bool:
    x, y = known(x, y)
    return len(x) >= FEWEST and bool((y <= x).all())


def bracket(lower: Floats, middle: Floats, upper: Floats) -> bool:
    """Whether two columns, which stay below and above a third, widen and narrow together. The
    gaps between three surveys do not: an error in the middle one opens one and closes the other."""
    lower, middle, upper = known(lower, np.where(middle > 0, middle, np.nan), upper)
    if len(middle) < FEWEST:
        return False
    below, above = 1 - lower / middle, upper / middle - 1
    centres = ((lower + upper) / 2, np.sqrt(np.abs(lower * upper)))
    if any(np.allclose(centre, middle, rtol=0.02, atol=0) for centre in centres):
        return True
    return len(middle) >= 2 * FEWEST and above.max() < 5 and _correlation(below, above) > 0.85


def agreement(total: Floats, parts: list[Floats]) -> float:
    """The share of the rows in which the parts add up to the total, within their rounding."""
    rounding = sum(last_digit(values) for values in [total, *parts]) / 2
    return float(_agreement(total, np.array(parts), np.ones((1, len(parts))), rounding)[0])


def _agreement(total: Floats, parts: Floats, choices: Floats, rounding: float) -> Floats:
    sums = choices @ np.nan_to_num(parts)
    compared = (choices @ np.isfinite(parts) > 0) & np.isfinite(total) & (sums + total > 0)
    close = np.abs(sums - total) <= SUM_TOLERANCE * total + np.minimum(rounding, 0.05 * total)
    enough = compared.sum(axis=1) >= min(3, len(total))
    return enough * (close & compared).sum(axis=1) / np.maximum(compared.sum(axis=1), 1)


def parts_of(total: Floats, others: Mapping[str, Floats]) -> list[str]:
    """Two or more of the other columns that add up to it, in all years but perhaps a few."""
    rows = np.flatnonzero(total > 0)[:200]
    total = total[rows]
    names = [
        name
        for name, values in others.items()
        if (values[rows] > 0).any() and np.mean(values[rows] > 1.02 * total) <= 0.2
    ]
    if len(names) < 2:
        return []
    parts = np.array([others[name][rows] for name in names])
    count = len(names)
    choices = [np.ones(count)]
    if len(rows) >= FEWEST and count <= MOST_FOR_EVERY_SUBSET:
        subsets = (pick for size in range(2, count) for pick in combinations(range(count), size))
        choices += [np.isin(np.arange(count), pick).astype(float) for pick in subsets]
    elif len(rows) > count:
        weights = np.linalg.lstsq(np.nan_to_num(parts).T, total, rcond=None)[0]
        choices += [(weights > 0.5).astype(float)] if (weights > 0.5).sum() > 1 else []
    shares = _agreement(total, parts, np.array(choices), last_digit(total) * (count + 1) / 2)
    best = int(shares.argmax())
    chosen = [name for name, picked in zip(names, choices[best], strict=True) if picked]
    return chosen if shares[best] >= 0.8 else []


def in_fixed_shares(parts: list[Floats]) -> bool:
    """As when a year's catch is split by a key. One share may then equal two others by chance."""
    total = np.nansum(parts, axis=0)
    shares = [known(ratio_of(values, total))[0] for values in parts]
    return all(len(share) == 0 or np.ptp(share) < 0.02 for share in shares)
