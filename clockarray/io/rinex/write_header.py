"""The header of a Clock RINEX file that we write."""

import datetime
import itertools
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from clockarray import __version__
from clockarray.io.rinex.alignment import GPS_RECORD_COMMENT, OWN_COMMENT, PREDICTED_COMMENT
from clockarray.io.rinex.first_line import FIRST_LABEL
from clockarray.io.rinex.header import Station
from clockarray.io.rinex.products import GPS_START
from clockarray.model.reference import PREDICTED_FROM, REFERENCE_CLOCK, UNSTATED
from clockarray.model.selection import DAY, MJD_OF_1970

PROGRAM = "clockarray"

# The months at whose start GPS time less UTC grew by a second.
_LEAPS = np.array(
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "  # noqa: SIM905
    "2006-01 2009-01 2012-07 2015-07 2017-01".split(),
    "M8[ns]",
).view(np.int64)
_TAI_LESS_GPS = 19


def header_text(
    version: str,
    day: int,
    center: str,
    stations: Sequence[Station],
    satellites: Sequence[str],
    has_gps_time: bool,
    attrs: Mapping[str, Any],
) -> bytes:
    """For the day that begins at `day` (ns). `attrs` are from `DailyAttributes`, and may be empty."""
    wide = version == "3.04"
    width = 65 if wide else 60
    lines = [
        *_opening(version, satellites, wide),
        *((comment, "COMMENT") for comment in _comments(day, has_gps_time, attrs, width)),
        *_observation_types(attrs.get("observation_types", {}), wide),
        *_conventions(day, attrs, wide),
        *_solution(center, stations, satellites, has_gps_time, attrs, wide),
        ("", "END OF HEADER"),
    ]
    return "".join(f"{_ascii(content):{width}.{width}}{label:20}\n" for content, label in lines).encode()


def _ascii(text: str) -> str:
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return text if text.isascii() and text.isprintable() else re.sub("[^ -~]", "?", "".join(letters))


def _opening(version: str, satellites: Sequence[str], wide: bool) -> Iterator[tuple[str, str]]:
    systems = {name[0] for name in satellites}
    system = "M" if len(systems) > 1 else "".join(systems)
    program, now = f"{PROGRAM} {__version__}", datetime.datetime.now(datetime.UTC)
    if wide:
        yield f"{version:21}{'C':21}{system}", FIRST_LABEL
        yield f"{program:42.19}{now:%Y%m%d  %H%M%S} UTC", "PGM / RUN BY / DATE"
    else:
        yield f"{version:>9}{'':11}{'CLOCK DATA':20}{system}", FIRST_LABEL
        yield f"{program:40.19}{now:%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"


def _comments(day: int, has_gps_time: bool, attrs: Mapping[str, Any], width: int) -> Iterator[str]:
    """The source's come last: after the heading of wide-lane biases, RTKLIB takes any comment for one that it can."""
    own = list(_own_comments(day, has_gps_time, attrs, width))
    for comment in map(_ascii, [*own, *(line for line in attrs.get("source_comments", ()) if line not in own)]):
        yield from [comment] if len(comment) <= width else textwrap.wrap(comment, width)


def _own_comments(day: int, has_gps_time: bool, attrs: Mapping[str, Any], width: int) -> Iterator[str]:
    week, weekday = divmod((day - GPS_START) // DAY, 7)
    yield f"GPS week: {week}   Day: {weekday}   MJD: {day // DAY + MJD_OF_1970}"
    if PREDICTED_FROM in attrs:
        yield f"{PREDICTED_COMMENT}{attrs[PREDICTED_FROM]}"
    if "product" in attrs:
        yield f"Source product: {attrs['product']}"
    if "ensemble_method" in attrs:
        if "analysis_center" in attrs:
            yield f"Source: {attrs['analysis_center']}"
        yield f"Ensemble timescale by clockarray, method {attrs['ensemble_method']}"
    if "unbroken_since" in attrs:
        yield f"Timescale unbroken since MJD {attrs['unbroken_since']}"
    reference = " ".join(_ascii(" ".join(str(attrs.get("reference", "")).split())).split()) or UNSTATED
    for line in textwrap.wrap(reference, width - len(OWN_COMMENT), break_on_hyphens=False):
        yield OWN_COMMENT + line
    if has_gps_time:
        yield GPS_RECORD_COMMENT
    if attrs.get("frame_of_positions"):
        yield f"Station positions are in {attrs['frame_of_positions']}"


def _observation_types(types: Mapping[str, Sequence[str]], wide: bool) -> Iterator[tuple[str, str]]:
    per_line = 13 + wide
    for system, codes in types.items():
        for first in range(0, len(codes), per_line):
            opening = "" if first else f"{system:1}{len(codes):5d}"
            yield opening.ljust(7 + wide) + " ".join(codes[first : first + per_line]), "SYS / # / OBS TYPES"


def _conventions(day: int, attrs: Mapping[str, Any], wide: bool) -> Iterator[tuple[str, str]]:
    yield f"   {attrs.get('time_system', 'GPS')}", "TIME SYSTEM ID"
    leaps = int(np.searchsorted(_LEAPS, day, side="right"))
    yield f"{leaps + _TAI_LESS_GPS * wide:6d}", "LEAP SECONDS"
    if wide:
        yield f"{leaps:6d}", "LEAP SECONDS GNSS"
    for name, label in (("dcbs_applied", "SYS / DCBS APPLIED"), ("pcvs_applied", "SYS / PCVS APPLIED")):
        for line in str(attrs.get(name, "")).splitlines():
            yield (f"{line[:1]}  {line[2:19]:17}  {line[20:]}" if wide else line), label


def _solution(
    center: str,
    stations: Sequence[Station],
    satellites: Sequence[str],
    has_gps_time: bool,
    attrs: Mapping[str, Any],
    wide: bool,
) -> Iterator[tuple[str, str]]:
    types = ["AR"] * (bool(stations) or has_gps_time) + ["AS"] * bool(satellites)
    yield f"{len(types):6d}" + "".join(f"{name:>6}" for name in types), "# / TYPES OF DATA"
    code, _, name = center.partition(" ")
    yield (f"{code:3}  {name}" if len(code) <= 3 else center), "ANALYSIS CENTER"

    name_width = 9 if wide else 4
    yield from _reference_clocks(stations, attrs, name_width)
    if stations or attrs.get("reference_frame"):
        yield f"{len(stations):6d}    {attrs.get('reference_frame', '')}", "# OF SOLN STA / TRF"
    for station in stations:
        position = " ".join(f"{round(metres * 1000):11d}" for metres in station.position or (0, 0, 0))
        yield f"{station.name:{name_width}} {station.domes:20.19}{position}", "SOLN STA NAME / NUM"
    if satellites:
        yield f"{len(satellites):6d}", "# OF SOLN SATS"
    per_line = 16 if wide else 15
    for first in range(0, len(satellites), per_line):
        yield " ".join(satellites[first : first + per_line]), "PRN LIST"


def _reference_clocks(
    stations: Sequence[Station], attrs: Mapping[str, Any], name_width: int
) -> Iterator[tuple[str, str]]:
    """Those of the source's header, each span with its own, or else those that the attribute `reference` names."""
    clocks = attrs.get("reference_clocks", [])
    if not clocks and (reference := str(attrs.get("reference"))).startswith(REFERENCE_CLOCK):
        domes = {station.name: station.domes for station in stations}
        names = reference.removeprefix(REFERENCE_CLOCK).split(", ")
        clocks = [[name, domes.get(name[:name_width], ""), None, None, None] for name in names]
    for span, group in itertools.groupby(clocks, lambda clock: clock[3:]):
        of_span = list(group)
        times = [datetime.datetime.fromisoformat(time) for time in span] if all(span) else []
        stamps = "".join(f" {time:%Y %m %d %H %M}{time.second + time.microsecond / 1e6:10.6f}" for time in times)
        yield f"{len(of_span):6d}{stamps}", "# OF CLK REF"
        for name, number, value, *_ in of_span:
            constraint = "" if value is None else f"{value:19.12E}"
            yield f"{name:{name_width}.{name_width}} {number:35.20}{constraint}", "ANALYSIS CLK REF"
