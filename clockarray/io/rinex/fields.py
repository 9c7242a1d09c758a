"""Compiled readers of one field of a record. Each takes a position and returns the position after the field.

Only `byte` and `word` touch the text, and both check its length, so nothing here can read out of bounds.
"""

import numpy as np
from numpy.typing import NDArray

from clockarray.io.rinex.decimals import MAX_DIGITS, nearest_float
from clockarray.kernel import kernel

Text = NDArray[np.uint8]

FAILED = -1
NEWLINE, BLANK, PLUS, MINUS, POINT, ZERO, LETTER_A, LETTER_D, LETTER_E, LETTER_Z = b"\n +-.0ADEZ"
TAB, RETURN, DOS_END = 9, 13, 26
FIRST_YEAR, LAST_YEAR = 1970, 2199
LEAP_SECOND = -(2**63)  # NaT: datetime64 has no 23:59:60
NAME_LENGTH = 9

_EIGHT_BLANKS = 0x2020202020202020
_EIGHT_ZEROS = 0x3030303030303030
_HIGH_NIBBLES = ~0x0F0F0F0F0F0F0F0F
_DAYS_BEFORE_MONTH = (
    np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
)


@kernel
def byte(text: Text, at: int) -> int:
    """Past its end, the text reads as line ends."""
    return np.int64(text[np.uint64(at)]) if at < text.size else NEWLINE  # type: ignore[return-value]


@kernel
def word(text: Text, at: int) -> int:
    """Eight bytes, the first lowest, in what compiles to one load; 0 near the end."""
    value = 0
    if at + 8 <= text.size:
        for index in range(8):
            value |= np.int64(text[np.uint64(at + index)]) << (8 * index)  # type: ignore[assignment]
    return value


@kernel
def is_digit(code: int) -> bool:
    return ZERO <= code <= ZERO + 9


@kernel
def upper(code: int) -> int:
    return code - 32 if LETTER_A + 32 <= code <= LETTER_Z + 32 else code


@kernel
def is_letter(code: int) -> bool:
    return LETTER_A <= upper(code) <= LETTER_Z


@kernel
def is_blank(code: int) -> bool:
    return code == BLANK or (code < BLANK and code in (TAB, RETURN, DOS_END))


@kernel
def skip_blanks(text: Text, at: int) -> int:
    while is_blank(byte(text, at)):
        at += 1
    return at


@kernel
def skip_padding(text: Text, at: int) -> int:
    """As `skip_blanks`, but faster over long runs."""
    while word(text, at) == _EIGHT_BLANKS:
        at += 8
    return skip_blanks(text, at)


@kernel
def read_digits(text: Text, at: int, value: int) -> tuple[int, int]:
    """`value` with the digits at `at` appended. More than 18 in all overflow."""
    while is_digit(byte(text, at)):
        value = value * 10 + (byte(text, at) - ZERO)
        at += 1
    return value, at


@kernel
def read_integer(text: Text, at: int) -> tuple[int, int]:
    """One to four digits after blanks; the value is `FAILED` otherwise."""
    start = skip_blanks(text, at)
    value, at = read_digits(text, start, 0)
    return (value if 0 < at - start <= 4 else FAILED), at


@kernel
def read_name(text: Text, at: int) -> tuple[int, int]:
    """A name packed at seven bits a character, or `FAILED`. "G 1" reads as "G01"."""
    start, packed = at, 0
    while BLANK < byte(text, at) < 127:
        packed = packed << 7 | byte(text, at)
        at += 1
    if at - start == 1 and byte(text, at) == BLANK and is_digit(byte(text, at + 1)) and is_blank(byte(text, at + 2)):
        return (packed << 7 | ZERO) << 7 | byte(text, at + 1), at + 2
    return (packed if 0 < at - start <= NAME_LENGTH and is_blank(byte(text, at)) else FAILED), at


@kernel
def read_epoch(text: Text, at: int, has_leap_seconds: bool) -> tuple[int, int]:
    """Nanoseconds since 1970, or `FAILED`. Second 60, minute 60 and hour 24, as bad rounding writes them, carry."""
    year, at = read_integer(text, at)
    month, at = read_integer(text, at)
    day, at = read_integer(text, at)
    hour, at = read_integer(text, at)
    minute, at = read_integer(text, at)
    second, at = read_integer(text, at)
    fraction, unit = 0, 10**9
    if byte(text, at) == POINT:
        at += 1
        while is_digit(byte(text, at)):
            unit //= 10
            fraction += unit * (byte(text, at) - ZERO)
            at += 1
    if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= month <= 12 and is_blank(byte(text, at))):
        return FAILED, at
    months = (year - FIRST_YEAR) * 12 + month - 1
    days = _DAYS_BEFORE_MONTH[months] + day - 1
    if day < 1 or days >= _DAYS_BEFORE_MONTH[months + 1] or min(hour, minute, second) < 0:
        return FAILED, at
    ends_half_year = month % 6 == 0 and days + 1 == _DAYS_BEFORE_MONTH[months + 1]
    if has_leap_seconds and ends_half_year and hour == 23 and minute == 59 and second == 60:
        return LEAP_SECOND, at
    within_minute = second * 10**9 + fraction
    within_hour = minute * 60 * 10**9 + within_minute
    within_day = hour * 3600 * 10**9 + within_hour
    if within_minute > 60 * 10**9 or within_hour > 3600 * 10**9 or within_day > 86400 * 10**9:
        return FAILED, at
    return days * 86400 * 10**9 + within_day, at


@kernel
def same_text(text: Text, one: int, other: int, length: int) -> bool:
    """Whether two stretches of 8 or more bytes are equal. `other` is the later."""
    if length < 8 or other + length > text.size:
        return False
    difference = word(text, one + length - 8) ^ word(text, other + length - 8)
    at = 0
    while at < length - 8:
        difference |= word(text, one + at) ^ word(text, other + at)
        at += 8
    return difference == 0


@kernel
def _eight_digits(characters: int) -> int:
    """The value of a `word` of digits, by adding neighbours pairwise, or `FAILED`."""
    if characters & _HIGH_NIBBLES != _EIGHT_ZEROS or (characters + 0x0606060606060606) & _HIGH_NIBBLES != _EIGHT_ZEROS:
        return FAILED
    ones = characters - _EIGHT_ZEROS
    twos = (ones * 10 + (ones >> 8)) & 0x00FF00FF00FF00FF
    fours = (twos * 100 + (twos >> 16)) & 0x0000FFFF0000FFFF
    return (fours * 10000 + (fours >> 32)) & 0xFFFFFFFF


@kernel
def read_number(text: Text, at: int) -> tuple[float, int]:
    """The float nearest to the number; NaN if there is none; infinity if it takes Python's `float` to be sure.

    The exponent needs its two digits, as the format has them: without, the number may have been cut short.
    """
    negative = byte(text, at) == MINUS
    at += negative | (byte(text, at) == PLUS)
    start = at
    digits, at = read_digits(text, at, 0)
    count, decimals = at - start, 0
    if byte(text, at) == POINT:
        start = at = at + 1
        eight = _eight_digits(word(text, at))
        if eight != FAILED:
            digits, at = digits * 10**8 + eight, at + 8
        digits, at = read_digits(text, at, digits)
        decimals = at - start
    if count + decimals == 0 or not LETTER_D + 32 <= byte(text, at) | 32 <= LETTER_E + 32:
        return np.nan, at
    sign = byte(text, at + 1)
    start = at + 1 + ((sign == MINUS) | (sign == PLUS))
    exponent, at = read_digits(text, start, 0)
    following = byte(text, at)
    if not 2 <= at - start <= 3 or not (is_blank(following) or following in (NEWLINE, MINUS, PLUS)):
        return np.nan, at
    if count + decimals > MAX_DIGITS:
        return np.inf, at
    value = nearest_float(digits, (-exponent if sign == MINUS else exponent) - decimals)
    return (-value if negative else value), at
