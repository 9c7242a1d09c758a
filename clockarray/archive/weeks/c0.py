"""C0 as an input that grows and is revised: its values for each week, and a checksum for each day."""

import warnings

import numpy as np
import xarray as xr
from isal import isal_zlib

from clockarray.archive.folder.journal import Week, days_of_week
from clockarray.model.errors import ClockarrayWarning
from clockarray.model.kernel import Floats
from clockarray.model.selection import DAY, grid_of
from clockarray.timescale.conversion import c0_at

WEEKS_AT_ONCE = 32
UNCOVERED = "The C0 series does not cover"  # a warning to hold back: `uncovered_days` speaks for all weeks


def c0_of_weeks(c0: xr.DataArray | None, weeks: range, step: int) -> Floats:
    """At each epoch of these weeks, a row a week. NaN where the series does not reach, or without one."""
    epochs = grid_of(range(days_of_week(weeks.start).start * DAY, days_of_week(weeks.stop).start * DAY, step))
    if c0 is None:
        return np.full((len(weeks), epochs.size // len(weeks)), np.nan)
    return c0_at(c0, epochs.view("M8[ns]")).reshape(len(weeks), -1)


def day_checksums(values: Floats) -> list[int]:
    """Of one week. A day that the series does not cover to its end has a negative one."""
    days = np.where(np.isnan(values), np.nan, values).reshape(7, -1)  # one bit pattern for NaN
    return [~crc if np.isnan(day).any() else crc for day in days for crc in [isal_zlib.crc32(day.tobytes())]]


def first_revised_day(c0: xr.DataArray | None, weeks: list[Week], step: int) -> int | None:
    """The first day with data whose C0 is not what it was."""
    if c0 is None:
        return None
    at_hand, values = range(0), np.empty(0)
    for week in weeks:
        if week.number not in at_hand:
            at_hand = range(week.number, week.number + WEEKS_AT_ONCE)
            with warnings.catch_warnings(action="ignore", category=ClockarrayWarning):
                values = c0_of_weeks(c0, at_hand, step)
        checksums = day_checksums(values[at_hand.index(week.number)])
        for day, was, now in zip(days_of_week(week.number), week.c0, checksums, strict=True):
            if was != now and day in week.days:
                return day
    return None


def uncovered_days(weeks: list[Week]) -> list[int]:
    return [
        day
        for week in weeks
        for day, checksum in zip(days_of_week(week.number), week.c0, strict=False)
        if checksum < 0 and day in week.days
    ]
