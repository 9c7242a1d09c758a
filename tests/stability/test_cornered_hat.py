import allantools
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import clockarray as ca
from tests.stability.inputs import clocks, white_fm


def network(levels, size=4000, seed=0):
    """Clocks of known stability against a reference far worse than they are."""
    rng = np.random.default_rng(seed)
    return clocks(white_fm(rng, (len(levels), size)) * np.array(levels)[:, None] + white_fm(rng, size, 1e-12))


def test_three_clocks_give_the_classic_hat():
    ds = network([1, 2, 3])
    a, b, c = ds["phase"].values
    right = allantools.three_cornered_hat_phase(a - b, b - c, c - a, 1 / 300, [300.0, 1200.0], allantools.oadev)[1]
    assert_allclose(ds.igs.cornered_hat([300, 1200])["deviation"][0], right, rtol=1e-9)


def test_a_crystal_with_gaps_does_not_spoil_the_masers():
    levels = [1, 1.5, 2, 1, 30, 1e5]
    ds = network(levels)
    ds["phase"][0, :500] = ds["phase"][5, 1000:2000] = np.nan
    assert_allclose(ds.igs.cornered_hat(300)["deviation"][:, 0], np.multiply(levels, 1e-14), rtol=0.08)


def test_the_error_matches_the_scatter_and_negative_variances_are_shown():
    levels = np.array([0.1, 1, 2, 3])
    results = xr.concat([network(levels, 300, seed).igs.cornered_hat(1200) for seed in range(150)], "seed")
    assert_allclose(results["variance_error"].mean("seed") / results["variance"].std("seed"), 1, atol=0.25)
    assert_allclose(results["variance"].mean("seed")[:, 0], (levels * 1e-14) ** 2 / 4, rtol=0.05, atol=1e-30)
    assert (results["variance"] < 0).any()
    assert (results["deviation"].isnull() == (results["variance"] < 0)).all()


def test_clocks_that_never_form_a_triangle_have_no_answer():
    ds = network([1, 1, 1], 400)
    ds["phase"][0, :200] = ds["phase"][1, 200:] = np.nan
    assert ds.igs.cornered_hat([300, 3e6])["variance"].isnull().all()


def test_chosen_clocks_of_chunked_input_are_lazy(no_compute):
    ds = network([1, 2, 3, 4], 300)
    with no_compute():
        lazy = ds.chunk(epoch=70).igs.cornered_hat(clocks="C00[013]")
    xr.testing.assert_identical(lazy.compute(), ds.isel(clock=[0, 1, 3]).igs.cornered_hat())
    with pytest.raises(ca.ClockarrayError, match="three clocks, not 2"):
        ds.igs.cornered_hat(clocks=["C000", "C001"])
