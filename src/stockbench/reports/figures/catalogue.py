"""Which figures a report has, and their captions. Nothing is drawn here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from matplotlib.figure import Figure

from stockbench.leagues import League
from stockbench.models.history import TRUTHS
from stockbench.reports import figures
from stockbench.reports.document import MOST_PANELS, ReportFigure, paginate
from stockbench.reports.figures.data import data_series
from stockbench.reports.figures.fits import fitted_series, retrospective_panels
from stockbench.reports.figures.league import (
    RATIO_LIMITS,
    compared_models,
    most_stocks,
    scored_models,
    stocks_in_order,
)
from stockbench.reports.figures.production import MOST_TRACES
from stockbench.reports.figures.skill import hindcast_panels
from stockbench.reports.figures.status import official_path, status_tables
from stockbench.reports.figures.sweep import ranking_measure_and_settings
from stockbench.reports.tables.scores import TOO_FEW_ORIGINS, confidence_level
from stockbench.reports.view import View, span
from stockbench.simulation import Simulation


@dataclass(frozen=True)
class CurveFigure:
    """The figure for one of the curves in `Fit.curves`."""

    plot: Callable[..., Figure]
    caption: str
    """The model's name takes the place of {model}."""
    takes: Literal["unit", "series"] | None = None
    """The further argument that `plot` needs, if any."""


CURVE_FIGURES = {
    "prior_posterior": CurveFigure(
        figures.plot_prior_posterior,
        "Priors (dashed) and posteriors (filled) of {model}. Where the two are alike, the data say "
        "little about that parameter.",
        takes="unit",
    ),
    "production_curve": CurveFigure(
        figures.plot_production_curve,
        "The production curve of {model}, with its 95% interval, and each year's catch against its "
        "median biomass.",
        takes="unit",
    ),
    "process_deviations": CurveFigure(
        figures.plot_process_deviations,
        "Process deviations of {model}, with 95% intervals: how far log biomass was above or below "
        "what the model predicted from the year before.",
    ),
    "catch_projections": CurveFigure(
        figures.plot_catch_projections,
        "Median projections of {model} under constant catches, with process error. The grey band "
        "is the 95% interval for the middle catch.",
        takes="unit",
    ),
    "yield_curve": CurveFigure(
        figures.plot_yield_curves, "Long-run yield of {model} by harvest rate.", takes="unit"
    ),
    "harvest_projections": CurveFigure(
        figures.plot_harvest_projections,
        "Projections of {model} by the posterior mean, with a share U of the index taken at every "
        "time step.",
        takes="series",
    ),
    "conditionals": CurveFigure(
        figures.plot_conditionals,
        "The response of {model} to each input, with the other inputs at their means. Bands are "
        "one standard deviation of the function.",
    ),
    "q_profile": CurveFigure(
        figures.plot_q_profile,
        "Profile of q for {model}. Values above the dotted line are within an approximate 95% "
        "interval.",
        takes="unit",
    ),
    "correlations": CurveFigure(
        figures.plot_correlations,
        "Dynamic correlation against synchrony for each pair of strata of {model}. Above the line, "
        "two strata are more alike in their dynamics than in their observed ups and downs.",
    ),
    "forecast": CurveFigure(
        figures.plot_forecast,
        "The fit of {model} (line) to each series (points), with 95% predictive intervals. To the "
        "right of the vertical line is its forecast if the last catch continues.",
        takes="series",
    ),
    "coefficients": CurveFigure(
        figures.plot_coefficients,
        "Coefficients of {model}, with 95% intervals. beta is the effect of last year's catch "
        "anomaly, and gamma is the effect of the preceding stage.",
    ),
    "risk_curve": CurveFigure(
        figures.plot_risk_curve,
        "The risk curve of {model} under constant catches. Outside the range of the recorded "
        "catches it is an extrapolation.",
        takes="unit",
    ),
}
"""A model's section has the figure of each curve that its fit gives, in this order."""


def _paginate_by_model(
    name: str, panels: Sequence[tuple[str, str]]
) -> Iterator[tuple[str, list[str], list[str]]]:
    """Split panels, each of a model and a series, into figures: their names, models and series.

    All go in one figure if they fit. Otherwise each model has one or more figures to itself.
    """
    models = list(dict.fromkeys(model for model, _ in panels))
    if len(panels) <= MOST_PANELS:
        if panels:
            yield name, models, list(dict.fromkeys(series for _, series in panels))
        return
    for k, model in enumerate(models):
        of_model = [series for panel_model, series in panels if panel_model == model]
        for page_name, page in paginate(f"{name}_{model}" if k > 0 else name, of_model):
            yield page_name, [model], page


class ComparisonFigures:
    """The figures of a comparison's report, with a method for each section."""

    def __init__(self, view: View) -> None:
        self.view, self.result, self.models = view, view.result, list(view.detailed_fits)

    def data(self) -> Iterator[ReportFigure]:
        stock = self.view.stock
        by = "series and season" if stock.calendar.seasons else "series"
        for name, titles in paginate("data", list(data_series(stock))):
            plot = partial(figures.plot_data, series=titles, unit=self.view.unit)
            yield ReportFigure(name, f"The data by {by}, {span(stock)}.", plot, panels=len(titles))

    def sweep(self, name: str) -> Iterator[ReportFigure]:
        measure, settings = ranking_measure_and_settings(self.result.selections[name])
        if settings:
            caption = f"{measure} of every fitted run of {name}, by the value of each setting."
            if measure != "DIC":
                caption += " Bars that reach the left edge continue beyond it."
            yield ReportFigure(f"sweep_{name}", caption, partial(figures.plot_sweep, model=name))

    def skill(self) -> Iterator[ReportFigure]:
        result = self.result
        panels = [
            (plotted.name, survey) for plotted, survey, _ in hindcast_panels(result, self.models)
        ]
        caption = (
            f"Hindcasts of the summed index (black) from {self.view.origin_span}, on a log scale. "
            "Open circles are one-step medians, with 80% (thick) and 95% (thin) HDIs. Thin lines "
            "continue each forecast to later steps."
        )
        for name, models, surveys in _paginate_by_model("hindcasts", panels):
            plot = partial(figures.plot_hindcasts, models=models, surveys=surveys)
            topics = [("hindcasts", model, survey) for model in models for survey in surveys]
            yield ReportFigure(name, caption, plot, panels=len(topics), topics=topics)
        if result.differences.index.isin(self.models).any():
            caption = "One-step mean absolute log error minus the random walk's"
            if result.differences["lower"].notna().any():
                caption += f", with {confidence_level(self.view)} intervals."
            else:
                caption += f". {TOO_FEW_ORIGINS}"
            plot = partial(figures.plot_differences, models=self.models)
            yield ReportFigure("differences", caption, plot)
        if (result.scores.loc[self.models, "n"] > 0).any():
            caption = (
                "Calibration one step ahead. Left: the share of observations inside each HDI, with "
                "95% binomial intervals; black lines are the nominal levels. Right: the "
                "probability integral transform (PIT), which follows the diagonal if the forecasts "
                "state their uncertainty correctly."
            )
            plot = partial(figures.plot_calibration, models=self.models)
            calibrated = [("calibration", model) for model in self.models]
            yield ReportFigure("calibration", caption, plot, topics=calibrated)

    def status(self) -> Iterator[ReportFigure]:
        if not status_tables(self.result, self.models):
            return
        caption = (
            "Status by model, with 95% intervals where a model has them. A ratio below 1 means "
            "that biomass is below Bmsy (left), and a ratio above 1 that the harvest rate is above "
            "Umsy (right). The bars after the last year are its wide intervals, for agreement with "
            "fuller assessments; an arrow means that one goes higher."
        )
        differs = (
            " The official assessment (black) has other definitions: its Bmsy may be a proxy in "
            "spawning biomass, and its F/Fmsy stands for U/Umsy."
        )
        if self.result.official is not None:
            caption += differs
        yield ReportFigure("status", caption, partial(figures.plot_status, models=self.models))
        caption = (
            "Kobe plot: each model's path from its first year (open marker) to its last year with "
            "a catch (filled marker). Dots are posterior draws for that last year."
        )
        if len(official_path(self.result)):
            caption += differs
        yield ReportFigure("kobe", caption, partial(figures.plot_kobe, models=self.models))

    def diagnostics(self) -> Iterator[ReportFigure]:
        yield from self._by_series(
            "fits",
            figures.plot_fits,
            "Each fit to all years (line), its 95% predictive interval (band), and the observed "
            "index (points), on a log scale. A close fit does not show that a model forecasts "
            "well.",
        )
        yield from self._by_series(
            "residuals",
            figures.plot_residuals,
            "Log residuals and the runs test. The band marks the three-sigma limits, and is "
            "hatched where the runs test fails. A cross is a residual outside the band.",
        )
        yield from self._retrospectives()

    def _by_series(
        self, kind: str, plot: Callable[..., Figure], caption: str
    ) -> Iterator[ReportFigure]:
        panels = [(plotted.name, name) for plotted, name in fitted_series(self.result, self.models)]
        for name, models, series in _paginate_by_model(kind, panels):
            topics = [(kind, model, one) for model in models for one in series]
            page = partial(plot, models=models, series=series)
            yield ReportFigure(name, caption, page, panels=len(topics), topics=topics)

    def _retrospectives(self) -> Iterator[ReportFigure]:
        panels = [
            (panel.plotted.name, panel.subject)
            for panel in retrospective_panels(self.result, self.models)
        ]
        caption = (
            "Retrospectives: the fit to all years (thick line) and each fit with recent data "
            "removed (thin line, ending in a point), with Mohn's rho. U is the harvest rate, and F "
            "is instantaneous."
        )
        # This plot cannot divide a model's panels, so only each model's first page is used.
        names: dict[tuple[str, ...], str] = {}
        for name, models, _ in _paginate_by_model("retrospectives", panels):
            names.setdefault(tuple(models), name)
        for shown, name in names.items():
            plot = partial(figures.plot_retrospectives, models=shown)
            topics = [("retrospectives", *panel) for panel in panels if panel[0] in shown]
            yield ReportFigure(name, caption, plot, panels=len(topics), topics=topics)

    def of_model(self, model: str) -> Iterator[ReportFigure]:
        fit = self.result.fits[model]
        curves = fit.curves()
        for curve in CURVE_FIGURES:
            if curve in curves:
                yield from self._of_curve(model, curve)
        if fit.chains() and (fit.divergences is not None or fit.convergence_faults()):
            caption = (
                f"Traces of the parameters of {model} that mixed worst, thinned, in the data's "
                "units."
            )
            plot = partial(figures.plot_traces, model=model)
            yield ReportFigure(f"traces_{model}", caption, plot, panels=MOST_TRACES)

    def _of_curve(self, model: str, curve: str) -> Iterator[ReportFigure]:
        fit, entry, name = self.result.fits[model], CURVE_FIGURES[curve], f"{curve}_{model}"
        caption, topics = entry.caption.format(model=model), [(curve, model)]
        if curve == "risk_curve":
            caption = " ".join([caption, *fit.catch_cautions()])
        plot = partial(entry.plot, model=model)
        if entry.takes == "series":
            for page_name, series in paginate(name, list(fit.stock.series.index)):
                page = partial(plot, series=series)
                yield ReportFigure(page_name, caption, page, panels=len(series), topics=topics)
            return
        if entry.takes == "unit":
            plot = partial(plot, unit=self.view.unit)
        panels = len(fit.priors()) if curve == "prior_posterior" else 2
        yield ReportFigure(name, caption, plot, panels=panels, topics=topics)


def league_figures(result: League) -> dict[str, list[ReportFigure]]:
    """Return the figures of a league, under "ranking", "stocks" and "status"."""
    by_subject: dict[str, list[ReportFigure]] = {}
    if scored_models(result):
        caption = "Each model's MASE over all stocks, with its 95% interval, on a log scale."
        by_subject["ranking"] = [ReportFigure("ranking", caption, figures.plot_ranking)]
        caption = (
            "MASE on each stock, from the stock on which the models did best to that on which "
            "they did worst. Blue beats the random walk, and red does not. A cross is a failure, "
            "and a plain grey cell has no MASE. One cell rests on few hindcasts, so read the "
            "pattern and not the cell."
        )
        pages = paginate(
            "stock_skill", stocks_in_order(result), most_stocks(len(result.models) - 1)
        )
        by_subject["stocks"] = [
            ReportFigure(name, caption, partial(figures.plot_stock_skill, stocks=page), panels=6)
            for name, page in pages
        ]
    caption = (
        "Our status against the official one, on log scales. Each point is a stock, with its 95% "
        "posterior interval. On the diagonal the two agree, and in the shaded quadrants their "
        "calls differ."
    )
    ratios = result.status.dropna(subset="official")[["estimate", "official"]]
    if not ratios.equals(ratios.clip(*RATIO_LIMITS)):
        caption += " A ratio below {:g} or above {:g} is drawn at that value.".format(*RATIO_LIMITS)
    by_subject["status"] = [
        ReportFigure(name, caption, partial(figures.plot_agreement, models=page), panels=4)
        for name, page in paginate("agreement", compared_models(result), most=3)
    ]
    return by_subject


def simulation_figures(result: Simulation) -> dict[str, list[ReportFigure]]:
    """Return the figures of a simulation test, under "data", "forecasts" and each quantity."""

    def by_scenario(
        name: str, caption: str, plot: Callable[..., Figure], scenarios: list[str]
    ) -> list[ReportFigure]:
        return [
            ReportFigure(page_name, caption, partial(plot, scenarios=page))
            for page_name, page in paginate(name, scenarios)
        ]

    scenarios = list(result.scenarios)
    bars = "Bars extend two Monte Carlo standard errors each way."
    replicates = by_scenario(
        "replicates",
        "The first survey in the first replicates: lines are the truth and points are what was "
        "observed. The years after the dotted line are forecast.",
        figures.plot_replicates,
        scenarios,
    )
    errors = by_scenario(
        "forecast_errors",
        f"The forecast's error against the true summed index. {bars}",
        figures.plot_forecast_errors,
        scenarios,
    )
    coverage = by_scenario(
        "forecast_coverage",
        f"How often the 95% HDI held the index as surveyed. {bars}",
        figures.plot_forecast_coverage,
        scenarios,
    )
    by_subject = {"data": replicates, "forecasts": errors + coverage}
    for quantity in TRUTHS:
        estimated = result.trials.dropna(subset=[quantity, f"{quantity}_true"])
        by_subject[quantity] = by_scenario(
            f"errors_{quantity}",
            f"The ratio of estimated to true {quantity.replace('_', '/')}: the median, the middle "
            "half and the middle 90% of the usable estimates. Their number is in brackets.",
            partial(figures.plot_errors, quantity=quantity),
            list(estimated["scenario"].unique()),
        )
    return by_subject
