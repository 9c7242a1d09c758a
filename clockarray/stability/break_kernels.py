"""Where the breaks that an ensemble flagged really lie, and how large they are.

The flags say only that something happened. A spike gives two outliers that cancel, a large frequency step a run of
them, a reset may hide in a gap, and a step is flagged when it is detected, hours after it began. So each is judged
from the phases around it, at most two days away. Times here are in epochs, rates in seconds an epoch.
"""

from typing import NamedTuple

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Bools, Floats, Ints, kernel

RESET, FREQUENCY_STEP, HOLD_OUT, SPIKE = range(4)
_OUTLIER, _DETECTED, _HELD_OUT = int(Flag.OUTLIER), int(Flag.FREQUENCY_STEP), int(Flag.HELD_OUT)
_TOO_NOISY = int(Flag.TOO_NOISY)

_NEAR = 24  # intervals on each side that give the rate and noise around a break
_WILD = 4.0  # sigmas


class Intervals(NamedTuple):
    """One clock from each of its values to the next."""

    start: Ints
    end: Ints
    rate: Floats
    flag: Ints
    """Of the epoch at the end."""
    gap: Bools
    """Longer than a neighbour, so that a clock with sparse values is not all gaps."""


# Rows of the table of breaks: kind, first epoch, last epoch, size, its error. For a reset or a spike, the epochs are
# the good values on both sides; for a step, its onset and its detection; for a hold-out, its first and last.
Found = list[tuple[int, int, int, float, float]]


@kernel
def _median(values: Floats, size: int) -> float:
    """Of the first `size` values, which it sorts. They are few, and numba's own median takes seconds to compile."""
    for i in range(1, size):
        value, place = values[i], i
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return (values[(size - 1) // 2] + values[size // 2]) / 2 if size else np.nan


@kernel
def _centre_and_noise(rates: Floats) -> tuple[float, float]:
    """The median of the finite rates, and their standard deviation from the median absolute deviation."""
    work, size = np.empty(rates.size), 0
    for rate in rates:
        if np.isfinite(rate):
            work[size] = rate
            size += 1
    centre = _median(work, size)
    for i in range(size):
        work[i] = abs(work[i] - centre)
    return centre, 1.4826 * _median(work, size)


@kernel
def _mean_near(rates: Floats, centre: float, reach: float) -> tuple[float, float]:
    """The mean and count of the rates within `reach` of `centre`."""
    total = count = 0.0
    for rate in rates:
        if abs(rate - centre) <= reach:
            total, count = total + (rate - centre), count + 1
    return centre + total / count, count


@kernel
def _onset(rates: Floats, before: float, after: float, noise: float) -> int:
    """The index from which `after` fits the rates better than `before`. No single rate can outvote the others."""
    limit = abs(after - before) / 2 + 2 * noise
    onset, best, score = rates.size - 1, -np.inf, 0.0
    for i in range(rates.size - 1, -1, -1):
        vote = (rates[i] - (before + after) / 2) * np.sign(after - before)
        if abs(vote) <= 2 * limit + _WILD * noise:  # anything wilder is a reset or a spike, and has no vote
            score += min(max(vote, -limit), limit)
        if score > best:
            onset, best = i, score
    return onset


@kernel
def _locate(rates: Floats, earliest: int, detected: int) -> int:
    """The onset of a step, from `earliest` to `detected`.

    The search starts once from just before the detection and once from far back, since a large step can put its clock
    out for the rest of the day and be detected only on the next. The sharper of the two changes wins.
    """
    best, sharpest = detected, -np.inf
    for onset in (max(earliest, detected - _NEAR // 2), earliest):
        after, _ = _centre_and_noise(rates[max(detected - 1, 0) : detected + _NEAR // 2])
        for _ in range(3 if earliest <= detected else 0):
            before, noise = _centre_and_noise(rates[max(onset - 2 * _NEAR, 0) : max(onset, _NEAR // 4)])
            onset = earliest + _onset(rates[earliest : detected + 1], before, after, noise)
            after, _ = _centre_and_noise(rates[onset : onset + _NEAR])
        change = abs(after - _centre_and_noise(rates[max(onset - _NEAR, 0) : onset])[0])
        if onset <= detected and change > sharpest:
            best, sharpest = onset, change
    return best


@kernel
def _step_size(rates: Floats, onset: int, longest: int) -> tuple[float, float]:
    """The change of mean rate at `onset`, and its error.

    The windows on both sides double for as long as the answer agrees with all before it, within their white noise: a
    maser's step is measured over a day, and that of a clock whose rate wanders over the few values next to it.
    """
    before, noise_before = _centre_and_noise(rates[max(onset - _NEAR, 0) : onset])
    after, noise_after = _centre_and_noise(rates[onset : onset + _NEAR])
    noise = max(noise_before, noise_after)
    size, error, window = after - before, noise, _NEAR // 4
    low, high = size - 2 * error, size + 2 * error
    while True:
        early, early_count = _mean_near(rates[max(onset - window, 0) : onset], before, _WILD * noise)
        late, late_count = _mean_near(rates[onset : onset + window], after, _WILD * noise)
        if late - early < low or late - early > high:
            return size, error
        if early_count and late_count:
            size, error = late - early, noise * np.sqrt(1 / early_count + 1 / late_count)
            low, high = max(low, size - 2 * error), min(high, size + 2 * error)
        if window >= longest:
            return size, error
        window = min(2 * window, longest)


@kernel
def _frequency_steps(clock: Intervals, per_day: int, found: Found) -> Floats:
    """Find the steps, and return them by the interval in which each begins."""
    count = clock.rate.size
    rates, steps = clock.rate.copy(), np.zeros(count)
    for i in range(count):
        if clock.gap[i]:
            rates[i] = np.nan
    flagged = [i for i in range(count) if clock.flag[i] & _DETECTED]
    onsets = [0]
    for number, detected in enumerate(flagged):
        earliest = max(detected - per_day, flagged[number - 1] + 1 if number else 1)
        following = flagged[number + 1] if number + 1 < len(flagged) else count
        previous = onsets[-1]
        onsets.append(previous + _locate(rates[previous:following], earliest - previous, detected - previous))
    onsets.append(count)
    for number, detected in enumerate(flagged):
        previous, onset, following = onsets[number], onsets[number + 1], onsets[number + 2]
        size, error = _step_size(rates[previous:following], onset - previous, per_day)
        steps[onset] = size if np.isfinite(size) else 0.0
        found.append((FREQUENCY_STEP, clock.end[onset], clock.end[detected], size, error))
    return steps


@kernel
def _rate_across(clean: Floats, first: int, stop: int, window: int) -> tuple[float, float]:
    """The mean rate on both sides of the intervals from `first` to `stop`, and how far it wanders there."""
    sides, low, high = np.empty(4), np.inf, -np.inf
    for side, start in enumerate((first - 2 * window, first - window, stop, stop + window)):
        sides[side], _ = _mean_near(clean[max(start, 0) : max(start + window, 0)], 0.0, np.inf)
        if np.isfinite(sides[side]):
            low, high = min(low, sides[side]), max(high, sides[side])
    return _mean_near(sides[1:3], 0.0, np.inf)[0], high - low


@kernel
def _phase_breaks(clock: Intervals, steps: Floats, per_day: int, found: Found) -> None:
    """Judge each run of outliers and gaps by the phase that it adds in all, once the frequency steps are off."""
    count = clock.rate.size
    rates, clean, stepped = np.empty(count), np.empty(count), 0.0
    for i in range(count):
        stepped += steps[i]
        rates[i] = clock.rate[i] - stepped
        clean[i] = np.nan if clock.gap[i] or clock.flag[i] & _OUTLIER else rates[i]
    stop = 0
    for suspect in range(count):
        if suspect < stop or np.isfinite(clean[suspect]):
            continue
        done, first, stop = stop, suspect, suspect + 1
        centre, noise = _centre_and_noise(clean[max(first - _NEAR, 0) : stop + _NEAR])
        # One side of a spike may just pass the ensemble's test.
        if first > done and abs(rates[first - 1] - centre) > _WILD * noise:
            first -= 1
        while stop < count and (np.isnan(clean[stop]) or _cancels(rates, stop, centre, noise)):
            stop += 1
        if (clock.flag[max(first - 1, 0)] | clock.flag[stop - 1]) & _TOO_NOISY:
            continue  # the ensemble flags no outliers on such a day, so the rates around may hold resets of their own
        span = clock.end[stop - 1] - clock.start[first]
        rate, wander = _rate_across(clean, first, stop, min(max(span, _NEAR // 2), per_day // 2 + 1))
        size = largest = doubt = 0.0
        unseen = 0
        for i in range(first, stop):
            length = clock.end[i] - clock.start[i]
            size += (rates[i] - rate) * length
            largest = max(largest, abs(rates[i] - rate) * length)
            unseen += length if clock.gap[i] else 0
        for i in range(first, min(stop + 1, count)):  # a step may have begun anywhere inside the run
            doubt += abs(steps[i]) * max(unseen, 1)
        error = np.hypot(noise * np.sqrt(span), wander * span / 2)
        # The ensemble has tested the outliers; a gap has had no test, and gets one as strict.
        limit = doubt + (max(10 * noise, 6 * error) if unseen else _WILD * error)
        if abs(size) > limit:
            found.append((RESET, clock.start[first], clock.end[stop - 1], size, error))
        elif largest > limit:
            found.append((SPIKE, clock.start[first], clock.end[stop - 1], largest, noise))


@kernel
def _cancels(rates: Floats, at: int, centre: float, noise: float) -> bool:
    """Whether this rate is wild, and takes back at least half of the one before it."""
    this, previous = rates[at] - centre, rates[at - 1] - centre
    return bool(abs(this) > _WILD * noise and abs(this + previous) < abs(previous) / 2)


@kernel
def _hold_outs(clock: Intervals, per_day: int, found: Found) -> None:
    first = last = -1
    for i in range(clock.flag.size + 1):
        held = i < clock.flag.size and clock.flag[i] & _HELD_OUT != 0
        if first >= 0 and not (held and clock.end[i] - last <= per_day // 2):
            found.append((HOLD_OUT, first, last, last - first + 1.0, np.nan))
            first = -1
        if held:
            first, last = first if first >= 0 else clock.end[i], clock.end[i]


@kernel
def _intervals(phase: Floats, flag: Ints) -> Intervals:
    epochs, flags, rate = np.empty(phase.size + 1, np.int64), np.empty(phase.size, np.int64), np.empty(phase.size)
    present = 0
    for i in range(phase.size):
        if np.isfinite(phase[i]):
            if present:
                previous = epochs[present - 1]
                rate[present - 1], flags[present - 1] = (phase[i] - phase[previous]) / (i - previous), flag[i]
            epochs[present] = i
            present += 1
    count = max(present - 1, 0)
    start, end, gap = epochs[:count], epochs[1 : count + 1], np.empty(count, np.bool_)
    for i in range(count):
        earlier, later = max(i - 1, 0), min(i + 1, count - 1)
        gap[i] = end[i] - start[i] > min(end[earlier] - start[earlier], end[later] - start[later])
    return Intervals(start, end, rate[:count], flags[:count], gap)


@kernel
def find_breaks(phase: Floats, flag: Ints, per_day: int) -> Floats:
    """A row for each break of each clock: the clock's row, then the columns of `Found`."""
    found: Found = [(0, 0, 0, 0.0, 0.0) for _ in range(0)]  # empty, of a type that numba can tell
    rows = [0 for _ in range(0)]
    for row in range(phase.shape[0]):
        clock = _intervals(phase[row], flag[row])
        _phase_breaks(clock, _frequency_steps(clock, per_day, found), per_day, found)
        _hold_outs(clock, per_day, found)
        while len(rows) < len(found):
            rows.append(row)
    table = np.empty((len(found), 6))
    for i, (kind, first, last, size, error) in enumerate(found):
        for column, value in enumerate((float(rows[i]), float(kind), float(first), float(last), size, error)):
            table[i, column] = value
    return table
