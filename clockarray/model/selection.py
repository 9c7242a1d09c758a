"""What a user asks to read: the grid, the clocks and the dates. Times are int64 nanoseconds since 1970."""

import datetime
import fnmatch
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clockarray.model.errors import ClockarrayError
from clockarray.model.names import short_name

SECOND = 10**9
DAY = 86400 * SECOND
MJD_OF_1970 = 40587
MAX_CELLS = 250_000_000
# A grid of more cells than this (320 MB with sigma) must have data at one in so many of its epochs.
LARGE_GRID, EMPTIEST = 20_000_000, 1000

Interval = str | float | datetime.timedelta | np.timedelta64 | None
Date = str | datetime.date | np.datetime64 | None


class _NotGiven(str):
    """A default that can be told from the same value given by the caller."""


DEFAULT_INTERVAL = _NotGiven("5min")

_ISO_DATE = re.compile(r"\d{4}-\d\d?(-\d\d?([T ]\d\d?(:\d\d(:\d\d(\.\d+)?)?)?)?)?|(19|20|21)\d\d(\d{4})?")


def grid_of(times: range) -> NDArray[np.int64]:
    """`np.arange` finds its length in floats, and so can lose the last epoch of a span of over 104 days."""
    return times.start + times.step * np.arange(len(times), dtype=np.int64)


def spacing_of(epochs: NDArray[np.int64]) -> int:
    """The step of the coarsest grid that holds these epochs, or 0 if there is only one."""
    return int(np.gcd.reduce(np.diff(epochs)))


def as_slice(indices: NDArray[np.int64]) -> slice | NDArray[np.int64]:
    """Evenly spaced indices as a slice, which copies nothing and keeps a Dask graph small."""
    steps = np.unique(np.diff(indices))
    if indices.size == 0 or steps.size > 1 or (steps <= 0).any():
        return indices if indices.size else slice(0)
    return slice(int(indices[0]), int(indices[-1]) + 1, int(steps[0]) if steps.size else 1)


@dataclass(frozen=True)
class Selection:
    """`step` is None for the finest grid that the data have. `start` and `end` are both included.

    `predicted` asks for the predicted clocks of SP3. With `allows_coarser`, SP3 may keep a grid of its own.
    """

    step: int | None = 300 * SECOND
    patterns: tuple[str, ...] | None = None
    start: int = -(2**63) + 1
    end: int = 2**63 - 1
    predicted: bool = False
    allows_coarser: bool = False

    @classmethod
    def of(
        cls,
        interval: Interval = "5min",
        clocks: str | Iterable[str] | None = None,
        start: Date = None,
        end: Date = None,
        predicted: bool = False,
    ) -> "Selection":
        """From the arguments of `open_clocks`."""
        first = cls.start if start is None else _period(start)[0]
        last = cls.end if end is None else _period(end)[1]
        if first > last:
            raise ClockarrayError(f"The start, {start}, is after the end, {end}.")
        return cls(_step(interval), _patterns(clocks), first, last, predicted, allows_coarser=True)

    def takes_clocks(self, names: Sequence[str]) -> NDArray[np.bool_]:
        if self.patterns is None:
            return np.ones(len(names), bool)
        return np.array([any(_matches(name, pattern) for pattern in self.patterns) for name in names], bool)

    def unmatched(self, names: Sequence[str]) -> list[str]:
        return [pattern for pattern in self.patterns or () if not any(_matches(name, pattern) for name in names)]

    def within_dates(self, epochs: NDArray[np.int64]) -> NDArray[np.bool_]:
        return (epochs >= self.start) & (epochs <= self.end)

    def on_grid(self, epochs: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.asarray(epochs % (self.step or 1) == 0)

    def on_own_grid(self, epochs: NDArray[np.int64], spacing: int) -> NDArray[np.bool_]:
        """For data with a grid of their own, which need not begin at midnight: a finer interval takes every epoch."""
        if self.step is None or self.step <= spacing or not spacing:
            return np.ones(epochs.size, bool)
        return self.on_grid(epochs - epochs % spacing)

    def in_words(self) -> str:
        """To follow "clocks" in a sentence."""
        names = f" named {', '.join(self.patterns)}" if self.patterns else ""
        start = f" from {time_text(self.start)}" if self.start != Selection.start else ""
        return names + start + (f" to {time_text(self.end)[:19]}" if self.end != Selection.end else "")


def off_grid_note(first: int, selection: Selection) -> str:
    return (
        f"none of its epochs (the first is {time_text(first)}) is on the grid of {(selection.step or 0) / SECOND:g} s. "
        "Read it with another interval, or with the interval 'finest'."
    )


def time_text(epoch: int) -> str:
    return str(np.datetime_as_string(np.datetime64(int(epoch), "ns"), unit="us" if epoch % SECOND else "s"))


def day_text(epoch: int) -> str:
    return time_text(epoch)[:10]


def grid_refusal(clocks: int, first: int, last: int, step: int, occupied: int | None = None) -> str | None:
    """Why a grid is too large, if it is. `occupied` is the number of its epochs that have data."""
    epochs = (last - first) // step + 1
    cells = max(clocks, 1) * epochs
    if cells > MAX_CELLS:
        fault = f"over the limit of {MAX_CELLS:,}. Choose"
    elif occupied is not None and cells > LARGE_GRID and epochs > EMPTIEST * occupied:
        fault = f"but only {occupied:,} of its {epochs:,} epochs have data. Look for a wrong date, or choose"
    else:
        return None
    return (
        f"{clocks} clocks every {step / SECOND:g} s from {time_text(first)} to {time_text(last)} make a grid of "
        f"{cells:,} values, {fault} fewer clocks or days or a longer interval; `clockarray reprocess` takes any "
        "number of days."
    )


def _matches(name: str, pattern: str) -> bool:
    return fnmatch.fnmatchcase(name.upper(), pattern) or pattern == short_name(name) or name == short_name(pattern)


def _patterns(clocks: str | Iterable[str] | None) -> tuple[str, ...] | None:
    if clocks is None:
        return None
    given = np.ravel(clocks) if hasattr(clocks, "__array__") else [clocks] if isinstance(clocks, str) else clocks  # type: ignore[call-overload]
    names = [name for item in given for name in str(item).split(",")]
    if patterns := tuple(name.strip().upper() for name in names if name.strip()):
        return patterns
    raise ClockarrayError("`clocks` names no clock. Leave it out to read all.")


def _step(interval: Interval) -> int | None:
    if interval is None or (isinstance(interval, str) and interval.strip().lower() == "finest"):
        return None
    try:
        if isinstance(interval, np.timedelta64 | datetime.timedelta):
            step = pd.Timedelta(interval).value
        elif isinstance(interval, numbers.Real) or re.fullmatch(r"[\d.]+", str(interval)):
            step = round(float(interval) * SECOND)
        else:
            step = pd.Timedelta(re.sub(r"d$", "D", str(interval).strip().lower())).value
    except (ValueError, OverflowError):
        step = 0
    if not 1000 <= step < 2**62:
        raise ClockarrayError(f"The interval must be a time such as '30s' or '5min', or 'finest', not {interval!r}.")
    return step


def _period(date: Date) -> tuple[int, int]:
    """The first and last nanosecond of a year, month or day; an epoch is both."""
    date = getattr(date, "values", date)  # as ds.epoch[0]
    text = (date.isoformat() if isinstance(date, datetime.date) else str(date)).strip()
    text = text.removesuffix("Z").removesuffix("+00:00")
    try:
        if _ISO_DATE.fullmatch(text):
            if len(text) > len("2018-04-15"):
                return (pd.Timestamp(text).as_unit("ns").value,) * 2
            period = pd.Period(text)
            return period.start_time.as_unit("ns").value, (period + 1).start_time.as_unit("ns").value - 1
    except (ValueError, OverflowError):
        pass
    raise ClockarrayError(f"{date!r} is no date. Write it as 2018-04-15 or 2018-04-15T12:00, without a time zone.")
