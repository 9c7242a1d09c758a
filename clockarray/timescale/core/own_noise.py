"""A clock's own noise, told apart from that of the scale which it helps to form.

Against that scale a clock looks better the more it counts, so weights from those variances run away to one clock.
Against the mean of the *other* clocks it shows its own variance plus theirs, whatever its weight. Solving these sums
for each clock's own is the N-cornered hat.
"""

from typing import NamedTuple

import numpy as np

from clockarray.model.kernel import Floats, Ints, lean_kernel
from clockarray.timescale.core.robust import followers_of
from clockarray.timescale.core.variances import or_zero, white_levels

# The last axis of `own_sums`, which add up from day to day: half squares of the clock's own noise and of the others',
# each times the day's worth; the number of Allan terms; and that number times the worth.
OWN, OTHERS, TERMS, WORTH = range(4)
SUMS = 4
# A clock that shows no noise of its own is taken to have this share of the others' variance.
LEAST_SHARE = 2e-3
# How many standard errors of the others' noise a level may move, towards what the shortest tau suggests.
SIGMAS = 2.5
_LEAST_VARIANCE = 1e-34


class Comparison(NamedTuple):
    """A day of clocks against the mean of the others. A group of receivers counts as one clock."""

    frequency: Floats  # by (epoch, clock)
    measured: Floats  # 1 where that is finite, else 0
    power: Floats  # squared weights, were a group's receivers to have the same noise
    leader: Ints
    showing: Floats  # by clock: the share of that frequency's variance which shows against the whole scale
    values: Floats  # how many are measured, but at least 1
    own_power: Floats  # summed over those


def against_others(frequency: Floats, rate: Floats, weight: Floats, leader: Ints) -> Comparison:
    """From the `frequency` against a scale with this `weight`, and the filters' `rate`, all by (epoch, clock)."""
    by_epoch, by_clock = np.empty((3, *frequency.shape)), np.zeros((4, leader.size))
    _compare(frequency, rate, weight, _by_group(weight.T, leader).T, by_epoch, by_clock)
    against, measured, power = by_epoch
    return Comparison(against, measured, power, leader, *by_clock[:3])


@lean_kernel
def _compare(
    frequency: Floats, rate: Floats, weight: Floats, group_weight: Floats, by_epoch: Floats, by_clock: Floats
) -> None:
    """Fill in the arrays of a `Comparison`."""
    against, measured, power = by_epoch[0], by_epoch[1], by_epoch[2]
    showing, values, own_power, unhiding = by_clock[0], by_clock[1], by_clock[2], by_clock[3]
    epochs, clocks = frequency.shape
    for i in range(epochs):
        for k in range(clocks):
            measured[i, k] = known = 1.0 if np.isfinite(frequency[i, k]) else 0.0
            power[i, k] = square = weight[i, k] * group_weight[i, k]
            showing[k] += known * (1 - group_weight[i, k]) ** 2
            values[k] += known
            own_power[k] += known * square
    for k in range(clocks):
        values[k] = values[k] if values[k] else 1.0
        showing[k] = showing[k] / values[k] if showing[k] >= 1e-12 * values[k] else np.nan  # else it was the scale
        unhiding[k] = 1 / np.sqrt(showing[k])
    for i in range(epochs):
        for k in range(clocks):
            against[i, k] = rate[i, k] + (frequency[i, k] - rate[i, k]) * unhiding[k]


def own_sums(sums: Floats, day: Comparison) -> Floats:
    """By (clock, tau), from the `allan_sums` of the day's frequency."""
    terms, measured = sums[..., 1], day.measured
    both, showing = sums[..., 0] / np.maximum(terms, 1), np.where(np.isnan(day.showing), 1.0, day.showing)[:, None]
    own_power, to_others = day.own_power[:, None], 1 / (showing * day.values[:, None])

    own = both * np.sqrt(showing)  # right if the weights are the best, and two clocks tell no more than that
    for _ in range(4):
        others = np.maximum(measured.T @ (day.power @ own) - _by_group(own_power * own, day.leader), 0.0) * to_others
        own = both - others
    return _stacked(own, others, terms)


def as_own(sums: Floats) -> Floats:
    """`allan_sums` in the form of `own_sums`, as if they were measured against a perfect scale."""
    terms = or_zero(sums[..., 1])
    own = or_zero(sums[..., 0]) / np.maximum(terms, 1)
    return _stacked(own, np.zeros(own.shape), terms)


def _stacked(own: Floats, others: Floats, terms: Floats) -> Floats:
    """A day is worth less the noisier the clocks that there were to compare with, such as when a maser was away."""
    precision = (terms[..., :1] > 0) / np.maximum((own + others)[..., :1], _LEAST_VARIANCE)
    but_for_the_best = precision.sum(axis=0) - precision.max(axis=0, initial=0.0)
    background = np.maximum(others[..., :1], 1 / np.maximum(but_for_the_best, 1.0))
    worth = terms * (_LEAST_VARIANCE / np.maximum(background, _LEAST_VARIANCE)) ** 2
    return np.stack([own * worth, others * worth, terms, worth], axis=-1)


def own_levels(sums: Floats, factors: Ints, interval: float) -> tuple[Floats, Floats]:
    """τ σ²(τ) by (clock, tau) of each clock and of the others; NaN where the terms are too few.

    The others' noise leaves a level in doubt, most of all at long taus. Within that doubt, a clock keeps the standing
    that it has at the first tau.
    """
    terms = sums[..., TERMS]
    per_term = terms / np.maximum(sums[..., WORTH], 1e-300)
    own, others = (
        white_levels(np.stack([sums[..., part] * per_term, terms], axis=-1), factors, interval)
        for part in (OWN, OTHERS)
    )
    doubt = SIGMAS * others * np.sqrt(2 * factors / np.maximum(terms, 1))
    first = _first_level(own[:, :1], others[:, :1], doubt[:, :1])
    suggested = or_zero(first / np.maximum(others[:, :1], 1e-12 * first + 1e-300)) * others
    own = np.clip(suggested, own - doubt, own + doubt)
    own[:, :1] = first
    return np.maximum(own, LEAST_SHARE * others), others


def _first_level(own: Floats, others: Floats, doubt: Floats) -> Floats:
    """Too low a level costs less than too high a one, so one that is within the doubt counts as next to none.

    But few terms cannot prove a clock to be that much better than the others.
    """
    proven = own - doubt**2 / np.maximum(np.maximum(own, doubt), 1e-300)
    return np.maximum(proven, np.maximum(LEAST_SHARE * others, doubt**2 / np.maximum(2 * others, 1e-300)))


def _by_group(values: Floats, leader: Ints) -> Floats:
    """In each row, the sum of the rows of its group."""
    followers = followers_of(leader)
    if not followers.size:
        return values
    total = values.copy("K")
    np.add.at(total, leader[followers], values[followers])
    total[followers] = total[leader[followers]]
    return total
