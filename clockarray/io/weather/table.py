"""Daily series from a user's table: a column of dates, perhaps one of stations, and columns of numbers."""

import datetime
import re
from collections.abc import Iterator

import numpy as np

from clockarray.io.tables.dates import dates_in, year_day
from clockarray.io.tables.sheet import Sheet, heading_key, parse_sheet
from clockarray.io.weather.observations import COLDEST, HOTTEST, Reading, is_fill_value
from clockarray.model.errors import FileFormatError
from clockarray.model.kernel import Floats
from clockarray.model.units import MJD_ZERO

_DATES = ("date", "datetime", "date_time", "timestamp", "datum", "fecha", "epoch", "day", "time")
_TIME_KEYS = {*_DATES, "mjd", "year", "month", "doy"}
_STATIONS = ("station", "site", "clock", "name", "marker")
_TEMPERATURE = re.compile(r"((daily|mean|avg|air)_)*(temperature?|temp|td|t|tavg|tmean)(_(mean|avg))?(_(deg_?)?[cfk])?")
_STATION_HEADING = re.compile(r"[A-Z][A-Z0-9]{3}(\d\d[A-Z]{3})?")
_NOT_STATIONS = {"TEMP", "TAVG", "TMAX", "TMIN", "PRCP", "SNOW", "RAIN", "WIND"}
_ZERO_CELSIUS = 273.15


def parse_table(text: str, path: str, day_first: bool | None) -> Iterator[Reading]:
    sheet = parse_sheet(text, path, lambda keys: bool(keys & {*_DATES, "mjd"}) or {"year", "doy"} <= keys)
    if sheet is None:
        raise FileFormatError(
            path,
            None,
            "this is no RINEX meteorological file or TEQC summary, and no table with a column headed date or MJD. "
            "Begin a table with headings such as: date,station,temperature",
        )
    times = _times(sheet, day_first)
    named = sheet.find(*_STATIONS)
    stations = [""] * len(times) if named is None else [cell.upper() for cell in sheet.cells(named)]
    if named is not None and "" in stations:
        raise sheet.error(stations.index(""), named, "names no station. Fill in every row.")
    keys = {at: heading_key(heading) for at, heading in enumerate(sheet.headings) if at != named}
    keys = {at: key for at, key in keys.items() if key and key not in _TIME_KEYS}
    columns = [at for at, key in keys.items() if sheet.holds_numbers(at) or _TEMPERATURE.fullmatch(key)]
    if not columns:
        raise FileFormatError(path, None, f"none of the columns {', '.join(sheet.headings)} holds a series of numbers.")
    by_station = named is None and all(_is_station(sheet.headings[at]) for at in columns)
    for at in columns:
        series = "temperature" if by_station or _TEMPERATURE.fullmatch(keys[at]) else keys[at]
        values = _celsius(sheet, at) if series == "temperature" else sheet.numbers(at)
        for station, time, value, line in zip(stations, times, values.tolist(), sheet.lines, strict=True):
            yield Reading(sheet.headings[at] if by_station else station, series, time, value, path, line)


def _is_station(heading: str) -> bool:
    return bool(_STATION_HEADING.fullmatch(heading)) and heading not in _NOT_STATIONS


def _times(sheet: Sheet, day_first: bool | None) -> list[datetime.datetime]:
    year, clock_time = sheet.find("year"), sheet.find("time")
    if (mjd := sheet.find("mjd")) is not None:
        days = sheet.numbers(mjd)
        if (wrong := np.flatnonzero(~((days > 30000) & (days < 100000)))).size:
            raise sheet.error(wrong[0], mjd, "is no MJD.")
        return [MJD_ZERO + datetime.timedelta(seconds=round(day * 86400)) for day in days]
    if year is not None and sheet.find("date") is None and (day := sheet.find("doy", "day")) is not None:
        month = sheet.find("month") if sheet.find("doy") is None else None
        column, dates = day, [_from_parts(sheet, row, year, month, day) for row in range(len(sheet.rows))]
    else:
        column = sheet.find(*_DATES) or 0
        found = dates_in(sheet, column, day_first)
        if None in found:
            raise sheet.error(found.index(None), column, "is empty, but every row needs a date.")
        dates = [date for date in found if date]
    if clock_time is None or clock_time == column:
        return dates
    return [date + _time_of_day(sheet, row, clock_time) for row, date in enumerate(dates)]


def _from_parts(sheet: Sheet, row: int, year: int, month: int | None, day: int) -> datetime.datetime:
    cells = sheet.rows[row]
    try:
        if not 1900 <= int(cells[year]) < 2200:
            raise sheet.error(row, year, "is no year of four digits.")
        if month is None:
            return year_day(int(cells[year]), int(cells[day]))
        return datetime.datetime(int(cells[year]), int(cells[month]), int(cells[day]))
    except FileFormatError:
        raise
    except (ValueError, OverflowError) as error:
        raise sheet.error(row, day, f"makes no date with the rest of its row ({error}).") from None


def _time_of_day(sheet: Sheet, row: int, column: int) -> datetime.timedelta:
    if not (match := re.fullmatch(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?Z?", sheet.rows[row][column])):
        raise sheet.error(row, column, "is no time of day. Write it as HH:MM.")
    return datetime.timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=int(match[3] or 0))


def _celsius(sheet: Sheet, column: int) -> Floats:
    values = sheet.numbers(column)
    values[[is_fill_value(value) for value in values]] = np.nan
    heading = sheet.headings[column]
    unit = "" if _is_station(heading) else heading.lower()
    if re.search(r"(?<![a-z])(deg)?f(ahrenheit)?(?![a-z])", unit):
        values = (values - 32) / 1.8
    elif re.search(r"(?<![a-z])(deg)?k(elvin)?(?![a-z])", unit):
        values = values - _ZERO_CELSIUS
    if (wrong := np.flatnonzero((values < COLDEST) | (values > HOTTEST))).size:
        raise sheet.error(
            wrong[0], column, "is no likely temperature. If it is not in °C, add (K) or (°F) to the heading."
        )
    return values
