"""From readings at their own times to a regular grid. Times and steps are in nanoseconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clockarray.io.tables.clock_columns import Series
from clockarray.io.tables.options import Resample
from clockarray.io.tables.times import HOUR, MINUTE
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.selection import DAY, SECOND, time_text

JITTER = 0.15  # of the interval: the furthest that a stamp is moved
_FLOAT_ERROR = 4000  # between stamps that were made from a float MJD
_HEAD = 2000


class Grid(NamedTuple):
    origin: int
    step: int

    def slots(self, times: Ints) -> Ints:
        """The number of the nearest epoch, counted from the origin."""
        slots = times - (self.origin - self.step // 2)
        slots //= self.step
        return slots

    def offsets(self, times: Ints) -> Ints:
        offsets = self.slots(times)
        offsets *= -self.step
        offsets += times
        offsets -= self.origin
        return offsets


def interval_text(step: int) -> str:
    """As `interval` takes it."""
    unit, name = next(
        (each for each in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")) if step % each[0] == 0), (SECOND, "s")
    )
    return f"{step / unit:.10g}{name}"


def own_grid(series: Sequence[Series], resolution: int, asked: int | None) -> Grid:
    """The grid that all stamps lie on, but for jitter. Raises the error of a stamp that lies on none."""
    stamps = _stamps(series)
    every = stamps[0] if len(stamps) == 1 else np.concatenate(stamps)
    for count in dict.fromkeys(min(limit, max(map(len, stamps))) for limit in (_HEAD, len(every))):
        steps, rounding = _likely_steps([each[:count] for each in stamps], resolution)
        for jitter in (0, JITTER):
            for step in [*steps, *([asked] if asked else [] if steps else [SECOND])]:
                if _fitted(every[:_HEAD], step, rounding, jitter) and (grid := _fitted(every, step, rounding, jitter)):
                    return grid
    raise _uneven(series, resampling_grid(series, None), asked)


def resampling_grid(series: Sequence[Series], step: int | None) -> Grid:
    """On round times, unless most readings share another, such as noon."""
    stamps = _stamps(series)
    step = step or _usual_step(stamps)
    seconds, counts = np.unique((np.concatenate(stamps) + SECOND // 2) % step // SECOND, return_counts=True)
    is_shared = step >= MINUTE and counts.max() > counts.sum() / 2
    return Grid(int(seconds[counts.argmax()]) * SECOND * bool(is_shared), step)


def place(series: Sequence[Series], grid: Grid, rows: dict[str, Floats], slots_of: dict[int, Ints | slice]) -> None:
    """Write one clock's readings into its `rows`. `slots_of` keeps the slots of times that clocks share."""
    for count, each in enumerate(series):
        if id(each.times) not in slots_of:
            slots = grid.slots(each.times)
            is_unbroken = slots[-1] - slots[0] == len(slots) - 1 and (slots[1:] > slots[:-1]).all()
            slots_of[id(each.times)] = slice(slots[0], slots[-1] + 1) if is_unbroken else slots
        where, values = slots_of[id(each.times)], each.values
        if count or not (isinstance(where, slice) or (where[1:] > where[:-1]).all()):
            name, main = next(iter(values.items()))
            known = np.flatnonzero(~np.isnan(main))
            where, values = grid.slots(each.times[known]), {key: value[known] for key, value in values.items()}
            _check_repeats(each, known, where, rows[name], values[name])
        for name, value in values.items():
            rows[name][where] = value


def resampled(series: Sequence[Series], grid: Grid, size: int, how: Resample) -> Floats:
    """One clock on the grid. A frequency is always averaged, over the interval that ends at the epoch."""
    name = next(iter(series[0].values))
    times, values = (
        np.concatenate([each.times for each in series]),
        np.concatenate([each.values[name] for each in series]),
    )
    order = np.flatnonzero(~np.isnan(values))
    order = order[np.argsort(times[order], kind="stable")]
    times, values = times[order] - grid.origin, values[order]
    if how == "mean" or name == "frequency" or len(times) < 2:
        slots = -(-(times - _FLOAT_ERROR) // grid.step) if name == "frequency" else Grid(0, grid.step).slots(times)
        counts = np.bincount(slots, minlength=size)
        return np.where(counts, np.bincount(slots, values, size) / np.maximum(counts, 1), np.nan)[:size]
    epochs = np.arange(size) * grid.step
    after = np.clip(np.searchsorted(times, epochs), 1, len(times) - 1)
    since, until = epochs - times[after - 1], times[after] - epochs
    is_bridged = (since >= 0) & (until >= 0) & (since + until < 1.99 * max(grid.step, np.median(np.diff(times))))
    is_read = np.minimum(abs(since), abs(until)) <= _FLOAT_ERROR
    return np.where(is_bridged | is_read, np.interp(epochs, times, values), np.nan)


def integrated(frequency: Floats, step: int) -> tuple[Floats, int]:
    """Phase from 0, one reading before the first, and the number of gaps that were crossed at the frequency nearby."""
    phase = np.full(len(frequency), np.nan)
    if not (known := np.flatnonzero(~np.isnan(frequency))).size:
        return phase, 0
    stride = int(np.gcd.reduce(np.diff(known))) if 1 < len(known) <= known[-1] - known[0] else 1
    values = frequency[known[0] : known[-1] + 1 : stride]
    mean = frequency[known].mean()  # taken off, or the running sum would lose the noise
    rest, is_lacking = values - mean, np.isnan(values)
    starts, ends = np.flatnonzero(np.diff(is_lacking)).reshape(-1, 2).T + 1
    if starts.size:
        sums, counts = np.r_[0, np.nancumsum(rest)], np.r_[0, np.cumsum(~is_lacking)]
        reach = np.maximum(ends - starts, 10)
        low, high = np.maximum(starts - reach, 0), np.minimum(ends + reach, len(rest))
        rest[is_lacking] = np.repeat((sums[high] - sums[low]) / (counts[high] - counts[low]), ends - starts)
    total = np.cumsum(rest, out=rest)
    total += mean * np.arange(1, len(rest) + 1)
    total *= stride * step / SECOND
    is_lacking[ends[ends - starts > 1] - 1] = False  # where the next reading begins
    total[is_lacking] = np.nan
    phase[known[0] : known[-1] + 1 : stride] = total
    if known[0] >= stride:
        phase[known[0] - stride] = 0
    return phase, len(starts)


def _stamps(series: Sequence[Series]) -> list[Ints]:
    return list({id(each.times): each.times for each in series}.values())


def _usual_step(stamps: list[Ints]) -> int:
    """The median spacing if it is a round time, since the mean of uneven spacings is none."""
    spacings = np.concatenate([np.diff(np.unique(each)) for each in stamps])
    median = int(np.sort(spacings)[(spacings.size - 1) // 2] + 500_000) // 10**6 * 10**6 if spacings.size else 0
    is_round = median and any(median % unit == 0 and median < 100 * unit for unit in (DAY, HOUR, MINUTE))
    return median if is_round else next(iter(_likely_steps(stamps, 0)[0]), SECOND)


def _likely_steps(stamps: list[Ints], resolution: int) -> tuple[list[int], int]:
    """Intervals that the spacing suggests, the roundest first, and the resolution if it blurs that spacing."""
    spacings = [np.diff(np.sort(each)).astype(np.float64) for each in stamps]
    spacings = [each[each > _FLOAT_ERROR] for each in spacings]
    if not (pooled := np.concatenate(spacings)).size:
        return _likely_steps([np.concatenate(stamps)], resolution) if len(stamps) > 1 else ([], 0)
    median, short = (float(each) for each in np.sort(pooled)[[(pooled.size - 1) // 2, (pooled.size - 1) // 5]])
    if median <= 10 * resolution and (abs(pooled - median) <= _FLOAT_ERROR).mean() > 0.95:  # steps of 0.01 days
        resolution = 0
    finest = min((float(np.median(each)) for each in spacings if each.size > 3), default=median)
    steps = []
    for usual in dict.fromkeys([median, short if short > median / 10 else median, finest]):
        near = pooled[abs(pooled - usual) <= 2.2 * JITTER * usual + 1.01 * resolution]
        mean = near.mean() if near.size else usual
        for digits in range(1, 10):
            units = [unit for unit in (DAY, HOUR, MINUTE) if mean > 0.95 * unit and digits < 3]
            rounded = [float(f"{mean / unit:.{digits}g}") * unit for unit in (*units, SECOND)]
            steps += [step for step in rounded if abs(step - mean) < 0.05 * mean]
        steps.append(usual)
    return list(dict.fromkeys(round(step / 1000) * 1000 for step in steps)), resolution


def _fitted(times: Ints, step: int, resolution: int, jitter: float) -> Grid | None:
    first = int(times[0])
    turns = np.exp(2j * np.pi * ((times[:_HEAD] - first) % step / step))  # their mean does not wrap at half a step
    centre = first + round(np.angle(turns.mean()) / (2 * np.pi) * step)
    offsets = Grid(centre, step).offsets(times)
    usual = int(np.median(offsets[:_HEAD]))
    low, high = centre + int(offsets.min()), centre + int(offsets.max())
    centre += usual
    allowed = resolution + _FLOAT_ERROR
    if high - low > 0.9 * step or (
        max(high - centre, centre - low) > jitter * step + allowed if jitter else high - low > allowed
    ):
        return None
    slack = high - low + allowed + min(step // 20, SECOND) * (high > low)
    for unit in (step, DAY, HOUR, MINUTE, SECOND, 10**6, 10**3):
        origin = (centre + unit // 2) // unit * unit
        if abs(origin - centre) <= slack and 2 * max(high - origin, origin - low) < step:
            return Grid(origin, step)
    return Grid(centre, step)


def _uneven(series: Sequence[Series], grid: Grid, asked: int | None) -> ClockarrayError:
    offsets = [abs(grid.offsets(each.times)) for each in series]
    limit = min(JITTER * grid.step, max(int(each.max()) for each in offsets) - 1)
    worst, own = next((each, own) for each, own in zip(series, offsets, strict=True) if own.max() > limit)
    at, count = int(np.argmax(own > limit)), sum(int((each > limit).sum()) for each in offsets)
    cause = (
        f"the readings are unevenly spaced. Most are {interval_text(grid.step)} apart, but {count} of "
        f"{sum(map(len, offsets))} lie off that grid, such as this one at {time_text(int(worst.times[at]))}. Give "
        f"`resample` and `interval` (--resample interpolate --interval {interval_text(asked or grid.step)}), or "
        "resample by mean, which also smooths the noise."
    )
    return worst.error(at, cause)


def _check_repeats(series: Series, known: Ints, slots: Ints, row: Floats, values: Floats) -> None:
    before = row[slots]
    row[slots] = values
    if not (differs := (row[slots] != values) | (abs(before - values) > 0)).any():
        return
    at = int(known[np.flatnonzero(slots == slots[np.argmax(differs)])[-1]])
    cause = f"a second, different reading of {series.name} at {time_text(int(series.times[at]))}."
    if series.sheet.layout.tempo2:  # which writes a step so
        series.sheet.notes.append(f"{series.error(at, cause)} The later stands, at {differs.sum()} such date(s).")
        return
    raise series.error(
        at,
        f"{cause} If the rows are of several clocks, give `name_column` (--name-column). If the times are local, they "
        "repeat when summer time ends. To average the readings, give `resample` (--resample mean).",
    )
