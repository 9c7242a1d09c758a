"""Section 1 of the BIPM's Circular T: UTC - UTC(k) of each laboratory, every five days."""

import bisect
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from clockarray.io.files.compression import BROKEN_DOWNLOAD
from clockarray.io.files.text import decode, printable, read_text
from clockarray.model import schema
from clockarray.model.errors import FileFormatError
from clockarray.model.selection import DAY, MJD_OF_1970, grid_of

PRODUCT = "cirt"
DAYS_APART = 5
NO_SECTION_1 = "it is Circular T, but without the table of UTC - UTC(k) in section 1."

_PLAIN = str.maketrans({"\xa0": " ", "\u2212": "-", "\u2013": "-", "\ufeff": None, "\0": None, "\x1a": None})
_OPENING = re.compile(r"\s*(CIRCULAR T +\d|\d - [A-Z].{0,99}\s+For this edition of Circular T)", re.IGNORECASE)
_HEADING = re.compile(r"^ *Laboratory +k\b.{0,99}UTC *- *UTC *\(k\)", re.IGNORECASE | re.MULTILINE)
_UNIT = re.compile(r"/ *ns\b|nanosecond", re.IGNORECASE)
_DATES = re.compile(r" *MJD((?: +\d{5})+)((?: +u[AB]?)*)(?: +Notes?)?", re.IGNORECASE)
_TABLE_END = re.compile(r" *(\d+ *- +[A-Z]|(- *)?Notes?\b|\(\d+\)|Laboratory.*TA *\(k)", re.IGNORECASE)
_ROW = re.compile(r" *([A-Z][A-Z0-9]{1,5})(?: *\([^()]*\))?(?= *-| +[+.\d])", re.IGNORECASE)
_PAGE_HEAD = re.compile(r" *(Date|ISSN|Page)\b", re.IGNORECASE)
_DECIMAL = re.compile(r"\d\.\d")
_NOTE_MARK = re.compile(r"\([\d, ]{1,9}\)")
_CELL = re.compile(r"-?[^ -]+|-")
_NUMBER = re.compile(r"[-+]?(\d{1,9}(\.\d+)?|\.\d+)", re.ASCII)


@dataclass
class Table:
    """One issue's table. Each laboratory has UTC(k) - UTC at each of `dates` (MJD), and then its uA, all in seconds."""

    path: str
    line: int
    dates: list[int]
    column_ends: list[int]
    uncertainties: int
    rows: dict[str, list[float]] = field(default_factory=dict)


def is_circular_t(start: bytes) -> bool:
    text = _plain(decode(start))
    return bool(_OPENING.match(text) or _HEADING.search(text))


def read_circular_t(path: str) -> list[Table]:
    """The tables of one issue, or of many that are pasted together. Raises `FileFormatError`."""
    tables: list[Table] = []
    dated = table = None  # the table whose row of dates has come, and the one whose heading has too
    lines = _plain(read_text(path)).split("\n")
    for number, line in enumerate(map(str.rstrip, lines), 1):
        try:
            if dates := _DATES.fullmatch(line):
                dated, table = _table(dates, path, number), None
            elif _HEADING.match(line):
                table, dated = _headed(dated, line), None
                tables.append(table)
            elif _TABLE_END.match(line):
                dated = table = None
            elif table is not None and line and not _PAGE_HEAD.match(line):
                _add_row(table, line, is_unfinished=number == len(lines))
            elif dated is not None and dated.uncertainties and _ROW.match(line):
                raise ValueError("the heading 'Laboratory k [UTC-UTC(k)]/ns' must come before this line")
        except ValueError as error:
            cause = f'{error}: "{printable(" ".join(line.split())[:100])}". Correct it, or fetch the file again.'
            if number == len(lines):
                cause = f"the file ends inside a row. {BROKEN_DOWNLOAD}"
            raise FileFormatError(path, number, cause) from None
    tables = [table for table in tables if table.rows]
    if not tables and any(line.lstrip().upper().startswith("CIRCULAR T") for line in lines[:9]):  # so it is no excerpt
        raise FileFormatError(path, len(lines), f"{NO_SECTION_1} {BROKEN_DOWNLOAD}")
    return tables


def join_tables(tables: Sequence[Table]) -> tuple[xr.Dataset, list[str]]:
    """The laboratories that have values, and what to warn of. On a date that issues share, the later stands."""
    tables = sorted(tables, key=lambda table: table.dates[0])
    first, last = tables[0].dates[0], max(table.dates[-1] for table in tables)
    epochs = grid_of(range((first - MJD_OF_1970) * DAY, (last - MJD_OF_1970) * DAY + 1, DAYS_APART * DAY))
    names = sorted({name for table in tables for name, row in table.rows.items() if not np.isnan(row[:-1]).all()})
    row_of = {name: row for row, name in enumerate(names)}
    phase, sigma = np.full((2, len(names), epochs.size), np.nan)
    notes = []
    for before, table in zip([None, *tables], tables, strict=False):
        held = [name for name in table.rows if name in row_of]
        cells = np.ix_([row_of[name] for name in held], (np.array(table.dates) - first) // DAYS_APART)
        values = np.reshape([table.rows[name] for name in held], (len(held), len(table.dates) + 1))
        is_given = ~np.isnan(values[:, :-1])
        if before and before.dates == table.dates and (np.abs(phase[cells] - values[:, :-1]) > 0).any():
            notes.append(
                f"{table.path}, line {table.line}: this issue is also on line {before.line} of {before.path}, with "
                "other values, which give way to these."
            )
        phase[cells] = np.where(is_given, values[:, :-1], phase[cells])
        sigma[cells] = np.where(is_given, values[:, -1:], sigma[cells])
    sources = dict.fromkeys(Path(table.path).name.encode(errors="replace").decode() for table in tables)
    ds = xr.Dataset(
        {"phase": (schema.DIMS, phase), "sigma": (schema.DIMS, sigma)},
        {
            "clock": np.array(names, str),
            "epoch": epochs.view("M8[ns]"),
            "kind": ("clock", np.full(len(names), "station")),
        },
        {
            "time_system": "UTC",
            "reference": "UTC",
            "product": PRODUCT,
            "source": ", ".join(sources),
            **schema.CONTINUOUS,
        },
    )
    return schema.describe(ds), notes


def _plain(text: str) -> str:
    return text.translate(_PLAIN).expandtabs()


def _table(dates: re.Match[str], path: str, line: int) -> Table:
    cells = list(re.finditer(r"\d{5}", dates[0]))
    return Table(path, line, [int(cell[0]) for cell in cells], [cell.end() for cell in cells], len(dates[2].split()))


def _headed(table: Table | None, heading: str) -> Table:
    if table is None:
        raise ValueError("a row of dates, as MJD, must come before this heading")
    steps = set(np.diff(table.dates).tolist())
    if len(steps) > 1 or not steps <= {DAYS_APART, 2 * DAYS_APART} or table.dates[0] % DAYS_APART != 4:
        raise ValueError(f"the MJDs on line {table.line} must rise evenly and end in 4 or 9, for this heading")
    if table.dates[0] < MJD_OF_1970:
        raise ValueError(f"the MJDs on line {table.line} are before 1970, for this heading")
    if not _UNIT.search(heading):
        raise ValueError("this heading must give the unit as ns")
    return table


def _add_row(table: Table, line: str, is_unfinished: bool) -> None:
    """Text between the rows, as at the top of a page, is passed over, unless it may be a damaged row."""
    row = _ROW.match(line)
    rest = _NOTE_MARK.sub(lambda mark: " " * len(mark[0]), line[row.end() :]) if row else ""
    if not row or not _is_mostly_numbers(rest):
        if len(_DECIMAL.findall(line)) >= 3:
            raise ValueError("a row must begin with a laboratory's acronym and its town in brackets")
        return
    cells = {row.end() + cell.end(): cell[0] for cell in _CELL.finditer(rest)}
    count = len(table.dates)
    # The last line of a file that is cut short may end inside a number, which only its column shows.
    is_full = len(cells) == count + table.uncertainties and (table.uncertainties or not is_unfinished)
    texts = list(cells.values()) if is_full else _by_column(cells, table.column_ends)
    if is_unfinished and not is_full and (texts[count - 1] in ("", "-") or len(texts) > count):
        raise ValueError("the row is cut short")
    values = [0.0 - _seconds(text) for text in texts[:count]]
    values.append(_seconds(texts[count]) if table.uncertainties and len(texts) > count else np.nan)
    known = table.rows.setdefault(row[1].upper(), values)
    if known is not values and not np.array_equal(known, values, equal_nan=True):
        raise ValueError(f"the table that begins on line {table.line} already has other values for this laboratory")


def _by_column(cells: dict[int, str], column_ends: list[int]) -> list[str]:
    """Each date's text, which is empty for a blank, and then what follows. `cells` are keyed by where they end."""
    texts = [""] * len(column_ends)
    for end, text in cells.items():
        column = bisect.bisect_left(column_ends, end)
        if end - len(text) > column_ends[-1]:
            texts.append(text)
        elif column == len(column_ends) or texts[column] or (end != column_ends[column] and text != "-"):
            raise ValueError("the row lacks some values, and the others do not stand under their dates")
        else:
            texts[column] = text
    return texts


def _seconds(nanoseconds: str) -> float:
    if nanoseconds.upper() in ("", "-", "NC"):
        return np.nan
    if not _NUMBER.fullmatch(nanoseconds):
        raise ValueError(f'"{printable(nanoseconds[:20])}" is no number, in this row')
    return float(f"{nanoseconds}e-9")


def _is_mostly_numbers(text: str) -> bool:
    words = text.split()
    return sum(word[0] in "-+.0123456789" for word in words) >= max(1, len(words) / 2)
