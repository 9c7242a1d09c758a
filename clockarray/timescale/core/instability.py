"""The scale's own instability, predicted from the clocks' weighted residuals as if the clocks were independent."""

import numpy as np

from clockarray.model.kernel import Floats, Ints, summing_kernel
from clockarray.timescale.core.robust import followers_of
from clockarray.timescale.core.variances import allan_sums, or_zero

HOUR = 3600.0


def error_shares(weight: Floats, innovation: Floats, leader: Ints) -> tuple[Floats, Floats]:
    """Each group's part of the scale's frequency error by (epoch, leader), and the effective number of clocks."""
    shares, effective = np.empty(weight.shape), np.empty(len(weight))
    _fill_shares(weight, innovation, leader, followers_of(leader), np.empty(leader.size), shares, effective)
    return shares, effective


@summing_kernel
def _fill_shares(
    weight: Floats,
    innovation: Floats,
    leader: Ints,
    followers: Ints,
    group_weight: Floats,
    shares: Floats,
    effective: Floats,
) -> None:
    epochs, clocks = weight.shape
    for i in range(epochs):
        share = shares[i]
        for k in range(clocks):
            group_weight[k] = weight[i, k]
            share[k] = weight[i, k] * innovation[i, k] if np.isfinite(innovation[i, k]) else 0.0
        for k in followers:
            group_weight[leader[k]] += group_weight[k]
            share[leader[k]] += share[k]
            group_weight[k] = share[k] = 0.0
        concentration = 0.0
        for k in range(clocks):
            concentration += group_weight[k] ** 2
            # A clock hides the part of its own noise that it gave to the scale.
            share[k] /= np.sqrt(max(1 - group_weight[k], 1e-3))
        effective[i] = 1 / concentration if concentration > 0 else np.nan


def hourly_variance(shares: Floats, interval: float) -> float:
    """The Allan variance at one hour, from the epochs that had data.

    They are closed into a ring, so that midnight counts as often as any other epoch.
    """
    factor = max(1, round(HOUR / interval))
    if len(shares) < 4 * factor:
        return np.nan
    ring = np.concatenate([shares[1 - 2 * factor :], shares])
    sums = allan_sums(ring, np.array([factor]))
    return float(sums[:, 0, 0].sum() / len(shares))


def daily_variance(share_today: Floats, share_yesterday: Floats) -> float:
    """One term of the Allan variance at one day for each group, summed."""
    if np.isnan(share_yesterday).all() or np.isnan(share_today).all():
        return np.nan
    return float(np.sum((share_today - or_zero(share_yesterday)) ** 2) / 2)
