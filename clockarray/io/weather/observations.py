"""What every format of daily series is read into."""

import datetime
import re
from pathlib import Path
from typing import NamedTuple

from clockarray.io.tables.dates import FIRST_YEAR, LAST_YEAR, full_year

COLDEST, HOTTEST = -95.0, 90.0  # degrees Celsius: beyond any station, outdoors or in a receiver

_RINEX_NAME = re.compile(r"([A-Z0-9]{4})\d{3}[0A-X](\d\d)?\.\d\d[A-Z]|([A-Z0-9]{4}\d\d[A-Z]{3})_")


class Reading(NamedTuple):
    station: str  # empty if the file does not say
    series: str
    time: datetime.datetime
    value: float
    path: str
    line: int


def moment(year: int, month: int, day: int, hour: int, minute: int, second: int = 0) -> datetime.datetime:
    """From RINEX's fields, which may reach 24:00 or :60. Raises `ValueError` for no such time."""
    if not FIRST_YEAR <= full_year(year) <= LAST_YEAR or hour > 24 or max(minute, second) > 60:
        raise ValueError("out of range")
    return datetime.datetime(full_year(year), month, day) + datetime.timedelta(0, 3600 * hour + 60 * minute + second)


def station_in_name(path: str) -> str:
    match = _RINEX_NAME.match(Path(path).name.upper())
    return (match[1] or match[3]) if match else ""


def is_fill_value(temperature: float) -> bool:
    """Loggers write nines for no measurement."""
    return re.fullmatch(r"-99(\.9+)?|-?9{3,}(\.9+)?", f"{temperature:.10g}") is not None
