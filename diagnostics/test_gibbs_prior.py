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
    """Few years and proper priors, so that the chain crosses the whole prior."""
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product(
        [range(9), list(surveys), [1, 2, 3]], names=["time", "survey", "age"]
    )
    frame = pd.DataFrame({"index": rng.lognormal(size=len(rows))}, rows).reset_index()
    frame = frame.assign(catch=rng.lognormal(size=9)[frame["time"]])
    system = model._prepare(sb.Stock.from_frame(frame, catch_by="total"))[0].system
    cut = {name: getattr(system, name)[:, :YEARS].copy() for name in ("y", "limit", "F")}
    cut["y"][0, 2, 0] = np.nan
    if len(surveys) > 2:  # The first and the last never overlap.
        cut["y"][0, 2:, 0] = cut["y"][0, :3, -1] = np.nan
    return system._replace(variance=np.minimum(system.variance, 0.5), **cut)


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
    """Geweke (2004): alternate a sweep with new data, and the draws must follow the prior."""
    rng, s = np.random.default_rng(0), small_system(model, surveys)
    chain, filtered = gibbs.Chain.start(s, rng), Filtered.room_for(*s.F.shape[1:])
    gaps, limit, kept = 0 * s.y, s.y[0, 0, 1], []
    for _ in range(SWEEPS):
        errors = np.sqrt(chain.V)[:, None] * rng.standard_normal(s.y.shape)
        chain.y[:] = chain.signal[..., :-1] + chain.shared + errors + gaps
        s.limit[0, :, 1] = np.where(chain.y[0, :, 1] < limit, limit, np.nan)
        gibbs.sweep(s, chain, filtered, rng)
        parts = chain.V, chain.W, chain.U, chain.G, chain.states[:, 0]
        kept.append([part.copy() for part in parts])
    V, W, U, G, first = map(np.array, zip(*kept, strict=True))

    pairs = [(U[:, k], stats.invgamma(1, scale=scale)) for k, scale in enumerate(s.U_prior)]
    for b, (p, _, size) in enumerate(s.sizes):
        pairs += [
            (V[:, b, k], stats.invgamma(1, scale=scale)) for k, scale in enumerate(s.V_prior[b])
        ]
        # One state's evolution regressed on another's has Student's t as its prior.
        for k in range(1, p):
            slope = s.W_prior[b, k, 0] / s.W_prior[b, 0, 0]
            spread = np.sqrt((s.W_prior[b, k, k] / s.W_prior[b, 0, 0] - slope**2) / 4)
            pairs.append((W[:, b, k, 0] / W[:, b, 0, 0], stats.t(4, slope, spread)))
        pairs += [
            (W[:, b, k, k], stats.invgamma(1.5, scale=s.W_prior[b, k, k] / 2)) for k in range(p)
        ]
        pairs += [(G[:, b, k, k], stats.uniform(-1, 2)) for k in np.flatnonzero(s.ar[b])]
        sd = np.sqrt(s.variance[b])
        pairs += [(first[:, b, k], stats.norm(s.mean[b, k], sd[k])) for k in range(size)]
    assert max(stats.kstest(draws, prior.cdf).statistic for draws, prior in pairs) < 0.03
