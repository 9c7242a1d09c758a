"""Compiled readers of one field of a record. Each takes a position and returns the position after the field.

Nothing here can read out of bounds: `byte` checks the length of the text, and each use of `word` follows a check.
"""

import numpy as np

from clockarray.io.files.words import word
from clockarray.io.rinex.decimals import MAX_DIGITS, nearest_float
from clockarray.model.kernel import Text, inlined

FAILED = -1
NEWLINE, BLANK, PLUS, MINUS, POINT, ZERO, LETTER_A, LETTER_D, LETTER_E, LETTER_N, LETTER_Z = b"\n +-.0ADENZ"
TAB, RETURN, DOS_END = 9, 13, 26
FIRST_YEAR, LAST_YEAR = 1970, 2199
LEAP_SECOND = -(2**63)  # NaT: datetime64 has no 23:59:60
NAME_LENGTH = 9
NUMBER_WIDTH = 19

EIGHT_BLANKS = 0x2020202020202020
EIGHT_ZEROS = 0x3030303030303030
_HIGH_NIBBLES = ~0x0F0F0F0F0F0F0F0F
DAYS_BEFORE_MONTH = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


@inlined
def byte(text: Text, at: int) -> int:
    """Past its end, the text reads as line ends."""
    return np.int64(text[np.uint64(at)]) if at < text.size else NEWLINE  # type: ignore[return-value]


@inlined
def is_digit(code: int) -> bool:
    return ZERO <= code <= ZERO + 9


@inlined
def upper(code: int) -> int:
    return code - 32 if LETTER_A + 32 <= code <= LETTER_Z + 32 else code


@inlined
def is_letter(code: int) -> bool:
    return LETTER_A <= upper(code) <= LETTER_Z


@inlined
def is_blank(code: int) -> bool:
    return code == BLANK or (code < BLANK and code in (TAB, RETURN, DOS_END))


@inlined
def skip_blanks(text: Text, at: int) -> int:
    while is_blank(byte(text, at)):
        at += 1
    return at


@inlined
def skip_padding(text: Text, at: int) -> int:
    """As `skip_blanks`, but faster over long runs."""
    while at + 8 <= text.size and word(text, at) == EIGHT_BLANKS:
        at += 8
    return skip_blanks(text, at)


@inlined
def read_digits(text: Text, at: int, value: int) -> tuple[int, int]:
    """`value` with the digits at `at` appended. More than 18 in all overflow."""
    while is_digit(byte(text, at)):
        value = value * 10 + (byte(text, at) - ZERO)
        at += 1
    return value, at


@inlined
def read_integer(text: Text, at: int) -> tuple[int, int]:
    """One to four digits after blanks; the value is `FAILED` otherwise."""
    start = skip_blanks(text, at)
    value, at = read_digits(text, start, 0)
    return (value if 0 < at - start <= 4 else FAILED), at


@inlined
def read_name(text: Text, at: int) -> tuple[int, int]:
    """A name packed at seven bits a character, or `FAILED`. "G 1" reads as "G01"."""
    start, packed = at, 0
    while BLANK < byte(text, at) < 127:
        packed = packed << 7 | byte(text, at)
        at += 1
    if at - start == 1 and byte(text, at) == BLANK and is_digit(byte(text, at + 1)) and is_blank(byte(text, at + 2)):
        return (packed << 7 | ZERO) << 7 | byte(text, at + 1), at + 2
    return (packed if 0 < at - start <= NAME_LENGTH and is_blank(byte(text, at)) else FAILED), at


@inlined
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
    days = DAYS_BEFORE_MONTH[months] + day - 1
    if day < 1 or days >= DAYS_BEFORE_MONTH[months + 1] or (hour | minute | second) < 0:
        return FAILED, at
    ends_half_year = month % 6 == 0 and days + 1 == DAYS_BEFORE_MONTH[months + 1]
    if has_leap_seconds and ends_half_year and hour == 23 and minute == 59 and second == 60:
        return LEAP_SECOND, at
    within_minute = second * 10**9 + fraction
    within_hour = minute * 60 * 10**9 + within_minute
    within_day = hour * 3600 * 10**9 + within_hour
    if within_minute > 60 * 10**9 or within_hour > 3600 * 10**9 or within_day > 86400 * 10**9:
        return FAILED, at
    return days * 86400 * 10**9 + within_day, at


@inlined
def same_text(text: Text, one: int, other: int, length: int) -> bool:
    """Whether two stretches of 24 to 32 bytes, as an epoch takes, are equal. `other` is the later."""
    if not 24 <= length <= 32 or other + length > text.size:
        return False
    difference: int = word(text, one + length - 8) ^ word(text, other + length - 8)
    for at in range(0, 24, 8):
        difference |= word(text, one + at) ^ word(text, other + at)
    return difference == 0


@inlined
def _eight_digits(characters: int) -> int:
    """The value of eight digits, by adding neighbours pairwise, or `FAILED`."""
    if characters & _HIGH_NIBBLES != EIGHT_ZEROS or (characters + 0x0606060606060606) & _HIGH_NIBBLES != EIGHT_ZEROS:
        return FAILED
    ones = characters - EIGHT_ZEROS
    twos = (ones * 10 + (ones >> 8)) & 0x00FF00FF00FF00FF
    fours = (twos * 100 + (twos >> 16)) & 0x0000FFFF0000FFFF
    return (fours * 10000 + (fours >> 32)) & 0xFFFFFFFF


@inlined
def spells_nan(text: Text, at: int) -> bool:
    return (
        byte(text, at) | 32 == LETTER_N + 32
        and upper(byte(text, at + 1)) == LETTER_A
        and upper(byte(text, at + 2)) == LETTER_N
        and byte(text, at + 3) <= BLANK
    )


@inlined
def begins_with_letter(text: Text, at: int) -> bool:
    """So that what follows is no value."""
    return is_letter(byte(text, at)) and not spells_nan(text, at)


@inlined
def usual_number(text: Text, at: int) -> float:
    """A field of 19 columns such as "-1.234567890123E-04", read without a loop; infinity for anything else."""
    if at + NUMBER_WIDTH >= text.size:
        return np.inf
    head, middle, tail = word(text, at), _eight_digits(word(text, at + 3)), word(text, at + 11)
    sign, lead, point = head & 0xFF, (head >> 8) & 0xFF, (head >> 16) & 0xFF
    letter, exponent_sign = (tail >> 32) & 0xFF | 32, (tail >> 40) & 0xFF
    last = _eight_digits(tail & ~0xFFFF00000000 | 0x303000000000)  # "0123E-04" read as 01230004
    is_usual = (  # with & and |, since signs are too random for branches
        ((sign == MINUS) | (sign == BLANK))
        & ((lead >= ZERO) & (lead <= ZERO + 9))
        & (point == POINT)
        & (middle != FAILED)
        & (last != FAILED)
        & ((letter == LETTER_D + 32) | (letter == LETTER_E + 32))
        & ((exponent_sign == MINUS) | (exponent_sign == PLUS))
        & (text[np.uint64(at + NUMBER_WIDTH)] <= BLANK)
    )
    if not is_usual:
        return np.inf
    digits, exponent = ((lead - ZERO) * 10**8 + middle) * 10**4 + last // 10**4, last % 10**4
    value = nearest_float(digits, (-exponent if exponent_sign == MINUS else exponent) - 12)
    return value * (-1.0 if sign == MINUS else 1.0)


@inlined
def _ends_number(code: int) -> bool:
    return code == NEWLINE or is_blank(code) or code in (MINUS, PLUS)


@inlined
def read_number(text: Text, at: int) -> tuple[float, int]:
    """The nearest float, or infinity if it takes Python's `float` to be sure. The position is `FAILED` for no number.

    The exponent needs its two digits, as the format has them: without, the number may have been cut short.
    """
    negative = byte(text, at) == MINUS
    at += negative | (byte(text, at) == PLUS)
    if spells_nan(text, at):  # as C and Fortran print a value that they lack
        return np.nan, at + 3
    start = at
    digits, at = read_digits(text, at, 0)
    count, decimals = at - start, 0
    if byte(text, at) == POINT:
        start = at + 1
        digits, at = read_digits(text, start, digits)
        decimals = at - start
    if count + decimals == 0 or not LETTER_D + 32 <= byte(text, at) | 32 <= LETTER_E + 32:
        return np.nan, FAILED
    sign = byte(text, at + 1)
    start = at + 1 + ((sign == MINUS) | (sign == PLUS))
    exponent, at = read_digits(text, start, 0)
    if not 2 <= at - start <= 3 or not _ends_number(byte(text, at)):
        return np.nan, FAILED
    if count + decimals > MAX_DIGITS:
        return np.inf, at
    value = nearest_float(digits, (-exponent if sign == MINUS else exponent) - decimals)
    return (-value if negative else value), at
