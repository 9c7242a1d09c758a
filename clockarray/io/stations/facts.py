"""What every source of metadata is read into."""

import datetime
import itertools
import re
from typing import NamedTuple

import numpy as np

# The first that fits: "INTERNAL RUBIDIUM" is a rubidium.
_STANDARDS = {
    "H-maser": r"MASER|HYDROGEN|\b(P?HM|AHM|H2?|EFOS|VCH|CH1)\b",
    "caesium": r"CA?ESIUM|\bCS\b|5071",
    "rubidium": r"RUBIDIUM|\b(RB|RAFS)\b",
    "quartz": r"QUARTZ|CRYSTAL|\b(OC|TC|VC)?XO\b|INTERNAL",
}
_DAY = re.compile(r"(\d{4}|[CY]{2}YY)(?:[-.](\d\d?|MM)(?:[-.](\d\d?|DD))?)?(?!\d)(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.I)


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
    """The span in a site log's "2011-11-03/CCYY-MM-DD", with its last day. Raises `ValueError` for no such day.

    A day or month that was left as in the form, as in "1994-03-DD", makes the span as wide as it can be.
    """
    days: list[re.Match[str] | None] = [None] * text.lstrip("( ").startswith("/") + list(_DAY.finditer(text))
    if len(days) > 2 or re.search(r"\d", _DAY.sub("", text)):
        raise ValueError("not CCYY-MM-DD")
    first, last = (_period(day) for day in [*days, None, None][:2])
    return first[0] if first else datetime.datetime.min, last[1] if last else datetime.datetime.max


def _period(day: re.Match[str] | None) -> tuple[datetime.datetime, datetime.datetime] | None:
    if day is None or not day[1].isdigit() or day[1] in ("0000", "9999"):
        return None
    known = list(itertools.takewhile(str.isdigit, day.groups("")))
    start = datetime.datetime(*[*map(int, known), 1, 1][:3])  # type: ignore[arg-type]
    return start, (np.datetime64(start, "YMD"[len(known) - 1]) + 1).astype("M8[s]").item()  # type: ignore[call-overload]
