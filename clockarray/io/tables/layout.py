"""How a table is laid out, from its first lines: the separator, the headings, and the line where the rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from clockarray.io.tables.cells import NUMBER, bare, heading_key, is_missing, is_time_heading, split_unit, unit_named
from clockarray.io.tables.dates import spelled_as

Kind = Literal["number", "date", "time", "missing", "garbled", "text"]
IsHeadingRow = Callable[[list[str]], bool]

BLANKS = " "
VALUES = ("number", "date", "time")
TOKEN = re.compile(r'"[^"]*"|\S+')
HALF_DAY = re.compile(r"[AP]M", re.IGNORECASE)

_SEPARATORS = ("\t", ";", "|", ",", BLANKS)
_LONGEST_HEADING = 200
_SPREADSHEET_ERROR = r"#(N/A|NV\b|[A-Z/0]{3,8}[!?]|##+[,;\t]\S)"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(#+|%+|//|!)")
_LATER_COMMENT = re.compile(rf"(?<=\s)#( |$)|(?:(?<=\d)|(?<=[\d-]\s)|(?<=\s\s))(?!{_SPREADSHEET_ERROR})#(?!\d)")
_RULE = re.compile(r"```\w*|(?=.*[-=_*]{4}|.*---.*---)[-=_*+|:\s]+")
_SCALE = r"(?:UTCr?|TAI?|TT|UT1|GPST?)(?:\([^\s()]+\))?(?:_\w+)?"
_TWO_SCALES = re.compile(rf"#\s*({_SCALE})\s+({_SCALE})(?:\s+[\d.]+)?(?:\s+#.*)?", re.IGNORECASE)
_TWO_NAMES = re.compile(r"#\s*([A-Z][A-Z\d_]*(?:\(\w+\))?)\s+([A-Z][A-Z\d_]*(?:\(\w+\))?)(?:\s+[\d.]+)?")
_UNIT_WORD = re.compile(r"[(\[].*[)\]]|(deg ?|°|o)?[CFK]|[ckm]?m|%|hPa|d|days?|UTC|units?|[-1]?|[ymdhs:/. -]{8,}", re.I)


class Layout(NamedTuple):
    separator: str
    headings: list[str]  # each is empty if the table has none
    first: int  # the index of the first line after the headings
    heading_line: str = ""
    tempo2: tuple[str, str] | None = None  # the two clocks that such a file's first line names
    is_of_words: bool = False  # found by its headings, so that a row need hold no number


def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return "missing"
    if NUMBER.fullmatch(bare(cell)) and not cell.endswith(","):
        return "number"
    return spelled_as(cell) or ("garbled" if re.match(r"[-+]?\.?\d", cell) else "text")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_empty(line: str) -> bool:
    return not (text := line.strip(' \t\r\n,;|"')) or _RULE.fullmatch(text[:400]) is not None


def is_no_row(line: str) -> bool:
    return is_empty(line) or is_comment(line)


def comment_start(line: str) -> int:
    """Where a comment begins, or else the line's length. `#N/A` and `Cs #2` are cells."""
    if is_comment(line):
        return 0
    match = _LATER_COMMENT.search(line) if "#" in line else None
    return match.start() if match and line.count('"', 0, match.start()) % 2 == 0 else len(line)


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [token.strip('"') for token in TOKEN.findall(line)] if '"' in line else line.split()
    try:
        return trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
    except csv.Error:
        return [line]


def trimmed(raw: list[str]) -> list[str]:
    cells = [cell.strip() for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(lines: Sequence[str], path: str, is_heading_row: IsHeadingRow | None = None) -> Layout | None:
    """By a row that `is_heading_row` accepts, or else by the rows that hold numbers or dates, if there are any."""
    filled = {at: line for at, line in enumerate(lines) if not is_empty(line)}
    rows = {at: line[:end] for at, line in filled.items() if (end := comment_start(line))}
    if is_heading_row and (layout := _by_headings(filled, rows, is_heading_row)):
        return layout
    found = [each for separator in _SEPARATORS if (each := _by_rows(filled, rows, separator))]
    if not found:
        return None
    layout = max(found, key=lambda each: each[0])[1]
    if layout.separator == "," and not layout.heading_line and _is_one_column_with_commas(rows, layout.first):
        layout = found[-1][1]
    first = next((at for at in rows if at >= layout.first), 0)
    if len(layout.headings) > 1 and (clocks := _tempo2_clocks([filled[at] for at in filled if at < first], path)):
        separator = BLANKS if layout.separator == "\t" else layout.separator
        if kind_of(split(rows[first], separator)[0]) == "number":
            return Layout(separator, ["MJD", ""], first, "", clocks)
    return layout


def _tempo2_clocks(lines: list[str], path: str) -> tuple[str, str] | None:
    matches = [_TWO_SCALES.fullmatch(line.strip()) for line in lines]
    if lines and ".clk" in path.lower()[-8:] and (names := _TWO_NAMES.fullmatch(lines[0].strip())):
        matches.append(None if is_time_heading(names[1]) else names)
    return next(((match[1], match[2]) for match in matches if match), None)


def _is_one_column_with_commas(rows: dict[int, str], first: int) -> bool:
    """Whether "1,5" is one number. As two cells, the first would be a time, and so would rise."""
    cells = [line.strip() for at, line in rows.items() if at >= first]
    if not all(NUMBER.fullmatch(cell) and re.match(r"[-+]?\d{1,18}(,|$)", cell) for cell in cells):
        return False
    whole = [int(cell.partition(",")[0]) for cell in cells]
    return len(whole) > 1 and (whole[0] == whole[-1] or whole not in (sorted(whole), sorted(whole, reverse=True)))


def _by_headings(filled: dict[int, str], rows: dict[int, str], accepts: IsHeadingRow) -> Layout | None:
    """A title such as "Date;2024-01-31" can pass for headings, so rows with numbers lose, and then the narrower."""
    candidates = []
    for at, line in filled.items():
        for separator in _SEPARATORS:
            cells = _heading_cells(line, separator)[0]
            if len(cells) > 1 and accepts(cells):
                rank = (separator != BLANKS, not any(cell[:1].isdigit() for cell in cells), len(cells), -at)
                candidates.append((rank, at, separator, cells))
    if not candidates:
        return None
    _, at, separator, cells = max(candidates)
    below = [(place, split(line, separator)) for place, line in rows.items() if place > at][:2]
    first, units = at + 1, list[str]()
    if below and _is_units(below[0][1]) and (separator != BLANKS or len(below[0][1]) == len(cells)):
        place, units = below.pop(0)
        first = place + 1
    if separator == BLANKS and below:
        fitting = _fitting_headings(filled[at], separator, below[0][1])
        if fitting is None and is_comment(filled[at]):  # prose that mentions a date
            return None
        cells = fitting or cells
    return Layout(separator, _with_units(cells, units), first, filled[at], is_of_words=True)


def _by_rows(filled: dict[int, str], lines: dict[int, str], separator: str) -> tuple[tuple[bool, int], Layout] | None:
    """The layout under this separator, and how well it explains the lines."""
    rows = {at: split(line, separator) for at, line in lines.items() if separator in line or separator == BLANKS}
    kinds = {at: tuple(map(kind_of, cells)) for at, cells in rows.items()}
    counts = Counter(each for each in kinds.values() if set(each) & set(VALUES))
    if not counts:
        return None
    usual = max(counts, key=lambda each: counts[each] * sum(map(each.count, VALUES)) * (1 + (each[0] in VALUES)))
    if separator == BLANKS and len(usual) > 1 and usual.count("text") > 3 * sum(map(usual.count, VALUES)):  # prose
        return None
    first = _first_row(kinds, usual, separator)
    example = next(rows[at] for at in rows if kinds[at] == usual)
    layout = _headings_above(filled, first, separator, example, [cells for at, cells in rows.items() if at >= first])
    if separator != BLANKS and (len(layout.headings) < 2 or (separator == "\t" and _is_padded(layout, rows))):
        return None
    body = [each for at, each in kinds.items() if at >= first]
    score = sum(each.count("number") + each.count("date") - each.count("garbled") for each in body)
    covers = 2 * len(body) > sum(at >= first for at in lines)
    return (separator != BLANKS and bool(layout.heading_line) and covers, score), layout


def _is_padded(layout: Layout, rows: dict[int, list[str]]) -> bool:
    """Whether several tabs in a row only line the columns up."""
    body = [cells for at, cells in rows.items() if at >= layout.first]
    return all("" in cells for cells in body) and (not layout.heading_line or len(body[0]) > len(layout.headings))


def _first_row(kinds: dict[int, tuple[Kind, ...]], usual: tuple[Kind, ...], separator: str) -> int:
    """The first line like the usual row, or one just before it that is dated alike and may be a faulty row."""
    places = [place for place, kind in enumerate(usual) if kind in VALUES]

    def begins_alike(row: tuple[Kind, ...]) -> bool:
        if len(usual) == 1:
            return row in (usual, ("missing",), ("garbled",))
        return row[places[0] : places[0] + 1] == (usual[places[0]],)

    def is_alike(row: tuple[Kind, ...]) -> bool:
        return len(row) > places[-1] and all(row[place] in (usual[place], "missing") for place in places)

    first = next(at for at, row in kinds.items() if begins_alike(row) and is_alike(row))
    for at in reversed([at for at in kinds if at < first]):
        is_title = separator == BLANKS and len(kinds[at]) != len(usual) and "text" in kinds[at][1:2]
        if is_title or not begins_alike(kinds[at]):
            break
        first = at
    return first


def _headings_above(
    filled: dict[int, str], first: int, separator: str, example: list[str], body: list[list[str]]
) -> Layout:
    widest = max(body, key=len)
    above = [(at, line) for at, line in filled.items() if at < first][:-31:-1]
    fitting = [
        (at, cells)
        for at, line in above
        if (cells := _fitting_headings(line, separator, example) or _fitting_headings(line, separator, widest))
        and _may_be_headings(cells, is_comment(line), separator, is_nearest=at == above[0][0])
    ]
    if not fitting:
        return Layout(separator, [""] * len(example if separator == BLANKS else widest), first)
    (at, cells), *higher = fitting
    if higher and higher[0][0] == at - 1:
        upper = higher[0][1]
        if _is_units(cells) or (any(map(is_time_heading, upper)) and not any(map(is_time_heading, cells))):
            return Layout(separator, _with_units(upper, cells), at + 1, filled[at - 1])
    return Layout(separator, cells, at + 1, filled[at])


def _may_be_headings(cells: list[str], in_comment: bool, separator: str, is_nearest: bool) -> bool:
    has_time = any(map(is_time_heading, cells))
    if {kind_of(cell) for cell in cells} & set(VALUES):  # numbered channels, or a line such as "Date: 2024-01-31"
        return (
            has_time and not cells[0].endswith(":") and all(cell.isdigit() or kind_of(cell) == "text" for cell in cells)
        )
    if not has_time and re.fullmatch(r"[-+]?\d[\d.,:/ -]*", cells[0]):  # a faulty row
        return False
    if has_time or any(split_unit(cell)[1] for cell in cells):
        return True
    return is_nearest and (not in_comment or (separator != BLANKS and all(len(cell.split()) < 3 for cell in cells)))


def _fitting_headings(line: str, separator: str, row: list[str]) -> list[str] | None:
    """The line as headings for such a row, if their number fits. "2018-04-15 12:00" may have one heading or two."""
    ways = _heading_cells(line, separator)
    if separator != BLANKS:
        return ways[0] if len(ways[0]) >= (len(row) if is_comment(line) else 2) else None
    kinds = list(map(kind_of, row))
    for cells in ways:
        for place in range(1, len(row)):
            goes_on = kinds[place - 1 : place + 1] == ["date", "time"] and not any(
                map(is_time_heading, cells[place:][:1])
            )
            if len(cells) < len(row) and (goes_on or (kinds[place - 1] == "time" and HALF_DAY.fullmatch(row[place]))):
                cells.insert(place, "")
        if len(cells) == len(row) and (len(row) > 1 or len(ways[0]) == 1 or split_unit(cells[0])[1]):
            return cells
    return None


def _heading_cells(line: str, separator: str) -> list[list[str]]:
    """The ways to split a line of headings. Between blanks, a unit goes with the name before it."""
    text = line[mark.end() :].lstrip(" ") if (mark := _COMMENT.match(line)) else line
    if separator != BLANKS:
        return [[cell[:_LONGEST_HEADING] for cell in split(text, separator)]]
    cells: list[str] = []
    for token in re.findall(r'"[^"]*"|[(\[][^()\[\]]{0,40}[)\]](?!\w)|\S+', text):
        is_unit = token[0] in "([/" or token == "in" or (token.islower() and len(token) < 3 and unit_named(token))
        if cells and is_unit and not _is_units(cells[-1:]):
            cells[-1] = f"{cells[-1]} {token}"[:_LONGEST_HEADING]
        else:
            cells.append(token.strip('",')[:_LONGEST_HEADING])
    wide = [cell[:_LONGEST_HEADING] for cell in re.split(r"\s{2,}|\t|, ", text.strip())]
    return [[cell for cell in cells if cell], wide]


def _is_units(cells: list[str]) -> bool:
    return any(cells) and all(unit_named(cell) or _UNIT_WORD.fullmatch(cell) for cell in cells) and cells != ["t"]


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    units = [unit.strip("()[]") for unit in units] + [""] * len(headings)
    return [
        f"{name} ({unit})" if heading_key(unit) or unit == "%" else name
        for name, unit in zip(headings, units, strict=False)
    ]
