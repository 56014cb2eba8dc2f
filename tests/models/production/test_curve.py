import numpy as np
import pytest

from stockbench.models.production import curve


def test_above_k_the_geometric_return_meets_the_curve_and_never_crashes():
    p = np.array([1 - 1e-6, 1, 1 + 1e-6, 10])
    supply = curve.before_catch(p, 0.6, 2, geometric=True)
    np.testing.assert_allclose(np.diff(supply[:3]) / 1e-6, 0.4, rtol=1e-4)
    assert supply[-1] == pytest.approx(10**0.4) and curve.before_catch(p, 0.6, 2)[-1] < 0


@pytest.mark.parametrize(("m", "share"), [(2, 0.5), (1, 1 / np.e), (0.5, 0.25)])
def test_reference_points_are_the_peak_of_the_curve(m, share):
    p = np.linspace(0.01, 1, 9901)
    production = curve.before_catch(p, 0.3, m, plim=0.2) - p
    assert (curve.bmsy_share(m), curve.shape_for(share)) == pytest.approx((share, m))
    assert p[production.argmax()] == pytest.approx(share, abs=1e-4)
    assert production.max() == pytest.approx(share * 0.3 / m)
    assert curve.production(0.1, 0.3, m, plim=0.2) == pytest.approx(
        curve.production(0.1, 0.3, m) / 2
    )
