"""A near miss is flagged, a real miss fails, and advice rests on the fit to all years."""

import pandas as pd
import pytest
from stand_ins import Pond, case
from support import study_of

import stockbench as sb
from stockbench.comparison.result import RunResult
from stockbench.reports.text import cautions

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

STOCK = case("flat-tail-verdict/stock.csv").until(2016)


@pytest.fixture(params=["compare", "study"])
def run(request, tmp_path):
    """Either route, with the labels of the fits that were made in `run.made`."""

    def compared(pond, **terms):
        models = {"pond": pond, "other": Pond(msy=900, bias=0.1), "walk": sb.RandomWalk()}
        compared.made = []

        def told(label, *_):
            compared.made.append(label)

        if request.param == "compare":
            return sb.compare(models, STOCK, peels=2, seed=1, progress=told, **terms)
        study = study_of(
            models, data=STOCK, diagnostics={"peels": 2}, advice={"catches": [900], **terms}
        )
        sb.run_study(study, tmp_path, progress=told)
        return sb.load(tmp_path)

    return compared


def answers(result):
    return result.advice(900).xs("pond", level="model")["overfishing"].notna().all()


def test_a_near_miss_is_flagged_and_changes_no_score(run):
    sound, result = run(Pond()), run(Pond(nearly=(2014, 2016)))
    assert not result.failures and not sound.near_misses and answers(result)
    assert result.near_misses == {"pond": ["all years", "until 2014"]}
    pd.testing.assert_frame_equal(result.differences, sound.differences)
    assert result.verdict.startswith(sound.verdict) and "pond in 2 of 3 fits" in result.verdict
    assert "narrowly missed" in result.cautions["caution"].item()
    verdicts = [each.sedar_checks.loc["pond", "CONV_peels"] for each in (sound, result)]
    assert verdicts == ["PASS", "FAIL"]


@pytest.mark.parametrize("fault", ["stuck", "raises"])
def test_a_failed_peel_costs_the_verdict_and_not_the_advice(run, fault):
    result = run(Pond(**{fault: (2014,)}))
    assert result.failures["pond"].when == "until 2014"
    assert "pond" not in [*result.best_set(), *result.ensemble().weights.index]
    assert answers(result) and result.disagreement.loc["MSY", "lowest_model"] == "pond"
    assert "For pond only hindcasts failed" in result.verdict


@pytest.mark.parametrize("fault", ["stuck", "raises"])
def test_no_peel_follows_a_failed_fit_to_all_years(run, fault):
    result = run(Pond(**{fault: (2016,)}))
    assert [label for label in run.made if label.startswith("pond")] == ["pond, all years"]
    assert result.failures["pond"].when == "all years" and result.usable == ["other", "walk"]
    assert not answers(result) and result.disagreement.empty
    assert result.scores["n"].tolist() == [0, 2, 2]


def test_overfished_follows_its_threshold(run):
    # Biomass is 0.7 Bmsy times a factor whose log is uniform between −0.5 and 0.5.
    for threshold, chance in [(1, 0.857), (0.5, 0.164)]:
        result = run(Pond(), overfished_below=threshold)
        assert result.overfished_below == threshold
        assert result.advice(900)["overfished"].iloc[0] == pytest.approx(chance, abs=0.015)


@pytest.mark.parametrize("threshold", [0, 50, "half", float("nan")])
def test_a_threshold_that_is_no_share_is_refused(threshold):
    with pytest.raises(sb.InputError, match="share of Bmsy"):
        sb.compare({"pond": Pond()}, STOCK, overfished_below=threshold)


def test_an_answer_that_leans_on_a_prior_comes_first_and_whole():
    leaning = "The answer leans on the prior of psi: " + "it moves the status. " * 9 + "End."
    models = {"a": Pond(caution=("Slight.",)), "b": Pond(caution=("Slight.", leaning))}
    assert cautions.headlines(sb.compare(models, STOCK, 1, 1))[0].startswith(f"b: {leaning}")


def test_a_caution_that_peels_repeat_with_other_numbers_is_shown_once():
    warnings = {
        "The prior moves the status by 40%.": ["all years"],
        "The prior moves the status by 35%.": ["until 2014"],
        "R-hat is 1.02 for the parameter K.": ["until 2014"],
        "R-hat is 1.013 for the parameter r.": ["until 2015"],
    }
    assert cautions.cautions_by_kind(RunResult(Pond(), [], warnings=warnings)) == {
        "The prior moves the status by 40%.": ["all years", "until 2014"],
        "R-hat is 1.02 for the parameter K.": ["until 2014", "until 2015"],
    }
