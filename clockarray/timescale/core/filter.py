"""One pass over a day: the scale equation (4 and 5) around the clocks' filters. Both methods run through it."""

from typing import NamedTuple

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Bools, Floats, Ints, lean_kernel, part
from clockarray.timescale.core.kalman import OUTLIERS_FOR_A_STEP, Clocks, predict, restart, update, watch
from clockarray.timescale.core.robust import MEDIAN_CAP, normalise_groups, weighted_median

_OUTLIER, _STEP, _HELD_OUT = int(Flag.OUTLIER), int(Flag.FREQUENCY_STEP), int(Flag.HELD_OUT)
_BRIDGED, _SETTLING = int(Flag.BRIDGED), int(Flag.SETTLING)

# The scale is bridged where the clocks that have a frequency hold less than this share of the weight that is present.
LEAST_SHARE = 0.1


class Tuning(NamedTuple):
    """What a method decides for one pass. Arrays are by (epoch, clock) or by clock."""

    weight: Floats  # nominal; 0 for a clock that is no member
    variance: Floats  # of a frequency value, for the filter
    limit: Floats  # variance of a frequency value for the outlier test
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
    has_data: Bools  # by epoch, counting clocks outside the filter too
    interval: float
    start: float  # scale less reference, were it to coast to the first epoch
    coast_rate: float
    outlier_sigmas: float
    step_sigmas: float
    hold_out: float


class Pass(NamedTuple):
    """Arrays by (epoch, clock), but for the scale."""

    scale: Floats  # free scale less the reference
    weight: Floats
    rate: Floats
    drift: Floats
    innovation: Floats  # frequency against the scale less its prediction, outliers included
    frequency: Floats  # against the scale, without outliers and hold-outs
    flag: Ints


def run_pass(clocks: Clocks, course: Course, tuning: Tuning) -> tuple[Clocks, Pass]:
    """The clocks at the day's end, and what the day gave."""
    clocks, shape = Clocks(*(array.copy() for array in clocks)), course.phase.shape
    clocks.drift[:] -= tuning.drift_step
    rate, drift, innovation, frequency = np.full((4, *shape), np.nan)
    result = Pass(np.full(shape[0], np.nan), np.zeros(shape), rate, drift, innovation, frequency, np.zeros(shape, int))
    run_epochs(clocks, course, tuning, result, np.zeros((6, shape[1])), np.empty(shape[1], bool))
    return clocks, result


@lean_kernel
def run_epochs(clocks: Clocks, course: Course, tuning: Tuning, out: Pass, room: Floats, passed: Bools) -> None:
    tau, size = course.interval, clocks.rate.size
    reading, accepted, chi_square, witness = room[0], room[1], room[2], room[5]
    coasted = course.start - course.coast_rate * tau
    for i in range(course.has_data.size):
        for k in range(size):
            predict(clocks, k, tuning.walk, tuning.run, tau)
        coasted += course.coast_rate * tau
        if not course.has_data[i]:
            continue
        phase, weight, flag = course.phase[i], out.weight[i], out.flag[i]
        for k in range(size):
            flag[k] = (_HELD_OUT * (clocks.held[k] > 0) + _SETTLING * (clocks.settling[k] > 0)) * np.isfinite(phase[k])
        _read_scale(clocks, phase, tau, reading)
        bridged = _candidates(clocks, reading, tuning.weight[i], tuning.bridge_weight, tau, weight)
        for k in range(size):
            witness[k] = (clocks.unseen[k] == tau and np.isfinite(reading[k]) and not bridged) / tuning.white[k]
        centre = _centre(reading, weight, witness, coasted, room[3])
        if np.isnan(centre):
            scale, bridged = coasted, True
            for k in range(size):
                weight[k] = tuning.bridge_weight[k] if np.isfinite(phase[k]) else 0.0
            normalise_groups(weight, tuning.leader, tuning.cap, room[3], room[4])
        else:
            _test(clocks, reading, centre, tuning.limit[i], tuning.white, tau, course.outlier_sigmas, passed)
            for k in range(size):
                weight[k] *= passed[k]
            normalise_groups(weight, tuning.leader, tuning.cap, room[3], room[4])
            scale = _weighted_mean(reading, centre, weight)
        out.scale[i] = coasted = scale

        if bridged:
            for k in range(size):
                flag[k] |= _BRIDGED * (weight[k] > 0)
        else:
            _innovations(clocks, reading, scale, passed, tau, out.innovation[i], accepted, out.frequency[i], flag)
            if i > 0:  # each clock has a jump of its own at midnight
                # A step in a clock that *is* the scale shows only against the median.
                common = (centre - scale) / tau if _largest(weight) > MEDIAN_CAP else 0.0
                watch(clocks, accepted, common, tuning.white, tau, chi_square)
            variance = tuning.variance[i]
            for k in range(size):
                if np.isfinite(accepted[k]):
                    update(clocks, k, accepted, variance)
            _find_steps(clocks, out.innovation[i], chi_square, tuning.white, course, flag)
        _close_epoch(clocks, phase, scale, out.rate[i], out.drift[i])


@part
def _read_scale(clocks: Clocks, phase: Floats, tau: float, reading: Floats) -> None:
    """The scale less the reference as each clock has it: its phase less the predicted phase against the scale.

    Over one interval this is the bracket of equation 4, integrated. Over a longer time it bridges a gap.
    """
    for k in range(phase.size):
        elapsed = clocks.unseen[k]
        mean_rate = clocks.rate[k] - clocks.drift[k] * (elapsed - tau) / 2
        reading[k] = (phase[k] - clocks.offset[k]) - mean_rate * elapsed


@part
def _candidates(
    clocks: Clocks, reading: Floats, nominal: Floats, bridge_weight: Floats, tau: float, weight: Floats
) -> bool:
    """Fill in the nominal weights of the clocks that may carry this epoch, and say whether it needs a bridge."""
    for take_held in (False, True):  # clocks that are held out are better than none
        adjacent, present = 0.0, 0.0
        for k in range(reading.size):
            ready = take_held or (clocks.held[k] <= 0 and clocks.settling[k] <= 0)
            weight[k] = bridge_weight[k] if ready and np.isfinite(reading[k]) else 0.0
            present += weight[k]
            adjacent += weight[k] * (clocks.unseen[k] == tau)
        if present > 0:
            break
    if adjacent < LEAST_SHARE * present:
        return True
    for k in range(reading.size):
        weight[k] = nominal[k] if weight[k] > 0 and clocks.unseen[k] == tau else 0.0
    return False


@part
def _centre(reading: Floats, weight: Floats, witness: Floats, coasted: float, votes: Floats) -> float:
    """The weighted median. Two clocks have none: there the clocks without weight are heard too, as a `witness` each.

    Failing those, the one nearer to the reference's course decides.
    """
    count, witnesses, nearest = 0, 0, np.nan
    for k in range(reading.size):
        witnesses += witness[k] > 0
        if weight[k] > 0:
            count += 1
            if not abs(nearest - coasted) <= abs(reading[k] - coasted):
                nearest = reading[k]
    if count > 2 or (count > 0 and witnesses > 2):
        return weighted_median(reading, weight if count > 2 else witness, votes)
    return nearest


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
) -> None:
    """The outlier test, on the pre-fit residual about the median, as a phase over the time since the last value."""
    for k in range(reading.size):
        elapsed = clocks.unseen[k]
        variance = limit[k] * tau**2 + white[k] * (elapsed - tau) + clocks.rate_variance[k] * elapsed**2
        passed[k] = (reading[k] - centre) ** 2 <= sigmas**2 * variance


@part
def _largest(weight: Floats) -> float:
    largest = 0.0
    for k in range(weight.size):
        largest = max(largest, weight[k])
    return largest


@part
def _weighted_mean(reading: Floats, centre: float, weight: Floats) -> float:
    """Equation 5, integrated."""
    mean = 0.0
    for k in range(weight.size):
        if weight[k] > 0:
            mean += weight[k] * (reading[k] - centre)
    return centre + mean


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
    flag: Ints,
) -> None:
    """Equation 4 less the predicted rate, for each clock that has a frequency; and what becomes of it."""
    for k in range(reading.size):
        accepted[k] = np.nan
        if clocks.unseen[k] != tau or np.isnan(reading[k]):
            continue
        innovation[k] = (reading[k] - scale) / tau
        if passed[k]:
            accepted[k], clocks.outlier_run[k] = innovation[k], 0.0
            if clocks.held[k] <= 0:
                frequency[k] = clocks.rate[k] + innovation[k]
        else:
            sign = 1.0 if innovation[k] > 0 else -1.0
            clocks.outlier_run[k] = sign * (max(sign * clocks.outlier_run[k], 0.0) + 1)
            flag[k] |= _OUTLIER
        clocks.held[k] = max(clocks.held[k] - tau, 0.0)
        clocks.settling[k] = max(clocks.settling[k] - tau, 0.0)


@part
def _find_steps(
    clocks: Clocks, innovation: Floats, chi_square: Floats, white: Floats, course: Course, flag: Ints
) -> None:
    for k in range(flag.size):
        if abs(clocks.outlier_run[k]) >= OUTLIERS_FOR_A_STEP or chi_square[k] > course.step_sigmas**2:
            restart(clocks, k, 100 * (innovation[k] ** 2 + white[k] / course.interval), course.hold_out)
            flag[k] |= _STEP


@part
def _close_epoch(clocks: Clocks, phase: Floats, scale: float, rate: Floats, drift: Floats) -> None:
    for k in range(phase.size):
        if np.isfinite(phase[k]):
            clocks.offset[k], clocks.unseen[k] = phase[k] - scale, 0.0
            rate[k], drift[k] = clocks.rate[k], clocks.drift[k]
