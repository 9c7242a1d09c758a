"""The two methods' steering loops, in ns and days."""

import functools

import numpy as np

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.model.units import DAY, NS
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State
from clockarray.timescale.core.steering import WANDER_DAYS, Loop, transition

# These costs give the paper's gain for a drift step every 5 minutes, and slow poles that decay in 34 days.
STATE_COST, STEER_COST, PAPER_STEP, PAPER_TIME_CONSTANT = (1.0, 25.0, 5.0), 2.5e12, 300 / DAY, 34.0
# The estimator's noise at the paper's time constant: a daily measurement, and white, random-walk and random-run FM.
MEASUREMENT_SIGMA, PROCESS_NOISE = 3.0, (3.0, 5e-3, 3e-5)
# A restart takes its rate from one day of the target. If in the days after it the scale is headed further off than the
# paper's ever was, the loop is twice as quick.
SETTLING_DAYS, PAPER_LIMIT = 100, 60.0

# White, random-walk and random-run FM of a free scale, per unit of its Allan variance at one day.
NOISE_SHAPE = np.array([1.0, 0.2, 2e-5])
# That deviation is taken for this until it is measured, and never for less than the second.
USUAL_DEVIATION, LEAST_DEVIATION = 1.5e-15, 4e-16
# The loop's time constant over the time at which the free scale's random walk overtakes the target's wander.
HASTE = 0.65
# Further from the target than this, the loop hurries.
FAR = 25.0


def papers_loop(state: State, recipe: Recipe) -> Loop:
    """Linear quadratic Gaussian steering (section 3.7), which follows the target with its wander."""
    time_constant = recipe.settings.time_constant_days
    noise = PROCESS_NOISE / (time_constant / PAPER_TIME_CONSTANT) ** np.array([1.0, 3.0, 5.0])
    if state.scale.is_restart and not recipe.pace.mjd(state.day) - state.scale.segment > SETTLING_DAYS:
        offset, rate = (state.steering.free[:3] + state.steering.steer)[:2]
        if abs(offset + rate * time_constant / 2) > PAPER_LIMIT:
            time_constant = max(time_constant / 2, 2.0)
    return Loop(gain(recipe.interval, time_constant), noise, 0.0, MEASUREMENT_SIGMA)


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


def measured_loop(state: State, recipe: Recipe) -> Loop:
    """Follows the target only over times at which the target is the steadier of the two, as their noise tells.

    It takes off the estimated drift, and is critically damped on phase and rate.
    """
    steering, measured = state.steering, state.scale.daily_variances
    variance = (
        max(float(np.nanmean(measured)), LEAST_DEVIATION**2) if np.isfinite(measured).any() else USUAL_DEVIATION**2
    )
    stretch = recipe.settings.time_constant_days / PAPER_TIME_CONSTANT
    noise = variance * (DAY / NS) ** 2 * NOISE_SHAPE / stretch ** np.array([2.0, 4.0, 6.0])
    noise *= recipe.pace.stretch ** np.array([1.0, -1.0, -3.0])  # the variance is that at one step
    hurry = max(1.0, abs(steering.free[0] + steering.free[3] + steering.steer[0]) / FAR)
    noise *= min(hurry, 3.0) ** np.array([2.0, 4.0, 6.0])
    crossing = (2 * WANDER_DAYS * steering.wander**2 / noise[1]) ** 0.25
    days = np.clip(HASTE * crossing, max(2.0, 3 * recipe.interval / DAY), recipe.settings.time_constant_days)
    return Loop(
        np.array([1 / days**2, 2 / days, 1.0]), noise, steering.wander, min(MEASUREMENT_SIGMA, steering.wander / 2)
    )
