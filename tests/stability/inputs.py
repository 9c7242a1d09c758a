"""Inputs for the tests of stability and comparisons."""

import numpy as np
import xarray as xr


def epochs(size, interval=300.0, start="2020-01-01"):
    return np.datetime64(start, "ns") + np.arange(size) * np.timedelta64(round(interval * 1e9), "ns")


def series(values, interval=300.0, name=None):
    return xr.DataArray(np.array(values, float), {"epoch": epochs(len(values), interval)}, name=name)


def clocks(phase, interval=300.0, names=None, start="2020-01-01"):
    phase = np.atleast_2d(np.array(phase, float))
    coords = {"clock": names or [f"C{row:03}" for row in range(len(phase))]}
    return xr.Dataset(
        {"phase": (("clock", "epoch"), phase)}, {**coords, "epoch": epochs(phase.shape[1], interval, start)}
    )


def white_fm(rng, shape, adev=1e-14, interval=300.0):
    """Phase whose Allan deviation at one interval is `adev`."""
    return np.cumsum(rng.normal(size=shape) * adev * interval, axis=-1)


def power_law(rng, shape, alpha):
    """Phase with the frequency spectrum f**alpha, by fractional integration (Kasdin and Walter)."""
    size = shape[-1]
    steps = np.arange(1, size)
    response = np.concatenate([[1], np.cumprod((steps - 1 + (2 - alpha) / 2) / steps)])
    spectrum = np.fft.rfft(rng.normal(size=shape), 2 * size) * np.fft.rfft(response, 2 * size)
    return 1e-11 * np.fft.irfft(spectrum)[..., :size]
