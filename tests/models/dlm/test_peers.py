"""Agreement with R: its loess, and a Gibbs sampler that is built on its package dlm."""

import numpy as np
import pandas as pd
import pytest
from support import reference, shared

import stockbench as sb
from stockbench.models.dlm.anomalies import CatchAnomalies
from stockbench.models.loess import loess

SURVEYS = {"spring": "NEFSC_Spring", "fall": "NEFSC_Fall"}


def test_loess_is_exact_for_a_quadratic():
    x = np.arange(30.0)
    np.testing.assert_allclose(loess(x, 3 - x + 0.1 * x**2, x, 0.3), 3 - x + 0.1 * x**2)


def test_white_shrimps_two_sided_smooth_and_anomalies_against_r(shrimp):
    """The figures are from R 4.2.2, with white_shrimp.csv summed over sizes by year:

    smooth <- fitted(loess(log(cpue) ~ year, span = 0.3, surface = "direct"))
    anomaly <- residuals(lm(log(landings) ~ smooth))
    """
    in_r = pd.DataFrame(
        {
            "smooth": [3.0660792, 2.8064947, 3.6243261, 3.9654684],
            "anomaly": [-0.1324697, -0.0030172, 0.0292591, -0.0419406],
        },
        index=[1980, 1990, 2005, 2022],
    )
    stock = shrimp.total()
    years, logs = stock.times.to_numpy(float), np.log(stock.index.to_numpy())
    anomalies = CatchAnomalies.of(logs, stock.catch.to_numpy(), 0.3, "two_sided")
    ours = {"smooth": loess(years, logs[:, 0], years, 0.3), "anomaly": anomalies.values[:, 0]}
    np.testing.assert_allclose(pd.DataFrame(ours, stock.times).loc[in_r.index], in_r, atol=1e-6)


def test_yellowtail_against_the_r_package_dlm():
    """The peer was run only on this stock, whose data are not distributed with stockbench."""
    peer = reference("dlm_snema_yellowtail.json")
    inputs = pd.DataFrame(peer["inputs"])
    logs = np.log(inputs[list(SURVEYS.values())].to_numpy())
    anomalies = CatchAnomalies.of(logs, inputs["catch"].to_numpy(), 0.3).values
    np.testing.assert_allclose(anomalies, inputs.filter(like="anomaly"), atol=1e-6)
    years = inputs["year"].to_numpy(float)
    smooth = np.transpose([loess(years, series, years, 0.3) for series in logs.T])
    np.testing.assert_allclose(smooth, inputs.filter(like="smooth"), atol=1e-6)

    stock = sb.read_stock(shared("data/snema_yellowtail"))
    np.testing.assert_allclose(stock.total().index[list(SURVEYS.values())], np.exp(logs))
    np.testing.assert_allclose(stock.catch, inputs["catch"])
    fit = sb.IndexDLM(smoother="two_sided").fit(stock, seed=1)
    estimates = fit.parameters()["estimate"]
    ours = {"W_cov": estimates["W[NEFSC_Fall,NEFSC_Spring]"]}
    for season, survey in SURVEYS.items():
        ours |= {f"{name}_{season}": estimates[f"{name}[{survey}]"] for name in ("V", "W", "beta")}
        ours[f"log_index_2016_{season}"] = np.log(fit.fitted().loc[(2016, survey), "estimate"])
    for answer in peer["posterior"]:
        assert ours[answer["name"]] == pytest.approx(answer["median"], abs=0.25 * answer["sd"])
