"""The clocks in an SP3 file's position records, which are cut by column, all lines at once."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from clockarray.io.files.compression import BROKEN_DOWNLOAD
from clockarray.io.files.text import decode, printable
from clockarray.io.rinex.fields import LEAP_SECOND
from clockarray.io.rinex.records import Records
from clockarray.io.sp3.header import Sp3Header, epoch_of, read_sp3_header
from clockarray.model.errors import FileFormatError
from clockarray.model.kernel import Bools, Floats, Ints, Text
from clockarray.model.selection import DAY, time_text

_WIDTH = 80
# Columns, counted from 0.
_NAME, _POSITION, _CLOCK, _AFTER_CLOCK, _EXPONENT = (
    slice(1, 4),
    slice(4, 46),
    slice(46, 60),
    slice(60, 80),
    slice(70, 73),
)
_PREDICTED = 75
_MISSING = 999999e-6  # s
_BLANK, _MINUS, _POINT, _ZERO = b" -.0"
_NUMBER = re.compile(rb" *[-+]?\d*\.\d{6,}| *999999\.9* *")
_LEAP_SECOND = re.compile(rb" (0?6 30|12 31) 23 59 60\.")


def _allowed(columns: list[bytes]) -> Bools:
    """Whether each column may hold each byte."""
    return np.array([np.isin(np.arange(256), list(characters)) for characters in columns])


_DIGITS = b"0123456789"
_NAME_BYTES = _allowed([b" ABCDEFGHIJKLMNOPQRSTUVWXYZ", b" " + _DIGITS, _DIGITS])
_CLOCK_BYTES = _allowed([b" -" + _DIGITS] * 7 + [b"."] + [_DIGITS] * 6)
_LATER_BYTES = _allowed(
    [b" ", *[b" -*" + _DIGITS] * 8, b" ", *[b" *" + _DIGITS] * 3, b" ", b" E", b" P", b" ", b" ", b" M", b" P"]
)
_PICOSECONDS = np.insert(10.0 ** np.arange(12, -1, -1), 7, 0)  # what each column of the clock counts


class _Lines:
    """A file's lines in upper case, found by their number from 0."""

    def __init__(self, content: bytes | memoryview, path: str) -> None:
        text = bytes(content).rstrip(b"\0\x1a").upper()
        self.path, self.text = path, text.expandtabs() if b"\t" in text else text
        self.codes = np.frombuffer(self.text + b"\n".ljust(_WIDTH), np.uint8)
        self.ends = np.flatnonzero(self.codes == ord("\n"))
        self.starts = np.r_[0, self.ends[:-1] + 1]

    def __getitem__(self, line: int) -> bytes:
        return self.text[self.starts[line] : self.ends[line]].rstrip()

    def columns(self, lines: Ints) -> Text:
        """A row for each column, and blanks beyond a line's end."""
        rows = np.ascontiguousarray(sliding_window_view(self.codes, _WIDTH)[self.starts[lines]].T)
        lengths = np.minimum(self.ends[lines] - self.starts[lines], _WIDTH).astype(np.uint8)
        rows[(np.arange(_WIDTH, dtype=np.uint8)[:, None] >= lengths) | (rows == ord("\r"))] = _BLANK
        return rows

    def error(self, line: int, cause: str) -> FileFormatError:
        if line == self.ends.size - 1:
            return FileFormatError(self.path, int(line) + 1, f"the file ends inside a record. {BROKEN_DOWNLOAD}")
        quoted = printable(decode(self[line][:_WIDTH]))
        return FileFormatError(
            self.path, int(line) + 1, f'{cause}: "{quoted}". Correct the line, or fetch the file again.'
        )


def parse_sp3(content: bytes | memoryview, path: str, predicted: bool, solution: str = "") -> Records:
    """The predicted clocks, or else the observed ones. `solution` is the kind that the name gives, as "ult"."""
    header, lines = read_sp3_header(content, path), _Lines(content, path)
    epoch_lines, clock_lines, has_end_mark = _kinds(lines, bytes(content[: header.end]).count(b"\n"))
    epochs = np.array([_epoch(lines, line, header) for line in epoch_lines.tolist()], np.int64)
    run = np.searchsorted(epoch_lines, clock_lines) - 1
    columns = lines.columns(clock_lines)
    for where, allowed, cause in (
        (_NAME, _NAME_BYTES, "columns 2 to 4 must name a satellite, such as G01"),
        (_AFTER_CLOCK, _LATER_BYTES, "the formal errors and flags are not in their columns, 62 to 80"),
    ):
        if not (fits := _fit(columns[where], allowed)).all():
            raise lines.error(clock_lines[np.argmin(fits)], cause)
    phase = _phases(columns, lines, clock_lines)

    is_predicted, notes = _predicted(columns, epochs[run], header, solution)
    has_value = ~np.isnan(phase)
    wanted = has_value & (is_predicted == predicted)
    if not has_value.any():
        notes.append("it holds orbits, but no clocks.")
    elif not wanted.any():
        way_out = "Leave out" if predicted else "To read them, pass"
        held = "observed" if predicted else "predicted"
        notes.append(f"all its clocks are {held}. {way_out} --predicted (from Python, predicted=True).")
    elif not predicted and solution != "ult" and (left_out := epochs[run[has_value & ~wanted]]).size:
        notes.append(f"it holds predicted clocks from {time_text(left_out.min())} on, which are left out.")
    counts = np.bincount(run, minlength=epochs.size)
    if not has_end_mark and (epochs.size < header.epochs or counts[-1] < counts[0]) and epochs[-1] != LEAP_SECOND:
        notes.append(f"it ends early, at {time_text(epochs[-1])}. If it is a broken download, fetch it again.")

    names, series = _satellites(columns[_NAME][:, wanted])
    used, run = np.unique(run[wanted], return_inverse=True)
    numbers = clock_lines[wanted] + 1
    return Records(
        path=path,
        header=header.common,
        types=["AS"] * len(names),
        names=names,
        series=series.astype(np.int16),
        run=run.astype(np.int32),
        run_epoch=epochs[used],
        values=np.stack([phase[wanted], _sigmas(columns[_EXPONENT], header.sigma_base)[wanted]], axis=1),
        text=memoryview(content),
        line_of=lambda record: int(numbers[record]),
        notes=tuple(notes),
    )


def _kinds(lines: _Lines, first: int) -> tuple[Ints, Ints, bool]:
    """The lines of epochs, those of positions and clocks, and whether there is an EOF."""
    numbers = np.arange(first, lines.ends.size)
    letter, second = lines.codes[lines.starts[first:]], lines.codes[lines.starts[first:] + 1]
    is_epoch, is_clock = letter == ord("*"), letter == ord("P")
    is_other = (letter == ord("V")) | ((letter == ord("E")) & ((second == ord("P")) | (second == ord("V"))))
    last, has_end_mark = numbers[is_epoch | is_clock][-1], False
    for line in numbers[~(is_epoch | is_clock | is_other)].tolist():
        text = lines[line].strip()
        if text.startswith(b"##"):
            cause = "a second header begins, as when files are joined end to end. Give them as separate files."
            raise FileFormatError(lines.path, line, cause)
        if text and not text.startswith((b"EOF", b"/*", b"#")) and not has_end_mark:
            raise lines.error(line, "a line of SP3 records must begin with *, P, V, EP, EV or EOF")
        has_end_mark |= line > last and text.startswith(b"EOF")
    # A record that is cut may have lost the mark of a prediction.
    if last == lines.ends.size - 1 and lines.ends[last] - lines.starts[last] <= _PREDICTED:
        raise lines.error(last, "")
    return numbers[is_epoch], numbers[is_clock], has_end_mark


def _epoch(lines: _Lines, line: int, header: Sp3Header) -> int:
    text = lines[line]
    if (epoch := epoch_of(text[1:])) is None:
        raise lines.error(line, "this is no valid date and time between the years 1970 and 2199")
    return LEAP_SECOND if header.common.time_system in ("UTC", "GLO") and _LEAP_SECOND.search(text) else epoch


def _fit(columns: Text, allowed: Bools) -> Bools:
    return np.asarray(np.all([each.take(column) for column, each in zip(columns, allowed, strict=True)], axis=0))


def _is_right_aligned(columns: Text) -> Bools:
    """Whether only digits follow the first character that is not a blank."""
    return np.asarray(((columns[:-1] == _BLANK) | (columns[1:] >= _ZERO)).all(axis=0))


def _digits(columns: Text) -> Text:
    return np.maximum(columns, _ZERO) - np.uint8(_ZERO)


def _phases(columns: Text, lines: _Lines, numbers: Ints) -> Floats:
    """In seconds, correctly rounded."""
    field = columns[_CLOCK]
    phase = _PICOSECONDS @ _digits(field) / np.where((field == _MINUS).any(axis=0), -1e12, 1e12)
    is_absent = (field == _BLANK).all(axis=0) & (columns[_POSITION][-7] == _POINT)
    for record in np.flatnonzero(~(is_absent | (_fit(field, _CLOCK_BYTES) & _is_right_aligned(field[:7])))).tolist():
        if not _NUMBER.fullmatch(text := field[:, record].tobytes()):
            raise lines.error(
                numbers[record], "columns 47 to 60 must hold the clock in microseconds, with six decimals"
            )
        phase[record] = float(text.strip() + b"E-6")
    phase[is_absent | (np.abs(phase) >= _MISSING)] = np.nan
    # Zeros stand for no clock where a satellite has no position either, or where the file has only orbits.
    zeros = np.flatnonzero(phase == 0)
    has_clocks = (np.abs(phase) > 0).any()
    phase[zeros[~(_digits(columns[_POSITION][:, zeros]).any(axis=0) & has_clocks)]] = np.nan
    return np.asarray(phase)


def _sigmas(field: Text, base: float) -> Floats:
    """In seconds."""
    is_given = (field[-1] >= _ZERO) & _is_right_aligned(field) & (base > 0)
    with np.errstate(over="ignore"):
        sigma = base ** (np.array([100.0, 10.0, 1.0]) @ _digits(field)) * 1e-12
    return np.where(is_given & np.isfinite(sigma), sigma, np.nan)


def _predicted(columns: Text, epochs: Ints, header: Sp3Header, solution: str) -> tuple[Bools, list[str]]:
    """Which records are predictions. Only a file without any mark is judged by its name and its type of orbit."""
    marked = columns[_PREDICTED] == ord("P")
    if marked.any():
        return marked, []
    if solution == "ult":
        later = epochs >= header.first_epoch + DAY
        return later, ["it marks no clock as predicted, so all after its first 24 hours count as such."] * bool(
            later.any()
        )
    return np.full(marked.size, solution == "prd" or header.orbit_type in ("EXT", "BCT")), []


def _satellites(field: Text) -> tuple[list[str], Ints]:
    """The distinct names, and each record's number among them. Version a has no letter, and means GPS."""
    letter, (tens, ones) = np.where(field[0] == _BLANK, ord("G"), field[0]).astype(np.int64), _digits(field[1:])
    codes = letter * 100 + tens * 10 + ones
    is_used = np.bincount(codes) > 0
    names = [f"{chr(code // 100)}{code % 100:02d}" for code in np.flatnonzero(is_used).tolist()]
    return names, (np.cumsum(is_used) - 1)[codes]
