"""The figures of a simulation test, with a panel for each scenario."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbench.errors import InputError, require_known
from stockbench.models.history import TRUTHS
from stockbench.reports.figures.canvas import (
    Canvas,
    Look,
    Names,
    Panels,
    Side,
    chosen,
    extremes,
    log_scale,
    plain,
    styled,
)
from stockbench.simulation import Simulation

SPREAD = (0.05, 0.25, 0.5, 0.75, 0.95)
WIDEST = 100.0
"""Ratios are drawn within this factor of the truth."""


def _panels(
    result: Simulation, scenarios: Names, axes: Panels, side: Side = "left"
) -> tuple[Canvas, list[tuple[str, Axes]]]:
    if not isinstance(result, Simulation):
        raise InputError(f"Expected a Simulation, not {type(result).__name__}.")
    names = chosen("scenario", scenarios, list(result.scenarios))
    canvas = Canvas(len(names), axes)
    for name, panel in zip(names, canvas.panels, strict=True):
        canvas.title(panel, name, side)
    return canvas, list(zip(names, canvas.panels, strict=True))


def _looks(result: Simulation, scenario: str) -> Iterator[tuple[str, Look]]:
    return ((name, Look(result.models.index(name))) for name in result.scenarios[scenario].models)


@styled
def plot_replicates(result: Simulation, scenarios: Names = None, *, axes: Panels = None) -> Figure:
    """The first replicates of the first survey: the true summed index, and what was observed."""
    canvas, panels = _panels(result, scenarios, axes)
    for name, panel in panels:
        own = result.examples[result.examples["scenario"] == name]
        for (_, path), shade in zip(own.groupby("replicate"), ("0", "0.45", "0.7"), strict=False):
            panel.plot(path["time"], path["truth"], color=shade, lw=0.8)
            seen = path["observed"].where(path["observed"] > 0)
            panel.plot(path["time"], seen, ".", color=shade, ms=2)
        panel.axvline(own["time"].max() - result.horizon + 0.5, color="black", lw=0.6, ls=":")
        canvas.years(panel)
        log_scale(panel)
    alt = f"Simulated indices by year, in the first replicates of {len(panels)} scenarios."
    return canvas.finish(alt, y="Summed index")


@styled
def plot_errors(
    result: Simulation, quantity: str = "MSY", scenarios: Names = None, *, axes: Panels = None
) -> Figure:
    """Estimate over truth, for MSY, B_Bmsy or U_Umsy: the median, the middle half and 90%."""
    require_known("quantity", [quantity], TRUTHS)
    # The models' names narrow a panel, so a long title must reach back over them.
    canvas, panels = _panels(result, scenarios, axes, "right")
    trials, medians = result.answers, {}
    ratios = (trials[quantity] / trials[f"{quantity}_true"]).clip(1 / WIDEST, WIDEST).dropna()
    groups = dict(iter(ratios.groupby([trials["scenario"], trials["model"]])))
    able = set(result.trials.loc[result.trials[quantity].notna(), "model"])
    for scenario, panel in panels:
        shown = [(name, look) for name, look in _looks(result, scenario) if name in able]
        labels = []
        for k, (name, look) in enumerate(shown):
            own = groups.get((scenario, name), ())
            labels.append(plain(f"{name} ({len(own)})", 16))
            if len(own):
                points = np.quantile(own, SPREAD)
                panel.hlines([k, k], points[:2], points[:2:-1], look.colour, lw=[0.8, 4])
                panel.plot(points[2], k, look.marker, color=look.colour, mfc="white", ms=4)
                medians[f"{name} in {scenario}"] = points[2]
        panel.axvline(1, color="black", lw=0.8)
        panel.update_datalim([(0.8, 0), (1.25, 0)])
        log_scale(panel, "x")
        panel.set_yticks(range(len(shown)), labels)
        panel.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    what = quantity.replace("_", "/")
    alt = f"Estimated over true {what}. {extremes(pd.Series(medians, dtype=float), 'The median')}"
    return canvas.finish(alt, x=f"Estimated ÷ true {what}")


@styled
def plot_forecast_errors(
    result: Simulation, scenarios: Names = None, *, axes: Panels = None
) -> Figure:
    """The median size of the error against the true index, by the year of the forecast."""
    canvas, panels = _panels(result, scenarios, axes)
    firsts = _by_year(result, canvas, panels, "forecast_error")
    for _, panel in panels:
        panel.set_ylim(bottom=0)
    alt = f"Forecast error by year ahead. {extremes(firsts, 'In the first year the percentage')}"
    return canvas.finish(alt, x="Years ahead", y="Median size of the error (%)")


@styled
def plot_forecast_coverage(
    result: Simulation, scenarios: Names = None, *, axes: Panels = None
) -> Figure:
    """How often the 95% HDI holds the index as surveyed, by the year of the forecast."""
    canvas, panels = _panels(result, scenarios, axes)
    firsts = _by_year(result, canvas, panels, "forecast_coverage")
    for _, panel in panels:
        panel.axhline(95, color="black", lw=0.8)
        panel.set_ylim(min(max(panel.get_ylim()[0], 0), 70), 102)
    alt = f"Coverage by year ahead. {extremes(firsts, 'In the first year the percentage')}"
    return canvas.finish(alt, x="Years ahead", y="Inside the 95% HDI (%)")


def _by_year(
    result: Simulation, canvas: Canvas, panels: list[tuple[str, Axes]], measure: str
) -> pd.Series:
    """Draws a percentage with two Monte Carlo errors, and gives its values in the first year."""
    years, lines, firsts = np.arange(1, result.horizon + 1), {}, {}
    for scenario, panel in panels:
        shown = list(_looks(result, scenario))
        for k, (name, look) in enumerate(shown):
            rows = [(scenario, name, f"{measure}_{ahead}") for ahead in years]
            value, error = 100 * result.performance.loc[rows, ["value", "mc_error"]].to_numpy().T
            at = years + 0.4 * ((k + 0.5) / len(shown) - 0.5)
            panel.vlines(at, value - 2 * error, value + 2 * error, look.colour, lw=0.7)
            (lines[name],) = panel.plot(
                at, value, color=look.colour, ls=look.dash, marker=look.marker, ms=3, lw=0.9
            )
            firsts[f"{name} in {scenario}"] = value[0]
        panel.set_xticks(years[:: -(-len(years) // 6)])
    canvas.legend(lines)
    return pd.Series(firsts)
