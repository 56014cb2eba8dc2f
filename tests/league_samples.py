"""Small invented stocks for leagues, and a model whose errors are known."""

import numpy as np
import pandas as pd
from support import Level

import stockbench as sb

YEARS = np.arange(2000, 2020)


def frame(seed, sds=(0.3,), years=YEARS):
    """Each survey scatters about a constant, so the long-run mean is the best forecast."""
    rng = np.random.default_rng(seed)
    parts = [
        pd.DataFrame(
            {"year": years, "survey": f"s{k}", "index": rng.lognormal(2, sd, len(years)).round(4)}
        )
        for k, sd in enumerate(sds)
    ]
    return pd.concat(parts, ignore_index=True).assign(catch=100.0)


def stocks(count, **options):
    return {f"stock{k}": sb.Stock.from_frame(frame(k, **options)) for k in range(count)}


def quick_league(source, models=None, **options):
    return sb.league(source, models or {"mean": Level()}, **{"peels": 3, "horizon": 1} | options)


class FailsOnShort(Level):
    """It raises on a stock that begins after `latest_start`."""

    latest_start: int = 2000

    def fit(self, stock, seed=None):
        if stock.times[0] > self.latest_start:
            raise ArithmeticError("overflow")
        return super().fit(stock, seed)
