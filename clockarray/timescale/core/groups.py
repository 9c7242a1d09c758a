"""Receivers that share one oscillator. A group is told by its leader: the first of its rows."""

import numpy as np

from clockarray.model.kernel import Bools, Floats, Ints, kernel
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
    for one, other, evidence in _candidates(np.ascontiguousarray(means.T)):
        if evidence > (TO_STAY if earlier[one] == earlier[other] > 0 else TO_JOIN):
            first, second = sorted((leader[one], leader[other]))
            leader[leader == second] = first
    return leader


@kernel
def _candidates(means: Floats) -> list[tuple[int, int, float]]:
    """The pairs of rows whose means agree, each with its correlation in standard errors."""
    clocks = len(means)
    centre, spread = np.empty(clocks), np.empty(clocks)
    for k in range(clocks):
        centre[k], spread[k] = np.nanmean(means[k]), np.nanstd(means[k])
    pairs = []
    for one in range(clocks):
        for other in range(one):
            quiet, noisy = min(spread[one], spread[other]), max(spread[one], spread[other])
            if not (abs(centre[one] - centre[other]) < noisy < NOISE_RATIO * quiet):
                continue
            n = a = b = aa = bb = ab = 0.0
            for i in range(means.shape[1]):
                x, y = means[one, i] - centre[one], means[other, i] - centre[one]
                if np.isfinite(x + y):
                    n, a, b, aa, bb, ab = n + 1, a + x, b + y, aa + x * x, bb + y * y, ab + x * y
            aa, bb, ab = aa - a * a / n, bb - b * b / n, ab - a * b / n
            if n >= FEWEST_MEANS and (a - b) ** 2 <= AGREEMENT_SIGMAS**2 * (aa + bb - 2 * ab):
                pairs.append((one, other, ab / np.sqrt(aa * bb) * np.sqrt(n)))
    return pairs
