"""One clock's two-state Kalman filter (equations 1 to 3), and its detector of frequency steps. SI units."""

from typing import NamedTuple

import numpy as np

from clockarray.model.kernel import Bools, Floats, inlined, part

# The detector compares a short mean of the residuals with a long one, which takes out the filter's lag behind a
# random walk. It learns the usual size of that difference over LEARNING_TIME. All in s.
FAST_TIME, SLOW_TIME, LEARNING_TIME = 3600.0, 43200.0, 172800.0
# Residuals enter the detector clipped, so that a small phase jump does not look like a step.
CLIP_SIGMAS = 4.0
OUTLIERS_FOR_A_STEP = 4
# A filter whose residuals average this many sigmas has fallen behind its clock, as the paper's does with a rubidium.
LAG_SIGMAS = 0.5

# One clock in a kernel; from Python, any number of them at once.
Rows = int | slice | Bools


class Clocks(NamedTuple):
    """What the filter knows of each clock. Rate, drift and offset are against the free scale."""

    rate: Floats
    drift: Floats
    rate_variance: Floats
    covariance: Floats
    drift_variance: Floats
    offset: Floats  # phase when last seen
    unseen: Floats  # s since then
    held: Floats  # s of data still to pass without weight after a step
    settling: Floats  # the same for a new clock
    outlier_run: Floats  # consecutive outliers, with their sign
    fast_mean: Floats  # of normalised residuals
    slow_mean: Floats
    usual_power: Floats  # mean square of their difference
    watched: Floats  # s of data behind usual_power


def new_clocks(rate: Floats, rate_variance: Floats, drift_variance: Floats, settling: float) -> Clocks:
    return Clocks(*np.zeros((len(Clocks._fields), rate.size)))._replace(
        rate=rate,
        rate_variance=rate_variance,
        drift_variance=drift_variance,
        offset=np.full(rate.size, np.nan),
        settling=np.full(rate.size, settling),
    )


@inlined
def predict(clocks: Clocks, k: Rows, walk: Floats, run: Floats, tau: float) -> None:
    """Equation 1 over `tau`, with the spectral densities of random-walk and random-run FM."""
    clocks.rate[k] += clocks.drift[k] * tau
    clocks.rate_variance[k] += (
        2 * tau * clocks.covariance[k] + tau**2 * clocks.drift_variance[k] + walk[k] * tau + run[k] * tau**3 / 3
    )
    clocks.covariance[k] += tau * clocks.drift_variance[k] + run[k] * tau**2 / 2
    clocks.drift_variance[k] += run[k] * tau
    clocks.unseen[k] += tau


@inlined
def update(clocks: Clocks, k: Rows, innovation: Floats, variance: Floats) -> None:
    """Equation 2, for an `innovation` that is measured with `variance`."""
    precision = 1 / (clocks.rate_variance[k] + variance[k])
    clocks.rate[k] += clocks.rate_variance[k] * precision * innovation[k]
    clocks.drift[k] += clocks.covariance[k] * precision * innovation[k]
    clocks.drift_variance[k] -= clocks.covariance[k] ** 2 * precision
    clocks.covariance[k] *= variance[k] * precision
    clocks.rate_variance[k] *= variance[k] * precision


@part
def watch(clocks: Clocks, innovation: Floats, common: float, white: Floats, tau: float, chi_square: Floats) -> None:
    """Smooth the finite innovations less `common`; give the two means' squared difference over its usual size."""
    fast, slow = tau / max(FAST_TIME, 2 * tau), tau / SLOW_TIME
    white_power = fast / (2 - fast)
    for k in range(innovation.size):
        normalised = (innovation[k] - common) / np.sqrt(clocks.rate_variance[k] + white[k] * (1 / tau))
        if np.isfinite(innovation[k]):
            normalised = min(max(normalised, -CLIP_SIGMAS), CLIP_SIGMAS)
            clocks.fast_mean[k] += fast * (normalised - clocks.fast_mean[k])
            clocks.slow_mean[k] += slow * (normalised - clocks.slow_mean[k])
            least = white[k] * (1 / SLOW_TIME) if abs(clocks.slow_mean[k]) > LAG_SIGMAS else 0.0
            clocks.rate_variance[k] = max(clocks.rate_variance[k], least)
    for k in range(innovation.size):
        power, usual = (clocks.fast_mean[k] - clocks.slow_mean[k]) ** 2, max(clocks.usual_power[k], white_power)
        watched = min(clocks.watched[k] + tau, LEARNING_TIME)
        # While the usual size rests on few hours, it may be much too small.
        trust = min(watched * (1 / SLOW_TIME), 1.0) ** 2
        chi_square[k] = power * trust / usual if np.isfinite(innovation[k]) else 0.0
        if np.isfinite(innovation[k]):
            clocks.watched[k] = watched
            clocks.usual_power[k] += tau / watched * (min(power, 9 * usual) - clocks.usual_power[k])


@part
def restart(clocks: Clocks, k: int, step_variance: float, hold_out: float) -> None:
    """After a frequency step in clock `k`: inject noise, so that the filter learns the new rate, and hold it out."""
    clocks.rate_variance[k] += step_variance
    clocks.held[k] = hold_out
    clocks.outlier_run[k] = clocks.fast_mean[k] = clocks.slow_mean[k] = 0.0
