"""Which satellite sent each PRN (the IGS satellite SINEX), and which of its clocks was on (a table of swaps)."""

import datetime
import re
from collections.abc import Iterator

from clockarray.io.stations.facts import Fact, standard_in
from clockarray.io.tables.dates import full_year, year_day
from clockarray.model.errors import FileFormatError

_SWAP = re.compile(r"\s*(\d{4})\s+\d\d?\s+\d\d?\s+(\d{1,3})((?:\s+[A-Za-z]{2}){32})\s*")


def is_sinex(text: str) -> bool:
    return text.lstrip().startswith("%=SNX")


def parse_sinex(text: str, path: str) -> Iterator[Fact]:
    lines = [line.rstrip() for line in text.split("\n")]
    blocks = {fields[0]: fields[3] for _, fields in _rows(lines, "SATELLITE/IDENTIFIER", path)}
    for number, (svn, first, last, prn, *_) in _rows(lines, "SATELLITE/PRN", path):
        try:
            span = _time(first, datetime.datetime.min), _time(last, datetime.datetime.max)
        except (ValueError, OverflowError):
            raise FileFormatError(path, number, f"{first} and {last} must be YYYY:DDD:SSSSS.") from None
        yield Fact(prn, "svn", svn, *span)
        yield Fact(prn, "block", blocks.get(svn, ""), *span)


def _rows(lines: list[str], block: str, path: str) -> Iterator[tuple[int, list[str]]]:
    if f"+{block}" not in lines or f"-{block}" not in lines:
        raise FileFormatError(path, None, f"it has no whole block {block}. Use the IGS satellite metadata SINEX.")
    for at in range(lines.index(f"+{block}") + 1, lines.index(f"-{block}")):
        if (fields := lines[at].split()) and not lines[at].startswith("*"):
            if len(fields) < 4:
                raise FileFormatError(path, at + 1, f"a row of {block} needs four fields.")
            yield at + 1, fields


def _time(text: str, unset: datetime.datetime) -> datetime.datetime:
    year, day, second = map(int, text.split(":"))
    return unset if year == day == 0 else year_day(full_year(year), 1) + datetime.timedelta(day - 1, second)


def is_swap_table(text: str) -> bool:
    return _SWAP.fullmatch(text.lstrip().partition("\n")[0]) is not None


def parse_swap_table(text: str, path: str) -> Iterator[Fact]:
    """Each row holds from its date to the next row's: year, month, day, day of year, then Rb, Cs or no for each PRN."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if (match := _SWAP.fullmatch(line)) and int(match[1]) > 1970 and 1 <= int(match[2]) <= 366:
            rows.append((year_day(int(match[1]), 1) + datetime.timedelta(int(match[2]) - 1), match[3].split()))
        elif line.strip():
            raise FileFormatError(path, number, "a row must hold year, month, day, day of year and 32 of Rb, Cs or no.")
    rows.sort()
    ends = [start for start, _ in rows[1:]] + [datetime.datetime.max]
    for (start, clocks), end in zip(rows, ends, strict=True):
        for prn, clock in enumerate(clocks, 1):
            yield Fact(f"G{prn:02}", "standard", standard_in(clock), start, end)
