"""Keeping the free scale from drifting with its masers.

Masers are steady enough to show a change in the scale's drift within days, but each drifts in its own way, and their
mean does too. Caesiums hardly drift, but need months to show it. So a slow filter learns each clock's lasting drift
with the caesiums as the zero, and what the clocks show beyond that is taken for the scale's own.
"""

import numpy as np

from clockarray.model.kernel import Bools, Floats
from clockarray.model.units import DAY
from clockarray.timescale.core.kalman import Clocks, new_clocks, predict, update
from clockarray.timescale.core.method import View
from clockarray.timescale.core.variances import or_zero

# The slow filter's state by clock: the first fields of `Clocks`, then the variance of a day's mean frequency.
SLOW_FIELDS = 6
MASER_DRIFT, CAESIUM_DRIFT = 7e-16 / DAY, 1e-16 / DAY  # rms
# A clock of unknown standard may be a caesium if it is noisier than this at one day.
BEST_CAESIUM = 1.5e-14
# Per day and unit of that variance: the random walk of the rate, and of the drift, which forgets in about two years.
WALK, RUN = 0.03, 0.03 / 700**2
STEP_SIGMAS = 4.0


def common_drift(view: View, slow: Floats, worth: Floats) -> float:
    """The scale's drift, from the clocks that count, each with its `worth`."""
    lasting, doubt, daily_variance = slow[:, 1], slow[:, 4], slow[:, 5]
    may_be_caesium = np.where(np.isnan(view.is_maser), daily_variance > BEST_CAESIUM**2, view.is_maser == 0)
    prior = np.where(may_be_caesium, CAESIUM_DRIFT, MASER_DRIFT) ** 2
    zero = _robust_mean(lasting, doubt + prior, worth)
    learnt = or_zero(MASER_DRIFT**2 / (MASER_DRIFT**2 + doubt))
    own = learnt * or_zero(lasting - zero)
    return _robust_mean(view.clocks.drift - own, view.clocks.drift_variance + (1 - learnt / 2) * MASER_DRIFT**2, worth)


def slow_filter_after(slow: Floats, frequency: Floats, daily_variance: Floats, stepped: Bools) -> Floats:
    """One day on, with the day's `frequency` against the scale by (epoch, clock)."""
    count = np.isfinite(frequency).sum(axis=0)
    mean = np.where(
        (count > len(frequency) / 2) & ~stepped, np.nansum(frequency, axis=0) / np.maximum(count, 1), np.nan
    )
    fresh = new_clocks(mean, daily_variance, 100 * daily_variance / DAY**2, 0.0)
    known = np.isfinite(slow[:, 0])
    clocks = Clocks._make([*(np.where(known, slow[:, i], fresh[i]) for i in range(5)), *fresh[5:]])
    variance = np.where(np.isfinite(daily_variance), daily_variance, slow[:, 5])

    predict(clocks, slice(None), WALK * variance / DAY, RUN * variance / DAY**3, DAY)
    innovation = np.where(known, mean - clocks.rate, np.nan)
    anew = stepped | (innovation**2 > STEP_SIGMAS**2 * (clocks.rate_variance + variance))
    clocks.rate_variance[anew] += 1e12 * variance[anew]  # the next value sets the rate, and leaves the drift alone
    update(clocks, np.isfinite(innovation), innovation, variance)
    return np.column_stack([*clocks[:5], variance])


def _robust_mean(drift: Floats, variance: Floats, worth: Floats) -> float:
    """By Student's t with 3 degrees of freedom: rubidiums drift a thousand times as fast as masers."""
    known, mean = (worth > 0) & np.isfinite(drift + variance), 0.0
    drift, variance, worth = drift[known], variance[known], worth[known]
    for _ in range(5 * known.any()):
        weights = worth / (variance + (drift - mean) ** 2 / 3)
        mean = float(weights @ drift / weights.sum())
    return mean
