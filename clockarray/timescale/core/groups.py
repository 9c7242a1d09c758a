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
    """The pairs of rows whose means agree, each with its correlation in standard errors."""
    rows = np.flatnonzero(np.isfinite(means).sum(axis=1) >= FEWEST_MEANS)
    centre, spread = np.nanmean(means[rows], axis=1), np.nanstd(means[rows], axis=1)
    quiet, noisy = np.minimum.outer(spread, spread), np.maximum.outer(spread, spread)
    is_near = (abs(np.subtract.outer(centre, centre)) < noisy) & (noisy < NOISE_RATIO * quiet)
    one, other = rows[np.argwhere(np.tril(is_near, -1)).T]

    both = np.isfinite(means[one] + means[other])
    count = both.sum(axis=1)
    pair = np.where(both, [means[one], means[other]], 0.0)
    mean = pair.sum(axis=2) / np.maximum(count, 1)
    x, y = (pair - mean[..., None]) * both
    xx, yy, xy = (x * x).sum(axis=1), (y * y).sum(axis=1), (x * y).sum(axis=1)
    agree = (count * (mean[0] - mean[1])) ** 2 <= AGREEMENT_SIGMAS**2 * (xx + yy - 2 * xy)
    kept = agree & (count >= FEWEST_MEANS) & (xx * yy > 0)
    return zip(one[kept], other[kept], xy[kept] / np.sqrt((xx * yy)[kept] / count[kept]), strict=True)
