"""What each day's source file said in its header, kept as JSON by date in the attribute `source_headers`.

An attribute keyed by date survives selecting, joining and NetCDF, and can never be taken for another day's.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from clockarray.io.rinex.alignment import GPS_RECORD_COMMENT, OWN_COMMENT, PREDICTED_COMMENT
from clockarray.io.rinex.header import Header
from clockarray.model.reference import SOURCE_HEADERS, DayHeader, by_date, is_joint, to_text
from clockarray.model.selection import DAY, day_text

_BY_DAY = ("product", "analysis_center", "reference_frame", "dcbs_applied", "pcvs_applied")
_WRITTEN_ANEW = (OWN_COMMENT, GPS_RECORD_COMMENT, PREDICTED_COMMENT, "GPS week:")
_OF_ALIGNMENT = re.compile(
    r"ALIGN|STEER|TIME ?SCALE|\bIG[SR]T\b|USING THE SATELLITE BROADCAST|REF(ERENCE|\.)? CLOCK|CLOCK REF"
    r"|(REFERENCED|REFERRED|RELATIVE|RESPECT) TO .*(TIME|UTC|GPST|CLOCK|MASER)"
)
# An alignment of the frame, and the clocks on which a combination's parts were solved, outlast a change of timescale.
_OUTLASTS = re.compile(r"ALIGN.*(CENT(ER|RE) OF|FRAME|ITRF)|USED BY AC")
_OF_SAMPLING = re.compile(r"INTERVALS? OF|SAMPLING|HIGH.RATE")


def of_file(header: Header, attrs: Mapping[str, str], days: Iterable[int], spacing: int, has_gps_time: bool) -> str:
    """The attribute for one file, which holds these days (counted from 1970) and has these other attributes."""
    said = {
        **{name: attrs.get(name) for name in (*_BY_DAY, "reference")},
        "reference_clocks": [
            [clock.name.upper(), clock.domes, clock.value, *(time and time.isoformat() for time in clock[3:])]
            for clock in header.reference_clocks
        ],
        "comments": [line for line in header.comments if not line.startswith(_WRITTEN_ANEW)],
        "observation_types": header.observation_types,
        "spacing": spacing,
        "has_gps_time": has_gps_time,
    }
    said = {name: value for name, value in said.items() if value}
    return to_text({day_text(day * DAY): said for day in days})


def of_files(attributes: Iterable[Mapping[str, Any]]) -> str:
    """The attribute for several files. Those that share a day, as hourly ones do, add to each other."""
    days: dict[str, DayHeader] = {}
    for attrs in attributes:
        for date, new in by_date(attrs).items():
            old = days.get(date, {})
            days[date] = old | new
            if old:
                known = old.get("comments", [])
                days[date]["comments"] = known + [line for line in new.get("comments", []) if line not in known]
                days[date]["observation_types"] = old.get("observation_types", {}) | new.get("observation_types", {})
    return to_text(days)


class DailyAttributes:
    """A Dataset's attributes as they hold for each of its days."""

    def __init__(self, attrs: Mapping[str, Any]) -> None:
        self.days = by_date(attrs)
        self.attrs = {name: value for name, value in attrs.items() if name != SOURCE_HEADERS}
        # Where all days agree, the Dataset's own attribute counts, since a user may have corrected it.
        self.varying = [name for name in _BY_DAY if len({day.get(name) for day in self.days.values()}) > 1]

    def on(self, date: str, spacing: int) -> dict[str, Any]:
        """With what is still true of the source's header, in a file that has an epoch every `spacing` ns."""
        if not (source := self.days.get(date)):
            return self.attrs
        attrs = {name: value for name, value in self.attrs.items() if name not in self.varying}
        attrs |= {name: source[name] for name in (*self.varying, "observation_types") if name in source}
        if attrs.get("reference_frame") != self.attrs.get("reference_frame"):
            attrs["frame_of_positions"] = self.attrs.get("reference_frame")
        comments = source.get("comments", [])
        reference = str(attrs.get("reference"))
        if "ensemble_method" not in attrs and (is_joint(reference) or reference == source.get("reference")):
            attrs |= {name: source[name] for name in ("reference", "reference_clocks") if name in source}
        else:
            comments = [
                line for line in comments if _OUTLASTS.search(line.upper()) or not _OF_ALIGNMENT.search(line.upper())
            ]
        if spacing != source.get("spacing", 0):
            comments = [line for line in comments if not _OF_SAMPLING.search(line.upper())]
        return attrs | {"source_comments": comments}
