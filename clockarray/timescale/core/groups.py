"""Receivers that share one oscillator. A group is told by its leader: the first of its rows."""

from collections.abc import Iterator

import numpy as np

from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.timescale.core.arrays import Names
from clockarray.timescale.core.state import are_named

# Each receiver has white phase noise of its own, which hides the correlation at 5 minutes.
AVERAGING_TIME, FEWEST_MEANS = 1200.0, 24
AGREEMENT_SIGMAS, TO_JOIN, TO_STAY = 3.0, 4.0, 1.5
# A much noisier clock agrees with many by chance, and would add no weight to a group anyway.
NOISE_RATIO = 2.5


def named_leaders(names: Names, present: Bools, groups: tuple[tuple[str, ...], ...]) -> Ints:
    leader = np.arange(names.size)
    for group in groups:
        rows = np.flatnonzero(are_named(names, group) & present)
        leader[rows] = rows[:1]
    return leader


def group_numbers(leader: Ints) -> Ints:
    """0 for a clock that stands alone; groups count from 1."""
    shared = np.bincount(leader, minlength=leader.size) > 1
    return np.where(shared, np.cumsum(shared), 0)[leader]


def found_leaders(frequency: Floats, interval: float, named: Ints, earlier: Floats) -> Ints:
    """The `named` groups joined with those that a day or two of frequency by (epoch, clock) show.

    Two receivers share an oscillator when their mean frequencies agree and their noise is correlated. Neither is
    enough alone: laboratories steer to the same frequency, and neighbours share orbit errors. Clocks with the same
    `earlier` group number need less evidence to stay together.
    """
    factor = max(1, round(AVERAGING_TIME / interval))
    means = frequency[len(frequency) % factor :].reshape(len(frequency) // factor, factor, -1).mean(axis=1)
    leader = named.copy()
    for one, other, evidence in _candidates(means.T):
        if evidence > (TO_STAY if earlier[one] == earlier[other] > 0 else TO_JOIN):
            first, second = sorted((leader[one], leader[other]))
            leader[leader == second] = first
    return leader


def _candidates(means: Floats) -> Iterator[tuple[int, int, float]]:
    """The pairs of rows whose means agree and vary together, each with its correlation in standard errors."""
    rows = np.flatnonzero(np.isfinite(means).sum(axis=1) >= FEWEST_MEANS)
    centre, spread = np.nanmean(means[rows], axis=1), np.nanstd(means[rows], axis=1)
    quiet, noisy = np.minimum.outer(spread, spread), np.maximum.outer(spread, spread)
    is_near = (abs(np.subtract.outer(centre, centre)) < noisy) & (noisy < NOISE_RATIO * quiet)
    one, other = np.nonzero(np.tril(is_near, -1))

    # Sums over the epochs that two rows share, for all pairs at once: there may be a hundred thousand.
    known = np.isfinite(means[rows]).astype(float)
    values = np.where(known, means[rows] - centre[:, None], 0.0)
    count, sums, squares = np.maximum(known @ known.T, 1), values @ known.T, values**2 @ known.T
    mean, scatter = centre[:, None] + sums / count, squares - sums**2 / count
    count, xx, yy = count[one, other], scatter[one, other], scatter[other, one]
    xy = (values @ values.T)[one, other] - sums[one, other] * sums[other, one] / count
    rounding = 1e-12 * (squares + squares.T)[one, other]
    agree = (count * (mean - mean.T)[one, other]) ** 2 <= AGREEMENT_SIGMAS**2 * (xx + yy - 2 * xy + rounding)
    kept = agree & (count >= FEWEST_MEANS) & (np.minimum(xx, yy) > rounding) & (xy > 0)
    return zip(rows[one[kept]], rows[other[kept]], xy[kept] / np.sqrt((xx * yy)[kept] / count[kept]), strict=True)
