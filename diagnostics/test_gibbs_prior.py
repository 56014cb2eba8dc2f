"""The DLMs' whole Gibbs sampler against its own prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stockbench as sb
from stockbench.models.dlm import gibbs
from stockbench.models.dlm.ffbs import Filtered

pytestmark = pytest.mark.slow
YEARS, SWEEPS = 5, 100_000


def small_system(model, surveys):
    """Return a system with few years and narrow priors, which a chain can cross quickly."""
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product(
        [range(9), list(surveys), [1, 2, 3]], names=["time", "survey", "age"]
    )
    frame = pd.DataFrame({"index": rng.lognormal(size=len(rows))}, rows).reset_index()
    frame = frame.assign(catch=rng.lognormal(size=9)[frame["time"]])
    system = model._prepare(sb.Stock.from_frame(frame, catch_by="total"))[0].system
    shortened = {name: getattr(system, name)[:, :YEARS].copy() for name in ("y", "limit", "F")}
    shortened["y"][0, 2, 0] = np.nan
    if len(surveys) > 2:  # The first and the last never overlap.
        shortened["y"][0, 2:, 0] = shortened["y"][0, :3, -1] = np.nan
    return system._replace(variance=np.minimum(system.variance, 0.5), **shortened)


@pytest.mark.parametrize(
    ("model", "surveys"),
    [
        (sb.AgeDLM(stock_recruit=True), "ab"),
        (sb.AgeDLM(plus_group=True, offsets="dynamic"), "ab"),
        (sb.IndexDLM(trend=["random_walk", "ar1"], catch_effect="dynamic"), "ab"),
        (sb.IndexDLM(trend=["random_walk", "static_linear"]), "abcd"),
    ],
    ids=["ages", "plus_group", "index", "collapsed_walks"],
)
def test_the_whole_sampler_leaves_the_prior_unchanged(model, surveys):
    """If sweeps alternate with new simulated data, the draws follow the prior (Geweke 2004)."""
    rng, system = np.random.default_rng(0), small_system(model, surveys)
    _, years, rows, columns = system.F.shape
    chain, filtered = gibbs.Chain.start(system, rng), Filtered.allocate(years, rows, columns)
    missing, limit = np.isnan(system.y), system.y[0, 0, 1]
    kept = []
    for _ in range(SWEEPS):
        errors = np.sqrt(chain.V)[:, None] * rng.standard_normal(system.y.shape)
        chain.y[:] = np.where(missing, np.nan, chain.signal[..., :-1] + chain.year_effects + errors)
        system.limit[0, :, 1] = np.where(chain.y[0, :, 1] < limit, limit, np.nan)
        gibbs.sweep(system, chain, filtered, rng)
        arrays = chain.V, chain.W, chain.U, chain.G, chain.states[:, 0]
        kept.append([array.copy() for array in arrays])
    V, W, U, G, initial = map(np.array, zip(*kept, strict=True))

    # Each pair is one quantity's draws and its prior.
    pairs = [(U[:, k], stats.invgamma(1, scale=scale)) for k, scale in enumerate(system.U_prior)]
    for b, (p, _, size) in enumerate(system.sizes):
        W_prior = system.W_prior[b]
        for k, scale in enumerate(system.V_prior[b]):
            pairs.append((V[:, b, k], stats.invgamma(1, scale=scale)))
        # The slope of one state's evolution on another's has Student's t as its prior.
        for k in range(1, p):
            slope = W_prior[k, 0] / W_prior[0, 0]
            scale = np.sqrt((W_prior[k, k] / W_prior[0, 0] - slope**2) / 4)
            pairs.append((W[:, b, k, 0] / W[:, b, 0, 0], stats.t(4, slope, scale)))
        pairs += [(W[:, b, k, k], stats.invgamma(1.5, scale=W_prior[k, k] / 2)) for k in range(p)]
        pairs += [(G[:, b, k, k], stats.uniform(-1, 2)) for k in np.flatnonzero(system.ar[b])]
        sd = np.sqrt(system.variance[b])
        pairs += [(initial[:, b, k], stats.norm(system.mean[b, k], sd[k])) for k in range(size)]
    assert max(stats.kstest(draws, prior.cdf).statistic for draws, prior in pairs) < 0.03
