"""A file's records as arrays, or an error that says where and why they cannot be read."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clockarray.io.files.compression import BROKEN_DOWNLOAD
from clockarray.io.files.text import PathLike, decode, printable, read_buffer
from clockarray.io.rinex import scan
from clockarray.io.rinex.fields import FIRST_YEAR, LAST_YEAR, NAME_LENGTH
from clockarray.io.rinex.first_line import FIRST_LABEL
from clockarray.io.rinex.header import Header, read_header
from clockarray.io.rinex.scan_usual import scan_usual
from clockarray.model.errors import FileFormatError
from clockarray.model.kernel import Floats, Ints

_USUAL_RECORD = 56  # bytes
_EXPONENT = re.compile(rb"\d[EeDd][-+](\d+)")


@dataclass(frozen=True)
class Records:
    """Record `i` has the type and name numbered `series[i]`, the epoch `run_epoch[run[i]]`, and `values[i]`."""

    path: str
    header: Header
    types: list[str]
    names: list[str]
    series: NDArray[np.int16]
    run: NDArray[np.int32]
    run_epoch: Ints
    values: Floats
    text: memoryview
    line_of: Callable[[int], int]
    notes: tuple[str, ...] = ()  # to warn of


def read_records(path: PathLike, values: int = 2) -> Records:
    """Read a file, keeping the first `values` of each record."""
    return parse_records(read_buffer(path), os.fspath(path), values)


def parse_records(content: bytes | memoryview, path: str, values: int = 2) -> Records:
    text = memoryview(content).toreadonly()  # one type of array, so one compilation
    header, start = read_header(lambda size: bytes(text[:size]), path)
    codes = np.frombuffer(text, np.uint8)
    has_leap_seconds = header.time_system in ("UTC", "GLO")
    scanned = scan_usual(codes, start, values) or _scan_any(text, path, start, has_leap_seconds, values)

    def line_of(record: int) -> int:
        """Found by scanning again up to that record, so that the usual pass need not keep line numbers."""
        return _line_at(bytes(text), scan.scan(codes, start, True, scan.Columns.empty(record, 2))[1])

    return Records(path, header, *scanned, text, line_of)


def _scan_any(text: memoryview, path: str, start: int, has_leap_seconds: bool, values: int) -> scan.Scanned:
    room, unsure = (len(text) - start) // _USUAL_RECORD + 2, 0
    while True:  # once, unless the records are unusually short or the numbers unusually long
        columns = scan.Columns.empty(room, values, unsure)
        status, at, records, runs, series, unsure = scan.scan(
            np.frombuffer(text, np.uint8), start, has_leap_seconds, columns
        )
        if status == scan.FULL:
            room *= 2
        elif status != scan.DONE or unsure <= len(columns.unsure):
            break
    if status != scan.DONE:
        raise _error(bytes(text), path, status, at)
    _check_last_exponent(text, path, start)
    for record, column, begin, end in columns.unsure[:unsure].tolist():
        columns.values[record, column] = float(bytes(text[begin:end]).upper().replace(b"D", b"E"))
        if np.isinf(columns.values[record, column]):
            raise _error(bytes(text), path, scan.BAD_NUMBER, begin)
    return scan.Scanned(
        types=[scan.RECORD_TYPES[index] for index in columns.series_key[:series, 0].tolist()],
        names=_unpacked(columns.series_key[:series, 1]),
        series=columns.series[:records],
        run=columns.run[:records],
        run_epoch=columns.run_epoch[:runs],
        values=columns.values[:records],
    )


def _unpacked(packed: Ints) -> list[str]:
    codes = (packed[:, None] >> (7 * np.arange(NAME_LENGTH)[::-1])) & 127
    blank_separated = np.insert(np.maximum(codes, 32), 0, 32, axis=1).astype(np.uint8)
    return bytes(blank_separated).decode().split()


def _line_at(text: bytes, at: int) -> int:
    return text.count(b"\n", 0, at) + 1


def _check_last_exponent(content: memoryview, path: str, start: int) -> None:
    """Some writers give every exponent three digits. Cut to two, "E-004" would pass for "E-00"."""
    exponents = _EXPONENT.findall(bytes(content[max(start, len(content) - 300) :]))
    if len(exponents) > 1 and len(exponents[-1]) == 2 and re.fullmatch(rb"0\d\d", exponents[-2]):
        text = bytes(content)
        last = text.rfind(exponents[-1])
        raise _error(text, path, scan.BAD_NUMBER, text.rfind(b" ", 0, last) + 1)


def _error(text: bytes, path: str, status: int, at: int) -> FileFormatError:
    line_start, line_end = text.rfind(b"\n", 0, at) + 1, text.find(b"\n", at) % (len(text) + 1)
    line = decode(text[line_start : min(line_end, line_start + 200)]).strip()
    rest = printable(decode(text[at : min(line_end, at + 200)]).rstrip("\0").strip().expandtabs(1))
    field = rest.split(" ")[0][:40]
    is_last = not re.compile(rb"[^\s\0]").search(text, line_end)
    may_be_cut = is_last and _could_go_on(status, rest)

    if FIRST_LABEL in line.upper():
        cause = "a second header begins, as when files are joined end to end. Give them as separate files."
    elif may_be_cut:
        inside = f'a number ("{field}")' if status == scan.BAD_NUMBER else "a record"
        cause = f"the file ends inside {inside}. {BROKEN_DOWNLOAD}"
    elif status == scan.BAD_TYPE and re.match(r"[-+]?\d*\.\d", field):
        cause = "a line of values follows a record that declares no more. Correct that record's count, or the line."
    else:
        cause = _CAUSES[status].format(field=field, rest=rest[:40], epoch=" ".join(rest.split()[:6])[:40])
        cause += " Correct the line, or fetch the file again."
    return FileFormatError(path, _line_at(text, at), cause)


def _could_go_on(status: int, rest: str) -> bool:
    """Whether the text at fault might be the beginning of a good record's remainder."""
    if status == scan.BAD_NUMBER:
        return re.fullmatch(r"[-+]?\d*\.?\d*([EeDd][-+]?0?\d{0,2})?", rest) is not None
    if status == scan.BAD_EPOCH:
        return re.fullmatch(r"(\d+ +){0,5}[\d.]*", rest) is not None
    if status in (scan.BAD_TYPE, scan.BAD_COUNT):
        return re.fullmatch(r"|[ACDM]|AR|AS|CR|DR|MS|[1-6]", rest.upper()) is not None
    return status == scan.TOO_FEW_VALUES or (status == scan.BAD_NAME and " " not in rest)


_CAUSES = {
    scan.BAD_TYPE: f'a record must begin with one of {", ".join(scan.RECORD_TYPES)} and a blank, not "{{rest}}".',
    scan.BAD_NAME: f'"{{field}}" is no clock name: it must have 1 to {NAME_LENGTH} ASCII characters.',
    scan.BAD_EPOCH: f'"{{epoch}}" is no valid date and time between the years {FIRST_YEAR} and {LAST_YEAR}.',
    scan.BAD_COUNT: f'the count of values must be 1 to {scan.MAX_VALUES}, not "{{field}}".',
    scan.BAD_NUMBER: '"{field}" is not a complete number in the form -1.234567890123E-04.',
    scan.TOO_FEW_VALUES: "the record has fewer values than it declares.",
    scan.EXTRA_TEXT: 'the record goes on after its last value, with "{rest}".',
    scan.TOO_MANY_SERIES: f"the file names more than the limit of {scan.MAX_SERIES:,} clocks.",
}
