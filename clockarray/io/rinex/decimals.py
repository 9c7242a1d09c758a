"""Exact conversion between decimal digits and float64, by arithmetic on pairs of floats."""

from fractions import Fraction

import numpy as np

from clockarray.model.kernel import inlined

MAX_POWER = 130
MAX_DIGITS = 18  # what an int64 holds

_EXACT_POWERS = [Fraction(10) ** power for power in range(-MAX_POWER, MAX_POWER + 1)]
_POWERS = np.array([(float(power), float(power - Fraction(float(power)))) for power in _EXACT_POWERS])


@inlined
def _halves(value: float) -> tuple[float, float]:
    """Two floats of 26 bits that sum to `value`, so that their products are exact (Veltkamp's split)."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


@inlined
def times_power_of_ten(value: float, power: int) -> tuple[float, float]:
    """`value * 10**power` as a float and what that leaves over, together good to about 104 bits (Dekker's product)."""
    index = np.uint64(power + MAX_POWER)
    factor, factor_rest = _POWERS[index, 0], _POWERS[index, 1]
    product = value * factor
    a, b = _halves(value)
    c, d = _halves(factor)
    return product, (((a * c - product) + a * d + b * c) + b * d) + value * factor_rest


@inlined
def nearest_float(digits: int, power: int) -> float:
    """`digits * 10**power`, correctly rounded; infinity if it is out of range or too near a tie to be sure."""
    if abs(power) > MAX_POWER:
        return np.inf
    leading = float(digits)
    product, rest = times_power_of_ten(leading, power)
    if digits > 2**53:
        rest += times_power_of_ten(float(digits - int(leading)), power)[0]
    doubt = product * 2.0**-98
    low, high = product + (rest - doubt), product + (rest + doubt)
    return low if low == high else np.inf
