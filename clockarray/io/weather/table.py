"""Daily series from a user's table: a column of dates, perhaps one of stations, and columns of numbers."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from clockarray.io.tables.cells import heading_key, in_brackets, is_time_heading, words_in
from clockarray.io.tables.dates import DateOrder
from clockarray.io.tables.sheet import Roles, Sheet, read_sheet
from clockarray.io.tables.times import require_times, times_in
from clockarray.io.weather.observations import COLDEST, HOTTEST, is_fill_value
from clockarray.model.errors import FileFormatError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.selection import DAY

_DATES = {"date", "datetime", "date_time", "timestamp", "datum", "fecha", "epoch", "day", "time", "mjd"}
_STATIONS = ("station", "site", "clock", "name", "marker")
_STATION_COLUMN = re.compile(r"(station|site|clock|marker|stn|sta|estacion)s?(_?(id|name|code|no|nr|number))?|id")
_TEMPERATURE = re.compile(
    r"((daily|mean|avg|average|air|dry|outdoor|outside|ambient)_)*((luft)?temperatur[ae]?|temp|td|t|tavg|tmean|tair)"
    r"(_(mean|avg|air))?(_(in_)?(deg_?|o)?(c|f|k|celsius|fahrenheit|kelvin))?"
)
_STATION_NAME = re.compile(r"[A-Z][A-Z0-9]{3}(\d\d[A-Z]{3})?")
_NOT_STATIONS = re.compile(
    r"TEMP|T(AVG|MAX|MIN|AIR|OBS)|PRCP|PRES|SN(OW|WD)|RAIN|WIND|WSPD|WDIR|AWND|RHUM|DEWP"
    r"|MP\d\w|SNR\w|(SN|CN)\d\d|N(OBS|SAT|SLP|EPO)|SLIP|SLPS|GAPS|[GHPTV]DOP|RMSE"
)
_SCALES = {"f": (32.0, 1.8), "k": (273.15, 1.0), "c": (0.0, 1.0)}
_LENGTHS = {"cm": 0.01, "mm": 0.001}


class SeriesOptions(NamedTuple):
    roles: Roles
    unit: str | None
    date_order: DateOrder | None


def temperature_scale(text: str) -> str | None:
    """Which of "c", "f" and "k" a unit or a heading names."""
    scales = (re.fullmatch(r"(?:deg(?:rees?)?|o)?(c|f|k)(?:elsius|ahrenheit|elvin)?", word) for word in words_in(text))
    return next((scale[1] for scale in scales if scale), None)


def parse_table(data: bytes, path: str, options: SeriesOptions) -> pd.DataFrame:
    """With the fields of `Reading` as its columns."""
    roles = dict(options.roles)
    sheet = read_sheet(data, path, None if "time" in roles else _is_heading_row)
    named_times = [roles.pop("time")] if "time" in roles else []
    times = sheet and times_in(sheet, named_times, options.date_order, keep_midnights=True)
    if not (sheet and times and times.is_dated and (any(sheet.headings) or roles)):
        raise FileFormatError(
            path,
            None,
            "this is no RINEX meteorological file or TEQC summary, and no table with a column headed date or MJD. "
            "Begin a table with headings such as date,station,temperature, or name its `columns` (--series-columns).",
        )
    named = sheet.named(roles.pop("station")) if "station" in roles else _station_column(sheet)
    free = [at for at in sheet.columns if at != named and at not in times.columns]
    series = {sheet.named(column): ("", role) for role, column in roles.items()} or _series(sheet, free, named is None)
    values = {at: _values(sheet, at, name, options.unit) for at, (_, name) in series.items()}
    rows = require_times(sheet, times, list(values.values()))
    stations = _stations(sheet, named, free)[rows]
    _refuse_mixed_stations(sheet, stations, times.values[rows], [each[rows] for each in values.values()])
    sheet.warn()
    shared = {"time": times.values[rows].view("M8[ns]"), "path": path, "line": sheet.lines()[rows]}
    return pd.concat(
        pd.DataFrame({"station": station or stations, "series": name, "value": values[at][rows], **shared})
        for at, (station, name) in series.items()
    )


def _is_heading_row(cells: list[str]) -> bool:
    keys = set(map(heading_key, cells))
    return bool(keys & _DATES) or {"year", "doy"} <= keys


def _station_column(sheet: Sheet) -> int | None:
    headed = (at for at in sheet.columns if _STATION_COLUMN.fullmatch(heading_key(sheet.headings[at])))
    others = (at for at in headed if heading_key(sheet.headings[at]) != "id" or sheet.kind(at) == "text")
    return column if (column := sheet.find(*_STATIONS)) is not None else next(others, None)


def _stations(sheet: Sheet, named: int | None, free: list[int]) -> np.ndarray:
    if named is not None:
        codes, names = sheet.names(named)
        stations = np.array([name.upper() for name in names], object)[codes]
        sheet.refuse(stations == "", named, "names no station. Fill in every row.")
        return stations
    for column in (at for at in free if sheet.kind(at) == "text" and not sheet.is_remark(at)):
        if len(names := sheet.names(column)[1]) > 1 and all(map(_is_station, names)):
            raise _unknown_stations(sheet, f"{sheet.label(column)} seems to name several stations")
    return np.full(len(sheet), "", object)


def _refuse_mixed_stations(sheet: Sheet, stations: np.ndarray, times: Ints, values: list[Floats]) -> None:
    """A few times repeat when summer time ends. If many do, the rows are of several stations or sensors."""
    rows = pd.DataFrame(np.transpose(values)).assign(station=stations, time=times).drop_duplicates()
    is_within_days = (times % DAY).any()
    if is_within_days and rows.duplicated(["station", "time"]).mean() > 0.1:
        raise _unknown_stations(sheet, "many times have several different rows, as if of several stations")


def _unknown_stations(sheet: Sheet, cause: str) -> FileFormatError:
    return sheet.refusal(f"{cause}. Head their column `station`, or name it in `columns` (--series-columns station=2).")


def _series(sheet: Sheet, free: list[int], may_head_stations: bool) -> dict[int, tuple[str, str]]:
    """For each column of numbers, the station that its heading names, if any, and its series."""
    keys = {at: key for at in free if (key := heading_key(sheet.headings[at]))}
    if garbled := [at for at, key in keys.items() if sheet.kind(at) == "garbled" and not _TEMPERATURE.fullmatch(key)]:
        sheet.notes.append(f"{sheet.path}: {sheet.labels(garbled)} is left out, as its cells are no plain numbers.")
    keys = {at: key for at, key in keys.items() if sheet.kind(at) == "number" or _TEMPERATURE.fullmatch(key)}
    if not keys:
        raise sheet.refusal(f"none of the columns {sheet.labels(sheet.columns)} holds a series of numbers.")
    if may_head_stations and all(_is_station(sheet.headings[at]) for at in keys):
        if any(heading.isupper() and heading != "MJD" and is_time_heading(heading) for heading in sheet.headings):
            cause = f"{sheet.labels(list(keys))} is taken for stations' temperatures, but all headings are in capitals"
            sheet.notes.append(f"{sheet.path}: {cause}. Name any other series in `columns` (--series-columns).")
        return {at: (sheet.headings[at], "temperature") for at in keys}
    temperatures = [at for at, key in keys.items() if _TEMPERATURE.fullmatch(key)]
    if len(temperatures) > 1:  # TD is the dry temperature in RINEX, but the dew point beside another
        temperatures = [at for at in temperatures if not keys[at].startswith("td")] or temperatures
    names = {at: "temperature" if at in temperatures else key for at, key in keys.items()}
    for name in names.values():
        if len(same := [at for at in names if names[at] == name]) > 1:
            cause = f"each of {sheet.labels(same)} may be the {name}"
            raise sheet.refusal(f"{cause}. Name one in `columns` (--series-columns {name}={same[0] + 1}).")
    return {at: ("", name) for at, name in names.items()}


def _is_station(heading: str) -> bool:
    return bool(_STATION_NAME.fullmatch(heading)) and not _NOT_STATIONS.fullmatch(heading)


def _values(sheet: Sheet, column: int, series: str, unit: str | None) -> Floats:
    heading, values = sheet.headings[column], sheet.numbers(column).copy()
    for value in np.unique(values[abs(values) >= 99]):
        if is_fill_value(value) and (series == "temperature" or value <= -99.9 or value % 1):
            values[values == value] = np.nan
    if series != "temperature":
        values[np.isnan(sheet.measurements(column)) if np.nanmax(values, initial=0) > 999 else []] = np.nan
        if re.fullmatch(r"mp\d+|slips", series):  # which cannot be negative
            values[values < 0] = np.nan
        lengths = [_LENGTHS[text] for text in in_brackets(heading.lower()) if text in _LENGTHS and series[:2] == "mp"]
        return values * lengths[0] if lengths else values
    if unit is None and re.search(r"0[.,]1|1/10|tenth", heading, re.IGNORECASE):
        raise sheet.refusal(f"{sheet.label(column)} seems to be in tenths of a degree. Convert it to °C.")
    zero, size = _SCALES[temperature_scale(unit or ("" if _is_station(heading) else heading)) or "c"]
    values = (values - zero) / size
    cause = (
        "is no likely temperature. If it is not in °C, add (K) or (°F) to the heading, or give `unit` (--series-unit)."
    )
    sheet.refuse((values < COLDEST) | (values > HOTTEST), column, cause)
    return values
