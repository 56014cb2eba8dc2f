import numpy as np
import pytest
from closed_form_models import Known, Reader
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from support import ROOT

import stockbench as sb
from stockbench.reports import figures
from stockbench.reports.figures.canvas import COLOURS, styled
from stockbench.reports.figures.layout import fix_labels, lay_out

EDM = "_edm/$1$"
OF_A_SIMULATION = (
    "plot_errors",
    "plot_forecast_coverage",
    "plot_forecast_errors",
    "plot_replicates",
)
TESTED_ELSEWHERE = ("plot_sweep", "plot_agreement", "plot_ranking", "plot_stock_skill")
NAMES = [name for name in figures.__all__ if name not in TESTED_ELSEWHERE]


def drawn(name, result, **options):
    if name in OF_A_SIMULATION:
        result = sb.load(ROOT / "tests" / "fixtures" / "format1" / "simulation")
    if name == "plot_traces":
        options["model"] = "spm"
    return getattr(sb.figures, name)(result, **options)


def inside_its_edges(figure):
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    return (box.min >= -0.01).all() and (box.max <= figure.get_size_inches() + 0.01).all()


def test_long_names_of_scenarios_and_models_fit_side_by_side():
    scenarios = {f"ricker_hyperdepleted_{k}_oscillating": Known() for k in range(3)}
    result = sb.simulate({"a_long_name": Reader()}, scenarios, 1, seed=1)
    assert inside_its_edges(figures.plot_errors(result))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_figure_keeps_inside_its_edges_and_draws_on_given_axes(odd_result, name):
    figure = drawn(name, odd_result)
    assert inside_its_edges(figure)
    assert "nan" not in figure.alt_text.split()

    given = Figure()
    axes = given.subplots(len(figure.axes))
    assert drawn(name, odd_result, axes=axes) is given
    assert all(panel.has_data() for panel in given.axes) and len(given.axes) == len(figure.axes)
    assert given.alt_text == figure.alt_text


@styled
@pytest.mark.parametrize(
    "name", ["plot_hindcasts", "plot_calibration", "plot_differences", "plot_kobe", "plot_errors"]
)
def test_a_reports_quick_layout_is_matplotlibs_own(odd_result, name):
    slow, quick = drawn(name, odd_result), drawn(name, odd_result)
    (canvas := FigureCanvasAgg(slow)).draw()
    lay_out(quick)
    assert not quick.axes[0].xaxis.get_visible()
    assert inside_its_edges(quick)
    for theirs, ours in zip(slow.axes, quick.axes, strict=True):
        np.testing.assert_allclose(ours.get_position(), theirs.get_position(), atol=0.01)

    pixels = np.array(canvas.buffer_rgba())
    slow.set_layout_engine(None)
    for panel in slow.axes:
        fix_labels(panel, canvas.get_renderer())
    canvas.draw()
    assert (np.abs(pixels.astype(int) - canvas.buffer_rgba()) > 32).any(axis=2).mean() < 2e-4


def test_a_figure_that_is_no_plain_grid_keeps_matplotlibs_layout():
    figure = Figure(layout="constrained")
    figure.subplots().twinx().set_ylabel("a label on the right\nin\nmany\nlines")
    lay_out(figure)
    assert figure.axes[1].yaxis.get_visible() and inside_its_edges(figure)


def test_a_model_has_one_colour_throughout(odd_result):
    def colours(figure):
        return {
            to_hex(line.get_color()).upper() for panel in figure.axes for line in panel.lines
        } & set(COLOURS)

    for plot in (
        "fits",
        "hindcasts",
        "status",
        "kobe",
        "residuals",
        "retrospectives",
        "calibration",
        "differences",
        "production_curve",
    ):
        assert colours(getattr(figures, f"plot_{plot}")(odd_result, "spm")) == {COLOURS[1]}


def test_figures_draw_the_results_numbers_in_the_unit_asked(odd_result):
    fit = odd_result.fits[EDM]
    total, record, _ = figures.plot_yield_curves(fit, unit="million lb").axes[0].lines
    np.testing.assert_allclose(total.get_ydata(), 10 * fit.yield_curve()["catch"])
    assert record.get_ydata()[0] == pytest.approx(84.9)
    status = odd_result.fits["spm"].status().iloc[-1]
    assert f"B/Bmsy is {status['B_Bmsy']:.2f}" in figures.plot_kobe(odd_result, "spm").alt_text
    rho = odd_result.sedar_checks.loc["spm", "RETRO_B.Bmsy"]
    title = figures.plot_retrospectives(odd_result, "spm").axes[0].get_title("left")
    assert float(title.split("= ")[1].replace("−", "-")) == pytest.approx(rho, abs=0.005)


def test_a_failed_runs_test_is_shown_by_more_than_colour(odd_result):
    lines = odd_result.checks.query("code == 'CPUE_rt_rand'")
    panels = figures.plot_residuals(odd_result).axes
    assert set(lines["verdict"]) == {"pass", "fail"}
    for verdict, panel in zip(lines["verdict"], panels, strict=True):
        assert verdict in panel.get_title("left")
        assert bool(panel.patches[0].get_hatch()) == (verdict == "fail")


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda result: figures.plot_status(result, axes=Figure().subplots()), "has 2 panels"),
        (lambda result: figures.plot_fits(result, "smp"), "Did you mean 'spm'"),
        (lambda result: figures.plot_yield_curves(result, "spm"), "spm has no yield curve"),
        (lambda result: figures.plot_traces(result), "Name one of spm, =age"),
        (lambda result: figures.plot_kobe(result, "=age"), "nothing to draw"),
        (lambda result: figures.plot_fits(result.stock), "Expected a Comparison or a Fit"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(odd_result, draw, cause):
    with pytest.raises(sb.InputError, match=cause):
        draw(odd_result)
