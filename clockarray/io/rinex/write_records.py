"""The compiled writer of records."""

from typing import Any

import numpy as np

from clockarray.io.files.words import put_word, word
from clockarray.io.rinex.decimals import times_power_of_ten
from clockarray.io.rinex.fields import BLANK, EIGHT_ZEROS, LETTER_E, MINUS, NEWLINE, NUMBER_WIDTH, PLUS, POINT, ZERO
from clockarray.model.kernel import Floats, Text, inlined, lean_kernel

SMALLEST, LARGEST = 1e-99, 9.9e99  # two digits of exponent

_DIGITS, _STAMP_WIDTH = 13, 26
_ONE_VALUE = int.from_bytes(b"  1     ", "little")


@inlined
def _rounded(magnitude: float, exponent: int) -> int:
    """`magnitude / 10**exponent` to 13 digits, with a tie going to the even one, as printf has it."""
    product, rest = times_power_of_ten(magnitude, _DIGITS - 1 - exponent)
    whole = np.int64(product)
    beyond_half = (product - whole - 0.5) + rest
    rounded: int = whole + ((beyond_half > 0) | ((beyond_half == 0) & (whole & 1 == 1)))
    return rounded


@inlined
def _eight_characters(number: int) -> int:
    """A number below 10**8 as a word of text, by halving it three times, with all parts side by side."""
    high = number // 10000
    fours = high | (number - high * 10000) << 32
    high = (fours * 10486 >> 20) & 0x0000007F0000007F  # each divided by 100
    twos = high | (fours - high * 100) << 16
    high = (twos * 103 >> 10) & 0x000F000F000F000F  # and by 10
    return (high | (twos - high * 10) << 8) | EIGHT_ZEROS


@inlined
def put_number(text: Text, at: int, value: float) -> None:
    """As "%19.12E" writes it. The magnitude must be below `LARGEST`; one below `SMALLEST` is written as zero."""
    digits: Any = 0
    exponent: Any = 0
    if abs(value) >= SMALLEST:
        binary = (np.float64(abs(value)).view(np.int64) >> 52) - 1023
        exponent = (binary * 78913 >> 18) - 1  # times log10(2), which is right or one too low
        digits = 10**_DIGITS
        while digits >= 10**_DIGITS:
            exponent += 1
            digits = _rounded(abs(value), exponent)
    sign, exponent_sign = BLANK + np.signbit(value) * (MINUS - BLANK), PLUS + (exponent < 0) * (MINUS - PLUS)
    lead, middle = digits // 10**12, digits // 10**4
    last = _eight_characters((digits - middle * 10**4) * 10**4 + abs(exponent))  # 01230004 becomes "0123E-04"
    put_word(text, at, sign | (ZERO + lead) << 8 | POINT << 16)
    put_word(text, at + 3, _eight_characters(middle - lead * 10**8))
    put_word(text, at + 11, last & ~0xFFFF00000000 | LETTER_E << 32 | exponent_sign << 40)


def format_records(labels: Text, stamps: Text, phase: Floats, sigma: Floats) -> Text:
    """A line for each phase that is not NaN, epoch by epoch. `labels` has a row of text for each clock ("AR WTZR "),
    and `stamps` one for each epoch.

    One blank precedes a sigma in every version. The tables of 3.04 have two, but its products and readers have one.
    """
    width = labels.shape[1]
    if not 8 <= width <= 16 or stamps.shape[1] != _STAMP_WIDTH:  # the kernel does not check its bounds
        raise ValueError("a label or a stamp has the wrong width")
    text = np.empty((width + _STAMP_WIDTH + 6 + 2 * NUMBER_WIDTH + 2) * np.count_nonzero(~np.isnan(phase)), np.uint8)
    return text[: _put_records(text, labels.ravel(), width, stamps.ravel(), phase, sigma)]


@lean_kernel
def _put_records(text: Text, labels: Text, width: int, stamps: Text, phase: Floats, sigma: Floats) -> int:
    """Words that overlap copy a label of 8 to 16 characters, and a stamp."""
    at = 0
    for epoch in range(phase.shape[1]):
        for clock in range(phase.shape[0]):
            value, error = phase[clock, epoch], sigma[clock, epoch]
            if np.isnan(value):
                continue
            put_word(text, at, word(labels, clock * width))
            put_word(text, at + width - 8, word(labels, (clock + 1) * width - 8))
            at += width
            for offset in (0, 8, 16, _STAMP_WIDTH - 8):
                put_word(text, at + offset, word(stamps, epoch * _STAMP_WIDTH + offset))
            has_sigma = not np.isnan(error)
            put_word(text, at + _STAMP_WIDTH, _ONE_VALUE + (has_sigma << 16))
            at += _STAMP_WIDTH + 6
            for _ in range(1 + has_sigma):
                put_number(text, at, value)
                text[at + NUMBER_WIDTH], value = BLANK, error
                at += NUMBER_WIDTH + 1
            text[at - 1] = NEWLINE
    return at
