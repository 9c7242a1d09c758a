"""Linear quadratic Gaussian steering (section 3.7). Vectors are phase, rate and drift, in ns and days."""

import functools
from typing import NamedTuple

import numpy as np

from clockarray.errors import ClockarrayError
from clockarray.kernel import Floats, kernel
from clockarray.units import DAY, NS

# These costs give the paper's gain for a drift step every 5 minutes, and slow poles that decay in 34 days.
STATE_COST, STEER_COST, PAPER_STEP, PAPER_TIME_CONSTANT = (1.0, 25.0, 5.0), 2.5e12, 300 / DAY, 34.0

# The estimator's noise at the paper's time constant: a daily measurement, and white, random-walk and random-run FM.
MEASUREMENT_SIGMA, PROCESS_NOISE = 3.0, (3.0, 5e-3, 3e-5)
START_SIGMAS = (50.0, 2.0, 0.05)
GATE_SIGMAS = 4.0
# A target that steps by more than this has been reset: to follow it would ruin the scale for months.
RESET_NS = 1000.0


class Steering(NamedTuple):
    """At the start of a day. The loop's state is `free + steer`, so the estimator knows its own steers."""

    free: Floats  # estimate of the free scale less the target
    covariance: Floats
    steer: Floats  # steered less free scale
    rejected: Floats  # innovations of the last three measurements, NaN where one was accepted
    resets: Floats  # their sum so far, ns


def start_steering(offset_ns: float) -> Steering:
    covariance = np.diag(np.square(START_SIGMAS))
    return Steering(np.array([offset_ns, 0.0, 0.0]), covariance, np.zeros(3), np.full(3, np.nan), np.zeros(()))


def transition(step: float) -> Floats:
    return np.array([[1, step, step**2 / 2], [0, 1, step], [0, 0, 1]])


@functools.cache
def gain(interval: float, time_constant: float) -> Floats:
    """G of `u = -G x`, for a drift step u every `interval` seconds: the paper's loop, stretched in time."""
    from scipy.linalg import solve_discrete_are

    # SciPy's solver needs numbers near 1, so time is counted in units of the loop's own period.
    period = (STEER_COST * PAPER_STEP**2) ** (1 / 6)
    unit = period * time_constant / PAPER_TIME_CONSTANT
    step = interval / DAY / unit
    a = transition(step)
    b = a[:, 2:] * step
    q = np.diag(STATE_COST / period ** (2.0 * np.arange(3)))
    cost = solve_discrete_are(a, b, q * step, [[step]])
    scaled = np.linalg.solve(step + b.T @ cost @ b, b.T @ cost @ a)
    decay = -step * unit / np.log(np.abs(np.linalg.eigvals(a - b @ scaled)).max())
    if not 0.8 < decay / time_constant < 1.25:
        raise ClockarrayError(f"Found no steering loop of {time_constant:g} days at an interval of {interval:g} s.")
    result: Floats = scaled[0] * step * unit ** (np.arange(3.0) - 2)
    return result


@kernel
def _steer(free: Floats, steer: Floats, gains: Floats, step: float, epochs: int) -> Floats:
    """The steer's phase at each epoch. Carries both vectors forward in place."""
    phases = np.empty(epochs)
    for i in range(epochs):
        phases[i] = steer[0]
        steer[2] -= (gains * (free + steer)).sum()
        for vector in (free, steer):
            vector[0] += vector[1] * step + vector[2] * step**2 / 2
            vector[1] += vector[2] * step
    return phases


def steer_day(state: Steering, offset: Floats, interval: float, time_constant: float) -> tuple[Steering, Floats]:
    """The next state, and the steered less the free scale in s, from the day's free scale less target in s.

    The day's measurement acts from the next day on. So a day's steers are known before its data are.
    """
    steer = state.steer.copy()
    phases = _steer(state.free.copy(), steer, gain(interval, time_constant), interval / DAY, offset.size)
    stretch = time_constant / PAPER_TIME_CONSTANT
    if np.isfinite(offset).any():
        state = _measure(state, offset / NS)
    day = transition(1.0)
    covariance = day @ state.covariance @ day.T + np.diag(PROCESS_NOISE / stretch ** np.array([1.0, 3.0, 5.0]))
    return state._replace(free=day @ state.free, covariance=covariance, steer=steer), phases * NS


def _measure(state: Steering, offset: Floats) -> Steering:
    known = np.flatnonzero(np.isfinite(offset))
    times = known / offset.size
    design = np.column_stack([np.ones(times.size), times, times**2 / 2])
    innovation = np.median(offset[known] - state.resets - design @ state.free)
    row = design.mean(axis=0)
    variance = row @ state.covariance @ row + MEASUREMENT_SIGMA**2
    gate = GATE_SIGMAS * np.sqrt(variance)
    if abs(innovation) <= gate:
        weights = state.covariance @ row / variance
        return state._replace(
            free=state.free + weights * innovation,
            covariance=state.covariance - np.outer(weights, weights) * variance,
            rejected=np.full(3, np.nan),
        )

    # A badly aligned day is left out. Three days on one line mean that the target has really moved.
    first, second, third = rejected = np.append(state.rejected[1:], innovation)
    if not abs(first - 2 * second + third) <= gate:
        return state._replace(rejected=rejected)
    slope = (third - first) / 2 if abs(third - first) > gate else 0.0
    reset = third if abs(third) > RESET_NS else 0.0
    return state._replace(
        free=state.free + np.array([third - reset - slope * row[1], slope, 0.0]),
        covariance=state.covariance + np.diag(np.square(START_SIGMAS)) * [0.01, 1, 1],
        rejected=np.full(3, np.nan),
        resets=state.resets + reset,
    )
