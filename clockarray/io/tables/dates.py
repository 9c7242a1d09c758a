"""Dates in a table, in the spellings of spreadsheets. What can be read in two ways is refused, not guessed."""

import datetime
import re

from clockarray.io.tables.sheet import Sheet

_DAY_MONTH = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_YEAR_DAY = re.compile(r"(\d{4})[-:/ ]?(\d{3})")
_YEAR_FIRST = re.compile(r"(\d{4})(?:([-/.])(\d\d?)\2(\d\d?)|(\d\d)(\d\d))(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3})[a-z]*", r"(?P<year>\d{4}|\d\d)(?![\d:])"
_NAMED_MONTH = [
    re.compile(r"[-/., ]*".join(parts), re.IGNORECASE)
    for parts in (
        (r"(?P<year>\d{4})", _MONTH, _DAY),
        (_DAY, _MONTH, _YEAR),
        (_MONTH, _DAY + r"(?!\d)", _YEAR),
    )
]
_TIME = re.compile(
    r"[T, ]+(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([AP]M)? ?(?:Z|UTC|GMT)?([-+]\d\d:?(?:\d\d)?)?", re.IGNORECASE
)


def full_year(year: int) -> int:
    """Two-digit years run from 1980, when GPS began."""
    return year if year >= 100 else year + (1900 if year >= 80 else 2000)


def year_day(year: int, day: int) -> datetime.datetime:
    date = datetime.datetime(year, 1, 1) + datetime.timedelta(day - 1)
    if date.year != year:
        raise ValueError(f"{year} has no day {day}")
    return date


def dates_in(sheet: Sheet, column: int, day_first: bool | None = None) -> list[datetime.datetime | None]:
    """Each row's time, or None for an empty cell. Times with a zone become UTC, unless all are midnights."""
    cells = sheet.cells(column)
    if day_first is None:
        day_first = _shows_day_first(sheet, column)
    times: list[datetime.datetime | None] = []
    for row, cell in enumerate(cells):
        try:
            times.append(_parse(cell, day_first) if cell else None)
        except (ValueError, OverflowError):
            hint = (
                " A column of MJDs must be headed MJD; in a spreadsheet, format the column as dates."
                * cell[:5].isdigit()
            )
            raise sheet.error(row, column, f"is not a date. Write it as YYYY-MM-DD.{hint}") from None
    if any(time and time.time() != datetime.time() for time in times):
        times = [time.astimezone(datetime.UTC) if time and time.tzinfo else time for time in times]
    return [time and time.replace(tzinfo=None) for time in times]


def _shows_day_first(sheet: Sheet, column: int) -> bool:
    found = {row: match for row, cell in enumerate(sheet.cells(column)) if (match := _DAY_MONTH.match(cell))}
    for row, match in found.items():
        if len(match[4]) == 2 and match[2] != ".":
            raise sheet.error(row, column, "does not show which number is the year. Write dates as YYYY-MM-DD.")
    if all(match[2] == "." for match in found.values()) or any(int(match[1]) > 12 for match in found.values()):
        return True
    if any(int(match[3]) > 12 for match in found.values()):
        return False
    for row, match in found.items():
        if int(match[1]) != int(match[3]):
            raise sheet.error(row, column, "does not show whether day or month is first. Write dates as YYYY-MM-DD.")
    return True


def _parse(cell: str, day_first: bool) -> datetime.datetime:
    cell = _WEEKDAY.sub("", " ".join(cell.split()).removeprefix("'"))
    if match := _YEAR_DAY.fullmatch(cell):
        date = year_day(int(match[1]), int(match[2]))
    elif match := _YEAR_FIRST.match(cell):
        date = datetime.datetime(int(match[1]), int(match[3] or match[5]), int(match[4] or match[6]))
    elif match := _DAY_MONTH.match(cell):
        day, month = match.group(1, 3) if day_first else match.group(3, 1)
        date = datetime.datetime(full_year(int(match[4])), int(month), int(day))
    elif match := next(filter(None, (spelling.match(cell) for spelling in _NAMED_MONTH)), None):
        date = datetime.datetime(
            full_year(int(match["year"])), _MONTHS.index(match["month"].lower()) + 1, int(match["day"])
        )
    if match is None or not 1900 <= date.year < 2200:
        raise ValueError("no known spelling")
    return datetime.datetime.combine(date, _time_of_day(cell[match.end() :]))


def _time_of_day(text: str) -> datetime.time:
    if not text:
        return datetime.time()
    if not (match := _TIME.fullmatch(text)):
        raise ValueError("no time of day")
    hour = int(match[1]) % 12 + 12 * (match[3].upper() == "PM") if match[3] else int(match[1])
    return datetime.time.fromisoformat(f"{hour:02}{match[2]}{match[4] or ''}")
