"""Cycle slips and multipath from the SUM rows of TEQC's quality summaries."""

import datetime
import math
import re
from collections.abc import Iterator

from clockarray.io.weather.observations import Reading, moment, station_in_name
from clockarray.model.errors import FileFormatError

# `grep` puts the file's name, and perhaps the line's number, before each row.
_SUM = re.compile(r"^(\S{1,300}:)?[ \t]*SUM +(\d{4}|\d\d?) +(\d\d?) +(\d\d?) +(\d\d?):(\d\d)\s", re.MULTILINE)
_STATION = re.compile(r"\s*4-character ID\s*: *(\w{4})")
_FIELDS = 17  # SUM, two epochs of four fields, then hrs, dt, #expt, #have, %, mp1, mp2 and o/slps
_VALUE = re.compile(r"\d+\.?\d*|\.\d+|-|n/a")


def is_teqc(text: str) -> bool:
    return _SUM.search(text) is not None


def parse_teqc(text: str, path: str) -> Iterator[Reading]:
    station = station_in_name(path)
    for number, line in enumerate(text.split("\n"), 1):
        if named := _STATION.match(line):
            station = named[1].upper()
        if not (match := _SUM.match(line)):
            continue
        fields = line[match.end(1) if match[1] else 0 :].split()
        if len(fields) != _FIELDS or not all(map(_VALUE.fullmatch, fields[-5:])):
            cause = "a SUM row must hold two epochs, then hrs, dt, #expt, #have, %, mp1, mp2 and o/slps."
            raise FileFormatError(path, number, cause)
        year, month, day, hour, minute = map(int, match.groups()[1:])
        try:
            # A day's file often begins with an epoch or two of the day before.
            start = moment(year, month, day, hour, minute) + datetime.timedelta(minutes=5)
        except ValueError as error:
            raise FileFormatError(path, number, f"the first epoch is no date ({error}).") from None
        have, _, mp1, mp2, per_slip = (math.nan if field in ("-", "n/a") else float(field) for field in fields[-5:])
        values = {"slips": have / per_slip if per_slip else math.nan, "mp1": mp1, "mp2": mp2}
        own = station_in_name(match[1] or "") or station
        yield from (Reading(own, series, start, value, path, number) for series, value in values.items())
