"""The one reader under every table: any usual separator, titles and comments, decimal commas, missing values.

A table is read cell by cell, which tells the line of each fault. A large one is first tried with pandas, and is read
cell by cell only if pandas meets anything but plain rows.
"""

import csv
import functools
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from clockarray.io.files.text import decode, printable, read_start
from clockarray.io.tables import layout as layouts
from clockarray.io.tables.cells import (
    MISSING,
    NUMBER,
    bare,
    heading_key,
    is_missing,
    is_time_heading,
    plain,
    split_unit,
    words_in,
)
from clockarray.io.tables.dates import Encoded, distinct
from clockarray.io.tables.layout import BLANKS, VALUES, Kind, Layout, comment_start, is_comment, is_empty, kind_of
from clockarray.model.errors import ClockarrayWarning, FileFormatError
from clockarray.model.kernel import Floats, Ints

Column = str | int  # a heading, or a number that counts from 1
Roles = Mapping[str, Column]

QUICK_FROM = 250_000  # bytes
_SAMPLE_BYTES = 20_000
_HEAD_ROWS, _HEAD_BYTES = 160, 200_000
_LONGEST_CELL = 80  # of a date or a name
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_AS_PYTHON = str.maketrans(",dD", ".ee")
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "status", "event", "source"}
_OTHER_FORMAT = re.compile(rb"\0|RINEX VERSION|END OF HEADER|<html|<!doctype|<\?xml|^A[RS] \w+ +\d{4} ", re.I | re.M)
_NINES = re.compile(r"-?9{3,}(\.9+)?|-99(\.9+)?")


class Sheet:
    """A table's columns under their `headings`.

    `comments` are the lines above the headings and all comments, with their numbers. `notes` collects what the user
    should be warned of. `cut` is the number of a last line that was left out because it ends inside a number.
    """

    def __init__(self, data: bytes, start: int, path: str, layout: Layout, titles: list[tuple[int, str]]) -> None:
        self.path, self.layout, self.headings = path, layout, layout.headings
        self.comments = list(titles)
        self.notes: list[str] = []
        self.cut: int | None = None
        self._data, self._start = data, start
        self._whole_comments = 0
        if data.find(b"#", start) >= 0:
            self._take_comments_out()

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self._quick[0] if self._quick else self._rows)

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
        if self._quick and kinds <= {"missing"} and not np.isnan(self._quick[column]).all():
            return "number"
        if set(words_in(self.headings[column])) & _REMARKS and "text" in kinds:
            return "text"
        order: tuple[Kind, ...] = ("date", "time", "number", "garbled", "text")
        return next((kind for kind in order if kind in kinds), "missing")

    def is_remark(self, column: int) -> bool:
        return bool(set(words_in(self.headings[column])) & _REMARKS)

    def examples(self, column: int) -> list[str]:
        """The first cells that are not missing."""
        return self._sample._examples[column]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self._rows]

    def encoded(self, column: int) -> Encoded:
        if self._quick and self._quick[column].dtype.kind == "S":
            return np.asarray(self._quick[column])
        return np.array([" ".join(cell.split()).encode()[:_LONGEST_CELL] for cell in self.cells(column)], "S")

    def names(self, column: int) -> tuple[Ints, list[str]]:
        """For each row, the place of its text in a list."""
        values = self._quick[column] if self._quick else np.array(self.cells(column), object)
        if values.dtype.kind == "S":
            codes, places = distinct(values)
            texts = [plain(decode(values[place])).strip() for place in places]
        else:
            codes, found = pd.factorize(values, use_na_sentinel=False)
            texts = [each if isinstance(each, str) else f"{each:.15g}".replace("nan", "") for each in found]
        return codes, texts

    def numbers(self, column: int) -> Floats:
        """NaN where a cell is empty or says that it is missing."""
        if self._quick and self._quick[column].dtype.kind == "f":
            return np.asarray(self._quick[column])
        cells = {row: bare(cell) for row, cell in enumerate(self.cells(column)) if not is_missing(cell)}
        for row, cell in cells.items():
            if not NUMBER.fullmatch(cell):
                raise self.error(row, column, "is not a plain number. Correct it, or write '-' for a missing value.")
        self._check_marks(column, cells)
        values = np.full(len(self._rows), np.nan)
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
        text = np.frombuffer(self._data, np.uint8)[self._start :]
        if np.count_nonzero(text[:-1] == ord("\n")) + 1 - self._whole_comments <= len(self):
            return 0
        comments = {line for line, _ in self.comments}
        return len(set(range(self._lines[0], self._lines[-1])) - set(self._lines) - comments)

    def lines(self) -> Ints:
        """Each row's line. Where pandas has read every line as a row, no cell need be looked at for that."""
        if self._quick and self._data.rstrip(b"\r\n").count(b"\n", self._start) + 1 == len(self):
            return np.arange(len(self)) + self.layout.first + 1
        return np.array(self._lines)

    def line(self, row: int) -> int:
        return self._lines[min(row, len(self._lines) - 1)]

    def error(self, row: int, column: int, cause: str) -> FileFormatError:
        cell = self._rows[min(row, len(self._rows) - 1)][column][:40]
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

    def _take_comments_out(self) -> None:
        line, counted = self.layout.first + 1, self._start
        parts, copied = [self._data[: self._start]], self._start
        for match in re.compile(rb"#[^\n]*").finditer(self._data, self._start):
            begin = max(self._data.rfind(b"\n", self._start, match.start()) + 1, self._start)
            line, counted = line + self._data.count(b"\n", counted, begin), begin
            text = self._data[begin : match.end()].decode("latin-1")
            if (end := comment_start(text)) < len(text):
                self.comments.append((line, decode(self._data[begin + end : match.end()])))
                self._whole_comments += end == 0
                parts.append(self._data[copied : begin + end])
                copied = match.end()
        self._data = b"".join([*parts, self._data[copied:]])

    @functools.cached_property
    def _sample(self) -> "Sheet":
        return self._first_rows() if self._quick else self

    def _first_rows(self) -> "Sheet":
        end = self._data.find(b"\n", self._start + _SAMPLE_BYTES) + 1
        return Sheet(self._data[self._start : end], 0, self.path, self.layout, [])

    @functools.cached_property
    def _examples(self) -> list[list[str]]:
        return [[cell for cell in self.cells(column) if not is_missing(cell)][:50] for column in self.columns]

    @functools.cached_property
    def _kinds(self) -> list[set[Kind]]:
        return [set(map(kind_of, cells)) for cells in self._examples]

    @functools.cached_property
    def _quick(self) -> list[Any] | None:
        """Each column as floats or bytes, or None for a table that is small or that needs care."""
        if len(self._data) - self._start < QUICK_FROM or b"\0" in self._data:
            return None
        try:
            return self._by_pandas(self._first_rows())
        except (ValueError, OverflowError, IndexError, pd.errors.ParserWarning):
            return None

    def _by_pandas(self, sample: "Sheet") -> list[Any] | None:
        separator, width = self.layout.separator, len(self.headings)
        numeric = [at for at in self.columns if sample._kinds[at] <= {"number", "missing"}]
        for column in numeric:
            sample.numbers(column)  # which refuses doubtful decimal marks
        text = " ".join(cell for at in numeric for cell in sample.examples(at))
        longest = {at: max(len(cell.encode()) for cell in sample.cells(at)) for at in self.columns}
        types = {
            at: "f8" if at in numeric else f"S{longest[at] // 8 * 8 + 8 * (1 + (longest[at] % 8 > 4))}"
            for at in self.columns
        }
        first = sample._data.strip(b"\r\n").partition(b"\n")[0]
        spare = 0 if separator == BLANKS else int(first.rstrip(b" \r").endswith(separator.encode()))
        # pandas' usual parser may be wrong in the last bit, and counts leading zeros among the 17 digits that it reads.
        is_exact = {"epoch", "clock", "phase"} <= set(self.headings) or re.search(r"0[.,]0{5}\d{12}", text)
        spellings = {spell(word) for word in MISSING for spell in (str, str.upper, str.title)} | {"NaN"}
        file = io.BytesIO(self._data)
        file.seek(self._start)
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                file,
                sep=r"\s+" if separator == BLANKS else separator,
                names=range(width + spare),
                usecols=range(width) if self.layout.tempo2 else None,
                index_col=False,
                dtype={width: "f8", **types},
                na_values=sorted(spellings - ({""} if separator == BLANKS else set())),  # so that a short row fails
                keep_default_na=False,
                skipinitialspace=True,
                decimal="," if "," in text else ".",
                float_precision="round_trip" if is_exact else None,
            )
        columns = [np.asarray(frame[at].to_numpy(), types[at]) for at in self.columns]
        is_blank = [np.isnan(each) if each.dtype.kind == "f" else _byte(each, 0) == 0 for each in columns]
        needs_care = (
            (spare and width in frame and frame[width].notna().any())
            or any(np.isinf(each).any() if each.dtype.kind == "f" else _byte(each, -1).any() for each in columns)
            or (width > 1 and np.logical_and.reduce(is_blank).any())
            or (separator == BLANKS and width - 1 not in numeric and is_blank[-1].any())
        )
        return None if needs_care else columns

    @property
    def _rows(self) -> list[list[str]]:
        return self._by_cell[0]

    @property
    def _lines(self) -> list[int]:
        return self._by_cell[1]

    @functools.cached_property
    def _by_cell(self) -> tuple[list[list[str]], list[int]]:
        texts = re.split(r"\r*\n|\r", plain(decode(self._data[self._start :])))
        width, separator = len(self.headings), self.layout.separator
        repeats = (self.headings, layouts.split(self.layout.heading_line, separator))
        rows, lines, full = [], [], self.layout.heading_line
        for at, cells in self._split(texts):
            line = self.layout.first + 1 + at
            if not (cells or (width == 1 and texts[at].strip() == '""')) or (cells and cells in repeats):
                continue
            if self.layout.tempo2:
                cells = cells[:2]
            if len(cells) == width:
                full = texts[at]
            elif self._is_remark_row(cells):
                self.comments.append((line, texts[at]))
                continue
            elif len(cells) > width:
                cells = self._shortened(cells, line)
            elif separator == BLANKS and not all(map(is_missing, cells[1:])):
                cells = self._lined_up(texts[at], full, line)
            rows.append(cells + [""] * (width - len(cells)))
            lines.append(line)
        if not rows:
            raise FileFormatError(self.path, self.layout.first or None, "there are no rows under these headings.")
        return rows, lines

    def _split(self, texts: list[str]) -> Iterator[tuple[int, list[str]]]:
        separator = self.layout.separator
        texts = ["" if not text[:1].isalnum() and _is_no_row(text) else text for text in texts]
        if separator == BLANKS:
            yield from ((at, layouts.split(text, BLANKS)) for at, text in enumerate(texts))
            return
        reader, at = csv.reader(texts, delimiter=separator, skipinitialspace=True), 0
        try:
            for raw in reader:
                if reader.line_num > at + 1 and any(
                    kind_of(text.partition(separator)[0]) in VALUES for text in texts[at + 1 : reader.line_num]
                ):
                    raise csv.Error("a quotation runs on over the next rows")
                is_spaced = separator == "\t" and len(raw) == 1  # a log that changes from tabs to blanks
                yield (
                    at,
                    layouts.trimmed(raw[0].split() if is_spaced and len(raw[0].split()) == len(self.headings) else raw),
                )
                at = reader.line_num
        except csv.Error as error:
            cause = f"this is not CSV ({error}). Look for a stray quotation mark."
            raise FileFormatError(self.path, self.layout.first + 1 + at, cause) from None

    def _is_remark_row(self, cells: list[str]) -> bool:
        """Words between the rows. In a single column they may stand for a reading, and among words for a row."""
        is_numeric = len(self.headings) > 1 and not self.layout.is_of_words
        return is_numeric and all(kind_of(cell) == "text" for cell in cells)

    def _shortened(self, cells: list[str], line: int) -> list[str]:
        width, separator = len(self.headings), self.layout.separator
        if separator == BLANKS and (self.is_remark(width - 1) or self._is_words(cells[width])):
            return (
                [*cells[: width - 1], " ".join(cells[width - 1 :])]
                if kind_of(cells[width - 1]) == "text"
                else cells[:width]
            )
        hint = " Decimal commas need semicolons between the cells." if separator == "," else ""
        expected = f"there are {width} headings" if self.layout.heading_line else f"the others have {width}"
        raise FileFormatError(self.path, line, f"the row has {len(cells)} cells, but {expected}.{hint}")

    @staticmethod
    def _is_words(cell: str) -> bool:
        return kind_of(cell) == "text" and split_unit(cell)[1] is None

    def _lined_up(self, text: str, full: str, line: int) -> list[str]:
        """Between blanks, an empty cell shows only by the others' places under a full row or the headings."""
        tokens = list(layouts.TOKEN.finditer(text))
        for model in (full, self.layout.heading_line):
            spans = [token.span() for token in layouts.TOKEN.finditer(model)]
            if len(spans) == len(self.headings) and "  " in model.strip():
                starts, ends = ({edge: at for at, edge in enumerate(edges)} for edges in zip(*spans, strict=True))
                cells = {ends.get(each.end(), starts.get(each.start())): each[0].strip('"') for each in tokens}
                if None not in cells and len(cells) == len(tokens):
                    return [cells.get(at, "") for at in self.columns]
        lacking = layouts.split(full, BLANKS)[len(tokens) :]
        if all(map(self.is_remark, self.columns[len(tokens) :])) or (
            full != self.layout.heading_line and lacking and all(map(self._is_words, lacking))
        ):
            return layouts.split(text, BLANKS)
        cause = "the row has too few values, and does not show which is missing. Write '-' for a missing one."
        raise FileFormatError(self.path, line, cause)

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


def read_sheet(data: bytes, path: str, is_heading_row: layouts.IsHeadingRow | None = None) -> Sheet | None:
    """The table in what `read_bytes` gives, or None if there is none. `find_layout` explains `is_heading_row`."""
    refuse_binary(data, path)
    if re.search(rb"\r(?!\n|$)", data[:_HEAD_BYTES]):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    whole = _without_cut_row(data)
    lines, starts = _head_of(whole)
    if (layout := layouts.find_layout(lines, path, is_heading_row)) is None:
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
    layout = layouts.find_layout(lines, path) or layouts.find_layout(
        lines, path, lambda cells: is_time_heading(cells[0])
    )
    return layout is not None


def _head_of(data: bytes) -> tuple[list[str], list[int]]:
    """The first lines, with any number of comments among them, and the byte at which each begins."""
    lines, starts, rows, size = [], [0], 0, 0
    for raw in io.BytesIO(data):
        lines.append(plain(decode(raw[:_HEAD_BYTES])).rstrip("\r\n"))
        starts.append(starts[-1] + len(raw))
        if not _is_no_row(lines[-1]):
            rows, size = rows + 1, size + len(raw)
            if rows >= _HEAD_ROWS or (size > _HEAD_BYTES and rows > 5):
                break
    return lines, starts


def refuse_binary(data: bytes, path: str) -> None:
    if b"\0" in data[:4096]:
        raise FileFormatError(path, None, "this is not a text file. Save a spreadsheet as CSV.")


def _is_no_row(line: str) -> bool:
    return is_empty(line) or is_comment(line)


def _byte(cells: Encoded, at: int) -> Any:
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)[:, at]


def _without_cut_row(data: bytes) -> bytes:
    """A last line without its end is cut if its last number is shorter than a fixed format makes all before it."""
    *earlier, last = data[-4000:].split(b"\n")[-21:]
    ends = [re.split(rb"[\s;,|]", line.strip())[-1] for line in (*earlier[1:], last) if line.strip()]
    if not last.strip() or len(ends) < 4 or not all(re.fullmatch(rb"[-+.\deE]+", end) for end in ends):
        return data
    *before, shape = (
        re.sub(rb"\d", b"0", end.lstrip(b"+-").lstrip(b"0123456789")).lower().replace(b"+", b"-") for end in ends
    )
    is_fixed = len(before[0]) > 6 or any(end.endswith(b"0") for end in ends[:-1])  # a spreadsheet drops last zeros
    is_shorter = len(set(before)) == 1 and is_fixed and before[0].startswith(shape) and shape != before[0]
    lacks_exponent = all(b"e-00" in each for each in before) and b"e-00" not in shape and ends[-1].strip(b"0.")
    return data[: -len(last)] if is_shorter or (lacks_exponent and b"." in shape) else data
