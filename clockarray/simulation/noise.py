"""Phase noise of clocks, and the wander of GPS time. All in seconds."""

import numpy as np
from scipy import signal

from clockarray.model.kernel import Floats
from clockarray.model.units import DAY


def white_fm(rng: np.random.Generator, size: int, interval: float, adev_at_300_s: float) -> Floats:
    return np.cumsum(rng.normal(0, adev_at_300_s * np.sqrt(300 * interval), size))


def flicker_fm(rng: np.random.Generator, size: int, interval: float, adev: float) -> Floats:
    """White noise through a half-order integrator (Kasdin and Walter, 1992), summed to phase."""
    lags = np.arange(1, size)
    response = np.cumprod(np.concatenate([[1.0], (lags - 0.5) / lags]))
    frequency: Floats = signal.fftconvolve(rng.normal(0, adev * np.sqrt(np.pi / np.log(4)), size), response)[:size]
    return np.cumsum(frequency) * interval


def random_walk_fm(rng: np.random.Generator, size: int, interval: float, adev_at_1_day: float) -> Floats:
    return np.cumsum(np.cumsum(rng.normal(0, adev_at_1_day * np.sqrt(3 * interval / DAY), size))) * interval


def daily_biases(rng: np.random.Generator, days: int, level: float, correlation: float) -> Floats:
    """First-order Markov, with steps of √2 `level` rms from day to day whatever the `correlation`."""
    kicks = rng.normal(0, level * np.sqrt(1 + correlation), days)
    kicks[0] /= np.sqrt(1 - correlation**2)
    biases: Floats = signal.lfilter([1.0], [1.0, -correlation], kicks)
    return biases


def gps_wander(rng: np.random.Generator, days: int) -> Floats:
    """GPS time less true time at each midnight: about 10 ns rms, swinging over weeks, as in figure 6."""
    lead_in, decay, turn = 200, np.exp(-1 / 8), 2 * np.pi / 60
    kicks = rng.normal(0, 0.7e-9, lead_in + days + 1)
    wander: Floats = signal.lfilter([1.0], [1.0, -2 * decay * np.cos(turn), decay**2], kicks)
    return wander[lead_in:]


def aligned_daily(rng: np.random.Generator, gps_time: Floats) -> Floats:
    """The reference less true time: each day (a row) has its own imperfect line through GPS time."""
    days, per_day = gps_time.shape
    from_noon = np.arange(per_day) / per_day - 0.5
    rate, offset = np.polyfit(from_noon, gps_time.T, 1) + rng.normal(0, [[1e-9], [0.9e-9]], (2, days))
    reference: Floats = offset[:, None] + rate[:, None] * from_noon
    return reference
