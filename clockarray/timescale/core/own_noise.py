"""A clock's own noise, told apart from that of the scale which it helps to form.

Against that scale a clock looks better the more it counts, so weights from those variances run away to one clock.
Against the mean of the *other* clocks it shows its own variance plus theirs, whatever its weight. Solving these sums
for each clock's own is the N-cornered hat.
"""

from typing import NamedTuple

import numpy as np

from clockarray.model.kernel import Floats, Ints
from clockarray.timescale.core.variances import white_levels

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


def against_others(frequency: Floats, rate: Floats, weight: Floats, leader: Ints) -> Comparison:
    """From the `frequency` against a scale with this `weight`, and the filters' `rate`, all by (epoch, clock)."""
    group_weight, measured = _by_group(weight.T, leader).T, np.isfinite(frequency).astype(float)
    showing = ((1 - group_weight) ** 2 * measured).sum(axis=0) / np.maximum(measured.sum(axis=0), 1)
    showing[showing < 1e-12] = np.nan  # it was the scale
    return Comparison(rate + (frequency - rate) / np.sqrt(showing), measured, weight * group_weight, leader, showing)


def own_sums(sums: Floats, day: Comparison) -> Floats:
    """By (clock, tau), from the `allan_sums` of the day's frequency."""
    terms, measured = sums[..., 1], day.measured
    both, showing = sums[..., 0] / np.maximum(terms, 1), np.nan_to_num(day.showing, nan=1.0)[:, None]
    own_power = (day.power * measured).sum(axis=0)[:, None]
    to_others = 1 / (showing * np.maximum(measured.sum(axis=0), 1)[:, None])

    own = both * np.sqrt(showing)  # right if the weights are the best, and two clocks tell no more than that
    for _ in range(4):
        others = np.maximum(measured.T @ (day.power @ own) - _by_group(own_power * own, day.leader), 0.0) * to_others
        own = both - others
    return _stacked(own, others, terms)


def as_own(sums: Floats) -> Floats:
    """`allan_sums` in the form of `own_sums`, as if they were measured against a perfect scale."""
    terms = np.nan_to_num(sums[..., 1])
    own = np.nan_to_num(sums[..., 0]) / np.maximum(terms, 1)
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
    suggested = np.nan_to_num(first / np.maximum(others[:, :1], 1e-12 * first + 1e-300)) * others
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
    followers = np.flatnonzero(leader != np.arange(leader.size))
    if not followers.size:
        return values
    total = values.copy()
    np.add.at(total, leader[followers], values[followers])
    return total[leader]
