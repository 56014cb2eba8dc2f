import numpy as np
import pandas as pd
import pytest
from support import SIZES, changed, reference

import stockbench as sb
from stockbench.models.dlm.anomalies import CatchAnomalies, loess

SURVEYS = {"spring": "NEFSC_Spring", "fall": "NEFSC_Fall"}


def test_loess_is_exact_for_a_quadratic():
    x = np.arange(30.0)
    np.testing.assert_allclose(loess(x, 3 - x + 0.1 * x**2, x, 0.3), 3 - x + 0.1 * x**2)


def test_against_the_r_package_dlm():
    peer = reference("dlm_snema_yellowtail.json")
    inputs = pd.DataFrame(peer["inputs"])
    logs = np.log(inputs[list(SURVEYS.values())].to_numpy())
    anomalies = CatchAnomalies.of(logs, inputs["catch"].to_numpy(), 0.3).values
    np.testing.assert_allclose(anomalies, inputs.filter(like="anomaly"), atol=1e-6)
    frame = inputs.melt(["year", "catch"], list(SURVEYS.values()), "survey", "index")
    fit = sb.IndexDLM().fit(sb.Stock.from_frame(frame), seed=1)
    ours = fit.parameters()["estimate"]
    found = {"W_cov": ours["W[NEFSC_Fall,NEFSC_Spring]"]}
    for short, survey in SURVEYS.items():
        found |= {f"{name}_{short}": ours[f"{name}[{survey}]"] for name in ("V", "W", "beta")}
        found[f"log_index_2016_{short}"] = np.log(fit.fitted().loc[(2016, survey), "estimate"])
    for answer in peer["posterior"]:
        assert found[answer["name"]] == pytest.approx(answer["median"], abs=0.25 * answer["sd"])


def test_age_model_recovers_a_known_cohort_link_and_offset():
    rng, years = np.random.default_rng(0), 60
    young = 0.4 * rng.standard_normal(years + 1).cumsum()
    ages = {"1": young[1:], "2": 0.6 * young[:-1] - 1}
    frame = pd.concat(
        pd.DataFrame({"time": range(years), "survey": survey, "age": age}).assign(
            index=np.exp(logs + offset + 0.1 * rng.standard_normal(years))
        )
        for age, logs in ages.items()
        for survey, offset in {"a": 0, "b": 2}.items()
    )
    fit = sb.AgeDLM().fit(sb.Stock.from_frame(frame), seed=1)
    for name, truth in {"gamma[2]": 0.6, "offset[b:1]": 2, "offset[b:2]": 2}.items():
        assert fit.parameters().loc[name, "lower"] < truth < fit.parameters().loc[name, "upper"]
    forecast = np.log(fit.forecast(1).sel(series="a:2")).median()
    assert forecast == pytest.approx(0.6 * young[-1] - 1, abs=0.25)


def test_order_is_a_setting_and_year_effects_correlate_the_stages(shrimp):
    default = sb.AgeDLM().fit(shrimp, seed=1)
    assert default.parameters().equals(sb.AgeDLM(stages=SIZES).fit(shrimp, seed=1).parameters())
    assert "gamma[Small]" in sb.AgeDLM(stages=SIZES[::-1]).fit(shrimp, seed=1).parameters().index
    plain = sb.AgeDLM(year_effects=False).fit(shrimp, seed=1)
    together, apart = (
        np.log(fit.forecast(1).isel(time=0).to_pandas()).corr().loc["Small", "Medium"]
        for fit in (default, plain)
    )
    assert together > apart + 0.1


def test_future_anomalies_follow_the_given_catch(shrimp):
    fit = sb.IndexDLM().fit(shrimp, seed=1)
    shift = np.log(fit.forecast(2, catch=8) / fit.forecast(2, catch=4)).isel(time=1)
    assert shift.mean() == pytest.approx(np.log(2) * fit.chains()["beta[index]"].mean())
    with pytest.warns(sb.StockbenchWarning, match="a tenth of the lowest"):
        assert fit.forecast(2, catch=0).equals(fit.forecast(2, catch=0.01))
    ignoring = sb.IndexDLM(catch_effect="none").fit(shrimp, seed=1)
    assert ignoring.forecast(2, catch=8).equals(ignoring.forecast(2, catch=4))


def test_short_chains_are_cautioned(shrimp):
    with pytest.warns(sb.StockbenchWarning, match="did not converge"):
        sb.IndexDLM(draws=20, thin=1).fit(shrimp, seed=1)


@pytest.mark.parametrize(
    ("model", "change", "cause"),
    [
        (sb.AgeDLM(), lambda s: s.total(), "two or more stages"),
        (sb.AgeDLM(), lambda s: s.merge_strata({"Marge": ["Medium", "Large"]}), "Give `stages`"),
        (sb.AgeDLM(stages=SIZES[:2]), lambda s: s, "must name each"),
        (sb.IndexDLM(), lambda s: changed(s, "time == 1990", index=0), "zero for index in 1990"),
    ],
)
def test_bad_input(shrimp, model, change, cause):
    with pytest.raises(sb.InputError, match=cause):
        model.fit(change(shrimp))
