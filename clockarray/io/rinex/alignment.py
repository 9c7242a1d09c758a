"""What a file's clocks are measured against, which producers tell only in comments."""

import re

from clockarray.io.rinex.header import Header
from clockarray.io.sp3.header import SP3
from clockarray.model.reference import REFERENCE_CLOCK, UNSTATED

OWN_COMMENT = "ALIGNED TO: "  # as `to_rinex` writes it, on as many lines as the text needs
GPS_RECORD_COMMENT = "AR GPST is GPS time less that reference, and no receiver"
PREDICTED_COMMENT = "PREDICTED CLOCKS, from data up to "

_ALIGNED = re.compile(r"ALIGN(?:ED|MENT)\b.*\bTO\b(.*)")
_REFERENCED = re.compile(r"(?:ALIGN(?:ED|MENT)\b.*|REFERENCED )\bTO\b(.*)")  # as SP3 has it
_DENIED = re.compile(r"\b(NO|NOT|WITHOUT)\b.*ALIGN|UNALIGNED")


def predicted_from(header: Header) -> str:
    """For the attribute of that name. It is empty for observed clocks."""
    marks = (line.removeprefix(PREDICTED_COMMENT) for line in header.comments if line.startswith(PREDICTED_COMMENT))
    return max(marks, default="")


def reference_of(header: Header, series: str) -> str:
    """In words, for the attribute `reference`. Of several comments, the last prevails."""
    if own := [line.removeprefix(OWN_COMMENT) for line in header.comments if line.startswith(OWN_COMMENT)]:
        return " ".join(own)
    is_sp3 = header.file_type == SP3
    for comment in map(str.upper, reversed(header.comments)):
        if _DENIED.search(comment):
            break
        if target := (_REFERENCED if is_sp3 else _ALIGNED).search(comment):
            if re.search(r"IG[SR]T|IGS TIME", target[1]):
                # The rapids' header names the finals' scale, though they are on their own.
                return (
                    "IGS rapid time scale (IGRT)" if series == "igr" or "IGRT" in target[1] else "IGS time scale (IGST)"
                )
            if re.search(r"GPS[ -]?(SYSTEM )?TIME|GPST", target[1]):
                return "GPS time"
            if is_sp3 and (centre := re.match(r" (\w{3}) CLOCK", target[1])):
                return "GPS time" if centre[1] == "GPS" else f"the time scale of analysis centre {centre[1]}"
    names = dict.fromkeys(clock.name.upper() for clock in header.reference_clocks)
    return REFERENCE_CLOCK + ", ".join(names) if names else UNSTATED
