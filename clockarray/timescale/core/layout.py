"""From what a day's step leaves to its `Results`. The next day needs none of this, so it can be done later."""

from typing import NamedTuple

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Bools, Flags, Floats, Ints
from clockarray.timescale.core.arrays import Results
from clockarray.timescale.core.groups import group_numbers
from clockarray.timescale.core.instability import hourly_variance
from clockarray.timescale.core.settings import Recipe


class ByClock(NamedTuple):
    """The first five are by (epoch, clock in the filter), the next three by that clock, and the last by input row."""

    weight: Floats
    rate: Floats
    drift: Floats
    flag: Flags
    error_shares: Floats
    source: Ints  # the row in the inputs, or -1
    leader: Ints
    missed_last_epoch: Bools  # of yesterday
    has_phase: Bools
    kept_out: Flags  # why, or 0


class FormedDay(NamedTuple):
    """In the time of the recipe's pace, which may be compressed."""

    series: Results  # without rows of clocks
    by_clock: ByClock | None  # None for a day without data
    is_restart: bool


def lay_out(day: FormedDay, recipe: Recipe, out: Results) -> None:
    """Fill in `out`, which comes from `Results.empty`."""
    for name, series in day.series._asdict().items():
        if series.ndim == 1:
            getattr(out, name)[:] = series
    if clocks := day.by_clock:
        _lay_out_clocks(clocks, out)
        has_scale, shares = np.isfinite(out.scale), clocks.error_shares[np.isfinite(out.effective_clocks)]
        out.predicted_adev_1h[has_scale] = np.sqrt(hourly_variance(shares, recipe.compressed.interval))
        if day.is_restart:
            first = has_scale.argmax()
            out.flag[clocks.has_phase[:, first], first] |= np.int16(Flag.RESTARTED)
    if recipe.pace.stretch != 1:
        _in_true_time(out, recipe.pace.stretch)


def _lay_out_clocks(clocks: ByClock, out: Results) -> None:
    present, has_phase = clocks.source >= 0, clocks.has_phase
    rows = clocks.source[present]
    out.flag[:] = has_phase * clocks.kept_out[:, None]
    for name in ("weight", "rate", "drift", "flag"):
        getattr(out, name)[rows] = getattr(clocks, name).T[present]
    out.group[rows] = group_numbers(clocks.leader)[present, None].astype(np.int16) * has_phase[rows]

    out.flag[:, 1:] |= (has_phase[:, 1:] & ~has_phase[:, :-1]) * np.int16(Flag.NO_FREQUENCY)
    # Only for the clocks in the filter is it known whether they had the last epoch of yesterday.
    rows = clocks.source[present & clocks.missed_last_epoch]
    out.flag[rows, 0] |= has_phase[rows, 0] * np.int16(Flag.NO_FREQUENCY)


def _in_true_time(out: Results, stretch: float) -> None:
    for phase in (out.scale, out.scale_free, out.gps_time, out.target_offset):
        phase *= stretch
    out.drift[:] /= stretch
    if abs(stretch - 1) > 0.05:  # they are for other averaging times than their names say
        out.predicted_adev_1h[:] = out.predicted_adev_1d[:] = np.nan
