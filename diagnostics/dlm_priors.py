"""Fit the scales of the index DLM's learned priors, `LEARNED_SCALES` in models/dlm/priors.py.

    python diagnostics/dlm_priors.py

They maximise the marginal likelihood of the real stocks, by Monte Carlo EM. Each stock is cut at
the first of its ten origins, so no year that is scored has a part in them.
"""

import warnings
from dataclasses import replace

import numpy as np
from common import real_stocks

import stockbench as sb
from stockbench.diagnostics.origins import choose_origins
from stockbench.models.dlm import common_trend
from stockbench.models.dlm.defaults import default_model
from stockbench.models.dlm.design import Design
from stockbench.models.dlm.priors import STEP_SHAPE, VarianceScales

START = VarianceScales(0.1, 0.1, 0.1, 0.1, 0.1)
SHAPES = VarianceScales(1.0, *[STEP_SHAPE] * 4)
ROUNDS, AVERAGED = 40, 10
STRETCH = 2
"""Each step of EM is lengthened by this factor, since the data say little of any one variance."""


def early_design(stock: sb.Stock) -> Design:
    past = stock.until(choose_origins(stock, 10)[0])
    return default_model(past)._design(past)[0]


def mean_precisions(design: Design, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return the posterior mean of each variance's reciprocal, in the unit of its prior's scale."""
    draws = common_trend.sample(design.system, chains=1, draws=30, burn=40, thin=3, rng=rng)
    changes, typical = design.observed.mean_squared_changes
    walks, departures = np.split(draws.W[:, 0].diagonal(axis1=1, axis2=2), 2, axis=1)
    ratios = {"error": changes / draws.V[:, 0], "departure": changes / departures}
    if len(changes) == 1:
        ratios["only_walk"] = changes / walks
    else:
        common = draws.W[:, 0, :1, 1]
        ratios |= {"common": typical / common, "drift": changes / (walks - common)}
    return {name: values.mean(axis=0) for name, values in ratios.items()}


def learn(designs: list[Design], start: VarianceScales = START) -> VarianceScales:
    rng, history = np.random.default_rng(1), [start]
    for _ in range(ROUNDS):
        scales = history[-1]
        by_stock = [mean_precisions(replace(design, scales=scales), rng) for design in designs]
        means = [
            np.concatenate([stock[name] for stock in by_stock if name in stock]).mean()
            for name in VarianceScales._fields
        ]
        # Given its shape, an inverse gamma's most likely scale is shape ÷ the mean reciprocal.
        best = np.divide(SHAPES, means)
        history.append(VarianceScales(*scales * (best / scales) ** STRETCH))
    return VarianceScales(*np.mean(history[-AVERAGED:], axis=0).round(3).tolist())


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    print(learn([early_design(stock) for _, stock in real_stocks()]))
