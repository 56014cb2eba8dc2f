import numpy as np
import pytest
from scipy.signal import lfilter
from support import Level, LevelFit, stock_of

import stockbench as sb
from stockbench.models import compat
from stockbench.models.sampling.chains import mixing, not_converged
from stockbench.storage.descriptions import describe_model, model_of


def autoregression(phi, shape=(4, 500), seed=0):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).standard_normal(shape))


@pytest.mark.parametrize("shape", [(4, 500), (2, 101), (3, 12), (1, 300)])
def test_mixing_agrees_with_arviz(shape):
    chains = {f"phi {phi}": autoregression(phi, shape) for phi in (-0.8, 0, 0.5, 0.95, 1)}
    chains["tied"] = np.round(chains["phi 0.5"])
    chains["apart"] = chains["phi 0"] + np.arange(shape[0])[:, None]
    chains["wider"] = chains["phi 0"] * (1 + 3 * np.arange(shape[0])[:, None])
    table, az = mixing(chains), compat.arviz()
    for name, draws in chains.items():
        assert table["ess"][name] == pytest.approx(float(az.ess(draws)), rel=1e-6)
        rhat = float(az.rhat(draws)) if shape[0] > 1 else np.nan
        assert table["r_hat"][name] == pytest.approx(rhat, rel=1e-3, nan_ok=True)


def test_a_parameter_that_never_moved_has_no_effective_draws():
    table = mixing({"stuck": np.ones((4, 50)), "lost": np.full((4, 50), np.nan)})
    assert (table["ess"] == 0).all()


@pytest.mark.parametrize(
    ("phi", "divergences", "faulty", "near"),
    [(0, 0, False, False), (0.8, 0, True, True), (0.99, 0, True, False), (0, 5, True, True),
     (0, 20, True, False)],
)  # fmt: skip
def test_a_near_miss_has_faults_but_only_small_ones(phi, divergences, faulty, near):
    fit = LevelFit(Level(), stock_of([1, 2, 3]))
    fit.chains, fit.divergences = lambda: {"x": autoregression(phi)}, divergences
    assert (bool(fit.convergence_faults()), fit.near_miss()) == (faulty, near)
    assert ("Do not rely" in not_converged(["a fault"], "", near)) != near


class LevelWithNewSetting(Level):
    earlier_defaults = {"robust": False}  # noqa: RUF012
    robust: bool = True


def test_a_model_stored_before_a_setting_existed_behaves_as_it_did():
    stored = describe_model(LevelWithNewSetting())
    assert model_of(stored).robust
    del stored["settings"]["robust"]
    assert not model_of(stored).robust


def test_a_stored_sampler_that_lacks_a_new_key_is_still_the_default():
    stored = describe_model(sb.SurplusProduction())
    del stored["settings"]["sampler"]["gradients"]
    assert not model_of(stored).model_fields_set
