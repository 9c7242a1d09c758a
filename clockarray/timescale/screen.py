"""A first look at a day, before any filter: each clock's rate and noise against a robust common mode."""

from typing import NamedTuple

import numpy as np

from clockarray.kernel import Floats, kernel
from clockarray.timescale.robust import MEDIAN_CAP, common_mode, normalise, quantile

FEWEST_VALUES = 4
# Below any measurement, and far above rounding: it gives noiseless clocks equal weights.
LEAST_PHASE_NOISE = 1e-14
# The 80 % quantile of |x| for a standard normal x. Among few clocks, each is itself the median up to half of the time,
# so the usual 50 % quantile could be zero.
_QUANTILE, _NORMAL_QUANTILE = 0.8, 1.2816


class Screening(NamedTuple):
    """Rows are clocks. The day's first interval is NaN: the reference and every clock may step in it."""

    residual: Floats  # frequency less the day's mean and the common mode, outliers removed
    common: Floats  # by epoch: the common mode about its mean, outliers removed
    rate: Floats  # the day's mean frequency against the reference
    rms: Floats  # of the residual
    white: Floats  # white-FM level a0, s: the Allan variance at one interval times the interval
    count: Floats  # of values in the residual


@kernel
def without_outliers(series: Floats, sigmas: float, least_sigma: float) -> Floats:
    """The series with NaN where it is more than `sigmas` robust standard deviations from its median."""
    distance = np.abs(series - quantile(series, 0.5))
    # Three or four values leave no room above the usual quantile for an outlier.
    share = _QUANTILE if np.isfinite(series).sum() > 5 else 0.6
    sigma = max(quantile(distance, share) / _NORMAL_QUANTILE, least_sigma)
    edited = series.copy()
    for i in range(series.size):
        if not distance[i] <= sigmas * sigma:
            edited[i] = np.nan
    return edited


@kernel
def _mean(series: Floats) -> tuple[float, int]:
    total, count = 0.0, 0
    for value in series:
        if np.isfinite(value):
            total += value
            count += 1
    return total / count, count


@kernel
def _allan_variance(frequency: Floats) -> tuple[float, int]:
    """At one interval, with its number of terms. It is clipped, so that a frequency step does not pass for noise."""
    variance, terms = np.inf, 0
    for _ in range(3):
        total, terms = 0.0, 0
        for i in range(1, frequency.size):
            term = (frequency[i] - frequency[i - 1]) ** 2 / 2
            if term <= 25 * variance:
                total += term
                terms += 1
        variance = total / terms
    return variance, terms


@kernel
def _floor_white(white: Floats, votes: Floats) -> None:
    """A clock far better than the rest is often the median itself, but it cannot be judged finer than the rest allow."""
    normalise(votes, MEDIAN_CAP)
    shares = np.where(votes > 0, votes**2 * white, 0.0)
    total = shares.sum()
    for k in range(white.size):
        white[k] = max(white[k], 2 * (total - shares[k]))


@kernel
def screen(frequency: Floats, interval: float, sigmas: float) -> Screening:
    clocks, epochs = frequency.shape
    least_sigma = LEAST_PHASE_NOISE / interval
    residual, rate, votes = np.empty((clocks, epochs)), np.empty(clocks), np.zeros(clocks)
    for k in range(clocks):
        rate[k] = quantile(frequency[k], 0.5)
        for i in range(epochs):
            residual[k, i] = frequency[k, i] - rate[k]
        if np.isfinite(frequency[k]).sum() >= FEWEST_VALUES:
            votes[k] = 1 / max(quantile(np.abs(residual[k]), 0.5), least_sigma) ** 2

    common = np.empty(epochs)
    for i in range(epochs):
        common[i] = common_mode(residual[:, i].copy(), votes)
    edited_common = without_outliers(common, sigmas, least_sigma)
    common_mean, _ = _mean(edited_common)

    rms, white, count = np.empty(clocks), np.empty(clocks), np.empty(clocks)
    for k in range(clocks):
        edited = without_outliers(residual[k] - common, sigmas, least_sigma)
        mean, count[k] = _mean(edited)
        rate[k] += mean + common_mean
        for i in range(epochs):
            residual[k, i] = edited[i] - mean
        rms[k] = np.sqrt(_mean(residual[k] ** 2)[0])
        allan_variance, pairs = _allan_variance(edited)
        white[k] = max(allan_variance if pairs >= FEWEST_VALUES else rms[k] ** 2, least_sigma**2) * interval
    _floor_white(white, votes)
    return Screening(residual, edited_common - common_mean, rate, rms, white, count)
