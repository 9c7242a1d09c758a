"""Every function of clocks, on input that is chunked along both dimensions and not by days."""

import pytest
import xarray as xr

import clockarray as ca

CALLS = {
    "ensemble": ca.ensemble,
    "frequency": ca.frequency,
    "allan_deviation": lambda ds: ca.allan_deviation(ds, remove_breaks=True),
    "remove_breaks": ca.remove_breaks,
    "daily_deviation": ca.daily_deviation,
    "day_boundary_jumps": ca.day_boundary_jumps,
    "concatenate_days": ca.concatenate_days,
    "compare": lambda ds: ca.compare(ds, ds.assign(phase=ds.phase + ds.scale)),
    "cornered_hat": lambda ds: ca.cornered_hat(ds, clocks=["HM01", "HM02", "HM05"]),
    "scale_stability": ca.scale_stability,
}


@pytest.fixture(scope="module")
def scale():
    return ca.simulate(4, network={"maser": 7, "caesium": 3})[["phase", "sigma"]].igs.ensemble()


@pytest.mark.parametrize("name", CALLS)
def test_the_result_is_lazy_and_usable_and_has_the_same_numbers(scale, no_compute, name):
    with no_compute():
        lazy = CALLS[name](scale.chunk(clock=4, epoch=500))
    assert lazy.chunks  # xarray raises here if the variables' chunks disagree
    numbers = (each.drop_vars("ensemble_state", errors="ignore") for each in (lazy.compute(), CALLS[name](scale)))
    xr.testing.assert_allclose(*numbers, rtol=1e-9, atol=1e-24)
