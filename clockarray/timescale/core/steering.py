"""Steering the free scale to its target: a Kalman estimator of their difference, and a controller of the drift.

Vectors are phase, rate and drift, in ns and days. The estimator has a fourth state, for the target's own wander.
"""

from typing import NamedTuple

import numpy as np

from clockarray.model.kernel import Floats, lean_kernel
from clockarray.model.units import DAY, NS

START_SIGMAS = (50.0, 2.0, 0.05, 0.0)
GATE_SIGMAS = 4.0
# A target that steps by more than this has been reset: to follow it would ruin the scale for months.
RESET_NS = 1000.0
# The scale's own error grows gradually. A reset is this many times what it adds in a day, and what it can have reached.
ABRUPT = 10.0
# The target's wander is first-order Markov. Its size is measured, with the usual one counting as a few days of data.
WANDER_DAYS, USUAL_WANDER, WANDER_LIMITS = 10.0, 8.0, (1.0, 12.0)
USUAL_WORTH, WANDER_KEPT = 10.0, 0.99
# The estimator takes the slower half of the wander for the free scale's, so the offsets from its course are too small.
UNSEEN = 2.0


class Loop(NamedTuple):
    """What a method decides for a day's steering."""

    gains: Floats  # G of `u = -G x`, for a drift step u at every epoch
    noise: Floats  # what a day adds to the variances of the free scale's phase, rate and drift
    wander: float  # rms of the target about its mean course
    measurement_sigma: float  # of a day's median


class Steering(NamedTuple):
    """At the start of a day. The loop's state is `free + steer`, so the estimator knows its own steers."""

    free: Floats  # estimate of the free scale less the target's mean course, and of the wander's part in their offset
    covariance: Floats
    steer: Floats  # steered less free scale
    rejected: Floats  # innovations of the last three measurements, NaN where one was accepted
    resets: Floats  # their sum so far, ns
    wander_sums: Floats  # of squared offsets from the mean course, and their count; older days fade

    @property
    def wander(self) -> float:
        squares, count = self.wander_sums
        return float(np.clip(np.sqrt(squares / count), *WANDER_LIMITS))


def start_steering(offset_ns: float) -> Steering:
    return Steering(
        free=np.array([offset_ns, 0.0, 0.0, 0.0]),
        covariance=np.diag(np.square(START_SIGMAS)),
        steer=np.zeros(3),
        rejected=np.full(3, np.nan),
        resets=np.zeros(()),
        wander_sums=USUAL_WORTH * np.array([USUAL_WANDER**2, 1.0]),
    )


def transition(step: float) -> Floats:
    return np.array([[1, step, step**2 / 2], [0, 1, step], [0, 0, 1]])


def steer_day(
    state: Steering, offset: Floats, interval: float, loop: Loop, days: float = 1.0
) -> tuple[Steering, Floats]:
    """The next state, and the steered less the free scale in s, from the day's free scale less target in s.

    The day's measurement acts from the next day on. So a day's steers are known before its data are. With
    coarse data, the "day" may be one epoch and several `days` long.
    """
    steer = state.steer.copy()
    phases = np.empty(offset.size)
    _steer(state.free[:3].copy(), steer, loop.gains, interval / DAY, phases)
    if state.covariance[3, 3] == 0:  # at first, any part of the offset may be wander
        unknown = np.array([-1.0, 0.0, 0.0, 1.0]) * loop.wander
        state = state._replace(covariance=state.covariance + np.outer(unknown, unknown))
    if np.isfinite(offset).any():
        state = _measure(state, offset / NS, loop.measurement_sigma, days)
    day = np.diag([1.0, 1.0, 1.0, np.exp(-days / WANDER_DAYS)])
    day[:3, :3] = transition(days)
    covariance = day @ state.covariance @ day.T + np.diag([*loop.noise * days, loop.wander**2 * (1 - day[3, 3] ** 2)])
    return state._replace(free=day @ state.free, covariance=covariance, steer=steer), phases * NS


@lean_kernel
def _steer(free: Floats, steer: Floats, gains: Floats, step: float, phases: Floats) -> None:
    """Fill in the steer's phase at each epoch. Carries both vectors forward in place."""
    for i in range(phases.size):
        phases[i] = steer[0]
        steer[2] -= gains[0] * (free[0] + steer[0]) + gains[1] * (free[1] + steer[1]) + gains[2] * (free[2] + steer[2])
        for vector in (free, steer):
            vector[0] += vector[1] * step + vector[2] * step**2 / 2
            vector[1] += vector[2] * step


def _measure(state: Steering, offset: Floats, sigma: float, days: float) -> Steering:
    known = np.flatnonzero(np.isfinite(offset))
    times = known / offset.size * days
    design = np.column_stack([np.ones(times.size), times, times**2 / 2, np.ones(times.size)])
    innovation = np.median(offset[known] - state.resets - design @ state.free)
    row = design.mean(axis=0)
    variance = row @ state.covariance @ row + sigma**2
    gate = GATE_SIGMAS * np.sqrt(variance)
    if abs(innovation) <= gate:
        weights = state.covariance @ row / variance
        return state._replace(
            free=state.free + weights * innovation,
            covariance=state.covariance - np.outer(weights, weights) * variance,
            rejected=np.full(3, np.nan),
            wander_sums=WANDER_KEPT * state.wander_sums + [(UNSEEN * (innovation + state.free[3])) ** 2, 1.0],
        )

    # A badly aligned day is left out. Three days on one line mean that the target has really moved.
    first, second, third = rejected = np.append(state.rejected[1:], innovation)
    if not abs(first - 2 * second + third) <= gate:
        return state._replace(rejected=rejected)
    slope = (third - first) / (2 * days) if abs(third - first) > gate else 0.0
    reset = third if abs(third) > max(RESET_NS, ABRUPT * abs(slope), ABRUPT * np.sqrt(variance)) else 0.0
    return state._replace(
        free=state.free + np.array([third - reset - slope * row[1], slope, 0.0, 0.0]),
        covariance=state.covariance + np.diag(np.square(START_SIGMAS)) * [0.01, 1, 1, 1],
        rejected=np.full(3, np.nan),
        resets=state.resets + reset,
    )
