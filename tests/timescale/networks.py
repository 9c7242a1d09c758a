"""Small networks whose truth is plain, and comparisons of results."""

import numpy as np
import pandas as pd
import xarray as xr

import clockarray as ca

DAY = 288
SMALL = {"maser": 6, "caesium": 3, "rubidium": 2, "quartz": 1, "rubidium satellite": 2}


def white_clocks(levels, days=4, seed=0, interval=300):
    """Clocks C00, C01, ... against true time, with white FM of these Allan deviations at one interval."""
    rng, size = np.random.default_rng(seed), days * 86400 // interval
    frequency = rng.normal(0, 1e-13, (len(levels), 1)) + rng.normal(size=(len(levels), size)) * np.c_[levels]
    phase = rng.normal(0, 1e-6, (len(levels), 1)) + np.cumsum(frequency, axis=1) * interval
    epochs = pd.date_range("2020-01-05", periods=size, freq=f"{interval}s", unit="ns")
    names = [f"C{number:02}" for number in range(len(levels))]
    return xr.Dataset({"phase": (("clock", "epoch"), phase)}, {"clock": names, "epoch": epochs})


def small_network(days=5, **more):
    return ca.simulate(days, network=SMALL, **more)[["phase", "sigma"]]


def epochs(ds, start, stop=None):
    return ds.isel(epoch=slice(start, stop))


def flagged(result, flag):
    return (result.flag & int(flag)) > 0


def assert_same(result, expected):
    """Bit for bit, but for the state, which belongs to where each of them ends."""
    xr.testing.assert_equal(*(each.drop_vars("ensemble_state").compute() for each in (result, expected)))


def largest_step(scale):
    """The largest second difference: a step in the scale shows at its full size, and a rate does not."""
    return float(np.nanmax(np.abs(np.diff(scale, 2))))
