"""Exact conversion between decimal digits and float64, by arithmetic on pairs of floats."""

from fractions import Fraction

import numpy as np

from clockarray.model.kernel import inlined

MAX_POWER = 130
MAX_DIGITS = 18  # what an int64 holds

_SPLITTER = 2.0**27 + 1  # Veltkamp's: it splits a float into two of 26 bits, whose products are exact


def _parts(power: int) -> tuple[float, float, float, float]:
    """The float nearest to `10**power`, its two halves, and what it leaves over."""
    exact = Fraction(10) ** power
    factor = float(exact)
    high = factor * _SPLITTER - (factor * _SPLITTER - factor)
    return factor, high, factor - high, float(exact - Fraction(factor))


_POWERS = np.array([_parts(power) for power in range(-MAX_POWER, MAX_POWER + 1)])


@inlined
def times_power_of_ten(value: float, power: int) -> tuple[float, float]:
    """`value * 10**power` as a float and what that leaves over, together good to about 104 bits (Dekker's product)."""
    index = np.uint64(power + MAX_POWER)
    product, c, d = value * _POWERS[index, 0], _POWERS[index, 1], _POWERS[index, 2]
    a = value * _SPLITTER - (value * _SPLITTER - value)
    b = value - a
    return product, (((a * c - product) + a * d + b * c) + b * d) + value * _POWERS[index, 3]


@inlined
def nearest_float(digits: int, power: int) -> float:
    """`digits * 10**power`, correctly rounded; infinity if it is out of range or too near a tie to be sure."""
    if abs(power) > MAX_POWER:
        return np.inf
    leading = float(digits)
    product, rest = times_power_of_ten(leading, power)
    if digits > 2**53:
        rest += (digits - np.int64(leading)) * _POWERS[power + MAX_POWER, 0]
    doubt = product * 2.0**-98
    low, high = product + (rest - doubt), product + (rest + doubt)
    return low if low == high else np.inf
