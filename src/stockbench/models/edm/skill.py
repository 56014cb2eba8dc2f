"""Measures of how well predictions match, on arrays of (time, series) with NaN for gaps."""

import numpy as np

from stockbench.arrays import Floats


def r_squared(observed: Floats, predicted: Floats) -> float:
    """Return 1 − Σ error² ÷ Σ (observed − mean)², or NaN if the observations do not vary."""
    paired = np.isfinite(observed + predicted)
    values = observed[paired]
    if values.size < 2 or np.ptp(values) == 0:
        return np.nan
    return float(
        1 - ((values - predicted[paired]) ** 2).sum() / ((values - values.mean()) ** 2).sum()
    )


def accuracy(observed: Floats, predicted: Floats) -> dict[str, float]:
    """Return R2, R2_scaled, RMSE, MAE, the correlation r, and the number of pairs n.

    R2_scaled is R2 after each series is standardised by its observed mean and standard deviation.
    """
    paired = np.isfinite(observed + predicted)
    if paired.sum() < 2:
        return dict.fromkeys(["R2", "R2_scaled", "RMSE", "MAE", "r"], np.nan) | {"n": paired.sum()}
    errors = (observed - predicted)[paired]
    mean, sd = np.nanmean(observed, axis=0), np.nanstd(observed, axis=0, ddof=1)
    varies = np.ptp(predicted[paired]) > 0 and np.ptp(observed[paired]) > 0
    return {
        "R2": r_squared(observed, predicted),
        "R2_scaled": r_squared((observed - mean) / sd, (predicted - mean) / sd),
        "RMSE": float(np.sqrt(np.mean(errors**2))),
        "MAE": float(np.abs(errors).mean()),
        "r": float(np.corrcoef(observed[paired], predicted[paired])[0, 1]) if varies else np.nan,
        "n": paired.sum(),
    }


def information_criteria(log_residuals: Floats, df: float) -> dict[str, float]:
    """Return AIC and BIC by equations 8 and 9 of Tsai et al. (2024), or NaN if a residual is."""
    n = len(log_residuals)
    misfit = n * np.log((log_residuals**2).sum() / (n - df))
    return {"AIC": float(misfit + 2 * df), "BIC": float(misfit + np.log(n) * df)}


def positive_log(values: Floats) -> Floats:
    """Return the log of each positive value, and NaN for the others."""
    return np.log(np.where(values > 0, values, np.nan))
