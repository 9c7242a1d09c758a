"""The one reader under every table: any usual separator, titles and comments, decimal commas, missing values.

A large table is first tried with `quick`. A small one, or one with anything but plain rows, is split by `rows`.
"""

import functools
import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from clockarray.io.files.text import decode, printable, read_start
from clockarray.io.tables.cells import (
    NUMBER,
    bare,
    heading_key,
    is_missing,
    is_remark_heading,
    is_time_heading,
    plain,
    split_unit,
)
from clockarray.io.tables.dates import Encoded, distinct
from clockarray.io.tables.layout import (
    BLANKS,
    VALUES,
    IsHeadingRow,
    Kind,
    Layout,
    find_layout,
    is_no_row,
    kind_of,
    split,
)
from clockarray.io.tables.quick import Texts, quick_columns
from clockarray.io.tables.rows import Comments, Rows, split_rows, without_comments, without_cut_row
from clockarray.model.errors import ClockarrayWarning, FileFormatError
from clockarray.model.kernel import Floats, Ints

Column = str | int  # a heading, or a number that counts from 1
Roles = Mapping[str, Column]

QUICK_FROM = 250_000  # bytes
_HEAD_ROWS, _HEAD_BYTES = 160, 200_000
_LONGEST_CELL = 80  # of a date or a name
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_AS_PYTHON = str.maketrans(",dD", ".ee")
_OTHER_FORMAT = re.compile(rb"\0|RINEX VERSION|END OF HEADER|<html|<!doctype|<\?xml|^A[RS] \w+ +\d{4} ", re.I | re.M)
_NINES = re.compile(r"-?9{3,}(\.9+)?|-99(\.9+)?")


class Sheet:
    """A table's columns under their `headings`.

    `comments` are the lines above the headings and all comments, with their numbers. `notes` collects what the user
    should be warned of. `cut` is the number of a last line that was left out because it ends inside a number.
    """

    def __init__(self, data: bytes, start: int, path: str, layout: Layout, titles: Comments) -> None:
        self.path, self.layout, self.headings = path, layout, layout.headings
        self._data, comments = without_comments(data, start, layout.first + 1)
        self._start = start
        self.comments = titles + comments
        self.notes: list[str] = []
        self.cut: int | None = None

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if not self._quick:
            return len(self._rows.lines)
        first = self._quick[0]
        return len(
            (first.cells if isinstance(first.codes, slice) else first.codes) if isinstance(first, Texts) else first
        )

    @property
    def columns(self) -> range:
        return range(len(self.headings))

    def label(self, column: int) -> str:
        return repr(printable(self.headings[column])) if self.headings[column] else f"column {column + 1}"

    def labels(self, columns: Sequence[int]) -> str:
        return ", ".join(map(self.label, columns[:8])) + ", ..." * (len(columns) > 8)

    def find(self, *keys: str) -> int | None:
        """The column with the first of these keys that any has."""
        own = [heading_key(heading) for heading in self.headings]
        for key in keys:
            if own.count(key) > 1:
                raise self.refusal(f"several columns are headed {key!r}. Keep one of them, or name one by its number.")
            if key in own:
                return own.index(key)
        return None

    def named(self, column: Column) -> int:
        """The column that a user names by its heading, with or without the unit, or by its number."""
        name = plain(str(column)).strip()
        for spell in (str, str.lower, lambda heading: split_unit(heading)[0].lower(), heading_key):
            found = [at for at, heading in enumerate(self.headings) if heading and spell(heading) == spell(name)]
            if len(found) == 1 and isinstance(column, str):
                return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        raise self.refusal(f"{column!r} names no single column. The columns are {self.labels(self.columns)}.")

    def kind(self, column: int) -> Kind:
        """What the column holds. One number among words makes it a column of numbers, so that its words are refused."""
        kinds = self._sample._kinds[column]
        if self._quick and not kinds and not np.isnan(self.numbers(column)).all():
            return "number"
        if self.is_remark(column) and kinds["text"]:
            return "text"
        order: tuple[Kind, ...] = ("number", "date", "time", "garbled", "text")
        if kinds["number"] or kinds["date"] or kinds["time"]:
            return max(order[:3], key=kinds.__getitem__)
        return next((kind for kind in order if kinds[kind]), "missing")

    def is_remark(self, column: int) -> bool:
        return is_remark_heading(self.headings[column])

    def examples(self, column: int) -> list[str]:
        """The first cells that are not missing."""
        return self._sample._examples[column]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self._rows.cells]

    def texts(self, column: int) -> Texts:
        if self._quick and isinstance(texts := self._quick[column], Texts):
            return texts
        cells = [" ".join(cell.split()).encode()[:_LONGEST_CELL] for cell in self.cells(column)]
        return Texts(np.array(cells, "S"), slice(None))

    def encoded(self, column: int) -> Encoded:
        cells, codes = self.texts(column)
        return cells[codes]

    def names(self, column: int) -> tuple[Ints, list[str]]:
        """For each row, the place of its text in a list."""
        values = self._quick[column] if self._quick else np.array(self.cells(column), object)
        if not isinstance(values, Texts):
            codes, found = pd.factorize(values, use_na_sentinel=False)
            return codes, [each if isinstance(each, str) else f"{each:.15g}".replace("nan", "") for each in found]
        codes, places = distinct(values.cells)
        texts = np.array([plain(decode(cell)).strip() for cell in values.cells[places]], object)
        merged, names = pd.factorize(texts)
        codes = merged[codes][values.codes]
        is_used = np.bincount(codes, minlength=len(names)) > 0
        return codes if is_used[: is_used.sum()].all() else (np.cumsum(is_used) - 1)[codes], names[is_used].tolist()

    def numbers(self, column: int) -> Floats:
        """NaN where a cell is empty or says that it is missing."""
        if self._quick and not isinstance(values := self._quick[column], Texts):
            return values
        cells = {row: bare(cell) for row, cell in enumerate(self.cells(column)) if not is_missing(cell)}
        for row, cell in cells.items():
            if not NUMBER.fullmatch(cell):
                raise self.error(row, column, "is not a plain number. Correct it, or write '-' for a missing value.")
        self._check_marks(column, cells)
        values = np.full(len(self._rows.lines), np.nan)
        values[list(cells)] = [float(cell.translate(_AS_PYTHON)) for cell in cells.values()]
        self.refuse(np.isinf(values), column, "is too large a number.")
        return values

    def measurements(self, column: int) -> Floats:
        """As `numbers`, and NaN for a logger's mark of no value: nines far from all other values, or SCPI's 9.91E37."""
        values = self.numbers(column)
        for extreme in (np.fmin, np.fmax):
            mark = float(extreme.reduce(values))
            if 9.8e37 < abs(mark) < 1e38 or _NINES.fullmatch(f"{mark:.14g}"):
                others = values[np.isfinite(values) & (values != mark)]
                if others.size and abs(others - mark).min() > max(3 * np.ptp(others), abs(mark) / 2):
                    values = np.where(values == mark, np.nan, values)
                    self.notes.append(f"{self.path}: {mark:.14g} under {self.label(column)} is taken for no value.")
        return values

    def empty_lines(self) -> int:
        """How many lines without a row or a comment stand between the rows."""
        comments = {line for line, _ in self.comments if line > self.layout.first}
        if self._line_count() - len(comments) <= len(self):
            return 0
        lines = self._rows.lines
        return len(set(range(lines[0], lines[-1])) - set(lines) - comments)

    def lines(self) -> Ints:
        """Each row's line. Where pandas has read every line as a row, no cell need be looked at for that."""
        if self._quick and self._line_count() == len(self):
            return np.arange(len(self)) + self.layout.first + 1
        return np.array(self._rows.lines)

    def line(self, row: int) -> int:
        return self._rows.lines[min(row, len(self._rows.lines) - 1)]

    def error(self, row: int, column: int, cause: str) -> FileFormatError:
        cell = self._rows.cells[min(row, len(self._rows.lines) - 1)][column][:40]
        where = "under" if self.headings[column] else "in"
        return FileFormatError(self.path, self.line(row), f"{cell!r} {where} {self.label(column)} {cause}")

    def refuse(self, is_wrong: Any, column: int, cause: str) -> None:
        """Raise the error of the first row that is wrong, if any is."""
        if np.any(is_wrong):
            raise self.error(int(np.argmax(is_wrong)), column, cause)

    def refusal(self, cause: str) -> FileFormatError:
        return FileFormatError(self.path, None, cause)

    def warn(self) -> None:
        """Give the `notes`, once the table has been read."""
        cut = [f"{self.path}, line {self.cut}: the file ends inside a row, which is left out."] if self.cut else []
        for note in dict.fromkeys(cut + self.notes):
            warnings.warn(note, ClockarrayWarning, stacklevel=4)

    def _line_count(self) -> int:
        tail = self._data[-100:]
        text = np.frombuffer(self._data, np.uint8)[self._start : len(self._data) - len(tail) + len(tail.rstrip())]
        return int(np.count_nonzero(text == ord("\n"))) + 1

    @property
    def _sample(self) -> "Sheet":
        return self._first_rows if self._quick else self

    @functools.cached_property
    def _first_rows(self) -> "Sheet":
        file = io.BytesIO(self._data)
        file.seek(self._start)
        first = Sheet(b"".join(itertools.islice(file, _HEAD_ROWS)), 0, self.path, self.layout, [])
        first._quick = None
        return first

    @functools.cached_property
    def _examples(self) -> list[list[str]]:
        return [list(itertools.islice(itertools.filterfalse(is_missing, self.cells(at)), 50)) for at in self.columns]

    @functools.cached_property
    def _kinds(self) -> list[Counter[Kind]]:
        return [Counter(map(kind_of, cells)) for cells in self._examples]

    @functools.cached_property
    def _quick(self) -> list[Floats | Texts] | None:
        if len(self._data) - self._start < QUICK_FROM or b"\0" in self._data:
            return None
        try:
            numeric = [at for at, kinds in enumerate(self._first_rows._kinds) if set(kinds) <= {"number"}]
            for column in numeric:
                self._first_rows.numbers(column)  # which refuses doubtful decimal marks
        except FileFormatError:
            return None
        return quick_columns(self._data, self._start, self.layout, self._first_rows._examples, numeric)

    @functools.cached_property
    def _rows(self) -> Rows:
        return split_rows(self._data[self._start :], self.layout, self.path)

    def _check_marks(self, column: int, cells: dict[int, str]) -> None:
        commas = [row for row, cell in cells.items() if "," in cell]
        points = [row for row, cell in cells.items() if "." in cell]
        if commas and points:
            raise self.error(commas[0], column, "has a comma where other rows have a point. Use one decimal mark.")
        if commas and self.layout.separator != ";" and all(_MAYBE_THOUSANDS.fullmatch(cells[row]) for row in commas):
            raise self.error(commas[0], column, "may have a decimal comma or a thousands separator. Use neither.")
        may_group = self.layout.separator in ";\t" and 0 < len(points) < len(cells)
        if may_group and all(_MAYBE_THOUSANDS.fullmatch(cells[row]) for row in points):
            raise self.error(points[0], column, "may have a thousands separator. Remove it, or add a fourth decimal.")


def read_sheet(data: bytes, path: str, is_heading_row: IsHeadingRow | None = None) -> Sheet | None:
    """The table in what `read_bytes` gives, or None if there is none. `find_layout` explains `is_heading_row`."""
    if b"\0" in data[:4096]:
        raise FileFormatError(path, None, "this is not a text file. Save a spreadsheet as CSV.")
    if re.search(rb"\r(?!\n|$)", data[:_HEAD_BYTES]):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    whole = without_cut_row(data)
    lines, starts = _head_of(whole)
    if (layout := find_layout(lines, path, is_heading_row)) is None:
        return None
    titles = [(at, line) for at, line in enumerate(lines[: layout.first], 1) if line.strip()]
    sheet = Sheet(whole, starts[layout.first], path, layout, titles)
    if len(whole) < len(data):
        sheet.cut = whole.count(b"\n") + 1
    return sheet


def is_table(path: str) -> bool:
    """Whether a file that is in no other format begins as a table does."""
    if not Path(path).is_file():  # a look into a pipe would use up its start
        return False
    try:
        start = read_start(path, 1 << 17)
    except FileFormatError:
        return False
    if _OTHER_FORMAT.search(start[:8192]):
        return False
    lines = _head_of(start.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))[0]
    if (layout := find_layout(lines, path)) is None:  # headings without rows
        layout = find_layout(lines[:1], path, lambda cells: is_time_heading(cells[0]))
        return layout is not None and layout.separator != BLANKS
    rows = [list(map(kind_of, split(line, layout.separator))) for line in lines[layout.first :] if not is_no_row(line)]
    is_prose = (
        layout.separator == BLANKS
        and not layout.tempo2
        and not layout.heading_line
        and all("text" in row[:1] for row in rows)
    )
    return not is_prose and sum(bool(set(row) & set(VALUES)) for row in rows) > len(rows) / 2


def _head_of(data: bytes) -> tuple[list[str], list[int]]:
    """The first lines, with any number of comments among them, and the byte at which each begins."""
    lines, starts, rows, size = [], [0], 0, 0
    for raw in io.BytesIO(data):
        lines.append(plain(decode(raw[:_HEAD_BYTES])).rstrip("\r\n"))
        starts.append(starts[-1] + len(raw))
        if not is_no_row(lines[-1]):
            rows, size = rows + 1, size + len(raw)
            if rows >= _HEAD_ROWS or (size > _HEAD_BYTES and rows > 5):
                break
    return lines, starts
