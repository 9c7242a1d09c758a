"""Dates in a table, in the spellings of spreadsheets. What can be read in two ways is refused, not guessed."""

import datetime
import re

from dateutil import parser

from clockarray.io.sheet import Sheet

MJD_ZERO = datetime.datetime(1858, 11, 17)

_DAY_MONTH = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_YEAR_DAY = re.compile(r"(\d{4})[-:/ ]?(\d{3})")
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?(?!\d)|(19|20)\d{6}($|[T ])")
_UNLIKE_DEFAULTS = (datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3))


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
    if match := _DAY_MONTH.match(cell):
        day, month = match.group(1, 3) if day_first else match.group(3, 1)
        cell = f"{full_year(int(match[4]))}-{month:0>2}-{day:0>2}{cell[match.end() :]}"
    if match := _YEAR_DAY.fullmatch(cell):
        time = year_day(int(match[1]), int(match[2]))
    elif re.match(r"\d{4}-\d\d-\d\d($|[T ][\d:]+Z?$)", cell):
        time = datetime.datetime.fromisoformat(cell)
    elif _YEAR_FIRST.match(cell) or re.search(r"[A-Za-z]{3}", cell):
        # dateutil fills in what a date lacks, so a whole date is one that no default changes.
        time, again = (parser.parse(cell, default=default) for default in _UNLIKE_DEFAULTS)
        if time != again:
            raise ValueError("part of the date is missing")
    else:
        raise ValueError("no known spelling")
    if not 1900 <= time.year < 2200:
        raise ValueError("out of range")
    return time
