"""Columns that analysts keep beside an index or a catch, and that are neither."""

import string

import numpy as np
import pandas as pd

USUAL_NAMES = {
    "total": ["TOT", "Total", "Summe", "Yhteensä", "all gears", "Total_t"],
    "limits": [("lwr", "upr"), ("LowerCI", "UpperCI"), ("q025", "q975"), ("Low", "High")],
    "limit": ["upper", "UCL", "hi95"],
    "variance": ["Variance", "var_est"],
    "deviation": ["StdDev", "SD", "stdev"],
    "relative error": ["rel_error_var", "sigma2 (variance)"],
    "count": ["nTows", "N", "Stations", "no. of hauls"],
    "timing": ["timing", "SurveyTime", "decimal year"],
    "date": ["Start date", "cruise_date"],
    "day of year": ["DOY", "Julian day"],
    "row number": ["ID", "row id"],
    "quota": ["TAC", "Quota (t)", "ACL", "CatchLimit"],
    "effort": ["Effort", "days at sea", "TrawlEffort"],
    "rescaled": ["log", "percent of mean"],
    "parts of the catch": [("Commercial", "Recreational"), ("Pots", "Gillnet"), ("Norte", "Sur")],
}


def random_name(rng):
    return "".join(rng.choice(list(string.ascii_lowercase), rng.integers(4, 9)))


def distractor(kind, rng, years, series, catch):
    """Return one column or two, derived from `series`, the columns that they will stand beside."""
    n, x = len(years), series[rng.integers(len(series))]
    present, cv = np.where(np.isnan(x), np.nan, 1), rng.uniform(0.1, 0.4, n)
    match kind:
        case "total":
            return [np.where(np.isfinite(series).any(axis=0), np.nansum(series, axis=0), np.nan)]
        case "limits":
            forms = [
                (x * 0.7, x * 1.4),
                (x * np.exp(-1.96 * cv), x * np.exp(1.96 * cv)),
                (x * (1 - 1.64 * cv), x * (1 + 1.64 * cv)),
            ]
            return list(forms[rng.integers(3)])
        case "limit":
            return [x * np.exp(1.96 * cv)]
        case "variance":
            return [(x * cv) ** 2]
        case "deviation":
            return [x * cv]
        case "relative error":
            return [cv * present]
        case "count":
            return [rng.integers(40, 160, n) * present]
        case "timing":
            return [years + rng.uniform(0.6, 0.8) * present]
        case "date":
            days = pd.to_datetime(years.astype(str)) + pd.to_timedelta(
                rng.integers(200, 260, n), "D"
            )
            serial = (days - pd.Timestamp("1899-12-30")).days
            forms = [days.strftime("%Y-%m-%d"), days.strftime("%Y%m%d").astype(int), serial]
            return [np.asarray(forms[rng.integers(3)])]
        case "day of year":
            return [rng.integers(200, 260, n) * present]
        case "row number":
            return [np.arange(1, n + 1)]
        case "quota":
            level = np.repeat(np.nanmean(catch) * rng.uniform(1, 1.6, n), 4)[:n]
            return [[level.round(), (catch * 1.2).round()][rng.integers(2)]]
        case "effort":
            return [catch / np.where(x > 0, x, np.nan)]
        case "rescaled":
            return [[100 * x / np.nanmean(x), np.log1p(x)][rng.integers(2)]]
        case "parts of the catch":
            share = rng.uniform(0.5, 0.9, n)
            return [catch * share, catch * (1 - share)]


def with_distractor(table, kind, rng, series, catch, usual_name=False):
    """Return the table with the new columns at random places after its first column, Year."""
    values = [table[name].to_numpy(float) for name in series]
    columns = distractor(kind, rng, table["Year"].to_numpy(), values, np.asarray(catch, float))
    names = [random_name(rng) for _ in columns]
    if usual_name:
        names = np.atleast_1d(USUAL_NAMES[kind][rng.integers(len(USUAL_NAMES[kind]))]).tolist()
    table = table.copy()
    for name, column in zip(names, columns, strict=True):
        if column.dtype.kind == "f":
            column = np.array([float(f"{value:.6g}") for value in column])
        table.insert(int(rng.integers(1, table.shape[1] + 1)), name, column)
    return table
