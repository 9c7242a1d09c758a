"""Tables as spreadsheets save them: any usual separator, title rows, decimal commas, spelled-out missing values."""

import csv
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clockarray.model.errors import FileFormatError
from clockarray.model.kernel import Floats

_SEPARATORS = (",", ";", "\t", "|")
_TITLE_LINES = 100
_MISSING = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n"}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER_FORMS = str.maketrans({"−": "-", "\N{EN DASH}": "-"})
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b\x1a")


def heading_key(heading: str) -> str:
    """A heading in lower case, without a unit in brackets and with "_" between its words."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", "", heading.lower())))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@dataclass(frozen=True)
class Sheet:
    """`rows` hold trimmed text, a cell for each of `headings`, and stand on `lines` of the file."""

    path: str
    separator: str
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]

    def find(self, *keys: str) -> int | None:
        """The column with the first of these keys that any has."""
        own = [heading_key(heading) for heading in self.headings]
        for key in keys:
            if own.count(key) > 1:
                raise FileFormatError(self.path, None, f"several columns are headed {key!r}. Keep one of them.")
            if key in own:
                return own.index(key)
        return None

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def error(self, row: int, column: int, cause: str) -> FileFormatError:
        cell = self.rows[row][column][:40]
        return FileFormatError(self.path, self.lines[row], f"{cell!r} under {self.headings[column]!r} {cause}")

    def holds_numbers(self, column: int) -> bool:
        return any(_NUMBER.fullmatch(_bare(cell)) for cell in self.cells(column))

    def numbers(self, column: int) -> Floats:
        cells = {row: _bare(cell) for row, cell in enumerate(self.cells(column)) if not is_missing(cell)}
        for row, cell in cells.items():
            if not _NUMBER.fullmatch(cell):
                raise self.error(row, column, "is not a plain number. Correct it, or empty the cell.")
        if commas := [row for row, cell in cells.items() if "," in cell]:
            if any("." in cell for cell in cells.values()):
                raise self.error(commas[0], column, "has a comma where other rows have a point. Use one decimal mark.")
            if self.separator != ";" and all(_MAYBE_THOUSANDS.fullmatch(cells[row]) for row in commas):
                raise self.error(commas[0], column, "may have a decimal comma or a thousands separator. Use neither.")
        points = [row for row, cell in cells.items() if "." in cell]
        if 0 < len(points) < len(cells) and all(_MAYBE_THOUSANDS.fullmatch(cells[row]) for row in points):
            raise self.error(
                points[0],
                column,
                "may have a thousands separator. Remove it, or add a fourth decimal.",
            )
        values = np.full(len(self.rows), np.nan)
        values[list(cells)] = [float(cell.replace(",", ".")) for cell in cells.values()]
        return values


def parse_sheet(text: str, path: str, is_heading_row: Callable[[set[str]], bool]) -> Sheet | None:
    """The table under the row whose keys `is_heading_row` accepts, or None if there is no such row."""
    lines = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).split("\n")
    found = _heading_row(lines, _SEPARATORS, is_heading_row) or _heading_row(lines, (" ",), is_heading_row)
    if found is None:
        return None
    at, separator, headings = found
    sheet = Sheet(path, separator, headings, [], [])
    reader = csv.reader(lines[at + 1 :], delimiter=separator, skipinitialspace=True)
    line = at + 2
    try:
        for raw in reader:
            cells = _trimmed(raw)
            if cells and cells != headings and not _is_comment(cells):
                if len(cells) > len(headings):
                    hint = " Decimal commas need semicolons between the cells." if separator == "," else ""
                    cause = f"the row has {len(cells)} cells, but there are {len(headings)} headings.{hint}"
                    raise FileFormatError(path, line, cause)
                sheet.rows.append(cells + [""] * (len(headings) - len(cells)))
                sheet.lines.append(line)
            line = at + 2 + reader.line_num
    except csv.Error as error:
        raise FileFormatError(path, line, f"this is not CSV ({error}). Look for a stray quotation mark.") from None
    if not sheet.rows:
        raise FileFormatError(path, at + 1, "there are no rows under these headings.")
    return sheet


def refuse_binary(text: str, path: str) -> None:
    if "\0" in text[:4096]:
        raise FileFormatError(path, None, "this is not a text file. Save a spreadsheet as CSV.")


def _heading_row(
    lines: list[str], separators: tuple[str, ...], accepts: Callable[[set[str]], bool]
) -> tuple[int, str, list[str]] | None:
    """A title such as "Date;2024-01-31" can pass for headings, so rows with numbers lose, and then the narrower."""
    candidates = []
    for at, line in enumerate(lines[:_TITLE_LINES]):
        for separator in separators:
            row = csv.reader([line[:100_000].lstrip("# ")], delimiter=separator, skipinitialspace=True)
            cells = _trimmed(next(row, []))
            if len(cells) > 1 and accepts({heading_key(cell) for cell in cells}):
                rank = (not any(cell[:1].isdigit() for cell in cells), len(cells), -at)
                candidates.append((rank, (at, separator, cells)))
    return max(candidates)[1] if candidates else None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not is_missing(cells[0]) and not cells[0].startswith("###")


def _trimmed(raw: list[str]) -> list[str]:
    cells = [cell.strip() for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _bare(cell: str) -> str:
    return re.sub(r"\s*°\s*C$|(?<=\d) (?=\d{3}\b)", "", cell.translate(_NUMBER_FORMS)).removeprefix("'")
