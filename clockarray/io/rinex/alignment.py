"""What a file's clocks are measured against, which producers tell only in comments."""

import re

from clockarray.io.rinex.header import Header
from clockarray.model.reference import REFERENCE_CLOCK, UNSTATED

OWN_COMMENT = "ALIGNED TO: "  # as `to_rinex` writes it, on as many lines as the text needs
GPS_RECORD_COMMENT = "AR GPST is GPS time less that reference, and no receiver"

_ALIGNED = re.compile(r"ALIGN(?:ED|MENT)\b.*\bTO\b(.*)")
_DENIED = re.compile(r"\b(NO|NOT|WITHOUT)\b.*ALIGN|UNALIGNED")


def reference_of(header: Header, series: str) -> str:
    """In words, for the attribute `reference`. Of several comments, the last prevails."""
    if own := [line.removeprefix(OWN_COMMENT) for line in header.comments if line.startswith(OWN_COMMENT)]:
        return " ".join(own)
    for comment in map(str.upper, reversed(header.comments)):
        if _DENIED.search(comment):
            break
        if target := _ALIGNED.search(comment):
            if re.search(r"IG[SR]T|IGS TIME", target[1]):
                # The rapids' header names the finals' scale, though they are on their own.
                return (
                    "IGS rapid time scale (IGRT)" if series == "igr" or "IGRT" in target[1] else "IGS time scale (IGST)"
                )
            if re.search(r"GPS[ -]?(SYSTEM )?TIME|GPST", target[1]):
                return "GPS time"
    names = dict.fromkeys(clock.name.upper() for clock in header.reference_clocks)
    return REFERENCE_CLOCK + ", ".join(names) if names else UNSTATED
