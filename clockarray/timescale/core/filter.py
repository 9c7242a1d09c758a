"""One pass over a day: the scale equation (4 and 5) around the clocks' filters. Both methods run through it.

The loops over the clocks are short and choose between values, not between branches, so that they run in vectors.
"""

from typing import NamedTuple

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Bools, Flags, Floats, Ints, lean_kernel, part, summing_part
from clockarray.timescale.core.kalman import OUTLIERS_FOR_A_STEP, Clocks, predict, restart, update, watch
from clockarray.timescale.core.robust import MEDIAN_CAP, normalise_groups, weighted_median

_OUTLIER, _STEP, _HELD_OUT = int(Flag.OUTLIER), int(Flag.FREQUENCY_STEP), int(Flag.HELD_OUT)
_BRIDGED, _SETTLING = int(Flag.BRIDGED), int(Flag.SETTLING)

# The scale is bridged where the clocks that have a frequency hold less than this share of the weight that is present.
LEAST_SHARE = 0.1


class Tuning(NamedTuple):
    """What a method decides for one pass. The first three are by (epoch, clock); their last row holds to the end."""

    weight: Floats  # nominal; 0 for a clock that is no member
    variance: Floats  # of a frequency value, for the filter
    limit: Floats  # variance of a frequency value for the outlier test
    midnight_limit: Floats  # the same at the first epoch
    bridge_weight: Floats  # nominal weight across a gap
    white: Floats  # spectral densities of white, random-walk and random-run FM
    walk: Floats
    run: Floats
    leader: Ints  # the first row of each clock's group
    cap: float
    drift_step: float  # given to the scale at the start of the day


class Course(NamedTuple):
    """The day, and the rules that hold for both methods."""

    phase: Floats  # by (epoch, clock), against the reference
    interval: float
    start: float  # scale less reference, were it to coast to the first epoch
    coast_rate: float
    outlier_sigmas: float
    step_sigmas: float
    hold_out: float


class Pass(NamedTuple):
    """Arrays by (epoch, clock), but for the scale."""

    scale: Floats  # free scale less the reference; it coasts through epochs without data
    weight: Floats
    rate: Floats
    drift: Floats
    innovation: Floats  # frequency against the scale less its prediction, outliers included
    frequency: Floats  # against the scale, without outliers and hold-outs
    flag: Flags


def run_pass(clocks: Clocks, course: Course, tuning: Tuning) -> tuple[Clocks, Pass]:
    """The clocks at the day's end, and what the day gave."""
    clocks, shape = Clocks(*np.array(clocks)), course.phase.shape
    clocks.drift[:] -= tuning.drift_step
    result = Pass._make([np.empty(shape[0]), *(np.empty(shape) for _ in range(5)), np.empty(shape, np.int16)])
    run_epochs(clocks, course, tuning, result, np.zeros((5, shape[1])), np.zeros(shape[1], bool))
    return clocks, result


@lean_kernel
def run_epochs(clocks: Clocks, course: Course, tuning: Tuning, out: Pass, room: Floats, passed: Bools) -> None:
    tau, size = course.interval, clocks.rate.size
    reading, accepted, chi_square = room[0], room[1], room[2]
    scale = course.start - course.coast_rate * tau
    for i in range(out.scale.size):
        phase, weight, flag, innovation = course.phase[i], out.weight[i], out.flag[i], out.innovation[i]
        nominal = tuning.weight[min(i, len(tuning.weight) - 1)]
        variance = tuning.variance[min(i, len(tuning.variance) - 1)]
        limit = tuning.limit[min(i, len(tuning.limit) - 1)] if i else tuning.midnight_limit
        for k in range(size):
            predict(clocks, k, tuning.walk, tuning.run, tau)
        scale += course.coast_rate * tau
        _read_scale(clocks, phase, tau, reading, flag)
        bridged = _candidates(clocks, reading, nominal, tuning.bridge_weight, tau, weight)
        centre = _centre(
            reading, weight, clocks.unseen, np.nan if bridged else tau, tuning.white, scale, room[3], room[4]
        )
        if np.isnan(centre):
            bridged = True
            for k in range(size):
                weight[k] = tuning.bridge_weight[k] if np.isfinite(phase[k]) else 0.0
        else:
            _test(clocks, reading, centre, limit, tuning.white, tau, course.outlier_sigmas, passed, weight)
        normalise_groups(weight, tuning.leader, tuning.cap, room[3], room[4])
        shift, heavy = _weighted_mean(reading, centre, weight)
        out.scale[i] = scale = scale if np.isnan(centre) else centre + shift

        if bridged:
            for k in range(size):
                flag[k] |= _BRIDGED * (weight[k] > 0)
                reading[k] = np.nan  # it tells no frequency
        _innovations(clocks, reading, scale, passed, tau, innovation, accepted, out.frequency[i], flag)
        if i > 0:  # each clock has a jump of its own at midnight
            # A step in a clock that *is* the scale shows only against the median.
            watch(clocks, accepted, (centre - scale) / tau if heavy else 0.0, tuning.white, tau, chi_square)
        for k in range(size):
            if np.isfinite(accepted[k]):
                update(clocks, k, accepted, variance)
        _find_steps(clocks, innovation, chi_square, tuning.white, course, flag)
        _close_epoch(clocks, phase, scale, out.rate[i], out.drift[i])


@part
def _read_scale(clocks: Clocks, phase: Floats, tau: float, reading: Floats, flag: Flags) -> None:
    """The scale less the reference as each clock has it: its phase less the predicted phase against the scale.

    Over one interval this is the bracket of equation 4, integrated. Over a longer time it bridges a gap.
    """
    for k in range(phase.size):
        elapsed = clocks.unseen[k]
        mean_rate = clocks.rate[k] - clocks.drift[k] * (elapsed - tau) / 2
        reading[k] = (phase[k] - clocks.offset[k]) - mean_rate * elapsed
        flag[k] = (_HELD_OUT * (clocks.held[k] > 0) + _SETTLING * (clocks.settling[k] > 0)) * np.isfinite(phase[k])


@summing_part
def _candidates(
    clocks: Clocks, reading: Floats, nominal: Floats, bridge_weight: Floats, tau: float, weight: Floats
) -> bool:
    """Fill in the nominal weights of the clocks that may carry this epoch, and say whether it needs a bridge."""
    adjacent, present, take_held = 0.0, 0.0, False
    while True:
        for k in range(reading.size):
            ready = take_held | ((clocks.held[k] <= 0) & (clocks.settling[k] <= 0))
            weight[k] = worth = bridge_weight[k] if ready & np.isfinite(reading[k]) else 0.0
            present += worth
            adjacent += worth if clocks.unseen[k] == tau else 0.0
        if present > 0 or take_held:
            break
        take_held = True  # clocks that are held out are better than none
    if adjacent < LEAST_SHARE * present:
        return True
    for k in range(reading.size):
        weight[k] = nominal[k] if (weight[k] > 0) & (clocks.unseen[k] == tau) else 0.0
    return False


@part
def _centre(
    reading: Floats,
    weight: Floats,
    unseen: Floats,
    tau: float,
    white: Floats,
    coasted: float,
    witness: Floats,
    votes: Floats,
) -> float:
    """The weighted median. Two clocks have none: there those without weight are heard too, if `unseen` for just `tau`.

    Failing those, the one nearer to the reference's course decides.
    """
    count = 0
    for k in range(reading.size):
        count += weight[k] > 0
    if count <= 2:
        witnesses, nearest = 0, np.nan
        for k in range(reading.size):
            witness[k] = (unseen[k] == tau and np.isfinite(reading[k])) / white[k]
            witnesses += witness[k] > 0
            if weight[k] > 0 and not abs(nearest - coasted) <= abs(reading[k] - coasted):
                nearest = reading[k]
        if count == 0 or witnesses <= 2:
            return nearest
    return weighted_median(reading, weight if count > 2 else witness, votes)


@part
def _test(
    clocks: Clocks,
    reading: Floats,
    centre: float,
    limit: Floats,
    white: Floats,
    tau: float,
    sigmas: float,
    passed: Bools,
    weight: Floats,
) -> None:
    """The outlier test, on the pre-fit residual about the median, as a phase over the time since the last value."""
    for k in range(reading.size):
        elapsed = clocks.unseen[k]
        variance = limit[k] * tau**2 + white[k] * (elapsed - tau) + clocks.rate_variance[k] * elapsed**2
        passed[k] = is_good = (reading[k] - centre) ** 2 <= sigmas**2 * variance
        weight[k] *= is_good


@summing_part
def _weighted_mean(reading: Floats, centre: float, weight: Floats) -> tuple[float, int]:
    """Equation 5, integrated, less the `centre`; and how many clocks weigh more than they may in a median."""
    mean, heavy = 0.0, 0
    for k in range(weight.size):
        residual = reading[k] - centre
        mean += weight[k] * (residual if weight[k] > 0 else 0.0)
        heavy += weight[k] > MEDIAN_CAP
    return mean, heavy


@part
def _innovations(
    clocks: Clocks,
    reading: Floats,
    scale: float,
    passed: Bools,
    tau: float,
    innovation: Floats,
    accepted: Floats,
    frequency: Floats,
    flag: Flags,
) -> None:
    """Equation 4 less the predicted rate, for each clock that has a frequency; and what becomes of it."""
    for k in range(reading.size):
        residual, rate = (reading[k] - scale) * (1 / tau), clocks.rate[k]
        innovation[k] = residual = residual if clocks.unseen[k] == tau else np.nan
        accepted[k] = residual = residual if passed[k] else np.nan
        frequency[k] = rate + residual if clocks.held[k] <= 0 else np.nan
    for k in range(reading.size):
        is_measured, sign = np.isfinite(innovation[k]), 1.0 if innovation[k] > 0 else -1.0
        is_outlier, run = is_measured & ~passed[k], clocks.outlier_run[k]
        longer = sign * (max(sign * run, 0.0) + 1)
        clocks.outlier_run[k] = longer if is_outlier else 0.0 if is_measured else run
        flag[k] |= _OUTLIER * is_outlier
        clocks.held[k] = max(clocks.held[k] - tau * is_measured, 0.0)
        clocks.settling[k] = max(clocks.settling[k] - tau * is_measured, 0.0)


@part
def _find_steps(
    clocks: Clocks, innovation: Floats, chi_square: Floats, white: Floats, course: Course, flag: Flags
) -> None:
    found = 0
    for k in range(flag.size):
        is_step = (abs(clocks.outlier_run[k]) >= OUTLIERS_FOR_A_STEP) | (chi_square[k] > course.step_sigmas**2)
        flag[k] |= _STEP * is_step
        found += is_step
    for k in range(flag.size if found else 0):
        if flag[k] & _STEP:
            restart(clocks, k, 100 * (innovation[k] ** 2 + white[k] / course.interval), course.hold_out)


@part
def _close_epoch(clocks: Clocks, phase: Floats, scale: float, rate: Floats, drift: Floats) -> None:
    for k in range(phase.size):
        is_seen = np.isfinite(phase[k])
        rate[k] = clocks.rate[k] if is_seen else np.nan
        drift[k] = clocks.drift[k] if is_seen else np.nan
        clocks.offset[k] = phase[k] - scale if is_seen else clocks.offset[k]
        clocks.unseen[k] = 0.0 if is_seen else clocks.unseen[k]
