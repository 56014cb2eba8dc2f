"""From a column of standard errors or CVs to the standard error of the log index."""

from collections.abc import Mapping

import numpy as np

from stockbench.arrays import Floats, Mask
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import unit_of

LARGEST_LOG_SE = LARGEST_USUAL_CV = 3.0
FEWEST_TO_JUDGE = 8


def cv_as_fraction(header: str, cv: Floats, in_percent: Mask, faults: Faults) -> Floats:
    """Return CVs as fractions, dividing by 100 where the cell or the header says percent."""
    in_percent = in_percent | (unit_of(header).lower() in ("%", "percent", "pct"))
    cv = np.where(in_percent, cv / 100, cv)
    if (cv > 0).any() and np.median(cv[cv > 0]) > LARGEST_USUAL_CV:
        faults.add(
            np.flatnonzero(cv > LARGEST_USUAL_CV),
            f"column {header!r} is mostly above {LARGEST_USUAL_CV:g}, too large for a CV. If it "
            "is in percent, put (%) in its header. If it is a standard error, give it as se in "
            "`columns`.",
        )
    return cv


def log_se(
    index: Floats, given: Mapping[str, tuple[str, Floats]], scale: str | None, faults: Faults
) -> Floats:
    """Return the standard error of the log index, which for a CV is √log(1 + CV²).

    `given` has the header and the values of "se", of "cv", of both or of neither. `scale` is the
    option `se_scale`.
    """
    if "cv" in given:
        cv = given["cv"][1]
        if "se" in given and not _agree(index, given["se"][1], cv):
            faults.messages.append(
                f"Both {given['se'][0]!r} and {given['cv'][0]!r} give the index's error, and they "
                "disagree. Choose one in `columns`."
            )
        return _from_cv(cv)
    if "se" not in given:
        return np.full(len(index), np.nan)
    header, se = given["se"]
    if scale == "index":
        return _from_cv(np.divide(se, index, np.full(len(se), np.nan), where=index > 1e-40 * se))
    if (se > LARGEST_LOG_SE).any():
        faults.add(
            np.flatnonzero(se > LARGEST_LOG_SE),
            f"column {header!r} is above {LARGEST_LOG_SE:g}, too large for the standard error of "
            "a log index. If it is in the index's own unit, give se_scale='index', or SE ÷ index "
            "in a column named cv.",
        )
    elif not scale and "log" not in header.casefold() and _grows_with(index, se):
        warn(
            f"Column {header!r} is read as the standard error of the log index, but it rises and "
            "falls with the index. If it is in the index's own unit, give se_scale='index'; if "
            "not, se_scale='log'."
        )
    return se


def _from_cv(cv: Floats) -> Floats:
    return np.sqrt(np.log1p(cv**2))


def _agree(index: Floats, se: Floats, cv: Floats) -> bool:
    """Return whether the SE says the same as the CV, on the index's scale or on the log scale."""
    both = np.isfinite(se + cv + index)
    alone = np.isfinite(se) & np.isnan(cv)
    forms = (cv * index, _from_cv(cv), cv)
    return not alone.any() and any(
        np.allclose(se[both], form[both], rtol=0.1, atol=0.01) for form in forms
    )


def _grows_with(index: Floats, se: Floats) -> bool:
    both = (index > 0) & (se > 0)
    x, y = np.log(index[both]), np.log(se[both])
    if both.sum() < FEWEST_TO_JUDGE or min(x.std(), y.std()) < 1e-6:
        return False
    return bool(np.corrcoef(x, y)[0, 1] > 0.6 and np.std(y - x) < np.std(y))
