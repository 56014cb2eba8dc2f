import warnings

import numpy as np
import pytest
from support import ODD, Level, changed, sedar_edm, stock_of

import stockbench as sb


@pytest.fixture(scope="session")
def odd_result(shrimp):
    """Every platform and a failure, with names that a format could take for code."""
    stock = changed(
        changed(shrimp, "stratum == 'Large'", stratum=ODD), "stratum == 'Medium'", stratum="../é/ü"
    )
    stock = sb.Stock.from_frame(stock.to_frame(), name="$a$ <i>", units=shrimp.units)
    models = {
        "_edm/$1$": sedar_edm(q={ODD: 0.02, "../é/ü": 0.627, "Small": 3.767}, starts=1),
        "spm": sb.SurplusProduction(r="medium", sampler={"draws": 100, "retries": 0}),
        "=age": sb.AgeDLM(stages=("Small", "../é/ü", ODD), draws=100, burn=50, thin=1),
        "deep": Level(fewest=99),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sb.StockbenchWarning)
        return sb.compare(models, stock, peels=5, seed=1, horizon=2, require_convergence=False)


@pytest.fixture(scope="session")
def odd_report(odd_result, tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sb.StockbenchWarning)
        return sb.write_report(odd_result, tmp_path_factory.mktemp("odd") / "report", "all").parent


@pytest.fixture(scope="module")
def small():
    return sb.compare({"walk": sb.RandomWalk()}, stock_of(2 + np.sin(np.arange(20))), 2, 1)
