"""The compiled writer of records."""

import numpy as np

from clockarray.io.rinex.decimals import times_power_of_ten
from clockarray.io.rinex.fields import BLANK, LETTER_E, MINUS, NEWLINE, NUMBER_WIDTH, PLUS, POINT, ZERO
from clockarray.model.kernel import Floats, Text, inlined, lean_kernel

SMALLEST, LARGEST = 1e-99, 9.9e99  # two digits of exponent

_DIGITS = 13
_PAIRS = np.frombuffer("".join(f"{pair:02d}" for pair in range(100)).encode(), np.uint8).reshape(100, 2)


@inlined
def _rounded(magnitude: float, exponent: int) -> int:
    """`magnitude / 10**exponent` to 13 digits, with a tie going to the even one, as printf has it."""
    product, rest = times_power_of_ten(magnitude, _DIGITS - 1 - exponent)
    whole = int(product)
    beyond_half = (product - whole - 0.5) + rest
    return whole + (beyond_half > 0 or (beyond_half == 0 and whole % 2 == 1))


@inlined
def _put_pair(text: Text, at: int, pair: int) -> None:
    text[np.uint64(at)], text[np.uint64(at + 1)] = _PAIRS[np.uint64(pair), 0], _PAIRS[np.uint64(pair), 1]


@inlined
def put_number(text: Text, at: int, value: float) -> None:
    """As "%19.12E" writes it. The magnitude must be below `LARGEST`; one below `SMALLEST` is written as zero."""
    digits = exponent = 0
    if abs(value) >= SMALLEST:
        binary = (np.float64(abs(value)).view(np.int64) >> 52) - 1023
        exponent = int(binary * 78913) >> 18  # times log10(2): right, or one too low
        digits = _rounded(abs(value), exponent)
        while digits >= 10**_DIGITS:
            exponent += 1
            digits = _rounded(abs(value), exponent)
    text[at] = MINUS if np.signbit(value) else BLANK
    for pair in range(6):
        _put_pair(text, at + 13 - 2 * pair, digits % 100)
        digits //= 100
    text[at + 1], text[at + 2] = ZERO + digits, POINT
    text[at + 15], text[at + 16] = LETTER_E, MINUS if exponent < 0 else PLUS
    _put_pair(text, at + 17, abs(exponent))


def format_records(labels: Text, stamps: Text, phase: Floats, sigma: Floats) -> Text:
    """A line for each phase that is not NaN, epoch by epoch. `labels` has a row of text for each clock ("AR WTZR "),
    and `stamps` one for each epoch.

    One blank precedes a sigma in every version. The tables of 3.04 have two, but its products and readers have one.
    """
    longest = labels.shape[1] + stamps.shape[1] + 6 + 2 * NUMBER_WIDTH + 2
    text = np.full(longest * np.count_nonzero(~np.isnan(phase)), BLANK, np.uint8)
    return text[: _put_records(text, labels, stamps, phase, sigma)]


@lean_kernel
def _put_records(text: Text, labels: Text, stamps: Text, phase: Floats, sigma: Floats) -> int:
    label_width, stamp_width = labels.shape[1], stamps.shape[1]
    at = 0
    for epoch in range(phase.shape[1]):
        for clock in range(phase.shape[0]):
            if np.isnan(phase[clock, epoch]):
                continue
            for index in range(label_width):
                text[np.uint64(at + index)] = labels[clock, index]
            at += label_width
            for index in range(stamp_width):
                text[np.uint64(at + index)] = stamps[epoch, index]
            at += stamp_width
            has_sigma = not np.isnan(sigma[clock, epoch])
            text[at + 2] = ZERO + 1 + has_sigma
            put_number(text, at + 6, phase[clock, epoch])
            at += 6 + NUMBER_WIDTH
            if has_sigma:
                put_number(text, at + 1, sigma[clock, epoch])
                at += 1 + NUMBER_WIDTH
            text[at] = NEWLINE
            at += 1
    return at
