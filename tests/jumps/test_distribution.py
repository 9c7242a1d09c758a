import numpy as np
import pytest
import xarray as xr
from scipy import stats

import clockarray as ca
from tests.jumps.planted import PS, jumps_of

pytestmark = pytest.mark.filterwarnings("error")


def test_jumps_beyond_the_range_fall_in_the_end_bins():
    values = np.array([-900, -250, -50, 0, 50, 150, 4000, np.nan])
    found = ca.jump_distribution(jumps_of(values * PS), bins=3, limit=300 * PS).isel(clock=0)
    assert found["observed"].values.tolist() == [2, 3, 2]
    np.testing.assert_allclose(found["centre"] / PS, [-200, 0, 200], atol=1e-9)
    gaussian = stats.norm(np.nanmean(values), np.nanstd(values, ddof=1))
    np.testing.assert_allclose(found["expected"], 7 * np.diff(gaussian.cdf([-np.inf, -100, 100, np.inf])))


@pytest.mark.parametrize("size", [400, 6000])
def test_peaked_jumps_are_told_from_gaussian_ones(size):
    rng = np.random.default_rng(0)
    values = np.array([rng.normal(size=size), rng.laplace(size=size)]) * 200 * PS
    found = ca.jump_distribution(jumps_of(values))
    assert found["p_value"][0] > 0.01 > 1e-4 > found["p_value"][1]
    np.testing.assert_allclose(found["kurtosis"], stats.kurtosis(values / PS, axis=1))
    np.testing.assert_allclose(found["skewness"], stats.skew(values / PS, axis=1))


def test_clocks_with_too_few_or_equal_jumps_get_no_test(no_compute):
    jumps = jumps_of([[np.nan] * 3, [np.nan, np.nan, PS], [np.nan, 0, PS], [PS] * 3])
    with no_compute():
        found = ca.jump_distribution(jumps.chunk(clock=2, boundary=1))
    assert found["observed"].sum("bin").values.tolist() == [0, 1, 2, 3]
    assert found["p_value"].isnull().all()
    xr.testing.assert_identical(found.compute(), ca.jump_distribution(jumps))
