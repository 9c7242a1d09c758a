"""What every source of metadata is read into."""

import datetime
import re
from typing import NamedTuple

# The first that fits: "INTERNAL RUBIDIUM" is a rubidium.
_STANDARDS = {
    "H-maser": r"MASER|HYDROGEN|\b(P?HM|AHM|H2?|EFOS|VCH|CH1)\b",
    "caesium": r"CA?ESIUM|\bCS\b|5071",
    "rubidium": r"RUBIDIUM|\b(RB|RAFS)\b",
    "quartz": r"QUARTZ|CRYSTAL|\b(OC|TC|VC)?XO\b|INTERNAL",
}


class Fact(NamedTuple):
    """That a clock's `coordinate` has this value from `start` until just before `end`."""

    clock: str
    coordinate: str
    value: str | float
    start: datetime.datetime = datetime.datetime.min
    end: datetime.datetime = datetime.datetime.max
    # The source has no history, so this is also the best that it knows of the time before `start`.
    is_snapshot: bool = False


def standard_in(words: str) -> str:
    """One of `schema.STANDARDS` for a free description. A receiver's internal oscillator counts as quartz."""
    words = words.upper().replace("_", " ")
    return next((name for name, pattern in _STANDARDS.items() if re.search(pattern, words)), "unknown")


def effective_dates(text: str) -> tuple[datetime.datetime, datetime.datetime]:
    """The span in a site log's "2011-11-03/CCYY-MM-DD", with its last day. Raises `ValueError` for no such day."""

    def day(part: str) -> datetime.datetime | None:
        match = re.search(r"(\d{4})-(\d\d?)-(\d\d?)", part)
        if not match and re.search(r"\d", part):
            raise ValueError("not CCYY-MM-DD")
        return datetime.datetime(int(match[1]), int(match[2]), int(match[3])) if match else None

    first, last = map(day, text.partition("/")[::2])
    is_open = last is None or last.year == datetime.MAXYEAR
    return (
        first or datetime.datetime.min,
        datetime.datetime.max if last is None or is_open else last + datetime.timedelta(1),
    )
