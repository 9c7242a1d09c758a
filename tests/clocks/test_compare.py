import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import clockarray as ca
from tests.stability.inputs import clocks, white_fm


@pytest.mark.filterwarnings("ignore:.*ends early")
@pytest.mark.parametrize("method", ["robust", "median", "mean"])
def test_the_common_mode_is_taken_over_common_clocks_only(data, method):
    a, b = (ca.open_clocks(data / "cases" / f"11_compare_{name}.clk", interval=None) for name in "ab")
    result = b.igs.compare(a, method=method)
    assert_allclose(result["common_mode"], [5e-9, 6e-9, 7e-9], rtol=1e-9)
    assert_allclose(result["common_mode"][0] * 299792458, 1.49896229, rtol=1e-9)
    assert_allclose(result["residual"], [[0, 0, 0], [0, 0, 0], [0, np.nan, 0]], atol=1e-18)
    assert result["count"].values.tolist() == [3, 2, 3]


def two_analyses():
    """Two products with their own daily biases, noise and gaps, and the second reference less the first."""
    rng = np.random.default_rng(0)
    shape = (30, 3 * 288)
    phase, offset = white_fm(rng, shape, 1e-12), white_fm(rng, shape[1], 1e-13)
    second = (
        phase - offset + np.repeat(rng.normal(size=(30, 3)), 288, axis=1) * 200e-12 + rng.normal(size=shape) * 5e-12
    )
    second[rng.random(shape) < 0.1] = np.nan
    second[3, 100:130] += 1e-3
    return clocks(phase), clocks(second), offset


def test_the_robust_mode_is_smooth_through_biases_gaps_and_a_wrong_millisecond():
    first, second, offset = two_analyses()
    error = (first.igs.compare(second)["common_mode"].values - offset).reshape(3, 288)
    assert error.std(axis=1).max() < 1.3 * 5e-12 / np.sqrt(27)
    assert np.abs(error).max() < 3 * 1.25 * 200e-12 / np.sqrt(30)


def test_the_statistics_of_each_clock_are_those_of_xarray():
    first, second, _ = two_analyses()
    result = ca.compare(first, second, method="median", through="C01*")
    difference = first["phase"] - second["phase"]
    residual = difference - difference[10:20].median("clock")
    assert_allclose(result["residual"], residual, atol=1e-20)
    assert_allclose(result["mean"], residual.mean("epoch"))
    assert_allclose(result["std"], residual.std("epoch", ddof=1))
    assert_allclose(result["rms"], np.sqrt((residual**2).mean("epoch")))


def test_chunked_products_are_lazy_and_give_the_same(no_compute):
    first, second, _ = two_analyses()
    second = second.isel(epoch=slice(50, None, 3), clock=slice(None, 2, -1))
    with no_compute():
        lazy = ca.compare(first.chunk(epoch=100, clock=7), second.chunk(epoch=150))
    xr.testing.assert_allclose(lazy.compute(), ca.compare(first, second), rtol=1e-9, atol=1e-22)
    assert dict(lazy.sizes) == {"clock": 27, "epoch": 272}


def test_short_and_long_names_match_only_where_there_is_no_doubt():
    first = clocks([[1, 1], [2, 2], [3, 3]], names=["WTZR", "KOKB", "G01"])
    second = clocks([[0.5, 0.5], [0, 0], [0, 0], [1, 1]], names=["G01", "KOKB20USA", "KOKB10USA", "WTZR00DEU"])
    assert ca.compare(first, second)["difference"][:, 0].to_series().to_dict() == {"WTZR": 0, "G01": 2.5}


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (clocks([[0, 0]], names=["X"]), "no clock in common"),
        (clocks([[0, 0]], start="2021-01-01"), "no epoch in common: one has 2020-01-01"),
        (clocks([[0, 0]]).assign_attrs(time_system="UTC"), "GPS time in one product and UTC time"),
    ],
)
def test_products_that_cannot_be_compared_are_refused(other, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.compare(clocks([[0, 0]]).assign_attrs(time_system="GPS"), other)
