"""Writing a comparison to a folder."""

from io import BytesIO
from os import PathLike
from pathlib import Path

from stockbench.comparison import Comparison
from stockbench.errors import InputError
from stockbench.reports import html
from stockbench.reports.contents import Contents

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
    root, contents = prepare_folder(folder), Contents.of(result)
    for name, table in contents.data_tables().items():
        path = root / "tables" / f"{name}.csv"
        if table is None:
            path.unlink(missing_ok=True)
        else:
            table.to_csv(path, index=False, encoding="utf-8")
    pictures = _pictures(result)
    for name in FIGURES:
        path = root / "figures" / f"{name}.png"
        if name in pictures:
            path.write_bytes(pictures[name])
        else:
            path.unlink(missing_ok=True)
    report = root / "report.html"
    report.write_text(html.render(contents, pictures), encoding="utf-8")
    return report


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
