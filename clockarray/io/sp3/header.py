"""The header of an SP3 file, and the dates that it shares with the records."""

import datetime
import re
from typing import NamedTuple

from clockarray.io.files.compression import BROKEN_DOWNLOAD
from clockarray.io.files.text import decode, printable
from clockarray.io.rinex.header import Header
from clockarray.model.errors import FileFormatError
from clockarray.model.selection import DAY, SECOND

SP3 = "sp3"

# The oldest files have no version letter, and only their second line tells them from a comment.
_START = re.compile(rb"\s*#([a-z][pv]\d{4}\D|[ a-z] \d{4}\s.*\s*##)", re.IGNORECASE)
_FIRST_EPOCH = re.compile(rb"^\*", re.MULTILINE)
_DATE = re.compile(rb"\s*(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d{0,2})\.(\d{1,9})\s*")
_COUNTS = re.compile(r"\s*#([a-z ]).(.*?\.\d+)\s+(\d{1,7})(?!\S)(.*)", re.IGNORECASE)
_INTERVAL = re.compile(r"##\s*\d+\s+\d*\.\d+\s+(\d{0,6}\.\d+)")
_BASE = re.compile(r"%f\s*\d*\.\d*\s+(\d{0,2}\.\d+)", re.IGNORECASE)


class Sp3Header(NamedTuple):
    """Times are in ns. A formal error is `sigma_base` to the power that a record gives, in ps; 0 stands for none."""

    common: Header
    first_epoch: int
    epochs: int
    interval: int
    sigma_base: float
    orbit_type: str
    end: int  # the position of the first epoch's line


def is_sp3(start: bytes | memoryview) -> bool:
    return _START.match(start[:1000]) is not None


def read_sp3_header(text: bytes | memoryview, path: str) -> Sp3Header:
    """From the start of a file for which `is_sp3` holds."""
    first_record = _FIRST_EPOCH.search(text)
    end = first_record.start() if first_record else len(text)
    lines = decode(bytes(text[:end])).replace("\xa0", " ").rstrip().split("\n")
    if not first_record:
        raise FileFormatError(path, len(lines), f"the SP3 file ends before its first epoch. {BROKEN_DOWNLOAD}")
    numbered = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
    for number, line in numbered:
        if re.match(r"P[A-Z ][ \d]\d ", line):
            raise FileFormatError(path, number, "a record comes before the first epoch's line, which begins with *.")

    def first(mark: str) -> tuple[int, str]:
        return next((each for each in numbered if each[1].lower().startswith(mark)), (numbered[0][0] + 1, ""))

    def refusal(mark: str, what: str) -> FileFormatError:
        number, line = first(mark)
        return FileFormatError(path, number, f'this line of an SP3 header must give {what}: "{printable(line[:60])}".')

    counts, interval, base = _COUNTS.match(first("#")[1]), _INTERVAL.match(first("##")[1]), _BASE.match(first("%f")[1])
    if not counts or (first_epoch := epoch_of(counts[2].encode())) is None:
        raise refusal("#", "the first epoch and the number of epochs")
    if (version := counts[1].lower().strip()) > "d":
        raise FileFormatError(path, numbered[0][0], f"version {version} of SP3 is unknown; a to d are read.")
    if not interval:
        raise refusal("##", "the GPS week, its second and the interval")
    if not base and first("%f")[1]:
        raise refusal("%f", "the bases of the formal errors")
    frame, orbit_type, agency = (counts[4][slice(*columns)].strip() for columns in ((7, 12), (13, 16), (17, 21)))
    time_system = "".join(first("%c")[1].upper().split()[3:4])
    comments = (line[2:].strip() for _, line in numbered if line.startswith("/*"))
    common = Header(
        version=version,
        file_type=SP3,
        time_system="GPS" if time_system in ("", "CCC") else printable(time_system),
        comments=tuple(comment for comment in comments if len(set(comment)) > 1),  # not the fillers, as CCCC
        analysis_center=printable(agency),
        reference_frame=printable(frame),
    )
    step = round(float(interval[1]) * SECOND)
    return Sp3Header(
        common, first_epoch, int(counts[3]), step, float(base[1]) if base else 0.0, orbit_type.upper(), end
    )


def epoch_of(date: bytes) -> int | None:
    """Nanoseconds since 1970 of "2011  4  1  0  0  0.00000000". Second 60, minute 60 and hour 24 carry."""
    if not (match := _DATE.fullmatch(date)):
        return None
    year, month, day, hour, minute = map(int, match.groups()[:5])
    within_minute = int(match[6] + match[7].ljust(9, b"0"))
    within_day = (hour * 60 + minute) * 60 * SECOND + within_minute
    if not 1970 <= year < 2200 or minute > 60 or within_minute > 60 * SECOND or within_day > DAY:
        return None
    try:
        return (datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days * DAY + within_day
    except ValueError:
        return None
