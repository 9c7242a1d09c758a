"""The time of each row: from dates, counts of days or seconds, or several columns together."""

import itertools
import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from clockarray.io.tables.cells import heading_key, is_time_heading, split_unit, words_in
from clockarray.io.tables.dates import NO_TIME, DateOrder, dates_in, midnights, spelled_as, times_of_day
from clockarray.io.tables.layout import HALF_DAY
from clockarray.io.tables.sheet import Column, Sheet
from clockarray.model.errors import FileFormatError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.selection import DAY, MJD_OF_1970, SECOND

TimeFormat = Literal["mjd", "jd", "unix", "excel", "seconds"]

MINUTE, HOUR = 60 * SECOND, 3600 * SECOND
UNDATED_START = 10957 * DAY  # 2000-01-01, where a log without dates begins

GPS_START = 3657 * DAY
_LATEST = 65_000 * DAY
_WITHIN_A_DAY = {
    HOUR: ("hour", "hr", "hh"),  # "hours" are a duration
    MINUTE: ("minute", "min"),
    SECOND: ("second", "seconds", "sec", "secs", "ss", "sod", "second_of_day", "seconds_of_day"),
}
_ELAPSED = {SECOND // 1000: {"ms"}, SECOND: {"s", "sec", "secs", "second", "seconds", "sod", "sow"}}
_ELAPSED |= {MINUTE: {"min", "minutes"}, HOUR: {"h", "hr", "hour", "hours"}, DAY: {"d", "days"}}


class _Count(NamedTuple):
    """A number that counts `unit` nanoseconds, and is `zero` at the start of 1970."""

    name: str
    zero: float
    unit: int
    is_dated: bool = True


_COUNTS = {
    "mjd": _Count("Modified Julian Date", MJD_OF_1970, DAY),
    "jd": _Count("Julian Date", 2440587.5, DAY),
    "excel": _Count("spreadsheet date", 25569, DAY),
    "unix": _Count("Unix time", 0, SECOND),
    "seconds": _Count("elapsed time", -UNDATED_START / SECOND, SECOND, is_dated=False),
}


class Times(NamedTuple):
    values: Ints  # nanoseconds since 1970, or `NO_TIME`
    columns: list[int]  # all that tell the time, beginning with the one that was read
    resolution: int = 0  # of days that were rounded to a few decimals
    is_dated: bool = True


def times_in(
    sheet: Sheet,
    named: Sequence[Column] = (),
    order: DateOrder | None = None,
    form: TimeFormat | None = None,
    *,
    keep_midnights: bool = False,
) -> Times | None:
    """None if no column tells the time. `named` is a date and perhaps a time of day, or year, month, day, hour..."""
    chosen = [sheet.named(column) for column in named]
    parts = dict(zip(("year", "month", "day"), chosen, strict=False)) if len(chosen) > 2 else {}
    if not chosen and not any("mjd" in words_in(heading) for heading in sheet.headings):
        parts = _calendar_columns(sheet)
    if parts:
        times = Times(_from_calendar(sheet, parts), list(parts.values()))
    elif (main := chosen[0] if chosen else _main_column(sheet, form)) is None:
        return None
    else:
        times = _from_column(sheet, main, order, form, keep_midnights)
    units = (HOUR, MINUTE, SECOND) if parts else (SECOND,)
    within = dict(zip(chosen[len(times.columns) :], units, strict=False)) or _time_of_day_columns(sheet, times)
    others = [at for at in sheet.columns if at not in times.columns and (at in within or _tells_time(sheet, at))]
    if within and (len(chosen) > 1 or not (times.values[times.values != NO_TIME] % DAY).any()):
        added = [_within_day(sheet, column, unit) for column, unit in within.items()]
        is_known = np.logical_and.reduce([part != NO_TIME for part in (times.values, *added)])
        times = times._replace(values=np.where(is_known, times.values + sum(added), NO_TIME))
    return times._replace(columns=times.columns + others)


def require_times(sheet: Sheet, times: Times, values: Sequence[Floats]) -> Ints | slice:
    """The rows that have a time. Raises the error of a row that has a value but no time."""
    if not (lacks_time := times.values == NO_TIME).any():
        return slice(None)
    if not sheet.layout.tempo2:  # whose first and last rows may only mark the ends of time
        has_value = np.logical_or.reduce([~np.isnan(each) for each in values])
        sheet.refuse(lacks_time & has_value, times.columns[0], "is empty, but every row needs a date and time.")
    return np.flatnonzero(~lacks_time)


def _tells_time(sheet: Sheet, column: int) -> bool:
    """Whether a further column is no measurement. "T" is a temperature, and "time (ns)" a counter's reading."""
    heading = sheet.headings[column]
    if sheet.kind(column) in ("date", "time") or _is_half_day(sheet, column):
        return True
    is_reading = split_unit(heading)[1] and not {"elapsed", "unix", "posix"} & set(words_in(heading))
    return is_time_heading(heading) and heading_key(heading) not in ("t", "ts", "utc", "hours") and not is_reading


def _is_half_day(sheet: Sheet, column: int) -> bool:
    cells = sheet.examples(column) if column in sheet.columns else []
    return bool(cells) and all(map(HALF_DAY.fullmatch, cells))


def _calendar_columns(sheet: Sheet) -> dict[str, int]:
    if any(sheet.kind(column) == "date" for column in sheet.columns):
        return {}
    keys = {"year": ("year", "yyyy", "yr"), "month": ("month", "mo"), "day": ("day", "dd", "dy")}
    keys |= {"doy": ("doy", "day_of_year", "day"), "week": ("week", "gps_week"), "sow": ("sow", "tow", "gps_sow")}
    found = {part: column for part, names in keys.items() if (column := sheet.find(*names)) is not None}
    ways = (("year", "month", "day"), ("year", "doy"), ("week", "sow"))
    return next(({part: found[part] for part in way} for way in ways if set(way) <= found.keys()), {})


def _from_calendar(sheet: Sheet, parts: dict[str, int]) -> Ints:
    values = {part: sheet.numbers(column) for part, column in parts.items()}
    if "week" in parts:
        weeks = values["week"] * 604800 + values["sow"]
        return _counted(sheet, parts["week"], weeks, _Count("GPS week", -GPS_START / SECOND, SECOND))
    for part, each in values.items():
        sheet.refuse(~((each >= 0) & (each < 9999)) | (each != np.floor(each)), parts[part], f"is no {part}.")
    year, *month, day = (each.astype(np.int64) for each in values.values())
    sheet.refuse(year < 1900, parts["year"], "is no year of four digits.")
    days = midnights(year, month[0] if month else None, day)
    sheet.refuse(days == NO_TIME, list(parts.values())[-1], "makes no date with the rest of its row.")
    return days


def _main_column(sheet: Sheet, form: TimeFormat | None) -> int | None:
    filled = [at for at in sheet.columns if sheet.kind(at) != "missing"]
    headed = [at for at in filled if is_time_heading(sheet.headings[at])]
    mjds = [at for at in filled if "mjd" in words_in(sheet.headings[at])]
    dates = [at for at in headed + filled if sheet.kind(at) == "date"]
    clocks = [at for at in filled if sheet.kind(at) == "time"]
    numbers = [at for at in filled if sheet.kind(at) == "number"]
    if len(filled) == 1 and numbers and not mjds:
        return None
    candidates = itertools.chain(
        mjds + dates,
        (at for at in headed if at not in clocks and (at == filled[0] or _tells_time(sheet, at))),
        (at for at in numbers[:1] if form or (not split_unit(sheet.headings[at])[1] and _rises_as_dates(sheet, at))),
        clocks,
        (at for at in numbers if at in headed and (np.diff(sheet.numbers(at)) >= 0).all()),
    )
    return next(candidates, None)


def _rises_as_dates(sheet: Sheet, column: int) -> bool:
    values = sheet.numbers(column)[:200]
    is_dated = _count_by_size(float(np.fmax.reduce(values))) or _is_packed_date(sheet, column)
    return bool(is_dated) and (
        len(values) < 3 or max((np.diff(values) >= 0).mean(), (np.diff(values) <= 0).mean()) > 0.8
    )


def _is_packed_date(sheet: Sheet, column: int) -> bool:
    return all(cell[:2] in ("19", "20") and spelled_as(cell) == "date" for cell in sheet.examples(column)[:1])


def _from_column(
    sheet: Sheet, column: int, order: DateOrder | None, form: TimeFormat | None, keep_midnights: bool
) -> Times:
    words = set(words_in(sheet.headings[column]))
    if sheet.kind(column) == "time":
        within = _within_day(sheet, column, SECOND)
        sheet.refuse(within == NO_TIME, column, "is empty, but every row needs a time.")
        days = np.cumsum(np.diff(within, prepend=within[0]) < -DAY // 2)
        return Times(UNDATED_START + days * DAY + within, [column], is_dated=False)
    is_count = form or "mjd" in words or (sheet.kind(column) == "number" and not _is_packed_date(sheet, column))
    if not is_count or sheet.kind(column) == "date":
        cells, codes = sheet.texts(column)

        def fault(at: int, cause: str) -> FileFormatError:
            return sheet.error(at if isinstance(codes, slice) else int(np.argmax(codes == at)), column, cause)

        return Times(dates_in(cells, order, fault, sheet.notes, keep_midnights=keep_midnights)[codes], [column])
    values = sheet.numbers(column)
    if sheet.layout.tempo2:
        values = np.where((values > 15020) & (values < 99999), values, np.nan)
    count = _COUNTS[form] if form else _count_of(sheet, column, values, words)
    resolution = _resolution(values) if count.unit == DAY else 0
    return Times(_counted(sheet, column, values, count), [column], resolution, count.is_dated)


def _count_of(sheet: Sheet, column: int, values: Floats, words: set[str]) -> _Count:
    """By the heading, or else by the numbers' size."""
    if "mjd" in words or "jd" in words:
        return _COUNTS["mjd" if "mjd" in words else "jd"]
    known = values[:200][~np.isnan(values[:200])]
    count = _count_by_size(float(np.median(known))) if known.size else None
    unit = next((unit for unit, names in _ELAPSED.items() if names & words), None)
    if count and count.unit == SECOND and words & {"gps", "gpst"}:
        return _Count("GPS second", -GPS_START / SECOND, SECOND)
    if count and unit in (None, count.unit):
        if count.unit == DAY and words & {"time", "t"} and (known == np.floor(known)).all():
            cause = "is taken for an MJD. If it counts seconds, give `time_format` (--time-format)."
            sheet.notes.append(str(sheet.error(0, column, cause)))
        return count
    if words & {"unix", "posix"}:
        return _COUNTS["unix"]._replace(unit=unit or SECOND)
    if unit:
        return _Count("elapsed time", -UNDATED_START / unit, unit, is_dated=False)
    cause = (
        "does not show what it counts. A column of MJDs must be headed MJD, and one of seconds `time (s)`; in a "
        "spreadsheet, format the column as dates. For clocks, `time_format` (--time-format) settles it too."
    )
    raise sheet.error(0, column, cause)


def _count_by_size(value: float) -> _Count | None:
    """Fewer days are as likely to be a spreadsheet's date, and more seconds to be YYYYMMDDHH."""
    if 48_000 <= value < 80_000:
        return _COUNTS["mjd"]
    if 2_440_000 <= value < 2_480_000:
        return _COUNTS["jd"]
    latest = max(1.99e9, time.time() + 3e7)
    units = [unit for unit in (SECOND, 10**6, 10**3, 1) if 6e8 <= value * unit / SECOND < latest]
    return _COUNTS["unix"]._replace(unit=units[0]) if units else None


def _counted(sheet: Sheet, column: int, values: Floats, count: _Count) -> Ints:
    low, high = (count.zero + limit / count.unit for limit in (-10_587 * DAY, _LATEST))
    if np.fmin.reduce(values) < low or np.fmax.reduce(values) > high:
        sheet.refuse((values < low) | (values > high), column, f"is no {count.name}.")
    since = values - count.zero
    since *= count.unit / 1000
    if has_gaps := np.isnan(since.sum()):
        since[np.isnan(values)] = 0
    times = np.rint(since, out=since).astype(np.int64)  # to the microsecond, which is all that a float holds
    times *= 1000
    return np.where(np.isnan(values), NO_TIME, times) if has_gaps else times


def _resolution(days: Floats) -> int:
    first = days[:500][~np.isnan(days[:500])]
    decimals = next((count for count in range(10) if (abs(first - first.round(count)) < 2e-11).all()), 0)
    return DAY // 10**decimals if decimals > 1 else 0


def _time_of_day_columns(sheet: Sheet, times: Times) -> dict[int, int]:
    """Each with the nanoseconds that it counts, if it holds numbers."""
    others = [at for at in sheet.columns if at not in times.columns]
    spelled = [at for at in others if sheet.kind(at) in ("time", "date") and ":" in sheet.examples(at)[0][-13:]]
    spelled = [at for at in spelled if sheet.kind(at) == "time" or is_time_heading(sheet.headings[at])]
    if spelled:
        return {min(spelled, key=lambda at: not is_time_heading(sheet.headings[at])): SECOND}
    found: dict[int, int] = {}
    for unit, keys in _WITHIN_A_DAY.items():
        if (column := sheet.find(*keys)) in others and column is not None:
            is_only_value = unit == SECOND and sum(sheet.kind(at) == "number" for at in others) == 1
            is_mjd = "mjd" in words_in(sheet.headings[times.columns[0]])
            is_of_day = (
                unit == HOUR or found or (unit == SECOND and (is_mjd or "sod" in words_in(sheet.headings[column])))
            )
            if is_of_day and not is_only_value:  # alone, "min" is a minimum, and "seconds" are a duration
                found[column] = unit
    if not found and (column := sheet.find("time", "time_of_day")) in others and column is not None:
        unit_given = split_unit(sheet.headings[column])[1]
        if sheet.kind(column) != "missing" and unit_given is None:
            found[column] = 0  # to be spelled as HH:MM
    return found


def _within_day(sheet: Sheet, column: int, unit: int) -> Ints:
    if sheet.kind(column) == "number" and unit:
        unit = next((each for each, keys in _WITHIN_A_DAY.items() if heading_key(sheet.headings[column]) in keys), unit)
        values = sheet.numbers(column)
        sheet.refuse((values < 0) | (values > (DAY + SECOND) / unit), column, "is no time of day.")
        return np.where(np.isnan(values), NO_TIME, np.rint(np.nan_to_num(values) * unit).astype(np.int64))
    cells = sheet.encoded(column)
    if _is_half_day(sheet, column + 1):
        cells = np.char.add(cells, sheet.encoded(column + 1))
    return times_of_day(cells, lambda row, cause: sheet.error(row, column, cause))
