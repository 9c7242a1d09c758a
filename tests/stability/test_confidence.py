import allantools
import numpy as np
import pytest
from numpy.testing import assert_allclose

import clockarray as ca
from clockarray.stability.confidence import ONE_SIGMA, limit_factors
from tests.stability.inputs import clocks, power_law, series, white_fm


def test_ten_degrees_of_freedom_give_the_published_limits():
    assert_allclose(np.ravel(limit_factors(np.array([10.0]), ONE_SIGMA)), [0.8354972202956161, 1.3267900875295445])


@pytest.mark.parametrize("interval", [1.0, 300.0])
def test_degrees_of_freedom_do_not_depend_on_the_interval(interval):
    result = ca.allan_deviation(series(np.zeros(129), interval), [interval, 30 * interval], alpha=0)
    assert_allclose(result["edf"], [99.6, 4.27], rtol=2e-3)


@pytest.mark.parametrize("alpha", [2, 1, 0, -1, -2])
@pytest.mark.parametrize("kind", ["adev", "oadev", "mdev", "hdev", "ohdev"])
def test_degrees_of_freedom_agree_with_allantools(kind, alpha):
    factors = [1, 2, 8, 20, 64, 500]
    found = ca.allan_deviation(series(np.zeros(5000), 1), factors, kind, alpha=alpha)["edf"]
    order, overlapping = 3 if "h" in kind else 2, kind not in ("adev", "hdev")
    right = [allantools.edf_greenhall(alpha, order, m, 5000, overlapping, kind == "mdev") for m in factors]
    assert_allclose(found[:4], right[:4], rtol=6e-3)
    assert_allclose(found[4:], right[4:], rtol=0.03)  # allantools approximates the longer sums


@pytest.mark.parametrize(
    ("alpha", "kind"), [*((alpha, "oadev") for alpha in range(-2, 3)), (-3, "ohdev"), (-4, "ohdev")]
)
def test_each_power_law_noise_is_identified_across_gaps(alpha, kind):
    rng = np.random.default_rng(alpha + 4)
    phase = power_law(rng, (40, 2000), alpha)
    phase[rng.random(phase.shape) < 0.02] = np.nan
    phase[:, 500:800] = np.nan
    assert (ca.allan_deviation(clocks(phase), 300, kind)["alpha"] == alpha).mean() >= 0.9


@pytest.mark.parametrize("alpha", [2, 1])
def test_white_and_flicker_pm_are_told_apart_at_long_taus(alpha):
    phase = power_law(np.random.default_rng(5), (40, 4000), alpha)
    assert (ca.allan_deviation(clocks(phase, 1), [16, 64])["alpha"] == alpha).mean() >= 0.85


def test_the_noise_type_changes_with_tau_and_ignores_drift():
    rng = np.random.default_rng(1)
    time = np.arange(8000.0)
    phase = rng.normal(size=(20, 8000)) * 1e-11 + white_fm(rng, (20, 8000), 1e-12, 1) * 0.4 + 1e-13 * time**2
    result = ca.allan_deviation(clocks(phase + white_fm(rng, (20, 8000), 1e-13, 1), 1), [1, 3000])
    assert (result["alpha"].sel(tau=1) >= 1).all()
    assert (result["alpha"].sel(tau=3000) <= 0).all()


def test_too_few_values_have_no_noise_type_but_still_limits():
    result = ca.allan_deviation(series(white_fm(np.random.default_rng(2), 20)), 300)
    assert np.isnan(result["alpha"]).all()
    assert_allclose(result["edf"], allantools.edf_greenhall(0, 2, 1, 20, overlapping=True))


@pytest.mark.parametrize("kind", ["adev", "oadev", "ohdev", "totdev"])
@pytest.mark.parametrize("gaps", [0, 0.02])
def test_the_limits_hold_the_truth_about_as_often_as_they_claim(kind, gaps):
    rng = np.random.default_rng(3)
    phase = white_fm(rng, (300, 1000))
    phase[:, 400 : 400 + int(gaps * 5000)] = np.nan
    result = ca.allan_deviation(clocks(phase), np.array([1, 4, 16, 64]) * 300, kind, confidence=0.9)
    truth = 1e-14 * np.sqrt(300 / result["tau"])
    assert_allclose(((result["lower"] < truth) & (truth < result["upper"])).mean("clock"), 0.9, atol=0.07)
