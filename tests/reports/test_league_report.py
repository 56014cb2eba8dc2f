import io
import pickle
import warnings
import zipfile
from dataclasses import replace
from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from rich.console import Console
from support import ODD, Level, stock_of

import stockbench as sb
from stockbench.reports import terminal
from stockbench.reports.figures.catalogue import league_figures
from stockbench.reports.outlines.league import LeagueOutline
from stockbench.reports.text import league as league_text

pytestmark = pytest.mark.slow
SHORT = "../short $a$"
STATUS = [
    ["cod", "level", "U_Umsy", 2009, 0.5, 0.4, 0.6, 0.1, 3.0, 2.0, True],
    ["hake", "level", "U_Umsy", 2009, 0.8, 0.5, 1.2, 0.2, 4.0, 0.8, True],
    [ODD, "level", "U_Umsy", 2009, 0.0, np.nan, np.nan, np.nan, np.nan, 0.5, True],
    ["cod", "level", "B_Bmsy", 2009, 1.5, 1.0, 2.0, 0.5, 4.0, np.nan, True],
    ["cod", "long", "B_Bmsy", 2009, 1.5, 1.0, 2.0, 0.5, 4.0, 3.0, False],
]


def fixed_variation(log_mase, *_):
    """In the place of the sampler, which takes most of a small league's time."""
    rows = pd.MultiIndex.from_product([log_mase.columns, range(4)], names=["model", "draw"])
    return pd.DataFrame({"shared": 0.1, "own": 0.1}, rows), []


@pytest.fixture(scope="module")
def league(tmp_path_factory):
    """Four stocks, a fifth that is skipped, a failure, and a status that is made up."""
    rng, folder = np.random.default_rng(1), tmp_path_factory.mktemp("league")
    years = {"cod": 20, "hake": 20, ODD: 20, SHORT: 14, "tiny": 4}
    stocks = {name: stock_of(rng.lognormal(0, 0.3, count)) for name, count in years.items()}
    catalog = pd.DataFrame({"id": list(years), "group": list("aabbb"), "credit": list("XXXYY")})
    models = {"level": Level(), "long": Level(bias=0.5, fewest=15)}
    with (
        warnings.catch_warnings(action="ignore", category=sb.StockbenchWarning),
        patch("stockbench.leagues.result.sample_variation", fixed_variation),
    ):
        sb.league(stocks, models, peels=4, horizon=2, catalog=catalog, folder=folder)
    stored = sb.load(folder)
    return replace(stored, status=pd.DataFrame(STATUS, columns=stored.status.columns))


@pytest.fixture(scope="module")
def report(league, tmp_path_factory):
    with warnings.catch_warnings(action="error"):
        return sb.write_report(league, tmp_path_factory.mktemp("report"), "all").parent


def is_inside_its_edges(figure):
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    return (box.min >= -0.01).all() and (box.max <= figure.get_size_inches() + 0.01).all()


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("league", "model horizon stocks mase mase_lower mase_upper relative_crps coverage_95"),
        ("league_stocks", "stock model horizon mase crps coverage_95 failure"),
        (
            "league_status",
            "stock model quantity year estimate lower upper wide_lower wide_upper official",
        ),
    ],
)
def test_the_three_tables_have_their_columns_first_and_no_timing(report, name, columns):
    table, columns = pd.read_csv(report / "tables" / f"{name}.csv"), columns.split()
    assert list(table)[: len(columns)] == columns
    assert "seconds" not in table
    numbers = table[columns].drop(
        columns=["stock", "model", "quantity", "failure"], errors="ignore"
    )
    assert all(map(pd.api.types.is_numeric_dtype, numbers.dtypes))


def test_only_a_failure_has_text_in_its_column(report):
    table = pd.read_csv(report / "tables" / "league_stocks.csv").dropna(subset="failure")
    assert set(zip(table["stock"], table["model"], strict=True)) == {(SHORT, "long")}


def test_every_format_has_the_answer_first_and_what_went_wrong(league, report):
    with zipfile.ZipFile(report / "report.docx") as word:
        texts = [word.read("word/document.xml").decode()]
    texts += [(report / f"report.{end}").read_text("utf-8") for end in ("html", "md", "tex")]
    for text in texts:
        assert text.index("has the lowest MASE") < text.index("Hindcast skill one step")
        for words in ["Level needs 15 years", "observed 4 times", "not accuracy", "X (3 stocks)"]:
            assert words in text
        assert "The wide intervals of long are borrowed" in text
    assert pd.read_excel(report / "report.xlsx", "1 ranking", header=2)["MASE"].tolist() == (
        pytest.approx(league.ranking["mase"].tolist())
    )
    drawn = {path.stem for path in report.glob("figures/*.png")}
    assert drawn == {"ranking", "stock_skill", "agreement"}


def test_the_tables_show_the_leagues_numbers(league):
    tables = sb.report_tables(league)
    ranking = tables["ranking"].set_index("Model")
    assert ranking["MASE"].is_monotonic_increasing and ranking.loc["long", "Failures"] == 1
    assert ranking.loc["level", "MASE upper"] == league.scores.loc[("level", 1), "mase_upper"]
    later = tables["scores_by_horizon"].set_index("Model").loc["level", "MASE, 2 ahead"]
    assert later == league.scores.loc[("level", 2), "mase"]
    kinds = tables["skill_by_kind"].set_index("Kind")
    assert set(kinds["By"]) == {"Group"}  # Resilience and length have one value each.
    of_a = league.stock_scores.loc[(["cod", "hake"], "level", 1), "mase"]
    assert kinds.loc["a", "level"] == pytest.approx(np.sqrt(of_a.prod()))
    row = tables["agreement"].set_index(["Model", "Ratio"]).loc[("level", "U/Umsy")]
    expected = {"Ours ÷ official": 0.5, "Guess of 1": np.sqrt(2 / 0.8), "In 95%": 0.5, "Missed": 1}
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_a_league_with_nothing_official_has_no_such_section(league):
    plain = replace(league, status=league.status.assign(official=np.nan))
    document = LeagueOutline(plain).document(with_figures=True)
    assert not any("Agreement" in section.title for section in document.sections)
    with pytest.raises(sb.InputError, match="nothing to draw"):
        sb.figures.plot_agreement(plain)


def test_bad_arguments_are_refused(league, small):
    with pytest.raises(sb.InputError, match="takes no `unit`"):
        sb.report_tables(league, unit="tonnes")
    with pytest.raises(sb.InputError, match="Expected a League, not Comparison"):
        sb.figures.plot_ranking(small)
    with pytest.raises(sb.InputError, match="Did you mean 'hake'"):
        sb.figures.plot_stock_skill(league, stocks="hak")


@pytest.mark.parametrize(("name", "panels"), [("ranking", 1), ("stock_skill", 1), ("agreement", 2)])
def test_a_figure_keeps_inside_its_edges_and_draws_on_given_axes(league, name, panels):
    plot, given = getattr(sb.figures, f"plot_{name}"), Figure()
    figure = plot(league)
    assert is_inside_its_edges(figure) and "nan" not in figure.alt_text.split()
    assert plot(league, axes=given.subplots(panels)) is given
    assert given.alt_text == figure.alt_text


def test_each_cell_is_its_stocks_mase_and_a_failure_is_a_cross(league):
    models, stocks = ["long", "level"], ["cod", SHORT, "hake"]
    panel = sb.figures.plot_stock_skill(league, models, stocks=stocks).axes[0]
    cells, mase = panel.collections[0].get_array(), league.stock_scores["mase"]
    assert cells[2, 1] == pytest.approx(mase["hake", "level", 1])
    assert np.argwhere(cells.mask).tolist() == [[1, 0]]
    assert panel.lines[0].get_xydata().tolist() == [[0.5, 1.5]]
    assert panel.collections[0].norm(1.0) == pytest.approx(0.5)


def test_the_official_status_is_across_and_ours_is_up(league):
    (panel,) = sb.figures.plot_agreement(league, "level").axes
    assert panel.lines[-1].get_xydata().tolist() == [[2, 0.5], [0.8, 0.8], [0.5, 0.01]]
    missed = next(text for text in panel.texts if text.get_text().startswith("Only they"))
    assert missed.get_position()[0] > 0.5 > missed.get_position()[1]
    assert "is drawn at that value" in league_figures(league)["status"][0].caption


def test_many_stocks_are_spread_over_panels_and_pages_that_can_be_read(league):
    names = [f"a_stock_with_a_very_long_name_{k}" for k in range(268)]

    def repeated(table):
        return pd.concat(dict.fromkeys(names, table), names=["stock"])

    hindcasts = league.hindcasts.query("stock == 'cod' and horizon == 1").drop(columns="stock")
    many = replace(
        league,
        stocks=repeated(league.stocks.loc[["cod"]]).droplevel(1),
        runs=repeated(league.runs.loc["cod"]),
        hindcasts=repeated(hindcasts).reset_index("stock").reset_index(drop=True),
    )
    pages = league_figures(many)["stocks"]
    assert sorted(name for page in pages for name in page.plot.keywords["stocks"]) == sorted(names)
    plot, sent = pickle.loads(pickle.dumps((pages[0].plot, many)))  # As a worker gets them.
    figure = plot(sent)
    assert len(pages) == 2 and figure.get_figheight() <= 8.2 and is_inside_its_edges(figure)
    labels = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert not any(above.overlaps(below) for above, below in pairwise(labels))


def test_the_terminal_has_one_line_for_a_models_many_cautions(league):
    rows = [
        [stock, "level", f"It leans by {k}.", "all years"]
        for k, stock in enumerate(["cod", "hake"])
    ]
    rows.insert(0, [ODD, "level", "Another kind.", "all years"])
    careful = replace(league, cautions=pd.DataFrame(rows, columns=league.cautions.columns))
    terminal.show_result(Console(file=(shown := io.StringIO()), width=80), careful)
    assert "on 3 of 4 stocks. The commonest kind is on 2, such as cod: It leans" in shown.getvalue()
    assert "tiny was skipped" in shown.getvalue()


def test_a_model_with_a_single_caution_is_reported(league):
    cautions = pd.DataFrame(
        [["cod", "level", "Take care.", "all years"]], columns=league.cautions.columns
    )
    lines = list(league_text.cautions(replace(league, cautions=cautions)))
    assert lines == ["level gave cautions on 1 of 4 stocks, cod: Take care."]
