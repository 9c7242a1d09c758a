"""Statistics that a reset of a millisecond does not upset, and weights under a cap."""

from typing import Any

import numpy as np

from clockarray.model.kernel import Floats, Ints, lean_kernel, part, summing_kernel, summing_part

# No clock decides a median alone, nor do two.
MEDIAN_CAP = 0.24
SAMPLE_SIZE = 59
_EQUAL = np.ones(SAMPLE_SIZE)


@summing_part
def weighted_quantile(values: Floats, weights: Floats, count: int, share: float) -> float:
    """The value at which `share` of the weight is reached, among the first `count`. NaN must have no weight.

    Each value within the bracket narrows it, so about 2 ln(count) are tried. Summing in vectors for each of those is
    several times as fast as partitioning.
    """
    wanted = 0.0
    for k in range(count):
        wanted += weights[k]
    wanted *= share
    low, high = -np.inf, np.inf
    for j in range(count):
        candidate = values[j]
        if min(candidate - low, high - candidate) > 0:  # as two comparisons, the first would be a coin toss
            reached = 0.0
            for k in range(count):
                reached += weights[k] if values[k] <= candidate else 0.0
            low, high = (low, candidate) if reached >= wanted else (candidate, high)
    return high if high < np.inf else low


@part
def rough_quantile(series: Floats, share: float, origin: float, values: Floats) -> tuple[float, int]:
    """A quantile of the finite values, or of their distances from a finite `origin`; and how many there are.

    It is taken from an even sample of them, which is plenty for telling outliers and several times as fast.
    `values` is room for as many as the series has.
    """
    count = 0
    for i in range(series.size):
        values[count] = series[i]
        count += np.isfinite(series[i])
    sample = min(count, SAMPLE_SIZE)
    stride = count / sample
    for j in range(sample):
        value = values[int((j + 0.5) * stride)]
        values[j] = value if np.isnan(origin) else abs(value - origin)
    return weighted_quantile(values, _EQUAL, sample, share) if count else np.nan, count


@summing_kernel
def normalise(weights: Floats, cap: float) -> None:
    """Scale the weights to sum to 1 with none above `cap`. Where too few are positive for that, they become equal."""
    total, positive = 0.0, 0
    for k in range(weights.size):
        total += weights[k]
        positive += weights[k] > 0
    if positive == 0:
        return
    cap = max(cap, 1 / positive)
    factor, capped = 1 / total, 0
    while True:
        over, free = 0, 0.0
        for k in range(weights.size):
            over += weights[k] * factor >= cap
            free += weights[k] if weights[k] * factor < cap else 0.0
        if over <= capped or free == 0:
            break
        factor, capped = max(factor, (1 - over * cap) / free), over
    for k in range(weights.size):
        weights[k] = min(weights[k] * factor, cap)


@part
def normalise_groups(weights: Floats, leader: Ints, cap: float, nominal: Floats, shares: Floats) -> None:
    """As `normalise`, but clocks with the same `leader` (a row) share one cap. The last two are room to work in."""
    followers = 0
    for k in range(leader.size):
        followers += leader[k] != k
    if followers == 0:
        normalise(weights, cap)
        return
    for k in range(weights.size):
        nominal[k] = 0.0
    for k in range(weights.size):
        nominal[leader[k]] += weights[k]
    for k in range(weights.size):
        shares[k] = nominal[k]
    normalise(shares, cap)
    for k in range(weights.size):
        if weights[k] > 0:
            weights[k] = shares[leader[k]] * (weights[k] / nominal[leader[k]])


@part
def weighted_median(residuals: Floats, weights: Floats, votes: Floats) -> float:
    """`common_mode` for kernels, with room for the `votes`."""
    voters = 0
    for k in range(residuals.size):
        has_vote = (weights[k] > 0) & np.isfinite(residuals[k])
        votes[k] = weights[k] if has_vote else 0.0
        voters += has_vote
    if voters == 0:
        return np.nan
    normalise(votes, MEDIAN_CAP)
    return weighted_quantile(residuals, votes, votes.size, 0.5)


@lean_kernel
def _common_modes(by_epoch: Floats, weights: Floats, votes: Floats, common: Floats) -> None:
    for i in range(common.size):
        common[i] = weighted_median(by_epoch[i], weights, votes)


def common_mode(residuals: Floats, weights: Floats) -> Any:
    """Weighted median along the last axis of the finite residuals that have weight; NaN if there are none.

    No clock outvotes the rest.
    """
    common = np.empty(residuals.shape[:-1])
    rows = np.ascontiguousarray(residuals).reshape(common.size, weights.size)
    _common_modes(rows, np.ascontiguousarray(weights), np.empty(weights.size), common.reshape(-1))
    return common[()]


def followers_of(leader: Ints) -> Ints:
    """The rows that belong to another row's group."""
    return np.flatnonzero(leader != np.arange(leader.size))
