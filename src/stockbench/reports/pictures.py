"""Which figures a report has, with their captions."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from matplotlib.figure import Figure

from stockbench.reports import figures
from stockbench.reports.document import MOST_PANELS, Picture, pages
from stockbench.reports.figures.data import data_series
from stockbench.reports.figures.fits import fitted_series, retrospectives
from stockbench.reports.figures.production import MOST_TRACES
from stockbench.reports.figures.skill import hindcast_panels
from stockbench.reports.figures.status import with_status
from stockbench.reports.figures.sweep import varied
from stockbench.reports.tables.scores import level_of
from stockbench.reports.view import View, span

OF_A_MODEL: dict[str, tuple[Callable[..., Figure], str, str]] = {
    "prior_posterior": (
        figures.plot_prior_posterior,
        "unit",
        "Priors (dashed) and posteriors (filled) of MODEL. Where they are alike, the data taught "
        "little.",
    ),
    "production_curve": (
        figures.plot_production_curve,
        "unit",
        "The production curve of MODEL, with its 95% interval, and each year's catch against its "
        "median biomass.",
    ),
    "process_deviations": (
        figures.plot_process_deviations,
        "",
        "Process deviations of MODEL, with 95% intervals.",
    ),
    "catch_projections": (
        figures.plot_catch_projections,
        "unit",
        "Median projections of MODEL under constant catches, with process error. The grey band "
        "is the 95% interval for the middle catch.",
    ),
    "yield_curve": (
        figures.plot_yield_curves,
        "unit",
        "Long-run yield of MODEL by harvest rate.",
    ),
    "harvest_projections": (
        figures.plot_harvest_projections,
        "series",
        "Projections of MODEL by the posterior mean, with a share U of the index taken at every "
        "time step.",
    ),
    "conditionals": (
        figures.plot_conditionals,
        "",
        "The response of MODEL along each input, with the others at their means. Bands are one "
        "standard deviation of the function.",
    ),
    "q_profile": (
        figures.plot_q_profile,
        "unit",
        "Profile of q for MODEL. Values above the dotted line are within an approximate 95% "
        "interval.",
    ),
    "correlations": (
        figures.plot_correlations,
        "",
        "Dynamic correlation against synchrony for each pair of strata of MODEL. Above the line, "
        "strata share their dynamics more than their fluctuations.",
    ),
    "forecast": (
        figures.plot_forecast,
        "series",
        "The fit of MODEL (line) to each series (points) and, right of the rule, its forecast at "
        "the last catch, with 95% predictive intervals.",
    ),
    "coefficients": (
        figures.plot_coefficients,
        "",
        "Coefficients of MODEL, with 95% intervals. beta is the effect of last year's catch "
        "anomaly, and gamma that of the stage before.",
    ),
    "risk_curve": (
        figures.plot_risk_curve,
        "unit",
        "The risk curve of MODEL under constant catches. Outside the catches on record it is an "
        "extrapolation.",
    ),
}
"""By the curve that it needs: the figure, the option that it takes, and its caption."""


def _by_model(
    name: str, panels: Sequence[tuple[str, str]]
) -> Iterator[tuple[str, list[str], list[str]]]:
    """From each panel's model and series: one figure for all, or else some for each model."""
    models = list(dict.fromkeys(model for model, _ in panels))
    if len(panels) <= MOST_PANELS:
        yield from [(name, models, list(dict.fromkeys(part for _, part in panels)))] * bool(panels)
        return
    for k, model in enumerate(models):
        parts = [part for own, part in panels if own == model]
        for page, chosen in pages(name + f"_{model}" * (k > 0), parts):
            yield page, [model], chosen


class Pictures:
    def __init__(self, view: View) -> None:
        self.view, self.result, self.models = view, view.result, list(view.detailed_fits)

    def data(self) -> Iterator[Picture]:
        stock = self.view.stock
        seasons = " and season" * bool(stock.calendar.seasons)
        for name, titles in pages("data", list(data_series(stock))):
            plot = partial(figures.plot_data, series=titles, unit=self.view.unit)
            yield Picture(
                name, f"The data by series{seasons}, {span(stock)}.", plot, panels=len(titles)
            )

    def sweep(self, name: str) -> Iterator[Picture]:
        measure, settings = varied(self.result.selections[name])
        if settings:
            caption = (
                f"{measure} of every fitted run of {name}, by the value of each setting."
                + " Bars that reach the left edge go on." * (measure != "DIC")
            )
            yield Picture(f"sweep_{name}", caption, partial(figures.plot_sweep, model=name))

    def skill(self) -> Iterator[Picture]:
        result, origins = self.result, self.view.origins
        panels = [(own.name, survey) for own, survey, _ in hindcast_panels(result, self.models)]
        caption = (
            f"Hindcasts of the summed index (black) from {origins}, on a log scale. Open circles "
            "are one-step medians, with 80% (thick) and 95% (thin) HDIs. Thin lines carry each "
            "forecast on to later steps."
        )
        for name, models, surveys in _by_model("hindcasts", panels):
            plot = partial(figures.plot_hindcasts, models=models, surveys=surveys)
            yield Picture(name, caption, plot, panels=len(models) * len(surveys))
        if result.differences.index.isin(self.models).any():
            caption = (
                "One-step mean absolute log error less the random walk's, with "
                f"{level_of(self.view)} intervals."
            )
            yield Picture(
                "differences", caption, partial(figures.plot_differences, models=self.models)
            )
        if (result.scores.loc[self.models, "n"] > 0).any():
            caption = (
                "Calibration one step ahead. Left: the share of observations inside each HDI, with "
                "95% binomial intervals; black lines are the nominal levels. Right: the PIT, which "
                "follows the diagonal for a calibrated forecast."
            )
            yield Picture(
                "calibration", caption, partial(figures.plot_calibration, models=self.models)
            )

    def status(self) -> Iterator[Picture]:
        if with_status(self.result, self.models):
            caption = (
                "Status by platform, with 95% intervals where it has any. Biomass below 1 is below "
                "Bmsy; a harvest rate above 1 is above Umsy."
            )
            yield Picture("status", caption, partial(figures.plot_status, models=self.models))
            caption = (
                "Kobe plot: each model's path from its first year (open) to its last with a "
                "catch (filled). Dots are posterior draws of that year."
            )
            yield Picture("kobe", caption, partial(figures.plot_kobe, models=self.models))

    def diagnostics(self) -> Iterator[Picture]:
        result = self.result
        panels = [(own.name, series) for own, series in fitted_series(result, self.models)]
        captions = {
            "fits": "Each fit to all years (line), its 95% predictive interval (band), and the "
            "observed index (points), on a log scale. A close fit is not forecast skill.",
            "residuals": "Log residuals and the runs test. The band is three sigma, and is hatched "
            "where the test fails; a cross is a residual beyond it.",
        }
        for kind, caption in captions.items():
            for name, models, series in _by_model(kind, panels):
                yield Picture(
                    name,
                    caption,
                    partial(getattr(figures, f"plot_{kind}"), models=models, series=series),
                    panels=len(models) * len(series),
                )
        panels = [(own.name, name) for own, name, *_ in retrospectives(result, self.models)]
        caption = (
            "Retrospectives: the fit to all years (thick) and each peel (thin, ending in a point), "
            "with Mohn's rho. U is the harvest rate, and F is instantaneous."
        )
        pages = {
            tuple(models): name
            for name, models, _ in reversed(list(_by_model("retrospectives", panels)))
        }
        for shown, name in reversed(pages.items()):
            plot = partial(figures.plot_retrospectives, models=shown)
            yield Picture(name, caption, plot, panels=sum(model in shown for model, _ in panels))

    def of_model(self, model: str) -> Iterator[Picture]:
        fit = self.result.fits[model]
        curves = fit.curves()
        for curve in [name for name in OF_A_MODEL if name in curves]:
            plot, option, caption = OF_A_MODEL[curve]
            name = f"{curve}_{model}"
            if curve == "risk_curve":
                caption = " ".join([caption, *fit.catch_cautions()])
            parts = (
                pages(name, list(fit.stock.series.index))
                if option == "series"
                else [(name, self.view.unit)]
            )
            for page, value in parts:
                own = partial(plot, model=model, **({option: value} if option else {}))
                panels = len(value) if isinstance(value, list) else 2
                if curve == "prior_posterior":
                    panels = len(fit.priors())
                yield Picture(page, caption.replace("MODEL", model), own, panels=panels)
        if fit.chains() and (fit.divergences is not None or fit.convergence_faults()):
            caption = (
                f"Traces of the parameters of {model} that mixed worst, thinned, in the data's "
                "units."
            )
            plot = partial(figures.plot_traces, model=model)
            yield Picture(f"traces_{model}", caption, plot, panels=MOST_TRACES)
