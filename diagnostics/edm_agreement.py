"""GP-EDM beside GPEDM's grid, SEDAR 87's tables, the Tsai papers, and a known truth."""

import warnings

import numpy as np
import pandas as pd
from common import SHARED, published

import stockbench as sb
from stockbench.models.presets import demo_models

warnings.simplefilter("ignore", sb.StockbenchWarning)
pd.set_option("display.width", 120, "display.max_columns", 20, "display.precision", 4)
shrimp = sb.white_shrimp()

print("Rows of GPEDM's grid that differ by over 0.01 in R2_out")
for row in pd.read_csv(SHARED / "reference" / "gpedm_white_shrimp_grid.csv").itertuples():
    model = sb.GPEDM(lags=row.lags, transform=row.transform, linear_prior=row.linear_prior, q=row.q)
    ours = model.fit(shrimp.total() if row.data == "total" else shrimp).statistics()
    if abs(ours["R2_out"] - row.R2_out) > 0.01:
        print(
            f"  {row.data}, {model!r}: R2_out {ours['R2_out']:.3f} against {row.R2_out:.3f}, "
            f"ln_post {ours['ln_post']:.2f} against {row.ln_post:.2f}"
        )

print("\nSEDAR 87's chosen run, beside its Table 9")
fit = demo_models()["edm"].fit(shrimp)
print(fit.parameters()["estimate"], fit.reference_points()["estimate"], fit.statistics(), sep="\n")
printed = pd.read_csv(SHARED / "reference" / "sedar87_table9_status.csv", index_col="year")
status = fit.status()[["F", "B", "F_Fmsy", "B_Bmsy"]]
print(
    pd.DataFrame({"2022": status.loc[2022], "largest gap": (status - printed).abs().max()}).dropna()
)

print("\nTsai et al. (2024)")
fit = sb.GPEDM(lags=4, transform="gr1", convention="tsai2024").fit(
    published("brown_shrimp_gulf"), seed=1
)
print(fit.parameters()["estimate"], fit.skill("loo", "log"), fit.msy("simulated"), sep="\n")

print("\nTsai et al. (2023), without temperature")
fit = sb.GPEDM(lags=4, transform="log", log_inputs=True, q=None).fit(
    published("brown_shrimp_zones")
)
pairs = fit.correlations()
print(fit.parameters().loc["rho", "estimate"], pairs.describe(), pairs.corr().iloc[0, 1], sep="\n")
for method in ("in_sample", "loo"):
    r, wide = fit.skill(method)["r"], fit.stock_wide(method).corr().iloc[0, 1]
    print(f"{method}: r {r['all']:.2f}, by zone {np.sort(r[1:]).round(2)}, stock-wide {wide:.2f}")

print("\nSimulated Ricker stocks, sampled: true q is 0.01 and 0.005")
model = sb.GPEDM(lags=1, transform="gr2", q="separate", method="sample")
fit = model.fit(published("ricker_harvest"), seed=1)
print(fit.parameters().map("{:.4g}".format), fit.reference_points(), fit.cautions, sep="\n")
