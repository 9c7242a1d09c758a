"""Clocks and jumps whose right answers are known."""

import numpy as np
import pandas as pd
import xarray as xr

PS = 1e-12
PER_DAY = 288


def clocks_with_biases(biases, *, noise=2 * PS, sigma=50 * PS, seed=0):
    """Clocks with large offsets and rates, and the given bias on each (clock, day)."""
    biases = np.atleast_2d(biases)
    rng = np.random.default_rng(seed)
    clocks, days = biases.shape
    time = np.arange(days * PER_DAY) * 300.0
    lines = rng.normal(0, 1e-4, (clocks, 1)) + rng.normal(0, 1e-12, (clocks, 1)) * time
    phase = lines + np.repeat(biases, PER_DAY, axis=1) + rng.normal(0, noise, lines.shape)
    return xr.Dataset(
        {"phase": (("clock", "epoch"), phase), "sigma": (("clock", "epoch"), np.full(phase.shape, sigma))},
        {"clock": names(clocks), "epoch": pd.date_range("2001-01-01", periods=time.size, freq="5min")},
    )


def jumps_of(values, start="2001-01-02", clocks=None):
    values = np.atleast_2d(np.asarray(values, float))
    coords = {"clock": clocks or names(len(values)), "boundary": pd.date_range(start, periods=values.shape[1])}
    return xr.Dataset({"jump": (("clock", "boundary"), values)}, coords)


def names(count):
    return [f"S{index:03}" for index in range(count)]


def reasons(jumps):
    meanings = np.array(jumps["reason"].attrs["flag_meanings"].split())
    return meanings[jumps["reason"].values].tolist()
