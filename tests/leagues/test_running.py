import pandas as pd
import pytest
from league_samples import YEARS, FailsOnShort, frame, quick_league, stocks
from stand_ins import Pond
from support import Level

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
MODELS = {"pond": Pond(caution=("Take care.",)), "level": sb.LocalLevel()}


@pytest.fixture(scope="module")
def alone():
    return quick_league(stocks(3), MODELS)


def assert_same(league, other):
    for name in ("stock_scores", "hindcasts", "status", "cautions", "stocks"):
        pd.testing.assert_frame_equal(getattr(league, name), getattr(other, name), obj=name)


def run(folder, source, models=MODELS, **options):
    labels = []
    league = quick_league(
        source, models, folder=folder, progress=lambda label, *_: labels.append(label), **options
    )
    return league, labels


def test_a_random_walk_is_added_only_if_there_is_none_and_every_caution_is_kept(alone):
    assert alone.models == ["pond", "level", "random_walk", "ensemble"]
    assert quick_league(stocks(1), {"naive": sb.RandomWalk()}).models == ["naive"]
    assert quick_league(stocks(1), {"random_walk": Level()}).reference == "random_walk_"
    assert alone.cautions["caution"].tolist() == ["Take care."] * 3


def test_nothing_after_an_origin_reaches_its_forecast(alone):
    changed = frame(0)
    changed.loc[changed["year"] == 2019, "index"] *= 5
    league = quick_league({"stock0": sb.Stock.from_frame(changed)}, MODELS)
    columns = ["forecast", "lower_95", "upper_95"]
    before = alone.hindcasts.query("stock == 'stock0'")
    pd.testing.assert_frame_equal(league.hindcasts[columns], before[columns])


@pytest.mark.slow
def test_an_interrupted_league_resumes_and_fits_only_what_is_new(tmp_path, alone):
    def interrupt(label, done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quick_league(stocks(3), MODELS, folder=tmp_path, progress=interrupt)
    league, labels = run(tmp_path, stocks(3))
    assert len(labels) == 5
    assert_same(league, alone)
    _, labels = run(tmp_path, stocks(3), MODELS | {"new": Level(bias=1)})
    assert labels == [f"stock{k}: new, all fits" for k in range(3)]
    assert len(run(tmp_path, stocks(3), peels=2)[1]) == 9
    assert sum(path.stat().st_size for path in tmp_path.rglob("quantiles*")) < 21 * 20_000


@pytest.mark.slow
def test_a_fit_that_raised_is_tried_again_and_a_refusal_is_not(tmp_path):
    late = {"late": sb.Stock.from_frame(frame(9, years=YEARS[1:]))}
    models = {"raises": FailsOnShort(), "refuses": Level(fewest=99)}
    league, _ = run(tmp_path, late, models)
    assert league.failures["bad_input"].tolist() == [False, True]
    assert run(tmp_path, late, models)[1] == ["late: raises, all fits"]


@pytest.mark.slow
def test_a_stored_league_opens_whole_and_the_draws_are_kept_only_if_asked(tmp_path, alone):
    league, _ = run(tmp_path / "full", stocks(3), keep_draws=True)
    assert_same(league, alone)
    comparison = sb.load(tmp_path / "full" / "comparisons" / "stock1")
    mase = league.stock_scores.loc[("stock1", "level", 1), "mase"]
    assert comparison.scores.loc["level", "mase"] == pytest.approx(mase)
    loaded = sb.load(sb.save(alone, tmp_path / "saved"))
    assert_same(loaded, alone)
    pd.testing.assert_frame_equal(loaded.scores, alone.scores)
    assert loaded.verdict == alone.verdict
    with pytest.raises(sb.InputError, match="holds a league"):
        sb.save(comparison, tmp_path / "saved")


@pytest.mark.slow
def test_other_processes_and_a_dask_cluster_give_the_same(alone):
    assert_same(quick_league(stocks(3), MODELS, jobs=2), alone)
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, processes=False, **local, **http) as cluster:
        assert_same(quick_league(stocks(3), MODELS, scheduler=cluster.scheduler_address), alone)


@pytest.mark.slow
def test_a_default_model_that_does_not_suit_a_stock_fails_there_and_the_analysts_joins(shrimp):
    no_catch = sb.Stock.from_frame(frame(0).drop(columns="catch"))
    league = quick_league({"shrimp": shrimp, "no catch": no_catch}, peels=1, with_defaults=True)
    expected = ["edm", "spm", "index_dlm", "local_level", "random_walk", "mean", "ensemble"]
    assert league.models == expected
    assert league.failures["failure"].to_dict() == {
        ("no catch", "spm"): "was not run: The data have no catch."
    }
    assert "stage_dlm is not in the league" in league.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("keep_draws", [False, True])
def test_a_stock_that_no_model_can_fit_stops_no_other(tmp_path, keep_draws):
    both = {"flat": sb.Stock.from_frame(frame(0).assign(index=5.0)), **stocks(1)}
    league, _ = run(tmp_path, both, {"level": sb.LocalLevel()}, keep_draws=keep_draws)
    assert list(league.failures.index.unique("stock")) == ["flat"]
    assert league.stock_scores.loc["flat", "failure"].str.len().min() > 0
    assert "not in the ranking: flat." in league.verdict
