"""Writing a comparison to a folder."""

from io import BytesIO
from os import PathLike
from pathlib import Path

import pandas as pd

from stockbench.comparison import Comparison
from stockbench.errors import InputError
from stockbench.reports import html

FIGURES = ("fits", "hindcasts", "status")


def prepare_folder(folder: str | PathLike[str]) -> Path:
    """Make the report's folders, so that a bad path is found before the fitting and not after."""
    root = Path(folder)
    try:
        for name in ("tables", "figures"):
            (root / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The report cannot be written to {root}: {error.strerror}.") from None
    return root


def write_report(result: Comparison, folder: str | PathLike[str]) -> Path:
    """Write report.html, tables/*.csv and figures/*.png, and return the report's path.

    Files of those names from an earlier report are replaced; nothing else is touched.
    """
    root = prepare_folder(folder)
    for name, table in _data_tables(result).items():
        table.to_csv(root / "tables" / f"{name}.csv", index=False, encoding="utf-8")
    pictures = _pictures(result)
    for name in FIGURES:
        path = root / "figures" / f"{name}.png"
        if name in pictures:
            path.write_bytes(pictures[name])
        else:
            path.unlink(missing_ok=True)
    report = root / "report.html"
    report.write_text(html.render(result, pictures), encoding="utf-8")
    return report


def _data_tables(result: Comparison) -> dict[str, pd.DataFrame]:
    fits = result.fits
    status = {name: fit.status().assign(F_is=fit.f_definition) for name, fit in fits.items()}
    parameters = {name: fit.parameters() for name, fit in fits.items()}
    return {
        "scores": result.scores.reset_index(),
        "scores_by_horizon": result.scores_by_horizon.reset_index(),
        "differences": result.differences.reset_index(),
        "hindcasts": result.hindcasts,
        "checks": result.checks,
        "cautions": result.cautions,
        "reference_points": result.reference_points.reset_index(),
        "status": pd.concat(status, names=["model"]).reset_index(),
        "parameters": pd.concat(parameters, names=["model"]).reset_index(),
    }


def _pictures(result: Comparison) -> dict[str, bytes]:
    from stockbench.reports import figures

    plots = {"fits": figures.plot_fits}
    if len(result.hindcasts):
        plots["hindcasts"] = figures.plot_hindcasts
    if figures.with_status(result):
        plots["status"] = figures.plot_status
    pictures = {}
    for name, plot in plots.items():
        plot(result).savefig(buffer := BytesIO(), format="png", dpi=150)
        pictures[name] = buffer.getvalue()
    return pictures
