"""Allan variances of edited frequency, as sums that add up from day to day."""

import numpy as np
from numpy.typing import NDArray

from clockarray.model.kernel import Floats, Ints, lean_kernel

# An edited value must not void a 12-hour mean, and a hold-out must.
LEAST_COVER = 0.8


def allan_sums(frequency: Floats, factors: Ints, earlier: Floats | None = None, reach: Ints | None = None) -> Floats:
    """Overlapping Allan terms of a series by (epoch, clock).

    They may begin in the `earlier` epochs of the same clocks, but for each factor no more than `reach` epochs before
    the series. Returns, by (clock, factor), half the sum of squares at [..., 0] and the number of terms at [..., 1].
    """
    epochs, clocks = frequency.shape
    earlier = np.empty((0, clocks)) if earlier is None else earlier[-(2 * factors.max() - 1) :]
    first_ends = 2 * factors + np.maximum(len(earlier) - (2 * factors - 1 if reach is None else reach), 0)
    total = np.empty((len(earlier) + epochs + 1, clocks))
    count = np.empty(total.shape, np.int32)
    total[0] = count[0] = 0
    origin, sums = np.full(clocks, np.nan), np.zeros((2, factors.size, clocks))
    earlier, later = np.ascontiguousarray(earlier), np.ascontiguousarray(frequency)
    _add_terms(earlier, later, factors, first_ends, origin, total, count, sums)
    sums[0] /= 2
    return sums.T


@lean_kernel
def _add_terms(
    earlier: Floats,
    later: Floats,
    factors: Ints,
    first_ends: Ints,
    origin: Floats,
    total: Floats,
    count: NDArray[np.int32],
    sums: Floats,
) -> None:
    for end in range(1, len(total)):
        frequency = earlier[end - 1] if end <= len(earlier) else later[end - 1 - len(earlier)]
        for k in range(origin.size):
            # A running sum of a large frequency loses the noise, so one of its values comes off.
            origin[k] = frequency[k] if np.isnan(origin[k]) else origin[k]
            known = np.isfinite(frequency[k])
            total[end, k] = total[end - 1, k] + (frequency[k] - origin[k] if known else 0.0)
            count[end, k] = count[end - 1, k] + known
        for j in range(factors.size):
            middle, start, least = end - factors[j], end - 2 * factors[j], LEAST_COVER * factors[j]
            for k in range(origin.size if end >= first_ends[j] else 0):
                early = np.float64(count[middle, k]) - count[start, k]
                late = np.float64(count[end, k]) - count[middle, k]
                before, after = total[middle, k] - total[start, k], total[end, k] - total[middle, k]
                change = (after * early - before * late) / (early * late)
                covered = (early >= least) & (late >= least)
                sums[0, j, k] += change**2 if covered else 0.0
                sums[1, j, k] += covered


def or_zero(values: Floats) -> Floats:
    """0 for NaN. On a few hundred values, `np.nan_to_num` takes ten times as long."""
    return np.where(np.isnan(values), 0.0, values)


def factors_of(taus: tuple[float, ...], interval: float) -> Ints:
    return np.array([max(round(tau / interval), 1) for tau in taus], np.int64)


def white_levels(sums: Floats, factors: Ints, interval: float) -> Floats:
    """τ times the Allan variance, by (clock, factor); NaN where the terms are too few to support that τ."""
    supported = sums[..., 1] >= np.maximum(factors / 2, 2)
    levels: Floats = factors * interval * sums[..., 0] / np.where(supported, sums[..., 1], np.nan)
    return levels
