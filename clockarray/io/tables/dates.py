"""Dates and times of day in the spellings of loggers and spreadsheets. What can be read in two ways is refused.

Cells are grouped by their shape, which is their text with every digit made 0. A pattern is matched once for each
shape, and the digits are then taken from all its cells at once. Times are int64 nanoseconds since 1970.
"""

import datetime
import functools
import re
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clockarray.io.files.text import decode
from clockarray.io.tables.cells import is_missing, words_in
from clockarray.model.errors import FileFormatError
from clockarray.model.kernel import Ints
from clockarray.model.selection import DAY, SECOND

DateOrder = Literal["dmy", "mdy", "ymd"]
Encoded = NDArray[np.bytes_]
Fault = Callable[[int, str], FileFormatError]  # from a cell's place, and the cause

NO_TIME = np.iinfo(np.int64).min
FIRST_YEAR, LAST_YEAR = 1900, 2149
NAME_THE_ORDER = "Write dates as YYYY-MM-DD, or give `date_order` (--date-order) as dmy, mdy or ymd."

_MONTH_STARTS = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
_MONTH_NAMES = (
    *("jan|ene|gen", "fe[bv]", "mar|mrz|maer", "apr|avr|abr", "ma[yig]", "jun|juin|giu", "jul|juil|lug"),
    *("aug|aou|ago", "se[pt]", "o[ckut]t", "nov", "de[cz]|dic"),
)
_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)
_NAME, _GAP, _ORDINAL = r"(?P<name>[a-z\x80-\xff]{3,12})", r"[-/., ]{0,3}", "(?:st|nd|rd|th)?"
_CLOCK = r"(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0{1,9})0*)?)?"
_PACKED_CLOCK = r"(?P<hour>00)(?P<minute>00)(?:(?P<second>00)(?:\.(?P<fraction>0{1,9})0*)?)?"
_ZONE = r"(?: ?(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<zone>00):?(?P<zone_minute>00)?)?"
_DAYS = (
    r"(?P<year>0000)[-:/ ]?(?P<doy>000)",
    r"(?P<year>0000)(?P<mark>[-/. ]) ?(?P<month>00?)(?P=mark) ?(?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<first>00?)(?P<mark>[./-]) ?(?P<middle>00?)(?P=mark) ?(?P<last>0000|00)",
    rf"(?P<year>0000){_GAP}{_NAME}{_GAP}(?P<day>00?){_ORDINAL}",
    rf"(?P<first>00?){_ORDINAL}{_GAP}{_NAME}{_GAP}(?P<last>0000|00)",
    rf"{_NAME}{_GAP}(?P<day>00?){_ORDINAL}(?!0){_GAP}(?P<year>0000|00)",
)
_SPELLINGS = [
    re.compile(rf"[' ]*(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?{spelling} *", re.IGNORECASE)
    for spelling in (
        *(rf"{day}(?:[T_, ]+{_CLOCK}{_ZONE})?" for day in _DAYS),
        *(rf"{day}(?:[T_ ]|(?<=0{{8}})){_PACKED_CLOCK}{_ZONE}" for day in _DAYS[1:3]),
        rf"{_NAME} +(?P<day>00?) {_CLOCK}{_ZONE} (?P<year>0000)",  # as the program `date` prints it
        _CLOCK + _ZONE,
    )
]


class _Group(NamedTuple):
    """The cells of one shape."""

    rows: Ints | slice
    letters: NDArray[np.uint8]
    match: re.Match[str]

    def text(self, name: str) -> str:
        return self.match.groupdict().get(name) or ""

    def number(self, name: str) -> Any:
        """0 for a part that this spelling lacks."""
        value = np.zeros(len(self.letters) if self.text(name) else 1, np.int32)
        for at in range(*self.match.span(name)) if self.text(name) else ():
            value *= 10
            value += self.letters[:, at] & 15
        return value


def full_year(year: Any) -> Any:
    """Two-digit years run from 1980, when GPS began."""
    return year + (year < 100) * 1900 + (year < 80) * 100


def year_day(year: int, day: int) -> datetime.datetime:
    date = datetime.datetime(year, 1, 1) + datetime.timedelta(day - 1)
    if date.year != year:
        raise ValueError(f"{year} has no day {day}")
    return date


def midnights(year: Any, month: Any, day: Any) -> Ints:
    """`NO_TIME` where there is no such day. With `month` None, `day` counts through the year."""
    months = 12 if month is None else 1
    is_valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month is None or (month >= 1) & (month <= 12))
    index = np.where(is_valid, (year - FIRST_YEAR) * 12 + (0 if month is None else month - 1), 0)
    days = _MONTH_STARTS[index] + (day - 1)
    return np.where(is_valid & (day >= 1) & (days < _MONTH_STARTS[index + months]), days * DAY, NO_TIME)


def spelled_as(cell: str) -> Literal["date", "time"] | None:
    match = _spelling(cell.encode()[:80].translate(_ZEROED))
    return None if match is None else "date" if _has_day(match) else "time"


def dates_in(
    cells: Encoded, order: DateOrder | None, fault: Fault, notes: list[str], *, keep_midnights: bool = False
) -> Ints:
    """`NO_TIME` for an empty cell. Times with a zone become UTC, but not whole days if `keep_midnights` is set."""
    groups = _groups(cells, fault, "is not a date. Write it as YYYY-MM-DD, or as YYYY-MM-DD HH:MM:SS.")
    order = order or _order_shown([group for group in groups if group.text("middle")], len(cells), fault, notes)
    times, zones = np.full(len(cells), NO_TIME), []
    for group in groups:
        days, (within, zone) = _days(group, order), _time_of_day(group)
        if (wrong := (days == NO_TIME) | (within < 0)).any():
            raise fault(_place(group, len(cells), wrong), "is not a date. Write it as YYYY-MM-DD.")
        times[group.rows] = days + within
        zones.append(zone)
        keep_midnights = keep_midnights and not within.any()
    for group, zone in zip(groups, zones, strict=True):
        if zone.any() and not keep_midnights:
            times[group.rows] -= zone
    return times


def times_of_day(cells: Encoded, fault: Fault) -> Ints:
    """Since midnight, less any zone. A date before the time is passed over."""
    times, cause = np.full(len(cells), NO_TIME), "is no time of day. Write it as HH:MM or HH:MM:SS."
    for group in _groups(cells, fault, cause):
        within, zone = _time_of_day(group)
        if (within < 0).any():
            raise fault(_place(group, len(cells), within < 0), cause)
        times[group.rows] = within - zone
    return times


def distinct(cells: Encoded) -> tuple[Ints, Ints]:
    """A number for each cell, equal where the cells are, and the place of a cell for each number."""
    width = -(-max(cells.itemsize, 1) // 8)
    words = np.ascontiguousarray(cells, f"S{8 * width}").view(np.int64).reshape(-1, width)
    codes, count = np.zeros(len(cells), np.int64), min(len(cells), 1)
    for word in words.T:
        if (word != word[:1]).any():
            own, values = pd.factorize(word)
            codes, values = (own, values) if count == 1 else pd.factorize(codes * len(values) + own)
            count = len(values)
    places = np.zeros(count, np.int64)
    if count > 1:
        places[codes[::-1]] = np.arange(len(cells))[::-1]
    return codes, places


def rows_of_each(codes: Ints, count: int) -> list[Ints]:
    order = np.argsort(codes.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes, minlength=count))[:-1])


def _groups(cells: Encoded, fault: Fault, cause: str) -> list[_Group]:
    shapes = np.frombuffer(cells.tobytes().translate(_ZEROED), cells.dtype)
    codes, places = distinct(shapes)
    letters = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)
    members: list[Any] = [slice(None)] if len(places) == 1 else rows_of_each(codes, len(places))
    groups = []
    for place, rows in zip(places, members, strict=False):
        if match := _spelling(shapes[place]):
            groups.append(_Group(rows, letters[rows], match))
        elif not is_missing(decode(shapes[place]).strip()):
            raise fault(int(place), cause)
    return groups


@functools.lru_cache(1000)
def _spelling(shape: bytes) -> re.Match[str] | None:
    text = shape.decode("latin-1")  # a letter for each byte, so that the match tells where the digits are
    matches = (spelling.fullmatch(text) for spelling in _SPELLINGS) if "0" in text else ()
    return next((match for match in matches if match and ("name" not in match.groupdict() or _month(match))), None)


def _month(match: re.Match[str]) -> int:
    name = "".join(words_in(decode(match["name"].encode("latin-1"))))
    return next((number for number, start in enumerate(_MONTH_NAMES, 1) if re.match(start, name)), 0)


def _has_day(match: re.Match[str]) -> bool:
    return bool({"year", "last"} & match.groupdict().keys())


def _place(group: _Group, size: int, wrong: Any = True) -> int:
    return int(np.arange(size)[group.rows][np.argmax(wrong)])


def _days(group: _Group, order: DateOrder | None) -> Ints:
    year, month, day, digits = group.number("year"), group.number("month"), group.number("day"), group.text("year")
    if group.text("last"):
        day, month, year, digits = *map(group.number, ("first", "middle", "last")), group.text("last")
        if order == "mdy" and group.text("middle"):
            day, month = month, day
        elif order == "ymd" and len(digits) == 2:
            day, year = year, day
    if group.text("name"):
        month = _month(group.match)
    if group.text("doy"):
        month, day = None, group.number("doy")
    return midnights(full_year(year) if len(digits) == 2 else year, month, day)


def _time_of_day(group: _Group) -> tuple[Ints, Ints]:
    """The time since midnight, negative where there is no such time, and the zone's offset."""
    hour, minute, second = map(group.number, ("hour", "minute", "second"))
    is_valid = (hour <= 24) & (minute < 60) & (second <= 60)
    if half := group.text("half"):
        is_valid, hour = is_valid & (hour <= 12), hour % 12 + 12 * (half.lower() == "p")
    within = (hour * 3600 + minute * 60 + second).astype(np.int64) * SECOND
    if fraction := group.text("fraction"):
        within += group.number("fraction") * 10 ** (9 - len(fraction))
    zone = (group.number("zone") * 60 + group.number("zone_minute")).astype(np.int64) * 60 * SECOND
    return np.where(is_valid, within, -1), -zone if group.text("sign") == "-" else zone


def _order_shown(groups: list[_Group], size: int, fault: Fault, notes: list[str]) -> DateOrder | None:
    """The order of dates such as 03/02/2001. Points mean that the day is first, unless the year may be."""
    if not groups:
        return None
    first = _place(groups[0], size)
    has_points = all(group.text("mark") == "." for group in groups)
    has_short_years = all(len(group.text("last")) == 2 for group in groups)
    orders: list[DateOrder] = ["dmy", "mdy", "ymd"] if has_short_years else ["dmy", "mdy"]
    readings = {order: np.concatenate([_days(group, order) for group in groups]) for order in orders}
    possible = {order: days for order, days in readings.items() if (days != NO_TIME).all()}
    if not possible:  # the order that fits longest leads to the faulty cell
        return max(readings, key=lambda order: int(np.argmax(readings[order] == NO_TIME)))
    if has_points and "dmy" in possible:
        possible.pop("mdy", None)
    (order, days), *others = possible.items()
    if not (rivals := [rival for rival, other in others if (other != days).any()]):
        return order
    if has_points and order == "dmy" and (span := np.ptp(days)) <= (other_span := np.ptp(possible["ymd"])):
        if span == other_span:
            notes.append(str(fault(first, f"is read with the day first, but the year may be. {NAME_THE_ORDER}")))
        return order
    doubt = "which number is the year" if "ymd" in rivals else "whether day or month is first"
    raise fault(first, f"does not show {doubt}. {NAME_THE_ORDER}")
