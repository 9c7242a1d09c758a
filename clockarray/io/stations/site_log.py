"""IGS site logs: the frequency standards of section 6 by date, and the approximate position."""

import re
from collections.abc import Iterator

from clockarray.io.stations.facts import Fact, effective_dates, standard_in
from clockarray.model.errors import FileFormatError
from clockarray.model.schema import POSITION

_STATION = re.compile(r"^[ \t]*(?:Four|Nine) Character ID\s*:[ \t]*(\w{9}|\w{4})\b", re.MULTILINE | re.IGNORECASE)
_STANDARD = re.compile(
    r"^[ \t]*6\.\d+\.?\s+Standard Type\s*:(.*)((?:\n(?![ \t]*\d+\.[\dx]*\.?\s).*)*)", re.MULTILINE | re.IGNORECASE
)
_METRES = r"[ \t]*([-+]?\d{1,9}(?:[.,]\d*)?)[ \t]*m?[ \t]*$"
_DATES = re.compile(r"Effective Dates\s*:(.*)", re.IGNORECASE)


def is_site_log(text: str) -> bool:
    return _STATION.search(text) is not None


def parse_site_log(text: str, path: str) -> Iterator[Fact]:
    station = _STATION.findall(text)[0].upper()
    if not re.search(r"^[ \t]*6\.?\s+Frequency Standard", text, re.MULTILINE | re.IGNORECASE):
        raise FileFormatError(path, None, "the site log has no section 6, Frequency Standard. Is it cut short?")
    for entry in _STANDARD.finditer(text):
        if entry[1].strip().upper().startswith("(INTERNAL OR"):  # the form, left blank
            continue
        dates = "".join(_DATES.findall(entry[2])[:1]).strip()
        try:
            yield Fact(station, "standard", standard_in(entry[1]), *effective_dates(dates))
        except ValueError:
            cause = f"this standard's effective dates, {dates!r}, are not CCYY-MM-DD/CCYY-MM-DD."
            raise FileFormatError(path, text.count("\n", 0, entry.start()) + 1, cause) from None
    position = [
        re.search(rf"{axis} coordinate \(m\)\s*:{_METRES}", text, re.MULTILINE | re.IGNORECASE) for axis in "XYZ"
    ]
    if all(position):
        yield from (
            Fact(station, name, float(at[1].replace(",", ".")))
            for name, at in zip(POSITION, position, strict=True)
            if at
        )
