"""How often the sampled GP-EDM's 95% intervals hold the true q and MSY of simulated stocks."""

import sys
import warnings

import numpy as np
import pandas as pd

import stockbench as sb

warnings.simplefilter("ignore", sb.StockbenchWarning)
Q, R, YEARS = 0.02, 1.2, 32
RATES = np.linspace(0, 0.69, 10_000)
TRUE_MSY = ((1 + np.log(1 - RATES) / R) * RATES / (1 - RATES)).max()


def ricker(rng: np.random.Generator) -> sb.Stock:
    """Capacity 1, process error 0.1, and a harvest rate that swings between 0.05 and 0.65."""
    rates, biomass = 0.35 + 0.3 * np.sin(np.arange(YEARS) / 2.5), np.full(YEARS, 0.6)
    for t in range(YEARS - 1):
        escapement = biomass[t] * (1 - rates[t])
        biomass[t + 1] = escapement * np.exp(R * (1 - escapement) + rng.normal(0, 0.1))
    columns = {"time": range(YEARS), "index": Q * biomass, "catch": rates * biomass}
    return sb.Stock.from_frame(pd.DataFrame(columns))


model, rows = sb.GPEDM(lags=1, transform="gr2", linear_prior=True, method="sample"), []
for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 25):
    fit = model.fit(ricker(np.random.default_rng(seed)), seed=seed)
    q, msy = fit.parameters().loc["q"], fit.reference_points().loc["MSY"]
    rows.append(
        {
            "q covered": q.lower < Q < q.upper,
            "MSY covered": msy.lower < TRUE_MSY < msy.upper,
            "MSY unusable": np.isnan(msy.estimate),
            "cautioned": bool(fit.cautions),
        }
    )
print(f"Of {len(rows)} stocks:", pd.DataFrame(rows).sum().to_dict())
