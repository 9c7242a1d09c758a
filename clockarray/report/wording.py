"""Numbers, spans and lists in words."""

from collections.abc import Sequence

import numpy as np

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TIME_UNITS = ((86400, "d"), (3600, "h"), (60, "min"))
_PHASE_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"), (1e-12, "ps"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")


def duration(seconds: float) -> str:
    """In the largest unit that gives a whole number, such as "5 min"."""
    size, unit = next(((size, unit) for size, unit in _TIME_UNITS if seconds % size == 0), (1, "s"))
    return f"{seconds / size:.10g} {unit}"


def phase_unit(seconds: float) -> tuple[float, str]:
    """The size and name of the largest unit, from ps to s, that is no larger than the value."""
    return next(((size, unit) for size, unit in _PHASE_UNITS if abs(seconds) >= size), _PHASE_UNITS[-1])


def phase(seconds: float) -> str:
    """To three digits in a fitting unit, such as "1.25 ns"."""
    size, unit = phase_unit(float(f"{seconds:.3g}"))
    return f"{signed(f'{seconds / size:.3g}')} {unit}"


def signed(number: str) -> str:
    """With a true minus sign, and without a sign on zero."""
    return number.replace("-", "−") if number.strip("+-0.") else number.lstrip("+-")


def minute(epoch: np.datetime64) -> str:
    return str(np.datetime_as_string(epoch, unit="m")).replace("T", " ")


def deviation(value: float) -> str:
    """To two digits, with a raised exponent."""
    mantissa, _, exponent = f"{value:.1e}".partition("e")
    return f"{signed(mantissa)}×10{raised(int(exponent))}" if exponent else mantissa


def raised(exponent: int) -> str:
    return str(exponent).translate(_RAISED)
