import numpy as np
import pandas as pd
import pytest
from league_samples import frame, stocks
from stand_ins import Pond

import stockbench as sb
from stockbench.comparison.wide_intervals import LEAST_SD, Disagreement


def simulated(count, bias, sd, rng):
    posterior_sd, estimate = rng.uniform(0.1, 0.6, count), rng.lognormal(0, 0.5, count)
    official = estimate * rng.lognormal(bias, np.hypot(posterior_sd, sd))
    reach = np.exp(1.96 * posterior_sd)
    columns = {"estimate": estimate, "lower": estimate / reach, "upper": estimate * reach}
    return pd.DataFrame({"stock": range(count), **columns, "official": official})


def test_a_known_disagreement_is_recovered_and_none_is_found_where_there_is_none():
    rng = np.random.default_rng(1)
    fitted = Disagreement.fitted_to(simulated(3000, 0.4, 0.6, rng))
    assert (fitted.bias, fitted.sd) == pytest.approx((0.4, 0.6), abs=0.03)
    fitted = Disagreement.fitted_to(simulated(3000, 0, 0, rng))
    assert (fitted.bias, fitted.sd) == pytest.approx((0, LEAST_SD), abs=0.02)


def test_a_skewed_posterior_does_not_bend_the_fit():
    rng = np.random.default_rng(3)
    z = rng.standard_normal(4000)
    official = np.exp(0.5 + z * np.hypot(np.where(z > 0, 0.4, 0.9), 0.5))
    ends = {"estimate": 1.0, "lower": np.exp(-1.96 * 0.9), "upper": np.exp(1.96 * 0.4)}
    fitted = Disagreement.fitted_to(
        pd.DataFrame({"stock": range(4000), "official": official, **ends})
    )
    assert (fitted.bias, fitted.sd) == pytest.approx((0.5, 0.5), abs=0.05)


@pytest.mark.slow
def test_intervals_fitted_to_thirty_stocks_hold_95_percent_of_new_ones_and_the_posterior():
    rng, held = np.random.default_rng(2), []
    for _ in range(60):
        new = Disagreement.fitted_to(simulated(30, 0.4, 0.6, rng)).widen(
            simulated(100, 0.4, 0.6, rng)
        )
        assert (new["wide_lower"] <= new["lower"]).all()
        assert (new["wide_upper"] >= new["upper"]).all()
        held.append(new["official"].between(new["wide_lower"], new["wide_upper"]).mean())
    assert np.mean(held) == pytest.approx(0.95, abs=0.015)


def test_a_fit_with_no_interval_still_gets_a_wide_one_and_an_end_at_zero_stays():
    status = pd.DataFrame({"estimate": 1.0, "lower": [np.nan, 0.0], "upper": [np.nan, 2.0]})
    wide = Disagreement(0, 0.4, 0.3, 10_000).widen(status)
    assert wide["wide_lower"].tolist() == pytest.approx([np.exp(-1.96 * 0.5), 0], rel=1e-3)


def test_a_comparison_shows_the_official_status_and_stores_it(tmp_path):
    (tmp_path / "official.csv").write_text("Year;SSB/SSBmsy;F/Fmsy\n2018;0,7;1,4\n2019;0,6;\n")
    frame(0).to_csv(tmp_path / "data.csv", index=False)
    tables = {"data": {"path": "data.csv"}, "official": "official.csv", "models": {"pond": Pond()}}
    sb.run_study(sb.Study.from_dict(tables | {"diagnostics": {"peels": 1}}, tmp_path), tmp_path)
    result = sb.load(tmp_path)
    assert result.official["U_Umsy"].dropna().to_dict() == {2018: 1.4}
    wide = result.wide_status.loc["pond"]
    np.testing.assert_array_equal(wide["official"], [0.6, np.nan])
    assert (wide["wide_upper"] / wide["wide_lower"] > wide["upper"] / wide["lower"]).all()
    assert not wide["calibrated"].any()


@pytest.mark.parametrize(
    ("official", "cause"),
    [
        (pd.DataFrame({"year": [2019], "ssb": [5.0]}), "no value of B/Bmsy or F/Fmsy"),
        (pd.DataFrame({"f_fmsy": [1.0]}), "needs one column of years"),
        (pd.DataFrame({"year": [2019], "f_fmsy": ["high"]}), "'high'"),
        (pd.DataFrame({"year": [2019], "f_fmsy": [1], "U/Umsy": [2]}), "could each be U_Umsy"),
        ("absent.csv", "absent.csv"),
        (3, "must be a file or a DataFrame"),
    ],
)
def test_a_bad_official_series_is_refused_before_any_fit(official, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.compare({"pond": Pond(raises=(2019,))}, stocks(1)["stock0"], 1, official=official)
