"""Allan variances of edited frequency, as sums that add up from day to day."""

import numpy as np

from clockarray.model.kernel import Floats, Ints, lean_kernel

# An edited value must not void a 12-hour mean, and a hold-out must.
LEAST_COVER = 0.8


def allan_sums(frequency: Floats, first: int, factors: Ints) -> Floats:
    """Overlapping Allan terms of a series by (epoch, clock), for those that end at epoch `first` or later.

    Returns, by (clock, factor), half the sum of squares at [..., 0] and the number of terms at [..., 1].
    """
    epochs, clocks = frequency.shape
    total, count = running = np.empty((2, epochs + 1, clocks))
    running[:, 0] = 0.0
    squares, terms = np.zeros((2, factors.size, clocks))
    _add_terms(np.ascontiguousarray(frequency), first, factors, np.full(clocks, np.nan), total, count, squares, terms)
    return np.stack([squares.T / 2, terms.T], axis=-1)


@lean_kernel
def _add_terms(
    frequency: Floats,
    first: int,
    factors: Ints,
    origin: Floats,
    total: Floats,
    count: Floats,
    squares: Floats,
    terms: Floats,
) -> None:
    epochs, clocks = frequency.shape
    # A running sum of a large frequency loses the noise, so one of its values comes off.
    for i in range(epochs):
        for k in range(clocks):
            origin[k] = frequency[i, k] if np.isnan(origin[k]) else origin[k]
        for k in range(clocks):
            known = np.isfinite(frequency[i, k])
            total[i + 1, k] = total[i, k] + (frequency[i, k] - origin[k] if known else 0.0)
            count[i + 1, k] = count[i, k] + known
    for j in range(factors.size):
        m = factors[j]
        for end in range(max(first + 1, 2 * m), epochs + 1):
            middle, start = end - m, end - 2 * m
            for k in range(clocks):
                early, late = count[middle, k] - count[start, k], count[end, k] - count[middle, k]
                before, after = total[middle, k] - total[start, k], total[end, k] - total[middle, k]
                change = (after * early - before * late) / (early * late)
                covered = min(early, late) >= LEAST_COVER * m
                squares[j, k] += change**2 if covered else 0.0
                terms[j, k] += covered


def sums_after(yesterday: Floats, today: Floats, factors: Ints) -> Floats:
    """`allan_sums` of the terms that end today. Yesterday is by (clock, epoch), as a method's memory holds it."""
    return allan_sums(np.ascontiguousarray(np.concatenate([yesterday.T, today])), len(today), factors)


def factors_of(taus: tuple[float, ...], interval: float) -> Ints:
    return np.array([max(round(tau / interval), 1) for tau in taus], np.int64)


def white_levels(sums: Floats, factors: Ints, interval: float) -> Floats:
    """τ times the Allan variance, by (clock, factor); NaN where the terms are too few to support that τ."""
    supported = sums[..., 1] >= np.maximum(factors / 2, 2)
    levels: Floats = factors * interval * sums[..., 0] / np.where(supported, sums[..., 1], np.nan)
    return levels
