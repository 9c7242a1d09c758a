"""Temperatures from RINEX meteorological files, versions 2 to 4."""

import contextlib
import datetime
import re
from collections import deque
from collections.abc import Iterator

from clockarray.io.weather.observations import COLDEST, HOTTEST, Reading, is_fill_value, moment, station_in_name
from clockarray.model.errors import FileFormatError

_EPOCH = re.compile(r" *(\d{4}|\d\d?)" + r" +(\d\d?)" * 5 + r"(?![\d.])")
_VALUE = re.compile(r" *[-+]?\d*\.\d+")
_WIDTH, _ON_FIRST_LINE, _ON_LATER_LINES, _INDENT = 7, 8, 10, 4


def is_meteo(text: str) -> bool:
    return (
        re.search(r"^[ \t]*\d[\d.]*\s+M.*RINEX VERSION / TYPE", text[:4000], re.IGNORECASE | re.MULTILINE) is not None
    )


def parse_meteo(text: str, path: str) -> Iterator[Reading]:
    lines = text.replace("\x1a", "").expandtabs().split("\n")
    end = next((at for at, line in enumerate(lines) if "END OF HEADER" in line), None)
    if end is None:
        raise FileFormatError(path, None, "there is no END OF HEADER. It is probably cut short: fetch it again.")
    types = _types(lines[:end], path)
    station = _station(lines[:end], path)
    rows = deque((number, line.rstrip()) for number, line in enumerate(lines[end + 1 :], end + 2) if line.strip())
    while rows:
        number, line = rows.popleft()
        time, rest = _epoch(line, path, number)
        fields = _fields(rest, min(len(types), _ON_FIRST_LINE), path, number)
        while len(fields) < len(types):  # a continuation line without values is blank
            later, line = rows.popleft() if rows and not _EPOCH.match(rows[0][1]) else (number, "")
            fields += _fields(line[_INDENT:], min(len(types) - len(fields), _ON_LATER_LINES), path, later)
        values = {name: float(field) for name, field in zip(types, fields, strict=True) if field}
        is_dead = not any(values.values()) and bool(values.keys() & {"PR", "HR"})  # a sensor that is off reads all 0
        if "TD" in values and not is_dead and not is_fill_value(value := values["TD"]):
            if not COLDEST <= value <= HOTTEST:
                raise FileFormatError(path, number, f"{value} is no temperature in °C. Correct it, or blank it out.")
            yield Reading(station, "temperature", time, value, path, number)


def _content(header: list[str], label: str) -> list[str]:
    return [line[: line.rindex(label)] for line in header if line.rstrip().endswith(label)]


def _types(header: list[str], path: str) -> list[str]:
    count, *types = " ".join(_content(header, "# / TYPES OF OBSERV")).split() or [""]
    if count != str(len(types)):
        raise FileFormatError(path, None, "the header's # / TYPES OF OBSERV is missing, or its count is wrong.")
    if "TD" not in types:
        raise FileFormatError(path, None, f"it holds no dry temperature (TD), only {', '.join(types)}.")
    return types


def _station(header: list[str], path: str) -> str:
    """The marker's name if it is an IGS name. Many are a town or a number, and then the file's name tells more."""
    marker = "".join(_content(header, "MARKER NAME")[:1]).strip().upper()
    return marker if re.fullmatch(r"\w{4}(\d\d[A-Z]{3})?", marker) else station_in_name(path) or marker[:4]


def _epoch(line: str, path: str, number: int) -> tuple[datetime.datetime, str]:
    if match := _EPOCH.match(line):
        with contextlib.suppress(ValueError):
            return moment(*map(int, match.groups())), line[match.end() :]
    raise FileFormatError(path, number, f"a record must begin with a date and time, but this is {line[:30]!r}.")


def _fields(text: str, count: int, path: str, number: int) -> list[str]:
    """Values between blanks if all are there; otherwise by column, since they may touch or be left blank."""
    by_column = [text[at : at + _WIDTH].rstrip() for at in range(0, count * _WIDTH, _WIDTH)]
    if len(words := text.split()) == count and all(map(_VALUE.fullmatch, words)):
        return words
    if len(text) <= count * _WIDTH and all(len(f) == _WIDTH and _VALUE.fullmatch(f) for f in by_column if f):
        return [field.strip() for field in by_column]
    cause = (
        f"expected {count} values such as 1013.2, but found {text.strip()[:70]!r}. If it is cut short, fetch it again."
    )
    raise FileFormatError(path, number, cause)
