"""The pass over records that all stand in the format's own columns, with one or two values, as in most products.

It leaves names and dates to Python, which sees each only once, and any other file to `scan`. So little is left to
compile that a user's first run need not wait for that general reader.
"""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from clockarray.io.files.words import word
from clockarray.io.rinex.fields import (
    BLANK,
    DAYS_BEFORE_MONTH,
    EIGHT_BLANKS,
    FAILED,
    FIRST_YEAR,
    LAST_YEAR,
    LETTER_A,
    LETTER_Z,
    NEWLINE,
    NUMBER_WIDTH,
    POINT,
    RETURN,
    ZERO,
    usual_number,
)
from clockarray.io.rinex.scan import HASH_FACTOR, MAX_SERIES, RECORD_TYPES, SLOTS, Columns, Scanned
from clockarray.model.kernel import Floats, Ints, Text, lean_kernel

# A label is the type and the name, as "AR WTZR ". In an epoch, a 0 is a digit and a _ a digit or a blank.
_FIRST_LABEL = re.compile(rb"\w\w (?:.{4}|.{9}) (?=\d{4} )")
_LABEL = re.compile(f"^({'|'.join(RECORD_TYPES)}) ([!-~]+) +$", re.MULTILINE)
_EPOCH = np.frombuffer(b"0000 _0 _0 _0 _0 _0.000000", np.uint8)
_EPOCH_WIDTH = _EPOCH.size
_FIELDS = [(0, 4), (5, 7), (8, 10), (11, 13), (14, 16), (17, 19), (20, 26)]
_PLACES = np.array([[10.0 ** (end - 1 - at) * (start <= at < end) for at in range(26)] for start, end in _FIELDS])
_ONE_VALUE, _TWO_VALUES = (int.from_bytes(count, "little") for count in (b"  1   ", b"  2   "))
_COUNT_WIDTH = 6


def scan_usual(text: Text, start: int, values: int) -> Scanned | None:
    """The records from `start` to the end of the text, or None unless all of them are usual."""
    if not (label := _FIRST_LABEL.match(text[start : start + 20].tobytes())):
        return None
    width = label.end()
    room = (text.size - start) // (width + _EPOCH_WIDTH + _COUNT_WIDTH + NUMBER_WIDTH + 1) + 1
    columns, label_starts = Columns.empty(room, values), np.empty(MAX_SERIES, np.int64)
    epoch_starts = columns.run_epoch[: 3000 + room // 16]  # `scan` is faster where most records have a new epoch
    at, records, runs, known = _scan(
        text, start, width, columns.series, columns.run, columns.values, columns.slots, label_starts, epoch_starts
    )
    if at == FAILED or not records or text[at:].tobytes().strip(b" \r\n\x1a"):
        return None
    labels = sliding_window_view(text, width + 1)[label_starts[:known]]
    labels[:, -1] = NEWLINE
    pairs = _LABEL.findall(labels.tobytes().decode("latin-1"))
    epochs = _epochs(sliding_window_view(text, _EPOCH_WIDTH)[epoch_starts[:runs]])
    if len(pairs) != known or (labels[:, :-1] < BLANK).any() or epochs is None:
        return None
    types, names = map(list, zip(*pairs, strict=True))
    return Scanned(types, names, columns.series[:records], columns.run[:records], epochs, columns.values[:records])


def _epochs(texts: Text) -> Ints | None:
    """In ns since 1970. None unless each row is a plain date and time."""
    digits = texts - np.uint8(ZERO)
    is_digit = digits <= 9
    fits = np.where(is_digit, _EPOCH > POINT, texts == np.where(ord("_") == _EPOCH, BLANK, _EPOCH))
    year, month, day, hour, minute, second, microsecond = (_PLACES @ (digits * is_digit).T).astype(np.int64)
    in_range = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    if not (fits.all() and (in_range & (hour < 24) & (minute < 60) & (second < 60)).all()):
        return None
    months = (year - FIRST_YEAR) * 12 + month - 1
    days = DAYS_BEFORE_MONTH[months] + day - 1
    if (days >= DAYS_BEFORE_MONTH[months + 1]).any():
        return None
    return np.asarray((((days * 24 + hour) * 60 + minute) * 60 + second) * 10**9 + microsecond * 1000)


@lean_kernel
def _scan(
    text: Text,
    at: int,
    label_width: int,
    series: NDArray[np.int16],
    run: NDArray[np.int32],
    values: Floats,
    slots: NDArray[np.int16],
    label_starts: Ints,
    epoch_starts: Ints,
) -> tuple[int, int, int, int]:
    """Returns where it stopped, which is `FAILED` at an unusual record, and the numbers of records, runs and series.

    It notes where each series' label and each run's epoch stand. `slots` is a hash table of the series.
    """
    records = runs = known = 0
    size, label_end, epoch = text.size, label_width - 8, at
    while at + label_width + _EPOCH_WIDTH + _COUNT_WIDTH + NUMBER_WIDTH < size:
        head, tail = word(text, at), word(text, at + label_end)
        slot = ((head ^ tail >> 1) * HASH_FACTOR >> 49) & (SLOTS - 1)
        while slots[slot] != FAILED:
            other = label_starts[slots[slot]]
            if (word(text, other) ^ head) | (word(text, other + label_end) ^ tail) == 0:
                break
            slot = (slot + 1) & (SLOTS - 1)
        else:
            if known == MAX_SERIES:
                return FAILED, 0, 0, 0
            slots[slot], label_starts[known] = known, at
            known += 1
        at += label_width

        change = (word(text, at) ^ word(text, epoch)) | (word(text, at + 8) ^ word(text, epoch + 8))
        change |= (word(text, at + 16) ^ word(text, epoch + 16)) | (word(text, at + 18) ^ word(text, epoch + 18))
        if change | (runs == 0):
            if runs == epoch_starts.size:
                return FAILED, 0, 0, 0
            epoch = epoch_starts[runs] = at
            runs += 1
        series[records], run[records] = slots[slot], runs - 1

        count = word(text, at + _EPOCH_WIDTH) & 0xFFFFFFFFFFFF
        at += _EPOCH_WIDTH + _COUNT_WIDTH
        bias, sigma = usual_number(text, at), np.nan
        at += NUMBER_WIDTH
        gap = word(text, at) if at + 8 <= size else 0
        has_point = (gap >> 24) & 0xFF == POINT
        if (count == _TWO_VALUES) | ((count == _ONE_VALUE) & has_point & (gap & 0xFF == BLANK)):  # MIT declares one
            at += 1 + (((gap >> 8) & 0xFF == BLANK) & (not has_point))  # 2 in version 3.04
            sigma = usual_number(text, at) if gap & 0xFF == BLANK else np.inf
            at += NUMBER_WIDTH
        elif count != _ONE_VALUE:
            bias = np.inf
        values[records, 0], values[records, 1] = bias, sigma
        records += 1

        while at + 8 <= size and word(text, at) == EIGHT_BLANKS:
            at += 8
        marks = 0  # CODE marks some records with one letter
        while at < size:
            code = text[np.uint64(at)]
            if code == NEWLINE:
                break
            marks += (code != BLANK) * (code != RETURN) * (1 + (code < LETTER_A) + (code > LETTER_Z))
            at += 1
        if (marks > 1) | np.isinf(bias) | np.isinf(sigma):
            return FAILED, 0, 0, 0
        at += 1
    return at, records, runs, known
