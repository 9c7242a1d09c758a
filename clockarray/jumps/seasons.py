"""Parts of a record that statistics are given for: seasons, or spans between dates."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model.dates import Date, parse_day
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Bools

Span = tuple[Date | None, Date | None]
Periods = Date | Iterable[Date] | Mapping[str, Span | list[Span]]

WINTER = ("12-01", "03-22")


def period_members(dates: pd.DatetimeIndex, by: Periods, winter: tuple[str, str]) -> xr.DataArray:
    """On (period, boundary): whether each midnight, dated by the day that it begins, lies in each period."""
    if isinstance(by, str) and by == "season":
        in_winter = _in_season(dates, winter)
        members = {"winter": in_winter, "summer": ~in_winter}
    elif isinstance(by, Mapping):
        members = {str(name): _in_spans(dates, spans) for name, spans in by.items()}
    else:
        members = _between(dates, [by] if isinstance(by, str) or not isinstance(by, Iterable) else list(by))
    if not members:
        raise ClockarrayError("`by` names no period. Give 'season', dates, or {name: (first day, last day)}.")
    names = xr.Variable("period", list(members), {"long_name": "part of the record"})
    return xr.DataArray(np.array(list(members.values())), {"period": names}, ("period", "boundary"))


def _in_season(dates: pd.DatetimeIndex, season: tuple[str, str]) -> Bools:
    try:
        first, last = (int(f"{datetime.date.fromisoformat(f'2000-{day}'):%m%d}") for day in season)
    except (TypeError, ValueError):
        raise ClockarrayError(
            f"The winter must be its first and last day as MM-DD, such as {' and '.join(WINTER)}, not {season!r}."
        ) from None
    day = np.asarray(dates.month * 100 + dates.day)
    return (day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)


def _in_spans(dates: pd.DatetimeIndex, spans: Any) -> Bools:
    several = isinstance(spans, list | tuple) and all(isinstance(span, list | tuple) for span in spans)
    inside = np.zeros(dates.size, bool)
    for span in spans if several else [spans]:
        if not isinstance(span, list | tuple) or len(span) != 2:
            raise ClockarrayError(f"A period must be (first day, last day) or a list of those, not {span!r}.")
        first = pd.Timestamp.min if span[0] is None else parse_day(span[0])
        last = pd.Timestamp.max if span[1] is None else parse_day(span[1])
        if last < first:
            raise ClockarrayError(f"The period from {first:%Y-%m-%d} to {last:%Y-%m-%d} ends before it begins.")
        inside |= (dates >= first) & (dates <= last)
    return inside


def _between(dates: pd.DatetimeIndex, cuts: list[Any]) -> dict[str, Bools]:
    starts = pd.DatetimeIndex(sorted({parse_day(cut) for cut in cuts}))
    if starts.empty:
        return {}
    ends = starts - pd.Timedelta(days=1)
    inner = [f"{first:%Y-%m-%d} to {last:%Y-%m-%d}" for first, last in zip(starts[:-1], ends[1:], strict=True)]
    names = [f"to {ends[0]:%Y-%m-%d}", *inner, f"from {starts[-1]:%Y-%m-%d}"]
    part = np.searchsorted(starts.values, dates.values, side="right")
    return {name: part == index for index, name in enumerate(names)}
