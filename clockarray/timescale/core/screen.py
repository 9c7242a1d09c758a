"""A first look at a day, before any filter: each clock's rate and noise against a robust common mode."""

from typing import NamedTuple

import numpy as np

from clockarray.model.kernel import Floats, lean_kernel, summing_kernel, summing_part
from clockarray.timescale.core.robust import MEDIAN_CAP, common_mode, normalise, rough_quantile

FEWEST_VALUES = 4
# Below any measurement, and far above rounding: it gives noiseless clocks equal weights.
LEAST_PHASE_NOISE = 1e-14
# The 80 % quantile of |x| for a standard normal x. Among few clocks, each is itself the median up to half of the time,
# so the usual 50 % quantile could be zero.
_QUANTILE, _NORMAL_QUANTILE = 0.8, 1.2816
# Clocks with less of the vote, most of them crystals, cannot move the median and would only slow it.
_LEAST_VOTE = 2e-4


class Screening(NamedTuple):
    """By clock."""

    rate: Floats  # the day's mean frequency against the reference
    rms: Floats  # of the residual
    white: Floats  # white-FM level a0, s: the Allan variance at one interval times the interval
    values: Floats  # how many the residual has


def screen(phase: Floats, interval: float, sigmas: float) -> tuple[Screening, Floats, Floats]:
    """Screen a day of phase by (clock, epoch); a frequency is an outlier beyond `sigmas` robust standard deviations.

    Also gives the residual, which is the frequency less the day's mean and the common mode, and that mode about its
    mean. Both are NaN at outliers and in the day's first interval, in which the reference and every clock may step.
    """
    least_sigma = LEAST_PHASE_NOISE / interval
    residual, room = np.empty(phase.shape), np.empty(phase.shape[1])
    rate, spread, mean, rms, allan_variance, values = np.empty((6, len(phase)))
    _frequency_about_its_median(phase, interval, residual, rate, spread, room)
    votes = np.nan_to_num(1 / np.maximum(spread, least_sigma) ** 2)
    normalise(votes, MEDIAN_CAP)

    voters = votes >= _LEAST_VOTE
    common = common_mode(residual[voters].T, votes[voters])
    if not voters.all() and (unheard := np.flatnonzero(np.isnan(common[1:])) + 1).size:
        common[unheard] = common_mode(residual[:, unheard].T, votes)
    _about_the_common_mode(residual, common, sigmas, least_sigma, mean, rms, allan_variance, values, room)
    common_mean, _ = centre_without_outliers(common, sigmas, least_sigma, room)

    white = np.maximum(np.where(np.isnan(allan_variance), rms**2, allan_variance), least_sigma**2) * interval
    # A clock far better than the rest is often the median itself, but it cannot be judged finer than the rest allow.
    shares = np.nan_to_num(votes**2 * white)
    white = np.maximum(white, 2 * (shares.sum() - shares))
    return Screening(rate + mean + common_mean, rms, white, values), residual, common


@summing_kernel
def centre_without_outliers(series: Floats, sigmas: float, least_sigma: float, room: Floats) -> tuple[float, int]:
    """In place: NaN for the outliers, and the mean off the rest. Returns that mean and how many are left."""
    median, _ = rough_quantile(series, 0.5, np.nan, room)
    distance, count = rough_quantile(series, _QUANTILE, median, room)
    if count <= 5:  # no room above the usual quantile for an outlier
        distance, count = rough_quantile(series, 0.6, median, room)
    limit = sigmas * max(distance / _NORMAL_QUANTILE, least_sigma)
    total, count = 0.0, 0
    for i in range(series.size):
        kept = abs(series[i] - median) <= limit
        total += series[i] if kept else 0.0
        count += kept
        series[i] = series[i] if kept else np.nan
    mean = total / count
    for i in range(series.size):
        series[i] -= mean
    return mean, count


@lean_kernel
def _frequency_about_its_median(
    phase: Floats, interval: float, residual: Floats, median: Floats, spread: Floats, room: Floats
) -> None:
    for k in range(len(phase)):
        frequency = residual[k]
        frequency[0] = np.nan
        for i in range(1, frequency.size):
            frequency[i] = (phase[k, i] - phase[k, i - 1]) / interval
        median[k], count = rough_quantile(frequency, 0.5, np.nan, room)
        spread[k] = rough_quantile(frequency, 0.5, median[k], room)[0] if count >= FEWEST_VALUES else np.nan
        for i in range(frequency.size):
            frequency[i] -= median[k]


@lean_kernel
def _about_the_common_mode(
    residual: Floats,
    common: Floats,
    sigmas: float,
    least_sigma: float,
    mean: Floats,
    rms: Floats,
    allan_variance: Floats,
    values: Floats,
    room: Floats,
) -> None:
    for k in range(len(residual)):
        series = residual[k]
        for i in range(series.size):
            series[i] -= common[i]
        mean[k], values[k] = centre_without_outliers(series, sigmas, least_sigma, room)
        rms[k], allan_variance[k] = np.sqrt(_sum_of_squares(series) / values[k]), _allan_variance(series)


@summing_part
def _sum_of_squares(series: Floats) -> float:
    total = 0.0
    for i in range(series.size):
        total += 0.0 if np.isnan(series[i]) else series[i] ** 2
    return total


@summing_part
def _allan_variance(frequency: Floats) -> float:
    """At one interval; NaN from too few terms. It is clipped, so that a frequency step does not pass for noise."""
    variance, terms = np.inf, 0
    for _ in range(3):
        total, before, terms = 0.0, terms, 0
        for i in range(1, frequency.size):
            term = (frequency[i] - frequency[i - 1]) ** 2 / 2
            total += term if term <= 25 * variance else 0.0
            terms += term <= 25 * variance
        variance = total / terms
        if terms == before:
            break
    return variance if terms >= FEWEST_VALUES else np.nan
