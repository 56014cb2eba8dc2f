"""What a column's values show it to be: the years, a sum, a limit, or a function of another."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from stockbench.arrays import Floats

FEWEST_VALUES = 6
"""With fewer values than this, two columns may be alike by chance."""
MOST_FOR_EVERY_SUBSET = 10
SUM_TOLERANCE = 0.005


def complete_rows(*columns: Floats) -> list[Floats]:
    """Return the columns, keeping only the rows in which all of them have a value."""
    complete = np.isfinite(columns).all(axis=0)
    return [values[complete] for values in columns]


def _positive_logs(*columns: Floats) -> list[Floats]:
    return complete_rows(*(np.log(np.where(values > 0, values, np.nan)) for values in columns))


def _correlation(x: Floats, y: Floats) -> float:
    if len(x) < 3 or not (x.std() > 1e-9 * np.abs(x).max() and y.std() > 1e-9 * np.abs(y).max()):
        return 0.0
    return float(np.mean((x - x.mean()) / x.std() * (y - y.mean()) / y.std()))


def rounding_step(values: Floats) -> float:
    """Return what the values were rounded to, such as 0.01, or 0 if they were not rounded."""
    (values,) = complete_rows(values)
    for decimals in range(5):
        step = 10.0**-decimals
        if np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-6):
            return step
    return 0.0


def same_years(x: Floats, y: Floats) -> bool:
    return bool((np.isfinite(x) == np.isfinite(y)).all())


def are_the_years(values: Floats, years: Floats) -> bool:
    """Return whether the values are close to the years, as 2000.75 is for a survey in October."""
    values, years = complete_rows(values, years)
    return len(values) > 1 and years.min() > 1000 and bool((np.abs(values - years) <= 2).all())


def rise_with_the_years(values: Floats, years: Floats) -> bool:
    """Return whether the values rise evenly, as row numbers and a spreadsheet's dates do."""
    values, years = complete_rows(values, years)
    return len(set(years)) >= FEWEST_VALUES and _correlation(values, years) > 0.9995


def are_set_by_hand(values: Floats) -> bool:
    """Return whether the values often repeat or are always round numbers, as a quota is."""
    values = values[values > 0]
    if len(values) < FEWEST_VALUES:
        return False
    return bool(np.mean(np.diff(values) == 0) >= 0.4 or (values % 50 == 0).all())


def are_whole(values: Floats) -> bool:
    return bool(np.isfinite(values).sum() >= FEWEST_VALUES and rounding_step(values) == 1)


def log_sd(values: Floats) -> float:
    """Return the standard deviation of the logs, or infinity if there are too few to tell."""
    (logs,) = _positive_logs(values)
    return float(logs.std()) if len(logs) >= FEWEST_VALUES else np.inf


def ratio_of(y: Floats, x: Floats) -> Floats:
    return np.divide(y, x, np.full(len(y), np.nan), where=x > 1e-100)


def is_function_of(y: Floats, x: Floats) -> bool:
    """Return whether y is a multiple, power or log of x, or otherwise keeps the order of x."""
    x, y = complete_rows(x, y)
    distinct = min(len(set(x)), len(set(y)))
    if distinct < FEWEST_VALUES:
        return False
    order = np.lexsort((y, x))
    steps = np.diff(y[order])[np.diff(x[order]) > 0]
    share_out_of_order = float(min(np.mean(steps < 0), np.mean(steps > 0)))
    # Two series that only ever fall keep each other's order too.
    steady_trend = abs(float(np.sign(np.diff(x)).sum())) > 0.6 * len(x)
    if share_out_of_order == 0 and distinct >= 2 * FEWEST_VALUES and not steady_trend:
        return True
    if share_out_of_order >= 0.1:
        return False
    log_x, log_y = _positive_logs(x, y)
    forms: list[tuple[Floats, Floats]] = [(x, y), (log_x, log_y)]
    if len(log_x) == len(x):
        forms += [(log_x, y), (x, log_y)]
    return any(abs(_correlation(first, second)) > 0.9998 for first, second in forms)


def log_correlation(y: Floats, x: Floats) -> float:
    """Return the correlation of the logs, or 0 if there are too few values to tell."""
    log_x, log_y = _positive_logs(x, y)
    return _correlation(log_x, log_y) if len(log_x) >= FEWEST_VALUES else 0.0


def stays_below(y: Floats, x: Floats) -> bool:
    x, y = complete_rows(x, y)
    return len(x) >= FEWEST_VALUES and bool((y <= x).all())


def are_interval_limits(lower: Floats, middle: Floats, upper: Floats) -> bool:
    """Return whether the outer columns are centred on the middle one, or widen together.

    Three surveys do neither, since an error in the middle one opens one gap and closes the other.
    """
    lower, middle, upper = complete_rows(lower, np.where(middle > 0, middle, np.nan), upper)
    if len(middle) < FEWEST_VALUES:
        return False
    below, above = 1 - lower / middle, upper / middle - 1
    centres = ((lower + upper) / 2, np.sqrt(np.abs(lower * upper)))
    if any(np.allclose(centre, middle, rtol=0.02, atol=0) for centre in centres):
        return True
    return (
        len(middle) >= 2 * FEWEST_VALUES and above.max() < 5 and _correlation(below, above) > 0.85
    )


def share_that_adds_up(total: Floats, parts: list[Floats]) -> float:
    """Return the share of the rows in which the parts add up to the total, within rounding."""
    rounding = sum(rounding_step(values) for values in [total, *parts]) / 2
    return float(_shares_that_add_up(total, np.array(parts), np.ones((1, len(parts))), rounding)[0])


def _shares_that_add_up(total: Floats, parts: Floats, choices: Floats, rounding: float) -> Floats:
    """Return that share for each row of `choices`, which has a 1 for each part to add."""
    sums = choices @ np.nan_to_num(parts)
    compared = (choices @ np.isfinite(parts) > 0) & np.isfinite(total) & (sums + total > 0)
    close = np.abs(sums - total) <= SUM_TOLERANCE * total + np.minimum(rounding, 0.05 * total)
    enough = compared.sum(axis=1) >= min(3, len(total))
    shares = (close & compared).sum(axis=1) / np.maximum(compared.sum(axis=1), 1)
    return np.where(enough, shares, 0.0)


def parts_of(total: Floats, others: Mapping[str, Floats]) -> list[str]:
    """Return two or more of the other columns that add up to the total in most years, or []."""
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
    choices: list[Floats] = [np.ones(count)]
    if len(rows) >= FEWEST_VALUES and count <= MOST_FOR_EVERY_SUBSET:
        subsets = (pick for size in range(2, count) for pick in combinations(range(count), size))
        choices += [np.isin(np.arange(count), pick).astype(float) for pick in subsets]
    elif len(rows) > count:
        weights = np.linalg.lstsq(np.nan_to_num(parts).T, total, rcond=None)[0]
        if (weights > 0.5).sum() > 1:
            choices.append((weights > 0.5).astype(float))
    shares = _shares_that_add_up(
        total, parts, np.array(choices), rounding_step(total) * (count + 1) / 2
    )
    best = int(shares.argmax())
    chosen = [name for name, picked in zip(names, choices[best], strict=True) if picked]
    return chosen if shares[best] >= 0.8 else []


def needed_parts_of(total: Floats, others: Mapping[str, Floats]) -> list[str]:
    """Return what `parts_of` does, without any column that the sum does not need.

    An index in kg per tow is so small beside a catch that it can be added within the tolerance.
    """
    parts = parts_of(total, others)
    rows = total > 0

    def typical_miss(names: list[str]) -> float:
        summed = np.nansum([others[name][rows] for name in names], axis=0)
        return float(np.quantile(np.abs(summed - total[rows]), 0.75))

    for name in sorted(parts, key=lambda name: np.nansum(others[name])):
        rest = [part for part in parts if part != name]
        is_large = (others[name][rows] > 0.05 * total[rows]).any()
        if rest and not is_large and typical_miss(rest) <= 2 * typical_miss(parts):
            parts = rest
    return parts if len(parts) > 1 else []


def in_fixed_shares(parts: list[Floats]) -> bool:
    """Return whether each part is always the same share, as when a catch is split by a key.

    One part may then equal the sum of two others by chance.
    """
    total = np.nansum(parts, axis=0)
    shares = [complete_rows(ratio_of(values, total))[0] for values in parts]
    return all(len(share) == 0 or np.ptp(share) < 0.02 for share in shares)
