"""The figures of a simulation test, with a panel for each scenario."""

from collections.abc import Iterator
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbench.errors import InputError, require_known
from stockbench.models.history import TRUTHS
from stockbench.reports.figures.canvas import (
    Canvas,
    ModelStyle,
    Names,
    Panels,
    Side,
    describe_range,
    label_text,
    log_scale,
    select_names,
    styled,
)
from stockbench.simulation import Simulation

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
WIDEST = 100.0
"""An estimate that is farther from the truth than this factor is drawn at this factor."""


def _panels(
    result: Simulation, scenarios: Names, axes: Panels, side: Side = "left"
) -> tuple[Canvas, list[tuple[str, Axes]]]:
    if not isinstance(result, Simulation):
        raise InputError(f"Expected a Simulation, not {type(result).__name__}.")
    names = select_names("scenario", scenarios, list(result.scenarios))
    canvas = Canvas(len(names), axes)
    for name, panel in zip(names, canvas.panels, strict=True):
        canvas.title(panel, name, side)
    return canvas, list(zip(names, canvas.panels, strict=True))


def _model_styles(result: Simulation, scenario: str) -> Iterator[tuple[str, ModelStyle]]:
    return (
        (name, ModelStyle(result.models.index(name))) for name in result.scenarios[scenario].models
    )


@styled
def plot_replicates(result: Simulation, scenarios: Names = None, *, axes: Panels = None) -> Figure:
    """Plot the true and the observed index of the first survey, in the first three replicates.

    Parameters
    ----------
    result : Simulation
        The result of a simulation test.
    scenarios : str or iterable of str, optional
        The scenarios to draw. The default is all.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each scenario. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    canvas, panels = _panels(result, scenarios, axes)
    for name, panel in panels:
        examples = result.examples[result.examples["scenario"] == name]
        for (_, path), shade in zip(
            examples.groupby("replicate"), ("0", "0.45", "0.7"), strict=False
        ):
            panel.plot(path["time"], path["truth"], color=shade, lw=0.8)
            observed = path["observed"].where(path["observed"] > 0)
            panel.plot(path["time"], observed, ".", color=shade, ms=2)
        panel.axvline(examples["time"].max() - result.horizon + 0.5, color="black", lw=0.6, ls=":")
        canvas.year_ticks(panel)
        log_scale(panel)
    alt = f"Simulated indices by year, in the first replicates of {len(panels)} scenarios."
    return canvas.finish(alt, y="Summed index")


@styled
def plot_errors(
    result: Simulation, quantity: str = "MSY", scenarios: Names = None, *, axes: Panels = None
) -> Figure:
    """Plot each model's ratio of estimate to truth: its median, middle half and middle 90%.

    Only usable estimates are drawn, and their number follows the model's name.

    Parameters
    ----------
    result : Simulation
        The result of a simulation test.
    quantity : {"MSY", "B_Bmsy", "U_Umsy"}, default "MSY"
        The quantity whose estimates are drawn.
    scenarios : str or iterable of str, optional
        The scenarios to draw. The default is all.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each scenario. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    require_known("quantity", [quantity], TRUTHS)
    # The models' names make a panel narrow, so a long title must extend to the left over them.
    canvas, panels = _panels(result, scenarios, axes, "right")
    trials, medians = result.answers, {}
    ratios = (trials[quantity] / trials[f"{quantity}_true"]).clip(1 / WIDEST, WIDEST).dropna()
    groups = dict(iter(ratios.groupby([trials["scenario"], trials["model"]])))
    with_estimates = set(result.trials.loc[result.trials[quantity].notna(), "model"])
    for scenario, panel in panels:
        shown = [
            (name, style)
            for name, style in _model_styles(result, scenario)
            if name in with_estimates
        ]
        labels = []
        for k, (name, style) in enumerate(shown):
            model_ratios = groups.get((scenario, name), ())
            labels.append(label_text(f"{name} ({len(model_ratios)})", 16))
            if len(model_ratios):
                points = np.quantile(model_ratios, QUANTILES)
                panel.hlines([k, k], points[:2], points[:2:-1], style.colour, lw=[0.8, 4])
                panel.plot(points[2], k, style.marker, color=style.colour, mfc="white", ms=4)
                medians[f"{name} in {scenario}"] = points[2]
        panel.axvline(1, color="black", lw=0.8)
        panel.update_datalim([(0.8, 0), (1.25, 0)])
        log_scale(panel, "x")
        panel.set_yticks(range(len(shown)), labels)
        panel.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    label = quantity.replace("_", "/")
    description = describe_range(pd.Series(medians, dtype=float), "The median")
    alt = f"The ratio of estimated to true {label}. {description}"
    return canvas.finish(alt, x=f"Estimated ÷ true {label}")


@styled
def plot_forecast_errors(
    result: Simulation, scenarios: Names = None, *, axes: Panels = None
) -> Figure:
    """Plot each model's median absolute error against the true index, by years ahead.

    Bars extend two Monte Carlo standard errors each way.

    Parameters
    ----------
    result : Simulation
        The result of a simulation test.
    scenarios : str or iterable of str, optional
        The scenarios to draw. The default is all.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each scenario. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    canvas, panels = _panels(result, scenarios, axes)
    first_year = _plot_by_year(result, canvas, panels, "forecast_error")
    for _, panel in panels:
        panel.set_ylim(bottom=0)
    description = describe_range(first_year, "In the first year the percentage")
    alt = f"Forecast error by year ahead. {description}"
    return canvas.finish(alt, x="Years ahead", y="Median size of the error (%)")


@styled
def plot_forecast_coverage(
    result: Simulation, scenarios: Names = None, *, axes: Panels = None
) -> Figure:
    """Plot how often each model's 95% HDI held the surveyed index, by years ahead.

    Bars extend two Monte Carlo standard errors each way.

    Parameters
    ----------
    result : Simulation
        The result of a simulation test.
    scenarios : str or iterable of str, optional
        The scenarios to draw. The default is all.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each scenario. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    canvas, panels = _panels(result, scenarios, axes)
    first_year = _plot_by_year(result, canvas, panels, "forecast_coverage")
    for _, panel in panels:
        panel.axhline(95, color="black", lw=0.8)
        panel.set_ylim(min(max(panel.get_ylim()[0], 0), 70), 102)
    description = describe_range(first_year, "In the first year the percentage")
    alt = f"Coverage by year ahead. {description}"
    return canvas.finish(alt, x="Years ahead", y="Inside the 95% HDI (%)")


def _plot_by_year(
    result: Simulation, canvas: Canvas, panels: list[tuple[str, Axes]], measure: str
) -> pd.Series:
    """Draw a percentage, with bars of two Monte Carlo errors, and return the first year's."""
    years, lines, first_year = np.arange(1, result.horizon + 1), {}, {}
    for scenario, panel in panels:
        shown = list(_model_styles(result, scenario))
        for k, (name, style) in enumerate(shown):
            rows = [(scenario, name, f"{measure}_{ahead}") for ahead in years]
            value, error = 100 * result.performance.loc[rows, ["value", "mc_error"]].to_numpy().T
            x = years + 0.4 * ((k + 0.5) / len(shown) - 0.5)
            panel.vlines(x, value - 2 * error, value + 2 * error, style.colour, lw=0.7)
            (lines[name],) = panel.plot(
                x, value, color=style.colour, ls=style.dash, marker=style.marker, ms=3, lw=0.9
            )
            first_year[f"{name} in {scenario}"] = value[0]
        panel.set_xticks(years[:: ceil(len(years) / 6)])
    canvas.legend(lines)
    return pd.Series(first_year)
