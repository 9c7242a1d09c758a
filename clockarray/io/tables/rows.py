"""A table's rows cell by cell, which tells the line of each fault."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from clockarray.io.files.text import decode
from clockarray.io.tables.cells import is_missing, is_remark_heading, plain, split_unit
from clockarray.io.tables.layout import BLANKS, TOKEN, VALUES, Layout, comment_start, is_no_row, kind_of, split, trimmed
from clockarray.model.errors import FileFormatError

Comments = list[tuple[int, str]]  # with their lines


class Rows(NamedTuple):
    cells: list[list[str]]  # trimmed, one for each heading
    lines: list[int]


def split_rows(body: bytes, layout: Layout, path: str) -> Rows:
    """`body` is all that follows the headings, without comments."""
    texts = re.split(r"\r*\n|\r", plain(decode(body)))
    texts = ["" if not text[:1].isalnum() and is_no_row(text) and text != '""' else text for text in texts]
    width, repeats = len(layout.headings), (layout.headings, split(layout.heading_line, layout.separator))
    rows, full = Rows([], []), layout.heading_line
    for at, cells in _cells(texts, layout, path):
        line = layout.first + 1 + at
        if not (cells or (width == 1 and texts[at])) or (cells and cells in repeats):
            continue
        if layout.tempo2:  # whose further columns may hold anything
            cells = cells[:2]
        if len(cells) == width:
            full = texts[at]
        elif width > 1 and not layout.is_of_words and all(kind_of(cell) == "text" for cell in cells):
            continue  # a remark; but in a single column, a word stands for a reading
        elif len(cells) > width:
            cells = _shortened(cells, layout, path, line)
        elif layout.separator == BLANKS and not all(map(is_missing, cells[1:])):
            cells = _lined_up(texts[at], full, layout, path, line)
        rows.cells.append(cells + [""] * (width - len(cells)))
        rows.lines.append(line)
    if not rows.lines:
        raise FileFormatError(path, layout.first or None, "there are no rows under these headings.")
    return rows


def without_comments(data: bytes, start: int, first_line: int) -> tuple[bytes, Comments]:
    """Of the comments that follow the byte `start`, only their line ends stay."""
    if data.find(b"#", start) < 0:
        return data, []
    line, counted, copied = first_line, start, 0
    parts, comments = [], []
    for match in re.compile(rb"#[^\n]*").finditer(data, start):
        begin = max(data.rfind(b"\n", start, match.start()) + 1, start)
        line, counted = line + data.count(b"\n", counted, begin), begin
        text = data[begin : match.end()].decode("latin-1")
        if (end := comment_start(text)) < len(text):
            comments.append((line, decode(data[begin + end : match.end()])))
            parts.append(data[copied : begin + end])
            copied = match.end()
    return b"".join([*parts, data[copied:]]), comments


def without_cut_row(data: bytes) -> bytes:
    """A last line without its end is cut if its last number is shorter than a fixed format makes all before it."""
    *earlier, last = data[-4000:].split(b"\n")[-21:]
    ends = [re.split(rb"[\s;,|]", line.strip())[-1] for line in (*earlier[1:], last) if line.strip()]
    if not last.strip() or len(ends) < 4 or not all(re.fullmatch(rb"[-+.\deE]+", end) for end in ends):
        return data
    tails = (end.lstrip(b"+-").lstrip(b"0123456789").lower().replace(b"+", b"-") for end in ends)
    *before, shape = (re.sub(rb"\d", b"0", tail) for tail in tails)
    is_fixed = len(before[0]) > 6 or any(end.endswith(b"0") for end in ends[:-1])  # a spreadsheet drops last zeros
    is_shorter = len(set(before)) == 1 and is_fixed and before[0].startswith(shape) and shape != before[0]
    lacks_exponent = all(b"e-00" in each for each in before) and b"e-00" not in shape and ends[-1].strip(b"0.")
    return data[: -len(last)] if is_shorter or (lacks_exponent and b"." in shape) else data


def _cells(texts: list[str], layout: Layout, path: str) -> Iterator[tuple[int, list[str]]]:
    separator = layout.separator
    if separator == BLANKS:
        yield from ((at, split(text, BLANKS)) for at, text in enumerate(texts))
        return
    reader, at = csv.reader(texts, delimiter=separator, skipinitialspace=True), 0
    try:
        for raw in reader:
            if any(kind_of(text.partition(separator)[0]) in VALUES for text in texts[at + 1 : reader.line_num]):
                raise csv.Error("a quotation runs on over the next rows")
            if separator == "\t" and len(raw) == 1 and len(raw[0].split()) == len(layout.headings):
                raw = raw[0].split()  # a log that changes from tabs to blanks
            yield at, trimmed(raw)
            at = reader.line_num
    except csv.Error as error:
        cause = f"this is not CSV ({error}). Look for a stray quotation mark."
        raise FileFormatError(path, layout.first + 1 + at, cause) from None


def _is_word(cell: str) -> bool:
    return kind_of(cell) == "text" and split_unit(cell)[1] is None


def _shortened(cells: list[str], layout: Layout, path: str, line: int) -> list[str]:
    """Between blanks, a remark may follow the values."""
    width = len(layout.headings)
    if layout.separator == BLANKS and (is_remark_heading(layout.headings[-1]) or _is_word(cells[width])):
        last = " ".join(cells[width - 1 :]) if kind_of(cells[width - 1]) == "text" else cells[width - 1]
        return [*cells[: width - 1], last]
    hint = " Decimal commas need semicolons between the cells." if layout.separator == "," else ""
    expected = f"there are {width} headings" if layout.heading_line else f"the others have {width}"
    raise FileFormatError(path, line, f"the row has {len(cells)} cells, but {expected}.{hint}")


def _lined_up(text: str, full: str, layout: Layout, path: str, line: int) -> list[str]:
    """Between blanks, an empty cell shows only by the others' places under a full row or the headings."""
    tokens = list(TOKEN.finditer(text))
    for model in (full, layout.heading_line):
        spans = [token.span() for token in TOKEN.finditer(model)]
        if len(spans) == len(layout.headings) and "  " in model.strip():
            starts, ends = ({edge: at for at, edge in enumerate(edges)} for edges in zip(*spans, strict=True))
            cells = {ends.get(each.end(), starts.get(each.start())): each[0].strip('"') for each in tokens}
            if None not in cells and len(cells) == len(tokens):
                return [cells.get(at, "") for at in range(len(spans))]
    lacking = split(full, BLANKS)[len(tokens) :] if full != layout.heading_line else []
    if all(map(is_remark_heading, layout.headings[len(tokens) :])) or (lacking and all(map(_is_word, lacking))):
        return split(text, BLANKS)
    cause = "the row has too few values, and does not show which is missing. Write '-' for a missing one."
    raise FileFormatError(path, line, cause)
