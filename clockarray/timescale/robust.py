"""Statistics that a reset of a millisecond does not upset, and weights under a cap."""

import numpy as np

from clockarray.kernel import Floats, Ints, kernel

# No clock decides a median alone, nor do two.
MEDIAN_CAP = 0.24
SAMPLE_SIZE = 59


@kernel
def weighted_quantile(values: Floats, weights: Floats, count: int, share: float) -> float:
    """The value at which `share` of the weight is reached, among the first `count`. Reorders both arrays."""
    wanted = 0.0
    for k in range(count):
        wanted += weights[k]
    wanted *= share
    low, high = 0, count
    while high - low > 1:
        # Partition about a pivot without branches, which random data would mispredict.
        middle, last = (low + high) // 2, high - 1
        pivot, pivot_weight = values[middle], weights[middle]
        values[middle], weights[middle] = values[last], weights[last]
        split, below, tied = low, 0.0, pivot_weight
        for k in range(low, last):
            value, weight = values[k], weights[k]
            values[k], weights[k] = values[split], weights[split]
            values[split], weights[split] = value, weight
            split += value < pivot
            below += weight * (value < pivot)
            tied += weight * (value == pivot)
        if wanted <= below and split > low:
            high = split
        elif wanted <= below + tied or split == last:
            return float(pivot)
        else:
            wanted -= below + pivot_weight
            low, high = split, last
    return float(values[low])


@kernel
def rough_quantile(series: Floats, share: float, origin: float) -> tuple[float, int]:
    """A quantile of the finite values, or of their distances from a finite `origin`; and how many there are.

    It is taken from an even sample of them, which is plenty for telling outliers and several times as fast.
    """
    values, count = np.empty(series.size), 0
    for value in series:
        values[count] = value if np.isnan(origin) else abs(value - origin)
        count += np.isfinite(value)
    sample, weights = min(count, SAMPLE_SIZE), np.empty(SAMPLE_SIZE)
    for j in range(sample):
        values[j], weights[j] = values[(2 * j + 1) * count // (2 * sample)], 1.0
    return weighted_quantile(values, weights, sample, share) if count else np.nan, count


@kernel
def normalise(weights: Floats, cap: float) -> None:
    """Scale the weights to sum to 1 with none above `cap`. Where too few are positive for that, they become equal."""
    total, positive = 0.0, 0
    for weight in weights:
        total += weight
        positive += weight > 0
    if positive == 0:
        return
    cap = max(cap, 1 / positive)
    factor, capped = 1 / total, 0
    while True:
        over, free = 0, 0.0
        for weight in weights:
            over += weight * factor >= cap
            free += weight * (weight * factor < cap)
        if over <= capped or free == 0:
            break
        factor, capped = max(factor, (1 - over * cap) / free), over
    for k in range(weights.size):
        weights[k] = min(weights[k] * factor, cap)


@kernel
def normalise_groups(weights: Floats, leader: Ints, cap: float) -> None:
    """As `normalise`, but clocks with the same `leader` (a row) share one cap."""
    nominal = np.zeros(weights.size)
    for k in range(weights.size):
        nominal[leader[k]] += weights[k]
    shares = nominal.copy()
    normalise(shares, cap)
    for k in range(weights.size):
        if weights[k] > 0:
            weights[k] = shares[leader[k]] * (weights[k] / nominal[leader[k]])


@kernel
def common_mode(residuals: Floats, weights: Floats) -> float:
    """Weighted median of the finite residuals that have weight, no clock outvoting the rest; NaN if there are none."""
    values, votes, count = np.empty(residuals.size), np.empty(residuals.size), 0
    for k in range(residuals.size):
        values[count], votes[count] = residuals[k], weights[k]
        count += weights[k] > 0 and np.isfinite(residuals[k])
    if count == 0:
        return np.nan
    normalise(votes[:count], MEDIAN_CAP)
    return weighted_quantile(values, votes, count, 0.5)
