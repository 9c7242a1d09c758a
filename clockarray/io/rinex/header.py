"""The header of a Clock RINEX file."""

import datetime
import functools
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from clockarray.io.files.compression import BROKEN_DOWNLOAD
from clockarray.io.files.text import decode
from clockarray.io.rinex.first_line import FIRST_LABEL, check_first_line
from clockarray.model.errors import FileFormatError

_USUAL_BYTES, _MAX_BYTES = 1 << 16, 4 << 20

_LABELS = (
    FIRST_LABEL,
    "PGM / RUN BY / DATE",
    "COMMENT",
    "SYS / # / OBS TYPES",
    "TIME SYSTEM ID",
    "LEAP SECONDS GNSS",
    "LEAP SECONDS",
    "SYS / DCBS APPLIED",
    "SYS / PCVS APPLIED",
    "# / TYPES OF DATA",
    "STATION NAME / NUM",
    "STATION CLK REF",
    "ANALYSIS CENTER",
    "# OF CLK REF",
    "ANALYSIS CLK REF",
    "# OF SOLN STA / TRF",
    "SOLN STA NAME / NUM",
    "# OF SOLN SATS",
    "PRN LIST",
)
_END = re.compile(rb"^[^\S\n]*END OF HEADER[^\n]*\n?", re.IGNORECASE | re.MULTILINE)
_RECORD = re.compile(rb"^(?:AR|AS|CR|DR|MS) .{3,9} +\d{4}(?: +\d\d?){5}\.\d+ +\d +\S+[ED][-+]\d\d", re.I | re.MULTILINE)
_EPOCH = re.compile(r"(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?\.?\d*)")
_NUMBER = re.compile(r"[-+]?\d*\.\d+[ED][-+]\d+", re.IGNORECASE)
_POSITION = re.compile(r"(-?\d+)(?: +|(?=-))(-?\d+)(?: +|(?=-))(-?\d+)$")


class Station(NamedTuple):
    """A station of the solution. `position` is X, Y and Z in metres, or None."""

    name: str
    domes: str
    position: tuple[float, float, float] | None


class ReferenceClock(NamedTuple):
    """A reference clock with its a priori value in seconds, and the span for which it served; None if not given."""

    name: str
    domes: str
    value: float | None
    start: datetime.datetime | None
    stop: datetime.datetime | None


class Correction(NamedTuple):
    """The program and the source of the code biases or antenna model of one satellite system."""

    system: str
    program: str
    source: str


@dataclass(frozen=True)
class Header:
    """What the header says. Text that it lacks is empty, and a number None; `time_system` has the format's default."""

    version: str
    file_type: str
    system: str = ""
    time_system: str = "GPS"
    program: str = ""
    run_by: str = ""
    created: str = ""
    comments: tuple[str, ...] = ()
    data_types: tuple[str, ...] = ()
    observation_types: dict[str, tuple[str, ...]] = field(default_factory=dict)
    leap_seconds: int | None = None
    leap_seconds_gnss: int | None = None
    dcbs_applied: tuple[Correction, ...] = ()
    pcvs_applied: tuple[Correction, ...] = ()
    station: Station | None = None
    station_reference: str = ""
    analysis_center: str = ""
    analysis_center_name: str = ""
    reference_clocks: tuple[ReferenceClock, ...] = ()
    reference_frame: str = ""
    stations: tuple[Station, ...] = ()
    satellites: tuple[str, ...] = ()
    other_lines: tuple[str, ...] = ()


def read_header(start_of_file: Callable[[int], bytes], path: str) -> tuple[Header, int]:
    """The header, and the position at which the records begin. `start_of_file` gives about as many bytes as asked."""
    text = start_of_file(_USUAL_BYTES)
    if b"END OF HEADER" not in text[:-200]:
        text = start_of_file(_MAX_BYTES)
    version, system = check_first_line(text, path)
    end = _header_end(text, path)
    lines = [_split(line) for line in decode(text[: end.start()]).split("\n")]
    fields: dict[str, list[str]] = defaultdict(list)
    for label, content in lines:
        fields[label].append(content)

    def first(label: str) -> str:
        return fields[label][0] if fields[label] else ""

    wide = int(float(version) >= 3.04)
    origin, center = first("PGM / RUN BY / DATE"), first("ANALYSIS CENTER")
    center_code, _, center_name = center.partition(" ")
    time_system = first("TIME SYSTEM ID").strip().upper() or {"R": "GLO", "E": "GAL"}.get(system, "GPS")
    header = Header(
        version=version,
        file_type="C",
        system=system,
        time_system=time_system.split()[0],
        program=origin[:20].strip(),
        run_by=origin[20 : 40 + wide].strip(),
        created=origin[40 + wide :].strip(),
        comments=tuple(fields["COMMENT"]),
        data_types=tuple(re.findall("[A-Z]{2}", first("# / TYPES OF DATA").upper())),
        observation_types=_observation_types(fields["SYS / # / OBS TYPES"]),
        leap_seconds=_integer(first("LEAP SECONDS")),
        leap_seconds_gnss=_integer(first("LEAP SECONDS GNSS")),
        dcbs_applied=tuple(map(_correction, fields["SYS / DCBS APPLIED"])),
        pcvs_applied=tuple(map(_correction, fields["SYS / PCVS APPLIED"])),
        station=_station(first("STATION NAME / NUM")) if first("STATION NAME / NUM") else None,
        station_reference=first("STATION CLK REF").strip(),
        analysis_center=center_code,
        analysis_center_name=center_name.strip(),
        reference_clocks=_reference_clocks(lines),
        reference_frame=re.sub(r"^\s*\d+(\s+|$)", "", first("# OF SOLN STA / TRF")).strip(),
        stations=tuple(_station(line) for line in fields["SOLN STA NAME / NUM"] if line),
        satellites=_satellites(" ".join(fields["PRN LIST"])),
        other_lines=tuple(filter(None, fields[""])),
    )
    return header, end.end()


def _header_end(text: bytes, path: str) -> re.Match[bytes]:
    # A plain search first: it is ten times as fast as the expression.
    likely = text.rfind(b"\n", 0, max(text.find(b"END OF HEADER"), 0)) + 1
    end = _END.match(text, likely) or _END.search(text)
    if end:
        return end
    if record := _RECORD.search(text):
        cause = "the records begin, but there was no END OF HEADER line. Put one before this line."
        raise FileFormatError(path, text.count(b"\n", 0, record.start()) + 1, cause)
    line = text.rstrip().count(b"\n") + 1
    raise FileFormatError(path, line, f"the header has no END OF HEADER line. {BROKEN_DOWNLOAD}")


@functools.lru_cache(maxsize=4096)  # the stations' lines repeat from day to day
def _split(line: str) -> tuple[str, str]:
    """Label and content. The label is found from the right, as a letter outside ASCII or a tab shifts its column."""
    line = line.rstrip()
    if line.endswith("SOLN STA NAME / NUM"):  # most lines
        return "SOLN STA NAME / NUM", line[: -len("SOLN STA NAME / NUM")].rstrip()
    line = line.expandtabs()
    for label in _LABELS:
        if line[-len(label) :].upper() == label:
            return label, line[: -len(label)].rstrip()
    for column in (60, 65):
        for label in _LABELS:
            if line[column:].upper().startswith(label):
                return label, line[:column].rstrip()
    return "", line


def _integer(content: str) -> int | None:
    match = re.match(r"\s*([-+]?\d{1,9})", content)
    return int(match[1]) if match else None


@functools.lru_cache(maxsize=4096)
def _station(content: str) -> Station:
    name, _, rest = content.strip().partition(" ")
    words = rest.split()
    if len(words) == 4:  # most lines
        try:
            return Station(name, words[0], (int(words[1]) / 1000, int(words[2]) / 1000, int(words[3]) / 1000))
        except (ValueError, OverflowError):
            pass
    if match := _POSITION.search(rest[-80:]):
        x, y, z = (int(millimetres) / 1000 for millimetres in match.groups())
        return Station(name, rest[: -len(match[0])].strip(), (x, y, z))
    return Station(name, rest[:25].strip(), None)


def _correction(content: str) -> Correction:
    return Correction(content[:1].strip(), content[1:20].strip(), content[20:].strip())


def _observation_types(contents: list[str]) -> dict[str, tuple[str, ...]]:
    types: dict[str, tuple[str, ...]] = {}
    system = ""
    for content in contents:
        system = content[:1].strip() or system
        types[system] = types.get(system, ()) + tuple(content[6:].split())
    return types


def _satellites(content: str) -> tuple[str, ...]:
    found = re.findall(r"([A-Z]?) ?(\d\d?)", content.upper())
    return tuple(f"{system or 'G'}{int(number):02d}" for system, number in found if int(number))


def _reference_clocks(lines: list[tuple[str, str]]) -> tuple[ReferenceClock, ...]:
    clocks = []
    span: list[datetime.datetime | None] = [None, None]
    for label, content in lines:
        if label == "# OF CLK REF":
            span = [*map(_datetime, _EPOCH.findall(content)), None, None]
        elif label == "ANALYSIS CLK REF":
            name, _, rest = content.strip().partition(" ")
            number = _NUMBER.search(rest[:80])
            value = float(number[0].upper().replace("D", "E")) if number else None
            if name:
                clocks.append(
                    ReferenceClock(name, rest[: number.start() if number else None].strip(), value, *span[:2])
                )
    return tuple(clocks)


def _datetime(parts: tuple[str, ...]) -> datetime.datetime | None:
    (year, month, day, hours, minutes), seconds = map(int, parts[:5]), float(parts[5])
    try:
        return datetime.datetime(year, month, day) + datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    except (ValueError, OverflowError):
        return None
