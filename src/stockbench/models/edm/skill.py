"""Measures of how well predictions match, on arrays of (time, series) with NaN for gaps."""

import numpy as np

from stockbench.arrays import Floats


def r_squared(observed: Floats, predicted: Floats) -> float:
    both = np.isfinite(observed + predicted)
    seen = observed[both]
    if seen.size < 2 or np.ptp(seen) == 0:
        return np.nan
    return float(1 - ((seen - predicted[both]) ** 2).sum() / ((seen - seen.mean()) ** 2).sum())


def accuracy(observed: Floats, predicted: Floats) -> dict[str, float]:
    """R2_scaled first standardises both by each series' observed mean and standard deviation."""
    both = np.isfinite(observed + predicted)
    if both.sum() < 2:
        return dict.fromkeys(["R2", "R2_scaled", "RMSE", "MAE", "r"], np.nan) | {"n": both.sum()}
    errors = (observed - predicted)[both]
    mean, sd = np.nanmean(observed, axis=0), np.nanstd(observed, axis=0, ddof=1)
    varies = np.ptp(predicted[both]) > 0 and np.ptp(observed[both]) > 0
    return {
        "R2": r_squared(observed, predicted),
        "R2_scaled": r_squared((observed - mean) / sd, (predicted - mean) / sd),
        "RMSE": float(np.sqrt(np.mean(errors**2))),
        "MAE": float(np.abs(errors).mean()),
        "r": float(np.corrcoef(observed[both], predicted[both])[0, 1]) if varies else np.nan,
        "n": both.sum(),
    }


def information_criteria(log_residuals: Floats, df: float) -> dict[str, float]:
    """Equations 8 and 9 of Tsai et al. (2024). NaN if any residual is."""
    n = len(log_residuals)
    misfit = n * np.log((log_residuals**2).sum() / (n - df))
    return {"AIC": float(misfit + 2 * df), "BIC": float(misfit + np.log(n) * df)}


def positive_log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))
