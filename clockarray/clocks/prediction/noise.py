"""The kinds of noise that a clock may have, and the levels to expect before they are fitted. Times are in epochs."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from clockarray.model.kernel import Floats, Ints
from clockarray.model.units import DAY

# An array of levels has the stationary kinds, then the variances of the drift and of the jumps at midnight.
STATIONARY, DRIFT, JUMPS = slice(10), 10, 11

_HOUR = 3600.0
_COHERENCE = 30 * DAY  # over which a periodic term keeps its amplitude and phase
_STEERING = (0.15, 1), (1, 4)  # time constants in hours, and the least in epochs
_DRIFT_SHARE = 0.03
_PROBES = np.linspace(0, 1, 48)  # where in the record each averaging time is sampled


class Kinds(NamedTuple):
    table: Floats
    """The generalised covariance of phase at a level of 1, on (kind, lag).

    It gives the variance of any sum of phases that is blind to an offset and a rate.
    """
    shares: Floats
    """What is expected of each kind, as a share of the largest level that the data leave room for."""
    periods: Floats
    """NaN for a kind that is not periodic."""
    nodes: int
    """How many of a clock's values the fit takes."""


def kinds_of_noise(lags: int, interval: float, period: float, daily_solutions: bool) -> Kinds:
    """`interval` and `period` are in seconds. A clock whose period is a day is taken to be on the ground."""
    lag = np.arange(lags, dtype=np.float64)
    time = lag * interval

    def fading(memory: float) -> Floats:
        return (1 + time / memory) * np.exp(-time / memory)

    def periodic(harmonic: int, share: float, memory: float = _COHERENCE) -> tuple[Floats, float, float]:
        return np.cos(2 * np.pi * harmonic * time / period) * fading(memory) - 1, share, period / harmonic / interval

    kinds = [
        (1.0 * (lag == 0), 0.1, np.nan),  # white phase noise
        (np.expm1(-time / max(4 * _HOUR, 2 * interval)), 0.1, np.nan),  # errors of time transfer and of orbits
        (-lag, 0.4, np.nan),  # white frequency noise
        (xlogy(lag**2, lag), 0.1, np.nan),  # flicker frequency noise
        (lag**3, 0.05, np.nan),  # random-walk frequency noise
        periodic(1, 0.05, period),  # the part that changes from one cycle to the next
        periodic(1, 0.3),
        periodic(2, 0.3),
    ]
    if period != DAY:
        kinds += [periodic(3, 0.05), periodic(4, 0.05)]
    else:  # many a receiver and laboratory steers its clock, which then wanders off and comes back
        kinds += [(fading(max(hours * _HOUR, epochs * interval)) - 1, 0.1, np.nan) for hours, epochs in _STEERING]
    table, shares, periods = map(np.array, zip(*kinds, strict=True))
    # A network has hundreds of stations, and more nodes would hardly predict them better.
    return Kinds(table, shares, periods, 60 if period == DAY and daily_solutions else 144)


def expected_levels(epochs: Ints, phase: Floats, kinds: Kinds, jump: float, steps: list[Ints]) -> Floats:
    """A first guess at each level, for phases in units of their noise. `jump` is the one for the jumps at midnight.

    No kind can exceed the clock's Allan variance at any averaging time. That bound scales the guess, so that a maser
    and a crystal, or seconds and months, need no settings of their own. No term of that variance reaches into `steps`,
    each of which is the first and last epoch at which a frequency step may lie.
    """
    strides = 2 ** np.arange(epochs.size.bit_length() - 2)[:, None]
    middle = strides + (_PROBES * (epochs.size - 1 - 2 * strides)).astype(np.int64)
    before, after, half = middle - strides, middle + strides, _PROBES.size // 2
    early, late = epochs[middle] - epochs[before], epochs[after] - epochs[middle]
    drifts = ((phase[after] - phase[middle]) / late - (phase[middle] - phase[before]) / early) * 2 / (early + late)
    taus, counts = np.sort(early + late)[:, half] // 2, np.full(strides.size, _PROBES.size)
    if steps:
        crossing = np.any([(epochs[before] < last) & (epochs[after] > first) for first, last in steps], axis=0)
        if (kept := crossing.mean(axis=1) < 0.9).any():
            taus, counts, drifts = taus[kept], (~crossing[kept]).sum(axis=1), np.where(crossing, np.inf, drifts)[kept]
    drift = np.sort(drifts[-1])[counts[-1] // 2]
    spread = np.sort(np.abs(drifts - drift))[np.arange(taus.size), counts * 4 // 5] / 1.28
    spread[-1] *= 1.5  # the drift was fitted to these few
    seen = np.maximum(spread * taus**2, 1.0) ** 2
    unit = 6 * kinds.table[:, :1] - 8 * kinds.table[:, taus] + 2 * kinds.table[:, 2 * taus]
    room = 1 / np.maximum((unit / seen).max(axis=1), 1e-30)
    room[(kinds.periods < 2.5 * taus[0]) | (kinds.periods > 2 * (epochs[-1] - epochs[0]))] = 1e-20  # not to be seen
    return np.append(kinds.shares * room, [_DRIFT_SHARE * (drift**2 + (seen[-1] / float(taus[-1]) ** 4)), jump])
