"""Where the breaks that an ensemble flagged really lie, and how large they are.

The flags say only that something happened. A spike gives two outliers that cancel, a large frequency step a run of
them, a reset may hide in a gap, and a step is flagged when it is detected, hours after it began. So each is judged
from the phases around it, at most two days away. Times here are in epochs, rates in seconds an epoch.

Outliers and gaps are many, and a kernel judges them. Steps and hold-outs are too few to be worth compiling.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Bools, Floats, Ints, lean_kernel, part

RESET, FREQUENCY_STEP, HOLD_OUT, SPIKE = range(4)
_OUTLIER, _DETECTED, _HELD_OUT = int(Flag.OUTLIER), int(Flag.FREQUENCY_STEP), int(Flag.HELD_OUT)
_TOO_NOISY = int(Flag.TOO_NOISY)

_NEAR = 24  # intervals on each side that give the rate and noise around a break
_WILD = 4.0  # sigmas


class Intervals(NamedTuple):
    """One clock from each of its values to the next. The arrays have room for more than a clock needs."""

    epoch: Ints
    """At the start of each interval, and at the end of the last."""
    rate: Floats
    flag: Ints
    """Of the epoch at the end."""
    gap: Bools
    """Longer than a neighbour, so that a clock with sparse values is not all gaps."""


# Rows of the table of breaks: kind, first epoch, last epoch, size, its error. For a reset or a spike, the epochs are
# the good values on both sides; for a step, its onset and its detection; for a hold-out, its first and last.
Found = list[Any]


def find_breaks(phase: Floats, flag: Any, per_day: int) -> Floats:
    """A row for each break of each clock: the clock's row, then the columns of `Found`."""
    size = phase.shape[1] + 1
    clock = Intervals(np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64), np.empty(size, bool))
    no_steps, clean, work, table = np.zeros(size), np.empty(size), np.empty(size), np.empty((size, 5))
    rows = []
    for row, (values, flags) in enumerate(zip(phase, flag, strict=True)):
        count, seen, always = _intervals(values, flags, *clock)
        steps, found = _frequency_steps(clock, count, per_day, work) if seen & _DETECTED else (no_steps, [])
        if not always & _TOO_NOISY:
            found += table[: _phase_breaks(*clock, steps, count, per_day, clean, work, table)].tolist()
        if seen & _HELD_OUT:
            found += _hold_outs(clock, count, per_day)
        rows += [(row, *each) for each in found]
    return np.array(rows, np.float64).reshape(-1, 6)


@lean_kernel
def _intervals(phase: Floats, flags: Any, epoch: Ints, rate: Floats, flag: Ints, gap: Bools) -> tuple[int, int, int]:
    """Fill in the `Intervals`, and return their count, the flags that any of them has, and those that all have."""
    count, previous, seen, always = 0, -1, 0, -1
    for i in range(phase.size):
        if abs(phase[i]) < np.inf:
            if previous >= 0:
                rate[count], flag[count] = (phase[i] - phase[previous]) / (i - previous), flags[i]
                count, seen, always = count + 1, seen | flags[i], always & flags[i]
            epoch[count] = previous = i
    before = phase.size
    for i in range(count):
        length = epoch[i + 1] - epoch[i]
        gap[i] = length > before or (i + 1 < count and length > epoch[i + 2] - epoch[i + 1])
        before = length
    return count, seen, always


@lean_kernel
def _centre_and_noise(rates: Floats, start: int, stop: int, work: Floats) -> tuple[float, float]:
    """The median of the finite rates from `start` to `stop`, and their standard deviation from the median deviation."""
    centre = median = 0.0
    for is_deviation in range(2):
        size, centre = 0, median
        for i in range(start if start > 0 else 0, stop if stop < rates.size else rates.size):
            if abs(rates[i]) < np.inf:  # sorted by insertion: they are few, and numba's median takes seconds to compile
                value, place = abs(rates[i] - centre) if is_deviation else rates[i], size
                while place and work[place - 1] > value:
                    work[place] = work[place - 1]
                    place -= 1
                work[place] = value
                size += 1
        median = (work[(size - 1) >> 1] + work[size >> 1]) / 2 if size else np.nan
    return centre, 1.4826 * median


@lean_kernel
def _mean_near(rates: Floats, start: int, stop: int, centre: float, reach: float) -> tuple[float, float]:
    """The mean and count of the rates from `start` to `stop` that are within `reach` of `centre`."""
    total = count = 0.0
    for i in range(start if start > 0 else 0, stop if stop < rates.size else rates.size):
        if abs(rates[i] - centre) <= reach:
            total, count = total + (rates[i] - centre), count + 1
    return centre + total / count, count


@part
def _rate_across(clean: Floats, first: int, stop: int, window: int) -> tuple[float, float]:
    """The mean rate on both sides of the intervals from `first` to `stop`, and how far it wanders there."""
    low, high, total, count = np.inf, -np.inf, 0.0, 0.0
    for side in range(-2, 2):
        start = (first if side < 0 else stop) + side * window
        mean, _ = _mean_near(clean, start, start + window, 0.0, np.inf)
        if abs(mean) < np.inf:
            low, high = mean if mean < low else low, mean if mean > high else high
            if -2 < side < 1:
                total, count = total + mean, count + 1
    return total / count, high - low


@lean_kernel
def _phase_breaks(
    epoch: Ints,
    rates: Floats,
    flag: Ints,
    gap: Bools,
    steps: Floats,
    count: int,
    per_day: int,
    clean: Floats,
    work: Floats,
    table: Floats,
) -> int:
    """Judge each run of outliers and gaps by the phase that it adds in all, once the steps are off `rates`.

    The breaks go into `table`, and their number is returned.
    """
    clean, stepped = clean[:count], 0.0
    for i in range(count):
        stepped += steps[i]
        rates[i] -= stepped
        clean[i] = np.nan if gap[i] or flag[i] & _OUTLIER else rates[i]
    stop = found = 0
    for suspect in range(count):
        if suspect < stop or abs(clean[suspect]) < np.inf:
            continue
        done, first, stop = stop, suspect, suspect + 1
        centre, noise = _centre_and_noise(clean, first - _NEAR, stop + _NEAR, work)
        # One side of a spike may just pass the ensemble's test.
        if first > done and abs(rates[first - 1] - centre) > _WILD * noise:
            first -= 1
        while stop < count:
            this, previous = rates[stop] - centre, rates[stop - 1] - centre
            cancels = abs(this) > _WILD * noise and abs(this + previous) < abs(previous) / 2
            if abs(clean[stop]) < np.inf and not cancels:
                break
            stop += 1
        if (flag[first - (first > 0)] | flag[stop - 1]) & _TOO_NOISY:
            continue  # the ensemble flags no outliers on such a day, so the rates around may hold resets of their own
        span = epoch[stop] - epoch[first]
        rate, wander = _rate_across(clean, first, stop, min(max(span, _NEAR // 2), per_day // 2 + 1))
        size = largest = doubt = 0.0
        unseen = 0
        for i in range(first, stop):
            length = epoch[i + 1] - epoch[i]
            added = (rates[i] - rate) * length
            size, largest = size + added, abs(added) if abs(added) > largest else largest
            unseen += length * gap[i]
        for i in range(first, stop + (stop < count)):  # a step may have begun anywhere inside the run
            doubt += abs(steps[i]) * (unseen + (unseen == 0))
        error = math.hypot(noise * math.sqrt(span), wander * span / 2)
        # The ensemble has tested the outliers; a gap has had no test, and gets one as strict.
        limit = doubt + ((6 * error if 6 * error > 10 * noise else 10 * noise) if unseen else _WILD * error)
        is_reset = abs(size) > limit
        if is_reset or largest > limit:
            table[found, 0], table[found, 1], table[found, 2] = RESET if is_reset else SPIKE, epoch[first], epoch[stop]
            table[found, 3], table[found, 4] = (size, error) if is_reset else (largest, noise)
            found += 1
    return found


def _frequency_steps(clock: Intervals, count: int, per_day: int, work: Floats) -> tuple[Floats, Found]:
    """The steps by the interval in which each begins, and as rows."""
    rates, steps = np.where(clock.gap[:count], np.nan, clock.rate[:count]), np.zeros(count)
    flagged = np.flatnonzero(clock.flag[:count] & _DETECTED).tolist()
    onsets, found = [0], []
    for earlier, detected, following in zip([0, *flagged], flagged, [*flagged[1:], count], strict=False):
        earliest, previous = max(detected - per_day, earlier + 1), onsets[-1]
        onsets.append(previous + _locate(rates[previous:following], earliest - previous, detected - previous, work))
    for previous, onset, following, detected in zip(onsets, onsets[1:], [*onsets[2:], count], flagged, strict=False):
        size, error = _step_size(rates[previous:following], onset - previous, per_day, work)
        steps[onset] = size if math.isfinite(size) else 0.0
        found.append((FREQUENCY_STEP, clock.epoch[onset + 1], clock.epoch[detected + 1], size, error))
    return steps, found


def _locate(rates: Floats, earliest: int, detected: int, work: Floats) -> int:
    """The onset of a step, from `earliest` to `detected`.

    The search starts once from just before the detection and once from far back, since a large step can put its clock
    out for the rest of the day and be detected only on the next. The sharper of the two changes wins.
    """
    best, sharpest = detected, -np.inf
    for onset in (max(earliest, detected - _NEAR // 2), earliest):
        after, _ = _centre_and_noise(rates, detected - 1, detected + _NEAR // 2, work)
        for _ in range(3 if earliest <= detected else 0):
            tried = onset, after
            before, noise = _centre_and_noise(rates, onset - 2 * _NEAR, max(onset, _NEAR // 4), work)
            onset = earliest + _onset(rates[earliest : detected + 1], before, after, noise)
            after, _ = _centre_and_noise(rates, onset, onset + _NEAR, work)
            if (onset, after) == tried:
                break
        change = abs(after - _centre_and_noise(rates, onset - _NEAR, onset, work)[0])
        if onset <= detected and change > sharpest:
            best, sharpest = onset, change
    return best


@lean_kernel
def _onset(rates: Floats, before: float, after: float, noise: float) -> int:
    """The index from which `after` fits the rates better than `before`. No single rate can outvote the others."""
    limit, sign = abs(after - before) / 2 + 2 * noise, (after > before) - (after < before)
    onset, best, score = rates.size - 1, -np.inf, 0.0
    for i in range(rates.size - 1, -1, -1):
        vote = (rates[i] - (before + after) / 2) * sign
        if abs(vote) <= 2 * limit + _WILD * noise:  # anything wilder is a reset or a spike, and has no vote
            score += limit if vote > limit else -limit if vote < -limit else vote
        if score > best:
            onset, best = i, score
    return onset


def _step_size(rates: Floats, onset: int, longest: int, work: Floats) -> tuple[float, float]:
    """The change of mean rate at `onset`, and its error.

    The windows on both sides double for as long as the answer agrees with all before it, within their white noise: a
    maser's step is measured over a day, and that of a clock whose rate wanders over the few values next to it.
    """
    before, noise_before = _centre_and_noise(rates, onset - _NEAR, onset, work)
    after, noise_after = _centre_and_noise(rates, onset, onset + _NEAR, work)
    noise = max(noise_before, noise_after)
    size, error, window = after - before, noise, _NEAR // 4
    low, high = size - 2 * error, size + 2 * error
    while True:
        early, early_count = _mean_near(rates, onset - window, onset, before, _WILD * noise)
        late, late_count = _mean_near(rates, onset, onset + window, after, _WILD * noise)
        if late - early < low or late - early > high:
            return size, error
        if early_count and late_count:
            size, error = late - early, noise * math.sqrt(1 / early_count + 1 / late_count)
            low, high = max(low, size - 2 * error), min(high, size + 2 * error)
        if window >= longest:
            return size, error
        window = min(2 * window, longest)


def _hold_outs(clock: Intervals, count: int, per_day: int) -> Found:
    held = (clock.flag[:count] & _HELD_OUT).nonzero()[0]
    ends = clock.epoch[1:][held]
    cuts = ((held[1:] - held[:-1] > 1) | (ends[1:] - ends[:-1] > per_day // 2)).nonzero()[0].tolist()
    spans = ((ends.item(before + 1), ends.item(last)) for before, last in zip([-1, *cuts], [*cuts, -1], strict=True))
    return [(HOLD_OUT, first, last, last - first + 1, np.nan) for first, last in spans]
