"""What the default DLM's priors and departures cost when a steady stock has a noisy survey.

Log abundance is a random walk, and the survey's errors are independent. Each model's underlying
index in the last year is compared with the truth.
"""

import warnings

import numpy as np
import pandas as pd

import stockbench as sb
from stockbench.models.dlm.defaults import default_model

STOCKS, YEARS, WALK_SD, SURVEY_SD = 300, 40, 0.1, 0.4
DEFAULT = default_model(sb.white_shrimp()).replace(chains=1, draws=800, thin=2)
MODELS = {"default": DEFAULT, "thesis": DEFAULT.replace(variance_priors="thesis", persistence=0)}

warnings.simplefilter("ignore", sb.StockbenchWarning)
rows = []
for seed in range(STOCKS):
    rng = np.random.default_rng(seed)
    truth = rng.normal(0, WALK_SD, YEARS).cumsum()
    index = np.exp(truth + rng.normal(0, SURVEY_SD, YEARS))
    stock = sb.Stock.from_frame(pd.DataFrame({"time": range(YEARS), "index": index}))
    for name, model in MODELS.items():
        error = np.log(model.fit(stock, seed).summed_index().iloc[-1]) - truth[-1]
        rows.append((name, error["estimate"] ** 2, error["lower"] < 0 < error["upper"]))

by_model = pd.DataFrame(rows, columns=["model", "squared error", "covered"]).groupby("model")
means, standard_errors = by_model.mean(), by_model.sem()
rmse = np.sqrt(means["squared error"])
table = {
    "RMSE": rmse,
    "se of RMSE": standard_errors["squared error"] / (2 * rmse),
    "covered": means["covered"],
    "se of covered": standard_errors["covered"],
}
print(pd.DataFrame(table).round(3))
